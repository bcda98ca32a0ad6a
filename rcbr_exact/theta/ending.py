"""How any search for theta ends: when it stops, its last fit, and its record of what is proven."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from gmpy2 import mpq

from ..data import Sample
from ..estimation.countdown import Countdown
from ..estimation.events import Events
from ..estimation.optimum import Optimum
from ..estimation.options import DEFAULT_SECONDS
from ..estimation.profile import Profile, SearchInterrupted
from ..estimation.solving import solve
from ..exact.digits import number
from ..exact.rational import fraction, fractions, parse
from ..mixture.working_set import State
from .decimals import End, inside, public_ranges
from .moving_sample import Theta
from .ties import all_equal

#: The part of a time limit that goes to the search. The rest is kept for the fit at its theta,
#: which needs little time only if it pools single choices along a line.
SEARCH_SHARE, SHARE_IF_POOLED = 2 / 3, 0.95
#: Each step after the search, such as shortening theta, may take this part of the time that is
#: left, and at least these seconds.
STEP_SHARE, STEP_SECONDS = 0.5, 0.5
#: With no time limit, the exact fits at the end get this time.
AMPLE_SECONDS = DEFAULT_SECONDS
#: The gap of a stopped search is rounded up to so many significant digits.
GAP_DIGITS = 6

Result = tuple[Theta, Optimum, Profile]


def _width(interval: tuple[End, End]) -> tuple[bool, mpq]:
    """A key that sorts intervals by their width, with the unbounded ones last."""
    low, high = interval
    if low is None or high is None:
        return True, mpq(0)
    return False, high - low


def finished(optimum: Optimum, tied: Sequence[Optimum], unit: mpq, regions: int) -> Profile:
    """The record of a search whose best fits, with weights in ``unit``, are ``tied``."""
    # Unless a fit is settled, a maximiser may need cells beyond those that were followed.
    proven = all_equal(tied) and all(other.certificate.settled for other in tied)
    gap = optimum.certificate.gap
    if not proven:
        upper = max(fraction(unit) * other.certificate.upper for other in tied)
        gap = max(upper, optimum.certificate.upper) - optimum.certificate.lower
    return Profile(True, gap, None, proven, None, regions)


def final_fit(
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


def search_seconds(countdown: Countdown, share: float) -> float:
    limit = countdown.options().time_limit
    return DEFAULT_SECONDS if limit is None else share * limit


def rounded_up(gap: Fraction) -> Fraction:
    return fraction(parse(number(gap, GAP_DIGITS, "up")))


def interrupted(sample: Sample, theta: Theta, log_likelihood: float) -> SearchInterrupted:
    return SearchInterrupted(
        dict(zip(sample.model.fixed, fractions(theta), strict=True)), log_likelihood
    )


def in_widest(intervals: Sequence[tuple[End, End]]) -> Theta:
    """The theta that is reported for some intervals of maximisers."""
    low, high = max(intervals, key=_width)
    return [low if low is not None and low == high else inside(low, high)]


def with_intervals(profile: Profile, intervals: Sequence[tuple[End, End]]) -> Profile:
    unbounded = ((intervals[0][0] is None, intervals[-1][1] is None),)
    return replace(profile, intervals=public_ranges(intervals), unbounded=unbounded)
