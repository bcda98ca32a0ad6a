"""``compare``, and the table that it gives as text, HTML, LaTeX and a frame."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len

from ... import pickles
from ...baselines.result import INTERCEPT, BaselineFit
from ...bounds.bounder import REJECTED
from ...errors import InputError, ModelWarning, warn
from ...exact.digits import number
from ...inference import ConfidenceRegion
from .. import layout, sampling
from ..layout import Section
from ..status import is_fit
from ..summary.alternatives import share_text
from ..summary.estimates import Estimates, Figures
from ..summary.subjects import checked_name, with_intercept
from ..text import html_text, plain
from . import notes as wording
from .entries import UNDER, Entry, ExactFit, entry_of, figures_of, with_figures
from .notes import Compared

if TYPE_CHECKING:
    import pandas as pd


@pickles.as_plain_data
@dataclass(frozen=True, repr=False)
class Comparison:
    """The coefficients, medians, means and log-likelihoods of several fits, side by side."""

    _entries: tuple[Entry, ...]
    _notes: tuple[str, ...]
    #: For LaTeX, the short note and the rows on what is not proven. An old pickle has neither.
    _paper_note: str | None = None
    _flags: tuple[str, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """Give the unrounded figures, with a row for each fit.

        Returns:
            A frame with ``arithmetic``, ``observations`` and ``log_likelihood``, and then
            ``coefficient`` and ``standard_error`` with the terms as a second level. An NPMLE's
            coefficients are fractions. If a search was stopped, its ``arithmetic`` is "best found"
            and ``gap`` is added. If coefficients can run to infinity, ``unbounded`` says which way.
            If the data reject some model, ``confidence`` says so. Panels add ``people``, and
            sampling weights ``total_weight``. Choices among several alternatives count cases as
            observations, and add ``alternatives`` and ``observed_share``.

            Each printed range has two columns, rounded outward, with its quantity as the second
            level: ``median_lower`` and ``median_upper``, and likewise for ``mean`` and
            ``turnbull_mean``. A level adds ``median_confidence_lower``, ``median_confidence_upper``
            and ``median_method``, and likewise for the means and for ``coefficient``. A tied
            range is ``coefficient_lower`` and ``coefficient_upper``, and the near-best fits add
            ``median_near_lower`` and so on. The notes are in ``attrs["notes"]``.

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
        for title in self._counted():
            columns[title.lower(), ""] = [e.counts.get(title, math.nan) for e in entries]
        for label in self._alternatives():
            columns["observed_share", label] = [
                float(e.shares.get(label, math.nan)) for e in entries
            ]
        if any(entry.total_weight for entry in entries):
            columns["total_weight", ""] = [e.total_weight or math.nan for e in entries]
        for key in dict.fromkeys(key for entry in entries for key in entry.columns):
            columns[key] = [entry.columns.get(key, math.nan) for entry in entries]
        frame = pd.DataFrame(columns, index=pd.Index([e.label for e in entries], name="fit"))
        frame.attrs["notes"] = list(self._notes)
        return frame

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
        notes = [layout.to_text([Section(notes=self._notes)], layout.TABLE_WIDTH)]
        return "\n".join([*ruled, *notes])

    def to_latex(self, *, notes: bool = True) -> str:
        r"""Set the table for a paper.

        Args:
            notes: Whether to end with a short note on the brackets and on what is assumed.
                Whatever is not proven is said in a row of the table, which stays in any case.

        Returns:
            A ``tabular`` environment that needs no package.

        Example:
            >>> import rcbr_exact as rx
            >>> print(compare([rx.npmle([1, 0], None, [0, 1])]).to_latex().splitlines()[0])
            \begin{tabular}{lr}
        """
        if self._paper_note is None:  # Only its notes say what an old pickle leaves unproven.
            return layout.to_latex(self._sections(), self._notes)

        # A paper has no use for a row that calls every fit exact.
        heading, *others = self._sections()
        if all(entry.arithmetic == "exact" for entry in self._entries):
            heading = heading[:1]
        return layout.to_latex([heading, *others], [self._paper_note] if notes else [], self._flags)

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

    def _counted(self) -> list[str]:
        """The titles of the further counts that some fit has."""
        return list(dict.fromkeys(title for entry in self._entries for title in entry.counts))

    def _alternatives(self) -> list[str]:
        """The alternatives of all the fits of choices among several."""
        return list(dict.fromkeys(label for entry in self._entries for label in entry.shares))

    def _sections(self) -> list[list[list[str]]]:
        """The rows of the heading, of the coefficients and of the closing figures."""
        entries = self._entries
        heading = [["", *(e.label for e in entries)], ["", *(e.arithmetic for e in entries)]]

        # Each term has a row, and under it any standard errors and further figures.
        body = []
        unit_terms = [entry.unit_term for entry in entries if entry.unit_term]
        switches = [name for entry in entries for name in entry.switches]
        for term in dict.fromkeys([*switches, *self._terms(), *unit_terms]):
            body.append([term, *(entry.coefficient(term) for entry in entries)])
            if any(term in entry.errors for entry in entries):
                body.append(["", *(entry.error(term) for entry in entries)])
            for name in self._names_under(term):
                figure, _, under = name.partition(UNDER)
                title = f"    {under}" if under else f"  {figure}"
                body.append([title, *(entry.extra(term, name) for entry in entries)])

        closing = [["Log-likelihood", *(f"{entry.log_likelihood:.2f}" for entry in entries)]]
        gaps = [
            number(e.gap, 3, "up") if e.gap is not None and e.shows_gap else "" for e in entries
        ]
        if any(gaps):
            closing.append(["Gap, at most", *gaps])
        noun = "Cases" if all(entry.shares for entry in entries) else "Observations"
        closing.append([noun, *(f"{entry.observations:.12g}" for entry in entries)])
        for title in self._counted():
            closing.append([title, *(str(entry.counts.get(title, "")) for entry in entries)])
        if labels := self._alternatives():
            closing.append(["Observed share", *("" for _ in entries)])
        for label in labels:
            shares = [share_text(e.shares[label]) if label in e.shares else "" for e in entries]
            closing.append([f"  {label}", *shares])
        return [[list(map(plain, row)) for row in rows] for rows in (heading, body, closing)]

    def _names_under(self, term: str) -> list[str]:
        """The names of the rows under a term, with those of one figure together."""
        names = [name for e in self._entries for under, name, _ in e.extras if under == term]
        figures = [name.partition(UNDER)[0] for name in names]
        return sorted(dict.fromkeys(names), key=lambda x: figures.index(x.partition(UNDER)[0]))


def compare(
    fits: Iterable[Any] | Mapping[str, Any],
    *,
    level: float | None = None,
    name: str | None = None,
) -> Comparison:
    """Set several fits side by side, each marked as exact, best found or floating point.

    An NPMLE shows the median and the means of each random coefficient and switching point that
    its summary shows.

    Args:
        fits: Fits of the NPMLE and baselines, as a list or as a dictionary from label to fit. A
            region from ``confidence`` stands for its fit, with that region's intervals.
        level: A confidence level. Each NPMLE then also shows confidence intervals, for those
            figures and for its fixed coefficients.
        name: What to call the value behind an interval, or the switching point.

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
    return comparison(fits, level, name, {})


def comparison(
    fits: Iterable[Any] | Mapping[str, Any],
    level: float | None,
    name: str | None,
    earlier: Mapping[str, Figures],
) -> Comparison:
    """What ``compare`` gives. ``earlier`` has any figures that are known, by their fits' labels."""
    name = checked_name(name)
    given = [
        _compared(label, fit, level, name, earlier.get(label)) for label, fit in _labelled(fits)
    ]
    estimates = [fit.estimates for fit in given if fit.estimates]
    if name is None and any(map(_shows_an_intercept, given)):
        # Its row is then shared, and no fit gives the same figures elsewhere with another sign.
        for own in estimates:
            own.subjects = with_intercept(own.fit.sample, own.subjects)
    if name and not any(own.subjects.meaning for own in estimates):
        warn("name (--name) is not used, since no fit shows a switching point", ModelWarning)

    # One row holds the intervals of all the fits, so they share a level and the marks of methods.
    regions = [own.region for own in estimates if own.region is not None]
    if len(set(map(sampling.interval_name, regions))) > 1:
        raise InputError("the regions differ in their levels; make them all at one level")
    intervals = [x.interval for own in estimates for x in figures_of(own) if x.interval]
    methods = sampling.Methods(regions[0] if regions else None, intervals)

    for k, fit in enumerate(given):
        if fit.estimates:
            given[k] = fit._replace(entry=with_figures(fit.entry, fit.estimates, methods))
    return Comparison(
        tuple(fit.entry for fit in given),
        tuple(wording.for_the_screen(given, methods)),
        wording.for_a_paper(given, methods),
        tuple(wording.flags(given)),
    )


def _shows_an_intercept(fit: Compared) -> bool:
    """Whether a fit has figures in the intercept's row."""
    if fit.estimates is None:
        return INTERCEPT in fit.entry.coefficients
    return any(row.name == INTERCEPT for row in fit.estimates.subjects.printed)


def _compared(
    label: str, fit: Any, level: Any, name: str | None, earlier: Figures | None
) -> Compared:
    """One of a user's fits or regions, with its column and the source of its figures."""
    if isinstance(fit, ConfidenceRegion):
        fit, level = fit._fit, fit
    entry = entry_of(label, fit)
    if not is_fit(fit):
        return Compared(entry, fit, None)
    try:
        region = sampling.region_for(fit, level)
        return Compared(entry, fit, Estimates(fit, region, name, earlier))
    except InputError as refusal:
        raise InputError(f"{label}: {refusal}") from None


def _labelled(fits: Iterable[Any] | Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Check a user's fits, and pair them with their labels. Repeated labels are numbered."""
    if isinstance(fits, str) or not isinstance(fits, Iterable):
        raise InputError("fits must be a list or a dictionary of fits; write compare([a, b])")
    given: dict[Any, Any] = dict(fits) if isinstance(fits, Mapping) else dict(enumerate(fits))
    if not given:
        raise InputError("fits is empty; pass at least one fit")
    for key, fit in given.items():
        if not isinstance(fit, (BaselineFit, ConfidenceRegion, ExactFit)):
            raise InputError(
                f"fits[{key!r}] is a {type(fit).__name__}, not a fit; pass results of "
                "rcbr_exact.fit, rcbr_exact.npmle or rcbr_exact.baselines"
            )
    if isinstance(fits, Mapping):
        names = list(map(str, given))
    else:
        names = ["NPMLE" if isinstance(x, ConfidenceRegion) else x.name for x in given.values()]
    names = [" ".join(name.split()) for name in names]
    counts = Counter(names)
    labels = [name if counts[name] == 1 else f"{name} ({i})" for i, name in enumerate(names, 1)]
    return list(zip(labels, given.values(), strict=True))
