"""The likelihood at one theta, in the form that the search for a bound needs."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from gmpy2 import mpq

from ..estimation import cosslett
from ..estimation.observations import Observations
from ..estimation.optimum import Optimum
from ..exact.arrays import Indices, Integers
from ..geometry.flats import Row, integer_row
from .enlarged import Halves
from .questions import Question

#: Thresholds are pooled only if they are this many times as numerous as the query's.
POOLING_PAYS = 8


@dataclass(frozen=True, eq=False)
class Factors:
    """Half-spaces with weights, whose likelihood stands for the sample's in one question.

    Attributes:
        halves: The half-spaces, and any walls.
        weights: A positive integer for each factor.
        of_event: The factor that each of the sample's events became.
        observations: The factors, unless each half-space is one.
    """

    halves: Halves
    weights: Integers
    of_event: Indices
    observations: Observations | None = None


class Likelihood:
    """The events at one theta, and a fitted distribution from which every search starts.

    Log-likelihoods in this folder are *means*: they are divided by the total weight, so they do
    not depend on its scale.

    Attributes:
        events: The distinct rows.
        on_line: Whether they are single choices, with a random intercept alone.
        is_tallied: Whether a cell's price is no sum over half-spaces, as with an error rate.
        masses: The masses of the support cells.
        best: A number that the mean log-likelihood of those masses is proven to reach.
    """

    def __init__(self, optimum: Optimum) -> None:
        events = self.events = optimum.events
        self.on_line = events.dim == 1 and events.is_single
        self.is_tallied = not events.observations.is_additive
        self._support = [cell for cell in optimum.cells if cell.mass]
        self.masses = [mpq(cell.mass) for cell in self._support]
        self.best = mpq(optimum.certificate.lower) / (int(events.weights.sum()) * events.unit)

    @cached_property
    def points(self) -> list[Row]:
        """A point of each support cell, as integers (x, t) that stand for x / t."""
        return [integer_row((*cell.point, 1)) for cell in self._support]

    def factors(self, question: Question) -> Factors:
        """The events, or fewer factors over whose region the question has the same answer."""
        events = self.events
        if self.on_line and events.n_lines > POOLING_PAYS * len(question.rows):
            return self._pooled([mpq(offset, normal) for normal, offset in question.rows])
        halves = Halves(list(events.sides.rows), events.y, events.closed, len(events.walls))
        observations = None if events.is_single else events.observations
        return Factors(halves, events.weights, np.arange(len(events)), observations)

    @cached_property
    def _line_weights(self) -> tuple[Integers, Integers]:
        """The weight with y = 0, and the whole weight, at each threshold."""
        events = self.events
        small = events.weights.sum() < cosslett.MACHINE_TOTAL
        weights = events.weights.astype(np.int64) if small else events.weights
        zeros = np.add.reduceat(weights * ~events.y, events.first_of_line)
        totals = np.add.reduceat(weights, events.first_of_line)
        return zeros, totals

    def _pooled(self, cuts: list[mpq]) -> Factors:
        """With a random intercept alone, pool adjacent violators between the query's thresholds.

        Between two cuts, the best distribution function with given values at the cuts is the
        isotonic regression of that stretch, clipped to those values. It is constant on each
        pooled block, and the query does not see the change. So a block can stand at its first
        threshold. A threshold that equals a cut is a stretch of its own.
        """
        events = self.events
        zeros, totals = self._line_weights

        # Divide the thresholds into stretches at the cuts.
        edges = {0, events.n_lines}
        for cut in cuts:
            edges.add(bisect_left(events.line_thresholds, cut))
            edges.add(bisect_right(events.line_thresholds, cut))

        # Pool each stretch by itself, and note the first threshold of each block.
        firsts = []
        for begin, end in pairwise(sorted(edges)):
            firsts.append(begin + cosslett.pool_weights(zeros[begin:end], totals[begin:end])[0])
        starts = np.concatenate(firsts).astype(np.intp)

        # Block b has the factor 2b for y = 0 and 2b + 1 for y = 1. Keep the factors that occur.
        block = np.searchsorted(starts, events.line, side="right") - 1
        used, of_event = np.unique(2 * block + events.y, return_inverse=True)
        zeros, totals = np.add.reduceat(zeros, starts), np.add.reduceat(totals, starts)
        weights = np.column_stack([zeros, totals - zeros]).ravel()[used].astype(object)
        rows = [integer_row((1, t)) for t in events.line_thresholds[starts[used // 2]]]
        y = used % 2 == 1
        return Factors(Halves(rows, y, closed=y), weights, of_event)
