"""What a search by branch and bound is asked for, and what it returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ...exact.arrays import Doubles, Flags

#: The most cells that an incomplete search returns. They are its *peaks*.
PEAKS = 128


@dataclass(frozen=True)
class Goal:
    """What a search is for.

    Attributes:
        excess: A region whose centre seems to pass the floor by this much is reported and not cut,
            which leaves the search incomplete. None means that this never happens.
        complete: Whether every cell that reaches the floor must be found, unless ``excess`` ends
            the search early. ``Found.complete`` says whether they were.
        boldness: Only a search that need not be complete may be *bold*. The proven bound supposes
            that a cell is on the better side of all k hyperplanes that cross a region, but gains
            and losses mostly cancel. So a bold search judges the region as if it were narrower by
            the factor ``boldness`` times sqrt(k), and may drop cells that reach the floor.
    """

    excess: int | None = None
    complete: bool = True
    boldness: float = 0.0


class Found(NamedTuple):
    """The result of a search."""

    #: The positive hyperplanes of distinct cells that reach the floor, of shape (cells, n).
    positive: Flags
    #: A rounded point of each of them, in the frame.
    points: Doubles
    #: Whether those are proven to be all such cells. If not, they pass by the goal's excess.
    complete: bool
