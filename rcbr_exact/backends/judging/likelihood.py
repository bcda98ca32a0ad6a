"""Judging a distribution by its likelihood, and a stated log-likelihood by the maximum."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from ...errors import InternalError
from ...estimation.events import Events
from ...exact.arrays import Flags, Integers, Rationals, Signs
from ...exact.rational import fraction, integers, objects
from ...mixture.arithmetic import log_sum, sums
from ...mixture.entries import Grades
from . import sign_vectors
from .answers import Atom, Place
from .cells import Rounding, judge_side, report_phantom
from .context import Context, quoted
from .verdict import Cause, shown

Shortfall = tuple[Fraction, Fraction] | tuple[float, float]

#: The decimals to which logarithms are enclosed.
DIGITS = 40
#: The bits after the binary point to which prices are summed.
PRICE_BITS = 128


def row_sums(matrix: Flags, values: Integers) -> Integers:
    """``matrix @ values`` exactly, a block of rows at a time to save memory."""
    step = max(1, sign_vectors.BLOCK // len(values))
    return np.concatenate([sums(matrix[k : k + step], values) for k in range(0, len(matrix), step)])


@dataclass(frozen=True, eq=False)
class Distribution:
    """Masses on cells.

    Attributes:
        events: The sample's events.
        components: Whether each mass satisfies each event, with shape (masses, events). Under an
            error rate, it is how many of the event's answers are wrong there.
        masses: Positive integers in proportion to the masses.
        entries: The position of each mass in the answer's support.
    """

    events: Events
    components: Grades
    masses: Integers
    entries: list[int]

    @cached_property
    def fitted(self) -> Integers:
        """Each event's probability, times a positive integer of its own."""
        if self.events.is_graded:
            return self.events.entries.mixed(self.components, self.masses)
        return row_sums(self.components.T, self.masses)

    @cached_property
    def probabilities(self) -> Rationals:
        return self.events.entries.probabilities(self.fitted, self.masses.sum())

    @cached_property
    def log_likelihood(self) -> tuple[mpq, mpq] | None:
        """A lower and an upper bound, or None if an event has probability 0."""
        if not self.fitted.all():
            return None
        factors = list(zip(self.events.weights, self.probabilities, strict=True))
        low = log_sum(factors, DIGITS, False) * self.events.unit
        high = log_sum(factors, DIGITS, True) * self.events.unit
        return low, high


def locate(context: Context, named: dict[str, Place], rounding: Rounding) -> list[Signs | None]:
    """The signs, on the events, of the cell at each place, or None for signs that are no cell.

    A point on a hyperplane satisfies y = 1 and fails y = 0. So it satisfies the same rows as the
    cell that a small step along +eta_1 enters, and that cell stands for it. Where a point and
    its signs disagree, that is reported once, and the signs are used if rounding explains it.
    """
    points = [point for point, _ in named.values() if point is not None]
    located = iter(sign_vectors.signs_at(context.events.sides, points))
    cells: list[Signs | None] = []
    for where, (point, claimed) in named.items():
        cell = None
        if point is not None:
            cell = np.where(next(located) < 0, -1, 1).astype(np.int8)
            if claimed is not None:
                found = cell[context.event_of]
                judge_side(context, f"{where}.point", point, found, claimed, rounding)
                disagree = (found != claimed).any()
                if disagree and rounding.explains(context.sides, claimed, point, found):
                    cell = context.on_events(claimed)
        elif claimed is not None:
            if sign_vectors.is_cell(context.sides, claimed):
                cell = context.on_events(claimed)
            else:
                report_phantom(context, f"{where}.signs", claimed)
        cells.append(cell)
    return cells


def judge_masses(context: Context, atoms: list[Atom]) -> list[int]:
    """Require masses that are non-negative and sum to 1, and give integers in their proportions."""
    for k, atom in enumerate(atoms):
        if atom.mass < -context.probability_tolerance:
            context.find("masses", f"support[{k}] has the negative mass {shown(atom.mass)}")
    numerators, scale = integers(atom.mass for atom in atoms)
    total = mpq(sum(numerators), scale)
    if abs(total - 1) > context.probability_tolerance or total <= 0:
        context.find("masses", f"the masses sum to {shown(total, 15)}, not to 1")
    return list(numerators)


def judge_support(
    context: Context, atoms: list[Atom]
) -> tuple[Distribution, Shortfall] | tuple[None, None]:
    """Judge the masses and their likelihood, and return both if they make a distribution."""
    # Find the cell of each mass.
    rounding = Rounding([atom.place.point for atom in atoms if atom.place.point])
    places = {f"support[{k}]": atom.place for k, atom in enumerate(atoms)}
    cells = locate(context, places, rounding)

    numerators = judge_masses(context, atoms)

    # The positive masses, scaled to sum to 1 exactly, make the distribution that is judged.
    kept = [k for k, numerator in enumerate(numerators) if numerator > 0]
    if not kept or any(cell is None for cell in cells):
        return None, None
    components = (np.array([cells[k] for k in kept]) > 0) == context.events.y
    submitted = Distribution(context.events, components, objects(numerators[k] for k in kept), kept)

    # Compare its likelihood with the maximum, and explain any shortfall.
    shortfall = shortfall_of(context, submitted)
    if shortfall is None or shortfall[0] > context.tolerance:
        explanation = _blame_rounding(context, submitted, atoms, rounding)
        message, cause = explanation or _needy_cell(context, submitted)
        context.find("shortfall", message, cause)
    return submitted, as_reported(shortfall)


def as_reported(shortfall: tuple[mpq, mpq] | None) -> Shortfall:
    """A result of ``shortfall_of``, as a verdict holds it."""
    if shortfall is None:
        return math.inf, math.inf
    return fraction(shortfall[0]), fraction(shortfall[1])


def shortfall_of(context: Context, submitted: Distribution) -> tuple[mpq, mpq] | None:
    """Bounds on the maximum less the distribution's log-likelihood, or None if it is infinite."""
    if submitted.log_likelihood is None:
        return None
    low, high = submitted.log_likelihood
    least, most = context.maximum
    if low > most:
        raise InternalError(
            f"the submitted distribution has the log-likelihood {shown(low)}, which beats our "
            f"own maximum {shown(most)}"
        )
    return max(least - high, mpq(0)), most - low


def _loss(context: Context, submitted: Distribution) -> str:
    """The clause of a message that says how a distribution falls short."""
    if submitted.log_likelihood is None:
        rows = context.named_rows((submitted.fitted == 0)[context.event_of])
        return f"the distribution gives probability 0 to {rows}"
    _, high = submitted.log_likelihood
    maximum, _ = context.maximum
    return (
        f"the distribution's log-likelihood is {shown(high)}, which is "
        f"{shown(maximum - high, 6)} below the maximum {shown(maximum)}{_where(context)}"
    )


def _where(context: Context) -> str:
    """A maximum is over the distributions alone, which matters if there are fixed coefficients."""
    return " at that theta" if context.fit.theta else ""


def _needy_cell(context: Context, submitted: Distribution) -> tuple[str, Cause]:
    """Describe a shortfall by the cell of our support that has the highest price.

    By Jensen's inequality, the mean of those cells' prices under our masses passes the total
    weight by at least the shortfall. So moving mass to this cell raises the likelihood.
    """
    events = context.events
    total = submitted.masses.sum()
    ours = context.optimum.components[: len(context.fit.support)]

    # If some events have probability 0, name the cell that satisfies the most weight of those.
    if submitted.log_likelihood is None:
        impossible = submitted.fitted == 0
        best = ours[np.argmax(row_sums(ours & impossible, events.weights))]
        cell, cause = context.named_cell(context.signs_of(best))
        return (
            f"{_loss(context, submitted)}, so it falls infinitely short. Mass should move to "
            f"{cell}, whose price is infinite",
            replace(cause, rows=context.positions(impossible[context.event_of]), price="inf"),
        )

    # A cell's price is the sum of weight / probability over the events that it satisfies. The
    # terms are scaled by 2^PRICE_BITS and rounded down, so that they can be summed as integers.
    prices = row_sums(ours, (events.weights * total << PRICE_BITS) // submitted.fitted)
    best = ours[np.argmax(prices)]
    price = prices.max() * events.unit / 2**PRICE_BITS
    cell, cause = context.named_cell(context.signs_of(best))
    message = advice_to_move(context, submitted, best, cell, price)
    return message, replace(cause, price=shown(price, 17))


def advice_to_move(
    context: Context, submitted: Distribution, component: Grades, cell: str, price: mpq
) -> str:
    """The message on a finite shortfall, given the cell that should gain mass and its price."""
    events, masses = context.events, submitted.masses
    mass = mpq(masses[(submitted.components == component).all(axis=1)].sum(), masses.sum())
    return (
        f"{_loss(context, submitted)}. Mass should move to {cell}, which has {shown(mass, 6)}: "
        f"its price is {shown(price)}, and at a maximum no price passes the total weight "
        f"{shown(events.weights.sum() * events.unit)}"
    )


def _blame_rounding(
    context: Context, submitted: Distribution, atoms: list[Atom], rounding: Rounding
) -> tuple[str, Cause] | None:
    """Describe a shortfall by rounding, if the distribution passes once that is undone.

    A point moves to one of our cells that rounding could have taken it from, an empty one first.
    Only the heavier masses are tried, since a solver may leave a little on thousands of cells.
    """
    sides = context.events.sides
    components = submitted.components.copy()
    ours = [context.signs_of(component) for component in context.optimum.components]
    known = {signs.tobytes() for signs in ours}
    # How many of the submitted masses each cell holds.
    held = Counter(context.signs_of(component).tobytes() for component in components)

    # Undo the rounding. A point that is alone in one of our cells stays where it is.
    first_move = None
    heaviest = np.argsort(-submitted.masses, kind="stable")[: 2 * len(ours)]
    for j in heaviest.tolist():
        point = atoms[submitted.entries[j]].place.point
        found = context.signs_of(components[j])
        name = found.tobytes()
        if point is None or (name in known and held[name] == 1):
            continue
        for signs in sorted(ours, key=lambda signs: held[signs.tobytes()]):
            if signs.tobytes() != name and rounding.explains(sides, signs, point, found):
                components[j] = (signs > 0) == context.events.y
                held[name] -= 1
                held[signs.tobytes()] += 1
                if first_move is None:
                    first_move = (f"support[{submitted.entries[j]}].point", signs, point)
                break

    # Rounding is to blame only if the distribution now passes.
    if first_move is None:
        return None
    shortfall = shortfall_of(context, replace(submitted, components=components))
    if shortfall is None or shortfall[0] > context.tolerance:
        return None

    # Name the heaviest point that was moved.
    where, signs, point = first_move
    cell, cause = context.named_cell(signs, point)
    own = sign_vectors.signs_at(sides, [point])[0]
    message = (
        f"{_loss(context, submitted)}. But the masses are right, and {where} = {quoted(point)} "
        f"misses {cell} {rounding.remark(sides, signs, point)}"
    )
    upon = ((own == 0) & (signs < 0))[context.event_of]
    if upon.any():
        message += (
            f". It lies on the hyperplane of {context.named_rows(upon)}, which counts as the side "
            "of y = 1"
        )
    rows = context.positions((own != signs)[context.event_of])
    return message, replace(cause, rows=rows, by_rounding=True)


def judge_log_likelihood(context: Context, claimed: mpq) -> None:
    """Require a number to be near the maximum. A bare claim proves nothing, however high it is."""
    low, high = context.maximum
    error = max(low - claimed, claimed - high)
    # No distribution has a positive log-likelihood, so heavy weights do not excuse one.
    if error > context.tolerance or claimed > context.unscaled_tolerance:
        context.find(
            "log-likelihood",
            f"{shown(claimed)} is {shown(error, 6)} {'below' if claimed < low else 'above'} "
            f"the maximum {shown((low + high) / 2)}{_where(context)}",
        )
