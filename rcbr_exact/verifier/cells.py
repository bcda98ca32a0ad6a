"""The verifier's own view of a sample's cells.

A *component* is the set of the events that a cell satisfies, as the bits of an integer. The events
are distinct and in ascending order. ``Cells`` and ``Strips`` answer the same questions for single
choices, as ``intervals`` and ``people`` do for the other models.

Each search is given a *floor*: it must find every maximal cell whose price is at least that.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate, compress, pairwise
from operator import mul
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..exact.arrays import Int64s, Integers
from .arithmetic import Meter, afford, cost, echelon, integer_row, length
from .bitsets import all_below, flags, packed
from .counts import count_cells
from .events import Event
from .rounding import margin, precision, rounded
from .search import cells_above


class Placer:
    """Finds the sides of some rows on which points lie. No entry is longer than ``bits``."""

    def __init__(self, rows: Integers, bits: int) -> None:
        self.rows, self._length = rows, bits

    def signs(self, points: Sequence[Sequence[mpq]]) -> Iterator[Int64s]:
        """For each point, the sign of every row . (point, 1)."""
        dim = self.rows.shape[1]
        meter = Meter(f"placing {len(points):,} points")
        bits = precision(dim)
        rows = rounded(self.rows, bits)
        for point in points:
            each = 4 * dim * cost(self._length + dim * length(point))
            meter.add(10_000 + 2 * rows.size + each)
            exact = np.array([integer_row((*point, 1))], dtype=object)

            # Try 64 bits first, and redo exactly the heights that are within the margin.
            heights = rows @ rounded(exact, bits)[0]
            doubtful = abs(heights) <= margin(dim, bits)
            meter.add(int(doubtful.sum()) * each)
            heights[doubtful] = np.sign(self.rows[doubtful] @ exact[0])
            yield np.sign(heights)


class Cells:
    """The cells of hyperplanes that are not all parallel, each named by its component."""

    #: Why ``locate`` gives a point no cell.
    misplaced = "it lies on a row's hyperplane"

    def __init__(self, events: Sequence[Event]) -> None:
        dim = 2 + len(events[0].z)
        self._bits = dim * length(x for event in events for x in (*event.z, event.v))
        afford(len(events) * dim**2 * 10 * cost(self._bits), "putting the rows in whole numbers")
        # Events ascend in (z, v, y), so those of one hyperplane, or one family, are consecutive.
        is_new = [True] + [a[:2] != b[:2] for a, b in pairwise(events)]
        distinct = list(compress(events, is_new))
        self.n_hyperplanes = len(distinct)
        self._y = np.array([event.y for event in events], dtype=bool)
        self._plane = np.cumsum(is_new) - 1
        self._families = np.cumsum([False] + [a.z != b.z for a, b in pairwise(distinct)])
        self._rows = np.array([integer_row((1, *e.z, -e.v)) for e in distinct], dtype=object)
        # A coordinate of the normals that is a combination of others adds no cell. The Gram matrix
        # has the same linear relations as the coordinates.
        normals = self._rows[:, :-1]
        self._planes = self._rows[:, [*echelon((normals.T @ normals).tolist()), -1]]

    def _sides(self, values: Sequence[int]) -> tuple[Integers, Integers]:
        """For each hyperplane, the value of its event with y = 1, and of that with y = 0."""
        sides = np.zeros((2, self.n_hyperplanes), dtype=object)
        sides[self._y.astype(int), self._plane] = [int(value) for value in values]
        return sides[1], sides[0]

    def counts(self) -> tuple[list[int], int]:
        """The number of faces of each dimension, vertices first, and that of maximal cells."""
        above, below = self._sides([1] * len(self._y))
        faces, maximal = count_cells(self._planes, self._families, above > 0, below > 0)
        # Each coordinate that was dropped raises the dimension of every face by 1.
        dropped = self._rows.shape[1] - self._planes.shape[1]
        return [0] * dropped + faces, maximal

    def locate(self, points: Sequence[Sequence[mpq]]) -> Iterator[int | None]:
        """The cell that holds each point, or None for a point on a hyperplane."""
        for heights in Placer(self._rows, self._bits).signs(points):
            yield packed((heights > 0)[self._plane] == self._y) if heights.all() else None

    def reaching(
        self, values: Sequence[int], floor: int, meter: Meter
    ) -> Iterator[tuple[int, int]]:
        """Each cell whose price reaches ``floor``, with that price. Every maximal one is given."""
        sides = self._sides(values)
        for above in cells_above(self._planes, self._families, *sides, int(floor), meter):
            meter.add(5000 + len(values) * 2 * cost(floor.bit_length(), 1))
            held = above[self._plane] == self._y
            price = sum(compress(values, held.tobytes()))
            if price >= floor:
                yield packed(held), price

    def component(self, cell: int) -> int:
        """The events that a cell satisfies."""
        return cell

    def additions(self, count: int) -> int:
        """How many additions ``fitted`` and ``prices`` make for this many cells."""
        return count * len(self._y)

    def fitted(self, masses: dict[int, int]) -> list[int]:
        """For each event, the mass of the cells that satisfy it."""
        q = np.zeros(len(self._y), dtype=object)
        for cell, mass in masses.items():
            q[np.frombuffer(flags(cell, len(q)), dtype=bool)] += mass
        return q.tolist()

    def prices(self, values: Sequence[Any], cells: Sequence[int]) -> Iterator[Any]:
        """For each cell, the sum of ``values`` over the events that it satisfies."""
        return (sum(compress(values, flags(cell))) for cell in cells)


class Strips:
    """Answers the questions of ``Cells`` for parallel hyperplanes, in linear space.

    A *strip* is the cell between two consecutive hyperplanes, or beyond the first or last. It is
    named by the number of events below it.
    """

    misplaced = Cells.misplaced

    def __init__(self, z: tuple[mpq, ...], v: list[mpq], y: list[int]) -> None:
        self._z = z
        self._v = v
        self._y = np.array(y, dtype=bool)

        # A strip lies between any two events but those of one hyperplane. These are distinct, so
        # the first has y = 0 and the second y = 1.
        is_cell = np.ones(len(v) + 1, dtype=bool)
        seconds = 1 + np.flatnonzero(~self._y[:-1] & self._y[1:])
        is_cell[seconds] = [v[k - 1] != v[k] for k in seconds.tolist()]
        self.n_hyperplanes = int(is_cell.sum()) - 1

        # A maximal strip satisfies the event just below it, which so has y = 1, and the one just
        # above it, which has y = 0.
        is_maximal = is_cell & np.append(True, self._y) & np.append(~self._y, True)
        self._maximal = np.flatnonzero(is_maximal).tolist()
        self._zeros = packed(~self._y)

    def counts(self) -> tuple[list[int], int]:
        faces = [self.n_hyperplanes, self.n_hyperplanes + 1]
        return [0] * len(self._z) + faces, len(self._maximal)

    def locate(self, points: Sequence[Sequence[mpq]]) -> Iterator[int | None]:
        for point in points:
            each = len(point) * cost(len(point) * (length(self._z) + length(point)))
            afford(len(points) * each, f"placing {len(points):,} points")
            index = point[0] + sum(map(mul, self._z, point[1:]))
            k = bisect_left(self._v, index)
            yield None if k < len(self._v) and self._v[k] == index else k

    def reaching(
        self, values: Sequence[int], floor: int, meter: Meter
    ) -> Iterator[tuple[int, int]]:
        meter.add(len(values) * 10 * cost(floor.bit_length(), 1))
        priced = zip(self._maximal, self.prices(values, self._maximal), strict=True)
        return ((cell, price) for cell, price in priced if price >= floor)

    def component(self, cell: int) -> int:
        # A cell satisfies the events below it that have y = 1, and those above it that have y = 0.
        return self._zeros ^ all_below(cell)

    def additions(self, count: int) -> int:
        return 2 * len(self._v)

    def fitted(self, masses: dict[int, int]) -> list[int]:
        # An event with y = 0 has the mass below its hyperplane, and one with y = 1 has the rest.
        cells = sorted(masses)
        below = np.array([0, *accumulate(masses[cell] for cell in cells)], dtype=object)
        passed = np.searchsorted(cells, np.arange(len(self._y)), side="right")
        return np.where(self._y, (below[-1] - below)[passed], below[passed]).tolist()

    def prices(self, values: Sequence[Any], cells: Sequence[int]) -> Iterator[Any]:
        if not cells:
            return iter(())

        # The cells divide the events into stretches. Each stretch is summed apart, since its values
        # share few denominators, which keeps the sum short.
        ends = np.unique([0, *cells, len(self._y)])
        each = np.fromiter(values, dtype=object)
        ones = np.add.reduceat(np.where(self._y, each, 0), ends[:-1])
        zeros = np.add.reduceat(np.where(self._y, 0, each), ends[:-1])

        # The lowest strip satisfies the events with y = 0. Going up, each event that is passed is
        # gained if y = 1, and lost if y = 0.
        running = np.cumsum(np.append(zeros.sum(keepdims=True), ones - zeros))
        return iter(running[np.searchsorted(ends, cells)])


def cells_of(events: Sequence[Event]) -> Cells | Strips:
    """The cells of distinct events in ascending order."""
    if events[0].z != events[-1].z:
        return Cells(events)
    return Strips(events[0].z, [event.v for event in events], [event.y for event in events])
