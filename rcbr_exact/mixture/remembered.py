"""A search that keeps its last list of components, and answers from it while that is complete.

The exact stage asks many times for the components that are priced near N, under values that hardly
differ. In a long panel there are thousands of them, and each costs a pass over all the rows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..exact.arrays import Int64s
from .components import Components, Listed
from .entries import Grades

#: A list reaches below the floor that was asked for by 2^-MARGIN_BITS of it.
MARGIN_BITS = 30


class _List(NamedTuple):
    """All the components whose price under ``values`` reaches ``floor``."""

    values: Int64s
    floor: int
    components: Listed


class Remembered:
    """The same ``Components`` as ``source``, with fewer searches."""

    def __init__(self, source: Components) -> None:
        self._source = source
        self._last: _List | None = None
        self.entries = source.entries

    def _listed(self, values: Int64s, floor: int) -> Listed | None:
        """The last list, if it has every component that now reaches ``floor``."""
        last = self._last
        if last is None:
            return None
        # A component that was left out had a price below last.floor. It takes one value of each
        # event, so its price has risen by at most the sum of each event's greatest rise.
        rise = int(self.entries.tops(np.maximum(values - last.values, 0)).sum())
        return last.components if last.floor + rise <= floor else None

    def reaching(self, values: Int64s, floor: int) -> Grades:
        listed = self._listed(values, floor)
        if listed is None:
            lower = floor - (abs(floor) >> MARGIN_BITS)
            listed = Listed(self._source.reaching(values, lower), entries=self.entries)
            self._last = _List(values.copy(), lower, listed)
        return listed.reaching(values, floor)

    def improving(self, values: Int64s, floor: int) -> Grades:
        return (self._listed(values, floor) or self._source).improving(values, floor)

    def cover(self) -> Grades:
        return self._source.cover()

    def highest(self, values: Int64s) -> int:
        return self._source.highest(values)

    def ceiling(self, values: Int64s, low: int, seconds: float) -> int:
        return self._source.ceiling(values, low, seconds)

    def key(self, component: Grades) -> bytes:
        return self._source.key(component)
