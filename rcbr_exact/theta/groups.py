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
from ..exact.column import Column, distinct_rows
from ..exact.elimination import echelon
from ..exact.rational import integers
from .moving_sample import MovingSample, column_of
from .obstructions import Obstruction

#: A group is not formed if its rows times its cells might pass this.
MAX_ENTRIES = 10**8
#: Rows with equal v and w are a group from the start if they are this many, and this part of all.
PENCIL_ROWS = 30
PENCIL_SHARE = 1 / 20
#: The cells of wide segments must then be listed, so it needs one slope and at most so many rows.
FEW_ROWS = 1_200
#: A group is *costly* beside another if it has this many times as many cells.
COSTLY = 10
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

    def is_costly_beside(self, other: Group) -> bool:
        """Whether it has far more cells than another group, and more than a pencil would have."""
        return len(self.failed) >= COSTLY * max(len(other.failed), len(self.rows) // 4)

    def losses(self, sets: Flags, values: Doubles) -> Doubles:
        """What each set of rows loses if it is cut down to each cell; shape (sets, cells)."""
        return (sets.take(self.rows, axis=1) * values[self.rows]) @ self._floats.T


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
    return _listed(moving, rows, theta, obstruction.is_permanent)


def common_pencils(moving: MovingSample) -> tuple[Group, ...]:
    """The large groups of rows with equal v and w, which discrete data often have.

    Their hyperplanes all meet where the slopes are 0. Theta moves them as one, so their cells never
    change. Relaxing would open a cell there that satisfies them all, in every segment.
    """
    if moving.normals.shape[1] != 2 or len(moving) > FEW_ROWS:
        return ()
    _, label = distinct_rows((column.codes for column in (moving.v, *moving.w)), len(moving))
    least = max(PENCIL_ROWS, PENCIL_SHARE * len(moving))
    pencils = (np.flatnonzero(label == k) for k in np.flatnonzero(np.bincount(label) >= least))
    return largest(_listed(moving, rows, mpq(0), is_permanent=True) for rows in pencils)


def _listed(moving: MovingSample, rows: Indices, theta: mpq, is_permanent: bool) -> Group:
    """Some rows as a group, with the cells that they have at a theta."""
    z = [column.take(rows) for column in moving.z]
    v = moving.thresholds([theta])[rows]
    events = Events(moving.y[rows], z, column_of(v), Column.constant(1, len(rows)))
    return Group(rows, ~events.on_rows(maximal_components(events)), is_permanent)


def largest(groups: Iterable[Group]) -> tuple[Group, ...]:
    """The groups that no other contains, unless that one is costly beside them.

    They come by falling size, except that those which are costly beside the cheapest come last.
    A listing cuts sets down in this order, so the costly groups see only what the others leave.
    """
    kept: list[Group] = []
    for group in sorted(groups, key=lambda group: -len(group.rows)):
        around = (other for other in kept if group.members <= other.members)
        if all(other.is_costly_beside(group) for other in around):
            kept.append(group)
    return tuple(sorted(kept, key=lambda group: any(map(group.is_costly_beside, kept))))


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
    """The first group, and each later one that is not costly and shares no row with those taken."""
    taken = [groups[0]]
    for group in groups[1:]:
        is_apart = all(group.members.isdisjoint(other.members) for other in taken)
        if is_apart and not group.is_costly_beside(groups[0]):
            taken.append(group)
    return taken


def _coarse(values: Int64s) -> tuple[Doubles, int]:
    """The values less so many last bits that their sums are exact in doubles, and that number.

    They are rounded down, which understates a loss, so no part is missed.
    """
    shift = max(int(values.sum()).bit_length() - 53, 0)
    return (values >> shift).astype(float), shift


def ceilings(groups: Sequence[Group], sets: Flags, values: Int64s) -> Int64s:
    """For each set of rows, a number that the price of no true cell within it passes.

    It is the set's price, less its least loss in each of some groups that share no row.
    """
    coarse, shift = _coarse(values)
    apart = _disjoint(groups)
    found = np.einsum("ji,i->j", sets, values)
    for start in range(0, len(sets), TOGETHER):
        work.check_time()
        some = slice(start, start + TOGETHER)
        for group in apart:
            found[some] -= group.losses(sets[some], coarse).min(axis=1).astype(np.int64) << shift
    return found


def trimmed(groups: Sequence[Group], sets: Flags, values: Int64s) -> Flags:
    """Each set cut down, group by group, to the cell in which it loses least."""
    parts = sets.copy()
    for group in groups:
        best = group.losses(parts, values.astype(float)).argmin(axis=1)
        parts[:, group.rows] &= ~group.failed[best]
    return parts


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
    coarse, shift = _coarse(values)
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
            losses = first.losses(some, coarse)
            unavoidable = sum(group.losses(some, coarse).min(axis=1) for group in apart)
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
