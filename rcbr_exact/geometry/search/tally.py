"""The value of a cell where it is no sum over hyperplanes, but a sum over groups of half-spaces."""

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
    """Half-spaces in groups. Each group has a stretch of a table, with a place for every number of
    its half-spaces that a cell can miss.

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
        steps, shape = 1 - 2 * self.positive.astype(np.int32), (len(self.starts), self.n)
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
        owner = self.groups.owner
        passed = self.groups.starts[owner] + np.arange(len(owner)) - np.searchsorted(owner, owner)
        if (self.table[passed] < self.table[passed + 1]).any():
            raise InternalError("a wrong answer would raise the price of a cell")

    @classmethod
    def of_gains(cls, gain: Int64s) -> Tally:
        """The sum of the gains of the positive hyperplanes: each asks for its better side."""
        each = np.arange(len(gain))
        groups = Groups(each, gain > 0, each, 2 * each, np.ones(2 * len(gain), bool), len(gain))
        return cls(groups, np.column_stack([np.maximum(gain, 0), np.minimum(gain, 0)]).ravel())

    def values(self, positive: Flags) -> Int64s:
        """The value of each cell."""
        return self.table[self.groups.places(positive)].sum(axis=1)

    def terrain(self, forms: Doubles, starts: Doubles, near: Indices) -> Changes:
        """With the hyperplanes' ``forms``, a ``Terrain`` that has a form for each half-space."""
        groups, table = self.groups, self.table.astype(float)
        positive = starts @ forms.T > 0
        each, owner = np.arange(len(near))[:, None], groups.owner[near]
        missed = positive[each, groups.row[near]] != groups.positive[near]
        # A run is the near half-spaces of one group. Sorting by group brings each run together.
        key = each * len(groups.starts) + owner
        names, run, sizes = np.unique(key.ravel(), return_inverse=True, return_counts=True)
        far = groups.places(positive).ravel()[names] - np.bincount(run, missed.ravel()).astype(int)
        owner = owner.astype(np.min_scalar_type(len(groups.starts)))
        asked, first = groups.positive[near], np.cumsum(sizes) - sizes

        def changes(rising: Flags, order: Indices) -> Doubles:
            by_run = (np.argsort(owner.take(order), kind="stable") + each * near.shape[1]).ravel()
            enters = (rising == asked).take(order.take(by_run))
            step = 1 - 2 * enters.astype(np.intp)
            count = np.cumsum(step)
            before = far + np.add.reduceat(enters, first, dtype=np.intp)
            after = count + np.repeat(before - (count - step)[first], sizes)
            found = np.empty(len(step))
            found[by_run] = table[after] - table[after - step]
            return found.reshape(near.shape)

        return changes
