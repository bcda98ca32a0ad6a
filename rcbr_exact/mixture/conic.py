"""The whole problem handed to cvxpy. Its answer is a starting point, and proves nothing."""

from __future__ import annotations

import logging

import cvxpy
import numpy as np

from .. import work
from ..exact.arrays import Doubles, Integers
from .entries import BOOLEAN, Coding, Grades
from .working_set import shares

_log = logging.getLogger(__name__)

#: The solver may take this part of the time that is left. The working set goes on from there.
SHARE = 0.5
#: Nothing can stop cvxpy's set-up or the solver's first step. Together they take about this
#: many seconds for each entry of the matrix that is not 0.
SECONDS_AN_ENTRY = 2e-6


def _run(problem: cvxpy.Problem) -> None:
    """Solve in the steps of ``Problem.solve``, less its warning that an answer is inaccurate.

    Such an answer is refined like any other, and a warning filter would act on every thread.
    """
    data, chain, inverse = problem.get_problem_data(cvxpy.CLARABEL, solver_opts={})
    with np.errstate(all="ignore"):  # the objective is evaluated, at a q that may be 0 or less
        options = {"time_limit": max(SHARE * work.seconds_left(), 0.0)}
        found = chain.solve_via_data(problem, data, False, False, options)
        problem.unpack(chain.invert(found, inverse))


def _solve(matrix: Doubles, weights: Doubles, dual: bool) -> Doubles:
    """The masses, from the primal problem or as the multipliers of the dual one's constraints."""
    if dual:
        u = cvxpy.Variable(len(weights))
        constraint = matrix @ u <= 1
        _run(cvxpy.Problem(cvxpy.Maximize(weights @ cvxpy.log(u)), [constraint]))
        return np.array(constraint.dual_value, dtype=float).reshape(len(matrix))
    p = cvxpy.Variable(len(matrix), nonneg=True)
    _run(cvxpy.Problem(cvxpy.Maximize(weights @ cvxpy.log(matrix.T @ p)), [cvxpy.sum(p) == 1]))
    return np.array(p.value, dtype=float).reshape(len(matrix))


def conic_start(
    components: Grades, weights: Integers, dual: bool, entries: Coding = BOOLEAN
) -> tuple[Grades, Doubles] | None:
    """The heavier components of cvxpy's answer with their masses, or None if it has no answer."""
    matrix = entries.scaled(components)
    if SECONDS_AN_ENTRY * np.count_nonzero(matrix) > SHARE * work.seconds_left():
        _log.info("there is too little time for cvxpy; starting without it")
        return None
    try:
        p = _solve(matrix, shares(weights), dual)
    except BaseException as error:
        # A panic inside Clarabel, which is written in Rust, is not an Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        _log.info("cvxpy failed (%s); starting without it", error)
        return None
    # Some maximiser has at most one component more than there are events. The rest is stray mass.
    heavy = np.argsort(-p)[: len(weights) + 1]
    heavy = heavy[p[heavy] > 1e-6]
    if not np.isfinite(p).all() or not matrix[heavy].any(axis=0).all():
        return None
    return components[heavy], p[heavy] / p[heavy].sum()
