"""What every way of searching cells by price offers.

The *values* are the terms of a price, scaled to machine integers. A *floor* is the least price
that a search is asked for, and a *ceiling* is a number that no price passes.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ...exact.arrays import Flags, Indices, Int64s

#: The most cells that enter the working set in a round. More would slow its Newton steps.
ENTERING = 120


class Pricer(Protocol):
    """A search for cells, whose price is the sum of ``values`` over the half-spaces that hold them.

    The values are non-negative, and sum to less than 2^62. Cells are returned as their signs, with
    shape (cells, half-spaces). A cell may be left out if another lies in all its half-spaces.
    """

    def improving(self, values: Int64s, floor: int) -> Flags:
        """Some good cells priced at ``floor`` or more; none only if there is none."""

    def reaching(self, values: Int64s, floor: int) -> Flags:
        """All cells priced at ``floor`` or more."""

    def highest(self, values: Int64s) -> int:
        """The greatest price."""

    def ceiling(self, values: Int64s, low: int, seconds: float) -> int:
        """A number that no price passes, brought down towards ``low`` while time allows.

        ``low`` is the total weight N in the units of the values, which some price always reaches.
        """


def evenly(ranked: Indices, count: int) -> Indices:
    """``count`` items spread evenly over a ranking, since the very best tend to be alike."""
    if len(ranked) <= count:
        return ranked
    return ranked[np.linspace(0, len(ranked) - 1, count).astype(np.intp)]
