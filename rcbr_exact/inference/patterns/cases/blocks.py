"""The outcomes of a few choices among several alternatives, and their chances on a cell."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from ....exact.arrays import Doubles, Flags, Indices, Int64s, Signs
from ....geometry.search.scores import Contests, Score
from ..questionnaires import NO, UNKNOWN, YES, Counts, Questionnaires


@dataclass(frozen=True, eq=False)
class Blocks(Questionnaires):
    """Lists of cases of the same ``sizes``. Each has a line for every pair of alternatives.

    The lines are in the order of ``Pairs``, case after case. The digits of an outcome are the ranks
    of the chosen alternatives, with the first case's as the highest.

    Attributes:
        sizes: How many alternatives each case offers.
        error_rate: The chance that a choice is one of the others, at random.
        tie: The line of two alternatives that are equal everywhere, or -1 if there is none.
    """

    sizes: tuple[int, ...]
    error_rate: mpq
    tie: int

    @property
    def n_outcomes(self) -> int:
        return math.prod(self.sizes)

    @cached_property
    def pairs(self) -> list[tuple[int, int, int]]:
        """For each column of ``lines``: its case, the later rank, and the earlier rank."""
        return [
            (case, later, earlier)
            for case, size in enumerate(self.sizes)
            for later in range(size)
            for earlier in range(later)
        ]

    def true_outcomes(self, positive: Flags) -> Indices:
        shape = len(self.lines), positive.shape[1]
        unbeaten = [np.ones((size, *shape), dtype=bool) for size in self.sizes]
        for lines, (case, later, earlier) in zip(self.lines.T, self.pairs, strict=True):
            later_wins = positive[lines]
            unbeaten[case][later] &= later_wins
            unbeaten[case][earlier] &= ~later_wins

        # At most one alternative is unbeaten, since every two are compared.
        outcomes = np.zeros(shape, dtype=np.uint16)
        for of_case in unbeaten:
            outcomes *= np.uint16(len(of_case))
            for rank in range(1, len(of_case)):
                outcomes += of_case[rank] * np.uint16(rank)
        return outcomes.astype(np.intp)

    def answers_of(self, chosen: Indices) -> Signs:
        """What some choices say of each line, from their ranks of shape (blocks, cases)."""
        case, later, earlier = np.array(self.pairs).T
        answers = np.full((len(chosen), len(case)), UNKNOWN, dtype=np.int8)
        answers[chosen[:, case] == later] = YES
        answers[chosen[:, case] == earlier] = NO
        return answers

    def agreeing(self, answers: Signs) -> Flags:
        ranks = np.unravel_index(np.arange(self.n_outcomes), self.sizes)
        agrees = np.ones((len(answers), self.n_outcomes), dtype=bool)
        for answer, (case, later, earlier) in zip(answers.T, self.pairs, strict=True):
            agrees[np.ix_(answer == YES, ranks[case] == earlier)] = False
            agrees[np.ix_(answer == NO, ranks[case] == later)] = False
        return agrees

    def blurred(self, values: Doubles) -> Doubles:
        if not self.error_rate:
            return values
        rate = float(self.error_rate)
        means = values.reshape(len(values), *self.sizes)
        for axis, size in enumerate(self.sizes, start=1):
            others = means.sum(axis=axis, keepdims=True) - means
            means = (1 - rate) * means + rate / (size - 1) * others
        return means.reshape(values.shape)

    def add_to(self, score: Score, tables: Int64s, counts: Counts) -> int:
        # An entry is below 2^32 units, so each operation on doubles errs by less than 2^-17 units,
        # even in a sum over a case. There are at most some dozens, which one more unit covers.
        means = self.blurred(tables.astype(float)) + 1
        values = np.ceil(counts[:, None] * means).astype(np.int64)
        case, later, earlier = np.array(self.pairs).T
        first = (np.cumsum(self.sizes) - self.sizes)[case]
        by_case = values.reshape(len(values), *self.sizes)
        score.contests.append(Contests(self.lines, first + later, first + earlier, by_case))
        return 0

    def symmetric(self, tables: Int64s) -> Int64s:
        # Equal alternatives are one outcome, so each takes the entries of the last of them.
        tables = tables.reshape(len(tables), *self.sizes).copy()
        for lines, (case, later, earlier) in zip(self.lines.T, self.pairs, strict=True):
            by_rank = np.moveaxis(tables, case + 1, 1)
            by_rank[lines == self.tie, earlier] = by_rank[lines == self.tie, later]
        return tables.reshape(len(tables), -1)
