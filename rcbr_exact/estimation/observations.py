"""The factors of the likelihood: what each distinct person asks of the half-spaces.

An answer *asks for* the half-space of the coefficients that would give it. An *observation* is
the list of half-spaces that one person's answers ask for.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from .. import pickles
from ..exact.arrays import Flags, Indices, Int64s, Integers
from ..exact.column import Column, distinct_rows
from ..exact.rational import integers
from ..mixture.arithmetic import group_sums
from .cases import Cases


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
        case_starts: Where each case begins in ``asks``, if wrong cases are counted and not wrong
            half-spaces. A list then ascends only within each case.
    """

    asks: Indices
    starts: Indices
    of_row: Indices
    weights: Integers
    unit: mpq
    error_rate: mpq
    is_additive: bool
    case_starts: Indices | None = None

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
        rows = np.flatnonzero(half_of_row >= 0)
        lists = _distinct_lists(people[rows], half_of_row[rows], people.max() + 1)
        of_row = lists.of_owner[people]
        totals, unit = _totals_of_people(people, of_row, weights)
        return cls(lists.items, lists.starts, of_row, totals, unit, error_rate, additive)

    @classmethod
    def of_cases(
        cls, people: Indices, cases: Indices, half_of_row: Indices, weights: Column, rate: mpq
    ) -> Observations:
        """One observation for each distinct list of cases, each of which lists half-spaces."""
        rows = np.flatnonzero(half_of_row >= 0)
        of_cases = _distinct_lists(cases[rows], half_of_row[rows], cases.max() + 1)
        one_each = rows[np.unique(cases[rows], return_index=True)[1]]
        distinct_case = of_cases.of_owner[cases[one_each]]
        of_people = _distinct_lists(people[one_each], distinct_case, people.max() + 1)

        # Write out the half-spaces of each case in each person's list.
        each_case = np.split(of_cases.items, of_cases.starts[1:])
        asks = [each_case[case] for case in of_people.items]
        sizes = np.array([len(own) for own in asks])
        case_starts = np.cumsum(sizes) - sizes
        starts = case_starts[of_people.starts]
        of_row = of_people.of_owner[people]
        totals, unit = _totals_of_people(people, of_row, weights)
        return cls(np.concatenate(asks), starts, of_row, totals, unit, rate, False, case_starts)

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

    @cached_property
    def cases(self) -> Cases | None:
        """What counts the wrong cases, or None if each half-space is an answer of its own."""
        if self.case_starts is None:
            return None
        return Cases(self.asks, self.case_starts, self.owner[self.case_starts], self.error_rate)

    def wrong(self, held: Flags) -> Indices:
        """How many half-spaces of each observation fail, given those on the last axis."""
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


class _Lists(NamedTuple):
    """Distinct lists laid end to end, where each begins, and each owner's list or -1."""

    items: Indices
    starts: Indices
    of_owner: Indices


def _distinct_lists(owners: Indices, items: Indices, n_owners: int) -> _Lists:
    """Make an ascending list of each owner's items, and keep the distinct lists, in order."""
    order = np.lexsort((items, owners))
    owners, items = owners[order], items[order]
    first = np.flatnonzero(np.diff(owners, prepend=-1))
    sizes = np.diff(first, append=len(owners))

    # Write each list as a row of a table. Item k is k + 1, and 0 is padding.
    table = np.zeros((len(first), sizes.max()), dtype=np.intp)
    table[np.arange(sizes.max()) < sizes[:, None]] = items + 1

    # One of each set of equal lists stands for it.
    chosen, which = distinct_rows(iter(table.T), len(table))
    of_owner = np.full(n_owners, -1, dtype=np.intp)
    of_owner[owners[first]] = which
    distinct = table[chosen]
    return _Lists(distinct[distinct > 0] - 1, np.cumsum(sizes[chosen]) - sizes[chosen], of_owner)


def _totals_of_people(people: Indices, of_row: Indices, weights: Column) -> tuple[Integers, mpq]:
    """``_totals`` of the observations, with each person who takes part counted once."""
    rows = np.unique(people, return_index=True)[1]
    rows = rows[of_row[rows] >= 0]
    return _totals(of_row[rows], weights.take(rows))


def _totals(group: Indices, weights: Column) -> tuple[Integers, mpq]:
    """The weight of each group as coprime integers, and their unit. The group -1 has none."""
    numerators, scale = integers(weights.values)
    dtype = np.int64 if max(numerators) * len(group) < 2**62 else object
    totals = group_sums(group + 1, np.array(numerators, dtype=dtype)[weights.codes])[1:].tolist()
    common = math.gcd(*totals)
    return np.array(totals, dtype=object) // common, mpq(common, scale)
