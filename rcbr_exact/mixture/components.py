"""The components of A, which may be far too many to list."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from .. import work
from ..errors import InternalError
from ..exact.arrays import Flags, Indices, Int64s

#: The most components that a list offers in a round.
OFFERED = 50


class Components(Protocol):
    """A search for components by price, which is a sum of non-negative 64-bit ``values``.

    A component is a flag for each event, and several make a matrix of shape (components, events).
    The values sum to less than 2^62. A search may leave out any component that another contains.
    """

    def cover(self) -> Flags:
        """A few components that leave no event out."""

    def improving(self, values: Int64s, floor: int) -> Flags:
        """Some good components priced at ``floor`` or more; none only if there is none."""

    def reaching(self, values: Int64s, floor: int) -> Flags:
        """All components priced at ``floor`` or more."""

    def highest(self, values: Int64s) -> int:
        """The greatest price."""

    def ceiling(self, values: Int64s, low: int, seconds: float) -> int:
        """A number that no price passes, brought down towards ``low`` while time allows."""

    def key(self, component: Flags) -> bytes:
        """A component's place in the canonical order."""


class Uncovered(InternalError):
    """No component holds these ``events``. A caller for whom that can be true catches this."""

    def __init__(self, events: Indices) -> None:
        super().__init__("it found no cell that satisfies one of the rows")
        self.events = events


def search_cover(source: Components, events: int) -> Flags:
    """Components that leave no event out, found by giving a value to those that still are."""
    chosen, empty = [], np.ones(events, dtype=bool)
    while empty.any():
        work.check_time()
        found = source.improving(empty.astype(np.int64), 1)
        if not len(found):
            raise Uncovered(np.flatnonzero(empty))
        while (gains := np.count_nonzero(found[:, empty], axis=1)).any():
            chosen.append(found[gains.argmax()])
            empty &= ~chosen[-1]
    return np.array(chosen)


def unit(events: int) -> int:
    """The value that stands for N, such that ``events`` values of up to twice it sum below 2^62."""
    return 2 ** (61 - events.bit_length())


class Listed:
    """Components given as a matrix, in canonical order once the rows in ``flip`` are negated."""

    def __init__(self, components: Flags, flip: Flags | bool = False) -> None:
        self.components, self._flip = components, flip

    def cover(self) -> Flags:
        return search_cover(self, self.components.shape[1])

    def prices(self, values: Int64s) -> Int64s:
        return np.einsum("ji,i->j", self.components, values)

    def improving(self, values: Int64s, floor: int) -> Flags:
        prices = self.prices(values)
        best = np.argsort(-prices, kind="stable")[:OFFERED]
        return self.components[best[prices[best] >= floor]]

    def reaching(self, values: Int64s, floor: int) -> Flags:
        return self.components[self.prices(values) >= floor]

    def highest(self, values: Int64s) -> int:
        return int(self.prices(values).max())

    def ceiling(self, values: Int64s, low: int, seconds: float) -> int:
        return self.highest(values)

    def key(self, component: Flags) -> bytes:
        return np.packbits(component ^ self._flip).tobytes()


def joined(components: Flags, others: Flags) -> Flags:
    """``components``, followed by those of ``others`` that are new."""
    known = {row.tobytes() for row in np.packbits(components, axis=1)}
    fresh = [row.tobytes() not in known for row in np.packbits(others, axis=1)]
    return np.concatenate([components, others[np.array(fresh, dtype=bool)]])


def merge_rows(components: Flags) -> tuple[Flags, Indices]:
    """The components on one row of each set of equal rows, and each row's set."""
    packed = np.ascontiguousarray(np.packbits(components, axis=0).T)
    _, first, group = np.unique(
        packed.view(f"V{packed.shape[1]}").reshape(-1), return_index=True, return_inverse=True
    )
    return components[:, first], group
