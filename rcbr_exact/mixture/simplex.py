"""The revised simplex method in rationals, on {p >= 0: T p = b}, from a known vertex."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq

from ..exact.arrays import Doubles, Flags, Indices, Integers, Rationals
from ..exact.rational import integers, objects

#: After this many pivots in a row without gain, Bland's rule takes over. It cannot cycle.
PATIENCE = 50


def rough(cost: Integers) -> Doubles:
    """Costs of any size over the largest of them, as doubles."""
    return (cost / max(1, int(abs(cost).max()))).astype(float)


class Simplex:
    """A walk from vertex to vertex. Columns that are struck out stay at zero.

    T is ``numerators / scale``, and the current tableau is ``inverse @ T``. A copy of that in
    doubles proposes each entering column; rationals confirm it, choose the leaving one, and decide
    when to stop. These polytopes are very degenerate, so ties are broken as if each level were
    raised by an infinitesimal ``shift``.
    """

    def __init__(
        self, numerators: Integers, scale: int, basis: Sequence[int], levels: Rationals
    ) -> None:
        self._numerators, self._scale = numerators, scale
        self._inverse = np.eye(len(basis), dtype=object) * mpq(1)
        self._rough = (numerators / scale).astype(float)
        # Any positive shifts would do. Powers modulo a prime are the same on every run, and
        # seldom tie.
        self._shift = objects(mpq(pow(3, 40 + k, 2**31 - 1)) for k in range(len(basis)))
        self.basis, self.levels = np.array(basis, dtype=np.intp), levels.copy()
        self.alive = np.ones(numerators.shape[1], dtype=bool)

    def vertex(self) -> Rationals:
        point = np.full(len(self.alive), mpq(0), dtype=object)
        point[self.basis] = self.levels
        return point

    def column(self, j: int) -> Rationals:
        """A column of the current tableau."""
        used = np.flatnonzero(self._numerators[:, j])
        return self._inverse[:, used] @ self._numerators[used, j] / self._scale

    def multipliers(self, cost: Integers) -> Rationals:
        """The rate at which the cost of the current vertex grows with each entry of b."""
        used = np.flatnonzero(cost[self.basis])
        return cost[self.basis[used]].astype(object) @ self._inverse[used]

    def _reduced(self, cost: Integers, columns: Indices) -> Integers:
        """A positive multiple of the reduced costs of some columns."""
        y, scale = integers(self.multipliers(cost))
        used = np.flatnonzero(y)
        priced = objects(y)[used] @ self._numerators[np.ix_(used, columns)]
        return cost[columns].astype(object) * (scale * self._scale) - priced

    def _entering(self, cost: Integers, bland: bool) -> tuple[int, Rationals] | None:
        """A column that lowers the cost, with its entries: by preference the steepest edge."""
        columns = np.flatnonzero(self.alive)
        with np.errstate(all="ignore"):
            lengths = np.sqrt(1 + np.einsum("ij,ij->j", self._rough, self._rough))
            scaled = rough(cost)
            slopes = ((scaled - scaled[self.basis] @ self._rough) / lengths)[columns]
        if not bland and slopes.min() < -1e-9:
            j = int(columns[slopes.argmin()])
            if cost[j] < cost[self.basis] @ (column := self.column(j)):
                return j, column
        falling = columns[self._reduced(cost, columns) < 0]
        return (int(falling[0]), self.column(falling[0])) if len(falling) else None

    def _pivot(self, row: int, j: int, column: Rationals) -> None:
        moved = np.flatnonzero(column)
        for values in (self.levels, self._shift, self._inverse):
            entering = values[row] / column[row]
            values[moved] -= np.multiply.outer(column[moved], entering)
            values[row] = entering
        floats = column.astype(float)
        with np.errstate(all="ignore"):
            entering = self._rough[row] / floats[row]
            self._rough -= np.outer(floats, entering)
        self._rough[row], self.basis[row] = entering, j

    def minimise(self, cost: Integers) -> int | None:
        """Move to a least vertex for integer costs, or return a column along which none is."""
        stalled, cost = 0, cost.astype(object)
        while found := self._entering(cost, bland=stalled >= PATIENCE):
            j, column = found
            ratios = [
                (self.levels[row] / entry, self._shift[row] / entry, self.basis[row], row)
                for row, entry in enumerate(column)
                if entry > 0
            ]
            if not ratios:
                return j
            step, shift, _, row = min(ratios)
            stalled = 0 if step or shift else stalled + 1
            self._pivot(row, j, column)
        return None

    def raise_mass(self, column: int) -> int | None:
        """Maximise one mass, and strike out the columns that would lower it.

        If it has no maximum, returns a column along which it grows for ever.
        """
        cost = np.zeros(len(self.alive), dtype=np.int64)
        cost[column] = -1
        if (endless := self.minimise(cost)) is None:
            columns = np.flatnonzero(self.alive)
            self.alive[columns] = self._reduced(cost, columns) == 0
        return endless

    def keep(self, rows: Flags) -> None:
        """Drop the other rows, which frees their basic masses from being non-negative."""
        self._inverse, self._rough = self._inverse[rows], self._rough[rows]
        self.basis, self.levels, self._shift = (
            self.basis[rows],
            self.levels[rows],
            self._shift[rows],
        )
