"""What can be proven of a distribution when there is no time to find the best one."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from gmpy2 import mpq

from ..exact.arrays import Doubles, Flags
from ..exact.rational import objects
from ..geometry.polyhedra import intersection
from ..mixture.arithmetic import enclose, sums
from ..mixture.components import Components
from ..mixture.maximise import digits_for
from .cells import Cell, cell_at, cell_of
from .events import Events
from .optimum import Optimum

if TYPE_CHECKING:
    from .second_route import Listing

#: The decimals of the masses and of the gap.
DIGITS = 15
GAP_DIGITS = 6


def stopped(
    events: Events,
    source: Components | None,
    components: Flags,
    p: Doubles,
    seconds: float,
    listing: Listing | None = None,
) -> Optimum:
    """Round the masses ``p``, and spend about ``seconds`` on proving a gap for them.

    With no ``source``, the only bound is that no cell satisfies more than all the events.
    """
    cells = [_realised(events, component) for component in components]
    if not events.is_single:
        cells, p = _merged(cells, p)
        components = np.array([cell._component for cell in cells])
    scale, total = 10**DIGITS, int(events.weights.sum())
    units = objects(max(1, int(mass * scale)) for mass in p)  # so that no event loses its mass
    units[units.argmax()] += scale - units.sum()
    q = sums(components.T, units)
    # Each value is at least ``factor`` times n_i / q_i, and their sum stays below 2^61.
    factor = mpq(2**60, int((events.weights * scale // q + 1).sum()))
    values = events.weights * (scale * int(factor.numerator)) // (q * int(factor.denominator)) + 1
    ceiling = int(values.sum())
    if source is not None:
        ceiling = source.ceiling(values.astype(np.int64), int(total * factor), seconds)
    gap = mpq(-((total - ceiling / factor) * 10**GAP_DIGITS // 1), 10**GAP_DIGITS)
    factors = zip(events.weights, q * mpq(1, scale), strict=True)
    enclosure = enclose(factors, gap, digits_for(total, mpq(1)))
    for cell, mass in zip(cells, units, strict=True):
        cell.mass = Fraction(mass, scale)
    return Optimum.of(
        events, cells, gap, enclosure, settled=False, dimension=None, stopped=True, listing=listing
    )


def _realised(events: Events, component: Flags) -> Cell:
    """A cell that satisfies all that a component does, and whose point satisfies no more."""
    while not events.is_single:
        point = intersection(events.sides, events.bounding(component)).point
        if ((found := events.component_in(events.held_at(point))) == component).all():
            return cell_at(events, point)
        component = found
    return cell_of(events, component)


def _merged(cells: list[Cell], p: Doubles) -> tuple[list[Cell], Doubles]:
    """Each distinct cell once, with all its mass."""
    first = {cell._name: cell for cell in cells}
    places = {name: k for k, name in enumerate(first)}
    return list(first.values()), np.bincount([places[cell._name] for cell in cells], p)
