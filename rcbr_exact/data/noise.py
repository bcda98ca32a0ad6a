"""Notice decimals that floating-point arithmetic has disturbed, and round them on request."""

from __future__ import annotations

import numbers
import re
import sys
import warnings
from types import FrameType
from typing import Any

import numpy as np
from gmpy2 import mpq, mpz

from ..column import Column
from ..errors import FloatNoiseWarning, InputError
from ..rational import Array, brief, to_decimal, to_float

MAX_DECIMALS = 1000

#: Cached properties put frames of functools between the package's own.
_INSIDE = ("rcbr_exact.", "functools")

#: At most this many distinct values are examined, evenly spread over the column's range.
_EXAMINED = 1000
#: Significant digits of a short decimal, a run of zeros or nines, and a little debris.
_DOUBLE = re.compile(r"(?=.{14})(\d{0,10}?)(0{5,}|9{5,})\d{0,6}")
_SINGLE = re.compile(r"(?=.{7})(\d{0,4}?)(0{3,}|9{3,})\d{0,2}")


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


def settle(column: Column, name: str, decimals: int | None, single: bool = False) -> Column:
    """Round a column (halves to even) if asked to; otherwise warn if it looks noisy.

    ``single`` says that the column was stored in single precision.
    """
    if decimals is not None:
        scale = mpz(10) ** decimals
        return Column.of((mpq(round(x * scale), scale) for x in column.values), column.codes)
    example = _noisy_value(column.values, single)
    if example is not None:
        warnings.warn(
            f"{name} holds values such as {to_decimal(example)} that look like floating-point "
            "noise. They are taken exactly, which can break ties and change the estimate; "
            "to round them, give a number of decimals with decimals= (--round)",
            FloatNoiseWarning,
            stacklevel=_caller_level(),
        )
    return column


def _caller_level() -> int:
    """The stack level of the first frame outside the package."""
    level = 1
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_globals.get("__name__", "").startswith(_INSIDE):
        level, frame = level + 1, frame.f_back
    return level


def _noisy_value(values: Array, single: bool) -> mpq | None:
    """A value that shows the noise in distinct ascending values, if there is any.

    Continuous data have long values too, and a few of those fall near a short decimal by chance.
    So a column is noisy only if half of its long values do, or if long values come in twins.
    """
    if not len(values):
        return None
    picked = np.unique(np.linspace(0, len(values) - 1, _EXAMINED).astype(np.intp)).tolist()
    size = max(abs(values[0]), abs(values[-1]))
    spacing = (values[-1] - values[0]) / len(values)
    long = {at: digits for at in picked if len(digits := _digits(values[at])) >= 7 * (2 - single)}
    disturbed = [
        values[at]
        for at, digits in long.items()
        if _near_short(digits, single)
        or _widened(values[at])
        or abs(values[at]) * 10**14 < size  # what is left of a difference that should be zero
    ]
    if disturbed and 2 * len(disturbed) >= len(long) + (len(long) == 2):
        return max(disturbed, key=abs)
    twins = [
        values[at]
        for at in long
        for other in (at - 1, at + 1)
        if 0 <= other < len(values)
        and abs(values[at] - values[other]) < min(abs(values[at]) / 10**15, spacing / 10**9)
    ]
    return twins[0] if twins and 20 * len(twins) >= len(long) else None


def _digits(value: mpq) -> str:
    """The significant digits of a decimal that could have been printed from a float."""
    if value.denominator == 1 or max(value.denominator, abs(value.numerator)).bit_length() > 256:
        return ""
    text = to_decimal(value)
    digits = text.replace(".", "").lstrip("-0")
    return digits if "/" not in text and len(digits) <= 21 else ""


def _near_short(digits: str, single: bool) -> bool:
    match = (_SINGLE if single else _DOUBLE).fullmatch(digits)
    return match is not None and match.end(2) >= (6 if single else 11)


def _widened(value: mpq) -> bool:
    """Whether a value is a short decimal that was kept in single precision, then in double."""
    double = to_float(value)
    if not 1e-30 < abs(double) < 1e30 or float(np.float32(double)) != double:
        return False
    short = f"{double:.4e}"
    return bool(np.float32(short) == np.float32(double))
