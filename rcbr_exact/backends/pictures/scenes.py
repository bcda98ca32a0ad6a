"""What the picture of a finding shows, in exact coordinates on one plane."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress, product

import numpy as np
from gmpy2 import mpq

from ...api.result import Fit
from ...exact.arrays import Flags, Indices
from ...exact.digits import number
from ...geometry.filters import Sides
from ...geometry.flats import integer_row
from ...geometry.polyhedra import Polyhedron, bounding_hyperplanes, closure, meet, oriented
from ..judging.verdict import Finding
from .windows import Line, Pair

Vector = tuple[mpq, ...]

#: What the marked cell is called, by the kind of finding.
_CELL_NAMES = {
    "missing-cell": "the missing cell",
    "repeated-cell": "the repeated cell",
    "wrong-side": "the cell that it should be in",
    "shortfall": "the cell that should gain mass",
    "maximum-score": "a cell of maximum score",
    "bounds": "a cell that the query crosses",
    "effect-bounds": "a cell that a query crosses",
}
#: The most cells of the support that are shown beside a query.
_SUPPORT = 20


@dataclass(frozen=True)
class Slice:
    """The points (x, base + y slope) of the space of coefficients, as the plane of (x, y).

    The plane holds the direction of the intercept, so every row's hyperplane cuts a line in it.
    """

    base: Vector
    slope: Vector

    def line(self, row: Sequence[mpq | int]) -> Line:
        """The line that a hyperplane (*normal, offset) cuts in the plane."""
        a, *rest, c = map(mpq, row)
        b = sum((r * s for r, s in zip(rest, self.slope, strict=True)), mpq(0))
        held = sum((r * s for r, s in zip(rest, self.base, strict=True)), mpq(0))
        return a, b, c - held

    def pair(self, point: Vector) -> Pair:
        """The coordinates of a point that lies in the plane."""
        for x, base, slope in zip(point[1:], self.base, self.slope, strict=True):
            if slope:
                return point[0], (x - base) / slope
        return point[0], mpq(0)

    @property
    def axis(self) -> int:
        """The position among the slopes of the one that y is."""
        return next((k for k, s in enumerate(self.slope) if s), 0)

    def description(self) -> str:
        """The slopes other than y, as functions of it. Empty if there is none."""
        y = f"\N{GREEK SMALL LETTER ETA}{self.axis + 2}"
        parts = []
        for k, (base, slope) in enumerate(zip(self.base, self.slope, strict=True)):
            if k == self.axis:
                continue
            part = f"\N{GREEK SMALL LETTER ETA}{k + 2} = {number(base, 4)}"
            if slope:
                sign = "+" if slope > 0 else "-"
                part += f" {sign} {number(abs(slope), 4)} {y}"
            parts.append(part)
        return f"This is the section where {', '.join(parts)}." if parts else ""


def _section(fit: Fit, points: Sequence[Vector]) -> Slice:
    """A section through one or two points. With one, y is the slope with the most values."""
    first, last = points[0][1:], points[-1][1:]
    if not first:
        return Slice((), ())
    way = [b - a for a, b in zip(first, last, strict=True)]
    if not any(way):
        varied = int(np.argmax([len(column.values) for column in fit.sample.x.z]))
        way[varied] = mpq(1)

    # Scale and shift the direction so that y is the first slope that changes along it.
    axis = next(k for k, step in enumerate(way) if step)
    slope = tuple(step / way[axis] for step in way)
    return Slice(tuple(x - first[axis] * s for x, s in zip(first, slope, strict=True)), slope)


@dataclass
class Scene:
    """The lines of a sample and the marks of one finding. There is a line for each event.

    Attributes:
        section: The plane that is shown.
        lines: The lines, each with its positive side.
        y: Each line's response.
        row_lines: The line of each row of the sample, or -1 for a row of weight 0.
        blamed: The rows that the finding names.
        arrows: For a false cell, those rows' lines with the sides that the answer claims.
        cell: The facets of the marked cell, each with the cell on its positive side.
        cell_name: What the legend calls that cell.
        point: The answer's misplaced point.
        gap: Where a false cell would be.
        queries: The lines at which a bound is wrong.
        support: Beside a query, the half-planes and the mass of the heaviest cells.
    """

    section: Slice
    lines: list[Line]
    y: Flags
    row_lines: Indices
    blamed: tuple[int, ...] = ()
    arrows: list[Line] = field(default_factory=list)
    cell: list[Line] = field(default_factory=list)
    cell_name: str = ""
    point: Pair | None = None
    gap: Pair | None = None
    queries: list[Line] = field(default_factory=list)
    support: list[tuple[list[Line], str]] = field(default_factory=list)

    def facets(self, signs: Sequence[int] | Indices) -> list[Line]:
        """The facets of the cell with these signs on the lines."""
        sides = Sides([integer_row(line) for line in self.lines], 2)
        signs = np.asarray(signs)
        rows = oriented(sides.rows, signs, bounding_hyperplanes(sides, signs))
        # A line holds an edge just if it holds two of the generators of the closed cell.
        touched = (Sides(rows, 2).signs(Polyhedron.of(2, rows).generators) == 0).sum(axis=1)
        return [(mpq(a), mpq(b), mpq(c)) for a, b, c in compress(rows, touched > 1)]

    def bounding(self) -> set[int]:
        """The positions of the lines that hold a facet of the marked cell."""
        sides = set()
        for facet in self.cell:
            sides.add(integer_row(facet))
            sides.add(integer_row([-x for x in facet]))
        return {k for k, line in enumerate(self.lines) if integer_row(line) in sides}

    def signs_at(self, point: Pair) -> list[int]:
        """A point's side of each line. A point on a line counts as on its positive side."""
        return [1 if a * point[0] + b * point[1] >= c else -1 for a, b, c in self.lines]


def _crossed(fit: Fit, queries: Sequence[Vector]) -> Vector | None:
    """A point on a query, inside the heaviest cell that one crosses and that can carry mass."""
    rows = [integer_row((mpq(1), *query)) for query in queries]
    for cell, row in product(fit.solutions.cells, rows):
        shape = cell._polyhedron
        signs = Sides([row], len(row) - 1).signs(shape.generators)[0]
        if (signs < 0).any() and (signs > 0).any():
            return meet(shape, [row, tuple(-a for a in row)])
    return None


def scene_of(fit: Fit, finding: Finding) -> Scene:
    """The scene of a finding, in a section that passes through whatever it marks."""
    cause = finding._cause
    events = fit._record.optimum.events
    heaviest = tuple(map(mpq, fit.support[0].point))

    # Find a point inside the cell that is to be marked, if there is one.
    inside = tuple(map(mpq, cause.inside)) if cause.inside else None
    name = _CELL_NAMES.get(finding.kind, "")
    if cause.queries:
        inside = _crossed(fit, cause.queries)
        if not inside:
            inside = heaviest
            name = "the heaviest cell; none is crossed"

    # A false cell has no point, so its place is shown by the half-spaces that it claims.
    claimed = []
    gap = None
    if finding.kind == "phantom-cell" and cause.signs:
        signs = [cause.signs[k] for k in np.searchsorted(events.rows, cause.rows)]
        rows = [events.sides.rows[events.of_row[row]] for row in cause.rows]
        turns = np.array([1 if sign == "+" else -1 for sign in signs])
        claimed = oriented(rows, turns, range(len(rows)))
        # These half-spaces have no common point, and none can be spared. By Farkas's lemma, their
        # opposites then have one.
        mirror: Polyhedron = closure(Sides(rows, events.dim), -turns)
        gap = mirror.point

    # Choose the plane, and carry everything to it.
    marked = [point for point in (inside, gap, cause.point) if point]
    section = _section(fit, marked or [heaviest])
    scene = Scene(
        section=section,
        lines=[section.line(row) for row in events.sides.rows],
        y=events.y,
        row_lines=events.of_row,
        blamed=cause.rows,
        arrows=[section.line(row) for row in claimed],
        point=section.pair(cause.point) if cause.point else None,
        gap=section.pair(gap) if gap else None,
        queries=[section.line((1, *query)) for query in cause.queries],
    )
    if cause.queries:
        for cell in fit.support[:_SUPPORT]:
            sides = oriented(
                events.sides.rows, cell._signs, bounding_hyperplanes(events.sides, cell._signs)
            )
            lines = [section.line(row) for row in sides]
            scene.support.append((lines, f"mass {number(cell.mass, 3)}"))
    if inside:
        scene.cell = scene.facets(scene.signs_at(section.pair(inside)))
        scene.cell_name = name
    return scene
