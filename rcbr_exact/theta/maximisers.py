"""The way in to the search for theta, which chooses the search and warns of doubtful maximisers.

Single choices go to ``by_bounding.py``. For other models ``_by_fitting`` has the steps.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

from gmpy2 import mpq

from .. import work
from ..data import Sample
from ..errors import ModelWarning, warn
from ..estimation.countdown import Countdown
from ..estimation.options import DEFAULT_SECONDS, Options
from ..estimation.pricing.routes import check_cost
from ..estimation.profile import Profile, is_heuristic
from ..mixture.working_set import one_thread
from .by_bounding import by_bounding
from .by_fitting import FittingSearch
from .ending import (
    SEARCH_SHARE,
    STEP_SECONDS,
    Result,
    final_fit,
    finished,
    in_widest,
    interrupted,
    rounded_up,
    search_seconds,
    with_intervals,
)
from .moving_sample import Theta
from .nearby import near_drop, spread_out
from .pieces import Pieces, are_affordable, thetas_of_pieces

#: The part of a time limit for a first search, if an error rate must be chosen at its theta.
PILOT_SHARE = 0.1
#: A breakpoint comes from a few rounded terms, and so may be wrong in this many of their digits.
DOUBTFUL_DIGITS = 3


def pilot_theta(sample: Sample, options: Options, starts: Sequence[Theta]) -> Theta:
    """A fair theta from a short search, at which an error rate can be chosen."""
    seconds = search_seconds(Countdown(options), PILOT_SHARE)
    with one_thread():
        search = FittingSearch(sample, options.seed)
        possible, events = search.begin(starts, max(seconds, STEP_SECONDS))
        check_cost(events, options.time_limit is not None)
        with work.at_most(seconds):
            search.glance(possible, events)
    return search.theta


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
        with suppress(work.OutOfTime), work.within(search_seconds(countdown, SEARCH_SHARE)):
            if are_affordable(thetas, events):
                for start in possible:  # The result is no worse than these if time runs out.
                    search.score(start)
                pieces.fit_all(options, search.offer)
                intervals = pieces.intervals()
                search.theta = in_widest(intervals)
                proof = pieces.proof()
            else:
                search.run(possible, events)
        optimum = final_fit(sample, search.theta, countdown, search.fit)
    except KeyboardInterrupt:
        raise interrupted(sample, search.theta, search.value) from None
    if proof and not optimum.stopped:
        profile = with_intervals(finished(optimum, pieces.tied, mpq(1), len(thetas)), intervals)
        return search.theta, optimum, replace(profile, _pieces=proof)

    # All that is known of any other theta is that no log-likelihood passes 0.
    gap = rounded_up(-optimum.certificate.lower)
    everywhere = ((None, None),) * len(search.theta)
    near = spread_out(search.trials, search.theta, search.value - near_drop(sample))
    return search.theta, optimum, Profile(False, gap, None, False, everywhere, 0, _near=near)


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


def maximise_profile(sample: Sample, options: Options, starts: Sequence[list[mpq]] = ()) -> Result:
    """The best theta, the optimum there, and what the search proves."""
    search = _by_fitting if is_heuristic(sample) else by_bounding
    with one_thread():
        theta, optimum, profile = search(sample, options, starts)
    _warn_of_infinity(sample.model.fixed, profile)
    _warn_of_rounding(sample, profile)
    return theta, optimum, profile
