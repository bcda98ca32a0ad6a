"""Exact sums of long integers over Boolean matrices, and logarithms with directed rounding."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import reduce
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ..exact.arrays import Doubles, Flags, Indices, Int64s, Integers
from ..exact.rational import objects

#: A large Boolean matrix becomes doubles only this many entries at a time.
BLOCK = 2**19


def blocks(length: int, width: int) -> list[slice]:
    """Stretches of an axis, each of which holds about ``BLOCK`` entries of a matrix so wide."""
    step = max(BLOCK // max(width, 1), 1024)
    return [slice(start, start + step) for start in range(0, length, step)]


def product(matrix: NDArray[Any], right: Doubles) -> Doubles:
    """``matrix @ right``, with no copy of the whole matrix in doubles."""
    if matrix.dtype == float or matrix.size <= BLOCK:
        return matrix.astype(float, copy=False) @ right
    rows, columns = matrix.shape
    if rows > columns:
        return np.concatenate(
            [matrix[some].astype(float) @ right for some in blocks(rows, columns)]
        )
    return reduce(np.add, (matrix[:, k].astype(float) @ right[k] for k in blocks(columns, rows)))


def squared(matrix: NDArray[Any], factors: Doubles) -> Doubles:
    """The products of each two rows, once each column is multiplied by its factor."""
    parts = (matrix[:, some] * factors[some] for some in blocks(len(factors), len(matrix)))
    return reduce(np.add, (part @ part.T for part in parts))


def sums(matrix: Flags, values: Integers) -> Integers:
    """``matrix @ values`` exactly, for a 0/1 matrix and non-negative Python integers.

    The integers are cut into 16-bit pieces. Every partial sum of pieces is an integer below 2^53,
    so the product in doubles is exact in any order of summation.
    """
    if matrix.size < 400:  # Python's own integers are quicker on so small a matrix.
        return matrix.astype(bool).astype(object) @ values

    # Cut each value into ``width`` pieces, the least significant first.
    width = max(values).bit_length() // 16 + 1
    data = b"".join([value.to_bytes(2 * width, "little") for value in values])
    pieces = np.frombuffer(data, dtype="<u2").reshape(-1, width)

    # Sum each piece on its own, and then pass the carries upward.
    # Three more pieces hold the carries, since each sum is below 2^53 < 2^(16 + 48).
    total = np.zeros((width + 3, len(matrix)), dtype=np.int64)
    total[:width] = product(matrix, pieces.astype(float)).T
    for k in range(width + 2):
        total[k + 1] += total[k] >> 16

    # The low 16 bits of each sum are now the pieces of the result.
    data = total.T.astype("<u2").tobytes()
    step = 2 * (width + 3)
    return objects(int.from_bytes(data[k : k + step], "little") for k in range(0, len(data), step))


def group_sums(group: Indices, values: Integers) -> Integers:
    """The sum of ``values`` in each group."""
    total = np.zeros(group.max() + 1, dtype=values.dtype)
    np.add.at(total, group, values)
    return total


def as_names(rows: NDArray[Any]) -> NDArray[Any]:
    """Each row of a matrix of Booleans or small integers as one item, which compares as bytes."""
    packed = np.ascontiguousarray(np.packbits(rows, axis=1) if rows.dtype == bool else rows)
    return packed.view(f"V{packed.shape[1] * packed.itemsize}").reshape(-1)


def _packed_down(flags: Flags) -> NDArray[Any]:
    """The same as ``np.packbits(flags, axis=0)``, but several times as quick."""
    packed = np.zeros_like(flags[::8], dtype=np.uint8)
    for bit in range(8):
        packed[: len(flags[bit::8])] += flags[bit::8] * np.uint8(128 >> bit)
    return packed


def equal_rows(components: NDArray[Any]) -> tuple[Indices, Indices]:
    """One event from each set that agree on all components, and each event's set."""
    if components.dtype == bool:
        components = _packed_down(components)
    _, first, group = np.unique(as_names(components.T), return_index=True, return_inverse=True)
    return first, group


def gram(components: Flags) -> Int64s:
    """How many events each two components share. This has the null space of the components."""
    return squared(components, np.ones(components.shape[1])).astype(np.int64)


def _merged(factors: Iterable[tuple[int, mpq]]) -> list[tuple[int, mpq]]:
    """The total weight of each distinct q. A pair of integers hashes far faster than a rational."""
    merged: Counter[tuple[int, int]] = Counter()
    for weight, q in factors:
        merged[q.as_integer_ratio()] += weight
    return [(weight, mpq(*ratio)) for ratio, weight in merged.items()]


def log_sum(factors: Iterable[tuple[int, mpq]], digits: int, upward: bool) -> mpq:
    """A rational above or below the sum of w log q, for pairs (w, q) with w > 0."""
    rounding = gmpy2.RoundUp if upward else gmpy2.RoundDown
    # A decimal takes under four bits, and the other 40 allow for the size of a logarithm.
    with gmpy2.context(precision=4 * digits + 40, round=rounding):
        return sum((w * mpq(gmpy2.log(gmpy2.mpfr(q))) for w, q in _merged(factors)), mpq(0))


def enclose(factors: Iterable[tuple[int, mpq]], gap: mpq, digits: int) -> tuple[mpq, mpq]:
    """Decimals below the sum of w log q, and above that sum plus ``gap``."""
    factors = _merged(factors)
    lower = log_sum(factors, digits, upward=False)
    upper = log_sum(factors, digits, upward=True) + gap

    # Round both ends outward.
    scale = 10**digits
    return mpq(lower * scale // 1, scale), mpq(-(-upper * scale // 1), scale)
