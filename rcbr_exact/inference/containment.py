"""Bounds for intervals that include exact values, from the fact that each holds its person's value.

A continuous distribution gives an exact value the probability 0, so no likelihood region can hold
it. But g at a person's value is at most the greatest g on their interval, however that came about.
So the mean of those greatest values, with Hoeffding's margin, bounds the mean of g.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..bounds.quantities import Quantity
from ..data import kind_of
from ..estimation.record import Record
from .questions import Affine, Ask, End
from .split import Risk
from .worst_case import UNITS, values_on_pieces

#: This allows for the rounding of the sum and its margin, which are found in doubles.
ROUNDING = 1e-9


class Containment:
    """The ``Searchable`` of those bounds, with a random intercept alone."""

    is_slow = False

    def __init__(self, record: Record, risk: Risk) -> None:
        sample, events = record.sample, record.optimum.events
        kind = kind_of(sample)
        self._theta, self._walls = record.theta, events.walls

        # Find each person's lower and upper end, each with whether it belongs to the interval.
        people = kind.person[kind.counted_rows].tolist()
        lower: dict[int, tuple[Any, bool]] = dict.fromkeys(people, (-math.inf, False))
        upper: dict[int, tuple[Any, bool]] = dict.fromkeys(people, (math.inf, False))
        for row in events.rows.tolist():
            ends = lower if sample.y[row] else upper
            is_closed = bool(events.closed[events.half_of_row[row]])
            ends[int(kind.person[row])] = events.v.values[events.v.codes[row]], is_closed
        self._lower, self._upper = list(lower.values()), list(upper.values())

        # Hoeffding's margin rests on the sum of the squares of the independent units' shares.
        shares = (sample.weights.values / kind.total_weight).astype(float)
        self._shares = shares[sample.weights.codes[kind.counted_rows]]
        if sample.clusters is not None:
            squares = (np.bincount(sample.clusters[kind.counted_rows], self._shares) ** 2).sum()
        elif kind.has_sampling_weights:
            squares = (self._shares**2).sum()
        else:
            squares = float(1 / kind.total_weight)
        self._margin = risk._replace(hoeffding=True).constant * math.sqrt(squares) + ROUNDING
        if kind.has_sampling_weights:
            # A weight may follow the value, so a unit can move the mean by its share either way.
            self._margin *= 2

    def greatest(self, ask: Ask) -> End:
        question = ask(self._theta)
        if not question.rows:
            return End(question.offset)
        cuts, g = values_on_pieces(question, self._walls)

        def piece(end: Any, is_closed: bool, inward: int) -> int:
            """The piece in which an interval ends. Piece 2j + 1 is cut j."""
            place = bisect_left(cuts, end) + bisect_right(cuts, end)
            is_on_a_cut = place % 2 == 1
            return place + inward if is_on_a_cut and not is_closed else place

        greatest = [
            g[piece(*low, 1) : piece(*high, -1) + 1].max()
            for low, high in zip(self._lower, self._upper, strict=True)
        ]
        found = self._shares @ np.array(greatest) / UNITS + self._margin * float(question.ceiling)
        return End(question.offset + min(mpq(found), mpq(int(g.max()), UNITS), question.ceiling))

    def least_quantiles(self, of: Quantity, sign: int, shares: Sequence[mpq]) -> list[End]:
        # The share below t is at most the margin, plus the share whose interval begins below t.
        function = Affine.of(of, sign, self._theta)
        [factor] = function.normal
        ends = self._lower if factor > 0 else self._upper
        least = [t if isinstance(t, float) else factor * t + function.shift for t, _ in ends]
        least = [-math.inf if isinstance(t, float) else t for t in least]
        order = sorted(range(len(least)), key=least.__getitem__)
        passed = np.cumsum(self._shares[order]) + self._margin

        found = []
        for share in shares:
            if share <= self._margin:
                found.append(End(math.inf))
            else:
                found.append(End(-least[order[int(np.searchsorted(passed, float(share)))]]))
        return found
