"""Clearing cells by boxes, in 64-bit integers.

A *row* is the normal of a hyperplane through the origin, turned so that its positive side is the
better one, and its *gain* is what a cell loses by lying on the other side. We want every cell that
loses at most ``spare``. Each cell is an open cone, so it meets the surface of a cube in an open
set, and we halve the cube's faces into boxes. A box is dropped when the rows that are negative all
over it lose too much already. Its halves inherit only the rows that may cross it.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from gmpy2 import isqrt, mpq

from ..exact.arrays import Flags, Indices, Int64s, Integers
from .arithmetic import Meter, cost
from .cones import Cutter, box_corners

#: Boxes are halved together until they hold this many rows in all, which fits a processor's cache.
BATCH = 2**15
#: Gains and ``spare`` each sum to less than 2^44, and a halved batch has at most 2 ``BATCH``
#: boxes. So a sum of gains over a whole batch is below 2^60.
GAIN_BITS = 44
#: A box is finished by cutting once it has been halved this often along every axis without losing
#: a quarter of its rows. They then probably share a flat, and halving will never part them.
PATIENCE = 2
#: If so few rows crossed a stuck box's ancestor when the count last fell, that ancestor is cut in
#: its place. One cut then serves all the boxes into which the flat has been divided since.
FEW_ROWS = 64
#: A box's path has a bit for each halving, and must fit a 64-bit integer.
_MAX_DEPTH = 62


def precision(dim: int) -> int:
    """Bits for which dim products of numbers up to 2^bits sum to less than 2^61."""
    return (61 - dim.bit_length()) // 2


def rounded(rows: Integers, bits: int) -> Int64s:
    """Each row scaled to a largest magnitude of 2^bits, and then rounded down by less than 1."""
    return ((rows << bits) // abs(rows).max(axis=1, keepdims=True)).astype(np.int64)


def balanced(rows: Integers) -> Integers:
    """The rows in coordinates that spread them evenly, so that halving parts them soon.

    Only the speed depends on how well this works. Each change of coordinates is triangular with a
    positive diagonal, so it is invertible and keeps every cell.
    """
    identity = np.identity(rows.shape[1], dtype=object)
    few = rows[:: 1 + len(rows) // 500]
    # First the typical magnitude of each coordinate, beside the first, becomes the same.
    lengths = [
        [x.bit_length() - a.bit_length() for a, x in few[:, [0, j]] if x]
        for j in range(len(identity))
    ]
    typical = [sorted(found)[len(found) // 2] if found else 0 for found in lengths]
    change = identity << max(typical) - np.array(typical, dtype=object)
    # Then Gram-Schmidt makes the coordinates orthonormal. Scaling each row anew before each round
    # takes away the pull of outliers. Twenty bits are plenty, and 2^36 is above any length here.
    for _ in range(4):
        scaled = rounded(few @ change, 20).astype(object)
        gram = scaled.T @ scaled + identity
        axes: list[Integers] = []
        for axis in identity * mpq(1):
            parts = (other * (axis @ gram @ other) / (other @ gram @ other) for other in axes)
            axes.append(axis - sum(parts))
        units = [[int(x * 2**36 / isqrt(a @ gram @ a // 1)) for x in a] for a in axes]
        change = change @ np.array(units, dtype=object).T
    return rows @ change


class _Boxes(NamedTuple):
    """Boxes of one shape. ``rows`` and ``levels`` hold ``counts`` entries for each in turn."""

    #: Shape (boxes, dim).
    centres: Int64s
    #: The choices of half that lead to each box, as bits. An ancestor's path is a prefix of it.
    paths: Int64s
    #: What each box may still lose.
    spare: Int64s
    counts: Indices
    #: The count when it last fell by a quarter, and the number of halvings since.
    mark: Indices
    age: Indices
    #: The rows that may cross each box, ascending, and their rounded values at its centre.
    rows: Indices
    levels: Int64s

    def only(self, chosen: Flags) -> _Boxes:
        kept = np.flatnonzero(np.repeat(chosen, self.counts))
        each = (column[chosen] for column in self[:-2])
        return _Boxes._make([*each, self.rows[kept], self.levels[kept]])

    def starts(self) -> Indices:
        return np.cumsum(self.counts) - self.counts


class BoxSearch:
    """Yields, once each, the cells that lose at most ``spare``, as flags of their positive rows.

    Args:
        rows: Shape (n, dim), of rank dim.
        gains: Shape (n,), within ``GAIN_BITS``, as ``spare`` is.
        families: Shape (n,). Consecutive rows with one label are parallel in the sample, and are
            in ascending order of v.
        upward: Shape (n,). Whether a row's positive side is that of the greater intercept.
    """

    def __init__(
        self,
        rows: Integers,
        gains: Int64s,
        spare: int,
        families: Indices,
        upward: Flags,
        meter: Meter,
    ) -> None:
        self._dim = dim = rows.shape[1]
        self._length = abs(rows).max().bit_length()
        meter.add(
            (len(rows) + 4 * min(len(rows), 500) + 200 * dim) * 5 * dim**2 * cost(self._length)
        )
        self._exact, self._bits = balanced(rows), precision(dim)
        self._rounded = rounded(self._exact, self._bits)
        self._gains, self._spare, self._meter = gains, spare, meter
        self._families, self._leans = families, np.where(upward, gains, -gains)
        self._has_parallels = bool((families[1:] == families[:-1]).any())
        self._found: set[bytes] = set()
        self._found_spares: set[int] = set()

    def __iter__(self) -> Iterator[Flags]:
        for axis in range(self._dim):
            for sign in (1, -1):
                yield from self._face(axis, sign)

    def _face(self, fixed: int, sign: int) -> Iterator[Flags]:
        """Search the face on which one coordinate is +-2^bits, halving the others in turn."""
        n, one = len(self._rounded), 1 << self._bits
        axes = [j for j in range(self._dim) if j != fixed]
        centre = np.zeros(self._dim, dtype=np.int64)
        centre[fixed] = sign * one
        # The radii at each depth. They end before one of 1 would be halved.
        shapes = [one - abs(centre)]
        for depth in range(min(_MAX_DEPTH, self._bits * len(axes))):
            shapes.append(shapes[-1].copy())
            shapes[-1][axes[depth % len(axes)]] //= 2
        whole = (np.array([x]) for x in (centre, 0, self._spare, n, n, 0))
        stack = [(0, _Boxes._make([*whole, np.arange(n), self._rounded @ centre]))]
        while stack:
            depth, boxes = stack.pop()
            if len(boxes.rows) > BATCH and len(boxes.counts) > 1:
                first = boxes.paths < np.sort(boxes.paths)[len(boxes.paths) // 2]
                stack += [(depth, boxes.only(part)) for part in (first, ~first)]
                continue
            boxes = self._halves(boxes, axes[depth % len(axes)], shapes[depth + 1])
            if self._has_parallels and len(boxes.rows):
                boxes = boxes.only(self._parallel_losses(boxes) <= boxes.spare)
            depth += 1
            done = self._hold_nothing_new(boxes)
            stuck = (boxes.counts <= 1) | (boxes.age >= PATIENCE * len(axes))
            for k in np.flatnonzero(~done & (stuck | (depth + 1 == len(shapes)))).tolist():
                if not done[k]:
                    back = int(boxes.age[k]) if boxes.mark[k] <= FEW_ROWS else 0
                    yield from self._cut(boxes.centres[k], shapes[depth - back])
                    self._meter.add(2 * len(done))
                    done |= boxes.paths >> back == boxes.paths[k] >> back
            if not done.all():
                stack.append((depth, boxes.only(~done) if done.any() else boxes))

    def _reach(self, rows: Int64s, radii: Int64s) -> Int64s:
        """How far from 0 a level must be, to give its row's sign all over a closed box.

        On the box, a rounded row differs from its level by at most |row| . radii. The true row,
        as scaled, differs from the rounded one by less than dim 2^bits, since no coordinate passes
        2^bits. By ``precision``, levels and reaches are below 2^62.
        """
        return abs(rows) @ radii + (self._dim << self._bits)

    def _halves(self, boxes: _Boxes, axis: int, radii: Int64s) -> _Boxes:
        """Those halves of some boxes that are not cleared. ``radii`` are the halves' own."""
        self._meter.add(100_000 + 25 * len(boxes.rows) + 100 * len(boxes.counts))
        # Each row's step and reach are computed once, unless most rows are not among these boxes'.
        every = len(self._rounded) < len(boxes.rows)
        rows = self._rounded if every else self._rounded.take(boxes.rows, axis=0)
        step, reach = rows[:, axis] * radii[axis], self._reach(rows, radii)
        if every:
            step, reach = step[boxes.rows], reach[boxes.rows]
        gains, starts, halves = self._gains[boxes.rows], boxes.starts(), []
        for sign in (1, -1):
            levels = boxes.levels + sign * step
            spare = boxes.spare - np.add.reduceat(gains * (levels < -reach), starts)
            alive = spare >= 0
            crossing = (abs(levels) <= reach) & np.repeat(alive, boxes.counts)
            counts = np.add.reduceat(crossing, starts, dtype=np.intp)
            fell = 4 * counts <= 3 * boxes.mark
            mark, age = np.where(fell, counts, boxes.mark), np.where(fell, 0, boxes.age + 1)
            centres, kept = boxes.centres.copy(), np.flatnonzero(crossing)
            centres[:, axis] += sign * radii[axis]
            paths = 2 * boxes.paths + (sign > 0)
            each = (x[alive] for x in (centres, paths, spare, counts, mark, age))
            halves.append((*each, boxes.rows[kept], levels[kept]))
        return _Boxes(*map(np.concatenate, zip(*halves, strict=True)))

    def _parallel_losses(self, boxes: _Boxes) -> Int64s:
        """What every cell of each box must lose among the parallel rows that cross it.

        A cell lies above the first few hyperplanes of a family, and below the rest. A row leans
        by its gain if above is better, and by minus its gain if not. So a cell loses the positive
        leans less the sum of the first few leans, and we take the greatest such sum.
        """
        self._meter.add(30_000 + 20 * len(boxes.rows))
        box = np.repeat(np.arange(len(boxes.counts)), boxes.counts)
        family, leans = self._families[boxes.rows], self._leans[boxes.rows]
        firsts = np.flatnonzero(
            np.append(True, (box[1:] != box[:-1]) | (family[1:] != family[:-1]))
        )
        running = np.cumsum(leans)
        best = np.maximum.reduceat(running, firsts) - (running[firsts] - leans[firsts])
        each = np.add.reduceat(np.maximum(leans, 0), firsts) - np.maximum(best, 0)
        losses = np.zeros(len(boxes.counts), dtype=np.int64)
        np.add.at(losses, box[firsts], each)
        return losses

    def _hold_nothing_new(self, boxes: _Boxes) -> Flags:
        """Which boxes can hold only a cell that has been found.

        The boxes along the boundary of a wanted cell are never cleared. But if a box can afford
        to lose none of the rows that cross it, its only possible cell has them all positive.
        Equal spares only say where to look for this.
        """
        done, starts = np.zeros(len(boxes.counts), dtype=bool), boxes.starts()
        for k in np.flatnonzero(np.isin(boxes.spare, list(self._found_spares))).tolist():
            self._meter.add(6000 + self._rounded.size)
            rows = boxes.rows[starts[k] : starts[k] + boxes.counts[k]]
            if (self._gains[rows] > boxes.spare[k]).all():
                best = self._rounded @ boxes.centres[k] > 0
                best[rows] = True
                done[k] = np.packbits(best).tobytes() in self._found
        return done

    def _cut(self, point: Int64s, radii: Int64s) -> Iterator[Flags]:
        """The new cells of the box that has these radii and holds a point inside it."""
        self._meter.add(50_000 + 5 * self._rounded.size)
        # Boxes of one shape tile the face from its corner at -2^bits.
        inward = (point + (1 << self._bits)) % np.maximum(2 * radii, 1)
        centre = point - inward + radii
        levels, reach = self._rounded @ centre, self._reach(self._rounded, radii)
        lost, crossing = levels < -reach, np.flatnonzero(abs(levels) <= reach)
        spare = self._spare - int(self._gains[lost].sum())
        cutter = Cutter(self._exact, self._gains, crossing, self._meter)
        for negative in cutter.cells(box_corners(centre, radii), spare):
            cell = ~lost
            cell[negative] = False
            if (name := np.packbits(cell).tobytes()) not in self._found:
                self._found.add(name)
                self._found_spares.add(spare - int(self._gains[negative].sum()))
                yield cell
