"""The least quantile of a coefficient over a region, by inverting its distribution function."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from ..exact.arrays import Flags
from ..geometry.polyhedra import closure, intersection
from .frontier import Frontier, Mixture
from .likelihood import Likelihood
from .questions import Level, open_sides

#: A share is decided to within this, when it lies too near the level to say on which side.
TOLERANCE = 1e-6
#: After this many thresholds the search ends, with the last that it excluded.
MAX_STEPS = 300


class Quantile(NamedTuple):
    """A proven lower bound, which is also reached, at a level that is lower by ``shortfall``.

    ``frontier`` is the search that found the distribution which reaches it.
    """

    value: mpq | float
    shortfall: mpq
    frontier: Frontier | None


class QuantileSearch:
    """Finds the greatest t such that no member has a given share of x below t.

    If a member has that share below t, its
    masses can be moved to the lowest ends of their cells, which gives a lower value that is also
    reached. The search halves the range that is left, and ends when no member has the share
    strictly below a value that is reached. There are finitely many ends, so it does end.
    """

    def __init__(self, likelihood: Likelihood, level: Level, share: mpq) -> None:
        self._likelihood, self._level, self._share = likelihood, level, share
        #: The least x on the closure of each cell that has been looked at, and its component.
        self._ends: dict[bytes, tuple[mpq | float, Flags]] = {}

    def _end(self, component: Flags) -> mpq | float:
        """The least x on the closure of one of the sample's cells."""
        key, events = component.tobytes(), self._likelihood.events
        if key not in self._ends:
            shape = closure if events.is_single else intersection
            cell = shape(events.sides, events.bounding(component))
            self._ends[key] = self._level.least(cell), component
        return self._ends[key][0]

    def _lowered(self, member: Mixture, t: mpq) -> mpq | float:
        """The least value to which the mass that a member has below t can all be moved."""
        if not self._likelihood.on_line:
            return max(map(self._end, member.components[member.components[:, -1], :-1]))
        # With a random intercept alone, it is the next threshold.
        levels, ([sign], shift) = self._likelihood.events.line_thresholds, self._level
        if sign > 0:
            place = bisect_left(levels, (t - shift) / sign) - 1
        else:
            place = bisect_right(levels, (t - shift) / sign)
        return sign * levels[place] + shift if 0 <= place < len(levels) else -math.inf

    def _frontier(self, t: mpq, known: Flags | None) -> Frontier:
        """The search for the greatest share below t, given the cells that served before."""
        likelihood = self._likelihood
        frontier = Frontier(likelihood, open_sides([self._level.below(t)]))
        if not likelihood.on_line and known is not None:
            frontier.offer(np.column_stack([known, np.zeros(len(known), dtype=bool)]))
            below = [np.append(cell, True) for end, cell in self._ends.values() if end < t]
            if below:
                frontier.offer(np.array(below))
        return frontier

    def least(self, floor: mpq) -> Quantile:
        """The bound over the distributions whose mean log-likelihood reaches ``floor``."""
        likelihood, share = self._likelihood, self._share
        if not share:
            # Any small mass can be moved as far as one likes.
            return Quantile(-math.inf, mpq(0), None)
        places = sorted(
            (self._level.along(point) / point[-1] + self._level.shift, mass)
            for point, mass in zip(likelihood.points, likelihood.masses, strict=True)
        )

        def fitted(level: mpq) -> mpq:
            sums = accumulate(mass for _, mass in places)
            return next(x for (x, _), total in zip(places, sums, strict=True) if total >= level)

        step = (fitted(mpq(4, 5)) - fitted(mpq(1, 5))) / 4 or mpq(1)
        reached = Quantile(fitted(share), mpq(0), None)
        excluded, known, confirm = None, None, False
        for _ in range(MAX_STEPS):
            if reached.value <= (-math.inf if excluded is None else excluded):
                break
            if excluded is None:
                t, step = _short(reached.value - 2 * step, reached.value - step), 3 * step
            elif confirm:
                t = reached.value
            else:
                width = reached.value - excluded
                t = _short(excluded + width * 2 / 5, excluded + width * 3 / 5)
            frontier = self._frontier(t, known)
            found = frontier.enclose(floor, TOLERANCE, target=share)
            known = frontier.member.components[:, :-1]
            if found.outer < share:
                excluded, confirm = t, True
            else:
                value = self._lowered(frontier.member, t) if found.attained else -math.inf
                reached, confirm = Quantile(value, max(share - found.attained, 0), frontier), False
        else:
            reached = reached._replace(shortfall=share)
        return reached._replace(value=-math.inf if excluded is None else excluded)


def _short(low: mpq, high: mpq) -> mpq:
    """A number with few binary digits from low to high, since long ones slow the geometry."""
    width = high - low
    unit = mpq(2) ** (width.numerator.bit_length() - width.denominator.bit_length() - 1)
    return high // unit * unit
