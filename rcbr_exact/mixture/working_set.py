"""A floating-point search for the maximiser on a small, changing set of columns.

Its result is a starting point, and proves nothing.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular
from scipy.optimize import nnls
from threadpoolctl import ThreadpoolController

from .. import work
from ..rational import Array
from .columns import Columns, joined, unit

MAX_ROUNDS = 500
#: A column enters when its price passes N by this share.
ENTRY = 1e-9

_controller = cache(ThreadpoolController)


def one_thread() -> AbstractContextManager[Any]:
    """The matrices here are small, and BLAS threads cost them more than they save."""
    return _controller().limit(limits=1, user_api="blas")


def shares(weights: Array) -> Array:
    """The weights over their total, in doubles, with a floor that keeps the search stable."""
    return np.maximum((weights / int(weights.sum())).astype(float), 1e-13)


def newton_step(matrix: Array, share: Array, p: Array) -> tuple[Array, float]:
    """One constrained Newton step on N sum(p) - sum(w log q), and the gain that it promised.

    That function has the same minimiser over p >= 0, so the step is a non-negative least-squares
    problem. A small proximal term copes with dependent columns.
    """
    q = p @ matrix
    slope = matrix @ (share / q) - 1
    scaled = matrix * (np.sqrt(share) / q)
    hessian = scaled @ scaled.T
    size = np.sqrt(hessian.diagonal())
    hessian /= np.outer(size, size)
    hessian.flat[:: len(p) + 1] += 1e-11
    try:
        root = cholesky(hessian, check_finite=False)
        target = root @ (p * size) + solve_triangular(root, slope / size, "T", check_finite=False)
        step = nnls(root, target, maxiter=30 * len(p))[0] / size - p
    except (LinAlgError, RuntimeError, ValueError):
        step = p * slope  # the EM step, which always ascends
    change = (step @ matrix) / q
    promised = float(slope @ step)
    length = min(1.0, 0.9 / max(-change.min(), 1e-300))
    for _ in range(30):
        if share @ np.log1p(length * change) - length * step.sum() >= 0.1 * length * promised:
            break
        length /= 2
    else:
        return p, 0.0
    p = np.maximum(p + length * step, 0)
    return p / p.sum(), promised


def polish(columns: Array, share: Array, p: Array, enough: float) -> tuple[Array, Array, float]:
    """Newton steps, dropping empty columns, until one promises less than ``enough`` of the first.

    Also returns the last promise.
    """
    matrix, first = columns.astype(float), None
    for _ in range(60):
        p, promised = newton_step(matrix, share, p)
        first = promised if first is None else first
        if not p.all():
            columns, matrix, p = columns[p > 0], matrix[p > 0], p[p > 0]
        if promised <= max(enough * first, 1e-17):
            break
    return columns, p, promised


def search(
    weights: Array,
    source: Columns,
    start: tuple[Array, Array] | None = None,
    stop: Callable[[Array], bool] | None = None,
) -> tuple[Array, Array]:
    """Columns and masses near the optimum. ``stop`` sees each q, and may end the search early."""
    share, one = shares(weights), unit(len(weights))
    if start is None:
        columns = source.cover()
        start = columns, np.full(len(columns), 1 / len(columns))
    columns, p, promised = polish(start[0], share, start[1], 0.01)
    for done in range(MAX_ROUNDS):
        work.report("rounds of the working set", done)
        q = p @ columns
        if stop and stop(q):
            break
        values = (np.minimum(share / q, 2) * one).astype(np.int64)
        wider = joined(columns, source.improving(values, int(one * (1 + ENTRY))))
        if len(wider) == len(columns) and promised <= 1e-17:
            break
        enough = 0.1 if len(wider) > len(columns) else 0
        p = np.append(p, np.zeros(len(wider) - len(p)))
        columns, p, promised = polish(wider, share, p, enough)
        if not promised and len(wider) > len(columns):
            break  # doubles can resolve no more
    return columns, p
