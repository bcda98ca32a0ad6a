"""The members of a region at one theta, and the greatest value of a query over them.

A *member* is a distribution whose mean log-likelihood reaches the region's *floor*, which is the
fit's mean log-likelihood less the drop.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from ..bounds.quantities import Quantity
from .dependence import Dependence
from .frontier import Frontier
from .likelihood import Likelihood
from .quantiles import QuantileSearch
from .questions import Affine, Ask, End, Question

#: The width to which a bound is enclosed, well inside the 10^-4 that is promised.
TOLERANCE = 2e-5
#: The same where the search is of a tally, whose cost rises steeply as the tolerance falls.
TALLIED_TOLERANCE = 2e-3


@dataclass(frozen=True, eq=False)
class Members:
    """The distributions whose mean log-likelihood at ``theta`` is within ``drop`` of the fit's.

    With ``dependence``, each bound is found twice: the second time with the drop multiplied by
    the design effect of the distribution that attained the first.
    """

    likelihood: Likelihood
    theta: tuple[mpq, ...]
    drop: mpq
    dependence: Dependence | None = None

    @property
    def is_slow(self) -> bool:
        return self.likelihood.events.dim > 1

    @property
    def _tolerance(self) -> float:
        return TALLIED_TOLERANCE if self.likelihood.is_tallied else TOLERANCE

    def _floor(self, effect: mpq | int = 1) -> mpq:
        return self.likelihood.best - effect * self.drop

    def _design_effect(self, frontier: Frontier | None) -> mpq:
        """The factor for the drop, estimated at the member that a search has found."""
        if self.dependence is None or frontier is None:
            return mpq(1)
        dependence, fitted, member = self.dependence, frontier.fitted, frontier.member
        factor = frontier.factors.of_event[self.likelihood.events.of_row[dependence.rows]]
        return dependence.design_effect(np.log(fitted.q / member.q)[factor])

    def greatest(self, ask: Ask) -> End:
        """Bound the greatest value of a question over the members."""
        question = ask(self.theta)
        if not question.rows:
            return End(question.offset)
        frontier = Frontier(self.likelihood, question)
        found = frontier.enclose(self._floor(), self._tolerance)
        effect = self._design_effect(frontier)
        if effect > 1:
            found = frontier.enclose(self._floor(effect), TOLERANCE)
        # The ceiling of a single half-space or polyhedron is the same at every theta.
        has_fixed_ceiling = question.rule in ("any", "all") or len(question.rows) == 1
        is_extreme = has_fixed_ceiling and found.outer == question.offset + question.ceiling
        doubt = found.outer - found.attained
        if self.likelihood.is_tallied and doubt <= 2 * TALLIED_TOLERANCE:
            doubt = mpq(0)  # No more than this is promised.
        return End(found.outer, doubt=doubt, is_extreme=is_extreme)

    def reaches(self, question: Question, value: mpq) -> bool:
        """Whether ``greatest`` would give ``value`` or more. This is quicker than finding it."""
        if not question.rows:
            return bool(question.offset >= value)
        frontier = Frontier(self.likelihood, question)
        if frontier.enclose(self._floor(), self._tolerance, value).outer >= value:
            return True
        if self.dependence is None:
            return False
        frontier.enclose(self._floor(), TOLERANCE)
        floor = self._floor(self._design_effect(frontier))
        return bool(frontier.enclose(floor, TOLERANCE, value).outer >= value)

    def least_quantiles(self, of: Quantity, sign: int, shares: Sequence[mpq]) -> list[End]:
        return [self.least_quantile(Affine.of(of, sign, self.theta), share) for share in shares]

    def least_quantile(self, function: Affine, share: mpq) -> End:
        """Minus a lower bound on a quantile of a function over the members."""
        search = QuantileSearch(self.likelihood, function, share)
        if self.likelihood.is_tallied:
            least = search.by_halving(self._floor(), TALLIED_TOLERANCE)
            return End(-least, is_extreme=least == -math.inf)
        found = search.least(self._floor())
        if self.dependence is not None and found.frontier is not None and found.value > -math.inf:
            # The search stopped as soon as the share was reached, perhaps well above the floor.
            found.frontier.enclose(self._floor(), TOLERANCE)
            effect = self._design_effect(found.frontier)
            if effect > 1:
                found = search.least(self._floor(effect))
        return End(-found.value, doubt=found.shortfall, is_extreme=found.value == -math.inf)
