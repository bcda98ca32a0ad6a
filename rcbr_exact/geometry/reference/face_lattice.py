"""The whole face lattice, from the vertices and rays that pycddlib gives for each cell."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import networkx
import numpy as np

from ... import work
from ...errors import InternalError
from ...exact.arrays import Flags, Indices, Signs
from ..flats import Flat
from ..lattice.masks import Name, mask, signs_of
from .incremental import Polygon, list_cells, sides


class _Level(NamedTuple):
    """The faces of one dimension: their sorted names, which are bounded, and what they bound."""

    names: list[Name]
    bounded: Flags
    #: A row (i, j) if face i bounds face j of one dimension more.
    incidences: Indices


def _facets(face: Polygon) -> Iterator[Polygon]:
    """The greatest proper parts of a face that lie on one wall and have a vertex.

    The arrangement is essential, so every face has a vertex, and is spanned by those generators
    of a cell that lie on some of its walls.
    """
    parts = {frozenset(g for g in face.generators if g.lies_on(h)) for h, _ in face.walls}
    parts.discard(frozenset(face.generators))
    for part in parts:
        if any(g.is_vertex for g in part) and not any(part < other for other in parts):
            yield Polygon(face.walls, list(part))


class ListedLattice:
    """The ``Lattice`` of an essential arrangement, by IE or AIE."""

    def __init__(self, space: Flat, accelerated: bool) -> None:
        self.space = space
        cells, self.n_programs = list_cells(space, accelerated)
        self.cells = dict(sorted((self._name(cell), cell) for cell in cells))

    def _name(self, face: Polygon) -> Name:
        positive, negative = sides(face.generators)
        return (1 << len(self.space.rows)) - 1 - positive - negative, positive

    def cell_signs(self) -> Signs:
        """The sign vectors of all cells, which need no other face."""
        return signs_of(list(self.cells), len(self.space.rows))

    def neighbours(self) -> networkx.Graph:
        """The cells by number, joined where their signs differ at just one hyperplane.

        A segment between two such cells crosses no other hyperplane, so they share a facet.
        """
        number = {positive: k for k, (_, positive) in enumerate(self.cells)}
        graph = networkx.empty_graph(len(number))
        for (_, positive), cell in self.cells.items():
            beyond = (positive | 1 << h for h, side in cell.walls if side < 0)
            graph.add_edges_from((number[positive], number[b]) for b in beyond if b in number)
        return graph

    @cached_property
    @work.showing()
    def _levels(self) -> list[_Level]:
        levels: list[_Level] = []
        faces, covers = self.cells, list[tuple[Name, int]]()
        while faces:
            number = {name: k for k, name in enumerate(sorted(faces))}
            bounded = np.array([all(g.is_vertex for g in faces[n].generators) for n in number])
            pairs = np.array(sorted((number[name], j) for name, j in covers), dtype=np.intp)
            # Facets join all the cells, so if any were lost, some facet would have only one side.
            if len(levels) == 1 and len(pairs) != 2 * len(number):
                raise InternalError("the linear programs missed a cell")
            levels.insert(0, _Level(list(number), bounded, pairs))
            below, covers = {}, []
            for name, j in number.items():
                if not j % 1000:
                    work.report("listing faces", j, len(number))
                for facet in _facets(faces[name]):
                    below[inner := self._name(facet)] = facet
                    covers.append((inner, j))
            faces = below
        return levels

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(len(level.names) for level in self._levels)

    def signs(self, dim: int, faces: Indices) -> Signs:
        return signs_of([self._levels[dim].names[k] for k in faces], len(self.space.rows))

    def incidences(self, dim: int) -> tuple[Indices, Indices]:
        lower, upper = self._levels[dim].incidences.T
        return lower, upper

    def bounded(self, dim: int) -> Flags:
        return self._levels[dim].bounded

    def find(self, signs: Signs, facet: int | None) -> tuple[int, int]:
        name = mask(signs == 0), mask(signs > 0)
        places = [(dim, bisect_left(level.names, name)) for dim, level in enumerate(self._levels)]
        return next((dim, k) for dim, k in places if self._levels[dim].names[k : k + 1] == [name])
