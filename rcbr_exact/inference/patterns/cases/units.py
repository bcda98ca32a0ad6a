"""Cases in blocks, blocks in independent units, and the seeded division of the units in two."""

from __future__ import annotations

import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....data import kind_of
from ....exact.arrays import Doubles, Indices, Int64s
from ....exact.column import distinct_rows
from ...pairs import Pairs
from ..batches import PARTS, Answered, Batch
from .blocks import Blocks

#: A case's part of its unit is a multiple of 1 / GRAINS, so that sums of parts are exact.
GRAINS = 2**26


@dataclass(frozen=True, eq=False)
class Units(Batch):
    """A batch with a row of answers for each block. Its count is ``times`` its part of its unit.

    Attributes:
        unit: For each of ``parts``, the unit of each row.
        times: How many independent copies of each unit the batch holds. Some have none.
    """

    unit: list[Indices]
    times: Int64s

    @property
    def size(self) -> int:
        return int(self.times.sum())

    def log_product(self, tables: list[Doubles]) -> float:
        """The sum over units of the logarithm of the weighted mean of their blocks' entries."""
        excess = np.zeros(len(self.times))
        for part, unit, logarithms in zip(self.parts, self.unit, tables, strict=True):
            outcome = part.questionnaires.agreeing(part.answers).argmax(axis=1)
            drawn = np.expm1(logarithms[part.which, outcome])
            np.add.at(excess, unit, part.counts / self.times[unit] * drawn)
        return float(self.times @ np.log1p(excess))


class Population:
    """All the cases of a sample, whose weights are whole and positive.

    Args:
        pairs: The sample's pairs.
        line_of_row: The line of each pair.
        tie: The line of two alternatives that are equal everywhere, or -1.

    Attributes:
        times: How many independent copies there are of each unit.
    """

    def __init__(self, pairs: Pairs, line_of_row: Indices, tie: int) -> None:
        sample, starts = pairs.sample, pairs.starts
        self._pairs, self._line_of_row, self._tie = pairs, line_of_row, tie
        self._error_rate = kind_of(sample).error_rate
        self._person = kind_of(sample).person[starts]

        # A weight counts independent people, unless they are in one cluster.
        weights = np.array(sample.weights.exact()[starts], dtype=np.int64)
        if sample.clusters is None:
            self._unit, in_unit = self._person, np.ones_like(weights)
            self.times = weights[np.unique(self._person, return_index=True)[1]]
        else:
            self._unit, in_unit = sample.clusters[starts], weights
            self.times = np.ones(self._unit.max() + 1, dtype=np.int64)

        # The cases of a unit have equal parts of it, which add up to at most 1.
        n_cases = np.bincount(self._unit, in_unit).astype(np.int64)
        self._part = in_unit * (GRAINS // n_cases[self._unit]) / GRAINS

        # Number the distinct menus, in an order that does not depend on that of the rows.
        self._menu = np.zeros(len(starts), dtype=np.intp)
        for size in np.unique(pairs.sizes).tolist():
            cases = np.flatnonzero(pairs.sizes == size)
            found = distinct_rows(self._lines_of(cases, size).T, len(cases))[1]
            self._menu[cases] = self._menu.max() + 1 + found

    def _lines_of(self, cases: Indices, size: int) -> Indices:
        """A row of lines for each of some cases of one size."""
        rows = self._pairs.starts[cases, None] + np.arange(size * (size - 1) // 2)
        return self._line_of_row[rows]

    def _blocks(self, cases: Indices, room: int) -> Iterator[list[int]]:
        """Each person's cases in blocks, of which one with several has at most ``room`` options.

        A menu that somebody faces again is a block of its own each time. So the order of the rows,
        which might follow the answers, has no part in which answers go together.
        """
        person, menu, sizes = self._person[cases], self._menu[cases], self._pairs.sizes
        alike = distinct_rows((person, menu), len(cases))[1]
        is_again = np.bincount(alike)[alike] > 1
        yield from cases[is_again, None].tolist()

        # Take the others by size, and then in a scrambled order, since unlike menus tell more.
        turn = np.random.default_rng(0).permutation(self._menu.max() + 1)[menu]
        order = np.lexsort((turn, sizes[cases], person))
        block: list[int] = []
        for case in cases[order[~is_again[order]]].tolist():
            is_another = block and self._person[case] != self._person[block[0]]
            if block and (is_another or sizes[block].sum() + sizes[case] > room):
                yield block
                block = []
            block.append(case)
        if block:
            yield block

    def batch(self, times: Int64s, room: int) -> Units:
        """The batch with so many copies of each unit. With no ``room``, each case is a block."""
        sizes = self._pairs.sizes
        by_shape = defaultdict(list)
        for block in self._blocks(np.flatnonzero(times[self._unit] * self._part), room):
            by_shape[tuple(sizes[block].tolist())].append(block)

        parts, units = [], []
        for shape, blocks in sorted(by_shape.items()):
            # Merge the blocks that have the same menus into one questionnaire.
            cases = np.array(blocks)
            distinct, which = distinct_rows(self._menu[cases].T, len(cases))
            lines = np.hstack(list(map(self._lines_of, cases[distinct].T, shape)))
            questionnaires = Blocks(lines, shape, self._error_rate, self._tie)

            answers = questionnaires.answers_of(self._pairs.chosen[cases])
            unit = self._unit[cases[:, 0]]
            counts = times[unit] * self._part[cases].sum(axis=1)
            parts.append(Answered(questionnaires, which, answers, counts))
            units.append(unit)
        return Units(parts, units, times)

    def dealt(self, seed: int) -> tuple[Int64s, Int64s]:
        """How many copies of each unit are in the first batch, and how many in the second.

        The first is a random quarter. A fixed stream would deal every sample with the same luck,
        so the stream is also seeded by the answers. It meets the units in the order of their
        contents, and not in that of the rows.
        """
        sizes = self._pairs.sizes
        contents = np.column_stack([self._menu, self._pairs.chosen, sizes, self._part * GRAINS])
        hashes = [zlib.crc32(row.tobytes()) for row in contents.astype("<i8")]
        of_units = np.bincount(self._unit, hashes).astype(np.int64)
        order = np.lexsort((self.times, of_units))
        dealer = np.random.default_rng([seed, zlib.crc32(of_units[order].astype("<i8").tobytes())])

        first = np.zeros_like(self.times)
        size = int(self.times.sum()) // PARTS
        first[order] = dealer.multivariate_hypergeometric(self.times[order], size)
        return first, self.times - first
