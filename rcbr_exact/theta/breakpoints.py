"""The values of one fixed coefficient at which the profile can change, if they are few.

Every row and every limit asks for a half-space a . eta >= c - d theta, with or without its
boundary. A person's chance never falls when one more row holds, so the profile depends only on
which sets of half-spaces have a common point. A *circuit* is a least set of normals a that some
positive multipliers m sum to 0. By Motzkin's theorem, whether a set has a common point depends only
on the sign of the sum of m (c - d theta) over each circuit in it. That sum is linear in theta, and
its root is a *breakpoint*. So the profile is constant between two breakpoints that are neighbours.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from gmpy2 import mpq

from ..data import Sample, kind_of
from ..estimation.walls import ends_of
from ..exact.column import distinct_rows
from ..exact.elimination import echelon
from ..geometry.flats import integer_row

#: Breakpoints are sought only among so many distinct rows, sets of normals, and sums of offsets.
MOST_ROWS = 2_000
MOST_SETS = 10_000
MOST_SUMS = 200_000

Normal = tuple[int, ...]
#: The pair (c, d) of a half-space.
Offset = tuple[mpq, mpq]


def _half_spaces(sample: Sample) -> dict[Normal, set[Offset]] | None:
    """The offsets of the half-spaces with each normal, or None if the rows are too many."""
    kind, x = kind_of(sample), sample.x
    columns = (*x.z, x.v, x.w[0])
    codes = (sample.y[kind.rows], *(column.codes[kind.rows] for column in columns))
    rows = kind.rows[distinct_rows(codes, len(kind.rows))[0]]
    if len(rows) > MOST_ROWS:
        return None
    found: dict[Normal, set[Offset]] = defaultdict(set)

    def add(side: int, normal: Sequence[mpq], c: mpq, d: mpq) -> None:
        """Add the half-space in which side * (normal . eta + d theta - c) is not negative."""
        # Scale the normal to coprime integers, which parallel half-spaces on one side share.
        whole, scale = (0,) * len(normal), mpq(side)
        if any(normal):
            whole = integer_row([side * a for a in normal])
            whole = tuple(k // math.gcd(*whole) for k in whole)
            scale = next(mpq(k) / a for k, a in zip(whole, normal, strict=True) if a)
        found[whole].add((scale * c, scale * d))

    # A limit on the index holds at the covariates of every row.
    for row in rows:
        *z, v, w = (column.values[column.codes[row]] for column in columns)
        normal = [mpq(1), *z] if kind.has_intercept else z
        add(1 if sample.y[row] else -1, normal, v, w)
        for limit in sample.limits:
            if limit.axis is None:
                for side, end in ends_of(limit):
                    add(side, normal, end, w)

    # A limit on a coefficient does not move with theta.
    dim = len(sample.model._coefficients)
    for limit in sample.limits:
        if limit.axis is not None:
            for side, end in ends_of(limit):
                add(side, [mpq(int(k == limit.axis)) for k in range(dim)], end, mpq(0))
    return found


def _circuits(normals: list[Normal], most: int) -> Iterator[list[tuple[mpq, Normal]]]:
    """Each circuit of at most ``most`` normals, smallest first, with its multipliers."""
    for size in range(1, most + 1):
        for chosen in itertools.combinations(normals, size):
            # All but the last must be independent, and give minus the last with positive factors.
            pivots, coordinates = echelon(list(zip(*chosen, strict=True)))
            if pivots == list(range(size - 1)) and all(x < 0 for x in coordinates[:, -1]):
                yield list(zip([*-coordinates[:, -1], mpq(1)], chosen, strict=True))


def breakpoints(sample: Sample, most: int) -> list[mpq] | None:
    """All breakpoints in ascending order; None if they pass ``most``, or are too dear to list."""
    offsets = _half_spaces(sample)
    if offsets is None:
        return None
    normals = sorted(offsets)
    largest = len(echelon(normals)[0]) + 1
    if sum(math.comb(len(normals), size) for size in range(1, largest + 1)) > MOST_SETS:
        return None

    found: set[mpq] = set()
    count = 0
    for circuit in _circuits(normals, largest):
        # Sum the offsets over every choice of one half-space for each normal.
        sums = {(mpq(0), mpq(0))}
        for m, normal in circuit:
            count += len(sums) * len(offsets[normal])
            if count > MOST_SUMS:
                return None
            terms = [(m * c, m * d) for c, d in offsets[normal]]
            sums = {(c + more_c, d + more_d) for c, d in sums for more_c, more_d in terms}
        found.update(c / d for c, d in sums if d)
        if len(found) > most:
            return None
    return sorted(found)
