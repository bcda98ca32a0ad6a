"""The second route, ``algorithm="ie"`` or ``"aie"``: every cell is listed, and then read off.

pycddlib finds the cells, networkx holds their adjacency, cvxpy takes the reduced matrix, and the
polygons give the bounds. It is slow, but it has no float filter and shares no enumeration with the
sweep or the boxes, so it checks them.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..exact.arrays import Flags
from ..geometry.reference.incremental import SignVector, check_programs, list_cells
from ..geometry.reference.neighbours import adjacency, count_faces
from .cells import Cell, cell_of
from .events import Events
from .half_spaces import hyperplanes


class Listing:
    """All cells of the events' arrangement, as the nodes of their adjacency graph.

    The nodes are in canonical order, since they are sorted and the hyperplanes follow the events.
    """

    def __init__(self, events: Events, accelerated: bool) -> None:
        check_programs(events.space, accelerated)
        self.events = events
        self.rows = hyperplanes(events.z, events.v, events.member[events.first_of_line])
        self.graph = adjacency(list_cells(events.dim, self.rows, accelerated)[0])

    def component(self, cell: SignVector) -> Flags:
        """Whether a cell satisfies each event."""
        return self.events.component(np.array(cell)[self.events.line] > 0)

    @cached_property
    def maximal_components(self) -> Flags:
        """The components of the maximal cells, with shape (cells, events).

        A cell that is not maximal has a facet on a hyperplane none of whose events it satisfies,
        and the neighbour there satisfies all that it does. So only neighbours need be compared.
        """
        held = {cell: self.component(cell) for cell in self.graph}
        return np.array(
            [
                own
                for cell, own in held.items()
                if not any(held[other][own].all() for other in self.graph[cell])
            ]
        )

    def f_vector(self) -> tuple[int, ...]:
        """The number of faces of each dimension."""
        return count_faces(self.events.dim, self.rows, self.graph)

    def best_cells(self) -> tuple[int, list[Cell]]:
        """The maximum score in the events' weights, and its cells. They are maximal."""
        events = self.events
        scores = [int(events.weights[own].sum()) for own in self.maximal_components]
        best = self.maximal_components[np.array(scores, dtype=object) == max(scores)]
        return max(scores), [cell_of(events, own) for own in best]
