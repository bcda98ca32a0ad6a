"""The column of one fit in a comparison."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Protocol, runtime_checkable

from ... import pickles
from ...baselines.result import INTERCEPT, BaselineFit, SingleIndexFit
from ...bounds.bounder import method_of
from ...bounds.over_cells import Bounds, outward_floats
from ...data.kind import kind_of
from ...data.sample import Sample
from ...exact.rational import to_float
from .. import status
from ..sampling import Methods
from ..status import is_fit
from ..summary import alternatives, tables
from ..summary.estimates import Estimates, Figure
from ..summary.steadiness import NEAR
from ..summary.subjects import MEAN, TURNBULL, Subject

#: The figures of a random quantity that a comparison shows.
_HEADINGS = ("median", MEAN, TURNBULL)
#: In the name of a row, this parts a figure from the title of what is printed under it.
UNDER = "\t"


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
class Entry:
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
    #: The term, the name and the text of each figure that stands under a term.
    extras: tuple[tuple[str, str, str], ...] = ()
    #: Whether the ends of one of its confidence intervals crossed.
    is_rejected: bool = False
    #: Whether the gap says enough to be printed.
    shows_gap: bool = True
    #: Further counts, such as that of people, under the titles of their rows.
    counts: dict[str, int] = field(default_factory=dict)
    #: The observed share of each alternative, if the choices are among several.
    shares: dict[str, Fraction] = field(default_factory=dict)
    #: The sum of the weights, if they are not counts.
    total_weight: float | None = None
    #: The names of the switching points that stand in the table as terms do.
    switches: tuple[str, ...] = ()
    #: The text of each estimated coefficient, if that is not just its rounded value.
    texts: dict[str, str] = field(default_factory=dict)
    #: The numbers behind ``extras`` and ``texts``, under the columns of the frame.
    columns: dict[tuple[str, str], float | str] = field(default_factory=dict)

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
        if term in self.texts:
            return self.texts[term]
        if term in self.coefficients:
            return f"{to_float(self.coefficients[term]):.4g}"
        return "random" if term in self.random else ""

    def error(self, term: str) -> str:
        return f"({self.errors[term]:.4g})" if term in self.errors else ""


def entry_of(label: str, fit: BaselineFit | ExactFit) -> Entry:
    """The column of one fit, without the figures of its distribution."""
    sample, kind = fit.sample, kind_of(fit.sample)
    random = sample.model._coefficients
    coefficients, errors = {}, {}
    if isinstance(fit, SingleIndexFit):
        coefficients, errors = fit.coefficients.to_dict(), fit.standard_errors.to_dict()
        random = (INTERCEPT,) if kind.has_intercept else ()
    elif not isinstance(fit, BaselineFit):
        coefficients = dict(fit.theta)
    entry = Entry(
        label=label,
        arithmetic="floating point" if isinstance(fit, BaselineFit) else "exact",
        observations=float(status.n_answers(sample)),
        log_likelihood=float(fit.log_likelihood),
        unit_term=_unit_term(sample),
        random=random,
        coefficients=coefficients,
        errors=errors,
        counts=_counts(sample),
        shares=alternatives.observed_shares(sample) if kind.has_cases else {},
        total_weight=None if status.weights_are_counts(sample) else to_float(kind.total_weight),
    )
    if not is_fit(fit):
        return entry
    entry = replace(entry, limits=tuple(status.infinities(fit).items()))
    if fit.is_optimal:
        return entry
    shows_gap = status.useful_gap(fit._record) is not None
    return replace(entry, arithmetic="best found", gap=fit._record.gap, shows_gap=shows_gap)


def _counts(sample: Sample) -> dict[str, int]:
    """The count of any alternatives, and that of people if one can have several observations."""
    kind, counts = kind_of(sample), {}
    if kind.has_cases:
        is_panel = bool(sample.model.person)
    else:
        is_panel = kind.has_people and not kind.interval
    if is_panel:
        counts["People"] = status.n_people(sample)
    if kind.has_cases:
        counts["Alternatives"] = len(sample.model.alternatives)
    return counts


def _unit_term(sample: Sample) -> str:
    """The term whose coefficient is one: the formula's last, or -v if there is no formula."""
    model = sample.model
    if kind_of(sample).interval:
        return ""
    return f"-{model.threshold}" if model.formula is None else model.threshold


def compared(estimates: Estimates) -> list[Subject]:
    """The rows of a summary that a comparison shows, each with only its median and its means."""
    return [
        replace(subject, headings=tuple(x for x in subject.headings if x in _HEADINGS))
        for subject in estimates.subjects.printed
    ]


def figures_of(estimates: Estimates) -> list[Figure]:
    """All the figures that a comparison shows of one fit."""
    return [*estimates.of(compared(estimates)).values(), *estimates.thetas.values()]


def with_figures(entry: Entry, estimates: Estimates, methods: Methods) -> Entry:
    """An entry with its medians and means, and with any confidence intervals."""
    subjects = compared(estimates)
    extras, texts = [], {}
    columns: dict[tuple[str, str], float | str] = {}
    for subject in subjects:
        digits = tables.digits_for(estimates.quartiles(subject))
        for (term, heading), figure in estimates.of([subject]).items():
            extras.append((term, heading, tables.estimate_text(figure, heading, digits)))
            if text := tables.near_text(figure, heading, digits):
                extras.append((term, f"{heading}{UNDER}{NEAR}", text))
            if text := tables.interval_text(figure, heading, digits, methods):
                extras.append((term, f"{heading}{UNDER}{methods.label}", text))
            prefix = heading.lower().replace(" ", "_")
            columns |= _ends(prefix, term, figure.estimate) | _further(prefix, term, figure)
    for term, figure in estimates.thetas.items():
        texts[term] = tables.theta_text(figure)
        if figure.tied is not None:
            columns |= _ends("coefficient", term, figure.tied)
            if term in dict(entry.limits):  # Its own row shows the infinity.
                extras.append((term, "tied range", texts[term]))
        if text := tables.near_theta_text(figure):
            extras.append((term, NEAR, text))
        if text := tables.interval_text(figure, "", tables.DIGITS, methods):
            extras.append((term, methods.label, text))
        columns |= _further("coefficient", term, figure)

    # An intercept that the summary prints in the user's units has no row of its own.
    hidden = {row.name for row in estimates.subjects.rows if not row.is_printed}
    if not any(row.name == INTERCEPT for row in estimates.subjects.rows):
        hidden.add(INTERCEPT)
    intervals = [figure.interval for figure in figures_of(estimates) if figure.interval]
    return replace(
        entry,
        random=tuple(term for term in entry.random if term not in hidden),
        switches=tuple(subject.name for subject in subjects if subject.is_switch),
        extras=tuple(extras),
        texts=texts,
        columns=columns,
        is_rejected=Methods(estimates.region, intervals).is_rejected,
    )


def _ends(prefix: str, term: str, bounds: Bounds) -> dict[tuple[str, str], float | str]:
    """The two columns of the frame that hold a range."""
    lower, upper = outward_floats([bounds])[:, 0].tolist()
    return {(f"{prefix}_lower", term): lower, (f"{prefix}_upper", term): upper}


def _further(prefix: str, term: str, figure: Figure) -> dict[tuple[str, str], float | str]:
    """The columns of a figure's near-best range and of its confidence interval, if it has them."""
    columns = {} if figure.near is None else _ends(f"{prefix}_near", term, figure.near)
    if figure.interval is not None:
        columns |= _ends(f"{prefix}_confidence", term, figure.interval)
        columns[f"{prefix}_method", term] = method_of(figure.interval)
    return columns
