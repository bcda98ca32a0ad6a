"""Cells priced by climbing and by boxes, where a price is a sum over the half-spaces."""

from __future__ import annotations

import numpy as np

from ...exact.arrays import Doubles, Flags, Int64s
from ...geometry.search.boxes.search import BoxSearch
from ...geometry.search.climbing import climb, summed
from ...geometry.search.signs import on_rows
from ..half_spaces import Sided
from .branching import BranchingPricer

#: A complete search goes below its floor by this part of the least positive value. It gives up
#: listing when a cell passes the floor by ``EXCESS`` such values, since then very many may.
MARGIN = 0.25
EXCESS = 2


class BoxPricer(BranchingPricer[Int64s]):
    """The objective is a gain for each distinct hyperplane, which a cell has if it is positive."""

    def __init__(self, events: Sided) -> None:
        super().__init__(events, BoxSearch(events.space))

    def _objective(self, values: Int64s) -> tuple[Int64s, int]:
        gain, base = self._events.gains(values)
        gain, besides = on_rows(self._space, gain)
        return gain, base + besides

    def _values(self, positive: Flags, objective: Int64s) -> Int64s:
        return np.einsum("ij,j->i", positive, objective)

    def _margins(self, values: Int64s, floor: int) -> tuple[int, int]:
        # With a margin below every value, the list gains no cell merely by giving up a row.
        least = int(values[values > 0].min(initial=values.max(initial=0)))
        return int(least * MARGIN), int(least * EXCESS)

    def _rise(self, old: Int64s, new: Int64s, below: int) -> int:
        """No price rises by more than the sum of the increases in the values."""
        return int(np.maximum(new - old, 0).sum())

    def _climbed(self, objective: Int64s, starts: Doubles, near: int, steps: int) -> Doubles:
        return climb(self.search.frame.floats, summed(objective), starts, near, steps, self._rng)
