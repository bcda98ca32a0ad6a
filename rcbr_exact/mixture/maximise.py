"""From a starting point to the canonical maximiser and its proof.

Several sets of masses can have the greatest likelihood. The *canonical* one gives the first
component as much mass as it can, then the second, and so on, in the order of ``Components.key``.
"""

from __future__ import annotations

import math

import numpy as np
from gmpy2 import mpq

from .. import work
from ..errors import TooLargeError
from ..exact.arrays import Doubles, Integers, Rationals
from ..exact.rational import objects
from .components import Components, joined
from .entries import BOOLEAN, Coding, Grades
from .polytope import Polytope
from .proof import Proof, guess_rational, padded, prove, prove_exact
from .refine import near_tight, refine, working_scale
from .remembered import Remembered

#: How many times the precision is doubled to settle the set of maximisers.
RETRIES = 2
MAX_DIGITS = 200_000


def digits_for(total: int, gap: mpq) -> int:
    """The decimals with which to try for a gap. Too few would only cost another attempt.

    An optimal q_i can be as small as w_i / N, so an error in the masses moves a price by about N^2
    times as much. Six decimals for each digit of N leave ample room for that.
    """
    wanted = max(60, len(str(gap.denominator // gap.numerator)) + 5)
    return wanted + 6 * len(str(mpq(total)))


def _first_vertex(source: Components, tight: Grades, masses: Rationals) -> tuple[Grades, Rationals]:
    """The components and masses of the canonical vertex, in canonical order."""
    order = sorted(range(len(tight)), key=lambda j: source.key(tight[j]))
    vertex = Polytope.of(tight, masses, source.entries).first_vertex(order)
    order = [j for j in order if vertex[j]]
    return tight[order], vertex[order]


def _rounded(components: Grades, masses: Rationals, digits: int) -> tuple[Grades, Rationals]:
    """Masses to the nearest unit of ``digits`` decimals; the largest makes the sum exactly 1."""
    scale = 10**digits
    units = objects(int(mass * scale + mpq(1, 2)) for mass in masses)
    units[units.argmax()] += scale - units.sum()
    return components[units > 0], units[units > 0] * mpq(1, scale)


def _count_lookalikes(entries: Coding, near: Grades, n_support: int, digits: int) -> int:
    """How many of ``near`` are *lookalikes* of the support, which stands first among them.

    Lookalikes differ only in entries too small for a proof with so many digits to see. It tells
    prices apart to about half its digits, and fails if lookalikes are left. In a long panel,
    thousands of cells suit one person equally well and all others very badly.
    """
    if entries is BOOLEAN:
        return 0
    logs = entries.logs(near)
    matters = logs > logs.max(axis=0) - (digits // 2 + 10) * math.log(10)
    is_lookalike = np.zeros(len(near), dtype=bool)
    for j in range(n_support):
        is_lookalike |= ~((near != near[j]) & (matters | matters[j])).any(axis=1)
    return int(is_lookalike[n_support:].sum())


def _attempt(
    weights: Integers, source: Components, near: Grades, terms: Integers, p: Integers, digits: int
) -> Proof | None:
    """Pass from refined masses to the canonical maximiser, and prove what can be proven.

    ``p`` holds integers over ``working_scale``, for the first components of ``near``. The others
    are priced near N by ``terms``. None means that more digits are needed.
    """
    entries = source.entries
    total = int(weights.sum())
    scale = working_scale(weights, digits)

    # With many lookalikes the proof would take long to fail, so more digits are asked for at once.
    if _count_lookalikes(entries, near, len(p), digits) > len(weights):
        return None

    # Find the components whose price is N to ``digits`` decimals. These only seem to be tight, but
    # that is enough to choose a maximiser, since the proof prices everything afresh.
    near = near[entries.prices(near, terms) > total * scale - scale // 10**digits]
    masses = padded(p * mpq(1, scale), len(near))
    work.check_time()

    # Move the mass among them, with no change in q, to the canonical vertex.
    components, masses = _first_vertex(source, near, masses)
    work.check_time()
    support, decimals = _rounded(components, masses, digits)

    # If the masses that do not round to 0 look like short fractions, try for a gap of exactly 0.
    guess = guess_rational(masses[masses * 2 * 10**digits >= 1], digits)
    if guess is not None:
        proof = prove_exact(weights, source, support, guess, digits)
        if proof is not None:
            return proof

    # Otherwise prove a small positive gap for the decimals.
    return prove(weights, source, support, decimals, digits)


def maximise(
    weights: Integers, source: Components, start: tuple[Grades, Doubles], gap: mpq
) -> Proof:
    """The canonical maximiser, proven to within ``gap``, from any masses whose q are all positive.

    The result depends on the start only if a mass lies within about 10^-8 of a unit in its last
    place from a rounding boundary.
    """
    components, masses = start
    entries = source.entries
    total = int(weights.sum())
    digits = digits_for(total, gap)
    retries = RETRIES
    if entries is not BOOLEAN:
        source = Remembered(source)

    # Double the digits until the gap is proven. If the set of maximisers is not settled by then,
    # double them a few times more, which may show that a nearly tight component is not tight.
    while digits <= MAX_DIGITS:
        components, p = refine(weights, source, components, masses, digits)
        scale = working_scale(weights, digits)
        masses = p * mpq(1, scale)
        work.check_time()
        terms = entries.terms(weights * scale**2, entries.mixed(components, p))
        near = joined(components, near_tight(source, total, terms, scale))
        proof = _attempt(weights, source, near, terms, p, digits)
        if proof is not None and proof.gap <= gap:
            if proof.settled or not retries:
                return proof
            retries -= 1
        digits *= 2

        # After a failure, pass over the attempts that lookalikes would make fail too.
        while proof is None and 2 * digits <= MAX_DIGITS:
            if not _count_lookalikes(entries, near, len(p), digits):
                break
            digits *= 2
    raise TooLargeError(
        f"the proof needs masses of more than {MAX_DIGITS:,} digits; "
        "ask for a larger gap, or use weights with fewer digits"
    )
