"""Bound regions, drop those that cannot reach the floor, and cut the others in two.

A region carries the half-spaces that are still *open* on it, which are those not yet proven to
hold all of it or none of it. Each has the place of its group, as the misses so far have moved it.
The region's *bound* is the sum of the table at all the groups' places. Misses never raise a value,
so no cell that meets the region passes the bound. No other rule drops a region from a complete
search. One with nothing open is a *leaf*, and all that meets it is worth its bound.
"""

from __future__ import annotations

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
from ..tally import Tally
from .cones import Cones, dots, narrowed, spans, starts_of

#: Hyperplanes with shorter entries than this keep their own coordinates, in which rays are short.
SHORT = 2**24
#: The ``Regions.size`` that is bounded in one step, to stay in the processor's cache.
BLOCK = 2**18
#: Regions share a step if their numbers of open half-spaces are within this factor.
ALIKE = 1.6
#: Once a centre has passed the floor the search is incomplete anyway, and goes on only down to
#: regions with this many times fewer open half-spaces.
FINER = 3
#: The work on an open half-space and on a ray, in the unit of ``effort``.
TESTS_AN_OPEN = 15
TESTS_A_RAY = 100
#: The size of the hash table in which the merits of cuts are summed. A collision only misleads.
_MERITS = 2**17


class Forms:
    """The hyperplanes of an essential arrangement, as linear forms in the coordinates of rays."""

    def __init__(self, space: Flat, frame: Cube) -> None:
        own = np.array([(*row[:-1], -row[-1]) for row in space.rows], dtype=object)
        short = np.abs(own).max() < SHORT
        self.exact: Integers = narrowed(own if short else frame.exact)
        self.floats: Doubles = unit_floats(own) if short else frame.floats
        self._normals = frame.floats[:, :-1]
        #: Takes a ray to the frame, roughly.
        self.to_frame: Doubles = frame.inverse.T if short else np.eye(space.dim + 1)

    def rounded(self, rays: Integers) -> Doubles:
        """Rays of about length 1 in the frame, each entry within 4 u of a true multiple."""
        floats = unit_floats(rays)
        return floats / np.linalg.norm(floats @ self.to_frame, axis=1, keepdims=True)

    def basis(self, stakes: Doubles) -> Integers:
        """Forms with d independent normals: by preference far apart, and with much at stake."""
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
        """The sign of every form at each ray, with the error bound of ``ROUNDING``."""
        values = unit_floats(rays) @ self.floats.T
        signs, (ray, row) = np.sign(values).astype(np.int8), np.nonzero(np.abs(values) <= ROUNDING)
        signs[ray, row] = self.exact_signs(rays[ray], row)
        return signs


class Regions(NamedTuple):
    """Cones, each with its bound and with ``counts`` consecutive rows of the last two arrays."""

    cones: Cones
    bound: Int64s
    counts: Indices
    open: Indices
    places: Indices

    @classmethod
    def joined(cls, parts: Sequence[Regions]) -> Regions:
        if len(parts) == 1:
            return parts[0]
        cones, *rest = zip(*parts, strict=True)
        return cls(
            Cones(*map(np.concatenate, zip(*cones, strict=True))), *map(np.concatenate, rest)
        )

    def parted(self, cuts: Indices) -> Iterator[Regions]:
        """The stretches that begin at the first region and at each of ``cuts``."""
        ends = [0, *cuts.tolist(), len(self.bound)]
        rays, opens = (np.append(0, np.cumsum(n))[ends] for n in (self.cones.sizes, self.counts))
        for k in range(len(ends) - 1):
            own, ray, open_ = (slice(at[k], at[k + 1]) for at in (ends, rays, opens))
            cones = Cones(self.cones.sizes[own], *(part[ray] for part in self.cones[1:]))
            yield Regions(
                cones, self.bound[own], self.counts[own], self.open[open_], self.places[open_]
            )

    @property
    def size(self) -> int:
        """A measure of the memory that one step on these regions takes."""
        return int((self.counts + 2 * self.cones.sizes) @ self.cones.sizes)


@dataclass
class ConeHarvest:
    """What cutting has produced, besides smaller regions."""

    #: Once centres have passed the floor, regions with fewer open half-spaces are not cut.
    finest: float = 0.0
    #: The centres that seem to pass the floor by the goal's excess, and their values.
    points: list[tuple[Doubles, Int64s]] = field(default_factory=list)
    leaves: list[Cones] = field(default_factory=list)
    #: The work that was done, in the unit of ``effort``.
    tests: int = 0


class ConeCutter:
    """Cuts regions for one goal."""

    def __init__(self, forms: Forms, tally: Tally, floor: int, goal: Goal) -> None:
        self._forms, self._groups, self._table = forms, tally.groups, tally.table
        self._floor, self.goal = floor, goal
        self._sign = np.where(tally.groups.positive, 1, -1)
        self._floats = forms.floats[tally.groups.row] * self._sign[:, None]
        self._losses = 1 + np.abs(np.diff(tally.table.astype(float), append=0))

    def roots(self) -> Regions:
        """Regions that cover all of space, with every half-space open."""
        groups = self._groups
        stakes = np.bincount(groups.row, self._losses[groups.starts[groups.owner]], groups.n)
        cones = Cones.orthants(self._forms.basis(stakes), self._forms.rounded)
        each = np.ones(len(cones.sizes), dtype=np.int64)
        return Regions(
            cones,
            each * self._table[groups.starts].sum(),
            each * len(groups.row),
            np.tile(np.arange(len(groups.row), dtype=np.int32), len(each)),
            np.tile(groups.starts[groups.owner].astype(np.int32), len(each)),
        )

    def cut(self, regions: Regions, harvest: ConeHarvest) -> Regions | None:
        """The halves of the regions that survive, by rising number of open half-spaces."""
        cones, counts = regions.cones, regions.counts
        a_ray = TESTS_A_RAY * (LONG if cones.rays.dtype == object else 1)
        harvest.tests += TESTS_AN_OPEN * len(regions.open) + a_ray * len(cones.rays)
        region = np.repeat(np.arange(len(counts)), counts)
        low, high, middle, centres = self._reaches(regions, region)

        # A run is the open half-spaces of one group in one region. Groups never share a place.
        begins = np.append(True, regions.places[1:] != regions.places[:-1])
        begins[starts_of(counts)] = True
        runs = np.flatnonzero(begins)
        first, sizes = np.searchsorted(runs, starts_of(counts)), np.diff(runs, append=len(region))
        before = regions.places[runs].astype(np.intp)
        rest = regions.bound - np.add.reduceat(self._table.take(before), first)

        def value(missed: Flags) -> tuple[Int64s, Indices]:
            after = before + np.diff(np.cumsum(missed)[runs + sizes - 1], prepend=0)
            return rest + np.add.reduceat(self._table.take(after), first), after

        bound, after = value(high <= 0)
        places = np.repeat(after, sizes)
        alive = bound >= self._floor
        kept = np.flatnonzero((low < 0) & (high > 0) & self._groups.matters[places] & alive[region])
        counts = np.bincount(region[kept], minlength=len(counts))
        if (leaf := alive & (counts == 0)).any():
            harvest.leaves.append(cones.take(np.flatnonzero(leaf)))
        if self.goal.excess is not None:
            alive &= self._undecided(value(middle <= 0)[0], bound, counts, centres, harvest)
        which = np.flatnonzero(alive & ~leaf)
        if not len(which):
            return None

        which = which[np.argsort(counts[which], kind="stable")]
        counts, starts = counts[which], starts_of(counts)[which]
        kept = kept[spans(starts, counts)]
        open_, places = regions.open[kept], places[kept].astype(np.int32)
        rows = self._best_cuts(counts, open_, places, low[kept], high[kept])
        twice = spans(np.repeat(starts_of(counts), 2), np.repeat(counts, 2))
        halves = cones.take(which).halves(self._forms.exact[rows], self._forms.rounded)
        return Regions(
            halves, np.repeat(bound[which], 2), np.repeat(counts, 2), open_[twice], places[twice]
        )

    def _reaches(
        self, regions: Regions, region: Indices
    ) -> tuple[Doubles, Doubles, Doubles, Doubles]:
        """Each open form's least and greatest value on the rays, with their exact signs; and
        roughly its value at the centre, and the centres.

        No entry of a form passes 1, so with those of a ray at most s, a value is within 140 u s of
        a positive multiple of the true one: 9 terms, with 5 u from the factors and 9 u from adding.
        """
        cones, counts = regions.cones, regions.counts
        first, width = starts_of(cones.sizes), np.arange(counts.max())
        # Rays are padded with the last one, and half-spaces with any, whose values are dropped.
        ray = first[:, None] + np.minimum(np.arange(cones.sizes.max()), cones.sizes[:, None] - 1)
        open_ = regions.open.take(starts_of(counts)[:, None] + width, mode="clip")
        centres = np.add.reduceat(cones.floats, first)
        points = np.concatenate([cones.floats.take(ray, axis=0), centres[:, None]], axis=1)
        values = points @ self._floats.take(open_, axis=0).transpose(0, 2, 1)
        real = np.flatnonzero(width < counts[:, None])
        middle, values = values[:, -1].take(real), values[:, :-1]
        low, high = values.min(axis=1).take(real), values.max(axis=1).take(real)

        error = ROUNDING * np.abs(cones.floats).max() + 2.0**-1000
        doubtful = np.flatnonzero((np.abs(low) <= error) | (np.abs(high) <= error))
        within = region[doubtful]
        near = values[within, :, real[doubtful] % len(width)]
        k, j = np.nonzero(np.abs(near) <= error)
        half = regions.open[doubtful[k]]
        rays = cones.rays.take(ray[within[k], j], axis=0)
        signs = self._forms.exact_signs(rays, self._groups.row[half])
        near[k, j] = signs * self._sign[half] * error
        low[doubtful], high[doubtful] = near.min(axis=1), near.max(axis=1)
        return low, high, middle, centres

    def _undecided(
        self, centre: Int64s, bound: Int64s, counts: Indices, centres: Doubles, harvest: ConeHarvest
    ) -> Flags:
        """Which regions the goal still wants cut. Centres that pass go to the harvest."""
        passes = (centre >= self._floor + (self.goal.excess or 0)) & (bound >= self._floor)
        if passes.any():
            harvest.points.append((centres[passes] @ self._forms.to_frame, centre[passes]))
            harvest.finest = max(harvest.finest, counts[passes].max() / FINER)
        wanted = ~passes & (counts >= harvest.finest)
        if self.goal.complete:
            return wanted
        narrower = np.maximum(1, self.goal.boldness * np.sqrt(counts))
        return wanted & (centre + (bound.astype(float) - centre) / narrower >= self._floor)

    def _best_cuts(
        self, counts: Indices, open_: Indices, places: Indices, low: Doubles, high: Doubles
    ) -> Indices:
        """For each region, the hyperplane on which most is at stake, if it is near the middle."""
        rows, first = self._groups.row[open_], starts_of(counts)
        merit = self._losses[places] * (np.minimum(-low, high) / (high - low)) ** 2
        if len(self._groups.row) > self._groups.n:
            key = (np.repeat(np.arange(len(counts)) * self._groups.n, counts) + rows) % _MERITS
            merit = np.bincount(key, merit)[key]
        best = np.flatnonzero(merit == np.repeat(np.maximum.reduceat(merit, first), counts))
        return rows[best[np.searchsorted(best, first)]]


def descend(
    cutter: ConeCutter, waiting: list[Regions], harvest: ConeHarvest, tests: int
) -> list[Regions]:
    """Cut regions and their parts until about ``tests`` tests are made. Returns those that wait.

    The smallest regions of which there is a full block go first, which keeps the memory small. If
    no size has a full block the largest go first, so that the blocks below them fill up.
    """
    queues: dict[int, list[Regions]] = {}
    sizes: dict[int, int] = {}

    def add(regions: Regions) -> None:
        kind = (np.log(regions.counts) / np.log(ALIKE)).astype(int)
        block = np.cumsum(regions.counts * regions.cones.sizes) // BLOCK
        cuts = np.flatnonzero(np.diff(kind) | np.diff(block)) + 1
        for key, part in zip(kind[[0, *cuts]].tolist(), regions.parted(cuts), strict=True):
            queues.setdefault(key, []).append(part)
            sizes[key] = sizes.get(key, 0) + part.size

    for regions in waiting:
        add(regions)
    while queues and harvest.tests < tests:
        key = min((key for key in queues if sizes[key] >= BLOCK), default=max(queues))
        group, left = [], sizes[key] - BLOCK
        while queues[key] and sizes[key] > left:
            group.append(queues[key].pop())
            sizes[key] -= group[-1].size
        if not queues[key]:
            del queues[key]
        if (halves := cutter.cut(Regions.joined(group), harvest)) is not None:
            add(halves)
    return [regions for queue in queues.values() for regions in queue]
