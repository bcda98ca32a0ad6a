"""Exact linear algebra on integer matrices, through FLINT."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from flint import ctx, fmpz_mat
from gmpy2 import mpq

from .arrays import Rationals

_precision_lock = threading.RLock()


@contextmanager
def ball_precision(bits: int) -> Iterator[None]:
    """Set FLINT's precision for a block. It is one setting for the process, so threads queue."""
    with _precision_lock, ctx.workprec(bits):
        yield


def echelon(matrix: Sequence[Sequence[int]]) -> tuple[list[int], Rationals]:
    """The first independent columns, and each column's ``mpq`` coordinates in them.

    >>> pivots, coordinates = echelon([[2, 1, 0], [4, 2, 1]])
    >>> pivots, coordinates[:, 1].tolist()
    ([0, 2], [mpq(1,2), mpq(0,1)])
    """
    width = len(matrix[0]) if len(matrix) else 0
    if not width:
        return [], np.empty((0, 0), dtype=object)
    reduced, scale, rank = fmpz_mat([[int(entry) for entry in row] for row in matrix]).rref()
    scale = int(scale)
    coordinates = np.full((rank, width), mpq(0), dtype=object)

    # The pivot of a row is its first entry that is not 0.
    pivots: list[int] = []
    for i in range(rank):
        start = pivots[-1] + 1 if pivots else 0
        pivots.append(next(j for j in range(start, width) if reduced[i, j]))
        coordinates[i, pivots[-1]] = mpq(1)

    # In reduced echelon form, every other column holds its coordinates, times ``scale``.
    for j in set(range(width)) - set(pivots):
        coordinates[:, j] = [mpq(int(reduced[i, j]), scale) for i in range(rank)]
    return pivots, coordinates
