"""The arrangement of the sample's hyperplanes and a question's, and the search of its cells.

A search gives each half-space an integer value, and looks for the cells whose *price*, the sum of
the values of the half-spaces that hold on them, reaches a given *floor*.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from ..bounds.over_cells import dot, opposite
from ..estimation.half_spaces import Sided
from ..estimation.observations import Observations
from ..estimation.pricing.routes import pricer_of
from ..exact.arrays import Doubles, Flags, Indices, Int64s, Integers
from ..geometry.filters import Sides
from ..geometry.flats import Flat, Row
from ..geometry.polyhedra import Polyhedron, opened
from ..mixture.entries import Grades
from .questions import Question

#: The sum of all values in a search is at most this, well inside 64 bits.
VALUE_UNITS = 2**60


class Halves(NamedTuple):
    """Half-spaces, of which the last ``walls`` enclose the support.

    Each is the positive side of its row where ``y``, and holds its boundary where ``closed``.
    """

    rows: list[Row]
    y: Flags
    closed: Flags
    walls: int = 0


def open_cells_suffice(closed: list[Row]) -> bool:
    """Whether any point can step into an open cell, and leave none of these closed half-spaces.

    A step along the first axis serves if all that it leaves lie one way. A far smaller step
    follows, towards a point inside all the rest, if there is one.
    """
    ways = {row[0] > 0 for row in closed if row[0]}
    rest = [row for row in closed if not row[0] and any(row[:-1])]
    if len(ways) > 1:
        return False
    if len(rest) < 2:
        return True

    # The rest have a common interior just if the relative interior point is strictly inside each.
    common = Polyhedron.of(len(rest[0]) - 1, rest)
    if not common.vertices:
        return False
    return all(dot(row[:-1], common.point) > row[-1] for row in rest)


class Enlarged:
    """The cells inside the walls that can matter to a question.

    A cell is known by its *component*: flags for the factors that it satisfies, followed by flags
    for the question's half-spaces that hold on it. Some point always has all that a component
    flags, so a mixture of components never overstates the likelihood or the query.

    Args:
        halves: The sample's half-spaces. Each is a factor, unless ``observations`` is given.
        question: The question. It may be replaced by any other on the same half-spaces.
        observations: Factors that each ask for one half-space, or for the two of an interval.
    """

    def __init__(
        self, halves: Halves, question: Question, observations: Observations | None = None
    ) -> None:
        self.question = question
        self._observations = observations
        self._walls = halves.walls
        self._size = len(halves.y) - halves.walls
        self._rows = [*halves.rows, *question.rows]
        self._y = np.append(halves.y, np.ones(len(question.rows), dtype=bool))
        self._closed = np.append(halves.closed, np.array(question.closed, dtype=bool))

    def _of_factors(self, held: Flags) -> Grades:
        """The part of a component that belongs to the factors, from the sample's half-spaces."""
        return held if self._observations is None else self._observations.satisfied(held)

    def _components(self, held: Flags) -> Grades:
        """The components of the cells inside the walls, from the half-spaces that hold on each."""
        data, walls, asked = np.split(held, [self._size, self._size + self._walls], axis=1)
        return np.hstack([self._of_factors(data), asked])[walls.all(axis=1)]

    def entries(self, data: Grades) -> Doubles:
        """Each factor's probability on some cells, from that part of their components."""
        return data.astype(float)

    def mixed(self, units: Doubles, data: Grades) -> tuple[list[mpq], Indices]:
        """Exactly the sums of whole ``units`` times the entries, and which is each factor's."""
        # Every partial sum of units is an integer below 2^53, so the product is exact.
        distinct, group = np.unique(units @ data, return_inverse=True)
        return [mpq(int(total)) for total in distinct], group

    def integer_values(self, gradient: Doubles, room: float) -> tuple[Integers, float]:
        """Positive integers that are about a scale times ``gradient``, and that scale.

        No sum in a search overflows if the multiplier, and the floor, are within ``room`` scales.
        """
        scale = VALUE_UNITS / (self.headroom() * (gradient.sum() + room))
        return (gradient * scale).astype(np.int64) + 1, scale

    def at(self, points: list[Row]) -> Flags:
        """The components of those points (x, t) that lie inside the walls."""
        signs = Sides(self._rows, len(points[0]) - 1).signs(points).T
        return self._components(np.where(signs == 0, self._closed, (signs > 0) == self._y))

    @cached_property
    def _sided(self) -> Sided:
        """The arrangement that is searched.

        A search sees only open cells. If a lower face could do better, the hyperplanes are first
        moved so that such a face opens into a cell.
        """
        rows, y, closed = self._rows, self._y, self._closed
        turned = [rows[k] if y[k] else opposite(rows[k]) for k in np.flatnonzero(closed).tolist()]
        if not open_cells_suffice(turned):
            rows = opened(rows, y, closed)
        return Sided(Flat.of(len(rows[0]) - 1, rows).essential, y)

    @cached_property
    def _search(self) -> Callable[[Int64s, int], Flags]:
        """The search: a function from the values and a floor to some cells' half-spaces."""
        sided = self._sided
        pricer = pricer_of(sided)
        return lambda values, floor: sided.held(pricer.improving(values, floor))

    def headroom(self) -> int:
        """How many times the sum of the values and the multiplier a search may have to add up."""
        question = self.question
        spread = 1 if self._observations is None else 2
        rule = len(question.rows) if question.rule == "all" else 1
        return spread * (1 + rule) * (1 + self._walls)

    def improving(self, values: Int64s, multiplier: int, floor: int) -> Flags:
        """Some components, and none only if every price is below ``floor``.

        A cell's price is the sum of ``values`` over its factors, plus ``multiplier`` times g.
        """
        question = self.question
        count = len(question.rows)

        # Put the factors' values on half-spaces, which raises the price of a cell by ``base``.
        base = 0
        if self._observations is not None:
            values, base = self._observations.spread(values, self._size)

        def search(extra: Sequence[int], least: int) -> Flags:
            """Search with the values ``extra`` on the question's half-spaces."""
            # Each wall is worth more than all the rest, so no cell outside one competes.
            wall = int(values.sum()) + sum(extra) + 1
            more = np.array([wall] * self._walls + list(extra), dtype=np.int64)
            least = max(least + base, 0) + self._walls * wall
            return self._components(self._search(np.append(values, more), least))

        if question.rule == "sum":
            # Rounding up can only raise a price, so no cell that reaches the floor is missed.
            return search([ceiling(multiplier * gain) for gain in question.gains], floor)
        if question.rule == "any" or count == 1:
            # Here g is 1 if one half-space holds, so each has a search of its own.
            each = multiplier * np.eye(count, dtype=np.int64)
            return np.concatenate([search(extra, floor) for extra in each.tolist()])

        # Under the rule "all", search first where g is 1. Each half-space is worth more than all
        # the factors, so a cell must lie in every one. Then search as if g were 0 everywhere.
        worth = int(values.sum()) + 1
        inside = search([worth] * count, max(floor - multiplier, 0) + count * worth)
        return np.concatenate([inside, search([0] * count, floor)])


def ceiling(value: mpq) -> int:
    """The least integer that is not below a rational."""
    return int(-(-value // 1))
