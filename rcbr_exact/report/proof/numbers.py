"""The numbers of a written proof: exact where a reader can work with them, and else decimals."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...errors import TooLargeError
from ...exact.rational import to_decimal, to_text
from ..fitted import Fitted

#: Masses that cannot be given exactly are rounded to at least this many decimals.
DECIMALS = 8


@dataclass(frozen=True)
class Surd:
    """The number a + b sqrt(d). In one proof, all that have b other than 0 share their d."""

    a: Fraction
    b: Fraction = Fraction(0)
    d: int = 0

    @property
    def sign(self) -> int:
        return self.compare(Fraction(0))

    def times(self, factor: Fraction) -> Surd:
        return Surd(self.a * factor, self.b * factor, self.d)

    def over(self, numerator: Fraction) -> Surd:
        """``numerator`` divided by this number."""
        scale = numerator / (self.a**2 - self.b**2 * self.d)
        return Surd(self.a * scale, -self.b * scale, self.d)

    def compare(self, value: Fraction) -> int:
        """The sign of this number less a rational. The part with the greater square decides."""
        rest = self.a - value
        signed_square = rest * abs(rest) + self.b * abs(self.b) * self.d
        if signed_square == 0:
            return 0
        return 1 if signed_square > 0 else -1

    def approximate(self) -> Fraction:
        """The number, with the root taken to 100 decimals. It is only for showing."""
        return self.a + self.b * Fraction(math.isqrt(self.d * 10**200), 10**100)

    def tex(self, decimal: bool = False) -> str:
        r"""The number on one line.

        >>> print(Surd(Fraction(7, 16), Fraction(-1, 16), 17).tex())
        (7 - \sqrt{17})/16
        """
        if not self.b:
            return to_decimal(self.a) if decimal else to_text(self.a)
        scale = math.lcm(self.a.denominator, self.b.denominator)
        a, b = int(self.a * scale), int(self.b * scale)
        root = rf"\sqrt{{{self.d}}}"
        if abs(b) > 1:
            root = f"{abs(b)}{root}"
        if a:
            top = f"{a} + {root}" if b > 0 else f"{a} - {root}"
        else:
            top = root if b > 0 else f"-{root}"
        return top if scale == 1 else f"({top})/{scale}"


def total(numbers: Iterable[Surd]) -> Surd:
    """The sum of some numbers."""
    numbers = list(numbers)
    a = sum((x.a for x in numbers), Fraction(0))
    b = sum((x.b for x in numbers), Fraction(0))
    return Surd(a, b, max((x.d for x in numbers), default=0))


def _surd(number: Any) -> Surd | None:
    """A sympy number of degree 1 or 2."""
    if number.is_Rational:
        return Surd(Fraction(number.p, number.q))
    a, rest = number.expand().as_coeff_Add()
    b, root = rest.as_coeff_Mul()
    if not (root**2).is_Integer or not root.is_Pow:
        return None
    return Surd(Fraction(a.p, a.q), Fraction(b.p, b.q), int(root**2))


def exact_masses(fit: Fitted) -> list[Surd] | None:
    """The support's masses, if they are rational or need only one square root."""
    if not fit.certificate.gap:
        return [Surd(cell.mass) for cell in fit.support]
    with suppress(TooLargeError):
        surds = list(filter(None, map(_surd, fit.exact_masses())))
        if len(surds) == len(fit.support) and len({x.d for x in surds if x.b}) <= 1:
            return surds
    return None


def rounded_masses(masses: Sequence[Fraction]) -> tuple[list[Surd], int]:
    """Falling masses as decimals that sum to 1, and the number of decimals.

    The least keeps four significant digits, and the greatest takes up the remainder.
    """
    decimals = DECIMALS
    while masses[-1] * 10**decimals < 1000:
        decimals += 1
    others = [round(mass, decimals) for mass in masses[1:]]
    return [Surd(Fraction(mass)) for mass in (1 - sum(others), *others)], decimals


def rounded_up(number: Surd, decimals: int) -> Surd:
    """The least decimal of this length that is not below a rational."""
    return Surd(Fraction(math.ceil(number.a * 10**decimals), 10**decimals))
