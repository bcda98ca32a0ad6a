"""A heuristic search for the extent of a set of fixed coefficients, given a test of membership."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from .. import work
from ..bounds.over_cells import Bounds
from ..data import Sample, kind_of
from ..errors import InputError
from ..estimation.events import Events
from ..exact.arrays import Doubles
from ..exact.digits import number
from ..exact.rational import parse, to_float
from ..mixture.working_set import shares
from .questions import End

UNPROVEN = (
    "the search over the fixed coefficients is not proven, so this interval may be too narrow"
)
#: A direction whose first coordinate is less than this is taken to have this one.
NEAR_INFINITY = 1e-6
#: The search is in doubles, so the sizes of the terms must lie between this and its inverse.
LARGEST = 1e100


class Directions:
    """Coordinates in which the region of theta is roughly a ball about the estimate.

    Scaling all thresholds, or adding to them a linear function of (1, z), only moves eta. So what
    matters is the direction h of (1, theta), and its angle from the estimate's, measured by the
    thresholds' residuals on (1, z). A point u stands for ``centre + axes @ u``.
    """

    def __init__(self, sample: Sample, theta: tuple[mpq, ...]) -> None:
        # Read the terms of each distinct row as doubles.
        x, model = sample.x, sample.model
        self.events = events = Events(sample.y, (*x.z, *x.w), x.v, sample.weights)
        v, *w = (column.floats()[events.member] for column in (x.v, *x.w))
        z = [column.floats()[events.member] for column in x.z]
        for name, column in zip(
            (model.threshold, *model.fixed, *model.slopes), (v, *w, *z), strict=True
        ):
            if column.any() and not 1 / LARGEST < np.abs(column).max() < LARGEST:
                raise InputError(
                    f"the search over the fixed coefficients is in floating point, and {name} is "
                    f"beyond {LARGEST:g} or below {1 / LARGEST:g} in size; rescale it"
                )
        #: The thresholds in direction h are ``columns @ h``.
        self.columns = np.column_stack([v, *(-column for column in w)])

        # Take out of those columns what the terms with random coefficients explain.
        root = np.sqrt(shares(events.weights))[:, None]
        random = [np.ones(len(v)), *z] if kind_of(sample).has_intercept else z
        normals = root * np.column_stack(random)
        scaled = root * self.columns
        residuals = scaled - normals @ np.linalg.lstsq(normals, scaled)[0]

        # Find the map ``whiten`` under which the length of h is that of its residuals.
        sizes = np.linalg.norm(residuals, axis=0)
        sizes[sizes == 0] = 1
        # The small ridge keeps the metric definite if the other terms span v.
        metric = (residuals / sizes).T @ (residuals / sizes) + 1e-9 * np.eye(len(sizes))
        whiten = np.linalg.cholesky(metric).T * sizes

        # After that map, the axes are at right angles to the estimate, and are as long as it.
        self.centre = np.array([1, *map(to_float, theta)])
        white = whiten @ self.centre
        across = np.linalg.svd(white[None])[2][1:].T
        self.axes = np.linalg.solve(whiten, across) * np.linalg.norm(white)

    def at(self, u: Doubles) -> Doubles:
        """The direction h of a point."""
        return self.centre + self.axes @ u

    def theta(self, u: Doubles) -> tuple[mpq, ...]:
        """The point's theta, to nine digits. One at or beyond infinity is brought just inside."""
        scale, *rest = self.at(u)
        return tuple(parse(f"{entry / max(scale, NEAR_INFINITY):.8e}") for entry in rest)

    def quantile(self, u: Doubles, found: End) -> End:
        """A quantile's bound at a point. As theta runs to infinity, eta grows in proportion."""
        if found.outer > 0 and self.at(u)[0] <= NEAR_INFINITY:
            return End(math.inf, found.doubt, is_extreme=True)
        return found


class Extent:
    """How far a set reaches from the centre of some ``Directions``, which it holds."""

    def __init__(self, directions: Directions, inside: Callable[[Doubles], bool]) -> None:
        self._directions = directions
        self._inside = inside
        self._count = directions.axes.shape[1]

    def _edge(self, way: Doubles) -> float:
        """How far the region seems to reach along a unit vector, to within about a tenth."""
        # These are the longest length known to be inside, and the shortest known to be outside.
        inside, outside = 0.0, math.inf
        length = 0.2
        while outside > 1.1 * inside and 1e-6 < length < 1e3:  # This is at most 20 steps.
            if self._inside(length * way):
                inside = length
            else:
                outside = length
            if outside == math.inf:
                length = 3 * inside
            elif inside == 0:
                length = outside / 3
            else:
                length = math.sqrt(inside * outside)
        return inside

    @cached_property
    def edges(self) -> Doubles:
        """The points at which the axes leave the region, with shape (2 count, count)."""
        ways = np.concatenate([np.eye(self._count), -np.eye(self._count)])
        return np.array([self._edge(way) * way for way in ways])

    def steps(self, each: int) -> Iterator[Doubles]:
        """Seeded random steps of many lengths, since the profile is rough on every scale."""
        random = np.random.default_rng(0)
        total = each * (self._count + 1)
        radius = np.median(np.linalg.norm(self.edges, axis=1)) or 1e-6
        for done in range(total):
            work.report("values of theta", done, total)
            step = random.normal(size=self._count)
            yield step / np.linalg.norm(step) * radius * 30 ** -random.random() / 2

    def _furthest(self, place: int, sign: int, steps: int) -> float:
        """The greatest value of ``sign`` times a fixed coefficient that is found in the region."""
        directions = self._directions

        def score(u: Doubles) -> float:
            """``sign`` times the coefficient at a point, which is infinite unless h[0] > 0."""
            scale, entry = directions.at(u)[[0, 1 + place]]
            return sign * entry / scale if scale > 0 else math.copysign(math.inf, sign * entry)

        def uphill(u: Doubles) -> Doubles:
            """The unit vector along which the score rises fastest."""
            slope = sign * directions.axes[1 + place] - score(u) * directions.axes[0]
            return slope / np.hypot.reduce(slope, initial=0)

        # Start from the best of the centre and the ends of the axes.
        best = max([np.zeros(self._count), *self.edges], key=score)

        # On a ball, the best point lies from the centre in the direction of its own gradient.
        if self._count > 1:
            for _ in range(2):
                if score(best) < math.inf:
                    way = uphill(best)
                    best = max(best, self._edge(way) * way, key=score)

        # Take random steps, each in whichever of its two directions scores more.
        for step in self.steps(steps):
            if score(best) == math.inf:
                break
            tried = max(best + step, best - step, key=score)
            if score(tried) > score(best) and self._inside(tried):
                best = tried
        return score(best)

    def bounds(self, place: int, steps: int) -> Bounds:
        """The range of one coefficient that is found in about ``steps`` for each, at each end."""

        def end(sign: int) -> Fraction | float:
            found = self._furthest(place, sign, steps)
            return found if found == math.inf else Fraction(number(Fraction(found), 6, "up"))

        return Bounds._make([-end(-1), end(1)])
