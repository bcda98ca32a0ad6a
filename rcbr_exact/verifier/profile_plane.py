"""The dear cells of rows with one slope, found by walking just above some of their lines.

Row j has the line eta_1 + z_j s = t_j, and holds above it if y = 1 and below it if y = 0. A cell
is *dear* if its price reaches the floor. Unless it is below all the lines, a maximal cell has a
first lower edge, on the line of a row with y = 1. That edge begins at infinity, or where it meets
an upper edge. So a walk along the line, as s rises, is in the cell from the start or from the
moment that it gains a row with y = 0. And it leaves the cell by losing a row, or never.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import gcd

import numpy as np

from ..exact.arrays import Doubles, Flags, Indices, Int64s
from .arithmetic import Meter

#: Unequal fractions a / b and c / d differ by at least 1 / (a d) of the first. So if the spans of z
#: and t have a product below this, the doubles nearest to them are unequal too.
EXACT_SPANS = 2**51
#: The crossings that are handled together, which fit in a processor's cache.
TOGETHER = 2**15


def _from_zero(column: list[int]) -> list[int]:
    """Whole numbers less their least, and over their common divisor. That changes no cell."""
    least = min(column)
    step = gcd(*(x - least for x in column)) or 1
    return [(x - least) // step for x in column]


def plane_of(z: list[int], thresholds: list[int], y: list[int]) -> Plane | None:
    """The plane of some rows, or None if their numbers are too long for doubles to be exact."""
    z, t = _from_zero(z), _from_zero(thresholds)
    if max(*z, 1) * max(*t, 1) >= EXACT_SPANS:
        return None
    asks_above = np.array(y, dtype=bool)
    # Negating eta and t exchanges the responses, so the rarer one's lines can be the ones walked.
    if 2 * asks_above.sum() > len(y):
        return Plane(np.array(z, dtype=float), -np.array(t, dtype=float), ~asks_above)
    return Plane(np.array(z, dtype=float), np.array(t, dtype=float), asks_above)


class Plane:
    """Rows whose z and t are whole numbers, with spans within ``EXACT_SPANS``."""

    def __init__(self, z: Doubles, t: Doubles, y: Flags) -> None:
        self._z, self._t, self._y = z, t, y

    def _walks(self, lines: Indices) -> tuple[Doubles, Flags, Flags]:
        """For the walk above each of some lines: where it crosses each row, and what happens there.

        Returns the slopes, which rows hold after their crossings, and which before. A parallel row
        holds both before and after, or neither, and is given the slope minus infinity.
        """
        run = self._z - self._z[lines, None]
        slopes = self._t - self._t[lines, None]
        after = (run > 0) == self._y
        before = ~after
        parallel = np.divmod(np.flatnonzero(run == 0), len(self._y))
        before[parallel] = after[parallel] = (slopes[parallel] <= 0) == self._y[parallel[1]]
        slopes[parallel] = -np.inf
        run[parallel] = 1
        slopes /= run
        return slopes, after, before

    def _may_reach(self, lines: Indices, values: Int64s, floor: int) -> Flags:
        """Whether each of some walks may meet a dear cell. This is far quicker than listing them.

        The crossings are sorted by their slopes less the last bits, which reverses no two. Where
        those are equal the gains come first. So at some step every row of any one cell holds.
        """
        slopes, after, before = self._walks(lines)
        count = len(values)

        # The last bits make way for a place in the table of changes: gains, no change, and losses.
        changes = np.concatenate([values, np.zeros_like(values), -values])
        kind = 1 + before.view(np.int8) - after.view(np.int8)
        places = np.int32(count) * kind + np.arange(count, dtype=np.int32)
        bits = len(changes).bit_length()

        # As integers, negative doubles descend. Flipping all but their sign makes them ascend.
        keys = slopes.view(np.int64)
        keys ^= (keys >> 63) & (2**63 - 1)
        keys &= -1 << bits
        keys |= places
        keys.sort(axis=1)
        keys &= 2**bits - 1

        # A line is parallel to itself, so the first step is no change, and is in the first cell.
        most = changes.take(keys).cumsum(axis=1).max(axis=1)
        return np.einsum("ij,j->i", before, values) + most >= floor

    def _dear_on(self, lines: Indices, values: Int64s, floor: int, meter: Meter) -> Iterator[Flags]:
        """The dear cells that each of some walks enters and leaves as it would a maximal one."""
        for slopes, after, before in zip(*self._walks(lines), strict=True):
            # Crossings at one slope are one step, so sum the changes at each distinct slope.
            order = np.argsort(slopes)
            steps = np.flatnonzero(np.append(True, slopes[order[1:]] != slopes[order[:-1]]))
            gained, lost = (after & ~before)[order], (before & ~after)[order]
            changes = values[order] * (gained.view(np.int8) - lost.view(np.int8))
            prices = values @ before + np.add.reduceat(changes, steps).cumsum()

            # The first step is that of the parallels, after which the walk is in its first cell.
            enters = np.logical_or.reduceat(gained & ~self._y[order], steps)
            enters[0] = True
            leaves = np.append(np.logical_or.reduceat(lost, steps)[1:], True)
            chosen = slopes[order[steps[enters & leaves & (prices >= floor)]]]
            meter.add(50_000 + len(values) * (30 + len(chosen)))
            # Every parallel counts as crossed, and any other row holds on just one side.
            yield (slopes <= chosen[:, None]) == after

    def dear_cells(self, values: Int64s, floor: int, meter: Meter) -> Iterator[Flags]:
        """Lists of dear cells, among which are all the maximal ones; shape (cells, rows).

        The values are not negative, and sum to less than 2^62.
        """
        if values @ ~self._y >= floor:
            yield ~self._y[None]
        walked = np.flatnonzero(self._y)
        size = 1 + TOGETHER // len(values)
        for start in range(0, len(walked), size):
            lines = walked[start : start + size]
            meter.add(50_000 + 12 * len(lines) * len(values))
            lines = lines[self._may_reach(lines, values, floor)]
            if len(lines):
                yield np.concatenate(list(self._dear_on(lines, values, floor, meter)))
