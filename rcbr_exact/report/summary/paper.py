"""What goes under a table in a paper: rows for what is not proven, and a short note."""

from __future__ import annotations

from ...data import Sample
from ...data.kind import kind_of
from .. import sampling, status
from ..sampling import Methods
from ..text import paragraph, short
from . import cautions, details, steadiness
from .estimates import Estimates
from .subjects import Subject

RANGES = "Brackets span the estimates that fit equally well."
NO_SAMPLING_ERROR = "They exclude sampling error."
BEST_FOUND = "The best found, not proven optimal"
REFUTED = "Refuted by the verifier: do not use"
REJECTED = "The data reject the model"
NO_TIES = "Assumes that nobody is exactly indifferent"


def flags(estimates: Estimates, methods: Methods, is_refuted: bool) -> list[str]:
    """Short rows that stay in the table even if its note is left out."""
    fit = estimates.fit
    found = []
    if is_refuted:
        found.append(REFUTED)
    if not fit.is_optimal:
        gap = status.useful_gap(fit._record)
        size = "" if gap is None else f" (gap {status.at_most(gap)})"
        found.append(BEST_FOUND + size)
    found += flags_on_figures(estimates, estimates.subjects.printed)
    if methods.is_rejected:
        found.append(REJECTED)
    if not kind_of(fit.sample).has_intercept:
        found.append(NO_TIES)
    return found


def flags_on_figures(estimates: Estimates, subjects: list[Subject]) -> list[str]:
    """The flags on the ranges and the intervals of some rows."""
    found = []
    if status.only_enclosed(estimates.fit):
        found.append("Ranges valid, but not proven sharp")
    if steadiness.samples_the_ties(estimates):
        found.append("Ranges cover only some of the tied coefficients")
    if steadiness.rests_on_rounding(estimates):
        found.append("The maximum may be an effect of rounding")
    if steadiness.moving_far(estimates, subjects):
        found.append("Estimates move far among the near-best fits")
    if sampling.rests_on_a_search(estimates.region):
        found.append("Intervals not proven: they may be too narrow")
    if cautions.closed_by_controls(estimates.fit.sample, subjects, estimates.of(subjects)):
        found.append("Mean finite only by extrapolation")
    return found


def note(estimates: Estimates, methods: Methods) -> str:
    """The estimator, the sample, what the brackets mean, and what is assumed."""
    fit = estimates.fit
    sentences = [
        f"Nonparametric maximum likelihood; {details.size(fit)}; log-likelihood "
        f"{fit.log_likelihood:.2f}.",
        RANGES,
        methods.for_a_paper or NO_SAMPLING_ERROR,
        units(fit.sample),
        near_best(estimates),
        *estimates.subjects.whose_in_brief,
        status.limits(fit),
        error_rate(fit.sample),
    ]
    return paragraph(sentences)


def units(sample: Sample) -> str:
    """A sentence on the scale, for choices among several alternatives."""
    return f"Units: {sample.model.threshold}." if kind_of(sample).has_cases else ""


def near_best(estimates: Estimates) -> str:
    """A sentence that defines the near-best fits, if there are any."""
    rivals = estimates.rivals
    if rivals is None or rivals.kind != "near":
        return ""
    return f"Near-best: within {rivals.drop:.2g} in log-likelihood."


def error_rate(sample: Sample) -> str:
    """A sentence on the error rate, if there is one."""
    kind = kind_of(sample)
    how = "cross-validated" if kind.estimates_error_rate else "assumed"
    return f"Error rate {short(kind.error_rate)}, {how}." if kind.error_rate else ""
