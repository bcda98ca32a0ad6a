"""The face lattice of lines in a plane, labelled from the order of their crossings.

Lines are sorted by angle and directed upward, with their positive side on the right. Going round
a vertex, the lines follow each other in that order, cyclically. So the boundary of a cell turns
from line i to the line through the vertex whose distance (j - i) mod n is greatest or least.

``Crossings.along`` gives two arrays of shape (some lines, n): ``order`` lists all lines as each one
meets them, and ``tied`` flags those that are met at the same place as the next. A *tie* is a run of
those. The first is the line with its parallels, each later one is a vertex, and an edge follows
each. Edges are numbered line by line, from the lowest up.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ... import work
from ...exact.arrays import Flags, Indices, Signs
from ..filters import Crossings
from ..flats import Flat
from .lattices import NO_LATTICE

#: Crossings sorted in one call, chosen to stay in the processor's cache.
BLOCK = 2**16
#: Crossings handed to a worker at a time.
TASK = 2**22
#: The lattice and the arrays that build it take at most this many bytes for each pair of lines.
_BYTES_A_PAIR = 90


def blocks(lines: Indices, n: int, size: int = BLOCK) -> list[Indices]:
    """``lines`` in pieces that have about ``size`` crossings with ``n`` lines."""
    step = max(1, size // max(n, 1))
    return [lines[k : k + step] for k in range(0, len(lines), step)]


def first_signs(crossings: Crossings, lines: Indices) -> Signs:
    """The sign vector of the lowest edge of each of ``lines``, with shape (lines, n).

    Far down, a line lies to the right of those of smaller angle. It is also to the right of the
    parallels that follow it, since they are sorted by falling offset.
    """
    j, i = np.arange(crossings.n), lines[:, None]
    positive = (j < crossings.start[i]) | ((j > i) & (j < crossings.stop[i]))
    # This is 1 where positive, 0 on the line itself, and -1 elsewhere.
    return 2 * positive.view(np.int8) - (j != i).view(np.int8)


def turns(lines: Indices, order: Indices, tied: Flags) -> tuple[Indices, Indices, Indices]:
    """For each edge: where its tie begins in ``order``, and the tie's least and greatest distance.

    The values at a line's lowest edge, which follows no vertex, mean nothing.
    """
    distance = (order - lines[:, None]).astype(np.int32).reshape(-1)
    # This is distance % n, without a division. Shifting an int32 by 31 copies its sign bit to all
    # its bits, so n is added to just the negative differences, all of which are above -n.
    distance += (distance >> 31) & order.shape[1]
    if not tied.any():
        return np.arange(tied.size), distance, distance
    tied = tied.reshape(-1)
    begins = np.flatnonzero(~np.append(False, tied[:-1]))
    least = distance[begins]
    greatest = least.copy()
    later = np.flatnonzero(tied) + 1
    # Every entry begins an edge but the later members of ties, so the k-th of those is k ahead.
    edge = later - np.arange(1, len(later) + 1)
    np.minimum.at(least, edge, distance[later])
    np.maximum.at(greatest, edge, distance[later])
    return begins, least, greatest


def _count_edges(crossings: Crossings, lines: Indices) -> tuple[Indices, list[Indices]]:
    """Each line's number of edges, and the sizes of the vertices of three or more lines.

    Every line through a vertex sees it, so it is counted only on the lowest of them. The tie of a
    line's parallels holds the line itself, so that test leaves it out too.
    """
    edges, groups = [], []
    for block in blocks(lines, crossings.n):
        order, tied = crossings.along(block)
        edges.append(crossings.n - tied.sum(axis=1))
        # A run of k flags begins and ends at two changes, and joins k + 1 entries of ``order``.
        change = np.flatnonzero(np.diff(tied.reshape(-1), prepend=False))
        if len(change):
            spans = change + np.resize([0, 1], len(change))
            # ``reduceat`` also reduces the gaps between spans, and needs an entry after the last.
            lowest = np.minimum.reduceat(np.append(order, 0), spans)[::2]
            own = lowest > block[spans[::2] // crossings.n]
            groups.append((spans[1::2] - spans[::2])[own] + 1)
    return np.concatenate(edges), groups


def census(plane: Flat) -> tuple[Indices, int, int]:
    """Count each line's edges, all the vertices, and the vertices on three or more lines.

    It holds one block of lines at a time.
    """
    n = len(plane.rows)
    if not n:
        return np.zeros(0, dtype=np.intp), 0, 0
    crossings = Crossings(plane)
    tasks = [(crossings, lines) for lines in blocks(np.arange(n), n, TASK)]
    edges = []
    excess = crowded = 0
    for counts, groups in work.spread(_count_edges, tasks, "counting cells"):
        edges.append(counts)
        excess += sum(int((sizes - 2).sum()) for sizes in groups)
        crowded += sum(map(len, groups))
    per_line = np.concatenate(edges)
    # A vertex of k lines begins k edges, which is 2 and its excess. The other n edges are lowest.
    return per_line, (int(per_line.sum()) - n - excess) // 2, crowded


def concurrences(plane: Flat) -> Iterator[Indices]:
    """The lines through each vertex that lies on three or more."""
    crossings = Crossings(plane)
    for block in blocks(np.arange(crossings.n), crossings.n):
        for line, order, tied in zip(block, *crossings.along(block), strict=True):
            for start, stop in np.flatnonzero(np.diff(tied, prepend=False)).reshape(-1, 2):
                # A vertex is given only on its lowest line, which also leaves out the parallels.
                if order[start : stop + 1].min() > line:
                    yield np.append(line, order[start : stop + 1])


def _gather(values: Indices, places: Indices) -> Indices:
    """``values[places]``, a block at a time.

    numpy first widens the places to 64 bits. A block of those stays in the processor's cache.
    """
    found = np.empty(len(places), dtype=values.dtype)
    for start in range(0, len(places), BLOCK):
        found[start : start + BLOCK] = values.take(places[start : start + BLOCK])
    return found


def _choose(flags: Flags, chosen: Indices, otherwise: Indices) -> Indices:
    """``np.where``, by arithmetic. That is faster, since the flags follow no pattern."""
    result = chosen - otherwise
    result *= flags
    result += otherwise
    return result


def _follow(pointer: Indices) -> Indices:
    """Where each chain of pointers ends. An end points to itself. The argument is overwritten.

    Each round makes every pointer skip the next one, which halves the length of every chain.
    """
    moving = np.flatnonzero(_gather(pointer, pointer) != pointer)
    while len(moving):
        target = _gather(pointer, pointer.take(moving))
        pointer[moving] = target
        moving = moving[_gather(pointer, target) != target]
    return pointer


class PlanarLattice:
    """Vertices, edges and cells of lines that are not all parallel, as index arrays.

    For each edge, ``_line`` holds its line, ``_tail`` its lower vertex or -1, and ``_left`` and
    ``_right`` its two cells. ``_first`` and ``_last`` hold each line's two unbounded edges.
    """

    def __init__(self, plane: Flat) -> None:
        n = len(plane.rows)
        work.require_memory(_BYTES_A_PAIR * n * n, f"the face lattice of {n:,} lines", NO_LATTICE)
        self._crossings = Crossings(plane)
        # There are at most n^2 edges, and no number that is stored is greater.
        self._kind: Any = np.int32 if n * n < 2**31 else np.int64
        least, greatest = self._sort_edges(n)
        self._label(n, least, greatest)
        self.counts = (len(self._vertex_edge), len(self._line), len(self._cell_edge) + 1)

    def _sort_edges(self, n: int) -> tuple[Indices, Indices]:
        """Number the edges, and give the least and greatest distance at the vertex below each."""
        #: ``_after[i, j]`` is the edge of line i that follows its crossing with line j, or its
        #: lowest edge if they do not cross.
        self._after = np.empty((n, n), dtype=self._kind)
        least, greatest = np.empty((2, n * n), dtype=np.int32)
        count = 0
        for lines in blocks(np.arange(n), n):
            order, tied = self._crossings.along(lines)
            begins, low, high = turns(lines, order, tied)
            edge = np.arange(count, count + tied.size, dtype=self._kind)
            if len(begins) < tied.size:  # the members of a tie share one edge
                edge[1:] -= np.cumsum(tied.reshape(-1)[:-1], dtype=self._kind)
            order += n * lines[:, None]
            self._after.reshape(-1)[order.reshape(-1)] = edge
            least[count : count + len(low)] = low
            greatest[count : count + len(low)] = high
            count += len(begins)
        self._first = self._after.diagonal().copy()
        self._last = np.append(self._first[1:], count) - 1
        self._line = np.repeat(np.arange(n, dtype=self._kind), self._last - self._first + 1)
        return least[:count], greatest[:count]

    def _label(self, n: int, least: Indices, greatest: Indices) -> None:
        """Give each edge its lower vertex and its two cells.

        One edge stands for each vertex and each cell. Every other edge points to one that shares
        the vertex or the cell and is nearer to that edge, and ``_follow`` runs down the pointers.
        Rolling an array by -1 turns a fact about an edge's lower end into one about the upper end
        of the edge before.
        """
        line, first, last = self._line, self._first, self._last
        edges = np.arange(len(line), dtype=self._kind)

        def turn(distance: Indices) -> tuple[Flags, Indices]:
            """Whether the turn wraps round to a lower line, and that line's edge from here."""
            # The other line is (line + distance) mod n, and the edge is ``_after[other, line]``.
            other = line + distance
            wraps = other >= n
            other -= wraps * self._kind(n)
            other *= n
            other += line
            return wraps, _gather(self._after.reshape(-1), other)

        # Where only two lines meet, the least and the greatest turn are the same one.
        has_lower, onward = turn(greatest)
        is_highest, other_way = has_lower.copy(), onward
        if not np.array_equal(least, greatest):
            is_highest, other_way = turn(least)

        # A vertex is named by the edge that leaves it on its lowest line.
        has_lower[first] = False
        owns = ~has_lower
        owns[first] = False
        self._vertex_edge = np.flatnonzero(owns)
        root = _follow(_choose(has_lower, onward, edges))
        self._tail = _gather(np.cumsum(owns, dtype=self._kind) - 1, root)
        self._tail[first] = -1

        # A cell is named by its top edge among those that have it on their left. That edge is
        # unbounded above, or ends at a vertex where its line is not the lowest.
        top = np.append(~owns[1:], True)
        self._cell_edge = np.flatnonzero(top)
        root = _follow(_choose(top, edges, np.roll(onward, -1)))
        self._left = _gather(np.cumsum(top, dtype=self._kind), root)

        # The cell on the right is the left cell of the next line round the edge's upper end,
        # unless the edge is on the highest line there. Cell 0 is right of every line.
        highest, onward = np.roll(is_highest, -1), np.roll(other_way, -1)
        highest[last] = False
        right = _gather(self._left, onward - 1)
        right[last] = np.append(0, self._left[last[:-1]])
        self._right = _gather(right, _follow(_choose(highest, onward, edges)))

    def signs(self, dim: int, faces: Indices) -> Signs:
        """The sign vectors of some faces of one dimension, with shape (faces, n).

        An edge has the signs of its line's lowest edge, reversed for the lines crossed since. A
        vertex or a cell differs from the edge that names it only where one of them is zero.
        """
        if dim == 0:
            edges = self._vertex_edge[faces]
        elif dim == 1:
            edges = faces
        else:
            # Cell 0 is named by no edge, and its signs are set at the end.
            edges = self._cell_edge[faces - 1]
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

    def incidences(self, dim: int) -> tuple[Indices, Indices]:
        """The pairs of a face of dimension ``dim`` and a face one dimension up that it bounds."""
        if dim == 1:
            return np.tile(np.arange(len(self._line)), 2), np.append(self._left, self._right)
        edges = np.flatnonzero(self._tail >= 0)
        return np.tile(self._tail[edges], 2), np.append(edges, edges - 1)

    def bounded(self, dim: int) -> Flags:
        """Which faces of one dimension are bounded."""
        result = np.ones(self.counts[dim], dtype=bool)
        rays = np.append(self._first, self._last)
        if dim == 1:
            result[rays] = False
        elif dim == 2:
            result[self._left[rays]] = False
            result[self._right[rays]] = False
        return result

    def find(self, signs: Signs, facet: int | None) -> tuple[int, int]:
        """The dimension and number of a face. For a cell, ``facet`` is a line that bounds it."""
        zeros = np.flatnonzero(signs == 0)
        if len(zeros) > 1:
            return 0, int(self._tail[self._after[zeros[0], zeros[1]]])
        line = zeros[0] if facet is None else facet
        # The edge is the one that follows the last line whose sign has changed.
        crossed = signs != first_signs(self._crossings, np.array([line]))[0]
        edge = int(self._after[line, crossed].max(initial=self._first[line]))
        if len(zeros):
            return 1, edge
        if signs[line] > 0:
            return 2, int(self._right[edge])
        return 2, int(self._left[edge])
