"""Bounds from the pairs of rows whose thresholds keep their order over a region.

Rows with equal w move together. Favourable thresholds move each row on its own, and so let such
rows pass each other; near a theta that gives v almost no weight, that bound stays far too high.
Here a row i with y = 0 and a row j with y = 1 and the same z are *joined* if the threshold of i
is at most that of j at every theta in the region. No point satisfies both, so q_i + q_j <= 1.
The greatest likelihood under those constraints is the isotonic regression on a partial order.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy
from gmpy2 import mpq

from ... import work
from ...estimation import cosslett
from ...exact.arrays import Indices, Int64s, Integers
from ...exact.column import distinct_rows
from ...exact.rational import objects
from ...geometry.flats import Row, integer_row
from ..brackets import factors_after_pooling
from ..moving_sample import MovingSample, ranks

#: The most pairs of rows that are compared.
MAX_PAIRS = 10**6
#: scipy's flows are 32-bit integers, and none passes the product of the two responses' weights.
MAX_FLOW = 2**31
#: About so many of the pairs that change order are offered as places to cut.
SAMPLED = 32

Factors = list[tuple[int, mpq]]


def groups(moving: MovingSample) -> Indices:
    """A label for each row, shared by the rows with its z and w. It ascends with the rows."""
    return distinct_rows((column.codes for column in (*moving.z, *moving.w)), len(moving))[1]


def everywhere(moving: MovingSample) -> Factors:
    """The factors of a bound for all theta: each group of equal z and w is fitted on its own."""
    starts = np.flatnonzero(np.diff(groups(moving)))
    counts = moving.machine_counts
    zeros_by_group = np.split(np.where(moving.y, 0, counts), starts + 1)
    totals_by_group = np.split(counts, starts + 1)
    factors = []
    # Within a group the rows are in order of v, and y = 0 comes first among twins.
    for zeros, totals in zip(zeros_by_group, totals_by_group, strict=True):
        if len(totals) > 1:
            factors += factors_after_pooling(zeros, totals)
    return factors


def is_affordable(moving: MovingSample) -> bool:
    """Whether ``Order`` applies to a sample, and its network is small enough."""
    y, counts = moving.y, moving.counts
    small = y.sum() * (~y).sum() <= MAX_PAIRS and counts[y].sum() * counts[~y].sum() < MAX_FLOW
    return bool(small and not moving.has_slopes)


def _cut(supply: Int64s, demand: Int64s, tails: Indices, heads: Indices) -> Indices:
    """The nodes that the source still reaches after a greatest flow. ``tails`` ascend.

    The nodes are the suppliers, then those with a demand, then the source, then the sink.
    """
    first = len(supply)
    size = len(supply) + len(demand)
    source, sink = size, size + 1

    # List the edges by their tails: from suppliers along the joins, with no effective cap; from
    # each node with a demand to the sink; and from the source to each supplier.
    degrees = np.append(np.bincount(tails, minlength=first), [1] * len(demand) + [first, 0])
    targets = np.concatenate([heads + first, np.full(len(demand), sink), np.arange(first)])
    capacities = np.concatenate([np.full(len(tails), MAX_FLOW - 1), demand, supply])
    starts = np.append(0, degrees.cumsum())
    network = scipy.sparse.csr_array(
        (capacities.astype(np.int32), targets.astype(np.int32), starts.astype(np.int32)),
        shape=(size + 2, size + 2),
    )

    residual = network - scipy.sparse.csgraph.maximum_flow(network, source, sink).flow
    residual.eliminate_zeros()
    return scipy.sparse.csgraph.breadth_first_order(residual, source, return_predecessors=False)[1:]


class Order:
    """The joins over the cone of some rays (s, s theta), with a random intercept alone."""

    def __init__(self, moving: MovingSample, rays: Sequence[Row]) -> None:
        self._moving = moving
        self._zeros, self._ones = np.flatnonzero(~moving.y), np.flatnonzero(moving.y)
        shape = len(self._zeros), len(self._ones)
        self._joined = np.ones(shape, dtype=bool)
        #: The pairs in which the row with y = 0 has the strictly lower threshold somewhere.
        self._sometimes = np.zeros(shape, dtype=bool)
        # A difference of thresholds is linear in the ray, so its signs on the rays decide.
        for ray in rays:
            rank = ranks(moving.offsets @ objects(ray)).astype(np.int32)
            self._joined &= rank[self._zeros, None] <= rank[self._ones]
            self._sometimes |= rank[self._zeros, None] < rank[self._ones]

    def undecided(self) -> Integers:
        """A sample of the hyperplanes, in directions h, at which two such rows change order."""
        pairs = np.flatnonzero(self._sometimes & ~self._joined)
        i, j = np.divmod(pairs[:: len(pairs) // SAMPLED + 1], max(len(self._ones), 1))
        residuals = self._moving.residuals
        forms = [integer_row(form) for form in residuals[self._zeros[i]] - residuals[self._ones[j]]]
        return np.array(forms, dtype=object).reshape(-1, residuals.shape[1])

    def factors(self) -> Factors:
        """The factors of a bound on the profile over the cone.

        Take a block of rows, with weights Z and U on y = 0 and y = 1. Let each row i with y = 0
        supply n_i U, and each row j with y = 1 demand n_j Z, along the joins. If all of it can
        flow, then adding up q_i + q_j <= 1 shows that the mean q of the two responses sum to at
        most 1, and by Jensen's inequality the block does no better than with one common
        probability. If not, the block is parted along a least cut. The joins between the parts are
        forgotten, which could only raise the bound, and in fact leaves it as it is.
        """
        moving, zeros, ones = self._moving, self._zeros, self._ones
        tails, heads = np.nonzero(self._joined)
        # The nodes are the rows with y = 0, and from ``first`` on those with y = 1.
        counts = moving.machine_counts[np.append(zeros, ones)]
        first = len(zeros)
        block = np.zeros(len(moving), dtype=np.intp)
        while True:
            work.check_time()

            # Find Z and U for each block, and one flow that serves all the blocks at once.
            weights = np.zeros((2, block.max() + 1), dtype=np.int64)
            np.add.at(weights[0], block[:first], counts[:first])
            np.add.at(weights[1], block[first:], counts[first:])
            supply = counts[:first] * weights[1, block[:first]]
            demand = counts[first:] * weights[0, block[first:]]
            reached = _cut(supply, demand, tails, heads)
            if not len(reached):
                return cosslett.likelihood_factors(
                    weights[0].tolist(), weights.sum(axis=0).tolist()
                )

            # Part each block into the rows that were reached and the rest.
            block *= 2
            block[reached] += 1
            block = np.unique(block, return_inverse=True)[1]
            inside = block[tails] == block[first + heads]
            tails, heads = tails[inside], heads[inside]
