"""A logit with a ridge penalty, in doubles. It gives starts and pilots, and proves nothing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from ..exact.arrays import Doubles, Flags, Int64s


class Logit(NamedTuple):
    """The coefficients, and the penalised loss's Hessian, whose inverse is their covariance."""

    coefficients: Doubles
    information: Doubles


def fit_logit(
    design: Doubles,
    y: Flags,
    weights: Doubles | Int64s,
    ridge: float,
    start: Doubles | None = None,
    steps: int = 50,
) -> Logit:
    """Minimise the weighted loss plus ``ridge`` |beta|^2 / 2, by damped Newton steps.

    Args:
        design: The terms, with shape (rows, terms). They should be of about unit size.
        y: The responses.
        weights: How much each row counts.
        ridge: The precision of a Gaussian prior on each coefficient. It must be positive.
        start: The first coefficients, such as those of a fit to fewer rows.
        steps: The most Newton steps.
    """
    sign = np.where(y, 1.0, -1.0)

    def loss(beta: Doubles) -> float:
        return float(weights @ np.logaddexp(0, -sign * (design @ beta)) + ridge * beta @ beta / 2)

    beta = np.zeros(design.shape[1]) if start is None else start
    for _ in range(steps):
        # The gradient and the Hessian, from the chance of the response that was not given.
        missed = scipy.special.expit(-sign * (design @ beta))
        information = (design.T * (weights * missed * (1 - missed))) @ design
        information += ridge * np.eye(len(beta))
        gradient = (weights * sign * missed) @ design - ridge * beta

        # The Newton step, which is halved until the loss does not rise.
        try:
            step = np.linalg.solve(information, gradient)
        except np.linalg.LinAlgError:  # Collinear terms, under weights that swamp the penalty.
            step = np.linalg.pinv(information, hermitian=True) @ gradient
        if np.abs(step).max() < 1e-11:
            break
        before = loss(beta) + 1e-15
        while loss(beta + step) > before:
            step /= 2
        beta = beta + step
    return Logit(beta, information)
