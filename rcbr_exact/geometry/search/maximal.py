"""The maximal cells, which lie on a marked side of each of their facets, with no lattice.

``marked`` has shape (2, inputs): a row for the negative sides, and one for the positive sides.

On a line the cells are read off. In the plane, a cell is maximal if a walk round its boundary meets
only marked sides. Above the plane the sweep proposes candidates, among them every maximal cell, and
those with a facet on an unmarked side are struck out.

A *half-edge* is an edge with a direction, which has its cell on the left. It is *good* if that side
of its line is marked.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ... import work
from ...exact.arrays import Bits, Flags, Indices, Int64s
from ..filters import Crossings
from ..flats import Flat
from ..lattice.lattices import LineLattice
from ..lattice.planar import TASK, blocks, turns
from .sweep import Plane, Sweep, distinct, values


@dataclass(frozen=True)
class MaximalCells:
    """How many cells are maximal, and a function that says which inputs are positive on each."""

    count: int
    signs: Callable[[], Flags]


def maximal_cells(space: Flat, marked: Flags) -> MaximalCells:
    """The maximal cells of an essential arrangement with at least one hyperplane."""
    if space.dim == 1:
        # Interval k lies above point k - 1 and below point k.
        below, above = space.row_sides(marked)
        cells = np.flatnonzero(np.append(True, above) & np.append(below, True))
        return MaximalCells(len(cells), lambda: space.lift(LineLattice(space).signs(1, cells)) > 0)
    if space.dim == 2:
        return _in_plane(space, marked)
    packed = _in_space(space, marked)
    return MaximalCells(
        len(packed), lambda: np.unpackbits(packed, axis=1, count=len(space.index)) > 0
    )


def _half_edges(crossings: Crossings, good: Flags, lines: Indices) -> Indices:
    """The half-edges that are good and have good neighbours round their cell.

    Direction i runs up line i and direction n + i down it, each with its cell on the left, and 2n
    stands for infinity. Returns rows of (direction, previous, next, position on the line).
    """
    n = crossings.n
    found = [np.empty((4, 0), dtype=np.int32)]
    # ``wrap[k:][j]`` is (k + j) mod 2n, without a division.
    wrap = np.tile(np.arange(2 * n, dtype=np.int32), 2)
    for block in blocks(lines, n):
        begins, least, greatest = turns(block, *crossings.along(block))
        firsts = np.searchsorted(begins, n * np.arange(len(block) + 1))
        for k, line in enumerate(block.tolist()):
            vertices = slice(firsts[k] + 1, firsts[k + 1])
            position = np.append(begins[vertices] - k * n, n) - 1
            for own in (line, line + n):
                if not good[own]:
                    continue

                # Find the directions by which the boundary arrives and leaves at each vertex. The
                # line's first half-edge comes from infinity, and its last one goes there.
                before = wrap[own + n :][least[vertices]]
                after = wrap[own:][greatest[vertices]]
                if own < n:
                    before, after = np.append(2 * n, before), np.append(after, 2 * n)
                else:
                    before, after = np.append(before, 2 * n), np.append(2 * n, after)
                keep = np.flatnonzero(good[before] & good[after])
                parts = [np.full(len(keep), own), before[keep], after[keep], position[keep]]
                found.append(np.array(parts, dtype=np.int32))
    return np.concatenate(found, axis=1)


def _in_plane(plane: Flat, marked: Flags) -> MaximalCells:
    """Walk round each cell from its one first half-edge, for as long as the half-edges are good."""
    crossings = Crossings(plane)
    n = crossings.n
    good = np.append(plane.row_sides(marked), True)
    # Each of 2 n^2 half-edges is kept, at about 50 bytes, if it and both its neighbours are good.
    work.require_memory(
        int(2 * n * n * good.mean() ** 3 * 50),
        f"counting the maximal cells of {n:,} lines",
        "the fit itself does not need this count",
    )
    tasks = [(crossings, good, lines) for lines in blocks(np.arange(n), n, TASK)]
    own, before, after, position = np.concatenate(
        list(work.spread(_half_edges, tasks, "finding maximal cells")), axis=1
    )

    # Two directions meet at one point, so a half-edge is named by its own and the previous one.
    keys = own * np.int64(2 * n + 1) + before
    rank = np.argsort(keys)
    keys = keys[rank]

    # An unbounded cell begins at infinity. Round a bounded one the direction falls just once.
    start = here = np.flatnonzero(before > own)
    done = [start[:0]]
    while len(start):
        # A walk that came from infinity is complete when it leaves for infinity.
        leaves = after[here] == 2 * n
        done.append(start[leaves & (before[start] == 2 * n)])

        # Step to the next half-edge. A walk is abandoned if that one was not kept.
        wanted = after[here] * np.int64(2 * n + 1) + own[here]
        order = np.argsort(wanted)  # searching in order stays in the processor's cache
        start, wanted = start[order], wanted[order]
        slot = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        goes_on = keys[slot] == wanted
        start, here = start[goes_on], rank[slot[goes_on]]

        # A walk round a bounded cell is complete when it is back at its start.
        done.append(start[start == here])
        start, here = start[start != here], here[start != here]
    first = np.concatenate(done)
    direction, position = own[first], position[first]

    def signs() -> Flags:
        found = [np.empty((0, len(plane.index)), dtype=bool)]
        # Going up a line the cell is on its negative side, and going down on its positive side.
        for side, shift in ((-1, 0), (1, n)):
            this_way = (shift <= direction) & (direction < shift + n)
            lines = np.unique(direction[this_way]).astype(np.intp) - shift
            tracks = Plane(plane, crossings, lines, side)
            for block in blocks(lines, n):
                cells = np.flatnonzero(np.isin(direction, block + shift))
                track = np.searchsorted(block, direction[cells] - shift)
                found.append(tracks.signs(block, tracks.steps(block)[0], track, position[cells]))
        return np.concatenate(found)

    return MaximalCells(len(first), signs)


def _blocks(sweep: Sweep) -> Iterator[tuple[Plane, Indices, Indices, Flags]]:
    """Each block of tracks, with its steps and a mask of the positions that end a tie."""
    for plane in sweep.planes:
        for lines in blocks(plane.lines, plane.crossings.n):
            codes, tied = plane.steps(lines)
            ends = np.ones(codes.shape, dtype=bool) if tied is None else ~tied
            yield plane, lines, codes, ends


def _candidates(space: Flat, marked: Flags) -> Bits:
    """The cells that a track enters and leaves through marked sides, packed and distinct.

    Where a track passes a tie it crosses several hyperplanes at once, and at least one of them
    holds a facet of the cell. So a cell is passed over only if all of those sides are unmarked.
    """
    sweep = Sweep(space, marked)
    found = [np.packbits(sweep.corners, axis=1)]
    size = 0
    for plane, lines, codes, ends in _blocks(sweep):
        below, above = plane.flat.row_sides(marked)
        last = np.flatnonzero(ends)
        begins = np.append(0, last[:-1] + 1)

        # For each tie, find whether the track enters a marked side there, and whether it leaves
        # one. A cell lies between one tie and the next.
        entered_is_marked = np.concatenate([above, below, [True]])[codes.reshape(-1)]
        left_is_marked = np.concatenate([below, above, [True]])[codes.reshape(-1)]
        enters = np.logical_or.reduceat(entered_is_marked, begins)
        leaves = np.logical_or.reduceat(left_is_marked, begins)
        track, position = np.divmod(last[enters & np.roll(leaves, -1)], plane.crossings.n)
        found.append(np.packbits(plane.signs(lines, codes, track, position), axis=1))
        size += found[-1].nbytes
        work.require_memory(5 * size, "finding the maximal cells", "the fit does not need them")
    packed = np.concatenate(found)
    return packed[distinct(packed)]


def _in_space(space: Flat, marked: Flags) -> Bits:
    """The candidates, less those that border some hyperplane on a side that is not marked.

    A 64-bit hash of the sign vector proposes matches, and the sign vectors themselves decide.
    """
    packed = _candidates(space, marked)
    size = len(space.index)
    # The hash is a sum of random gains, which the sweep can add up. It stays below 2^62.
    gain = np.random.default_rng(0).integers(2**62 // size, size=size)
    parts = np.array_split(packed, 1 + len(packed) // 2**14)
    hashes = np.concatenate([np.unpackbits(part, axis=1, count=size) @ gain for part in parts])
    rank = np.argsort(hashes)
    packed, hashes = packed[rank], hashes[rank]
    alive = np.ones(len(packed), dtype=bool)
    # A table with 32 or more places for each candidate spares most values the binary search.
    buckets = 2 ** (len(packed).bit_length() + 5) - 1
    occupied = np.zeros(buckets + 1, dtype=bool)
    occupied[hashes & buckets] = True

    def strike(value: Int64s, signs_of: Callable[[Indices], Flags]) -> None:
        """Strike out the candidates that are among some cells, whose hashes are ``value``."""
        which = np.flatnonzero(occupied[value & buckets])
        slot = np.searchsorted(hashes, value[which])
        while len(which):  # a second round only if two candidates share a hash
            hit = hashes.take(slot, mode="clip") == value[which]
            hit &= slot < len(hashes)
            which, slot = which[hit], slot[hit]
            live = alive[slot]
            same = (np.packbits(signs_of(which[live]), axis=1) == packed[slot[live]]).all(axis=1)
            alive[slot[live][same]] = False
            slot = slot + 1

    # Sweep every cell that borders a hyperplane on an unmarked side.
    unmarked = np.argwhere(~space.row_sides(marked)).tolist()
    for done, (side, row) in enumerate(unmarked):
        work.report("finding maximal cells", done, len(unmarked))
        sign = -1 if side == 0 else 1
        sweep = Sweep(space.restrict(row, sign), np.ones_like(marked))
        strike(sweep.corners @ gain, sweep.corners.__getitem__)
        for plane, lines, codes, ends in _blocks(sweep):
            table, first = plane.tables(gain)
            value = values((codes, ~ends), table, first[lines]).reshape(-1)
            strike(value, partial(_signs_at, plane, lines, codes))
    return packed[alive]


def _signs_at(plane: Plane, lines: Indices, codes: Indices, places: Indices) -> Flags:
    return plane.signs(lines, codes, *np.divmod(places, plane.crossings.n))
