"""Counting faces and maximal cells. Only the counts in a file need this; no other claim does.

Every flat but a point is crossed by some hyperplane, so each of its cells has a facet, which is a
cell of a smaller flat. The cells of a flat are therefore those of its hyperplanes, each stepped off
to both sides. To save memory a cell is known by a 64-bit *key*, the exclusive or of the keys of the
hyperplanes that it is above. Cells are also counted without keys, by deletion and restriction, and
the two counts agree only if no two cells share a key.
"""

from __future__ import annotations

import random
from typing import NamedTuple

import numpy as np

from ..errors import InternalError
from ..exact.arrays import Flags, Indices, Int64s, Integers
from .arithmetic import afford, cost

#: Counts prove nothing about the likelihood, so their work is charged this many times over.
_SURCHARGE = 3
#: Keys collide about once in a million tries at the largest sizes, so a few tries are enough.
_TRIES = 4


class _Cuts(NamedTuple):
    """The distinct hyperplanes that cross a flat, in its own coordinates."""

    #: Shape (n, dim + 1). The offset comes last, and the first entry that is not 0 is positive.
    rows: Integers
    #: What enters the key of a cell on the positive side of each, and on the negative side.
    positive: Int64s
    negative: Int64s
    #: The least number among the sample's hyperplanes that give each, and the set of them as bits.
    first: Indices
    sources: Integers


def _distinct(keys: list[Int64s]) -> Int64s:
    """The distinct keys of several arrays, ascending."""
    merged = np.concatenate([np.zeros(0, dtype=np.int64), *keys])
    merged.sort()
    return merged[np.append(True, merged[1:] != merged[:-1])[: len(merged)]]


def _restrict(cuts: _Cuts, k: int) -> tuple[_Cuts, int]:
    """What the cuts leave in cut k, and the key that its parallels give to all of it.

    On a line, the points come in descending order.
    """
    # Eliminate one coordinate, by the equation of cut k.
    onto = cuts.rows[k]
    axis = np.flatnonzero(onto)[0]
    rest = np.arange(len(onto)) != axis
    rows = cuts.rows[:, rest] * onto[axis] - cuts.rows[:, [axis]] * onto[rest]

    # Turn each row so that its first entry that is not 0 is positive. Its keys swap with it.
    nonzero = rows != 0
    turned = rows[np.arange(len(rows)), nonzero.argmax(axis=1)] < 0
    positive = np.where(turned, cuts.negative, cuts.positive)
    negative = np.where(turned, cuts.positive, cuts.negative)

    # A row with only an offset left is parallel to cut k, and has one sign all over it.
    crosses = nonzero[:, :-1].any(axis=1)
    always = np.bitwise_xor.reduce(positive[~crosses & nonzero[:, -1]])
    rows[turned] = -rows[turned]

    # Give equal names to the rows that cut it in the same place.
    chosen = np.flatnonzero(crosses)
    rows = rows[chosen]
    if rows.shape[1] == 2:
        # Unequal fractions with denominators below 2^b differ by more than 2^-2b.
        bits = 2 * rows[:, 0].max().bit_length()
        names = ((rows[:, 1] << bits) // rows[:, 0]).tolist()
    else:
        rows //= np.gcd.reduce(rows, axis=1, keepdims=True)
        names = rows.tolist()

    # Merge the rows of each name.
    order = sorted(range(len(names)), key=names.__getitem__)
    starts = [j for j, i in enumerate(order) if not j or names[i] != names[order[j - 1]]]
    picked = chosen[order]
    at = np.array(starts)
    merged = _Cuts(
        rows[order][at],
        np.bitwise_xor.reduceat(positive[picked], at),
        np.bitwise_xor.reduceat(negative[picked], at),
        np.minimum.reduceat(cuts.first[picked], at),
        np.bitwise_or.reduceat(cuts.sources[picked], at),
    )
    return merged, always


class _Walk:
    """Visits each flat of positive dimension once, and counts its cells into ``faces``."""

    def __init__(self, rank: int) -> None:
        self.faces = [0] * (rank + 1)
        self._known: dict[int, tuple[Int64s, Indices, Indices]] = {}

    def flat(self, cuts: _Cuts, k: int, always: int, through: int) -> tuple[Int64s, int]:
        """The keys of the cells of cut k, and how many cells the hyperplanes before it make there.

        ``through`` is the set of the hyperplanes that contain the flat of ``cuts``, and ``always``
        is the key that its parallels give it. A flat is the meet of the hyperplanes that contain
        it, so that set names it. Those hyperplanes add nothing to the keys.
        """
        through |= cuts.sources[k]
        found = self._known.get(through)
        if found is None:
            inner, more = _restrict(cuts, k)
            always ^= more
            dim = inner.rows.shape[1] - 1
            if dim == 1:
                # Walk down the line from its top, changing the key at each point that is passed.
                start = always ^ np.bitwise_xor.reduce(inner.positive)
                keys = np.bitwise_xor.accumulate(np.append(start, inner.positive ^ inner.negative))
                added = np.ones(len(inner.rows), dtype=np.int8)
            else:
                facets = [self.flat(inner, j, always, through) for j in range(len(inner.rows))]
                stepped_off = []
                for j, (facet_keys, _) in enumerate(facets):
                    stepped_off.append(facet_keys ^ inner.positive[j])
                    stepped_off.append(facet_keys ^ inner.negative[j])
                keys = _distinct(stepped_off)
                added = np.array([count for _, count in facets])
            self.faces[dim] += 1 + int(added.sum())
            found = keys, inner.first.astype(np.int32), added
            if dim < len(self.faces) - 2:  # a hyperplane of the sample is met only once
                self._known[through] = found
        # Deletion and restriction: a cut adds a cell for each that the earlier cuts make in it.
        keys, first, added = found
        return keys, 1 + int(added[first < cuts.first[k]].sum())


def _afford(planes: Integers, families: Indices) -> None:
    """Bound the work by the ways to choose hyperplanes of which no two are parallel."""
    count = len(planes)
    rank = planes.shape[1] - 1
    # ways[k] counts the choices of k hyperplanes from different families.
    ways = [1] + [0] * (rank - 1)
    for size in np.bincount(families).tolist():
        ways = [a + size * b for a, b in zip(ways, [0, *ways], strict=False)]
    bits = rank * abs(planes).max().bit_length()
    each = 60_000 + count * (600 + 8 * cost(bits) + (8 << rank))
    what = f"counting the cells of {count:,} hyperplanes in {rank} dimensions"
    afford(_SURCHARGE * sum(ways) * each, what)


def count_cells(
    planes: Integers, families: Indices, has_above: Flags, has_below: Flags
) -> tuple[list[int], int]:
    """The number of faces of each dimension, vertices first, and the number of maximal cells.

    ``planes`` and ``families`` are as in ``search.cells_above``, with a rank of 2 or more. The
    flags say whether an event is satisfied above each hyperplane, and below it. A cell is maximal
    just if it satisfies an event on each of its facets.
    """
    _afford(planes, families)
    n = len(planes)
    rank = planes.shape[1] - 1
    for seed in range(_TRIES):
        keys = np.frombuffer(random.Random(seed).randbytes(8 * n), dtype=np.int64)
        sources = np.array([1 << k for k in range(n)], dtype=object)
        cuts = _Cuts(planes, keys, np.zeros_like(keys), np.arange(n), sources)
        walk = _Walk(rank)

        # Step off each facet to both sides, and note whether an event is satisfied there.
        satisfied: list[Int64s] = []
        failed: list[Int64s] = []
        cells = 1
        for k in range(n):
            facets, added = walk.flat(cuts, k, 0, 0)
            cells += added
            for has_event, side in ((has_above[k], facets ^ keys[k]), (has_below[k], facets)):
                if has_event:
                    satisfied.append(side)
                else:
                    failed.append(side)
        faces = [*walk.faces[:-1], cells]

        # Free what is no longer needed. If no two cells share a key, the two counts agree.
        del walk
        failed = [_distinct(failed)]
        satisfied = [_distinct(satisfied)]
        if len(_distinct(satisfied + failed)) == cells:
            # Euler's relation gives the vertices: the alternating sum of all counts is (-1)^rank.
            faces[0] = (-1) ** rank - sum(faces[::2]) + sum(faces[1::2])
            not_maximal = len(failed[0])
            return faces, cells - not_maximal
    raise InternalError("the verifier's two counts of the cells disagree")
