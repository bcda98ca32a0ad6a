"""Components that contain every cell of every theta in a region.

Each row is given its most favourable threshold over the region. Any rows that one point satisfies
at some theta in the region are then satisfied by one point of this *relaxed* sample. A relaxed
cell may hold more rows than any true cell, so it is broken up wherever it holds a pair of twins,
an obstruction that is known to block in the whole region, or more of a group than a cell can.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ..estimation.maximal import maximal_components
from ..estimation.pricing.on_line import LinePricer
from ..estimation.pricing.pricer import Pricer, evenly
from ..estimation.pricing.routes import pricer_of
from ..exact.arrays import Flags, Indices, Int64s, Integers
from ..geometry.search.sweep import distinct
from ..mixture.arithmetic import group_sums
from ..mixture.components import Listed
from .groups import Group, TooManyBranches, allowed_parts, ceilings, trimmed
from .moving_sample import MovingSample, ranks
from .tracks import tracks_of

#: The most components that enter in a round, and the most sets that one listing may look at.
ENTERING = 60
MAX_BRANCHES = 5_000
#: With groups, so many of a listing's best relaxed cells are kept, to be tried first next time.
POOL = 500
#: The maximal cells are not listed if the rows times all the cells might pass this.
MAX_LISTED = 2 * 10**9


class RelaxedCells:
    """The relaxed cells of a region, as sets of the sample's rows.

    Args:
        moving: The rows.
        thresholds: Each row's most favourable threshold over the region.
        likely: What ``likely`` gave in a nearby region. It only says where to look first.
    """

    def __init__(
        self, moving: MovingSample, thresholds: Integers, likely: Indices | None = None
    ) -> None:
        self._twins = moving.twins
        #: The most rows that an obstruction has.
        self._width = moving.normals.shape[1] + 1
        self._y = moving.y
        self._pool = np.empty((0, len(moving)), dtype=bool)

        # One slope has a pricer of its own, unless the sample is too large for it.
        self._tracks = None
        if moving.normals.shape[1] == 2:
            self._tracks = tracks_of(moving.normals[:, 1], thresholds, moving.y, likely)
        self._cells: Pricer
        if not moving.has_slopes:
            self._cells = LinePricer(ranks(thresholds), moving.y)
            self._event = np.arange(len(moving))
        elif self._tracks is None:
            self._events = events = moving.events(thresholds)
            # Rows that become one event are satisfied together, so their values add up.
            self._cells = pricer_of(events)
            self._event = events.of_row
        self.block([])

    def block(self, obstructions: Sequence[Sequence[int]], groups: Sequence[Group] = ()) -> None:
        """Set the obstructions and the groups that hold at every theta in the region."""
        self._groups = groups
        pairs = zip(self._twins.tolist(), (self._twins + 1).tolist(), strict=True)
        # Repeating a row gives all of them one length, and changes none.
        padded = [
            [*rows, *[rows[0]] * (self._width - len(rows))] for rows in (*obstructions, *pairs)
        ]
        self._blocked = np.array(padded, dtype=np.intp).reshape(-1, self._width)
        self._used = np.zeros(len(padded), dtype=bool)

    def used(self) -> list[int]:
        """The places, among the obstructions last set, of those at which a cell was broken up."""
        return np.flatnonzero(self._used[: len(self._used) - len(self._twins)]).tolist()

    def likely(self) -> Indices | None:
        """With one slope, the tracks on which the best cells were found."""
        return None if self._tracks is None else self._tracks.likely()

    def _netted(self, values: Int64s, floor: int) -> tuple[Int64s, int]:
        """Values and a floor that price true cells alike, and give nothing for a second twin.

        A true cell satisfies exactly one of two twins, so it earns the lesser of their values in
        any case.
        """
        common = np.minimum(values[self._twins], values[self._twins + 1])
        netted = values.copy()
        netted[self._twins] -= common
        netted[self._twins + 1] -= common
        return netted, floor - int(common.sum())

    def _parts(self, cells: Flags, values: Int64s, floor: int) -> Iterator[Flags]:
        """Subsets of ``cells`` that hold no obstruction, and that every group allows.

        Each true cell that lies in one of ``cells`` and is priced at ``floor`` or more lies in one
        of these subsets. A true cell fails at least one row of each obstruction. So a set that
        holds an obstruction branches on which of its rows is the first to fail. That row is
        dropped, and the rows before it are *kept*: the branch never drops them later.
        """
        netted, least = self._netted(values, floor)
        allowed = allowed_parts(self._groups, cells, netted, least)
        waiting: list[tuple[Flags, Flags]] = []
        for _ in range(len(cells) + MAX_BRANCHES + 1):
            if not waiting:
                cell = next(allowed, None)
                if cell is None:
                    return
                waiting.append((cell, np.zeros_like(cell)))

            # Find the obstructions that the next set holds in full. With none, it is finished.
            cell, kept = waiting.pop()
            places = np.flatnonzero(cell[self._blocked].all(axis=1))
            held = self._blocked[places]
            if not len(held):
                if values @ cell >= floor:
                    yield cell
                continue

            # A row is free to be dropped if it is not kept, and the price stays at the floor or
            # above without it. Branch on the obstruction that has the fewest such rows.
            spare = netted @ cell - least
            free = ~kept[held] & (netted[held] <= spare)
            fewest = free.sum(axis=1).argmin()
            self._used[places[fewest]] = True
            for row in dict.fromkeys(held[fewest][free[fewest]].tolist()):
                smaller = cell.copy()
                smaller[row] = False
                waiting.append((smaller, kept))
                kept = kept.copy()
                kept[row] = True
        raise TooManyBranches

    @cached_property
    def _listed(self) -> Listed | None:
        """All the maximal cells, if they are not too many."""
        space = self._events.space
        if sum(space.flat_bounds) * len(self._y) > MAX_LISTED:
            return None
        return Listed(maximal_components(self._events))

    def _relaxed(self, values: Int64s, floor: int, every: bool) -> Flags:
        """Some relaxed cells that may hold a true cell priced at ``floor``, or ``every`` one."""
        netted, least = self._netted(values, floor)
        least = max(least, 0)
        if self._tracks is not None:
            search = self._tracks.reaching if every else self._tracks.improving
            return search(netted, least)
        netted = group_sums(self._event, netted)
        cells = self._cells
        if not every:
            return cells.improving(netted, least)[:, self._event] == self._y

        if isinstance(cells, LinePricer):
            if len(cells.maximal(netted, least)) > MAX_BRANCHES:
                raise TooManyBranches
        elif self._groups and self._listed:
            # Relaxing a pencil opens a cell that satisfies all its rows. Very many cells around it
            # reach the floor too, but it contains them all, so only maximal cells are listed.
            return self._listed.reaching(netted, least)[:, self._event]
        return cells.reaching(netted, least)[:, self._event] == self._y

    def _ranked(self, cells: Flags, values: Int64s, floor: int) -> tuple[Flags, Flags]:
        """Those cells in which the groups allow a part at the floor, and the best few of all.

        Both come best first.
        """
        if not self._groups:
            return cells, cells[:0]
        netted, least = self._netted(values, floor)
        most = ceilings(self._groups, cells, netted)
        order = np.argsort(-most, kind="stable")
        return cells[order[most[order] >= least]], cells[order[:POOL]]

    def _quick_parts(self, cells: Flags, values: Int64s, floor: int) -> Flags:
        """Parts of some cells that reach the floor, as far as they are found with no branching."""
        parts = trimmed(self._groups, cells, self._netted(values, floor)[0])

        # A cell that holds both twins keeps only the one of greater value.
        first, second = self._twins, self._twins + 1
        first_is_greater = values[first] > values[second]
        greater = np.where(first_is_greater, first, second)
        lesser = np.where(first_is_greater, second, first)
        parts[:, lesser] &= ~parts[:, greater]

        parts = parts[~np.any(parts[:, self._blocked].all(axis=2), axis=1)]
        parts = parts[np.einsum("ji,i->j", parts, values) >= floor]
        return parts[distinct(np.packbits(parts, axis=1))]

    def _some_parts(self, cells: Flags, values: Int64s, floor: int) -> Flags:
        """Some parts of ``cells`` that reach the floor; none only if no true cell in them does."""
        chosen = evenly(np.arange(min(len(cells), POOL)), 2 * ENTERING)
        found = self._quick_parts(cells[chosen], values, floor)
        if len(found):
            return found
        parts = list(itertools.islice(self._parts(cells, values, floor), ENTERING))
        return np.array(parts, dtype=bool).reshape(-1, len(values))

    def improving(self, values: Int64s, floor: int) -> Flags:
        """Some components priced at ``floor`` or more; none only if no true cell is."""
        # Begin with a few good relaxed cells. With groups, those of highest price are mostly false,
        # so the cells that were best in the last listing are tried. Tracks make a listing cheap
        # enough to begin with one.
        if len(self._pool) or (self._groups and self._tracks is not None):
            cells, _ = self._ranked(self._pool, values, floor)
        else:
            cells = self._relaxed(values, floor, every=False)
            if not len(cells) or not (len(self._blocked) or self._groups):
                return cells
        found = self._some_parts(cells, values, floor)
        if len(found):
            return found

        # Only a look at every relaxed cell can show that no true cell reaches the floor.
        cells, self._pool = self._ranked(self._relaxed(values, floor, every=True), values, floor)
        return self._some_parts(cells, values, floor)

    def guessed(self, values: Int64s, floor: int) -> Flags:
        """Some components priced at ``floor`` or more. Finding none proves nothing."""
        if self._tracks is None or self._groups:
            return self.improving(values, floor)
        netted, least = self._netted(values, floor)
        return self._quick_parts(self._tracks.guessed(netted, least), values, floor)

    def reaching(self, values: Int64s, floor: int) -> Flags:
        """Components priced at ``floor`` or more that contain every true cell that is."""
        cells, _ = self._ranked(self._relaxed(values, floor, every=True), values, floor)
        found = list(self._parts(cells, values, floor))
        return np.array(found, dtype=bool).reshape(-1, len(values))
