"""Face lattices on a line and in any dimension, and what every lattice offers."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property
from typing import Protocol

import numpy as np

from ... import work
from ...exact.arrays import Flags, Indices, Signs
from ..flats import Flat
from .masks import Name, mask, signs_of

#: What a refusal to build a lattice advises.
NO_LATTICE = "n_cells (--counts) needs no lattice; otherwise use fewer distinct hyperplanes"
#: A face takes about this many bytes in a dictionary, apart from its two masks.
_BYTES_A_FACE = 150


class Lattice(Protocol):
    """The faces of an essential arrangement, numbered within each dimension.

    Sign vectors refer to the flat's distinct rows. ``PlanarLattice`` describes the methods.
    """

    @property
    def counts(self) -> tuple[int, ...]: ...

    def signs(self, dim: int, faces: Indices) -> Signs: ...

    def incidences(self, dim: int) -> tuple[Indices, Indices]: ...

    def bounded(self, dim: int) -> Flags: ...

    def find(self, signs: Signs, facet: int | None) -> tuple[int, int]: ...


class LineLattice:
    """Points on a line and the intervals between them, from left to right."""

    def __init__(self, line: Flat) -> None:
        self._points = np.arange(len(line.rows))
        self.counts = (len(line.rows), len(line.rows) + 1)

    def signs(self, dim: int, faces: Indices) -> Signs:
        # Point k lies at 2k, and interval k at 2k - 1.
        return np.sign(2 * (faces[:, None] - self._points) - dim).astype(np.int8)

    def incidences(self, dim: int) -> tuple[Indices, Indices]:
        return np.tile(self._points, 2), np.append(self._points, self._points + 1)

    def bounded(self, dim: int) -> Flags:
        result = np.ones(self.counts[dim], dtype=bool)
        if dim == 1:
            result[[0, -1]] = False
        return result

    def find(self, signs: Signs, facet: int | None) -> tuple[int, int]:
        dim = 1 if signs.all() else 0
        return dim, int((signs > 0).sum())


def row_masks(flat: Flat) -> list[list[int]]:
    """For each row of a flat, the inputs that are positive on its (negative, positive) side."""
    sides = [[0, 0] for _ in flat.rows]
    for h, (row, sign) in enumerate(zip(flat.index.tolist(), flat.sign.tolist(), strict=True)):
        if row >= 0:
            side = 1 if sign > 0 else 0
            sides[row][side] |= 1 << h
    return sides


class RecursiveLattice:
    """Faces in any dimension, by restriction to each hyperplane, down to lines.

    Every face is a cell of the arrangement cut in some flat, and every cell of a flat lies to one
    side of a cell of a smaller flat. A flat is the intersection of all the hyperplanes that contain
    it, so their mask names it, by whichever chain of restrictions it was reached. A face is named
    by that mask and the mask of hyperplanes that are positive on it, which make its sign vector.
    """

    def __init__(self, space: Flat, n_cells: int | None = None) -> None:
        """``n_cells``, if it is known, makes the estimate of the memory closer."""
        self._n, self._dim = len(space.rows), space.dim
        cells = n_cells or sum(space.flat_bounds)
        # As in a grid of cubes, there are about 2^dim faces for each cell.
        work.require_memory(
            cells * 2**space.dim * (_BYTES_A_FACE + self._n // 4),
            f"the face lattice, with up to {cells:,} cells,",
            NO_LATTICE,
        )
        #: For each flat, its cells and whether each is bounded.
        self._cells: dict[int, dict[int, bool]] = {}
        #: For each dimension and flat, the ``row_masks`` of its hyperplanes.
        self._cuts: list[dict[int, list[list[int]]]] = [{} for _ in range(self._dim + 1)]
        self._lists: dict[int, list[Name]] = {}
        self._visit(space.head(self._n), 0)

    def _visit(self, flat: Flat, zero: int) -> None:
        """Find the cells of a flat, and of all the flats in it that are not yet known.

        ``zero`` is the mask of the hyperplanes that contain the flat.
        """
        cuts = self._cuts[flat.dim][zero] = row_masks(flat)
        # The cell on the negative side of every row; all others have a facet on a positive side.
        cell = mask((flat.sign > 0) & (flat.index < 0)) | sum(below for below, _ in cuts)
        cells = self._cells[zero] = {cell: flat.dim == 0}
        for row, (below, above) in enumerate(cuts):
            if flat.dim == 1:
                # Passing a point changes the sign of just the hyperplanes through it.
                cell ^= below | above
                cells[cell] = row + 1 < len(cuts)
                continue
            if not zero:
                work.report("listing faces", row, len(cuts))

            # Each cell of the row's own flat is a facet of two cells, one on either side.
            inner = zero | below | above
            if inner not in self._cells:
                self._visit(flat.restrict(row), inner)
            for facet, bounded in self._cells[inner].items():
                for side in (facet | below, facet | above):
                    # Above one dimension, a cell with a vertex is bounded if all its facets are.
                    cells[side] = bounded and cells.get(side, True)

    def _covers(self, dim: int) -> Iterator[tuple[Name, Name]]:
        """Each face of dimension ``dim``, with each face that it bounds one dimension up."""
        for zero, cuts in self._cuts[dim + 1].items():
            intervals = iter(self._cells[zero])  # on a line, its cells from left to right
            for below, above in cuts:
                inner = zero | below | above
                # A vertex has the signs of the interval to its left, less those that vanish on it.
                facets = [next(intervals) & ~below] if dim == 0 else self._cells[inner]
                for facet in facets:
                    yield (inner, facet), (zero, facet | below)
                    yield (inner, facet), (zero, facet | above)

    def _names(self, dim: int) -> list[Name]:
        """The faces of one dimension, sorted."""
        if dim not in self._lists:
            if dim == 0 and self._dim:
                names = {vertex for vertex, _ in self._covers(0)}
            else:
                names = {(zero, cell) for zero in self._cuts[dim] for cell in self._cells[zero]}
            self._lists[dim] = sorted(names)
        return self._lists[dim]

    @cached_property
    def counts(self) -> tuple[int, ...]:
        higher = [sum(len(self._cells[zero]) for zero in cuts) for cuts in self._cuts[1:]]
        return with_vertices(higher)

    def signs(self, dim: int, faces: Indices) -> Signs:
        listed = self._names(dim)
        return signs_of([listed[face] for face in faces.tolist()], self._n)

    def incidences(self, dim: int) -> tuple[Indices, Indices]:
        lower = {name: k for k, name in enumerate(self._names(dim))}
        upper = {name: k for k, name in enumerate(self._names(dim + 1))}
        pairs = np.fromiter(((lower[a], upper[b]) for a, b in self._covers(dim)), (np.intp, 2))
        return pairs[:, 0], pairs[:, 1]

    def bounded(self, dim: int) -> Flags:
        return np.array([dim == 0 or self._cells[zero][cell] for zero, cell in self._names(dim)])

    def find(self, signs: Signs, facet: int | None) -> tuple[int, int]:
        name = mask(signs == 0), mask(signs > 0)
        # Vertices are the only flats that are not visited.
        dim = next((d for d, cuts in enumerate(self._cuts) if name[0] in cuts), 0)
        return dim, bisect_left(self._names(dim), name)


def with_vertices(higher: list[int]) -> tuple[int, ...]:
    """An f-vector from the counts above dimension 0, by Euler's relation.

    The faces cut R^d into open balls, so the alternating sum of their numbers is (-1)^d.
    """
    alternating = sum((-1) ** k * count for k, count in enumerate(higher, 1))
    return (-1) ** len(higher) - alternating, *higher
