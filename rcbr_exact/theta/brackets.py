"""Proven bounds on a greatest log-likelihood, no closer than a comparison needs.

A *bracket* is a lower and an upper bound. *Pooling* is the isotonic regression by pooling adjacent
violators, which gives the optimum exactly if the intercept is the only random coefficient. A *true*
cell is one that exists at some theta of the region, as opposed to one of the relaxed sample.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq, mpz

from ..estimation import cosslett
from ..estimation.pricing.additive import far_cells
from ..exact.arrays import Doubles, Flags, Int64s, Integers
from ..exact.rational import to_float
from ..mixture.arithmetic import log_sum
from ..mixture.components import joined, unit
from ..mixture.entries import BOOLEAN
from ..mixture.working_set import rounds, shares
from .moving_sample import MovingSample, Theta, ranks
from .relaxed_cells import RelaxedCells

#: The decimals to which logarithms are rounded here. ``margin`` is far wider than their error.
DIGITS = 25
#: The closest that the two bounds are brought, for each unit of weight.
CLOSEST = 1e-10
#: Masses are rounded up to multiples of one over this, so that their sums are exact.
MASS_STEPS = 2**50
#: So many numbers of one weight are multiplied together, to share a logarithm.
SHARED = 64


class Duals(NamedTuple):
    """A positive integer for each row, and a bound on their sum over the rows of any true cell."""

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


def margin(moving: MovingSample) -> mpq:
    """How far below a value a bound must be for any careful rounding to find it below."""
    return mpq(moving.counts.sum(), 10**13)


def _log_ratios(moving: MovingSample, tops: Integers, bottoms: Integers, upward: bool) -> mpq:
    """A bound on the sum of n_i log(top_i / bottom_i), for positive integers."""
    order = np.argsort(moving.machine_counts, kind="stable")
    weights = moving.machine_counts[order]

    # Multiply together runs of at most ``SHARED`` rows of one weight, and take one logarithm a run.
    cuts = np.union1d(np.flatnonzero(np.diff(weights)) + 1, np.arange(0, len(order), SHARED))
    top = np.multiply.reduceat(tops[order].astype(object) * mpz(1), cuts)
    bottom = np.multiply.reduceat(bottoms[order].astype(object) * mpz(1), cuts)
    return log_sum(zip(weights[cuts].tolist(), map(mpq, top, bottom), strict=True), DIGITS, upward)


def pooled_factors(moving: MovingSample, thresholds: Integers | Doubles) -> list[tuple[int, mpq]]:
    """The likelihood's factors (w, q) with a random intercept alone, at any thresholds."""
    if thresholds.dtype == object:
        thresholds = ranks(thresholds)
    # Among equal thresholds y = 0 comes first, which is a violation, so that they are pooled.
    order = np.lexsort((moving.y, thresholds))
    counts = moving.machine_counts[order]
    return factors_after_pooling(np.where(moving.y[order], 0, counts), counts)


def factors_after_pooling(zeros: Integers, totals: Integers) -> list[tuple[int, mpq]]:
    """The likelihood's factors, from each row's weight on y = 0 and its whole weight, in order."""
    _, pooled_zeros, pooled_totals = cosslett.pool_weights(zeros, totals)
    return cosslett.likelihood_factors(pooled_zeros, pooled_totals)


def of_factors(factors: list[tuple[int, mpq]]) -> Bracket:
    """The bounds on a likelihood that is known exactly."""
    lower = log_sum(factors, DIGITS, upward=False)
    upper = log_sum(factors, DIGITS, upward=True)
    return Bracket(lower, upper, powers=sorted((q, weight) for weight, q in factors if q < 1))


def _slack(shortfall: float, sharp: bool, least: float) -> float:
    """The fraction by which a price may pass N. The two bounds end about that far apart.

    ``shortfall`` is the target less the present log-likelihood, for each unit of weight.
    """
    if shortfall > 0:
        wanted = 0.8 * shortfall  # This still leaves the upper bound below the target.
    elif sharp:
        wanted = 0.0
    else:
        wanted = -0.5 * shortfall  # The target is passed, and a rough upper bound will do.
    return max(min(wanted, 0.5), least)


def generate(
    moving: MovingSample,
    improving: Callable[[Int64s, int], Flags],
    target: mpq,
    start: Duals | None = None,
    sharp: bool = False,
    closest: float = CLOSEST,
    guessed: Callable[[Int64s, int], Flags] | None = None,
) -> Bracket:
    """Column generation that stops as soon as it knows which side of ``target`` the optimum is on.

    Any masses give a lower bound. For any positive values a whose greatest price is M, Jensen's
    inequality gives the upper bound, the sum of n_i log(n_i M / (a_i N)).

    Args:
        moving: The rows.
        improving: Gives some components priced at a floor or more; none only if no true cell is.
        target: The value to compare with.
        start: The values of a neighbouring problem, which choose the first components.
        sharp: Whether to bring the bounds close if the optimum is above the target.
        closest: How close that is, for each unit of weight.
        guessed: A quicker search that may miss cells, to use once the target has been passed. If
            it has the last word, the upper bound is only 0, and the duals serve only as a start.
    """
    counts = moving.counts
    share = shares(counts)
    whole = unit(len(moving))
    total = int(counts.sum())
    goal = to_float(target / total)

    # Begin with the two cells that are far out along eta_1, which between them cover every row.
    components = far_cells(moving.y)
    if start is not None:
        # The neighbour's support has the price ``start.price``, and similar cells have nearly the
        # same price. So add those within 2% of it.
        stretch = max(whole // start.price, 1)
        similar = improving(start.values * stretch, int(0.98 * start.price * stretch))
        components = joined(components, similar)
    state = components, np.full(len(components), 1 / len(components))

    # Generate columns until no cell is priced above ``price``. The pricing is done in this loop, at
    # short values that a proof can state. So the source that ``rounds`` sees only hands over what
    # was last ``found``.
    found = components
    source: Any = SimpleNamespace(entries=BOOLEAN, improving=lambda *_: found)
    least_slack = closest
    while len(found):
        for components, p in rounds(counts, source, state):
            state = components, p
            q = p @ components
            shortfall = goal - float(share @ np.log(q))
            slack = _slack(shortfall, sharp, least_slack)
            # ``scale`` stands for N. It is so large that rounding each value up to a whole number
            # takes at most a tenth of the slack.
            scale = min(2 ** math.ceil(math.log2(10 * len(q) / slack)), whole)
            values = (np.minimum(share / q, 2) * scale).astype(np.int64) + 1
            price = int(scale * (1 + slack))
            stretch = whole // scale
            search = guessed if guessed is not None and shortfall < 0 else improving
            found = search(values * stretch, (price + 1) * stretch)
            if not len(found):
                break
        # If the rounds ended with a cell still priced too high, doubles can resolve no more.
        least_slack = 4 * slack

    # Prove both bounds in integers: the lower from the masses, and the upper from the values.
    masses = (p * MASS_STEPS).astype(np.int64) + 1
    lower = _log_ratios(moving, masses @ components, np.full(len(q), masses.sum()), upward=False)
    upper = mpq(0)
    if search is not guessed:
        upper = _log_ratios(moving, counts * price, values.astype(object) * total, upward=True)
    return Bracket(lower, upper, components, Duals(values, price))


def at_theta(
    moving: MovingSample, theta: Theta, target: mpq, start: Duals | None = None
) -> Bracket:
    """Bounds on the profile at one theta. They are close unless both are below ``target``."""
    thresholds = moving.thresholds(theta)
    if not moving.has_slopes:
        return of_factors(pooled_factors(moving, thresholds))
    return generate(moving, RelaxedCells(moving, thresholds).improving, target, start, sharp=True)
