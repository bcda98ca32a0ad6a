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
    """A fraction that stands for an unknown number between two ``ends``."""

    value: Fraction
    ends: tuple[Fraction, Fraction]
    reading: Reading

    def __getattribute__(self, name: str) -> Any:
        # Whatever is not worked out on the ends below, such as float(), has to come this way.
        if name.endswith(("numerator", "denominator")):
            self.reading.was_read = self.reading.in_doubt = True
        return super().__getattribute__(name)

    def __new__(cls, *parts: Any) -> Any:
        """Copies and means build a number of this type from its parts, and get a plain one."""
        return Fraction(*parts)

    def __mpq__(self) -> mpq:
        return mpq(self.numerator, self.denominator)

    def __bool__(self) -> bool:
        """Which cells have mass is proven, so this reads nothing that was rounded."""
        self.reading.in_doubt |= self.ends[0] <= 0 <= self.ends[1]
        return bool(self.value)

    def __neg__(self) -> Any:
        return 0 - self

    def __abs__(self) -> Any:
        low, high = self.ends
        ends = max(low, -high, Fraction(0)), max(-low, high)
        return _rounded(abs(self.value), ends, self.reading)


def _rounded(value: Fraction, ends: tuple[Fraction, Fraction], reading: Reading) -> Any:
    number = Fraction.__new__(_Rounded, value)
    number.value, number.ends, number.reading = value, ends, reading
    return number


def _operation(apply: Callable[[Any, Any], Any], turned: bool = False) -> Callable[..., Any]:
    """Arithmetic or a comparison. On a box, each takes its extremes at the corners."""

    def method(self: _Rounded, other: Any) -> Any:
        self.reading.was_read = True
        if not isinstance(other, (Rational, float)):
            self.reading.in_doubt = True
            return apply(other, self.value) if turned else apply(self.value, other)
        given = other if isinstance(other, (_Rounded, float)) else fraction(other)
        a, b = (given, self) if turned else (self, given)
        (x, xs), (y, ys) = (
            (n.value, n.ends) if isinstance(n, _Rounded) else (n, (n, n)) for n in (a, b)
        )
        result = apply(x, y)
        if isinstance(result, bool):
            self.reading.in_doubt |= a is not b and xs[0] <= ys[1] and ys[0] <= xs[1]
        elif isinstance(result, float) or (apply is operator.truediv and ys[0] <= 0 <= ys[1]):
            self.reading.in_doubt = True
        else:
            corners = [apply(p, q) for p in xs for q in ys]
            return _rounded(result, (min(corners), max(corners)), self.reading)
        return result

    return method


for _name in ("add", "sub", "mul", "truediv"):
    setattr(_Rounded, f"__{_name}__", _operation(getattr(operator, _name)))
    setattr(_Rounded, f"__r{_name}__", _operation(getattr(operator, _name), turned=True))
for _name in ("eq", "lt", "le", "gt", "ge"):
    setattr(_Rounded, f"__{_name}__", _operation(getattr(operator, _name)))


@contextmanager
def watching(fit: Fit) -> Iterator[Reading]:
    """Note, for a block, what is done with a fit's masses if they are rounded."""
    reading, optimum = Reading(), fit._record.optimum
    if not fit.certificate.gap:
        yield reading
        return
    # Prices and exact masses start from this copy, and prove what they return.
    _ = optimum.support_masses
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
    reading.in_doubt |= reading.was_read and not fit.certificate.settled
