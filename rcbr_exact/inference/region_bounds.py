"""The answers of a confidence region to the queries that bound something."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from .. import work
from ..bounds.bounder import REJECTED, Bounder
from ..bounds.over_cells import Bounds
from ..bounds.quantities import Quantity
from ..bounds.turnbull import Steps
from ..data import Covariates, Sample, kind_of, tools
from ..data.new_cases import ChoiceSum, NewCases
from ..errors import ModelWarning, NotOptimalWarning, TooLargeError, warn
from ..estimation.options import DEFAULT_SECONDS
from ..estimation.walls import walls_of
from ..exact.arrays import Doubles
from ..exact.column import distinct_rows
from ..exact.digits import number
from ..geometry.flats import Row
from ..geometry.polyhedra import Polyhedron
from . import asks
from .dependence import questions_in_use, without_unused_rows
from .intervals import VERY_WIDE, Interval, why_rejected
from .methods import Plan
from .pairs import pairs_of
from .questions import Affine, Ask, End, Question, Searchable, open_sides
from .shares import one_term

#: A bound is promised to lie within this of the sharp one, or else a warning says how far it may.
SHARP = mpq(1, 10**4)
#: Bounds on probabilities are rounded outward to a multiple of this.
UNIT = mpq(1, 10**6)

#: Makes the context, with its workers and progress display, in which a query runs.
Running = Callable[[], AbstractContextManager[Any]]


#: All the values that a share, an effect and any other quantity can take.
ANY_SHARE, ANY_EFFECT, ANY_VALUE = (0, 1), (-1, 1), (-math.inf, math.inf)


def rejected(sample: Sample, whole: tuple[Any, Any]) -> Interval:
    """The whole range of values, which stands for an interval whose ends have crossed."""
    lower, upper = (end if isinstance(end, float) else mpq(end) for end in whole)
    return Interval.of(lower, upper, REJECTED, why_rejected(sample))


def warn_of(note: str) -> None:
    """Give an interval's note as a warning, which has no capital or full stop of its own."""
    warn(note[0].lower() + note[1:].removesuffix("."), ModelWarning)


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


def _spans_much(found: Bounds, own: Bounds) -> bool:
    """Whether the interval of a probability, a share or an effect is very wide.

    What the fit itself leaves undetermined, as between two bids, is not counted.
    """
    return bool((found.upper - found.lower) - (own.upper - own.lower) >= VERY_WIDE)


def _has_lost_an_end(found: Bounds, own: Bounds) -> bool:
    """Whether an interval is infinite at an end where the fit's own bound is not."""
    return any(isinstance(a, float) and a != b for a, b in zip(found, own, strict=True))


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

    def _warn_unless_inside(self, questions: Callable[[Sequence[mpq]], list[Question]]) -> None:
        """Warn if the plan doubts some questions, which are given as a function of theta."""
        interior = self.plan.interior
        if interior is not None and not all(map(interior.holds, questions(interior.theta))):
            warn(self.plan.doubt, ModelWarning)

    def _warn_of_slopes(self) -> None:
        """Warn if the plan doubts a quantile or a mean, as it does whenever there is a slope."""
        if self.plan.doubt and kind_of(self.sample).n_slopes:
            warn(self.plan.doubt, ModelWarning)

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

    def _finished(
        self,
        found: list[Interval],
        fitted: Callable[[], list[Bounds]],
        whole: tuple[Any, Any],
        is_wide: Callable[[Bounds, Bounds], bool] | None = None,
    ) -> list[Bounds]:
        """Make intervals hold the fit's own bounds, and note any that cross or are very wide.

        Args:
            found: The intervals as the method gave them.
            fitted: Gives the fit's own bounds.
            whole: All the values that the query can take.
            is_wide: Whether an interval is very wide, given the fit's own bounds.
        """
        plan = self.plan
        if plan.drop is not None and not plan.wide:
            return list(found)  # A likelihood region holds the fit, and this one has no notes.

        finished: list[Interval] = []
        has_missed = False
        for each, own in zip(found, fitted(), strict=True):
            misses = own.upper < each.lower or each.upper < own.lower
            # A single value is an interval only if the model forces it, and then the fit has it.
            if plan.is_rejected or each.lower > each.upper or (each.lower == each.upper and misses):
                finished.append(rejected(self.sample, whole))
                continue
            has_missed = has_missed or misses
            lower, upper = min(each.lower, own.lower), max(each.upper, own.upper)
            note = plan.wide if is_wide and is_wide(Bounds(lower, upper), own) else ""
            finished.append(Interval.of(lower, upper, each.method, note))

        for note in dict.fromkeys(each._note for each in finished if each._note):
            warn_of(note)
        if has_missed:
            suspect = "the model"
            if kind_of(self.sample).has_errors:
                suspect += " or its error rate"
            warn(
                "an interval left out the fit's own value, and was widened to hold it. "
                f"Either the estimate is very noisy there, or {suspect} is wrong, and then no "
                "interval need cover",
                ModelWarning,
            )
        return list(finished)

    def _means(self, queries: list[asks.Asks], base: Any = 0, scale: Any = 1) -> list[Interval]:
        """Intervals for ``base + scale`` times each query."""
        # Search for both ends of every query at once.
        ends = self._run([MeanTask(self.plan.search, ask) for pair in queries for ask in pair])

        # The first end of each pair bounds minus the query. Both are rounded outward.
        intervals = []
        for low, high in zip(ends[::2], ends[1::2], strict=True):
            least = -_up(scale * low.outer - base)
            greatest = _up(scale * high.outer + base)
            intervals.append(Interval.of(least, greatest, self.plan.name))
        return intervals

    def _shares(self, queries: list[asks.Asks], base: Any = 0, scale: Any = 1) -> list[Interval]:
        """The same, after any warning about where the queries lie."""
        self._warn_unless_inside(lambda theta: [upper(theta) for _, upper in queries])
        return self._means(queries, base, scale)

    def _responses(self, queries: list[list[asks.Part]], total: int) -> list[Interval]:
        """Intervals for sums of P(y = 1), whose factors add up to ``total``."""
        # With an error rate e, P(y = 1) is e + (1 - 2e) times the share who prefer 1.
        rate = kind_of(self.sample).error_rate
        pairs = [asks.combination(self.sample.model, parts) for parts in queries]
        return self._shares(pairs, base=total * rate, scale=1 - 2 * rate)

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
        found = self._differences([(points, 1)])
        return self._finished(
            found, partial(self.fitted.probabilities, points), ANY_SHARE, _spans_much
        )

    def effects(self, first: Covariates, second: Covariates) -> list[Bounds]:
        found = self._differences([(first, 1), (second, -1)])
        return self._finished(
            found, partial(self.fitted.effects, first, second), ANY_EFFECT, _spans_much
        )

    def average_effect(self, moved: Covariates, start: Covariates | None = None) -> Bounds:
        kind = kind_of(self.sample)
        if self.plan.drop is None:
            tools.require(tools.INTERVAL_OF_AN_AVERAGE_EFFECT, self.sample)
        rows = kind.rows
        shares = self.sample.weights.exact()[rows]
        shares = shares / shares.sum()
        parts = [(moved, rows, shares), (self.sample.x if start is None else start, rows, -shares)]
        found = self._responses([parts], 0)
        return self._finished(
            found, lambda: [self.fitted.average_effect(moved, start)], ANY_EFFECT
        )[0]

    def chances(self, cases: NewCases) -> list[Bounds]:
        terms, constants = cases.each_chance(kind_of(self.sample).error_rate)
        sums = [one_term(terms, row, constant) for row, constant in enumerate(constants)]
        found = self._means([asks.choice_sum(of) for of in sums])
        return self._finished(found, partial(self.fitted.chances, cases), ANY_SHARE, _spans_much)

    def choice_sums(self, sums: Sequence[ChoiceSum]) -> list[Bounds]:
        found = self._means([asks.choice_sum(of) for of in sums])
        is_change = any(of.base < 0 or (of.factors < 0).any() for of in sums)
        whole = ANY_EFFECT if is_change else ANY_SHARE
        return self._finished(found, partial(self.fitted.choice_sums, sums), whole, _spans_much)

    def polyhedron_mass(self, rows: list[Row]) -> Bounds:
        if not rows:  # The polyhedron is the whole space.
            return Interval.of(mpq(1), mpq(1), self.plan.name)
        if not Polyhedron.of(len(rows[0]) - 1, rows).vertices:  # It is empty.
            return Interval.of(mpq(0), mpq(0), self.plan.name)
        found = self._shares([asks.polyhedron(rows)])
        return self._finished(
            found, lambda: [self.fitted.polyhedron_mass(rows)], ANY_SHARE, _spans_much
        )[0]

    def distribution(self, of: Quantity, values: Sequence[mpq]) -> list[Bounds]:
        found = self._shares([asks.at_most(of, t) for t in values])
        return self._finished(
            found, partial(self.fitted.distribution, of, values), ANY_SHARE, _spans_much
        )

    def quantiles(self, of: Quantity, shares: Sequence[mpq]) -> list[Bounds]:
        # The greatest quantile of x at a share s is minus the least quantile of -x at 1 - s.
        self._warn_of_slopes()
        search, complements = self.plan.search, [1 - share for share in shares]
        ends = self._run(
            [QuantileTask(search, of, 1, list(shares)), QuantileTask(search, of, -1, complements)]
        )
        low = self._least_quantiles(of, 1, ends[: len(shares)])
        high = self._least_quantiles(of, -1, ends[len(shares) :])
        found = [Interval.of(a, -b, self.plan.name) for a, b in zip(low, high, strict=True)]
        return self._finished(
            found, partial(self.fitted.quantiles, of, shares), ANY_VALUE, _has_lost_an_end
        )

    def _least_quantiles(self, of: Quantity, sign: int, ends: list[End]) -> list[Any]:
        """The least quantiles of ``sign`` times a quantity's index, from the ends of a search."""
        found = [-end.outer for end in ends]

        # A quantile inverts the bounds on the shares below it, which may lie at the edge.
        def shares_below(theta: Sequence[mpq]) -> list[Question]:
            function = Affine.of(of, sign, theta)
            return [open_sides([function.below(t)]) for t in found if t > -math.inf]

        if kind_of(self.sample).n_slopes == 0:
            self._warn_unless_inside(shares_below)

        # At known theta, no quantile lies beyond the walls.
        if self.theta is None:
            return found
        least = Affine.of(of, sign, self.theta).least_inside(walls_of(self.sample, self.theta))
        return [max(t, least) for t in found]

    def mean(self, of: Quantity) -> Bounds:
        tools.require(tools.INTERVAL_OF_A_MEAN, self.sample, searched=self.theta is None)
        self._warn_of_slopes()
        # The steps lie at the questions, where those are known, and so depend on no answer.
        questions = questions_in_use(self.sample)
        sample = without_unused_rows(self.sample) if questions is None else questions.sample
        if kind_of(sample).has_cases:
            sample = pairs_of(sample).sample
        stairs = [asks.staircase(sample, self.theta or (), of, sign) for sign in (-1, 1)]

        # Bound the mean of minus the quantity, and of the quantity. No staircase means no bound.
        tasks = [MeanTask(self.plan.search, each.ask) for each in stairs if each is not None]
        ends = iter(self._run(tasks))
        greatest = []
        for each in stairs:
            if each is None:
                greatest.append(math.inf)
            else:
                greatest.append(each.base + each.height * _up(next(ends).outer))
        found = Interval.of(-greatest[0], greatest[1], self.plan.name)
        return self._finished([found], lambda: [self.fitted.mean(of)], ANY_VALUE)[0]

    def mean_of_steps(self, steps: Steps) -> Bounds:
        self._warn_of_slopes()
        base, height = steps.base, sum(steps.rises)
        [part] = self._means([asks.reached(self.sample.model, steps)])
        found = part._replace(lower=base + height * part.lower, upper=base + height * part.upper)
        whole = base, base + height
        return self._finished([found], lambda: [self.fitted.mean_of_steps(steps)], whole)[0]

    def point_terms(self, of: ChoiceSum) -> Doubles:
        return self.fitted.point_terms(of)

    def point_probabilities(self, points: Covariates) -> Doubles:
        return self.fitted.point_probabilities(points)
