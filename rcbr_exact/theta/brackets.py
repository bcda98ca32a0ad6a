"""Proven bounds on a greatest log-likelihood, no closer than a comparison needs."""

from __future__ import annotations

import itertools
import math
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import gmpy2
import numpy as np
from gmpy2 import mpq

from .. import work
from ..estimation import cosslett
from ..exact.arrays import Doubles, Flags, Int64s, Integers
from ..exact.rational import to_float
from ..mixture.components import joined, unit
from ..mixture.working_set import polish, shares
from .moving_sample import MovingSample, Theta, ranks
from .slabs import Slab

#: The bits to which logarithms are rounded here. ``margin`` is far wider than their error.
BITS = 128
#: The closest that the two bounds are brought, for each unit of weight.
CLOSEST = 1e-10
#: Masses are rounded up to multiples of one over this, so that their sums are exact.
MASS_STEPS = 2**50


class Pricer(Protocol):
    def improving(self, values: Int64s, floor: int) -> Flags:
        """Some components priced at ``floor`` or more; none only if no true cell is."""


class Duals(NamedTuple):
    """A positive integer for each row, and a price that no true cell's sum of them passes."""

    values: Int64s
    price: int


@dataclass(frozen=True, eq=False)
class Bracket:
    """Bounds on the greatest log-likelihood over some components, and what shows them.

    Attributes:
        lower: It is at most the log-likelihood of a distribution on ``components``.
        upper: No distribution has a greater log-likelihood.
        components: The sets of rows with mass, with shape (sets, n); None after pooling.
        duals: The values from which ``upper`` follows; None after pooling.
        powers: After pooling, the likelihood itself, as sorted pairs of a probability and its
            power. Two likelihoods with the same pairs are equal.
    """

    lower: mpq
    upper: mpq
    components: Flags | None = None
    duals: Duals | None = None
    powers: list[tuple[mpq, int]] | None = None


def margin(family: MovingSample) -> mpq:
    """How far below a value a bound must be for any careful rounding to find it below."""
    return mpq(family.counts.sum(), 10**13)


def _rounding(upward: bool) -> AbstractContextManager[Any]:
    return gmpy2.context(precision=BITS, round=gmpy2.RoundUp if upward else gmpy2.RoundDown)


def _log(number: int, upward: bool) -> mpq:
    with _rounding(upward):
        return mpq(gmpy2.log(gmpy2.mpfr(number)))


def _logs(family: MovingSample, numbers: Integers, upward: bool) -> mpq:
    """A bound on the sum of n_i log x_i, for positive integers x.

    The x of rows with one weight are multiplied first, with every product rounded the same way.
    """
    order = np.argsort(family.machine_counts, kind="stable")
    weights, listed = family.machine_counts[order], numbers[order].tolist()
    ends = [0, *(np.flatnonzero(np.diff(weights)) + 1).tolist(), len(listed)]
    found = mpq(0)
    with _rounding(upward):
        for start, stop in itertools.pairwise(ends):
            product = math.prod(listed[start:stop], start=gmpy2.mpfr(1))
            found += int(weights[start]) * mpq(gmpy2.log(product))
    return found


def pooled_factors(family: MovingSample, thresholds: Integers | Doubles) -> list[tuple[int, mpq]]:
    """The likelihood's factors (w, q) with a random intercept alone, at any thresholds."""
    if thresholds.dtype == object:
        thresholds = ranks(thresholds)
    # Among equal thresholds y = 0 comes first, which is a violation, so that they are pooled.
    order = np.lexsort((family.y, thresholds))
    counts = family.machine_counts[order]
    return cosslett.likelihood_factors(
        *cosslett.pool_weights(counts * ~family.y[order], counts)[1:]
    )


def of_factors(factors: list[tuple[int, mpq]]) -> Bracket:
    """The bounds on a likelihood that is known exactly."""
    powers = sorted((q, weight) for weight, q in factors if q < 1)
    with _rounding(upward=True):
        logs = (gmpy2.log(gmpy2.mpfr(q)) * weight for q, weight in powers)
        upper = mpq(sum(logs, gmpy2.mpfr(0)))
    # The sum is at most N in size. Each factor brings four roundings, and each of those moves the
    # sum by at most N 2^(1 - BITS).
    error = mpq(8 * len(powers) * sum(weight for weight, _ in factors), 2**BITS)
    return Bracket(upper - error, upper, powers=powers)


def generate(
    family: MovingSample,
    source: Pricer,
    target: mpq,
    start: Duals | None = None,
    sharp: bool = False,
    closest: float = CLOSEST,
) -> Bracket:
    """Column generation that stops as soon as it knows which side of ``target`` the optimum is on.

    Any masses give a lower bound. For any positive values a whose greatest price is M, Jensen's
    inequality gives the upper bound, the sum of n_i log(n_i M / (a_i N)).

    Args:
        family: The rows.
        source: The components.
        target: The value to compare with.
        start: The values of a neighbouring problem, which choose the first components.
        sharp: Whether to bring the bounds close if the optimum is above the target.
        closest: How close that is, for each unit of weight.
    """
    counts, share, whole = family.counts, shares(family.counts), unit(len(family))
    total = int(counts.sum())
    goal = to_float(target / total)
    components = np.array([held for held in (family.y, ~family.y) if held.any()])
    if start is not None:
        # The neighbour's support has the price ``start.price``, and its like are nearly as dear.
        spread = max(whole // start.price, 1)
        near = source.improving(start.values * spread, int(0.98 * start.price * spread))
        components = joined(components, near)
    p = np.full(len(components), 1 / len(components))
    least, enough = closest, 0.01
    while True:
        work.check_time()
        components, p, _ = polish(components, share, p, enough)
        q = p @ components
        short = goal - float(share @ np.log(q))
        # A price above N by the fraction ``slack`` leaves the bounds about that far apart.
        slack = max(min(0.8 * short if short > 0 else -0.5 * short * (not sharp), 0.5), least)
        # Rounding each value up to a whole number then takes at most a tenth of the slack.
        scale = min(2 ** math.ceil(math.log2(10 * len(q) / slack)), whole)
        values = (np.minimum(share / q, 2) * scale).astype(np.int64) + 1
        price, spread = int(scale * (1 + slack)), whole // scale
        found = source.improving(values * spread, (price + 1) * spread)
        if not len(found):
            break
        wider = joined(components, found)
        if len(wider) == len(components):
            # If even full Newton steps leave a known cell too dear, doubles can resolve no more.
            least = least if enough else 4 * max(least, slack)
        enough = 0.1 if len(wider) > len(components) else 0
        components, p = wider, np.append(p, np.zeros(len(wider) - len(p)))
    masses = (p * MASS_STEPS).astype(np.int64) + 1
    lower = _logs(family, masses @ components, False) - total * _log(int(masses.sum()), True)
    upper = _logs(family, counts, True) - _logs(family, values, False)
    upper += total * (_log(price, True) - _log(total, False))
    return Bracket(lower, upper, components, Duals(values, price))


def at_theta(
    family: MovingSample, theta: Theta, target: mpq, start: Duals | None = None
) -> Bracket:
    """Bounds on the profile at one theta. They are close unless both are below ``target``."""
    thresholds = family.thresholds(theta)
    if not family.has_slopes:
        return of_factors(pooled_factors(family, thresholds))
    return generate(family, Slab(family, thresholds), target, start, sharp=True)
