"""Cells priced by climbing and by boxes, where a price is a sum over the half-spaces."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np

from ...exact.arrays import Doubles, Flags, Int64s
from ...geometry.flats import Flat
from ...geometry.search.boxes.search import BoxSearch
from ...geometry.search.climbing import Terrain, summed
from ...geometry.search.cuts.search import CutSearch
from ...geometry.search.effort import of_cutting
from ...geometry.search.goals import Found, Goal
from ...geometry.search.signs import on_rows
from ...geometry.search.tally import Tally
from ..half_spaces import Sided
from .branching import BranchingPricer

#: A complete search also lists the cells that miss its floor by this part of the least positive
#: value. It stops early if a cell passes the floor by ``EXCESS`` times that value, since very many
#: cells may then reach the floor, and one is enough to go on with.
MARGIN = 0.25
EXCESS = 2


class BoxesOrCuts(BoxSearch):
    """Searches by boxes until one search costs more than cuts would, and from then on by cuts.

    Boxes are far cheaper on data in general position, but multiply along ties, which cost cuts
    nothing. A search that is given up has returned nothing, so no answer mixes the two.
    """

    def __init__(self, space: Flat) -> None:
        super().__init__(space)
        self._cuts: CutSearch | None = None
        self._budget = of_cutting(space)

    def cells(
        self, gain: Int64s, floor: int, goal: Goal, known: Mapping[bytes, Doubles] | None = None
    ) -> Found:
        if self._cuts is None:
            with self.effort.trying(self._budget):
                return super().cells(gain, floor, goal, known)
            # This is reached only if the budget ran out, since ``trying`` then ends quietly.
            self._cuts = CutSearch(self._space, self.effort)
        return self._cuts.cells(Tally.of_gains(gain), floor, goal)


class BoxPricer(BranchingPricer[Int64s]):
    """The objective is a gain for each distinct hyperplane, which a cell has if it is positive."""

    def __init__(self, events: Sided) -> None:
        super().__init__(events, BoxesOrCuts(events.space))

    def _objective(self, values: Int64s) -> tuple[Int64s, int]:
        gain, base = self._events.gains(values)
        gain, besides = on_rows(self._space, gain)
        return gain, base + besides

    def _values(self, positive: Flags, objective: Int64s) -> Int64s:
        return np.einsum("ij,j->i", positive, objective)

    def _margins(self, values: Int64s, floor: int) -> tuple[int, int]:
        # A cell's neighbour across one hyperplane may be cheaper by as little as the least positive
        # value. A margin below that keeps such neighbours of the best cells off the list.
        # If no value is positive, ``least`` is 0.
        least = int(values[values > 0].min(initial=values.max(initial=0)))
        return int(least * MARGIN), int(least * EXCESS)

    def _rise(self, old: Int64s, new: Int64s, below: int) -> int:
        """No price rises by more than the sum of the increases in the values."""
        return int(np.maximum(new - old, 0).sum())

    def _terrain(self, objective: Int64s) -> tuple[Doubles, Terrain]:
        return self.search.frame.floats, partial(summed, objective)
