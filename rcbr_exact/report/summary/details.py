"""The parts of a summary that describe the sample, the arrangement and the cells."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ...data.formulas.functions import ADDITIVE_DIGITS, DIGITS
from ...data.inequality import outcome
from ...data.kind import kind_of
from ...exact.column import distinct_rows
from ...exact.digits import number
from ...exact.elimination import echelon
from ...exact.rational import to_text
from ..fitted import Fitted
from ..layout import Facts, Section
from ..status import exact_values, n_answers, n_people, no_ties, weights_are_counts
from ..switching import shown_switch
from ..text import counted, end, short
from . import alternatives, geometry
from .verification import UNCHECKED_COUNTS

if TYPE_CHECKING:
    from ...bounds.quantities import Quantity
    from ...data import Sample
    from ...estimation.cells import Cell

#: How many cells a detailed summary lists.
_CELLS = 60
#: Masses with longer denominators are not written as fractions.
_LONGEST_DENOMINATOR = 10**9


def _people(sample: Sample) -> int:
    """How many people, or intervals, there are."""
    return int(kind_of(sample).person.max()) + 1


def size(fit: Fitted) -> str:
    """The size of the sample, for a paper."""
    sample = fit.sample
    answers, people = n_answers(sample), n_people(sample)
    if sample.model.grouped:
        groups = counted(len(np.unique(sample.source_rows)), "group")
        return f"{short(sample.weights.exact().sum())} subjects in {groups}"
    weighted = "" if weights_are_counts(sample) else ", weighted"
    if kind_of(sample).has_cases:
        return alternatives.size(sample) + weighted
    if answers > people:
        return f"{answers:,} answers from {counted(people, 'person', 'people')}{weighted}"
    return counted(people, "observation") + weighted


def rows_used(fit: Fitted) -> str:
    """How many rows there are, and how many of them have y = 1."""
    sample = fit.sample
    if sample.model.grouped:
        weights = sample.weights.exact()
        successes, trials = short(weights[sample.y].sum()), short(weights.sum())
        groups = len(np.unique(sample.source_rows))
        return f"{counted(groups, 'group')}, with {successes} successes in {trials} trials"
    kind = kind_of(sample)
    if kind.interval:
        parts = [counted(_people(sample), "interval")]
        if one_ended := int((np.bincount(kind.person) == 1).sum()):
            parts.append(f"{one_ended:,} with one end")
        if exact := exact_values(sample):
            parts.append(f"{exact:,} exact")
        return ", ".join(parts)
    ones = int(sample.y.sum())
    verb = "has" if ones == 1 else "have"
    return f"{len(sample):,}, of which {ones:,} {verb} {outcome(sample.model)}"


def assumptions(fit: Fitted, detail: bool) -> list[str]:
    """Sentences on what the model assumes of the answers, beyond single choices."""
    kind = kind_of(fit.sample)
    said = []
    if kind.interval and detail:
        other = "upper" if kind.interval == "lower" else "lower"
        said.append(f"An interval holds its {kind.interval} end, and not its {other} end.")
    if not kind.has_intercept:
        said.append(no_ties(fit))
        if not kind.has_cases and _has_equal_options(fit.sample):
            said.append("A row whose terms are all 0 is the exception: the model answers 1 there.")
    if kind.error_rate:
        how = "chosen by cross-validation" if kind.estimates_error_rate else "given, not estimated"
        rate = short(kind.error_rate)
        error = f"every answer is reversed independently, with the same chance of {rate}"
        if kind.has_cases:
            error = alternatives.error_model(fit.sample)
        said.append(f"The error model is an assumption: {error}. That rate was {how}.")
    return said


def _has_equal_options(sample: Sample) -> bool:
    """Whether every term is 0 in some row that has weight."""
    x = sample.x
    zero = np.all([(column.values == 0)[column.codes] for column in (*x.z, x.v, *x.w)], axis=0)
    return bool(zero[kind_of(sample).rows].any())


def sample_facts(fit: Fitted, detail: bool) -> Facts:
    """Whatever was done to the user's data on the way to the sample."""
    sample, events = fit.sample, fit._record.optimum.events
    model = sample.model
    kind = kind_of(sample)

    # Which rows are used, and under what limits.
    facts = alternatives.facts(sample) if kind.has_cases else [("Rows", rows_used(fit))]
    if kind.has_people and not (kind.interval or kind.has_cases):
        by = f", by {model.person}" if model.person else ""
        facts.append(("People", f"{_people(sample):,}{by}; a person's rows share the coefficients"))
    if kind.has_limits:
        facts.append(("Limits", "; ".join(limit.label for limit in sample.limits)))
    if model.subset:
        facts.append(("Subset", model.subset))
    if model.dropped:
        facts.append(("Dropped", f"{counted(model.dropped, 'row')} with missing values"))

    # How the rows are weighted and grouped.
    if model.weights or (not model.grouped and (sample.weights.values != 1).any()):
        is_whole = weights_are_counts(sample)
        parts = [model.weights] if model.weights else []
        parts.append(f"total {number(events.weights.sum() * events.unit, 12 if is_whole else 6)}")
        if kind.has_sampling_weights:
            parts.append("as sampling weights")
        facts.append(("Weights", ", ".join(parts)))
    if sample.clusters is not None:
        count = len(np.unique(sample.clusters[kind.rows]))
        by = f", by {model.cluster}" if model.cluster else ""
        facts.append(("Clusters", f"{count:,}{by}"))
    given, noun = sample.source_rows, "row"
    if sample.choices is not None:
        given, noun = sample.choices.case, "case"
    unused = len(np.unique(np.delete(given, kind.rows)))
    if unused and not model.grouped:
        facts.append(("Zero weight", f"{counted(unused, noun)}, which the fit leaves out"))

    # How the numbers were read.
    if model.decimals is not None:
        facts.append(("Rounding", f"Columns are rounded to {counted(model.decimals, 'decimal')}."))
    if model.digits is not None and (detail or model.digits < DIGITS):
        rounded = f"are rounded to {model.digits} significant digits"
        if model.digits >= ADDITIVE_DIGITS:
            rounded = f"are accurate to {model.digits} significant digits"
        facts.append(("Rounding", f"Logarithms, exponentials and roots {rounded}."))
    if detail or model.floats != "decimal":
        reading = "its shortest decimal" if model.floats == "decimal" else "its binary value"
        facts.append(("Numbers", f"They are exact, and a stored float means {reading}."))
    return facts


def collinear_slopes(fit: Fitted) -> list[str]:
    """A note for each random slope that is a combination of earlier ones."""
    events = fit._record.optimum.events
    names = list(fit.sample.model.slopes)
    if kind_of(fit.sample).has_intercept:
        names.insert(0, "the intercept")
    if not events.z or (events.space.dim == events.dim and not events.walls):
        return []

    # Elimination on the normals writes each column that is no pivot in terms of the pivots.
    rows, _ = distinct_rows((z.codes[events.member] for z in events.z), len(events.member))
    pivots, coordinates = echelon([row[:-1] for row in events.planes(np.sort(rows))])
    notes = []
    for k in sorted(set(range(events.dim)) - set(pivots)):
        others = [names[p] for p, part in zip(pivots, coordinates[:, k], strict=True) if part]
        if others:
            note = (
                f"{names[k]} is collinear with {' and '.join(others)} in these rows, so "
                "their coefficients cannot be told apart."
            )
        else:
            note = f"{names[k]} is 0 in these rows, so they say nothing of its coefficient."
        notes.append(note)
    return notes


def counts_in_brief(fit: Fitted, verified: str) -> str:
    """The counts of cells, for a reader who asked for them and for no other detail."""
    events, census = fit._record.optimum.events, fit._record.census
    hyperplanes = counted(events.n_lines, f"distinct {geometry.hyperplane_noun(events.dim)}")
    rows = "comparisons of alternatives" if kind_of(fit.sample).has_cases else "rows"
    made = f"The {rows} give {hyperplanes} and {counted(census.f_vector[-1], 'cell')}"
    if not kind_of(fit.sample).error_rate:  # With one, every cell gives every person some chance.
        verb = "is" if census.n_maximal_cells == 1 else "are"
        made += f", of which {census.n_maximal_cells:,} {verb} maximal"
    return f"{made}. {UNCHECKED_COUNTS}." if UNCHECKED_COUNTS in verified else f"{made}."


def arrangement(fit: Fitted, counts: bool, how_to_count: str, first_row: int) -> Section:
    """The counts of faces, and the rows that are not in general position."""
    dim = fit._record.optimum.events.dim
    distinct = fit._record.optimum.events.n_lines
    facts = [(f"Distinct {geometry.hyperplane_noun(dim)}s", f"{distinct:,}")]
    if counts:
        facts.append(("Faces", geometry.faces(fit._record.census.f_vector)))
        if not kind_of(fit.sample).error_rate:
            facts.append(("Maximal cells", f"{fit._record.census.n_maximal_cells:,}"))
    else:
        facts.append(("Cells", f"They are not counted; ask with {how_to_count}."))
    named = geometry.degeneracies(
        fit._record.census.degeneracies,
        dim,
        fit.sample.source_rows + first_row,
        concurrences=counts,
    )
    notes = geometry.numbering(named, first_row)
    if kind_of(fit.sample).has_cases:
        facts.insert(0, ("Comparisons", f"{len(kind_of(fit.sample).rows):,}"))
        named = [
            (name, text.replace("with both responses", "won by each side")) for name, text in named
        ]
        notes.insert(0, alternatives.COMPARISONS)
    return Section("Arrangement", facts=facts + named, notes=notes)


def support(fit: Fitted) -> Section:
    """The heaviest cells, and those that only other maximisers use."""
    cells = fit.solutions.cells
    shown = cells[:_CELLS]
    ranged = fit.is_unique is not True and not fit._record.optimum.stopped
    table = _table_of_cells(fit, shown, ranged)
    title = f"Support: {counted(len(fit.support), 'cell')}"
    if len(shown) < len(fit.support):
        mass = number(sum(cell.mass for cell in shown), 3)
        title += f", of which these {len(shown)} are the heaviest and hold {mass} of the mass"
    notes = [
        "The data do not say where in a cell its mass lies, so any point of it may stand for it."
    ]
    if len(cells) > len(fit.support):
        others = counted(len(cells) - len(fit.support), "more cell")
        notes.append(f"Other maximisers may also use {others}, whose mass here is 0.")
    return Section(title, table=table, notes=notes)


def _table_of_cells(fit: Fitted, cells: Sequence[Cell], ranged: bool) -> list[list[str]]:
    """A heading, and a row for each cell. ``ranged`` adds its masses over all the maximisers."""
    are_short = all(cell.mass.denominator < _LONGEST_DENOMINATOR for cell in cells)
    shows_fractions = are_short and not fit.certificate.gap
    model = fit.sample.model
    switch = None if model.slopes or model.fixed else shown_switch(fit.sample)

    heading = ["mass"]
    if shows_fractions:
        heading.append("exactly")
    if ranged:
        heading += ["least", "greatest"]
    # A switching point is the intercept in the user's units, so it stands in its place.
    heading += [switch.name] if switch else fit.coefficient_names
    table = [[*heading, "cell"]]

    ranges = fit.solutions._ranges(len(cells)) if ranged else ()
    for k, cell in enumerate(cells):
        row = [_mass(cell.mass)]
        if shows_fractions:
            row.append(to_text(cell.mass))
        if ranged:
            row += map(_mass, ranges[k])
        if switch:
            row.append(_stretch(fit, switch.of, cell))
        else:
            row += map(number, cell.point)
        row.append("bounded" if cell.is_bounded else "unbounded")
        table.append(row)
    return table


def _stretch(fit: Fitted, of: Quantity, cell: Cell) -> str:
    """The values of a switching point in a cell on a line, with a bracket if it holds an end."""
    [sign] = of.normal
    shift = of.shift(fit._record.theta)

    # Each end is a pair: its value, and whether it belongs to the cell. A ray ends at infinity.
    shape = cell._polyhedron
    ends = [(sign * x + shift, cell._admits([x])) for (x,) in shape.vertices]
    ends += [(math.copysign(math.inf, sign * x), False) for (x,) in shape.rays]
    (low, holds_low), (high, holds_high) = min(ends), max(ends)
    texts = end(of.value(low, "down"), 6, "down"), end(of.value(high, "up"), 6, "up")
    if low == high and texts[0] == texts[1]:
        return texts[0]
    opening = "[" if holds_low else "("
    closing = "]" if holds_high else ")"
    return f"{opening}{texts[0]}, {texts[1]}{closing}"


def _mass(mass: Fraction) -> str:
    return number(mass, 3) if 0 < mass < 1e-5 else f"{float(mass):.6f}"
