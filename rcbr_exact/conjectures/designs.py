"""Small integer designs, one of each combinatorial type.

A *design* is a list of points (z, v), sorted lexicographically; each is the hyperplane
eta_1 + z . eta_rest = v. Two designs have the same *type* if their faces have the same sign
vectors. The type is the oriented matroid of the vectors (1, z, v) and (0, 0, 1), so it is fixed by
the signs of their determinants.

Designs are held in integer arrays of shape (designs, rows, dimension).
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain, combinations, combinations_with_replacement, islice, product
from typing import NamedTuple

import numpy as np

from .. import work
from ..errors import InternalError
from ..exact.arrays import Flags, Indices, Integers, Signs

#: The most lines for which a design of every type is found.
MAX_PLANAR_ROWS = 6
#: Designs whose signs are computed in one call.
_BATCH = 50_000
# These four steer the search for planar designs. No claim rests on them.
#: The designs that are kept for each type while more rows are still to be added.
_KEPT = 4
#: The largest magnitude of a new point's coordinates.
_REACH = 12
#: Round k of moving points starts from k times this many designs.
_RARE = 300
#: The most rounds of moving points.
_ROUNDS = 8


class Types(NamedTuple):
    """A design of each type, smallest first, and the number of designs that they stand for."""

    designs: Integers
    n_designs: int


def _minors(matrices: Integers) -> Signs:
    """The sign of the determinant of each choice of rows, with shape (matrices, choices).

    ``matrices`` has shape (count, rows, width). Each is expanded along its last column.
    """
    count, rows, width = matrices.shape

    # A minor is a sum of at most width! products. The first column is 1, so each product has at
    # most width - 1 other entries. If that bound passes 64 bits, Python's integers are used.
    largest = int(np.abs(matrices).max(initial=0))
    if math.factorial(width) * largest ** (width - 1) >= 2**63:
        matrices = matrices.astype(object)

    # After step k, minors[chosen] is the determinant of the chosen rows and the first k + 1
    # columns, for all the matrices at once.
    minors: dict[tuple[int, ...], Integers | int] = {(): 1}
    for k in range(width):
        larger: dict[tuple[int, ...], Integers | int] = {}
        for chosen in combinations(range(rows), k + 1):
            determinant: Integers | int = 0
            for place, i in enumerate(chosen):
                others = chosen[:place] + chosen[place + 1 :]
                determinant = determinant + (-1) ** (k - place) * matrices[:, i, k] * minors[others]
            larger[chosen] = determinant
        minors = larger
    return np.sign(np.array(list(minors.values()))).astype(np.int8).reshape(-1, count).T


def signatures(designs: Integers) -> tuple[Signs, Flags]:
    """A row of signs that names each design's type, and whether it is in general position.

    The row holds the signs of the minors of (1, z), those of (1, z, v), and last the rank of
    (1, z). If the columns of (1, z) are dependent, a basis of them is used. Another basis would
    multiply all the minors by one number. So the signs are all reversed, if need be, to make the
    first non-zero one positive.
    """
    count, rows, dim = designs.shape
    matrices = np.concatenate([np.ones_like(designs[..., :1]), designs], axis=2)
    greatest = min(dim, rows)
    width = max(math.comb(rows + 1, rank + 1) for rank in range(1, greatest + 1))
    names = np.zeros((count, width + 1), dtype=np.int8)
    general = np.zeros(count, dtype=bool)

    # Try each choice of columns, the largest first. A design is named by the first choice on which
    # it has a non-zero minor, for those columns are a basis. ``left`` holds the designs not named.
    left = np.arange(count)
    for rank in range(greatest, 0, -1):
        for slopes in combinations(range(1, dim), rank - 1):
            if not len(left):
                return names, general
            normal = _minors(matrices[left][:, :, [0, *slopes]])
            spans = normal.any(axis=1)
            found = left[spans]
            left = left[~spans]
            normal = normal[spans]
            if len(found):
                signs = np.hstack([normal, _minors(matrices[found][:, :, [0, *slopes, dim]])])
                first = signs[np.arange(len(found)), (signs != 0).argmax(axis=1)]
                names[found, : signs.shape[1]] = signs * first[:, None]
                names[found, -1] = rank
                general[found] = signs.all(axis=1) & (rank == greatest)
    return names, general


def _smallest(designs: Integers, names: Signs, kept: int) -> Indices:
    """The first ``kept`` designs of each type, in order of size and then of their numbers."""
    flat = designs.reshape(len(designs), math.prod(designs.shape[1:]))

    # Sort the designs by the sum of their numbers' magnitudes, and drop repeats.
    order = np.lexsort([*flat.T[::-1], np.abs(flat).sum(axis=1)])
    fresh = np.ones(len(order), dtype=bool)
    fresh[1:] = (flat[order[1:]] != flat[order[:-1]]).any(axis=1)
    order = order[fresh]

    # Group them by type, with each row of signs viewed as one key. The sort is stable, so ``place``
    # is a design's rank by size within its type.
    keys = names[order].view(f"V{names.shape[1]}")[:, 0]
    by_type = np.argsort(keys, kind="stable")
    place = np.arange(len(order)) - np.searchsorted(keys[by_type], keys[by_type])
    return order[np.sort(by_type[place < kept])]


def _sift(batches: Iterable[Integers], general_position: bool, kept: int = 1) -> Types:
    """The ``kept`` smallest designs of each type among some batches."""
    designs = []
    names = []
    count = 0
    for batch in batches:
        signs, general = signatures(batch)
        if general_position:
            batch, signs = batch[general], signs[general]
        count += len(batch)
        work.report("sorting designs by type", count)
        best = _smallest(batch, signs, kept)
        designs.append(batch[best])
        names.append(signs[best])
    found = np.concatenate(designs)
    return Types(found[_smallest(found, np.concatenate(names), kept)], count)


def count_grid_designs(n_values: int, rows: int, dim: int) -> int:
    """The number of multisets of ``rows`` points on a grid."""
    return math.comb(n_values**dim + rows - 1, rows)


def grid_types(values: Sequence[int], rows: int, dim: int, general_position: bool) -> Types:
    """The types of all the designs whose numbers are among ``values``, which ascend."""
    points = np.array(list(product(values, repeat=dim)))
    choices = combinations_with_replacement(range(len(points)), rows)
    batches = iter(lambda: list(islice(choices, _BATCH)), [])  # This ends at the first empty batch.
    return _sift((points[np.array(batch)] for batch in batches), general_position)


def with_missing_types(types: Types, rows: int, dim: int, general_position: bool) -> Types:
    """Some designs, followed by one of each real type that they lack."""
    if len(types.designs) == most_types(rows, dim, general_position):
        return types
    others = all_types(rows, dim, general_position).designs
    known = {name.tobytes() for name in signatures(types.designs)[0]}
    missing = others[[name.tobytes() not in known for name in signatures(others)[0]]]
    return Types(np.concatenate([types.designs, missing]), types.n_designs + len(missing))


def all_types(rows: int, dim: int, general_position: bool) -> Types:
    """A design of every type that real numbers allow, on the line or in the plane.

    On the line, a type says only which neighbours coincide. In the plane, designs are grown a row
    at a time. The types that this misses are reached by moving one point of the rarest designs,
    which are the largest, until there are as many as ``most_types`` allows.
    """
    if dim == 1:
        steps = product((1,) if general_position else (0, 1), repeat=rows - 1)
        designs = np.array([np.cumsum([0, *step]) for step in steps])[..., None]
        return Types(designs, len(designs))

    # Grow designs from the empty one, and keep a few of each type at each size.
    designs = np.zeros((1, 0, 2), dtype=np.int64)
    for size in range(1, rows + 1):
        kept = _KEPT if size < rows else 1
        designs = _sift(_extended(designs), general_position, kept).designs

    # Reach the missing types by taking one point out of a design and putting it back elsewhere.
    most = most_types(rows, dim, general_position)
    for turn in range(1, _ROUNDS + 1):
        if len(designs) == most:
            return Types(designs, len(designs))
        rarest = designs[-_RARE * turn :]
        fewer = np.concatenate([np.delete(rarest, k, axis=1) for k in range(rows)])
        # New points are near the origin, so each design is shifted to put its middle point there.
        fewer -= fewer[:, [rows // 2 - 1]]
        if turn > 1:
            # Doubling a design makes room for a point between its own.
            fewer = np.concatenate([fewer, 2 * fewer])
        fewer = np.unique(fewer, axis=0)
        designs = _sift(chain(_extended(fewer), [designs]), general_position).designs
    raise InternalError(f"{len(designs)} types of {rows} lines were found, and not {most}")


def _extended(designs: Integers) -> Iterator[Integers]:
    """Each planar design with each point near the origin added, sorted again."""
    points = np.array(list(product(range(-_REACH, _REACH + 1), repeat=2)))
    step = _BATCH // len(points)
    for start in range(0, len(designs), step):
        some = designs[start : start + step]
        added = np.tile(points, (len(some), 1))[:, None]
        grown = np.concatenate([some.repeat(len(points), axis=0), added], axis=1)
        order = np.lexsort([grown[..., 1], grown[..., 0]], axis=1)
        yield np.take_along_axis(grown, order[..., None], axis=1)


@cache
def most_types(rows: int, dim: int, general_position: bool) -> int | None:
    """A proven upper bound on the number of types of real designs, or None if none is known.

    So if as many types are found, by whatever means, no other exists.
    """
    if dim == 1:
        return 1 if general_position else 2 ** (rows - 1)
    if dim > 2 or rows > MAX_PLANAR_ROWS:
        return None
    if general_position:
        return _patterns(range(rows), (-1, 1))

    # Let the design have k distinct points. The rows can be shared among them, at least one each,
    # in C(rows - 1, k - 1) ways. Each point has the same z as the one before it (a step of 0) or a
    # greater one (a step of 1).
    total = 0
    for k in range(1, rows + 1):
        for steps in product((0, 1), repeat=k - 1):
            z = np.cumsum([0, *steps]).tolist()
            total += math.comb(rows - 1, k - 1) * _patterns(z, (-1, 0, 1))
    return total


def _patterns(z: Sequence[int], allowed: Sequence[int]) -> int:
    """Count the ways to give a sign to each triple of points that the conditions below allow.

    The points are distinct and sorted. A triple with three values of z takes any ``allowed`` sign.

    ``z`` gives the order of the points' first coordinates. Let D(i, j, k) be the determinant of
    (1, z, v) on three points. If two of them share their z, the sorting fixes its sign. And any
    four points a, b, c, d satisfy

        (z_b - z_a) D(a, c, d) - (z_c - z_a) D(a, b, d) + (z_d - z_a) D(a, b, c) = 0,

    so those three terms are all zero, or have both signs among them.
    """
    triples: list[tuple[int, ...]] = list(combinations(range(len(z)), 3))
    # There is a row for each way that is still possible, and a column for each triple so far.
    patterns: Signs = np.zeros((1, 0), dtype=np.int8)

    def term(apex: int, other: int, *pair: int) -> Signs:
        """The sign of (z_other - z_apex) D(apex, *pair), where the pair ascends."""
        swaps = sum(index < apex for index in pair)
        orientation = patterns[:, triples.index(tuple(sorted((apex, *pair))))] * (-1) ** swaps
        return np.sign(z[other] - z[apex]) * orientation

    for i, j, k in triples:
        # Extend each pattern by each sign that this triple can have. Points with equal z are
        # sorted by v, which fixes the sign.
        signs: Sequence[int]
        if z[i] == z[j] == z[k]:
            signs = [0]
        elif z[i] == z[j]:
            signs = [-1]
        elif z[j] == z[k]:
            signs = [1]
        else:
            signs = allowed
        added = np.tile(np.array(signs, dtype=np.int8), len(patterns))
        patterns = np.column_stack([patterns.repeat(len(signs), axis=0), added])

        # For each point before i, this was the last of the four points' triples to get its sign.
        # So drop the patterns that break the identity, with each of the four in turn as a.
        for first in range(i):
            four = (first, i, j, k)
            for a in four:
                b, c, d = (index for index in four if index != a)
                terms = np.array([term(a, b, c, d), -term(a, c, b, d), term(a, d, b, c)])
                patterns = patterns[(terms > 0).any(axis=0) == (terms < 0).any(axis=0)]
    return len(patterns)
