"""What can be proven of a distribution when there is no time to find the best one."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from gmpy2 import mpq

from ..errors import InternalError
from ..exact.arrays import Doubles, Flags, Integers
from ..exact.rational import objects
from ..geometry.polyhedra import Polyhedron, intersection, oriented, walls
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
#: The greatest term that is told apart from larger ones, over N.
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

    With no ``source``, the only bound is that no cell gets more than every answer right.
    """
    (cells, p), entries = _merged(cells, p), events.entries
    components = np.array([cell._component for cell in cells])
    if not events.is_graded and components.all(axis=1).any():
        return _perfect(events, listing)
    scale, total = 10**DIGITS, int(events.weights.sum())
    units = objects(max(1, int(mass * scale)) for mass in p)  # so that no event loses its mass
    units[units.argmax()] += scale - units.sum()
    q = entries.mixed(components, units)
    ceiling = _ceiling(events, source, events.weights * scale, q, seconds)
    gap = mpq(-((total - ceiling) * 10**GAP_DIGITS // 1), 10**GAP_DIGITS)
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
    cell, zero = cell_of(events, np.ones(len(events), dtype=bool), 1), mpq(0)
    return Optimum.of(
        events, [cell], zero, (zero, zero), settled=True, dimension=0, listing=listing
    )


def _ceiling(
    events: Events, source: Components | None, weights: Integers, q: Integers, seconds: float
) -> mpq:
    """A number that no price passes, where ``weights`` are in the units of ``q``."""
    entries, total = events.entries, int(events.weights.sum())
    # With an error rate, a term can be vast at a grade that no cell has. So terms are cut at a
    # cap, which changes no price that is below the cap.
    tops, cap = entries.tops(entries.terms(weights, q)) + 1, total * CAP
    # Each value is at least ``factor`` times its term or the cap. One of each sums below 2^61.
    factor = mpq(2**60, int(np.minimum(tops, cap).sum()))
    values = entries.terms(weights * int(factor.numerator), q * int(factor.denominator)) + 1
    ceiling, most = int(entries.tops(values).sum()), int(cap * factor) + 1
    if source is not None:
        found = source.ceiling(
            np.minimum(values, most).astype(np.int64), int(total * factor), seconds
        )
        if found < most or max(values) <= most:
            ceiling = found
    return ceiling / factor


def realised(events: Events, positive: Flags) -> Cell:
    """A cell in all the half-spaces that a cell of ``events.space`` is in.

    If that space was perturbed, it has slivers that stand for no point.
    """
    if not events.is_thin:
        return cell_with(events, positive)
    return cell_at(events, intersection(events.sides, events.asked * events.held(positive)).point)


def holding(events: Events, component: Flags) -> Cell:
    """A cell that satisfies all that a component does, and whose point satisfies no more."""
    is_strip = events.on_line and events.observations.is_additive and not events.is_thin
    if events.is_single or is_strip:  # Such a cell has a side of every hyperplane.
        return cell_of(events, component)
    sides, bounding = events.sides, list[int]()
    while True:
        # The component only grows, so each hyperplane that bounded it keeps its sign.
        signs = events.bounding(component)
        bounding = walls(sides, signs, free=True, known=bounding)
        centre = Polyhedron.of(events.dim, oriented(sides.rows, signs, bounding)).point
        point = off_hyperplanes(events, centre)
        if ((found := events.component_in(events.held_at(point))) == component).all():
            return cell_at(events, point)
        component = found


def own_cover(events: Events) -> list[Cell]:
    """Cells that leave nobody out, each grown from one person's own point. It needs no search."""
    cells, empty = [], np.ones(len(events), dtype=bool)
    while empty.any():
        if (point := own_point(events, int(empty.argmax()), events.walls)) is None:
            raise InternalError("it found no cell that satisfies one of the people")
        cells.append(holding(events, events.component_in(events.held_at(point))))
        empty &= ~cells[-1]._component
    return cells


def _merged(cells: list[Cell], p: Doubles) -> tuple[list[Cell], Doubles]:
    """Each distinct cell once, with all its mass."""
    first = {cell._name: cell for cell in cells}
    places = {name: k for k, name in enumerate(first)}
    return list(first.values()), np.bincount([places[cell._name] for cell in cells], p)
