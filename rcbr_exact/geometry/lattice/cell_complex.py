"""What an arrangement and its faces share: the exact hyperplanes, their counts and the lattice."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import pickles, work
from ...errors import InternalError
from ...exact.arrays import Indices, Signs
from ..filters import ExactSides, Sides
from ..flats import Flat, integer_row
from ..polyhedra import a_facet
from . import counting
from .lattices import Lattice, LineLattice, RecursiveLattice
from .planar import PlanarLattice

if TYPE_CHECKING:
    from ..reference.face_lattice import ListedLattice

#: If the bound on the number of cells is above this, they are counted before a lattice is built.
_COUNT_FIRST = 10_000


@pickles.as_plain_data
class Subdivision:
    """The faces into which some hyperplanes cut space.

    A face's *essential dimension* is its dimension in the essential arrangement, which is its own
    dimension less ``lineality``.

    Attributes:
        rows: The rationals (normal, offset) of each hyperplane, in input order.
        space: The essential arrangement, whose inputs are ``rows``.
        listed: The lattice that IE or AIE found, or None. Every face is then taken from it.
    """

    listed: ListedLattice | None = None

    def __init__(self, dimension: int, rows: list[tuple[Any, ...]]) -> None:
        self.dimension, self.rows = dimension, rows
        self.space = Flat.of(dimension, map(integer_row, rows)).essential
        self.lineality = dimension - self.space.dim

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Release 0.2.0 kept only the cells. Listing them again numbers the faces as it did.
        if vars(self).pop("enumerated", None) is not None:
            self.list_cells(accelerated=True)

    @work.showing()
    def list_cells(self, accelerated: bool, known: ListedLattice | None = None) -> ListedLattice:
        """Take every face from IE or AIE. A lattice of just these hyperplanes is used again."""
        from ..reference.face_lattice import ListedLattice

        if not known or known.space.rows != self.space.rows:
            known = ListedLattice(self.space, accelerated)
        self.listed = known
        return known

    @cached_property
    def sides(self) -> Sides:
        """The test of sides. The second route uses no float, and so no filter."""
        rows = [integer_row(row) for row in self.rows]
        if self.listed:
            return ExactSides(rows, self.dimension)
        return Sides(rows, self.dimension)

    @cached_property
    @work.showing()
    def whitney_numbers(self) -> tuple[int, ...]:
        """The Whitney numbers of the essential arrangement."""
        numbers = counting.whitney_numbers(self.space)
        if self.listed and self.n_cells != sum(numbers):
            raise InternalError(
                f"the linear programs found {self.n_cells:,} cells, but deletion and "
                f"restriction count {sum(numbers):,}"
            )
        return numbers

    @property
    def n_cells(self) -> int:
        return len(self.listed.cells) if self.listed else sum(self.whitney_numbers)

    @cached_property
    @work.showing()
    def counts(self) -> tuple[int, ...]:
        """The number of faces of each essential dimension."""
        if "lattice" in vars(self) or self.listed:
            return self.lattice.counts
        return counting.f_vector(self.space)

    @cached_property
    @work.showing()
    def lattice(self) -> Lattice:
        space = self.space
        if self.listed:
            return self.listed
        if space.dim == 1:
            return LineLattice(space)
        if space.dim == 2:
            return PlanarLattice(space)
        large = sum(space.flat_bounds) > _COUNT_FIRST
        return RecursiveLattice(space, self.n_cells if large else None)

    def signs(self, essential_dim: int, faces: Indices) -> Signs:
        """The sign vectors of some faces of one essential dimension, with shape (faces, rows)."""
        return self.space.lift(self.lattice.signs(essential_dim, faces))

    def locate(self, point: Sequence[Any]) -> tuple[int, int, Signs]:
        """The essential dimension, number and signs of the face that holds an exact point."""
        signs = self.sides.signs([integer_row((*point, 1))])[:, 0]
        on_distinct = np.empty(len(self.space.rows), dtype=np.int8)
        on_distinct[self.space.index] = signs * self.space.sign
        facet = None
        if isinstance(self.lattice, PlanarLattice) and signs.all():
            facet = int(self.space.index[a_facet(self.sides, signs)])
        return *self.lattice.find(on_distinct, facet), signs
