"""The optimal masses on a few components as algebraic numbers: guessed by LLL, then proven.

The optimum over independent components is the only solution of D_j = N with all masses positive.
So it is enough to find a number field, masses in it that satisfy those equations exactly, and a
real embedding that makes them positive.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import flint
import numpy as np
from flint import fmpq_poly, fmpz_mat, fmpz_poly
from gmpy2 import mpq

from ..exact.arrays import Indices, Integers, Rationals
from ..exact.elimination import ball_precision
from ..exact.rational import integers
from .arithmetic import group_sums
from .components import Listed
from .entries import BOOLEAN, Coding, Grades
from .refine import refine, working_scale

if TYPE_CHECKING:
    import sympy

#: The most components, and the most distinct rows on them, for which a field is sought.
MAX_COMPONENTS = 8
MAX_ROWS = 24
#: The greatest degree and the decimals of each attempt.
ATTEMPTS = ((6, 150), (14, 500), (30, 1500))


def _relation(numbers: list[Any], digits: int) -> list[int] | None:
    """Small integers that combine these reals to zero, as far as ``digits`` decimals show."""
    scaled = [int((x * 10**digits).mid().floor().unique_fmpz()) for x in numbers]
    size = len(numbers)
    # Row i is the i-th unit vector, followed by number i. A short vector of this lattice has small
    # coefficients, and a last entry that is nearly zero.
    lattice = fmpz_mat([[int(i == j) for j in range(size)] + [x] for i, x in enumerate(scaled)])
    *found, _ = (int(entry) for entry in lattice.lll().tolist()[0])
    # Chance alone gives relations with about digits / size digits.
    return found if max(map(abs, found)) ** size < 10 ** (digits * 4 // 5) else None


def _polynomial_of(x: Any, degree: int, digits: int) -> Any:
    """The irreducible polynomial that ``x`` seems to satisfy, or None."""
    relation = _relation([x**k for k in range(degree + 1)], digits)
    if relation is None:
        return None
    _, factors = fmpz_poly(relation).factor()
    return min((factor for factor, _ in factors), key=lambda factor: abs(factor(x)).mid())


def _at(polynomial: Any, x: Any) -> Any:
    """The value of a rational polynomial at a ball."""
    return polynomial.numer()(x) / polynomial.denom()


def _real_roots(polynomial: Any) -> list[Any]:
    """Disjoint balls round the real roots, ascending."""
    roots = (root.real for root, _ in polynomial.complex_roots() if root.imag.is_zero())
    return sorted(roots, key=lambda root: root.mid())


@dataclass(frozen=True, eq=False)
class Field:
    """Masses as polynomials in ``root``, a real root of the irreducible ``modulus``."""

    modulus: Any
    root: Any
    bits: int
    masses: list[Any]
    components: Grades
    entries: Coding
    #: Each row's set of rows that are proportional on the components, and 1 / q for each set, in
    #: the units of ``Coding.relative``.
    group: Indices
    inverses: list[Any]

    def price(self, component: Grades, weights: Integers) -> Any:
        """A component's price, as an element of the field."""
        (row,), top = self.entries.relative(component[np.newaxis], self.components)
        parts = zip(group_sums(self.group, weights * row), self.inverses, strict=True)
        return sum(int(w) * inverse for w, inverse in parts) / top

    def is_tight(self, component: Grades, weights: Integers) -> bool:
        """Whether a component's price is exactly N."""
        return bool(self.price(component, weights) == int(weights.sum()))

    def sums_to(self, coefficients: Rationals, value: mpq) -> bool:
        """Whether a rational combination of the masses is exactly ``value``."""
        *factors, target = integers([*coefficients, value])[0]
        return bool(sum(a * mass for a, mass in zip(factors, self.masses, strict=True)) == target)

    def number(self, element: Any) -> sympy.Expr:
        """An element of the field: a rational, a quadratic surd, or a root of its polynomial."""
        import sympy

        # The element has the minimal polynomial of the matrix that multiplies by it.
        degree = self.modulus.degree()
        powers = [(element * fmpq_poly([0, 1]) ** k) % self.modulus for k in range(degree)]
        times = flint.fmpq_mat([[power[k] for k in range(degree)] for power in powers])
        minimal = times.minpoly().numer()

        # Find which of that polynomial's real roots it is.
        with ball_precision(self.bits):
            value = _at(element, self.root)
            (index,) = (k for k, root in enumerate(_real_roots(minimal)) if root.overlaps(value))
        coefficients = [int(c) for c in reversed(minimal.coeffs())]
        return sympy.rootof(
            sympy.Poly(coefficients, sympy.Symbol("x")), index, radicals=len(coefficients) < 4
        )


def _guess(p: list[Any], degree: int, digits: int) -> tuple[Any, Any, list[Any]] | None:
    """A polynomial, its root, and the masses in terms of it."""
    # One mass has a short polynomial, but may not generate the field as a combination does.
    for generator in (p[0], sum((k * k + 1) * x for k, x in enumerate(p))):
        modulus = _polynomial_of(generator, degree, digits)
        if modulus is None:
            return None
        slope = modulus.derivative()
        rational = fmpq_poly(modulus)
        powers = [generator**k for k in range(modulus.degree())]
        masses = []
        for x in p:
            # Multiplied by the derivative, an element has short coordinates.
            relation = _relation([-x * slope(generator), *powers], digits)
            if not relation or not relation[0]:
                break
            masses.append(
                fmpq_poly(relation[1:], relation[0]) * _inverse(slope, rational) % rational
            )
        else:
            root = min(_real_roots(modulus), key=lambda r: abs(r - generator).mid(), default=None)
            return None if root is None else (rational, root, masses)
    return None


def _inverse(element: Any, modulus: Any) -> Any:
    """The reciprocal of an element of the field, by the extended Euclidean algorithm."""
    return fmpq_poly(element).xgcd(modulus)[1]


def find_field(
    weights: Integers, components: Grades, masses: Rationals, entries: Coding = BOOLEAN
) -> Field | None:
    """The proven optimum over independent components, or None if it is out of reach."""
    if len(components) > MAX_COMPONENTS:
        return None
    fewer, first, group = entries.merged(components)
    merged = components[:, first]
    if merged.shape[1] > MAX_ROWS:
        return None
    merged_weights = group_sums(group, weights)

    # Bound the degree of the field.
    # The degree is at most the number of bounded cells that the rows cut in the plane sum(p) = 1.
    rows, top = fewer.relative(merged, merged)
    cutting = int((rows != top).any(axis=0).sum())
    most = 1
    if len(components) > 1:
        most = max(1, math.comb(cutting - 1, len(components) - 1))

    source = Listed(merged, entries=fewer)
    for degree, digits in ATTEMPTS:
        # Find the masses to more digits. If the support changes, it was not the optimal one.
        kept, p = refine(merged_weights, source, merged, masses, digits + 20)
        if kept.shape != merged.shape or (kept != merged).any():
            return None
        bits = 4 * digits + 200
        scale = working_scale(merged_weights, digits + 20)
        masses = p * mpq(1, scale)

        # Guess a field and the masses in it, and prove that those masses are positive.
        with ball_precision(bits):
            guess = _guess([flint.arb(x) / scale for x in p], min(degree, most), digits)
            if guess is None:
                continue
            modulus, root, elements = guess
            if not all(_at(element, root) > 0 for element in elements):
                continue

        # Prove by substitution that they price every component at exactly N.
        q = []
        for row in rows.T:
            q.append(
                sum(int(entry) * mass for entry, mass in zip(row, elements, strict=True)) / top
            )
        inverses = [_inverse(x, modulus) for x in q]
        field = Field(modulus, root, bits, elements, components, entries, group, inverses)
        if all(field.is_tight(component, weights) for component in components):
            return field
    return None
