"""Hyperplanes in canonical integer form, and their restrictions to flats."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..linear import echelon
from ..rational import Array

#: The integers (a_1, ..., a_k, c) of the hyperplane a . x = c, whose positive side is a . x > c.
Row = tuple[int, ...]


def integer_row(values: Sequence[Any] | Array) -> Row:
    """Rationals scaled by a positive number to integers."""
    scale = math.lcm(*(value.denominator for value in values))
    return tuple(int(value.numerator * (scale // value.denominator)) for value in values)


def _planar_order(row: Row) -> tuple[Any, ...]:
    a, b, c = row
    return (0, mpq(b, a), mpq(-c, a)) if a else (1, 0, mpq(-c, b))


_ORDERS = {1: lambda row: mpq(row[1], row[0]), 2: _planar_order}


@dataclass(frozen=True, eq=False)
class Flat:
    """An affine space, with the distinct hyperplanes that the input hyperplanes cut in it.

    Each row is primitive and its first non-zero entry is positive. Points on a line ascend.
    Lines in a plane are sorted by the angle of their normals, and parallels by falling offset.

    Input hyperplane ``h`` cuts the flat in ``rows[index[h]]``, with the orientation ``sign[h]``.
    If ``index[h]`` is -1 it does not cut the flat, and ``sign[h]`` is its constant sign there.
    """

    dim: int
    rows: list[Row]
    index: Array
    sign: Array

    @classmethod
    def of(cls, dim: int, hyperplanes: Iterable[Sequence[int]]) -> Flat:
        """Merge and sort integer hyperplanes. A zero normal gives a constant sign."""
        canonical: list[Row | None] = []
        signs = []
        for row in hyperplanes:
            for lead in row[:dim]:
                if lead:
                    divisor = math.gcd(*row) if lead > 0 else -math.gcd(*row)
                    canonical.append(tuple([entry // divisor for entry in row]))
                    signs.append(1 if lead > 0 else -1)
                    break
            else:
                canonical.append(None)
                signs.append((row[dim] < 0) - (row[dim] > 0))
        rows = sorted({row for row in canonical if row}, key=_ORDERS.get(dim, tuple))
        place: dict[Row | None, int] = {row: k for k, row in enumerate(rows)}
        index = np.array([place.get(row, -1) for row in canonical], dtype=np.intp)
        return cls(dim, rows, index, np.array(signs, dtype=np.int8))

    def _through(self, inner: Flat, side: int = 0) -> Flat:
        """``inner``, whose inputs are this flat's rows, in terms of this flat's inputs."""
        index = np.append(inner.index, -1)[self.index]
        sign = np.append(np.where(inner.sign == 0, side, inner.sign), 1)[self.index] * self.sign
        return Flat(inner.dim, inner.rows, index, sign.astype(np.int8))

    def restrict(self, row: int, side: int = 0) -> Flat:
        """The flat ``rows[row]`` itself, or with ``side`` = +1 or -1 a copy just to that side."""
        pivot = self.rows[row]
        column = next(k for k, entry in enumerate(pivot) if entry)
        lead = pivot[column]
        others = [(k, entry) for k, entry in enumerate(pivot) if k != column]
        rows = ([lead * r[k] - r[column] * entry for k, entry in others] for r in self.rows)
        return self._through(Flat.of(self.dim - 1, rows), side)

    def head(self, count: int) -> Flat:
        """The same space with only the first ``count`` rows, which become its inputs."""
        return Flat(self.dim, self.rows[:count], np.arange(count), np.ones(count, dtype=np.int8))

    @cached_property
    def families(self) -> Array:
        """A label for each row, shared by parallel rows and rising with first appearance."""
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
        """The same sign vectors in the least dimension, which is the rank of the normals."""
        if self.dim == 1 and self.rows:
            return self
        _, first = np.unique(self.families, return_index=True)
        normals = [self.rows[k][:-1] for k in first]
        columns = echelon(normals[: 4 * self.dim])[0]
        if len(columns) < self.dim:
            columns = echelon(normals)[0]
        if len(columns) == self.dim:
            return self
        rows = ([row[k] for k in (*columns, -1)] for row in self.rows)
        return self._through(Flat.of(len(columns), rows))

    @cached_property
    def flat_bounds(self) -> list[int]:
        """For each codimension, the most flats there can be: the choices of non-parallel rows.

        Their sum bounds the number of cells, with equality in general position.
        """
        counts = [1] + [0] * self.dim
        for size, times in Counter(np.bincount(self.families).tolist()).items():
            counts = [
                sum(counts[k - j] * math.comb(times, j) * size**j for j in range(k + 1))
                for k in range(self.dim + 1)
            ]
        return counts

    def lift(self, signs: Array) -> Array:
        """Sign vectors on ``rows`` (the last axis) as sign vectors on the input hyperplanes."""
        ones = np.ones((*signs.shape[:-1], 1), dtype=np.int8)
        return np.concatenate([signs, ones], axis=-1)[..., self.index] * self.sign

    def row_sides(self, sides: Array) -> Array:
        """Carry marks on the (negative, positive) sides of the inputs to the sides of the rows."""
        marked = np.zeros((2, len(self.rows) + 1), dtype=bool)
        for side in (0, 1):
            marked[side, self.index[np.where(self.sign > 0, sides[side], sides[1 - side])]] = True
        return marked[:, :-1]
