"""The whole problem handed to cvxpy. Its answer is a starting point, and proves nothing."""

from __future__ import annotations

import logging
import warnings

import cvxpy
import numpy as np

from ..exact.arrays import Doubles, Flags, Integers
from .working_set import shares

_log = logging.getLogger(__name__)


def _solve(components: Flags, weights: Doubles, dual: bool) -> Doubles:
    matrix = components.astype(float)
    if dual:
        u = cvxpy.Variable(len(weights))
        limit = matrix @ u <= 1
        cvxpy.Problem(cvxpy.Maximize(weights @ cvxpy.log(u)), [limit]).solve(solver=cvxpy.CLARABEL)
        return np.array(limit.dual_value, dtype=float).reshape(len(components))
    p = cvxpy.Variable(len(components), nonneg=True)
    likelihood = cvxpy.Maximize(weights @ cvxpy.log(matrix.T @ p))
    cvxpy.Problem(likelihood, [cvxpy.sum(p) == 1]).solve(solver=cvxpy.CLARABEL)
    return np.array(p.value, dtype=float).reshape(len(components))


def conic_start(components: Flags, weights: Integers, dual: bool) -> tuple[Flags, Doubles] | None:
    """The heavier components of cvxpy's answer with their masses, or None if the solver failed."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # an inaccurate answer is refined like any other
            p = _solve(components, shares(weights), dual)
    except BaseException as error:
        # A panic inside Clarabel, which is written in Rust, is not an Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        _log.info("cvxpy failed (%s); starting without it", error)
        return None
    # Some maximiser has at most one component more than there are events. The rest is stray mass.
    heavy = np.argsort(-p)[: len(weights) + 1]
    heavy = heavy[p[heavy] > 1e-6]
    if not np.isfinite(p).all() or not components[heavy].any(axis=0).all():
        return None
    return components[heavy], p[heavy] / p[heavy].sum()
