"""What a fit estimates, as a table: the quartiles, sign and mean of each random quantity."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from gmpy2 import mpq

from ...bounds import over_cells
from ...bounds.over_cells import Bounds
from ...bounds.quantities import Quantity
from ...bounds.queries import Bounder, mean_of_steps, quantiles_of, shares_of
from ...bounds.turnbull import lower_limit, turnbull_steps
from ...data import Sample
from ...data.kind import kind_of
from ...data.units import Units, units_of
from ...errors import InputError
from ...estimation.optimum import Optimum
from ...exact.digits import number
from ..fitted import Fitted, Queried
from ..switching import shown_switch
from ..text import outward

if TYPE_CHECKING:
    from ..layout import Rows
    from ..sampling import Methods

QUARTILES = {"lower quartile": mpq(1, 4), "median": mpq(1, 2), "upper quartile": mpq(3, 4)}
SHARE, MEAN, TURNBULL = "share above 0", "mean", "Turnbull mean"
#: The significant digits of a figure, unless more are needed to tell the quartiles apart.
_DIGITS = 3


@dataclass(frozen=True)
class Spread:
    """Bounds on the figures of one random quantity, under their headings."""

    name: str
    figures: dict[str, Bounds] = field(default_factory=dict)
    #: Why a region gives no interval, under the heading of each figure that it refuses.
    refusals: dict[str, str] = field(default_factory=dict)
    #: Whether it has a row in printed tables, and not only in frames and records.
    is_printed: bool = True

    @property
    def digits(self) -> int:
        """Enough significant digits to show how the quartiles differ, wherever they lie."""
        ends = []
        for name in QUARTILES:
            # Only an infinite end is a float.
            ends += [x for x in self.figures[name] if not isinstance(x, float)]
        if not ends or min(ends) == max(ends):
            return _DIGITS + 1
        # Add a digit for each power of ten by which the quartiles' size exceeds their range.
        ratio = Fraction(max(map(abs, ends))) / (max(ends) - min(ends))
        extra = round(math.log10(ratio.numerator) - math.log10(ratio.denominator))
        return _DIGITS + min(max(extra, 0), 12)

    def text(self, heading: str, digits: int) -> str:
        """One entry, rounded outward."""
        found = self.figures.get(heading)
        if found is None:
            return "none" if heading in self.refusals else ""
        return outward(on_grid(found), _DIGITS) if heading == SHARE else outward(found, digits)


def on_grid(share: Bounds) -> Bounds:
    """Bounds on a share, rounded outward to thousandths."""
    lower, upper = math.floor(share.lower * 1000), math.ceil(share.upper * 1000)
    return Bounds(Fraction(lower, 1000), Fraction(upper, 1000))


def has_means(sample: Sample) -> bool:
    """Whether means are shown. With single choices and no limits they are mostly infinite."""
    kind = kind_of(sample)
    return kind.has_limits or kind.has_people or bool(kind.error_rate)


def _above_zero(bounder: Bounder, of: Quantity) -> list[Bounds]:
    """Bounds on the share above 0, which is 1 less the share at or below it."""
    [found] = shares_of(bounder, of, [mpq(0)])
    return [found._replace(lower=1 - found.upper, upper=1 - found.lower)]


def _spread(source: Queried, name: str, of: Quantity, signed: bool) -> Spread:
    """Bound the figures of a coefficient, which is ``signed``, or else of a switching point."""
    bounder = source._bounder
    queries: list[tuple[list[str], Callable[[], list[Bounds]]]] = [
        (list(QUARTILES), partial(quantiles_of, bounder, of, list(QUARTILES.values())))
    ]
    if signed:
        queries.append(([SHARE], partial(_above_zero, bounder, of)))
    if has_means(source.sample):
        queries.append(([MEAN], lambda: [bounder.mean(of)]))
    sample = source.sample
    if not signed and kind_of(sample).is_bracketed and lower_limit(sample, of) > -math.inf:
        queries.append(([TURNBULL], lambda: [mean_of_steps(bounder, turnbull_steps(sample, of))]))

    spread = Spread(name)
    for headings, query in queries:
        try:
            spread.figures.update(zip(headings, query(), strict=True))
        except InputError as refusal:
            spread.refusals.update(dict.fromkeys(headings, str(refusal)))
    return spread


def spreads(source: Queried) -> list[Spread]:
    """The ``Spread`` of each random coefficient over a fit or a region, and of a switching point.

    An intercept alone is left out after an interval, whose value it is.
    """
    model, switch = source.sample.model, shown_switch(source.sample)
    names = model._coefficients
    found = []
    if model.slopes or model.fixed or not model.interval:
        for axis, name in enumerate(names):
            found.append(_spread(source, name, Quantity.coefficient(len(names), axis), signed=True))
    if switch:
        found.append(_spread(source, switch.title("switch"), switch.of, signed=False))
    if switch and switch.units.log and not (switch.where or has_means(source.sample)):
        # Programs may look the switching point up on the scale of the term itself.
        term = replace(switch, units=-Units((model.threshold,)))
        spread = _spread(source, term.title("switch"), term.of, signed=False)
        found.insert(1, replace(spread, is_printed=False))
    return found


def headings(estimates: list[Spread]) -> list[str]:
    """The figures that any of the quantities has."""
    return [
        x for x in (*QUARTILES, SHARE, MEAN, TURNBULL) if any(x in row.figures for row in estimates)
    ]


def table(
    estimates: list[Spread], intervals: list[Spread], columns: list[str], methods: Methods
) -> Rows:
    """The heading, and a row for each estimate with any intervals in a row under it."""
    rows = [["", *columns]]
    for k, estimate in enumerate(estimates):
        if not estimate.is_printed:
            continue
        rows.append([estimate.name, *(estimate.text(x, estimate.digits) for x in columns)])
        if intervals:
            row = intervals[k]
            texts = (
                row.text(x, estimate.digits) + methods.mark(row.figures.get(x)) for x in columns
            )
            rows.append([f"  {methods.label}", *texts])
    return rows


def refusals(intervals: list[Spread]) -> list[str]:
    """A sentence for each reason that an interval is missing."""
    reasons = dict.fromkeys(reason for row in intervals for reason in row.refusals.values())
    return [f"The table says none where an interval is refused: {reason}." for reason in reasons]


def by_name(found: list[Spread]) -> dict[tuple[str, str], Bounds]:
    """All the bounds of a table, under their quantity's name and their heading."""
    return {(row.name, name): bounds for row in found for name, bounds in row.figures.items()}


def notes_on_means(fit: Fitted, estimates: list[Spread], restrict: str) -> Iterator[str]:
    """What the means rest on. ``restrict`` is how the reader sets a limit."""
    sample, optimum = fit.sample, fit._record.optimum
    if not has_means(sample):
        return
    if optimum.events.walls:
        if share := _mass_at_walls(optimum):
            yield (
                f"Means depend on the limits: cells that reach one hold up to {number(share)} of "
                "the mass, so try others."
            )
        else:
            yield "Means may depend on the limits, though no cell with mass reaches one."
    if any(isinstance(end, float) for row in estimates for end in row.figures[MEAN]):
        yield f"A mean is unbounded where a cell with mass is; {restrict} limits the cells."
    if TURNBULL in estimates[-1].figures:
        yield (
            "The Turnbull mean counts each person at the greatest amount, among the questions, "
            "that their value reaches."
        )
    elif _is_turnbull(sample):
        yield f"The lower end of the mean of the {estimates[-1].name} is the Turnbull mean."


def _mass_at_walls(optimum: Optimum) -> Fraction | float:
    """The most mass that a maximiser has in cells with a vertex on a wall, rounded up."""
    sides = optimum.events.side_test(optimum.events.walls, optimum.events.dim)
    touches = []
    for cell in optimum.cells:
        # A generator whose last coordinate is 0 is a ray. A sign of 0 means a point on a wall.
        vertices = [generator for generator in cell._polyhedron.generators if generator[-1]]
        touches.append(not sides.signs(vertices).all())
    reached = np.array([touches], dtype=np.int8)
    return on_grid(over_cells.mass_bounds(optimum, reached, reached)[0]).upper


def _is_turnbull(sample: Sample) -> bool:
    """Whether there is one random value, with no errors, and the least that it can be is 0."""
    model, units = sample.model, units_of(sample.model)
    if model.slopes or model.fixed or kind_of(sample).error_rate:
        return False
    if not model.formula or not units.rises:
        return False
    lower_ends = [units.from_v(-math.inf, "down")]
    lower_ends += [units.from_v(x.lower, "down") for x in sample.limits if x.lower is not None]
    return bool(max(lower_ends) == 0)
