"""networkx graphs of a face lattice and of an intersection poset."""

from __future__ import annotations

from collections.abc import Callable

import networkx
import numpy as np

from ... import work
from ...exact.arrays import Indices
from ..flats import Flat
from .masks import unmask
from .poset import by_codimension

#: Gives the pairs of a face of some dimension and a face that it bounds, with shape (pairs, 2).
Incidences = Callable[[int], Indices]

_BYTES_AN_EDGE = 600
_REMEDY = "Arrangement.incidences(dim) gives the same pairs as an array"


def adjacency(counts: tuple[int, ...], incidences: Incidences) -> networkx.Graph:
    """Cells, joined where they share a facet."""
    if len(counts) == 1:  # a space of dimension 0 is one cell
        return networkx.empty_graph(1)
    work.require_memory(counts[-2] * _BYTES_AN_EDGE, f"a graph of {counts[-2]:,} edges", _REMEDY)
    pairs = incidences(len(counts) - 2)
    # Each facet bounds exactly two cells.
    sides = pairs[np.argsort(pairs[:, 0], kind="stable"), 1].reshape(-1, 2)
    graph = networkx.Graph()
    graph.add_nodes_from(range(counts[-1]))
    graph.add_edges_from((a, b, {"facet": k}) for k, (a, b) in enumerate(sides.tolist()))
    return graph


def hasse_diagram(counts: tuple[int, ...], incidences: Incidences) -> networkx.DiGraph:
    """All faces, with an arrow from each to the faces one dimension up that it bounds."""
    arrows = sum(2 * codim * count for codim, count in enumerate(reversed(counts)))
    work.require_memory(arrows * _BYTES_AN_EDGE, f"a graph of about {arrows:,} edges", _REMEDY)
    graph = networkx.DiGraph()
    for dim, count in enumerate(counts):
        graph.add_nodes_from(((dim, k) for k in range(count)), dim=dim)
    for dim in range(len(counts) - 1):
        graph.add_edges_from(((dim, a), (dim + 1, b)) for a, b in incidences(dim).tolist())
    return graph


@work.showing()
def intersection_poset(space: Flat, dimension: int) -> networkx.DiGraph:
    """The flats, each named by the inputs that contain it, with arrows to the largest inside it."""
    graph = networkx.DiGraph()
    above: dict[int, tuple[int, ...]] = {}
    for codim, entries in enumerate(by_codimension(space)):
        names = {}
        for zero, entry in entries.items():
            inputs = np.flatnonzero(unmask([zero], len(space.rows))[0, space.index])
            name = tuple(inputs.tolist())
            names[zero] = name
            graph.add_node(name, mobius=entry.mobius, dim=dimension - codim, codim=codim)
            graph.add_edges_from((above[parent], name) for parent in entry.parents)
        above = names
    return graph
