"""A region over the fixed coefficients as well as the distribution.

At each theta, a bound is proven as usual. The search over theta is a heuristic, so a bound can be
too narrow, and every answer says so. The search moves a point u, in the coordinates of
``theta_search.Directions``.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import product

import numpy as np
from gmpy2 import mpq
from scipy.optimize import isotonic_regression
from scipy.special import xlogy

from ..bounds.over_cells import Bounds
from ..bounds.quantities import Quantity
from ..data import Sample, kind_of
from ..errors import InternalError, NotOptimalWarning, warn
from ..estimation.feasibility import Impossible
from ..estimation.profile import optimum_at
from ..exact.arrays import Doubles
from ..mixture.working_set import shares
from ..theta.ranges import theta_ranges
from .dependence import without_unused_rows
from .likelihood import Likelihood
from .members import Members
from .questions import Affine, Ask, End, open_sides
from .theta_search import UNPROVEN, Directions, Extent

#: The time that is given to proving the range of a single fixed coefficient.
PROOF_SECONDS = 30
#: The random steps for each fixed coefficient in the search for a coefficient's own end.
RANGE_STEPS = 400
RANGE_STEPS_WITH_SLOPES = 10
#: The same, in the search for the end of a query.
QUERY_STEPS = 20
QUERY_STEPS_WITH_SLOPES = 3
#: The shares of the way to the region's edge, along each axis, that every query tries.
PROBES = (0.35, 0.7)
#: A step counts if it gains this much probability, or this part of a coefficient's fitted range.
LEAST_GAIN = mpq(5, 10**5)
LEAST_QUANTILE_GAIN = mpq(1, 1000)


class ThetaRegion:
    """The pairs of a theta and a distribution that reach the floor of the members ``fitted``."""

    #: The fits at each theta are shared between the ends, so they stay in one process.
    is_slow = False

    def __init__(self, sample: Sample, fitted: Members) -> None:
        self._sample = without_unused_rows(sample)
        self._fitted = fitted
        self.floor = fitted.likelihood.best - fitted.drop
        self._count = len(fitted.theta)
        #: Whether a theta needs a whole fit, and not just an isotonic regression.
        self._needs_fits = kind_of(sample).n_slopes > 0 or kind_of(sample).has_people

    @cached_property
    def _directions(self) -> Directions:
        return Directions(self._sample, self._fitted.theta)

    # Membership

    def members_at(self, theta: tuple[mpq, ...]) -> Members | None:
        """The members at one theta, or None if there is none."""
        try:
            likelihood = Likelihood(optimum_at(self._sample, theta))
        except Impossible:
            return None
        drop = likelihood.best - self.floor
        return Members(likelihood, theta, drop) if drop > 0 else None

    @cached_property
    def _tallies(self) -> tuple[Doubles, Doubles, Doubles]:
        """The threshold columns of each distinct row, its share, and its proportion of y = 0."""
        events = self._directions.events
        first = events.first_of_line
        share = shares(events.weights)
        totals = np.add.reduceat(share, first)
        zeros = np.add.reduceat(share * ~events.y, first)
        return self._directions.columns[first], totals, zeros / totals

    def _seems_inside(self, u: Doubles) -> bool:
        """Whether the profile reaches the floor, in doubles if there is no random slope."""
        theta = self._directions.theta(u)
        if self._needs_fits:
            return self.members_at(theta) is not None

        # With an intercept alone, the fit is the isotonic regression of y = 0 on the thresholds.
        columns, totals, zeros = self._tallies
        order = np.argsort(columns @ [1, *map(float, theta)])
        f = isotonic_regression(zeros[order], weights=totals[order]).x.clip(0, 1)
        return bool(totals[order] @ (xlogy(f, f) + xlogy(1 - f, 1 - f)) >= float(self.floor))

    @cached_property
    def _extent(self) -> Extent:
        return Extent(self._directions, self._seems_inside)

    # Searches

    @cached_property
    def _proven_range(self) -> tuple[Bounds, bool]:
        """A range that holds the only fixed coefficient, and whether its ends are sharp."""
        floor = self.floor * kind_of(self._sample).total_weight
        ranges, sharp = theta_ranges(self._sample, floor, PROOF_SECONDS)
        if not ranges:
            raise InternalError("the range of theta leaves out the fit's own value")
        low, high = ranges[0]
        lower = -math.inf if low is None else low
        upper = math.inf if high is None else high
        return Bounds._make([lower, upper]), sharp

    def bounds(self, place: int) -> Bounds:
        """The range of one fixed coefficient: proven if it can be, and otherwise searched for."""
        message = UNPROVEN
        if self._count == 1 and not kind_of(self._sample).has_people:
            proven, sharp = self._proven_range
            if sharp:
                return proven
            message += f"; in {PROOF_SECONDS} seconds it was proven to lie within {proven}"
        warn(message, NotOptimalWarning)
        steps = RANGE_STEPS_WITH_SLOPES if self._needs_fits else RANGE_STEPS
        return self._extent.bounds(place, steps)

    def _members_near(self, u: Doubles) -> Members | None:
        """The members at a point's theta. With no slope, a quick test in doubles comes first."""
        if self._needs_fits or self._seems_inside(u):
            return self.members_at(self._directions.theta(u))
        return None

    @cached_property
    def _probes(self) -> list[tuple[Doubles, Members | None]]:
        """The points that every query tries, each with its members."""
        points = [share * edge for edge, share in product(self._extent.edges, PROBES)]
        return [(u, self._members_near(u)) for u in points]

    def _climb(
        self, bound: Callable[[Members, Doubles], End], may_pass: Callable[[Members, End], bool]
    ) -> End:
        """The greatest ``bound`` that is found over theta. ``may_pass`` is a quicker test."""
        where = np.zeros(self._count)
        best = bound(self._fitted, where)

        def improves(u: Doubles, members: Members | None) -> bool:
            """Move to a point if its bound is greater, and say whether it was."""
            nonlocal where, best
            if members is None or best.is_extreme or not may_pass(members, best):
                return False
            found = bound(members, u)
            if found.outer <= best.outer:
                return False
            where, best = u, found
            return True

        def advances(step: Doubles) -> bool:
            """Take a step, doubling it for as long as it gains, and say whether it ever did."""
            factor = 1
            while not best.is_extreme and factor < 32:
                u = where + factor * step
                if not improves(u, self._members_near(u)):
                    break
                factor *= 2
            return factor > 1

        # Try the points that all queries share.
        if not best.is_extreme:
            for u, members in self._probes:
                improves(u, members)

        # Take random steps from the best point so far. A step that fails is reversed.
        if not best.is_extreme:
            count = QUERY_STEPS_WITH_SLOPES if self._needs_fits else QUERY_STEPS
            for step in self._extent.steps(count):
                if not advances(step):
                    advances(-step)
        return best._replace(caveat=UNPROVEN)

    def greatest(self, ask: Ask) -> End:
        return self._climb(
            lambda members, u: members.greatest(ask),
            lambda members, best: members.reaches(ask(members.theta), best.outer + LEAST_GAIN),
        )

    def least_quantiles(self, of: Quantity, sign: int, shares: Sequence[mpq]) -> list[End]:
        return [self._least_quantile(of, sign, share) for share in shares]

    def _least_quantile(self, of: Quantity, sign: int, share: mpq) -> End:
        along = Affine.of(of, 1, ()).along
        places = [along(point) / point[-1] for point in self._fitted.likelihood.points]
        least_gain = (max(places) - min(places)) * LEAST_QUANTILE_GAIN

        def bound(members: Members, u: Doubles) -> End:
            found = members.least_quantile(Affine.of(of, sign, members.theta), share)
            return self._directions.quantile(u, found)

        def may_pass(members: Members, best: End) -> bool:
            row = Affine.of(of, sign, members.theta).below(-best.outer - least_gain)
            return members.reaches(open_sides([row]), share)

        return self._climb(bound, may_pass)
