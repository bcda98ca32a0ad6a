"""Polyhedra by their generators, and the polyhedron that a sign vector describes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..exact.arrays import Flags, Signs
from ..exact.elimination import echelon
from . import cddlib
from .cddlib import Vector
from .filters import Sides
from .flats import Row, integer_row

#: Up to this many hyperplanes, one call of cddlib on all is quicker than a few rounds on some.
_FEW_HYPERPLANES = 12
#: From this dimension on a round is slow, so the first begins with the facets that floats suggest.
_GUESSED_FROM = 5


def _unit(direction: Iterable[mpq]) -> Vector:
    direction = tuple(direction)
    size = max(map(abs, direction))
    return tuple(entry / size for entry in direction)


def _homogeneous(
    points: Iterable[Vector], rays: Iterable[Vector], lines: list[Vector]
) -> list[Row]:
    """Generators as integer points (x, t). A line counts as two opposite rays."""
    directions = [*rays, *lines]
    for line in lines:
        directions.append(tuple(-entry for entry in line))
    return [integer_row((*p, 1)) for p in points] + [integer_row((*r, 0)) for r in directions]


def _for_cdd(rows: Iterable[Sequence[Any]]) -> list[tuple[Any, ...]]:
    return [(-row[-1], *row[:-1]) for row in rows]


@dataclass(frozen=True)
class Polyhedron:
    """The hull of ``vertices``, plus the cone of ``rays``, plus the span of ``lineality``.

    The form is canonical: vertices and rays are sorted and orthogonal to the lineality, and a
    direction's largest coordinate is 1 in magnitude. An empty polyhedron has no vertex.
    """

    vertices: tuple[Vector, ...]
    rays: tuple[Vector, ...]
    lineality: tuple[Vector, ...]

    @classmethod
    def of(cls, dim: int, inequalities: cddlib.Rows, equations: cddlib.Rows = ()) -> Polyhedron:
        """The points with a . x >= c for each inequality (a, c), and = for each equation."""
        inequalities, equations = _for_cdd(inequalities), _for_cdd(equations)
        points, rays, lines = cddlib.generators(dim, inequalities, equations)
        if lines:
            # Take a canonical basis of the lines, and generate the part orthogonal to them.
            lines = [_unit(row) for row in echelon([integer_row(line) for line in lines])[1]]
            equations += [(0, *line) for line in lines]
            points, rays, _ = cddlib.generators(dim, inequalities, equations)
        return cls(tuple(sorted(points)), tuple(sorted(map(_unit, rays))), tuple(lines))

    @cached_property
    def point(self) -> Vector:
        """The mean of the vertices plus the sum of the rays: a point of the relative interior."""
        mean = [sum(column) / len(self.vertices) for column in zip(*self.vertices, strict=True)]
        return tuple(sum(column, mpq(0)) for column in zip(mean, *self.rays, strict=True))

    @cached_property
    def generators(self) -> list[Row]:
        """Integer points (x, t) whose cone is the polyhedron's: t > 0 at a vertex, else 0."""
        return _homogeneous(self.vertices, self.rays, list(self.lineality))

    @property
    def is_bounded(self) -> bool:
        return not self.rays and not self.lineality


def oriented(rows: Sequence[Row], signs: Signs, which: Iterable[int]) -> list[Row]:
    """Some rows, each turned so that its positive side is the one that ``signs`` gives."""
    return [tuple(-a for a in rows[h]) if signs[h] < 0 else rows[h] for h in which]


def bounding_hyperplanes(
    sides: Sides, signs: Signs, free: bool = False, known: Sequence[int] = ()
) -> list[int]:
    """A few hyperplanes that suffice to bound the face with these signs, within its flat.

    With ``free``, a sign of 0 asks for nothing, where otherwise it asks for the hyperplane itself.
    The search begins with the hyperplanes that are ``known``, whose signs must not be 0.

    Each round adds, for each generator found so far, the hyperplane that it violates most. It
    ends only when exact signs show that no generator violates any, so the others are redundant.
    """
    live = np.flatnonzero(signs)
    if len(live) <= _FEW_HYPERPLANES:
        return live.tolist()
    equations = []
    if not free:
        equations = _for_cdd(sides.rows[h] for h in np.flatnonzero(signs == 0).tolist())

    is_cell = len(live) == len(signs)
    chosen = set(known)
    if is_cell and not known and sides.dim >= _GUESSED_FROM:
        chosen = set(sides.likely_facets(signs))
    tested = sides if is_cell else sides.among(live)
    wanted = signs[live, None]
    while True:
        inequalities = _for_cdd(oriented(sides.rows, signs, sorted(chosen)))
        found, size = tested.measure(
            _homogeneous(*cddlib.generators(sides.dim, inequalities, equations))
        )
        wrong = found * wanted < 0
        if not wrong.any():
            return sorted(chosen)
        worst = np.where(wrong, size, -1).argmax(axis=0)
        chosen.update(live[worst[wrong.any(axis=0)]].tolist())


def closure(sides: Sides, signs: Signs, bounding: Iterable[int] | None = None) -> Polyhedron:
    """The closure of the face with these signs. ``bounding`` may give its ``walls``."""
    if bounding is None:
        bounding = bounding_hyperplanes(sides, signs)
    equations = [sides.rows[h] for h in np.flatnonzero(signs == 0).tolist()]
    return Polyhedron.of(sides.dim, oriented(sides.rows, signs, bounding), equations)


def intersection(sides: Sides, signs: Signs) -> Polyhedron:
    """The closed half-spaces that the signs give, of which a sign of 0 gives none."""
    return Polyhedron.of(
        sides.dim, oriented(sides.rows, signs, bounding_hyperplanes(sides, signs, free=True))
    )


def opened(rows: Sequence[Row], y: Flags, closed: Flags) -> list[Row]:
    """Move hyperplanes so that half-spaces share an open cell just if they shared a point before.

    Each row asks for its positive side if ``y``, and that half-space is ``closed`` or open. The
    open ones shrink by 1/K and the closed ones grow by 1/K^2.

    Write each half-space as a . x >= c or a . x > c. By Motzkin's theorem, some of them share no
    point just if a positive combination of at most dim + 1 has the normal 0, and has an offset that
    is positive, or is 0 with an open half-space taking part. Its factors can be taken to be minors
    of the normals, so they are integers that sum to less than K.

    The move changes that offset by less than 1, so one that was not 0 keeps its sign. One that was
    0 becomes positive if an open half-space takes part, since that adds at least 1/K and the closed
    ones take off less, and otherwise becomes negative. So the same sets share no point as before.
    No such offset is 0 any more, so the sets that do share a point share an open cell.
    """
    dim = len(rows[0]) - 1
    longest = max(sum(a * a for a in row[:-1]) for row in rows)
    k = (dim + 1) * (math.isqrt(longest**dim) + 1)  # Hadamard's bound on a minor
    scales = [k * k if grows else k for grows in closed.tolist()]
    # An offset falls if a positive side is to grow, or if a negative side is to shrink.
    steps = np.where(y == closed, -1, 1).tolist()
    return [
        (*(scale * a for a in row[:-1]), scale * row[-1] + step)
        for row, scale, step in zip(rows, scales, steps, strict=True)
    ]


def polygon(rows: Sequence[Row]) -> Polyhedron:
    """The polygon with a x + b y >= c for each row. It must have a vertex and an interior.

    This is many times as quick as cddlib. The generators (x, y, t) are kept in order round the
    polygon. They start as the wedge of two rows, and each row cuts off those that fail it.
    """
    # Start from two rows that are not parallel: their common point, and a ray along each.
    # The point comes from Cramer's rule. ``turn`` is the sign of the determinant, and multiplying
    # by it makes t positive and points each ray into the other row's half-plane.
    a, b, c = rows[0]
    d, e, f = next(row for row in rows if a * row[1] != b * row[0])
    turn = 1 if a * e > b * d else -1
    wedge = (c * e - b * f, a * f - c * d, a * e - b * d), (e, -d, 0), (-b, a, 0)
    ring = [(turn * x, turn * y, turn * t) for x, y, t in wedge]

    # Keep the generators that satisfy each row, and add one wherever it parts two neighbours.
    for a, b, c in rows:
        values = [a * x + b * y - c * t for x, y, t in ring]
        if min(values) < 0:
            kept = []
            for k, value in enumerate(values):
                if value * values[k - 1] < 0:
                    ends = zip(ring[k - 1], ring[k], strict=True)
                    x, y, t = (abs(value) * p + abs(values[k - 1]) * q for p, q in ends)
                    common = math.gcd(x, y, t)
                    kept.append((x // common, y // common, t // common))
                if value >= 0:
                    kept.append(ring[k])
            ring = kept
    vertices = sorted((mpq(x, t), mpq(y, t)) for x, y, t in ring if t)
    rays = sorted(_unit((mpq(x), mpq(y))) for x, y, t in ring if not t)
    return Polyhedron(tuple(vertices), tuple(rays), ())


def a_facet(sides: Sides, signs: Signs) -> int:
    """A hyperplane that holds a facet of the cell with these signs."""
    cell = closure(sides, signs)
    touching = sides.signs(cell.generators) == 0
    # A face with the most generators is not inside another proper face.
    has_vertex = touching[:, : len(cell.vertices)].any(axis=1)
    return int(np.where(has_vertex, touching.sum(axis=1), 0).argmax())


def meet(polyhedron: Polyhedron, rows: Sequence[Row]) -> Vector | None:
    """A relative interior point of the part with a . x >= c for all rows, or None if it is empty.

    The part is cut out in terms of the weights on the polyhedron's generators.
    """
    generators = np.array(polyhedron.generators, dtype=object)
    count = len(generators)
    values = np.array([(*row[:-1], -row[-1]) for row in rows], dtype=object) @ generators.T

    # The weights are non-negative, satisfy the rows, and make t equal to 1.
    inequalities = [(*row, 0) for row in (*np.eye(count, dtype=int).tolist(), *values)]
    weights = Polyhedron.of(count, inequalities, [(*generators[:, -1], 1)])
    if not weights.vertices:
        return None
    return tuple(np.array(weights.point, dtype=object) @ generators[:, :-1])
