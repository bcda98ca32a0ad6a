"""A fit in words: the model, the estimates, what is proven and any warnings."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...bounds.queries import Bounded
from ...data.inequality import inequality, random_terms
from ...data.kind import kind_of
from ...errors import InputError, ModelWarning, warn
from .. import layout, sampling, status
from ..fitted import Fitted
from ..layout import Section
from ..sampling import Methods
from ..text import paragraph
from . import alternatives, cautions, details, paper, proven, steadiness, tables, verification
from .estimates import Estimates, Figures
from .result import Summary
from .subjects import TURNBULL, checked_name

#: A section's table is indented by two characters.
_WIDEST_TABLE = layout.TABLE_WIDTH - 2


def summary(
    fit: Fitted,
    counts: Any = None,
    *,
    level: Any = None,
    detail: bool = False,
    name: str | None = None,
    shell: bool = False,
    earlier: Figures | None = None,
) -> Summary:
    """The summary of a fit.

    Args:
        fit: The fit.
        counts: Whether to count the cells; by default a detailed summary does if that is quick. A
            level in this place is taken as ``level``.
        level: A confidence level or a region of this fit, whose intervals are added.
        detail: Whether to add the explanations, the proof's facts, the cells and the arrangement.
        name: What to call the value behind an interval, or the switching point.
        shell: Whether the reader is on the command line, where options are flags and rows are
            numbered from 1.
        earlier: Figures that another table has computed, with the same level and name.
    """
    if isinstance(counts, Bounded) or (isinstance(counts, numbers.Real) and counts not in (0, 1)):
        if level is not None:
            raise InputError(f"counts is {counts!r}; pass True or False, and the level only once")
        counts, level = None, counts
    if counts is None:
        counts = detail and fit._record.census.is_reported
    name = checked_name(name)
    if name and not kind_of(fit.sample).has_intercept:
        warn("name (--name) is not used, since this model has no switching point", ModelWarning)

    # Compute the printed figures, and have the verifier check the fit if that is quick.
    estimates = Estimates(fit, sampling.region_for(fit, level), name, earlier)
    methods = Methods(estimates.region, estimates.intervals)
    how_to_verify = "add --verify" if shell else "call verify()"
    verified = verification.verified(fit, how_to_verify, bool(counts))

    # The model and the estimates.
    random = Section(table=tables.of_random(estimates, methods))
    first, *others = tables.for_the_screen([list(row) for row in random.table], _WIDEST_TABLE)
    sections = [_model(fit, detail), Section("Estimates", table=first, named_rows=1)]
    sections += [Section("Estimates, continued", table=part, named_rows=1) for part in others]
    sections[-1] = replace(sections[-1], notes=_meaning(estimates, methods, detail, shell))
    further = []
    if fit.theta:
        title = "Fixed coefficients"
        further.append(Section(title, table=tables.of_fixed(estimates, methods)))
        notes = [
            paragraph([steadiness.explanation(estimates), steadiness.gaps_in_the_range(estimates)])
        ]
        table = tables.of_fixed(estimates, methods, detail)
        sections.append(Section(title, table=table, notes=notes, named_rows=1))
    if kind_of(fit.sample).has_cases:
        further.append(Section("Alternatives", table=alternatives.shares_table(fit.sample)))

    # What is proven, and what the reader must beware of.
    if detail:
        sections.append(proven.what_is_proven(fit, verified))
    else:
        sections.append(Section(notes=[proven.in_one_line(fit, verified)]))
    if warnings := _warnings(estimates, methods, verified, detail, shell):
        sections.append(Section("Warnings", notes=warnings))

    # The cells and the counts.
    how_to_count = "--counts" if shell else "counts=True"
    if detail:
        sections.append(details.support(fit))
        sections.append(details.arrangement(fit, bool(counts), how_to_count, first_row=int(shell)))
    else:
        more = "add --detail" if shell else "pass detail=True"
        counted = details.counts_in_brief(fit, verified) if counts else ""
        hints = [f"For the cells and explanations, {more}."]
        if not verification.is_complete(verified):
            hints.append(f"To verify the fit in full, {how_to_verify}.")
        sections.append(Section(notes=[counted, paragraph(hints)]))

    # The text keeps its parts, from which it makes HTML, LaTeX and a frame.
    result = Summary(layout.to_text(sections, layout.TABLE_WIDTH))
    result._sections, result._estimates, result._source = sections, [random, *further], estimates
    result._caveats = [paper.note(estimates, methods)]
    result._flags = paper.flags(estimates, methods, verification.is_refuted(verified))
    return result


def figures_in(made: Summary) -> Figures:
    """The figures that were computed for a summary that has just been made."""
    assert made._source is not None
    return made._source.computed


def summary_html(fit: Fitted) -> str:
    """The summary as a notebook shows it."""
    return summary(fit)._repr_html_()


def _names(names: Sequence[str]) -> str:
    """One name as it is, or several in parentheses."""
    return names[0] if len(names) == 1 else f"({', '.join(names)})"


def _model(fit: Fitted, detail: bool) -> Section:
    """The first section: the model's inequality, the sample, and what is assumed."""
    model = fit.sample.model
    fixed = [f"theta_{k}*{name}" for k, name in enumerate(model.fixed, 1)]
    notes = details.assumptions(fit, detail)
    terms, has_cases = [*random_terms(model), *fixed], kind_of(fit.sample).has_cases
    if detail and model.formula is not None and not (model.interval or has_cases):
        parts = []
        if model.slopes:
            parts.append(f"z = {_names(model.slopes)}")
        parts.append(f"v = -{model.threshold}")
        if model.fixed:
            parts.append(f"w = {_names(model.fixed)}")
        notes.append(f"In the model's notation, {', '.join(parts)}.")
    return Section(
        "Exact NPMLE" if fit.is_optimal else "NPMLE: best found, NOT proven optimal",
        alternatives.lead(model, terms) if has_cases else inequality(model, terms),
        facts=details.sample_facts(fit, detail),
        notes=notes,
    )


def _meaning(estimates: Estimates, methods: Methods, detail: bool, shell: bool) -> list[str]:
    """The notes under the table of estimates, which say what its rows and entries are."""
    fit, region, subjects = estimates.fit, estimates.region, estimates.subjects
    notes = [paragraph([subjects.meaning, *subjects.whose])]
    if kind_of(fit.sample).has_cases:
        notes.append(alternatives.units(fit.sample.model))

    source = "this distribution" if fit._record.optimum.stopped else "the fit"
    is_tied = estimates.rivals is not None and estimates.rivals.kind == "tied"
    where = " at this theta" if fit.theta and not is_tied else ""
    ranges = f"Ranges show what {source} leaves open{where}"
    if region is None:
        hint = "add --level 0.95" if shell else "pass level=0.95"
        notes.append(f"{ranges}, not sampling error. For that, {hint}.")
    else:
        method = f" (method: {methods.listed})" if methods.names else ""
        notes.append(f"{ranges}, and intervals add sampling error{method}.")
    if not detail:
        return notes

    notes.append("Ranges are rounded outward, and a tilde marks any other rounding.")
    if region is not None:
        notes.append(region.assumptions)
    if any(TURNBULL in subject.headings for subject in subjects.printed):
        notes.append(
            "The Turnbull mean counts each person at the greatest amount, among the questions, "
            "that their value reaches."
        )
    return notes


def _warnings(
    estimates: Estimates, methods: Methods, verified: str, detail: bool, shell: bool
) -> list[str]:
    """The warnings that apply, from the gravest."""
    fit, region = estimates.fit, estimates.region
    said = []
    if not detail:
        said.append(verification.warning(verified))
    if fit._record.optimum.stopped:
        said.append("The search was stopped, so the estimates describe this distribution only.")
    said.append(steadiness.warning(estimates, estimates.subjects.printed))
    said.append(steadiness.on_rounding(estimates))
    said += [status.only_enclosed(fit), status.unbounded_note(fit), *details.collinear_slopes(fit)]
    said += methods.remarks if detail else [*methods.brief_remarks, *sampling.doubts(region)]
    said += cautions.on_refusals(estimates.printed)
    restrict = "--restrict" if shell else "restrict="
    said += cautions.on_means(estimates, estimates.subjects.printed, restrict)
    said.append(cautions.on_noise(fit.sample, shell, has_intervals=region is not None))
    return [sentence for sentence in said if sentence]
