"""Cells as the components of a mixture, where a price is a sum over the half-spaces."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...exact.arrays import Flags, Int64s
from ...geometry.search.sweep import distinct
from ...mixture.components import search_cover
from ...mixture.entries import BOOLEAN
from ..events import Events
from .pricer import Pricer


def _shifted_up(number: Any, bits: int) -> Any:
    """A number, or an array of them, divided by 2^bits and rounded up."""
    return -(-number >> bits)


class _Spread(NamedTuple):
    """The observations' values, moved onto the half-spaces so that a pricer can add them up.

    If a cell inside the walls has the sum S of ``values``, its price is at most
    (S - base) * 2^shift. The two are equal if ``shift`` is 0.
    """

    values: Int64s
    base: int
    shift: int

    def floor(self, price: int) -> int:
        """The sum that every cell inside the walls reaches if its price reaches ``price``.

        No cell outside the walls reaches it.
        """
        return self.base + int(_shifted_up(max(price, 0), self.shift))


class AdditiveComponents:
    """The ``Components`` of single events and of intervals, with or without walls."""

    entries = BOOLEAN

    def __init__(self, events: Events, pricer: Pricer) -> None:
        self._events, self.pricer = events, pricer

    def _spread(self, values: Int64s) -> _Spread:
        """Move the values onto the half-spaces, and give each wall a value too.

        Each wall is worth more than all the observations, so no cell outside one competes.
        Values that would overflow lose their last bits. They are rounded up, so that no cell is
        missed, and the true prices then decide.
        """
        events = self._events
        if events.is_single:
            return _Spread(values, 0, 0)

        # An observation has at most two half-spaces, and a wall is worth at most twice their sum.
        n_walls = len(events.walls)
        greatest_sum = (int(values.sum()) + len(values)) * 4 * (n_walls + 1)
        shift = max(0, greatest_sum.bit_length() - 61)
        spread, base = events.observations.spread(_shifted_up(values, shift), len(events.y))

        # A wall is worth the least power of two above the sum of all other values. That seldom
        # changes between rounds, so a pricer can reuse its earlier work.
        worth = 1 << int(spread.sum()).bit_length()
        spread[events.of_walls] = worth
        return _Spread(spread, base + n_walls * worth, shift)

    def _components(self, positive: Flags, values: Int64s, floor: int) -> Flags:
        """The distinct components of some cells, if their true prices reach the floor."""
        found = np.ascontiguousarray(self._events.component(positive))
        if self._events.is_single:
            return found
        # Cells on either side of an interval that they fail can have one component.
        found = found[np.sort(distinct(np.packbits(found, axis=1)))]
        return found[np.einsum("ji,i->j", found, values) >= floor]

    def cover(self) -> Flags:
        if self._events.is_single:
            return far_cells(self._events.y)
        return search_cover(self, len(self._events))

    def improving(self, values: Int64s, floor: int) -> Flags:
        spread = self._spread(values)
        positive = self.pricer.improving(spread.values, spread.floor(floor))
        found = self._components(positive, values, floor)
        if len(positive) and not len(found):
            # Those cells reached the floor only by rounding, but others may truly reach it.
            return self.reaching(values, floor)
        return found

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
        near = self.reaching(values, (coarse - len(values)) << spread.shift)
        return int((near @ values).max())

    def ceiling(self, values: Int64s, low: int, seconds: float) -> int:
        spread = self._spread(values)
        found = self.pricer.ceiling(spread.values, spread.floor(low), seconds)
        return min((found - spread.base) << spread.shift, int(values.sum()))

    def key(self, component: Flags) -> bytes:
        events = self._events
        return np.packbits(events.held(component) if events.is_single else component).tobytes()


def far_cells(y: Flags) -> Flags:
    """The components of the cells that lie far along eta_1, in either direction.

    One satisfies every single event with y = 1 and the other every one with y = 0, so between them
    they leave none out.
    """
    return np.array([component for component in (y, ~y) if component.any()])
