"""What the numbers in a component stand for, and the arithmetic that depends on it.

Event i adds the *term* w_i A_ij / q_i to the price of component j. Multiplying a row of A by a
positive number changes no term, no null vector and no maximiser, but only the log-likelihood.

With an error rate, a component holds a *grade* for each event: the number of that person's answers
that it gets wrong. ``Graded`` serves that case. ``Coding`` serves entries of 0 and 1, and its
docstrings define the methods of both.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from flint import fmpz_mat, nmod_mat
from gmpy2 import mpq, mpz
from numpy.typing import NDArray

from ..exact.arrays import Doubles, Indices, Integers, Rationals
from ..exact.elimination import echelon
from ..exact.rational import objects
from .arithmetic import BLOCK, equal_rows, gram, sums

#: Components, with the events on the last axis: Booleans, or unsigned integers that are grades.
Grades: TypeAlias = NDArray[Any]

#: A prime whose square, times ``_MOST_EVENTS``, is below 2^53.
_PRIME = 32749
_MOST_EVENTS = 2**23


class Coding:
    """Boolean entries, which are their own values. There is one term for each event."""

    def exact(self, components: Grades) -> Rationals:
        """The entries of A."""
        return np.array([mpq(0), mpq(1)])[components.astype(np.intp)]

    def logs(self, components: Grades) -> Doubles:
        """The logarithms of the entries, which do not underflow as the entries can."""
        return np.where(components, 0.0, -np.inf)

    def scaled(self, components: Grades) -> Doubles:
        """The entries in doubles, each over the greatest that its event has among them."""
        return components.astype(float)

    def compact(self, components: Grades) -> NDArray[Any]:
        """``scaled``, or Booleans that stand for it if it is large."""
        return components if components.size > 8 * BLOCK else self.scaled(components)

    def relative(self, components: Grades, support: Grades) -> tuple[Integers, int]:
        """Each entry over its event's greatest on ``support``, as numerators and a denominator."""
        return components, 1

    def merged(self, components: Grades) -> tuple[Coding, Indices, Indices]:
        """Merge the events whose rows of A are proportional.

        Returns the coding of the merged events, one event from each set, and each event's set.
        """
        return self, *equal_rows(components)

    def mixed(self, components: Grades, p: Integers) -> Integers:
        """Ap exactly, with each row times a positive integer of its own."""
        if components.size <= BLOCK:
            return sums(components.T, p)
        first, group = equal_rows(components)
        return sums(components.take(first, axis=1).T, p)[group]

    def probabilities(self, q: Integers, scale: int) -> Rationals:
        """Ap itself, from ``mixed`` of masses over ``scale``."""
        return q * mpq(1, scale)

    def greatest(self, components: Grades) -> Integers | int:
        """The greatest entry of each event, in the units of ``mixed``."""
        return 1

    def weighted(self, u: Integers | Rationals) -> Integers | Rationals:
        """Every entry that each event can have, in the units of ``mixed``, times its ``u``."""
        return u

    def terms(self, weights: Integers, q: Integers) -> Integers:
        """Every term that each event can have, rounded down. ``q`` comes from ``mixed``."""
        return weights // q

    def rough_terms(self, share: Doubles, components: Grades, p: Doubles) -> Doubles:
        """The same in doubles, for masses ``p``. One that is too large for them is infinite."""
        return share / np.einsum("j,ji->i", p, components)

    def tops(self, terms: Integers) -> Integers:
        """The greatest term of each event."""
        return terms

    def taken(self, component: Grades, terms: Integers | Rationals) -> Integers | Rationals:
        """The terms that make up one component's price."""
        return terms[component]

    def prices(self, components: Grades, terms: Integers) -> Integers:
        """The sum of each component's terms, which are not negative."""
        if terms.dtype == object:
            return sums(components, terms)
        return np.einsum("ji,i->j", components, terms)

    def own_prices(self, components: Grades, weights: Integers, q: Integers) -> Integers:
        """``prices`` from ``terms``, for when no other component's price is wanted."""
        return self.prices(components, self.terms(weights, q))

    def gram(self, components: Grades, factors: Integers | None = None) -> Integers:
        """The Gram matrix of ``relative(components, components)``, with a factor on each event."""
        if factors is None:
            return gram(components)
        return np.array([sums(components & row, factors) for row in components])

    def echelon(self, components: Grades, affine: bool = False) -> tuple[list[int], Rationals]:
        """The first independent components, and each one's coordinates in them.

        A Gram matrix has the same null space as its factor. ``affine`` adds an event of ones.
        """
        if len(components) <= components.shape[1]:
            square = self.gram(components)
            if affine:
                square = square + 1
            return echelon(square.tolist())
        rows = self.relative(components, components)[0].T.tolist()
        if affine:
            rows.append([1] * len(components))
        return echelon(rows)


BOOLEAN = Coding()


def _quotients(a: Integers, b: Integers, c: Integers) -> Integers:
    """a b / c, rounded down. With thousands of digits, GMP is many times as quick as Python."""
    return np.frompyfunc(lambda a, b, c: int(mpz(a) * b // c), 3, 1)(a, b, c)


class Graded(Coding):
    """At grade k, event i has the entry (1 - e)^(T_i - k) (e / m)^k, for k up to T_i.

    Here 0 < e < 1/2, and m is the number of ``others``: the wrong answers that a question has.
    The terms of all events are one array, in which that of event i at grade k is at
    ``starts[i] + k``. They fall as the grade rises.
    """

    def __init__(self, rate: mpq, sizes: Indices, others: int = 1) -> None:
        self.rate, self.others = rate, others
        self._lay_out(sizes)
        #: The chances of a wrong and of a right answer are these integers over ``_whole``.
        self._whole = int(rate.denominator) * others
        self._wrong = int(rate.numerator)
        self._right = self._whole - others * self._wrong

    def _lay_out(self, sizes: Indices) -> None:
        #: The greatest grade, T_i, of each event.
        self.sizes = sizes.astype(np.intp)
        self.starts = np.cumsum(self.sizes + 1) - self.sizes - 1
        #: The event and the grade at each place in the array of terms.
        self._event = np.repeat(np.arange(len(sizes)), self.sizes + 1)
        self._grade = np.arange(len(self._event)) - self.starts[self._event]

    def _ladder(self, steps: int) -> Integers:
        """Integers in the ratios of the entries of ``steps`` + 1 grades in a row."""
        ladder = [self._right**steps]
        for _ in range(steps):
            ladder.append(ladder[-1] // self._right * self._wrong)
        return objects(ladder)

    @cached_property
    def _numerators(self) -> Integers:
        """Every entry that each event can have, times that event's one of ``_denominators``."""
        ladders = {size: self._ladder(size) for size in set(self.sizes.tolist())}
        return np.concatenate([ladders[size] for size in self.sizes.tolist()])

    @cached_property
    def _denominators(self) -> Integers:
        return self._whole ** self.sizes.astype(object)

    @cached_property
    def _odds(self) -> Doubles:
        """The powers of the odds. Each is a rounded multiple of the last, so none rises."""
        return np.cumprod([1.0] + [self._wrong / self._right] * self.sizes.max())

    def exact(self, components: Grades) -> Rationals:
        table = self._numerators * mpq(1) / self._denominators[self._event]
        return table[self.starts + components]

    def logs(self, components: Grades) -> Doubles:
        wrong, right, whole = map(math.log, (self._wrong, self._right, self._whole))
        return components * (wrong - right) + self.sizes * (right - whole)

    def scaled(self, components: Grades) -> Doubles:
        return self._odds[components - components.min(axis=0)]

    def compact(self, components: Grades) -> Doubles:
        return self.scaled(components)

    def relative(self, components: Grades, support: Grades) -> tuple[Integers, int]:
        # An entry over the greatest is the odds to the power ``steps``. That power is negative
        # where a component does better than all of the support.
        steps = components.astype(np.intp) - support.min(axis=0)
        least = min(int(steps.min()), 0)
        ladder = self._ladder(max(int(steps.max()), 0) - least)
        return ladder[steps - least], ladder[-least]

    def merged(self, components: Grades) -> tuple[Coding, Indices, Indices]:
        first, group = equal_rows(components - components.min(axis=0))
        return Graded(self.rate, self.sizes[first], self.others), first, group

    def mixed(self, components: Grades, p: Integers) -> Integers:
        return p @ self._numerators[self.starts + components]

    def probabilities(self, q: Integers, scale: int) -> Rationals:
        return q * mpq(1, scale) / self._denominators

    def greatest(self, components: Grades) -> Integers:
        return self._numerators[self.starts + components.min(axis=0)]

    def weighted(self, u: Integers | Rationals) -> Integers | Rationals:
        return u[self._event] * self._numerators

    def terms(self, weights: Integers, q: Integers) -> Integers:
        if self._wrong != 1:
            return _quotients(weights[self._event], self._numerators, q[self._event])

        # With a rate such as 1/10, each term is the last over a whole number. Rounding down before
        # such a division changes nothing, so only an event's first term needs a long one.
        terms = []
        firsts = _quotients(weights, self._numerators[self.starts], q)
        for term, size in zip(firsts, self.sizes.tolist(), strict=True):
            for _ in range(size + 1):
                terms.append(term)
                term //= self._right
        return objects(terms)

    def rough_terms(self, share: Doubles, components: Grades, p: Doubles) -> Doubles:
        steps = self._grade - components.min(axis=0)[self._event]
        odds = self._odds[np.abs(steps)]
        u = (share / (p @ self.scaled(components)))[self._event]
        with np.errstate(divide="ignore", over="ignore"):
            return np.where(steps < 0, u / odds, u * odds)

    def tops(self, terms: Integers) -> Integers:
        return np.maximum.reduceat(terms, self.starts)

    def taken(self, component: Grades, terms: Integers | Rationals) -> Integers | Rationals:
        return terms[self.starts + component]

    def prices(self, components: Grades, terms: Integers) -> Integers:
        return self.taken(components, terms).sum(axis=-1)

    def own_prices(self, components: Grades, weights: Integers, q: Integers) -> Integers:
        # A long panel has far more grades than there are components to take them.
        if components.size >= len(self._event):
            return super().own_prices(components, weights, q)
        return _quotients(weights, self._numerators[self.starts + components], q).sum(axis=-1)

    def gram(self, components: Grades, factors: Integers | None = None) -> Integers:
        rows = self.relative(components, components)[0]
        left = fmpz_mat(rows.tolist())
        right = left if factors is None else fmpz_mat((rows * factors).tolist())
        return objects(map(int, (left * right.transpose()).entries())).reshape(len(rows), -1)

    def _residues(self, components: Grades, prime: int) -> Doubles:
        """The entries modulo a prime, after each event's are scaled alike to integers."""
        steps = components - components.min(axis=0)
        return (self._ladder(int(steps.max())) % prime).astype(float)[steps]

    def echelon(self, components: Grades, affine: bool = False) -> tuple[list[int], Rationals]:
        """A Gram matrix that is regular modulo a prime is regular, and that is quick to see."""
        count, events = components.shape
        if count <= events < _MOST_EVENTS:
            rows = self._residues(components, _PRIME)
            if nmod_mat((rows @ rows.T).astype(np.int64).tolist(), _PRIME).rank() == count:
                return list(range(count)), np.eye(count, dtype=object) * mpq(1)
        return super().echelon(components, affine)
