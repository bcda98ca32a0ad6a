"""Deciding whether a choice of sides is a cell, by the dual simplex method in whole numbers.

A *candidate* says of each row whether it is to be positive or negative. Once the negative ones are
turned round, it is a cell just if some point makes every row positive. Either verdict rests on a
witness alone: such a point, or a *conflict*, which is a few rows that no point makes all positive.
The pivoting only looks for one. A conflict is kept, since it rules out every candidate that has it.
"""

from __future__ import annotations

import numpy as np
from gmpy2 import mpq

from ..exact.arrays import Flags, Int64s, Integers
from .arithmetic import Meter, cost, independent, inverse_of
from .rounding import margin, precision, rounded

#: The pivoting could cycle, so it is given up after this many pivots for each coordinate.
PIVOTS = 40


class Candidates:
    """Judges the candidates of some rows, which have shape (n, dim) and rank dim."""

    def __init__(self, rows: Integers, meter: Meter) -> None:
        self._rows = rows
        self._dim = dim = rows.shape[1]
        self._bits = precision(dim)
        self._rounded = rounded(rows, self._bits)
        self._meter = meter
        length = abs(rows).max().bit_length()
        self._each = dim * cost(dim * length, length)

        self._start = independent(rows)
        self._latest = self._start

        #: The rows of each conflict, and whether each of them is positive in it.
        self._conflicts = np.zeros((0, dim + 1), dtype=np.intp)
        self._sides = np.zeros((0, dim + 1), dtype=bool)

    def has_known_conflict(self, positive: Flags) -> bool:
        """Whether a candidate has the sides of a known conflict, and so is no cell."""
        self._meter.add(5000 + 2 * self._conflicts.size)
        return bool((positive[self._conflicts] == self._sides).all(axis=1).any())

    def is_cell(self, positive: Flags) -> bool | None:
        """Whether some point makes just these rows positive, and the rest negative; or None."""
        signs = np.where(positive, 1, -1)

        # Pivoting on the rounded rows is far cheaper, and usually ends at the right basis. Its
        # verdict is not used. Successive candidates are alike, so it starts where the last ended.
        basis = list(self._latest)
        try:
            self._pivot(self._rounded, signs, basis)
            del basis[self._dim :]
            verdict = self._pivot(self._rows, signs, basis)
        except ZeroDivisionError:  # Rounding has changed which rows are independent.
            basis = list(self._start)
            verdict = self._pivot(self._rows, signs, basis)

        self._latest = basis[: self._dim]
        if verdict is False:
            self._conflicts = np.vstack([self._conflicts, basis])
            self._sides = np.vstack([self._sides, positive[basis]])
        return verdict

    def _pivot(self, rows: Integers, signs: Int64s, basis: list[int]) -> bool | None:
        """Whether all turned rows can be positive, or None if it gives up. It changes ``basis``.

        The linear program asks that every turned row be at least 1, and minimises the sum of the
        starting basis. The *basis* is the rows that equal 1 at the present point. If the answer
        is no, one more row is appended to it, and together they are a conflict.
        """
        objective = signs[basis] @ rows[basis]
        for _ in range(PIVOTS * self._dim):
            turned = rows[basis] * signs[basis, None]
            length = int(abs(turned).max()).bit_length()
            each = self._dim**3 * 3 * cost(self._dim * length)
            self._meter.add(50_000 + 3 * self._rounded.size + each)

            # A positive multiple of the inverse serves as well as the inverse.
            inverse = inverse_of(turned)

            # If no row fails at the present point, that point is the witness of a cell.
            entering = self._failing(rows, signs, inverse.sum(axis=1))
            if entering is None:
                return True

            # Write that row as a combination of the basis. If no multiplier is positive, the row
            # is at most 0 wherever the basis is positive.
            multipliers = (rows[entering] * int(signs[entering])) @ inverse
            blocking = np.flatnonzero(multipliers > 0)
            if not len(blocking):
                basis.append(entering)
                return False

            # The usual test of ratios keeps the objective a non-negative combination of the basis.
            shares = objective @ inverse
            _, leaving = min((mpq(shares[j], multipliers[j]), j) for j in blocking)
            basis[leaving] = entering
        return None

    def _failing(self, rows: Integers, signs: Int64s, point: Integers) -> int | None:
        """A turned row that is not positive at a point, by preference the worst; or None."""
        heights = signs * (self._rounded @ rounded(point[None], self._bits)[0])
        worst = int(heights.argmin())
        if heights[worst] < -margin(self._dim, self._bits):
            return worst

        # No row is clearly negative, so test exactly those that are not clearly positive.
        doubtful = np.flatnonzero(heights <= margin(self._dim, self._bits))
        self._meter.add(len(doubtful) * self._each)
        failing = doubtful[signs[doubtful] * (rows[doubtful] @ point) <= 0]
        return int(failing[0]) if len(failing) else None
