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
        """The value is not a number where a negative scale reverses an interval."""
        law, design = law_of(self.name), self.design
        index, (low, high) = self.matrix @ beta + self.offset, design.ends
        share = design.person_weights / design.person_weights.sum()
        a, b = np.where(low < 0, np.inf, index[low]), np.where(high < 0, -np.inf, index[high])
        # F(a) - F(b) = F(-b) - F(-a). Logarithms of the pair that is nearer 0 lose no digits.
        top, bottom = law.logcdf(np.where(a + b > 0, [-b, -a], [a, b]))
        log_p = top + np.log(-np.expm1(bottom - top))
        exact, last = design.is_exact, np.eye(len(beta))[-1]
        # These are the derivatives of each person's chance by its two ends, over that chance.
        first = np.where(exact, 0, [np.exp(law.logpdf(a) - log_p), -np.exp(law.logpdf(b) - log_p)])
        turn = -np.tanh(index / 2) if self.name == "Logit" else -index  # f' / f
        at_low, at_high = self.matrix[low], self.matrix[high]
        scores = first[0][:, None] * at_low + first[1][:, None] * at_high
        information = _gram(scores, share)
        information -= _gram(at_low, share * first[0] * turn[low])
        information -= _gram(at_high, share * first[1] * turn[high])
        if exact.any():  # An exact value has the density f(a) / scale.
            log_p[exact] = law.logpdf(a[exact]) - np.log(self.scale or self.spread / beta[-1])
            scores[exact] = turn[low[exact], None] * at_low[exact]
            bend = 2 * law.pdf(a[exact]) if self.name == "Logit" else 1
            information += _gram(at_low[exact], share[exact] * bend)
            if self.scale is None:
                scores[exact] += last / beta[-1]
                information += np.outer(last, last) * share[exact].sum() / beta[-1] ** 2
        return Evaluation(float(share @ log_p), share[:, None] * scores, information)

    def maximum(self) -> tuple[Doubles, Evaluation]:
        """Where Newton's steps end, each halved until it gains. The caller judges convergence."""
        beta = np.zeros(self.matrix.shape[1])
        if self.scale is None and (self.design.ends >= 0).all(axis=0).any():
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
                tried = (beta + step / 2**k for k in range(_MOST_HALVINGS))
                better = ((x, there) for x in tried if (there := self.at(x)).value > here.value)
                if (found := next(better, None)) is None:
                    break
                beta, here = found
        return beta, here

    def expected_information(self, beta: Doubles) -> Doubles:
        """Fisher's information of single choices, for each unit of weight."""
        law, index = law_of(self.name), self.matrix @ beta + self.offset
        with np.errstate(all="ignore"):
            curvature = np.exp(2 * law.logpdf(index) - law.logcdf(index) - law.logsf(index))
        return _gram(self.matrix, self.design.weights / self.design.total * curvature)


def _gram(rows: Doubles, weights: Doubles) -> Doubles:
    return rows.T @ (rows * weights[:, None])
