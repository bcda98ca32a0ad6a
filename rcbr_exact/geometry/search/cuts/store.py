"""The regions at which a search ended, kept so that the next search can go on from them.

A fit searches the same half-spaces many times, with tables that differ less and less. Which
half-spaces a region misses, and which are open on it, does not depend on the table. So a region is
*stored* with the place of every group, and its bound under any later table is the sum of that table
at those places. Only the regions whose new bounds reach the floor are *reopened*.

Every region that a search does not cut is stored: whether it was dropped, was a leaf, was given up,
or was still waiting. So the stored regions cover all of space, as the first regions did.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .... import work
from ....exact.arrays import Indices, Int64s
from ..tally import Tally
from .cones import Cones, spans, starts_of
from .forms import Forms
from .regions import Regions

#: The most bytes that are stored. A search that would need more stores nothing.
MOST_BYTES = 2**29
#: If more than this part of the regions would be reopened, it is better to begin anew.
MOST_REOPENED = 0.5
#: About what one of Python's integers takes.
BYTES_A_LONG = 48
#: Bounds are summed over about this many places at a time, to stay in the processor's cache.
PLACES_A_STEP = 2**16
#: Batches of fewer regions than this are joined, since each batch costs some time.
SMALL = 1000


class Stored(NamedTuple):
    """A batch of regions with no bounds, no rounded rays and short integers. See ``Regions``."""

    cones: Cones
    counts: Indices
    open: Indices
    moves: Indices

    @classmethod
    def of(cls, regions: Regions, n_half_spaces: int) -> Stored:
        cones = regions.cones._replace(floats=np.empty((len(regions.cones.rays), 0)))
        open_ = regions.open.astype(np.min_scalar_type(n_half_spaces))
        return cls(cones, regions.counts, open_, regions.moves)

    @classmethod
    def joined(cls, parts: Sequence[Stored]) -> Stored:
        """Several batches as one."""
        cones, *others = zip(*parts, strict=True)
        return cls(Cones.joined(cones), *map(np.concatenate, others))

    def take(self, which: Indices) -> Stored:
        """The regions at these positions."""
        open_ = self.open[spans(starts_of(self.counts)[which], self.counts[which])]
        return Stored(self.cones.take(which), self.counts[which], open_, self.moves[which])

    @property
    def n_bytes(self) -> int:
        """About the memory that the batch takes."""
        rays = self.cones.rays
        of_rays = BYTES_A_LONG * rays.size if rays.dtype == object else rays.nbytes
        return of_rays + self.cones.facets.nbytes + self.open.nbytes + self.moves.nbytes

    def bounds(self, tally: Tally) -> Int64s:
        """Each region's bound under a tally."""
        starts = tally.groups.starts
        parts = np.array_split(self.moves, 1 + self.moves.size // PLACES_A_STEP)
        return np.concatenate([tally.table.take(starts + part).sum(axis=1) for part in parts])

    def reopened(self, tally: Tally, bound: Int64s, forms: Forms) -> Regions:
        """These regions as a search holds them, given their bounds."""
        group = tally.groups.owner.take(self.open)
        region = np.repeat(np.arange(len(bound)), self.counts)
        places = tally.groups.starts.take(group) + self.moves[region, group]
        cones = self.cones._replace(floats=forms.rounded(self.cones.rays))
        open_ = self.open.astype(np.int32)
        return Regions(cones, bound, self.counts, open_, places.astype(np.int32), self.moves)


def reopen(
    store: list[Stored], tally: Tally, floor: int, forms: Forms
) -> tuple[list[Stored], list[Regions]] | None:
    """Part a store into the regions whose bounds are below the floor, and the others.

    The store is used up, so that its memory is freed as the parts are made. None means that the
    table has changed too much for the store to be of use.
    """
    bounds = []
    for batch in store:
        work.check_time()
        bounds.append(batch.bounds(tally))
    if np.mean(np.concatenate(bounds) >= floor) > MOST_REOPENED:
        return None

    large, small, reopened = [], [], []
    while store:
        batch, bound = store.pop(), bounds.pop()
        reaching = np.flatnonzero(bound >= floor)
        if len(reaching):
            # A search takes its regions by rising number of open half-spaces.
            reaching = reaching[np.argsort(batch.counts[reaching], kind="stable")]
            reopened.append(batch.take(reaching).reopened(tally, bound[reaching], forms))
            batch = batch.take(np.flatnonzero(bound < floor))
        if len(batch.counts) < SMALL:
            small.append(batch)
        else:
            large.append(batch)
    if small:
        large.append(Stored.joined(small))
    return large, reopened
