"""Logarithms, exponentials and roots of rationals, correctly rounded to decimal digits.

The true value is enclosed between two MPFR numbers by directed rounding. Rounding is monotone, so
once both ends round to the same decimal, the true value rounds to it too. The result thus depends
only on the argument and the number of digits, and never on the machine.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, NamedTuple

import gmpy2
from flint import fmpz
from gmpy2 import mpfr, mpq

from ...exact.rational import MAX_EXPONENT
from ..tables.noise import nearest_integer

#: The significant digits of a new model's values. A double shows any decimal this short unchanged.
DIGITS = 15
#: From this many digits on, logarithms keep products: log(ab) is exactly log(a) + log(b). They are
#: then accurate to those digits, but not rounded to them. No release before 0.4.0 used so many.
ADDITIVE_DIGITS = 20
#: That holds for fractions whose parts are below this, which are quick to factor.
MOST_FACTORED = 10**9
#: Up to here exp(x) has an exponent of ten that a typed number may have, as 2.3 < log(10).
MAX_EXP_ARGUMENT = MAX_EXPONENT * 23 // 10


class Domain(NamedTuple):
    """The arguments that a function takes."""

    holds: Callable[[Any], Any]
    in_words: str


_POSITIVE = Domain(lambda x: x > 0, "above 0")
#: Every one of these functions increases.
FUNCTIONS = {
    "log": _POSITIVE,
    "log2": _POSITIVE,
    "log10": _POSITIVE,
    "log1p": Domain(lambda x: x > -1, "above -1"),
    "sqrt": Domain(lambda x: x >= 0, "of 0 or more"),
    "exp": Domain(lambda x: abs(x) <= MAX_EXP_ARGUMENT, f"within {MAX_EXP_ARGUMENT:,} of 0"),
}


@lru_cache(maxsize=256)
def _power_of_ten(exponent: int) -> mpq:
    return mpq(10) ** exponent


def significant(value: mpq, digits: int) -> mpq:
    """The nearest decimal with so many significant digits. A half goes to the even digit.

    >>> significant(mpq(2, 3), 2), significant(mpq(-125), 2)
    (mpq(67,100), mpq(-120,1))
    """
    if not value:
        return value
    # Find the least exponent with abs(value) < 10^exponent. The lengths in bits give log2 of the
    # size to within 1, so the search starts at or below it.
    size = abs(value)
    bits = value.numerator.bit_length() - value.denominator.bit_length() - 2
    exponent = math.floor(bits * math.log10(2))
    while _power_of_ten(exponent) <= size:
        exponent += 1
    unit = _power_of_ten(exponent - digits)
    return nearest_integer(value / unit) * unit


@cache
def _contexts(bits: int) -> tuple[Any, ...]:
    """Contexts of our own, which round down and up. The caller's context is never consulted."""
    return tuple(
        gmpy2.context(precision=bits, round=way) for way in (gmpy2.RoundDown, gmpy2.RoundUp)
    )


def rounded(function: str, x: mpq, digits: int) -> mpq:
    """One of ``FUNCTIONS`` at a point of its domain, to so many significant digits.

    >>> rounded("log", mpq(2), 5), rounded("sqrt", mpq(9, 4), 1)
    (mpq(13863,20000), mpq(2,1))
    >>> rounded("log", mpq(6), 20) == rounded("log", mpq(2), 20) + rounded("log", mpq(3), 20)
    True
    """
    if function == "log1p":
        function, x = "log", 1 + x
    if digits < ADDITIVE_DIGITS or not function.startswith("log"):
        return _correctly_rounded(function, x, digits)
    if max(x.numerator, x.denominator) >= MOST_FACTORED:
        return _correctly_rounded(function, x, 2 * digits)

    # Sum the logarithms of the prime factors, each to twice the digits. There are at most 60, and
    # the sum is 0 or above 10^-10 in size, so it has more than ``digits`` that are right.
    total = mpq(0)
    for part, sign in ((x.numerator, 1), (x.denominator, -1)):
        for prime, power in fmpz(int(part)).factor():
            total += sign * power * _of_prime(function, int(prime), 2 * digits)
    return total


@lru_cache(maxsize=4096)
def _of_prime(function: str, prime: int, digits: int) -> mpq:
    return _correctly_rounded(function, mpq(prime), digits)


def _correctly_rounded(function: str, x: mpq, digits: int) -> mpq:
    # A rational value may lie exactly halfway between two decimals, so it is found exactly.
    if function == "sqrt" and x.numerator.is_square() and x.denominator.is_square():
        return significant(mpq(gmpy2.isqrt(x.numerator), gmpy2.isqrt(x.denominator)), digits)
    if function == "log10" and 1 in (x.numerator, x.denominator):
        rest, tens = gmpy2.remove(x.numerator * x.denominator, 10)
        if rest == 1:
            return significant(mpq(tens if x > 1 else -tens), digits)

    # The ends come to agree unless the value is 0 or lies halfway between two decimals. The only
    # rational values left are exp(0), log(1) and log2 of a power of 2, which MPFR gives exactly.
    bits = 4 * digits + 20  # a digit is under 4 bits, and the rest makes a second round rare
    while True:
        low, high = (
            significant(mpq(getattr(context, function)(mpfr(x, bits, context))), digits)
            for context in _contexts(bits)
        )
        if low == high:
            return low
        bits *= 2
