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
    when to stop. These polytopes are very degenerate, so ties are broken as if each basic value
    were raised by an infinitesimal ``shift``.

    Attributes:
        basis: The basic column of each row.
        basic_values: The masses of those columns at the current vertex.
        alive: Which columns have not been struck out.
    """

    def __init__(
        self, numerators: Integers, scale: int, basis: Sequence[int], basic_values: Rationals
    ) -> None:
        self._numerators = numerators
        self._scale = scale
        self._inverse = np.eye(len(basis), dtype=object) * mpq(1)
        self._rough = (numerators / scale).astype(float)
        # Any positive shifts would do. Powers modulo a prime are the same on every run, and
        # seldom tie.
        self._shift = objects(mpq(pow(3, 40 + k, 2**31 - 1)) for k in range(len(basis)))
        self.basis = np.array(basis, dtype=np.intp)
        self.basic_values = basic_values.copy()
        self.alive = np.ones(numerators.shape[1], dtype=bool)

    def vertex(self) -> Rationals:
        point = np.full(len(self.alive), mpq(0), dtype=object)
        point[self.basis] = self.basic_values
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
            # These are the reduced costs in doubles, each over the length of its edge.
            lengths = np.sqrt(1 + np.einsum("ij,ij->j", self._rough, self._rough))
            scaled = rough(cost)
            slopes = ((scaled - scaled[self.basis] @ self._rough) / lengths)[columns]
        if not bland and slopes.min() < -1e-9:
            j = int(columns[slopes.argmin()])
            column = self.column(j)
            if cost[j] < cost[self.basis] @ column:
                return j, column

        # Doubles found none, or are not to be used. Take the first that lowers the cost exactly.
        falling = columns[self._reduced(cost, columns) < 0]
        if not len(falling):
            return None
        return int(falling[0]), self.column(falling[0])

    def _pivot(self, row: int, j: int, column: Rationals) -> None:
        """Bring column ``j``, whose entries are ``column``, into the basis in place of a row's."""
        moved = np.flatnonzero(column)
        for values in (self.basic_values, self._shift, self._inverse):
            entering = values[row] / column[row]
            values[moved] -= np.multiply.outer(column[moved], entering)
            values[row] = entering

        # Do the same to the copy in doubles.
        floats = column.astype(float)
        with np.errstate(all="ignore"):
            entering = self._rough[row] / floats[row]
            self._rough -= np.outer(floats, entering)
        self._rough[row] = entering
        self.basis[row] = j

    def minimise(self, cost: Integers) -> int | None:
        """Move to a least vertex for integer costs, or return a column along which none is."""
        cost = cost.astype(object)
        stalled = 0
        while found := self._entering(cost, bland=stalled >= PATIENCE):
            j, column = found
            # The row whose basic value reaches zero first leaves the basis.
            ratios = [
                (self.basic_values[row] / entry, self._shift[row] / entry, self.basis[row], row)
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
        endless = self.minimise(cost)
        if endless is None:
            columns = np.flatnonzero(self.alive)
            self.alive[columns] = self._reduced(cost, columns) == 0
        return endless

    def keep(self, rows: Flags) -> None:
        """Drop the other rows, which frees their basic masses from being non-negative."""
        self._inverse = self._inverse[rows]
        self._rough = self._rough[rows]
        self._shift = self._shift[rows]
        self.basis = self.basis[rows]
        self.basic_values = self.basic_values[rows]
