"""Judging fixed coefficients by the profile likelihood that they reach."""

from __future__ import annotations

from gmpy2 import mpq

from ...api.result import Fit
from ...errors import InputError, InternalError
from ...estimation.profile import is_heuristic
from ...exact.rational import to_decimal
from .context import Context, quoted
from .verdict import shown


def _maximisers(searched: Fit) -> str:
    """Where the profile is greatest, for a message."""
    if searched.profile is None or not searched.profile.intervals:
        return f"theta = {quoted(searched._record.theta)}"
    spans, values = [], []
    for low, high in searched.profile.intervals:
        start = "-inf" if low is None else to_decimal(low)
        stop = "inf" if high is None else to_decimal(high)
        if low is not None and low == high:  # This pair stands for a single value.
            values.append(f"theta = {start}")
        else:
            spans.append(f"({start}, {stop})")
    if spans:
        noun = "intervals" if len(spans) > 1 else "interval"
        values.insert(0, f"theta in the open {noun} {', '.join(spans)}")
    return " or ".join(values)


def judge_theta(context: Context, searched: Fit) -> str | None:
    """Require the profile at the answer's theta to be near its global maximum.

    Args:
        context: The check, whose fit is at the answer's theta.
        searched: Our fit at the best theta that our own search found.

    Returns:
        A caveat if theta passed only against a heuristic search, and otherwise None.
    """
    if searched.profile is None:
        raise InternalError("theta was to be judged by a fit that did not search for it")

    # The profile at the answer's theta is in [low, high], and its maximum in [reached, ceiling].
    low, high = context.maximum
    reached = mpq(searched.certificate.lower)
    ceiling = mpq(searched.certificate.upper + searched.profile.gap)
    theta = quoted(context.fit._record.theta)
    if low > ceiling:
        raise InternalError(
            f"the answer's theta = {theta} has the log-likelihood {shown(low)}, which beats our "
            f"own global maximum {shown(ceiling)}"
        )
    if reached - high > context.tolerance:
        context.find(
            "theta",
            f"the greatest log-likelihood at theta = {theta} is {shown(high)}, which is "
            f"{shown(reached - high, 6)} below the {shown(reached)} at {_maximisers(searched)}",
        )
    elif not searched.profile.is_optimal and ceiling - low > context.tolerance:
        if is_heuristic(searched.sample):
            return (
                "Under this model our search for theta is heuristic. The answer's theta is as "
                "good as the best that it found, and is NOT proven to be the maximum."
            )
        raise InputError(
            f"theta = {theta} can be neither passed nor failed: it is as good as the best that "
            "our own search found, but that search was stopped. Fit with a longer --time-limit "
            "and check against that result, or leave theta out of the answer"
        )
    return None
