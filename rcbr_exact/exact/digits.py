"""Exact numbers of any size as short text. It imports nothing heavy."""

import decimal
from typing import Any, Literal

Rounding = Literal["nearest", "down", "up"]

_MODES = {
    "nearest": decimal.ROUND_HALF_EVEN,
    "down": decimal.ROUND_FLOOR,
    "up": decimal.ROUND_CEILING,
}


def number(value: Any, digits: int = 6, rounding: Rounding = "nearest") -> str:
    """An exact number to so many significant digits, with no limit on its exponent.

    >>> from fractions import Fraction
    >>> number(Fraction(2, 3), 3), number(Fraction(2, 3), 3, "down"), number(1500)
    ('0.667', '0.666', '1500')
    >>> number(10**400), number(Fraction(-1, 3 * 10**500), 2)
    ('1e+400', '-3.3e-501')
    """
    context = decimal.Context(digits, _MODES[rounding], decimal.MIN_EMIN, decimal.MAX_EMAX)
    rounded = context.normalize(context.divide(int(value.numerator), int(value.denominator)))
    return format(rounded, "f" if -5 <= rounded.adjusted() < max(digits, 6) else "e")
