"""The answers of a confidence region to the queries that bound something."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from .. import work
from ..bounds.over_cells import Bounds
from ..bounds.quantities import Quantity
from ..bounds.queries import Bounder
from ..data import Covariates, Sample, kind_of, tools
from ..errors import InputError, ModelWarning, NotOptimalWarning, TooLargeError, warn
from ..estimation.options import DEFAULT_SECONDS
from ..estimation.walls import walls_of
from ..exact.arrays import Doubles
from ..exact.column import distinct_rows
from ..exact.digits import number
from ..exact.rational import fraction
from ..geometry.flats import Row
from ..geometry.polyhedra import Polyhedron
from . import asks
from .dependence import without_unused_rows
from .methods import BIAS_AWARE, Method, Plan
from .questions import Affine, Ask, End, Searchable, open_sides

#: A bound is promised to lie within this of the sharp one, or else a warning says how far it may.
SHARP = mpq(1, 10**4)
#: Bounds on probabilities are rounded outward to a multiple of this.
UNIT = mpq(1, 10**6)

#: Makes the context, with its workers and progress display, in which a query runs.
Running = Callable[[], AbstractContextManager[Any]]


class Interval(Bounds):
    """Bounds that are a confidence interval, and the ``method`` that found them."""

    method: str

    @classmethod
    def of(cls, lower: Any, upper: Any, method: str) -> Interval:
        found = cls._make(x if isinstance(x, float) else fraction(x) for x in (lower, upper))
        found.method = method
        return found

    def _replace(self, **ends: Any) -> Interval:
        return Interval.of(ends.get("lower", self[0]), ends.get("upper", self[1]), self.method)

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, method={self.method!r})"


class MeanTask(NamedTuple):
    """One end of a probability, an effect, a share or a mean."""

    search: Searchable
    ask: Ask

    def run(self) -> list[End]:
        return [self.search.greatest(self.ask)]


class QuantileTask(NamedTuple):
    """The ends on one side of some quantiles."""

    search: Searchable
    of: Quantity
    sign: int
    shares: Sequence[mpq]

    def run(self) -> list[End]:
        return self.search.least_quantiles(self.of, self.sign, self.shares)


@contextmanager
def search_deadline() -> Iterator[None]:
    """End a search that has taken as long as a fit may by default."""
    with work.at_most(DEFAULT_SECONDS) as allowance:
        yield
    if allowance.ran_out:
        raise TooLargeError(
            f"one confidence bound was not proven in {DEFAULT_SECONDS:,.0f} seconds; use fewer "
            "rows or random coefficients, or round the covariates so that rows repeat"
        )


def _ends(task: MeanTask | QuantileTask) -> list[End]:
    with search_deadline():
        return task.run()


def _one(points: Covariates, row: int) -> Covariates:
    """One point, so that a task does not carry all the others."""
    rows = np.array([row])
    z = tuple(column.take(rows) for column in points.z)
    w = tuple(column.take(rows) for column in points.w)
    return Covariates(z, points.v.take(rows), w)


def _up(value: mpq) -> mpq:
    """Round up to a multiple of ``UNIT``."""
    return -(-value // UNIT) * UNIT


@dataclass(frozen=True, eq=False)
class RegionBounds:
    """A ``Bounder`` whose bounds are confidence intervals. Each end is a task of its own."""

    sample: Sample
    #: The fixed coefficients, unless they are estimated.
    theta: tuple[mpq, ...] | None
    plan: Plan
    #: The fit's own ``Bounder``.
    fitted: Bounder
    running: Running

    def _method(self, is_inside: bool) -> Method:
        """The method for a query well inside the data, or for another. It may warn or refuse."""
        plan = self.plan
        if is_inside and plan.inside:
            return plan.inside
        if isinstance(plan.elsewhere, str):
            raise InputError(plan.elsewhere)
        if plan.doubt and not is_inside:
            warn(plan.doubt, ModelWarning)
        return plan.elsewhere

    def _is_inside(self, ask: Ask) -> bool:
        """Whether a query lies well inside the data, or the plan makes no such distinction."""
        interior = self.plan.interior
        return interior is None or interior.holds(ask(interior.theta))

    def _run(self, tasks: Sequence[MeanTask | QuantileTask]) -> list[End]:
        """Run searches, and warn of any that was not shown to be sharp."""
        with self.running():
            workers: Any = "processes" if any(t.search.is_slow for t in tasks) else "threads"
            done = work.spread(_ends, [(task,) for task in tasks], "confidence bounds", workers)
            ends = list(chain.from_iterable(done))

        worst = max((end.doubt for end in ends), default=0)
        if worst > SHARP - UNIT:
            warn(
                f"a confidence bound is valid, but may be wider than the sharp one by a "
                f"probability of {number(worst, 2, 'up')}, because the search for it stalled",
                NotOptimalWarning,
            )
        for caveat in dict.fromkeys(end.caveat for end in ends if end.caveat):
            warn(caveat, NotOptimalWarning)
        return ends

    def _holding(self, found: list[Interval], fitted: Callable[[], list[Bounds]]) -> list[Bounds]:
        """Widen bias-aware intervals to hold the fit's own bounds, so that none is empty."""
        # A quantile may name two methods, one for each end.
        methods = " ".join(interval.method for interval in found)
        if not any(name in methods for name in BIAS_AWARE):
            return list(found)
        pairs = list(zip(found, fitted(), strict=True))
        if any(own.upper < each.lower or each.upper < own.lower for each, own in pairs):
            suspect = "the model"
            if kind_of(self.sample).has_errors:
                suspect += " or its error rate"
            warn(
                "a bias-aware interval left out the fit's own value, and was widened to hold it. "
                f"Either the estimate is very noisy there, or {suspect} is wrong, and then no "
                "interval need cover",
                ModelWarning,
            )
        return [
            each._replace(lower=min(each.lower, own.lower), upper=max(each.upper, own.upper))
            for each, own in pairs
        ]

    def _means(self, queries: list[asks.Asks], base: Any = 0, scale: Any = 1) -> list[Interval]:
        """Intervals for ``base + scale`` times each query."""
        # Choose each query's method. Each method is looked up once, so that it warns only once.
        inside = [self._is_inside(upper) for _, upper in queries]
        chosen = {is_inside: self._method(is_inside) for is_inside in set(inside)}
        methods = [chosen[is_inside] for is_inside in inside]

        # Search for both ends of every query at once.
        tasks = []
        for method, (lower, upper) in zip(methods, queries, strict=True):
            tasks += [MeanTask(method.search, lower), MeanTask(method.search, upper)]
        ends = self._run(tasks)

        # The first end of each pair bounds minus the query. Both are rounded outward.
        intervals = []
        for low, high, method in zip(ends[::2], ends[1::2], methods, strict=True):
            least = -_up(scale * low.outer - base)
            greatest = _up(scale * high.outer + base)
            intervals.append(Interval.of(least, greatest, method.name))
        return intervals

    def _responses(self, queries: list[list[asks.Part]], total: int) -> list[Interval]:
        """Intervals for sums of P(y = 1), whose factors add up to ``total``."""
        # With an error rate e, P(y = 1) is e + (1 - 2e) times the share who prefer 1.
        rate = kind_of(self.sample).error_rate
        pairs = [asks.combination(self.sample.model, parts) for parts in queries]
        return self._means(pairs, base=total * rate, scale=1 - 2 * rate)

    def _differences(self, signed: list[tuple[Covariates, int]]) -> list[Interval]:
        """Bound a signed sum of probabilities for each row. Equal rows are searched once."""
        columns = []
        for points, _ in signed:
            columns += [column.codes for column in (*points.z, points.v, *points.w)]
        rows, group = distinct_rows(columns, len(signed[0][0]))
        queries: list[list[asks.Part]] = []
        for row in rows.tolist():
            queries.append([(_one(points, row), [0], [mpq(sign)]) for points, sign in signed])
        found = self._responses(queries, sum(sign for _, sign in signed))
        return [found[k] for k in group]

    def probabilities(self, points: Covariates) -> list[Bounds]:
        return self._holding(
            self._differences([(points, 1)]), lambda: self.fitted.probabilities(points)
        )

    def effects(self, first: Covariates, second: Covariates) -> list[Bounds]:
        found = self._differences([(first, 1), (second, -1)])
        return self._holding(found, lambda: self.fitted.effects(first, second))

    def average_effect(self, moved: Covariates, start: Covariates | None = None) -> Bounds:
        rows = kind_of(self.sample).rows
        shares = self.sample.weights.exact()[rows]
        shares = shares / shares.sum()
        parts = [(moved, rows, shares), (self.sample.x if start is None else start, rows, -shares)]
        found = self._responses([parts], 0)
        return self._holding(found, lambda: [self.fitted.average_effect(moved, start)])[0]

    def polyhedron_mass(self, rows: list[Row]) -> Bounds:
        if not rows:  # The polyhedron is the whole space.
            return Interval.of(mpq(1), mpq(1), self._method(is_inside=True).name)
        if not Polyhedron.of(len(rows[0]) - 1, rows).vertices:  # It is empty.
            return Interval.of(mpq(0), mpq(0), self._method(is_inside=True).name)
        found = self._means([asks.polyhedron(rows)])
        return self._holding(found, lambda: [self.fitted.polyhedron_mass(rows)])[0]

    def distribution(self, of: Quantity, values: Sequence[mpq]) -> list[Bounds]:
        found = self._means([asks.at_most(of, t) for t in values])
        return self._holding(found, lambda: self.fitted.distribution(of, values))

    def quantiles(self, of: Quantity, shares: Sequence[mpq]) -> list[Bounds]:
        # The greatest quantile of x at a share s is minus the least quantile of -x at 1 - s.
        complements = [1 - share for share in shares]
        method = self._method(is_inside=kind_of(self.sample).n_slopes == 0)
        search = method.search
        ends = self._run(
            [QuantileTask(search, of, 1, list(shares)), QuantileTask(search, of, -1, complements)]
        )
        low = self._finished(method, of, 1, list(shares), ends[: len(shares)])
        high = self._finished(method, of, -1, complements, ends[len(shares) :])

        found = []
        for (lower, first_method), (minus_upper, second_method) in zip(low, high, strict=True):
            names = sorted({first_method, second_method}, reverse=True)
            found.append(Interval.of(lower, -minus_upper, " and ".join(names)))
        return self._holding(found, lambda: self.fitted.quantiles(of, shares))

    def _finished(
        self, method: Method, of: Quantity, sign: int, shares: list[mpq], ends: list[End]
    ) -> list[tuple[Any, str]]:
        """The least quantiles of ``sign`` times a quantity's index, and the method of each.

        A quantile inverts the bounds on shares. So if one from the inside method lies at the edge
        of the data, the method for the edge must exclude what lies beyond it too.
        """
        found = [(-end.outer, method.name) for end in ends]

        # Search again, by the method for the edge, for the bounds that lie there. Keep the lower.
        interior = self.plan.interior
        if interior is not None and kind_of(self.sample).n_slopes == 0:
            function = Affine.of(of, sign, interior.theta)
            outside = [
                k
                for k, (t, _) in enumerate(found)
                if t > -math.inf and not interior.holds(open_sides([function.below(t)]))
            ]
            other = self._method(is_inside=False) if outside else method
            if other is not method:
                again = self._run(
                    [QuantileTask(other.search, of, sign, [shares[k] for k in outside])]
                )
                for k, end in zip(outside, again, strict=True):
                    found[k] = min(found[k], (-end.outer, other.name), key=lambda pair: pair[0])

        # At known theta, no quantile lies beyond the walls.
        if self.theta is None:
            return found
        least = Affine.of(of, sign, self.theta).least_inside(walls_of(self.sample, self.theta))
        return [(max(t, least), name) for t, name in found]

    def mean(self, of: Quantity) -> Bounds:
        tools.require(tools.INTERVAL_OF_A_MEAN, self.sample, searched=self.theta is None)
        sample = without_unused_rows(self.sample)
        stairs = [asks.staircase(sample, self.theta or (), of, sign) for sign in (-1, 1)]
        # A mean depends on the edge of the data, so it is not inside. It counts as inside only to
        # spare it the likelihood method's warning, when there is no random slope.
        has_slopes = kind_of(self.sample).n_slopes > 0
        method = self._method(is_inside=bool(self.plan.doubt) and not has_slopes)

        # Bound the mean of minus the quantity, and of the quantity. No staircase means no bound.
        tasks = [MeanTask(method.search, each.ask) for each in stairs if each is not None]
        ends = iter(self._run(tasks))
        greatest = []
        for each in stairs:
            if each is None:
                greatest.append(math.inf)
            else:
                greatest.append(each.base + each.height * _up(next(ends).outer))
        found = Interval.of(-greatest[0], greatest[1], method.name)
        return self._holding([found], lambda: [self.fitted.mean(of)])[0]

    def point_probabilities(self, points: Covariates) -> Doubles:
        return self.fitted.point_probabilities(points)
