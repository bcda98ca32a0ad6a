"""The chance of each observation's answers, given which of its cases are wrong.

A case of m half-spaces has the chance 1 - e if it is right and e / m if it is wrong, where e is the
error rate. An observation's chance is the product over its cases. So it depends only on how many
cases of each size are wrong, and those counts are the digits of one number, the *code*. A wrong
case adds its *step* to the code. If all cases have one size, the code is the number that are wrong.
"""

from __future__ import annotations

from collections import Counter
from math import prod

import numpy as np

from ..exact.arrays import Flags, Indices, Integers
from .answers import Answers
from .arithmetic import afford, cost

#: The distinct sizes of an observation's cases, ascending, each with the number of such cases.
_Shape = tuple[tuple[int, int], ...]


class Chances:
    """A table of chances. Observation i, with the code k, has ``table[starts[i] + k] / scales[i]``.

    Attributes:
        owner: The observation of each entry of the table.
        steps: The step of each case.
        bits: A bound on the logarithm of every scale, in base 2.
    """

    def __init__(self, answers: Answers) -> None:
        rate = answers.kind.error_rate
        self._wrong = int(rate.numerator)
        self._right = int(rate.denominator - rate.numerator)
        # With no error rate a wrong case has the chance 0, so its size may as well be 1.
        self._sizes = answers.case_sizes if rate else np.ones_like(answers.case_sizes)
        self._first_case = np.flatnonzero(np.diff(answers.case_owner, prepend=-1))

        # Observations of one shape have equal parts of the table.
        sizes_of_each = [own.tolist() for own in np.split(self._sizes, self._first_case[1:])]
        shapes = [tuple(sorted(Counter(own).items())) for own in sizes_of_each]
        counts = [prod(count + 1 for _, count in shape) for shape in shapes]
        most_cases = max(map(len, sizes_of_each))
        self.bits = most_cases * (int(rate.denominator) * int(self._sizes.max()) - 1).bit_length()
        afford(sum(counts) * 10 * cost(self.bits), "tabulating the chances of errors")
        parts = {shape: self._part(shape) for shape in set(shapes)}

        table = []
        steps = []
        scales = []
        for shape, sizes in zip(shapes, sizes_of_each, strict=True):
            chances, step_of_size, scale = parts[shape]
            table += chances
            steps += [step_of_size[size] for size in sizes]
            scales.append(scale)
        self.table = np.array(table, dtype=object)
        self.steps = np.array(steps)
        self.scales = np.array(scales, dtype=object)
        self.starts = np.cumsum(counts) - counts
        self.owner = np.repeat(np.arange(len(counts)), counts)

    def _powers(self, size: int, count: int) -> list[int]:
        """The chances that 0, 1, 2, ... given cases of ``count`` are wrong, in whole numbers."""
        return [self._wrong**k * (self._right * size) ** (count - k) for k in range(count + 1)]

    def _part(self, shape: _Shape) -> tuple[list[int], dict[int, int], int]:
        """The chance of each code in whole numbers, the step of each size, and the scale."""
        chances = [1]
        steps = {}
        scale = 1
        for size, count in shape:
            steps[size] = len(chances)
            chances = [power * chance for power in self._powers(size, count) for chance in chances]
            scale *= ((self._wrong + self._right) * size) ** count
        return chances, steps, scale

    def places(self, is_wrong: Flags) -> Indices:
        """Each observation's place in the table, given which cases are wrong."""
        return self.starts + np.add.reduceat(np.where(is_wrong, self.steps, 0), self._first_case)

    def ratios(self, are_wrong: Flags, base: int) -> tuple[Integers, int]:
        """The chances in some cells, each over its greatest in the first ``base`` of them.

        Args:
            are_wrong: Which cases are wrong in each cell; shape (cells, cases). The error rate is
                not 0.

        Returns:
            Whole numbers of shape (observations, cells), and the whole number that stands for 1.
        """
        work = len(are_wrong) * len(self.starts) * 20 * cost(2 * self.bits, 1)
        sizes = np.unique(self._sizes).tolist()
        afford(work * len(sizes), f"comparing {len(are_wrong):,} cells")
        best = np.array([self.table[self.places(own)] for own in are_wrong[:base]]).argmax(axis=0)

        # For each size, count how many more such cases are wrong than in the best cell. Each of
        # them multiplies the chance by wrong / (right * size).
        ratios = np.ones((len(are_wrong), len(best)), dtype=object)
        one = 1
        for size in sizes:
            counted = are_wrong & (self._sizes == size)
            more = np.add.reduceat(counted, self._first_case, axis=1, dtype=np.intp)
            more -= more[best, np.arange(len(best))]
            least = int(more.min())
            powers = self._powers(size, int(more.max()) - least)
            ratios *= np.array(powers, dtype=object)[more - least]
            one *= powers[-least]
        return ratios.T, one
