"""Proving that an irrational price is exactly N, in a number field.

The masses on the support are refined by Newton's method, and lattice reduction then guesses them as
polynomials in a root of one polynomial. Nothing rests on the guess. It is accepted only if those
numbers are positive and give each cell of the support the price N, which only the optimum over the
support does.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from operator import mul
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_poly, fmpz_mat, fmpz_poly
from gmpy2 import mpq

from .arithmetic import Meter, cost

#: A field is sought for at most so many cells with mass, and distinct rows on them.
MOST_CELLS = 10
MOST_ROWS = 32
#: The greatest degree and the bits of each attempt.
ATTEMPTS = ((2, 300), (6, 900), (14, 2500), (30, 7000))

Rows = Sequence[Sequence[int]]


def _rounded_down(x: Any, bits: int) -> Any:
    """The greatest multiple of 2^-bits that is at most x."""
    return fmpq((x * 2**bits).floor(), 2**bits)


def _refined(rows: Rows, weights: Sequence[int], p: list[Any], bits: int) -> list[Any] | None:
    """Masses that bring every price to N, by Newton's method from a start that is close."""
    matrix = fmpq_mat(rows)
    total = sum(weights)
    for _ in range(bits.bit_length()):
        q = (matrix * fmpq_mat(len(p), 1, p)).entries()
        if min(q) <= 0:
            return None

        # With R_ij = A_ij / q_i and the weights in W, the step solves R' W R step = prices - N.
        ratios = [
            [_rounded_down(a / x, 2 * bits) for a in row] for row, x in zip(rows, q, strict=True)
        ]
        weighted = [[w * a for a in row] for w, row in zip(weights, ratios, strict=True)]
        excess = fmpq_mat([[sum(column) - total] for column in zip(*weighted, strict=True)])
        try:
            step = (fmpq_mat(weighted).transpose() * fmpq_mat(ratios)).solve(excess).entries()
        except ZeroDivisionError:
            return None
        p = [_rounded_down(x + change, bits + 64) for x, change in zip(p, step, strict=True)]
        if max(map(abs, step)) * 2**bits < 1:
            return p
    return None


def _relation(numbers: Sequence[Any], bits: int, meter: Meter) -> list[int] | None:
    """Integers that nearly combine some numbers to 0, if they are shorter than chance allows."""
    size = len(numbers)
    meter.add(size**3 * 10 * cost(bits))

    # A short vector of this lattice has a small combination first, and then its coefficients.
    basis = []
    for k, x in enumerate(numbers):
        unit = [0] * size
        unit[k] = 1
        basis.append([(x * 2**bits).floor(), *unit])
    found = [int(x) for x in fmpz_mat(basis).lll().tolist()[0][1:]]

    # Any numbers have a relation of about bits / size bits. Take one of under 7/8 of that.
    return found if 8 * size * max(x.bit_length() for x in found) < 7 * bits else None


def _guesses(p: list[Any], degree: int, bits: int, meter: Meter) -> Iterator[tuple[Any, Any, Any]]:
    """A number, a polynomial that it nearly satisfies, and the masses as polynomials in it."""
    for root in (p[0], p[-1], sum((k * k + 1) * x for k, x in enumerate(p))):
        # Guess the minimal polynomial of a number that may generate the field.
        powers = [_rounded_down(root**k, bits + 64) for k in range(degree + 1)]
        found = _relation(powers, bits, meter)
        if found is None:
            continue
        factors = [fmpq_poly(factor) for factor, _ in fmpz_poly(found).factor()[1]]
        modulus = min(factors, key=lambda factor: abs(factor(root)), default=None)
        if modulus is None:
            continue

        # Guess each mass as a polynomial in that number, over the derivative of the modulus. That
        # common denominator keeps the coefficients short.
        slope = modulus.derivative()
        masses = []
        for x in p:
            found = _relation([-x * slope(root), *powers[: modulus.degree()]], bits, meter)
            if not found or not found[0]:
                break
            inverse_slope = slope.xgcd(modulus)[1]
            masses.append(fmpq_poly(found[1:]) * inverse_slope / found[0] % modulus)
        else:
            yield root, modulus, masses


def are_positive(masses: Sequence[Any], modulus: Any, root: Any, bits: int) -> bool:
    """Whether ``modulus`` has a root within 2^-bits of ``root``, at which all masses are positive.

    It has if it changes sign there. No mass changes by more than that distance times a bound on
    its derivative.
    """
    reach = fmpq(1, 2**bits)
    if modulus(root - reach) * modulus(root + reach) >= 0:
        return False
    for mass in masses:
        sizes = fmpq_poly([abs(a) for a in mass.derivative().coeffs()])
        greatest_slope = sizes(abs(root) + 1)
        if mass(root) <= reach * greatest_slope:
            return False
    return True


def _are_tight(rows: Rows, held: Rows, total: int, masses: list[Any], modulus: Any) -> list[bool]:
    """Whether each price is N at every root of ``modulus``, with the q multiplied out."""
    # ``common`` is the product of all q, and parts[i] is that of all but q_i. So the equation
    # sum held_i / q_i = N becomes sum held_i parts[i] = N common.
    common = fmpq_poly([1])
    parts: list[Any] = []
    for row in rows:
        q = sum(map(mul, masses, row))
        parts = [part * q % modulus for part in parts] + [common]
        common = common * q % modulus
    return [sum(map(mul, parts, cell)) == total * common for cell in zip(*held, strict=True)]


def all_tight(rows: Rows, weights: Sequence[int], held: Rows, start: Sequence[mpq]) -> bool:
    """Whether some cells are proven to have the price N at the optimum over the support.

    Args:
        rows: The distinct rows of the matrix A on the support, each times a positive number.
        weights: Their weights.
        held: For each of those rows and each cell, the sum of weight times entry over the events
            that have that row, on the same scale. The support's cells come first.
        start: Masses near that optimum.
    """
    if len(start) > MOST_CELLS or len(rows) > MOST_ROWS:
        return False
    p = [fmpq(int(x.numerator), int(x.denominator)) for x in start]
    meter = Meter("finding the number field of the masses")
    longest = max(x.bit_length() for row in held for x in row)
    for degree, bits in ATTEMPTS:
        meter.add(len(rows) * len(start) ** 2 * 100 * cost(len(start) * bits + longest))
        refined = _refined(rows, weights, p, bits)
        if refined is None:
            return False
        p = refined

        # A guess is the optimum if its masses are positive and price the support at N.
        for root, modulus, masses in _guesses(p, degree, bits, meter):
            if are_positive(masses, modulus, root, 3 * bits // 4):
                tight = _are_tight(rows, held, sum(weights), masses, modulus)
                if all(tight[: len(start)]):
                    return all(tight)
    return False
