"""The columns of A, which may be far too many to list."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ..rational import Array


class Columns(Protocol):
    """A search over columns by price, the sum of non-negative 64-bit ``values`` over a column.

    It may leave out any column that another contains.
    """

    def cover(self) -> Array:
        """A few columns that leave no row empty."""

    def improving(self, values: Array, floor: int) -> Array:
        """Some good columns priced at ``floor`` or more; none only if there is none."""

    def reaching(self, values: Array, floor: int) -> Array:
        """All columns priced at ``floor`` or more."""

    def highest(self, values: Array) -> int:
        """The greatest price."""

    def key(self, column: Array) -> bytes:
        """A column's place in the canonical order."""


def unit(rows: int) -> int:
    """The value that stands for N, such that ``rows`` values of up to twice it sum below 2^62."""
    return 2 ** (61 - rows.bit_length())


class Listed:
    """Columns given as a matrix, in canonical order once the rows in ``flip`` are negated."""

    def __init__(self, columns: Array, flip: Array | bool = False) -> None:
        self.columns, self._flip = columns, flip

    def cover(self) -> Array:
        chosen, empty = [], np.ones(self.columns.shape[1], dtype=bool)
        while empty.any():
            chosen.append(self.columns[np.count_nonzero(self.columns[:, empty], axis=1).argmax()])
            empty &= ~chosen[-1]
        return np.array(chosen)

    def prices(self, values: Array) -> Array:
        return np.einsum("ji,i->j", self.columns, values)

    def improving(self, values: Array, floor: int) -> Array:
        prices = self.prices(values)
        best = np.argsort(-prices, kind="stable")[:50]
        return self.columns[best[prices[best] >= floor]]

    def reaching(self, values: Array, floor: int) -> Array:
        return self.columns[self.prices(values) >= floor]

    def highest(self, values: Array) -> int:
        return int(self.prices(values).max())

    def key(self, column: Array) -> bytes:
        return np.packbits(column ^ self._flip).tobytes()


def joined(columns: Array, others: Array) -> Array:
    """``columns``, followed by those of ``others`` that are new."""
    known = {row.tobytes() for row in np.packbits(columns, axis=1)}
    fresh = [row.tobytes() not in known for row in np.packbits(others, axis=1)]
    return np.concatenate([columns, others[np.array(fresh, dtype=bool)]])


def merge_rows(columns: Array) -> tuple[Array, Array]:
    """The columns on one row of each set of equal rows, and each row's set."""
    packed = np.ascontiguousarray(np.packbits(columns, axis=0).T)
    _, first, group = np.unique(
        packed.view(f"V{packed.shape[1]}").reshape(-1), return_index=True, return_inverse=True
    )
    return columns[:, first], group
