"""The search by cuts from start to end: share out the regions, and read cells off the leaves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .... import work
from ....exact.arrays import Doubles, Flags
from ....memory import available_memory
from ...flats import Flat
from ..cube import Cube
from ..effort import Effort, require_room
from ..goals import PEAKS, Found, Goal
from ..queue import dealt
from ..signs import packed_width
from ..sweep import distinct
from ..tally import Groups, Tally
from .branching import ConeCutter, ConeHarvest, descend
from .cones import Cones, starts_of
from .forms import Forms
from .regions import Regions
from .store import MOST_BYTES, Stored, reopen

#: Looking up this many places of stored regions counts as one test.
PLACES_A_TEST = 4


def _explore(
    cutter: ConeCutter, finest: float, regions: list[Regions], tests: int
) -> tuple[list[Regions], ConeHarvest]:
    """One task: some subtrees, until its tests are used up. It changes none of its arguments."""
    harvest = ConeHarvest(finest)
    waiting = descend(cutter, regions, harvest, tests)
    if harvest.stored:
        harvest.stored = [Stored.joined(harvest.stored)]
    return waiting, harvest


def _fits(store: list[Stored]) -> bool:
    """Whether a store is within its cap, and leaves room for copies of its parts."""
    size = sum(batch.n_bytes for batch in store)
    # So little is not worth asking the system about.
    return size <= MOST_BYTES // 16 or size <= min(MOST_BYTES, available_memory() // 2)


class CutSearch:
    """Searches an essential arrangement of dimension 2 or more. Sign vectors are on ``space.rows``.

    Args:
        space: The arrangement.
        effort: Where to count the work.
        recurring: Groups that will be searched under many tables. A complete search of these stores
            its regions, and the next search goes on from them (``store.py``).

    Attributes:
        frame: The coordinates of all points.
        effort: The work of all searches so far. One that passes its budget raises ``OverBudget``.
    """

    def __init__(
        self, space: Flat, effort: Effort | None = None, recurring: Groups | None = None
    ) -> None:
        self.frame, self.effort = Cube(space), effort or Effort()
        self._forms = Forms(space, self.frame)
        self._recurring = recurring
        self._store: list[Stored] = []

    @property
    def can_store(self) -> bool:
        """Whether there are recurring groups, and their regions have never outgrown the memory."""
        return self._recurring is not None

    def cells(
        self, tally: Tally, floor: int, goal: Goal, known: Mapping[bytes, Doubles] | None = None
    ) -> Found:
        """The cells of value ``floor`` or more, or some of them if the goal allows that.

        Of cells that differ only where it no longer ``matters``, one may stand for the others.
        ``known`` is not used. It is accepted so that boxes and cuts can be called alike.
        """
        harvest = self._subdivide(tally, floor, goal)

        # If any region may have been given up, the answer is the cells of the centres that passed.
        # Their values were found in floats, so they are worked out again exactly.
        if harvest.points or not goal.complete:
            positive, points = self._peaks(harvest)
            reach = tally.values(positive) >= floor + (goal.excess or 0)
            if reach.any() or not goal.complete:
                return Found(positive[reach], points[reach], complete=False)
            # Rounding made some centres look better than they are. Search with no shortcut.
            return self.cells(tally, floor, replace(goal, excess=None))

        # Otherwise every cell that reaches the floor meets a leaf. Several leaves may give the same
        # cell. Signs are held packed until those repeats are gone.
        n = tally.groups.n
        found = [(np.empty((0, packed_width(n)), np.uint8), np.empty((0, self.frame.dim + 1)))]
        for done, cones in enumerate(harvest.leaves):
            work.report("confirming cells", done, len(harvest.leaves))
            positive, points = self._inside(cones)
            found.append((np.packbits(positive, axis=1), points))
        bits, points = map(np.concatenate, zip(*found, strict=True))
        first = distinct(bits)
        positive = np.unpackbits(bits[first], axis=1, count=n).view(bool)
        return Found(positive, points[first], complete=True)

    def _subdivide(self, tally: Tally, floor: int, goal: Goal) -> ConeHarvest:
        """Cut until no region waits, or until plenty of centres have passed the floor.

        The work goes in rounds of tasks. A task returns the regions that it has not finished, and
        changes nothing else, so one that is lost with its worker can be run again.
        """
        stores = goal.complete and tally.groups is self._recurring
        cutter = ConeCutter(self._forms, tally, floor, goal, stores)
        whole = ConeHarvest()
        waiting = self._first_regions(cutter, tally, floor, whole)
        rounds = self.effort.rounds()
        while waiting and sum(len(values) for _, values in whole.points) < PEAKS**2:
            # Deal the waiting regions out to this round's tasks.
            work.report("millions of tests on regions", whole.tests // 10**6)
            allowed = next(rounds)
            piles = dealt(waiting, len(allowed))
            tasks = [(cutter, whole.finest, pile, allowed[k]) for k, pile in enumerate(piles)]

            # Run them, and gather what they found and what they left.
            waiting = []
            for left, harvest in work.spread(_explore, tasks, "subtrees", "processes"):
                waiting += left
                whole.points += harvest.points
                whole.leaves += harvest.leaves
                whole.finest = max(whole.finest, harvest.finest)
                whole.tests += harvest.tests
                self.effort.spend(harvest.tests)
                if cutter.stores:
                    whole.stored += harvest.stored

                # A store with any region left out would not cover space, so it is all or nothing.
                if not _fits(whole.stored):
                    self._recurring = None
                    cutter.stores = False
                    whole.stored.clear()

            # Once a centre has passed, the search is incomplete and its leaves are not used.
            if whole.points:
                whole.leaves.clear()
            require_room(sum(len(cones.sizes) for cones in whole.leaves), tally.groups.n)

        if cutter.stores:
            uncut = [Stored.of(regions, len(tally.groups.row)) for regions in waiting]
            self._store = whole.stored + uncut
        return whole

    def _first_regions(
        self, cutter: ConeCutter, tally: Tally, floor: int, harvest: ConeHarvest
    ) -> list[Regions]:
        """The regions to begin with. The rest of space is put in the harvest, as if just cut."""
        if not (cutter.stores and self._store):
            return [cutter.roots()]

        # The store is given up here, so that a search that is interrupted leaves no part of one.
        store, self._store = self._store, []
        self.effort.spend(sum(batch.moves.size for batch in store) // PLACES_A_TEST)
        parted = reopen(store, tally, floor, self._forms)
        if parted is None:
            return [cutter.roots()]
        harvest.stored, reopened = parted

        # A region with nothing open is a leaf, and is stored again.
        waiting = []
        for regions in reopened:
            leaves = regions.take(np.flatnonzero(regions.counts == 0))
            if len(leaves.bound):
                harvest.leaves.append(leaves.cones)
                harvest.stored.append(Stored.of(leaves, len(tally.groups.row)))
            if regions.counts.any():
                waiting.append(regions.take(np.flatnonzero(regions.counts)))
        return waiting

    def _peaks(self, harvest: ConeHarvest) -> tuple[Flags, Doubles]:
        """The cells of the best centre and of an even choice of the others, with their points."""
        points = np.empty((0, self.frame.dim + 1))
        if harvest.points:
            points, values = map(np.concatenate, zip(*harvest.points, strict=True))
            chosen = np.linspace(0, len(points) - 1, min(PEAKS, len(points))).astype(np.intp)
            points = points[np.argsort(-values, kind="stable")[chosen]]
        return self.frame.cells_at(points)

    def _inside(self, cones: Cones) -> tuple[Flags, Doubles]:
        """A cell that meets each cone, and roughly a point of the cone.

        It is the cell of r_1 + x r_2 + x^2 r_3 + ... for the rays r and a small x > 0. The rays
        span the space and all have positive weight, so that point is in the cone's interior, and no
        form is 0 on them all. At that point each form has the sign of its first value on the rays
        that is not 0. So the loop never reads beyond a cone's own rays.
        """
        first = starts_of(cones.sizes)
        positive, cone, row = self._forms.rough_signs(cones.rays[first])
        for k in range(cones.sizes.max()):
            signs = self._forms.exact_signs(cones.rays[first[cone] + k], row)
            positive[cone, row] = signs > 0
            cone, row = cone[signs == 0], row[signs == 0]
        return positive, cones.centres() @ self._forms.to_frame
