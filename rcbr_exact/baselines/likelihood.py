"""The likelihood of a logistic or normal index that lies in an interval, and its maximum.

A single choice is an interval with one end. The likelihood is concave in the coefficients of the
ordinary logit or probit, those of an intercept, of x and of -v, so Newton's method finds it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..exact.arrays import Doubles
from .design import RoundedSample

_MOST_STEPS, _MOST_HALVINGS = 200, 60


def law_of(name: str) -> Any:
    """The distribution of the error of a "Logit" or a "Probit"."""
    from scipy import stats

    return stats.logistic if name == "Logit" else stats.norm


class Evaluation(NamedTuple):
    """The log-likelihood for each unit of weight, and its derivatives."""

    value: float
    #: Each person's share of the gradient; shape (people, k).
    scores: Doubles
    #: Minus the Hessian.
    information: Doubles


@dataclass(frozen=True, eq=False)
class IndexLikelihood:
    """Row i of the design has y = 1 with the chance F(``matrix[i]`` . beta + ``offset[i]``)."""

    name: str
    design: RoundedSample
    matrix: Doubles
    offset: Doubles
    #: The scale, or None if it is ``spread`` over the last coefficient.
    scale: float | None
    spread: float

    def at(self, beta: Doubles) -> Evaluation:
        """The value at beta, which is NaN where a negative scale reverses an interval."""
        law, design = law_of(self.name), self.design
        index = self.matrix @ beta + self.offset
        share = design.person_weights / design.person_weights.sum()
        exact = design.is_exact

        # A person's chance is P = F(a) - F(b), where a and b are the index at the lower and at the
        # upper end of their interval. At a missing end it is infinite.
        low, high = design.ends
        a = np.where(low < 0, np.inf, index[low])
        b = np.where(high < 0, -np.inf, index[high])
        # F(a) - F(b) = F(-b) - F(-a). Logarithms of the pair that is nearer 0 lose no digits.
        top, bottom = law.logcdf(np.where(a + b > 0, [-b, -a], [a, b]))
        log_p = top + np.log(-np.expm1(bottom - top))

        # The derivatives of log P by a and by b are f(a) / P and -f(b) / P.
        by_a = np.where(exact, 0, np.exp(law.logpdf(a) - log_p))
        by_b = np.where(exact, 0, -np.exp(law.logpdf(b) - log_p))
        at_low, at_high = self.matrix[low], self.matrix[high]
        scores = by_a[:, None] * at_low + by_b[:, None] * at_high

        # Minus the Hessian of log P is the score's outer product less P'' / P, which needs f' / f.
        log_slope = -np.tanh(index / 2) if self.name == "Logit" else -index
        information = gram(scores, share)
        information -= gram(at_low, share * by_a * log_slope[low])
        information -= gram(at_high, share * by_b * log_slope[high])

        # An exact value has the density f(a) / scale in place of a chance.
        if exact.any():
            scale = self.spread / beta[-1] if self.scale is None else self.scale
            log_p[exact] = law.logpdf(a[exact]) - np.log(scale)
            scores[exact] = log_slope[low[exact], None] * at_low[exact]
            curvature = 2 * law.pdf(a[exact]) if self.name == "Logit" else 1  # It is -(log f)''.
            information += gram(at_low[exact], share[exact] * curvature)
            if self.scale is None:
                # Then -log(scale) is the logarithm of the last coefficient, plus a constant.
                last = np.eye(len(beta))[-1]
                scores[exact] += last / beta[-1]
                information += np.outer(last, last) * share[exact].sum() / beta[-1] ** 2
        return Evaluation(float(share @ log_p), share[:, None] * scores, information)

    def maximum(self) -> tuple[Doubles, Evaluation]:
        """Where Newton's steps end, each halved until it gains. The caller judges convergence."""
        beta = np.zeros(self.matrix.shape[1])
        if self.scale is None and self.design.has_two_ends:
            # At 0, an interval with two ends would have no chance.
            beta[-1] = 1
        with np.errstate(all="ignore"):
            here = self.at(beta)
            for _ in range(_MOST_STEPS):
                if not np.isfinite(here.information).all():
                    break
                gradient = here.scores.sum(axis=0)
                step = np.linalg.lstsq(here.information, gradient)[0]
                if 0 <= gradient @ step < 1e-14 * abs(here.value):  # Rounding hides such a gain.
                    return beta + step, self.at(beta + step)
                found = self._first_gain(beta, step, here.value)
                if found is None:
                    break
                beta, here = found
        return beta, here

    def _first_gain(
        self, beta: Doubles, step: Doubles, value: float
    ) -> tuple[Doubles, Evaluation] | None:
        """Halve a step from beta until it ends above ``value``. None if it never does."""
        for halvings in range(_MOST_HALVINGS):
            moved = beta + step / 2**halvings
            there = self.at(moved)
            if there.value > value:
                return moved, there
        return None

    def expected_information(self, beta: Doubles) -> Doubles:
        """Fisher's information of single choices, for each unit of weight."""
        law = law_of(self.name)
        index = self.matrix @ beta + self.offset
        with np.errstate(all="ignore"):
            curvature = np.exp(2 * law.logpdf(index) - law.logcdf(index) - law.logsf(index))
        return gram(self.matrix, self.design.weights / self.design.total * curvature)


def gram(rows: Doubles, weights: Doubles) -> Doubles:
    """The weighted sum of the rows' outer products."""
    return rows.T @ (rows * weights[:, None])
