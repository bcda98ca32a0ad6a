"""Each kind of query, as the questions whose answers are minus its least value and its greatest.

An *ask* is a function from theta to one question. It may be sent to another process, so it is a
``partial`` of a function of this module and never a closure, and it holds only what it needs.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from ..bounds.quantities import Quantity
from ..bounds.turnbull import Steps
from ..data import Covariates, Model, Sample, kind_of
from ..data.new_cases import ChoiceSum
from ..estimation.half_spaces import hyperplanes, thresholds
from ..estimation.walls import walls_of
from ..exact.column import Column
from ..geometry.flats import Row
from . import questions, shares
from .questions import Affine, Ask, Ends, Question

#: A mean is rounded outward to a sum of shares: at up to this many of the data's thresholds, and
#: with slopes at this many even steps.
MOST_DATA_STEPS = 200
EVEN_STEPS = 100

#: The asks for the lower end of a query, and for its upper end.
Asks = tuple[Ask, Ask]
#: Some points, which of them are meant, and the factor of each.
Part = tuple[Covariates, Any, Any]


def _side(ends: Callable[[Sequence[mpq]], Ends], side: int, theta: Sequence[mpq]) -> Question:
    return ends(theta)[side]


def _both(ends: Callable[..., Ends], *arguments: Any) -> Asks:
    """The two asks of a function that takes ``arguments`` and theta, and gives both questions."""
    both = partial(ends, *arguments)
    return partial(_side, both, 0), partial(_side, both, 1)


def _combination(model: Model, parts: list[Part], theta: Sequence[mpq]) -> Ends:
    terms: list[tuple[Row, mpq]] = []
    for x, rows, factors in parts:
        planes = hyperplanes(x.z, thresholds(x, theta), rows, model.intercept)
        terms.extend(zip(planes, factors, strict=True))

    # Somebody on a hyperplane prefers 1, unless intervals hold their upper ends. With no intercept
    # nobody is on one, so both sides are open.
    negative_is_closed = model.interval == "upper"
    positive_is_closed = model.intercept and not negative_is_closed
    return questions.combination(terms, (negative_is_closed, positive_is_closed))


def combination(model: Model, parts: list[Part]) -> Asks:
    """The sum of each factor times the share who prefer 1 at its point."""
    return _both(_combination, model, parts)


def choice_sum(of: ChoiceSum) -> Asks:
    """The mean of a sum of the chances of some alternatives."""
    return _both(shares.choice_sum, of)


def _polyhedron(rows: list[Row], theta: Sequence[mpq]) -> Ends:
    return questions.polyhedron(rows)


def polyhedron(rows: list[Row]) -> Asks:
    """The mass on the closed positive side of all ``rows``, which do not move with theta."""
    return _both(_polyhedron, rows)


def _at_most(of: Quantity, value: mpq, theta: Sequence[mpq]) -> Ends:
    return questions.polyhedron([of.at_most(value, theta)])


def at_most(of: Quantity, value: mpq) -> Asks:
    """The share for whom the index of a quantity is at most ``value``."""
    return _both(_at_most, of, value)


def _reached(steps: Steps, has_intercept: bool, theta: Sequence[mpq]) -> Ends:
    function, height = Affine.of(steps.of, 1, theta), sum(steps.rises)
    terms = zip(map(function.above, steps.places), (x / height for x in steps.rises), strict=True)
    # With no intercept nobody is on a hyperplane, so both of its sides are open.
    closed = has_intercept and not steps.is_closed, has_intercept and steps.is_closed
    return questions.combination(terms, closed)


def reached(model: Model, steps: Steps) -> Asks:
    """The mean of the part of all their rises that a person's steps make."""
    return _both(_reached, steps, model.intercept)


class Staircase(NamedTuple):
    """A step function ``base + height * g`` that is nowhere below ``sign`` times a quantity.

    That holds inside the walls. The function g is the question of ``ask``, and rises from 0 to 1.
    """

    ask: Ask
    base: mpq
    height: mpq


def _steps(
    of: Quantity, sign: int, places: list[mpq], gains: list[mpq], theta: Sequence[mpq]
) -> Question:
    function = Affine.of(of, sign, theta)
    return questions.open_sides([function.above(t) for t in places], gains)


def _step_places(
    sample: Sample, function: Affine, theta: Sequence[mpq], least: Any, greatest: Any
) -> set[mpq]:
    """Where to step between the least and the greatest value of a function. No response is used."""
    kind = kind_of(sample)
    v = thresholds(sample.x, theta)
    places = set()

    # If the function involves the intercept, step at an even selection of the data's thresholds.
    if kind.has_intercept and function.normal[0]:
        used = v.values[np.unique(v.codes[kind.rows])]
        chosen = np.unique(np.linspace(0, len(used) - 1, MOST_DATA_STEPS).round().astype(int))
        places = set(function.normal[0] * used[chosen] + function.shift)

    # With slopes, also take even steps over the range. An infinite end is replaced by one that
    # lies as far from the other as slopes that would move the index across all the thresholds.
    if kind.n_slopes > 0 and (least > -math.inf or greatest < math.inf):
        on_slopes = function.normal[1:] if kind.has_intercept else function.normal
        pairs = zip(on_slopes, sample.x.z, strict=True)
        reach = sum(abs(a) * _span(v) / _span(z) for a, z in pairs)
        if reach == 0:
            reach = _span(v)
        low = least if least > -math.inf else greatest - reach
        high = greatest if greatest < math.inf else least + reach
        places |= {low + (high - low) * mpq(k, EVEN_STEPS) for k in range(EVEN_STEPS)}
    return places


def _span(column: Column) -> mpq:
    """A positive scale for a column: its range, or the size of its only value, or else 1."""
    lowest, highest = column.values[0], column.values[-1]
    if highest > lowest:
        return highest - lowest
    return abs(lowest) if lowest else mpq(1)


def staircase(sample: Sample, theta: Sequence[mpq], of: Quantity, sign: int) -> Staircase | None:
    """The ask for the greatest mean of ``sign`` times a quantity, or None if that is infinite."""

    def value(t: Any) -> Any:
        """``sign`` times the quantity where the function is t, rounded up."""
        found = sign * of.value(sign * t, "up" if sign > 0 else "down")
        return found if isinstance(found, float) else mpq(found)

    # Find the range that the walls allow.
    walls = walls_of(sample, theta)
    function = Affine.of(of, sign, theta)
    least = function.least_inside(walls)
    greatest = -Affine.of(of, -sign, theta).least_inside(walls)
    if value(greatest) == math.inf:
        return None

    # Place the steps in that range, wherever the quantity is finite.
    candidates = _step_places(sample, function, theta, least, greatest) | {least}
    places = sorted(t for t in candidates if least <= t < greatest)
    places = [t for t in places if t > -math.inf and value(t) > -math.inf]

    # Just past each place, the staircase rises to the quantity's value at the next one.
    values = [value(t) for t in (*places, greatest)]
    rises = [max(high - low, 0) for low, high in pairwise(values)]
    height = sum(rises) or mpq(1)
    gains = [rise / height for rise in rises]
    return Staircase(partial(_steps, of, sign, places, gains), values[0], height)
