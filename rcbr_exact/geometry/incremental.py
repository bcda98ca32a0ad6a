"""Incremental enumeration of cells with exact linear programs: the paper's IE and AIE."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .. import work
from ..errors import TooLargeError
from ..rational import Array
from . import cddlib
from .flats import Flat, Row
from .lattices import RecursiveLattice

#: The most linear programs that an enumeration may be expected to solve.
MAX_PROGRAMS = 2_000_000
Signs = tuple[int, ...]


def _witness(rows: list[Row], signs: Signs) -> cddlib.Vector | None:
    """A point with these strict signs, if any: the greatest margin, up to 1, must be positive."""
    dim = len(rows[0]) - 1
    program = [
        (-sign * row[-1], *(sign * a for a in row[:-1]), -1)
        for row, sign in zip(rows, signs, strict=False)
    ]
    *point, margin = cddlib.maximise([0] * dim + [1], [*program, (1, *[0] * dim, -1)])
    return tuple(point) if margin > 0 else None


def _crossed(space: Flat, k: int) -> Iterator[Signs]:
    """The cells of the first k hyperplanes that the next one crosses.

    They are the cells of the arrangement cut in it. In general position the paper reads them off
    its vertices; restriction finds them under any degeneracy, and with no linear program.
    """
    inside = space.head(k + 1).restrict(k).essential
    lattice = RecursiveLattice(inside)
    cells = inside.lift(lattice.signs(inside.dim, np.arange(lattice.counts[-1])))
    return map(tuple, cells[:, :k].tolist())


def enumerate_cells(space: Flat, accelerated: bool) -> tuple[Array, int]:
    """The sign vectors of all cells, and the number of linear programs solved to find them.

    Each hyperplane in turn splits some cells. A cell's known point settles one side. IE asks a
    linear program about the other side of every cell, AIE only of the cells that are crossed.
    """
    bound = sum(space.flat_bounds)
    programs = bound if accelerated else bound * max(1, len(space.rows) // (space.dim + 1))
    if programs > MAX_PROGRAMS:
        raise TooLargeError(
            f"up to {bound:,} cells need about {programs:,} linear programs, and the limit is "
            f"{MAX_PROGRAMS:,}; use algorithm='sweep'"
        )
    cells: dict[Signs, cddlib.Vector] = {(): (0,) * space.dim}
    solved = 0
    for k, row in enumerate(space.rows):
        work.report("solving linear programs", k, len(space.rows))
        candidates = set(_crossed(space, k)) if accelerated else cells
        grown = {}
        for signs, point in cells.items():
            value = sum(a * x for a, x in zip(row, point, strict=False)) - row[-1]
            for side in (-1, 1):
                if value * side > 0:
                    grown[*signs, side] = point
                elif signs in candidates:
                    solved += 1
                    if (found := _witness(space.rows, (*signs, side))) is not None:
                        grown[*signs, side] = found
        cells = grown
    return np.array(sorted(cells), dtype=np.int8).reshape(len(cells), len(space.rows)), solved
