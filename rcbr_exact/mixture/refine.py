"""Newton's method with exact residuals: masses to any number of digits.

Masses are integers over a power of ten. This is an active-set method that converges from any
start, so it mends whatever the floating-point search got wrong. It proves nothing itself.
"""

from __future__ import annotations

from contextlib import suppress

import flint
import numpy as np
import scipy
from gmpy2 import mpq

from .. import work
from ..errors import InternalError
from ..exact.arrays import Doubles, Int64s, Integers, Rationals
from ..exact.elimination import ball_precision
from ..exact.rational import objects
from .arithmetic import group_sums, squared
from .components import Components, joined, unit
from .entries import BOOLEAN, Coding, Grades

#: A Newton step of fewer units in the last place than this is noise.
NOISE = 10**10
#: The decimals that are carried beyond those asked for. They leave the noise far behind.
GUARD_DIGITS = 30
#: A price counts as N if it agrees to this many decimals more than the masses are asked to.
PRICE_DIGITS = 8
#: ``near_tight`` lists the prices within 2^-NEAR_BITS of N.
NEAR_BITS = 50
#: A price that passes N by 2^-FAR_BITS of it shows that the masses are still far from optimal.
FAR_BITS = 20
#: Once a step is below 2^-CLOSE_BITS of the least q, the Hessian hardly changes and is reused.
CLOSE_BITS = 30
#: A residual is cut to this many leading bits before it becomes a double, which avoids overflow.
#: The step that comes back is read to twice as many binary places, so none of its bits is lost.
LEADING_BITS = 60
#: Doubles solve Newton's equations only if they hold the weights exactly, and if no pivot of the
#: scaled Hessian's root is below ``LEAST_PIVOT``, so that each step gains about six digits.
MOST_WEIGHT = 10**15
LEAST_PIVOT = 1e-5
#: A step in doubles gains about 50 bits. One in arb doubles the bits, but is dear with many events.
#: So arb is used from the start if the masses have this many bits, in all and for each event.
LONG_BITS, BITS_AN_EVENT = 1000, 50
#: No loop here should come near this many turns for each bit of the scale, or for each event.
PATIENCE = 100


def _in_units(total: int, u: Integers, scale: int) -> Int64s:
    """The terms ``u / scale`` in the units of ``Components``, rounded up.

    The total weight N becomes ``unit(len(u))``. A term above 3 N / 2 is cut there, so that no sum
    overflows. A component with such a term still reaches any floor near N, and so is not missed.
    The cut is where ``rough_values`` begins to squeeze. A higher one would make these values rise
    above those of the last search in floating point, whose list would then be of no use.
    """
    one = unit(len(u))
    whole = total * scale

    # In a long panel nearly all terms are below one unit or above the cut, and need no division.
    units = np.where(u < whole, 1, 3 * one // 2)
    between = np.flatnonzero((u >= whole // one) & (u < 2 * whole))
    units[between] = np.minimum(u[between] * one // whole + 1, 3 * one // 2)
    return units


def near_tight(source: Components, total: int, u: Integers, scale: int) -> Grades:
    """Every component whose price, a sum of ``u / scale``, is at least N (1 - 2^-NEAR_BITS)."""
    one = unit(len(u))
    return source.reaching(_in_units(total, u, scale), one - (one >> NEAR_BITS) - 1)


def _advance(p: Integers, step: Integers, length: mpq) -> Integers:
    """Go ``length`` along a step, or until a mass reaches zero."""
    length = min([length, *(mpq(a, -b) for a, b in zip(p, step, strict=True) if a + b < 0)])
    return p + step * int(length.numerator) // int(length.denominator)


def _thinned(entries: Coding, components: Grades, p: Doubles) -> tuple[Grades, Doubles]:
    """Masses on at most as many components as there are events, with nearly the same q.

    ``_independent`` would do this exactly, but in a long panel its pivots have thousands of digits.
    Here it is only a start, and is not used unless every q is kept to within a tenth.
    """
    matrix = entries.scaled(components)
    with np.errstate(all="ignore"), suppress(RuntimeError, ValueError):  # The solver may give up.
        over_q = matrix / (p @ matrix)
        masses, _ = scipy.optimize.nnls(over_q.T, np.ones(matrix.shape[1]))
        masses /= masses.sum()
        if (abs(masses @ over_q - 1) < 0.1).all():
            return components[masses > 0], masses[masses > 0]
    return components, p


def _independent(entries: Coding, components: Grades, p: Integers) -> tuple[Grades, Integers]:
    """Move along null vectors, never raising the total mass, to independent components."""
    pivots, coordinates = entries.echelon(components)
    for extra in sorted(set(range(len(p))) - set(pivots), reverse=True):
        work.check_time()

        # Trading this component for its combination of the basis leaves every q as it is.
        step = np.zeros(len(p), dtype=object)
        step[pivots], step[extra] = -coordinates[:, extra], 1
        if step.sum() > 0:
            step = -step

        # Go on until the first mass reaches zero.
        out = min(np.flatnonzero(step < 0), key=lambda j: p[j] / -mpq(step[j]))
        p = objects(int(x) for x in p + step * (p[out] / -mpq(step[out])))

        # If that mass was in the basis, pivot so that the extra component takes its place.
        if out != extra:
            row = pivots.index(int(out))
            leading = coordinates[row] / coordinates[row, extra]
            for other in np.flatnonzero(coordinates[:, extra]):
                coordinates[other] -= coordinates[other, extra] * leading
            coordinates[row], pivots[row] = leading, extra
    pivots.sort()
    return components[pivots], p[pivots]


class _Newton:
    """Solves Newton's equations on fixed components: in doubles if that is safe, else in arb."""

    def __init__(self, entries: Coding, components: Grades, weights: Integers, scale: int) -> None:
        self._entries = entries
        self._components = components
        self._weights = weights
        self._scale = scale
        is_long = scale.bit_length() > max(LONG_BITS, BITS_AN_EVENT * len(weights))
        #: Whether doubles are still used.
        self.fast = int(weights.sum()) < MOST_WEIGHT and not is_long

    def step(self, q: Integers, residual: Integers, fresh: bool) -> Integers:
        """The change in the masses that would bring every price to N, to first order.

        Args:
            q: The fitted probabilities, in units of each event's greatest entry.
            residual: Each price less N.
            fresh: Whether to factor the Hessian anew. If not, the last factor is used.
        """
        if self.fast and fresh:
            self._factor(q)
        if self.fast:
            return self._step_in_doubles(residual)
        return self._step_in_arb(q, residual)

    def _step_in_doubles(self, residual: Integers) -> Integers:
        # The equations are linear, so divide the residual by 2^cut and multiply the step by it.
        cut = max(0, max(abs(residual)).bit_length() - LEADING_BITS)
        places = 2 * LEADING_BITS
        small = (residual >> cut).astype(float) / self._size
        step = scipy.linalg.cho_solve(self._root, small, check_finite=False) / self._size
        return objects((int(x * 2.0**places) << cut) >> places for x in step.tolist())

    def _step_in_arb(self, q: Integers, residual: Integers) -> Integers:
        curvature = self._weights * self._scale**3 // (q * q)
        hessian = self._entries.gram(self._components, curvature).tolist()
        top = self._entries.relative(self._components, self._components)[1]
        with ball_precision(2 * (self._scale * top).bit_length()):
            right = flint.arb_mat([[r * self._scale * top**2] for r in residual])
            found = flint.arb_mat(hessian).solve(right, algorithm="approx").entries()
            return objects(int(x.mid().floor().unique_fmpz()) for x in found)

    def _factor(self, q: Integers) -> None:
        """Factor the Hessian, scaled to a unit diagonal, or give up doubles if they are unsafe."""
        small = np.maximum((q / self._scale).astype(float), 1e-100)  # 1 / q^2 must not overflow
        factors = np.sqrt(self._weights.astype(float)) / small
        hessian = squared(self._entries.compact(self._components), factors)
        self._size = np.sqrt(hessian.diagonal())
        if not self._size.all():  # With an error rate, all entries of a component can underflow.
            self.fast = False
            return
        try:
            self._root = scipy.linalg.cho_factor(
                hessian / np.outer(self._size, self._size), check_finite=False
            )
            self.fast = bool(self._root[0].diagonal().min() > LEAST_PIVOT)
        except np.linalg.LinAlgError:
            self.fast = False


def _newton(
    entries: Coding, weights: Integers, components: Grades, p: Integers, scale: int
) -> tuple[Integers, bool]:
    """Better masses on independent components, and whether they are optimal. If not, one is 0."""
    total = int(weights.sum())

    # Events that these components cannot tell apart act as one.
    entries, first, group = entries.merged(components)
    merged = components.take(first, axis=1)
    weights = group_sums(group, weights)

    newton = _Newton(entries, merged, weights, scale)
    numerators = weights * scale**2
    target = total * scale
    greatest = entries.greatest(merged)
    last = scale  # This is the size of the last step.
    for _ in range(PATIENCE * scale.bit_length()):
        work.check_time()

        # At the optimum every price is N, so the residual is each price less N.
        mixed = entries.mixed(merged, p)
        residual = entries.own_prices(merged, numerators, mixed) - target
        # If components are nearly dependent, the noise in a residual makes a long step.
        if not newton.fast and max(abs(residual)) < NOISE * total**3:
            return p, True

        # Find Newton's step, and stop if it is only noise.
        q = mixed // greatest
        close = last < min(q) >> CLOSE_BITS
        step = newton.step(q, residual, fresh=not close)
        moved = max(abs(step))
        if moved < NOISE:
            return p, True
        if close and 4 * moved > last:
            newton.fast = False  # steps no longer shrink fourfold, so doubles have stalled
        last = moved

        # Take as much of it as is sure to gain.
        if 4 * moved * len(p) < min(q):  # no q can change by a quarter, so the full step is safe
            p = _advance(p, step, mpq(1))
        else:
            # A step gains if no q falls by more than half, as x - log(1 + x) < x^2 there.
            # ``mixed`` takes no negative masses, so the change in q is found as a difference.
            offset = np.full(len(p), moved, dtype=object)
            change = entries.mixed(merged, step + offset) - entries.mixed(merged, offset)
            falls = (mpq(a, -2 * b) for a, b in zip(mixed, change, strict=True) if a + 2 * b < 0)
            p = _advance(p, step, min(falls, default=mpq(1)))
            # An EM step always gains, and brings a mass of quite the wrong size to the right one.
            # It multiplies each mass by its price over N, which is rounded up here.
            prices = entries.own_prices(merged, numerators, entries.mixed(merged, p))
            p = -(-p * prices // target)
        if not p.all():
            return p, False
    raise InternalError("Newton's method for the masses did not converge")


def _on_support(
    entries: Coding, weights: Integers, components: Grades, p: Integers, scale: int
) -> tuple[Grades, Integers]:
    """The optimum over independent components, less those that lose their mass on the way."""
    optimal = False
    while not optimal:  # every turn but the last drops a component
        p, optimal = _newton(entries, weights, components, p, scale)
        components, p = components[p > 0], p[p > 0]
    return components, p


def working_scale(weights: Integers, digits: int) -> int:
    """The denominator of masses that are to be right to ``digits`` decimals.

    A price magnifies the error of a mass by up to about N^3, and N^3 < 10^(the bits of N). Nearly
    dependent components turn an error in the prices into a larger one in the masses. ``prove``
    accepts a factor of at most about 10^(digits / 6), which is its radius over rho, so a further
    digits / 4 decimals are enough.
    """
    return 10 ** (digits + max(GUARD_DIGITS, digits // 4) + int(weights.sum()).bit_length())


def _searched(source: Components, total: int, u: Integers, scale: int) -> Grades:
    """Some components that are priced well above N, or else all that are priced near or above it.

    Far from the optimum the latter are too many to list, so a few are asked for first.
    """
    # The floor allows for the rounding up of each value.
    one = unit(len(u))
    near = source.improving(_in_units(total, u, scale), one + (one >> FAR_BITS) + len(u))
    if not len(near):
        near = near_tight(source, total, u, scale)
    if not len(near):
        raise InternalError("the search for cells missed those that carry mass")
    return near


def _exchanged(
    entries: Coding, weights: Integers, components: Grades, p: Integers, better: Grades
) -> Grades | None:
    """The components, with some replaced by like ones of ``better``, if the same masses then gain.

    In a long panel each component has many lookalikes, which differ from it only in minute entries.
    To let them in one at a time would take a long exact pivot for each. ``better`` has the highest
    price first.
    """
    # Each component gives way to the first of those that are nearer to it than to any other.
    old, new = np.split(entries.scaled(np.concatenate([components, better])), [len(components)])
    nearest = ((old**2).sum(axis=1) - 2 * new @ old.T).argmin(axis=1)
    places, first = np.unique(nearest, return_index=True)
    exchanged = components.copy()
    exchanged[places] = better[first]

    # The log-likelihood is concave along this move, so it gains if it still rises at the end. The
    # slope there is the sum of the masses times the changes in price. Rounding a price down loses
    # less than 1 for each event.
    scale = int(p.sum())
    both = np.concatenate([better[first], components[places]])
    prices = entries.own_prices(both, weights * scale**2, entries.mixed(exchanged, p))
    after, before = np.split(prices, 2)
    return exchanged if p[places] @ (after - before - len(weights)) > 0 else None


def refine(
    weights: Integers, source: Components, components: Grades, p: Rationals | Doubles, digits: int
) -> tuple[Grades, Integers]:
    """Independent components, and their masses over ``working_scale``, that none can improve."""
    entries = source.entries
    total = int(weights.sum())
    scale = working_scale(weights, digits)
    least_excess = mpq(scale, 10 ** (digits + PRICE_DIGITS))

    # These components were met, and may be wanted again. Pricing them is cheaper than a search.
    spare = components[:0]
    if entries is not BOOLEAN and len(components) > len(weights):
        spare = components
        components, p = _thinned(entries, components, p.astype(float))
    p = objects(max(int(mpq(x) * scale), 1) for x in p)
    for _ in range(PATIENCE * (len(weights) + 1)):
        work.report("refining the masses", 0)

        # Maximise over the present components.
        components, p = _independent(entries, components, p)
        components, p = _on_support(entries, weights, components, p, scale)

        # Look for a component that is priced above N, and stop if there is none.
        u = entries.terms(weights * scale**2, entries.mixed(components, p))
        near = spare
        excess = entries.prices(near, u) - total * scale if len(near) else objects([])
        if not len(near) or max(excess) < least_excess:
            near = _searched(source, total, u, scale)
            excess = entries.prices(near, u) - total * scale
            if max(excess) < least_excess:
                return components, p
            spare = joined(spare, near[excess >= least_excess])

        # Try to bring several in at once.
        if entries is not BOOLEAN:
            better = np.flatnonzero(excess >= least_excess)
            better = better[np.argsort(-excess[better], kind="stable")]
            exchanged = _exchanged(entries, weights, components, p, near[better])
            if exchanged is not None:
                components = exchanged
                continue

        # The one with the highest price enters, as a rule with no mass. But a vast price means that
        # some q is far too small, and a Newton step at most doubles a q. It then starts at 1 / N^2.
        components = np.concatenate([components, near[[excess.argmax()]]])
        mass = scale // total**2 if max(excess) > 10 * total**3 * scale else 0
        p = objects([*p, mass])
    raise InternalError("the support did not settle")
