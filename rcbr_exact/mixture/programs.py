"""Linear programs on {p >= 0: T p = b} that differ only in their costs, solved exactly.

On a large program HiGHS proposes a basis in floating point, and FLINT proves it optimal. The exact
simplex method solves the small programs, and any whose proposal fails.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from flint import fmpz_mat
from gmpy2 import mpq

from ..exact.arrays import Integers, Rationals
from ..exact.rational import integers, objects
from .simplex import Simplex, rough

#: HiGHS is asked only if T has at least this many entries. Below that it is no quicker.
LARGE = 4000


def _solve(matrix: Any, right: Sequence[int]) -> tuple[list[int], int]:
    """The numerators and the positive denominator of the solution of a square system."""
    numerators, scale = matrix.solve(fmpz_mat(len(right), 1, list(right))).numer_denom()
    return [int(entry) for entry in numerators.entries()], int(scale)


class Programs:
    """Minimises one cost after another, each time from the last optimal basis.

    T is ``numerators / scale``, of shape (rows, components), and is the identity on ``basis``. The
    right-hand side b is ``basic_values``, and is known to within ``radius``.
    """

    def __init__(
        self,
        numerators: Integers,
        scale: int,
        basis: list[int],
        basic_values: Rationals,
        radius: mpq,
    ) -> None:
        self._numerators = numerators
        self._scale = scale
        self._basis = basis
        self._basic_values = basic_values
        self._radius = radius

    def multipliers(self, cost: Integers) -> Rationals:
        """An optimal solution y of the dual: y T <= ``cost``, and y . b is the least cost."""
        if self._numerators.size >= LARGE:
            proven = self._proven(cost)
            if proven is not None:
                return proven
        self._simplex.minimise(cost)
        return self._simplex.multipliers(cost)

    @cached_property
    def _simplex(self) -> Simplex:
        return Simplex(self._numerators, self._scale, self._basis, self._basic_values)

    @cached_property
    def _transpose(self) -> Any:
        return fmpz_mat(self._numerators.T.tolist())

    @cached_property
    def _highs(self) -> Any:
        import highspy

        matrix = scipy.sparse.csc_matrix((self._numerators / self._scale).astype(float))
        program = highspy.HighsLp()
        program.num_row_, program.num_col_ = matrix.shape
        program.col_cost_ = program.col_lower_ = np.zeros(matrix.shape[1])
        program.col_upper_ = np.full(matrix.shape[1], np.inf)
        program.row_lower_ = program.row_upper_ = self._basic_values.astype(float)
        entries = program.a_matrix_
        entries.start_, entries.index_, entries.value_ = matrix.indptr, matrix.indices, matrix.data
        highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.passModel(program)
        return highs

    def propose(self, cost: Integers) -> tuple[list[int], list[int]]:
        """The components in the basis that HiGHS finds, and the rows whose slack is not in it."""
        import highspy

        highs = self._highs
        basic = highspy.HighsBasisStatus.kBasic
        highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), rough(cost))
        highs.run()
        found = highs.getBasis()
        return (
            [j for j, status in enumerate(found.col_status) if status == basic],
            [i for i, status in enumerate(found.row_status) if status != basic],
        )

    def _proven(self, cost: Integers) -> Rationals | None:
        """The multipliers of the proposed basis, if it is feasible for the primal and the dual.

        The dual check is exact, and alone makes y . b a valid bound. The primal check makes the
        bound sharp. Where b is only enclosed, a mass that is truly 0 can come out negative, so
        the masses are held to the radius of b, as the bound itself is.
        """
        chosen, rows = self.propose(cost)
        if not chosen or len(chosen) != len(rows):
            return None

        # Solve exactly for the masses p and the multipliers y of that basis.
        square = fmpz_mat(self._numerators[np.ix_(rows, chosen)].tolist())
        b, denominator = integers(self._basic_values * self._scale)
        try:
            p, p_scale = _solve(square, [b[i] for i in rows])
            y, y_scale = _solve(square.transpose(), [int(cost[j]) for j in chosen])
        except ZeroDivisionError:
            return None

        # The primal check: no mass is negative, and the other equations hold too.
        masses = objects(p) * mpq(1, p_scale * denominator)
        others = sorted(set(range(len(b))) - set(rows))
        missed = self._numerators[np.ix_(others, chosen)] @ masses / self._scale
        if max([*-masses, *abs(missed - self._basic_values[others])]) > self._radius:
            return None

        # The dual check: y T <= cost in every column.
        multipliers = np.zeros(len(b), dtype=object)
        multipliers[rows] = y
        prices = (self._transpose * fmpz_mat(len(b), 1, multipliers.tolist())).entries()
        if any(price > c * y_scale for price, c in zip(prices, cost.tolist(), strict=True)):
            return None
        return multipliers * mpq(self._scale, y_scale)


#: A change of costs leaves the last basis feasible, which suits the primal simplex method (4).
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_strategy": 4,
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
}
