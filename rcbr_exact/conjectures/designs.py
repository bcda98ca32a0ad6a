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
#: These steer the search for planar designs, and no claim rests on them: the designs that are kept
#: for each type of fewer lines, the largest number in a new point, the designs that the first
#: round of moves starts from, and the most rounds.
_KEPT, _REACH, _RARE, _ROUNDS = 4, 12, 300, 8


class Types(NamedTuple):
    """A design of each type, smallest first, and the number of designs that they stand for."""

    designs: Integers
    n_designs: int


def _minors(matrices: Integers) -> Signs:
    """The sign of the determinant of each choice of rows, with shape (matrices, choices).

    ``matrices`` has shape (count, rows, width). Each is expanded along its last column.
    """
    count, rows, width = matrices.shape
    if math.factorial(width) * int(np.abs(matrices).max(initial=0)) ** (width - 1) >= 2**63:
        matrices = matrices.astype(object)  # the first column is 1, so that bounds every sum
    minors: dict[tuple[int, ...], Integers | int] = {(): 1}
    for k in range(width):
        minors = {
            chosen: sum(
                (-1) ** (k - place)
                * matrices[:, i, k]
                * minors[chosen[:place] + chosen[place + 1 :]]
                for place, i in enumerate(chosen)
            )
            for chosen in combinations(range(rows), k + 1)
        }
    return np.sign(np.array(list(minors.values()))).astype(np.int8).reshape(-1, count).T


def signatures(designs: Integers) -> tuple[Signs, Flags]:
    """A row of signs that names each design's type, and whether it is in general position.

    The signs are those of the minors of (1, z) and of (1, z, v), after z is cut down to
    independent columns, and then the rank. Another choice of those columns multiplies all the
    minors by one number, so they are turned to make the first that is not zero positive.
    """
    count, rows, dim = designs.shape
    matrices = np.concatenate([np.ones_like(designs[..., :1]), designs], axis=2)
    greatest = min(dim, rows)
    width = max(math.comb(rows + 1, rank + 1) for rank in range(1, greatest + 1))
    names = np.zeros((count, width + 1), dtype=np.int8)
    general = np.zeros(count, dtype=bool)
    left = np.arange(count)
    for rank in range(greatest, 0, -1):
        for slopes in combinations(range(1, dim), rank - 1):
            if not len(left):
                return names, general
            normal = _minors(matrices[left][:, :, [0, *slopes]])
            spans = normal.any(axis=1)
            found, left, normal = left[spans], left[~spans], normal[spans]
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
    order = np.lexsort([*flat.T[::-1], np.abs(flat).sum(axis=1)])
    fresh = np.ones(len(order), dtype=bool)
    fresh[1:] = (flat[order[1:]] != flat[order[:-1]]).any(axis=1)
    order = order[fresh]
    keys = names[order].view(f"V{names.shape[1]}")[:, 0]
    by_type = np.argsort(keys, kind="stable")
    place = np.arange(len(order)) - np.searchsorted(keys[by_type], keys[by_type])
    return order[np.sort(by_type[place < kept])]


def _sift(batches: Iterable[Integers], general_position: bool, kept: int = 1) -> Types:
    """The smallest designs of each type among some batches."""
    designs, names, count = [], [], 0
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
    batches = iter(lambda: list(islice(choices, _BATCH)), [])
    return _sift((points[np.array(batch)] for batch in batches), general_position)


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
    designs = np.zeros((1, 0, 2), dtype=np.int64)
    for size in range(1, rows + 1):
        designs = _sift(_extended(designs), general_position, _KEPT if size < rows else 1).designs
    most = most_types(rows, dim, general_position)
    for turn in range(1, _ROUNDS + 1):
        if len(designs) == most:
            return Types(designs, len(designs))
        fewer = np.concatenate([np.delete(designs[-_RARE * turn :], k, 1) for k in range(rows)])
        fewer -= fewer[:, [rows // 2 - 1]]
        # Doubling a design makes room for a point between its own.
        fewer = np.unique(np.concatenate([fewer, 2 * fewer]) if turn > 1 else fewer, axis=0)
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
    # A design is one of k distinct points, each repeated. Each distinct point has the same z as
    # the one before it, or a greater.
    return sum(
        math.comb(rows - 1, k - 1) * _patterns(np.cumsum([0, *steps]).tolist(), (-1, 0, 1))
        for k in range(1, rows + 1)
        for steps in product((0, 1), repeat=k - 1)
    )


def _patterns(z: Sequence[int], allowed: Sequence[int]) -> int:
    """How many ways to orient the triples of distinct sorted points break no identity.

    ``z`` gives the order of the points' first coordinates. Let D(i, j, k) be the determinant of
    (1, z, v) on three points. If two of them share their z, the sorting fixes its sign. And any
    four points a, b, c, d satisfy

        (z_b - z_a) D(a, c, d) - (z_c - z_a) D(a, b, d) + (z_d - z_a) D(a, b, c) = 0,

    so those three terms are all zero, or have both signs among them.
    """
    triples: list[tuple[int, ...]] = list(combinations(range(len(z)), 3))
    patterns: Signs = np.zeros((1, 0), dtype=np.int8)

    def term(apex: int, other: int, *pair: int) -> Signs:
        """The sign of (z_other - z_apex) D(apex, *pair), where the pair ascends."""
        swaps = sum(index < apex for index in pair)
        orientation = patterns[:, triples.index(tuple(sorted((apex, *pair))))] * (-1) ** swaps
        return np.sign(z[other] - z[apex]) * orientation

    for i, j, k in triples:
        signs = [int(z[j] == z[k]) - int(z[i] == z[j])] if z[j] in (z[i], z[k]) else allowed
        added = np.tile(np.array(signs, dtype=np.int8), len(patterns))
        patterns = np.column_stack([patterns.repeat(len(signs), axis=0), added])
        # This is the last triple of each set of four whose first point comes before i.
        for four in ((first, i, j, k) for first in range(i)):
            for a in four:
                b, c, d = (index for index in four if index != a)
                terms = np.array([term(a, b, c, d), -term(a, c, b, d), term(a, d, b, c)])
                patterns = patterns[(terms > 0).any(axis=0) == (terms < 0).any(axis=0)]
    return len(patterns)
