"""The arrangement of the sample's hyperplanes and a question's, and the search of its cells."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from ..estimation.half_spaces import Sided
from ..estimation.pricing.routes import pricer_of
from ..exact.arrays import Flags, Int64s
from ..geometry.filters import Sides
from ..geometry.flats import Flat, Row
from ..geometry.polyhedra import opened
from .likelihood import Factors
from .questions import Question, opposite


class Enlarged:
    """The cells that can matter to a question.

    A cell is known by its *component*: flags for the factors that it satisfies, followed by flags
    for the question's half-spaces that hold on it. Some point always has all that a component
    flags, so a mixture of components never overstates the likelihood or the query.
    """

    def __init__(self, factors: Factors, question: Question) -> None:
        self._factors, self._question = factors, question

    def at(self, points: list[Row]) -> Flags:
        """The components of points (x, t) that lie on none of the factors' hyperplanes."""
        factors, question = self._factors, self._question
        signs = Sides([*factors.rows, *question.rows], len(points[0]) - 1).signs(points).T
        data, asked = np.split(signs, [len(factors.y)], axis=1)
        return np.hstack([(data > 0) == factors.y, asked > 0])

    @cached_property
    def _search(self) -> Callable[[Int64s, int], Flags]:
        factors, question = self._factors, self._question
        data, asked = factors.rows, list(question.rows)
        if question.closed:
            y = np.append(factors.y, [True] * len(asked))
            rows = opened([*data, *asked], y, y)
            data, asked = rows[: len(data)], rows[len(data) :]
        upward = [next(a for a in row if a) > 0 for row in asked]
        asked = [row if up else opposite(row) for row, up in zip(asked, upward, strict=True)]
        space = Flat.of(len(data[0]) - 1, [*data, *asked]).essential
        sided = Sided(space, np.append(factors.y, upward))
        pricer = pricer_of(sided)
        return lambda values, floor: sided.held(pricer.improving(values, floor))

    def headroom(self) -> int:
        """How many times the sum of the values and the multiplier a search may have to add up."""
        question = self._question
        return 1 + (len(question.rows) if question.rule == "all" else 1)

    def improving(self, values: Int64s, multiplier: int, floor: int) -> Flags:
        """Some components, and none only if every price is below ``floor``.

        A cell's price is the sum of ``values`` over its factors, plus ``multiplier`` times g.
        """
        question, count = self._question, len(self._question.rows)

        def search(extra: object, least: int) -> Flags:
            return self._search(np.append(values, np.array(extra, dtype=np.int64)), least)

        if question.rule == "sum":
            # Rounding up can only raise a price, so no cell that reaches the floor is missed.
            return search([_ceiling(multiplier * gain) for gain in question.gains], floor)
        if question.rule == "any" or count == 1:
            return np.concatenate(
                [search(multiplier * row, floor) for row in np.eye(count, dtype=int)]
            )
        # Each half-space is worth more than all the factors, so a cell must lie in every one.
        worth = int(values.sum()) + 1
        inside = search([worth] * count, max(floor - multiplier, 0) + count * worth)
        return np.concatenate([inside, search([0] * count, floor)])


def _ceiling(value: mpq) -> int:
    return int(-(-value // 1))
