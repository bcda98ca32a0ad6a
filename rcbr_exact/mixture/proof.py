"""What given rational masses prove about the optimum. ``docs/method.md`` has the arguments."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import flint
import gmpy2
import numpy as np
from gmpy2 import mpq

from .. import work
from ..exact.arrays import Int64s, Integers, Rationals
from ..exact.elimination import ball_precision, echelon
from ..exact.rational import integers, objects
from .algebraic import find_field
from .arithmetic import enclose, group_sums
from .components import Components, joined
from .entries import BOOLEAN, Coding, Grades
from .polytope import Polytope
from .refine import NEAR_BITS, near_tight

#: From this many components on, an inverse in ball arithmetic is slow, and nothing can stop it.
LARGE_BASIS = 100


@dataclass(frozen=True, eq=False)
class Proof:
    """Masses and what is proven of them.

    Every maximiser lies on ``components``, and in ``polytope`` once its basic masses are moved by
    at most ``radius``. If ``settled``, that is exactly the set of maximisers, and each component
    has mass in one of them.
    """

    components: Grades
    polytope: Polytope
    #: The log-likelihood of the masses is within ``gap`` of the maximum.
    gap: mpq
    #: Both lie in this interval.
    enclosure: tuple[mpq, mpq]
    #: The error allowed for in each basic mass; 0 if the masses are exactly optimal.
    radius: mpq
    settled: bool

    @property
    def dimension(self) -> int | None:
        """The dimension of the set of maximisers, if it is proven."""
        free = len(self.polytope.free)
        return free if self.settled or not free else None


def _settled(tight: Grades, polytope: Polytope, entries: Coding) -> tuple[Grades, Polytope]:
    """The components that can carry mass and their polytope, given exactly the tight ones."""
    if (carriers := polytope.carriers()).all():
        return tight, polytope
    return tight[carriers], Polytope.of(tight[carriers], polytope.masses[carriers], entries)


def padded(masses: Rationals, length: int) -> Rationals:
    """The masses, followed by zeros."""
    return np.append(masses, objects(mpq(0) for _ in range(length - len(masses))))


def guess_rational(masses: Rationals, digits: int) -> Rationals | None:
    """Fractions with short denominators that agree with the masses to ``digits``, if all have."""
    guesses = []
    for mass in masses:
        guesses.append(
            mpq(gmpy2.f2q(gmpy2.mpfr(mass, 4 * digits + 20), gmpy2.mpfr(mpq(1, 10**digits))))
        )
        # Chance alone gives a fraction whose denominator has half the digits.
        if guesses[-1].denominator ** 2 > 10 ** (digits - 4) or guesses[-1] <= 0:
            return None
    return objects(guesses) if sum(guesses) == 1 else None


def prove_exact(
    weights: Integers, source: Components, components: Grades, masses: Rationals, digits: int
) -> Proof | None:
    """The proof that positive masses on independent components are exactly optimal, if they are."""
    total, (numerators, scale) = int(weights.sum()), integers(masses)
    entries = source.entries
    q = entries.mixed(components, objects(numerators))
    if not q.all():
        return None
    # Values rounded up to 64 binary places find the candidates, and exact prices then decide.
    u = entries.terms(weights * scale << 64, q) + 1
    near = joined(components, near_tight(source, total, u, 2**64))
    common = int(gmpy2.lcm(*set(q)))
    excess = (
        entries.prices(near, entries.weighted(weights * scale * (common // q))) - total * common
    )
    if max(excess) > 0:
        return None
    near = near[excess == 0]
    found = _settled(near, Polytope.of(near, padded(masses, len(near)), entries), entries)
    return Proof(
        *found,
        mpq(0),
        enclose(zip(weights, entries.probabilities(q, scale), strict=True), mpq(0), digits),
        mpq(0),
        True,
    )


def _round_up(value: mpq) -> mpq:
    """A positive rational rounded up to two significant digits."""
    scale = mpq(10) ** (len(str(value.denominator)) - len(str(value.numerator)) + 3)
    while value * scale >= 100:
        scale /= 10
    return -(-value * scale // 1) / scale


def _inverse_norm(square: Int64s) -> int | None:
    """A bound on the greatest absolute row sum of G^-1, if an inverse in doubles proves one.

    For any matrix R with |I - RG| < 1 in that norm, |G^-1| <= |R| / (1 - |I - RG|). Here R is the
    inverse in doubles, cut to integers over ``scale``, so both norms are computed exactly.
    """
    scale = 2**40
    try:
        rough = np.linalg.inv(square)
    except np.linalg.LinAlgError:
        return None
    if not np.abs(rough).max() < 2**20:  # Greater entries would overflow once they are scaled.
        return None
    inverse = (rough * scale).astype(np.int64)
    product = flint.fmpz_mat(inverse.tolist()) * flint.fmpz_mat(square.tolist())
    residual = objects(map(int, product.entries())).reshape(square.shape)
    residual[np.diag_indices(len(square))] -= scale
    norm, error = (abs(part).sum(axis=1).max() for part in (inverse.astype(object), residual))
    return -(-norm // (scale - error)) if 2 * error < scale else None


def _sensitivity(basis: Grades, entries: Coding = BOOLEAN) -> mpq:
    """A bound on the error of coordinates in a basis, per unit of error in each q.

    Scale each row of A so that its greatest entry on the basis is 1. With G the Gram matrix of
    those components and a row of ones, the coordinates of a change dq that keeps the total are
    G^-1 A' dq, and each entry of A' dq sums one term a row, which is at most |dq_i|.
    """
    top, bits = entries.relative(basis, basis)[1] ** 2, 128
    square = entries.gram(basis) + top
    if entries is BOOLEAN and len(basis) >= LARGE_BASIS and (norm := _inverse_norm(square)):
        return mpq(norm * basis.shape[1])
    while True:  # The basis is independent, so enough bits show that G is regular.
        work.check_time()
        with ball_precision(bits), suppress(ZeroDivisionError):
            inverse = (flint.arb_mat(square.tolist()) / top).inv().tolist()
            norms = (sum(map(abs, row), flint.arb(0)).upper() for row in inverse)
            return mpq(max(int(norm.ceil().unique_fmpz()) for norm in norms) * basis.shape[1])
        bits *= 2


def tight_by_symmetry(
    weights: Integers, components: Grades, others: Grades, entries: Coding = BOOLEAN
) -> bool:
    """Whether each of ``others`` is proven to have price N where all ``components`` have.

    Events that are proportional on ``components`` share their q, once they are scaled alike. So a
    price depends only on the weighted sum of the entries in each such set, and linearly: an affine
    combination of ``components`` has price N.
    """
    _, first, group = entries.merged(components)
    rows, count = entries.relative(np.vstack([components, others]), components)[0], len(components)
    whole = rows[:count, first] * group_sums(group, weights)
    held = [group_sums(group, weights * row) for row in rows[count:]]
    return len(echelon([*np.vstack([whole, *held]).T.tolist(), [1] * len(rows)])[0]) == count


def _all_tight(
    weights: Integers, near: Grades, polytope: Polytope, entries: Coding = BOOLEAN
) -> bool:
    """Whether every near component is proven tight at the optimum over those with mass."""
    support = polytope.masses > 0
    if all(support[j] for j in polytope.basis):
        return True
    if tight_by_symmetry(weights, near[support], near[~support], entries):
        return True
    field = find_field(weights, near[support], polytope.masses[support], entries)
    return field is not None and all(
        field.is_tight(component, weights) for component in near[~support]
    )


def prove(
    weights: Integers, source: Components, components: Grades, masses: Rationals, digits: int
) -> Proof | None:
    """The proof for positive masses of ``digits`` decimals on independent components.

    None means that the masses are not precise enough to enclose the optimum.
    """
    # Prices are integers over ``fine``, each rounded up, with 20 more decimals than the masses.
    total, scale, fine = int(weights.sum()), 10**digits, 10 ** (digits + 20)
    entries = source.entries
    q = entries.mixed(components, objects(int(mass * scale) for mass in masses))
    if not q.all():
        return None
    u = entries.terms(weights * (scale * fine), q) + 1
    near = joined(components, near_tight(source, total, u, fine))
    price = entries.prices(near, u)
    gap = _round_up(mpq(max(price), fine) - total)
    # Each q is within this share of its optimal value, and so is each price.
    rho = mpq(2 * (gmpy2.isqrt(gap * fine**2 // 1) + 1), fine)
    # ``near_tight`` listed only the prices within 2^-NEAR_BITS of N. If rho were larger, some
    # other component might be tight at the optimum.
    if rho * 2**NEAR_BITS > 1:
        return None
    near = near[price * (1 + rho) >= total * fine]
    if len(near) < len(components) or (near[: len(components)] != components).any():
        return None
    # The gap is about 10^-digits, so rho is about its square root. A third of the digits leaves
    # room for the sensitivity, and the next test proves that it is enough.
    masses, radius = padded(masses, len(near)), mpq(1, 10 ** (digits // 3))
    work.check_time()
    polytope = Polytope.of(near, masses, entries)
    work.check_time()
    # Scaled as ``_sensitivity`` has it, q is at most 1, so it is within rho / (1 - rho) of q*.
    error = rho / (1 - rho) * _sensitivity(near[polytope.basis], entries)
    if error > radius or min(masses[masses > 0]) <= radius:
        return None
    enclosure = enclose(zip(weights, entries.probabilities(q, scale), strict=True), gap, digits)
    work.check_time()
    if _all_tight(weights, near, polytope, entries):
        return Proof(*_settled(near, polytope, entries), gap, enclosure, radius, True)
    return Proof(near, polytope, gap, enclosure, radius, False)
