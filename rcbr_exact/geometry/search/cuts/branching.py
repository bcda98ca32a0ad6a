"""Bound regions, drop those that cannot reach the floor, and cut the others in two.

The package's docstring has the argument, and ``regions.py`` says what a region carries.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from ....exact.arrays import Doubles, Flags, Indices, Int64s
from ..effort import LONG
from ..goals import Goal
from ..queue import BatchQueue
from ..tally import Tally
from .choosing import aligned_cuts
from .cones import Cones, spans, starts_of
from .forms import Forms, HalfSpaceForms
from .regions import Answers, Regions, Runs
from .store import Stored

#: The ``Regions.size`` that is usually bounded in one step. Smaller ones waste calls to numpy.
BLOCK = 2**20
#: Regions share a step if their numbers of open half-spaces are within this factor.
ALIKE = 1.6
#: Once a centre has passed the floor the search is incomplete anyway. It then gives up a region
#: whose open half-spaces are fewer, by this factor, than those of the region that passed.
FINER = 3
#: The work on an open half-space and on a ray, in the unit of ``effort``.
TESTS_AN_OPEN = 15
TESTS_A_RAY = 100


@dataclass
class ConeHarvest:
    """The *harvest* of a search: all that cutting has produced, besides smaller regions."""

    #: Once centres have passed the floor, regions with fewer open half-spaces are not cut.
    finest: float = 0.0
    #: The centres that seem to pass the floor by the goal's excess, and their values.
    points: list[tuple[Doubles, Int64s]] = field(default_factory=list)
    #: The regions that reach the floor and have no open half-space.
    leaves: list[Cones] = field(default_factory=list)
    #: All the regions that were not cut, if they are to be stored.
    stored: list[Stored] = field(default_factory=list)
    #: The work that was done, in the unit of ``effort``.
    tests: int = 0


class Cutter(ABC):
    """Measures half-spaces on regions, and cuts the regions. A subclass says how to bound them.

    Args:
        forms: The hyperplanes.
        row: The hyperplane of each half-space.
        positive: Whether each is the positive side.
    """

    def __init__(self, forms: Forms, row: Indices, positive: Flags) -> None:
        self._forms = forms
        self._row = row
        #: The ``Regions.size`` that is bounded in one step.
        self.block = BLOCK
        self._half_spaces = HalfSpaceForms(forms, row, positive)

    @abstractmethod
    def cut(self, regions: Regions, harvest: ConeHarvest) -> Regions | None:
        """One step of the branch and bound on a batch.

        Returns the halves of the regions that survive, by rising number of open half-spaces, or
        None if none survives. Each half starts with its parent's bound and open half-spaces.
        """

    def _orthants(self, stakes: Doubles, bound: int, places: Indices) -> Regions:
        """Regions that cover all of space, with every half-space open and at its first place."""
        of_rows = np.bincount(self._row, stakes, len(self._forms.floats))
        cones = Cones.orthants(self._forms.basis(of_rows), self._forms.rounded)
        each = np.ones(len(cones.sizes), dtype=np.int64)
        return Regions(
            cones,
            each * bound,
            each * len(self._row),
            np.tile(np.arange(len(self._row), dtype=np.int32), len(each)),
            np.tile(places.astype(np.int32), len(each)),
            np.empty((len(each), 0), dtype=np.uint8),
        )

    @staticmethod
    def _tests(regions: Regions) -> int:
        """The work of one step on some regions, in the unit of ``effort``."""
        rays = regions.cones.rays
        tests_a_ray = TESTS_A_RAY * LONG if rays.dtype == object else TESTS_A_RAY
        return TESTS_AN_OPEN * len(regions.open) + tests_a_ray * len(rays)

    @abstractmethod
    def _chosen(self, regions: Regions) -> Indices:
        """For each region, the open half-space along whose hyperplane it is to be cut."""

    def _halves(self, regions: Regions, to_cut: Indices) -> Regions | None:
        """The halves of some regions in the order of the queue, or None if there are none."""
        if not len(to_cut):
            return None
        regions = regions.take(to_cut[np.argsort(regions.counts[to_cut], kind="stable")])

        # Cut each along one of its open hyperplanes, and copy its lists to both halves.
        forms = self._forms.exact[self._row[self._chosen(regions)]]
        counts = np.repeat(regions.counts, 2)
        twice = spans(np.repeat(starts_of(regions.counts), 2), counts)
        return Regions(
            regions.cones.halves(forms, self._forms.rounded),
            np.repeat(regions.bound, 2),
            counts,
            regions.open.take(twice),
            regions.places.take(twice),
            np.repeat(regions.moves, 2, axis=0),
        )


class ConeCutter(Cutter):
    """Cuts regions for one tally and one goal. If it ``stores``, it keeps all that it leaves."""

    def __init__(
        self, forms: Forms, tally: Tally, floor: int, goal: Goal, stores: bool = False
    ) -> None:
        super().__init__(forms, tally.groups.row, tally.groups.positive)
        self._groups = tally.groups
        self._table = tally.table
        self._floor = floor
        self.goal = goal
        self.stores = stores
        # Roughly what one more miss costs at each place. This only guides the choice of cuts.
        self._losses = 1 + np.abs(np.diff(tally.table.astype(float), append=0))

    def roots(self) -> Regions:
        """Regions that cover all of space, with every half-space open."""
        starts = self._groups.starts
        places = starts[self._groups.owner]
        roots = self._orthants(self._losses[places], self._table[starts].sum(), places)
        if not self.stores:
            return roots
        # No group can move as far as the next one's start.
        farthest = np.diff(starts, append=len(self._table)).max()
        moves = np.zeros((len(roots.bound), len(starts)), dtype=np.min_scalar_type(farthest))
        return roots._replace(moves=moves)

    def _chosen(self, regions: Regions) -> Indices:
        return aligned_cuts(regions, self._losses.take(regions.places), self._half_spaces.floats)

    def cut(self, regions: Regions, harvest: ConeHarvest) -> Regions | None:
        """One step of the branch and bound on a batch. Its leaves go to the harvest."""
        harvest.tests += self._tests(regions)

        # 1. Find the open half-spaces that each region misses, and those that cross it.
        misses, crosses, holds_centre = self._half_spaces.measure(regions)

        # 2. Bound. Charge each group for its new misses. For every cell that meets a region,
        # value <= bound, so a region whose bound is below the floor can be dropped.
        runs = Runs(regions, self._table)
        answers = Answers(regions, self._groups)
        run_places = runs.places_after(answers.steps(misses))
        bound = runs.values_at(run_places)
        alive = bound >= self._floor

        # 3. A half-space stays open if it crosses the region, and missing it would still matter.
        # It would not if the whole region misses another half-space of its answer.
        places = np.repeat(run_places, runs.sizes)
        still_open = crosses & self._groups.matters.take(places) & ~answers.spread(misses)
        regions = regions.narrowed(still_open, bound, places)

        # 4. A live region with nothing open is a leaf.
        leaf = alive & (regions.counts == 0)
        if leaf.any():
            harvest.leaves.append(regions.cones.take(np.flatnonzero(leaf)))

        # 5. If the goal is content with some good cells, try the centres, and give up regions.
        if self.goal.excess is not None:
            centre_values = runs.values_at(runs.places_after(answers.steps(~holds_centre)))
            alive &= self._still_wanted(regions, centre_values, harvest)

        # 6. Branch. Cut each other live region along one of its open hyperplanes.
        is_cut = alive & ~leaf
        if self.stores:
            regions = regions._replace(moves=runs.moves_at(run_places, self._groups))
            harvest.stored.append(Stored.of(regions, len(self._row)).take(np.flatnonzero(~is_cut)))
        return self._halves(regions, np.flatnonzero(is_cut))

    def _still_wanted(self, regions: Regions, centre: Int64s, harvest: ConeHarvest) -> Flags:
        """Which regions the goal still wants cut, given the value ``centre`` at each centre.

        Centres that pass go to the harvest. Until one does, a complete search wants every region.
        """
        bound, counts = regions.bound, regions.counts
        passes = (centre >= self._floor + (self.goal.excess or 0)) & (bound >= self._floor)
        if passes.any():
            points = regions.cones.centres()[passes] @ self._forms.to_frame
            harvest.points.append((points, centre[passes]))
            harvest.finest = max(harvest.finest, counts[passes].max() / FINER)
        wanted = ~passes & (counts >= harvest.finest)
        if self.goal.complete:
            return wanted

        # A bold search guesses that a region's best value is only part of the way from its centre's
        # value to its bound.
        narrower = np.maximum(1, self.goal.boldness * np.sqrt(counts))
        return wanted & (centre + (bound.astype(float) - centre) / narrower >= self._floor)


def descend(
    cutter: Cutter, waiting: list[Regions], harvest: ConeHarvest, tests: int
) -> list[Regions]:
    """Cut regions and their parts until about ``tests`` tests are made. Returns those that wait."""
    queue: BatchQueue[Regions] = BatchQueue(cutter.block)

    def add(regions: Regions) -> None:
        # A region's scale is the rounded logarithm of its number of open half-spaces. Break the
        # batch where the scale changes, and wherever it has filled another block.
        scale = (np.log(regions.counts) / np.log(ALIKE)).astype(int)
        block = np.cumsum(regions.counts * regions.cones.sizes) // cutter.block
        breaks = np.flatnonzero(np.diff(scale) | np.diff(block)) + 1
        for own, part in zip(scale[[0, *breaks]].tolist(), regions.parted(breaks), strict=True):
            queue.add(own, part)

    for regions in waiting:
        add(regions)
    while queue and harvest.tests < tests:
        halves = cutter.cut(Regions.joined(queue.pop()), harvest)
        if halves is not None:
            add(halves)
    return queue.remaining()
