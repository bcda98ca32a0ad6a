"""Bias-aware intervals when theta is estimated: a test of each theta, and bounds over those left.

At the true theta, rows with nearly the same slopes' covariates and threshold have nearly the same
chance of y = 1, whatever their controls. So the responses, weighted by each control's deviation
from its mean among such neighbours, sum to about 0. This is an estimating equation for theta. Its
weights depend on no response, and its worst-case bias is proven as for any other sum.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np
import scipy
from gmpy2 import mpq

from .. import work
from ..bounds.over_cells import Bounds
from ..bounds.quantities import Quantity
from ..data import Sample, kind_of
from ..errors import NotOptimalWarning, warn
from ..estimation.events import Events
from ..estimation.feasibility import Impossible
from ..exact.arrays import Doubles, Indices
from ..exact.column import distinct_rows
from ..exact.rational import fraction
from .bias_aware import Lines
from .dependence import questions_in_use
from .questions import Ask, End, Searchable, open_sides
from .split import Responses, Risk
from .theta_search import UNPROVEN, Directions, Extent
from .worst_case import on_grid

#: The most distinct rows that are neighbours of each other.
NEIGHBOURS = 6
#: The random steps for each coefficient in the search for an end, without slopes and with them.
RANGE_STEPS = 30
RANGE_STEPS_WITH_SLOPES = 4
#: The random values of theta that are tried before the test is said to reject them all.
LAST_TRIES = 60


def neighbourhoods(points: Doubles) -> Indices:
    """Groups of a few nearby points, made by halving each group across its longest side."""
    ranks = np.column_stack([np.searchsorted(np.sort(c), c) for c in points.T])

    # Each group is a run of ``order``, which begins at one of ``starts``.
    order = np.arange(len(points))
    starts = np.array([0])
    sizes = np.array([len(points)])
    while sizes.max() > NEIGHBOURS:
        # Sort each group along its longest side, and halve those that are too large.
        x = ranks[order]
        group = np.repeat(np.arange(len(starts)), sizes)
        longest = (np.maximum.reduceat(x, starts) - np.minimum.reduceat(x, starts)).argmax(axis=1)
        order = order[np.lexsort((order, x[np.arange(len(x)), longest[group]], group))]
        starts = np.union1d(starts, (starts + sizes // 2)[sizes > NEIGHBOURS])
        sizes = np.diff(starts, append=len(points))
    return np.repeat(np.arange(len(starts)), sizes)[np.argsort(order)]


def _scaled(columns: Doubles) -> Doubles:
    """The columns, each moved and scaled to lie within [-1, 1]."""
    return (columns - columns[0]) / (np.ptp(columns, axis=0) + 1e-300)


class ThetaTest:
    """Rejects the true theta with at most twice the chance in ``risk``.

    It sums over all the questions that each person could have been asked, which must be known.
    """

    def __init__(self, sample: Sample, risk: Risk) -> None:
        questions = questions_in_use(sample)
        assert questions is not None
        self._answered = sample
        self._sample = sample = questions.sample
        x = sample.x
        self._risk = risk.share(1 / len(x.w))  # There is one equation for each control.
        self._error_rate = float(kind_of(sample).error_rate)
        distinct = distinct_rows((c.codes for c in (*x.z, x.v, *x.w)), len(sample))[1]
        self._responses = Responses.of(sample, distinct, questions.undecided)
        controls = np.column_stack([column.floats()[self._responses.row] for column in x.w])
        self._controls = _scaled(controls)

    def _sums(self, lines: Lines) -> Iterator[tuple[Doubles, float, float]]:
        """For each equation: the weights of the lines, the sum, and its margin.

        Undecided answers are scored so as to bring the sum as near to 0 as they can. With an error
        rate e, a mean response is e + (1 - 2e) times a share, which is undone in sum and margin.
        """
        responses = self._responses
        count, rate = responses.count, self._error_rate
        line = lines.of_row[responses.row]

        # Find how far the controls, and the other covariates, are from their neighbours' means.
        group = neighbourhoods(lines.floats)[line]
        size = np.bincount(group, count)[group]
        columns = np.hstack([self._controls, _scaled(lines.floats)[line]])
        means = np.column_stack([np.bincount(group, count * x)[group] for x in columns.T])
        deviations, rest = np.split(columns - means / size[:, None], [self._controls.shape[1]], 1)

        # What is left of a trend within the groups would add to the bias, so it is taken out.
        root = np.sqrt(count)[:, None]
        deviations = deviations - rest @ np.linalg.lstsq(rest * root, deviations * root)[0]

        # Equations that are uncorrelated leave the smallest region.
        lengths, axes = np.linalg.eigh((deviations.T * count) @ deviations)
        whitened = deviations @ (axes / np.sqrt(np.maximum(lengths, 1e-14 * count.sum()))) @ axes.T

        # A margin needs each entry's expected response, for which its neighbours' mean serves.
        others = np.bincount(group, responses.ones)[group] - responses.ones
        expected = others / np.maximum(size - count, 1e-300)
        weight = 1 if responses.weight is None else responses.weight / responses.weight.mean()
        for a in whitened.T * (count * weight) / 10:
            lowest, highest = responses.least_favourable(-a), responses.least_favourable(a)
            low, high = (float(a @ (scored.ones / count - rate)) for scored in (lowest, highest))
            if low > 0:
                margin = lowest.margin(-a, expected, self._risk)
            else:
                margin = highest.margin(a, expected, self._risk)
            total = min(max(low, 0), high)
            yield np.bincount(line, a), total / (1 - 2 * rate), margin / (1 - 2 * rate)

    def distance(self, theta: Sequence[mpq]) -> float:
        """How far the equations are from holding, in squared margins."""
        work.check_time()
        sums = self._sums(Lines(self._sample, theta))
        return sum((total / margin) ** 2 for _, total, margin in sums if margin)

    def _is_possible(self, theta: Sequence[mpq]) -> bool:
        """Whether every person's answers are possible, as they always are at the true theta.

        Limits on the index move with theta, and so do the rows of one person against each other.
        Far from the estimate they may leave no room.
        """
        kind = kind_of(self._answered)
        if not (kind.has_limits or kind.has_varying_covariates):
            return True
        try:
            Events.of(self._answered, theta, explain=False)
        except Impossible:
            return False
        return True

    def accepts(self, theta: Sequence[mpq]) -> bool:
        """Whether each sum is within its margin of 0, or of what some distribution gives."""
        if not self._is_possible(theta):
            return False
        lines = Lines(self._sample, theta)
        zero = open_sides([], [])  # With g = 0, the bias of -a is the most that a's sum can be.
        cells = None
        for a, total, margin in self._sums(lines):
            rounding = np.abs(on_grid(a) - a).sum()
            excess = abs(total) - margin - rounding
            if excess > 0:
                # The sum is too far from 0. Reject theta unless some cell could explain the rest.
                if cells is None:
                    cells = lines.cells(lines.member, zero, [])
                if cells.bias(zero, on_grid(-np.sign(total) * a), margin) < excess:
                    return False
        return True


class OverThetas:
    """The ``Searchable`` of bounds over the thetas that the test leaves.

    A query spends half of its risk on the test, and half on the bound at the true theta. If no
    theta is left, the two ends of every interval cross.

    Args:
        sample: The sample, whose questions are known.
        fitted: The fit's theta.
        risk: The risk of one end of an interval.
        bounds_at: Makes the bounds at one theta, with a given risk.
    """

    is_slow = False

    def __init__(
        self,
        sample: Sample,
        fitted: tuple[mpq, ...],
        risk: Risk,
        bounds_at: Callable[[tuple[mpq, ...], Risk], Searchable],
    ) -> None:
        self._sample, self._fitted, self._risk = sample, fitted, risk
        self._bounds_at = bounds_at

    def _candidates(self, test: ThetaTest) -> Iterator[tuple[mpq, ...]]:
        """A solution of the equations, the fit's theta, and then random values about it."""
        first = Directions(self._sample, self._fitted)
        count = len(self._fitted)
        simplex = np.vstack([np.zeros(count), 0.15 * np.eye(count)])
        found = scipy.optimize.minimize(
            lambda u: test.distance(first.theta(u)),
            simplex[0],
            method="Nelder-Mead",
            options={"initial_simplex": simplex, "maxfev": 25 * count, "xatol": 0.01, "fatol": 0.1},
        )
        yield first.theta(found.x)
        yield self._fitted
        random = np.random.default_rng(0)
        for length in np.geomspace(0.03, 3, LAST_TRIES):
            yield first.theta(length * random.normal(size=count))

    @cached_property
    def _directions(self) -> Directions | None:
        """Coordinates about a theta that the test accepts, or None if none is found."""
        test = ThetaTest(self._sample, self._risk)
        for theta in self._candidates(test):
            if test.accepts(theta):
                return Directions(self._sample, theta)
        return None

    def _extent(self, risk: Risk) -> Extent:
        """The extent of the thetas that a test at this risk accepts."""
        directions = self._directions
        assert directions is not None
        test = ThetaTest(self._sample, risk)
        return Extent(directions, lambda u: test.accepts(directions.theta(u)))

    @cached_property
    def _own_extent(self) -> Extent:
        return self._extent(self._risk)

    def bounds(self, place: int) -> Bounds:
        """The range of one fixed coefficient, widened if need be to hold the fit's."""
        if self._directions is None:
            return Bounds._make([math.inf, -math.inf])
        steps = RANGE_STEPS_WITH_SLOPES if kind_of(self._sample).n_slopes else RANGE_STEPS
        low, high = self._own_extent.bounds(place, steps)
        warn(UNPROVEN, NotOptimalWarning)
        fitted: Fraction = fraction(self._fitted[place])
        return Bounds(min(low, fitted), max(high, fitted))

    @cached_property
    def probes(self) -> list[tuple[Doubles, Searchable]]:
        """The bounds at the centre of the set of thetas, and where each axis leaves it."""
        if self._directions is None:
            return []
        risk = self._risk.share(1 / 2)
        return [
            (u, self._bounds_at(self._directions.theta(u), risk))
            for u in (np.zeros(len(self._fitted)), *self._extent(risk).edges)
        ]

    def greatest(self, ask: Ask) -> End:
        if not self.probes:
            return End(ask(self._fitted).offset - 1)  # This is below every value of the question.
        return End(max(at.greatest(ask).outer for _, at in self.probes), caveat=UNPROVEN)

    def least_quantiles(self, of: Quantity, sign: int, shares: Sequence[mpq]) -> list[End]:
        outer = [-math.inf] * len(shares)
        for u, at in self.probes:
            # An end that is already infinite can go no further.
            wanted = [k for k, end in enumerate(outer) if end < math.inf]
            if wanted and self._directions is not None:
                found = at.least_quantiles(of, sign, [shares[k] for k in wanted])
                for k, end in zip(wanted, found, strict=True):
                    outer[k] = max(outer[k], self._directions.quantile(u, end).outer)
        return [End(end, caveat=UNPROVEN) for end in outer]
