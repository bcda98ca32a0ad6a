"""cddlib's exact routines, behind one interface for pycddlib 2 and 3.

Rows are as cddlib has them: (b, a) stands for b + a . x >= 0, or = 0 in an equation.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import cdd
from gmpy2 import mpq

from ..errors import InternalError
from ..exact.rational import fraction

Vector = tuple[mpq, ...]
Rows = Sequence[Sequence[Any]]

_VERSION_2 = hasattr(cdd, "NumberTypeable")
if not _VERSION_2:
    import cdd.gmp

_lock = threading.RLock()


@contextmanager
def _session() -> Iterator[None]:
    """cddlib is not thread-safe, and pycddlib passes long integers through decimal text."""
    with _lock:
        most_digits = sys.get_int_max_str_digits()
        sys.set_int_max_str_digits(0)
        try:
            yield
        finally:
            sys.set_int_max_str_digits(most_digits)


def _matrix(dim: int, inequalities: Rows, equations: Rows) -> Any:
    # The row 1 >= 0 keeps a cone's apex, and makes a system with no rows feasible.
    given = ([1] + [0] * dim, *inequalities, *equations)
    rows = [[x if type(x) is int else fraction(x) for x in row] for row in given]
    linear = range(1 + len(inequalities), len(rows))
    if not _VERSION_2:
        return cdd.gmp.matrix_from_array(rows, lin_set=linear, rep_type=cdd.RepType.INEQUALITY)
    matrix = cdd.Matrix(rows, number_type="fraction")
    matrix.rep_type = cdd.RepType.INEQUALITY
    matrix.lin_set = frozenset(linear)
    return matrix


def generators(
    dim: int, inequalities: Rows, equations: Rows = ()
) -> tuple[list[Vector], list[Vector], list[Vector]]:
    """Points, rays and two-sided lines that generate a polyhedron. No point means it is empty."""
    with _session():
        matrix = _matrix(dim, inequalities, equations)
        if _VERSION_2:
            found = cdd.Polyhedron(matrix).get_generators()
            rows = [found[k] for k in range(found.row_size)]
        else:
            found = cdd.gmp.copy_generators(cdd.gmp.polyhedron_from_matrix(matrix))
            rows = found.array
        linear = found.lin_set
    points: list[Vector] = []
    rays: list[Vector] = []
    lines: list[Vector] = []
    for k, (lead, *rest) in enumerate(rows):
        # The leading entry is 0 for a direction, and otherwise the denominator of a point.
        vector = tuple(mpq(entry) / mpq(lead or 1) for entry in rest)
        if k in linear:
            lines.append(vector)
        elif lead:
            points.append(vector)
        else:
            rays.append(vector)
    return points, rays, lines


def maximise(objective: Sequence[Any], inequalities: Rows) -> Vector:
    """A point where ``objective . x`` is greatest. The program must be feasible and bounded."""
    with _session():
        matrix = _matrix(len(objective), inequalities, ())
        matrix.obj_type = cdd.LPObjType.MAX
        matrix.obj_func = [Fraction(0), *map(fraction, objective)]
        if _VERSION_2:
            program = cdd.LinProg(matrix)
            program.solve()
        else:
            program = cdd.gmp.linprog_from_matrix(matrix)
            cdd.gmp.linprog_solve(program)
        if program.status != cdd.LPStatusType.OPTIMAL:
            raise InternalError(f"a linear program has no optimum (status {program.status})")
        return tuple(map(mpq, program.primal_solution))
