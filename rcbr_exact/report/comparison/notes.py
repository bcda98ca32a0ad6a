"""The notes under a comparison. What holds of several fits is said once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...baselines.result import BaselineFit, error_kind
from ...data.kind import kind_of
from ...data.sample import Sample
from .. import sampling, status
from ..sampling import Methods
from ..status import is_fit
from ..summary import alternatives, cautions, paper, steadiness
from ..summary.estimates import Estimates
from ..text import paragraph, short
from .entries import Entry, compared, figures_of


class Compared(NamedTuple):
    """A fit and its column. Only an NPMLE has ``estimates``."""

    entry: Entry
    fit: Any
    estimates: Estimates | None


def _once(fits: Sequence[Compared], say: Callable[[Any], Iterable[str]]) -> list[str]:
    """Each sentence that is said of some fits, with their labels unless it is of them all."""
    labels: dict[str, list[str]] = {}
    for fit in fits:
        for sentence in dict.fromkeys(say(fit)):
            labels.setdefault(sentence, []).append(fit.entry.label)
    labels.pop("", None)
    said = []
    for text, own in labels.items():
        if len(own) == len(fits):
            said.append(text)
        else:
            stop = "." if text.endswith(".") else ""
            said.append(f"{text.removesuffix('.')} ({'; '.join(own)}){stop}")
    return said


def for_the_screen(fits: Sequence[Compared], methods: Methods) -> list[str]:
    """Sentences on how to read the table, and on what each fit assumes or leaves unproven."""
    entries = [fit.entry for fit in fits]
    npmles = [fit for fit in fits if fit.estimates]
    baselines = [fit for fit in fits if isinstance(fit.fit, BaselineFit)]

    # How to read the figures.
    if any(entry.errors for entry in entries):
        notes = ["Figures are rounded; standard errors are in parentheses."]
    else:
        notes = ["Figures are rounded."]
    if methods.label:
        method = f" (method: {methods.listed})" if methods.names else ""
        notes.append(
            f"Ranges show what a fit leaves open, and intervals add sampling error{method}."
        )
    elif npmles:
        notes.append("Ranges show what a fit leaves open, and are not confidence intervals.")
    notes += _once(npmles, _meaning)
    notes += _once(fits, lambda fit: _assumed(fit.fit.sample))

    # What is not proven.
    if baselines:
        notes.append("Floating-point results are unproven.")
    if any(entry.gap is not None and entry.shows_gap for entry in entries):
        notes.append(
            "A fit marked best found is not proven optimal; the maximum log-likelihood is at "
            "most its gap higher."
        )
    elif any(entry.gap is not None for entry in entries):
        notes.append("A fit marked best found is not proven optimal.")

    # Warnings.
    notes += _once(fits, _on_a_baseline)
    if any(entry.limits for entry in entries):
        notes.append("A coefficient shown as infinite can grow without any loss of likelihood.")
    notes += methods.brief_remarks
    notes += _once(npmles, _cautions)
    if caution := _why_likelihoods_do_not_compare([fit.fit for fit in fits]):
        notes.append(caution)
    return notes


def _meaning(fit: Compared) -> list[str]:
    assert fit.estimates is not None
    subjects = fit.estimates.subjects
    return [subjects.meaning, *subjects.whose, steadiness.explanation(fit.estimates)]


def _assumed(sample: Sample) -> list[str]:
    """Sentences on what a fit assumes beyond the terms of the table."""
    model, kind = sample.model, kind_of(sample)
    said = []
    if model.person:
        rows = "cases" if kind.has_cases else "rows"
        said.append(f"A person's {rows} share the coefficients (by {model.person}).")
    if kind.has_cases:
        said += [alternatives.units(model), _reference(sample)]
    if kind.error_rate:
        said.append(f"An error rate of {short(kind.error_rate)} is assumed.")
    if not kind.has_intercept:
        said.append("It is assumed that nobody is exactly indifferent.")
    return [*said, _limits(sample)]


def _reference(sample: Sample) -> str:
    label = alternatives.reference(sample.model) if kind_of(sample).has_cases else ""
    return f"The reference alternative is {label}." if label else ""


def _limits(sample: Sample) -> str:
    labels = "; ".join(limit.label for limit in sample.limits)
    return f"Limits: {labels}." if labels else ""


def _on_a_baseline(fit: Compared) -> list[str]:
    if not isinstance(fit.fit, BaselineFit):
        return []
    said = []
    if fit.fit._notes:
        said.append("There was a warning; see the summary.")
    if allowance := error_kind(fit.fit):
        said.append(f"Standard errors {allowance}.")
    return said


def _cautions(fit: Compared) -> list[str]:
    estimates = fit.estimates
    assert estimates is not None
    return [
        steadiness.warning(estimates, compared(estimates)),
        steadiness.on_rounding(estimates),
        status.only_enclosed(estimates.fit),
        *sampling.doubts(estimates.region),
        *cautions.on_refusals(figures_of(estimates)),
        *cautions.on_means(estimates, compared(estimates), "restrict=", with_share=False),
    ]


def _why_likelihoods_do_not_compare(fits: list[Any]) -> str:
    """A sentence if the log-likelihoods of these fits cannot be compared, and otherwise nothing."""
    first, *others = [fit.sample for fit in fits]
    if not all(_same_responses(first, other) for other in others):
        return "The fits use different rows, so their log-likelihoods do not compare."
    npmles = [fit for fit in fits if is_fit(fit)]
    if status.exact_values(first) and 0 < len(npmles) < len(fits):
        return (
            "A baseline gives an exact value a density, and the NPMLE gives it mass, so their "
            "log-likelihoods do not compare."
        )
    return ""


def _same_responses(a: Sample, b: Sample) -> bool:
    return np.array_equal(a.y, b.y) and np.array_equal(a.weights.floats(), b.weights.floats())


def for_a_paper(fits: Sequence[Compared], methods: Methods) -> str:
    """The short note under the table in LaTeX."""
    npmles = [fit for fit in fits if fit.estimates]
    sentences = []
    if len(npmles) == len(fits):
        sentences.append("Nonparametric maximum likelihood.")
    if npmles:
        sentences += [paper.RANGES, methods.for_a_paper or paper.NO_SAMPLING_ERROR]
    if any(fit.entry.errors for fit in fits):
        sentences.append("Standard errors are in parentheses.")
    sentences += dict.fromkeys(paper.near_best(fit.estimates) for fit in fits if fit.estimates)
    sentences += _once(npmles, lambda fit: fit.estimates.subjects.whose_in_brief)
    sentences += _once(fits, _in_brief)
    if any(isinstance(fit.fit, BaselineFit) for fit in fits):
        sentences.append("Floating-point results are unproven.")
    if "density" in _why_likelihoods_do_not_compare([fit.fit for fit in fits]):
        sentences.append("Log-likelihoods with densities and with masses do not compare.")
    return paragraph(sentences)


def _in_brief(fit: Compared) -> list[str]:
    sample = fit.fit.sample
    limits = paper.limits(sample, fit.estimates.name if fit.estimates else None)
    said = [_reference(sample), paper.no_ties(sample), limits, paper.error_rate(sample)]
    if not status.weights_are_counts(sample):
        said.append("Observations are weighted.")
    if isinstance(fit.fit, BaselineFit) and "clusters" in error_kind(fit.fit):
        said.append("Standard errors are clustered.")
    return said


def flags(fits: Sequence[Compared]) -> list[str]:
    """Short rows on what is not proven, which stay in LaTeX even if the note is left out."""

    def say(fit: Compared) -> list[str]:
        said = []
        if fit.entry.gap is not None:
            said.append(paper.BEST_FOUND)
        if fit.estimates:
            said += paper.flags_on_figures(fit.estimates, compared(fit.estimates))
        if fit.entry.is_rejected:
            said.append(paper.REJECTED)
        return said + paper.flags_on_ties(fit.fit.sample)

    return _once(fits, say)
