"""How far a fit is proven, in the words that every output uses."""

from __future__ import annotations

from fractions import Fraction
from typing import TypeGuard

import numpy as np

from ..data import Sample
from ..data.kind import kind_of
from ..estimation.profile import is_heuristic
from ..estimation.record import Record
from ..exact.arrays import Indices
from ..exact.column import distinct_rows
from ..exact.digits import number
from .fitted import Fitted

#: A gap is vacuous from this part on of the distance from the log-likelihood to 0.
_VACUOUS = Fraction(99, 100)


def is_fit(value: object) -> TypeGuard[Fitted]:
    """Whether something is a fit of the NPMLE."""
    return isinstance(getattr(value, "_record", None), Record)


def at_most(gap: Fraction) -> str:
    """A proven gap, rounded up."""
    if not gap:
        return "exactly 0"
    digits = 3 if gap > 1e-3 else 2
    return f"at most {number(gap, digits, 'up')}"


def useful_gap(record: Record) -> Fraction | None:
    """A fit's proven gap, or None if it says little more than that no log-likelihood passes 0."""
    if record.is_optimal or not record.gap:
        return record.gap
    if search_is_heuristic(record) or record.gap >= -record.optimum.certificate.lower * _VACUOUS:
        return None
    return record.gap


def search_is_heuristic(record: Record) -> bool:
    """Whether theta comes from a search that had no bounds, and so could prove nothing."""
    profile = record.profile
    return profile is not None and not profile.is_optimal and is_heuristic(record.sample)


def best_found(fit: Fitted) -> str:
    """A sentence for a fit whose search was stopped, and otherwise nothing."""
    if fit.is_optimal:
        return ""
    stopped = fit._record.optimum.stopped
    what = "the distribution" if stopped else "theta"
    gap = useful_gap(fit._record)
    size = "" if gap is None else f", and the gap in log-likelihood is {at_most(gap)}"
    sentences = [f"This is the best found: {what} is not proven optimal{size}."]
    if stopped:
        sentences.append("Bounds describe this distribution only.")
    return " ".join(sentences)


def limits(fit: Fitted) -> str:
    """A sentence on the limits within which a fit is the maximum, if there are any."""
    labels = "; ".join(limit.label for limit in fit.sample.limits)
    return f"Limits: {labels}." if labels else ""


def no_ties(fit: Fitted) -> str:
    """A sentence on the rule for a tie, if the model has no intercept."""
    kind = kind_of(fit.sample)
    if kind.has_intercept:
        return ""
    if kind.has_cases:
        return "It is assumed that nobody is exactly indifferent between two alternatives."
    return "With no intercept, it is assumed that nobody is exactly indifferent."


def weights_are_counts(sample: Sample) -> bool:
    """Whether a row of weight n stands for n rows that were observed."""
    kind = kind_of(sample)
    return not (kind.has_sampling_weights or kind.has_fractional_counts)


def n_observed(sample: Sample, rows: Indices) -> int:
    """How many observations some rows are. Only weights that are counts multiply them."""
    if not weights_are_counts(sample):
        return len(rows)
    weights = sample.weights
    counts = np.bincount(weights.codes[rows], minlength=len(weights.values))
    return int(weights.values @ counts.astype(object))


def n_people(sample: Sample) -> int:
    """How many people were observed. Without ``person=``, each row or interval is one."""
    return n_observed(sample, kind_of(sample).counted_rows)


def answer_rows(sample: Sample) -> Indices:
    """One row for each answer in use. An interval's ends are one answer, as a case's rows are."""
    kind = kind_of(sample)
    if sample.choices is not None:
        return kind.rows[np.unique(sample.choices.case[kind.rows], return_index=True)[1]]
    return kind.counted_rows if kind.interval else kind.rows


def n_answers(sample: Sample) -> int:
    """How many answers were observed."""
    return n_observed(sample, answer_rows(sample))


def exact_values(sample: Sample) -> int:
    """How many of a sample's intervals have equal ends."""
    kind = kind_of(sample)
    if not kind.interval:
        return 0
    # Each end is a row, so equal ends are two rows with the same person and the same threshold.
    distinct, _ = distinct_rows((kind.person, sample.x.v.codes), len(sample))
    return len(sample) - len(distinct)


def only_enclosed(fit: Fitted) -> str:
    """A sentence for a finished fit whose set of maximisers is not known exactly."""
    if fit.certificate.settled or fit._record.optimum.stopped:
        return ""
    return "The maximisers are only enclosed, so bounds are valid but may not be sharp."


def infinities(fit: Fitted) -> dict[str, str]:
    """The infinity to which each fixed coefficient can run, for those that can."""
    if not fit.profile:
        return {}
    ways, intervals = fit.profile.unbounded, fit.profile.intervals
    if not ways and intervals:
        # A fit of release 0.1.0 has only its intervals, in which None is an infinite end.
        ways = ((intervals[0][0] is None, intervals[-1][1] is None),)
    found = {}
    for name, (down, up) in zip(fit.theta, ways, strict=False):
        if down and up:
            found[name] = "+/-inf"
        elif down:
            found[name] = "-inf"
        elif up:
            found[name] = "+inf"
    return found


def theta_texts(fit: Fitted, digits: int = 6) -> dict[str, str]:
    """Each fixed coefficient as it is shown. One that can run to infinity is shown so."""
    infinite = infinities(fit)
    texts = {}
    for name, value in fit.theta.items():
        if name in infinite:
            texts[name] = f"{infinite[name]} (fitted at {number(value, 4)})"
        else:
            texts[name] = _figure(value, digits)
    return texts


def _figure(value: Fraction, digits: int) -> str:
    """A decimal, with a tilde if it is rounded."""
    text = number(value, digits)
    return text if number(value, digits, "down") == number(value, digits, "up") else f"~{text}"


def unbounded_note(fit: Fitted) -> str:
    """A sentence on the coefficients that can run to infinity, if there are any."""
    names = list(infinities(fit))
    if not names:
        return ""
    noun, pronoun = ("coefficients", "their") if len(names) > 1 else ("coefficient", "its")
    return (
        f"The {noun} of {', '.join(names)} can run to infinity with no loss of likelihood, so the "
        f"data do not determine {pronoun} size."
    )


def theta_list(fit: Fitted, digits: int = 6) -> str:
    """The fixed coefficients in one line."""
    return ", ".join(f"{name} = {text}" for name, text in theta_texts(fit, digits).items())
