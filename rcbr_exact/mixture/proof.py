"""What given rational masses prove about the optimum. ``docs/method.md`` has the arguments.

A star marks the optimum. A component is *tight* if its price there is exactly N, and only tight
components have mass in a maximiser. ``prove`` follows this chain, in exact arithmetic.

1. The *gap* g, the greatest price less N, bounds how far the log-likelihood is below the maximum.
2. With rho = 2 sqrt(g) < 1, every q_i / q*_i is within rho of 1, and so D*_j <= (1 + rho) D_j.
3. So a component with (1 + rho) D_j < N is not tight. The others are called *near*.
4. The masses are a linear function of q, so rho bounds their error too. That is the *radius*.
5. If every near component is shown to be tight, the set of maximisers is known, or *settled*.

Here is why 2 holds. Let r_i = q_i / q*_i. The sum of w_i r_i is a mean of prices at the optimum,
so it is at most N. The sum of w_i / r_i is a mean of the present prices, so it is at most N + g.
Adding the two gives sum w_i (r_i - 1)^2 / r_i <= g. Every w_i is at least 1, so each
(r_i - 1)^2 <= g r_i. With g < 1/4 that forces r_i < 2, and then |r_i - 1| <= rho.

``prove_exact`` is the short way for masses that are exactly optimal: then g and the radius are 0.
"""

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

    The reported masses are ``polytope.masses``. The *basic* ones are those on ``polytope.basis``,
    a largest affinely independent set of the components that includes all those with mass.

    Every maximiser lies on ``components``, and in ``polytope`` once its basic masses are moved by
    at most ``radius``. If ``settled``, that is exactly the set of maximisers, and each component
    has mass in one of them.
    """

    components: Grades
    polytope: Polytope
    #: The log-likelihood of the masses is within ``gap`` of the maximum.
    gap: mpq
    #: The log-likelihood of the masses and the maximum both lie in this interval.
    enclosure: tuple[mpq, mpq]
    #: The error allowed for in each basic mass; 0 if the masses are exactly optimal.
    radius: mpq
    settled: bool

    @property
    def dimension(self) -> int | None:
        """The dimension of the set of maximisers, if it is proven."""
        free = len(self.polytope.free)
        if self.settled or free == 0:
            return free
        return None


def _settled(tight: Grades, polytope: Polytope, entries: Coding) -> tuple[Grades, Polytope]:
    """The components that can carry mass and their polytope, given exactly the tight ones."""
    carriers = polytope.carriers()
    if carriers.all():
        return tight, polytope
    return tight[carriers], Polytope.of(tight[carriers], polytope.masses[carriers], entries)


def padded(masses: Rationals, length: int) -> Rationals:
    """The masses, followed by zeros."""
    return np.append(masses, objects(mpq(0) for _ in range(length - len(masses))))


def guess_rational(masses: Rationals, digits: int) -> Rationals | None:
    """Fractions with short denominators that agree with the masses to ``digits`` decimals.

    Returns None unless every mass has such a fraction, and they sum to 1.
    """
    tolerance = gmpy2.mpfr(mpq(1, 10**digits))
    guesses = []
    for mass in masses:
        guess = mpq(gmpy2.f2q(gmpy2.mpfr(mass, 4 * digits + 20), tolerance))
        # Chance alone gives a fraction whose denominator has half the digits.
        if guess.denominator**2 > 10 ** (digits - 4) or guess <= 0:
            return None
        guesses.append(guess)
    return objects(guesses) if sum(guesses) == 1 else None


def prove_exact(
    weights: Integers, source: Components, components: Grades, masses: Rationals, digits: int
) -> Proof | None:
    """The proof that positive masses on independent components are exactly optimal, if they are."""
    total = int(weights.sum())
    numerators, scale = integers(masses)
    entries = source.entries
    q = entries.mixed(components, objects(numerators))
    if not q.all():
        return None

    # Terms that are rounded up to 64 binary places find every component that may reach N.
    terms = entries.terms((weights * scale) << 64, q) + 1
    near = joined(components, near_tight(source, total, terms, 2**64))

    # Price those exactly, over a common denominator. The masses are optimal if none passes N.
    common = int(gmpy2.lcm(*set(q)))
    exact_terms = entries.weighted(weights * scale * (common // q))
    excess = entries.prices(near, exact_terms) - total * common
    if max(excess) > 0:
        return None

    # The components that are priced at exactly N are the tight ones. The prices of the support have
    # the mean N and none passes N, so all of the support is tight, and it still stands first.
    tight = near[excess == 0]
    polytope = Polytope.of(tight, padded(masses, len(tight)), entries)
    carriers, polytope = _settled(tight, polytope, entries)
    enclosure = enclose(zip(weights, entries.probabilities(q, scale), strict=True), mpq(0), digits)
    return Proof(carriers, polytope, gap=mpq(0), enclosure=enclosure, radius=mpq(0), settled=True)


def _round_up(value: mpq) -> mpq:
    """A positive rational rounded up to two significant digits."""
    # Start with value * scale above 100, bring it down to two digits, and take its ceiling.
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
    norm = abs(inverse.astype(object)).sum(axis=1).max()
    error = abs(residual).sum(axis=1).max()
    if 2 * error >= scale:
        return None
    return -(-norm // (scale - error))  # This is the quotient, rounded up.


def _sensitivity(basis: Grades, entries: Coding = BOOLEAN) -> mpq:
    """A bound on the error of coordinates in a basis, per unit of error in each q.

    Let A hold the components of the basis, with each row scaled so that its greatest entry is 1. A
    change x in the coordinates has A x = dq, and sums to 0. So G x = A' dq, where G is A'A with 1
    added to every entry. No entry of A' dq passes the number of events times the greatest |dq_i|.
    The bound is therefore that number times the greatest absolute row sum of G^-1.
    """
    # ``square`` is G times ``top``, which clears the denominators of the scaled entries.
    top = entries.relative(basis, basis)[1] ** 2
    square = entries.gram(basis) + top
    if entries is BOOLEAN and len(basis) >= LARGE_BASIS:
        bound = _inverse_norm(square)
        if bound:
            return mpq(bound * basis.shape[1])

    # Enclose the inverse in balls, and take the greatest absolute row sum that they allow.
    bits = 128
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
    count = len(components)
    rows, _ = entries.relative(np.vstack([components, others]), components)

    # Find the weight that each component holds in each set of events.
    held_by_support = rows[:count, first] * group_sums(group, weights)
    held_by_others = [group_sums(group, weights * row) for row in rows[count:]]

    # With a 1 appended to each, the others are affine combinations if they add nothing to the rank.
    held = np.vstack([held_by_support, *held_by_others])
    pivots, _ = echelon([*held.T.tolist(), [1] * len(rows)])
    return len(pivots) == count


def _all_tight(
    weights: Integers, near: Grades, polytope: Polytope, entries: Coding = BOOLEAN
) -> bool:
    """Whether every near component is proven to be tight.

    The prices are found at the optimum over the *support* alone, which is the components with mass.
    The gap, rho and the radius hold for that smaller problem too. Every mass is above the radius,
    so at its optimum the whole support has mass and is priced at N, and every component that is not
    near is priced below N. If the other near ones are priced at N, then no price passes N. That
    optimum is then the true one, and the near components are exactly the tight ones.
    """
    support = polytope.masses > 0

    # A price is linear in its component, so an affine combination of the support is priced at N. If
    # the whole basis has mass, every near component is such a combination.
    if all(support[j] for j in polytope.basis):
        return True
    if tight_by_symmetry(weights, near[support], near[~support], entries):
        return True

    # As a last resort, find the optimal masses as algebraic numbers, and price with those.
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
    total = int(weights.sum())
    scale = 10**digits
    fine = 10 ** (digits + 20)
    entries = source.entries
    q = entries.mixed(components, objects(int(mass * scale) for mass in masses))
    if not q.all():
        return None

    # 1. The gap. Some price always reaches N, and ``near_tight`` lists the prices from a little
    # below N upward. So the greatest price of all is among those that it lists.
    terms = entries.terms(weights * (scale * fine), q) + 1
    near = joined(components, near_tight(source, total, terms, fine))
    price = entries.prices(near, terms)
    gap = _round_up(mpq(max(price), fine) - total)

    # 2. With rho >= 2 sqrt(gap), no price at the optimum passes 1 + rho times its present one.
    rho = mpq(2 * (gmpy2.isqrt(gap * fine**2 // 1) + 1), fine)
    # ``near_tight`` left out the prices below N (1 - 2^-NEAR_BITS). They stay below N at the
    # optimum as long as rho is at most 2^-NEAR_BITS.
    if rho * 2**NEAR_BITS > 1:
        return None

    # 3. Keep the near components. The support stands first, and all of it must be among them.
    least_price = -int(-total * fine // (1 + rho))  # This is the quotient, rounded up.
    near = near[price >= least_price]
    if len(near) < len(components) or (near[: len(components)] != components).any():
        return None

    # 4. The radius. The gap is about 10^-digits, so rho is about its square root. A third of the
    # digits leaves room for the sensitivity, and the next test proves that it is enough.
    radius = mpq(1, 10 ** (digits // 3))
    masses = padded(masses, len(near))
    work.check_time()
    polytope = Polytope.of(near, masses, entries)
    work.check_time()
    # Scaled as ``_sensitivity`` has it, q is at most 1, so it is within rho / (1 - rho) of q*.
    error = rho / (1 - rho) * _sensitivity(near[polytope.basis], entries)
    # Step 5 needs every positive mass to stay positive when it is moved by the radius.
    if error > radius or min(masses[masses > 0]) <= radius:
        return None
    enclosure = enclose(zip(weights, entries.probabilities(q, scale), strict=True), gap, digits)
    work.check_time()

    # 5. The set of maximisers. If it is not settled, the near components still hold all of it.
    settled = _all_tight(weights, near, polytope, entries)
    if settled:
        near, polytope = _settled(near, polytope, entries)
    return Proof(near, polytope, gap, enclosure, radius, settled)
