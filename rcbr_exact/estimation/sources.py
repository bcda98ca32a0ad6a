"""Where the components of a fit come from, and the way back from a component to its cells.

A *component* is a cell's column of the likelihood's matrix. Its entries are of one of two sorts.
They are *Boolean* if they say whether the cell satisfies each observation, and *graded* if they
count how many of its answers the cell gets wrong, as an error rate requires. The routes to the
optimum are the same for both, because all that differs is in the two classes here.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

from ..exact.arrays import Flags
from ..mixture.components import Components, Listed, canonical_key
from ..mixture.entries import Grades
from ..mixture.proof import Proof
from .cells import Cell, cell_of, cell_with
from .events import Events
from .maximal import reduced
from .pricing.additive import far_cells
from .pricing.routes import components_of
from .pricing.tallied import CellsMet
from .stopping import holding, own_cover, realised


class Source(ABC):
    """The components of some events. ``source_of`` gives the one that suits them."""

    def __init__(self, events: Events) -> None:
        self.events = events
        #: The components among which the fit is being improved, once that has begun.
        self.in_use: Components | None = None

    @abstractmethod
    def priced(self) -> Components:
        """The components of all cells, as a search by price that never lists them."""

    @abstractmethod
    def listed(self, maximal_signs: Flags) -> Listed:
        """The reduced matrix, from the signs of the cells that are maximal in half-spaces."""

    @abstractmethod
    def cells_of(self, proof: Proof) -> tuple[list[Cell], int | None]:
        """The cells of a proof with their masses, and the dimension of the set of maximisers."""

    @abstractmethod
    def cells_for(self, components: Grades) -> list[Cell]:
        """A cell for each component of a distribution that need not be a maximiser."""

    def first_cells(self) -> list[Cell]:
        """A few cells that between them make every event possible."""
        if self.in_use is None:
            self.in_use = self.priced()
        return self.cells_for(self.in_use.cover())


class BooleanSource(Source):
    """The source if no answer may be wrong. A maximal component then determines its cell."""

    def priced(self) -> Components:
        return components_of(self.events)

    def listed(self, maximal_signs: Flags) -> Listed:
        events = self.events
        matrix = reduced(events, maximal_signs)
        if events.is_single:  # Their canonical order is that of the cells' signs.
            return Listed(matrix, flip=~events.y)
        return Listed(matrix)

    def cells_of(self, proof: Proof) -> tuple[list[Cell], int | None]:
        pairs = list(zip(proof.components, proof.polytope.masses, strict=True))
        # The components with no mass are in the order in which the route met them. Sorting makes
        # the result the same on every route.
        if not self.events.is_single:
            pairs.sort(key=lambda pair: canonical_key(pair[0]))
        cells = [cell_of(self.events, component, mass) for component, mass in pairs]
        return cells, proof.dimension

    def cells_for(self, components: Grades) -> list[Cell]:
        return [holding(self.events, component) for component in components]

    def first_cells(self) -> list[Cell]:
        # Time has run out when these are asked for, so they are built with no search. The exception
        # is cells that lie along a line, where a search is only a running sum.
        events = self.events
        if events.is_single:
            return self.cells_for(far_cells(events.y))
        if events.on_line:
            return super().first_cells()
        return own_cover(events)


class GradedSource(Source):
    """The source under an error rate. Several cells can have one component, so cells are kept."""

    def __init__(self, events: Events) -> None:
        super().__init__(events)
        self._met = CellsMet(events)

    def priced(self) -> Components:
        return components_of(self.events, self._met)

    def listed(self, maximal_signs: Flags) -> Listed:
        return Listed(self._met.add(maximal_signs), entries=self.events.entries)

    def cells_of(self, proof: Proof) -> tuple[list[Cell], int | None]:
        pairs = list(zip(proof.components, proof.polytope.masses, strict=True))
        pairs.sort(key=lambda pair: canonical_key(pair[0]))

        # The proof's search met every cell whose price may be N, so ``_met`` has all the cells of
        # these components. Mass moves freely among those that share a component, and the first of
        # them is given it all.
        cells = []
        for component, mass in pairs:
            first, *others = self._met.having(component)
            cells.append(cell_with(self.events, first, mass))
            cells.extend(cell_with(self.events, signs) for signs in others)

        # Each further cell of a component adds a direction in which the mass can move.
        n_further = len(cells) - len(proof.components)
        if n_further == 0:
            return cells, proof.dimension
        if not proof.settled:
            return cells, None
        return cells, len(proof.polytope.free) + n_further

    def cells_for(self, components: Grades) -> list[Cell]:
        return [realised(self.events, self._met.having(own)[0]) for own in components]


def source_of(events: Events) -> Source:
    """The source that suits the entries of some events."""
    return GradedSource(events) if events.is_graded else BooleanSource(events)
