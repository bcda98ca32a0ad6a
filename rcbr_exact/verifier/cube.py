"""The rows of a search by boxes, in coordinates on a cube, and rounded to 64-bit integers.

A *row* is the normal of a hyperplane through the origin, turned so that its positive side is the
better one, and its *gain* is what a cell loses by lying on the other side. A search wants every
cell that loses at most ``spare``. A *box* lies in one face of the cube, and is given by its centre
and by its radius along each axis.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..exact.arrays import Flags, Indices, Int64s, Integers
from .arithmetic import Meter, cost
from .rounding import balancing, precision, rounded


class Problem(NamedTuple):
    """Rows and their gains.

    Attributes:
        rows: Shape (n, dim), of rank dim.
        gains: Shape (n,), within ``boxes.GAIN_BITS``, as ``spare`` is.
        families: Shape (n,). Consecutive rows with one label are parallel in the sample, and are
            in ascending order of v. A cell whose signs break that order is not wanted.
        upward: Shape (n,). Whether a row's positive side is that of the greater intercept.
    """

    rows: Integers
    gains: Int64s
    families: Indices
    upward: Flags


#: A search of any problem, given what a cell may lose. It yields each wanted cell's positive rows.
Search = Callable[[Problem, int, Meter], Iterator[Flags]]


class Cube:
    """Some rows, in coordinates that suit boxes. The cube's faces are at +-2^bits."""

    def __init__(self, rows: Integers, meter: Meter) -> None:
        self.dim = dim = rows.shape[1]
        length = abs(rows).max().bit_length()
        meter.add((len(rows) + 4 * min(len(rows), 500) + 200 * dim) * 5 * dim**2 * cost(length))
        self.exact = rows @ balancing(rows)
        self.bits = precision(dim)
        self.rounded = rounded(self.exact, self.bits)

    def reach(self, rows: Int64s, radii: Int64s) -> Int64s:
        """How far from 0 a height must be, to give its row's sign all over a closed box.

        On the box, a rounded row differs from its height by at most |row| . radii. The true row,
        as scaled, differs from the rounded one by less than dim 2^bits, since no coordinate passes
        2^bits. By ``precision``, heights and reaches are below 2^62.
        """
        return abs(rows) @ radii + (self.dim << self.bits)
