"""The incremental enumerations of Gu and Koenker, IE and AIE, in pycddlib's exact arithmetic.

This is the geometry of the second route. It uses no float and none of the sweep's code, so that
each of the two can check the other.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ... import work
from ...errors import TooLargeError
from ...exact.arrays import Signs
from .. import cddlib
from ..cddlib import Vector
from ..flats import Flat, Row

#: The most linear programs that an enumeration may be expected to solve.
MAX_PROGRAMS = 2_000_000
#: The side, -1 or 1, of each hyperplane on which a cell lies.
SignVector = tuple[int, ...]


def side_of(row: Row, generator: Vector) -> int:
    """The side of a hyperplane (a, c) for a point (x, 1) or a direction (x, 0)."""
    value = sum(a * x for a, x in zip(row[:-1], generator, strict=False)) - row[-1] * generator[-1]
    return int(value > 0) - int(value < 0)


def _inequality(row: Row, side: int) -> tuple[int, ...]:
    return (-side * row[-1], *(side * a for a in row[:-1]))


def generators(dim: int, walls: Iterable[tuple[Row, int]]) -> list[Vector]:
    """The vertices (x, 1) and directions (x, 0) of the closed cell on a side of each wall."""
    points, rays, lines = cddlib.generators(dim, [_inequality(*wall) for wall in walls])
    backwards = [tuple(-x for x in line) for line in lines]
    return [(*point, 1) for point in points] + [(*way, 0) for way in (*rays, *lines, *backwards)]


def _witness(dim: int, walls: Iterable[tuple[Row, int]]) -> Vector | None:
    """A point (x, 1) strictly on a side of each wall, if the greatest margin, up to 1, is > 0."""
    program: list[Sequence[Any]] = [(*_inequality(*wall), -1) for wall in walls]
    *point, margin = cddlib.maximise([0] * dim + [1], [*program, (1, *[0] * dim, -1)])
    return (*point, 1) if margin > 0 else None


def list_cells(dim: int, rows: Sequence[Row], accelerated: bool) -> tuple[list[SignVector], int]:
    """The sorted sign vectors of all cells, and the number of linear programs that were solved.

    Each hyperplane in turn splits some cells. A point that is known in a cell settles one side. IE
    asks a linear program about the other side of every cell. AIE asks only if the cell is crossed,
    which it is just if its vertices and rays lie strictly on both sides.
    """
    witnesses: dict[SignVector, Vector] = {(): (*[0] * dim, 1)}
    shapes: dict[SignVector, list[Vector]] = {(): generators(dim, [])}
    solved = 0
    for k, row in enumerate(rows):
        work.report("solving linear programs", k, len(rows))
        for signs in list(witnesses):
            point, shape = witnesses.pop(signs), shapes.pop(signs, [])
            crossed = not accelerated or {-1, 1} <= {side_of(row, g) for g in shape}
            for side in (-1, 1):
                part, found = (*signs, side), None
                if side_of(row, point) == side:
                    found = point
                elif crossed:
                    found, solved = _witness(dim, zip(rows, part, strict=False)), solved + 1
                if found is not None:
                    witnesses[part] = found
                    if accelerated and k + 1 < len(rows):
                        walls = zip(rows, part, strict=False)
                        shapes[part] = generators(dim, walls) if crossed else shape
    return sorted(witnesses), solved


def check_programs(space: Flat, accelerated: bool) -> None:
    """Refuse an enumeration that would solve too many linear programs."""
    bound = sum(space.flat_bounds)
    programs = bound if accelerated else bound * max(1, len(space.rows) // (space.dim + 1))
    if programs > MAX_PROGRAMS:
        raise TooLargeError(
            f"up to {bound:,} cells need about {programs:,} linear programs, and the limit is "
            f"{MAX_PROGRAMS:,}; use algorithm='sweep' (--algorithm sweep)"
        )


def enumerate_cells(space: Flat, accelerated: bool) -> tuple[Signs, int]:
    """``list_cells`` for a flat, with the sign vectors in an array of shape (cells, rows)."""
    check_programs(space, accelerated)
    cells, solved = list_cells(space.dim, space.rows, accelerated)
    return np.array(cells, dtype=np.int8).reshape(len(cells), len(space.rows)), solved
