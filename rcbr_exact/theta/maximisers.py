"""The whole search for theta: a good value first, then as much proof as the effort allows.

``maximise_profile`` is the way in. For single choices ``_ProvingSearch.result`` has the steps, and
for other models ``_by_fitting`` has. *Effort* is a count of work that is about proportional to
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
from ..estimation.events import Events
from ..estimation.optimum import Optimum
from ..estimation.options import DEFAULT_SECONDS, Options
from ..estimation.pricing.routes import check_cost
from ..estimation.profile import Profile, SearchInterrupted, is_heuristic, optimum_at
from ..estimation.solving import solve
from ..exact.digits import number
from ..exact.rational import fraction, fractions, parse, to_float
from ..mixture.working_set import State, one_thread
from . import brackets
from .by_fitting import SAME, FittingSearch
from .cones.search import ConeSearch
from .decimals import End, inside, public_ranges
from .heuristic import Heuristic
from .incumbent import Best, quietly
from .line.search import LineSearch
from .moving_sample import MovingSample, Theta
from .nearby import near_drop, spread_out
from .obstructions import all_satisfiable
from .pieces import Pieces, are_affordable, thetas_of_pieces
from .ties import all_equal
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
#: The part of a time limit that goes to the search. The rest is kept for the fit at its theta,
#: which needs little time only if it pools single choices along a line.
SEARCH_SHARE, SHARE_IF_POOLED = 2 / 3, 0.95
#: The part that goes to a first search, if an error rate must be chosen at its theta.
PILOT_SHARE = 0.1
#: Each step after the search, such as shortening theta, may take this part of the time that is
#: left, and at least these seconds.
STEP_SHARE, STEP_SECONDS = 0.5, 0.5
#: With no time limit, the exact fits at the end get this time.
AMPLE_SECONDS = DEFAULT_SECONDS
#: The gap of a stopped search is rounded up to so many significant digits.
GAP_DIGITS = 6
#: A breakpoint comes from a few rounded terms, and so may be wrong in this many of their digits.
DOUBTFUL_DIGITS = 3


Result = tuple[Theta, Optimum, Profile]


def _width(interval: tuple[End, End]) -> tuple[bool, mpq]:
    """A key that sorts intervals by their width, with the unbounded ones last."""
    low, high = interval
    if low is None or high is None:
        return True, mpq(0)
    return False, high - low


def _finished(optimum: Optimum, tied: Sequence[Optimum], unit: mpq, regions: int) -> Profile:
    """The record of a search whose best fits, with weights in ``unit``, are ``tied``."""
    # Unless a fit is settled, a maximiser may need cells beyond those that were followed.
    proven = all_equal(tied) and all(other.certificate.settled for other in tied)
    gap = optimum.certificate.gap
    if not proven:
        upper = max(fraction(unit) * other.certificate.upper for other in tied)
        gap = max(upper, optimum.certificate.upper) - optimum.certificate.lower
    return Profile(True, gap, None, proven, None, regions)


def _final_fit(
    sample: Sample, theta: Theta, countdown: Countdown, start: State | None = None
) -> Optimum:
    """The fit at the theta that is reported. It is a stopped fit if it does not end in time."""
    events = Events.of(sample, theta)
    options = countdown.for_last_fit()
    if options.time_limit is None:
        # Its size was accepted at the search's first theta, where more rows may have tied.
        options = replace(options, time_limit=AMPLE_SECONDS)
    elif options.solver == "auto":  # The answer is the same, and cvxpy is slow to load.
        options = replace(options, solver="working-set")
    return solve(events, options, start)


def _search_seconds(countdown: Countdown, share: float) -> float:
    limit = countdown.options().time_limit
    return DEFAULT_SECONDS if limit is None else share * limit


def _rounded_up(gap: Fraction) -> Fraction:
    return fraction(parse(number(gap, GAP_DIGITS, "up")))


def _interrupted(sample: Sample, theta: Theta, log_likelihood: float) -> SearchInterrupted:
    return SearchInterrupted(
        dict(zip(sample.model.fixed, fractions(theta), strict=True)), log_likelihood
    )


def pilot_theta(sample: Sample, options: Options, starts: Sequence[Theta]) -> Theta:
    """A fair theta from a short search, at which an error rate can be chosen."""
    seconds = _search_seconds(Countdown(options), PILOT_SHARE)
    with one_thread():
        search = FittingSearch(sample, options.seed)
        possible, events = search.begin(starts, max(seconds, STEP_SECONDS))
        check_cost(events, options.time_limit is not None)
        with work.at_most(seconds):
            search.glance(possible, events)
    return search.theta


def _in_widest(intervals: Sequence[tuple[End, End]]) -> Theta:
    """The theta that is reported for some intervals of maximisers."""
    low, high = max(intervals, key=_width)
    return [low if low is not None and low == high else inside(low, high)]


def _with_intervals(profile: Profile, intervals: Sequence[tuple[End, End]]) -> Profile:
    unbounded = ((intervals[0][0] is None, intervals[-1][1] is None),)
    return replace(profile, intervals=public_ranges(intervals), unbounded=unbounded)


def _by_fitting(sample: Sample, options: Options, starts: Sequence[Theta]) -> Result:
    """A fit in every piece of the line if those are few, and otherwise the best theta found."""
    countdown = Countdown(options)
    search = FittingSearch(sample, options.seed)
    thetas = thetas_of_pieces(sample)
    seconds = countdown.for_last_fit().time_limit or DEFAULT_SECONDS
    possible, events = search.begin(starts, seconds, [[theta] for theta in thetas])
    check_cost(events, options.time_limit is not None)
    pieces = Pieces(sample, thetas)
    proof = None
    try:
        with suppress(work.OutOfTime), work.within(_search_seconds(countdown, SEARCH_SHARE)):
            if are_affordable(thetas, events):
                for start in possible:  # The result is no worse than these if time runs out.
                    search.score(start)
                pieces.fit_all(options, search.offer)
                intervals = pieces.intervals()
                search.theta = _in_widest(intervals)
                proof = pieces.proof()
            else:
                search.run(possible, events)
        optimum = _final_fit(sample, search.theta, countdown, search.fit)
    except KeyboardInterrupt:
        raise _interrupted(sample, search.theta, search.value) from None
    if proof and not optimum.stopped:
        profile = _with_intervals(_finished(optimum, pieces.tied, mpq(1), len(thetas)), intervals)
        return search.theta, optimum, replace(profile, _pieces=proof)

    # All that is known of any other theta is that no log-likelihood passes 0.
    gap = _rounded_up(-optimum.certificate.lower)
    everywhere = ((None, None),) * len(search.theta)
    near = spread_out(search.trials, search.theta, search.value - near_drop(sample))
    return search.theta, optimum, Profile(False, gap, None, False, everywhere, 0, _near=near)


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
        with work.at_most(_search_seconds(self._countdown, share)):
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
        return self._stopped(search, theta, _final_fit(self._sample, theta, self._countdown))

    def _intervals(self, search: LineSearch) -> Result:
        """The result of a finished search over one coefficient."""
        with work.within(self._step_seconds()):
            intervals, tied, proof = search.conclude()
        theta = _in_widest(intervals)
        optimum = _final_fit(self._sample, theta, self._countdown)
        if optimum.stopped:
            return self._stopped(search, theta, optimum)
        profile = _finished(optimum, [p.optimum for p in tied], self._moving.unit, search.regions)
        return theta, optimum, replace(_with_intervals(profile, intervals), _proof=proof)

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
        optimum = _final_fit(self._sample, theta, self._countdown)
        if optimum.stopped:
            return self._stopped(search, theta, optimum)
        profile = _finished(optimum, [other for _, other in tied], mpq(1), search.regions)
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
        gap = _rounded_up(gap)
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


def _warn_of_infinity(names: Sequence[str], profile: Profile) -> None:
    ways = {(True, False): "-inf", (False, True): "+inf", (True, True): "-inf or +inf"}
    found = []
    for name, way in zip(names, profile.unbounded, strict=False):
        if any(way):
            found.append(f"{name} to {ways[way]}")
    if found:
        warn(
            "the likelihood does not fall as fixed coefficients run to infinity "
            f"({', '.join(found)}), so their reported values are only some of many. Either those "
            "terms separate the responses, or the term that sets the scale adds little to them",
            ModelWarning,
        )


def _warn_of_rounding(sample: Sample, profile: Profile) -> None:
    """Warn if the maximisers lie between breakpoints that only rounding keeps apart."""
    digits = sample.model.digits
    if digits is None or not profile.intervals:
        return
    widths = []
    for low, high in profile.intervals:
        if low is None or high is None:
            return
        widths.append((high - low) / max(abs(low), Fraction(1)))
    if 0 < max(widths) < Fraction(10) ** (DOUBTFUL_DIGITS - digits):
        warn(
            f"the maximisers of {sample.model.fixed[0]} lie in a range as narrow as the rounding "
            "of logarithms and roots. Several pairs of thresholds meet there, in an order that "
            "exact values may not allow, so the log-likelihood may be too high; compare fits with "
            "theta= (--theta) a little to either side",
            ModelWarning,
        )


def _by_bounding(sample: Sample, options: Options, starts: Sequence[Theta]) -> Result:
    """Branch and bound, which serves single choices."""
    run = _ProvingSearch(sample, options)
    try:
        return run.result(starts)
    except KeyboardInterrupt:
        best = run.best
        lower = best.lower if best.bracket is None else best.bracket.lower
        raise _interrupted(sample, best.theta, to_float(lower * best.moving.unit)) from None


def maximise_profile(sample: Sample, options: Options, starts: Sequence[list[mpq]] = ()) -> Result:
    """The best theta, the optimum there, and what the search proves."""
    search = _by_fitting if is_heuristic(sample) else _by_bounding
    with one_thread():
        theta, optimum, profile = search(sample, options, starts)
    _warn_of_infinity(sample.model.fixed, profile)
    _warn_of_rounding(sample, profile)
    return theta, optimum, profile
