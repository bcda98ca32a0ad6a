"""The search for theta in single choices: a good value first, then branch and bound to prove it.

``_ProvingSearch.result`` has the steps. *Effort* is a count of work that is about proportional to
time. It is counted and not timed, so that the same input gives the same result.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from .. import work
from ..data import Sample
from ..errors import ModelWarning, warn
from ..estimation.countdown import Countdown
from ..estimation.optimum import Optimum
from ..estimation.options import Options
from ..estimation.pricing.routes import check_cost
from ..estimation.profile import Profile, optimum_at
from ..exact.rational import fraction, to_float
from . import brackets
from .by_fitting import SAME
from .cones.search import ConeSearch
from .decimals import public_ranges
from .ending import (
    AMPLE_SECONDS,
    SEARCH_SHARE,
    SHARE_IF_POOLED,
    STEP_SECONDS,
    STEP_SHARE,
    Result,
    final_fit,
    finished,
    in_widest,
    interrupted,
    rounded_up,
    search_seconds,
    with_intervals,
)
from .heuristic import Heuristic
from .incumbent import Best, quietly
from .line.search import LineSearch
from .moving_sample import MovingSample, Theta
from .nearby import near_drop, spread_out
from .obstructions import all_satisfiable
from .unbounded import moderated, runaway

#: With several coefficients and no time limit, branch and bound stops after this much effort, in
#: the units of ``relaxation.OVERHEAD``. From four coefficients on it seldom ends unless the sample
#: is tiny, so it gets less.
MAX_EFFORT = 35 * 10**7
MANY, MAX_EFFORT_FOR_MANY = 4, 5 * 10**7
#: With one coefficient, it stops after so many segments.
MAX_SEGMENTS = 20_000
#: The heuristic runs this many times at first, and once more each time that this effort is spent.
FIRST_RUNS = 2
EFFORT_BETWEEN_RUNS = 2 * 10**7
#: With no time limit, the search also stops if both halves of it are getting nowhere: the heuristic
#: has found nothing better in ``FRUITLESS_RUNS`` runs in a row, and the open regions number more
#: than the part ``STILL_OPEN`` of all that were split, which means that few are being dropped.
FRUITLESS_RUNS = 2
STILL_OPEN = 0.9


class _ProvingSearch:
    """One search, from its starts to its result."""

    def __init__(self, sample: Sample, options: Options) -> None:
        time_limit = options.time_limit
        self._sample = sample
        self._countdown = Countdown(options)
        self._time_limit = time_limit
        self._ample = max(time_limit or 0, AMPLE_SECONDS)
        self._moving = moving = MovingSample(sample)
        self._heuristic = Heuristic(moving, options.seed)
        self.best = Best(moving, self._heuristic.start())
        self._starts = [self.best.theta]
        if moving.has_slopes:
            check_cost(moving.at(self.best.theta), time_limit is not None)

    def _step_seconds(self) -> float:
        """The time for one step after the search. It ends before a fit's own ``_ample`` does."""
        return max(STEP_SHARE * min(self._countdown.left(), self._ample), STEP_SECONDS)

    def _is_as_good(self, theta: Theta) -> bool:
        """Whether the profile at a theta is proven to be at least the best value."""
        best = self.best.bracket
        assert best is not None
        work.check_time()
        if best.components is not None:
            # If every cell of the best fit exists at this theta, so does its likelihood.
            return all_satisfiable(self._moving, best.components, theta)
        found = brackets.at_theta(self._moving, theta, best.lower)
        return found.powers == best.powers or bool(found.lower >= best.upper)

    def _moderated(self) -> Theta:
        """The best theta in short numbers. With slopes a start is kept, so as to lose nothing."""
        best = self.best
        if best.bracket is None or (self._moving.has_slopes and best.theta in self._starts):
            return best.theta
        seconds = self._step_seconds()
        return quietly(moderated, self._moving, best.theta, self._is_as_good, seconds=seconds)

    def _find_good_theta(self) -> None:
        """Bound the profile at each start, and run the heuristic."""
        best, moving = self.best, self._moving
        for theta in self._starts:
            if moving.has_slopes:
                best.consider(theta)
            else:  # This fit is quick, so it is made even if the time has run out.
                best.offer(theta, brackets.at_theta(moving, theta, best.lower))
        runs = 1 if len(moving.w) == 1 or moving.has_slopes else FIRST_RUNS
        for _ in range(runs):
            self._heuristic.run(best)

    def _search_line(self, search: LineSearch) -> None:
        """Branch and bound over one coefficient."""
        while search.open and (self._time_limit or search.regions < MAX_SEGMENTS):
            search.step()

    def _search_cones(self, search: ConeSearch) -> None:
        """Branch and bound over several coefficients, with a run of the heuristic now and then."""
        budget = MAX_EFFORT if len(self._moving.w) < MANY else MAX_EFFORT_FOR_MANY
        runs = 0
        fruitless = 0
        lower = self.best.lower
        while search.open and (self._time_limit or search.effort < budget):
            search.step()
            if not search.open or search.effort // EFFORT_BETWEEN_RUNS <= runs:
                continue

            # The heuristic is due to run again.
            runs = search.effort // EFFORT_BETWEEN_RUNS
            self._heuristic.run(self.best)
            fruitless = fruitless + 1 if self.best.lower == lower else 0
            lower = self.best.lower
            drops_few = len(search.open) > STILL_OPEN * search.regions
            if fruitless >= FRUITLESS_RUNS and drops_few and not self._time_limit:
                return

        # With too many coefficients for branch and bound, the heuristic has all the effort.
        if not search.begun:
            for _ in range(budget // EFFORT_BETWEEN_RUNS):
                self._heuristic.run(self.best)

    def result(self, starts: Sequence[Theta]) -> Result:
        """Search, and fit at the best theta."""
        search = LineSearch(self.best) if len(self._moving.w) == 1 else ConeSearch(self.best)
        self._starts += starts

        # Find a good theta, and then drop the regions that cannot beat it.
        share = SEARCH_SHARE if self._moving.has_slopes else SHARE_IF_POOLED
        with work.at_most(search_seconds(self._countdown, share)):
            self._find_good_theta()
            if isinstance(search, LineSearch):
                self._search_line(search)
            else:
                self._search_cones(search)
        work.check_time()  # An outer deadline may have passed during the last step.

        # If branch and bound has finished, report the maximum, as long as there is time for that.
        with suppress(work.OutOfTime):
            if isinstance(search, LineSearch):
                if not search.open:
                    return self._intervals(search)
            elif search.is_finished:
                return self._best_region(search)

        # Otherwise report the best theta found, with a gap.
        theta = self._moderated()
        return self._stopped(search, theta, final_fit(self._sample, theta, self._countdown))

    def _intervals(self, search: LineSearch) -> Result:
        """The result of a finished search over one coefficient."""
        with work.within(self._step_seconds()):
            intervals, tied, proof = search.conclude()
        theta = in_widest(intervals)
        optimum = final_fit(self._sample, theta, self._countdown)
        if optimum.stopped:
            return self._stopped(search, theta, optimum)
        profile = finished(optimum, [p.optimum for p in tied], self._moving.unit, search.regions)
        return theta, optimum, replace(with_intervals(profile, intervals), _proof=proof)

    def _best_region(self, search: ConeSearch) -> Result:
        """The result of a finished search over several coefficients."""
        # Take a theta from each region of constant profile that may be the best, smallest first.
        pieces = [r.theta for r in search.closed if r.theta and r.upper >= self.best.lower]
        # With slopes the best theta lies in one of the pieces, since no tie is ever dropped.
        thetas = sorted(pieces, key=lambda theta: sum(abs(self._moving.direction(theta))))
        if not self._moving.has_slopes:
            thetas.insert(0, self._moderated())

        # Fit each exactly. This deadline comes before any fit's own, so no proof rests on a
        # stopped fit.
        with work.within(self._step_seconds()):
            solved = [(theta, optimum_at(self._sample, theta, self._ample)) for theta in thetas]
        floor = max(optimum.certificate.lower for _, optimum in solved)
        tied = [(theta, fit) for theta, fit in solved if fit.certificate.upper >= floor]

        # Report the first of those that may be the best.
        theta, _ = tied[0]
        optimum = final_fit(self._sample, theta, self._countdown)
        if optimum.stopped:
            return self._stopped(search, theta, optimum)
        profile = finished(optimum, [other for _, other in tied], mpq(1), search.regions)
        noise = SAME * abs(optimum.log_likelihood)
        near = self._near(theta, optimum, noise, [other for other, _ in tied])
        profile = replace(profile, _near=near)

        def is_best(other: Theta) -> bool:
            return optimum_at(self._sample, other, self._ample).certificate.upper >= floor

        # Find which coefficients can run to infinity: from this theta, and then from any maximiser.
        own = self._unbounded(theta, optimum)
        if not own:
            return theta, optimum, profile
        ways = np.array(own)
        is_decided = False
        with work.at_most(self._step_seconds()):
            ways, is_decided = quietly(search.unbounded, ways, is_best)
        if not is_decided:
            warn(
                "profile.unbounded describes the reported maximiser and some others; the search "
                "could not decide whether yet others let more coefficients run to infinity",
                ModelWarning,
            )
        return theta, optimum, replace(profile, unbounded=tuple(map(tuple, ways.tolist())))

    def _stopped(self, search: LineSearch | ConeSearch, theta: Theta, optimum: Optimum) -> Result:
        """The result of a search, or of a last fit, that did not finish."""
        upper, ranges = search.left()
        certificate = optimum.certificate
        if optimum.stopped:  # Regions were dropped against a value that this fit may not reach.
            ranges = [(None, None)] * len(theta)
        gap = max(fraction(upper * self._moving.unit) - certificate.lower, certificate.gap)
        gap = rounded_up(gap)
        unresolved = public_ranges(ranges)
        unbounded = self._unbounded(theta, optimum)
        profile = Profile(False, gap, None, False, unresolved, search.regions, unbounded)
        near = self._near(theta, optimum, near_drop(self._sample))
        return theta, optimum, replace(profile, _near=near)

    def _near(
        self, theta: Theta, optimum: Optimum, drop: float, tied: Sequence[Theta] = ()
    ) -> tuple[tuple[Fraction, ...], ...]:
        """Some of the heuristic's proposals within ``drop`` of the fit, and of the ``tied``."""
        trials = [*self._heuristic.trials(drop), *((0.0, other) for other in tied)]
        # With slopes a score cannot be compared with a fit's log-likelihood.
        floor = -math.inf if self._moving.has_slopes else optimum.log_likelihood - drop
        return spread_out(trials, theta, floor)

    def _unbounded(self, theta: Theta, optimum: Optimum) -> tuple[tuple[bool, bool], ...]:
        """The ways in which theta can run off with no cell lost; none if time runs out."""
        # Scaling the thresholds keeps their order, so both have the same events in the same order.
        events = self._moving.at(theta)
        support = optimum.components[: len(optimum.support_masses)]
        with work.at_most(self._step_seconds()):
            return runaway(self._moving, events.on_rows(support))
        return ()


def by_bounding(sample: Sample, options: Options, starts: Sequence[Theta]) -> Result:
    """Branch and bound, which serves single choices."""
    run = _ProvingSearch(sample, options)
    try:
        return run.result(starts)
    except KeyboardInterrupt:
        best = run.best
        lower = best.lower if best.bracket is None else best.bracket.lower
        raise interrupted(sample, best.theta, to_float(lower * best.moving.unit)) from None
