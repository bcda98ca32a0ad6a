"""The real line of one fixed coefficient: how its segments are relaxed, and where they are cut."""

from __future__ import annotations

import math

import numpy as np
from gmpy2 import mpq

from ...exact.arrays import Integers, Rationals
from ...exact.column import Column
from ...exact.rational import integers, objects
from ...geometry.flats import Row, integer_row
from ..decimals import End, rounded, shortest, simplest, within
from ..moving_sample import MovingSample


def _grid(column: Column) -> tuple[mpq, int]:
    """The longest step of a grid that holds a column's values, and how many steps they span."""
    numerators, scale = integers(column.values - column.values[0])
    step = math.gcd(*numerators) or 1
    return mpq(step, scale), numerators[-1] // step


def rays(low: End, high: End) -> tuple[Row, Row]:
    """The rays (s, s theta) of a segment's ends. Every theta in it is a positive combination."""
    return (
        (0, -1) if low is None else integer_row([1, low]),
        (0, 1) if high is None else integer_row([1, high]),
    )


class Axis:
    """Thresholds written so that they move little over a segment of theta.

    Subtracting a linear function of (1, z) from all thresholds, or dividing them by a positive
    number, only moves eta. So the thresholds at theta may be taken to be

        (u - (theta - centre) r) / max(radius, |theta - centre|),

    where u is v - centre w and r is w, each less a linear function of (1, z) called its *shift*.
    They stay bounded as theta runs to infinity. Any centre, radius and shifts are valid. Those of
    least squares, rounded, make the relaxation tight.
    """

    def __init__(self, moving: MovingSample) -> None:
        self.moving = moving
        (own, cross), (_, other) = moving.metric
        tilt = -cross / other
        reach = math.sqrt(max(own + tilt * cross, 1e-12) / other)
        (centre,), (edge,) = (moving.theta([mpq(1), mpq(h)]) for h in (tilt, tilt + reach))
        (self.radius,) = rounded([edge - centre], 1)
        if moving.scale_free:
            self.centre = moving.origin[0]
        else:
            (self.centre,) = shortest([centre], lambda c: abs(c[0] - centre) < self.radius / 20)
        ways = [objects([mpq(1), self.centre]), objects([mpq(0), mpq(-1)])]
        shifts, residuals = zip(*map(self._shifted, ways), strict=True)
        self.shifts = [moving.in_data_units(shift) for shift in shifts]
        self._u, self._r = objects(integers(np.concatenate(residuals))[0]).reshape(2, -1)

        # The rows that can hold together change only where an obstruction starts or stops, which
        # is at a ratio det(1, z, v) / det(1, z, w) over a few rows and columns. Count each column
        # in steps of its grid, and subtract one row from the others. By Leibniz's formula the two
        # determinants are then integers of at most these sizes.
        (v_step, v_span), (w_step, w_span) = _grid(moving.v), _grid(moving.w[0])
        spans = [span for _, span in map(_grid, moving.z) if span]
        size = math.factorial(len(spans) + 1) * math.prod(spans)
        self._step, self._numerator, self._denominator = (
            v_step / w_step,
            size * v_span,
            size * w_span,
        )

    def _shifted(self, ray: Rationals) -> tuple[Rationals, Rationals]:
        """A short shift of the thresholds at a ray, nearly that of least squares, and the rest."""
        moving = self.moving
        thresholds, shift = moving.offsets @ ray, moving.regression @ ray
        if left := abs(thresholds - moving.normals @ shift).max():
            sizes, best = abs(moving.normals).max(axis=0), shift
            shift = objects(shortest(best, lambda short: 100 * abs(best - short) @ sizes < left))
        return shift, thresholds - moving.normals @ shift

    def first_cuts(self) -> list[mpq]:
        """Where the whole line is cut to begin with."""
        if self.moving.scale_free:
            return [self.centre]
        return [self.centre - self.radius, self.centre + self.radius]

    def breakpoint(self, low: End, high: End) -> mpq | None:
        """A theta in an open segment at which the cells may change; None if there can be none."""
        if self.moving.scale_free:
            # All thresholds are then theta - centre times the same numbers.
            return self.centre if within(low, self.centre, high) else None
        found = simplest(*(None if end is None else end / self._step for end in (low, high)))
        possible = (
            abs(found.numerator) <= self._numerator and found.denominator <= self._denominator
        )
        return found * self._step if possible else None

    def middle(self, low: End, high: End) -> mpq:
        """A short decimal near the middle of a segment, or twice as far out as its finite end."""
        if low is None:
            assert high is not None
            low = high - 2 * max(self.radius, abs(high - self.centre))
        elif high is None:
            high = low + 2 * max(self.radius, abs(low - self.centre))
        middle, leeway = (low + high) / 2, (high - low) / 10
        return shortest([middle], lambda theta: abs(theta[0] - middle) < leeway)[0]

    def halve(self, low: End, high: End) -> mpq:
        """Where to cut a segment: at a possible breakpoint if that is central or the only one."""
        if (cut := self.breakpoint(low, high)) is not None:
            if self.breakpoint(low, cut) is None and self.breakpoint(cut, high) is None:
                return cut
            if low is not None and high is not None and 2 * abs(2 * cut - low - high) < high - low:
                return cut
        return self.middle(low, high)

    def relaxed(self, low: End, high: End) -> Integers:
        """Thresholds at which a point satisfies any rows that one does somewhere in a segment.

        The thresholds at any theta in the segment are a multiple of an average of those at its
        ends, so it is enough to give each row the more favourable of those two. If the cells cannot
        change in the segment, the thresholds at any one theta in it will do.
        """
        if self.breakpoint(low, high) is None:
            return self.moving.thresholds([self.middle(low, high)])
        ends = []
        for s, t in rays(low, high):
            offset = t - s * self.centre
            size = max(s * self.radius, abs(offset))
            ends += [s / size, offset / size]
        a, b, c, d = integer_row(ends)
        first, second = a * self._u - b * self._r, c * self._u - d * self._r
        return np.where((first < second) == self.moving.y, first, second)
