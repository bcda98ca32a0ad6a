"""The least quantile of a coefficient over a region, by inverting its distribution function."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from ..exact.arrays import Flags
from ..geometry.polyhedra import closure, intersection
from .frontier import Frontier, Mixture
from .likelihood import Likelihood
from .questions import Affine, open_sides

#: A share is decided to within this, when it lies too near the wanted one to say on which side.
TOLERANCE = 1e-6
#: After this many thresholds the search ends, with the last that it excluded.
MAX_STEPS = 300
#: A search by halving goes down this many times before it gives up, and then halves this often.
DESCENTS, HALVINGS = 5, 6


class Quantile(NamedTuple):
    """A proven lower bound, which is also reached, at a share that is lower by ``shortfall``.

    ``frontier`` is the search that found the distribution which reaches it.
    """

    value: mpq | float
    shortfall: mpq
    frontier: Frontier | None


class QuantileSearch:
    """Finds the greatest t such that no member has a given share of x below t.

    Here x is an affine function of the coefficients. A value t is *excluded* if no member has the
    share strictly below it, and is *reached* if some member has the share at or below it.

    If a member has the share below t, its masses can be moved to the lowest ends of their cells,
    which gives a lower value that is reached. The search halves the range that is left, and ends
    when a value is both reached and excluded. There are finitely many ends, so it does end.
    """

    def __init__(self, likelihood: Likelihood, function: Affine, share: mpq) -> None:
        self._likelihood, self._function, self._share = likelihood, function, share
        #: The least x on the closure of each cell that has been looked at, and its component.
        self._ends: dict[bytes, tuple[mpq | float, Flags]] = {}

    def _end(self, component: Flags) -> mpq | float:
        """The least x on the closure of one of the sample's cells."""
        key = component.tobytes()
        events = self._likelihood.events
        if key not in self._ends:
            shape = closure if events.is_single else intersection
            cell = shape(events.sides, events.bounding(component))
            self._ends[key] = self._function.least(cell), component
        return self._ends[key][0]

    def _lowered(self, member: Mixture, t: mpq) -> mpq | float:
        """The least value to which the mass that a member has below t can all be moved."""
        if not self._likelihood.on_line:
            # The last flag of a component says whether its cell is below t.
            cells_below = member.components[member.components[:, -1], :-1]
            return max(map(self._end, cells_below))

        # With a random intercept alone, it is the next threshold.
        thresholds = self._likelihood.events.line_thresholds
        [sign] = self._function.normal
        shift = self._function.shift
        if sign > 0:
            place = bisect_left(thresholds, (t - shift) / sign) - 1
        else:
            place = bisect_right(thresholds, (t - shift) / sign)
        return sign * thresholds[place] + shift if 0 <= place < len(thresholds) else -math.inf

    def _frontier(self, t: mpq, known: Flags | None) -> Frontier:
        """The search for the greatest share below t, given the cells that served before."""
        likelihood = self._likelihood
        frontier = Frontier(likelihood, open_sides([self._function.below(t)]))
        if not likelihood.on_line and known is not None:
            frontier.offer(np.column_stack([known, np.zeros(len(known), dtype=bool)]))
            below = [np.append(cell, True) for end, cell in self._ends.values() if end < t]
            if below:
                frontier.offer(np.array(below))
        return frontier

    def _fitted_quantile(self, share: mpq) -> mpq:
        """A quantile of x with each of the fit's masses at its cell's point."""
        function, likelihood = self._function, self._likelihood
        values = [function.along(point) / point[-1] + function.shift for point in likelihood.points]
        places = sorted(zip(values, likelihood.masses, strict=True))
        sums = accumulate(mass for _, mass in places)
        return next(x for (x, _), total in zip(places, sums, strict=True) if total >= share)

    def by_halving(self, floor: mpq, tolerance: float) -> mpq | float:
        """A bound that is valid but rounded, for components that do not say where a cell ends."""
        known: Flags | None = None

        def is_excluded(t: mpq) -> bool:
            nonlocal known
            frontier = self._frontier(t, known)
            found = frontier.enclose(floor, tolerance, target=self._share)
            known = frontier.member.components[:, :-1]
            return bool(found.outer < self._share)

        if self._share == 0:
            return -math.inf

        # Go down from the fit's own quantile by growing steps, until a value is excluded.
        reached = self._fitted_quantile(self._share)
        spread = self._fitted_quantile(mpq(4, 5)) - self._fitted_quantile(mpq(1, 5))
        step = spread / 4 or abs(reached) / 4 or mpq(1)
        for _ in range(DESCENTS):
            excluded = _short(reached - 2 * step, reached - step)
            if is_excluded(excluded):
                break
            reached, step = excluded, 5 * step
        else:
            return -math.inf

        for _ in range(HALVINGS):
            width = reached - excluded
            t = _short(excluded + width * 2 / 5, excluded + width * 3 / 5)
            if is_excluded(t):
                excluded = t
            else:
                reached = t
        return excluded

    def least(self, floor: mpq) -> Quantile:
        """The bound over the distributions whose mean log-likelihood reaches ``floor``."""
        share = self._share
        if share == 0:
            # Any small mass can be moved as far as one likes.
            return Quantile(-math.inf, mpq(0), None)

        # Start from the fit's own quantile, with a step on the scale of its spread.
        spread = self._fitted_quantile(mpq(4, 5)) - self._fitted_quantile(mpq(1, 5))
        step = spread / 4 if spread else mpq(1)
        reached = Quantile(self._fitted_quantile(share), mpq(0), None)
        excluded: Any = -math.inf
        known_cells = None
        just_excluded = False
        for _ in range(MAX_STEPS):
            if reached.value <= excluded:
                break

            # Choose t. Go down by growing steps until a value is excluded. After an exclusion, try
            # the value that is reached, which may end the search. Otherwise bisect.
            if excluded == -math.inf:
                t = _short(reached.value - 2 * step, reached.value - step)
                step *= 3
            elif just_excluded:
                t = reached.value
            else:
                width = reached.value - excluded
                t = _short(excluded + width * 2 / 5, excluded + width * 3 / 5)

            # Either prove that no member has the share below t, or lower the value that is reached.
            frontier = self._frontier(t, known_cells)
            found = frontier.enclose(floor, TOLERANCE, target=share)
            known_cells = frontier.member.components[:, :-1]
            just_excluded = found.outer < share
            if just_excluded:
                excluded = t
            else:
                value = self._lowered(frontier.member, t) if found.attained else -math.inf
                reached = Quantile(value, max(share - found.attained, 0), frontier)
        else:
            # The steps ran out, so the bound is valid but nothing is known of its sharpness.
            reached = reached._replace(shortfall=share)
        return reached._replace(value=excluded)


def _short(low: mpq, high: mpq) -> mpq:
    """A number with few binary digits from low to high, since long ones slow the geometry."""
    width = high - low
    # This power of 2 is below the width, so one of its multiples lies in the range.
    unit = mpq(2) ** (width.numerator.bit_length() - width.denominator.bit_length() - 1)
    return high // unit * unit
