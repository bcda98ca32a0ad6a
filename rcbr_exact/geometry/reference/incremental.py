"""The incremental enumerations of Gu and Koenker, IE and AIE, in pycddlib's exact arithmetic.

This is the geometry of the second route. It uses no float and none of the sweep's code, so that
each of the two can check the other.

The enumeration starts with all of space as its one cell, and adds the hyperplanes one at a time.
Each cell carries a *witness*, which is a point strictly inside it. The witness shows that the cell
reaches one side of the new hyperplane, and a linear program decides whether it reaches the other.
If it reaches both, its two halves replace it. So after k steps the list holds exactly the cells of
the first k hyperplanes.

IE solves that program for every cell at every step. AIE first looks at the cell's *generators*,
which are its vertices and rays. A hyperplane crosses the cell just if it is positive on one
generator and negative on another, so the cell can skip every step before the first that does.

A *mask* is a set of hyperplanes, held as the bits of an integer.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ... import pickles, work
from ...errors import InternalError, TooLargeError
from .. import cddlib
from ..cddlib import Vector
from ..flats import Flat, Row, integer_row
from ..lattice.masks import first_of, has, mask

#: The most linear programs that an enumeration may be expected to solve.
MAX_PROGRAMS = 2_000_000
#: A face takes about this many bytes, apart from its masks.
_BYTES_A_FACE = 600
_REMEDY = "use algorithm='sweep' (--algorithm sweep)"
#: An open half-space, as the position of a hyperplane and a side of it, -1 or 1.
HalfSpace = tuple[int, int]


@pickles.as_plain_data
class Generator(NamedTuple):
    """A vertex or a ray, by the masks of the hyperplanes that are positive and negative on it."""

    positive: int
    negative: int
    is_vertex: bool

    def lies_on(self, hyperplane: int) -> bool:
        return not has(self.positive | self.negative, hyperplane)


@pickles.as_plain_data
class Polygon(NamedTuple):
    """A cell in any dimension: half-spaces that include those of its facets, and its generators."""

    half_spaces: list[HalfSpace]
    generators: list[Generator]


def sides(generators: Iterable[Generator]) -> tuple[int, int]:
    """The masks of the hyperplanes that are positive, and negative, somewhere on a polyhedron."""
    positive = negative = 0
    for generator in generators:
        positive |= generator.positive
        negative |= generator.negative
    return positive, negative


class _Solver:
    """Asks pycddlib about the intersection of a few half-spaces."""

    def __init__(self, dim: int, rows: Sequence[Row]) -> None:
        self.dim = dim
        #: Each hyperplane a . x = c as cddlib has it, which is (-c, a).
        self.rows = np.array([(-row[-1], *row[:-1]) for row in rows], dtype=object)
        self.rows.shape = len(rows), dim + 1
        # Neighbouring cells share their vertices, so the signs of each vertex are cached.
        self.generator = cache(self._generator)

    def _generator(self, is_vertex: bool, place: Vector) -> Generator:
        # In homogeneous coordinates a vertex x is (1, x), and a ray r is (0, r).
        values = self.rows @ np.array(integer_row((int(is_vertex), *place)), dtype=object)
        return Generator(mask(values > 0), mask(values < 0), is_vertex)

    def polygon(self, half_spaces: list[HalfSpace]) -> Polygon:
        """The cell in which the half-spaces meet, with those that are plainly redundant dropped."""
        inequalities = [side * self.rows[h] for h, side in half_spaces]
        points, rays, lines = cddlib.generators(self.dim, inequalities)

        # A whole line in the cell counts as two opposite rays.
        directions = [*rays, *lines]
        for line in lines:
            directions.append(tuple(-x for x in line))
        generators = [self.generator(True, point) for point in points]
        generators += [self.generator(False, direction) for direction in directions]

        # It takes dim generators to span a facet, so a hyperplane that holds fewer is redundant.
        kept = []
        for hyperplane, side in half_spaces:
            if sum(generator.lies_on(hyperplane) for generator in generators) >= self.dim:
                kept.append((hyperplane, side))
        return Polygon(kept, generators)

    def side(self, hyperplane: int, point: Vector) -> int:
        """The side of a hyperplane on which a point lies, or 0 if the point is on it."""
        value = self.rows[hyperplane] @ np.array((1, *point), dtype=object)
        if value == 0:
            return 0
        return 1 if value > 0 else -1

    def witness(self, half_spaces: list[HalfSpace]) -> Vector | None:
        """A point strictly inside all the half-spaces, or None if there is none.

        The program maximises a margin m, subject to side (a . x - c) >= m for each half-space and
        to m <= 1, which keeps it bounded. There is such a point just if the maximum is positive.
        """
        zeros = [0] * self.dim
        program = [(*(side * self.rows[h]), -1) for h, side in half_spaces]
        program.append((1, *zeros, -1))
        *point, margin = cddlib.maximise([*zeros, 1], program)
        return tuple(point) if margin > 0 else None


def list_cells(space: Flat, accelerated: bool) -> tuple[list[Polygon], int]:
    """All cells, by AIE if ``accelerated`` or else by IE, and the number of programs solved."""
    _check_cost(space, accelerated)
    solver = _Solver(space.dim, space.rows)
    n = len(space.rows)
    n_programs = 0
    # For each step, the cells that it must look at, with their witnesses. Those at n are finished.
    waiting: defaultdict[int, list[tuple[Polygon, Vector]]] = defaultdict(list)

    def schedule(cell: Polygon, witness: Vector, next_step: int) -> None:
        """Put a cell down for the next step (IE), or for the first step that divides it (AIE)."""
        positive, negative = sides(cell.generators)
        crossing = positive & negative
        first_crossing = first_of(crossing) if crossing else n
        if first_crossing < next_step:
            raise InternalError("a linear program missed a hyperplane that crosses a cell")
        step = first_crossing if accelerated else next_step
        waiting[step].append((cell, witness))

    origin = (0,) * space.dim
    schedule(solver.polygon([]), origin, 0)
    for k in range(n):
        work.report("listing cells", k, n)
        for cell, witness in waiting.pop(k, []):
            work.check_time()

            # Find the sides of hyperplane k that the cell reaches. The witness proves one, unless
            # it lies on the hyperplane. Any other side takes a linear program.
            known_side = solver.side(k, witness)
            halves = []
            for side in (-1, 1):
                half = [*cell.half_spaces, (k, side)]
                if side == known_side:
                    halves.append((half, witness))
                    continue
                n_programs += 1
                inside = solver.witness(half)
                if inside is not None:
                    halves.append((half, inside))

            # A cell that reaches both sides is divided. One that reaches one side stays as it is.
            for half, inside in halves:
                part = solver.polygon(half) if len(halves) == 2 else cell
                schedule(part, inside, k + 1)
    return [cell for cell, _ in waiting[n]], n_programs


def _check_cost(space: Flat, accelerated: bool) -> None:
    """Refuse an enumeration that would solve too many linear programs, or exhaust the memory."""
    cells, n = sum(space.flat_bounds), len(space.rows)

    # AIE solves about one program for each cell. IE solves one for each cell at each step, and the
    # cells of all steps together are about n / (d + 1) times the final ones.
    programs = cells if accelerated else cells * max(1, n // (space.dim + 1))
    if programs > MAX_PROGRAMS:
        raise TooLargeError(
            f"up to {cells:,} cells need about {programs:,} linear programs, and the limit is "
            f"{MAX_PROGRAMS:,}; {_REMEDY}"
        )

    # Each cell brings about 2^d faces, counted here as at most 8, with two masks of n bits each.
    size = cells * (2 ** min(space.dim, 3) * (_BYTES_A_FACE + n // 4) + 2 * n)
    work.require_memory(size, f"a list of up to {cells:,} cells", _REMEDY)
