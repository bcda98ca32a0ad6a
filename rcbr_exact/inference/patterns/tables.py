"""The choice of a bet, in doubles. It sees no answer of its batch, and affects only the width.

The best bet sets the guess against a *rival*: the distribution with the greatest mean of g among
those whose outcomes' chances lie within a given divergence of the guess's. An entry is then the
guess's chance of its outcome over the rival's, cut off at the range that the rules allow. The rival
is sought on a *pool* of cells, which grows by those whose prices are found to be high.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy

from ... import work
from ...exact.arrays import Doubles, Flags, Indices
from ...mixture.working_set import one_thread
from .bets import MOST_STAKED, SLACK, Bet, Cells
from .evidence import Rules
from .guesses import NUDGE, TIE, Guess, jittered, moved_onto

#: The most rounds of finding the rival and growing the pool, and the most steps in each. Where the
#: cells are many, a bet gets fewer rounds if it is one of a long series, as for a quantile or for
#: the shares of several alternatives.
ROUNDS = 6
HURRIED_ROUNDS = 3
STEPS = 30
#: In a round, this many points are tried in each of some generations, and this many may enter.
TRIED = 1500
GENERATIONS = 3
ENTERING = 300
#: Masses below this are all moved alike in the search for the rival.
SMALL_MASS = 1e-4
#: This much chance is spread evenly over each questionnaire's outcomes, so that no ratio is 0/0.
SMOOTHING = 1e-7


class Pool(NamedTuple):
    """Cells, each with its true outcomes, its value of g, and a point, which is 0 if unknown."""

    outcomes: Indices
    g: Doubles
    points: Doubles

    def take(self, which: Indices | Flags) -> Pool:
        return Pool(*(part[which] for part in self))

    def joined(self, other: Pool) -> Pool:
        return Pool(*map(np.concatenate, zip(self, other, strict=True)))

    def distinct(self) -> tuple[Indices, Indices]:
        """One cell of each kind, and the kind of each cell. A collision of hashes only misleads."""
        factors = np.random.default_rng(0).integers(2**62, size=self.outcomes.shape[1])
        hashes = self.outcomes @ factors + self.g.view(np.int64)
        return np.unique(hashes, return_index=True, return_inverse=True)[1:]

    def matrix(self, n_outcomes: int) -> scipy.sparse.csr_array:
        """A row for each cell, with a 1 at each of its true outcomes."""
        starts = np.arange(len(self.g) + 1) * self.outcomes.shape[1]
        parts = np.ones(self.outcomes.size), self.outcomes.ravel(), starts
        return scipy.sparse.csr_array(parts, (len(self.g), n_outcomes))


class Rival(NamedTuple):
    """Masses on the pool, with their divergence from the guess and the tables that they give.

    ``worth`` is what each true outcome adds to a cell's price under those tables.
    """

    masses: Doubles
    divergence: float
    entries: Doubles
    worth: Doubles


class Chooser:
    """Chooses a bet on some cells, at about this ``divergence`` of the rival from the guess."""

    def __init__(self, cells: Cells, guess: Guess, rules: Rules, divergence: float) -> None:
        self._cells, self._guess, self._rules, self._aim = cells, guess, rules, divergence
        self._design, self._question = cells.design, cells.question
        self._asked = guess.forms(cells.question.rows)
        self._random = np.random.default_rng(0)
        self._least = SMOOTHING * self._design.evenly
        #: The guess's chance of each outcome. Until there is a point, all are alike.
        self._chances = self._design.evenly

    # The pool

    def _pool_at(self, points: Doubles) -> Pool:
        """The cells of those points that lie inside the walls."""
        points = points[self._guess.is_inside(points)]
        holding = points @ self._asked.T > np.where(self._question.closed, -TIE, TIE)
        outcomes = self._design.true_outcomes(self._guess.answers(points))
        return Pool(outcomes, self._question.values(holding), points)

    def _on_edges(self, points: Doubles) -> Doubles:
        """Points moved onto random hyperplanes of the question, where g is gained most cheaply."""
        forms = self._asked[self._random.integers(len(self._asked), size=len(points))]
        beyond = np.full(len(points), NUDGE)
        if self._guess.has_intercept:  # Only then may mass lie on a hyperplane itself.
            beyond[::2] = 0
        return moved_onto(points, forms, beyond)

    def _first_pool(self) -> tuple[Pool, Doubles]:
        """The guess's cells and some on the question's edges, with the guess's masses."""
        guess = self._guess
        own = self._pool_at(guess.points)
        edges = self._pool_at(self._on_edges(guess.points[::4]))
        pool = own.joined(edges)
        chosen, kind = pool.distinct()
        return pool.take(chosen), np.bincount(kind[: len(own.g)], guess.masses, len(chosen))

    def _searched(self, bet: Bet, price: float) -> Pool:
        """Cells above a price, from the exact search. It finds those that are too small to hit."""
        answers, holding, points = self._cells.above(bet, price)
        outcomes = self._design.true_outcomes(answers)
        return Pool(outcomes, self._question.values(holding), self._guess.standard(points))

    def _bred(self, pool: Pool, worth: Doubles, multiplier: float) -> Pool:
        """Cells of high price from random steps, which start from the best that are known."""
        prices = multiplier * pool.g + worth[pool.outcomes].sum(axis=1)
        n_old = len(prices)
        for _ in range(GENERATIONS):
            # Every cell may be a parent, but one of high rank is much likelier to be.
            ranks = (len(prices) * self._random.random(TRIED) ** 3).astype(np.intp)
            points = jittered(pool.points[np.argsort(-prices)[ranks]], self._random)
            points[::3] = self._on_edges(points[::3])
            young = self._pool_at(self._guess.within_walls(points))
            young_prices = multiplier * young.g + worth[young.outcomes].sum(axis=1)
            best = np.argsort(-young_prices)[: ENTERING // GENERATIONS]
            pool, prices = pool.joined(young.take(best)), np.append(prices, young_prices[best])
        return pool.take(np.arange(n_old, len(prices)))

    # The rival

    def _rival_at(self, masses: Doubles, spread: scipy.sparse.csc_array) -> Rival:
        """The rival with these masses. ``spread`` takes masses to the chances of true outcomes.

        With p the guess's chances and q the rival's, the divergence is the greatest sum of
        p log e - q (e - 1) over the entries e that are allowed. If all are, it is Kullback's.
        """
        design, rules = self._design, self._rules
        chances = design.blurred(spread @ masses) + self._least
        entries = (self._chances / chances).clip(rules.least_entry, rules.greatest_entry)
        gains = design.weights * (entries - 1)
        divergence = (design.weights * self._chances) @ np.log(entries) - gains @ chances
        return Rival(masses, max(float(divergence), 1e-12), entries, design.blurred(gains))

    def _best_rival(self, pool: Pool, masses: Doubles, pull: float) -> Rival:
        """Roughly minimise divergence^2 / (2 aim) - pull E g, starting from some masses.

        The multiplier is then pull * aim / divergence. The square keeps the divergence near the
        aim, even where a slight change of the multiplier would move it far. Each mass is
        measured in a unit that grows with its start, which evens out the curvature.
        """
        matrix = pool.matrix(len(self._least))
        spread = matrix.T
        unit = np.sqrt(masses + SMALL_MASS) / 30

        def loss(amounts: Doubles) -> tuple[float, Doubles]:
            total = max(float(unit @ amounts), 1e-100)
            rival = self._rival_at(unit * amounts / total, spread)
            ratio = rival.divergence / self._aim
            prices = pull * pool.g + ratio * (matrix @ rival.worth)
            value = ratio * rival.divergence / 2 - pull * (pool.g @ rival.masses)
            return value, unit / total * (prices @ rival.masses - prices)

        found = scipy.optimize.minimize(
            loss,
            masses / unit,
            jac=True,
            method="L-BFGS-B",
            bounds=scipy.optimize.Bounds(0, np.inf),
            options={"maxiter": STEPS, "ftol": 1e-9, "gtol": 1e-6},
        )
        if (unit @ found.x) > 0:
            masses = unit * found.x
        return self._rival_at(masses / masses.sum(), spread)

    def _multiplier(self, pool: Pool, rival: Rival, pull: float) -> tuple[float, bool]:
        """The rival's multiplier, and whether the rival has the greatest g that is known.

        If it has, the least multiplier that keeps it there is taken, since more adds nothing.
        """
        most = MOST_STAKED / float(sum(self._question.gains))
        multiplier = min(pull * self._aim / rival.divergence, most)
        shortfall = pool.g.max() - pool.g
        lower = shortfall > 1e-9 * pool.g.max()
        if not lower.any():
            return most, True
        if shortfall @ rival.masses > 1e-4 * shortfall.max():
            return multiplier, False
        worths = rival.worth[pool.outcomes].sum(axis=1)
        needed = ((worths[lower] - worths[~lower].max()) / shortfall[lower]).max()
        return float(np.clip(needed, 0, multiplier)), True

    def bet(self, hurried: bool = False) -> Bet:
        """The bet. It is the same whenever the guess, the design and the question are."""
        is_hurried = hurried or bool(self._question.terms)
        with one_thread():
            return self._bet(HURRIED_ROUNDS if is_hurried and not self._cells.are_few else ROUNDS)

    def _bet(self, rounds: int) -> Bet:
        design = self._design

        # Start from the guess. If it has no point inside the walls, ask the search for cells.
        pool, masses = self._first_pool()
        if not masses.any():
            blank = Bet.of(design, np.ones(len(self._least)), 1 / len(self._asked), -math.inf)
            pool = self._searched(blank, -math.inf)
            if not len(pool.g):
                return blank
            masses = np.full(len(pool.g), 1 / len(pool.g))
        self._chances = design.blurred(pool.matrix(len(self._least)).T @ masses) + self._least

        # If g itself were observed, this pull would give the divergence that is aimed at.
        variance = masses @ (pool.g - masses @ pool.g) ** 2 + 0.01 * np.ptp(pool.g) ** 2
        pull = math.sqrt(self._aim * design.n_people / (variance + 1e-12))
        masses = masses + 0.02 / len(masses)

        for done in range(rounds):
            # Find the rival on the pool, and its bet.
            work.report("rounds of choosing tables", done, rounds)
            rival = self._best_rival(pool, masses, pull)
            multiplier, is_at_top = self._multiplier(pool, rival, pull)
            prices = multiplier * pool.g + rival.worth[pool.outcomes].sum(axis=1)
            bet = Bet.of(design, rival.entries, multiplier, float(prices.max()))
            if done == rounds - 1:
                break

            # Look for cells of higher price. Stop if there is none, and the rival is good enough.
            level = prices @ rival.masses
            new = self._searched(bet, level + SLACK)
            if not self._cells.are_few:
                new = new.joined(self._bred(pool.joined(new), rival.worth, multiplier))
            new_prices = multiplier * new.g + rival.worth[new.outcomes].sum(axis=1)
            ratio = self._aim / rival.divergence
            is_flat = new_prices.max(initial=bet.known) < level + 2 * SLACK
            if is_flat and (is_at_top or 0.8 < ratio < 1.25):
                break

            # Aim the pull better, and let the new cells in.
            if not is_at_top:
                pull *= float(np.clip(ratio**1.3, 0.1, 10))
            pool = pool.joined(new)
            masses = np.append(rival.masses, np.zeros(len(new.g)))
            chosen, kind = pool.distinct()
            pool, masses = pool.take(chosen), np.bincount(kind, masses)
        return bet
