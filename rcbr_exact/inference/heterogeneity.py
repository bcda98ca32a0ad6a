"""A test of whether the slopes are random at all, by a parametric bootstrap in floating point.

The null hypothesis is that everybody has the same slopes, and only the intercept is random. The
likelihood ratio is far from chi-squared, because random slopes fit noise. So it is simulated, and
the observed and the simulated responses are scored by one and the same procedure. How nearly that
procedure maximises either likelihood then affects only the power.
"""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import scipy
from gmpy2 import mpq

from .. import pickles, work
from ..data import Sample, kind_of, tools
from ..errors import InputError
from ..estimation import options
from ..estimation.half_spaces import thresholds
from ..estimation.record import Record
from ..exact.arrays import Doubles, Flags, Indices, Int64s
from ..exact.column import distinct_rows
from ..mixture.components import Components
from ..mixture.entries import BOOLEAN
from ..mixture.working_set import one_thread, search

#: The alternative mixes this many directions of the index for each random slope.
DIRECTIONS = 32
#: The search for the common direction tries so many steps a coefficient at each of these lengths.
TRIES = 8
STEP_LENGTHS = 0.5 ** np.arange(8)
#: The alternative's log-likelihood is within about this of its maximum.
ACCURACY = 0.2
#: A covariate that keeps less of its length once the earlier ones are taken out is dependent.
DEPENDENT = 1e-9
#: Counts are held in doubles, and drawn as machine integers.
MOST_OBSERVATIONS = 2**50
#: The number of equally likely values that stand for a normal effect when a correlation is fitted.
NODES = 24
#: Rows of a cluster are grouped by links to their nearest few, within so many standard deviations.
NEIGHBOURS = 6
RADII = (1, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 0)


@pickles.as_plain_data
@dataclass(frozen=True)
class HeterogeneityTest:
    """The outcome of ``Fit.heterogeneity_test``. It is simulated, and nothing in it is proven.

    Attributes:
        statistic: Twice the log-likelihood that a grid of random slopes gains over common ones.
        p_value: The share of the statistics, simulated and observed, that reach the observed one.
        replications: How many samples were simulated.
    """

    statistic: float
    p_value: float
    replications: int

    def __repr__(self) -> str:
        return (
            f"<Test of common slopes against random ones: statistic {self.statistic:.1f}, "
            f"p = {self.p_value:.3g} from {self.replications:,} simulated samples>"
        )


def _orthonormal(columns: Doubles, totals: Doubles) -> tuple[Doubles, Flags]:
    """Uncorrelated columns of variance 1, by Gram-Schmidt, and which of the given ones added one.

    A combination of them rises with the last given column just if its last coefficient is positive.
    """
    share = totals / totals.sum()
    basis = [np.ones(len(totals))]
    kept = []
    for column in columns.T:
        rest = (column - column[0]) / (np.ptp(column) or 1)
        for other in basis:
            rest = rest - other * (share @ (rest * other))
        size = np.sqrt(share @ rest**2)
        kept.append(size > DEPENDENT)
        if kept[-1]:
            basis.append(rest / size)
    return np.column_stack(basis)[:, 1:], np.array(kept)


def _isotonic(index: Doubles, ones: Doubles, totals: Doubles) -> tuple[Doubles, Doubles, Doubles]:
    """The blocks of the isotonic regression on an index: their mean index, successes and trials."""
    # Sum the index, the successes and the trials over tied values, and then over the blocks.
    order = np.argsort(index)
    firsts = np.flatnonzero(np.diff(index[order], prepend=-np.inf))
    sums = np.add.reduceat(np.array([index * totals, ones, totals])[:, order], firsts, axis=1)
    blocks = scipy.optimize.isotonic_regression(sums[1] / sums[2], weights=sums[2]).blocks
    index_sums, ones, totals = np.add.reduceat(sums, blocks[:-1], axis=1)
    return index_sums / totals, ones, totals


class _Grid:
    """Prices every intercept, at each of a few directions. An event is a point and a response."""

    entries = BOOLEAN

    def __init__(self, indices: Doubles, y: Flags) -> None:
        self._indices, self._y = indices, y
        self._order = np.argsort(-indices, axis=1)
        self._sorted = np.take_along_axis(indices, self._order, axis=1)
        #: Whether a cut can fall after each place, which it cannot between tied indices.
        self._splits = np.diff(self._sorted, axis=1, append=-np.inf) < 0

    def cover(self) -> Flags:
        """The components of a very high intercept and a very low one, which cover all events."""
        return np.array([part for part in (self._y, ~self._y) if part.any()])

    def improving(self, values: Int64s, floor: int) -> Flags:
        """The best intercept at each direction, if its price reaches the floor."""
        # With the lowest intercept every y = 0 is satisfied. Raising it passes the events in order,
        # and gains each y = 1 and loses each y = 0.
        running = np.where(self._y, values, -values)[self._order].cumsum(axis=1)
        gains = np.where(self._splits, running, 0)

        # Cut each direction where the gain is greatest, or pass no event if none is positive.
        last = gains.argmax(axis=1)
        each = np.arange(len(gains))
        best = gains[each, last]
        cuts = np.where(best > 0, self._sorted[each, last], np.inf)

        # Keep the distinct components whose price reaches the floor.
        reached = best.clip(0) + values[~self._y].sum() >= floor
        found = (self._indices[reached] >= cuts[reached, None]) == self._y
        distinct = {row.tobytes(): row for row in found}
        return np.array(list(distinct.values()), dtype=bool).reshape(-1, len(self._y))


class _Design:
    """The distinct covariates of a sample, and the statistic as a function of their successes.

    Args:
        columns: The slopes' covariates, those whose fixed coefficients are to be estimated, and
            minus the threshold.
        slopes: How many random slopes there are.
        totals: The trials at each row of ``columns``.
    """

    def __init__(self, columns: Doubles, slopes: int, totals: Doubles) -> None:
        self.totals = totals
        self.basis, kept = _orthonormal(columns, totals)
        self._slopes = int(kept[:slopes].sum())
        #: Whether the threshold is independent of the other terms, and so fixes the index's sign.
        self._is_signed = bool(kept[-1])
        if not self._slopes:
            raise InputError("no term with a random slope varies, so there is nothing to test")

        # Every sample is searched with the same random steps.
        size = self.basis.shape[1]
        rng = np.random.default_rng(0)
        self._steps = rng.normal(size=(len(STEP_LENGTHS), TRIES * size, size)) / np.sqrt(size)

        # Directions over the slopes and the rest of the index, in which that rest counts for more.
        count = DIRECTIONS * self._slopes
        angles = np.pi * (np.arange(count) + 0.5) / count
        around = rng.normal(size=(count, self._slopes + 1))
        self._around = np.c_[np.cos(angles), np.sin(angles)] if self._slopes == 1 else around
        self._around[:, -1] = abs(self._around[:, -1])

    def _unit(self, direction: Doubles) -> Doubles:
        """A direction of length 1 in which the last term keeps its sign."""
        direction = direction.copy()
        if self._is_signed or not direction.any():
            direction[-1] = max(direction[-1], DEPENDENT)
        return direction / np.linalg.norm(direction)

    def common(self, ones: Doubles) -> tuple[Doubles, float]:
        """The direction and the log-likelihood of the best fit found with common slopes."""

        def value(direction: Doubles) -> float:
            _, yes, trials = _isotonic(self.basis @ direction, ones, self.totals)
            both = np.array([yes, trials - yes])
            return float(scipy.special.xlogy(both, both / trials).sum())

        # Start from the least-squares direction, and keep each random step that gains.
        best = self._unit((ones - self.totals * ones.sum() / self.totals.sum()) @ self.basis)
        most = value(best)
        for length, steps in zip(STEP_LENGTHS, self._steps, strict=True):
            for step in steps:
                tried = self._unit(best + 2 * length * step)
                found = value(tried)
                if found > most:
                    best, most = tried, found
        return best, most

    def statistic(self, ones: Doubles) -> float:
        """Twice what random slopes gain. The fixed coefficients stay as the null fit has them."""
        direction, null = self.common(ones)

        # Join all that has no random slope into one column, and index the rows along the null's
        # direction, a spread of others, and some near the null's.
        own, rest = np.split(direction, [self._slopes])
        size = np.linalg.norm(rest)
        last = self.basis[:, self._slopes :] @ rest / (size or 1)
        centre = np.append(own, size)
        directions = np.vstack([centre, self._around, centre + self._around[::2] / 2])
        indices = directions @ np.c_[self.basis[:, : self._slopes], last].T

        # Fit a mixture over those directions to the successes and the failures that occur.
        counts = np.append(ones, self.totals - ones).astype(np.int64)
        events = np.flatnonzero(counts)
        grid = _Grid(indices[:, events % len(ones)], events < len(ones))
        entry = ACCURACY / self.totals.sum()
        components, masses = search(counts[events], cast(Components, grid), entry=entry)
        return max(0.0, 2 * float(counts[events] @ np.log(masses @ components) - null))

    def smoothed(self, ones: Doubles) -> Doubles:
        """Each point's probability under common slopes.

        The isotonic fit has steps, and is 0 or 1 at its ends. Samples from it would be less noisy
        than the data, and the test would reject too often. So each block gets half a success and
        half a failure more, and lines join the blocks' centres.
        """
        index = self.basis @ self.common(ones)[0]
        centres, yes, trials = _isotonic(index, ones, self.totals)
        rising = scipy.optimize.isotonic_regression((yes + 0.5) / (trials + 1), weights=trials).x
        return np.interp(index, centres, rising)


def _given(effect: Doubles, chance: Doubles, correlation: float) -> Doubles:
    """The chance of y = 1, given the part of a standard normal latent variable that is shared."""
    return scipy.special.ndtr((scipy.special.ndtri(chance) + effect) / np.sqrt(1 - correlation))


def _correlation(y: Flags, counts: Doubles, chance: Doubles, groups: Indices) -> float:
    """The latent correlation at which pairs within groups have the covariance that is observed."""

    paired = np.bincount(groups, counts)[groups] > 1
    y, counts, chance, groups = y[paired], counts[paired], chance[paired], groups[paired]

    def pairs(residuals: Doubles) -> float:
        """The sum of the products of residuals, over the pairs within each group."""
        sums = np.bincount(groups, counts * residuals)
        return float(sums @ sums - counts @ residuals**2)

    nodes = scipy.special.ndtri((np.arange(NODES) + 0.5) / NODES)
    nodes /= nodes.std()

    # The expected sum rises with the correlation, so bisect.
    observed = pairs(y - chance)
    low, high = 0.0, 1.0
    for _ in range(8):
        middle = (low + high) / 2
        shifted = _given(np.sqrt(middle) * nodes[:, None], chance, middle)
        expected = np.mean([pairs(row - chance) for row in shifted])
        if expected < observed:
            low = middle
        else:
            high = middle
    return low


def _groupings(clusters: Indices, point: Indices, places: Doubles) -> Iterator[Indices]:
    """The clusters, and then ever smaller groups within them of rows with similar covariates."""
    yield clusters

    # A site is one value of the covariates in one cluster. A further coordinate puts different
    # clusters beyond every radius.
    first, site = distinct_rows((clusters, point), len(point))
    apart = np.c_[2 * RADII[0] * clusters[first], places[point[first]]]
    distances, others = scipy.spatial.KDTree(apart).query(apart, NEIGHBOURS + 1)

    # At each radius, the groups are the connected parts of the graph of near sites.
    for radius in RADII:
        one, rank = np.nonzero(distances <= radius)
        links = scipy.sparse.coo_array((rank + 1, (one, others[one, rank])), (len(first),) * 2)
        yield scipy.sparse.csgraph.connected_components(links, directed=False)[1][site]


class Bootstrap:
    """The observed statistic of a fit, and samples from the null hypothesis.

    Within a cluster, the intercepts are joined by a Gaussian copula. Dependence inflates the
    statistic most where rows have similar covariates. So each group of such rows in a cluster
    shares a further effect, if the observed correlation at that distance is greater.
    """

    def __init__(self, sample: Sample, theta: Sequence[mpq] | None = None) -> None:
        """Unless ``theta`` is given, each sample's fixed coefficients are estimated."""
        check_testable(sample)

        # Find the distinct values of the covariates, which are called points.
        x = sample.x
        rows = kind_of(sample).rows
        terms = [*x.z, *x.w, -x.v] if theta is None else [*x.z, -thresholds(x, theta)]
        member, self._point = distinct_rows((term.codes[rows] for term in terms), len(rows))
        columns = np.column_stack([term.floats()[rows[member]] for term in terms])
        if not np.isfinite(np.ptp(columns, axis=0)).all():
            raise InputError("a covariate lies beyond the range of doubles; rescale it")

        # Score the observed responses, and fit the null hypothesis from which to simulate.
        y = sample.y[rows]
        self._counts = sample.weights.floats()[rows]
        self._design = _Design(columns, len(x.z), np.bincount(self._point, self._counts))
        ones = np.bincount(self._point, self._counts * y)
        with one_thread():
            self.statistic = self._design.statistic(ones)
        self._chance = self._design.smoothed(ones)[self._point]

        #: Nested groupings of the rows, each with the variance of the effect that a group shares.
        self._effects: list[tuple[Indices, float]] = []
        if sample.clusters is not None:
            shared = 0.0
            for groups in _groupings(sample.clusters[rows], self._point, self._design.basis):
                more = max(0.0, _correlation(y, self._counts, self._chance, groups) - shared)
                self._effects.append((groups, more))
                shared += more

    def simulated(self, seed: int, number: int) -> float:
        """The statistic of one sample from the null hypothesis."""
        rng = np.random.default_rng([seed, number])
        effect = np.zeros(len(self._chance))
        for groups, variance in self._effects:
            effect += rng.normal(scale=np.sqrt(variance), size=groups.max() + 1)[groups]
        chance = _given(effect, self._chance, sum(variance for _, variance in self._effects))
        ones = np.bincount(self._point, rng.binomial(self._counts.astype(np.int64), chance))
        with one_thread():
            return self._design.statistic(ones)

    def reached(self, simulated: float) -> bool:
        """Whether a simulated statistic is as large as the observed one, as far as can be told."""
        return simulated >= self.statistic - 2 * ACCURACY


def check_testable(sample: Sample) -> None:
    """Refuse a model that the test does not serve."""
    tools.require(tools.HETEROGENEITY_TEST, sample)
    if max(sample.weights.values) * len(sample) > MOST_OBSERVATIONS:
        raise InputError(
            "the test of heterogeneity does not apply, since its weights must be whole counts, of "
            "at most 10^15 observations in all"
        )


def heterogeneity_test(record: Record, replications: Any = 199, seed: Any = 0) -> HeterogeneityTest:
    """Test that everybody has the same slopes."""
    is_count = isinstance(replications, numbers.Integral) and not isinstance(replications, bool)
    if not is_count or replications < 1:
        raise InputError(
            f"replications (--replications) is {replications!r}; pass a whole number, such as 199"
        )
    seed = options.seed(seed)
    bootstrap = Bootstrap(record.sample, None if record.profile else record.theta)
    tasks = [(seed, number) for number in range(replications)]
    simulated = work.spread(bootstrap.simulated, tasks, "simulated samples", "processes")
    as_large = [statistic for statistic in simulated if bootstrap.reached(statistic)]
    p_value = (1 + len(as_large)) / (1 + replications)
    return HeterogeneityTest(bootstrap.statistic, float(p_value), int(replications))
