"""Counting wrong cases, for choices among several alternatives with an error rate.

A case of J alternatives asks for J - 1 half-spaces, and a cell gets it *wrong* if it fails any of
them. The choice then has the chance e / (J - 1), and otherwise 1 - e. So the chance of a person's
choices depends on how many cases of each size are wrong.

Those counts are the digits of one number, the *code*. A wrong case adds its *step* to the code.
The step is 1 for the person's smallest cases, and for each further size it is the number of codes
that the smaller sizes can make. If all of a person's cases have one size, the code is the number of
wrong cases. A code's *grade* is the rank of its chance among that person's, counted from 0
at the greatest.
"""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from .. import work
from ..exact.arrays import Flags, Indices
from ..mixture.entries import Graded, Grades
from ..mixture.ranked import Ranked

#: About what one code of one person takes in memory, over all the tables of a fit.
BYTES_A_CODE = 400

#: The sizes J - 1 of one person's cases, ascending, each with the number of such cases.
Sizes = tuple[tuple[int, int], ...]


class _Codes(NamedTuple):
    """The step for each size of case, each code's grade, and each grade's chance."""

    steps: dict[int, int]
    grades: list[int]
    chances: tuple[mpq, ...]


def _codes(sizes: Sizes, rate: mpq) -> _Codes:
    steps = {}
    of_code = [mpq(1)]
    for size, count in sizes:
        steps[size] = len(of_code)
        factors = [(1 - rate) ** (count - k) * (rate / size) ** k for k in range(count + 1)]
        of_code = [factor * chance for factor in factors for chance in of_code]
    chances = tuple(sorted(set(of_code), reverse=True))
    grade_of = {chance: grade for grade, chance in enumerate(chances)}
    return _Codes(steps, [grade_of[chance] for chance in of_code], chances)


class Cases:
    """The cases of some observations, whose half-spaces are consecutive in ``Observations.asks``.

    Args:
        asks: The half-spaces of all cases, one after another.
        starts: Where each case's half-spaces begin.
        owner: Each case's observation, ascending.
        rate: The error rate.

    Attributes:
        of_ask: The case of each entry of ``asks``.
        steps: The step of each case.
        n_codes: How many codes each observation has.
        grades: The grade of every code, for one observation after another.
        entries: The chance that each grade stands for.
    """

    def __init__(self, asks: Indices, starts: Indices, owner: Indices, rate: mpq) -> None:
        self._asks, self._starts = asks, starts
        sizes = np.diff(starts, append=len(asks))
        self.of_ask = np.repeat(np.arange(len(starts)), sizes)
        self._first_case = np.flatnonzero(np.diff(owner, prepend=-1))

        # People with the same numbers of cases of each size have the same codes.
        of_each: list[Sizes] = [
            tuple(sorted(Counter(own.tolist()).items()))
            for own in np.split(sizes, self._first_case[1:])
        ]
        work.require_memory(
            BYTES_A_CODE * sum(math.prod(count + 1 for _, count in own) for own in of_each),
            "counting each person's wrong cases of every size",
            "use fewer cases from each person, or only cases with equally many alternatives",
        )
        known = {own: _codes(own, rate) for own in set(of_each)}
        codes = [known[own] for own in of_each]

        pairs = zip(owner.tolist(), sizes.tolist(), strict=True)
        self.steps = np.array([codes[person].steps[size] for person, size in pairs])
        self.n_codes = np.array([len(own.grades) for own in codes])
        self._first_code = np.cumsum(self.n_codes) - self.n_codes
        grades = np.concatenate([own.grades for own in codes])
        self.grades = grades.astype(np.min_scalar_type(grades.max()))
        self.entries: Graded
        if sizes.min() == sizes.max():
            self.entries = Graded(rate, self.n_codes - 1, others=int(sizes[0]))
        else:
            self.entries = Ranked([own.chances for own in codes])

    def right(self, held: Flags) -> Flags:
        """Whether each case is right, given the half-spaces on the last axis."""
        return np.logical_and.reduceat(held.take(self._asks, axis=-1), self._starts, axis=-1)

    def graded(self, held: Flags) -> Grades:
        """The grade of each observation, given the half-spaces on the last axis."""
        steps = self.steps.astype(np.min_scalar_type(self.n_codes.max()))
        wrong = np.where(self.right(held), steps.dtype.type(0), steps)
        codes = np.add.reduceat(wrong, self._first_case, axis=-1, dtype=steps.dtype)
        return self.grades[self._first_code + codes]

    def needed(self, held: Flags) -> Flags:
        """The half-spaces, among those that are flagged, that some right case asks for."""
        needed = np.zeros_like(held)
        *cell, ask = np.nonzero(self.right(held).take(self.of_ask, axis=-1))
        needed[(*cell, self._asks[ask])] = True
        return needed
