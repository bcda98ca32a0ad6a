"""A count of the work of searches, so that one that is going badly can be given up.

The unit is a *test* of one valley on one part of a box, which takes about five nanoseconds. The
work is counted and not timed, so the same input always takes the same route. No cell depends on it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from ... import work
from ..flats import Flat

#: The tests that a task makes before it hands back its waiting regions: about a third of a second.
TASK = 2**26
#: The tasks of a round. The number is fixed so that the work is the same for any workers.
TASKS = 16
#: A search makes this many tests by itself before it calls on workers, which are slow to start.
ALONE = 2**27
#: The bookkeeping of one box, and the settling of one tie or the confirming of one cell.
TESTS_A_BOX = 100
TESTS_A_TIE = 50_000
#: What a fit by the sweep spends on each line of each plane that it visits, and on each cell.
_TESTS_A_LINE = 8_000
_TESTS_A_CELL = 20


class OverBudget(Exception):
    """A search has used up its budget, and has no result."""


@dataclass
class Effort:
    """The tests that have been made, and the most that may be."""

    tests: int = 0
    budget: float = math.inf

    def spend(self, tests: int) -> None:
        self.tests += tests
        if self.tests > self.budget:
            raise OverBudget


def of_sweeping(space: Flat) -> int:
    """Roughly the work of a fit by the sweep. The arrangement is essential, and not on a line."""
    lines = space.flat_bounds[-3] * len(space.rows)
    return _TESTS_A_LINE * lines + _TESTS_A_CELL * sum(space.flat_bounds)


def require_room(cells: int, n: int) -> None:
    """Refuse to list more cells of ``n`` hyperplanes than the memory holds."""
    work.require_memory(
        cells * (3 * n + 500),
        "listing the cells that tie",
        "use fewer rows or less extreme weights",
    )
