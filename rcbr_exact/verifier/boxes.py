"""Clearing cells by boxes, in 64-bit integers.

A *row* is the normal of a hyperplane through the origin, turned so that its positive side is the
better one, and its *gain* is what a cell loses by lying on the other side. We want every cell that
loses at most ``spare``. Each cell is an open cone, so it meets the surface of a cube in an open
set, and we halve the cube's faces into boxes. A box is dropped when the rows that are negative all
over it lose too much already. Its halves inherit only the rows that may cross it.

A row's *height* at a point is their inner product, whose sign says on which side the point lies.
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
    """The most bits for which ``dim`` products of numbers up to 2^bits sum to less than 2^61."""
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

    # First scale the coordinates to one typical size. A coordinate's size is the median of how many
    # more bits it has than the row's first coordinate.
    typical = []
    for j in range(len(identity)):
        lengths = sorted(x.bit_length() - a.bit_length() for a, x in few[:, [0, j]] if x)
        typical.append(lengths[len(lengths) // 2] if lengths else 0)
    change = identity << (max(typical) - np.array(typical, dtype=object))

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
    """Boxes of one shape. ``rows`` and ``heights`` hold ``counts`` entries for each in turn."""

    #: Shape (boxes, dim).
    centres: Int64s
    #: The choices of half that lead to each box, as bits. An ancestor's path is a prefix of it.
    paths: Int64s
    #: What each box may still lose.
    spare: Int64s
    #: How many rows may cross each box.
    counts: Indices
    #: The count when it last fell by a quarter, and the number of halvings since.
    mark: Indices
    age: Indices
    #: The rows that may cross each box, ascending, and their rounded values at its centre.
    rows: Indices
    heights: Int64s

    def only(self, chosen: Flags) -> _Boxes:
        """The chosen boxes, with their rows."""
        kept = np.flatnonzero(np.repeat(chosen, self.counts))
        return _Boxes(
            centres=self.centres[chosen],
            paths=self.paths[chosen],
            spare=self.spare[chosen],
            counts=self.counts[chosen],
            mark=self.mark[chosen],
            age=self.age[chosen],
            rows=self.rows[kept],
            heights=self.heights[kept],
        )

    def starts(self) -> Indices:
        """Where each box's entries begin in ``rows`` and ``heights``."""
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
        self._exact = balanced(rows)
        self._bits = precision(dim)
        self._rounded = rounded(self._exact, self._bits)
        self._gains = gains
        self._spare = spare
        self._meter = meter
        self._families = families
        #: What a cell gains by being above each row and not below it, which may be negative.
        self._signed_gains = np.where(upward, gains, -gains)
        self._has_parallels = bool((families[1:] == families[:-1]).any())
        #: The cells that have been yielded, and what each of them had left to lose.
        self._found: set[bytes] = set()
        self._found_spares: set[int] = set()

    def __iter__(self) -> Iterator[Flags]:
        for axis in range(self._dim):
            for sign in (1, -1):
                yield from self._face(axis, sign)

    def _face(self, fixed: int, sign: int) -> Iterator[Flags]:
        """Search the face on which one coordinate is +-2^bits, halving the others in turn."""
        n = len(self._rounded)
        half_side = 1 << self._bits
        axes = [j for j in range(self._dim) if j != fixed]
        centre = np.zeros(self._dim, dtype=np.int64)
        centre[fixed] = sign * half_side

        # shapes[depth] holds the radii of a box at that depth. They end before a 1 would be halved.
        shapes = [half_side - abs(centre)]
        for depth in range(min(_MAX_DEPTH, self._bits * len(axes))):
            shapes.append(shapes[-1].copy())
            shapes[-1][axes[depth % len(axes)]] //= 2

        whole_face = _Boxes(
            centres=np.array([centre]),
            paths=np.array([0]),
            spare=np.array([self._spare]),
            counts=np.array([n]),
            mark=np.array([n]),
            age=np.array([0]),
            rows=np.arange(n),
            heights=self._rounded @ centre,
        )
        stack = [(0, whole_face)]
        while stack:
            depth, boxes = stack.pop()

            # Divide a batch that has grown too large.
            if len(boxes.rows) > BATCH and len(boxes.counts) > 1:
                first = boxes.paths < np.sort(boxes.paths)[len(boxes.paths) // 2]
                stack += [(depth, boxes.only(part)) for part in (first, ~first)]
                continue

            # Halve every box, and drop the halves that lose too much.
            boxes = self._halves(boxes, axes[depth % len(axes)], shapes[depth + 1])
            if self._has_parallels and len(boxes.rows):
                boxes = boxes.only(self._parallel_losses(boxes) <= boxes.spare)
            depth += 1

            # Cut exactly each box that halving no longer helps. If its ancestor ``back`` halvings
            # up is cut in its place, that finishes every box whose path begins as the ancestor's.
            done = self._hold_nothing_new(boxes)
            stuck = (boxes.counts <= 1) | (boxes.age >= PATIENCE * len(axes))
            is_deepest = depth + 1 == len(shapes)
            for k in np.flatnonzero(~done & (stuck | is_deepest)).tolist():
                if not done[k]:
                    back = int(boxes.age[k]) if boxes.mark[k] <= FEW_ROWS else 0
                    yield from self._cut(boxes.centres[k], shapes[depth - back])
                    self._meter.add(2 * len(done))
                    done |= (boxes.paths >> back) == (boxes.paths[k] >> back)

            if not done.all():
                stack.append((depth, boxes.only(~done) if done.any() else boxes))

    def _reach(self, rows: Int64s, radii: Int64s) -> Int64s:
        """How far from 0 a height must be, to give its row's sign all over a closed box.

        On the box, a rounded row differs from its height by at most |row| . radii. The true row,
        as scaled, differs from the rounded one by less than dim 2^bits, since no coordinate passes
        2^bits. By ``precision``, heights and reaches are below 2^62.
        """
        return abs(rows) @ radii + (self._dim << self._bits)

    def _halves(self, boxes: _Boxes, axis: int, radii: Int64s) -> _Boxes:
        """Those halves of some boxes that are not cleared. ``radii`` are the halves' own."""
        self._meter.add(100_000 + 25 * len(boxes.rows) + 100 * len(boxes.counts))

        # A row's height changes by ``step`` from a box's centre to that of a half. If rows repeat
        # among the boxes, it is cheaper to compute this once for every row, and look it up.
        for_every_row = len(self._rounded) < len(boxes.rows)
        rows = self._rounded if for_every_row else self._rounded.take(boxes.rows, axis=0)
        step = rows[:, axis] * radii[axis]
        reach = self._reach(rows, radii)
        if for_every_row:
            step, reach = step[boxes.rows], reach[boxes.rows]

        gains = self._gains[boxes.rows]
        starts = boxes.starts()
        halves = []
        for sign, path_bit in ((1, 1), (-1, 0)):
            # A half loses the gains of the rows that are negative all over it.
            heights = boxes.heights + sign * step
            spare = boxes.spare - np.add.reduceat(gains * (heights < -reach), starts)
            alive = spare >= 0

            # It inherits the rows that may cross it, and notes whether a quarter of them have gone.
            crossing = (abs(heights) <= reach) & np.repeat(alive, boxes.counts)
            kept = np.flatnonzero(crossing)
            counts = np.add.reduceat(crossing, starts, dtype=np.intp)
            fell = 4 * counts <= 3 * boxes.mark

            centres = boxes.centres.copy()
            centres[:, axis] += sign * radii[axis]
            half = _Boxes(
                centres=centres[alive],
                paths=(2 * boxes.paths + path_bit)[alive],
                spare=spare[alive],
                counts=counts[alive],
                mark=np.where(fell, counts, boxes.mark)[alive],
                age=np.where(fell, 0, boxes.age + 1)[alive],
                rows=boxes.rows[kept],
                heights=heights[kept],
            )
            halves.append(half)
        return _Boxes(*map(np.concatenate, zip(*halves, strict=True)))

    def _parallel_losses(self, boxes: _Boxes) -> Int64s:
        """What every cell of each box must lose among the parallel rows that cross it.

        A cell lies above the first k hyperplanes of a family, for some k, and below the rest. Let
        s_i be row i's gain if above is better, and minus its gain if not. The cell then loses
        sum max(s_i, 0) - (s_1 + ... + s_k), which is least where that running sum is greatest.
        """
        self._meter.add(30_000 + 20 * len(boxes.rows))
        box = np.repeat(np.arange(len(boxes.counts)), boxes.counts)
        family = self._families[boxes.rows]
        signed = self._signed_gains[boxes.rows]

        # Each run of rows with one box and one family has its own running sum.
        firsts = np.flatnonzero(
            np.append(True, (box[1:] != box[:-1]) | (family[1:] != family[:-1]))
        )
        running = np.cumsum(signed)
        best = np.maximum.reduceat(running, firsts) - (running[firsts] - signed[firsts])
        each = np.add.reduceat(np.maximum(signed, 0), firsts) - np.maximum(best, 0)
        losses = np.zeros(len(boxes.counts), dtype=np.int64)
        np.add.at(losses, box[firsts], each)
        return losses

    def _hold_nothing_new(self, boxes: _Boxes) -> Flags:
        """Which boxes can hold only a cell that has been found.

        The boxes along the boundary of a wanted cell are never cleared. But if a box can afford
        to lose none of the rows that cross it, its only possible cell has them all positive.
        Equal spares only say where to look for this.
        """
        done = np.zeros(len(boxes.counts), dtype=bool)
        starts = boxes.starts()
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

        # Rows that are negative all over the box are lost, and those that may cross it cut it.
        heights = self._rounded @ centre
        reach = self._reach(self._rounded, radii)
        lost = heights < -reach
        crossing = np.flatnonzero(abs(heights) <= reach)
        spare = self._spare - int(self._gains[lost].sum())
        cutter = Cutter(self._exact, self._gains, crossing, self._meter)
        for negative in cutter.cells(box_corners(centre, radii), spare):
            cell = ~lost
            cell[negative] = False
            name = np.packbits(cell).tobytes()
            if name not in self._found:
                self._found.add(name)
                self._found_spares.add(spare - int(self._gains[negative].sum()))
                yield cell
