"""The factors of the likelihood: what each distinct person asks of the half-spaces.

An answer *asks for* the half-space of the coefficients that would give it. An *observation* is
the list of half-spaces that one person's answers ask for.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from .. import pickles
from ..exact.arrays import Flags, Indices, Int64s, Integers
from ..exact.column import Column, distinct_rows
from ..exact.rational import integers
from ..mixture.arithmetic import group_sums


@pickles.as_plain_data
@dataclass(frozen=True, eq=False)
class Observations:
    """Distinct lists of half-spaces, with the total weight of the people who gave each list.

    People who ask for the same half-spaces have the same probability, so the likelihood depends
    only on their total weight.

    Attributes:
        asks: The half-spaces of every observation, one after another, each list ascending. An
            answer that was given twice is there twice.
        starts: Where each observation's list begins in ``asks``.
        of_row: Each row's observation, or -1.
        weights: Coprime Python integers.
        unit: What a weight of 1 stands for.
        error_rate: The chance that an answer is reversed.
        is_additive: Whether every cell fails at most one half-space of each observation, and no
            answer is reversed. Then a cell's price is a sum over its half-spaces.
    """

    asks: Indices
    starts: Indices
    of_row: Indices
    weights: Integers
    unit: mpq
    error_rate: mpq
    is_additive: bool

    @classmethod
    def of_rows(cls, half_of_row: Indices, weights: Column) -> Observations:
        """One observation for each half-space, as when every row is a person."""
        each = np.arange(half_of_row.max() + 1)
        return cls(each, each, half_of_row, *_totals(half_of_row, weights), mpq(0), True)

    @classmethod
    def of_people(
        cls, people: Indices, half_of_row: Indices, weights: Column, error_rate: mpq, additive: bool
    ) -> Observations:
        """One observation for each distinct list of half-spaces. A row of -1 asks for none."""
        # Sort the rows by person, and each person's by half-space.
        rows = np.flatnonzero(half_of_row >= 0)
        rows = rows[np.lexsort((half_of_row[rows], people[rows]))]
        first = np.flatnonzero(np.diff(people[rows], prepend=-1))
        sizes = np.diff(first, append=len(rows))

        # Write each person's list as a row of a table. Half-space k is k + 1, and 0 is padding.
        lists = np.zeros((len(first), sizes.max()), dtype=np.intp)
        lists[np.arange(sizes.max()) < sizes[:, None]] = half_of_row[rows] + 1

        # People with equal lists are one observation, and one of them stands for it.
        chosen, observation = distinct_rows(iter(lists.T), len(lists))
        of_person = np.full(people.max() + 1, -1, dtype=np.intp)
        of_person[people[rows[first]]] = observation

        # Lay the distinct lists end to end, without their padding.
        distinct_lists = lists[chosen]
        asks = distinct_lists[distinct_lists > 0] - 1
        starts = np.cumsum(sizes[chosen]) - sizes[chosen]
        totals, unit = _totals(observation, weights.take(rows[first]))
        return cls(asks, starts, of_person[people], totals, unit, error_rate, additive)

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def sizes(self) -> Indices:
        """How many half-spaces each observation asks for."""
        return np.diff(self.starts, append=len(self.asks))

    @cached_property
    def owner(self) -> Indices:
        """The observation of each entry of ``asks``."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def wrong(self, held: Flags) -> Indices:
        """How many answers of each observation fail, given the half-spaces on the last axis."""
        dtype = np.min_scalar_type(self.sizes.max())
        return np.add.reduceat(~held.take(self.asks, axis=-1), self.starts, axis=-1, dtype=dtype)

    def satisfied(self, held: Flags) -> Flags:
        """Whether all answers of each observation hold."""
        if self.is_additive:  # Each has one half-space or two.
            last = self.starts + self.sizes - 1
            return held.take(self.asks[self.starts], axis=-1) & held.take(self.asks[last], axis=-1)
        return self.wrong(held) == 0

    def spread(self, values: Int64s, count: int) -> tuple[Int64s, int]:
        """Values on ``count`` half-spaces, and by how much their sum passes an additive price.

        Each half-space gets the values of the observations that ask for it. A cell lies in both
        half-spaces of an interval that it satisfies, and otherwise in one. So the sum over its
        half-spaces counts each interval's value once more than its price does.
        """
        spread = np.zeros(count, dtype=np.int64)
        np.add.at(spread, self.asks, values[self.owner])
        return spread, int(values[self.sizes > 1].sum())


def _totals(group: Indices, weights: Column) -> tuple[Integers, mpq]:
    """The weight of each group as coprime integers, and their unit. The group -1 has none."""
    numerators, scale = integers(weights.values)
    dtype = np.int64 if max(numerators) * len(group) < 2**62 else object
    totals = group_sums(group + 1, np.array(numerators, dtype=dtype)[weights.codes])[1:].tolist()
    common = math.gcd(*totals)
    return np.array(totals, dtype=object) // common, mpq(common, scale)
