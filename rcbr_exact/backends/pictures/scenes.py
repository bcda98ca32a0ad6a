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
from ...geometry.polyhedra import Polyhedron, closure, meet, oriented, walls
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
        a, *rest, c = map(mpq, row)
        b, held = (sum(map(mpq.__mul__, rest, way), mpq(0)) for way in (self.slope, self.base))
        return a, b, c - held

    def pair(self, point: Vector) -> Pair:
        """The coordinates of a point that lies in the plane."""
        moved = zip(point[1:], self.base, self.slope, strict=True)
        return point[0], next(((x - b) / s for x, b, s in moved if s), mpq(0))

    @property
    def axis(self) -> int:
        """The position among the slopes of the one that y is."""
        return next((k for k, s in enumerate(self.slope) if s), 0)

    def description(self) -> str:
        """The slopes other than y, as functions of it. Empty if there is none."""
        y = f"\N{GREEK SMALL LETTER ETA}{self.axis + 2}"
        parts = [
            f"\N{GREEK SMALL LETTER ETA}{k + 2} = {number(b, 4)}"
            + (f" {'+' if s > 0 else '-'} {number(abs(s), 4)} {y}" if s else "")
            for k, (b, s) in enumerate(zip(self.base, self.slope, strict=True))
            if k != self.axis
        ]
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
        cell: The walls of the marked cell, each with the cell on its positive side.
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

    def walls(self, signs: Sequence[int] | Indices) -> list[Line]:
        """The walls of the cell with these signs on the lines."""
        sides, signs = Sides([integer_row(line) for line in self.lines], 2), np.asarray(signs)
        rows = oriented(sides.rows, signs, walls(sides, signs))
        # A line holds an edge just if it holds two of the generators of the closed cell.
        touched = (Sides(rows, 2).signs(Polyhedron.of(2, rows).generators) == 0).sum(axis=1)
        return [(mpq(a), mpq(b), mpq(c)) for a, b, c in compress(rows, touched > 1)]

    def bounding(self) -> set[int]:
        """The lines that are walls of the marked cell."""
        sides = {integer_row([s * x for x in wall]) for wall in self.cell for s in (1, -1)}
        return {k for k, line in enumerate(self.lines) if integer_row(line) in sides}

    def signs_at(self, point: Pair) -> list[int]:
        return [1 if a * point[0] + b * point[1] >= c else -1 for a, b, c in self.lines]


def _crossed(fit: Fit, queries: Sequence[Vector]) -> Vector | None:
    """A point on a query, inside the heaviest cell that one crosses and that can carry mass."""
    rows = [integer_row((mpq(1), *query)) for query in queries]
    for cell, row in product(fit.solutions.cells, rows):
        shape = cell._polyhedron
        if {-1, 1} <= set(Sides([row], len(row) - 1).signs(shape.generators)[0].tolist()):
            return meet(shape, [row, tuple(-a for a in row)])
    return None


def scene_of(fit: Fit, finding: Finding) -> Scene:
    """The scene of a finding, in a section that passes through whatever it marks."""
    cause, events = finding._cause, fit._record.optimum.events
    inside = cause.inside and tuple(map(mpq, cause.inside))
    name = _CELL_NAMES.get(finding.kind, "")
    if cause.queries and not (inside := _crossed(fit, cause.queries)):
        inside, name = tuple(map(mpq, fit.support[0].point)), "the heaviest cell; none is crossed"
    claimed, gap = [], None
    if finding.kind == "phantom-cell" and cause.signs:
        signs = [cause.signs[k] for k in np.searchsorted(events.rows, cause.rows)]
        rows = [events.sides.rows[events.of_row[row]] for row in cause.rows]
        turns = np.array([1 if sign == "+" else -1 for sign in signs])
        claimed = oriented(rows, turns, range(len(rows)))
        # By Farkas's lemma, the opposite sides of a least contradiction have a common point.
        mirror: Polyhedron = closure(Sides(rows, events.dim), -turns)
        gap = mirror.point
    marked = [point for point in (inside, gap, cause.point) if point]
    section = _section(fit, marked or [tuple(map(mpq, fit.support[0].point))])
    scene = Scene(section, [*map(section.line, events.sides.rows)], events.y, events.of_row)
    scene.blamed, scene.arrows = cause.rows, [*map(section.line, claimed)]
    scene.queries = [section.line((1, *query)) for query in cause.queries]
    scene.point, scene.gap = (section.pair(p) if p else None for p in (cause.point, gap))
    for cell in fit.support[:_SUPPORT] if cause.queries else ():
        sides = oriented(events.sides.rows, cell._signs, walls(events.sides, cell._signs))
        scene.support.append(([*map(section.line, sides)], f"mass {number(cell.mass, 3)}"))
    if inside:
        scene.cell = scene.walls(scene.signs_at(section.pair(inside)))
        scene.cell_name = name
    return scene
