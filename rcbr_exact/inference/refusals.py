"""Which samples each method of making intervals refuses. None of this needs a fit.

A refusal names every change that is needed, and only a method that would then be accepted, so
that its advice is not refused in turn.
"""

from __future__ import annotations

import numpy as np
from gmpy2 import mpq

from ..data import Sample
from ..data.people import has_follow_ups
from ..errors import InputError
from ..exact.column import distinct_rows
from ..exact.rational import brief, to_float
from .dependence import (
    Dependence,
    counted_rows,
    has_fractional_counts,
    observations,
    total_weight,
    used_rows,
    without_unused_rows,
)

BIAS_AWARE = ("bias-aware", "hoeffding")
#: With more observations, the unscaled drop moves a bound by less than its search resolves.
MOST_CLUSTERED = 10**8
#: The forecast of the finite-sample method counts observations in machine integers.
MOST_FORECAST = 2**62

USE_AUTO = "use method='auto' (--confidence-method auto)"
USE_LIKELIHOOD = "accept the risk with method='likelihood' (--confidence-method likelihood)"
_ARE_SAMPLING = "if they are sampling weights, use weight_kind='sampling' (--weight-kind sampling)"


def is_repeated(sample: Sample) -> bool:
    """Whether the answers are repeated choices, and do not simply bracket each person's value."""
    model = sample.model
    if model.error_rate or model.error_rate_estimated or not model.intercept:
        return True
    if sample.people is None:
        return False
    rows = used_rows(sample)
    columns = (sample.people[rows], *(column.codes[rows] for column in sample.x.z))
    return len(distinct_rows(columns, len(rows))[0]) > len(np.unique(sample.people[rows]))


def is_bracketed(sample: Sample) -> bool:
    """Whether each person's answers put their value in an interval."""
    return sample.people is not None and not is_repeated(sample)


def _against_bias_aware(sample: Sample, method: str) -> str | None:
    """Why the responses cannot be summed row by row, if they cannot."""
    if is_bracketed(sample):
        return (
            f"the {method} method needs questions that do not depend on the answers, but the ends "
            "of an interval and a follow-up bid do"
        )
    if method == "hoeffding" and sample.model.weight_kind == "sampling":
        return "Hoeffding's inequality does not hold with sampling weights"
    groupings = [labels for labels in (sample.people, sample.clusters) if labels is not None]
    if any(has_follow_ups(sample, labels) for labels in groupings):
        return (
            "the thresholds follow the earlier answers, as a follow-up bid does, so no row by row "
            "argument holds; fit the first answers alone"
        )
    people_are_units = sample.people is not None and sample.clusters is None
    if people_are_units and sample.model.weight_kind == "frequency":
        counts = sample.weights.take(counted_rows(sample)).values
        if any(count != 1 for count in counts):
            return (
                "a bias-aware interval deals whole people to its pilot, so it cannot use weights "
                f"that count several; give each person their own rows, or {_ARE_SAMPLING}"
            )
    return None


def _against_default(sample: Sample) -> str | None:
    if not is_bracketed(sample):
        return _against_bias_aware(sample, "bias-aware")
    slopes = len(sample.model.slopes)
    if sample.clusters is not None or slopes > 1 or (slopes and sample.limits):
        return (
            "no interval has been shown to cover for interval responses with clusters, with "
            "several random slopes, or with a random slope and limits"
        )
    return None


def _against_finite_sample(sample: Sample) -> str | None:
    if is_bracketed(sample):
        return _against_bias_aware(sample, "finite-sample")
    if sample.model.weight_kind == "sampling":
        return (
            "the finite-sample method is not valid with sampling weights, since the rows then "
            "need not follow the population's model"
        )
    if has_fractional_counts(sample):
        return (
            "the finite-sample method needs weights that count whole observations, and these are "
            "fractional"
        )
    if total_weight(sample) >= MOST_FORECAST:
        return "the finite-sample method cannot deal out 2^62 observations"
    return None


def _against(sample: Sample, method: str, searched: bool) -> str | None:
    """Why a method does not serve a sample, or None if it does."""
    if method == "auto":
        return _against_default(sample)
    if method in BIAS_AWARE:
        return _against_bias_aware(sample, method)

    # The other methods take the distributions within a drop of the greatest log-likelihood.
    if is_repeated(sample):
        return "repeated choices have only bias-aware intervals, and no drop"
    if sample.limits and searched:
        return "limits with estimated theta have only bias-aware intervals"
    if method == "finite-sample":
        return _against_finite_sample(sample)
    if method == "likelihood" and searched and Dependence.of(sample):
        return (
            "no cut-off has been shown to cover estimated fixed coefficients under clusters or "
            "sampling weights, and the chi-squared one covers them only about half the time"
        )
    return None


def _with_remedy(reason: str, sample: Sample) -> str:
    """A reason for refusing a method, followed by a method that serves, if there is one."""
    against_default = _against_default(sample)
    if against_default is None:
        return f"{reason}; {USE_AUTO}"
    if reason != against_default:
        reason = f"{reason}. The default does not serve either, since {against_default}"
    if is_bracketed(sample):
        return f"{reason}; fit the first answers alone, or {USE_LIKELIHOOD}"
    return reason


def _check_groups(sample: Sample, method: str) -> None:
    """Refuse clusters and sampling weights whose effect on a variance cannot be estimated."""
    dependence = Dependence.of(sample)
    if dependence is None or method in ("drop", "finite-sample"):
        return
    if dependence.n_groups < 2:
        unit = "row" if sample.clusters is None else "cluster"
        raise InputError(f"a variance cannot be estimated from a single {unit}; add more")
    if method == "likelihood":
        check_clustered_count(sample)


def check_clustered_count(sample: Sample) -> None:
    """Refuse to scale a drop for clusters of more observations than a search can resolve."""
    if Dependence.of(sample) and observations(sample) > MOST_CLUSTERED:
        raise InputError(
            f"the weights count more than {MOST_CLUSTERED:,} observations, which is too many for "
            f"the effect of the clusters to be estimated; {_ARE_SAMPLING}"
        )


def check_method(sample: Sample, method: str, searched: bool) -> None:
    """Refuse intervals that have neither a theorem nor a study behind them.

    Args:
        sample: The sample.
        method: The name of a method, or ``"drop"`` if the user gave the cut-off.
        searched: Whether the fixed coefficients are estimated.
    """
    sample = without_unused_rows(sample)
    _check_groups(sample, method)

    # First come the changes to the fit. The method is then judged on the fit that they give.
    model, problems = sample.model, []
    if model.error_rate_estimated:
        rate = brief(to_float(mpq(model.error_rate))) if model.error_rate else "0.1"
        problems.append(
            "no interval allows for an estimated error rate; to take a rate as known, fit with "
            f"it, as in error_rate={rate} (--error-rate {rate})"
        )
    if searched and (sample.people is not None or is_repeated(sample)):
        problems.append(
            "no interval has been shown to cover estimated fixed coefficients with several answers "
            "from a person; to take them as known, fit with theta= (--theta)"
        )
        searched = False
    if reason := _against(sample, method, searched):
        problems.append(_with_remedy(reason, sample))
    if problems:
        raise InputError(". Also, ".join(problems))
