"""Exact facts about sign vectors, which show why a claimed cell or point is wrong.

Every function takes the hyperplanes as ``Sides``. A sign vector has shape (hyperplanes,).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from gmpy2 import mpq

from ...errors import InternalError
from ...exact.arrays import Signs
from ...exact.digits import number
from ...exact.rational import parse, to_float
from ...geometry.filters import Sides
from ...geometry.flats import Row, integer_row
from ...geometry.polyhedra import Polyhedron, bounding_hyperplanes, closure, oriented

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
    """Whether some point meets all the inequalities strictly.

    If one does, then so does every point in the relative interior of their polyhedron. So it is
    enough to test one such point.
    """
    shape = Polyhedron.of(dim, inequalities)
    return bool(shape.vertices) and all(value_at(row, shape.point) > 0 for row in inequalities)


def is_cell(sides: Sides, signs: Signs) -> bool:
    """Whether some point has these signs, none of which is 0."""
    shape = closure(sides, signs)
    return bool(shape.vertices) and holds(sides, signs, shape.point)


def obstruction(sides: Sides, signs: Signs) -> list[int]:
    """A minimal set of hyperplanes on whose given sides no point lies, for signs that are no cell.

    ``walls`` gives a few hyperplanes that bound the same closed set as all of them do. That set has
    no interior, so those few already contradict each other. Each is then dropped in turn, if the
    rest still do.
    """
    kept = bounding_hyperplanes(sides, signs)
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
    # Try 2, 3, ..., 31 digits, and from then on twice as many each time.
    digits = 2
    while True:
        texts = tuple(number(x, digits) for x in shape.point)
        if holds(sides, signs, tuple(map(mpq, texts))):
            return texts
        digits = digits + 1 if digits < 32 else 2 * digits


def rounds_into(sides: Sides, signs: Signs, point: Point, found: Signs, error: mpq) -> bool:
    """Whether a cell comes as near to a point as rounding with this relative error can move it.

    ``found`` has the point's own signs.
    """
    # Rounding moves each coordinate by at most its radius, so the true point is in a box.
    radii = [abs(x) * error for x in point]

    # A quick test comes first: the box must reach across each hyperplane whose sign is wrong.
    for h in np.flatnonzero(found != signs).tolist():
        row = sides.rows[h]
        reach = sum(abs(a) * radius for a, radius in zip(row, radii, strict=False))
        if abs(value_at(row, point)) >= reach:
            return False

    # Then the box and the cell must have a point in common. Along each axis the box is
    # eta >= x - radius and -eta >= -x - radius.
    box = []
    for axis, (x, radius) in enumerate(zip(point, radii, strict=True)):
        for side in (1, -1):
            normal = [0] * sides.dim
            normal[axis] = side
            box.append(integer_row((*normal, side * x - radius)))
    shape = Polyhedron.of(
        sides.dim, box + oriented(sides.rows, signs, bounding_hyperplanes(sides, signs))
    )
    return bool(shape.vertices) and holds(sides, signs, shape.point)


def significant_digits(value: mpq, most: int) -> int | None:
    """How many significant digits write a number exactly, or None if it takes over ``most``."""
    for digits in range(1, most + 1):
        if parse(number(value, digits)) == value:
            return digits
    return None


def nearest_doubles(point: Sequence[mpq]) -> Point | None:
    """The point with each coordinate rounded to a double, or None beyond their range."""
    doubles = [to_float(x) for x in point]
    return tuple(map(mpq, doubles)) if all(map(math.isfinite, doubles)) else None


def _tries(shape: Polyhedron) -> Iterator[Point]:
    """Points inside a cell: its own, those nearer each vertex, and those far along its rays."""
    yield shape.point
    for vertex in shape.vertices:
        yield tuple((x + 3 * corner) / 4 for x, corner in zip(shape.point, vertex, strict=True))
    if not shape.rays:
        return
    outward = [sum(column) for column in zip(*shape.rays, strict=True)]
    # A narrow wedge widens, so it may hold doubles only far out. No double reaches 2^1024.
    for power in range(0, 1024, 4):
        yield tuple(x + 2**power * step for x, step in zip(shape.point, outward, strict=True))


def finds_doubles(sides: Sides, signs: Signs) -> bool:
    """Whether a point whose coordinates are doubles was found in a cell. True is a proof.

    The slopes are rounded first. Every normal has a positive first coordinate, so the intercepts
    that then lie in the cell form an interval, and the double nearest its middle is tried.
    """
    for point in _tries(closure(sides, signs)):
        rounded = nearest_doubles(point)
        if rounded is None:
            continue
        if holds(sides, signs, rounded):
            return True
        # These are the intercepts at which each hyperplane is met, at the rounded slopes.
        ends = np.array([-value_at(row, (0, *rounded[1:])) / row[0] for row in sides.rows])
        if (signs > 0).any() and (signs < 0).any():
            middle = (ends[signs > 0].max() + ends[signs < 0].min()) / 2
            rounded = nearest_doubles((middle, *rounded[1:]))
            if rounded and holds(sides, signs, rounded):
                return True
    return False
