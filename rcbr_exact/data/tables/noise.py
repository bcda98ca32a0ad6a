"""Notice decimals that floating-point arithmetic has disturbed, and round them on request.

A value is *long* if it has about as many significant digits as its kind of float can hold. It is
*disturbed* if it lies next to a short decimal, as 0.30000000000000004 does. Two values are *twins*
if they differ only in the last digits of a double.
"""

from __future__ import annotations

import numbers
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz, remove

from ...errors import FloatNoiseWarning, InputError, warn
from ...exact.arrays import Rationals
from ...exact.column import Column
from ...exact.rational import brief, to_decimal, to_float

MAX_DECIMALS = 1000

#: At most this many long values are judged, evenly spread over the column's range.
_EXAMINED = 1000
#: No float is printed with more significant digits.
_PRINTED = 21
#: The significant digits of a short decimal, then a run of zeros or nines, then a few stray digits.
_DOUBLE = re.compile(r"(?=.{14})(\d{0,10}?)(0{5,}|9{5,})\d{0,6}")
_SINGLE = re.compile(r"(?=.{7})(\d{0,4}?)(0{3,}|9{3,})\d{0,2}")
#: A value is long if it has about as many significant digits as its kind of float can hold.
_LONG_DOUBLE, _LONG_SINGLE = 14, 7
#: The run of zeros or nines must reach this digit, so that it is unlikely to be there by chance.
_RUN_DOUBLE, _RUN_SINGLE = 11, 6


def check_decimals(decimals: Any) -> int | None:
    """The number of decimals to round to, as a plain integer."""
    if decimals is None:
        return None
    whole = isinstance(decimals, numbers.Integral) and not isinstance(decimals, bool)
    if not whole or not 0 <= decimals <= MAX_DECIMALS:
        raise InputError(
            f"decimals= (--round) must be a whole number from 0 to {MAX_DECIMALS}, "
            f"not {brief(decimals)}"
        )
    return int(decimals)


def nearest_integer(value: mpq) -> mpz:
    """Round, with a half going to the even integer.

    ``round`` would follow the rounding mode of the caller's gmpy2 context.
    """
    whole, rest = divmod(value.numerator, value.denominator)
    excess = 2 * rest - value.denominator
    return whole + 1 if excess > 0 or (excess == 0 and whole % 2) else whole


def settle(column: Column, name: str, decimals: int | None, single: bool = False) -> Column:
    """Round a column (halves to even) if asked to; otherwise warn if it looks noisy.

    ``single`` says that the column was stored in single precision.
    """
    if decimals is not None:
        scale = mpz(10) ** decimals
        return Column.of(
            (mpq(nearest_integer(x * scale), scale) for x in column.values), column.codes
        )
    example = _noisy_value(column.values, single)
    if example is not None:
        warn(
            f"{name} holds values such as {to_decimal(example)} that look like floating-point "
            "noise. They are taken exactly, which can break ties and change the estimate; "
            "to round them, give a number of decimals with decimals= (--round)",
            FloatNoiseWarning,
        )
    return column


def _noisy_value(values: Rationals, single: bool) -> mpq | None:
    """A value that shows the noise in distinct ascending values, if there is any.

    Continuous data have long values too, and a few of those fall near a short decimal by chance.
    So a column is noisy only if half of its long values do, or if long values come in twins.
    """
    if not len(values):
        return None

    # Choose the long values to examine.
    least = _LONG_SINGLE if single else _LONG_DOUBLE
    picked = _long(values, _spread(range(len(values))), least)
    if 10 * len(picked) < _EXAMINED < len(values):  # too rare for a sample to stand for them
        picked = _spread(_long(values, range(len(values)), least))

    # Look for disturbed values. A value that is tiny beside the others is what is left of a
    # difference that should have been 0.
    size = max(abs(values[0]), abs(values[-1]))
    disturbed = []
    for at in picked:
        value = values[at]
        digits = to_decimal(value).replace(".", "").lstrip("-0")
        if _near_short(digits, single) or _widened(value) or abs(value) * 10**_LONG_DOUBLE < size:
            disturbed.append(value)
    # One of only two long values is too easily disturbed by chance, so then both must be.
    needed = 2 if len(picked) == 2 else len(picked) / 2
    if disturbed and len(disturbed) >= needed:
        return max(disturbed, key=abs)

    # Look for twins. They agree to the 15 digits of a double, and are far closer than the column's
    # spacing would bring any two values by chance. One long value in twenty must have one.
    spacing = (values[-1] - values[0]) / len(values)
    twins = []
    for at in picked:
        close = min(abs(values[at]) / 10**15, spacing / 10**9)
        for other in (at - 1, at + 1):
            if 0 <= other < len(values) and abs(values[at] - values[other]) < close:
                twins.append(values[at])
    if twins and 20 * len(twins) >= len(picked):
        return twins[0]
    return None


def _spread(positions: Sequence[int]) -> list[int]:
    """Evenly spaced positions, or all of them if they are few."""
    steps = np.linspace(0, len(positions) - 1, min(len(positions), _EXAMINED))
    return [positions[step] for step in steps.astype(np.intp)]


def _long(values: Rationals, positions: Sequence[int], least: int) -> list[int]:
    """The positions of decimals that have from ``least`` to ``_PRINTED`` significant digits."""

    @cache
    def factor(denominator: mpz) -> mpz:
        """What turns a numerator into the significant digits; 0 if no float prints like that."""
        if denominator == 1 or denominator.bit_length() > 256:  # it has over 77 decimals
            return mpz(0)
        rest, twos = remove(denominator, 2)
        rest, fives = remove(rest, 5)
        return mpz(10) ** max(twos, fives) // denominator if rest == 1 else mpz(0)

    low, high = mpz(10) ** (least - 1), mpz(10) ** _PRINTED
    pairs = zip(positions, values[np.asarray(positions, dtype=np.intp)], strict=True)
    return [at for at, x in pairs if low <= abs(x.numerator) * factor(x.denominator) < high]


def _near_short(digits: str, single: bool) -> bool:
    """Whether significant digits are those of a short decimal, and then many zeros or nines."""
    if single:
        pattern, run_end = _SINGLE, _RUN_SINGLE
    else:
        pattern, run_end = _DOUBLE, _RUN_DOUBLE
    match = pattern.fullmatch(digits)
    return match is not None and match.end(2) >= run_end


def _widened(value: mpq) -> bool:
    """Whether a value is a short decimal that was kept in single precision, then in double."""
    double = to_float(value)
    # These bounds keep well inside the range of single precision.
    if not 1e-30 < abs(double) < 1e30 or float(np.float32(double)) != double:
        return False
    short = f"{double:.4e}"  # five significant digits
    return bool(np.float32(short) == np.float32(double))
