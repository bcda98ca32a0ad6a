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
from ..estimation.pricing.pricer import Pricer
from ..estimation.pricing.routes import pricer_of
from ..exact.arrays import Flags, Int64s, Integers
from ..mixture.arithmetic import group_sums
from ..mixture.components import Listed
from .groups import Group, TooManyBranches, allowed_parts
from .moving_sample import MovingSample, ranks

#: The most components that enter in a round, and the most sets that one listing may look at.
ENTERING = 60
MAX_BRANCHES = 5_000
#: The maximal cells are not listed if the rows times all the cells might pass this.
MAX_LISTED = 2 * 10**9


class RelaxedCells:
    """The relaxed cells of a region, as sets of the sample's rows.

    Args:
        moving: The rows.
        thresholds: Each row's most favourable threshold over the region.
    """

    def __init__(self, moving: MovingSample, thresholds: Integers) -> None:
        self._twins = moving.twins
        #: The most rows that an obstruction has.
        self._width = moving.normals.shape[1] + 1
        self._y = moving.y
        self._cells: Pricer
        if moving.has_slopes:
            self._events = events = moving.events(thresholds)
            # Rows that become one event are satisfied together, so their values add up.
            self._cells = pricer_of(events)
            self._event = events.of_row
        else:
            self._cells = LinePricer(ranks(thresholds), moving.y)
            self._event = np.arange(len(moving))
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
        # The last of the cells is taken first.
        allowed = allowed_parts(self._groups, cells[::-1], netted, least)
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
        netted = group_sums(self._event, netted)
        least = max(least, 0)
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

    def improving(self, values: Int64s, floor: int) -> Flags:
        """Some components priced at ``floor`` or more; none only if no true cell is."""
        cells = self._relaxed(values, floor, every=False)
        if not len(cells) or not (len(self._blocked) or self._groups):
            return cells

        # A cell that holds both twins keeps only the one of greater value.
        first, second = self._twins, self._twins + 1
        first_is_greater = values[first] > values[second]
        greater = np.where(first_is_greater, first, second)
        lesser = np.where(first_is_greater, second, first)
        cells[:, lesser] &= ~cells[:, greater]

        # Cells that hold no obstruction, and that every group allows, serve as they are.
        free = ~np.any(cells[:, self._blocked].all(axis=2), axis=1)
        for group in self._groups:
            free[free] = group.allows(cells[free])
        if free.any():
            return cells[free]

        # Otherwise break them up. If no part reaches the floor, only a look at every relaxed cell
        # can show that no true cell does.
        found = list(itertools.islice(self._parts(cells, values, floor), ENTERING))
        if not found:
            every = self._parts(self._relaxed(values, floor, every=True), values, floor)
            found = list(itertools.islice(every, ENTERING))
        return np.array(found, dtype=bool).reshape(-1, len(values))

    def reaching(self, values: Int64s, floor: int) -> Flags:
        """Components priced at ``floor`` or more that contain every true cell that is."""
        found = list(self._parts(self._relaxed(values, floor, every=True), values, floor))
        return np.array(found, dtype=bool).reshape(-1, len(values))
