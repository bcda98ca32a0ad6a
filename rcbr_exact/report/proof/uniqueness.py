"""The masses that give the optimal probabilities, as linear algebra that can be checked by hand.

Every maximiser solves A p = q with p >= 0 on the tight cells. A combination u of the rows turns
that into one equation, (u A) p = u q. The matrix here is a multiple of A in integers, with shape
(rows, tight cells).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...exact.arrays import Flags, Integers, Rationals
from ...exact.elimination import echelon
from ...exact.rational import fraction, objects
from ...geometry import cddlib
from ...geometry.flats import integer_row
from .numbers import Surd, total


def emptying(matrix: Integers, has_mass: Flags) -> Rationals:
    """A combination u with u A >= 0, which is 0 on the support and positive wherever it can be.

    Then u q = 0, so no maximiser has mass where u A is positive. By strict complementarity, every
    other tight cell has mass in some maximiser.
    """
    rows = len(matrix)
    empty = np.flatnonzero(~has_mass)

    # The unknowns are u, and a margin for each empty cell. A row (b, *a) of the program says that
    # b + a . unknowns >= 0, and the program maximises the sum of the margins.
    margins = np.eye(len(has_mass), dtype=int)[:, empty]
    # On every cell, u A is at least the cell's margin, which is 0 on the support.
    program = [(0, *a, *-m) for a, m in zip(matrix.T, margins, strict=True)]
    # On the support, u A is also at most 0.
    program += [(0, *-a, *[0] * len(empty)) for a in matrix.T[has_mass]]
    # Each margin lies between 0 and 1.
    program += [(0, *[0] * rows, *m) for m in margins[empty]]
    program += [(1, *[0] * rows, *-m) for m in margins[empty]]
    best = cddlib.maximise([0] * rows + [1] * len(empty), np.array(program).tolist())
    return objects(integer_row(best[:rows]))


def solving(matrix: Integers) -> tuple[list[int], Rationals]:
    """The first independent cells, and for each a u for which u A is 1 there and 0 on the rest."""
    rows, cells = matrix.shape
    pivots, reduced = echelon(np.hstack([matrix, np.eye(rows, dtype=int)]).tolist())
    basic = [j for j in pivots if j < cells]
    return basic, reduced[: len(basic), cells:]


def another(matrix: Integers, masses: Sequence[Surd]) -> list[Surd] | None:
    """Other masses with the same A p, as far along some line as they stay non-negative.

    None if there are no others. The cells that have mass must come first.
    """
    basic, reduced = echelon(matrix.tolist())
    free = [j for j in range(len(masses)) if j not in basic]
    if not free:
        return None

    # Column k is the change of all masses that adds 1 to free cell k and keeps A p.
    ways = np.eye(len(masses), dtype=object)[:, free]
    ways[basic] = -reduced[:, free]

    # Find a direction that adds as much as it can to the free cells, up to 1 in all, and that takes
    # nothing from a free cell or from one with no mass.
    kept = [j for j, p in enumerate(masses) if j in free or p.sign == 0]
    program = [(1, *[-1] * len(free)), *((0, *ways[j]) for j in kept)]
    way = list(map(fraction, ways @ objects(cddlib.maximise([1] * len(free), program))))

    # Move until some falling mass is 0. The first to reach 0 leaves no other mass negative.
    for p, change in zip(masses, way, strict=True):
        if change < 0:
            moved = [total([x, p.times(-d / change)]) for x, d in zip(masses, way, strict=True)]
            if all(x.sign >= 0 for x in moved):
                return moved
    return None
