"""The cells of intervals on a line, as with a random intercept alone and no error rate."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from gmpy2 import mpq

from .answers import Answers
from .arithmetic import Meter, afford, cost, length
from .cells import packed


class Intervals:
    """Answers the questions of ``Cells``, in linear space.

    Threshold k has the *place* 2k + 1, and the gap below it has 2k. An observation holds on a range
    of places. A cell is a run of places in which no range begins or ends, and is named by its rank.
    """

    misplaced = "it lies outside the limits"

    def __init__(self, answers: Answers) -> None:
        self._levels, self._walls = answers.levels, answers.walls
        self.n_hyperplanes = int(answers.is_new.sum())
        floor = max((self._place(-c) for a, c in self._walls if a > 0), default=0)
        past = 2 * len(self._levels) + 1
        past = min((self._place(c) + 1 for a, c in self._walls if a < 0), default=past)
        y, closed, on = answers.y, answers.closed, 2 * answers.level + 1
        begins = np.where(y, on + ~closed, floor)[answers.asks]
        ends = np.where(y, past, on + closed)[answers.asks]
        ranges = [
            np.maximum.reduceat(begins, answers.starts).clip(floor, past),
            np.minimum.reduceat(ends, answers.starts).clip(floor, past),
        ]
        self._breaks = np.unique(np.append(ranges, [floor, past]))
        #: The first cell of each observation, and the first beyond it.
        self._first, self._past = np.searchsorted(self._breaks, ranges)
        # A cell in which no range begins, or none ends, satisfies less than a neighbour does.
        self._maximal = np.intersect1d(self._first, self._past - 1).tolist()

    def _place(self, x: mpq) -> int:
        k = bisect_left(self._levels, x)
        return 2 * k + (k < len(self._levels) and self._levels[k] == x)

    def locate(self, points: Sequence[Sequence[mpq]]) -> Iterator[int | None]:
        """The cell that holds each point, or None for a point outside the limits."""
        for (x,) in points:
            afford(len(points) * 30 * cost(length([x])), f"placing {len(points):,} points")
            cell = int(np.searchsorted(self._breaks, self._place(x), side="right")) - 1
            yield cell if all(a * x + c >= 0 for a, c in self._walls) else None

    def reaching(
        self, values: Sequence[int], floor: int, meter: Meter
    ) -> Iterator[tuple[int, int]]:
        meter.add(len(values) * 10 * cost(floor.bit_length(), 1))
        priced = zip(self._maximal, self.prices(values, self._maximal), strict=True)
        return ((cell, price) for cell, price in priced if price >= floor)

    def are_maximal(self, cells: Sequence[int]) -> bool:
        return set(cells) <= set(self._maximal)

    def component(self, cell: int) -> int:
        return packed((self._first <= cell) & (cell < self._past))

    def additions(self, count: int) -> int:
        return 4 * len(self._first)

    def fitted(self, masses: dict[int, int]) -> list[int]:
        below = np.zeros(len(self._breaks), dtype=object)
        below[[cell + 1 for cell in masses]] = np.array([*masses.values()], dtype=object)
        below = np.cumsum(below)
        return (below[self._past] - below[self._first]).tolist()

    def prices(self, values: Sequence[Any], cells: Sequence[int]) -> Iterator[Any]:
        if not cells:
            return iter(())
        steps, each = np.zeros(len(self._breaks), dtype=object), np.fromiter(values, dtype=object)
        np.add.at(steps, self._first, each)
        np.subtract.at(steps, self._past, each)
        return iter(np.cumsum(steps)[list(cells)])
