"""How far each of some rows rises above 0 on a cone, and how far it falls below.

A row's *height* on a ray is their inner product. Only the signs of heights enter a proof, and they
are exact. Their sizes guide the choice of a cut, so the rays are first scaled to about one length.
"""

from __future__ import annotations

import numpy as np

from ..exact.arrays import Flags, Indices, Int64s, Integers
from .arithmetic import Meter, cost, inverse_of
from .rounding import balancing, margin, precision, rounded
from .runs import entries_of, padded, run_of_each, starts_of
from .sections import Cones, bits_of, compact, products

#: Heights are found from the rows and rays themselves if they cannot pass 2 to this power.
#: Otherwise both are rounded.
EXACT_BITS = 61
#: So many heights are found at once, which fits a processor's cache.
BLOCK = 2**16
#: With at least this many rows, it pays to measure rays in coordinates that spread the rows evenly.
MANY_ROWS = 100


class Heights:
    """Measures some rows, which have shape (n, dim). None of them is 0."""

    def __init__(self, rows: Integers, meter: Meter) -> None:
        self.rows = compact(rows)
        self._meter = meter
        self._bits = precision(rows.shape[1])
        self._margin = margin(rows.shape[1], self._bits)
        #: The greatest magnitude in each column, and at least 1.
        self._greatest = np.maximum(abs(rows).max(axis=0), 1).astype(object)

        # Rounding loses least if the coordinates have one typical size. Dividing a ray's coordinate
        # by what the row's is multiplied by changes no height.
        medians = []
        for column in rows[:: 1 + len(rows) // 500].T.tolist():
            sizes = sorted(x.bit_length() for x in column if x)
            medians.append(sizes[len(sizes) // 2] if sizes else 0)
        typical = np.array(medians, dtype=object)
        self._rounded = rounded(rows << (typical.max() - typical), self._bits)
        self._ray_shifts = typical - typical.min()

        #: Roughly takes a ray to those even coordinates. Column j is within 2^12 ``_greatest[j]``.
        self._to_even = None
        if len(rows) >= MANY_ROWS and bits_of(self._greatest) <= 32:
            meter.add(500_000 * rows.shape[1] ** 2)
            inverse = inverse_of(balancing(rows[:: 1 + len(rows) // 200])) << 64
            unit = (abs(inverse) // self._greatest).max() + 1
            self._to_even = ((inverse << 12) // unit).astype(np.int64)

    def _scaled(self, rays: Integers) -> Int64s | None:
        """Whole multiples of the rays whose heights are at most 2^EXACT_BITS, if there are any."""
        if rays.dtype == object or self.rows.dtype == object:
            return None
        # A ray's length is a bound on its heights. First make sure that no length overflows.
        sizes = abs(rays)
        if sizes.max(axis=0).astype(object) @ self._greatest > 2**EXACT_BITS:
            return None
        lengths = sizes @ self._greatest.astype(np.int64)
        factors = 2**EXACT_BITS // lengths

        # Any smaller positive factors would be right too. Those that give the rays about one size
        # in even coordinates make for far better cuts. The shift keeps the sizes within 64 bits.
        if self._to_even is not None:
            even = abs(((rays * factors[:, None]) >> 20) @ self._to_even.T).sum(axis=1)
            factors = (factors // (even // (even.min() // 16 + 1) + 1)).clip(1, factors)
        return rays * factors[:, None]

    def _rounded_rays(self, rays: Integers) -> Int64s:
        self._meter.add(rays.size * 10 * cost(bits_of(rays)))
        return rounded(rays.astype(object) << self._ray_shifts, self._bits)

    def positive_at(self, point: Integers) -> Flags:
        """Which rows are positive at a point."""
        self._meter.add(30_000 + self.rows.size)
        heights = self._rounded @ self._rounded_rays(point[None])[0]
        doubtful = np.flatnonzero(abs(heights) <= self._margin)
        points = np.tile(point, (len(doubtful), 1))
        heights[doubtful] = np.sign(products(self.rows[doubtful], points, self._meter))
        return heights > 0

    def extremes(self, cones: Cones, counts: Indices, rows: Indices) -> tuple[Int64s, Int64s]:
        """The greatest and least height of some rows on the rays of their cones, with true signs.

        Each cone has a run of ``counts`` entries in ``rows``.
        """
        self._meter.add(int(counts @ cones.sizes) * (2 * cones.rays.shape[1] + 2) // 3)
        rays = self._scaled(cones.rays)
        if rays is not None:
            return _extremes(rays, cones.sizes, self.rows, counts, rows)
        rays = self._rounded_rays(cones.rays)
        high, low = _extremes(rays, cones.sizes, self._rounded, counts, rows)

        # An extreme beyond the margin has the true sign. For any other, find exactly the sign of
        # each of that row's heights which is within the margin, and let it stand for the height.
        doubtful = np.flatnonzero((abs(high) <= self._margin) | (abs(low) <= self._margin))
        cone = run_of_each(counts)[doubtful]
        ray = entries_of(cones.sizes, cone)
        row = np.repeat(rows[doubtful], cones.sizes[cone])
        self._meter.add(20 * len(ray))
        heights = (self._rounded[row] * rays[ray]).sum(axis=1)
        near = np.flatnonzero(abs(heights) <= self._margin)
        heights[near] = np.sign(products(self.rows[row[near]], cones.rays[ray[near]], self._meter))
        high[doubtful] = np.maximum.reduceat(heights, starts_of(cones.sizes[cone]))
        low[doubtful] = np.minimum.reduceat(heights, starts_of(cones.sizes[cone]))
        return high, low


def _extremes(
    rays: Int64s, sizes: Indices, table: Int64s, counts: Indices, rows: Indices
) -> tuple[Int64s, Int64s]:
    """The greatest and least product of each cone's rows of ``table`` with that cone's rays."""
    # Pad the cones' lists to one length, so that a block of them is one product of matrices. Cones
    # with about as many rays share a block.
    own_rows = rows[padded(counts)]
    own_rays = padded(sizes)
    high = np.empty(own_rows.shape, dtype=np.int64)
    low = np.empty_like(high)
    order = np.argsort(sizes, kind="stable")
    n_blocks = min(len(order), 1 + len(rays) * own_rows.shape[1] // BLOCK)
    for block in np.array_split(order, n_blocks):
        n_rays = sizes[block[-1]]
        left = rays.take(own_rays[block, :n_rays], axis=0)
        right = table.take(own_rows[block], axis=0).transpose(0, 2, 1)
        # The rays are the first axis of the result, along which extremes are quickest to find.
        heights = np.empty((n_rays, len(block), own_rows.shape[1]), dtype=np.int64)
        np.matmul(left, right, out=heights.transpose(1, 0, 2))
        high[block], low[block] = heights.max(axis=0), heights.min(axis=0)

    unpadded = np.flatnonzero(np.arange(own_rows.shape[1]) < counts[:, None])
    return high.take(unpadded), low.take(unpadded)
