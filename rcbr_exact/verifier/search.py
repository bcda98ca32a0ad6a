"""Finding every cell whose price reaches a floor, without listing the others."""

from __future__ import annotations

from collections.abc import Iterator
from math import comb

import numpy as np

from ..exact.arrays import Flags, Indices, Integers
from .arithmetic import Meter
from .boxes import GAIN_BITS, BoxSearch
from .cube import Problem
from .parallels import Parallels
from .pieces import PieceSearch, Terms
from .sections import bits_of

#: Space is cut whole, with no boxes, if it has at most this many cells for each corner of a box.
FEW_CELLS = 200
#: Likewise from this many coordinates on, as a box then has too many corners to be of use.
MANY_COORDINATES = 9
#: Rows are *short* if the bits of their columns sum to at most this. Most rays then fit 64 bits.
SHORT_BITS = 80
#: Short rows are cut so quickly that ``FEW_CELLS`` is multiplied by this, and by the corners again.
SHORT_FACTOR = 500
#: Boxes stall on the ties among this many short rows, in this many coordinates, if most are
#: parallel to others. Those are cut whole too.
MANY_TIED_ROWS, TIED_COORDINATES = 1000, 5


def cells_above(
    planes: Integers, families: Indices, above: Integers, below: Integers, floor: int, meter: Meter
) -> Iterator[Flags]:
    """Every cell priced at ``floor`` or more, once, as flags of the hyperplanes that it is above.

    Rounding may let through a few cells that are priced a little lower, but all are true cells.

    Args:
        planes: Shape (n, rank + 1). Each is a positive multiple of (1, z, -v), cut down to
            independent coordinates of (1, z). Any other normal will do in place of (1, z).
        families: Shape (n,). Consecutive planes with one label have one normal, and ascend in v.
        above: Shape (n,). What a cell adds to its price by being above each hyperplane.
        below: Likewise, by being below it.
    """
    # A cell on the better side of every hyperplane would have the greatest price. ``spare`` is how
    # much of that a cell may lose and still reach the floor.
    spare = int(np.maximum(above, below).sum() - floor)
    upward = above >= below
    if spare < 0:
        return

    # Fit the gains into 64 bits. A loss well above ``spare`` is as bad as any greater one. Rounding
    # down keeps every wanted cell, because a sum of rounded gains is at most their rounded sum.
    gains = np.minimum(abs(above - below), 2 * spare + 1)
    shift = max(0, int(gains.sum() + spare + 1).bit_length() - GAIN_BITS + 1)
    spare >>= shift

    # Turn each row so that its better side is positive.
    # The point eta is the ray through (eta, 1). Row 0 keeps the last coordinate positive, as no
    # cell can afford to lose it.
    t = [0] * (planes.shape[1] - 1) + [1]
    problem = Problem(
        rows=np.vstack([t, np.where(upward[:, None], planes, -planes)]),
        gains=np.append(spare + 1, (gains >> shift).astype(np.int64)),
        families=np.append(-1, families),
        upward=np.append(True, upward),
    )
    for positive in _search(problem, spare, meter):
        yield positive[1:] == upward


def _search(problem: Problem, spare: int, meter: Meter) -> Iterator[Flags]:
    """The positive rows of each cell that loses at most ``spare``, by the quicker search."""
    count, dim = problem.rows.shape
    corners = 2 ** (dim - 1)
    most = FEW_CELLS * corners
    if sum(map(bits_of, problem.rows.T)) <= SHORT_BITS:
        most *= SHORT_FACTOR * corners
        has_few_normals = 2 * len(np.unique(problem.families)) <= count
        if has_few_normals and count >= MANY_TIED_ROWS and dim >= TIED_COORDINATES:
            return _by_cuts(problem, spare, meter)
    has_few_cells = sum(comb(count - 1, k) for k in range(dim)) <= most
    if has_few_cells or not 1 < dim < MANY_COORDINATES:
        return _by_cuts(problem, spare, meter)
    return iter(BoxSearch(problem, spare, _search, meter))


def _by_cuts(problem: Problem, spare: int, meter: Meter) -> Iterator[Flags]:
    """The same search by cutting alone."""
    # A row with no gain would never be cut along. So every gain is made a little greater, and all
    # that is added comes to less than one of the old units.
    unit = len(problem.gains) + 1
    gains = problem.gains.astype(object) * unit + 1
    floor = gains.sum() - (spare + 1) * unit + 1

    # A cell may meet several pieces.
    found = set()
    rows = problem.rows
    parallels = Parallels(problem.families, problem.upward, meter)
    for positive in PieceSearch(rows, rows[:0], Terms.of_gains(gains), floor, meter, parallels):
        if positive.tobytes() not in found:
            found.add(positive.tobytes())
            yield positive
