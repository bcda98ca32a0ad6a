"""The face lattice of lines in a plane, labelled from the order of their crossings.

Lines are sorted by angle and directed upward, with their positive side on the right. Going round
a vertex, the lines follow each other in that order, cyclically. So the boundary of a cell turns
from line i to the line through the vertex whose distance (j - i) mod n is greatest or least.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import work
from ..rational import Array
from .filters import Crossings
from .flats import Flat

#: Crossings sorted in one call, chosen to stay in the processor's cache.
BLOCK = 2**16
#: Crossings handed to a worker at a time.
TASK = 2**22


def blocks(lines: Array, n: int, size: int = BLOCK) -> list[Array]:
    """``lines`` in pieces that have about ``size`` crossings with ``n`` lines."""
    step = max(1, size // max(n, 1))
    return [lines[k : k + step] for k in range(0, len(lines), step)]


def first_signs(crossings: Crossings, lines: Array) -> Array:
    """The sign vector of the lowest edge of each of ``lines``."""
    j, i = np.arange(crossings.n), lines[:, None]
    positive = (j < crossings.start[i]) | ((j > i) & (j < crossings.stop[i]))
    return 2 * positive.view(np.int8) - (j != i).view(np.int8)


def turns(lines: Array, order: Array, tied: Array) -> tuple[Array, Array, Array]:
    """For each edge: where its tie begins in ``order``, and the tie's least and greatest distance.

    The values at a line's lowest edge, which follows no vertex, mean nothing.
    """
    distance = (order - lines[:, None]).astype(np.int32).reshape(-1)
    distance += (distance >> 31) & order.shape[1]
    if not tied.any():
        return np.arange(tied.size), distance, distance
    tied = tied.reshape(-1)
    begins = np.flatnonzero(~np.append(False, tied[:-1]))
    least = distance[begins]
    greatest = least.copy()
    later = np.flatnonzero(tied) + 1
    edge = later - np.arange(1, len(later) + 1)
    np.minimum.at(least, edge, distance[later])
    np.maximum.at(greatest, edge, distance[later])
    return begins, least, greatest


def _tally(crossings: Crossings, lines: Array) -> tuple[Array, list[Array]]:
    edges, groups = [], []
    for block in blocks(lines, crossings.n):
        order, tied = crossings.along(block)
        edges.append(crossings.n - tied.sum(axis=1))
        tied &= np.arange(crossings.n) >= (crossings.stop - crossings.start)[block, None]
        # Each vertex of three or more lines is counted on the lowest of them.
        change = np.flatnonzero(np.diff(tied.reshape(-1), prepend=False))
        if len(change):
            spans = change + np.resize([0, 1], len(change))
            lowest = np.minimum.reduceat(np.append(order, 0), spans)[::2]
            own = lowest > block[spans[::2] // crossings.n]
            groups.append((spans[1::2] - spans[::2])[own] + 1)
    return np.concatenate(edges), groups


def census(plane: Flat) -> tuple[Array, int, int]:
    """Each line's number of edges, the vertices, and the vertices on three or more lines.

    It holds one block of lines at a time.
    """
    n = len(plane.rows)
    if not n:
        return np.zeros(0, dtype=np.intp), 0, 0
    crossings = Crossings(plane)
    tasks = [(crossings, lines) for lines in blocks(np.arange(n), n, TASK)]
    edges, excess, crowded = [], 0, 0
    for counts, groups in work.spread(_tally, tasks, "counting cells"):
        edges.append(counts)
        excess += sum(int((sizes - 2).sum()) for sizes in groups)
        crowded += sum(map(len, groups))
    per_line = np.concatenate(edges)
    # A vertex of k lines is met k times along the lines.
    return per_line, (int(per_line.sum()) - n - excess) // 2, crowded


def concurrences(plane: Flat) -> Iterator[Array]:
    """The lines through each vertex that lies on three or more."""
    crossings = Crossings(plane)
    for block in blocks(np.arange(crossings.n), crossings.n):
        for line, order, tied in zip(block, *crossings.along(block), strict=True):
            for start, stop in np.flatnonzero(np.diff(tied, prepend=False)).reshape(-1, 2):
                if start and order[start : stop + 1].min() > line:
                    yield np.append(line, order[start : stop + 1])


def _follow(pointer: Array) -> Array:
    """Where each chain of pointers ends. An end points to itself."""
    moving = np.flatnonzero(pointer[pointer] != pointer)
    while len(moving):
        pointer[moving] = target = pointer[pointer[moving]]
        moving = moving[pointer[target] != target]
    return pointer


class PlanarLattice:
    """Vertices, edges and cells of lines that are not all parallel, as index arrays."""

    def __init__(self, plane: Flat) -> None:
        n = len(plane.rows)
        work.require_memory(
            90 * n * n,
            f"the face lattice of {n:,} lines",
            "f_vector and a fit need no lattice; otherwise use fewer distinct lines",
        )
        self._crossings = Crossings(plane)
        self._kind: Any = np.int32 if n * n < 2**31 else np.int64
        least, greatest = self._sort_edges(n)
        self._label(n, least, greatest)
        self.counts = (len(self._vertex_edge), len(self._line), len(self._cell_edge) + 1)

    def _sort_edges(self, n: int) -> tuple[Array, Array]:
        #: ``_after[i, j]`` is the edge of line i that follows its crossing with line j.
        self._after = np.empty((n, n), dtype=self._kind)
        least, greatest = np.empty((2, n * n), dtype=np.int32)
        count = 0
        for lines in blocks(np.arange(n), n):
            order, tied = self._crossings.along(lines)
            begins, low, high = turns(lines, order, tied)
            edge = np.arange(count, count + tied.size, dtype=self._kind)
            if len(begins) < tied.size:
                edge[1:] -= np.cumsum(tied.reshape(-1)[:-1], dtype=self._kind)
            order += n * lines[:, None]
            self._after.reshape(-1)[order.reshape(-1)] = edge
            least[count : count + len(low)], greatest[count : count + len(low)] = low, high
            count += len(begins)
        self._first = self._after.diagonal().copy()
        self._last = np.append(self._first[1:], count) - 1
        self._line = np.repeat(np.arange(n, dtype=self._kind), self._last - self._first + 1)
        return least[:count], greatest[:count]

    def _label(self, n: int, least: Array, greatest: Array) -> None:
        line, first, last = self._line, self._first, self._last
        edges = np.arange(len(line), dtype=self._kind)

        def turn(distance: Array) -> tuple[Array, Array]:
            """Whether the turn wraps round to a lower line, and that line's edge from here."""
            other = line + distance
            wraps = other >= n
            other -= wraps * self._kind(n)
            return wraps, self._after.reshape(-1).take(other * n + line)

        # A vertex is named by the edge that leaves it on its lowest line.
        has_lower, onward = turn(greatest)
        has_lower[first] = False
        owns = ~has_lower
        owns[first] = False
        self._vertex_edge = np.flatnonzero(owns)
        root = _follow(np.where(has_lower, onward, edges))
        self._tail = (np.cumsum(owns, dtype=self._kind) - 1).take(root)
        self._tail[first] = -1

        # A cell is named by its top edge among those that have it on their left.
        top = np.append(~owns[1:], True)
        self._cell_edge = np.flatnonzero(top)
        root = _follow(np.where(top, edges, np.roll(onward, -1)))
        self._left = np.cumsum(top, dtype=self._kind).take(root)

        # The cell on the right is the left cell of the next line round the edge's upper end,
        # unless the edge is on the highest line there. Cell 0 is right of every line.
        highest, onward = (np.roll(array, -1) for array in turn(least))
        highest[last] = False
        right = self._left.take(onward - 1)
        right[last] = np.append(0, self._left[last[:-1]])
        self._right = right.take(_follow(np.where(highest, onward, edges)))

    def signs(self, dim: int, faces: Array) -> Array:
        """The sign vectors of some faces of one dimension."""
        edges = faces
        if dim != 1:
            edges = self._vertex_edge[faces] if dim == 0 else self._cell_edge[faces - 1]
        lines = self._line[edges]
        distinct, which = np.unique(lines, return_inverse=True)
        signs = first_signs(self._crossings, distinct)[which]
        after = self._after[lines]
        crossed = (after <= edges[:, None]) & (after != self._first[lines, None])
        signs *= 1 - 2 * crossed.view(np.int8)
        if dim == 0:
            signs[after == edges[:, None]] = 0
        if dim == 2:
            signs[np.arange(len(faces)), lines] = -1
            signs[faces == 0] = 1
        return signs

    def incidences(self, dim: int) -> tuple[Array, Array]:
        """The pairs of a face of dimension ``dim`` and a face one dimension up that it bounds."""
        if dim == 1:
            return np.tile(np.arange(len(self._line)), 2), np.append(self._left, self._right)
        edges = np.flatnonzero(self._tail >= 0)
        return np.tile(self._tail[edges], 2), np.append(edges, edges - 1)

    def bounded(self, dim: int) -> Array:
        """Which faces of one dimension are bounded."""
        result = np.ones(self.counts[dim], dtype=bool)
        rays = np.append(self._first, self._last)
        if dim:
            result[rays if dim == 1 else np.append(self._left[rays], self._right[rays])] = False
        return result

    def find(self, signs: Array, facet: int | None) -> tuple[int, int]:
        """The dimension and number of a face. For a cell, ``facet`` is a line that bounds it."""
        zeros = np.flatnonzero(signs == 0)
        if len(zeros) > 1:
            return 0, int(self._tail[self._after[zeros[0], zeros[1]]])
        line = zeros[0] if facet is None else facet
        crossed = signs != first_signs(self._crossings, np.array([line]))[0]
        edge = int(self._after[line, crossed].max(initial=self._first[line]))
        if len(zeros):
            return 1, edge
        return 2, int((self._right if signs[line] > 0 else self._left)[edge])
