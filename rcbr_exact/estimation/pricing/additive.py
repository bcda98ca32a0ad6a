"""Cells as the components of a mixture, where a price is a sum over the half-spaces."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...exact.arrays import Flags, Int64s
from ...geometry.search.sweep import distinct
from ...mixture.components import search_cover
from ...mixture.entries import BOOLEAN
from ..events import Events
from .pricer import Pricer


class _Spread(NamedTuple):
    """Values on half-spaces. A price inside the walls is at most (their sum - base) << shift."""

    values: Int64s
    base: int
    shift: int

    def floor(self, price: int) -> int:
        """What the sum reaches just in the cells inside the walls that may reach ``price``."""
        return self.base - (-max(price, 0) >> self.shift)


class AdditiveComponents:
    """The ``Components`` of single events and of intervals, with or without walls."""

    entries = BOOLEAN

    def __init__(self, events: Events, pricer: Pricer) -> None:
        self._events, self.pricer = events, pricer

    def _spread(self, values: Int64s) -> _Spread:
        """Each wall is worth more than all the observations, so no cell outside one competes.

        Values that would overflow lose their last bits. They are rounded up, so that no cell is
        missed, and the true prices then decide.
        """
        events, walls = self._events, len(self._events.walls)
        if events.is_single:
            return _Spread(values, 0, 0)
        shift = max(0, ((int(values.sum()) + len(values)) * 4 * (walls + 1)).bit_length() - 61)
        spread, base = events.observations.spread(-(-values >> shift), len(events.y))
        # A power of two seldom changes between rounds, so a pricer can reuse its earlier work.
        worth = 1 << int(spread.sum()).bit_length()
        spread[events.of_walls] = worth
        return _Spread(spread, base + walls * worth, shift)

    def _components(self, positive: Flags, values: Int64s, floor: int) -> Flags:
        found = np.ascontiguousarray(self._events.component(positive))
        if self._events.is_single:
            return found
        # Cells on either side of an interval that they fail can have one component.
        found = found[np.sort(distinct(np.packbits(found, axis=1)))]
        return found[np.einsum("ji,i->j", found, values) >= floor]

    def cover(self) -> Flags:
        return (
            far_cells(self._events.y)
            if self._events.is_single
            else search_cover(self, len(self._events))
        )

    def improving(self, values: Int64s, floor: int) -> Flags:
        spread = self._spread(values)
        positive = self.pricer.improving(spread.values, spread.floor(floor))
        found = self._components(positive, values, floor)
        return self.reaching(values, floor) if len(positive) and not len(found) else found

    def reaching(self, values: Int64s, floor: int) -> Flags:
        spread = self._spread(values)
        return self._components(
            self.pricer.reaching(spread.values, spread.floor(floor)), values, floor
        )

    def highest(self, values: Int64s) -> int:
        spread = self._spread(values)
        coarse = self.pricer.highest(spread.values) - spread.base
        if not spread.shift:
            return coarse
        # Rounding added less than one coarse unit for each observation.
        return int((self.reaching(values, (coarse - len(values)) << spread.shift) @ values).max())

    def ceiling(self, values: Int64s, low: int, seconds: float) -> int:
        spread = self._spread(values)
        found = self.pricer.ceiling(spread.values, spread.floor(low), seconds)
        return min((found - spread.base) << spread.shift, int(values.sum()))

    def key(self, component: Flags) -> bytes:
        events = self._events
        return np.packbits(events.held(component) if events.is_single else component).tobytes()


def far_cells(y: Flags) -> Flags:
    """Far along eta_1 in either direction, every single event of one response is satisfied."""
    return np.array([component for component in (y, ~y) if component.any()])
