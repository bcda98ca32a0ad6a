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

For example, the gains 3, -2 and 4 make slabs of heights 0, 3, 1 and 5. Slab 0 is a valley of depth
3, slab 2 one of depth 2, and slabs 0 to 2 together are the valley of slab 1, of depth 2. So slab 0
has the height 5 - 2 - 3, and a box within slabs 0 to 2 can gain at most 5 - 2.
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
    below = []
    above = [len(heights)] * len(heights)
    # A stack of the slabs that nothing above has outranked yet, over a -1 that is never popped.
    unbeaten = [-1]
    for slab, height in enumerate(heights):
        while unbeaten[-1] >= 0 and heights[unbeaten[-1]] <= height:
            above[unbeaten.pop()] = slab
        below.append(unbeaten[-1])
        unbeaten.append(slab)
    return below, above


class Valleys:
    """The valleys of all families under some gains. There are as many as hyperplanes, n.

    Attributes:
        top: The sum of the families' greatest heights.
        depths: Each valley's depth. Their sum is at most that of the gains' magnitudes.
        sides: The half-spaces whose intersection is each valley, of shape (2, n), or (1, n) if no
            hyperplanes are parallel. Half-space h is the positive side of hyperplane h, half-space
            n + h is its negative side, and half-space 2 n is all of space.
    """

    def __init__(self, families: Families, gain: Int64s) -> None:
        order = families.order
        n = len(gain)
        self._families = families

        # First every hyperplane is treated as a family of its own, with slabs 0 and 1.
        rises = gain[order] >= 0
        self.depths: Int64s = np.abs(gain[order])
        sides = np.array([np.where(rises, n + order, order), np.full(n, 2 * n)])
        #: Each valley's slab less its parent's, and each family's highest slab.
        self._steps = np.where(rises, -1, 1)
        self._peaks = np.where(rises[families.starts], 1, 0)
        alone = order[families.starts[families.sizes == 1]]
        self.top = int(np.maximum(gain[alone], 0).sum())

        # Then the entries of each family of two or more are overwritten, slab by slab.
        for family, run in zip(np.flatnonzero(families.sizes > 1), families.runs(), strict=True):
            members = order[run].tolist()
            heights = [0, *np.cumsum(gain[members]).tolist()]
            valley = run.start
            for slab, (below, above) in enumerate(zip(*_ends(heights), strict=True)):
                ends = [(heights[end], end) for end in (below, above) if 0 <= end <= len(members)]
                # Nothing outranks the family's highest slab, which has no valley.
                if not ends:
                    self._peaks[family] = slab
                    self.top += heights[slab]
                    continue

                # Slab k lies between members k - 1 and k. The valley is open-ended on a side where
                # no slab outranks this one.
                height, parent = min(ends)
                self.depths[valley] = height - heights[slab]
                self._steps[valley] = slab - parent
                sides[0, valley] = members[below] if below >= 0 else 2 * n
                sides[1, valley] = n + members[above - 1] if above <= len(members) else 2 * n
                valley += 1
        self.sides: Indices = sides if len(families.sizes) < n else sides[:1]

    def holding(self, positive: Flags, negative: Flags) -> Flags:
        """Which valleys hold each of some sets, given the hyperplanes that are positive and
        negative all over it. All three have the shape (sets, n).
        """
        inside = np.hstack([positive, negative, np.ones((len(positive), 1), dtype=bool)])
        return np.logical_and.reduce(inside.take(self.sides, axis=1), axis=1)

    def positive(self, held: Flags) -> Flags:
        """The positive hyperplanes of cells, from the valleys that hold each; both (cells, n).

        The steps from parent to child add up to the way from the highest slab to the cell's.
        """
        families = self._families
        slabs = np.add.reduceat(held * self._steps, families.starts, axis=1) + self._peaks

        # A cell in slab k is on the positive side of the first k members of the family.
        rank = np.arange(held.shape[1]) - np.repeat(families.starts, families.sizes)
        positive = np.empty_like(held)
        positive[:, families.order] = np.repeat(slabs, families.sizes, axis=1) > rank
        return positive
