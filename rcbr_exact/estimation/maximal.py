"""The components that no other contains, which are the columns of the reduced matrix.

Any other component lacks a positive term of the price of one that contains it. So its price is not
the greatest, and it has no mass in any maximiser.
"""

from __future__ import annotations

import numpy as np

from .. import work
from ..errors import InternalError
from ..exact.arrays import Flags, Indices
from ..geometry.search.maximal import maximal_cells
from ..geometry.search.sweep import distinct
from ..geometry.sizes import check_size
from .events import Events


def maximal_components(events: Events) -> Flags:
    """The Boolean component of each maximal cell, found by the sweep, in canonical order."""
    return reduced(events, maximal_signs(events))


def maximal_signs(events: Events) -> Flags:
    """The signs of the cells for which no other lies in more half-spaces, walls included."""
    check_size(events.space)
    found = maximal_cells(events.space, events.marked)
    if not found.count:
        raise InternalError("the sweep found no maximal cell")

    # Each cell needs a sign for every half-space, and then a flag for every answer.
    n_answers = len(events.observations.asks)
    observations = "distinct rows" if n_answers == len(events) else "people"
    work.require_memory(
        10 * found.count * max(len(events.y), n_answers),
        f"a matrix of {len(events):,} {observations} and {found.count:,} maximal cells",
        "solver='auto' (--solver auto) fits without it",
    )
    return found.signs()


def within_walls(events: Events, positive: Flags) -> Flags:
    """The signs of those cells that lie inside the walls, in canonical order."""
    inside = positive[events.inside_walls(positive)]
    return inside[distinct(np.packbits(inside, axis=1))]


def reduced(events: Events, positive: Flags) -> Flags:
    """The maximal components in canonical order, from the cells that are maximal in half-spaces.

    A cell that lies in more half-spaces satisfies every observation that another does, and stays
    inside the walls. So those cells have every maximal component.
    """
    if events.is_single:
        return events.component(positive[distinct(np.packbits(positive, axis=1))])
    found = events.component(positive[events.inside_walls(positive)])
    return found[uncontained(found)]


def uncontained(sets: Flags) -> Indices:
    """One of each distinct row of flags that no other row contains, in canonical order."""
    packed = np.packbits(sets, axis=1)
    order = distinct(packed)
    packed = packed[order]

    # The order is lexicographic, so any other row that contains one comes after it. Hence a row is
    # kept if it has, against each later one, some flag that the later lacks.
    keep = np.ones(len(order), dtype=bool)
    for k, own in enumerate(packed):
        work.check_time()
        keep[k] = (own & ~packed[k + 1 :]).any(axis=1).all()
    return order[keep]
