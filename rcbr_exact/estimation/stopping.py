"""What can be proven of a distribution when there is no time to find the best one.

For any masses, the greatest price less the total weight N bounds how far their log-likelihood is
from the maximum. So a *ceiling*, which is a number that no price passes, gives a proven gap.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from gmpy2 import mpq

from ..errors import InternalError
from ..exact.arrays import Doubles, Flags, Integers
from ..exact.rational import objects
from ..geometry.polyhedra import Polyhedron, bounding_hyperplanes, intersection, oriented
from ..mixture.arithmetic import enclose
from ..mixture.components import Components
from ..mixture.maximise import digits_for
from .cells import Cell, cell_at, cell_of, cell_with
from .events import Events
from .feasibility import own_point
from .inside import off_hyperplanes
from .optimum import Optimum

if TYPE_CHECKING:
    from .second_route import EnumeratedCells

#: The decimals of the masses and of the gap.
DIGITS = 15
GAP_DIGITS = 6
#: A term of a price is cut off at this multiple of the total weight N.
CAP = 2**24


def stopped(
    events: Events,
    source: Components | None,
    cells: list[Cell],
    p: Doubles,
    seconds: float,
    listing: EnumeratedCells | None = None,
) -> Optimum:
    """Round the masses ``p``, and spend about ``seconds`` on proving a gap for them.

    ``source`` searches all cells by price. If the route was stopped before it had one, the ceiling
    is the price that a cell would have if it got every answer right. ``listing`` is the second
    route's list of cells, which is only passed on to the result.
    """
    entries = events.entries
    cells, p = _merged(cells, p)
    components = np.array([cell._component for cell in cells])
    if not events.is_graded and components.all(axis=1).any():
        return _perfect(events, listing)

    # Round the masses to whole units that sum to ``scale``. Each cell keeps at least one unit, so
    # that no event loses its probability.
    scale = 10**DIGITS
    units = objects(max(1, int(mass * scale)) for mass in p)
    units[units.argmax()] += scale - units.sum()
    q = entries.mixed(components, units)

    # The gap is a ceiling on the prices less N, rounded up to a few decimals.
    total = int(events.weights.sum())
    ceiling = _ceiling(events, source, events.weights * scale, q, seconds)
    gap = mpq(math.ceil((ceiling - total) * 10**GAP_DIGITS), 10**GAP_DIGITS)

    # Enclose the log-likelihood of the rounded masses, and the greatest one above it.
    factors = zip(events.weights, entries.probabilities(q, scale), strict=True)
    enclosure = enclose(factors, gap, digits_for(total, mpq(1)))
    for cell, mass in zip(cells, units, strict=True):
        cell.mass = Fraction(mass, scale)
    return Optimum.of(
        events, cells, gap, enclosure, settled=False, dimension=None, stopped=True, listing=listing
    )


def _perfect(events: Events, listing: EnumeratedCells | None) -> Optimum:
    """The optimum if some cell satisfies everybody. It needs no search, so it is not stopped.

    All the mass there gives the log-likelihood 0, which nothing passes, and mass anywhere else
    gives less.
    """
    cell = cell_of(events, np.ones(len(events), dtype=bool), 1)
    zero = mpq(0)
    return Optimum.of(
        events, [cell], zero, (zero, zero), settled=True, dimension=0, listing=listing
    )


def _ceiling(
    events: Events, source: Components | None, weights: Integers, q: Integers, seconds: float
) -> mpq:
    """A number that no price passes.

    ``q`` comes from masses that were scaled to integers, and ``weights`` are scaled by the same
    number. It cancels in each term w_i A_ij / q_i, so the result is an ordinary price.
    """
    entries = events.entries
    total = int(events.weights.sum())

    # With an error rate, a person has a term for each number of wrong answers, and it can be vast
    # for a number that no cell attains. That would leave no bits for the other terms, so terms are
    # cut at a cap.
    cap = total * CAP
    greatest_terms = entries.tops(entries.terms(weights, q)) + 1

    # Scale the terms to machine integers, rounding up. Each value is at least ``factor`` times its
    # term or the cap, and one value for each observation sums to less than 2^61.
    factor = mpq(2**60, int(np.minimum(greatest_terms, cap).sum()))
    values = entries.terms(weights * int(factor.numerator), q * int(factor.denominator)) + 1
    scaled_cap = int(cap * factor) + 1

    # No cell does better than the greatest term of every observation. A search may prove less, but
    # it sees only the capped terms. A cell with a term that was cut is still priced at the cap or
    # more. So a ceiling below the cap shows that there is no such cell, and holds for true prices.
    ceiling = int(entries.tops(values).sum())
    if source is not None:
        capped = np.minimum(values, scaled_cap).astype(np.int64)
        found = source.ceiling(capped, int(total * factor), seconds)
        if found < scaled_cap or max(values) <= scaled_cap:
            ceiling = found
    return ceiling / factor


def realised(events: Events, positive: Flags) -> Cell:
    """A true cell that lies in all the half-spaces that hold a cell of ``events.space``.

    If ``events.is_thin``, that space has its hyperplanes moved a little, and no true point need
    have all the signs of one of its cells. The half-spaces that hold the cell do share a point,
    though, so the cell of such a point is taken.
    """
    if events.observations.cases:
        return _with_all_its_right_cases(events, cell_with(events, positive))
    if not events.is_thin:
        return cell_with(events, positive)
    return cell_at(events, intersection(events.sides, events.asked * events.held(positive)).point)


def _with_all_its_right_cases(events: Events, cell: Cell) -> Cell:
    """A cell that gets right all the cases that another does, and whose point gets no more."""
    while True:
        found = cell_at(events, off_hyperplanes(events, cell._polyhedron.point))
        if found._name == cell._name:
            return cell
        cell = found


def holding(events: Events, component: Flags) -> Cell:
    """A cell that satisfies all that a component does, and whose point satisfies no more.

    The components of a stopped fit need not be maximal. Its likelihood is computed from the cells'
    components, so each must be the component of the point that is reported for it.
    """
    is_strip = events.on_line and events.observations.is_additive and not events.is_thin
    if events.is_single or is_strip:  # Such a cell has a side of every hyperplane.
        return cell_of(events, component)

    # Take a point of the set with this component. If it satisfies more, start again from that.
    sides = events.sides
    facets: list[int] = []
    while True:
        # The component only grows, so each hyperplane that bounded it keeps its sign.
        signs = events.bounding(component)
        facets = bounding_hyperplanes(sides, signs, free=True, known=facets)
        centre = Polyhedron.of(events.dim, oriented(sides.rows, signs, facets)).point
        point = off_hyperplanes(events, centre)
        found = events.component_in(events.held_at(point))
        if (found == component).all():
            return cell_at(events, point)
        component = found


def own_cover(events: Events) -> list[Cell]:
    """Cells that leave nobody out, each grown from one person's own point. It needs no search."""
    cells = []
    left_out = np.ones(len(events), dtype=bool)
    while left_out.any():
        point = own_point(events, int(left_out.argmax()), events.walls)
        if point is None:
            raise InternalError("it found no cell that satisfies one of the people")
        cells.append(holding(events, events.component_in(events.held_at(point))))
        left_out &= ~cells[-1]._component
    return cells


def _merged(cells: list[Cell], p: Doubles) -> tuple[list[Cell], Doubles]:
    """Each distinct cell once, with all its mass."""
    first = {cell._name: cell for cell in cells}
    places = {name: k for k, name in enumerate(first)}
    return list(first.values()), np.bincount([places[cell._name] for cell in cells], p)
