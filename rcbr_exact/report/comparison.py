"""One table of several fits, exact and floating-point."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np
from rich.cells import cell_len

from .. import pickles
from ..baselines.result import INTERCEPT, BaselineFit, SingleIndexFit, error_kind
from ..bounds.queries import REJECTED
from ..data.kind import kind_of
from ..data.sample import Sample
from ..errors import InputError
from ..exact.digits import number
from ..exact.rational import to_float
from . import layout, sampling, status
from .fitted import Fitted
from .layout import Section
from .status import is_fit
from .text import html_text, outward, paragraph, plain, short

if TYPE_CHECKING:
    import pandas as pd


@runtime_checkable
class ExactFit(Protocol):
    """What the table needs of an exact fit."""

    @property
    def name(self) -> str: ...

    @property
    def sample(self) -> Sample: ...

    @property
    def log_likelihood(self) -> float: ...

    @property
    def theta(self) -> Mapping[str, Fraction]: ...


@pickles.as_plain_data
@dataclass(frozen=True)
class _Entry:
    """What the table shows of one fit."""

    label: str
    arithmetic: str
    observations: float
    log_likelihood: float
    #: The term whose coefficient is one. A model of intervals has none.
    unit_term: str
    random: tuple[str, ...]
    coefficients: dict[str, Fraction | float]
    errors: dict[str, float]
    #: The proven gap of a search that was stopped.
    gap: Fraction | None = None
    #: Each coefficient that can run to infinity, with that infinity. Old pickles fix this name.
    limits: tuple[tuple[str, str], ...] = ()
    #: The term, the name and the text of each figure that stands under a coefficient.
    extras: tuple[tuple[str, str, str], ...] = ()
    #: Whether the ends of one of its confidence intervals crossed.
    is_rejected: bool = False

    def extra(self, term: str, name: str) -> str:
        """The figure of this name that stands under a term, if there is one."""
        for own_term, own_name, text in self.extras:
            if (own_term, own_name) == (term, name):
                return text
        return ""

    def coefficient(self, term: str) -> str:
        if term == self.unit_term:
            return "1"
        if infinity := dict(self.limits).get(term):
            return infinity
        if term in self.coefficients:
            return f"{to_float(self.coefficients[term]):.4g}"
        return "random" if term in self.random else ""

    def error(self, term: str) -> str:
        return f"({self.errors[term]:.4g})" if term in self.errors else ""


@pickles.as_plain_data
@dataclass(frozen=True, repr=False)
class Comparison:
    """Coefficients, standard errors and log-likelihoods of several fits, side by side."""

    _entries: tuple[_Entry, ...]
    _notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """Give the unrounded figures, with a row for each fit.

        Returns:
            A frame with ``arithmetic``, ``observations`` and ``log_likelihood``, and then
            ``coefficient`` and ``standard_error`` with the terms as a second level. An NPMLE's
            coefficients are fractions. If a search was stopped, its ``arithmetic`` is "best found"
            and ``gap`` is added. If coefficients can run to infinity, ``unbounded`` says which way.
            If the data reject some model, ``confidence`` says so.

        Example:
            >>> import rcbr_exact as rx
            >>> compare([rx.npmle([1, 0], None, [0, 1])]).to_frame()["arithmetic"].tolist()
            ['exact']
        """
        import pandas as pd

        entries = self._entries
        columns: dict[tuple[str, str], list[Any]] = {
            (name, ""): [getattr(entry, name) for entry in entries]
            for name in ("arithmetic", "observations", "log_likelihood")
        }
        if any(entry.gap is not None for entry in entries):
            columns["gap", ""] = [math.nan if e.gap is None else e.gap for e in entries]
        if any(entry.is_rejected for entry in entries):
            columns["confidence", ""] = [REJECTED if e.is_rejected else "" for e in entries]
        terms = [t for t in self._terms() if any(t in entry.coefficients for entry in entries)]
        for term in terms:
            columns["coefficient", term] = [e.coefficients.get(term, math.nan) for e in entries]
        for term in terms:
            columns["standard_error", term] = [e.errors.get(term, math.nan) for e in entries]
        for entry in entries:
            for term, _ in entry.limits:
                columns["unbounded", term] = [dict(e.limits).get(term, "") for e in entries]
        return pd.DataFrame(columns, index=pd.Index([e.label for e in entries], name="fit"))

    def to_text(self) -> str:
        """Set the table as text, as printing it does.

        Returns:
            Aligned lines with the fits side by side, and then the notes.

        Example:
            >>> import rcbr_exact as rx
            >>> compare([rx.npmle([1, 0], None, [0, 1])]).to_text().split()[:2]
            ['NPMLE', 'exact']
        """
        sections = self._sections()
        lines = layout.table_lines([row for rows in sections for row in rows], named_rows=True)
        rule = "-" * max(map(cell_len, lines))

        # The sections are aligned together, and a rule then goes under each.
        ruled, start = [], 0
        for rows in sections:
            ruled += [*lines[start : start + len(rows)], rule]
            start += len(rows)
        notes = [layout.to_text([Section(notes=[note])]) for note in self._notes]
        return "\n".join([*ruled, *notes])

    def to_latex(self) -> str:
        r"""Set the table for a paper.

        Returns:
            A ``tabular`` environment that needs no package, with the notes in its last rows.

        Example:
            >>> import rcbr_exact as rx
            >>> print(compare([rx.npmle([1, 0], None, [0, 1])]).to_latex().splitlines()[0])
            \begin{tabular}{lr}
        """
        return layout.to_latex(self._sections(), self._notes)

    def _repr_html_(self) -> str:
        def line(row: list[str], tag: str) -> str:
            rest = "".join(f"<{tag}>{html_text(text)}</{tag}>" for text in row[1:])
            return f'<tr><th style="text-align: left">{html_text(row[0])}</th>{rest}</tr>'

        head, *body = self._sections()
        return (
            f"<table><thead>{''.join(line(row, 'th') for row in head)}</thead>"
            f"<tbody>{''.join(line(row, 'td') for rows in body for row in rows)}</tbody></table>"
            f"<p>{'<br>'.join(map(html_text, self._notes))}</p>"
        )

    def __repr__(self) -> str:
        return self.to_text()

    def _terms(self) -> list[str]:
        """The terms of all the fits in order of appearance, but with the intercept first."""
        named: list[str] = []
        for entry in self._entries:
            named += [*entry.random, *entry.coefficients]
        return sorted(dict.fromkeys(named), key=lambda term: term != INTERCEPT)

    def _sections(self) -> list[list[list[str]]]:
        """The rows of the heading, of the coefficients and of the closing figures."""
        entries = self._entries
        heading = [["", *(e.label for e in entries)], ["", *(e.arithmetic for e in entries)]]

        # Each term has a row, and under it any standard errors and further figures.
        body = []
        unit_terms = [entry.unit_term for entry in entries if entry.unit_term]
        for term in dict.fromkeys([*self._terms(), *unit_terms]):
            body.append([term, *(entry.coefficient(term) for entry in entries)])
            if any(term in entry.errors for entry in entries):
                body.append(["", *(entry.error(term) for entry in entries)])
            names = []
            for entry in entries:
                names += [name for under, name, _ in entry.extras if under == term]
            for name in dict.fromkeys(names):
                body.append([f"  {name}", *(entry.extra(term, name) for entry in entries)])

        closing = [["Log-likelihood", *(f"{entry.log_likelihood:.2f}" for entry in entries)]]
        gaps = ["" if e.gap is None else number(e.gap, 3, "up") for e in entries]
        if any(gaps):
            closing.append(["Gap, at most", *gaps])
        closing.append(["Observations", *(f"{entry.observations:.12g}" for entry in entries)])
        return [[list(map(plain, row)) for row in rows] for rows in (heading, body, closing)]


def compare(fits: Iterable[Any] | Mapping[str, Any], *, level: float | None = None) -> Comparison:
    """Set several fits side by side, each marked as exact, best found or floating point.

    Args:
        fits: Fits of the NPMLE and baselines, as a list or as a dictionary from label to fit.
        level: A confidence level. Each NPMLE then also shows the median of each random slope, or
            of an intercept alone, and confidence intervals for those and for fixed coefficients.

    Returns:
        A table that prints as text, and has ``to_latex`` and ``to_frame``.

    Example:
        >>> from rcbr_exact.baselines import logit, probit
        >>> trips = {"car": [1, 0, 1, 0], "saving": [0, 0, 2, 2], "n": [10, 30, 30, 10]}
        >>> compare([method("car ~ saving", trips, weights="n") for method in (logit, probit)])
                                 Logit          Probit
                        floating point  floating point
        ----------------------------------------------
        (Intercept)                 -1              -1
                               (0.235)        (0.2259)
        saving                       1               1
        ----------------------------------------------
        Log-likelihood          -44.99          -44.99
        Observations                80              80
        ----------------------------------------------
        Figures are rounded; standard errors are in parentheses.
        Floating-point results are unproven.
    """
    labels, given = _labelled(fits)
    entries = [_entry(label, fit) for label, fit in zip(labels, given, strict=True)]
    notes = _notes_on_entries(entries, given)
    for k, fit in enumerate(given):
        if level is not None and is_fit(fit):
            entries[k], claim = _with_intervals(entries[k], fit, level)
            notes.append(f"{labels[k]}: {claim}")
    if caution := _why_likelihoods_do_not_compare(given):
        notes.append(caution)
    return Comparison(tuple(entries), tuple(notes))


def _labelled(fits: Iterable[Any] | Mapping[str, Any]) -> tuple[list[str], list[Any]]:
    """Check a user's fits, and list their labels and the fits. Repeated labels are numbered."""
    if isinstance(fits, str) or not isinstance(fits, Iterable):
        raise InputError("fits must be a list or a dictionary of fits; write compare([a, b])")
    given: dict[Any, Any] = dict(fits) if isinstance(fits, Mapping) else dict(enumerate(fits))
    if not given:
        raise InputError("fits is empty; pass at least one fit")
    for key, fit in given.items():
        if not isinstance(fit, (BaselineFit, ExactFit)):
            raise InputError(
                f"fits[{key!r}] is a {type(fit).__name__}, not a fit; pass results of "
                "rcbr_exact.fit, rcbr_exact.npmle or rcbr_exact.baselines"
            )
    names = [str(key) if isinstance(fits, Mapping) else fit.name for key, fit in given.items()]
    names = [" ".join(name.split()) for name in names]
    counts = Counter(names)
    labels = [name if counts[name] == 1 else f"{name} ({i})" for i, name in enumerate(names, 1)]
    return labels, list(given.values())


def _notes_on_entries(entries: list[_Entry], fits: list[Any]) -> list[str]:
    """Sentences on how to read the table, and on what each fit assumes or leaves unproven."""
    if any(entry.errors for entry in entries):
        notes = ["Figures are rounded; standard errors are in parentheses."]
    else:
        notes = ["Figures are rounded."]
    if any(isinstance(fit, BaselineFit) for fit in fits):
        notes.append("Floating-point results are unproven.")
    for entry, fit in zip(entries, fits, strict=True):
        if isinstance(fit, BaselineFit):
            if fit._notes:
                notes.append(f"{entry.label} gave a warning; see its summary.")
            if allowance := error_kind(fit):
                notes.append(f"The standard errors of {entry.label} {allowance}.")
        if assumed := _assumed(fit.sample):
            notes.append(f"{entry.label} assumes: {assumed}.")
    if any(entry.gap is not None for entry in entries):
        notes.append(
            "A fit marked best found is not proven optimal; the maximum log-likelihood is at "
            "most its gap higher."
        )
    if any(entry.limits for entry in entries):
        notes.append("A coefficient shown as infinite can grow without any loss of likelihood.")
    return notes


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


def _observations(sample: Sample) -> float:
    """The total weight of the rows. The two ends of an interval count once."""
    kind, weights = kind_of(sample), sample.weights.floats()
    if kind.interval:
        weights = weights[np.unique(kind.person, return_index=True)[1]]
    return float(weights.sum())


def _unit_term(sample: Sample) -> str:
    """The term whose coefficient is one: the formula's last, or -v if there is no formula."""
    model = sample.model
    if kind_of(sample).interval:
        return ""
    return f"-{model.threshold}" if model.formula is None else model.threshold


def _assumed(sample: Sample) -> str:
    """What a fit assumes beyond the terms of the table."""
    model = sample.model
    kind = kind_of(sample)
    parts = []
    if model.person:
        parts.append(f"a person's rows share the coefficients (by {model.person})")
    if kind.error_rate:
        parts.append(f"an error rate of {short(kind.error_rate)}")
    if not kind.has_intercept:
        parts.append("nobody is exactly indifferent")
    return "; ".join([*parts, *(limit.label for limit in sample.limits)])


def _entry(label: str, fit: BaselineFit | ExactFit) -> _Entry:
    """The column of one fit, without confidence intervals."""
    random = fit.sample.model._coefficients
    coefficients, errors = {}, {}
    if isinstance(fit, SingleIndexFit):
        coefficients, errors = fit.coefficients.to_dict(), fit.standard_errors.to_dict()
        random = (INTERCEPT,) if kind_of(fit.sample).has_intercept else ()
    elif not isinstance(fit, BaselineFit):
        coefficients = dict(fit.theta)
    entry = _Entry(
        label=label,
        arithmetic="floating point" if isinstance(fit, BaselineFit) else "exact",
        observations=_observations(fit.sample),
        log_likelihood=float(fit.log_likelihood),
        unit_term=_unit_term(fit.sample),
        random=random,
        coefficients=coefficients,
        errors=errors,
    )
    if not is_fit(fit):
        return entry
    entry = replace(entry, limits=tuple(status.infinities(fit).items()))
    if fit.is_optimal:
        return entry
    return replace(entry, arithmetic="best found", gap=fit._record.gap)


def _with_intervals(entry: _Entry, fit: Fitted, level: float) -> tuple[_Entry, str]:
    """An entry with medians and confidence intervals, and what is claimed for those."""
    try:
        region = sampling.region_for(fit, level)
    except InputError as refusal:
        raise InputError(f"{entry.label}: {refusal}") from None
    assert region is not None

    # Ask for the interval of each median, and of each fixed coefficient that was estimated.
    terms = fit.sample.model.slopes or entry.random
    queries = {term: partial(region.quantile_bounds, term, 0.5) for term in terms}
    if fit.profile:
        queries |= {term: partial(region.theta_bounds, term) for term in fit.theta}
    found, refusals = {}, []
    for term, query in queries.items():
        try:
            found[term] = query()
        except InputError as refusal:
            refusals.append(f"There is no interval for {term}: {refusal}.")

    # Put the medians under their terms, and the intervals under those.
    methods = sampling.Methods(region, found.values())
    extras = [(term, "median", outward(fit.quantile_bounds(term, 0.5))) for term in terms]
    for term, ends in found.items():
        title = f"its {methods.label}" if term in terms else methods.label
        extras.append((term, title, outward(ends) + methods.mark(ends)))
    claim = paragraph([methods.note, region.assumptions, *refusals])
    return replace(entry, extras=tuple(extras), is_rejected=methods.is_rejected), claim


def _same_responses(a: Sample, b: Sample) -> bool:
    return np.array_equal(a.y, b.y) and np.array_equal(a.weights.floats(), b.weights.floats())
