"""The masses that give the optimal probabilities, as linear algebra that can be checked by hand.

Every maximiser solves A p = q with p >= 0 on the tight cells. A combination u of the rows turns
that into one equation, (u A) p = u q. The matrix here has shape (rows, tight cells).
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ...exact.arrays import Flags, Int64s, Rationals
from ...exact.elimination import echelon
from ...exact.rational import fraction, objects
from ...geometry import cddlib
from ...geometry.flats import integer_row
from .numbers import Surd, total


def emptying(matrix: Int64s, has_mass: Flags) -> Rationals:
    """A combination u with u A >= 0, which is 0 on the support and positive wherever it can be.

    Then u q = 0, so no maximiser has mass where u A is positive. By strict complementarity, every
    other tight cell has mass in some maximiser.
    """
    rows, empty = len(matrix), np.flatnonzero(~has_mass)
    # The unknowns are u, and for each empty cell a margin of at most 1 that u A must reach.
    margins = np.eye(len(has_mass), dtype=int)[:, empty]
    program = [(0, *a, *-m) for a, m in zip(matrix.T, margins, strict=True)]
    program += [(0, *-a, *[0] * len(empty)) for a in matrix.T[has_mass]]
    program += [(0, *[0] * rows, *m) for m in margins[empty]]
    program += [(1, *[0] * rows, *-m) for m in margins[empty]]
    best = cddlib.maximise([0] * rows + [1] * len(empty), np.array(program).tolist())
    return objects(integer_row(best[:rows]))


def solving(matrix: Int64s) -> tuple[list[int], Rationals]:
    """The first independent cells, and for each a u for which u A is 1 there and 0 on the rest."""
    rows, cells = matrix.shape
    pivots, reduced = echelon(np.hstack([matrix, np.eye(rows, dtype=int)]).tolist())
    basic = [j for j in pivots if j < cells]
    return basic, reduced[: len(basic), cells:]


def another(matrix: Int64s, masses: Sequence[Surd]) -> list[Surd] | None:
    """Other masses with the same A p, as far along some line as they stay non-negative.

    None if there are no others. The cells that have mass must come first.
    """
    basic, reduced = echelon(matrix.tolist())
    if not (free := [j for j in range(len(masses)) if j not in basic]):
        return None
    # Column k is the change of all masses that adds 1 to free cell k and keeps A p.
    ways = np.eye(len(masses), dtype=object)[:, free]
    ways[basic] = -reduced[:, free]
    kept = [j for j, p in enumerate(masses) if j in free or not p.compare(Fraction(0))]
    program = [(1, *[-1] * len(free)), *((0, *ways[j]) for j in kept)]
    way = list(map(fraction, ways @ objects(cddlib.maximise([1] * len(free), program))))
    for p, change in zip(masses, way, strict=True):
        if change < 0:
            moved = [total([x, p.times(-d / change)]) for x, d in zip(masses, way, strict=True)]
            if all(x.compare(Fraction(0)) >= 0 for x in moved):
                return moved
    return None
