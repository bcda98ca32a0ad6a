"""The adjacency graph and the faces of a list of cells, for the second route."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import networkx

from ...exact.elimination import echelon
from ..flats import Row
from .incremental import SignVector, generators, side_of


def adjacency(cells: Sequence[SignVector]) -> networkx.Graph:
    """The graph on cells of distinct hyperplanes, with an edge for each shared facet.

    Two cells share a facet just if their signs differ at one hyperplane, which is the edge's
    ``wall``: a segment between them then crosses no other.
    """
    graph = networkx.Graph()
    graph.add_nodes_from(cells)
    for cell in cells:
        for wall, side in enumerate(cell):
            if side < 0 and (other := (*cell[:wall], 1, *cell[wall + 1 :])) in graph:
                graph.add_edge(cell, other, wall=wall)
    return graph


def count_faces(dim: int, rows: Sequence[Row], graph: networkx.Graph) -> tuple[int, ...]:
    """The number of faces of each dimension, from the vertices and rays of each cell.

    A face of a cell is spanned by a vertex and any other generators. It lies on the hyperplanes
    that hold them all, and on the cell's side of the rest, and those signs identify it.
    """
    faces: set[tuple[frozenset[int], SignVector]] = set()
    for cell in graph:
        walls = [wall for _, _, wall in graph.edges(cell, data="wall")]
        shape = generators(dim, [(rows[wall], cell[wall]) for wall in walls])
        holding = [frozenset(h for h, row in enumerate(rows) if not side_of(row, g)) for g in shape]
        spanned = {zero for zero, generator in zip(holding, shape, strict=True) if generator[-1]}
        for zero in holding:
            spanned |= {zero & other for other in spanned}
        faces |= {(z, tuple(s for h, s in enumerate(cell) if h not in z)) for z in spanned}
    counts = [0] * (dim + 1)
    for zero, count in Counter(zero for zero, _ in faces).items():
        counts[dim - len(echelon([rows[h][:-1] for h in zero])[0])] += count
    return tuple(counts)
