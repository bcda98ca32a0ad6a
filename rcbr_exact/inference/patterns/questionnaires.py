"""The outcomes that a person could give, and their chances on a cell.

A *line* is a distinct value of the covariates, and so a hyperplane. A *questionnaire* is the list
of lines that one person faces. On each cell it has one *true outcome*, which errors may then *blur*
into another. Each class here holds many questionnaires of one shape, and arrays over outcomes have
a row for each of them.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, TypeVar

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ...exact.arrays import Doubles, Flags, Indices, Int64s, Signs
from ...geometry.search.scores import Lookups, Score

#: The entries of tables are multiples of 1 / UNITS.
UNITS = 2**30
#: An answer is one of these.
NO, YES, UNKNOWN = 0, 1, 2

#: Numbers of people. They are integers, but a block of cases may count as a part of a person.
Counts = NDArray[Any]

Same = TypeVar("Same", bound="Questionnaires")


@dataclass(frozen=True, eq=False)
class Questionnaires(ABC):
    """Questionnaires of one shape. ``lines`` has a row for each."""

    lines: Indices

    def take(self: Same, which: Indices) -> Same:
        return replace(self, lines=self.lines[which])

    @property
    @abstractmethod
    def n_outcomes(self) -> int:
        """The number of outcomes of each."""

    @abstractmethod
    def true_outcomes(self, positive: Flags) -> Indices:
        """From flags of shape (lines, cells), the outcomes of shape (questionnaires, cells)."""

    @abstractmethod
    def agreeing(self, answers: Signs) -> Flags:
        """For each row of answers, the outcomes that agree with all that are known."""

    @abstractmethod
    def add_to(self, score: Score, tables: Int64s, counts: Counts) -> int:
        """Add terms to a score, and return a constant that goes with them.

        On every cell, they add at least the sum of each count times the mean of its table.
        """

    def blurred(self, values: Doubles) -> Doubles:
        """The mean of the values given each true outcome.

        Errors are symmetric, so this also turns chances of true outcomes into those of given ones.
        """
        return values

    def symmetric(self, tables: Int64s) -> Int64s:
        """Tables that ignore the order of the answers to a question that was asked again."""
        return tables


@dataclass(frozen=True, eq=False)
class Ladders(Questionnaires):
    """Questions that differ only in their rising thresholds, and are answered with no error.

    The outcome is the number of yeses, which are the first answers. A single choice is a ladder.
    """

    @property
    def n_outcomes(self) -> int:
        return self.lines.shape[1] + 1

    def true_outcomes(self, positive: Flags) -> Indices:
        return positive[self.lines].sum(axis=1)

    def agreeing(self, answers: Signs) -> Flags:
        steps = np.arange(self.n_outcomes - 1)
        fewest = np.where(answers == YES, steps + 1, 0).max(axis=1, keepdims=True)
        most = np.where(answers == NO, steps, len(steps)).min(axis=1, keepdims=True)
        outcomes = np.arange(self.n_outcomes)
        return (fewest <= outcomes) & (outcomes <= most)

    def add_to(self, score: Score, tables: Int64s, counts: Counts) -> int:
        # Each yes moves a person from one entry to the next.
        np.add.at(score.gains, self.lines, counts[:, None] * np.diff(tables, axis=1))
        return int(counts @ tables[:, 0])


@dataclass(frozen=True, eq=False)
class Panels(Questionnaires):
    """Any T questions, whose answers are reversed independently at the ``error_rate``.

    There are 2^T outcomes. Bit k of an outcome is set if answer k is yes.
    """

    error_rate: mpq

    @property
    def n_outcomes(self) -> int:
        return 2 ** self.lines.shape[1]

    def true_outcomes(self, positive: Flags) -> Indices:
        outcomes = np.zeros((len(self.lines), positive.shape[1]), dtype=np.uint16)
        for k, lines in enumerate(self.lines.T):
            outcomes |= positive[lines] * np.uint16(2**k)
        return outcomes.astype(np.intp)

    def agreeing(self, answers: Signs) -> Flags:
        bits = 2 ** np.arange(self.lines.shape[1])
        known, yeses = (answers != UNKNOWN) @ bits, (answers == YES) @ bits
        return (np.arange(self.n_outcomes) & known[:, None]) == yeses[:, None]

    @cached_property
    def _blurs(self) -> list[Doubles]:
        """The matrices of errors in the higher half of the bits, and in the lower half."""
        rate = float(self.error_rate)
        one = np.array([[1 - rate, rate], [rate, 1 - rate]])
        length = self.lines.shape[1]
        return [reduce(np.kron, [one] * n, np.eye(1)) for n in (length // 2, (length + 1) // 2)]

    def blurred(self, values: Doubles) -> Doubles:
        if not self.error_rate:
            return values
        higher, lower = self._blurs
        half_done = (values.reshape(-1, len(lower)) @ lower).reshape(len(values), len(higher), -1)
        return (higher @ half_done).reshape(values.shape)

    def add_to(self, score: Score, tables: Int64s, counts: Counts) -> int:
        # Take the mean over one answer's error at a time. It moves an entry towards its partner's
        # by the error rate times their difference. The rate is rounded in the direction that
        # raises the result, which is then rounded up, so no mean is understated.
        rate_below = int(self.error_rate * UNITS // 1)
        rate_above = -int(-self.error_rate * UNITS // 1)
        means = tables
        for k in range(self.lines.shape[1]):
            pairs = means.reshape(-1, 2, 2**k)
            gap = pairs[:, ::-1] - pairs
            means = pairs - (-gap * np.where(gap > 0, rate_above, rate_below)) // UNITS
        score.lookups.append(Lookups(self.lines, counts[:, None] * means.reshape(tables.shape)))
        return 0

    def symmetric(self, tables: Int64s) -> Int64s:
        # Each outcome takes the entry of the one in which each line's noes come before its yeses.
        repeats = np.flatnonzero((np.diff(self.lines, axis=1) == 0).any(axis=1))
        digits = np.arange(self.lines.shape[1])
        answers = (np.arange(self.n_outcomes)[:, None] >> digits) & 1
        in_order = np.sort(2 * self.lines[repeats, None] + answers, axis=2) % 2
        tables = tables.copy()
        tables[repeats] = np.take_along_axis(tables[repeats], in_order @ 2**digits, axis=1)
        return tables
