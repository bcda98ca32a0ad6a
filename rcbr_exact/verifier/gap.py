"""Proving the gap, and finding the cells that may be tight. The words are those of ``claims``."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import isqrt, mpq

from ..exact.arrays import Indices
from .arithmetic import Meter, afford, cost, length
from .bitsets import is_subset
from .events import totals
from .maximisers import AnyCells
from .verdict import require

#: Prices and logarithms are first bounded to this many bits beyond those that the gap needs.
BITS = 128
_CLAIM = "certificate.gap"
_TOO_HIGH = "a cell's price passes N + gap: moving mass there gains more than is allowed for"


class Probabilities(NamedTuple):
    """The events' probabilities and weights. Very many events may share both."""

    #: The distinct pairs (q, weight), and the place of each event's own among them.
    pairs: list[tuple[mpq, mpq]]
    pair_of: Indices
    #: The distinct q, ascending, each with the sum of its events' weights.
    weighted: list[tuple[mpq, mpq]]

    def for_each_event(self, of_pairs: list[Any]) -> list[Any]:
        """Something that is given for each pair, as a list with an entry for each event."""
        return np.fromiter(of_pairs, dtype=object)[self.pair_of].tolist()


def probabilities_of(fitted: list[Any], common: int, weights: list[mpq]) -> Probabilities:
    """The probabilities that are ``fitted`` over ``common``."""
    places: dict[tuple[Any, mpq], int] = {}
    given = zip(fitted, weights, strict=True)
    pair_of = np.array([places.setdefault(pair, len(places)) for pair in given])
    pairs = [(mpq(mass, common), weight) for mass, weight in places]
    counted = zip(pairs, np.bincount(pair_of).tolist(), strict=True)
    return Probabilities(pairs, pair_of, totals((q, weight * n) for (q, weight), n in counted))


class Pricing:
    """Prices in whole *units*, so small that N is a power of 2 of them.

    Attributes:
        values: What each event adds to a price, over N.
        ceilings: The same in units, each rounded up by more than 0 and at most 1.
        most: N + gap in units, rounded down.
        rho: Each q is within a relative error of rho = 2 sqrt(gap / least weight) of its optimal
            value. So a cell that is priced below N / (1 + rho) is not tight.
        least: N / (1 + rho) in units, rounded down.
    """

    def __init__(self, cells: AnyCells, q: Probabilities, gap: mpq, has_errors: bool) -> None:
        require(gap >= 0, _CLAIM, "it is negative")
        self._cells = cells
        self._q = q
        self._has_errors = has_errors
        self._n_events = len(q.pair_of)
        total = sum(weight for _, weight in q.weighted)
        self._relative_gap = gap / total
        weights = [weight for _, weight in q.pairs]
        #: A bound on the bits of a weight and a probability together.
        self._size = length(x for x, _ in q.pairs) + length([total, *weights])
        #: The cells that may be tight and their prices, if the proof of the gap has found them.
        self._near: dict[int, int] | None = None

        bits = BITS
        if gap:
            bits += int(total // gap).bit_length()
        afford(40 * self._n_events * cost(bits + self._size), "pricing the cells")
        one = mpq(2) ** bits
        values = [weight / x / total for x, weight in q.pairs]
        self.values = q.for_each_event(values)
        self.ceilings = q.for_each_event([int(value * one // 1) + 1 for value in values])
        self.most = int(one * (1 + self._relative_gap) // 1)
        root = isqrt(gap / min(weights) * one**2 // 1) + 1
        self.rho = 2 * root / one if gap else mpq(0)
        self.least = int(one / (1 + self.rho) // 1)

    def check_gap(self, keep_near: bool) -> None:
        """Establish that no cell's price passes N + gap.

        A search with every summand rounded up finds all cells whose price may be too high. Those
        are priced in rationals, and the check fails if one really is. If ``keep_near``, the search
        serves ``near`` too, unless the gap is so large that very many cells are near.
        """
        serves_both = keep_near and self.rho * self._n_events < 1
        priced = {}
        for cell, price in self._reaching(self.least if serves_both else self.most + 1):
            # Each summand is too high by at most 2 units, as an error rate rounds it twice.
            require(price - 2 * self._n_events <= self.most, _CLAIM, _TOO_HIGH)
            priced[cell] = price

        # Price exactly the cells that rounding leaves in doubt.
        doubtful = [cell for cell, price in priced.items() if price > self.most]
        if doubtful:
            longest = self._size + sum(x.numerator.bit_length() for x, _ in self._q.weighted)
            work = self._cells.additions(len(doubtful)) * cost(longest, self._size)
            afford(work, "pricing cells exactly")
        exact = dict(zip(doubtful, self._cells.prices(self.values, doubtful), strict=True))
        require(all(price <= 1 + self._relative_gap for price in exact.values()), _CLAIM, _TOO_HIGH)

        # Keep the cells that may be tight.
        if not self._relative_gap:
            # Rounding is strictly upward, so every tight cell was doubtful.
            priced = {cell: priced[cell] for cell, price in exact.items() if price == 1}
        if serves_both:
            self._near = priced

    def _reaching(self, floor: int) -> Iterator[tuple[int, int]]:
        """The cells whose price, rounded up, reaches ``floor``. No maximal one is left out."""
        return self._cells.reaching(self.ceilings, floor, Meter("bounding the price of every cell"))

    def near(self) -> list[int]:
        """The maximal cells that may be tight.

        If a cell that reaches the floor is not maximal, one that satisfies more events reaches it
        too. With no error rate, it is priced higher by at least the least of their values.
        """
        priced = dict(self._reaching(self.least)) if self._near is None else self._near
        cells = sorted(priced, key=priced.__getitem__)
        step = 0 if self._has_errors else min(self.ceilings)
        meter = Meter("comparing the cells that may be tight")
        component = self._cells.component
        found = []
        for cell in cells:
            higher = cells[bisect_left(cells, priced[cell] + step, key=priced.__getitem__) :]
            meter.add(len(higher) * (100 + self._n_events // 16))
            own = component(cell)
            if not any(is_subset(own, component(other)) for other in higher if other != cell):
                found.append(cell)
        return found
