"""McFadden's conditional logit, for choices among several alternatives.

statsmodels has one, but it takes no weights and gives no robust covariance, so it only checks this.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..exact.arrays import Doubles, Indices
from .likelihood import Evaluation, IndexLikelihood, gram


def chances_in_cases(utilities: Doubles, case: Indices) -> Doubles:
    """The chance of each row's alternative: the exponential of its utility, over its case's sum."""
    greatest = np.full(case.max() + 1, -np.inf)
    np.maximum.at(greatest, case, utilities)
    heights = np.exp(utilities - greatest[case])
    return heights / np.bincount(case, heights)[case]


@dataclass(frozen=True, eq=False)
class ConditionalLikelihood(IndexLikelihood):
    """Each row of the design is a comparison within a case, and each case is one factor.

    Measured from the chosen alternative, the other one of row i has the utility u_i, which is minus
    the row's index if y = 1 and otherwise the index. The choice has the chance 1 / (1 + sum e^u_i).
    """

    def at(self, beta: Doubles) -> Evaluation:
        design = self.design
        starts, case = design.case_starts, design.case
        share = design.person_weights / design.person_weights.sum()
        sign = 1 - 2 * design.y
        terms = sign[:, None] * self.matrix
        utilities = terms @ beta + sign * self.offset
        log_p = -np.logaddexp(0, np.logaddexp.reduceat(utilities, starts))

        # The score is minus the mean of the terms under the case's chances, and the information is
        # their covariance. The chosen alternative's terms are 0.
        chances = np.exp(utilities + log_p[case])
        means = np.add.reduceat(chances[:, None] * terms, starts)
        information = gram(terms, share[case] * chances) - gram(means, share)
        return Evaluation(float(share @ log_p), -share[:, None] * means, information)
