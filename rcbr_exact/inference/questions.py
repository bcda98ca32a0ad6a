"""Every query as the mean of a function g of the random coefficients, to be made greatest.

The least value of a query is minus the greatest value of its negative, so one search serves both.
A *question* is one such function, so a query has two: one for each of its ends. The half-spaces of
a question can move with the fixed coefficients. An *ask* gives the question at any value of them.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Literal, NamedTuple, Protocol

import numpy as np
from gmpy2 import mpq

from ..bounds.over_cells import opposite
from ..bounds.quantities import Quantity
from ..exact.arrays import Doubles, Flags, Indices
from ..geometry.flats import Row, integer_row
from ..geometry.polyhedra import Polyhedron


class Term(NamedTuple):
    """Some of a question's half-spaces, by their positions. It holds if all do, or else any one."""

    members: tuple[int, ...]
    needs_all: bool


@dataclass(frozen=True)
class Question:
    """The function ``offset + g``, where g depends only on which of some half-spaces hold.

    Attributes:
        rows: The half-spaces, each the positive side of its row.
        closed: Whether each holds its boundary.
        gains: What each adds to g. None is negative, and all are 1 under ``"any"`` and ``"all"``.
        rule: Whether g is the sum of the gains, or is 1 if any half-space holds, or if all do.
            Under ``"terms"`` the gains belong to the terms, and g is the sum over those that hold.
        offset: The constant that is added to g.
        ceiling: A number that g never passes.
        terms: The terms, under that rule.
    """

    rows: tuple[Row, ...]
    closed: tuple[bool, ...]
    gains: tuple[mpq, ...]
    rule: Literal["sum", "any", "all", "terms"]
    offset: mpq
    ceiling: mpq
    terms: tuple[Term, ...] = ()

    @cached_property
    def _terms_by_shape(self) -> list[tuple[Indices, Indices, bool]]:
        """For the terms of each size and rule: their positions, their members, and that rule."""
        alike = defaultdict(list)
        for k, (members, needs_all) in enumerate(self.terms):
            alike[len(members), needs_all].append(k)
        return [
            (np.array(own), np.array([self.terms[k].members for k in own]), needs_all)
            for (_, needs_all), own in alike.items()
        ]

    def _gaining(self, holding: Flags) -> Flags:
        """Which gains are added on each cell, where g is a sum of them."""
        if self.rule == "sum":
            return holding
        by_row = np.ascontiguousarray(holding.T, dtype=bool)
        gaining = np.empty((len(self.terms), len(holding)), dtype=bool)
        for own, members, needs_all in self._terms_by_shape:
            gaining[own] = by_row[members].all(axis=1) if needs_all else by_row[members].any(axis=1)
        return gaining.T

    def values(self, holding: Flags) -> Doubles:
        """Roughly g on each cell, from flags of shape (cells, rows)."""
        if self.rule in ("sum", "terms"):
            return self._gaining(holding) @ np.array(self.gains, dtype=float)
        if self.rule == "any":
            return holding.any(axis=1).astype(float)
        return holding.all(axis=1).astype(float)

    def mean(self, holding: Flags, masses: Sequence[mpq]) -> mpq:
        """Exactly the mean of g, for cells with these flags and masses."""
        if self.rule in ("sum", "terms"):
            gains = np.array(self.gains, dtype=object)
            on_cells = [gains[flags].sum() for flags in self._gaining(holding).astype(bool)]
        else:
            on_cells = [int(value) for value in self.values(holding)]
        return sum((mass * g for mass, g in zip(masses, on_cells, strict=True)), mpq(0))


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
        """Bound from below the quantiles of ``Affine.of(of, sign, theta)``, one for each share.

        An ``End`` is always an upper bound, so each holds minus the bound on its quantile.
        """


class Affine(NamedTuple):
    """The affine function x = ``normal . eta + shift`` of the random coefficients."""

    normal: tuple[mpq, ...]
    shift: mpq

    @classmethod
    def of(cls, quantity: Quantity, sign: int, theta: Sequence[mpq]) -> Affine:
        """``sign`` times the index of a quantity, at these fixed coefficients."""
        return cls(tuple(sign * a for a in quantity.normal), sign * quantity.shift(theta))

    def above(self, t: mpq) -> Row:
        """The row whose open positive side is x > t."""
        return integer_row((*self.normal, t - self.shift))

    def below(self, t: mpq) -> Row:
        """The row whose open positive side is x < t."""
        return opposite(self.above(t))

    def along(self, direction: Sequence[mpq | int]) -> mpq:
        """``normal . direction``, ignoring the last entry of a homogeneous point (x, t)."""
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
    rows, is_closed, gains = [], [], []
    offset = mpq(0)
    negative_is_closed, positive_is_closed = closed
    for row, factor in factors.items():
        gains.append(abs(factor))
        if factor > 0:
            rows.append(row)
            is_closed.append(positive_is_closed)
        else:
            rows.append(opposite(row))
            is_closed.append(negative_is_closed)
            offset += factor
    ceiling = _bound_on_sum(factors) - offset
    return Question(tuple(rows), tuple(is_closed), tuple(gains), "sum", offset, ceiling)


def _bound_on_sum(factors: dict[Row, mpq]) -> mpq:
    """A number that the sum of factor * 1{positive side} passes at no point."""
    # Group the hyperplanes that are parallel and face the same way.
    parallels = defaultdict(list)
    for row, factor in factors.items():
        lead = abs(next(entry for entry in row if entry))
        *normal, threshold = (mpq(entry, lead) for entry in row)
        parallels[tuple(normal)].append((threshold, factor))

    # A point lies above the lowest few of a group and below the rest. So a group adds at most the
    # greatest partial sum of its factors, in the order of their thresholds.
    bound = mpq(0)
    for group in parallels.values():
        in_order = [factor for _, factor in sorted(group)]
        bound += max(accumulate(in_order, initial=mpq(0)))
    return bound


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
    # Minus the mass inside is the mass that is strictly outside any one half-space, less 1.
    flipped = tuple(map(opposite, rows))
    outside = Question(flipped, (False,) * count, ones, "any", offset=mpq(-1), ceiling=mpq(1))
    inside = Question(tuple(rows), (True,) * count, ones, "all", offset=mpq(0), ceiling=mpq(1))
    return outside, inside
