"""What is shaded in a fit's arrangement: its maximal cells, and all that is beyond its limits."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from ...estimation.cells import Cell
from ...estimation.half_spaces import HalfSpaces
from ...exact.arrays import Doubles
from ...exact.rational import to_float
from ...geometry.filters import Sides
from ...geometry.flats import integer_row
from ...geometry.polyhedra import intersection
from ..fitted import Fitted
from . import canvas
from .canvas import GREEN, GREY
from .view import SQUARE, View, area, cut

#: The most maximal cells that are shaded.
_SHADED = 5_000
#: Beyond single choices, the maximal cells are listed if all cells have at most this many signs.
_LISTED_SIGNS = 5_000_000

Rows = list[tuple[Any, ...]]


class Plane(NamedTuple):
    """The plane of a plot: the one or two axes that it shows, and a point that it contains."""

    pair: Sequence[int]
    through: Sequence[mpq]

    def lines(self, rows: Sequence[Sequence[Any]]) -> Rows:
        """The lines that hyperplanes cut in the plane. With one axis they are upright."""
        held = [(k, x) for k, x in enumerate(self.through) if k not in self.pair]
        lines: Rows = []
        for row in rows:
            a = row[self.pair[0]]
            b = row[self.pair[1]] if len(self.pair) == 2 else 0
            lines.append((a, b, row[-1] - sum(row[k] * x for k, x in held)))
        return lines

    def half_planes(self, halves: HalfSpaces) -> Rows:
        """The part of each half-space in the plane, as a x + b y >= c."""
        found: Rows = []
        lines = self.lines(halves.sides.rows)
        for (a, b, c), y, held in zip(lines, halves.y, halves.held_at(self.through), strict=True):
            if a or b:
                found.append((a, b, c) if y else (-a, -b, -c))
            else:  # It holds all of the plane or none, so one point decides.
                found.append((0, 0, -1 if held else 1))
        return found

    def point(self, place: Sequence[mpq]) -> list[mpq]:
        """The point of the whole space that lies at a place in the plane."""
        shown = dict(zip(self.pair, place, strict=False))
        return [shown.get(axis, x) for axis, x in enumerate(self.through)]


def _lists_maximal_cells(fit: Fitted) -> bool:
    events, census = fit._record.optimum.events, fit._record.census
    if events.is_single:
        is_quick = census.is_reported
    else:
        is_quick = sum(events.space.flat_bounds) * len(events.y) <= _LISTED_SIGNS
    return is_quick and census.n_maximal_cells <= _SHADED


class Regions:
    """A fit's maximal cells and its limits, cut to a view. Shapes are in the view's coordinates.

    Attributes:
        is_complete: Whether all maximal cells are taken, and not only those with mass.
        shapes: The corners of each cell in the view. There are none if it is out of view, and one
            or two if it is a point or a segment.
        walls: The half-planes of the limits.
    """

    def __init__(self, fit: Fitted, plane: Plane, view: View) -> None:
        self._plane, self._view = plane, view
        self._events = events = fit._record.optimum.events
        self._rows = plane.half_planes(events)
        self._sides = view.halfplanes(self._rows)
        self.walls = self._sides[events.of_walls]
        self.is_complete = _lists_maximal_cells(fit)
        self._cells = fit._record.census.maximal_cells if self.is_complete else fit.support
        self.shapes = [self._shape(cell) for cell in self._cells]

    @cached_property
    def _framed(self) -> Sides:
        """The exact half-planes, followed by the four of the view."""
        (left, right), (bottom, top) = (map(mpq, span) for span in (self._view.x, self._view.y))
        frame = [(1, 0, left), (-1, 0, -right), (0, 1, bottom), (0, -1, -top)]
        return Sides([integer_row(row) for row in self._rows + frame], 2)

    def _shape(self, cell: Cell) -> Doubles:
        """A maximal cell is the intersection of the half-spaces that hold it."""
        if self._events.is_thin:
            # Rounding could empty a cell with no interior, or give it one, so this is exact.
            closure = intersection(self._framed, np.append(cell._held, [1] * 4).astype(np.int8))
            if len(closure.vertices) < 3:
                # The plane may touch only a part of the boundary that the cell does not hold.
                if not closure.vertices or not cell._admits(self._plane.point(closure.point)):
                    return np.empty((0, 2))
                corners = np.array([list(map(to_float, vertex)) for vertex in closure.vertices])
                low, high = np.array([self._view.x, self._view.y]).T
                return (corners - low) / (high - low)
        polygon = cut(self._sides[cell._held])
        return polygon if len(polygon) > 2 else np.empty((0, 2))

    def shade_cells(self, ax: Axes, few: bool) -> list[str]:
        """Shade the cells, lightly if the lines are few, and return notes."""
        if self.is_complete:
            notes = ["Maximal cells are shaded."]
        else:
            notes = ["Of the many maximal cells, only those with mass are shaded."]
        shapes = [self._view.to_data(shape) for shape in self.shapes]
        shading = PolyCollection(
            [shape for shape in shapes if len(shape) > 2],
            color=GREEN,
            alpha=0.3 if few else 0.7,
            lw=0 if few else 0.5,
            gid="maximal",
        )
        shading.set_zorder(1 if few else 2.5)
        ax.add_collection(shading, autolim=False)

        # A cell on a wall or at an exact value has no area to shade.
        if segments := [shape for shape in shapes if len(shape) == 2]:
            lines = LineCollection(segments, color=GREEN, lw=4 if few else 2, zorder=3, gid="thin")
            ax.add_collection(lines, autolim=False)
            notes.append("A thick green line is such a cell with no interior.")
        if points := [shape[0] for shape in shapes if len(shape) == 1]:
            ax.plot(*np.transpose(points), "o", color=GREEN, ms=6, zorder=3, gid="point")
            notes.append("A green dot is such a cell of one point.")

        hidden = [cell for cell, shape in zip(self._cells, shapes, strict=True) if not len(shape)]
        return [*notes, canvas.out_of_view(len(hidden), sum(cell.mass for cell in hidden))]

    def shade_beyond_limits(self, ax: Axes) -> list[str]:
        """Hatch what the limits shut out, and return notes."""
        # Take what each wall removes from what the earlier ones left, so that no parts overlap.
        inside, parts = SQUARE, []
        for wall in self.walls:
            parts.append(cut(-wall[None], inside))
            inside = cut(wall[None], inside)
        shown = [self._view.to_data(part) for part in parts if area(part) > 0]
        if not shown:
            return []
        style: dict[str, Any] = {"facecolor": "0.93", "edgecolor": "0.75", "hatch": "///", "lw": 0}
        ax.add_collection(PolyCollection(shown, zorder=0.5, gid="beyond", **style), autolim=False)
        if len(inside):
            edge = self._view.to_data(np.vstack([inside, inside[:1]]))
            ax.add_collection(LineCollection([edge], color=GREY, lw=0.8, gid="walls"), False)
        return ["The limits allow no mass in the hatched part."]
