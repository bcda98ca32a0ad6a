"""Every query as the mean of a function g of the random coefficients, to be made greatest.

The least value of a query is minus the greatest value of its negative, so one search serves both.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Literal

import numpy as np
from gmpy2 import mpq

from ..exact.arrays import Doubles, Flags
from ..geometry.flats import Row, integer_row


def opposite(row: Row) -> Row:
    """The same hyperplane with its sides exchanged."""
    return tuple(-entry for entry in row)


@dataclass(frozen=True)
class Question:
    """The function ``offset + g``, where g depends only on which of some half-spaces hold.

    Attributes:
        rows: The half-spaces, each the positive side of its row.
        gains: What each adds to g. All are positive, and all are 1 unless the rule is ``"sum"``.
        rule: Whether g is the sum of the gains, or is 1 if any half-space holds, or if all do.
        offset: The constant that is added to g.
        ceiling: A number that g never passes.
        closed: Whether the boundaries count, and may hold a point that does better than every
            open cell.
    """

    rows: tuple[Row, ...]
    gains: tuple[mpq, ...]
    rule: Literal["sum", "any", "all"]
    offset: mpq
    ceiling: mpq
    closed: bool = False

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


def _linear(factors: dict[Row, mpq]) -> Question:
    """The sum of factor * 1{closed positive side}, for rows whose first entry is positive.

    A negative factor becomes a gain on the other side, since -1{A} = 1{not A} - 1. A small step
    along eta_1 keeps a point on the same sides of all these rows, so open cells suffice.
    """
    parallels = defaultdict(list)
    for row, factor in factors.items():
        *normal, threshold = (mpq(entry, row[0]) for entry in row)
        parallels[tuple(normal)].append((threshold, factor))
    # A point lies above the lowest few of some parallel hyperplanes and below the rest.
    greatest = sum(
        max(accumulate((factor for _, factor in sorted(family)), initial=mpq(0)))
        for family in parallels.values()
    )
    offset = sum((factor for factor in factors.values() if factor < 0), mpq(0))
    rows = tuple(row if factor > 0 else opposite(row) for row, factor in factors.items())
    return Question(rows, tuple(map(abs, factors.values())), "sum", offset, greatest - offset)


def combination(parts: Iterable[tuple[Row, mpq]]) -> Ends:
    """A linear combination of the probabilities that y = 1, given as (hyperplane, factor)."""
    net: dict[Row, mpq] = defaultdict(mpq)
    for row, factor in parts:
        net[row] += factor
    factors = {row: net[row] for row in sorted(net) if net[row]}
    return _linear({row: -factor for row, factor in factors.items()}), _linear(factors)


def open_side(row: Row) -> Question:
    """The mass strictly on the positive side of a hyperplane."""
    return Question((row,), (mpq(1),), "sum", mpq(0), mpq(1))


def polyhedron(rows: Sequence[Row]) -> Ends:
    """The mass of the points on the closed positive side of all ``rows``."""
    ones = (mpq(1),) * len(rows)
    outside = Question(tuple(map(opposite, rows)), ones, "any", mpq(-1), mpq(1))
    # A small step along eta_1 keeps every event that a point satisfies. It ends in the interior of
    # the polyhedron if all first entries are positive. For one half-space it is enough that the
    # entry is not negative, since a far smaller step along the normal can follow.
    steps_in = all(row[0] > 0 for row in rows) or (len(rows) == 1 and rows[0][0] == 0)
    return outside, Question(tuple(rows), ones, "all", mpq(0), mpq(1), closed=not steps_in)


def at_most(dim: int, axis: int, value: mpq, sign: int = 1) -> Row:
    """The half-space where ``sign`` times coefficient number ``axis`` is at most ``value``."""
    return integer_row([*(-sign * (k == axis) for k in range(dim)), -value])
