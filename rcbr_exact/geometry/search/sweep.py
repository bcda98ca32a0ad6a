"""Evaluate a linear function of the sign vector on cells, line by line, with no lattice.

Mark some sides of the hyperplanes, and call a cell *maximal* if it lies on a marked side of each
of its facets. Every cell but one has a facet with the cell on its positive side, and that facet
is a maximal cell of the arrangement cut in its hyperplane if the cell is maximal. Recursing
down to lines gives *tracks*: lines pushed off their hyperplanes, which run through open cells.
The tracks and one *corner* cell for each flat reach every maximal cell. Negative sides serve as
well as positive ones, so each flat uses those of which fewer are marked.
"""

from __future__ import annotations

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
        n, i = self.crossings.n, lines[:, None]
        order, tied = self.crossings.along(lines)
        codes = order.astype(np.min_scalar_type(2 * n))
        # Lines are sorted by slope, so a track leaves the positive side of each earlier line.
        codes += (order < i) * codes.dtype.type(n)
        # The line itself and its parallels come first in the order.
        sizes = (self.crossings.stop - self.crossings.start)[lines]
        lead = codes[:, : sizes.max()]
        lead[np.arange(lead.shape[1]) < sizes[:, None]] = 2 * n
        return codes, tied if tied.any() else None

    def tables(self, gain: Int64s) -> tuple[Int64s, Int64s]:
        """The table of codes, shape (2n + 1,), and the value of each track's first cell, (n,).

        ``gain`` has an entry for each input hyperplane.
        """
        flat, crossings = self.flat, self.crossings
        merged = np.zeros(crossings.n + 1, dtype=np.int64)
        np.add.at(merged, flat.index, gain * flat.sign)
        merged = merged[:-1]
        total = np.append(0, np.cumsum(merged))
        # A track starts on the positive side of the lines of smaller slope and of its later
        # parallels. The inputs that are reversed, or that do not cut the plane, add a constant.
        first = total[crossings.start] + total[crossings.stop] - total[1:]
        first += gain[np.where(flat.index < 0, flat.sign > 0, flat.sign < 0)].sum()
        return np.concatenate([merged, -merged, [0]]), first + merged * (self.side > 0)

    def signs(self, lines: Indices, codes: Indices, track: Indices, position: Indices) -> Flags:
        """Which inputs are positive at ``position`` of ``lines[track]``; shape (cells, inputs)."""
        n = self.crossings.n
        # The position at which each track meets each code, or n if it never does.
        met = np.full((len(lines), 2 * n + 1), n, dtype=codes.dtype)
        np.put_along_axis(met, codes.astype(np.intp), np.arange(n, dtype=codes.dtype)[None], 1)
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
        width = -(-value.shape[1] // pieces)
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
    """

    def __init__(self, space: Flat, marked: Flags) -> None:
        self.size = len(space.index)
        self.planes: list[Plane] = []
        corners: list[Flags] = []
        seen: set[bytes] = set()

        def visit(flat: Flat, holding: Flags) -> None:
            work.check_time()
            sides = flat.row_sides(marked)
            side = 1 if sides[1].sum() <= sides[0].sum() else -1
            corners.append(flat.lift(np.full(len(flat.rows), -side, dtype=np.int8)) > 0)
            rows = np.flatnonzero(sides[int(side > 0)])
            if flat.dim == 2 and len(rows):
                self.planes.append(Plane(flat, Crossings(flat), rows, side))
            elif flat.dim > 2:
                for row in rows.tolist():
                    inner = flat.restrict(row, side)
                    # A flat is the intersection of the inputs that contain it. Those are among
                    # the ones that do not cut it, but so are its parallels, whose signs can agree
                    # on two different flats. So the name holds both the containing inputs, which
                    # fix the flat, and the constant signs, which fix the side it is pushed to.
                    within = holding | (flat.index == row)
                    name = within.tobytes() + (inner.sign * (inner.index < 0)).tobytes()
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
        plane, (codes, tied) = self.planes[k], steps
        if k not in self._cache:
            # Pages are not taken from the system until they are written.
            rows = min(len(plane.lines), self._budget // codes[0].nbytes)
            shape = (rows, plane.crossings.n)
            slots = np.full(plane.crossings.n, -1)
            self._cache[k] = slots, np.empty(shape, codes.dtype), np.zeros(shape, bool)
        slots, all_codes, all_tied = self._cache[k]
        where = slots[lines] = slots.max() + 1 + np.arange(len(lines))
        all_codes[where] = codes
        if tied is not None:
            all_tied[where] = tied

    def _visit(
        self, tracks: Indices, visitor_for: Callable[[Plane], Visitor]
    ) -> Iterator[tuple[Indices, Any]]:
        """Apply a visitor to tracks, block by block. Yields the tracks and the result."""
        tracks = np.sort(tracks)
        cuts = np.searchsorted(tracks, self._offsets)
        tasks, owners = [], []
        for k in np.flatnonzero(np.diff(cuts)).tolist():
            plane = self.planes[k]
            n, visitor = plane.crossings.n, visitor_for(plane)
            lines = plane.lines[tracks[cuts[k] : cuts[k + 1]] - self._offsets[k]]
            if k in self._cache:
                slots, codes, tied = self._cache[k]
                for block in blocks(lines[slots[lines] >= 0], n):
                    ties = tied[slots[block]]
                    steps = codes[slots[block]], ties if ties.any() else None
                    yield self._tracks(k, block), visitor(plane, block, steps)
                lines = lines[slots[lines] < 0]
            for part in blocks(lines, n, TASK):
                self._room -= len(part) * n * (np.min_scalar_type(2 * n).itemsize + 1)
                tasks.append((plane, part, visitor, self._room >= 0))
                owners.append(k)
        for k, found in zip(owners, work.spread(_visit_new, tasks, "sorting"), strict=True):
            for block, result, steps in found:
                if steps is not None:
                    self._remember(k, block, steps)
                yield self._tracks(k, block), result

    def _tracks(self, k: int, lines: Indices) -> Indices:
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
        corner = self.corners @ gain
        found = [(np.packbits(self.corners[corner >= floor], axis=1), corner[corner >= floor])]
        size = 0
        for _, result in self._visit(
            tracks, lambda plane: partial(_cells, floor, pieces, *plane.tables(gain))
        ):
            found.append(result)
            size += len(result[1]) * self.size
            work.require_memory(
                3 * size, "listing the cells that tie", "use fewer rows or less extreme weights"
            )
        packed, value = (np.concatenate(part) for part in zip(*found, strict=True))
        first = distinct(packed)
        return np.unpackbits(packed[first], axis=1, count=self.size) > 0, value[first]


def distinct(packed: Bits) -> Indices:
    """One position of each distinct row of a byte matrix, in lexicographic order."""
    rows = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}")
    return np.unique(rows.reshape(-1), return_index=True)[1]
