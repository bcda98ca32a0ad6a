"""A cell's value as the greatest conceivable value, less the depths of the valleys that hold it.

A family of m parallel hyperplanes cuts space into m + 1 slabs, and adds to a cell's value a height
that depends only on its slab. Rank the slabs by height, and then by place. The *valley* of a slab
is the longest run of slabs around it in which it ranks first. Its *parent* is the lower of the
two slabs that end the run, and its *depth* is the parent's height less its own. The valleys that
hold a slab are those of itself, its parent, its parent's parent and so on, so their depths add up
to its distance below the family's highest slab, which has no valley.

Hence the depths of the valleys that hold a whole box add up to exactly what the best slab in the
box loses, which is a far closer bound than taking the better side of each hyperplane. A hyperplane
with no parallel has one valley: its worse side.
"""

from __future__ import annotations

import numpy as np
from gmpy2 import mpq

from ....exact.arrays import Flags, Indices, Int64s
from ...flats import Flat


class Families:
    """The hyperplanes of a flat, family by family, and within a family by rising offset.

    Attributes:
        order: The hyperplanes in that order.
        starts: Where each family begins in ``order``.
        sizes: How many hyperplanes each family has.
    """

    def __init__(self, space: Flat) -> None:
        self.order: Indices = np.argsort(space.families, kind="stable")
        self.sizes: Indices = np.bincount(space.families)
        self.starts: Indices = np.cumsum(self.sizes) - self.sizes

        def offset(h: int) -> mpq:
            # A flat's rows lead with a positive entry, so parallels have the same orientation.
            row = space.rows[h]
            return mpq(row[-1], next(entry for entry in row if entry))

        for run in self.runs():
            self.order[run] = sorted(self.order[run].tolist(), key=offset)

    def runs(self) -> list[slice]:
        """The stretch of ``order`` that each family of two or more takes up."""
        several = self.sizes > 1
        pairs = zip(self.starts[several].tolist(), self.sizes[several].tolist(), strict=True)
        return [slice(start, start + size) for start, size in pairs]


def _ends(heights: list[int]) -> tuple[list[int], list[int]]:
    """For each slab, the nearest that outranks it on either side, or else one past the end."""
    below, above, rising = [], [len(heights)] * len(heights), [-1]
    for slab, height in enumerate(heights):
        while rising[-1] >= 0 and heights[rising[-1]] <= height:
            above[rising.pop()] = slab
        below.append(rising[-1])
        rising.append(slab)
    return below, above


class Valleys:
    """The valleys of all families under some gains. There are as many as hyperplanes, n.

    Attributes:
        top: The sum of the families' greatest heights.
        depths: Each valley's depth. Their sum is at most that of the gains' magnitudes.
        walls: The half-spaces whose intersection is each valley, of shape (2, n), or (1, n) if no
            hyperplanes are parallel. Wall h is the positive side of hyperplane h, wall n + h its
            negative side, and wall 2 n is all of space.
    """

    def __init__(self, families: Families, gain: Int64s) -> None:
        order, n = families.order, len(gain)
        self._families = families
        # First every hyperplane is treated as a family of its own, with slabs 0 and 1.
        rises = gain[order] >= 0
        self.depths: Int64s = np.abs(gain[order])
        walls = np.array([order + n * rises, np.full(n, 2 * n)])
        #: Each valley's slab less its parent's, and each family's highest slab.
        self._steps = np.where(rises, -1, 1)
        self._peaks = rises[families.starts].astype(np.intp)
        self.top = int(np.maximum(gain[order[families.starts[families.sizes == 1]]], 0).sum())
        for family, run in zip(np.flatnonzero(families.sizes > 1), families.runs(), strict=True):
            members = order[run].tolist()
            heights = [0, *np.cumsum(gain[members]).tolist()]
            valley = run.start
            for slab, (below, above) in enumerate(zip(*_ends(heights), strict=True)):
                ends = [(heights[end], end) for end in (below, above) if 0 <= end <= len(members)]
                if not ends:
                    self._peaks[family] = slab
                    self.top += heights[slab]
                    continue
                height, parent = min(ends)
                self.depths[valley], self._steps[valley] = height - heights[slab], slab - parent
                walls[0, valley] = members[below] if below >= 0 else 2 * n
                walls[1, valley] = n + members[above - 1] if above <= len(members) else 2 * n
                valley += 1
        self.walls: Indices = walls if len(families.sizes) < n else walls[:1]

    def holding(self, positive: Flags, negative: Flags) -> Flags:
        """The valleys both of whose walls are among the given sides; all of shape (sets, n)."""
        sides = np.hstack([positive, negative, np.ones((len(positive), 1), dtype=bool)])
        return np.logical_and.reduce(sides.take(self.walls, axis=1), axis=1)

    def positive(self, held: Flags) -> Flags:
        """The positive hyperplanes of cells, from the valleys that hold each; both (cells, n).

        The steps from parent to child add up to the way from the highest slab to the cell's.
        """
        families = self._families
        slabs = np.add.reduceat(held * self._steps, families.starts, axis=1) + self._peaks
        rank = np.arange(held.shape[1]) - np.repeat(families.starts, families.sizes)
        positive = np.empty_like(held)
        positive[:, families.order] = np.repeat(slabs, families.sizes, axis=1) > rank
        return positive
