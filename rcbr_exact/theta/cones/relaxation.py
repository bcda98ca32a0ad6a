"""Upper bounds on the profile over a cone, each by the cheapest means that is likely to serve."""

from __future__ import annotations

import math

import numpy as np
from gmpy2 import mpq

from ...exact.arrays import Integers
from .. import brackets
from ..brackets import Bracket, Duals
from ..moving_sample import MovingSample, spans
from ..relaxed_cells import RelaxedCells
from . import orders
from .cone import Cone

#: For column generation, relaxed thresholds are rounded outward to about this many steps.
GRID = 2**40
#: The partial order is worth its cost if a row shares its w with so many on average, or if this
#: part of the thresholds are tied on a ray of the cone.
GROUPED = 10
TIED = 0.25
#: Effort is a count that is about proportional to time. Its unit is one row in one pooling, about a
#: tenth of a microsecond, and any call costs this much besides.
OVERHEAD = 3_000


def effort_of_a_fit(moving: MovingSample) -> int:
    """The effort of one bound or rough fit. Column generation takes about a dozen rounds."""
    rows, dim = moving.normals.shape
    if not moving.has_slopes:
        return rows + OVERHEAD
    return 20 * OVERHEAD + 1_000 * rows + math.comb(rows, dim)


class Relaxation:
    """Bounds for the cones of one sample, and the effort that they have taken."""

    def __init__(self, moving: MovingSample) -> None:
        self._moving = moving
        self.effort = 0
        self._can_order = orders.is_affordable(moving)
        self._is_grouped = (np.bincount(orders.groups(moving)) ** 2).sum() > GROUPED * len(moving)
        #: The total weight of all twins.
        self._twins = moving.counts[moving.twins].sum() + moving.counts[moving.twins + 1].sum()

    def _is_tied(self, cone: Cone) -> bool:
        """Whether so many thresholds are equal on some ray that no halving would part them."""
        thresholds = np.sort(cone.unit_rays @ self._moving.floats.T, axis=1)
        return bool((np.diff(thresholds, axis=1) == 0).mean(axis=1).max() > TIED)

    def _by_order(self, cone: Cone) -> tuple[Bracket, Integers]:
        """The bound of ``orders.py``, and some hyperplanes at which two rows change order."""
        moving = self._moving
        self.effort += 20 * OVERHEAD + len(moving) * (len(moving) // 8 + 5 * len(cone.rays))
        order = orders.Order(moving, [moving.ray(ray) for ray in cone.rays])
        return brackets.of_factors(order.factors()), order.undecided()

    def bound(
        self, cone: Cone, floor: mpq, duals: Duals | None, is_small: bool
    ) -> tuple[Bracket, Integers | None]:
        """A bound on the profile over a cone, and perhaps some hyperplanes that are worth cutting.

        A multiple of any direction in the cone is an average of its unit rays. So if each row has
        the most favourable of its thresholds on those, whatever rows a point satisfies at some
        theta in the cone, a point satisfies still.

        Args:
            cone: The region.
            floor: A bound below this need not be improved.
            duals: The values that bounded a neighbour.
            is_small: Whether few breakpoints are left in the cone.
        """
        moving = self._moving
        low, high = spans(moving.floats, cone.unit_rays)
        self.effort += effort_of_a_fit(moving)
        self.effort += len(cone.rays) * (len(moving) // 20 + 20 * len(cone.rays))
        if not moving.has_slopes:
            # Pooling is the cheapest bound, so it goes first.
            factors = brackets.pooled_factors(moving, np.where(moving.y, low, high))
            found = brackets.of_factors(factors)
            if found.upper < floor:
                return found, None

            # Relaxed twins can both be satisfied, which may add up to about their weight. If that
            # could be all that keeps the bound above the floor, a costlier bound is worth making.
            for_twins = found.upper < floor + self._twins
            if self._can_order:
                if is_small or for_twins or self._is_grouped or self._is_tied(cone):
                    return self._by_order(cone)
                return found, None
            if not for_twins:
                return found, None
            self.effort += 100 * effort_of_a_fit(moving)

        # Column generation needs integer thresholds, so round each in its row's favour. Scaling by
        # a power of 2 is exact.
        scale = GRID / 2.0 ** math.frexp(max(np.abs(low).max(), np.abs(high).max()))[1]
        steps = np.where(moving.y, np.floor(low * scale), np.ceil(high * scale)).astype(np.int64)
        return brackets.generate(moving, RelaxedCells(moving, steps).improving, floor, duals), None
