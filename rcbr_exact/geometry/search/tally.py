"""A *tally*: the value of a cell as a sum over groups of half-spaces, and not over hyperplanes.

A cell *misses* a half-space if it lies outside it. What a group adds to the cell's value depends
only on how many of its half-spaces the cell misses. For example, a group may be one person's three
answers, and add 10 if the cell explains them all and 0 otherwise. Its entries are (10, 0, 0, 0).

The entries of all groups lie end to end in one *table*. A group's *place* is the position of its
entry there, which is the start of its stretch plus the number of misses.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ...errors import InternalError
from ...exact.arrays import Doubles, Flags, Indices, Int64s
from .climbing import Changes


@dataclass(frozen=True, eq=False)
class Groups:
    """Half-spaces in groups, and the layout of their table.

    Attributes:
        row: The hyperplane of each half-space. Those of one group are consecutive.
        positive: Whether each is the positive side.
        owner: The group of each.
        starts: Each group's place in a cell that misses none of them.
        matters: For each place, whether one more miss makes a cell that must be told apart. If
            not, the table and these flags stay as they are to the end of the stretch.
        n: The number of hyperplanes.
    """

    row: Indices
    positive: Flags
    owner: Indices
    starts: Indices
    matters: Flags
    n: int

    @cached_property
    def _changes(self) -> tuple[Any, Indices]:
        """The misses that each hyperplane adds if it is positive, and the places if none is."""
        steps = np.where(self.positive, -1, 1).astype(np.int32)
        shape = (len(self.starts), self.n)
        none = self.starts + np.bincount(self.owner[self.positive], minlength=len(self.starts))
        return scipy.sparse.csr_array((steps, (self.owner, self.row)), shape), none

    def places(self, positive: Flags) -> Indices:
        """Each group's place in cells with these positive hyperplanes; shape (cells, groups)."""
        changes, none = self._changes
        return (changes @ positive.T.astype(np.int32, order="C")).T + none


@dataclass(frozen=True, eq=False)
class Tally:
    """A cell's value is the sum of ``table`` at the groups' places.

    No miss raises a value, and every sum of one entry from each group is below 2^63 in magnitude.
    """

    groups: Groups
    table: Int64s

    def __post_init__(self) -> None:
        # The bound of cuts relies on this. A group's k-th half-space checks its k-th step.
        owner = self.groups.owner
        rank_in_group = np.arange(len(owner)) - np.searchsorted(owner, owner)
        places = self.groups.starts[owner] + rank_in_group
        if (self.table[places] < self.table[places + 1]).any():
            raise InternalError("a wrong answer would raise the price of a cell")

    @classmethod
    def of_gains(cls, gain: Int64s) -> Tally:
        """The tally whose value is the sum of the gains of the positive hyperplanes.

        Each hyperplane has a group of one half-space, which is its better side.
        """
        each = np.arange(len(gain))
        groups = Groups(each, gain > 0, each, 2 * each, np.ones(2 * len(gain), bool), len(gain))
        return cls(groups, np.column_stack([np.maximum(gain, 0), np.minimum(gain, 0)]).ravel())

    def values(self, positive: Flags) -> Int64s:
        """The value of each cell."""
        return self.table[self.groups.places(positive)].sum(axis=1)

    def terrain(self, forms: Doubles, starts: Doubles, near: Indices) -> Changes:
        """The changes in value along lines from some starts, for ``climbing.climb``.

        With the hyperplanes' ``forms`` given, this is a ``Terrain`` whose forms are those of the
        half-spaces. ``near`` has a row for each start, of the half-spaces that a climb can cross.
        """
        groups = self.groups
        table = self.table.astype(float)
        positive = starts @ forms.T > 0
        each = np.arange(len(near))[:, None]
        owner = groups.owner[near]
        wants_positive = groups.positive[near]
        missed = positive[each, groups.row[near]] != wants_positive

        # A run is the near half-spaces of one group at one start. ``far`` is the place that each
        # run's group has from its other half-spaces alone, which no climb changes.
        key = each * len(groups.starts) + owner
        names, run, sizes = np.unique(key.ravel(), return_inverse=True, return_counts=True)
        far = groups.places(positive).ravel()[names] - np.bincount(run, missed.ravel()).astype(int)
        first = np.cumsum(sizes) - sizes
        # Short integers are sorted more quickly.
        owner = owner.astype(np.min_scalar_type(len(groups.starts)))

        def changes(rising: Flags, order: Indices) -> Doubles:
            # Bring each run together, with its crossings still in order. Entering a half-space
            # moves the place back by one, and leaving one moves it on.
            by_run = (np.argsort(owner.take(order), kind="stable") + each * near.shape[1]).ravel()
            enters = (rising == wants_positive).take(order.take(by_run))
            step = 1 - 2 * enters.astype(np.intp)

            # At first the line misses the half-spaces that it will enter. The running sum is
            # restarted at each run, to give the place after each crossing.
            count = np.cumsum(step)
            before = far + np.add.reduceat(enters, first, dtype=np.intp)
            after = count + np.repeat(before - (count - step)[first], sizes)
            found = np.empty(len(step))
            found[by_run] = table[after] - table[after - step]
            return found.reshape(near.shape)

        return changes
