"""Cells priced by climbing, and by branch and bound.

A *climb* is a local search, which moves a point along lines to ever better cells. A *complete*
search is branch and bound, and misses no cell that reaches its floor. A *bold* search is the same
but drops regions on a guess, so it is quicker and proves nothing. Costs are counted in *tests* of
a hyperplane against a box.

The searches know a cell by its *value* under an *objective*, which is a list of gains or a tally.
Its price is that value plus a *base* that is the same for all cells. So a floor on prices becomes
``floor - base`` wherever it is handed on with an objective.
"""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ... import work
from ...exact.arrays import Doubles, Flags, Int64s
from ...geometry.search.climbing import Terrain, climb
from ...geometry.search.cube import cells_at
from ...geometry.search.effort import WORTH_SHARING
from ...geometry.search.goals import PEAKS, Found, Goal
from ...geometry.search.signs import off_inputs, on_inputs, packed, unpacked
from ...geometry.search.sweep import distinct
from ..half_spaces import Sided
from .pricer import ENTERING, evenly

Objective = TypeVar("Objective")

#: The climbs that start together, how many of them start at random and not from a known cell, and
#: the line searches of each for every dimension.
CLIMBS = 96
ANYWHERE = 8
STEPS = 4
#: Long climbs are shared among workers in this many parts.
PARTS = 4
#: A round looks no further once it has this many cells.
PLENTY = ENTERING // 4
#: Sorting a crossing in a climb takes about as long as this many tests on boxes.
TESTS_A_CROSSING = 5
#: The nearby hyperplanes that a climb looks at. The rounds take these in turn.
NEAR = (64, 256, 1024)
#: The ``Goal.boldness`` of a bold search, for each dimension. It makes that search cost about a
#: tenth of a complete one.
BOLDNESS = 0.05
#: A complete search is within reach if a bold one takes fewer tests than this.
MODERATE = 2**28
#: A search that goes on from a complete one is expected to cost less than it by this factor.
RESUMED = 20
#: This many of the best cells are remembered, and as many more as have ``POOL`` signs in all.
FEWEST = 600
POOL = 2**21
#: Each trial of a ceiling keeps this part of the distance between the best known price and the
#: last proven ceiling. The cost of a trial rises steeply as that distance falls.
KEPT = 0.7
#: No value of a cell is larger in magnitude.
_ANY = 2**62


class _CompleteSearch(NamedTuple):
    """What a complete search found: every cell whose price under ``values`` reaches ``floor``."""

    values: Int64s
    floor: int
    positive: Flags


def _climbed(hyperplanes: Doubles, *how: Any) -> tuple[Flags, Doubles]:
    """One task: the cells in which some climbs end, and their points."""
    return cells_at(hyperplanes, climb(*how))


class BranchingPricer(ABC, Generic[Objective]):
    """Finds good cells by the cheapest means that works, and proves the rest poor by a search.

    A complete search is wasted while better cells are easy to find, so it comes last: after climbs
    from the cells found so far, and after a bold search that drops regions on a guess. It lists the
    cells down to a little below its floor. While the values change little, that list answers later
    questions too.
    """

    def __init__(self, events: Sided, search: Any) -> None:
        self._events = events
        self._space = events.space
        self.search = search
        self._rng = np.random.default_rng(0)
        self._last_complete: _CompleteSearch | None = None
        self._near = itertools.cycle(NEAR)
        #: A point of each cell that has been found, under its packed positive hyperplanes.
        self._pool: dict[bytes, Doubles] = {}
        #: The cost of the climbs since the last search, less the cost of that, in tests.
        self._credit = 0
        #: Whether the last bold search found few cells, at a moderate cost.
        self._nearly_done = False
        #: Whether ``improving`` proves that there is no cell, when it finds none. Only a rough fit,
        #: which claims nothing, turns this off.
        self.thorough = True
        #: Whether a pricer that is not thorough makes no search at all, and only climbs.
        self.only_climbs = False

    @abstractmethod
    def _objective(self, values: Int64s) -> tuple[Objective, int]:
        """What the search maximises, and the base that makes a cell's value its price."""

    @abstractmethod
    def _values(self, positive: Flags, objective: Objective) -> Int64s:
        """The values of cells, from their signs on the distinct hyperplanes."""

    @abstractmethod
    def _margins(self, values: Int64s, floor: int) -> tuple[int, int]:
        """How far below the floor to list, and how far above it a cell ends the listing."""

    @abstractmethod
    def _rise(self, old: Int64s, new: Int64s, below: int) -> int:
        """A number r such that every price less than ``below`` is now less than ``below`` + r."""

    @abstractmethod
    def _terrain(self, objective: Objective) -> tuple[Doubles, Terrain]:
        """The forms that climbs cross, and how a cell's value changes as they do."""

    def _resumes(self) -> bool:
        """Whether a complete search goes on from the regions at which the last one ended."""
        return False

    def improving(self, values: Int64s, floor: int) -> Flags:
        objective, base = self._objective(values)

        # Try the last complete search's list, then guesses, and only then a new complete search.
        positive = self._listed(values, floor)
        if positive is None:
            positive = self._guessed(objective, floor - base)
            if self.thorough and not len(positive):
                found = self._complete(values, floor, stop_above=True)
                positive = self._improved(objective, found, floor - base)

        # Offer an even choice of the distinct cells that reach the floor.
        value = self._values(positive, objective)
        good = np.flatnonzero(value >= floor - base)
        good = good[distinct(np.packbits(positive[good], axis=1))]
        ranked = good[np.argsort(-value[good], kind="stable")]
        return on_inputs(self._space, positive[evenly(ranked, ENTERING)])

    def reaching(self, values: Int64s, floor: int) -> Flags:
        objective, base = self._objective(values)
        positive = self._listed(values, floor)
        if positive is None:
            positive = self._complete(values, floor, stop_above=False).positive
        reaches = self._values(positive, objective) >= floor - base
        if not reaches.all():  # The list can be too large to copy lightly.
            positive = positive[reaches]
        return on_inputs(self._space, positive)

    def highest(self, values: Int64s) -> int:
        objective, base = self._objective(values)
        best = -1
        while True:
            better = self.improving(values, best + 1)
            if not len(better):
                return best
            best = base + int(self._values(off_inputs(self._space, better), objective).max())

    def ceiling(self, values: Int64s, low: int, seconds: float) -> int:
        total = low  # The caller's ``low`` stands for the total weight N.
        high = self._most(values)

        # A trial becomes ``high`` if it is proven, and becomes ``low`` if some price passes it.
        # So ``high`` is a proven ceiling at whatever moment time runs out.
        with work.at_most(seconds):
            low = max(low, self.climbed_to(values))
            # It is enough to know the gap to a hundredth of itself, or to a billionth of N.
            while high - low > max((low - total) // 100, total // 10**9, len(values)):
                trial = low + int((high - low) * KEPT)
                if self.bounds(values, trial):
                    high = trial
                else:
                    low = trial
        return high

    def _most(self, values: Int64s) -> int:
        """A number that plainly no price passes."""
        return int(values.sum())

    def bounds(self, values: Int64s, ceiling: int) -> bool:
        """Whether no price passes ``ceiling``. The higher that is, the quicker the answer."""
        objective, base = self._objective(values)
        positive = self._listed(values, ceiling + 1)
        if positive is None:
            positive = self.search.cells(objective, ceiling + 1 - base, Goal(excess=0)).positive
        return not (self._values(positive, objective) > ceiling - base).any()

    def climbed_to(self, values: Int64s) -> int:
        """A price that some cell has, and that is high if a short search finds a high one."""
        objective, base = self._objective(values)
        found = self._guessed(objective, -_ANY)
        return base + int(self._values(found, objective).max(initial=-base))

    def remember(self, positive: Flags) -> None:
        """Let climbs start from those of these sign vectors that are cells."""
        rows = off_inputs(self._space, positive)
        for name, signs in zip(packed(rows), rows, strict=True):
            if (point := self.search.frame.point_of(signs)) is not None:
                self._pool[name] = point

    def _listed(self, values: Int64s, floor: int) -> Flags | None:
        """The last complete search's cells, if all that now reach ``floor`` are among them."""
        last = self._last_complete
        if last is None:
            return None
        # A cell that was left out had a price below last.floor, and so is below last.floor + rise.
        rise = self._rise(last.values, values, last.floor)
        return last.positive if floor - rise >= last.floor else None

    def _complete(self, values: Int64s, floor: int, stop_above: bool) -> Found:
        """All cells that reach the floor, or with ``stop_above`` perhaps only some of them."""
        objective, base = self._objective(values)
        margin, excess = self._margins(values, floor)
        # The search counts its excess from the lowered floor, so the margin is added back. Then a
        # search that stops early has a cell that reaches the true floor.
        goal = Goal(excess=margin + excess if stop_above else None)
        found = self.search.cells(objective, floor - margin - base, goal, self._pool)
        if found.complete:
            self._last_complete = _CompleteSearch(values.copy(), floor - margin, found.positive)
        return found

    def _guessed(self, objective: Objective, floor: int) -> Flags:
        """Cells that reach the floor: known ones, and those found by climbs and by a search.

        A search that is not the last resort waits until the climbs have cost as much as it.
        """
        starts, found = self._best_known(objective, floor)

        # Climb from known cells and from a few random points, at most once for each size in NEAR.
        # A point is written (x t, t), so its last coordinate must be positive.
        for _ in range(len(NEAR)):
            chosen = starts[self._rng.permutation(len(starts))[: CLIMBS - ANYWHERE]]
            anywhere = self._rng.standard_normal((CLIMBS - len(chosen), starts.shape[1]))
            anywhere[:, -1] = np.abs(anywhere[:, -1])
            found = np.vstack([found, self._climb(objective, np.vstack([chosen, anywhere]), floor)])
            if len(found) >= PLENTY:
                return found
            if self._credit >= 0 or self.only_climbs:
                break
        if self.only_climbs or (len(found) and self._credit < 0):
            return found

        return np.vstack([found, self._searched(objective, floor)])

    def _searched(self, objective: Objective, floor: int) -> Flags:
        """Cells that reach the floor, by a search whose cost is charged against the climbs to come.

        The search is bold at first. Once bold searches find few cells, a complete one is better if
        the next can go on from it, since none of its work is then lost.
        """
        effort = self.search.effort
        before = effort.tests
        if self.thorough and self._nearly_done and self._resumes():
            found = self.search.cells(objective, floor, Goal(excess=0))
            self._credit = (before - effort.tests) // RESUMED
        else:
            bold = Goal(excess=0, complete=False, boldness=BOLDNESS * self._space.dim)
            found = self.search.cells(objective, floor, bold)
            self._credit = before - effort.tests
            self._nearly_done = len(found.positive) < PEAKS and effort.tests - before < MODERATE
        return self._improved(objective, found, floor)

    def _best_known(self, objective: Objective, floor: int) -> tuple[Doubles, Flags]:
        """Points of the best known cells, and the cells that reach the floor. Forgets the worst."""
        names = list(self._pool)
        positive = unpacked(names, len(self._space.rows))
        value = self._values(positive, objective)
        kept = np.argsort(-value, kind="stable")[: FEWEST + POOL // len(self._space.rows)]
        self._pool = {names[k]: self._pool[names[k]] for k in kept}
        # The working set's cells are priced near the floor, so they are among the best known.
        points = np.array(list(self._pool.values())[: FEWEST // 2])
        return points.reshape(-1, self._space.dim + 1), positive[value >= floor]

    def _improved(self, objective: Objective, found: Found, floor: int) -> Flags:
        """The cells of a search that reach the floor, and the ones that climbs from them end in."""
        self._pool.update(zip(packed(found.positive), found.points, strict=True))
        good = np.flatnonzero(self._values(found.positive, objective) >= floor)
        if not len(good):
            return found.positive[good]
        climbed = self._climb(objective, found.points[evenly(good, CLIMBS)], floor)
        return np.vstack([found.positive[good], climbed])

    def _climb(self, objective: Objective, starts: Doubles, floor: int) -> Flags:
        """The cells that reach the floor, among those that climbs from some points end in."""
        work.check_time()
        forms, terrain = self._terrain(objective)
        steps = STEPS * self._space.dim
        near = min(next(self._near), len(forms))

        # Count the cost, which also decides whether workers are worth starting.
        tests = len(starts) * (near * steps + len(forms)) * TESTS_A_CROSSING
        self._credit += tests
        effort, frame = self.search.effort, self.search.frame
        effort.climbed += tests
        shared = effort.has_workers and tests >= WORTH_SHARING

        # Climb, and remember every cell in which a climb ends.
        parts = np.array_split(starts, min(len(starts), PARTS) if shared else 1)
        tasks = [
            (frame.floats, forms, terrain, part, near, steps, rng)
            for part, rng in zip(parts, self._rng.spawn(len(parts)), strict=True)
        ]
        ends = work.spread(_climbed, tasks, "climbing", "processes")
        positive, points = map(np.vstack, zip(*ends, strict=True))
        self._pool.update(zip(packed(positive), points, strict=True))
        return positive[self._values(positive, objective) >= floor]
