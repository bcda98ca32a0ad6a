"""Batches of regions, and the sums over their groups. ``tally.py`` defines groups and places.

A region carries the half-spaces that are still *open* on it, which are those not yet proven to
hold all of it or none of it, and whose miss would still matter. So "open" means undecided here, and
says nothing of a boundary. With each goes the place of its group in the tally's table, which has
moved on by one for every half-space of the group that the whole region misses. The region's *bound*
is the sum of the table at all the groups' places. Its *centre* is the sum of its rounded rays.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ....exact.arrays import Flags, Indices, Int64s
from ..tally import Groups
from .cones import Cones, spans, starts_of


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
    #: How far the place of every group has moved from its start, with the shape (regions, groups).
    #: Only ``store.py`` needs this. If the regions will not be stored, it has no columns.
    moves: Indices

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
            np.concatenate([part.moves for part in parts]),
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
                self.moves[own],
            )

    def take(self, which: Indices) -> Regions:
        """The regions at these positions."""
        counts = self.counts[which]
        kept = spans(starts_of(self.counts)[which], counts)
        return Regions(
            self.cones.take(which),
            self.bound[which],
            counts,
            self.open.take(kept),
            self.places.take(kept),
            self.moves[which],
        )

    def narrowed(self, still_open: Flags, bound: Int64s, places: Indices) -> Regions:
        """These regions with new bounds and places, and only some of their open half-spaces."""
        kept = np.flatnonzero(still_open)
        counts = np.diff(np.searchsorted(kept, np.cumsum(self.counts)), prepend=0)
        open_, places = self.open.take(kept), places.take(kept).astype(np.int32)
        return Regions(self.cones, bound, counts, open_, places, self.moves)

    @property
    def size(self) -> int:
        """A measure of the memory that one step on these regions takes."""
        return int((self.counts + 2 * self.cones.sizes) @ self.cones.sizes) + self.moves.size // 4


class Runs:
    """The open half-spaces of a batch in *runs*. A run is those of one group in one region."""

    def __init__(self, regions: Regions, table: Int64s) -> None:
        self._regions = regions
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

    def moves_at(self, places: Indices, groups: Groups) -> Indices:
        """The regions' ``moves`` if their runs are at these places."""
        moves = self._regions.moves.copy()
        moved = np.flatnonzero(places != self._places)
        region = np.searchsorted(self._first_of_region, moved, side="right") - 1
        group = groups.owner.take(self._regions.open.take(self._lasts.take(moved)))
        moves[region, group] = places.take(moved) - groups.starts.take(group)
        return moves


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
