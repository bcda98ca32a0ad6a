"""Each kind of query, as the questions whose answers are minus its least value and its greatest.

An ask is a function of theta, and holds only what it needs, since it may go to another process.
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
from ..data import Covariates, Model, Sample, kind_of
from ..estimation.half_spaces import hyperplanes, thresholds
from ..estimation.walls import walls_of
from ..geometry.flats import Row
from . import questions
from .questions import Ask, Ends, Level, Question

#: A mean is rounded outward to a sum of shares: at up to this many of the data's thresholds, and
#: with slopes at this many even steps.
MOST_RUNGS, EVEN_STEPS = 200, 100

Asks = tuple[Ask, Ask]
#: Some points, which of them are meant, and the factor of each.
Part = tuple[Covariates, Any, Any]


def _side(ends: Callable[[Sequence[mpq]], Ends], side: int, theta: Sequence[mpq]) -> Question:
    return ends(theta)[side]


def _both(ends: Callable[..., Ends], *arguments: Any) -> Asks:
    both = partial(ends, *arguments)
    return partial(_side, both, 0), partial(_side, both, 1)


def _combination(model: Model, parts: list[Part], theta: Sequence[mpq]) -> Ends:
    terms = (
        pair
        for x, rows, factors in parts
        for pair in zip(
            hyperplanes(x.z, thresholds(x, theta), rows, model.intercept), factors, strict=True
        )
    )
    upper = model.interval == "upper"
    return questions.combination(terms, (upper, model.intercept and not upper))


def combination(model: Model, parts: list[Part]) -> Asks:
    """The sum of each factor times the share who prefer 1 at its point."""
    return _both(_combination, model, parts)


def _polyhedron(rows: list[Row], theta: Sequence[mpq]) -> Ends:
    return questions.polyhedron(rows)


def polyhedron(rows: list[Row]) -> Asks:
    return _both(_polyhedron, rows)


def _at_most(of: Quantity, level: mpq, theta: Sequence[mpq]) -> Ends:
    return questions.polyhedron([of.at_most(level, theta)])


def at_most(of: Quantity, level: mpq) -> Asks:
    return _both(_at_most, of, level)


class Staircase(NamedTuple):
    """``base + height * g`` is nowhere below ``sign`` times a quantity, inside the walls."""

    ask: Ask
    base: mpq
    height: mpq


def _steps(
    of: Quantity, sign: int, rungs: list[mpq], gains: list[mpq], theta: Sequence[mpq]
) -> Question:
    level = Level.of(of, sign, theta)
    return questions.open_sides([level.above(t) for t in rungs], gains)


def _rungs(sample: Sample, level: Level, theta: Sequence[mpq], ends: list[Any]) -> set[mpq]:
    """Where to step between the ends of a level's range, from the covariates alone."""
    v, rows, found = thresholds(sample.x, theta), kind_of(sample).rows, set()
    if sample.model.intercept and level.normal[0]:
        levels = v.values[np.unique(v.codes[rows])]
        chosen = np.unique(np.linspace(0, len(levels) - 1, MOST_RUNGS).round().astype(int))
        found = set(level.normal[0] * levels[chosen] + level.shift)
    finite = [end for end in ends if abs(end) < math.inf]
    if sample.x.z and finite:
        # A slope of this size moves the index across the whole range of the thresholds.
        spans = [c.values[-1] - c.values[0] or abs(c.values[0]) or 1 for c in (*sample.x.z, v)]
        slopes = zip(level.normal[sample.model.intercept :], spans, strict=False)
        reach = sum(abs(a) * spans[-1] / span for a, span in slopes) or spans[-1]
        low = ends[0] if ends[0] in finite else ends[1] - reach
        high = ends[1] if ends[1] in finite else ends[0] + reach
        found |= {low + (high - low) * mpq(k, EVEN_STEPS) for k in range(EVEN_STEPS)}
    return found


def staircase(sample: Sample, theta: Sequence[mpq], of: Quantity, sign: int) -> Staircase | None:
    """The ask for the greatest mean of ``sign`` times a quantity, or None if that is infinite."""
    walls, level = walls_of(sample, theta), Level.of(of, sign, theta)
    ends = [level.least_inside(walls), -Level.of(of, -sign, theta).least_inside(walls)]

    def value(t: Any) -> Any:
        found = sign * of.value(sign * t, "up" if sign > 0 else "down")
        return found if isinstance(found, float) else mpq(found)

    if value(ends[1]) == math.inf:
        return None
    rungs = sorted(
        t for t in {*_rungs(sample, level, theta, ends), ends[0]} if ends[0] <= t < ends[1]
    )
    rungs = [t for t in rungs if t > -math.inf and value(t) > -math.inf]
    values = [*map(value, rungs), value(ends[1])]
    rises = [max(high - low, 0) for low, high in pairwise(values)]
    height = sum(rises) or mpq(1)
    gains = [rise / height for rise in rises]
    return Staircase(partial(_steps, of, sign, rungs, gains), values[0], height)
