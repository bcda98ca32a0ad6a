"""A fit in words: what was estimated, what is proven, the heaviest cells and the geometry."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ... import pickles
from ...bounds.over_cells import Bounds, outward_floats
from ...bounds.queries import Bounded, with_methods
from ...data.inequality import inequality, random_terms
from ...data.kind import kind_of
from ...errors import InputError
from .. import layout, sampling, status
from ..fitted import Fitted
from ..layout import Section
from ..switching import shown_switch
from ..text import paragraph
from . import details, estimates, proven
from .estimates import Spread
from .verification import verified

if TYPE_CHECKING:
    import pandas

    from ...inference import ConfidenceRegion

#: A table of more characters than this is set in two parts.
_WIDEST = 88


@pickles.as_plain_data
class Summary(str):
    """The text of a summary. A prompt shows it as it prints, and a notebook as tables."""

    _sections: Sequence[Section]
    #: The tables of the random and of any fixed coefficients, and the notes that go under them.
    _estimates: Sequence[Section]
    _caveats: Sequence[str]
    _bounds: dict[tuple[str, str], Any]
    _intervals: dict[tuple[str, str], Any]

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return layout.to_html(self._sections)

    def to_frame(self) -> pandas.DataFrame:
        """The estimates of the random coefficients, as doubles that are rounded outward.

        Returns:
            A frame indexed by coefficient and statistic. ``lower`` and ``upper`` are the bounds
            over the maximisers. If the summary has a level, ``confidence_lower`` and
            ``confidence_upper`` are the confidence interval, or NaN if it was refused, and
            ``attrs["method"]`` lists the method of each.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.fit("buys ~ saving", {"buys": [0, 1, 0, 1], "saving": [1, 2, 3, 4]})
            >>> fit.summary().to_frame().loc["(Intercept)", "lower quartile"].tolist()
            [-4.0, -3.0]
        """
        import pandas

        lower, upper = outward_floats(self._bounds.values())
        index = pandas.MultiIndex.from_tuples(self._bounds, names=["coefficient", "statistic"])
        frame = pandas.DataFrame({"lower": lower, "upper": upper}, index=index)
        if self._intervals:
            found = list(self._intervals.values())
            frame["confidence_lower"], frame["confidence_upper"] = outward_floats(found)
            return with_methods(frame, found)
        return frame

    def to_latex(self) -> str:
        r"""The table of estimates, for a paper.

        Returns:
            A ``tabular`` environment that needs no package. Its notes say what the ranges mean.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.fit("buys ~ saving", {"buys": [0, 1, 0, 1], "saving": [1, 2, 3, 4]})
            >>> print(fit.summary().to_latex())  # doctest: +ELLIPSIS
            \begin{tabular}{lrrrr}
            \hline
             & lower quartile & median & upper quartile & share above 0 \\
            ...
        """
        random, *fixed = self._estimates
        head, *body = random.table
        blocks: list[layout.Rows] = [[head], body]
        for section in fixed:
            table = [[*row, *[""] * (len(head) - len(row))] for row in section.table]
            table[0][0] = section.title
            blocks.append(table)
        return layout.to_latex(blocks, self._caveats)


def summary(
    fit: Fitted,
    counts: Any = None,
    *,
    level: Any = None,
    detail: bool = False,
    shell: bool = False,
) -> Summary:
    """The summary of a fit.

    Args:
        fit: The fit.
        counts: Whether to count the cells; by default they are counted if that is quick. A level
            in this place is taken as ``level``.
        level: A confidence level or a region of this fit, whose intervals are added.
        detail: Whether to add the degeneracies, the accuracy of the masses and more cells.
        shell: Whether the reader is on the command line, where options are flags and rows are
            numbered from 1.
    """
    if isinstance(counts, Bounded) or (isinstance(counts, numbers.Real) and counts not in (0, 1)):
        if level is not None:
            raise InputError(f"counts is {counts!r}; pass True or False, and the level only once")
        counts, level = None, counts
    counts = fit._record.census.is_reported if counts is None else bool(counts)

    # Compute the bounds, and any confidence intervals.
    region = sampling.region_for(fit, level)
    found = estimates.spreads(fit)
    intervals = [] if region is None else estimates.spreads(region)
    thetas, no_thetas = proven.theta_intervals(fit, region)
    methods = sampling.Methods(region, [*estimates.by_name(intervals).values(), *thetas])

    # Write the notes that go under the table of estimates.
    meaning = _meaning(fit, region, methods)
    hint = "add --level 0.95" if shell else "pass level=0.95"
    caveats = [
        *estimates.refusals(intervals),
        " ".join(estimates.notes_on_means(fit, found, "--restrict" if shell else "restrict=")),
    ]
    advice = f"For those, {hint}." if region is None else ""
    notes = [paragraph([meaning, advice]), *caveats, _noise(fit, shell)]

    # Put the sections in order.
    whole, tables = _tables(found, intervals, methods, notes)
    fixed = [proven.fixed_coefficients(fit, thetas, no_thetas, methods)] if fit.theta else []
    how_to_verify = "add --verify" if shell else "call verify()"
    sections = [
        _model(fit, detail),
        *tables,
        *fixed,
        proven.what_is_proven(fit, detail, verified(fit, how_to_verify, counts)),
        details.support(fit, detail),
    ]
    how_to_count = "--counts" if shell else "counts=True"
    if detail:
        sections.append(details.arrangement(fit, counts, how_to_count, first_row=int(shell)))
    else:
        brief = details.geometry_in_brief(fit, counts, how_to_count)
        more = "add --detail" if shell else "pass detail=True"
        sections.append(Section(notes=[f"{brief} For more, {more}."]))

    # The text keeps its parts, from which it makes HTML, LaTeX and a frame.
    result = Summary(layout.to_text(sections))
    result._sections, result._estimates = sections, [whole, *fixed]
    size = f"{details.size(fit)}, and the log-likelihood is {fit.log_likelihood:.2f}."
    said = [size, status.best_found(fit), status.limits(fit), *details.assumptions(fit), meaning]
    result._caveats = [paragraph([*said, *caveats])]
    result._bounds = estimates.by_name(found)
    result._intervals = {}
    if intervals:
        given = estimates.by_name(intervals)
        refused = Bounds._make([math.nan, math.nan])
        result._intervals = {key: given.get(key, refused) for key in result._bounds}
    return result


def _tables(
    found: list[Spread], intervals: list[Spread], methods: sampling.Methods, notes: list[str]
) -> tuple[Section, list[Section]]:
    """The table of estimates, and the one or two parts in which it fits a screen."""
    title = "Estimated distribution of the random coefficients"
    columns = estimates.headings(found)

    def table(title: str, columns: list[str], notes: Sequence[str] = ()) -> Section:
        rows = estimates.table(found, intervals, columns, methods)
        return Section(title, table=rows, notes=notes, named_rows=True)

    whole = table(title, columns, notes)
    if estimates.MEAN not in columns or len(layout.table_lines(whole.table)[0]) <= _WIDEST:
        return whole, [whole]
    return whole, [table(title, columns[:3]), table("Signs and means", columns[3:], notes)]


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
    notes = [*details.assumptions(fit), *details.collinear_slopes(fit)]
    if detail and model.formula is not None and not model.interval:
        parts = []
        if model.slopes:
            parts.append(f"z = {_names(model.slopes)}")
        parts.append(f"v = -{model.threshold}")
        if model.fixed:
            parts.append(f"w = {_names(model.fixed)}")
        notes.append(f"In the model's notation, {', '.join(parts)}.")
    return Section(
        "Exact NPMLE" if fit.is_optimal else "NPMLE: best found, NOT proven optimal",
        inequality(model, [*random_terms(model), *fixed]),
        facts=details.sample_facts(fit, detail),
        notes=notes,
    )


def _meaning(fit: Fitted, region: ConfidenceRegion | None, methods: sampling.Methods) -> str:
    """What the entries of the table of estimates are."""
    source = "this distribution" if fit._record.optimum.stopped else "the fit"
    where = " at this theta" if fit.theta else ""
    undetermined = f"what {source} leaves undetermined{where}"
    if region is None:
        sentences = [
            f"Ranges are rounded outward, and show {undetermined}.",
            "They are not confidence intervals.",
        ]
    else:
        sentences = [
            f"The first range is {undetermined}, and the interval adds sampling error.",
            methods.note,
            region.assumptions,
        ]
    if switch := shown_switch(fit.sample):
        sentences.insert(0, switch.meaning)
    return paragraph(sentences)


def _noise(fit: Fitted, shell: bool) -> str:
    """A warning against reading the spread of the slopes as it stands."""
    kind = kind_of(fit.sample)
    if not kind.n_slopes:
        return ""
    level = "--level" if shell else "level="
    advice = f"confidence intervals ({level}) show what the data can tell"
    if kind.is_single:
        test = "--heterogeneity-test" if shell else "heterogeneity_test()"
        advice = f"{test} asks if slopes are random at all, and {advice}"
    return f"The estimated spread of a slope includes noise: {advice}."
