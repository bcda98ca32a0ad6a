"""networkx graphs of a face lattice."""

from __future__ import annotations

from collections.abc import Callable

import networkx
import numpy as np

from .. import work
from ..rational import Array

_BYTES_AN_EDGE = 600
_REMEDY = "Arrangement.incidences(dim) gives the same pairs as an array"


def adjacency(counts: tuple[int, ...], incidences: Callable[[int], Array]) -> networkx.Graph:
    """Cells, joined where they share a facet."""
    work.require_memory(counts[-2] * _BYTES_AN_EDGE, f"a graph of {counts[-2]:,} edges", _REMEDY)
    pairs = incidences(len(counts) - 2)
    sides = pairs[np.argsort(pairs[:, 0], kind="stable"), 1].reshape(-1, 2)
    graph = networkx.Graph()
    graph.add_nodes_from(range(counts[-1]))
    graph.add_edges_from((a, b, {"facet": k}) for k, (a, b) in enumerate(sides.tolist()))
    return graph


def hasse_diagram(counts: tuple[int, ...], incidences: Callable[[int], Array]) -> networkx.DiGraph:
    """All faces, with an arrow from each to the faces one dimension up that it bounds."""
    arrows = sum(2 * codim * count for codim, count in enumerate(reversed(counts)))
    work.require_memory(arrows * _BYTES_AN_EDGE, f"a graph of about {arrows:,} edges", _REMEDY)
    graph = networkx.DiGraph()
    for dim, count in enumerate(counts):
        graph.add_nodes_from(((dim, k) for k in range(count)), dim=dim)
    for dim in range(len(counts) - 1):
        graph.add_edges_from(((dim, a), (dim + 1, b)) for a, b in incidences(dim).tolist())
    return graph
