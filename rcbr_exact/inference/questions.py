"""Every query as the mean of a function g of the random coefficients, to be made greatest.

The least value of a query is minus the greatest value of its negative, so one search serves both.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Literal, NamedTuple, Protocol

import numpy as np
from gmpy2 import mpq

from ..bounds.quantities import Quantity
from ..exact.arrays import Doubles, Flags
from ..geometry.flats import Row, integer_row
from ..geometry.polyhedra import Polyhedron


def opposite(row: Row) -> Row:
    """The same hyperplane with its sides exchanged."""
    return tuple(-entry for entry in row)


@dataclass(frozen=True)
class Question:
    """The function ``offset + g``, where g depends only on which of some half-spaces hold.

    Attributes:
        rows: The half-spaces, each the positive side of its row.
        closed: Whether each holds its boundary.
        gains: What each adds to g. None is negative, and all are 1 unless the rule is ``"sum"``.
        rule: Whether g is the sum of the gains, or is 1 if any half-space holds, or if all do.
        offset: The constant that is added to g.
        ceiling: A number that g never passes.
    """

    rows: tuple[Row, ...]
    closed: tuple[bool, ...]
    gains: tuple[mpq, ...]
    rule: Literal["sum", "any", "all"]
    offset: mpq
    ceiling: mpq

    def values(self, holding: Flags) -> Doubles:
        """Roughly g on each cell, from flags of shape (cells, rows)."""
        if self.rule == "sum":
            return holding @ np.array(self.gains, dtype=float)
        return (holding.any(axis=1) if self.rule == "any" else holding.all(axis=1)).astype(float)

    def mean(self, holding: Flags, masses: Sequence[mpq]) -> mpq:
        """Exactly the mean of g, for cells with these flags and masses."""
        if self.rule != "sum":
            holding = self.values(holding)[:, None] > 0
        gains = np.array(self.gains[: holding.shape[1]], dtype=object)
        return sum(
            (mass * gains[flags].sum() for flags, mass in zip(holding, masses, strict=True)), mpq(0)
        )


#: The questions whose answers are minus the least value of a query, and its greatest value.
Ends = tuple[Question, Question]
#: Gives the question for one end of a query, at some fixed coefficients.
Ask = Callable[[Sequence[mpq]], Question]


class End(NamedTuple):
    """An upper bound, and how far in probability it may lie from what the method could prove.

    ``is_extreme`` says that no distribution at all, at any theta, could pass it. ``caveat`` is a
    sentence for the user, if something else about the bound is not proven.
    """

    outer: mpq | float
    doubt: mpq = mpq(0)
    is_extreme: bool = False
    caveat: str = ""


class Searchable(Protocol):
    """A method that finds one end of one query at a time."""

    @property
    def is_slow(self) -> bool:
        """Whether an end takes long enough to be worth sending to another process."""

    def greatest(self, ask: Ask) -> End:
        """Bound the greatest value of a question."""

    def least_quantiles(self, of: Quantity, sign: int, shares: Sequence[mpq]) -> list[End]:
        """For each share, bound minus the least t below which ``sign`` times a level has it."""


class Level(NamedTuple):
    """The function x = ``normal . eta + shift``."""

    normal: tuple[mpq, ...]
    shift: mpq

    @classmethod
    def of(cls, quantity: Quantity, sign: int, theta: Sequence[mpq]) -> Level:
        return cls(tuple(sign * a for a in quantity.normal), sign * quantity.shift(theta))

    def above(self, t: mpq) -> Row:
        """The row whose open positive side is x > t."""
        return integer_row((*self.normal, t - self.shift))

    def below(self, t: mpq) -> Row:
        return opposite(self.above(t))

    def along(self, direction: Sequence[mpq | int]) -> mpq:
        return sum((a * b for a, b in zip(self.normal, direction, strict=False)), mpq(0))

    def least(self, cell: Polyhedron) -> mpq | float:
        """The least x on a polyhedron."""
        if any(map(self.along, cell.lineality)) or any(self.along(ray) < 0 for ray in cell.rays):
            return -math.inf
        return min(map(self.along, cell.vertices)) + self.shift

    def least_inside(self, walls: Sequence[Row]) -> mpq | float:
        """The least x that the walls of the support allow."""
        if not walls:
            return -math.inf if any(self.normal) else self.shift
        return self.least(Polyhedron.of(len(self.normal), walls))


def _linear(factors: dict[Row, mpq], closed: tuple[bool, bool]) -> Question:
    """The sum of factor * 1{positive side}.

    A negative factor becomes a gain on the other side, since -1{A} = 1{not A} - 1.
    """
    parallels = defaultdict(list)
    for row, factor in factors.items():
        lead = abs(next(filter(None, row)))
        *normal, threshold = (mpq(entry, lead) for entry in row)
        parallels[tuple(normal)].append((threshold, factor))
    # A point lies above the lowest few of some parallel hyperplanes and below the rest.
    greatest = sum(
        max(accumulate((factor for _, factor in sorted(family)), initial=mpq(0)))
        for family in parallels.values()
    )
    offset = sum((factor for factor in factors.values() if factor < 0), mpq(0))
    rows = tuple(row if factor > 0 else opposite(row) for row, factor in factors.items())
    kinds = tuple(closed[bool(factor > 0)] for factor in factors.values())
    return Question(
        rows, kinds, tuple(map(abs, factors.values())), "sum", offset, greatest - offset
    )


def combination(
    parts: Iterable[tuple[Row, mpq]], closed: tuple[bool, bool] = (False, True)
) -> Ends:
    """A linear combination of the masses on positive sides, given as (hyperplane, factor).

    ``closed`` says whether the negative sides hold their boundaries, and whether the positive do.
    """
    net: dict[Row, mpq] = defaultdict(mpq)
    for row, factor in parts:
        net[row] += factor
    factors = {row: net[row] for row in sorted(net) if net[row]}
    negated = {row: -factor for row, factor in factors.items()}
    return _linear(negated, closed), _linear(factors, closed)


def open_sides(rows: Sequence[Row], gains: Sequence[mpq] = (mpq(1),)) -> Question:
    """The masses strictly on the positive sides of some hyperplanes, each times its gain."""
    return Question(tuple(rows), (False,) * len(rows), tuple(gains), "sum", mpq(0), sum(gains))


def polyhedron(rows: Sequence[Row]) -> Ends:
    """The mass of the points on the closed positive side of all ``rows``."""
    count, ones = len(rows), (mpq(1),) * len(rows)
    outside = Question(tuple(map(opposite, rows)), (False,) * count, ones, "any", mpq(-1), mpq(1))
    return outside, Question(tuple(rows), (True,) * count, ones, "all", mpq(0), mpq(1))
