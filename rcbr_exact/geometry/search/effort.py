"""A count of the work of searches, so that one that is going badly can be given up.

The unit is a *test* of one valley on one part of a box, which takes about five nanoseconds. The
work is counted and not timed, so the same input always takes the same route. No cell depends on it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ... import work
from ..flats import Flat

#: The most tests that a task makes before it hands back its waiting regions: under a second.
TASK = 2**28
#: The most tasks of a round. The number is fixed so that the work is the same for any workers.
TASKS = 16
#: This many tests are made in all before any worker is called on, since they are slow to start.
ALONE = 2**27
#: Work of this many tests repays the sending of a few tasks to workers that have started.
WORTH_SHARING = 2**25
#: The bookkeeping of one box, and the settling of one tie or the confirming of one cell.
TESTS_A_BOX = 100
TESTS_A_TIE = 50_000
#: What a fit by the sweep spends on each line of each plane that it visits, and on each cell.
_TESTS_A_LINE = 8_000
_TESTS_A_CELL = 20
#: On single choices, a search by cuts has about this power of the number of cells as its regions.
_REGIONS_POWER = 0.65
_TESTS_A_REGION = 6_000
#: Cuts are this many times dearer if their rays do not fit in machine integers.
LONG = 6


class OverBudget(Exception):
    """A search has used up its budget, and has no result."""


@dataclass
class Effort:
    """The tests that have been made, and the most that may be."""

    tests: int = 0
    budget: float = math.inf
    #: The work of climbs, which is not charged to the budget.
    climbed: int = 0

    def spend(self, tests: int) -> None:
        self.tests += tests
        if self.tests > self.budget:
            raise OverBudget

    @contextmanager
    def trying(self, tests: float) -> Iterator[None]:
        """Leave a block quietly once it has made more than this many tests."""
        outer = self.budget
        self.budget = min(outer, self.tests + tests)
        try:
            yield
        except OverBudget:
            # If the enclosing budget is spent too, its owner must hear of it.
            if self.tests > outer:
                raise
        finally:
            self.budget = outer

    @property
    def has_workers(self) -> bool:
        """Whether there has been enough work to start workers for."""
        return self.tests + self.climbed >= ALONE

    def rounds(self) -> Iterator[list[int]]:
        """For each round of a search, the tests that each of its tasks may make.

        Rounds grow, so that a short search pays for few tasks, and a long one for few rounds.
        Within a round the tasks shrink, so that no worker waits long for the last to end.
        """
        # Until there are workers, the one task is kept short, so that they are called on in time.
        n_tasks = 1
        longest = WORTH_SHARING if self.has_workers else TASK // 4
        while True:
            affordable = 1 + (self.budget - self.tests) / n_tasks
            tapered = (longest * min(1, 2 * left / n_tasks) for left in range(n_tasks, 0, -1))
            yield [int(min(tests, affordable)) for tests in tapered]
            if self.has_workers:
                n_tasks = min(max(4, 2 * n_tasks), TASKS)
                longest = min(2 * longest, TASK)


def of_sweeping(space: Flat) -> int:
    """Roughly the work of a fit by the sweep. The arrangement is essential, and not on a line."""
    # The flats of codimension d - 2 are the planes.
    lines = space.flat_bounds[-3] * len(space.rows)
    return _TESTS_A_LINE * lines + _TESTS_A_CELL * sum(space.flat_bounds)


def of_cutting(space: Flat) -> int:
    """Roughly the work of one complete search by cuts."""
    # A cone has about three times as many rays for each dimension beyond five.
    region = _TESTS_A_REGION * 3 ** max(space.dim - 5, 0)

    # A ray's entries are minors of the rows, about as large as the product of the columns' sizes.
    minor = math.prod(max(map(abs, column)) or 1 for column in zip(*space.rows, strict=True))
    if minor > 2**40:
        region *= LONG
    return int(region * sum(space.flat_bounds) ** _REGIONS_POWER)


def require_room(cells: int, n: int) -> None:
    """Refuse to list more cells of ``n`` hyperplanes than the memory holds."""
    work.require_memory(
        cells * (3 * n + 500),
        "listing the cells that tie",
        "use fewer rows or less extreme weights",
    )
