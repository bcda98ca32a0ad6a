"""Upper bounds on the profile over a cone, each by the cheapest means that is likely to serve."""

from __future__ import annotations

import math

import numpy as np
from gmpy2 import mpq

from ...exact.arrays import Integers
from .. import brackets
from ..brackets import Bracket, Duals
from ..moving_sample import MovingSample, spans
from ..slabs import Slab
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


def effort_of_a_fit(family: MovingSample) -> int:
    """The effort of one bound or rough fit. Column generation takes about a dozen rounds."""
    rows, dim = family.normals.shape
    if not family.has_slopes:
        return rows + OVERHEAD
    return 20 * OVERHEAD + 1_000 * rows + math.comb(rows, dim)


class Relaxation:
    """Bounds for the cones of one family, and the effort that they have taken."""

    def __init__(self, family: MovingSample) -> None:
        self._family, self.effort = family, 0
        self._can_order = orders.is_affordable(family)
        self._is_grouped = (np.bincount(orders.groups(family)) ** 2).sum() > GROUPED * len(family)
        self._twins = family.counts[family.twins].sum() + family.counts[family.twins + 1].sum()

    def _is_tied(self, cone: Cone) -> bool:
        """Whether so many thresholds are equal on some ray that no halving would part them."""
        thresholds = np.sort(cone.unit_rays @ self._family.floats.T, axis=1)
        return bool((np.diff(thresholds, axis=1) == 0).mean(axis=1).max() > TIED)

    def _by_order(self, cone: Cone) -> tuple[Bracket, Integers]:
        family = self._family
        self.effort += 20 * OVERHEAD + len(family) * (len(family) // 8 + 5 * len(cone.rays))
        order = orders.Order(family, [family.ray(ray) for ray in cone.rays])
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
        family = self._family
        low, high = spans(family.floats, cone.unit_rays)
        self.effort += effort_of_a_fit(family)
        self.effort += len(cone.rays) * (len(family) // 20 + 20 * len(cone.rays))
        if not family.has_slopes:
            factors = brackets.pooled_factors(family, np.where(family.y, low, high))
            found = brackets.of_factors(factors)
            # Relaxed twins can both be satisfied, which may add up to about their weight.
            for_twins = found.upper < floor + self._twins
            if found.upper < floor:
                return found, None
            if self._can_order:
                worth = is_small or for_twins or self._is_grouped or self._is_tied(cone)
                return self._by_order(cone) if worth else (found, None)
            if not for_twins:
                return found, None
            self.effort += 100 * effort_of_a_fit(family)
        # Scaling by a power of 2 is exact.
        scale = GRID / 2.0 ** math.frexp(max(np.abs(low).max(), np.abs(high).max()))[1]
        steps = np.where(family.y, np.floor(low * scale), np.ceil(high * scale)).astype(np.int64)
        return brackets.generate(family, Slab(family, steps), floor, duals), None
