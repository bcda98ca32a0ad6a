"""Find the values of cells by walking along lines, with no lattice.

A *track* is a line in which hyperplanes meet, pushed slightly off each of them, so that it runs
through open cells. Each crossing along it changes the value by one gain. So once the crossings are
sorted, which is done exactly, a running sum gives the value of every cell on the track.

The caller *marks* some sides of the hyperplanes, and a cell is *maximal* if it lies on a marked
side of each of its facets. With every side marked, every cell is maximal.

Why the sweep misses no maximal cell:

1. Every row of a flat leads with a positive entry, so one cell is on the negative side of them
   all. It is the flat's *corner*, and is evaluated by itself.
2. A cell that is on the negative side of each of its facets contains the corner, and so is the
   corner. Hence any other cell is on the positive side of one of its facets. If the cell is
   maximal, that side is marked.
3. That facet is a cell of the arrangement that the other hyperplanes cut in its hyperplane. It is
   maximal there, since each of its own facets is where it meets another facet of the cell.
4. So it suffices to restrict to each hyperplane whose positive side is marked, pushed to that side,
   and to repeat the argument one dimension down. On a line, the track passes through every cell.

The same holds with the two signs exchanged, so each flat uses the sign of which fewer sides are
marked. A cell may be met on several tracks, and cells that are not maximal are met too.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ... import work
from ...exact.arrays import Bits, Flags, Indices, Int64s
from ..filters import Crossings
from ..flats import Flat
from ..lattice.planar import TASK, blocks, first_signs
from .signs import on_rows

#: The most bytes that a sweep spends on remembering sorted crossings.
CACHE_BYTES = 2**30
#: The value given to a position inside a tie, where there is no cell. No floor is this low.
LOWEST = -(2**63)
#: With fewer crossings than this the cache is small, and the free memory is not asked for.
_FEW_CROSSINGS = 10**7

#: The crossings of some tracks in the order met, and which of them are tied with the next, or None
#: if none is. Both have shape (tracks, n), for a plane of n lines. A crossing is held as a *code*:
#: j if the track passes to the positive side of line j, n + j if it passes to the negative side,
#: and 2n for a parallel, which it never crosses. A code is thus a place in the table
#: (gain of each line, minus the gain of each line, 0), and holds for any gains.
Steps = tuple[Indices, Flags | None]


@dataclass(frozen=True, eq=False)
class Plane:
    """A plane of the recursion, with the lines that are tracks and the side they are pushed to."""

    flat: Flat
    crossings: Crossings
    lines: Indices
    side: int

    def steps(self, lines: Indices) -> Steps:
        """The steps of the tracks beside some lines."""
        n = self.crossings.n
        order, tied = self.crossings.along(lines)
        codes = order.astype(np.min_scalar_type(2 * n))

        # Lines are sorted by slope, so a track leaves the positive side of each earlier line. The
        # codes of those lines are raised by n.
        codes += (order < lines[:, None]) * codes.dtype.type(n)

        # The line itself and its parallels come first in the order, and are never crossed.
        sizes = (self.crossings.stop - self.crossings.start)[lines]
        lead = codes[:, : sizes.max()]
        lead[np.arange(lead.shape[1]) < sizes[:, None]] = 2 * n
        return codes, (tied if tied.any() else None)

    def tables(self, gain: Int64s) -> tuple[Int64s, Int64s]:
        """The table of codes, shape (2n + 1,), and the value of each track's first cell, (n,).

        ``gain`` has an entry for each input hyperplane.
        """
        crossings = self.crossings
        merged, base = on_rows(self.flat, gain)

        # A track starts on the positive side of the lines of smaller slope and of its later
        # parallels, and also of its own line if it is pushed that way.
        total = np.append(0, np.cumsum(merged))
        first = base + total[crossings.start] + total[crossings.stop] - total[1:]
        if self.side > 0:
            first += merged
        return np.concatenate([merged, -merged, [0]]), first

    def signs(self, lines: Indices, codes: Indices, track: Indices, position: Indices) -> Flags:
        """Which inputs are positive at ``position`` of ``lines[track]``; shape (cells, inputs)."""
        n = self.crossings.n
        # The position at which each track meets each code, or n if it never does.
        met = np.full((len(lines), 2 * n + 1), n, dtype=codes.dtype)
        np.put_along_axis(met, codes.astype(np.intp), np.arange(n, dtype=codes.dtype)[None], 1)

        # A cell has the signs of the track's first cell, reversed for the lines crossed so far. The
        # factor 1 - 2 c is -1 where c is true, and 1 elsewhere.
        first = first_signs(self.crossings, lines)
        first[np.arange(len(lines)), lines] = self.side
        crossed = np.minimum(met[:, :n], met[:, n:-1])[track] <= position[:, None]
        return self.flat.lift(first[track] * (1 - 2 * crossed.view(np.int8))) > 0


def values(steps: Steps, table: Int64s, first: Int64s) -> Int64s:
    """The value of each cell along some tracks, and ``LOWEST`` inside a tie."""
    codes, tied = steps
    running = table.take(codes)
    running[:, 0] += first
    np.cumsum(running, axis=1, out=running)
    if tied is not None:
        np.putmask(running, tied, LOWEST)
    return running


#: Reduces the steps of some lines of a plane to a result.
Visitor = Callable[[Plane, Indices, Steps], Any]


def _visit_new(plane: Plane, lines: Indices, visitor: Visitor, keep: bool) -> list[tuple[Any, ...]]:
    """Sort and visit some tracks block by block. Their steps are returned if they are kept."""
    found = []
    for block in blocks(lines, plane.crossings.n):
        steps = plane.steps(block)
        found.append((block, visitor(plane, block, steps), steps if keep else None))
    return found


def _best(table: Int64s, first: Int64s, plane: Plane, lines: Indices, steps: Steps) -> Int64s:
    """The greatest value on each of some tracks."""
    return values(steps, table, first[lines]).max(axis=1)


def _cells(
    floor: int,
    pieces: int,
    table: Int64s,
    first: Int64s,
    plane: Plane,
    lines: Indices,
    steps: Steps,
) -> tuple[Bits, Int64s]:
    """The packed signs and the values of the cells that ``Sweep.cells`` wants."""
    value = values(steps, table, first[lines])
    if pieces:
        # Take the best position in each stretch of each track, if it reaches the floor.
        width = math.ceil(value.shape[1] / pieces)
        starts = range(0, value.shape[1], width)
        position = np.concatenate([value[:, k : k + width].argmax(axis=1) + k for k in starts])
        track = np.tile(np.arange(len(lines)), len(starts))
        high = value[track, position] >= floor
        track, position = track[high], position[high]
    else:
        track, position = np.nonzero(value >= floor)
    signs = plane.signs(lines, steps[0], track, position)
    return np.packbits(signs, axis=1), value[track, position]


class Sweep:
    """Tracks that reach every maximal cell of a flat of dimension 2 or more.

    ``marked`` has shape (2, inputs): a row for the negative sides and one for the positive sides.
    A cell's value is the sum of ``gain`` over the inputs that are positive on it.

    Attributes:
        size: The number of inputs.
        planes: The planes of the recursion. Tracks are numbered through them in turn.
        corners: Which inputs are positive on the corner of each flat that was visited.
    """

    def __init__(self, space: Flat, marked: Flags) -> None:
        self.size = len(space.index)
        self.planes: list[Plane] = []
        corners: list[Flags] = []
        seen: set[bytes] = set()

        def visit(flat: Flat, holding: Flags) -> None:
            """Record a flat's corner and tracks. ``holding`` flags the inputs that contain it."""
            work.check_time()

            # Push to the sign that has fewer marked sides. The corner has the other sign.
            negative, positive = flat.row_sides(marked)
            if positive.sum() <= negative.sum():
                side, rows = 1, np.flatnonzero(positive)
            else:
                side, rows = -1, np.flatnonzero(negative)
            corners.append(flat.lift(np.full(len(flat.rows), -side, dtype=np.int8)) > 0)

            # In a plane those rows are the tracks. Above a plane, each is visited in turn.
            if flat.dim == 2 and len(rows):
                self.planes.append(Plane(flat, Crossings(flat), rows, side))
            elif flat.dim > 2:
                for row in rows.tolist():
                    inner = flat.restrict(row, side)
                    # A flat can be reached in several ways, and is visited once for each side that
                    # it is pushed to. The inputs that contain it fix the flat, and the signs of
                    # those that do not cut it fix the side. The signs alone would not do, since
                    # they can agree on two parallel flats.
                    within = holding | (flat.index == row)
                    constant_signs = np.where(inner.index < 0, inner.sign, 0)
                    name = within.tobytes() + constant_signs.tobytes()
                    if name not in seen:
                        seen.add(name)
                        visit(inner, within)

        visit(space, np.zeros(self.size, dtype=bool))
        self.corners = np.array(corners)
        self._offsets = np.cumsum([0] + [len(plane.lines) for plane in self.planes])
        self.n_tracks = int(self._offsets[-1])
        #: For each plane: each line's row in the next two arrays or -1, codes, and ties. Steps
        #: depend on the plane and the line alone, never on gains, so those two are the whole key.
        self._cache: dict[int, tuple[Indices, Indices, Flags]] = {}
        self._budget = CACHE_BYTES
        if self.n_tracks * self.size > _FEW_CROSSINGS:
            self._budget = min(CACHE_BYTES, work.available_memory() // 4)
        self._room = self._budget

    def _remember(self, k: int, lines: Indices, steps: Steps) -> None:
        """Put the steps of some lines of plane k in the next free rows of its cache."""
        plane = self.planes[k]
        codes, tied = steps
        if k not in self._cache:
            # Pages are not taken from the system until they are written.
            rows = min(len(plane.lines), self._budget // codes[0].nbytes)
            shape = (rows, plane.crossings.n)
            slots = np.full(plane.crossings.n, -1)
            self._cache[k] = slots, np.empty(shape, codes.dtype), np.zeros(shape, bool)
        slots, all_codes, all_tied = self._cache[k]
        where = slots.max() + 1 + np.arange(len(lines))
        slots[lines] = where
        all_codes[where] = codes
        if tied is not None:
            all_tied[where] = tied

    def _visit(
        self, tracks: Indices, visitor_for: Callable[[Plane], Visitor]
    ) -> Iterator[tuple[Indices, Any]]:
        """Apply a visitor to tracks, block by block. Yields the tracks and the result."""
        tracks = np.sort(tracks)
        ends = np.searchsorted(tracks, self._offsets)
        tasks = []
        task_planes = []
        for k in np.flatnonzero(np.diff(ends)).tolist():
            plane = self.planes[k]
            n = plane.crossings.n
            visitor = visitor_for(plane)
            lines = plane.lines[tracks[ends[k] : ends[k + 1]] - self._offsets[k]]

            # Tracks whose steps are cached are visited at once.
            if k in self._cache:
                slots, codes, tied = self._cache[k]
                for block in blocks(lines[slots[lines] >= 0], n):
                    ties = tied[slots[block]]
                    steps = codes[slots[block]], (ties if ties.any() else None)
                    yield self._tracks(k, block), visitor(plane, block, steps)
                lines = lines[slots[lines] < 0]

            # The others must be sorted. Their steps are kept for as long as the cache has room.
            for part in blocks(lines, n, TASK):
                self._room -= len(part) * n * (np.min_scalar_type(2 * n).itemsize + 1)
                tasks.append((plane, part, visitor, self._room >= 0))
                task_planes.append(k)

        for k, found in zip(task_planes, work.spread(_visit_new, tasks, "sorting"), strict=True):
            for block, result, steps in found:
                if steps is not None:
                    self._remember(k, block, steps)
                yield self._tracks(k, block), result

    def _tracks(self, k: int, lines: Indices) -> Indices:
        """The numbers of the tracks beside some lines of plane k."""
        return self._offsets[k] + np.searchsorted(self.planes[k].lines, lines)

    def best(self, gain: Int64s, tracks: Indices) -> Int64s:
        """The greatest value on each of ``tracks``. The gains' magnitudes must sum below 2^63."""
        found = np.empty(self.n_tracks, dtype=np.int64)
        for which, best in self._visit(tracks, lambda plane: partial(_best, *plane.tables(gain))):
            found[which] = best
        return found[tracks]

    def cells(
        self, gain: Int64s, tracks: Indices, floor: int, pieces: int = 0
    ) -> tuple[Flags, Int64s]:
        """The distinct cells of value ``floor`` or more on ``tracks`` and among the corners.

        With ``pieces``, only the best cell of each of that many stretches of a track is taken.
        Returns which inputs are positive on each cell, and its value.
        """

        def visitor_for(plane: Plane) -> Visitor:
            return partial(_cells, floor, pieces, *plane.tables(gain))

        corner_values = self.corners @ gain
        reach = corner_values >= floor
        found = [(np.packbits(self.corners[reach], axis=1), corner_values[reach])]
        size = 0
        for _, result in self._visit(tracks, visitor_for):
            found.append(result)
            size += len(result[1]) * self.size
            work.require_memory(
                3 * size, "listing the cells that tie", "use fewer rows or less extreme weights"
            )

        # A cell may lie on several tracks, and is kept once.
        packed, value = (np.concatenate(part) for part in zip(*found, strict=True))
        first = distinct(packed)
        return np.unpackbits(packed[first], axis=1, count=self.size) > 0, value[first]


def distinct(packed: Bits) -> Indices:
    """One position of each distinct row of a byte matrix, in lexicographic order."""
    rows = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}")
    return np.unique(rows.reshape(-1), return_index=True)[1]
