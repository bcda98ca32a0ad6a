"""The incremental enumerations of Gu and Koenker, IE and AIE, in pycddlib's exact arithmetic.

This is the geometry of the second route. It uses no float and none of the sweep's code, so that
each of the two can check the other.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from ... import work
from ...errors import InternalError, TooLargeError
from .. import cddlib
from ..cddlib import Vector
from ..flats import Flat, Row, integer_row
from ..lattice.masks import mask

#: The most linear programs that an enumeration may be expected to solve.
MAX_PROGRAMS = 2_000_000
#: A face takes about this many bytes, apart from its masks.
_BYTES_A_FACE = 600
_REMEDY = "use algorithm='sweep' (--algorithm sweep)"
#: The position of a hyperplane, and a side of it, -1 or 1.
Wall = tuple[int, int]


class Generator(NamedTuple):
    """A vertex or a ray, by the masks of the hyperplanes that are positive and negative on it."""

    positive: int
    negative: int
    is_vertex: bool

    def lies_on(self, hyperplane: int) -> bool:
        return not (self.positive | self.negative) >> hyperplane & 1


class Polygon(NamedTuple):
    """A cell in any dimension: some walls that include its facets, and what generates it."""

    walls: list[Wall]
    generators: list[Generator]


def sides(generators: Iterable[Generator]) -> tuple[int, int]:
    """The masks of the hyperplanes that are positive, and negative, somewhere on a polyhedron."""
    positive, negative, _ = zip(*generators, strict=True)
    return reduce(or_, positive), reduce(or_, negative)


class _Solver:
    """Asks pycddlib about the cell within a few walls."""

    def __init__(self, dim: int, rows: Sequence[Row]) -> None:
        self.dim = dim
        #: Each hyperplane a . x = c as cddlib has it, which is (-c, a).
        self.rows = np.array([(-row[-1], *row[:-1]) for row in rows], dtype=object)
        self.rows.shape = len(rows), dim + 1
        # Neighbouring cells share their vertices, so each meets the rows only once.
        self.generator = cache(self._generator)

    def _generator(self, is_vertex: bool, place: Vector) -> Generator:
        values = self.rows @ np.array(integer_row((int(is_vertex), *place)), dtype=object)
        return Generator(mask(values > 0), mask(values < 0), is_vertex)

    def polygon(self, walls: list[Wall]) -> Polygon:
        inequalities = [side * self.rows[h] for h, side in walls]
        points, rays, lines = cddlib.generators(self.dim, inequalities)
        ways = [*rays, *lines, *(tuple(-x for x in line) for line in lines)]
        found = [self.generator(True, x) for x in points] + [self.generator(False, x) for x in ways]
        # It takes dim generators to span a facet, so a wall that holds fewer is redundant.
        kept = [(h, side) for h, side in walls if sum(g.lies_on(h) for g in found) >= self.dim]
        return Polygon(kept, found)

    def side(self, hyperplane: int, point: Vector) -> int:
        value = self.rows[hyperplane] @ np.array((1, *point), dtype=object)
        return int(value > 0) - int(value < 0)

    def witness(self, walls: list[Wall]) -> Vector | None:
        """A point strictly inside the walls, if the greatest margin, up to 1, is positive."""
        program = [(*(side * self.rows[h]), -1) for h, side in walls] + [(1, *[0] * self.dim, -1)]
        *point, margin = cddlib.maximise([0] * self.dim + [1], program)
        return tuple(point) if margin > 0 else None


def list_cells(space: Flat, accelerated: bool) -> tuple[list[Polygon], int]:
    """All cells, and the number of linear programs that were solved.

    Each hyperplane in turn divides some cells. A point that is known in a cell settles one side. IE
    asks a linear program about the other side of every cell. AIE lets a cell wait for the next
    hyperplane that crosses it, which is one with generators strictly on both sides.
    """
    _check_cost(space, accelerated)
    solver, n, solved = _Solver(space.dim, space.rows), len(space.rows), 0
    waiting: defaultdict[int, list[tuple[Polygon, Vector]]] = defaultdict(list)

    def wait(cell: Polygon, point: Vector, turn: int) -> None:
        positive, negative = sides(cell.generators)
        crossing = positive & negative | 1 << n
        first = (crossing & -crossing).bit_length() - 1
        if first < turn:
            raise InternalError("a linear program missed a hyperplane that crosses a cell")
        waiting[first if accelerated else turn].append((cell, point))

    wait(solver.polygon([]), (0,) * space.dim, 0)
    for k in range(n):
        work.report("listing cells", k, n)
        for cell, point in waiting.pop(k, []):
            work.check_time()
            known = solver.side(k, point)
            solved += 1 if known else 2
            halves = [[*cell.walls, (k, side)] for side in (-1, 1)]
            points = [point if half[-1][1] == known else solver.witness(half) for half in halves]
            for half, inside in zip(halves, points, strict=True):
                if inside is not None:
                    wait(cell if None in points else solver.polygon(half), inside, k + 1)
    return [cell for cell, _ in waiting[n]], solved


def _check_cost(space: Flat, accelerated: bool) -> None:
    """Refuse an enumeration that would solve too many linear programs, or exhaust the memory."""
    cells, n = sum(space.flat_bounds), len(space.rows)
    programs = cells if accelerated else cells * max(1, n // (space.dim + 1))
    if programs > MAX_PROGRAMS:
        raise TooLargeError(
            f"up to {cells:,} cells need about {programs:,} linear programs, and the limit is "
            f"{MAX_PROGRAMS:,}; {_REMEDY}"
        )
    size = cells * (2 ** min(space.dim, 3) * (_BYTES_A_FACE + n // 4) + 2 * n)
    work.require_memory(size, f"a list of up to {cells:,} cells", _REMEDY)
