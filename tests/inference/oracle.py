"""Confidence bounds by cvxpy on every face, of any dimension, of the enlarged arrangement."""

import math
import warnings
from fractions import Fraction

import cvxpy
import numpy as np

from tests import brute


class Oracle:
    """The region of a small sample, cut by some more hyperplanes.

    The likelihood and the query are both constant on each face, so a distribution is just a mass
    for each face. The faces come from Fourier-Motzkin elimination, and not from the package.

    Args:
        y, z, v: The responses, the covariates with random slopes, and the thresholds.
        extra: The query's hyperplanes, each as (*normal, offset).
        floor: The least log-likelihood of a distribution in the region.
        weights: The weight of each row, which is 1 by default.

    Attributes:
        above: Whether each face lies on the closed positive side of each extra hyperplane, with
            shape (extra, faces).
    """

    def __init__(self, y, z, v, extra, floor, weights=None):
        self._floor = floor
        self._weights = np.ones(len(y)) if weights is None else weights

        # List every face, by its sign on each distinct hyperplane.
        own = [(1, *zi, vi) for zi, vi in zip(z, v, strict=True)]
        extra = [tuple(row) for row in extra]
        distinct = sorted({*own, *extra})
        exact = [tuple(map(Fraction, row)) for row in distinct]
        faces = np.array(sorted(brute.sign_vectors(exact)))

        def on_or_above(rows):
            return faces[:, [distinct.index(row) for row in rows]] >= 0

        # A face satisfies a row if it predicts the row's response.
        self._satisfied = on_or_above(own) == np.array(y, dtype=bool)
        self.above = on_or_above(extra).T

    def greatest(self, values):
        """The greatest mean, over the region, of a function with these values on the faces."""
        # Faces that agree in the rows that they satisfy, and in their value, need only one mass.
        table = np.unique(np.column_stack([self._satisfied, values]).astype(float), axis=0)
        satisfied, values = table[:, :-1], table[:, -1]

        masses = cvxpy.Variable(len(table), nonneg=True)
        log_likelihood = self._weights @ cvxpy.log(satisfied.T @ masses)
        constraints = [cvxpy.sum(masses) == 1, log_likelihood >= self._floor]
        problem = cvxpy.Problem(cvxpy.Maximize(values @ masses), constraints)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for solver, options in (("CLARABEL", {}), ("SCS", {"eps": 1e-9})):
                try:
                    return problem.solve(solver, **options)
                except cvxpy.SolverError:
                    continue
        return math.nan  # No solver succeeded, and any comparison with this fails.

    def check(self, bounds, values):
        """Assert that bounds are outside the sharp ones for these values, by less than 1e-4.

        They may seem to be inside by 1e-6, which is the error of the solvers.
        """
        values = np.asarray(values, dtype=float)
        sharp_lower = -self.greatest(-values)
        sharp_upper = self.greatest(values)
        assert -1e-6 < sharp_lower - bounds.lower < 1e-4
        assert -1e-6 < bounds.upper - sharp_upper < 1e-4
