"""The answers of a confidence region to the queries that bound something."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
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
from .questions import Ask, End, Level, Searchable, open_sides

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
def limited() -> Iterator[None]:
    """End a search that has taken as long as a fit may by default."""
    try:
        with work.within(DEFAULT_SECONDS):
            yield
    except work.OutOfTime:
        work.check_time()  # A limit that was set further out is not ours to report.
        raise TooLargeError(
            f"one confidence bound was not proven in {DEFAULT_SECONDS:,.0f} seconds; use fewer "
            "rows or random coefficients, or round the covariates so that rows repeat"
        ) from None


def _ends(task: MeanTask | QuantileTask) -> list[End]:
    with limited():
        return task.run()


def _one(points: Covariates, row: int) -> Covariates:
    """One point, so that a task does not carry all the others."""
    z, (v,), w = (
        tuple(column.take(np.array([row])) for column in part)
        for part in (points.z, [points.v], points.w)
    )
    return Covariates(z, v, w)


def _up(value: mpq) -> mpq:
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
        plan = self.plan
        if is_inside and plan.inside:
            return plan.inside
        if isinstance(plan.elsewhere, str):
            raise InputError(plan.elsewhere)
        if plan.doubt and not is_inside:
            warn(plan.doubt, ModelWarning)
        return plan.elsewhere

    def _is_inside(self, ask: Ask) -> bool:
        interior = self.plan.interior
        return interior is None or interior.holds(ask(interior.theta))

    def _run(self, tasks: Sequence[MeanTask | QuantileTask]) -> list[End]:
        """Run searches, and warn of any that was not shown to be sharp."""
        with self.running():
            workers: Any = "processes" if any(t.search.is_slow for t in tasks) else "threads"
            done = work.spread(_ends, [(task,) for task in tasks], "confidence bounds", workers)
            ends = [end for found in done for end in found]
        if (worst := max((end.doubt for end in ends), default=0)) > SHARP - UNIT:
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
        if not any(name in interval.method for interval in found for name in BIAS_AWARE):
            return list(found)
        pairs = list(zip(found, fitted(), strict=True))
        if any(own.upper < each.lower or each.upper < own.lower for each, own in pairs):
            warn(
                "a bias-aware interval left out the fit's own value, and was widened to hold it. "
                "Either the estimate is very noisy there, or the model"
                + " or its error rate" * bool(self.sample.model.error_rate)
                + " is wrong, and then no interval need cover",
                ModelWarning,
            )
        return [
            each._replace(lower=min(each.lower, own.lower), upper=max(each.upper, own.upper))
            for each, own in pairs
        ]

    def _means(self, queries: list[asks.Asks], base: Any = 0, scale: Any = 1) -> list[Interval]:
        """Intervals for ``base + scale`` times each query."""
        inside = [self._is_inside(pair[1]) for pair in queries]
        chosen = {kind: self._method(kind) for kind in set(inside)}
        methods = [chosen[kind] for kind in inside]
        pairs = zip(methods, queries, strict=True)
        ends = self._run([MeanTask(method.search, ask) for method, pair in pairs for ask in pair])
        return [
            Interval.of(-_up(scale * low.outer - base), _up(scale * high.outer + base), method.name)
            for low, high, method in zip(ends[::2], ends[1::2], methods, strict=True)
        ]

    def _responses(self, queries: list[list[asks.Part]], total: int) -> list[Interval]:
        """Intervals for sums of P(y = 1), whose factors add up to ``total``."""
        model = self.sample.model
        rate, pairs = mpq(model.error_rate or 0), [asks.combination(model, q) for q in queries]
        return self._means(pairs, total * rate, 1 - 2 * rate)

    def _differences(self, signed: list[tuple[Covariates, int]]) -> list[Interval]:
        """Bound a signed sum of probabilities for each row. Equal rows are searched once."""
        columns = [c.codes for points, _ in signed for c in (*points.z, points.v, *points.w)]
        rows, group = distinct_rows(columns, len(signed[0][0]))
        parts = [[(_one(x, row), [0], [mpq(sign)]) for x, sign in signed] for row in rows.tolist()]
        found = self._responses(parts, sum(sign for _, sign in signed))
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
        if not rows or not Polyhedron.of(len(rows[0]) - 1, rows).vertices:
            return Interval.of(mpq(not rows), mpq(not rows), self._method(True).name)
        found = self._means([asks.polyhedron(rows)])
        return self._holding(found, lambda: [self.fitted.polyhedron_mass(rows)])[0]

    def distribution(self, of: Quantity, values: Sequence[mpq]) -> list[Bounds]:
        found = self._means([asks.at_most(of, t) for t in values])
        return self._holding(found, lambda: self.fitted.distribution(of, values))

    def quantiles(self, of: Quantity, shares: Sequence[mpq]) -> list[Bounds]:
        sides = {1: list(shares), -1: [1 - share for share in shares]}
        method = self._method(not self.sample.x.z)
        ends = self._run([QuantileTask(method.search, of, *side) for side in sides.items()])
        low, high = (
            self._finished(method, of, sign, sides[sign], part)
            for sign, part in ((1, ends[: len(shares)]), (-1, ends[len(shares) :]))
        )
        found = [
            Interval.of(lower, -upper, " and ".join(sorted({first, second}, reverse=True)))
            for (lower, first), (upper, second) in zip(low, high, strict=True)
        ]
        return self._holding(found, lambda: self.fitted.quantiles(of, shares))

    def _finished(
        self, method: Method, of: Quantity, sign: int, shares: list[mpq], ends: list[End]
    ) -> list[tuple[Any, str]]:
        """The least quantiles of ``sign`` times a level, and the method of each.

        A quantile inverts the bounds on shares. So if one from the inside method lies at the edge
        of the data, the method for the edge must exclude what lies beyond it too.
        """
        found, interior = [(-end.outer, method.name) for end in ends], self.plan.interior
        if interior is not None and not self.sample.x.z:
            level = Level.of(of, sign, interior.theta)
            outside = [
                k
                for k, (t, _) in enumerate(found)
                if t > -math.inf and not interior.holds(open_sides([level.below(t)]))
            ]
            if outside and (other := self._method(False)) is not method:
                again = self._run(
                    [QuantileTask(other.search, of, sign, [shares[k] for k in outside])]
                )
                for k, end in zip(outside, again, strict=True):
                    found[k] = min(found[k], (-end.outer, other.name), key=lambda pair: pair[0])
        if self.theta is None:
            return found
        least = Level.of(of, sign, self.theta).least_inside(walls_of(self.sample, self.theta))
        return [(max(t, least), name) for t, name in found]

    def mean(self, of: Quantity) -> Bounds:
        tools.require(tools.INTERVAL_OF_A_MEAN, self.sample, searched=self.theta is None)
        sample = without_unused_rows(self.sample)
        stairs = [asks.staircase(sample, self.theta or (), of, sign) for sign in (-1, 1)]
        method = self._method(not self.sample.x.z and bool(self.plan.doubt))
        ends = iter(self._run([MeanTask(method.search, each.ask) for each in stairs if each]))
        low, high = (
            each.base + each.height * _up(next(ends).outer) if each else math.inf for each in stairs
        )
        return self._holding(
            [Interval.of(-low, high, method.name)], lambda: [self.fitted.mean(of)]
        )[0]

    def point_probabilities(self, points: Covariates) -> Doubles:
        return self.fitted.point_probabilities(points)
