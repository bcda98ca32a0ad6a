"""What a fit estimates, as a table: the quartiles and the sign of each random coefficient."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from gmpy2 import mpq

from ...bounds.over_cells import Bounds
from ...bounds.quantities import Quantity
from ...bounds.queries import Bounded, quantiles_of, shares_of
from ...data import INTERCEPT
from ...exact.rational import fraction
from ..switching import shown_switch
from ..text import outward

if TYPE_CHECKING:
    from ..layout import Rows

QUARTILES = (mpq(1, 4), mpq(1, 2), mpq(3, 4))
HEADINGS = ("lower quartile", "median", "upper quartile", "share above 0")
#: The significant digits of a figure, unless more are needed to tell the quartiles apart.
_DIGITS = 3


@dataclass(frozen=True)
class Spread:
    """Bounds on the three quartiles of one random quantity, and on its share above 0."""

    name: str
    quartiles: tuple[Bounds, ...]
    #: None for a switching point, whose sign is of no interest.
    above_zero: Bounds | None

    @property
    def digits(self) -> int:
        """Enough significant digits to show how the quartiles differ, wherever they lie."""
        ends = [x for found in self.quartiles for x in found if not isinstance(x, float)]
        if not ends or min(ends) == max(ends):
            return _DIGITS + 1
        ratio = Fraction(max(map(abs, ends))) / (max(ends) - min(ends))
        extra = round(math.log10(ratio.numerator) - math.log10(ratio.denominator))
        return _DIGITS + min(max(extra, 0), 12)

    def texts(self, digits: int) -> list[str]:
        """The entries under ``HEADINGS``, rounded outward."""
        share = "" if self.above_zero is None else outward(on_grid(self.above_zero), _DIGITS)
        return [*(outward(found, digits) for found in self.quartiles), share]


def on_grid(share: Bounds) -> Bounds:
    """Bounds on a share, rounded outward to thousandths."""
    lower, upper = math.floor(share.lower * 1000), math.ceil(share.upper * 1000)
    return Bounds(Fraction(lower, 1000), Fraction(upper, 1000))


def spreads(distributions: Bounded) -> list[Spread]:
    """The ``Spread`` of each random coefficient over a fit or a region.

    A random intercept alone is followed by its switching point. Where that falls as the intercept
    rises, its quartile is the greatest value that serves, and not the least; the two differ only
    if the distribution function is flat at exactly that level.
    """
    model, bounder = distributions.sample.model, distributions._bounder
    found = []
    for axis, name in enumerate((INTERCEPT, *model.slopes)):
        of = Quantity.coefficient(1 + len(model.slopes), axis)
        [at_most] = shares_of(bounder, of, [mpq(0)])
        above = Bounds(fraction(1 - at_most.upper), fraction(1 - at_most.lower))
        found.append(Spread(name, tuple(quantiles_of(bounder, of, QUARTILES)), above))
    if switch := shown_switch(model):
        moved = [Bounds(*sorted(map(switch.point, ends))) for ends in found[0].quartiles]
        quartiles = tuple(moved[::-1] if switch.rises else moved)
        found.append(Spread(f"{switch.name} at the switch", quartiles, None))
    return found


def table(estimates: list[Spread], intervals: list[Spread], label: str) -> Rows:
    """The heading, and a row for each estimate with any intervals in a row under it."""
    rows = [["", *HEADINGS]]
    for k, estimate in enumerate(estimates):
        rows.append([estimate.name, *estimate.texts(estimate.digits)])
        if intervals:
            rows.append([f"  {label}", *intervals[k].texts(estimate.digits)])
    return rows


def by_name(found: list[Spread]) -> dict[tuple[str, str], Bounds]:
    """All the bounds of a table, under their quantity's name and their heading."""
    return {
        (spread.name, heading): bounds
        for spread in found
        for heading, bounds in zip(HEADINGS, (*spread.quartiles, spread.above_zero), strict=True)
        if bounds is not None
    }
