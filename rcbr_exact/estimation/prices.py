"""The exact price of any cell at the optimum. A cell is *tight* if that is the total weight N."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from gmpy2 import isqrt, mpq

from .. import pickles
from ..errors import InputError, TooLargeError
from ..exact.arrays import Rationals
from ..exact.rational import fraction, integers, objects
from ..mixture.proof import tight_by_symmetry

if TYPE_CHECKING:
    import sympy

    from .optimum import Optimum

_UNDECIDED = (
    "the cell's price needs the masses as algebraic numbers, and the problem is too large for "
    "that; is_tight and the certificate need no such numbers unless a price is very near the total"
)


@pickles.as_plain_data
class Prices:
    """Prices in the user's weights. The fitted probabilities are unique, so these are too."""

    def __init__(self, optimum: Optimum) -> None:
        self._optimum = optimum
        self._total = int(optimum.events.weights.sum())

    @cached_property
    def _values(self) -> Rationals:
        """The terms of prices at the reported masses."""
        optimum = self._optimum
        if optimum.stopped:
            raise InputError("the fit was stopped, so its prices are not known; allow more time")
        numerators, scale = integers(optimum.support_masses)
        entries = optimum.events.entries
        q = entries.mixed(optimum.components[: len(numerators)], objects(numerators))
        return entries.weighted(optimum.events.weights * mpq(scale) / q)

    def _rounded(self, component: Any) -> mpq:
        """The price at the reported masses, which is the price if the gap is 0."""
        return _balanced_sum(self._optimum.events.entries.taken(component, self._values))

    def _proven_tight(self, component: Any) -> bool | None:
        """Whether a cell is tight, if that can be proven with no number field."""
        optimum = self._optimum
        events = optimum.events
        price = self._rounded(component)
        if not optimum.certificate.gap:
            return bool(price == self._total)

        # The price at the optimum is at most 1 + rho times that at the reported masses, where rho
        # is 2 sqrt(gap), rounded up (``mixture/proof.py`` says why). If even that is below the
        # total, the cell is not tight.
        gap = mpq(optimum.certificate.gap) / events.unit
        rho = mpq(2 * (isqrt(gap.numerator * gap.denominator) + 1), gap.denominator)
        if rho < 1 and price * (1 + rho) < self._total:
            return False

        # A settled proof has shown its own cells to be tight, and symmetry may carry that over.
        if not optimum.certificate.settled:
            return None
        if (optimum.components == component).all(axis=1).any():
            return True
        support = optimum.components[: len(optimum.support_masses)]
        if tight_by_symmetry(events.weights, support, component[np.newaxis], events.entries):
            return True
        return None

    def is_tight(self, component: Any) -> bool:
        """Whether a component's price is exactly the total weight."""
        if (found := self._proven_tight(component)) is not None:
            return found
        if (field := self._optimum.field) is None:
            raise TooLargeError(_UNDECIDED)
        return field.is_tight(component, self._optimum.events.weights)

    def price(self, component: Any) -> Fraction | sympy.Expr:
        """A component's price, as a fraction if it is rational."""
        optimum = self._optimum
        unit = fraction(optimum.events.unit)
        if not optimum.certificate.gap:
            return fraction(self._rounded(component)) * unit
        if self._proven_tight(component):
            return self._total * unit
        if (field := optimum.field) is None:
            raise TooLargeError(_UNDECIDED)
        price = field.number(field.price(component, optimum.events.weights)) * unit
        return Fraction(price.p, price.q) if price.is_Rational else price


def _balanced_sum(terms: Sequence[mpq] | Rationals) -> mpq:
    """A sum by halves, which keeps the denominators short for as long as it can."""
    if len(terms) <= 8:
        return sum(terms, mpq(0))
    return _balanced_sum(terms[: len(terms) // 2]) + _balanced_sum(terms[len(terms) // 2 :])
