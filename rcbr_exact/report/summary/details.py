"""The parts of a summary that describe the sample, the arrangement and the cells."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ...data.inequality import outcome
from ...exact.column import distinct_rows
from ...exact.digits import number
from ...exact.elimination import echelon
from ...exact.rational import to_text
from ..layout import Facts, Section
from ..status import exact_values, no_ties
from ..switching import shown_switch
from ..text import counted, end, short
from . import geometry

if TYPE_CHECKING:
    from ...api.result import Fit
    from ...bounds.quantities import Quantity
    from ...data import Sample
    from ...estimation.cells import Cell

#: How many cells a summary lists, and how many a detailed one does.
_CELLS, _DETAILED_CELLS = 10, 60
#: Masses with longer denominators are not written as fractions.
_LONGEST_DENOMINATOR = 10**9


def _people(sample: Sample) -> int:
    """How many people, or intervals, there are."""
    return len(sample) if sample.people is None else int(sample.people.max()) + 1


def size(fit: Fit) -> str:
    """The size of the sample as the user gave it, as the start of a sentence."""
    sample, model = fit.sample, fit.sample.model
    if model.grouped:
        groups = counted(len(np.unique(sample.source_rows)), "group")
        return f"There are {short(sample.weights.exact().sum())} subjects in {groups}"
    if model.interval:
        return f"There are {counted(_people(sample), 'interval')}"
    people = f" from {counted(_people(sample), 'person', 'people')}" * (sample.people is not None)
    return f"There are {len(sample):,} rows{people}"


def rows_used(fit: Fit) -> str:
    """How many rows there are, and how many of them have y = 1."""
    sample = fit.sample
    if sample.model.grouped:
        weights = sample.weights.exact()
        successes, trials = short(weights[sample.y].sum()), short(weights.sum())
        groups = len(np.unique(sample.source_rows))
        return f"{counted(groups, 'group')}, with {successes} successes in {trials} trials"
    if sample.model.interval and sample.people is not None:
        ends = np.bincount(sample.people)
        kinds = {"with one end": int((ends == 1).sum()), "exact": exact_values(sample)}
        some = (f", {count:,} {kind}" for kind, count in kinds.items() if count)
        return counted(_people(sample), "interval") + "".join(some)
    ones = int(sample.y.sum())
    verb = "has" if ones == 1 else "have"
    return f"{len(sample):,}, of which {ones:,} {verb} {outcome(sample.model)}"


def assumptions(fit: Fit) -> list[str]:
    """Sentences on what the model assumes of the answers, beyond single choices."""
    model, said = fit.sample.model, []
    if model.interval:
        other = "upper" if model.interval == "lower" else "lower"
        said.append(f"An interval holds its {model.interval} end, and not its {other} end.")
    if not model.intercept:
        said.append(no_ties(fit))
        if _has_equal_options(fit.sample):
            said.append("A row whose terms are all 0 is the exception: the model answers 1 there.")
    if model.error_rate:
        how = "chosen by cross-validation" if model.error_rate_estimated else "given, not estimated"
        said.append(
            f"The error model is an assumption: every answer is reversed independently, with the "
            f"same chance of {short(Fraction(model.error_rate))}. That rate was {how}."
        )
    return said


def _has_equal_options(sample: Sample) -> bool:
    """Whether every term is 0 in some row that has weight."""
    x, weights = sample.x, sample.weights
    zero = np.all([(column.values == 0)[column.codes] for column in (*x.z, x.v, *x.w)], axis=0)
    return bool((zero & (weights.values != 0)[weights.codes]).any())


def sample_facts(fit: Fit, detail: bool) -> Facts:
    """Whatever was done to the user's data on the way to the sample."""
    sample, events = fit.sample, fit._record.optimum.events
    model = sample.model
    facts = [("Rows", rows_used(fit))]
    if sample.people is not None and not model.interval:
        by = f", by {model.person}" * bool(model.person)
        facts.append(("People", f"{_people(sample):,}{by}; a person's rows share the coefficients"))
    if sample.limits:
        facts.append(("Limits", "; ".join(limit.label for limit in sample.limits)))
    if model.subset:
        facts.append(("Subset", model.subset))
    if model.dropped:
        facts.append(("Dropped", f"{counted(model.dropped, 'row')} with missing values"))
    if model.weights or (not model.grouped and (sample.weights.values != 1).any()):
        total = f"total {short(events.weights.sum() * events.unit)}"
        kind = ", as sampling weights" * (model.weight_kind == "sampling")
        facts.append(("Weights", (f"{model.weights}, {total}" if model.weights else total) + kind))
    used = events.of_row >= 0
    if sample.clusters is not None:
        count = len(np.unique(sample.clusters[used]))
        facts.append(("Clusters", f"{count:,}" + f", by {model.cluster}" * bool(model.cluster)))
    if (unused := len(np.unique(sample.source_rows[~used]))) and not model.grouped:
        facts.append(("Zero weight", f"{counted(unused, 'row')}, which the fit leaves out"))
    if model.decimals is not None:
        facts.append(("Rounding", f"Columns are rounded to {counted(model.decimals, 'decimal')}."))
    if model.digits is not None:
        rounded = f"are rounded to {model.digits} significant digits"
        facts.append(("Rounding", f"Logarithms, exponentials and roots {rounded}."))
    if detail or model.floats != "decimal":
        reading = "its shortest decimal" if model.floats == "decimal" else "its binary value"
        facts.append(("Numbers", f"They are exact, and a stored float means {reading}."))
    return facts


def collinear_slopes(fit: Fit) -> list[str]:
    """A note for each random slope that is a combination of earlier ones."""
    events = fit._record.optimum.events
    names = [*["the intercept"] * events.intercept, *fit.sample.model.slopes]
    if not events.z or (events.space.dim == events.dim and not events.walls):
        return []
    rows, _ = distinct_rows((z.codes[events.member] for z in events.z), len(events.member))
    pivots, coordinates = echelon([row[:-1] for row in events.planes(np.sort(rows))])
    notes = []
    for k in sorted(set(range(events.dim)) - set(pivots)):
        others = [names[p] for p, part in zip(pivots, coordinates[:, k], strict=True) if part]
        notes.append(
            f"Note: {names[k]} is collinear with {' and '.join(others)} in these rows, so their "
            "coefficients cannot be told apart."
            if others
            else f"Note: {names[k]} is 0 in these rows, so they say nothing of its coefficient."
        )
    return notes


def geometry_in_brief(fit: Fit, counts: bool, how_to_count: str) -> str:
    """The size of the arrangement, in a sentence."""
    dim = fit._record.optimum.events.dim
    made = f"The rows give {counted(fit.n_distinct, f'distinct {geometry.hyperplane_noun(dim)}')}"
    if not counts:
        return f"{made}. Their cells are not counted; ask with {how_to_count}."
    made += f" and {counted(fit.f_vector[-1], 'cell')}"
    if fit.sample.model.error_rate:  # Then every cell gives every person some chance.
        return f"{made}."
    maximal = f"{fit.n_maximal_cells:,} {'is' if fit.n_maximal_cells == 1 else 'are'} maximal"
    return f"{made}, of which {maximal}."


def arrangement(fit: Fit, counts: bool, how_to_count: str, first_row: int) -> Section:
    """The counts of faces, and the rows that are not in general position."""
    dim = fit._record.optimum.events.dim
    facts = [(f"Distinct {geometry.hyperplane_noun(dim)}s", f"{fit.n_distinct:,}")]
    if counts:
        facts.append(("Faces", geometry.faces(fit.f_vector)))
        if not fit.sample.model.error_rate:
            facts.append(("Maximal cells", f"{fit.n_maximal_cells:,}"))
    else:
        facts.append(("Cells", f"They are not counted; ask with {how_to_count}."))
    named = geometry.degeneracies(
        fit.degeneracies, dim, fit.sample.source_rows + first_row, concurrences=counts
    )
    return Section("Arrangement", facts=facts + named, notes=geometry.numbering(named, first_row))


def support(fit: Fit, detail: bool) -> Section:
    """The heaviest cells. In detail, those that only other maximisers use are listed too."""
    cells = fit.solutions.cells if detail else fit.support
    shown = cells[: _DETAILED_CELLS if detail else _CELLS]
    ranged = detail and fit.is_unique is not True and not fit._record.optimum.stopped
    exact = not fit.certificate.gap and all(
        cell.mass.denominator < _LONGEST_DENOMINATOR for cell in shown
    )
    head = ["mass", *["exactly"] * exact, *["least", "greatest"] * ranged]
    switch = None if fit.sample.model.slopes else shown_switch(fit.sample)
    table = [[*head, *fit.coefficient_names, *([switch.name] if switch else []), "cell"]]
    ranges = fit.solutions._ranges(len(shown)) if ranged else ()
    for k, cell in enumerate(shown):
        row = [_mass(cell.mass), *([to_text(cell.mass)] if exact else [])]
        if ranged:
            row += map(_mass, ranges[k])
        kind = "bounded" if cell.is_bounded else "unbounded"
        stretch = [_stretch(fit, switch.of, cell)] if switch else []
        table.append([*row, *map(number, cell.point), *stretch, kind])
    title = f"Support: {counted(len(fit.support), 'cell')}"
    if len(shown) < len(fit.support):
        mass = number(sum(cell.mass for cell in shown), 3)
        title += f", of which these {len(shown)} are the heaviest and hold {mass} of the mass"
    notes = ["A point stands for its cell: the data do not say where in it the mass lies."]
    if len(cells) > len(fit.support):
        others = counted(len(cells) - len(fit.support), "more cell")
        notes.append(f"Other maximisers may also use {others}, whose mass here is 0.")
    return Section(title, table=table, notes=notes)


def _stretch(fit: Fit, of: Quantity, cell: Cell) -> str:
    """The values of a switching point in a cell on a line, with a bracket if it holds an end."""
    [sign], shift = of.normal, of.shift(fit._record.theta)
    shape = cell._polyhedron
    ends = [(sign * x + shift, cell._admits([x])) for (x,) in shape.vertices]
    ends += [(math.copysign(math.inf, sign * x), False) for (x,) in shape.rays]
    (low, holds_low), (high, holds_high) = min(ends), max(ends)
    texts = end(of.value(low, "down"), 6, "down"), end(of.value(high, "up"), 6, "up")
    if low == high and texts[0] == texts[1]:
        return texts[0]
    return "{}{}, {}{}".format("(["[holds_low], *texts, ")]"[holds_high])


def _mass(mass: Fraction) -> str:
    return number(mass, 3) if 0 < mass < 1e-5 else f"{float(mass):.6f}"
