"""From the batches' bets to a bound, and the constant that gives the bound its level.

With S the sum of the logarithms of the entries that a batch's n people drew, and M its ceiling,
the *evidence* against a mean of g of mu or more is the sum over the batches of

    S - n log((M - multiplier * mu) / n).

At the true mean it seldom reaches the *threshold*. ``docs/patterns.md`` proves how seldom.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from ..split import Risk

#: With fewer people than this, the threshold is the one that holds at every sample size.
FEWEST_PEOPLE = 40
#: The least and the greatest entry of a table. The normal law needs the first pair, and beyond
#: ``NARROWING_FROM`` people it draws in towards 1. The second pair only keeps the integers short.
EVEN_ENTRIES = (0.4, 1.5)
ANY_ENTRIES = (2**-6, 3.0)
NARROWING_FROM = 2000
#: This allows for the rounding of the evidence, which is found in doubles.
ROUNDING = 1e-6


class Rules(NamedTuple):
    """How many batches are scored, the threshold, and the range of every table's entries."""

    n_batches: int
    threshold: float
    least_entry: float
    greatest_entry: float


def rules_for(risk: Risk, n_people: int, n_batches: int) -> Rules:
    """The rules for scoring one batch or two. They depend on no answer."""
    if risk.hoeffding or n_people < FEWEST_PEOPLE:
        return Rules(n_batches, -math.log(risk.chance), *ANY_ENTRIES)
    power = min(1.0, (NARROWING_FROM / n_people) ** 0.25)
    least, greatest = EVEN_ENTRIES
    threshold = normal_threshold(risk.chance, n_batches)
    return Rules(n_batches, threshold, least**power, greatest**power)


def _log_tail_of_two(threshold: float) -> float:
    """The logarithm of the greatest chance that the evidence of two normal batches reaches c.

    The first is N(-s^2/2, s^2). Given its value x < c, the second reaches c with a chance of at
    most Phi(-r), where r = sqrt(2 (c - x)). The mean of that is a smooth integral over r.
    """
    nodes, weights = np.polynomial.legendre.leggauss(200)
    reach = math.sqrt(2 * threshold) + 8
    r = (nodes + 1) * reach / 2
    log_weights = np.log(weights * r * reach / 2) + scipy.special.log_ndtr(-r)

    def log_tail(s: float) -> float:
        standard = (threshold - r**2 / 2 + s**2 / 2) / s
        below = log_weights - standard**2 / 2 - math.log(s * math.sqrt(2 * math.pi))
        above = scipy.special.log_ndtr(-(threshold + s**2 / 2) / s)
        return float(np.logaddexp.reduce(np.append(below, above)))

    # Find the worst s on a grid, and then between the neighbours of the best point.
    grid = np.linspace(0.2, 1.6, 15) * math.sqrt(2 * threshold)
    best = int(np.clip(np.argmax([log_tail(s) for s in grid]), 1, len(grid) - 2))
    bounds = grid[best - 1], grid[best + 1]
    found = scipy.optimize.minimize_scalar(lambda s: -log_tail(s), bounds=bounds, method="bounded")
    return -float(found.fun)


@lru_cache(maxsize=64)
def normal_threshold(chance: float, n_batches: int) -> float:
    """The threshold for one batch or two with normal evidence, whatever their variances."""
    certain = -math.log(chance)
    if not 1e-30 < chance < 0.5:
        return certain
    if n_batches == 1:
        return float(scipy.special.ndtri(chance)) ** 2 / 2
    root = scipy.optimize.brentq(lambda c: _log_tail_of_two(c) + certain, 0.01, certain, xtol=1e-5)
    return math.ceil(1000 * root + 0.1) / 1000


class Settled(NamedTuple):
    """A bet once its batch's answers are known.

    Attributes:
        n_people: The size of the batch.
        multiplier: What a unit of g is worth. It is not negative.
        excess: The ceiling M, less the size of the batch.
        log_product: The sum S.
    """

    n_people: int
    multiplier: float
    excess: float
    log_product: float

    def evidence(self, mean: float) -> float:
        """The evidence against a mean of g of ``mean`` or more. It rises with ``mean``."""
        change = (self.excess - self.multiplier * mean) / self.n_people
        if change <= -1:
            return math.inf
        return self.log_product - self.n_people * math.log1p(change)

    def excess_needed(self, mean: float, threshold: float) -> float:
        """The excess at which the evidence against ``mean`` would just pass the threshold."""
        spare = self.log_product - threshold - 2 * ROUNDING
        return self.multiplier * mean + self.n_people * math.expm1(spare / self.n_people)


def rejects(bets: Sequence[Settled], mean: float, threshold: float) -> bool:
    """Whether the evidence against a mean of g of ``mean`` or more passes the threshold."""
    return sum(bet.evidence(mean) for bet in bets) >= threshold + ROUNDING


def least_rejected(bets: Sequence[Settled], most: float, threshold: float) -> float:
    """The least mean from ``-most`` to ``most`` that is rejected, or infinity if none is."""
    if not rejects(bets, most, threshold):
        return math.inf
    low, high = -most, most
    for _ in range(40):
        middle = (low + high) / 2
        if rejects(bets, middle, threshold):
            high = middle
        else:
            low = middle
    return high
