"""Graded entries that are not the powers of one ratio, as when a person's cases differ in size."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq

from ..exact.arrays import Doubles, Indices, Integers
from ..exact.rational import integers, objects
from .entries import Coding, Graded, Grades


class Ranked(Graded):
    """At grade k, event i has the entry ``chances[i][k]``. These are positive, and fall with k."""

    def __init__(self, chances: Sequence[tuple[mpq, ...]]) -> None:
        self._chances = chances
        self._lay_out(np.array([len(own) - 1 for own in chances]))
        known = {own: integers(own) for own in set(chances)}
        self._numerators = objects(int(x) for own in chances for x in known[own][0])
        self._denominators = objects(int(known[own][1]) for own in chances)
        log_denominators = np.array([math.log(x) for x in self._denominators])
        self._logs = np.array([math.log(x) for x in self._numerators])
        self._logs -= log_denominators[self._event]

    def logs(self, components: Grades) -> Doubles:
        return self._logs[self.starts + components]

    def scaled(self, components: Grades) -> Doubles:
        return np.exp(self.logs(components) - self.logs(components.min(axis=0)))

    def relative(self, components: Grades, support: Grades) -> tuple[Integers, int]:
        greatest = self._numerators[self.starts + support.min(axis=0)]
        common = math.lcm(*set(greatest))
        return self._numerators[self.starts + components] * (common // greatest), common

    def merged(self, components: Grades) -> tuple[Coding, Indices, Indices]:
        # Rows are proportional just if they are equal once each is divided by its greatest entry.
        sets: dict[tuple[int, ...], int] = {}
        rows = self.relative(components, components)[0].T.tolist()
        group = np.array([sets.setdefault(tuple(row), len(sets)) for row in rows])
        first = np.unique(group, return_index=True)[1]
        return Ranked([self._chances[event] for event in first]), first, group

    def terms(self, weights: Integers, q: Integers) -> Integers:
        # These entries need not fall by one ratio, so each term has a division of its own.
        return weights[self._event] * self._numerators // q[self._event]

    def rough_terms(self, share: Doubles, components: Grades, p: Doubles) -> Doubles:
        u = share / (p @ self.scaled(components))
        greatest = self.logs(components.min(axis=0))
        with np.errstate(over="ignore"):
            return u[self._event] * np.exp(self._logs - greatest[self._event])

    def _residues(self, components: Grades, prime: int) -> Doubles:
        return (self._numerators % prime).astype(float)[self.starts + components]
