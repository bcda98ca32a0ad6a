"""Exact facts about sign vectors, which show why a claimed cell or point is wrong.

Every function takes the hyperplanes as ``Sides``. A sign vector has shape (hyperplanes,).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import chain, count

import numpy as np
from gmpy2 import mpq

from ...errors import InternalError
from ...exact.arrays import Signs
from ...exact.digits import number
from ...exact.rational import parse, to_float
from ...geometry.filters import Sides
from ...geometry.flats import Row, integer_row
from ...geometry.polyhedra import Polyhedron, closure, oriented, walls

Point = tuple[mpq, ...]

#: The most pairs of a hyperplane and a point that are held as doubles at once.
BLOCK = 2**22


def value_at(row: Row, point: Sequence[mpq]) -> mpq:
    """The affine function a . x - c of a hyperplane (a, c), at the point x."""
    return sum((a * x for a, x in zip(row[:-1], point, strict=True)), mpq(-row[-1]))


def signs_at(sides: Sides, points: Sequence[Point]) -> list[Signs]:
    """The sign vector of each point, with 0 for a hyperplane that holds it."""
    found: list[Signs] = []
    step = max(1, BLOCK // len(sides.rows))
    for start in range(0, len(points), step):
        found.extend(sides.signs([integer_row((*p, 1)) for p in points[start : start + step]]).T)
    return found


def holds(sides: Sides, signs: Signs, point: Point) -> bool:
    """Whether a point has exactly these signs."""
    return np.array_equal(signs_at(sides, [point])[0], signs)


def _has_interior(dim: int, inequalities: list[Row]) -> bool:
    """Whether some point meets them all strictly. If one does, every relative interior one does."""
    shape = Polyhedron.of(dim, inequalities)
    return bool(shape.vertices) and all(value_at(row, shape.point) > 0 for row in inequalities)


def is_cell(sides: Sides, signs: Signs) -> bool:
    """Whether some point has these signs, none of which is 0."""
    shape = closure(sides, signs)
    return bool(shape.vertices) and holds(sides, signs, shape.point)


def obstruction(sides: Sides, signs: Signs) -> list[int]:
    """A least set of hyperplanes on whose given sides no point lies, for signs that are no cell.

    The walls bound the same closed set as all the hyperplanes do. It has no interior, so the
    walls already contradict each other, and those that are not needed are dropped in turn.
    """
    kept = walls(sides, signs)
    for h in reversed(kept.copy()):
        rest = [other for other in kept if other != h]
        if rest and not _has_interior(sides.dim, oriented(sides.rows, signs, rest)):
            kept = rest
    return kept


def short_point(sides: Sides, signs: Signs) -> tuple[str, ...]:
    """A point strictly inside a cell, as decimals with few digits that mean what they say.

    The cell is open, so its own point stays inside when it is rounded finely enough.
    """
    shape = closure(sides, signs)
    if not shape.vertices or not holds(sides, signs, shape.point):
        raise InternalError("one of the cells that we listed holds no point")
    lengths = chain(range(2, 32), (2**k for k in count(5)))
    rounded = (tuple(number(x, digits) for x in shape.point) for digits in lengths)
    return next(texts for texts in rounded if holds(sides, signs, tuple(map(mpq, texts))))


def rounds_into(sides: Sides, signs: Signs, point: Point, found: Signs, digits: int) -> bool:
    """Whether a cell comes as near to a point as rounding to so many digits can move it.

    ``found`` has the point's own signs.
    """
    radii = [abs(x) * mpq(5, 10**digits) for x in point]
    for h in np.flatnonzero(found != signs).tolist():
        row = sides.rows[h]
        reach = sum(abs(a) * radius for a, radius in zip(row, radii, strict=False))
        if abs(value_at(row, point)) >= reach:
            return False
    box = [
        integer_row((*(side * (k == axis) for k in range(sides.dim)), side * x - radius))
        for axis, (x, radius) in enumerate(zip(point, radii, strict=True))
        for side in (1, -1)
    ]
    shape = Polyhedron.of(sides.dim, box + oriented(sides.rows, signs, walls(sides, signs)))
    return bool(shape.vertices) and holds(sides, signs, shape.point)


def significant_digits(value: mpq, most: int) -> int | None:
    """How many significant digits write a number exactly, or None if it takes over ``most``."""
    return next((k for k in range(1, most + 1) if parse(number(value, k)) == value), None)


def nearest_doubles(point: Sequence[mpq]) -> Point | None:
    """The point with each coordinate rounded to a double, or None beyond their range."""
    doubles = [to_float(x) for x in point]
    return tuple(map(mpq, doubles)) if all(map(math.isfinite, doubles)) else None


def _tries(shape: Polyhedron) -> Iterator[Point]:
    """Points inside a cell: its own, those nearer each vertex, and those far along its rays."""
    yield shape.point
    for vertex in shape.vertices:
        yield tuple((x + 3 * corner) / 4 for x, corner in zip(shape.point, vertex, strict=True))
    outward = [sum(column) for column in zip(*shape.rays, strict=True)]
    # A narrow wedge widens, so it may hold doubles only far out. No double reaches 2^1024.
    for power in range(0, 1024 if outward else 0, 4):
        yield tuple(x + 2**power * step for x, step in zip(shape.point, outward, strict=True))


def finds_doubles(sides: Sides, signs: Signs) -> bool:
    """Whether a point whose coordinates are doubles was found in a cell. True is a proof.

    The slopes are rounded first. Every normal has a positive first coordinate, so the intercepts
    that then lie in the cell form an interval, and the double nearest its middle is tried.
    """
    for point in _tries(closure(sides, signs)):
        if (rounded := nearest_doubles(point)) is None:
            continue
        if holds(sides, signs, rounded):
            return True
        ends = np.array([-value_at(row, (0, *rounded[1:])) / row[0] for row in sides.rows])
        if (signs > 0).any() and (signs < 0).any():
            middle = (ends[signs > 0].max() + ends[signs < 0].min()) / 2
            rounded = nearest_doubles((middle, *rounded[1:]))
            if rounded and holds(sides, signs, rounded):
                return True
    return False
