"""What goes under a table in a paper: rows for what is not proven, and a short note."""

from __future__ import annotations

import re

from ...data import Sample
from ...data.kind import kind_of
from .. import sampling, status
from ..sampling import Methods
from ..text import for_a_paper, in_words, paragraph, short
from . import cautions, details, steadiness
from .estimates import Estimates
from .subjects import Subject

RANGES = "Brackets span the estimates that fit equally well."
NO_SAMPLING_ERROR = "They exclude sampling error."
BEST_FOUND = "The best found, not proven optimal"
REFUTED = "Refuted by the verifier: do not use"
REJECTED = "The data reject the model"
NO_TIES = "Assumes that nobody is exactly indifferent"
#: The two parts of a limit's label: what is limited, and its ends.
_LIMIT = re.compile(r"(.*) (from .*|up to .*|with no limit)", re.DOTALL)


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
    return found + flags_on_ties(fit.sample)


def flags_on_ties(sample: Sample) -> list[str]:
    """The flag of a binary model with no intercept. For several alternatives, see ``no_ties``."""
    kind = kind_of(sample)
    return [] if kind.has_intercept or kind.has_cases else [NO_TIES]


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
        units(estimates),
        no_ties(fit.sample),
        near_best(estimates),
        *estimates.subjects.whose_in_brief,
        limits(fit.sample, estimates.name),
        error_rate(fit.sample),
    ]
    return paragraph(sentences)


def units(estimates: Estimates) -> str:
    """A sentence on the scale, if the table has a coefficient."""
    model = estimates.fit.sample.model
    has_coefficient = model.fixed or not all(row.is_switch for row in estimates.subjects.printed)
    if model.interval or model.formula is None or not has_coefficient:
        return ""
    return f"The coefficient of {in_words(model.threshold)} is 1."


def no_ties(sample: Sample) -> str:
    """A sentence on the rule for a tie among several alternatives."""
    return "Ties are assumed away." if kind_of(sample).has_cases else ""


def limits(sample: Sample, name: str | None) -> str:
    """A sentence on any limits. ``name`` is the user's for the last term's variable."""
    parts = []
    for limit in sample.limits:
        subject, ends = _LIMIT.findall(limit.label)[0]
        if limit.axis is None and (name or kind_of(sample).interval):
            subject = name or "value"
        if ends.startswith("from") and " to " not in ends:
            ends = ends.replace("from", "at least")
        parts.append(f"{for_a_paper(subject)} {ends}")
    return f"Assumed support: {'; '.join(parts)}." if parts else ""


def near_best(estimates: Estimates) -> str:
    """A sentence that defines the near-best fits, if there are any."""
    rivals = estimates.rivals
    if rivals is None or rivals.kind != "near":
        return ""
    return f"Near-best: fits met within {rivals.drop:.2g} of the best."


def error_rate(sample: Sample) -> str:
    """A sentence on the error rate, if there is one."""
    kind = kind_of(sample)
    how = "cross-validated" if kind.estimates_error_rate else "assumed"
    return f"Error rate {short(kind.error_rate)}, {how}." if kind.error_rate else ""
