"""The second route, ``algorithm="ie"`` or ``"aie"``: every cell is listed, and then read off.

pycddlib finds the cells, networkx holds their adjacency, cvxpy takes the reduced matrix, and the
polygons give the bounds. It is slow, but it has no float filter and shares no enumeration with the
sweep or the boxes, so it checks them. ``examples/by_hand.py`` takes the same steps through the
public names.
"""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from gmpy2 import mpq

from .. import pickles, work
from ..exact.arrays import Flags
from ..geometry.reference.face_lattice import ListedLattice
from ..mixture.components import Listed
from ..mixture.maximise import maximise
from .cells import Cell, cell_of
from .events import Events
from .maximal import reduced
from .optimum import Optimum
from .options import Options, Solver
from .running_fit import RunningFit, cvxpy_bytes

if TYPE_CHECKING:
    import networkx


def second_route(fit: RunningFit, options: Options, gap: mpq) -> Optimum:
    """From the sample to the lattice, the graph, the reduced matrix, cvxpy and the polygons."""
    # 1. The lattice. Each row of the sample is a hyperplane, and pycddlib finds all their cells.
    cells = EnumeratedCells(fit.events, accelerated=options.algorithm == "aie")
    fit.enumerated = cells

    # 2. The graph. networkx joins the cells that share a facet. A cell is maximal if no neighbour
    # lies in all the half-spaces that it does, and only maximal cells need any mass.
    graph = cells.lattice.neighbours()
    cells.signs = cells.maximal_in(graph)

    # 3. The reduced matrix A has a row for each observation and a column for each maximal cell.
    matrix = fit.source.listed(cells.signs)

    # 4. cvxpy finds the masses p that maximise the weighted sum of log(Ap), in floating point.
    masses = None
    if _uses_cvxpy(options.solver, matrix):
        masses = fit.by_cvxpy(matrix, options.solver)

    # 5. The proof. The masses are polished and made rational, and every column of A is priced
    # exactly. If no price passes the total weight by more than the gap, no distribution's
    # log-likelihood passes theirs by more than the gap.
    masses = fit.improve(matrix, masses)
    proof = maximise(fit.events.weights, matrix, masses, gap)

    # 6. The polygons. Each column of the proof becomes its cell, whose vertices and rays pycddlib
    # finds when a bound first asks for them.
    return fit.optimum(proof)


def _uses_cvxpy(solver: Solver, matrix: Listed) -> bool:
    """Whether cvxpy was asked for, or the choice is ours and it has the memory that it needs."""
    if solver == "auto":
        return cvxpy_bytes(matrix) <= work.available_memory()
    return solver != "working-set"


@pickles.as_plain_data
class EnumeratedCells:
    """All cells of the events' half-spaces, by incremental enumeration (IE), or by AIE."""

    def __init__(self, events: Events, accelerated: bool) -> None:
        self.events = events
        self.accelerated = accelerated
        self.lattice = ListedLattice(events.space, accelerated)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "lattice" in state:
            vars(self).update(state)
        else:  # Up to release 0.2.0 only a graph was kept, so the cells are listed again.
            events = pickles.renamed(state, terms="events")["events"]
            EnumeratedCells.__init__(self, events, accelerated=True)

    def maximal_in(self, graph: networkx.Graph) -> Flags:
        """The signs of the maximal cells inside the walls, from the graph of neighbouring cells.

        Suppose that a cell D lies in all the half-spaces that hold a cell C. Some segment from C to
        D leaves C through a facet, into a neighbour. The hyperplane of that facet separates C from
        D, so it bounds no half-space that holds C. The neighbour differs from C only there, and so
        lies in all of C's half-spaces too. Hence only neighbours need be compared. To lie in more
        half-spaces never makes an answer wrong, so the maximal cells suffice for any model.
        """
        events = self.events
        positive = events.space.lift(self.lattice.cell_signs()) > 0
        held = events.held(positive)
        maximal = []
        for cell in np.flatnonzero(events.inside_walls(held)).tolist():
            if not any(held[neighbour, held[cell]].all() for neighbour in graph[cell]):
                maximal.append(cell)
        return positive[maximal]

    @cached_property
    def signs(self) -> Flags:
        """The signs of the maximal cells. The route sets them, unless it is stopped first."""
        return self.maximal_in(self.lattice.neighbours())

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


pickles.keep_names(__name__)
