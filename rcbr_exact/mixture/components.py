"""How the components of A are searched for by price, since they may be far too many to list.

A search is given *values*: the terms w_i A_ij / q_i of the prices, scaled to 64-bit integers. A
component's price is then the sum of its values. The *floor* is the least price that is of
interest, so the search may pass over every component that is priced below it.

Throughout this package, an argument named ``source`` is such a search.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from .. import work
from ..errors import InternalError
from ..exact.arrays import Flags, Indices, Int64s
from .arithmetic import as_names, equal_rows
from .entries import BOOLEAN, Coding, Grades

#: The most components that a list offers in a round.
OFFERED = 50


class Components(Protocol):
    """A search for components by price, which is a sum of non-negative 64-bit ``values``.

    The values are terms, laid out as ``entries`` has them. Any choice of one for each event sums to
    less than 2^62. Components are returned once each, as a matrix of shape (components, events).

    A search may leave out a component if another differs from it and has no smaller entry. The true
    price of that other is strictly higher under any masses, so the one that is left out neither has
    the greatest price nor has mass in a maximiser.
    """

    entries: Coding

    def cover(self) -> Grades:
        """A few components that leave no event out."""

    def improving(self, values: Int64s, floor: int) -> Grades:
        """Some good components priced at ``floor`` or more; none only if there is none."""

    def reaching(self, values: Int64s, floor: int) -> Grades:
        """All components priced at ``floor`` or more."""

    def highest(self, values: Int64s) -> int:
        """The greatest price."""

    def ceiling(self, values: Int64s, low: int, seconds: float) -> int:
        """A number that no price passes, brought down towards ``low`` while time allows.

        ``low`` is the total weight N in the units of the values, which some price always reaches.
        """

    def key(self, component: Grades) -> bytes:
        """A component's place in the canonical order."""


class Uncovered(InternalError):
    """No component holds these ``events``. A caller for whom that can be true catches this."""

    def __init__(self, events: Indices) -> None:
        super().__init__("it found no cell that satisfies one of the rows")
        self.events = events


def search_cover(source: Components, events: int) -> Flags:
    """Components that leave no event out, found by giving a value to those that still are."""
    chosen = []
    uncovered = np.ones(events, dtype=bool)
    while uncovered.any():
        work.check_time()
        found = source.improving(uncovered.astype(np.int64), 1)
        if not len(found):
            raise Uncovered(np.flatnonzero(uncovered))
        # Take the component that covers the most new events, until none of these covers any.
        while (gains := np.count_nonzero(found[:, uncovered], axis=1)).any():
            chosen.append(found[gains.argmax()])
            uncovered &= ~chosen[-1]
    return np.array(chosen)


def unit(terms: int) -> int:
    """The value that stands for N, such that ``terms`` values of up to twice it sum below 2^62."""
    return 2 ** (61 - terms.bit_length())


def canonical_key(component: Grades) -> bytes:
    """Bytes that order components by their first events, whatever the machine's byte order."""
    if component.dtype == bool:
        return np.packbits(component).tobytes()
    return component.astype(">u4").tobytes()


class Listed:
    """``Components`` that are all held in one matrix, so that a search prices every one of them.

    This serves wherever they are few enough to list, as the reduced matrix of the second route is.

    Args:
        components: Distinct components, with shape (components, events).
        flip: The events whose entries ``key`` negates. For single choices these are the events
            with y = 0, so that components are ordered as the signs of their cells are.
        entries: What the numbers in the matrix stand for.
    """

    def __init__(
        self, components: Grades, flip: Flags | bool = False, entries: Coding = BOOLEAN
    ) -> None:
        self.components = components
        self._flip = flip
        self.entries = entries

    def cover(self) -> Grades:
        if self.entries is not BOOLEAN:  # No entry is 0, so any one component covers all events.
            return self.components[:1]
        return search_cover(self, self.components.shape[1])

    def prices(self, values: Int64s) -> Int64s:
        return self.entries.prices(self.components, values)

    def improving(self, values: Int64s, floor: int) -> Grades:
        prices = self.prices(values)
        best = np.argsort(-prices, kind="stable")[:OFFERED]
        return self.components[best[prices[best] >= floor]]

    def reaching(self, values: Int64s, floor: int) -> Grades:
        return self.components[self.prices(values) >= floor]

    def highest(self, values: Int64s) -> int:
        return int(self.prices(values).max())

    def ceiling(self, values: Int64s, low: int, seconds: float) -> int:
        return self.highest(values)

    def key(self, component: Grades) -> bytes:
        return canonical_key(component ^ self._flip)


def joined(components: Grades, others: Grades) -> Grades:
    """``components``, followed by those of ``others`` that are new."""
    known = set(as_names(components).tolist())
    fresh = [name not in known for name in as_names(others).tolist()]
    return np.concatenate([components, others[np.array(fresh, dtype=bool)]])


def merge_rows(components: Grades) -> tuple[Grades, Indices]:
    """The components on one row of each set of equal rows, and each row's set."""
    first, group = equal_rows(components)
    return components[:, first], group
