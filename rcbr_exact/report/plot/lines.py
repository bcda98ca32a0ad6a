"""An arrangement: its oriented lines, the counts of its cells, and its maximal cells."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ...data import Model, kind_of
from ...data.inequality import outcome
from ...estimation.half_spaces import HalfSpaces
from ...exact.arrays import Doubles, Flags, Indices
from ...exact.digits import number
from ...exact.rational import to_float
from ...geometry.flats import canonical, integer_row
from ...geometry.lattice.arrangement import Arrangement
from ..fitted import Fitted
from ..proof.rows import answers_of, first_rows
from ..status import is_fit
from ..text import counted
from . import canvas, ties
from .canvas import BLUE, GREY, ORANGE
from .labels import ROOM, Labeller, row_names
from .masses import default_window
from .regions import Plane, Regions, Rows
from .view import SQUARE, View, area, centre, checked, cut, padded, quantiles, thickness

#: The most lines in view that get arrows, and whose cells get counts.
_LEGIBLE = 25

#: Polygons in the coordinates of the view, by name.
Named = dict[str, Doubles]


class _Lines(NamedTuple):
    """What is drawn of a fit or of an ``Arrangement``. Most members have an entry for each line."""

    #: The model and the name of each of its axes.
    model: Model
    axis_names: list[str]
    #: The point through which a section is taken.
    through: list[mpq]
    #: The hyperplanes a . eta = c, each as (*a, c).
    rows: Rows
    #: A fit's half-spaces. An ``Arrangement`` has none, and allows each positive side.
    halves: HalfSpaces | None
    #: The number to write in a cell, given which of the allowed sides it is on.
    count: Callable[[Flags], Any]
    #: How many rows of the data each stands for.
    copies: Indices
    colours: list[str]
    #: Their names, if the user asked for labels.
    names: list[str] | None


def _lines_of_arrangement(lines: Arrangement, labels: Any) -> _Lines:
    model = Model(slopes=tuple(f"eta_{k + 1}" for k in range(1, lines.dimension)))
    rows = list(lines._subdivision.sides.rows)
    return _Lines(
        model=model,
        axis_names=["eta_1", *model.slopes],
        through=[mpq(0)] * lines.dimension,
        rows=rows,
        halves=None,
        count=lambda held: int(held.sum()),
        copies=np.ones(len(rows), dtype=np.intp),
        colours=[GREY] * len(rows),
        names=row_names(labels, len(rows), first=0),
    )


def _lines_of_fit(fit: Fitted, labels: Any) -> _Lines:
    canvas.check_fit(fit)
    model = fit.sample.model
    halves, people = answers_of(fit)
    heaviest = max(fit.support, key=lambda cell: (cell.is_bounded, cell.mass))
    names = row_names(labels, len(fit.sample), first=1)
    if names:
        names = [names[row] for row in first_rows(halves)]

    def count(held: Flags) -> mpq:
        """The weight of the people who are satisfied, or with an error rate of the answers."""
        if people.cases:
            owners = people.owner[people.case_starts]
            right = np.bincount(owners, people.cases.right(held))
        elif kind_of(fit.sample).has_errors:
            right = people.sizes - people.wrong(held)
        else:
            right = people.wrong(held) == 0
        return mpq(people.weights @ right.astype(int).astype(object)) * people.unit

    return _Lines(
        model=model,
        axis_names=[canvas.coefficient_label(model, axis) for axis in range(halves.dim)],
        through=list(map(mpq, heaviest.point)),
        rows=list(halves.sides.rows),
        halves=halves,
        count=count,
        copies=np.bincount(halves.half_of_row[halves.rows]),
        colours=[BLUE if y else ORANGE for y in halves.y],
        names=names,
    )


def _key(fit: Fitted) -> tuple[str, str]:
    """A note on the colours of a fit's lines, and what the number in a cell counts."""
    kind = kind_of(fit.sample)
    if kind.interval:
        colours = (
            "Blue lines are lower ends, and orange ones upper ends. An interval holds its "
            f"{kind.interval} end."
        )
        return colours, "the intervals that hold a cell"
    if kind.has_cases:
        colours = (
            "On each line a chosen alternative ties with another. It is blue if the later of the "
            "two was chosen, and otherwise orange."
        )
        if fit.sample.model.person and not kind.has_errors:
            return colours, "the people whose every case a cell gets right"
        return colours, "the cases that a cell gets right"
    colours = f"Blue lines have {outcome(fit.sample.model)}; orange, the rest."
    if kind.has_people and not kind.has_errors:
        return colours, "the people whom a cell satisfies in every row"
    return colours, "the rows that a cell satisfies"


def arrangement(
    fit: Fitted | Arrangement,
    ax: Axes | None = None,
    *,
    coefficients: Any = None,
    limits: Any = None,
    labels: Any = False,
) -> Axes:
    """Draw the lines of a fit or of an ``Arrangement``, and shade a fit's maximal cells.

    If the lines are few, an arrow shows the side that each row allows, and each cell shows the
    weight of the rows that it satisfies. In an ``Arrangement`` that side is the positive one.
    With people or intervals and no error rate, it shows the weight of those that it satisfies in
    every row. What the limits shut out is hatched, and a maximal cell on a wall or at an exact
    value is a thick line or a dot. Among several alternatives, a line is where a chosen one ties
    with another, and a case counts only in a cell that is on the allowed side of all its lines.
    Lines with y = 1 are blue, and the others orange. If there are over 5,000 maximal cells, or
    counting them would be slow, only those with mass are shaded.
    A ring marks each point on three or more lines, and a band marks rows that share a line.
    Above two dimensions the plot is a section: through the point of a fit's heaviest cell, a
    bounded one if there is any, or through the origin of an ``Arrangement``.

    Args:
        fit: A fit of any model, or an ``Arrangement``.
        ax: The axes to draw on; by default, those of a new figure.
        coefficients: As in ``support``. An ``Arrangement``'s coordinates are chosen by position.
        limits: As in ``support``, whose view a fit of more than eight lines takes by default.
        labels: True names the lines and the cells, if at most 25 lines are in view, in place of
            the weights. A fit's rows and maximal cells are numbered from 1, as in its ``proof``.
            An ``Arrangement``'s rows and ``cells`` are numbered by position, from 0. A sequence
            gives a name of your own to each row.

    Returns:
        The axes.
    """
    if isinstance(fit, Arrangement):
        lines = _lines_of_arrangement(fit, labels)
        notes = []
        arrows = "Arrows point to positive sides"
        counts = "those that hold a cell"
    else:
        lines = _lines_of_fit(fit, labels)
        colours, counts = _key(fit)
        notes = [colours]
        arrows = "Arrows point to the side that a row allows"

    # Cut the hyperplanes with the plane of the plot, and turn each to the side that it allows.
    pair = canvas.chosen(lines.model, coefficients)
    plane = Plane(pair, lines.through)
    rows = plane.lines(lines.rows)
    walls = plane.lines(fit._record.optimum.events.walls) if is_fit(fit) else []
    view = _view(fit, rows + walls, pair, limits)
    sides = view.halfplanes(rows if lines.halves is None else plane.half_planes(lines.halves))
    regions = Regions(fit, plane, view) if is_fit(fit) else None

    ax = canvas.axes(ax)
    view.apply(ax)
    canvas.label(ax, *(lines.axis_names[axis] for axis in pair))
    if len(pair) == 1:
        ax.set_yticks([])

    # Draw the lines. If they are few, write weights or labels in the cells.
    cells = _draw(ax, view, sides, lines.colours)
    if not cells:
        if lines.names is not None:
            notes.append(f"With over {_LEGIBLE} lines in view there are no labels; set limits.")
    elif lines.names is None:
        if regions is not None:
            cells = [cut(regions.walls, cell) for cell in cells]
        _write_counts(ax, view, cells, sides, lines.count)
        notes.append(f"{arrows}; a number counts {counts}.")
    else:
        if isinstance(fit, Arrangement):
            named, note = _named_cells(fit, view, cells, pair)
        else:
            named, note = _named_maximal_cells(regions)
        labelled = list(zip(rows, lines.names, lines.colours, strict=True))
        _write_labels(ax, view, named, sides, labelled)
        notes += [f"{arrows}.", note]

    # Mark the ties, shade a fit's maximal cells, and say where any section lies.
    seen, ends = _segments(sides)
    notes += ties.mark(ax, view, [rows[k] for k in seen], lines.copies[seen], ends)
    if regions is not None and is_fit(fit):
        notes += regions.shade_cells(ax, few=len(sides) <= _LEGIBLE)
        notes += [*regions.shade_beyond_limits(ax), canvas.at_theta(fit)]
    held = [axis for axis in range(len(lines.through)) if axis not in pair]
    if held:
        notes.append("This is a section.")
        notes += [f"{lines.axis_names[k]} is {number(lines.through[k], 4)}." for k in held]
    canvas.annotate(ax, notes)
    return ax


def _view(fit: Fitted | Arrangement, rows: Rows, pair: Sequence[int], limits: Any) -> View:
    """The crossings, less those that lie far out; or the support, if a fit has many lines."""
    if limits is not None:
        return View.of(limits) if len(pair) == 2 else View(checked(limits), (0, 1))
    lines = [row for row in dict.fromkeys(rows) if row[0] or row[1]]
    if is_fit(fit) and len(lines) > 8 and len(pair) == 2:
        return View(*default_window(fit, pair))

    # Find where up to about 100 of the lines cross. If none do, take each line's point that is
    # nearest the origin.
    some = [tuple(map(mpq, row)) for row in lines[:: 1 + len(lines) // 100]]
    points = [ties.crossing(p, q) for p, q in combinations(some, 2) if p[0] * q[1] != p[1] * q[0]]
    crossing = bool(points)
    if not crossing:
        points = [(a * c / (a * a + b * b), b * c / (a * a + b * b)) for a, b, c in some]
    if not points:
        points = [(mpq(0), mpq(0))]

    # On each axis, leave out the crossings that lie far from the middle 70%.
    spans = []
    for values in np.array([list(map(to_float, point)) for point in points]).T:
        values = values.clip(-1e200, 1e200)  # They stay finite, so ``padded`` can refuse them.
        low, high = quantiles(values, np.ones(len(values)), [0.15, 0.85])
        if crossing and high > low:
            values = values[np.abs(values - (low + high) / 2) <= 3 * (high - low)]
        spans.append(padded(values, 0.25))
    return View(spans[0], spans[1] if len(pair) == 2 else (0, 1))


def _segments(sides: Doubles) -> tuple[Indices, Doubles]:
    """Which lines cross the view, and their ends, with shape (lines in view, 2, 2)."""
    # A line crosses an edge of the view if its function changes sign from one corner to the next.
    here = sides[:, :2] @ SQUARE.T - sides[:, 2:]
    ahead = np.roll(here, -1, axis=1)
    crosses = (here < 0) != (ahead < 0)
    seen = np.flatnonzero(crosses.sum(axis=1) == 2)
    line, edge = np.nonzero(crosses[seen])
    a, b = here[seen[line], edge], ahead[seen[line], edge]
    ends = SQUARE[edge] + (a / (a - b))[:, None] * (SQUARE[(edge + 1) % 4] - SQUARE[edge])
    return seen, ends.reshape(-1, 2, 2)


def _draw(ax: Axes, view: View, sides: Doubles, colours: list[str]) -> list[Doubles]:
    """Draw the lines. If they are few, add their arrows and return the cells in view."""
    seen, ends = _segments(sides)
    few = len(seen) <= _LEGIBLE
    ax.add_collection(
        LineCollection(
            list(view.to_data(ends)),
            colors=[colours[k] for k in seen],
            lw=1.1 if few else 0.4,
            alpha=1 if few else float(np.clip(6 / np.sqrt(len(seen)), 0.05, 0.8)),
            rasterized=len(seen) > 5_000,
            gid="lines",
        ),
        autolim=False,
    )
    if not few:
        return []

    # Put an arrow near each end of each line, and split the cells so far by that line.
    points = canvas.size(ax)
    cells = [SQUARE]
    for k, (start, stop) in zip(seen, ends, strict=True):
        normal = sides[k, :2] / points
        step = 11 * normal / np.linalg.norm(normal) / points
        style = {"arrowstyle": "-|>", "color": colours[k], "lw": 0.8, "mutation_scale": 7}
        for part in (0.08, 0.92):
            foot = start + part * (stop - start)
            ax.annotate(
                "",
                view.at(foot + step),
                view.at(foot),
                arrowprops={**style, "shrinkA": 0, "shrinkB": 0},
                gid="side",
            )
        halves = []
        for cell in cells:
            halves += [cut(sides[k : k + 1], cell), cut(-sides[k : k + 1], cell)]
        cells = [half for half in halves if area(half) > 1e-9]
    return cells


def _write_counts(
    ax: Axes, view: View, cells: list[Doubles], sides: Doubles, count: Callable[[Flags], Any]
) -> None:
    """In each cell that has room, write the weight of what it satisfies."""
    for cell in cells:
        if thickness(cell * canvas.size(ax)) > ROOM:
            middle = centre(cell)
            text = number(count(sides[:, :2] @ middle > sides[:, 2]))
            ax.text(*view.at(middle), text, ha="center", va="center", fontsize=8, gid="count")


def _named_cells(
    lines: Arrangement, view: View, polygons: list[Doubles], pair: Sequence[int]
) -> tuple[Named, str]:
    """Each polygon under the position of the cell that holds its centre, and a note."""
    named = {}
    for polygon in polygons:
        place = dict(zip(pair, map(mpq, view.at(centre(polygon))), strict=False))
        face = lines.locate([place.get(axis, 0) for axis in range(lines.dimension)])
        if face.dim == lines.dimension:
            named[f"c{face.index}"] = polygon
    note = "The label ck marks cell k, counted from 0."
    if hidden := len(lines.cells) - len(named):
        note += f" Out of view or too thin to draw: {counted(hidden, 'cell')}."
    return named, note


def _named_maximal_cells(regions: Regions | None) -> tuple[Named, str]:
    """The maximal cells that are in view, under their names in the fit's proof, and a note."""
    if regions is None or not regions.is_complete:
        return {}, ""
    named = {}
    for j, shape in enumerate(regions.shapes, 1):
        is_point_or_segment = len(shape) in (1, 2)
        if is_point_or_segment or area(shape) > 0:
            named[f"C{j}"] = shape
    return named, "The label Cj marks maximal cell j, counted from 1."


def _write_labels(
    ax: Axes, view: View, cells: Named, sides: Doubles, lines: list[tuple[Any, str, str]]
) -> None:
    """Name some cells and the lines. ``lines`` has each one's exact row, name and colour."""
    labeller, points = Labeller(ax, view), canvas.size(ax)
    # The names of thin cells can move, so they come after those that cannot.
    for name in sorted(cells, key=lambda name: -thickness(cells[name] * points)):
        labeller.cell(name, cells[name])

    # Rows on one line share a label.
    together: dict[Any, list[tuple[str, str, Doubles]]] = {}
    for k, ends in zip(*_segments(sides), strict=True):
        row, name, colour = lines[k]
        together.setdefault(canonical(integer_row(row)), []).append((name, colour, ends))
    for group in together.values():
        names, colours, ends = zip(*group, strict=True)
        labeller.line(", ".join(names), ends[0], colours[0] if len(set(colours)) == 1 else GREY)
