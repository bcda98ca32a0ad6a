"""Short whole numbers that stand in for long ones, and the signs that they can be trusted with.

A row's *height* at a point is their inner product, whose sign says on which side the point lies.
"""

from __future__ import annotations

import numpy as np
from gmpy2 import isqrt, mpq

from ..exact.arrays import Int64s, Integers


def precision(dim: int) -> int:
    """The most bits for which ``dim`` products of numbers up to 2^bits sum to less than 2^61."""
    return (61 - dim.bit_length()) // 2


def rounded(rows: Integers, bits: int) -> Int64s:
    """Each row scaled to a largest magnitude of 2^bits, and then rounded down by less than 1."""
    return ((rows << bits) // abs(rows).max(axis=1, keepdims=True)).astype(np.int64)


def margin(dim: int, bits: int) -> int:
    """How far from 0 the height of a rounded row at a rounded point must be, to have the true sign.

    Both factors of each of the ``dim`` products are at most 2^bits, and are out by less than 1.
    """
    return (2 * dim) << bits


def balancing(rows: Integers) -> Integers:
    """A matrix that takes the rows to coordinates in which they are spread evenly.

    Only the speed depends on how well this works. Each change of coordinates is triangular with a
    positive diagonal, so it is invertible and keeps every cell.
    """
    identity = np.identity(rows.shape[1], dtype=object)
    few = rows[:: 1 + len(rows) // 500]

    # First scale the coordinates to one typical size. A coordinate's size is the median of how many
    # more bits it has than the row's first coordinate, where neither is 0.
    typical = []
    for j in range(len(identity)):
        lengths = sorted(x.bit_length() - a.bit_length() for a, x in few[:, [0, j]] if a and x)
        typical.append(lengths[len(lengths) // 2] if lengths else 0)
    change = identity << (max(typical) - np.array(typical, dtype=object))

    # Then Gram-Schmidt makes the coordinates orthonormal. Scaling each row anew before each round
    # takes away the pull of outliers. Twenty bits are plenty, and 2^36 is above any length here.
    for _ in range(4):
        scaled = rounded(few @ change, 20).astype(object)
        gram = scaled.T @ scaled + identity
        axes: list[Integers] = []
        for axis in identity * mpq(1):
            parts = (other * (axis @ gram @ other) / (other @ gram @ other) for other in axes)
            axes.append(axis - sum(parts))
        units = [[int(x * 2**36 / isqrt(a @ gram @ a // 1)) for x in a] for a in axes]
        change = change @ np.array(units, dtype=object).T
    return change
