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


def _near(x: Any, bits: int) -> Any:
    return fmpq((x * 2**bits).floor(), 2**bits)


def _refined(rows: Rows, weights: Sequence[int], p: list[Any], bits: int) -> list[Any] | None:
    """Masses that bring every price to N, by Newton's method from a start that is close."""
    matrix, total = fmpq_mat(rows), sum(weights)
    for _ in range(bits.bit_length()):
        q = (matrix * fmpq_mat(len(p), 1, p)).entries()
        if min(q) <= 0:
            return None
        ratios = [[_near(a / x, 2 * bits) for a in row] for row, x in zip(rows, q, strict=True)]
        weighted = [[w * a for a in row] for w, row in zip(weights, ratios, strict=True)]
        excess = fmpq_mat([[sum(column) - total] for column in zip(*weighted, strict=True)])
        try:
            step = (fmpq_mat(weighted).transpose() * fmpq_mat(ratios)).solve(excess).entries()
        except ZeroDivisionError:
            return None
        p = [_near(x + change, bits + 64) for x, change in zip(p, step, strict=True)]
        if max(map(abs, step)) * 2**bits < 1:
            return p
    return None


def _relation(numbers: Sequence[Any], bits: int, meter: Meter) -> list[int] | None:
    """Integers that nearly combine some numbers to 0, if they are shorter than chance allows."""
    size = len(numbers)
    meter.add(size**3 * 10 * cost(bits))
    basis = [
        [(x * 2**bits).floor()] + [int(j == k) for j in range(size)] for k, x in enumerate(numbers)
    ]
    found = [int(x) for x in fmpz_mat(basis).lll().tolist()[0][1:]]
    return found if 8 * size * max(x.bit_length() for x in found) < 7 * bits else None


def _guesses(p: list[Any], degree: int, bits: int, meter: Meter) -> Iterator[tuple[Any, Any, Any]]:
    """A number, a polynomial that it nearly satisfies, and the masses as polynomials in it."""
    for root in (p[0], p[-1], sum((k * k + 1) * x for k, x in enumerate(p))):
        powers = [_near(root**k, bits + 64) for k in range(degree + 1)]
        if (found := _relation(powers, bits, meter)) is None:
            continue
        factors = [fmpq_poly(factor) for factor, _ in fmpz_poly(found).factor()[1]]
        modulus = min(factors, key=lambda factor: abs(factor(root)), default=None)
        if modulus is None:
            continue
        # The derivative is a common denominator that keeps the coefficients short.
        slope, masses = modulus.derivative(), []
        for x in p:
            found = _relation([-x * slope(root), *powers[: modulus.degree()]], bits, meter)
            if not found or not found[0]:
                break
            masses.append(fmpq_poly(found[1:]) * slope.xgcd(modulus)[1] / found[0] % modulus)
        else:
            yield root, modulus, masses


def are_positive(masses: Sequence[Any], modulus: Any, root: Any, bits: int) -> bool:
    """Whether ``modulus`` has a root within 2^-bits of ``root``, at which all masses are positive.

    It has if it changes sign there. No mass changes by more than that distance times a bound on
    its derivative.
    """
    reach = fmpq(1, 2**bits)
    slopes = (fmpq_poly([abs(a) for a in x.derivative().coeffs()])(abs(root) + 1) for x in masses)
    return bool(modulus(root - reach) * modulus(root + reach) < 0) and all(
        x(root) > reach * slope for x, slope in zip(masses, slopes, strict=True)
    )


def _are_tight(rows: Rows, held: Rows, total: int, masses: list[Any], modulus: Any) -> list[bool]:
    """Whether each price is N at every root of ``modulus``, with the q multiplied out."""
    common, parts = fmpq_poly([1]), list[Any]()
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
    p: list[Any] | None = [fmpq(int(x.numerator), int(x.denominator)) for x in start]
    meter = Meter("finding the number field of the masses")
    longest = max(x.bit_length() for row in held for x in row)
    for degree, bits in ATTEMPTS:
        meter.add(len(rows) * len(start) ** 2 * 100 * cost(len(start) * bits + longest))
        if (p := p and _refined(rows, weights, p, bits)) is None:
            return False
        for root, modulus, masses in _guesses(p, degree, bits, meter):
            if are_positive(masses, modulus, root, 3 * bits // 4):
                tight = _are_tight(rows, held, sum(weights), masses, modulus)
                if all(tight[: len(start)]):
                    return all(tight)
    return False
