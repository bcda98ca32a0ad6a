"""The real line of one fixed coefficient: how its segments are relaxed, and where they are cut."""

from __future__ import annotations

import math

import numpy as np
from gmpy2 import mpq

from ...exact.arrays import Flags, Integers, Rationals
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
    They stay bounded as theta runs to infinity. Any centre, radius and shifts are valid. Those that
    make u and r small make the relaxation tight.
    """

    def __init__(self, moving: MovingSample) -> None:
        self.moving = moving

        # The centre is the theta at which the thresholds' residuals are least. The radius is how
        # far from there their mean square doubles.
        (own, cross), (_, other) = moving.metric
        tilt = -cross / other
        reach = math.sqrt(max(own + tilt * cross, 1e-12) / other)
        (centre,) = moving.theta([mpq(1), mpq(tilt)])
        (edge,) = moving.theta([mpq(1), mpq(tilt + reach)])
        (self.radius,) = rounded([edge - centre], 1)
        if moving.scale_free:
            self.centre = moving.origin[0]
        elif abs(centre) < self.radius / 20:
            self.centre = mpq(0)
        else:
            (self.centre,) = shortest([centre], lambda c: abs(c[0] - centre) < self.radius / 20)

        # Find u and r, as integers over one denominator.
        u_shift, u = self._shifted(objects([mpq(1), self.centre]))
        r_shift, r = self._shifted(objects([mpq(0), mpq(-1)]))
        self.shifts = [moving.in_data_units(u_shift), moving.in_data_units(r_shift)]
        numerators, _ = integers(np.concatenate([u, r]))
        self._u, self._r = objects(numerators).reshape(2, -1)

        # The rows that can hold together change only where an obstruction starts or stops, which
        # is at a ratio det(1, z, v) / det(1, z, w) over a few rows and columns. Count each column
        # in steps of its grid, and subtract one row from the others. A determinant of order k is a
        # sum of k! products with one entry from each column, so it is an integer of at most k!
        # times the product of the columns' spans. So the cells can change only at a theta that is
        # ``_step`` times a fraction a / b, with |a| <= ``_numerator`` and b <= ``_denominator``.
        v_step, v_span = _grid(moving.v)
        w_step, w_span = _grid(moving.w[0])
        spans = [span for _, span in map(_grid, moving.z) if span]
        size = math.factorial(len(spans) + 1) * math.prod(spans)
        self._step = v_step / w_step
        self._numerator = size * v_span
        self._denominator = size * w_span

    def _shifted(self, ray: Rationals) -> tuple[Rationals, Rationals]:
        """A short shift that leaves little of the thresholds at a ray, and what it leaves."""
        moving = self.moving
        thresholds = moving.offsets @ ray
        best = moving.regression @ ray
        largest_residual = abs(thresholds - moving.normals @ best).max()
        sizes = abs(moving.normals).max(axis=0)

        def is_close(short: list[mpq]) -> bool:
            """Whether rounding moves every threshold by under 1% of the largest residual."""
            return bool(100 * abs(best - short) @ sizes < largest_residual)

        shift = objects(shortest(best, is_close)) if largest_residual else best
        rest = thresholds - moving.normals @ shift

        # The median may leave less, as it does of a dummy. The rows at the median then stay still.
        median = np.sort(thresholds)[len(moving) // 2]
        if abs(thresholds - median).sum() < abs(rest).sum():
            shift = objects([mpq(median)] + [mpq(0)] * (len(shift) - 1))
            rest = thresholds - median
        return shift, rest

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

        # The simplest fraction has the least numerator and the least denominator in the segment.
        # So if it is too long to be a breakpoint, all the others are too.
        found = simplest(
            None if low is None else low / self._step, None if high is None else high / self._step
        )
        if abs(found.numerator) <= self._numerator and found.denominator <= self._denominator:
            return found * self._step
        return None

    def middle(self, low: End, high: End) -> mpq:
        """A short decimal near the middle of a segment, or twice as far out as its finite end."""
        if low is None:
            assert high is not None
            low = high - 2 * max(self.radius, abs(high - self.centre))
        elif high is None:
            high = low + 2 * max(self.radius, abs(low - self.centre))
        middle = (low + high) / 2
        leeway = (high - low) / 10
        return shortest([middle], lambda theta: abs(theta[0] - middle) < leeway)[0]

    def halve(self, low: End, high: End) -> mpq:
        """Where to cut a segment: at a possible breakpoint if that is central or the only one."""
        cut = self.breakpoint(low, high)
        if cut is not None:
            if self.breakpoint(low, cut) is None and self.breakpoint(cut, high) is None:
                return cut
            # A cut is central if it lies in the middle half.
            if low is not None and high is not None and 2 * abs(2 * cut - low - high) < high - low:
                return cut
        return self.middle(low, high)

    def divide(self, low: End, high: End, count: int) -> list[mpq]:
        """Where to cut a segment into about ``count`` parts, in ascending order."""
        cut = self.halve(low, high)
        if self.breakpoint(low, cut) is None or self.breakpoint(cut, high) is None:
            return [cut]

        # Towards an infinite end, each cut is about twice as far out as the last.
        cuts = [cut]
        if low is None:
            while len(cuts) < count - 1:
                cuts.insert(0, self.middle(None, cuts[0]))
            return cuts
        if high is None:
            while len(cuts) < count - 1:
                cuts.append(self.middle(cuts[-1], None))
            return cuts

        # Otherwise cut near equal steps, as if to halve a short segment around each.
        step = (high - low) / count
        places = (low + k * step for k in range(1, count))
        return [self.halve(place - step / 10, place + step / 10) for place in places]

    def _at_ends(self, low: End, high: End) -> tuple[Integers, Integers]:
        """Two lists of thresholds, such that those anywhere in a segment lie between them.

        The thresholds at any theta in the segment are a multiple of an average of those at its
        ends. If the cells cannot change in the segment, those at any one theta in it will do.
        """
        if self.breakpoint(low, high) is None:
            inside = self.moving.thresholds([self.middle(low, high)])
            return inside, inside

        # At each end the thresholds are a u - b r, for the two numbers a and b that are found here.
        ends = []
        for s, t in rays(low, high):
            offset = t - s * self.centre
            size = max(s * self.radius, abs(offset))
            ends += [s / size, offset / size]
        a, b, c, d = integer_row(ends)
        return a * self._u - b * self._r, c * self._u - d * self._r

    def moved(self, low: End, high: End) -> Flags:
        """The rows whose thresholds are relaxed at all in a segment."""
        first, second = self._at_ends(low, high)
        return first != second

    def relaxed(self, low: End, high: End) -> Integers:
        """Thresholds at which a point satisfies any rows that one does somewhere in a segment."""
        first, second = self._at_ends(low, high)
        # The lower threshold favours a row with y = 1, and the higher one a row with y = 0.
        return np.where((first < second) == self.moving.y, first, second)
