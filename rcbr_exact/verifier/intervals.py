"""The cells of intervals on a line, as with a random intercept alone and no error rate."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from gmpy2 import mpq

from .answers import Answers
from .arithmetic import Meter, afford, cost, length
from .bitsets import packed


class Intervals:
    """Answers the questions of ``Cells``, in linear space.

    Threshold k has the *place* 2k + 1, and the gap below it has 2k. An observation holds on a range
    of places. A cell is a run of places in which no range begins or ends, and is named by its rank.
    """

    misplaced = "it lies outside the limits"

    def __init__(self, answers: Answers) -> None:
        self._thresholds = answers.thresholds
        self._walls = answers.walls
        self.n_hyperplanes = int(answers.is_new.sum())

        # The places within the limits run from ``lowest`` up to, but not including, ``past``.
        # A wall (a, c) stands for a eta + c >= 0, and a is 1 or -1.
        n_places = 2 * len(self._thresholds) + 1
        lowest = max((self._place(-c) for a, c in self._walls if a > 0), default=0)
        past = min((self._place(c) + 1 for a, c in self._walls if a < 0), default=n_places)

        # The range of each half-line, which holds the place of its threshold only if it is closed.
        y, closed = answers.y, answers.closed
        on = 2 * answers.threshold + 1
        begins = np.where(y, np.where(closed, on, on + 1), lowest)[answers.required]
        ends = np.where(y, past, np.where(closed, on + 1, on))[answers.required]

        # An observation's range is what its half-lines and the limits have in common.
        ranges = [
            np.maximum.reduceat(begins, answers.starts).clip(lowest, past),
            np.minimum.reduceat(ends, answers.starts).clip(lowest, past),
        ]
        self._breaks = np.unique(np.append(ranges, [lowest, past]))
        #: The first cell of each observation, and the first beyond it.
        self._first, self._past = np.searchsorted(self._breaks, ranges)
        # A cell in which no range begins, or none ends, satisfies less than a neighbour does.
        self._maximal = np.intersect1d(self._first, self._past - 1).tolist()

    def _place(self, x: mpq) -> int:
        k = bisect_left(self._thresholds, x)
        if k < len(self._thresholds) and self._thresholds[k] == x:
            return 2 * k + 1
        return 2 * k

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
        # An interval's mass is the difference of two running totals.
        below = np.zeros(len(self._breaks), dtype=object)
        below[[cell + 1 for cell in masses]] = np.array([*masses.values()], dtype=object)
        below = np.cumsum(below)
        return (below[self._past] - below[self._first]).tolist()

    def prices(self, values: Sequence[Any], cells: Sequence[int]) -> Iterator[Any]:
        if not cells:
            return iter(())

        # A price is the running total of the values of intervals that begin, less those that end.
        steps = np.zeros(len(self._breaks), dtype=object)
        each = np.fromiter(values, dtype=object)
        np.add.at(steps, self._first, each)
        np.subtract.at(steps, self._past, each)
        return iter(np.cumsum(steps)[list(cells)])
