"""The whole face lattice, from the vertices and rays that pycddlib gives for each cell.

A face is held as its generators, and is named by the hyperplanes that are zero and positive on it.
Every face but a cell is a facet of a face of one dimension more. So taking the facets of the cells,
then the facets of those, and so on down to the vertices, finds every face and every incidence.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import networkx
import numpy as np

from ... import pickles, work
from ...errors import InternalError
from ...exact.arrays import Flags, Indices, Signs
from ..flats import Flat
from ..lattice.masks import Name, all_of, including, mask, signs_of
from .incremental import Polygon, list_cells, sides


class _Level(NamedTuple):
    """The faces of one dimension: their sorted names, which are bounded, and what they bound."""

    names: list[Name]
    bounded: Flags
    #: A row (i, j) if face i bounds face j of one dimension more.
    incidences: Indices


def _facets(face: Polygon) -> Iterator[Polygon]:
    """The facets of a face, which are its maximal proper faces.

    The arrangement is essential, so every face has a vertex, and is spanned by those generators
    of a cell that lie on some of the cell's bounding hyperplanes.
    """
    # Each bounding hyperplane picks out the generators that lie on it.
    parts = set()
    for hyperplane, _ in face.half_spaces:
        parts.add(frozenset(g for g in face.generators if g.lies_on(hyperplane)))
    parts.discard(frozenset(face.generators))

    # Rays alone span no face, and a part inside another one has too low a dimension.
    for part in parts:
        has_vertex = any(generator.is_vertex for generator in part)
        if has_vertex and not any(part < other for other in parts):
            yield Polygon(face.half_spaces, list(part))


def _is_bounded(face: Polygon) -> bool:
    return all(generator.is_vertex for generator in face.generators)


@pickles.as_plain_data
class ListedLattice:
    """The ``Lattice`` of an essential arrangement, by IE or AIE.

    The cells are listed at once, and the other faces when they are first asked for. The faces of
    each dimension are numbered in the order of their names.

    Attributes:
        cells: Each cell under its name, in that order.
        n_programs: The number of linear programs that listing the cells took.
    """

    def __init__(self, space: Flat, accelerated: bool) -> None:
        self.space = space
        cells, self.n_programs = list_cells(space, accelerated)
        self.cells = dict(sorted((self._name(cell), cell) for cell in cells))

    def _name(self, face: Polygon) -> Name:
        # No hyperplane crosses a face, so each is positive, negative or zero all over it.
        positive, negative = sides(face.generators)
        zero = all_of(len(self.space.rows)) - positive - negative
        return zero, positive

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
            # Each pair is found once, from the cell on the negative side.
            for hyperplane, side in cell.half_spaces:
                beyond = including(positive, hyperplane)
                if side < 0 and beyond in number:
                    graph.add_edge(number[positive], number[beyond])
        return graph

    @cached_property
    @work.showing()
    def _levels(self) -> list[_Level]:
        """The faces of each dimension from 0 up. They are found from the cells down."""
        by_dimension: list[_Level] = []
        faces = self.cells
        # A pair (name, j) says that the named face is a facet of face j of one dimension more.
        facet_of: list[tuple[Name, int]] = []
        while faces:
            # Number the faces of this dimension, and record what they bound.
            names = sorted(faces)
            number = {name: k for k, name in enumerate(names)}
            bounded = np.array([_is_bounded(faces[name]) for name in names])
            pairs = np.array(sorted((number[name], j) for name, j in facet_of), dtype=np.intp)

            # Every facet lies between two cells, and any cell can be reached from any other through
            # facets. So if a cell were missing, some facet would bound only one listed cell.
            are_facets_of_cells = len(by_dimension) == 1
            if are_facets_of_cells and len(pairs) != 2 * len(names):
                raise InternalError("the linear programs missed a cell")
            by_dimension.insert(0, _Level(names, bounded, pairs))

            # Their facets are the faces of the next dimension down. A vertex has none.
            below = {}
            facet_of = []
            for j, name in enumerate(names):
                if j % 1000 == 0:
                    work.report("listing faces", j, len(names))
                for facet in _facets(faces[name]):
                    facet_name = self._name(facet)
                    below[facet_name] = facet
                    facet_of.append((facet_name, j))
            faces = below
        return by_dimension

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(len(faces.names) for faces in self._levels)

    def signs(self, dim: int, faces: Indices) -> Signs:
        return signs_of([self._levels[dim].names[k] for k in faces], len(self.space.rows))

    def incidences(self, dim: int) -> tuple[Indices, Indices]:
        lower, upper = self._levels[dim].incidences.T
        return lower, upper

    def bounded(self, dim: int) -> Flags:
        return self._levels[dim].bounded

    def find(self, signs: Signs, facet: int | None) -> tuple[int, int]:
        """The dimension and the number of the face with these signs."""
        name = mask(signs == 0), mask(signs > 0)
        for dim, faces in enumerate(self._levels):
            k = bisect_left(faces.names, name)
            if k < len(faces.names) and faces.names[k] == name:
                return dim, k
        raise InternalError("no listed face has the signs of a point")
