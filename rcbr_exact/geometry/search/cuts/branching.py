"""Bound regions, drop those that cannot reach the floor, and cut the others in two.

The package's docstring has the argument, and ``tally.py`` defines groups and their places.

A region carries the half-spaces that are still *open* on it, which are those not yet proven to
hold all of it or none of it, and whose miss would still matter. So "open" means undecided here, and
says nothing of a boundary. With each goes the place of its group in the tally's table, which has
moved on by one for every half-space of the group that the whole region misses. The region's *bound*
is the sum of the table at all the groups' places. Its *centre* is the sum of its rounded rays.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy

from ....exact.arrays import Doubles, Flags, Indices, Int64s, Integers, Signs
from ....exact.elimination import echelon
from ...flats import Flat
from ..cube import ROUNDING, Cube, unit_floats
from ..effort import LONG
from ..goals import Goal
from ..queue import BatchQueue
from ..tally import Groups, Tally
from .cones import Cones, dots, narrowed, spans, starts_of

#: Hyperplanes with shorter entries than this keep their own coordinates, in which rays are short.
SHORT = 2**24
#: The ``Regions.size`` that is bounded in one step, to stay in the processor's cache.
BLOCK = 2**18
#: Regions share a step if their numbers of open half-spaces are within this factor.
ALIKE = 1.6
#: Once a centre has passed the floor the search is incomplete anyway. It then gives up a region
#: whose open half-spaces are fewer, by this factor, than those of the region that passed.
FINER = 3
#: The work on an open half-space and on a ray, in the unit of ``effort``.
TESTS_AN_OPEN = 15
TESTS_A_RAY = 100
#: The size of the hash table in which the merits of cuts are summed. A collision only misleads.
_MERITS = 2**17


class Forms:
    """The hyperplanes of an essential arrangement, as linear forms in the coordinates of rays.

    Those are the data's own coordinates if its integers are short, and otherwise the frame's.
    """

    def __init__(self, space: Flat, frame: Cube) -> None:
        own = np.array([(*row[:-1], -row[-1]) for row in space.rows], dtype=object)
        self.exact: Integers
        self.floats: Doubles
        #: Takes a ray to the frame, roughly.
        self.to_frame: Doubles
        if np.abs(own).max() < SHORT:
            self.exact = narrowed(own)
            self.floats = unit_floats(own)
            self.to_frame = frame.inverse.T
        else:
            self.exact = narrowed(frame.exact)
            self.floats = frame.floats
            self.to_frame = np.eye(space.dim + 1)
        self._normals = frame.floats[:, :-1]

    def rounded(self, rays: Integers) -> Doubles:
        """Rays of about length 1 in the frame, with entries within 4 u of a true multiple.

        Here and below, u = 2^-53 is the unit roundoff.
        """
        floats = unit_floats(rays)
        return floats / np.linalg.norm(floats @ self.to_frame, axis=1, keepdims=True)

    def basis(self, stakes: Doubles) -> Integers:
        """Forms with d independent normals: by preference far apart, and of high ``stakes``.

        A hyperplane's stake is the value that is lost on its wrong side. Floats only suggest an
        order, and exact elimination picks the independent ones.
        """
        dim = self.exact.shape[1] - 1
        order = scipy.linalg.qr(self._normals.T * stakes, mode="r", pivoting=True)[1]
        chosen = echelon(self.exact[order[:dim], :-1].T.tolist())[0]
        if len(chosen) < dim:
            chosen = echelon(self.exact[order, :-1].T.tolist())[0]
        return self.exact[order[chosen]].astype(object)

    def exact_signs(self, rays: Integers, rows: Indices) -> Signs:
        """The sign of one form at each ray."""
        return np.sign(dots(rays, self.exact.take(rows, axis=0))).astype(np.int8)

    def signs(self, rays: Integers) -> Signs:
        """The sign of every form at each ray. Integers decide those within ``ROUNDING`` of 0."""
        values = unit_floats(rays) @ self.floats.T
        signs = np.sign(values).astype(np.int8)
        ray, row = np.nonzero(np.abs(values) <= ROUNDING)
        signs[ray, row] = self.exact_signs(rays[ray], row)
        return signs


class Regions(NamedTuple):
    """A batch of regions. ``open`` and ``places`` list the entries of one region after another."""

    cones: Cones
    bound: Int64s
    #: How many open half-spaces each region has.
    counts: Indices
    #: The open half-spaces, by their positions in the tally's groups.
    open: Indices
    #: For each open half-space, the place that its group has in this region.
    places: Indices

    @classmethod
    def joined(cls, parts: Sequence[Regions]) -> Regions:
        """Several batches as one."""
        if len(parts) == 1:
            return parts[0]
        return cls(
            Cones.joined([part.cones for part in parts]),
            np.concatenate([part.bound for part in parts]),
            np.concatenate([part.counts for part in parts]),
            np.concatenate([part.open for part in parts]),
            np.concatenate([part.places for part in parts]),
        )

    def parted(self, breaks: Indices) -> Iterator[Regions]:
        """This batch in pieces, which begin at the first region and at each of ``breaks``."""
        cones = self.cones
        ends = [0, *breaks.tolist(), len(self.bound)]
        ray_ends = np.append(0, np.cumsum(cones.sizes))[ends]
        open_ends = np.append(0, np.cumsum(self.counts))[ends]
        for k in range(len(ends) - 1):
            own = slice(ends[k], ends[k + 1])
            rays = slice(ray_ends[k], ray_ends[k + 1])
            open_ = slice(open_ends[k], open_ends[k + 1])
            yield Regions(
                Cones(cones.sizes[own], cones.rays[rays], cones.floats[rays], cones.facets[rays]),
                self.bound[own],
                self.counts[own],
                self.open[open_],
                self.places[open_],
            )

    @property
    def size(self) -> int:
        """A measure of the memory that one step on these regions takes."""
        return int((self.counts + 2 * self.cones.sizes) @ self.cones.sizes)


@dataclass
class ConeHarvest:
    """The *harvest* of a search: all that cutting has produced, besides smaller regions."""

    #: Once centres have passed the floor, regions with fewer open half-spaces are not cut.
    finest: float = 0.0
    #: The centres that seem to pass the floor by the goal's excess, and their values.
    points: list[tuple[Doubles, Int64s]] = field(default_factory=list)
    #: The regions that reach the floor and have no open half-space.
    leaves: list[Cones] = field(default_factory=list)
    #: The work that was done, in the unit of ``effort``.
    tests: int = 0


class Runs:
    """The open half-spaces of a batch in *runs*. A run is those of one group in one region."""

    def __init__(self, regions: Regions, table: Int64s) -> None:
        self._table = table
        region_starts = starts_of(regions.counts)

        # Groups never share a place, so a run begins where the place or the region changes.
        begins = np.append(True, regions.places[1:] != regions.places[:-1])
        begins[region_starts] = True
        starts = np.flatnonzero(begins)
        self.sizes = np.diff(starts, append=len(regions.open))
        self._lasts = starts + self.sizes - 1
        self._first_of_region = np.searchsorted(starts, region_starts)
        self._places = regions.places[starts].astype(np.intp)

        # What the groups with no open half-space add to each bound can no longer change.
        self._settled = regions.bound - self._sums(self._places)

    def _sums(self, places: Indices) -> Int64s:
        return np.add.reduceat(self._table.take(places), self._first_of_region)

    def places_after(self, steps: Flags | Indices) -> Indices:
        """Each run's place, moved on by the ``steps`` of its half-spaces. A flag is one step."""
        return self._places + np.diff(np.cumsum(steps)[self._lasts], prepend=0)

    def places_with(self, bits: Indices) -> Indices:
        """Each run's place, with the ``bits`` of its half-spaces set."""
        return self._places | np.bitwise_or.reduceat(bits, self._lasts - self.sizes + 1)

    def values_at(self, places: Indices) -> Int64s:
        """Each region's value if its runs are at these places."""
        return self._settled + self._sums(places)


class Answers:
    """The open half-spaces of a batch by answer. All those of a missed answer are closed at once.

    So an answer with an open half-space has not been charged for yet, and none is charged twice.
    """

    def __init__(self, regions: Regions, groups: Groups) -> None:
        self._starts: Indices | None = None
        if groups.answer is not None:
            answer = groups.answer.take(regions.open)
            begins = np.append(True, answer[1:] != answer[:-1])
            begins[starts_of(regions.counts)] = True
            self._starts = np.flatnonzero(begins)
            self._steps = groups.steps.take(answer.take(self._starts))

    def steps(self, misses: Flags) -> Flags | Indices:
        """The step of each answer that has a miss, given to its first open half-space."""
        if self._starts is None:
            return misses
        steps = np.zeros(len(misses), dtype=np.intp)
        steps[self._starts] = self._steps * np.logical_or.reduceat(misses, self._starts)
        return steps

    def spread(self, misses: Flags) -> Flags:
        """Flags on all the half-spaces of each answer that has a miss."""
        if self._starts is None:
            return misses
        sizes = np.diff(self._starts, append=len(misses))
        return np.repeat(np.logical_or.reduceat(misses, self._starts), sizes)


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
        # Each half-space has a form of its own, turned so that it is positive inside.
        self._sign = np.where(positive, 1, -1)
        self._floats = forms.floats[row] * self._sign[:, None]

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
        )

    @staticmethod
    def _tests(regions: Regions) -> int:
        """The work of one step on some regions, in the unit of ``effort``."""
        rays = regions.cones.rays
        tests_a_ray = TESTS_A_RAY * LONG if rays.dtype == object else TESTS_A_RAY
        return TESTS_AN_OPEN * len(regions.open) + tests_a_ray * len(rays)

    def _ranges(
        self, regions: Regions, region_of: Indices
    ) -> tuple[Doubles, Doubles, Doubles, Doubles]:
        """The values of the open forms on their regions, and the regions' centres.

        The first two arrays are each form's least and greatest value on the rays. Their sizes are
        rough, but their signs are exact. The third is roughly its value at the centre.

        No entry of a form passes 1, so with those of a ray at most s, a value is within 140 u s of
        a positive multiple of the true one. It has at most 9 terms, each at most s. Each is off by
        u from the form, 4 u from the ray and 9 u from the arithmetic, which makes 126 u s to first
        order. ``ROUNDING`` is 256 u, and so covers that.
        """
        cones, counts = regions.cones, regions.counts

        # Pad the regions to one shape, so that one product of matrices serves them all. Rays are
        # padded with the last one, and half-spaces with any, whose values are dropped.
        first = starts_of(cones.sizes)
        columns = np.arange(counts.max())
        ray = first[:, None] + np.minimum(np.arange(cones.sizes.max()), cones.sizes[:, None] - 1)
        open_ = regions.open.take(starts_of(counts)[:, None] + columns, mode="clip")
        unpadded = np.flatnonzero(columns < counts[:, None])

        # Evaluate in floats. The values have the shape (regions, rays and then centre, forms).
        centres = np.add.reduceat(cones.floats, first)
        points = np.concatenate([cones.floats.take(ray, axis=0), centres[:, None]], axis=1)
        values = points @ self._floats.take(open_, axis=0).transpose(0, 2, 1)
        at_centre = values[:, -1].take(unpadded)
        on_rays = values[:, :-1]
        low = on_rays.min(axis=1).take(unpadded)
        high = on_rays.max(axis=1).take(unpadded)

        # A value beyond the error bound has the true sign. Where an extreme is within the bound,
        # replace each value that is within it by its exact sign times the bound, and look again.
        error = ROUNDING * np.abs(cones.floats).max() + 2.0**-1000
        doubtful = np.flatnonzero((np.abs(low) <= error) | (np.abs(high) <= error))
        region = region_of[doubtful]
        near = on_rays[region, :, unpadded[doubtful] % len(columns)]
        k, j = np.nonzero(np.abs(near) <= error)
        half_space = regions.open[doubtful[k]]
        rays = cones.rays.take(ray[region[k], j], axis=0)
        signs = self._forms.exact_signs(rays, self._row[half_space])
        near[k, j] = signs * self._sign[half_space] * error
        low[doubtful] = near.min(axis=1)
        high[doubtful] = near.max(axis=1)
        return low, high, at_centre, centres

    def _halves(
        self, regions: Regions, to_cut: Indices, losses: Doubles, low: Doubles, high: Doubles
    ) -> Regions:
        """The halves of some regions. The last three arrays describe each open half-space."""
        # Gather the regions, and their open half-spaces, in the order of the queue.
        to_cut = to_cut[np.argsort(regions.counts[to_cut], kind="stable")]
        counts = regions.counts[to_cut]
        kept = spans(starts_of(regions.counts)[to_cut], counts)
        open_ = regions.open[kept]
        places = regions.places[kept].astype(np.int32)

        # Cut each along one of its open hyperplanes, and copy its lists to both halves.
        rows = self._best_cuts(counts, open_, losses[kept], low[kept], high[kept])
        halves = regions.cones.take(to_cut).halves(self._forms.exact[rows], self._forms.rounded)
        twice = spans(np.repeat(starts_of(counts), 2), np.repeat(counts, 2))
        bound = np.repeat(regions.bound[to_cut], 2)
        return Regions(halves, bound, np.repeat(counts, 2), open_[twice], places[twice])

    def _best_cuts(
        self, counts: Indices, open_: Indices, losses: Doubles, low: Doubles, high: Doubles
    ) -> Indices:
        """For each region, the open hyperplane of greatest merit. Any choice would be correct.

        The merit is high if a miss costs much, and if the hyperplane passes near the middle.
        """
        rows = self._row[open_]
        n_rows = len(self._forms.floats)
        first = starts_of(counts)
        merit = losses * (np.minimum(-low, high) / (high - low)) ** 2

        # If half-spaces share hyperplanes, add up their merits by region and hyperplane.
        if len(self._row) > n_rows:
            key = (np.repeat(np.arange(len(counts)) * n_rows, counts) + rows) % _MERITS
            merit = np.bincount(key, merit)[key]

        # Take the first hyperplane that attains its region's maximum.
        best = np.flatnonzero(merit == np.repeat(np.maximum.reduceat(merit, first), counts))
        return rows[best[np.searchsorted(best, first)]]


class ConeCutter(Cutter):
    """Cuts regions for one tally and one goal."""

    def __init__(self, forms: Forms, tally: Tally, floor: int, goal: Goal) -> None:
        super().__init__(forms, tally.groups.row, tally.groups.positive)
        self._groups = tally.groups
        self._table = tally.table
        self._floor = floor
        self.goal = goal
        # Roughly what one more miss costs at each place. This only guides the choice of cuts.
        self._losses = 1 + np.abs(np.diff(tally.table.astype(float), append=0))

    def roots(self) -> Regions:
        """Regions that cover all of space, with every half-space open."""
        starts = self._groups.starts
        places = starts[self._groups.owner]
        return self._orthants(self._losses[places], self._table[starts].sum(), places)

    def cut(self, regions: Regions, harvest: ConeHarvest) -> Regions | None:
        """One step of the branch and bound on a batch. Its leaves go to the harvest."""
        cones = regions.cones
        n_regions = len(regions.counts)
        harvest.tests += self._tests(regions)

        # 1. Measure each open half-space on the rays of its region. It misses the whole region if
        # high <= 0, holds the whole region if low >= 0, and otherwise crosses it.
        region_of = np.repeat(np.arange(n_regions), regions.counts)
        low, high, at_centre, centres = self._ranges(regions, region_of)
        misses = high <= 0
        crosses = (low < 0) & (high > 0)

        # 2. Bound. Charge each group for its new misses. For every cell that meets a region,
        # value <= bound, so a region whose bound is below the floor can be dropped.
        runs = Runs(regions, self._table)
        answers = Answers(regions, self._groups)
        run_places = runs.places_after(answers.steps(misses))
        bound = runs.values_at(run_places)
        alive = bound >= self._floor

        # 3. A half-space stays open if it crosses a live region, and missing it would still matter.
        # It would not if the whole region misses another half-space of its answer.
        crosses &= ~answers.spread(misses)
        places = np.repeat(run_places, runs.sizes)
        still_open = np.flatnonzero(crosses & self._groups.matters[places] & alive[region_of])
        counts = np.bincount(region_of[still_open], minlength=n_regions)

        # 4. A live region with nothing open is a leaf.
        leaf = alive & (counts == 0)
        if leaf.any():
            harvest.leaves.append(cones.take(np.flatnonzero(leaf)))

        # 5. If the goal is content with some good cells, try the centres, and give up regions.
        if self.goal.excess is not None:
            centre_values = runs.values_at(runs.places_after(answers.steps(at_centre <= 0)))
            alive &= self._still_wanted(centre_values, bound, counts, centres, harvest)

        # 6. Branch. Cut each other live region along one of its open hyperplanes.
        to_cut = np.flatnonzero(alive & ~leaf)
        if not len(to_cut):
            return None
        survivors = Regions(cones, bound, counts, regions.open[still_open], places[still_open])
        losses = self._losses[survivors.places]
        return self._halves(survivors, to_cut, losses, low[still_open], high[still_open])

    def _still_wanted(
        self, centre: Int64s, bound: Int64s, counts: Indices, centres: Doubles, harvest: ConeHarvest
    ) -> Flags:
        """Which regions the goal still wants cut, given the value ``centre`` at each centre.

        Centres that pass go to the harvest. Until one does, a complete search wants every region.
        """
        passes = (centre >= self._floor + (self.goal.excess or 0)) & (bound >= self._floor)
        if passes.any():
            harvest.points.append((centres[passes] @ self._forms.to_frame, centre[passes]))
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
    queue: BatchQueue[Regions] = BatchQueue(BLOCK)

    def add(regions: Regions) -> None:
        # A region's scale is the rounded logarithm of its number of open half-spaces. Break the
        # batch where the scale changes, and wherever it has filled another block.
        scale = (np.log(regions.counts) / np.log(ALIKE)).astype(int)
        block = np.cumsum(regions.counts * regions.cones.sizes) // BLOCK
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
