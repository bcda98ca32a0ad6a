"""Open intervals and sets, and short numbers inside them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeAlias

import gmpy2
from gmpy2 import mpq

from ..estimation.profile import Interval
from ..exact.arrays import Rationals
from ..exact.rational import fraction

#: An end of an open interval. None stands for infinity.
End: TypeAlias = mpq | None


def rounded(values: Sequence[mpq] | Rationals, digits: int) -> list[mpq]:
    """Each of some numbers to so many significant digits."""
    found = []
    for x in values:
        step = mpq(1)
        if x:
            exponent = int(gmpy2.floor(gmpy2.log10(abs(x))))
            step = mpq(10) ** (exponent + 1 - digits)
        found.append((x / step + mpq(1, 2)) // 1 * step)
    return found


def shortest(centre: Sequence[mpq] | Rationals, fits: Callable[[list[mpq]], bool]) -> list[mpq]:
    """A point inside an open set, rounded to the fewest significant digits that stay inside."""
    digits = 1
    while not fits(point := rounded(centre, digits)):
        digits += 1
    return point


def inside(low: End, high: End) -> mpq:
    """A short decimal in the middle half of an interval, or well inside an unbounded one.

    >>> inside(mpq(1, 3), mpq(1, 2)), inside(mpq(5), None)
    (mpq(2,5), mpq(10,1))
    """
    if low is None:
        if high is None:
            return mpq(0)
        low = high - 2 * max(1, abs(high))
    if high is None:
        high = low + 2 * max(1, abs(low))
    middle = (low + high) / 2
    quarter = (high - low) / 4
    return shortest([middle], lambda theta: abs(theta[0] - middle) < quarter)[0]


def simplest(low: End, high: End) -> mpq:
    """The fraction in an open interval whose numerator and denominator are both the least in size.

    It is where the continued fractions of the two ends part.

    >>> simplest(mpq(1, 3), mpq(1, 2)), simplest(None, mpq(-7))
    (mpq(2,5), mpq(-8,1))
    """
    if high is not None and high <= 0:
        return -simplest(-high, None if low is None else -low)
    if low is None or low < 0:
        return mpq(0)

    # While no integer lies inside, take off the whole part that the ends share, and invert them.
    wholes = []
    while high is not None and low // 1 + 1 >= high:
        whole = low // 1
        wholes.append(whole)
        low, high = 1 / (high - whole), None if low == whole else 1 / (low - whole)

    # Take the least integer inside, and undo those steps.
    found = mpq(low // 1 + 1)
    for whole in reversed(wholes):
        found = whole + 1 / found
    return found


def within(low: End, x: mpq, high: End) -> bool:
    """Whether a number lies in an open interval."""
    return (low is None or low < x) and (high is None or x < high)


def public_ranges(ranges: Sequence[tuple[End, End]]) -> tuple[Interval, ...]:
    """Intervals with ends that users can compute with."""

    def end(x: End) -> Fraction | None:
        return None if x is None else fraction(x)

    return tuple((end(low), end(high)) for low, high in ranges)
