"""Rounded masses that notice what a predicate does with them.

An irrational mass is reported as a fraction within the certificate's radius of it. A predicate's
answer holds for the true masses too if each of its comparisons holds all over those enclosures.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from numbers import Rational
from typing import Any

from gmpy2 import mpq

from ..api.result import Fit
from ..exact.rational import fraction


@dataclass
class Reading:
    """Whether a rounded mass was read, and whether the rounding may have decided something."""

    was_read: bool = False
    in_doubt: bool = False


class _Rounded(Fraction):
    """A fraction ``value`` that stands for an unknown number between two ``ends``.

    Arithmetic carries the ends along, and ``reading`` records each use that they leave in doubt.
    """

    value: Fraction
    ends: tuple[Fraction, Fraction]
    reading: Reading

    def __getattribute__(self, name: str) -> Any:
        # Any use that is not defined below, such as float(), reads the numerator or the
        # denominator. What then becomes of the number cannot be followed, so it is in doubt.
        if name.endswith(("numerator", "denominator")):
            self.reading.was_read = self.reading.in_doubt = True
        return super().__getattribute__(name)

    def __new__(cls, *parts: Any) -> Any:
        """Give a plain fraction. ``copy`` and ``statistics.mean`` call the type to make one."""
        return Fraction(*parts)

    def __mpq__(self) -> mpq:
        return mpq(self.numerator, self.denominator)

    def __bool__(self) -> bool:
        """Compare with 0. That does not count as reading a mass, since the support is proven."""
        low, high = self.ends
        if low <= 0 <= high:
            self.reading.in_doubt = True
        return bool(self.value)

    def __neg__(self) -> Any:
        return 0 - self

    def __abs__(self) -> Any:
        low, high = self.ends
        ends = max(low, -high, Fraction(0)), max(-low, high)
        return _rounded(abs(self.value), ends, self.reading)


def _rounded(value: Fraction, ends: tuple[Fraction, Fraction], reading: Reading) -> Any:
    """Make a ``_Rounded``, which calling that class does not do."""
    number = Fraction.__new__(_Rounded, value)
    number.value, number.ends, number.reading = value, ends, reading
    return number


def _value_and_ends(number: Any) -> tuple[Any, tuple[Any, Any]]:
    """An operand, with an interval that holds the true number."""
    if isinstance(number, _Rounded):
        return number.value, number.ends
    return number, (number, number)


def _operation(apply: Callable[[Any, Any], Any], reflected: bool = False) -> Callable[..., Any]:
    """The method of ``_Rounded`` for an operator. If ``reflected``, self is the right operand."""

    def method(self: _Rounded, other: Any) -> Any:
        reading = self.reading
        reading.was_read = True

        # What another type, such as an array, does with the value cannot be followed.
        if not isinstance(other, (Rational, float)):
            reading.in_doubt = True
            return apply(other, self.value) if reflected else apply(self.value, other)

        given = other if isinstance(other, (_Rounded, float)) else fraction(other)
        left, right = (given, self) if reflected else (self, given)
        x, (x_low, x_high) = _value_and_ends(left)
        y, (y_low, y_high) = _value_and_ends(right)
        result = apply(x, y)

        # A comparison is certain if the intervals are disjoint, or if a number meets itself.
        if isinstance(result, bool):
            if left is not right and x_low <= y_high and y_low <= x_high:
                reading.in_doubt = True
            return result

        # A float carries no interval, and a quotient has none if its divisor may be 0.
        if isinstance(result, float) or (apply is operator.truediv and y_low <= 0 <= y_high):
            reading.in_doubt = True
            return result

        # Each of +, -, * and / is monotone in each operand, so its extremes are at their ends.
        corners = [apply(p, q) for p in (x_low, x_high) for q in (y_low, y_high)]
        return _rounded(result, (min(corners), max(corners)), reading)

    return method


for _name in ("add", "sub", "mul", "truediv"):
    setattr(_Rounded, f"__{_name}__", _operation(getattr(operator, _name)))
    setattr(_Rounded, f"__r{_name}__", _operation(getattr(operator, _name), reflected=True))
for _name in ("eq", "lt", "le", "gt", "ge"):
    setattr(_Rounded, f"__{_name}__", _operation(getattr(operator, _name)))


@contextmanager
def watching(fit: Fit) -> Iterator[Reading]:
    """Note, for a block, what is done with a fit's masses if they are rounded."""
    reading = Reading()
    if not fit.certificate.gap:
        yield reading
        return

    # Prices and exact masses start from the cached ``support_masses``, and prove what they return.
    # Filling that cache now, with plain fractions, keeps them from counting as a reading.
    _ = fit._record.optimum.support_masses
    radius = fit.certificate.radius
    masses = [(cell, cell.mass) for cell in fit.support]
    for cell, mass in masses:
        cell.mass = _rounded(mass, (mass - radius, mass + radius), reading)
    try:
        yield reading
    finally:
        for cell, mass in masses:
            cell.mass = mass
    # The radius says nothing unless the set of maximisers is known.
    if reading.was_read and not fit.certificate.settled:
        reading.in_doubt = True
