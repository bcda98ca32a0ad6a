"""Groups of rows that move together, so that their own cells are the same all over a segment.

Favourable thresholds move each row on its own. Where many hyperplanes meet, or nearly do, that
opens a cell which satisfies them all, however short the segment is. Obstructions could only take
such a cell apart row by row, in exponentially many ways. A group takes it apart at once.

A *group* is all the rows whose (1, z, v, w) lie in the linear span of an obstruction's. Rows with
equal w are one case. Another is a *pencil*: hyperplanes that all pass through one flat. Within that
span, eta cancels from only one combination and its multiples, so every obstruction of the group has
the same root, if any. So on a segment where one of them blocks throughout, the same sets of the
group's rows can be satisfied at every theta.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from .. import work
from ..estimation.events import Events
from ..estimation.maximal import maximal_components
from ..exact.arrays import Doubles, Flags, Indices, Int64s
from ..exact.column import Column
from ..exact.elimination import echelon
from ..exact.rational import integers
from .moving_sample import MovingSample, column_of
from .obstructions import Obstruction

#: A group is not formed if its rows times its cells might pass this.
MAX_ENTRIES = 10**8
#: The most sets of rows that one listing may look at, and how many are broken up together.
MAX_SETS = 20_000
TOGETHER = 128


class TooManyBranches(Exception):
    """The region is too wide for its relaxed cells to be broken up one by one."""


@dataclass(frozen=True, eq=False)
class Group:
    """Some rows, and for each of their maximal cells the flags of the rows that it fails."""

    rows: Indices
    failed: Flags = field(repr=False)
    #: Whether its cells are the same at every theta.
    is_permanent: bool

    @cached_property
    def members(self) -> frozenset[int]:
        return frozenset(self.rows.tolist())

    @cached_property
    def _floats(self) -> Doubles:
        return self.failed.astype(float)

    def __reduce__(self) -> tuple[Any, ...]:
        return Group, (self.rows, self.failed, self.is_permanent)

    def losses(self, values: Doubles) -> Doubles:
        """What each list of values on all rows loses in each cell; shape (lists, cells)."""
        return values[:, self.rows] @ self._floats.T

    def allows(self, sets: Flags) -> Flags:
        """For each set of rows, whether one cell satisfies all those that are in the group."""
        return (self.losses(sets.astype(float)) == 0).any(axis=1)


def group_of(moving: MovingSample, obstruction: Obstruction, theta: mpq) -> Group | None:
    """The group of an obstruction that blocks around ``theta``, if it is worth forming."""
    # A row is in the span if its entries in the pivot columns give back all its entries.
    points = np.column_stack([moving.normals, moving.offsets])
    pivots, coordinates = echelon(points[list(obstruction.rows)].tolist())
    numerators, scale = integers(coordinates.reshape(-1))
    spanned = points[:, pivots] @ np.array(numerators, dtype=object).reshape(coordinates.shape)
    rows = np.flatnonzero((spanned == points * scale).all(axis=1))

    # Obstructions alone deal with a small group, and a huge one has too many cells to list.
    size = len(rows)
    if size <= 2 * len(obstruction.rows) or size * math.comb(size, len(pivots) - 1) > MAX_ENTRIES:
        return None

    z = [column.take(rows) for column in moving.z]
    v = moving.thresholds([theta])[rows]
    events = Events(moving.y[rows], z, column_of(v), Column.constant(1, size))
    return Group(rows, ~events.on_rows(maximal_components(events)), obstruction.is_permanent)


def largest(groups: Iterable[Group]) -> tuple[Group, ...]:
    """The groups that no other contains, by falling size."""
    kept: list[Group] = []
    for group in sorted(groups, key=lambda group: -len(group.rows)):
        if not any(group.members <= other.members for other in kept):
            kept.append(group)
    return tuple(kept)


def _maximal(sets: Flags) -> Flags:
    """The sets that no other contains, once each and in their order."""
    packed = np.packbits(sets, axis=1)
    kept = []
    # Keep the largest set that is left, and strike out all that have no row outside it.
    left = np.argsort(-np.count_nonzero(sets, axis=1), kind="stable")
    while len(left):
        kept.append(left[0])
        left = left[(packed[left] & ~packed[left[0]]).any(axis=1)]
    return sets[sorted(kept)]


def _disjoint(groups: Sequence[Group]) -> list[Group]:
    """The first group, and each later one that shares no row with those already taken."""
    taken = [groups[0]]
    for group in groups[1:]:
        if all(group.members.isdisjoint(other.members) for other in taken):
            taken.append(group)
    return taken


def allowed_parts(
    groups: Sequence[Group], sets: Flags, values: Int64s, floor: int
) -> Iterator[Flags]:
    """Subsets of ``sets`` that every group allows.

    Each true cell that lies in one of ``sets`` and is priced at ``floor`` or more lies in one of
    these subsets. For such a cell lies in one cell of each group. So a set is cut down to each cell
    of the first group in turn, and the parts go on to the next group. A part is passed over if

        price of the set - its loss in this group - its least losses in other groups < floor.

    Those other groups share no row with the first or with each other, so no loss counts twice.
    """
    # Sums of these are exact in doubles. Rounding down understates a loss, so no part is missed.
    shift = max(int(values.sum()).bit_length() - 53, 0)
    coarse = (values >> shift).astype(float)
    seen = 0

    def parts_of(groups: Sequence[Group], sets: Flags) -> Iterator[Flags]:
        nonlocal seen
        if not groups:
            yield from sets
            return
        first, *apart = _disjoint(groups)
        for start in range(0, len(sets), TOGETHER):
            work.check_time()
            some = sets[start : start + TOGETHER]
            seen += len(some)
            if seen > MAX_SETS:
                raise TooManyBranches

            # Find how much each set can afford to lose in the first group.
            losses = first.losses(some * coarse)
            unavoidable = sum(group.losses(some * coarse).min(axis=1) for group in apart)
            spare = ((some @ values - floor) >> shift) - unavoidable

            # Cut each set down to the cells that it can afford, beginning with the least loss.
            for held, loss, most in zip(some, losses, spare, strict=True):
                chosen = np.flatnonzero(loss <= most)
                if not len(chosen):
                    continue
                chosen = chosen[np.argsort(loss[chosen], kind="stable")]
                parts = np.tile(held, (len(chosen), 1))
                parts[:, first.rows] &= ~first.failed[chosen]
                yield from parts_of(groups[1:], _maximal(parts))

    return parts_of(groups, sets)
