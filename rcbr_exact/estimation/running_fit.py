"""A fit that is under way: the steps that the routes share, and what is kept in case of a stop.

``sources.py`` defines a cell's *component*. The *reduced matrix* has those of the maximal cells.
"""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

import numpy as np

from .. import work
from ..exact.arrays import Doubles
from ..mixture.components import Components, Listed
from ..mixture.proof import Proof
from ..mixture.working_set import State, one_thread, rounds, shares
from .cells import Cell
from .events import Events
from .optimum import Optimum
from .options import Solver
from .sources import source_of
from .stopping import stopped

if TYPE_CHECKING:
    from .second_route import EnumeratedCells

#: The bytes that cvxpy takes for each entry of the matrix.
CVXPY_BYTES = 250


class RunningFit:
    """What a route has found so far. If the route is cut short, ``stop`` makes a result of it.

    Attributes:
        events: The events that are being fitted.
        source: Where their components come from.
        best: The best components and masses so far, in floating point, if there are any.
        enumerated: Every cell, once the second route has listed them.
    """

    def __init__(self, events: Events, start: State | None = None) -> None:
        self.events = events
        self.source = source_of(events)
        self.best = start
        self.enumerated: EnumeratedCells | None = None

    def by_cvxpy(self, matrix: Listed, solver: Solver) -> State | None:
        """The masses that cvxpy finds on the whole reduced matrix, or None if it finds none."""
        work.require_memory(
            cvxpy_bytes(matrix),
            "cvxpy on the whole reduced matrix",
            "use solver='auto' (--solver auto)",
        )
        from ..mixture.conic import conic_start

        is_dual = solver == "cvxpy-dual"
        return conic_start(matrix.components, self.events.weights, is_dual, self.events.entries)

    def improve(self, components: Components, start: State | None = None) -> State:
        """Column generation in floating point, until no component seems to be worth adding."""
        self.source.in_use = components
        for state in rounds(self.events.weights, components, start or self.best):
            self.best = state
        return state

    def optimum(self, proof: Proof) -> Optimum:
        """The result of a route that has ended: the cells of its proof, and the certificate."""
        cells, dimension = self.source.cells_of(proof)
        return Optimum.of(
            self.events,
            cells,
            proof.gap,
            proof.enclosure,
            proof.radius,
            settled=proof.settled,
            dimension=dimension,
            listing=self.enumerated,
        )

    def stop(self, seconds: float) -> Optimum:
        """The best distribution so far, with a gap whose proof takes about ``seconds``."""
        deadline = time.monotonic() + seconds
        with one_thread():
            if self.best is None:
                cells, masses = self._first_distribution()
            else:
                components, masses = self.best
                cells = self.source.cells_for(components)
            left = deadline - time.monotonic()
            return stopped(self.events, self.source.in_use, cells, masses, left, self.enumerated)

    def _first_distribution(self) -> tuple[list[Cell], Doubles]:
        """Cells that make every event possible, with masses in proportion to what they explain."""
        events, cells = self.events, self.source.first_cells()
        components = np.array([cell._component for cell in cells])
        explained = events.entries.scaled(components) @ shares(events.weights)
        return cells, explained / explained.sum()


def cvxpy_bytes(matrix: Listed) -> int:
    """The memory that cvxpy needs for a reduced matrix."""
    return CVXPY_BYTES * matrix.components.size
