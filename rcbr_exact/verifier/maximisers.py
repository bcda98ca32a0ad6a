"""The claims about the set of maximisers, which follow from the gap by linear algebra.

A cell's *vector* is its column of the matrix A, with one more 1 appended. With an error rate, each
row is first divided by its greatest entry on the support. A cell is *near* if the gap leaves it
possible that its price at the optimum is N, so only near cells can have mass.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from flint import fmpz_mat
from gmpy2 import mpq

from ..errors import TooLargeError
from . import fields
from .arithmetic import afford, cost, echelon, eigenvalues_exceed, integer_row, positive_somewhere
from .bitsets import flags, packed
from .cells import Cells, Strips
from .intervals import Intervals
from .people import People
from .verdict import require

AnyCells = Cells | Strips | Intervals | People

#: The claims that ``Maximisers.check`` decides.
CLAIMS = ("certificate.radius", "other_cells", "uniqueness", "certificate.settled")
_LOOSE = "the gap does not enclose the masses so closely"


def _gram(sets: Sequence[int]) -> list[list[int]]:
    """The inner products of vectors of zeros and ones. They have the vectors' linear relations."""
    words = 1 + max(sets).bit_length() // 32
    afford(len(sets) ** 2 * (500 + words), f"comparing {len(sets):,} cells")
    return [[(a & b).bit_count() for b in sets] for a in sets]


class Maximisers:
    """Checks the claims in ``CLAIMS``, once the gap is proven.

    Args:
        cells: The sample's cells.
        weights: The events' weights.
        masses: The cells with mass, and their masses.
        rho: No fitted probability is further than this from its optimal value. It is 0 if the gap
            is, and the near cells are then exactly the tight ones.
        radius: The file's radius.
    """

    def __init__(
        self, cells: AnyCells, weights: list[mpq], masses: dict[int, mpq], rho: mpq, radius: mpq
    ) -> None:
        self.cells = cells
        self.weights = weights
        self.masses = masses
        self.support = list(masses)
        self.rho = rho
        self.radius = radius
        #: The cells again if there is an error rate, so that entries are not just 0 and 1.
        self._with_errors = cells if isinstance(cells, People) and cells.has_errors else None
        self._bases: dict[tuple[int, ...], list[int]] = {}
        self._grams: dict[tuple[int, ...], tuple[list[list[int]], int]] = {}

    def _vectors(self, cells: list[int]) -> list[int]:
        """The cells' vectors as sets of bits. The extra 1, for the masses' sum, is bit 0."""
        return [self.cells.component(cell) << 1 | 1 for cell in cells]

    def _products(self, cells: list[int]) -> tuple[list[list[int]], int]:
        """The Gram matrix of the cells' vectors in whole numbers, and what stands for 1 in them."""
        if self._with_errors is None:
            return _gram(self._vectors(cells)), 1
        key = tuple(cells)
        if key not in self._grams:
            size = len(self.support)
            columns, one = self._with_errors.columns(self.support + cells, size)
            work = len(columns) * len(cells) ** 2 * cost(columns.max().bit_length()) // 20
            afford(work, f"comparing {len(cells):,} cells")
            matrix = fmpz_mat([*columns[:, size:].tolist(), [one] * len(cells)])
            gram = (matrix.transpose() * matrix).tolist()
            self._grams[key] = [list(map(int, row)) for row in gram], one
        return self._grams[key]

    def _is_triangular(self, cells: list[int]) -> bool:
        """Whether these are maximal cells on a line. Then some interval ends in each.

        Its probability is the mass up to that cell, less that up to an earlier one. So the q give
        all those sums in turn, the k-th with an error of at most k times that of one q.
        """
        return isinstance(self.cells, Intervals) and self.cells.are_maximal(cells)

    def _relations(self, cells: list[int]) -> dict[int, list[mpq]]:
        """The echelon form of the matrix that has the cells' vectors side by side."""
        size = len(self.weights) + 1
        if len(cells) <= size or self._with_errors:
            return echelon(self._products(cells)[0])

        # With more cells than rows, it is cheaper to pick independent rows and reduce those.
        vectors = self._vectors(cells)
        afford(size * len(cells) * 100, f"comparing {len(cells):,} cells")
        matrix = np.array([np.frombuffer(flags(x, size), dtype=np.uint8) for x in vectors]).T
        independent = list(echelon(_gram([packed(row) for row in matrix])))
        return echelon(matrix[independent].tolist())

    def basis(self, cells: list[int]) -> list[int]:
        """The first of some cells whose vectors are independent."""
        if isinstance(self.cells, Strips) or self._is_triangular(cells):
            return cells  # q gives the mass below each hyperplane, and so in each strip
        key = tuple(cells)
        if key not in self._bases:
            self._bases[key] = [cells[j] for j in self._relations(cells)]
        return self._bases[key]

    def encloses(self, basis: list[int]) -> bool:
        """Whether any q within ``rho`` of ours has coordinates within the radius of the masses.

        Such a q is at a distance of at most rho sqrt(m), and its coordinates move by at most that
        over the root of the least eigenvalue of the Gram matrix.
        """
        if not self.rho:
            return True
        if self.rho >= 1 or not self.radius:
            return False
        if self._is_triangular(basis):
            return bool(2 * len(basis) * self.rho <= self.radius)
        gram, one = self._products(basis)
        return eigenvalues_exceed(gram, len(self.weights) * (one * self.rho / self.radius) ** 2)

    def all_tight(self, others: list[int], in_field: bool) -> bool:
        """Whether each of ``others`` is proven to have price N where the support has.

        Events that agree on the support share their q, so a price is linear in the weight that a
        cell holds in each such set. An affine combination of the support's weights has price N.
        If that does not show it, a number field may, and is tried if ``in_field``.
        """
        if not self.rho or not others:
            return True

        # The matrix A, on the support and then on the other cells.
        m = len(self.weights)
        size = len(self.support)
        cells = self.support + others
        afford(200 * m * len(cells), "comparing the cells that may be tight")
        if self._with_errors:
            matrix = self._with_errors.columns(cells, size)[0]
        else:
            columns = (flags(self.cells.component(cell), m) for cell in cells)
            matrix = np.array([np.frombuffer(column, dtype=np.uint8) for column in columns]).T

        # Group the events that agree on the support, and sum the weight that each cell holds of
        # each group.
        sets: dict[tuple[int, ...], list[int]] = {}
        for i, row in enumerate(matrix[:, :size]):
            sets.setdefault(tuple(row.tolist()), []).append(i)
        weights = np.array(integer_row(self.weights), dtype=object)
        held = [(weights[events] @ matrix[events]).tolist() for events in sets.values()]

        # The others are affine combinations of the support just if they add nothing to the rank.
        spanned = fmpz_mat([[1] * len(cells), *held])
        if len(held) >= len(cells):
            spanned = spanned.transpose() * spanned  # It is smaller, and has the same rank.
        if spanned.rank() == size:
            return True

        # Otherwise find the optimal masses as algebraic numbers, and price the cells with those.
        totals = [weights[events].sum() for events in sets.values()]
        with suppress(TooLargeError):
            return in_field and fields.all_tight([*sets], totals, held, [*self.masses.values()])
        return False

    def polytope(self, others: list[int]) -> tuple[set[int], int]:
        """The cells with mass, and the dimension, of all masses with the support's optimal q."""
        cells = self.support + others
        size = len(self.support)
        if len(self.basis(cells)) == len(cells):
            return set(self.support), 0
        # The support's masses are positive, so they may move either way and bind nothing.
        table = {j: row for j, row in self._relations(cells).items() if j >= size}
        moved = positive_somewhere(table, range(size, len(cells)))
        carriers = self.support + [cells[j] for j in sorted(moved)]
        return set(carriers), len(carriers) - len(self.basis(carriers))

    def check_support(self) -> None:
        """Establish that the optimum over the support alone has positive masses.

        The radius is below every mass. So this fails only if the support's vectors are dependent,
        or if the gap allows their coordinates to move by more than the radius.
        """
        require(self.basis(self.support) == self.support, "support", "its cells are dependent")
        require(self.encloses(self.support), "certificate.radius", _LOOSE)

    def check(
        self, near: list[int], listed: list[int], settled: bool, stated: int | None
    ) -> dict[str, str | None]:
        """Establish which cells have mass in some maximiser, and the dimension of all maximisers.

        If every near cell is tight at the optimum over the support, that optimum is the global
        one, and the maximisers are a polytope that can be described exactly. The check fails if a
        cell that may have mass is not listed, if a settled file lists one that has none, or if
        the ``stated`` dimension is not the polytope's.

        Returns:
            What is proven of each of ``CLAIMS``, or None if it needs a field that was not found.
        """
        # Find which near cells can share the mass, and whether all near cells are tight.
        support = self.support
        others = sorted(set(near) - set(support))
        carriers, dimension = self.polytope(others)
        independent = len(self.basis(support + others)) == len(support + others)
        is_global = self.all_tight(others, in_field=settled or not independent)

        # Refute what contradicts that. Unless the optimum is global, any near cell may have mass.
        may_have_mass = carriers if settled or is_global else set(near)
        left_out = may_have_mass - set(listed)
        require(not left_out, "other_cells", "a cell that may have mass is not listed")
        if settled:
            stray = "a listed cell has no mass in a maximiser"
            require(set(listed) == carriers, "other_cells", stray)
        else:
            require(self.encloses(self.basis(listed)), "certificate.radius", _LOOSE)
        if stated is not None:
            known = settled or is_global or independent
            require(known, "uniqueness", "the certificate is not settled, and does not decide it")
            require(stated == dimension, "uniqueness", f"the dimension is {dimension}")

        # Say what is proven. With independent near cells, the optimal q fixes the masses.
        outcomes: dict[str, str | None] = dict.fromkeys(CLAIMS)
        if is_global or (independent and self.encloses(support + others)):
            outcomes["certificate.radius"] = "some maximiser is that close to the masses"
        if is_global or not settled:
            outcomes["other_cells"] = "no maximiser has mass in an unlisted cell"
            outcomes["certificate.settled"] = "yes" if settled else "not claimed"
        if stated is None:
            outcomes["uniqueness"] = "left open"
        elif is_global or independent:
            outcomes["uniqueness"] = f"dimension {dimension}"
        return outcomes
