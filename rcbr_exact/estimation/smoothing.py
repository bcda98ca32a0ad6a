"""The NPMLE convolved with a Gaussian kernel, in floating point."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy
from gmpy2 import mpq

from .. import pickles, work
from ..data import Covariates, Sample, covariates, kind_of
from ..data.new_cases import NewCases, new_cases
from ..errors import InputError
from ..exact.arrays import Doubles, Flags, Indices
from ..exact.rational import to_float
from . import options
from .cells import Cell
from .folds import folds
from .half_spaces import thresholds
from .profile import optimum_at
from .record import Record
from .walls import walls_of

if TYPE_CHECKING:
    import pandas

#: The interquartile range of a normal distribution, in standard deviations.
_NORMAL_IQR = 1.349
#: Where a probability has no closed form, about this many points stand for the distribution.
DRAWS = 2**13
#: Cross-validation scales all bandwidths by each of these, and then moves one by each factor.
SCALES = 2.0 ** np.arange(-7, 3)
MOVES = (4, 4, 4, 2, 2, 2, 2**0.5, 2**0.5)
#: What a held-out observation scores if none of those points satisfies it: a tenth of one point.
MISSED = -np.log(10 * DRAWS)


def _as_doubles(support: Sequence[Cell]) -> tuple[Doubles, Doubles]:
    points = np.array([[to_float(x) for x in cell.point] for cell in support])
    if not np.isfinite(points).all():
        raise InputError("the support lies beyond the range of doubles; rescale the covariates")
    return points, np.array([float(cell.mass) for cell in support])


def suited_bandwidth(support: Sequence[Cell], shown: int) -> Doubles:
    """A bandwidth for each random coefficient, for a picture of ``shown`` of them at once.

    It is the normal reference rule, 0.9 s m^(-1/(shown + 4)), to two digits. The spread s comes
    from the quartiles, as a few cells often lie very far out. The count m = 1 / sum(mass^2) is the
    effective number of cells and not of rows: an NPMLE has few cells however many rows it has, and
    a kernel that is narrower than the gaps between them shows only specks.
    """
    points, masses = _as_doubles(support)
    spreads = []
    for axis, values in enumerate(points.T):
        low, high = np.quantile(values, [0.25, 0.75], weights=masses, method="inverted_cdf")
        corners = [to_float(vertex[axis]) for vertex in support[0].vertices]
        # If one value holds half the mass, the others or the heaviest cell itself give the scale.
        sizes = ((high - low) / _NORMAL_IQR, masses @ np.abs(values - low), np.ptp(corners) / 2)
        spreads.append(next((size for size in sizes if 0 < size < np.inf), 1.0))
    widths = 0.9 * np.array(spreads) * (masses @ masses) ** (1 / (shown + 4))
    return np.array([float(f"{width:.2g}") for width in widths])


def _log_between(lower: Doubles, upper: Doubles) -> Doubles:
    """The logarithm of a standard normal probability, computed in the nearer tail."""
    # An interval that lies mostly above 0 is reflected, since the lower tail keeps its digits.
    turned = lower > -upper
    low = scipy.special.log_ndtr(np.where(turned, -upper, lower))
    high = scipy.special.log_ndtr(np.where(turned, -lower, upper))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(low < high, high + np.log(-np.expm1(low - high)), -np.inf)


class _Answers:
    """Rows in doubles, with each person's together. ``starts`` says where each person's begin.

    If the rows are comparisons among several alternatives, ``case_starts`` does so for each case.
    """

    def __init__(self, normals: Doubles, v: Doubles, y: Flags, starts: Indices) -> None:
        self.normals, self.v, self.y, self.starts = normals, v, y, starts
        self.case_starts: Indices | None = None
        self.sizes = np.diff(starts, append=len(y))
        #: Whether each person's answers confine one index to an interval, and its ends if they do.
        self.are_intervals = bool((normals == normals[starts].repeat(self.sizes, axis=0)).all())
        self.lower = np.maximum.reduceat(np.where(y, v, -np.inf), starts)
        self.upper = np.minimum.reduceat(np.where(y, np.inf, v), starts)


@pickles.as_plain_data
class Smoothed:
    r"""A mixture of Gaussians, one at the ``point`` of each support cell. Nothing here is proven.

    With masses :math:`p_j`, points :math:`\eta_j` and bandwidths :math:`h_k`, its density is

    .. math::

        f(\eta) = \sum_j p_j \prod_k \frac{1}{h_k} \phi\left(\frac{\eta_k - \eta_{jk}}{h_k}\right).

    The result depends on that choice of point: the mean of the cell's vertices, plus the sum of
    its rays if it is unbounded. If the support has limits, each Gaussian is cut off at them, and
    keeps its mass. With limits on several coefficients, and for people whose rows differ in their
    covariates, probabilities are averages over about 8,000 quasi-random points.

    Attributes:
        points: The centres, with shape (cells, random coefficients).
        masses: Their masses, with shape (cells,).
        bandwidth: The kernel's standard deviation along each random coefficient.
    """

    name = "Smoothed NPMLE"

    def __init__(
        self, sample: Sample, theta: Sequence[mpq], support: Sequence[Cell], bandwidth: Any
    ) -> None:
        self.sample, self._theta = sample, theta
        self.points, self.masses = _as_doubles(support)
        dim = self.points.shape[1]
        try:
            self.bandwidth = np.broadcast_to(np.asarray(bandwidth, dtype=float), dim)
        except (TypeError, ValueError):
            self.bandwidth = np.zeros(dim)
        if not (np.isfinite(self.bandwidth) & (self.bandwidth > 0)).all():
            raise InputError(
                f'bandwidth is {bandwidth!r}; pass "cv", one positive number, or {dim}'
            )

    @cached_property
    def _walls(self) -> Doubles:
        """Each wall as a normal and a threshold that it must reach; shape (walls, d + 1)."""
        rows = []
        for wall in walls_of(self.sample, self._theta):
            size = max(map(abs, wall[:-1])) or 1  # Dividing by it keeps doubles from overflowing.
            rows.append([to_float(mpq(a, size)) for a in wall])
        return np.array(rows).reshape(-1, len(self.bandwidth) + 1)

    def _allowed(self, points: Doubles) -> Flags:
        """Whether each point is within the limits."""
        return np.asarray((points @ self._walls[:, :-1].T >= self._walls[:, -1]).all(axis=-1))

    @cached_property
    def _range(self) -> tuple[float, float] | None:
        """The limits on every index, if they are the same for all."""
        if len(self._walls) and (len(self.bandwidth) > 1 or not self.sample.model.intercept):
            return None
        sign, threshold = self._walls[:, 0], self._walls[:, -1]
        lower = threshold[sign > 0].max(initial=-np.inf)
        upper = -threshold[sign < 0].max(initial=-np.inf)
        return lower, upper

    @cached_property
    def _draws(self) -> list[tuple[Doubles, float]]:
        """For each Gaussian, equally likely points within the limits, and the share that is."""
        sobol = scipy.stats.qmc.Sobol(len(self.bandwidth), seed=0).random(DRAWS)
        normal = scipy.special.ndtri(sobol.clip(1e-12)) * self.bandwidth
        found = []
        for centre, mass in zip(self.points, self.masses, strict=True):
            inside = (centre + normal)[self._allowed(centre + normal)]
            # The centre is always one of them, so that no fitted row has the probability 0.
            points = np.vstack([centre, inside[: int(DRAWS * mass) + 15]])
            found.append((points, max(len(inside), 1) / DRAWS))
        return found

    @cached_property
    def _heights(self) -> Doubles:
        """Each Gaussian's mass, over the share of it that is within the limits."""
        if self._range is None:
            return self.masses / [share for _, share in self._draws]
        ends = ((end - self.points[:, 0]) / self.bandwidth[0] for end in self._range)
        return self.masses / np.exp(_log_between(*ends))

    def density(self, points: Any) -> Doubles:
        """Evaluate the density.

        Args:
            points: Values of the d random coefficients, with shape (..., d).

        Returns:
            The density at each point, with shape (...).

        Example:
            >>> import rcbr_exact as rx
            >>> rx.npmle([1, 0], None, [-1, 1]).smoothed(1).density([0, 1]).round(3).tolist()
            [0.399, 0.242]
        """
        points, dim = np.asarray(points, dtype=float), len(self.bandwidth)
        if dim == 1 and points.shape[-1:] != (1,):
            points = points[..., None]
        if points.shape[-1:] != (dim,):
            raise InputError(f"points has shape {points.shape}; its last axis must have {dim}")
        total = np.zeros(points.shape[:-1])
        for centre, mass in zip(self.points, self._heights, strict=True):
            total += mass * np.exp(-0.5 * (((points - centre) / self.bandwidth) ** 2).sum(axis=-1))
        return total * self._allowed(points) / np.prod(np.sqrt(2 * np.pi) * self.bandwidth)

    def _answers(self, x: Covariates, y: Flags, rows: Indices, starts: Indices) -> _Answers:
        columns = [z.floats() for z in x.z]
        if kind_of(self.sample).has_intercept:
            columns.insert(0, np.ones(len(x)))
        v = thresholds(x, self._theta).floats()
        return _Answers(np.column_stack(columns)[rows], v[rows], y[rows], starts)

    def _observed(self, sample: Sample) -> tuple[_Answers, Doubles]:
        """The answers of the people who have weight, and their weights."""
        weights = sample.weights.floats()
        people = kind_of(sample).person
        rows = np.flatnonzero(weights)[np.argsort(people[weights > 0], kind="stable")]
        if sample.choices is not None:
            rows = rows[np.lexsort((sample.choices.case[rows], people[rows]))]
        starts = np.flatnonzero(np.diff(people[rows], prepend=-1))
        answers = self._answers(sample.x, sample.y, rows, starts)
        if sample.choices is not None:
            answers.case_starts = np.flatnonzero(np.diff(sample.choices.case[rows], prepend=-1))
        return answers, weights[rows[starts]]

    def _log_probability(self, answers: _Answers) -> Doubles:
        """The log-probability of each person's answers, or the log-density of an exact value."""
        rate = to_float(kind_of(self.sample).error_rate)
        if answers.case_starts is not None and rate:
            return self._log_average_of_cases(answers, answers.case_starts, rate)
        if self._range is None or not answers.are_intervals or (rate and answers.sizes.max() > 1):
            return self._log_average(answers, rate)

        # Each person's index is normal under each Gaussian, so an interval has a closed form.
        normals = answers.normals[answers.starts]
        index = normals @ self.points.T
        # A row of zeros has an index of exactly 0, which reaches a threshold of 0.
        scale = np.linalg.norm(normals * self.bandwidth, axis=1, keepdims=True)
        with np.errstate(divide="ignore", invalid="ignore"):
            ends = [
                (end.clip(*self._range)[:, None] - index) / scale
                for end in (answers.lower, answers.upper)
            ]
            each = _log_between(*(np.where(np.isnan(end), -np.inf, end) for end in ends))
            logs = scipy.special.logsumexp(each, b=self._heights, axis=1)
            exact = answers.lower == answers.upper
            if exact.any() and self.sample.model.interval:
                logs[exact] = np.log(
                    self.density(answers.lower[exact, None]) + np.finfo(float).tiny
                )
        if not rate:
            return logs
        # One answer that would have the probability P has e + (1 - 2e) P under the error rate e.
        return np.logaddexp(np.log(rate), np.log1p(-2 * rate) + logs)

    def _log_average(self, answers: _Answers, rate: float) -> Doubles:
        """The same log-probabilities, as averages over the points that stand for each Gaussian."""
        total = np.full(len(answers.starts), -np.inf)
        for (points, _), mass in zip(self._draws, self.masses, strict=True):
            wrong = (points @ answers.normals.T >= answers.v) != answers.y
            count = np.add.reduceat(wrong, answers.starts, axis=1, dtype=np.intp)
            # A point with k of T answers wrong gives (1 - e)^(T - k) e^k. The factor for the least
            # k is taken out in logarithms, so that the average cannot underflow.
            least = count.min(axis=0)
            odds = (rate / (1 - rate)) ** np.arange(answers.sizes.max() + 1)
            logs = scipy.special.xlogy(least, rate) + (answers.sizes - least) * np.log1p(-rate)
            total = np.logaddexp(total, logs + np.log(mass * odds[count - least].mean(axis=0)))
        return total

    def _log_average_of_cases(self, answers: _Answers, starts: Indices, rate: float) -> Doubles:
        """The same, where a wrong case among J alternatives has the chance e / (J - 1)."""
        if_wrong = np.log(rate / np.diff(starts, append=len(answers.y)))
        first_case = np.searchsorted(starts, answers.starts)
        total = np.full(len(first_case), -np.inf)
        for (points, _), mass in zip(self._draws, self.masses, strict=True):
            fails = (points @ answers.normals.T >= answers.v) != answers.y
            wrong = np.logical_or.reduceat(fails, starts, axis=1)
            logs = np.add.reduceat(np.where(wrong, if_wrong, np.log1p(-rate)), first_case, axis=1)
            total = np.logaddexp(total, scipy.special.logsumexp(logs, 0, mass / len(points)))
        return total

    def _chances(self, cases: NewCases) -> Doubles:
        """The chance of each row's alternative, as an average over the points of each Gaussian."""
        each, if_not_best = cases.each_chance(kind_of(self.sample).error_rate)
        is_best = np.ones(len(if_not_best))
        if len(each.y):
            terms, starts = np.unique(each.term, return_index=True)
            answers = self._answers(each.x, each.y, np.arange(len(each.y)), starts)
            is_best[terms] = np.exp(self._log_average(answers, 0.0))

        # An alternative that is best at none of the points still gets a tenth of one.
        chances = if_not_best.astype(float) + each.factors.astype(float) * is_best
        chances = np.maximum(chances, np.exp(MISSED))
        return chances / np.bincount(cases.menus.case, chances)[cases.menus.case]

    def predict(self, data: Any, **file_options: Any) -> pandas.DataFrame:
        """Give the probability that y = 1 for each row of a table.

        Among several alternatives, it is the chance of the row's alternative in its case. That is
        an average over quasi-random points, and is never much below a tenth of one point's mass.

        Args:
            data: A path, a data frame or a dictionary of columns, with the columns that were used.
            **file_options: How to read a file, as for ``fit``.

        Returns:
            A frame with the data's index, and the probabilities in the column ``point``.

        Example:
            >>> import rcbr_exact as rx
            >>> rx.npmle([1, 0], None, [-1, 1]).smoothed(1).predict({"v": [0]})
               point
            0    0.5
        """
        import pandas

        if self.sample.model.case:
            cases = new_cases(self.sample.model, data, **file_options)
            return pandas.DataFrame({"point": self._chances(cases)}, index=cases.table.index)
        x, index = covariates(self.sample.model, data, **file_options)
        each = np.arange(len(x))
        logs = self._log_probability(self._answers(x, np.ones(len(x), dtype=bool), each, each))
        return pandas.DataFrame({"point": np.exp(logs)}, index=index)

    @property
    def log_likelihood(self) -> float:
        """The sample's log-likelihood under the smoothed distribution."""
        answers, weights = self._observed(self.sample)
        return float(weights @ self._log_probability(answers))


def cross_validated(record: Record, seed: int) -> Doubles:
    """The bandwidths with the greatest held-out likelihood, as far as a local search finds them.

    Each fold is fitted afresh, at the record's own fixed coefficients and error rate.
    """
    start = suited_bandwidth(record.support, 1)

    # Fit each fold once. Its cells serve for every bandwidth.
    fits = []
    pairs = folds(record.sample, seed)
    for done, (fitted, held_out) in enumerate(pairs):
        work.report("folds", done, len(pairs))
        cells = [cell for cell in optimum_at(fitted, record.theta).cells if cell.mass]
        observed = Smoothed(fitted, record.theta, cells, start)._observed(held_out)
        fits.append((fitted, cells, *observed))

    # Bandwidths are rounded to two digits, and each is scored once.
    scores: dict[tuple[float, ...], float] = {}

    def score(widths: Doubles) -> float:
        key = tuple(float(f"{width:.2g}") for width in widths)
        if key not in scores:
            work.report("bandwidths", len(scores))
            scores[key] = 0.0
            for fitted, cells, answers, weights in fits:
                logs = Smoothed(fitted, record.theta, cells, key)._log_probability(answers)
                scores[key] += weights @ np.where(logs > -np.inf, logs, MISSED)
        return scores[key]

    # Scale all bandwidths together, and then try each one larger and smaller by falling factors.
    best = max(SCALES[:, None] * start, key=score)
    axes = np.identity(len(start))
    for move in MOVES:
        neighbours = best * move ** np.vstack([axes, -axes])
        best = max([best, *neighbours], key=score)
    return np.array(max(scores, key=scores.__getitem__))


def smoothed(record: Record, bandwidth: Any, seed: Any = 0) -> Smoothed:
    """A fit convolved with a Gaussian kernel, whose bandwidth is given or is ``"cv"``."""
    seed = options.seed(seed)
    if isinstance(bandwidth, str) and bandwidth == "cv":
        bandwidth = cross_validated(record, seed)
    return Smoothed(record.sample, record.theta, record.support, bandwidth)
