"""An arrangement: its oriented lines, the counts of its cells, and its maximal cells."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from gmpy2 import mpq
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from ...data import Model, tools
from ...data.inequality import outcome
from ...exact.arrays import Doubles, Indices, Rationals
from ...exact.digits import number
from ...exact.rational import objects, to_float
from ...geometry.flats import canonical, integer_row
from ...geometry.lattice.arrangement import Arrangement
from ..proof.geometry import first_rows
from ..status import is_fit
from ..text import counted
from . import canvas, ties
from .canvas import BLUE, GREEN, GREY, ORANGE
from .labels import ROOM, Labeller, row_names
from .masses import default_limits
from .view import SQUARE, View, area, centre, checked, cut, padded, quantiles, thickness

if TYPE_CHECKING:
    from ...api.result import Fit

#: The most lines in view that get arrows, and whose cells get counts.
_LEGIBLE = 25
#: The most maximal cells that are shaded.
_SHADED = 5_000

Rows = list[tuple[Any, ...]]
#: Polygons in the coordinates of the view, by name.
Named = dict[str, Doubles]


def arrangement(
    fit: Fit | Arrangement,
    ax: Axes | None = None,
    *,
    coefficients: Any = None,
    limits: Any = None,
    labels: Any = False,
) -> Axes:
    """Draw the lines of a fit or of an ``Arrangement``, and shade a fit's maximal cells.

    If the lines are few, an arrow shows the side that each row allows, and each cell shows the
    weight of the rows that it satisfies. In an ``Arrangement`` that side is the positive one.
    Lines with y = 1 are blue, and the others orange. If there are over 5,000 maximal cells, or
    counting them would be slow, only those with mass are shaded.
    A ring marks each point on three or more lines, and a band marks rows that share a line.
    Above two dimensions the plot is a section: through the point of a fit's heaviest cell, a
    bounded one if there is any, or through the origin of an ``Arrangement``.

    Args:
        fit: A fit of single choices, or an ``Arrangement``.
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
        model = Model(slopes=tuple(f"eta_{k + 1}" for k in range(1, fit.dimension)))
        names = ["eta_1", *model.slopes]
        rows, through = list(fit._subdivision.sides.rows), [mpq(0)] * fit.dimension
        allowed, weights = np.ones(len(rows), dtype=bool), objects([mpq(1)] * len(rows))
        copies = np.ones(len(rows), dtype=np.intp)
        colours, tags = [GREY] * len(rows), row_names(labels, len(rows), first=0)
    else:
        canvas.check_fit(fit)
        tools.require(tools.ARRANGEMENT_PLOT, fit.sample)
        model, events = fit.sample.model, fit._record.optimum.events
        names = [canvas.coefficient_label(model, axis) for axis in range(events.dim)]
        heaviest = max(fit.support, key=lambda cell: (cell.is_bounded, cell.mass))
        rows, through = list(events.sides.rows), list(map(mpq, heaviest.point))
        allowed, weights = events.y, events.weights * events.unit
        copies = np.bincount(events.of_row[events.rows])
        colours = [BLUE if y else ORANGE for y in allowed]
        if tags := row_names(labels, len(fit.sample), first=1):
            tags = [tags[row] for row in first_rows(events)]
    pair = canvas.chosen(model, coefficients)
    rows = _section(rows, pair, through)
    view = _view(fit, rows, pair, limits)
    sides = view.halfplanes(rows) * np.where(allowed, 1, -1)[:, None]

    ax = canvas.axes(ax)
    view.apply(ax)
    canvas.label(ax, *(names[axis] for axis in pair))
    if len(pair) == 1:
        ax.set_yticks([])
    own = isinstance(fit, Arrangement)
    notes = [] if own else [f"Blue lines have {outcome(model)}; orange, the rest."]
    arrows = "Arrows point to " + ("positive sides" if own else "the side that a row allows")
    if not (cells := _draw(ax, view, sides, colours)):
        if tags is not None:
            notes.append(f"With over {_LEGIBLE} lines in view there are no labels; set limits.")
    elif tags is None:
        _write_weights(ax, view, cells, sides, weights)
        counts = "those that hold a cell" if own else "the rows that a cell satisfies"
        notes.append(f"{arrows}; a number counts {counts}.")
    else:
        if isinstance(fit, Arrangement):
            named, note = _named_cells(fit, view, cells, pair)
        else:
            named, note = _named_maximal_cells(fit, sides)
        _write_labels(ax, view, named, sides, list(zip(rows, tags, colours, strict=True)))
        notes += [f"{arrows}.", note]
    seen, ends = _segments(sides)
    notes += ties.mark(ax, view, [rows[k] for k in seen], copies[seen], ends)
    if not isinstance(fit, Arrangement):
        notes += [_shade(ax, view, sides, fit), canvas.at_theta(fit)]
    if held := [f"{names[k]} is {number(x, 4)}." for k, x in enumerate(through) if k not in pair]:
        notes += ["This is a section.", *held]
    canvas.annotate(ax, notes)
    return ax


def _section(rows: Rows, pair: Sequence[int], through: Sequence[mpq]) -> Rows:
    """The lines that hyperplanes cut in the plane of two axes. With one axis they are upright."""
    held = [(k, x) for k, x in enumerate(through) if k not in pair]
    return [
        (*[*(row[k] for k in pair), 0][:2], row[-1] - sum(row[k] * x for k, x in held))
        for row in rows
    ]


def _view(fit: Fit | Arrangement, rows: Rows, pair: Sequence[int], limits: Any) -> View:
    """The crossings, less those that lie far out; or the support, if a fit has many lines."""
    if limits is not None:
        return View.of(limits) if len(pair) == 2 else View(checked(limits), (0, 1))
    lines = [row for row in dict.fromkeys(rows) if row[0] or row[1]]
    if is_fit(fit) and len(lines) > 8 and len(pair) == 2:
        return View(*default_limits(fit, pair))
    sample = [tuple(map(mpq, row)) for row in lines[:: 1 + len(lines) // 100]]
    found = [
        ((c * e - b * f) / (a * e - b * d), (a * f - c * d) / (a * e - b * d))
        for (a, b, c), (d, e, f) in combinations(sample, 2)
        if a * e != b * d
    ]
    crossing = bool(found)
    found = found or [(a * c / (a * a + b * b), b * c / (a * a + b * b)) for a, b, c in sample]
    spans = []
    for values in np.array([list(map(to_float, point)) for point in found or [(0, 0)]]).T:
        values = values.clip(-1e200, 1e200)  # finite, so that ``padded`` can refuse them
        low, high = quantiles(values, np.ones(len(values)), [0.15, 0.85])
        if crossing and high > low:
            values = values[np.abs(values - (low + high) / 2) <= 3 * (high - low)]
        spans.append(padded(values, 0.25))
    return View(spans[0], spans[1] if len(pair) == 2 else (0, 1))


def _segments(sides: Doubles) -> tuple[Indices, Doubles]:
    """Which lines cross the view, and their ends, with shape (lines in view, 2, 2)."""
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
    points, cells = canvas.size(ax), [SQUARE]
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
        halves = (cut(sign * sides[k : k + 1], cell) for cell in cells for sign in (1, -1))
        cells = [half for half in halves if area(half) > 1e-9]
    return cells


def _write_weights(
    ax: Axes, view: View, cells: list[Doubles], sides: Doubles, weights: Rationals
) -> None:
    """In each cell that has room, write the weight of the rows that it satisfies."""
    for cell in cells:
        if thickness(cell * canvas.size(ax)) > ROOM:
            middle = centre(cell)
            count = number(weights[sides[:, :2] @ middle > sides[:, 2]].sum())
            ax.text(*view.at(middle), count, ha="center", va="center", fontsize=8, gid="count")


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


def _named_maximal_cells(fit: Fit, sides: Doubles) -> tuple[Named, str]:
    """The maximal cells that are in view, under their names in the fit's proof, and a note."""
    if not _lists_maximal_cells(fit):
        return {}, ""
    polygons = (cut(sides[holds]) for holds in fit._record.census.maximal_components)
    named = {f"C{j}": polygon for j, polygon in enumerate(polygons, 1) if area(polygon) > 0}
    return named, "The label Cj marks maximal cell j, counted from 1."


def _write_labels(
    ax: Axes, view: View, cells: Named, sides: Doubles, lines: list[tuple[Any, str, str]]
) -> None:
    """Name some cells and the lines. ``lines`` has each one's exact row, name and colour."""
    labeller, points = Labeller(ax, view), canvas.size(ax)
    # The names of thin cells can move, so they come after those that cannot.
    for name in sorted(cells, key=lambda name: -thickness(cells[name] * points)):
        labeller.cell(name, cells[name])
    together: dict[Any, list[tuple[str, str, Doubles]]] = {}
    for k, ends in zip(*_segments(sides), strict=True):
        row, name, colour = lines[k]
        together.setdefault(canonical(integer_row(row)), []).append((name, colour, ends))
    for group in together.values():
        names, colours, ends = zip(*group, strict=True)
        labeller.line(", ".join(names), ends[0], colours[0] if len(set(colours)) == 1 else GREY)


def _lists_maximal_cells(fit: Fit) -> bool:
    return fit._record.census.is_reported and fit.n_maximal_cells <= _SHADED


def _shade(ax: Axes, view: View, sides: Doubles, fit: Fit) -> str:
    """Shade the maximal cells, or the support if they are too many. Returns a note."""
    if _lists_maximal_cells(fit):
        components, note = fit._record.census.maximal_components, "Maximal cells are shaded."
    else:
        components = np.array([cell._component for cell in fit.support])
        note = "Of the many maximal cells, only those with mass are shaded."
    # A maximal cell is the intersection of the sides that it satisfies.
    polygons = (cut(sides[holds]) for holds in components)
    shown = [view.to_data(polygon) for polygon in polygons if len(polygon)]
    if hidden := len(components) - len(shown):
        mass = sum(cell.mass for cell in fit.support if not len(cut(sides[cell._component])))
        note += f" {canvas.out_of_view(hidden, mass)}"
    few = len(sides) <= _LEGIBLE
    shading = PolyCollection(
        shown, color=GREEN, alpha=0.3 if few else 0.7, lw=0 if few else 0.5, gid="maximal"
    )
    shading.set_zorder(1 if few else 2.5)
    ax.add_collection(shading, autolim=False)
    return note
