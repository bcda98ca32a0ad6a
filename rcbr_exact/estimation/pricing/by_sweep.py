"""Cells priced along the tracks of a sweep.

A *track* is a line of the arrangement, pushed off its hyperplanes so that it runs through cells.
Every maximal cell is on a track or is one of the sweep's few *corners*, as ``search/sweep.py``
shows. ``Sweep.cells`` looks at the corners on every call, so only tracks are ever passed over.
"""

from __future__ import annotations

import numpy as np

from ...exact.arrays import Flags, Indices, Int64s
from ...geometry.search.cube import MAX_DIM
from ...geometry.search.sweep import Sweep
from ..half_spaces import Sided
from .by_boxes import BoxPricer
from .pricer import ENTERING, evenly

#: The ceiling of a track that has not been priced. No price reaches it, and it cannot overflow.
UNKNOWN = 2**62
#: A round looks first at about this many crossings, and at no fewer tracks than ``TRACKS``. It
#: looks no further once a tenth as many tracks hold a cell that reaches the floor.
CROSSINGS = 2**19
TRACKS = 100
#: The stretches of a track that may each offer a cell.
PIECES = 8
#: 2^32 over the golden ratio. Its multiples, modulo 2^32, are spread as evenly as any can be.
_GOLDEN = 2654435761


class SweepPricer:
    """Prices cells along tracks, and clears whole tracks by a bound where it can.

    When the values change, no price rises by more than the sum of their increases. So a track's
    last best price plus those sums is a ceiling, and a track whose ceiling is below the floor
    need not be looked at. Of the others, those that were best last time are tried first.
    """

    def __init__(self, events: Sided) -> None:
        self._events = events
        self._sweep = Sweep(events.space, events.marked)
        count = self._sweep.n_tracks
        self._ceiling = np.full(count, UNKNOWN)
        # This is each track's best price when it was last priced, which decides the order of trial.
        # Tracks not yet priced get negative numbers, so they come last, and evenly spread.
        self._last = -1 - (np.arange(count) * _GOLDEN) % 2**32
        self._values = np.zeros(len(events.y), dtype=np.int64)
        self._batch = max(TRACKS, CROSSINGS // len(events.y))

    def _move_to(self, values: Int64s) -> tuple[Int64s, int]:
        """Raise the ceilings. Returns gains and a base whose sum over a cell is its price."""
        rise = np.maximum(values - self._values, 0).sum()
        # Add the rise, but stop at ``UNKNOWN``. In this order the sum cannot overflow.
        self._ceiling = np.minimum(self._ceiling, UNKNOWN - rise) + rise
        self._values = values
        return self._events.gains(values)

    def _high(self, tracks: Indices, gain: Int64s, base: int, floor: int) -> Indices:
        """Price some tracks afresh, and give those on which a cell reaches the floor."""
        best = self._ceiling[tracks] = self._last[tracks] = self._sweep.best(gain, tracks) + base
        return tracks[best >= floor]

    def improving(self, values: Int64s, floor: int) -> Flags:
        gain, base = self._move_to(values)

        # Price the tracks that may reach the floor, in growing batches, until enough of them do.
        waiting = np.flatnonzero(self._ceiling >= floor)
        waiting = waiting[np.argsort(-self._last[waiting], kind="stable")]
        high, batch = waiting[:0], self._batch
        while len(waiting) and len(high) < TRACKS // 10:
            high = np.append(high, self._high(waiting[:batch], gain, base, floor))
            waiting, batch = waiting[batch:], 3 * batch

        # Take cells from an even choice of those tracks.
        high = high[np.argsort(-self._last[high], kind="stable")]
        positive, value = self._sweep.cells(gain, evenly(high, TRACKS), floor - base, PIECES)
        return positive[evenly(np.argsort(-value, kind="stable"), ENTERING)]

    def reaching(self, values: Int64s, floor: int) -> Flags:
        gain, base = self._move_to(values)
        high = self._high(np.flatnonzero(self._ceiling >= floor), gain, base, floor)
        return self._sweep.cells(gain, high, floor - base)[0]

    def highest(self, values: Int64s) -> int:
        gain, base = self._move_to(values)
        self._high(np.arange(self._sweep.n_tracks), gain, base, 0)
        return int(np.append(self._ceiling, self._sweep.corners @ gain + base).max())

    def ceiling(self, values: Int64s, low: int, seconds: float) -> int:
        """A sweep proves nothing until it ends, so boxes take this on if they can."""
        if self._events.space.dim > MAX_DIM:
            return int(values.sum())
        return BoxPricer(self._events).ceiling(values, low, seconds)
