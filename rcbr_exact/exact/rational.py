"""What a typed or stored number means exactly.

Inside the package a rational is a ``gmpy2.mpq``; users receive ``fractions.Fraction``.
"""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np
from gmpy2 import mpq, mpz, remove

from ..errors import InputError
from .arrays import Raw

Floats = Literal["decimal", "binary"]

MAX_DIGITS = 20_000
MAX_EXPONENT = 20_000

_DECIMAL = re.compile(r"([+-]?)([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?")
_RATIO = re.compile(r"([+-]?)([0-9]+)/([0-9]+)")


def parse(text: str) -> mpq:
    """The value of an integer, a decimal, scientific notation or a ratio of integers.

    >>> parse("-.5"), parse("1e-3"), parse("2/6")
    (mpq(-1,2), mpq(1,1000), mpq(1,3))
    """
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if len(text) > MAX_DIGITS:
        raise InputError(f"a number has more than {MAX_DIGITS} digits; round it")
    match = _DECIMAL.fullmatch(text)
    if match and (match[2] or match[3]):  # A digit must stand before or after the point.
        sign, whole, decimals, exponent = match.groups("")
        power = mpz(exponent.lstrip("+") or "0", 10)
        if abs(power) > MAX_EXPONENT:
            raise InputError(
                f"{brief(text)} has an exponent beyond {MAX_EXPONENT}; rescale the values"
            )
        power -= len(decimals)
        digits = mpz(whole + decimals, 10)
        value = mpq(digits * 10**power) if power >= 0 else mpq(digits, 10**-power)
    elif match := _RATIO.fullmatch(text):
        sign, denominator = match[1], mpz(match[3], 10)
        if not denominator:
            raise InputError(f"{brief(text)} divides by zero; correct the value")
        value = mpq(mpz(match[2], 10), denominator)
    else:
        raise InputError(
            f"{brief(text)} is not a finite number; write it like 12, -0.5, 1e-3 or 1/3"
        )
    return -value if sign == "-" else value


def brief(value: object) -> str:
    """A value as a message shows it: short, and with control characters escaped."""
    if isinstance(value, (np.str_, np.number)):
        value = value.item()
    # Python refuses to write out a very long integer, and GMP does not.
    text = repr(mpz(value)).strip("mpz()") if type(value) is int else repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


def check_floats(floats: str) -> None:
    """Refuse an unknown reading of floats."""
    if floats not in ("decimal", "binary"):
        raise InputError(f"floats={floats!r} is unknown; use 'decimal' or 'binary'")


def exact(value: Any, floats: Floats = "decimal", where: str = "") -> mpq:
    """The exact value of any number. ``where`` names its place in an error.

    A float means its shortest decimal, or with ``floats="binary"`` its binary value.

    >>> exact(0.1), exact(np.float32(0.1)), exact(0.5, "binary")
    (mpq(1,10), mpq(1,10), mpq(1,2))
    """
    try:
        return _exact(value, floats)
    except InputError as error:
        if not where:
            raise
        raise InputError(f"{where}: {error}") from None


def _exact(value: Any, floats: Floats) -> mpq:
    if isinstance(value, mpq):
        return value
    if isinstance(value, str):
        return parse(value)
    if isinstance(value, (int, np.integer, np.bool_)) and not isinstance(value, np.timedelta64):
        return mpq(int(value))
    if isinstance(value, (float, np.floating)) and not np.isnan(value):
        if np.isinf(value):
            raise InputError(f"{value} is not a finite number; correct it or leave it out")
        if floats == "binary":
            return mpq(*value.as_integer_ratio())
        # str() of a numpy float depends on numpy's print options.
        return parse(np.format_float_scientific(value, unique=True))
    if isinstance(value, Decimal) and not value.is_nan():
        return parse(str(value))
    if isinstance(value, numbers.Rational) and not isinstance(value, np.timedelta64):
        return mpq(int(value.numerator), int(value.denominator))
    if type(value).__module__.startswith("flint.") and type(value).__name__ in ("fmpq", "fmpz"):
        return mpq(str(value))  # FLINT's numbers are not registered as rationals.
    if is_missing(value):
        raise InputError("the value is missing; fill it in or remove the row")
    raise InputError(
        f"{brief(value)} ({type(value).__name__}) is not a rational number; "
        "pass an integer, a float, a Fraction, a Decimal or text such as '1/3'"
    )


def is_missing(value: Any) -> bool:
    """Whether a Python, numpy or pandas value marks a missing entry."""
    if isinstance(value, Decimal):
        return value.is_nan()
    if isinstance(value, (np.datetime64, np.timedelta64)):
        return bool(np.isnat(value))
    if isinstance(value, (float, np.floating)):
        return bool(np.isnan(value))
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


@numbers.Rational.register
class _Reduced(NamedTuple):
    """A ratio in lowest terms. ``Fraction`` copies it without Python's slow gcd."""

    numerator: int
    denominator: int


def fraction(value: Any) -> Fraction:
    """An exact number as a ``Fraction`` of Python integers."""
    return Fraction(_Reduced(int(value.numerator), int(value.denominator)))  # type: ignore[call-overload]


def fractions(values: Iterable[Any]) -> tuple[Fraction, ...]:
    """A vector of exact numbers as a tuple of ``Fraction``."""
    return tuple(fraction(value) for value in values)


def to_text(value: Any) -> str:
    """An exact number as ``"-7/3"`` or ``"5"``, at any length."""
    return str(mpq(int(value.numerator), int(value.denominator)))


def to_decimal(value: Any) -> str:
    """An exact number as a decimal if it has a finite one, and as a ratio if not.

    >>> to_decimal(mpq(-1, 8)), to_decimal(mpq(1, 3)), to_decimal(20)
    ('-0.125', '1/3', '20')
    """
    numerator, denominator = mpz(int(value.numerator)), mpz(int(value.denominator))

    # The decimal is finite just if the denominator has no prime factor but 2 and 5.
    rest, twos = remove(denominator, 2)
    rest, fives = remove(rest, 5)
    places = max(twos, fives)
    if rest != 1 or not places:
        return to_text(value)
    digits = str(abs(numerator) * mpz(10) ** places // denominator).zfill(places + 1)
    return f"{'-' if numerator < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def to_float(value: Any) -> float:
    """The nearest double, or an infinity beyond their range. Never decreases as ``value`` grows."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def objects(values: Iterable[Any]) -> Raw:
    """A one-dimensional object array, on which numpy's operators are exact."""
    return np.fromiter(values, dtype=object)


def integers(values: Iterable[Any]) -> tuple[list[int], int]:
    """The numerators of exact numbers over their least common denominator, and that denominator."""
    values = list(values)
    scale = math.lcm(*{int(value.denominator) for value in values})
    return [int(value.numerator) * (scale // int(value.denominator)) for value in values], scale
