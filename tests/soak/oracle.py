"""Every face of a small arrangement, by trying all sign vectors, with none of the package's code.

Write each hyperplane a . x = c as the vector (a, -c), and add (0, 1), which is positive at every
point. By Farkas's lemma a sign vector belongs to a face unless some minimal linear dependence among
those vectors forbids it: one whose non-zero summands would all have the same sign there.

``cell_points`` is for more hyperplanes than that can manage. It gives only the open cells.
"""

from functools import cache
from itertools import combinations, product

import numpy as np
from flint import fmpz_mat
from gmpy2 import mpq, sign


def _masks(flags):
    """Each row of a Boolean matrix as an integer, whose bit k is the row's entry k."""
    return flags @ (1 << np.arange(flags.shape[-1], dtype=np.int32))


def _dependences(rows):
    """The minimal dependences, as bit masks of their positive and their negative coefficients."""
    vectors = [[*row[:-1], -row[-1]] for row in rows]
    vectors.append([0] * (len(rows[0]) - 1) + [1])
    found = set()
    # Each one is the only dependence of some set of rank + 1 vectors.
    for chosen in combinations(range(len(vectors)), fmpz_mat(vectors).rank() + 1):
        null, nullity = fmpz_mat([vectors[k] for k in chosen]).transpose().nullspace()
        if nullity == 1:
            plus = sum(1 << k for place, k in enumerate(chosen) if null[place, 0] > 0)
            minus = sum(1 << k for place, k in enumerate(chosen) if null[place, 0] < 0)
            found.add((plus, minus))
    return sorted(found)


@cache
def _candidates(count, choices):
    """Every sign vector, with bit masks of its positive and its negative entries."""
    signs = np.array(list(product(choices, repeat=count)), dtype=np.int8)
    always_positive = 1 << count  # This is the bit of the added vector (0, 1).
    return signs, _masks(signs > 0) | always_positive, _masks(signs < 0)


def sign_vectors(rows, choices=(-1, 1)):
    """The sign vectors of the cells, one a row; of all faces, if 0 is among the choices."""
    signs, positive, negative = _candidates(len(rows), choices)
    alive = np.arange(len(signs))
    for plus, minus in _dependences(rows):
        # The summands of a dependence add up to 0, so they have both signs, or else are all 0.
        has_positive_summand = ((positive & plus) | (negative & minus)) != 0
        has_negative_summand = ((positive & minus) | (negative & plus)) != 0
        keep = has_positive_summand == has_negative_summand
        alive, positive, negative = alive[keep], positive[keep], negative[keep]
    return signs[alive]


def height(plane, point):
    """The value a . x - c of a hyperplane (*a, c) at a point."""
    return sum(a * x for a, x in zip(plane, point, strict=False)) - plane[-1]


def side(plane, point):
    return sign(mpq(height(plane, point)))


def cell_points(planes, dim):
    """A rational point in each open cell of some hyperplanes, which are added one at a time."""
    # Give each hyperplane the leading entry 1, so that equal ones count once.
    distinct = {}
    for plane in planes:
        if any(plane[:-1]):
            axis = next(k for k, a in enumerate(plane) if a)
            distinct[tuple(mpq(a) / plane[axis] for a in plane)] = axis

    cells, earlier = {(): (mpq(0),) * dim}, []
    for plane, axis in distinct.items():
        sides = {signs: side(plane, point) for signs, point in cells.items()}
        cells = {(*signs, sides[signs]): point for signs, point in cells.items() if sides[signs]}

        # The new hyperplane divides the cells that it meets. Find those by solving it for one
        # coordinate, and step off it along that axis, by too little to reach any other.
        traces = [[b - row[axis] * a for a, b in zip(plane, row, strict=True)] for row in earlier]
        for rest in cell_points([row[:axis] + row[axis + 1 :] for row in traces], dim - 1):
            before, after = rest[:axis], rest[axis:]
            x = -height(plane, (*before, 0, *after))
            heights = [height(row, (*before, x, *after)) for row in earlier]
            rooms = [
                abs(h / row[axis]) for h, row in zip(heights, earlier, strict=True) if row[axis]
            ]
            step = min(rooms, default=mpq(2)) / 2
            for way in (-1, 1):
                cells[(*map(sign, heights), way)] = (*before, x + way * step, *after)
        earlier.append(plane)
    return list(cells.values())


def f_vector(rows):
    """The number of faces of each dimension, which is d less the rank of a face's hyperplanes."""
    dim = len(rows[0]) - 1
    masks, sizes = np.unique(_masks(sign_vectors(rows, (-1, 0, 1)) == 0), return_counts=True)
    counts = [0] * (dim + 1)
    for mask, size in zip(masks.tolist(), sizes.tolist(), strict=True):
        normals = [list(row[:-1]) for k, row in enumerate(rows) if mask & (1 << k)]
        rank = fmpz_mat(normals).rank() if normals else 0
        counts[dim - rank] += size
    return tuple(counts)


def maximal(satisfied):
    """The rows of a Boolean matrix of distinct rows that no other row contains."""
    masks = _masks(satisfied)
    is_contained = (masks[:, None] & ~masks) == 0  # Entry (i, j) says that row j contains row i.
    return satisfied[is_contained.sum(axis=1) == 1]
