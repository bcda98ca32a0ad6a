"""A region over the fixed coefficients as well as the distribution.

At each theta, a bound is proven as usual. The search over theta is a heuristic, so a bound can be
too narrow, and every answer says so.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np
from gmpy2 import mpq
from scipy.optimize import isotonic_regression
from scipy.special import xlogy

from .. import work
from ..bounds.over_cells import Bounds
from ..data import Sample
from ..errors import InternalError, NotOptimalWarning, warn
from ..estimation.events import Events
from ..estimation.profile import optimum_at
from ..exact.arrays import Doubles
from ..exact.digits import number
from ..exact.rational import parse
from ..mixture.working_set import shares
from ..theta.ranges import theta_ranges
from .dependence import total_weight
from .likelihood import Likelihood
from .members import Ask, End, Members
from .questions import at_most, open_side

UNPROVEN = (
    "the search over the fixed coefficients is not proven, so this interval may be too narrow"
)
#: The time that is given to proving the range of a single fixed coefficient.
PROOF_SECONDS = 30
#: The random steps for each fixed coefficient, with a random intercept alone and with slopes:
#: in the search for a coefficient's own end, and in the search for a query's.
RANGE_STEPS, QUERY_STEPS = (400, 10), (20, 3)
#: The shares of the way to the region's edge, along each axis, that every query tries.
PROBES = (0.35, 0.7)
#: A step counts if it gains this much probability, or this part of a coefficient's fitted range.
LEAST_GAIN, LEAST_QUANTILE_GAIN = mpq(5, 10**5), mpq(1, 1000)
#: A direction whose first coordinate is less than this is taken to have this one.
NEAR_INFINITY = 1e-6


class Directions:
    """Coordinates in which the region of theta is roughly a ball about the estimate.

    Scaling all thresholds, or adding to them a linear function of (1, z), only moves eta. So what
    matters is the direction h of (1, theta), and its angle from the estimate's, measured by the
    thresholds' residuals on (1, z). A point u stands for ``centre + axes @ u``.
    """

    def __init__(self, sample: Sample, theta: tuple[mpq, ...]) -> None:
        x = sample.x
        self.events = events = Events(sample.y, (*x.z, *x.w), x.v, sample.weights)
        v, *w = (column.floats()[events.member] for column in (x.v, *x.w))
        #: The thresholds in direction h are ``columns @ h``.
        self.columns = np.column_stack([v, *(-column for column in w)])
        root = np.sqrt(shares(events.weights))[:, None]
        normals = root * np.column_stack(
            [np.ones(len(v)), *(z.floats()[events.member] for z in x.z)]
        )
        scaled = root * self.columns
        residuals = scaled - normals @ np.linalg.lstsq(normals, scaled)[0]
        sizes = np.linalg.norm(residuals, axis=0)
        sizes[sizes == 0] = 1
        # The small ridge keeps the metric definite if the other terms span v.
        metric = (residuals / sizes).T @ (residuals / sizes) + 1e-9 * np.eye(len(sizes))
        whiten = np.linalg.cholesky(metric).T * sizes
        self.centre = np.array([1, *map(float, theta)])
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


class ThetaRegion:
    """The pairs of a theta and a distribution that reach the floor of the members ``fitted``."""

    #: The fits at each theta are shared between the ends, so they stay in one process.
    is_slow = False

    def __init__(self, sample: Sample, fitted: Members) -> None:
        self._sample, self._fitted = sample, fitted
        self.floor = fitted.likelihood.best - fitted.drop
        self._count, self._has_slopes = len(fitted.theta), bool(sample.x.z)

    @cached_property
    def _directions(self) -> Directions:
        return Directions(self._sample, self._fitted.theta)

    # Membership

    def members_at(self, theta: tuple[mpq, ...]) -> Members | None:
        """The members at one theta, or None if there is none."""
        likelihood = Likelihood(optimum_at(self._sample, theta))
        drop = likelihood.best - self.floor
        return Members(likelihood, theta, drop) if drop > 0 else None

    @cached_property
    def _tallies(self) -> tuple[Doubles, Doubles, Doubles]:
        """The threshold columns of each distinct row, its share, and its proportion of y = 0."""
        events = self._directions.events
        first, share = events.first_of_line, shares(events.weights)
        totals = np.add.reduceat(share, first)
        zeros = np.add.reduceat(share * ~events.y, first)
        return self._directions.columns[first], totals, zeros / totals

    def _seems_inside(self, u: Doubles) -> bool:
        """Whether the profile reaches the floor, in doubles if there is no random slope."""
        theta = self._directions.theta(u)
        if self._has_slopes:
            return self.members_at(theta) is not None
        columns, totals, zeros = self._tallies
        order = np.argsort(columns @ [1, *map(float, theta)])
        f = isotonic_regression(zeros[order], weights=totals[order]).x.clip(0, 1)
        return bool(totals[order] @ (xlogy(f, f) + xlogy(1 - f, 1 - f)) >= float(self.floor))

    def _edge(self, way: Doubles) -> float:
        """How far the region seems to reach along a unit vector, to within about a tenth."""
        inside, outside, length = 0.0, math.inf, 0.2
        while outside > 1.1 * inside and 1e-6 < length < 1e3:
            if self._seems_inside(length * way):
                inside = length
            else:
                outside = length
            if inside and outside < math.inf:
                length = math.sqrt(inside * outside)
            else:
                length = 3 * inside or outside / 3
        return inside

    @cached_property
    def _edges(self) -> Doubles:
        """The points at which the axes leave the region, with shape (2 count, count)."""
        ways = np.concatenate([np.eye(self._count), -np.eye(self._count)])
        return np.array([self._edge(way) * way for way in ways])

    def _steps(self, each: tuple[int, int]) -> Iterator[Doubles]:
        """Seeded random steps of many lengths, since the profile is rough on every scale."""
        random, total = np.random.default_rng(0), each[self._has_slopes] * (self._count + 1)
        radius = np.median(np.linalg.norm(self._edges, axis=1)) or 1e-6
        for done in range(total):
            work.report("values of theta", done, total)
            step = random.normal(size=self._count)
            yield step / np.linalg.norm(step) * radius * 30 ** -random.random() / 2

    # Searches

    def _furthest(self, place: int, sign: int) -> float:
        """The greatest value of ``sign`` times a fixed coefficient that is found in the region."""
        directions = self._directions

        def score(u: Doubles) -> float:
            scale, entry = directions.at(u)[[0, 1 + place]]
            return sign * entry / scale if scale > 0 else math.copysign(math.inf, sign * entry)

        def uphill(u: Doubles) -> Doubles:
            slope = sign * directions.axes[1 + place] - score(u) * directions.axes[0]
            return slope / np.linalg.norm(slope)

        best = max([np.zeros(self._count), *self._edges], key=score)
        for _ in range(2 * (self._count > 1)):
            # On a ball, the best point lies from the centre in the direction of its own gradient.
            if score(best) < math.inf:
                best = max(best, self._edge(uphill(best)) * uphill(best), key=score)
        for step in self._steps(RANGE_STEPS):
            if score(best) == math.inf:
                break
            tried = max(best + step, best - step, key=score)
            if score(tried) > score(best) and self._seems_inside(tried):
                best = tried
        return score(best)

    @cached_property
    def _proven_range(self) -> tuple[Bounds, bool]:
        """A range that holds the only fixed coefficient, and whether its ends are sharp."""
        floor = self.floor * total_weight(self._sample)
        ranges, sharp = theta_ranges(self._sample, floor, PROOF_SECONDS)
        if not ranges:
            raise InternalError("the range of theta leaves out the fit's own value")
        low, high = ranges[0]
        ends = -math.inf if low is None else low, math.inf if high is None else high
        return Bounds._make(ends), sharp

    def bounds(self, place: int) -> Bounds:
        """The range of one fixed coefficient: proven if it can be, and otherwise searched for."""
        message = UNPROVEN
        if self._count == 1:
            proven, sharp = self._proven_range
            if sharp:
                return proven
            message += f"; in {PROOF_SECONDS} seconds it was proven to lie within {proven}"
        warn(message, NotOptimalWarning)
        found = [self._furthest(place, sign) for sign in (-1, 1)]
        low, high = (x if x == math.inf else Fraction(number(Fraction(x), 6, "up")) for x in found)
        return Bounds._make([-low, high])

    def _members_near(self, u: Doubles) -> Members | None:
        if self._has_slopes or self._seems_inside(u):
            return self.members_at(self._directions.theta(u))
        return None

    @cached_property
    def _probes(self) -> list[tuple[Doubles, Members | None]]:
        points = [share * edge for edge in self._edges for share in PROBES]
        return [(u, self._members_near(u)) for u in points]

    def _climb(
        self, bound: Callable[[Members, Doubles], End], may_pass: Callable[[Members, End], bool]
    ) -> End:
        """The greatest ``bound`` that is found over theta. ``may_pass`` is a quicker test."""
        where = np.zeros(self._count)
        best = bound(self._fitted, where)

        def tries(u: Doubles, members: Members | None) -> bool:
            nonlocal where, best
            if members is None or best.is_extreme or not may_pass(members, best):
                return False
            if (found := bound(members, u)).outer <= best.outer:
                return False
            where, best = u, found
            return True

        for u, members in [] if best.is_extreme else self._probes:
            tries(u, members)
        for step in [] if best.is_extreme else self._steps(QUERY_STEPS):
            # A step that fails is reversed, and one that succeeds is doubled.
            for factor in (1, -1):
                while not best.is_extreme and abs(factor) < 32:
                    u = where + factor * step
                    if not tries(u, self._members_near(u)):
                        break
                    factor *= 2
                if abs(factor) > 1:
                    break
        return best._replace(caveat=UNPROVEN)

    def greatest(self, ask: Ask, side: int) -> End:
        return self._climb(
            lambda members, u: members.greatest(ask, side),
            lambda members, best: members.reaches(
                ask(members.theta)[side], best.outer + LEAST_GAIN
            ),
        )

    def least_quantile(self, axis: int, sign: int, share: mpq) -> End:
        dim = 1 + len(self._sample.x.z)
        places = [mpq(point[axis], point[-1]) for point in self._fitted.likelihood.points]
        least_gain = (max(places) - min(places)) * LEAST_QUANTILE_GAIN

        def bound(members: Members, u: Doubles) -> End:
            found = members.least_quantile(axis, sign, share)
            # As theta runs to infinity, the random coefficients grow in proportion to it.
            if found.outer > 0 and self._directions.at(u)[0] <= NEAR_INFINITY:
                return End(math.inf, found.doubt, is_extreme=True)
            return found

        return self._climb(
            bound,
            lambda members, best: members.reaches(
                open_side(at_most(dim, axis, -best.outer - least_gain, sign)), share
            ),
        )
