"""The weights of a bias-aware bound, and their worst-case bias over all cells.

For any weights a on the distinct rows, E g is at most the *bias*, which is the greatest value of
g - sum(a 1{H}) on any cell, plus sum(a F(H)). The best weights come from the least favourable
distribution: that with the greatest E g among those whose probabilities lie within a ball about
the pilot's. Doubles find the weights, and only the bias needs a proof, which is in integers.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from contextlib import suppress
from typing import Protocol

import numpy as np
import scipy
from gmpy2 import mpq

from .. import work
from ..estimation.pricing.routes import SWEPT_LINES
from ..exact.arrays import Doubles, Flags, Int64s, Rationals
from ..geometry.flats import Row
from ..mixture.working_set import one_thread
from .enlarged import Enlarged, Halves, ceiling
from .questions import Question

#: Weights are multiples of 1 / UNITS, so that doubles hold them exactly.
UNITS = 2**36
#: A bound may exceed the best for its weights by this part of its sampling margin. With more than
#: ``FEW_ROWS`` beyond the plane it is the second, which makes a search about ten times as quick.
SLACK, WIDE_SLACK, FEW_ROWS = 0.04, 0.3, 200
#: The most rounds of column generation. Stopping early only widens a bound.
MAX_ROUNDS = 60
#: The most cells that enter in a round.
ENTERING = 60


def on_grid(a: Doubles) -> Doubles:
    return np.rint(a * UNITS) / UNITS


class WorstCase(Protocol):
    """The cells of some distinct rows, cut by the half-spaces of some questions."""

    def weights(self, question: Question, count: Doubles, pilot: Doubles, radius: float) -> Doubles:
        """Good weights for rows with these counts, if the truth is near the pilot."""

    def bias(self, question: Question, a: Doubles, margin: float) -> float:
        """A proven bound on the bias of weights ``on_grid``, whose sum has about this margin."""


class OnLine:
    """A random intercept alone. Strip k holds the points that pass just the k lowest thresholds."""

    def __init__(self, thresholds: Rationals, walls: Sequence[Row]) -> None:
        self._thresholds, self._walls = thresholds, walls

    def _gains(self, question: Question) -> Int64s:
        """The greatest g on each strip, in units and rounded up, or -1 outside the walls.

        The question's thresholds and the walls cut the line into pieces: piece 2j + 1 is cut j
        itself, and piece 2j lies just below it.
        """
        cuts = sorted({mpq(c, a) for a, c in (*question.rows, *self._walls)})

        def total(rows: Sequence[Row], closed: Sequence[bool], gains: Sequence[int]) -> Int64s:
            steps = np.zeros(2 * len(cuts) + 1, dtype=np.int64)
            for (a, c), shut, gain in zip(rows, closed, gains, strict=True):
                steps[0] += gain * (a < 0)
                steps[2 * bisect_left(cuts, mpq(c, a)) + 1 + (shut == (a < 0))] += gain * np.sign(a)
            return steps.cumsum()

        g = total(question.rows, question.closed, [ceiling(x * UNITS) for x in question.gains])
        if question.rule != "sum":
            g = UNITS * (g >= UNITS * (len(question.rows) if question.rule == "all" else 1))
        each = [True] * len(self._walls)
        g[total(self._walls, each, each) < len(each)] = -1
        at = [0, *(bisect_right(self._thresholds, cut) for cut in cuts)]
        below = [*(bisect_left(self._thresholds, cut) for cut in cuts), len(self._thresholds)]
        found = np.full(len(self._thresholds) + 1, -1)
        np.maximum.at(found, np.array(at[1:], dtype=np.intp), g[1::2])
        for first, last, value in zip(at, below, g[::2], strict=True):
            found[first : last + 1] = np.maximum(found[first : last + 1], value)
        return found

    def weights(self, question: Question, count: Doubles, pilot: Doubles, radius: float) -> Doubles:
        """The least favourable probabilities are an isotonic regression of the tilted pilot."""
        gains, a = self._gains(question), np.zeros(len(count))
        first, last = np.flatnonzero(gains >= 0)[[0, -1]]
        count, pilot = count[first:last], pilot[first:last]
        pull = np.diff(gains[first : last + 1]) / UNITS / count

        def moved(log_tilt: float) -> Doubles:
            target = pilot + math.exp(log_tilt) * pull
            fitted = scipy.optimize.isotonic_regression(target, weights=count, increasing=False)
            return fitted.x.clip(0, 1) - pilot

        def excess(log_tilt: float) -> float:
            return float(np.sqrt(count @ moved(log_tilt) ** 2)) - radius

        # If the ball holds a distribution with the greatest g, no weights can improve on that.
        if pull.any() and excess(-5) < 0 < excess(high := math.log(count.sum()) + 8):
            log_tilt = scipy.optimize.brentq(excess, -5, high, xtol=0.02, disp=False)
            a[first:last] = count * moved(log_tilt) / math.exp(log_tilt)
        return on_grid(a)

    def bias(self, question: Question, a: Doubles, margin: float) -> float:
        gains, passed = self._gains(question), np.append(0, (a * UNITS).astype(np.int64).cumsum())
        return int((gains - passed)[gains >= 0].max()) / UNITS


def _least_squares(gram: Doubles, pull: Doubles) -> Doubles | None:
    """The masses that minimise m' gram m / 2 - pull . m, or None if doubles cannot find them."""
    stiff = 10 * gram.diagonal().max() + 100 * pull.max() + 1  # This holds their sum near 1.
    hessian = gram + stiff
    hessian.flat[:: len(pull) + 1] += 1e-10 * stiff
    with suppress(np.linalg.LinAlgError, RuntimeError):
        root = scipy.linalg.cholesky(hessian, check_finite=False)
        target = scipy.linalg.solve_triangular(root, pull + stiff, "T", check_finite=False)
        masses = scipy.optimize.nnls(root, target, maxiter=30 * len(pull))[0]
        return masses / masses.sum()
    return None


class InSpace:
    """Any random coefficients. Each question starts from the cells that served the one before.

    Args:
        rows: The distinct rows' hyperplanes.
        walls: The walls of the support.
        closed: Whether the walls, and the rows' positive sides, hold their boundaries.
        question: A question with the half-spaces of all that will be asked.
        starts: Some points (x, t) where the distribution may have mass.
    """

    def __init__(
        self, rows: list[Row], walls: list[Row], closed: bool, question: Question, starts: list[Row]
    ) -> None:
        self._size = size = len(rows)
        work.require_memory(
            8000 * (size + len(question.rows)),
            f"a confidence bound on {size:,} distinct rows",
            "use fewer rows, or round the covariates so that rows repeat",
        )
        y = np.repeat([True, False, True], [size, size, len(walls)])
        self._cells = Enlarged(Halves([*rows, *rows, *walls], y, y & closed, len(walls)), question)
        #: Known cells, by the rows that are positive on them and the question's that hold.
        self._pool = np.zeros((0, size + len(question.rows)), dtype=bool)
        if starts:
            self._pool = self._sides(self._cells.at(starts))
        self._tilt = 10.0
        #: Whether a search costs no more for having little slack, as by the sweep of a plane.
        self._is_quick = len(rows[0]) <= 3 and size <= SWEPT_LINES
        self._slack = SLACK if len(rows[0]) <= 3 or size <= FEW_ROWS else WIDE_SLACK
        #: The question and the weights of the last search that found no cell, and its floor.
        self._proven: tuple[Question | None, Doubles, float] = None, np.zeros(0), math.inf

    def _sides(self, components: Flags) -> Flags:
        return np.delete(components, slice(self._size, 2 * self._size), axis=1)

    def _values(self, question: Question, a: Doubles, cells: Flags) -> Doubles:
        return question.values(cells[:, self._size :]) - cells[:, : self._size] @ a

    def _passing(self, question: Question, a: Doubles, floor: float) -> Flags:
        """Some cells, and none only if g - sum(a 1{H}) is below ``floor`` on all.

        A positive weight is a value on the negative side, since -1{H} = 1{not H} - 1.
        """
        units = (a * UNITS).astype(np.int64)
        values = np.append(np.maximum(-units, 0), np.maximum(units, 0))
        self._cells.question = question
        least = math.floor(floor * UNITS) + int(values[self._size :].sum())
        found = self._cells.improving(values, UNITS, least)
        if not len(found):
            self._proven = question, a, floor
        # Where hyperplanes were moved apart, a cell may hold neither side. It gains from neither.
        found[:, : self._size] |= ~found[:, self._size : 2 * self._size] & (a > 0)
        return self._sides(found)

    def _fits(self, question: Question, a: Doubles) -> bool:
        """Whether every sum in a search stays well inside 64 bits."""
        total = np.abs(a).sum() + float(sum(question.gains)) + 1
        return bool(total * UNITS * self._cells.headroom() < 2**61)

    def weights(self, question: Question, count: Doubles, pilot: Doubles, radius: float) -> Doubles:
        """Column generation, with the pilot as one more cell, on which g is 0."""
        root, a = np.sqrt(count), np.zeros(self._size)
        with one_thread():
            for _ in range(MAX_ROUNDS):
                work.check_time()
                sides, asked = np.split(self._pool, [self._size], axis=1)
                gaps = np.vstack([(sides - pilot) * root, np.zeros(self._size)])
                g = np.append(question.values(asked), 0)
                if (masses := _least_squares(gaps @ gaps.T, self._tilt * g)) is None:
                    break
                gap = masses @ gaps
                distance = float(np.linalg.norm(gap))
                if masses @ g > question.ceiling - 1e-3 and distance <= radius:
                    return np.zeros(self._size)
                if not self._fits(question, trial := on_grid(root * gap / self._tilt)):
                    break
                a, self._pool = trial, self._pool[masses[:-1] > 0]
                level = self._values(question, a, self._pool).max(initial=-float(pilot @ a))
                slack = max(self._slack * radius * distance / self._tilt, 1e-5)
                found = self._passing(question, a, level + slack)
                self._pool = np.vstack([self._pool, found[:: 1 + len(found) // ENTERING]])
                if not len(found) and (abs(distance / radius - 1) < 0.1 or self._tilt == 1e6):
                    break
                self._tilt = min(self._tilt * np.clip(radius / (distance + 1e-9), 0.5, 2), 1e6)
        return a

    def bias(self, question: Question, a: Doubles, margin: float) -> float:
        asked, weights, floor = self._proven
        if asked is question and np.array_equal(weights, a) and not self._is_quick:
            return floor
        most = float(question.ceiling) - np.minimum(a, 0).sum() + 1e-9
        known = self._values(question, a, self._pool).max(initial=-np.maximum(a, 0).sum())
        for done in range(MAX_ROUNDS * self._fits(question, a)):
            part = 0.1 if self._is_quick and done < 4 else 1.5 ** max(done - 8, 0)
            floor = known + max(part * self._slack * margin, 1e-5)
            if floor >= most:
                break
            if not len(found := self._passing(question, a, floor)):
                return float(floor)
            known = max(floor, self._values(question, a, found).max())
        return float(most)
