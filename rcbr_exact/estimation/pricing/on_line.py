"""The cells of parallel hyperplanes, priced by running sums.

A *strip* is the cell between two neighbouring hyperplanes, or beyond the first or the last.
"""

from __future__ import annotations

import math

import numpy as np

from ...exact.arrays import Flags, Indices, Int64s, Integers
from ...mixture.arithmetic import group_sums

#: The stretches of the line that each offer their best strip in a round.
STRETCHES = 60


class LinePricer:
    """A ``Pricer`` of strips. They are numbered from below, so strip k has k hyperplanes below it.

    A half-space whose sign is constant is treated as if its hyperplane lay below every strip.

    Args:
        place: The rank of each hyperplane along the line, or -1 if its sign is constant.
        y: Whether each asks for its positive side.
        rising: Whether each is positive above its place. By default all are.
    """

    def __init__(self, place: Indices, y: Flags, rising: Flags | bool = True) -> None:
        self._place, self._rising = place, rising
        #: Whether each half-space lies above its hyperplane.
        self._upward = y == rising

    def prices(self, values: Integers) -> Integers:
        """The price of every strip."""
        # The lowest strip lies in the downward half-spaces. Crossing a hyperplane gains the values
        # of its upward half-spaces, and loses those of its downward ones.
        steps = group_sums(self._place + 1, np.where(self._upward, values, -values))
        return np.cumsum(steps) + values[~self._upward].sum()

    def signs(self, strips: Indices) -> Flags:
        return (self._place < strips[:, None]) == self._rising

    def best(self, values: Int64s, floor: int, count: int = STRETCHES) -> Indices:
        """The strip of highest price in each of ``count`` stretches, if it reaches the floor."""
        prices = self.prices(values)
        # Pad the prices so that they fill a table with a row for each stretch. The padding is the
        # least price, and the first of equal prices is taken, so it is never chosen.
        width = math.ceil(len(prices) / count)
        padding = np.full(-len(prices) % width, prices.min())
        padded = np.append(prices, padding).reshape(-1, width)
        strips = padded.argmax(axis=1) + width * np.arange(len(padded))
        return strips[prices[strips] >= floor]

    def maximal(self, values: Int64s, floor: int) -> Indices:
        """The maximal strips that reach the floor.

        A strip is maximal if crossing either of its edges would leave some half-space.
        """
        size = self._place.max() + 2
        has_upward = np.bincount(self._place[self._upward] + 1, minlength=size)[1:] > 0
        has_downward = np.bincount(self._place[~self._upward] + 1, minlength=size)[1:] > 0
        # The lower edge must bound an upward half-space, and the upper edge a downward one. The
        # first strip has no lower edge, and the last has no upper one.
        bounded = np.append(True, has_upward) & np.append(has_downward, True)
        return np.flatnonzero(bounded & (self.prices(values) >= floor))

    def improving(self, values: Int64s, floor: int) -> Flags:
        return self.signs(self.best(values, floor))

    def reaching(self, values: Int64s, floor: int) -> Flags:
        return self.signs(self.maximal(values, floor))

    def highest(self, values: Int64s) -> int:
        return int(self.prices(values).max())

    def ceiling(self, values: Int64s, low: int, seconds: float) -> int:
        return self.highest(values)
