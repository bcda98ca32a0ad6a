"""What can be said of all the cells of a sample.

A fit needs none of it, so each part is computed when it is first asked for. If the second route
listed every cell, the answers are read from its list, and otherwise they come from a sweep.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from .. import work
from ..data import Sample, kind_of, tools
from ..exact.arrays import Flags
from ..geometry.lattice import counting
from ..geometry.lattice.arrangement import Algorithm, Arrangement, exact_arrangement
from ..geometry.lattice.degeneracy import Degeneracies, Groups
from ..geometry.search.maximal import maximal_cells
from ..geometry.sizes import check_size
from ..mixture.entries import Grades
from .cells import Cell, cell_of, cell_with
from .events import Events
from .half_spaces import HalfSpaces
from .maximal import maximal_components, maximal_signs, uncontained, within_walls
from .optimum import Optimum
from .score import MaximumScore, best_cells, in_users_weights

#: Counting is quick if there are at most this many cells, and this many lines in all planes.
QUICK_CELLS = 5_000_000
QUICK_PLANE_LINES = 100_000


class SampleDegeneracies(Degeneracies):
    """The rows of a sample that are not in general position. Rows of weight 0 are left out."""

    def __init__(self, halves: HalfSpaces) -> None:
        super().__init__(halves.space, halves.half_of_row)
        self._disputed = np.flatnonzero(halves.space.row_sides(halves.marked).all(axis=0))

    @cached_property
    def conflicting(self) -> Groups:
        """The rows on each hyperplane whose rows ask for both sides of it."""
        return self._rows(self._disputed[:, None])


class Census:
    """The counts, the maximal cells and the maximum score of the events of an optimum."""

    def __init__(self, sample: Sample, optimum: Optimum) -> None:
        self._sample, self._optimum = sample, optimum
        self._events: Events = optimum.events
        self._listing = optimum.listing

    def restore(self, f_vector: Sequence[int] | None, maximal: int | None) -> None:
        """Take the counts in a file, so that a loaded fit reports what the saved fit did."""
        self.is_reported = bool(f_vector) and maximal is not None
        if f_vector and maximal is not None:
            self.f_vector, self.n_maximal_cells = tuple(f_vector), maximal

    @cached_property
    def halves(self) -> HalfSpaces:
        """The half-spaces of all rows of positive weight, with no wall."""
        events = self._events
        if events.is_single:
            return events
        y, rows = self._sample.y, kind_of(self._sample).rows
        return HalfSpaces(y, events.z, events.v, rows, closed=y, intercept=events.intercept)

    @cached_property
    def is_reported(self) -> bool:
        """Whether reports include the counts unasked: if they are quick, or came from a file."""
        if not self._events.is_single:
            return False
        space = self._events.space
        if space.dim < 2:
            return True
        n_planes = space.flat_bounds[-3]
        has_few_cells = sum(space.flat_bounds) <= QUICK_CELLS
        return has_few_cells and n_planes * len(space.rows) <= QUICK_PLANE_LINES

    @cached_property
    def arrangement(self) -> Arrangement:
        """The rows' hyperplanes, by the fit's own route. With no intercept, z = 0 gives none."""
        halves, listing = self.halves, self._listing
        columns = [x.exact()[halves.rows] for x in (*halves.z, halves.v)]
        if halves.intercept:
            columns.insert(0, np.full(len(halves.rows), mpq(1)))
        rows = [row for row in zip(*columns, strict=True) if any(row[:-1])]
        if not listing:
            return exact_arrangement(halves.dim, rows, "sweep")
        algorithm: Algorithm = "aie" if listing.accelerated else "ie"
        return exact_arrangement(halves.dim, rows, algorithm, listed=listing.lattice)

    @cached_property
    def degeneracies(self) -> SampleDegeneracies:
        return SampleDegeneracies(self.halves)

    @cached_property
    @work.showing()
    def f_vector(self) -> tuple[int, ...]:
        if self._listing:
            return self.arrangement.f_vector
        space = self.halves.space
        # If the normals do not span the space, there are no faces of the lowest dimensions.
        return (0,) * (self._events.dim - space.dim) + counting.f_vector(space)

    @cached_property
    @work.showing()
    def n_maximal_cells(self) -> int:
        if self._events.is_graded:
            return len(self._maximal_signs)
        if self._listing or not self._events.is_single:
            return len(self.maximal_components)
        check_size(self._events.space)
        return maximal_cells(self._events.space, self._events.marked).count

    @cached_property
    @work.showing()
    def _maximal_signs(self) -> Flags:
        """The maximal cells under an error rate, where a component does not tell its cell."""
        events, listing = self._events, self._listing
        signs = within_walls(events, listing.signs if listing else maximal_signs(events))
        cases = events.observations.cases
        return signs[uncontained(cases.right(events.held(signs)))] if cases else signs

    @cached_property
    @work.showing()
    def maximal_components(self) -> Grades:
        """The component of each maximal cell, with shape (cells, observations)."""
        events, listing = self._events, self._listing
        if events.is_graded:
            work.require_memory(
                4 * len(self._maximal_signs) * len(events.observations.asks),
                f"a matrix of {len(events):,} people and {self.n_maximal_cells:,} maximal cells",
                "use fewer rows",
            )
            return events.component(self._maximal_signs)
        return listing.maximal_components if listing else maximal_components(events)

    @cached_property
    def maximal_cells(self) -> tuple[Cell, ...]:
        events = self._events
        if events.is_graded:
            return self._optimum.own(cell_with(events, signs) for signs in self._maximal_signs)
        return self._optimum.own(cell_of(events, row) for row in self.maximal_components)

    @cached_property
    @work.showing()
    def maximum_score(self) -> MaximumScore:
        tools.require(tools.MAXIMUM_SCORE, self._sample)
        score, cells = self._listing.best_cells() if self._listing else best_cells(self._events)
        return in_users_weights(self._events, score, self._optimum.own(cells))
