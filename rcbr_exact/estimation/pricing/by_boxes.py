"""Cells priced by climbing and by boxes."""

from __future__ import annotations

import itertools
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ... import work
from ...exact.arrays import Doubles, Flags, Int64s
from ...geometry.search.boxes.branching import Goal
from ...geometry.search.boxes.climbing import climb
from ...geometry.search.boxes.leaves import packed, unpacked
from ...geometry.search.boxes.search import BoxSearch, Found
from ...geometry.search.boxes.ties import on_inputs, on_rows
from ...geometry.search.sweep import distinct
from ..half_spaces import Sided
from .pricer import ENTERING, evenly

#: The climbs that start together, how many of them start at random and not from a known cell, and
#: the line searches of each for every dimension.
CLIMBS = 96
ANYWHERE = 8
STEPS = 4
#: A round looks no further once it has this many cells.
PLENTY = ENTERING // 4
#: Sorting a crossing in a climb takes about as long as this many tests on boxes.
TESTS_A_CROSSING = 5
#: The nearby hyperplanes that a climb looks at. The rounds take these in turn.
NEAR = (64, 256, 1024)
#: The ``Goal.boldness`` of a bold search, for each dimension. It makes that search cost about a
#: tenth of a complete one.
BOLDNESS = 0.05
#: A complete search goes below its floor by this part of the least positive value. It gives up
#: listing when a cell passes the floor by ``EXCESS`` such values, since then very many may.
MARGIN = 0.25
EXCESS = 2
#: The best cells that are remembered, and the signs that further ones may have in all.
FEWEST = 600
POOL = 2**21
#: Each trial of a ceiling keeps this part of the distance between the best known price and the
#: last proven ceiling. The cost of a trial rises steeply as that distance falls.
KEPT = 0.7
#: No value of a cell is larger in magnitude.
_ANY = 2**62


class _Listing(NamedTuple):
    """Every cell whose price under ``values`` reaches ``floor``, by its positive hyperplanes."""

    values: Int64s
    floor: int
    positive: Flags


class BoxPricer:
    """Finds good cells by the cheapest means that works, and proves the rest poor by boxes.

    A complete search is wasted while better cells are easy to find, so it comes last: after climbs
    from the cells found so far, and after a bold search that drops boxes on a guess. It lists the
    cells down to a little below its floor. No price rises by more than the sum of the increases in
    the values, so while that sum stays within the margin the list answers later questions too.
    """

    def __init__(self, events: Sided) -> None:
        self._events, self._space = events, events.space
        self.search = BoxSearch(events.space)
        self._rng = np.random.default_rng(0)
        self._listing: _Listing | None = None
        self._near = itertools.cycle(NEAR)
        #: A point of each cell that has been found, under its packed positive hyperplanes.
        self._pool: dict[bytes, Doubles] = {}
        #: The cost of the climbs since the last bold search, less the cost of that, in tests.
        self._credit = 0

    def improving(self, values: Int64s, floor: int) -> Flags:
        gain, base = self._gains(values)
        positive = self._listed(values, floor)
        if positive is None:
            positive = self._guessed(gain, floor - base)
            if not len(positive):
                found = self._complete(values, floor, stop_above=True)
                positive = self._improved(gain, found, floor - base)
        positive = positive[distinct(np.packbits(positive, axis=1))]
        value = _values(positive, gain)
        ranked = np.argsort(-value, kind="stable")[: np.count_nonzero(value >= floor - base)]
        return on_inputs(self._space, positive[evenly(ranked, ENTERING)])

    def reaching(self, values: Int64s, floor: int) -> Flags:
        gain, base = self._gains(values)
        positive = self._listed(values, floor)
        if positive is None:
            positive = self._complete(values, floor, stop_above=False).positive
        return on_inputs(self._space, positive[_values(positive, gain) >= floor - base])

    def highest(self, values: Int64s) -> int:
        best = -1
        while len(better := self.improving(values, best + 1)):
            best = int(_values(self._events.held(better), values).max())
        return best

    def ceiling(self, values: Int64s, low: int, seconds: float) -> int:
        total, high = low, int(values.sum())
        with suppress(work.OutOfTime), work.within(seconds):
            low = max(low, self.climbed_to(values))
            # It is enough to know the gap to a hundredth of itself, or to a billionth of N.
            while high - low > max((low - total) // 100, total // 10**9, len(values)):
                trial = low + int((high - low) * KEPT)
                low, high = (low, trial) if self.bounds(values, trial) else (trial, high)
        work.check_time()  # a limit set further out is not ours to swallow
        return high

    def bounds(self, values: Int64s, ceiling: int) -> bool:
        """Whether no price passes ``ceiling``. The higher that is, the quicker the answer."""
        gain, base = self._gains(values)
        positive = self._listed(values, ceiling + 1)
        if positive is None:
            positive = self.search.cells(gain, ceiling + 1 - base, Goal(excess=0)).positive
        return not (_values(positive, gain) > ceiling - base).any()

    def climbed_to(self, values: Int64s) -> int:
        """A price that some cell has, and that is high if a short search finds a high one."""
        gain, base = self._gains(values)
        return base + int(_values(self._guessed(gain, -_ANY), gain).max(initial=-base))

    def _gains(self, values: Int64s) -> tuple[Int64s, int]:
        """Gains on the distinct hyperplanes, and a base, that sum over a cell to its price."""
        gain, base = self._events.gains(values)
        gain, besides = on_rows(self._space, gain)
        return gain, base + besides

    def _listed(self, values: Int64s, floor: int) -> Flags | None:
        """The last complete search's cells, if all that now reach ``floor`` are among them."""
        if self._listing is None:
            return None
        rise = int(np.maximum(values - self._listing.values, 0).sum())
        return self._listing.positive if floor - rise >= self._listing.floor else None

    def _complete(self, values: Int64s, floor: int, stop_above: bool) -> Found:
        """All cells that reach the floor, or with ``stop_above`` perhaps only some of them."""
        gain, base = self._gains(values)
        # With a margin below every value, the list gains no cell merely by giving up a row.
        least = int(values[values > 0].min(initial=values.max(initial=0)))
        margin = int(least * MARGIN)
        goal = Goal(excess=margin + int(least * EXCESS) if stop_above else None)
        found = self.search.cells(gain, floor - margin - base, goal, self._pool)
        if found.complete:
            self._listing = _Listing(values.copy(), floor - margin, found.positive)
        return found

    def _guessed(self, gain: Int64s, floor: int) -> Flags:
        """Cells that reach the floor: known ones, and those found by climbs and by a bold search.

        A bold search that is not the last resort waits until the climbs have cost as much as it.
        """
        starts, found = self._best_known(gain, floor)
        for _ in NEAR:
            chosen = starts[self._rng.permutation(len(starts))[: CLIMBS - ANYWHERE]]
            anywhere = self._rng.standard_normal((CLIMBS - len(chosen), starts.shape[1]))
            anywhere[:, -1] = np.abs(anywhere[:, -1])
            found = np.vstack([found, self._climb(gain, np.vstack([chosen, anywhere]), floor)])
            if len(found) >= PLENTY:
                return found
            if self._credit >= 0:
                break
        if len(found) and self._credit < 0:
            return found
        before = self.search.effort.tests
        bold = Goal(excess=0, complete=False, boldness=BOLDNESS * self._space.dim)
        found = np.vstack(
            [found, self._improved(gain, self.search.cells(gain, floor, bold), floor)]
        )
        self._credit = before - self.search.effort.tests
        return found

    def _best_known(self, gain: Int64s, floor: int) -> tuple[Doubles, Flags]:
        """Points of the best known cells, and the cells that reach the floor. Forgets the worst."""
        names = list(self._pool)
        positive = unpacked(names, len(gain))
        value = _values(positive, gain)
        kept = np.argsort(-value, kind="stable")[: FEWEST + POOL // len(gain)]
        self._pool = {names[k]: self._pool[names[k]] for k in kept}
        # The working set's cells are priced near the floor, so they are among the best known.
        points = np.array(list(self._pool.values())[: FEWEST // 2])
        return points.reshape(-1, self._space.dim + 1), positive[value >= floor]

    def _improved(self, gain: Int64s, found: Found, floor: int) -> Flags:
        """The cells of a search that reach the floor, and the ones that climbs from them end in."""
        self._pool.update(zip(packed(found.positive), found.points, strict=True))
        good = np.flatnonzero(_values(found.positive, gain) >= floor)
        if not len(good):
            return found.positive[good]
        climbed = self._climb(gain, found.points[evenly(good, CLIMBS)], floor)
        return np.vstack([found.positive[good], climbed])

    def _climb(self, gain: Int64s, starts: Doubles, floor: int) -> Flags:
        """The cells that reach the floor, among those that climbs from some points end in."""
        work.check_time()
        frame, steps = self.search.frame, STEPS * self._space.dim
        near = min(next(self._near), len(gain))
        ends = climb(frame.floats, gain.astype(float), starts, near, steps, self._rng)
        self._credit += len(starts) * (near * steps + len(gain)) * TESTS_A_CROSSING
        positive, points = frame.cells_at(ends)
        self._pool.update(zip(packed(positive), points, strict=True))
        return positive[_values(positive, gain) >= floor]


def _values(flags: Flags, gain: Int64s) -> Int64s:
    return np.einsum("ij,j->i", flags, gain)
