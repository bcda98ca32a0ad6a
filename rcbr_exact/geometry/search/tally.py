"""A *tally*: the value of a cell as a sum over groups of half-spaces, and not over hyperplanes.

A cell *misses* a half-space if it lies outside it. What a group adds to the cell's value depends
only on how many of its half-spaces the cell misses. For example, a group may be one person's three
answers, and add 10 if the cell explains them all and 0 otherwise. Its entries are (10, 0, 0, 0).

The entries of all groups lie end to end in one *table*. A group's *place* is the position of its
entry there, which is the start of its stretch plus the number of misses.

The half-spaces of a group may come in *answers*, as those of a choice among several alternatives
do. A cell then misses an answer if it misses any of its half-spaces, and that moves the place on
just once, by the answer's *step*.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from ...errors import InternalError
from ...exact.arrays import Doubles, Flags, Indices, Int64s
from .climbing import Changes

#: The signs that are transposed at once, which is quick only while they stay in the cache.
_BLOCK = 2**18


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
        answer: The answer of each half-space, ascending from 0 with no gap. None means that each
            is an answer of its own, with the step 1.
        steps: The step of each answer.
    """

    row: Indices
    positive: Flags
    owner: Indices
    starts: Indices
    matters: Flags
    n: int
    answer: Indices | None = None
    steps: Indices = field(default_factory=lambda: np.arange(0))

    @cached_property
    def _changes(self) -> tuple[Any, Indices]:
        """The misses that each hyperplane adds if it is positive, and the misses if none is.

        They are counted for each answer if there are answers, and otherwise for each group.
        """
        counted = self.owner if self.answer is None else self.answer
        count = len(self.starts) if self.answer is None else len(self.steps)
        changes = np.where(self.positive, -1, 1).astype(np.int32)
        none = np.bincount(counted[self.positive], minlength=count)
        return scipy.sparse.csr_array((changes, (counted, self.row)), (count, self.n)), none

    @cached_property
    def owner_of_answer(self) -> Indices:
        """The group of each answer."""
        assert self.answer is not None
        return self.owner[np.flatnonzero(np.diff(self.answer, prepend=-1))]

    @cached_property
    def _moves(self) -> Any:
        """The matrix that takes flags on the missed answers to each group's sum of their steps."""
        where = (self.owner_of_answer, np.arange(len(self.steps)))
        return scipy.sparse.csr_array((self.steps, where), (len(self.starts), len(self.steps)))

    def misses(self, positive: Flags) -> Indices:
        """How many half-spaces of each answer some cells miss. With none, of each group."""
        changes, none = self._changes
        blocks = np.array_split(positive, 1 + positive.size // _BLOCK)
        found = [changes @ block.T.astype(np.int32, order="C") for block in blocks]
        return np.hstack(found).T + none

    def places(self, positive: Flags) -> Indices:
        """Each group's place in cells with these positive hyperplanes; shape (cells, groups)."""
        misses = self.misses(positive)
        if self.answer is None:
            return self.starts + misses
        return self.starts + (self._moves @ (misses > 0).T).T

    def every_miss(self) -> tuple[Indices, Indices]:
        """The places from which a miss can move a group, and the places to which it does."""
        if self.answer is None:  # A group's k-th half-space stands for its k-th miss.
            rank_in_group = np.arange(len(self.owner)) - np.searchsorted(self.owner, self.owner)
            before = self.starts[self.owner] + rank_in_group
            return before, before + 1
        return self._every_missed_answer

    @cached_property
    def _every_missed_answer(self) -> tuple[Indices, Indices]:
        befores, afters = [np.arange(0)], [np.arange(0)]
        for group in np.unique(self.owner_of_answer):
            # Lay out the group's places with an axis for each size of step, and move along each.
            steps, counts = np.unique(self.steps[self.owner_of_answer == group], return_counts=True)
            places = self.starts[group] + np.tensordot(
                steps, np.indices((counts + 1).tolist()), axes=1
            )
            for axis, step in enumerate(steps):
                befores.append(np.delete(places, -1, axis=axis).ravel())
                afters.append(befores[-1] + step)
        return np.concatenate(befores), np.concatenate(afters)


@dataclass(frozen=True, eq=False)
class Tally:
    """A cell's value is the sum of ``table`` at the groups' places.

    No miss raises a value, and every sum of one entry from each group is below 2^63 in magnitude.
    """

    groups: Groups
    table: Int64s

    def __post_init__(self) -> None:
        # The bound of cuts relies on this.
        before, after = self.groups.every_miss()
        if (self.table[before] < self.table[after]).any():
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
        wants_positive = groups.positive[near]
        missed = np.take_along_axis(positive, groups.row[near], axis=1) != wants_positive
        by_group = _NearRuns(groups.owner[near], len(groups.starts))
        at_start = by_group.of(groups.places(positive))

        if groups.answer is None:
            # ``far`` is the place that each run's group has from its other half-spaces alone.
            far = at_start - by_group.sums(missed)

            def changes(rising: Flags, order: Indices) -> Doubles:
                # At first the line misses the half-spaces that it will enter. Entering one moves
                # the place back by one, and leaving one moves it on.
                gathered = by_group.gathered(order)
                enters = (rising == wants_positive).take(order.take(gathered))
                step = 1 - 2 * enters.astype(np.intp)
                after = by_group.running(far + by_group.totals(enters), step)
                found = np.empty(len(step))
                found[gathered] = table[after] - table[after - step]
                return found.reshape(near.shape)

            return changes

        by_answer = _NearRuns(groups.answer[near], len(groups.steps))
        misses_at_start = by_answer.of(groups.misses(positive))
        far_misses = misses_at_start - by_answer.sums(missed)
        steps = groups.steps[by_answer.labels]
        group_of_run = np.empty(len(steps), dtype=np.intp)
        group_of_run[by_answer.run] = by_group.run

        def changes_by_answers(rising: Flags, order: Indices) -> Doubles:
            # Follow each answer's misses along the line. Only the first of them moves the place.
            gathered = by_answer.gathered(order)
            enters = (rising == wants_positive).take(order.take(gathered))
            step = 1 - 2 * enters.astype(np.intp)
            at_first = far_misses + by_answer.totals(enters)
            misses = by_answer.running(at_first, step)
            moves = np.empty(len(step), dtype=np.intp)
            moves[gathered] = np.repeat(steps, by_answer.sizes) * (
                np.sign(misses) - np.sign(misses - step)
            )

            # Then follow each group's place, from the one that it has where the line begins.
            moved = steps * (np.sign(at_first) - np.sign(misses_at_start))
            begins = at_start + np.bincount(group_of_run, moved).astype(np.intp)
            gathered = by_group.gathered(order)
            after = by_group.running(begins, moves[gathered])
            found = np.empty(len(step))
            found[gathered] = table[after] - table[after - moves[gathered]]
            return found.reshape(near.shape)

        return changes_by_answers


class _NearRuns:
    """The half-spaces near some starts, in *runs*. A run is those with one label at one start.

    Args:
        labels: The group or the answer of each near half-space, of shape (starts, near).
        count: The number of labels.
    """

    def __init__(self, labels: Indices, count: int) -> None:
        each = np.arange(len(labels))[:, None]
        self._offsets = each * labels.shape[1]
        keys = (each * count + labels).ravel()
        self._keys, self.run, self.sizes = np.unique(keys, return_inverse=True, return_counts=True)
        self.labels = self._keys % count
        self._first = np.cumsum(self.sizes) - self.sizes
        self._short = labels.astype(np.min_scalar_type(count))  # These are sorted more quickly.

    def of(self, values: Indices) -> Indices:
        """Each run's entry in an array of shape (starts, labels)."""
        return values.ravel()[self._keys]

    def sums(self, flags: Flags) -> Indices:
        """How many of each run's half-spaces are flagged, in an array of shape (starts, near)."""
        return np.bincount(self.run, flags.ravel()).astype(np.intp)

    def gathered(self, order: Indices) -> Indices:
        """The places in ``order`` that bring each run together, with its crossings in order."""
        return (np.argsort(self._short.take(order), kind="stable") + self._offsets).ravel()

    def totals(self, flags: Flags) -> Indices:
        """``sums`` of flags that have been gathered."""
        return np.add.reduceat(flags, self._first, dtype=np.intp)

    def running(self, begins: Indices, steps: Indices) -> Indices:
        """The running sum of gathered steps, which each run starts afresh from its beginning."""
        count = np.cumsum(steps)
        return count + np.repeat(begins - (count - steps)[self._first], self.sizes)
