"""From a sample and the user's options to a fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..bounds import arguments
from ..data import Model, Sample, kind_of, tools
from ..errors import InputError
from ..estimation.countdown import Countdown
from ..estimation.events import Events
from ..estimation.feasibility import Contradictory
from ..estimation.optimum import Optimum
from ..estimation.options import Options
from ..estimation.profile import Profile, SearchInterrupted, is_heuristic, optimum_at
from ..estimation.record import Record
from ..estimation.score import MaximumScore, best_cells, in_users_weights
from ..estimation.solving import Interrupted, check_size, solve
from ..exact.rational import to_text
from .result import Fit
from .size_advice import advising, check_dimension

#: The seconds after Ctrl-C that go to proving a gap for the best distribution so far.
RECOVERY_SECONDS = 3.0


def _starts(given: Any, model: Model) -> list[list[mpq]]:
    """The user's starting values: a list of thetas, a frame with one in each row, or one theta."""

    def is_number(value: Any) -> bool:
        return isinstance(value, str) or not np.iterable(value)

    if given is None:
        return []
    starts: list[Any]
    if hasattr(given, "columns"):  # A frame has one theta in each row.
        rows = zip(*(list(given[name]) for name in given.columns), strict=True)
        starts = [dict(zip(given.columns, row, strict=True)) for row in rows]
    elif is_number(given) or arguments.is_labelled(given):
        starts = [given]
    else:
        starts = list(given)
        # With several fixed coefficients, a flat list of numbers is one theta.
        if len(model.fixed) > 1 and starts and all(map(is_number, starts)):
            starts = [starts]
    what = "a starting value in starts (--start)"
    return [arguments.numbers(start, model.fixed, what, model.floats) for start in starts]


def _searches_for_theta(sample: Sample, options: Options) -> bool:
    """Whether the model has fixed coefficients, and the user has not given their values."""
    return bool(sample.model.fixed) and options.theta is None


def _awaits_error_rate(sample: Sample) -> bool:
    """Whether the error rate is to be chosen by cross-validation, and has not been yet."""
    kind = kind_of(sample)
    return kind.estimates_error_rate and kind.error_rate == 0


def check_options(sample: Sample, options: Options) -> None:
    """Refuse options that do not suit a sample, before any work is done."""
    model = sample.model
    searched = _searches_for_theta(sample, options)
    if options.starts is not None and not searched:
        reason = "theta (--theta) holds them" if model.fixed else "the model has none"
        raise InputError(
            f"starts (--start) begins a search for the fixed coefficients, but {reason}; "
            "leave it out"
        )
    if not searched:
        _given_theta(model, options)
    if not options.asks_for_second_route:
        check_dimension(model)


def _given_theta(model: Model, options: Options) -> tuple[mpq, ...]:
    return tuple(arguments.numbers(options.theta, model.fixed, "theta", model.floats))


def _with_profile(
    sample: Sample, theta: Sequence[mpq], optimum: Optimum, profile: Profile
) -> Record:
    """The record of a search. However it ended, a log-likelihood of 0 is the greatest."""
    if optimum.certificate.lower == 0:
        if not profile.is_optimal:  # Nothing is known of the other maximisers.
            profile = Profile(
                is_optimal=True,
                gap=profile.gap,
                intervals=None,
                ties_proven=False,
                unresolved=None,
                regions=profile.regions,
                _near=profile._near,
            )
        profile = replace(profile, gap=Fraction(0))
    return Record(sample, tuple(theta), optimum, profile)


def _with_chosen_rate(
    sample: Sample, options: Options, starts: list[list[mpq]]
) -> tuple[Sample, list[mpq]]:
    """The sample with the error rate that suits it at a pilot theta, and that theta.

    Each of the two depends on the other, so the pilot comes from a short search at a middling rate.
    """
    from ..estimation.error_rate import FIRST, RATES, chosen_rate
    from ..theta.maximisers import pilot_theta

    countdown = Countdown(options)
    pilot = pilot_theta(_with_rate(sample, RATES[FIRST]), options, starts)
    return _with_rate(sample, chosen_rate(sample, pilot, countdown.options())), pilot


def _searched(sample: Sample, options: Options) -> Record:
    """The fit at the best fixed coefficients. After Ctrl-C, the error holds the best so far."""
    from ..theta.maximisers import maximise_profile

    starts = _starts(options.starts, sample.model)
    if _awaits_error_rate(sample):
        countdown = Countdown(options)
        sample, pilot = _with_chosen_rate(sample, options, starts)
        starts, options = [*starts, pilot], countdown.options()
    try:
        theta, optimum, profile = maximise_profile(sample, options, starts)
    except SearchInterrupted as stop:
        theta = [mpq(value) for value in stop.theta.values()]
        optimum = optimum_at(sample, theta, RECOVERY_SECONDS)
        # Nothing is claimed of any other theta, but that no log-likelihood is above 0.
        everywhere = ((None, None),) * len(theta)
        profile = Profile(
            is_optimal=False,
            gap=-optimum.certificate.lower,
            intervals=None,
            ties_proven=False,
            unresolved=everywhere,
            regions=0,
        )
        stop.fit = Fit(_with_profile(sample, theta, optimum, profile))
        raise
    return _with_profile(sample, theta, optimum, profile)


def _solved(sample: Sample, options: Options) -> Record:
    """The fit at given fixed coefficients, after choosing the error rate if that was asked for."""
    theta = _given_theta(sample.model, options)
    countdown = Countdown(options)
    is_chosen = _awaits_error_rate(sample)
    if is_chosen:
        from ..estimation.error_rate import chosen_rate

        sample = _with_rate(sample, chosen_rate(sample, theta, options))
    events = Events.of(sample, theta)
    options = countdown.for_last_fit() if is_chosen else countdown.options()
    try:
        return Record(sample, theta, solve(events, options))
    except Interrupted as stop:
        if stop.recover:
            stop.fit = Fit(Record(sample, theta, stop.recover(RECOVERY_SECONDS)))
        raise


def check_fit(sample: Sample, options: Options) -> None:
    """Make every refusal that needs no fit, so that one group's cannot waste another's work."""
    check_options(sample, options)
    model = sample.model
    if _searches_for_theta(sample, options):
        if is_heuristic(sample):
            return  # Who is possible depends on theta.
        theta: Sequence[mpq] = [mpq(0)] * len(model.fixed)
    else:
        theta = _given_theta(model, options)
    if _awaits_error_rate(sample):
        sample = _with_rate(sample, mpq(1, 4))  # Any rate has the same cells.
    with advising(sample):
        check_size(Events.of(sample, theta), options)


def _with_rate(sample: Sample, rate: mpq) -> Sample:
    return replace(sample, model=replace(sample.model, error_rate=to_text(rate)))


def estimate(sample: Sample, options: Options) -> Fit:
    """The fit, after a search for any fixed coefficients that are not given."""
    countdown = Countdown(options)
    if kind_of(sample).estimates_error_rate:
        # Cross-validation makes many fits, so all that can be refused is refused before it.
        check_fit(sample, options)
    else:
        check_options(sample, options)
    with advising(sample):
        if _searches_for_theta(sample, options):
            return Fit(_searched(sample, countdown.options()))
        return Fit(_solved(sample, countdown.options()))


def score_of(sample: Sample, options: Options) -> MaximumScore:
    """The maximum score at the given fixed coefficients, with no fit."""
    tools.require(tools.SCORE_WITH_NO_FIT, sample, _searches_for_theta(sample, options))
    countdown = Countdown(options)
    try:
        events = Events.of(sample, _given_theta(sample.model, options))
    except Contradictory as error:
        raise Contradictory(error.without_error_rate) from None
    return in_users_weights(events, *best_cells(events, countdown.options().time_limit))
