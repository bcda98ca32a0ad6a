"""The polytope of maximisers: all masses p >= 0 on some columns with the optimal q and sum 1."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..linear import echelon
from ..rational import Array, integers, objects
from .arithmetic import gram, sums


@dataclass(frozen=True, eq=False)
class Polytope:
    """The set {p >= 0: ``tableau`` p = b}, where b is within ``radii`` of ``masses[basis]``.

    ``masses`` is a vertex: zero off ``basis``, on which ``tableau`` is the identity. The
    directions are exact, and only the position may be enclosed. With no ``tableau`` every column
    is basic and the set is one point.
    """

    masses: Array
    radii: Array
    basis: list[int]
    tableau: Array | None = None

    @classmethod
    def of(cls, columns: Array, masses: Array) -> Polytope:
        """The masses with the same q and total. Those given must be on independent columns."""
        order = np.argsort(masses == 0, kind="stable")
        pivots, coordinates = echelon((gram(columns[order]) + 1).tolist())
        if len(pivots) == len(masses):
            return cls.point(masses)
        tableau = coordinates[:, np.argsort(order)]
        return cls(masses, objects(mpq(0) for _ in pivots), order[pivots].tolist(), tableau)

    @classmethod
    def point(cls, masses: Array) -> Polytope:
        return cls(masses, objects(mpq(0) for _ in masses), list(range(len(masses))))

    def enclosed(self, radius: mpq, exact_zeros: bool) -> Polytope:
        """The same, with the basic masses known only to ``radius``, but perhaps for the zeros."""
        radii = objects(radius * bool(self.masses[j] or not exact_zeros) for j in self.basis)
        return Polytope(self.masses, radii, self.basis, self.tableau)

    @cached_property
    def free(self) -> list[int]:
        """The columns outside the basis. Their masses are coordinates on the polytope."""
        return sorted(set(range(len(self.masses))) - set(self.basis))

    def _simplex(self, costs: Array) -> tuple[Array, Array]:
        """Minimise the rows of ``costs`` lexicographically, by Bland's rule.

        Returns the vertex and the reduced costs there.
        """
        if self.tableau is None:
            return self.masses, costs * 0
        basis = list(self.basis)
        table = np.column_stack([self.tableau, self.masses[basis]])
        reduced = costs.copy()
        for row, j in enumerate(basis):
            for k in np.flatnonzero(costs[:, j]):
                reduced[k] -= costs[k, j] * self.tableau[row]
        while True:
            leading = reduced[(reduced != 0).argmax(axis=0), np.arange(reduced.shape[1])]
            falling = np.flatnonzero(leading < 0)
            if not len(falling):
                vertex = self.masses * 0
                vertex[basis] = table[:, -1]
                return vertex, reduced
            j = int(falling[0])
            rows = np.flatnonzero(table[:, j] > 0)
            row = min(rows, key=lambda r: (table[r, -1] / table[r, j], basis[r]))
            pivot = table[row] / table[row, j]
            for matrix in (table, reduced):
                moved = np.flatnonzero(matrix[:, j])
                matrix[moved] -= np.outer(matrix[moved, j], pivot[: matrix.shape[1]])
            table[row], basis[row] = pivot, j

    @cached_property
    def moving(self) -> Array:
        """Which columns change their mass along some direction."""
        moving = np.zeros(len(self.masses), dtype=bool)
        if self.tableau is not None:
            moving[self.free] = True
            moving[self.basis] = (self.tableau[:, self.free] != 0).any(axis=1)
        return moving

    def least(self, costs: Array) -> Array:
        """For each row c of -1, 0 and 1, a lower bound on c . p: the minimum if no radius is.

        The optimal multipliers y stay feasible for the dual wherever b lies, so the true minimum
        is at least y . b, and that moves by at most |y| . radii.
        """
        radii = self.masses * 0
        radii[self.basis] = self.radii
        numerators, scale = integers([*self.masses, *radii])
        mass, radius = np.split(objects(numerators), 2)
        still = costs * ~self.moving
        total = sums(still > 0, mass) - sums(still < 0, mass) - sums(still != 0, radius)
        total = total * mpq(1, scale)
        if self.tableau is not None:
            patterns, which = np.unique(costs * self.moving, axis=0, return_inverse=True)
            minima = []
            for cost in patterns.astype(object) * mpq(1):
                vertex, reduced = self._simplex(cost[None])
                minima.append(cost @ vertex - abs(cost - reduced[0]) @ radii)
            total = total + objects(minima)[which.reshape(-1)]
        # The masses sum to 1, so the least cost is a bound as well.
        return np.maximum(total, costs.min(axis=1).astype(object) * mpq(1))

    def greatest(self, costs: Array) -> Array:
        """The matching upper bounds."""
        return -self.least(-costs)

    def first_vertex(self, order: Iterable[int]) -> Array:
        """The vertex with the most mass on the first column of ``order``, then on the next."""
        if self.tableau is None:
            return self.masses
        return self._simplex(np.eye(len(self.masses), dtype=object)[list(order)] * mpq(-1))[0]

    def carriers(self) -> Array:
        """Which columns have mass somewhere in the polytope.

        That depends only on the directions that leave the vertex, so on which masses are zero.
        """
        found: Any = self.masses > 0
        while not found.all():
            vertex, _ = self._simplex((~found).astype(int).astype(object)[None] * mpq(-1))
            if not vertex[~found].any():
                break
            found = found | (vertex > 0)
        return found
