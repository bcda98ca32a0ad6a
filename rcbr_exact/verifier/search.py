"""Finding every cell whose price reaches a floor, without listing the others."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from math import comb

import numpy as np

from ..exact.arrays import Flags, Indices, Int64s, Integers
from .arithmetic import Meter, echelon, integer_row
from .boxes import GAIN_BITS, BoxSearch
from .cones import Cutter, orthant_corners

#: Space is cut whole, with no boxes, if it has at most this many cells for each corner of a box.
FEW_CELLS = 200
#: Likewise from this many coordinates on, as a box then has too many corners to be of use.
MANY_COORDINATES = 9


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
    count, dim = planes.shape
    rows = np.vstack([[0] * (dim - 1) + [1], np.where(upward[:, None], planes, -planes)])
    gains = np.append(spare + 1, (gains >> shift).astype(np.int64))

    # Search by cutting alone if there are few cells or many coordinates, and else by boxes.
    most_cells = sum(comb(count, k) for k in range(dim))
    if most_cells <= FEW_CELLS * 2 ** (dim - 1) or dim >= MANY_COORDINATES:
        found = _by_orthants(rows, gains, spare, meter)
    else:
        labels = np.append(-1, families)
        turned = np.append(True, upward)
        found = iter(BoxSearch(rows, gains, spare, labels, turned, meter))
    for positive in found:
        yield positive[1:] == upward


def _by_orthants(rows: Integers, gains: Int64s, spare: int, meter: Meter) -> Iterator[Flags]:
    """The same search by cutting alone.

    The values of the first independent rows become the coordinates, so each cell lies in one
    orthant. Row 0 is the first of them, and is positive.
    """
    in_basis = zip(*echelon(rows.T.tolist()).values(), strict=True)
    rows = np.array([integer_row(row) for row in in_basis], dtype=object)
    cutter = Cutter(rows, gains, np.arange(len(rows)), meter)
    for signs in product((1, -1), repeat=rows.shape[1] - 1):
        for negative in cutter.cells(orthant_corners((1, *signs)), spare):
            positive = np.ones(len(rows), dtype=bool)
            positive[negative] = False
            yield positive
