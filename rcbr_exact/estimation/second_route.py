"""The second route, ``algorithm="ie"`` or ``"aie"``: every cell is listed, and then read off.

pycddlib finds the cells, networkx holds their adjacency, cvxpy takes the reduced matrix, and the
polygons give the bounds. It is slow, but it has no float filter and shares no enumeration with the
sweep or the boxes, so it checks them.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..exact.arrays import Flags
from ..geometry.reference.face_lattice import ListedLattice
from ..pickles import renamed
from .cells import Cell, cell_of
from .events import Events
from .maximal import reduced


class Listing:
    """All cells of the events' half-spaces."""

    def __init__(self, events: Events, accelerated: bool) -> None:
        self.events, self.accelerated = events, accelerated
        self.lattice = ListedLattice(events.space, accelerated)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "lattice" in state:
            vars(self).update(state)
        else:  # Up to release 0.2.0 a listing held only a graph.
            Listing.__init__(self, renamed(state, terms="events")["events"], accelerated=True)

    @cached_property
    def signs(self) -> Flags:
        """The signs of the cells inside the walls that no other passes in the half-spaces held.

        A cell that another passes has a facet on a hyperplane none of whose half-spaces hold it,
        and the neighbour there lies in all that it does. So only neighbours need be compared. To
        lie in more half-spaces never makes an answer wrong, so these cells suffice for any model.
        """
        events, graph = self.events, self.lattice.neighbours()
        positive = events.space.lift(self.lattice.cell_signs()) > 0
        held = events.held(positive)
        inside = np.flatnonzero(events.inside_walls(held)).tolist()
        return positive[[j for j in inside if not any(held[k, held[j]].all() for k in graph[j])]]

    @cached_property
    def maximal_components(self) -> Flags:
        """The reduced matrix, with shape (cells, observations), if no answer may be wrong."""
        return reduced(self.events, self.signs)

    def best_cells(self) -> tuple[int, list[Cell]]:
        """The maximum score in the events' weights, and its cells. They are maximal."""
        events = self.events
        scores = [int(events.weights[own].sum()) for own in self.maximal_components]
        best = self.maximal_components[np.array(scores, dtype=object) == max(scores)]
        return max(scores), [cell_of(events, own) for own in best]
