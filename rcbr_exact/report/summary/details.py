"""The parts of a summary that describe the sample, the arrangement and the cells."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ...data.inequality import outcome
from ...exact.column import distinct_rows
from ...exact.digits import number
from ...exact.elimination import echelon
from ...exact.rational import to_text
from ...geometry.flats import integer_row
from ..layout import Facts, Section
from ..switching import shown_switch
from ..text import counted, short
from . import geometry

if TYPE_CHECKING:
    from ...api.result import Fit

#: How many cells a summary lists, and how many a detailed one does.
_CELLS, _DETAILED_CELLS = 10, 60
#: Masses with longer denominators are not written as fractions.
_LONGEST_DENOMINATOR = 10**9


def rows_used(fit: Fit) -> str:
    """How many rows there are, and how many of them have y = 1."""
    sample = fit.sample
    if sample.model.grouped:
        weights = sample.weights.exact()
        successes, trials = short(weights[sample.y].sum()), short(weights.sum())
        groups = len(np.unique(sample.source_rows))
        return f"{counted(groups, 'group')}, with {successes} successes in {trials} trials"
    ones = int(sample.y.sum())
    verb = "has" if ones == 1 else "have"
    return f"{len(sample):,}, of which {ones:,} {verb} {outcome(sample.model)}"


def sample_facts(fit: Fit, detail: bool) -> Facts:
    """Whatever was done to the user's data on the way to the sample."""
    sample, events = fit.sample, fit._record.optimum.events
    model = sample.model
    facts = [("Rows", rows_used(fit))]
    if model.subset:
        facts.append(("Subset", model.subset))
    if model.dropped:
        facts.append(("Dropped", f"{counted(model.dropped, 'row')} with missing values"))
    if model.weights or (not model.grouped and (sample.weights.values != 1).any()):
        total = f"total {short(events.weights.sum() * events.unit)}"
        kind = ", as sampling weights" * (model.weight_kind == "sampling")
        facts.append(("Weights", (f"{model.weights}, {total}" if model.weights else total) + kind))
    if sample.clusters is not None:
        count = len(np.unique(sample.clusters[events.rows]))
        facts.append(("Clusters", f"{count:,}" + f", by {model.cluster}" * bool(model.cluster)))
    if (unused := len(sample) - len(events.rows)) and not model.grouped:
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
    events, names = fit._record.optimum.events, ["the intercept", *fit.sample.model.slopes]
    if events.space.dim == events.dim:
        return []
    rows, _ = distinct_rows((z.codes[events.member] for z in events.z), len(events))
    columns = [z.values[z.codes[events.member[rows]]] for z in events.z]
    pivots, coordinates = echelon([integer_row((1, *row)) for row in zip(*columns, strict=True)])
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
    maximal = f"{fit.n_maximal_cells:,} {'is' if fit.n_maximal_cells == 1 else 'are'} maximal"
    return f"{made} and {counted(fit.f_vector[-1], 'cell')}, of which {maximal}."


def arrangement(fit: Fit, counts: bool, how_to_count: str, first_row: int) -> Section:
    """The counts of faces, and the rows that are not in general position."""
    dim = fit._record.optimum.events.dim
    facts = [(f"Distinct {geometry.hyperplane_noun(dim)}s", f"{fit.n_distinct:,}")]
    if counts:
        facts.append(("Faces", geometry.faces(fit.f_vector)))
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
    switch = shown_switch(fit.sample.model)
    table = [[*head, *fit.coefficient_names, *([switch.name] if switch else []), "cell"]]
    ranges = fit.solutions._ranges(len(shown)) if ranged else ()
    for k, cell in enumerate(shown):
        row = [_mass(cell.mass), *([to_text(cell.mass)] if exact else [])]
        if ranged:
            row += map(_mass, ranges[k])
        kind = "bounded" if cell.is_bounded else "unbounded"
        point = [*cell.point, *([switch.point(cell.point[0])] if switch else [])]
        table.append([*row, *map(number, point), kind])
    title = f"Support: {counted(len(fit.support), 'cell')}"
    if len(shown) < len(fit.support):
        mass = number(sum(cell.mass for cell in shown), 3)
        title += f", of which these {len(shown)} are the heaviest and hold {mass} of the mass"
    notes = ["A point stands for its cell: the data do not say where in it the mass lies."]
    if len(cells) > len(fit.support):
        others = counted(len(cells) - len(fit.support), "more cell")
        notes.append(f"Other maximisers may also use {others}, whose mass here is 0.")
    return Section(title, table=table, notes=notes)


def _mass(mass: Fraction) -> str:
    return number(mass, 3) if 0 < mass < 1e-5 else f"{float(mass):.6f}"
