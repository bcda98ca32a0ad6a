"""Hyperplanes in canonical integer form, and their restrictions to flats.

A *flat* is the whole space, or an intersection of some of the hyperplanes.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from .. import pickles
from ..exact.arrays import Flags, Indices, Rationals, Signs
from ..exact.elimination import echelon

#: The integers (a_1, ..., a_k, c) of the hyperplane a . x = c, whose positive side is a . x > c.
Row = tuple[int, ...]


def integer_row(values: Sequence[Any] | Rationals) -> Row:
    """Rationals scaled by a positive number to integers."""
    scale = math.lcm(*(value.denominator for value in values))
    return tuple(int(value.numerator * (scale // value.denominator)) for value in values)


def canonical(row: Sequence[int]) -> Row | None:
    """The one row that names a hyperplane, or None if the normal is zero.

    Two rows give one hyperplane just if they are proportional. Of all the integer multiples, only
    one has coprime entries of which the first that is not zero is positive.
    """
    for lead in row[:-1]:
        if lead:
            divisor = math.gcd(*row) if lead > 0 else -math.gcd(*row)
            return tuple([entry // divisor for entry in row])
    return None


def sign_of(value: int) -> int:
    """The sign of an integer: -1, 0 or 1."""
    if value == 0:
        return 0
    return 1 if value > 0 else -1


def traces(rows: Iterable[Row], pivot: Row) -> Iterator[list[int]]:
    """What each row cuts in the hyperplane ``pivot``, whose first non-zero entry is positive.

    That entry's coordinate is eliminated, and the others serve as coordinates in the hyperplane.
    There each trace is a positive multiple of its row, so it has the same positive side.
    """
    axis = next(k for k, entry in enumerate(pivot) if entry)
    lead = pivot[axis]
    others = [(k, entry) for k, entry in enumerate(pivot) if k != axis]
    return ([lead * row[k] - row[axis] * entry for k, entry in others] for row in rows)


def _planar_order(row: Row) -> tuple[Any, ...]:
    """Sorts lines by slope and then by falling offset, with those whose a is 0 last."""
    a, b, c = row
    if a == 0:
        return 1, 0, mpq(-c, b)
    return 0, mpq(b, a), mpq(-c, a)


#: The order of the rows in dimensions 1 and 2. Above those, they are sorted as tuples.
_ORDERS = {1: lambda row: mpq(row[1], row[0]), 2: _planar_order}


@pickles.as_plain_data
@dataclass(frozen=True, eq=False)
class Flat:
    """An affine space, with the distinct hyperplanes that the input hyperplanes cut in it.

    The *inputs* are the hyperplanes as they were given, and the *rows* are the distinct ones.
    Each row is primitive and its first non-zero entry is positive. Points on a line ascend.
    Lines in a plane are sorted by the angle of their normals, and parallels by falling offset.

    Input hyperplane ``h`` cuts the flat in ``rows[index[h]]``, with the orientation ``sign[h]``.
    If ``index[h]`` is -1 it does not cut the flat, and ``sign[h]`` is its constant sign there.
    """

    dim: int
    rows: list[Row]
    index: Indices
    sign: Signs

    @classmethod
    def of(cls, dim: int, hyperplanes: Iterable[Sequence[int]]) -> Flat:
        """Merge and sort integer hyperplanes. A zero normal gives a constant sign."""
        names, signs = [], []
        for row in hyperplanes:
            name = canonical(row)
            names.append(name)
            # With a zero normal, a . x - c has the sign of -c everywhere.
            lead = next(filter(None, row)) if name else -row[dim]
            signs.append(sign_of(lead))
        rows = sorted({name for name in names if name}, key=_ORDERS.get(dim, tuple))
        place: dict[Row | None, int] = {row: k for k, row in enumerate(rows)}
        index = np.array([place.get(name, -1) for name in names], dtype=np.intp)
        return cls(dim, rows, index, np.array(signs, dtype=np.int8))

    def _through(self, inner: Flat, side: int = 0) -> Flat:
        """``inner``, whose inputs are this flat's rows, in terms of this flat's inputs.

        A row that contains ``inner`` gets the sign ``side``.
        """
        # The index -1 picks the appended entry, so an input that misses this flat keeps its sign.
        index = np.append(inner.index, -1)[self.index]
        sign = np.append(np.where(inner.sign == 0, side, inner.sign), 1)[self.index] * self.sign
        return Flat(inner.dim, inner.rows, index, sign.astype(np.int8))

    def restrict(self, row: int, side: int = 0) -> Flat:
        """The flat ``rows[row]`` itself, or with ``side`` = +1 or -1 a copy just to that side."""
        return self._through(Flat.of(self.dim - 1, traces(self.rows, self.rows[row])), side)

    def head(self, count: int) -> Flat:
        """The same space with only the first ``count`` rows, which become its inputs."""
        return Flat(self.dim, self.rows[:count], np.arange(count), np.ones(count, dtype=np.int8))

    @cached_property
    def families(self) -> Indices:
        """A label for each row, shared by parallel rows and rising with first appearance.

        A row's normal need not be primitive, since its offset shares in the common divisor. Once
        it is, parallel rows have equal normals, because both begin with a positive entry.
        """
        if self.dim == 1:
            return np.zeros(len(self.rows), dtype=np.intp)
        labels: dict[Row, int] = {}
        found = []
        for row in self.rows:
            normal = row[:-1]
            divisor = math.gcd(*normal)
            found.append(labels.setdefault(tuple([a // divisor for a in normal]), len(labels)))
        return np.array(found, dtype=np.intp)

    @cached_property
    def essential(self) -> Flat:
        """The same sign vectors in the least dimension, which is the rank of the normals.

        Every column of the normals is a combination of the independent ones, so the other
        coordinates can be set to zero without losing a value of (a_i . x) over the rows i.
        """
        if self.dim == 1 and self.rows:
            return self
        _, first = np.unique(self.families, return_index=True)
        normals = [self.rows[k][:-1] for k in first]
        # The first few normals usually have full rank already. If not, all of them must be used.
        axes = echelon(normals[: 4 * self.dim])[0]
        if len(axes) < self.dim:
            axes = echelon(normals)[0]
        if len(axes) == self.dim:
            return self
        rows = ([row[k] for k in (*axes, -1)] for row in self.rows)
        return self._through(Flat.of(len(axes), rows))

    @cached_property
    def flat_bounds(self) -> list[int]:
        """For each codimension, the most flats there can be: the choices of non-parallel rows.

        Their sum bounds the number of cells, with equality in general position.
        """
        counts = [1] + [0] * self.dim
        # These are the coefficients of the product of (1 + size t) over the parallel families.
        for size, times in Counter(np.bincount(self.families).tolist()).items():
            counts = [
                sum(counts[k - j] * math.comb(times, j) * size**j for j in range(k + 1))
                for k in range(self.dim + 1)
            ]
        return counts

    def lift(self, signs: Signs) -> Signs:
        """Sign vectors on ``rows`` (the last axis) as sign vectors on the input hyperplanes."""
        # The index -1 picks an appended 1, so an input that misses this flat keeps its own sign.
        ones = np.ones((*signs.shape[:-1], 1), dtype=np.int8)
        return np.concatenate([signs, ones], axis=-1)[..., self.index] * self.sign

    def row_sides(self, sides: Flags) -> Flags:
        """Carry marks on the (negative, positive) sides of the inputs to the sides of the rows.

        ``sides`` has shape (2, inputs), and the result has shape (2, rows).
        """
        # The spare last place takes the marks of the inputs whose index is -1.
        marked = np.zeros((2, len(self.rows) + 1), dtype=bool)
        negative, positive = sides
        same_way = self.sign > 0
        marked[0, self.index[np.where(same_way, negative, positive)]] = True
        marked[1, self.index[np.where(same_way, positive, negative)]] = True
        return marked[:, :-1]
