"""Finding the highly priced cells of any events, for checks that make up their own."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from .arithmetic import Meter
from .bitsets import flags, packed
from .cells import cells_of
from .events import Event


def cells_reaching(
    events: Sequence[Event], values: Sequence[int], floor: int, meter: Meter
) -> list[int]:
    """The cells in which the values of the satisfied events sum to at least ``floor``.

    A cell is given as the integer whose bit i says whether it satisfies event i. One whose events
    are all satisfied by another that is given may be left out. The events may be in any order and
    may repeat, and their weights are ignored. No value is negative.
    """
    meter.add(5000 * len(events))

    # Merge the events that have equal (z, v, y), and put them in ascending order.
    order = sorted(range(len(events)), key=lambda i: events[i][:3])
    groups = [list(group) for _, group in groupby(order, lambda i: events[i][:3])]
    group_of = np.empty(len(events), dtype=np.intp)
    group_of[order] = [k for k, group in enumerate(groups) for _ in group]
    cells = cells_of([events[group[0]] for group in groups])
    merged = [sum(values[i] for i in group) for group in groups]

    # Search among the merged events, and name each cell by the original ones.
    found = []
    for cell, _ in cells.reaching(merged, floor, meter):
        held = np.frombuffer(flags(cells.component(cell), len(groups)), dtype=bool)
        found.append(packed(held[group_of]))
    return found
