"""A seeded search for a good theta. It works in doubles and only proposes; ``Best`` judges.

A proposal is scored by an isotonic regression if the intercept alone is random. With random slopes
a whole fit would be too slow, so mass is allowed only on a *fan*: a few fixed values of the slopes,
each with any intercept. Only the best few proposals are then fitted in full.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy
from gmpy2 import mpq

from ..estimation.logit import fit_logit
from ..estimation.pricing.on_line import LinePricer
from ..exact.arrays import Doubles, Flags, Int64s
from ..exact.rational import to_float
from ..mixture.working_set import shares
from . import brackets
from .decimals import rounded
from .incumbent import Best, quietly
from .moving_sample import MovingSample, Theta
from .nearby import Trial
from .relaxed_cells import ENTERING

#: The significant digits of a proposed theta.
DIGITS = 10
#: The weight of the threshold v in a proposed direction is at least this part of the whole, so no
#: proposal is a huge number.
LEAST_WEIGHT = 1e-3
#: The most rows times evaluations in one run, with a random intercept alone and with slopes.
EFFORT = 3 * 10**7
FAN_EFFORT = 10**5
#: The least size of a first population, and how many of a run's proposals with slopes are fitted.
FIRST = 8
FITTED = 3
#: The spread of the first population in successive runs, in standard errors.
REACHES = (1.5, 1.5, 3.0, 1.5, 6.0)
#: The number of slopes at which a cheap score with random slopes may place mass.
FAN = 16
#: The most proposals that are handed on as near the best.
MOST_TRIALS = 500


def evolve(
    score: Callable[[Doubles], float], size: int, evaluations: int, rng: np.random.Generator
) -> None:
    """Differential evolution, from a population spread about the origin like a standard normal.

    Each trial moves a member towards one of the best and along the difference of two others. The
    population shrinks as the evaluations are spent. ``score`` itself keeps what it needs.
    """
    first = int(min(max(evaluations / 40, FIRST), 30 * size))
    points = rng.standard_normal((first, size))
    points[0] = 0
    values = np.array([score(point) for point in points])
    done = first
    while done < evaluations:
        # Keep the best members. Their number falls linearly from ``first`` to 6.
        count = round(first - (first - 6) * done / evaluations)
        keep = np.argsort(-values, kind="stable")[:count]
        points, values = points[keep], values[keep]
        count = len(keep)

        # Make one trial for each member, with a leader from the best quarter.
        leaders = points[rng.integers(max(2, count // 4), size=count)]
        differences = points[rng.permutation(count)] - points[rng.permutation(count)]
        trials = points + rng.uniform(0.3, 0.9, (count, 1)) * (leaders - points + differences)

        # A trial replaces its member unless it is worse.
        found = np.array([score(trial) for trial in trials])
        better = found >= values
        points[better], values[better] = trials[better], found[better]
        done += count


class _Fan:
    """The cells along a few lines of fixed slopes, on each of which only the intercept varies."""

    def __init__(self, thresholds: Doubles, y: Flags) -> None:
        self._y = y
        self._lines = [LinePricer(np.unique(row, return_inverse=True)[1], y) for row in thresholds]

    def improving(self, values: Int64s, floor: int) -> Flags:
        each = ENTERING // len(self._lines)
        found = [line.signs(line.best(values, floor, each)) for line in self._lines]
        return np.concatenate(found) == self._y


class Heuristic:
    """Proposals near the logit's estimate, in coordinates in which its standard errors are 1.

    An index is ``design @ beta``. The design holds the constant, then z, then minus the sample's
    residuals, each standardised, so the last part of beta is a direction h.
    """

    def __init__(self, moving: MovingSample, seed: int) -> None:
        self._moving = moving
        self._rng = np.random.default_rng(seed)
        self._share = shares(moving.counts)

        # Build the standardised design. z is scaled exactly first, so that it fits in doubles.
        z = moving.normals[:, 1:] - moving.normals[0, 1:]
        z = (z / abs(z).max(axis=0)).astype(float)
        columns = np.column_stack([z, -moving.floats])
        columns -= self._share @ columns
        self._sizes = np.sqrt(self._share @ columns**2)
        self._sizes[self._sizes == 0] = 1
        self._design = np.column_stack([np.ones(len(moving)), columns / self._sizes])
        #: Where h begins in beta.
        self._h = z.shape[1] + 1

        # Fit the logit, with next to no penalty for the start and with a small one for the centre.
        rows = min(max(to_float(moving.counts.sum()), 1), 10 * len(moving))
        self._plain = fit_logit(self._design, moving.y, self._share, 1e-12)[0]
        # A penalty keeps the centre and its standard errors finite if some rows are separated.
        self._centre, information = fit_logit(self._design, moving.y, self._share, 0.1 / rows)

        # Find the axes of the search, each one standard error long.
        # The intercept and the length of beta do not matter, so no axis is spent on them.
        covariance = np.linalg.inv(information * rows)[1:, 1:]
        root = np.linalg.cholesky((covariance + covariance.T) / 2)
        across = np.linalg.svd(np.linalg.solve(root, self._centre[1:])[None])[2][1:]
        self._axes = np.column_stack([np.zeros(len(across)), across @ root.T])
        self._runs = 0
        self._tried: list[tuple[float, Doubles]] = []

    def _allowed(self, beta: Doubles, least: float = LEAST_WEIGHT) -> Doubles:
        """The nearest beta that gives v a positive weight."""
        beta = beta.copy()
        beta[self._h] = max(beta[self._h], least * np.abs(beta[self._h + 1 :]).max(), 1e-100)
        return beta

    def _theta(self, beta: Doubles) -> Theta:
        direction = beta[self._h :] / self._sizes[self._h - 1 :]
        return rounded(self._moving.theta([mpq(h) for h in direction.tolist()]), DIGITS)

    def start(self) -> Theta:
        """The logit's theta or, if the logit gives v a negative weight, a positive one."""
        positive = self._plain[self._h] > 1e-8
        return self._theta(self._plain if positive else self._allowed(self._centre))

    def _single_index(self, beta: Doubles) -> float:
        """The mean log-likelihood with a random intercept alone, by isotonic regression."""
        index = self._design @ beta
        order = np.argsort(-index)
        if len(self._moving.twins):
            # Twins tie, and putting the one with y = 0 first makes the regression pool them.
            order = np.argsort(-index, kind="stable")
        fit = scipy.optimize.isotonic_regression(~self._moving.y[order], weights=self._share[order])
        chance = fit.x[fit.blocks[:-1]].clip(0, 1)
        entropy = scipy.special.entr(chance) + scipy.special.entr(1 - chance)
        return -float(fit.weights @ entropy)

    def _mixture(self) -> Callable[[Doubles], float]:
        """A score with random slopes: the mean log-likelihood with mass on a fan of slopes only."""
        moving = self._moving
        z = self._design[:, 1 : self._h]

        # Each slope is spread about the logit's by the quantiles of a Cauchy law, in random order.
        quantiles = np.tan(math.pi * ((np.arange(FAN) + 0.5) / FAN - 0.5)) / 2
        tilted = np.array([self._rng.permutation(quantiles) for _ in z.T]).T @ z.T
        tilted += z @ self._centre[1 : self._h]

        # A fit need only be close if it beats the best so far, which is the leader.
        leader = brackets.Bracket(-mpq(moving.counts.sum()), mpq(0))

        def score(beta: Doubles) -> float:
            nonlocal leader
            fan = _Fan(-tilted - self._design[:, self._h :] @ beta[self._h :], moving.y)
            fit = partial(brackets.generate, sharp=True, closest=0.1 / len(moving))
            found = quietly(fit, moving, fan.improving, leader.lower, leader.duals)
            leader = max(leader, found, key=lambda bracket: bracket.lower)
            return to_float(found.lower / moving.counts.sum())

        return score

    def _search(self, best: Best, score: Callable[[Doubles], float], evaluations: int) -> None:
        """Evolve, and offer ``best`` the leading proposals."""
        moving = self._moving
        tried: list[tuple[float, Doubles]] = []
        reach = REACHES[self._runs % len(REACHES)]

        def scored(point: Doubles) -> float:
            best.report("candidates for theta", len(tried))
            beta = self._allowed(self._centre + reach * point @ self._axes)
            value = score(beta)
            tried.append((value, beta))
            return value

        try:
            evolve(scored, len(self._axes), evaluations, self._rng)
        finally:
            tried.sort(key=lambda trial: -trial[0])
            self._tried += tried
            # This fit is quick, so it is made even if the time has run out.
            if tried and not moving.has_slopes:
                theta = self._theta(tried[0][1])
                best.offer(theta, brackets.at_theta(moving, theta, best.lower))
        if moving.has_slopes:
            distinct = dict.fromkeys(tuple(self._theta(beta)) for _, beta in tried)
            for proposal in list(distinct)[:FITTED]:
                best.consider(list(proposal))

    def trials(self, drop: float) -> list[Trial]:
        """Some of the proposals that scored within ``drop`` of the best, with their scores.

        With slopes a score falls short of the log-likelihood, so only its differences count.
        """
        total = to_float(self._moving.counts.sum() * self._moving.unit)
        floor = max((value for value, _ in self._tried), default=0) * total - drop
        near = [(value * total, beta) for value, beta in self._tried if value * total >= floor]
        return [(value, self._theta(beta)) for value, beta in near[:: 1 + len(near) // MOST_TRIALS]]

    def run(self, best: Best) -> None:
        """One run of evolution. Each call goes on with the random numbers where the last ended."""
        rows, size = len(self._moving), len(best.theta)
        if self._moving.has_slopes:
            evaluations = min(FAN_EFFORT // rows, min(rows // 4, 60) * size)
            self._search(best, self._mixture(), max(evaluations, FIRST))
        else:
            evaluations = min(EFFORT // rows, min(2 * rows, 200 * size) * size)
            self._search(best, self._single_index, max(evaluations, 10 * FIRST))
        self._runs += 1
