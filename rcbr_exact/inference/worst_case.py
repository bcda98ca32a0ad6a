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
SLACK = 0.04
WIDE_SLACK = 0.3
FEW_ROWS = 200
#: The most rounds of column generation. Stopping early only widens a bound.
MAX_ROUNDS = 60
#: The most cells that enter in a round.
ENTERING = 60
#: The *tilt* is what a unit of E g is worth, against half the squared distance from the pilot.
GREATEST_TILT = 1e6


def on_grid(a: Doubles) -> Doubles:
    """Round weights to multiples of 1 / ``UNITS``."""
    return np.rint(a * UNITS) / UNITS


class WorstCase(Protocol):
    """The cells of some distinct rows, cut by the half-spaces of some questions."""

    def weights(self, question: Question, count: Doubles, pilot: Doubles, radius: float) -> Doubles:
        """Good weights for rows with these counts, if the truth is near the pilot."""

    def bias(self, question: Question, a: Doubles, margin: float) -> float:
        """A proven bound on the bias of weights ``on_grid``, whose sum has about this margin."""


def _sums_on_pieces(
    cuts: list[mpq], rows: Sequence[Row], closed: Sequence[bool], gains: Sequence[int]
) -> Int64s:
    """The sum of the gains of the half-lines a x > c that hold on each piece of the line.

    Piece 2j + 1 is cut j itself, and piece 2j is the open interval just below it.
    """
    changes = np.zeros(2 * len(cuts) + 1, dtype=np.int64)
    for (a, c), is_closed, gain in zip(rows, closed, gains, strict=True):
        on_cut = 2 * bisect_left(cuts, mpq(c, a)) + 1
        if a > 0:
            first_inside = on_cut if is_closed else on_cut + 1
            changes[first_inside] += gain
        else:
            first_outside = on_cut + 1 if is_closed else on_cut
            changes[0] += gain
            changes[first_outside] -= gain
    return changes.cumsum()


def values_on_pieces(question: Question, walls: Sequence[Row]) -> tuple[list[mpq], Int64s]:
    """The points at which a question and the walls cut the line, and g on each piece.

    It is in units and rounded up, or is -1 outside the walls.
    """
    cuts = sorted({mpq(c, a) for a, c in (*question.rows, *walls)})
    gains = [ceiling(gain * UNITS) for gain in question.gains]
    g = _sums_on_pieces(cuts, question.rows, question.closed, gains)
    if question.rule != "sum":
        needed = len(question.rows) if question.rule == "all" else 1
        g = np.where(g >= UNITS * needed, UNITS, 0)
    walls_held = _sums_on_pieces(cuts, walls, [True] * len(walls), [1] * len(walls))
    g[walls_held < len(walls)] = -1
    return cuts, g


class OnLine:
    """A random intercept alone. Cell k holds the points that pass just the k lowest thresholds.

    A point passes a threshold that it equals, unless the thresholds are ``strict``.
    """

    def __init__(self, thresholds: Rationals, walls: Sequence[Row], strict: bool = False) -> None:
        self._thresholds = thresholds
        self._walls = walls
        self._strict = strict

    def _gains(self, question: Question) -> Int64s:
        """The greatest g on each cell, in units and rounded up, or -1 outside the walls."""
        cuts, g = values_on_pieces(question, self._walls)

        # Give each cell the greatest g of the pieces that meet it. A cut lies in one cell, and an
        # open interval meets all from the one just above a cut to the one just below the next.
        cell_above_cut = [bisect_right(self._thresholds, cut) for cut in cuts]
        cell_below_cut = [bisect_left(self._thresholds, cut) for cut in cuts]
        cell_of_cut = cell_below_cut if self._strict else cell_above_cut
        found = np.full(len(self._thresholds) + 1, -1)
        np.maximum.at(found, np.array(cell_of_cut, dtype=np.intp), g[1::2])
        firsts = [0, *cell_above_cut]
        lasts = [*cell_below_cut, len(self._thresholds)]
        for first, last, value in zip(firsts, lasts, g[::2], strict=True):
            found[first : last + 1] = np.maximum(found[first : last + 1], value)
        return found

    def weights(self, question: Question, count: Doubles, pilot: Doubles, radius: float) -> Doubles:
        """The least favourable probabilities are an isotonic regression of the tilted pilot."""
        gains = self._gains(question)
        a = np.zeros(len(count))

        # Only the thresholds between the walls get a weight. Each is pulled by the rise of g there.
        first, last = np.flatnonzero(gains >= 0)[[0, -1]]
        count, pilot = count[first:last], pilot[first:last]
        pull = np.diff(gains[first : last + 1]) / UNITS / count

        def moved(log_tilt: float) -> Doubles:
            """How far the least favourable probabilities at this tilt are from the pilot's."""
            target = pilot + math.exp(log_tilt) * pull
            fitted = scipy.optimize.isotonic_regression(target, weights=count, increasing=False)
            return fitted.x.clip(0, 1) - pilot

        def excess(log_tilt: float) -> float:
            return float(np.sqrt(count @ moved(log_tilt) ** 2)) - radius

        # Find the tilt that reaches the edge of the ball. If there is none, the ball holds a
        # distribution with the greatest g, and no weights can improve on that.
        if not pull.any():
            return a
        low, high = -5, math.log(count.sum()) + 8
        if excess(low) < 0 < excess(high):
            log_tilt = scipy.optimize.brentq(excess, low, high, xtol=0.02, disp=False)
            a[first:last] = count * moved(log_tilt) / math.exp(log_tilt)
        return on_grid(a)

    def bias(self, question: Question, a: Doubles, margin: float) -> float:
        gains = self._gains(question)
        # On cell k, the sum of a 1{H} is that of the first k weights.
        passed = np.append(0, (a * UNITS).astype(np.int64).cumsum())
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
        strict: Whether the rows' negative sides hold their boundaries, in place of the positive.
    """

    def __init__(
        self,
        rows: list[Row],
        walls: list[Row],
        closed: bool,
        question: Question,
        starts: list[Row],
        strict: bool = False,
    ) -> None:
        self._size = size = len(rows)
        work.require_memory(
            8000 * (size + len(question.rows)),
            f"a confidence bound on {size:,} distinct rows",
            "use fewer rows, or round the covariates so that rows repeat",
        )
        # A search takes no negative value, so it gets both sides of each row, and then the walls.
        y = np.repeat([True, False, True], [size, size, len(walls)])
        held = np.repeat([closed and not strict, strict, closed], [size, size, len(walls)])
        self._cells = Enlarged(Halves([*rows, *rows, *walls], y, held, len(walls)), question)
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
        """Components without the flags of the rows' negative sides."""
        return np.delete(components, slice(self._size, 2 * self._size), axis=1)

    def _values(self, question: Question, a: Doubles, cells: Flags) -> Doubles:
        """The value of g - sum(a 1{H}) on each cell."""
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
        root = np.sqrt(count)
        a = np.zeros(self._size)
        with one_thread():
            for _ in range(MAX_ROUNDS):
                # Mix the known cells so as to trade E g against the distance from the pilot.
                work.check_time()
                sides, asked = np.split(self._pool, [self._size], axis=1)
                gaps = np.vstack([(sides - pilot) * root, np.zeros(self._size)])
                g = np.append(question.values(asked), 0)
                masses = _least_squares(gaps @ gaps.T, self._tilt * g)
                if masses is None:
                    break
                gap = masses @ gaps
                distance = float(np.linalg.norm(gap))
                if masses @ g > question.ceiling - 1e-3 and distance <= radius:
                    return np.zeros(self._size)  # The ball reaches the ceiling, so no weights help.

                # The weights are proportional to that mixture's departure from the pilot.
                trial = on_grid(root * gap / self._tilt)
                if not self._fits(question, trial):
                    break
                a = trial
                self._pool = self._pool[masses[:-1] > 0]

                # Look for cells on which these weights have a clearly greater bias.
                known = self._values(question, a, self._pool).max(initial=-float(pilot @ a))
                slack = max(self._slack * radius * distance / self._tilt, 1e-5)
                found = self._passing(question, a, known + slack)
                self._pool = np.vstack([self._pool, found[:: 1 + len(found) // ENTERING]])

                # Stop if there is none and the tilt is right. Otherwise aim it at the ball's edge.
                if len(found) == 0 and (
                    abs(distance / radius - 1) < 0.1 or self._tilt == GREATEST_TILT
                ):
                    break
                change = np.clip(radius / (distance + 1e-9), 0.5, 2)
                self._tilt = min(self._tilt * change, GREATEST_TILT)
        return a

    def bias(self, question: Question, a: Doubles, margin: float) -> float:
        # The last search for the weights may have proven a bound already.
        asked, weights, floor = self._proven
        if asked is question and np.array_equal(weights, a) and not self._is_quick:
            return floor

        # No cell can pass ``most``, which therefore serves if no search can be made or succeeds.
        most = float(question.ceiling) - np.minimum(a, 0).sum() + 1e-9
        if not self._fits(question, a):
            return float(most)

        # Search just above the greatest value that is known, until no cell is found. Quick searches
        # begin with less slack, and after eight rounds the slack grows.
        known = self._values(question, a, self._pool).max(initial=-np.maximum(a, 0).sum())
        for done in range(MAX_ROUNDS):
            part = 0.1 if self._is_quick and done < 4 else 1.5 ** max(done - 8, 0)
            floor = known + max(part * self._slack * margin, 1e-5)
            if floor >= most:
                break
            found = self._passing(question, a, floor)
            if len(found) == 0:
                return float(floor)
            known = max(floor, self._values(question, a, found).max())
        return float(most)
