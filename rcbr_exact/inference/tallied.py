"""The cells that matter to a question, where a person's answers make no sum over half-spaces.

That is so with an error rate, and if one cell can fail several answers of a person. A component
then holds each person's *grade*, which is the number of their answers that the cell gets wrong.
The search is the fit's own search of a tally, in which the question's half-spaces are further
groups.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np
from gmpy2 import mpq

from ..estimation.events import Events
from ..estimation.half_spaces import Sided
from ..estimation.observations import Observations
from ..estimation.pricing.pricer import Pricer
from ..estimation.pricing.tallied import TallyLinePricer, TallyPricer
from ..exact.arrays import Doubles, Flags, Indices, Integers
from ..exact.rational import objects
from ..mixture.entries import Graded, Grades
from .enlarged import VALUE_UNITS, Enlarged, Halves, ceiling
from .questions import Question


class _Groups(Sided):
    """What the pricer of a tally reads of ``Events``. Each group has a value for every grade."""

    is_graded = True

    def __init__(self, sided: Sided, groups: Observations, of_walls: slice) -> None:
        super().__init__(sided.space, sided.y)
        self.observations, self.of_walls = groups, of_walls
        # The pricer asks these entries only where each group's values begin, so any rate serves.
        self.entries = Graded(mpq(1, 4), groups.sizes)


class Tallied(Enlarged):
    """An ``Enlarged`` arrangement whose factors are people with any number of answers."""

    def __init__(self, halves: Halves, question: Question, people: Observations) -> None:
        super().__init__(halves, question, people)
        self._people = people
        rate, sizes = people.error_rate, people.sizes

        # List the chance of each person's answers at each grade, one person after another.
        by_size = {
            size: [rate**wrong * (1 - rate) ** (size - wrong) for wrong in range(size + 1)]
            for size in set(sizes.tolist())
        }
        self._chances = objects(chance for size in sizes.tolist() for chance in by_size[size])
        self._rough_chances = self._chances.astype(float)
        self._starts = np.cumsum(sizes + 1) - (sizes + 1)

    def _of_factors(self, held: Flags) -> Grades:
        grades = self._people.wrong(held)
        # With no error rate, one wrong answer is as bad as many.
        return grades if self._people.error_rate else np.minimum(grades, 1)

    def entries(self, data: Grades) -> Doubles:
        return self._rough_chances[self._starts + data]

    def mixed(self, units: Doubles, data: Grades) -> tuple[list[mpq], Indices]:
        whole = objects(int(unit) for unit in units)
        return list(whole @ self._chances[self._starts + data]), np.arange(data.shape[1])

    def integer_values(self, gradient: Doubles, room: float) -> tuple[Integers, float]:
        # No person's entry in the table is above the floor, and ``room`` bounds that.
        scale = VALUE_UNITS / ((len(gradient) + 2) * (1 + room))
        return objects(int(mpq(value) * mpq(scale)) + 1 for value in gradient), scale

    @cached_property
    def _pricer(self) -> Pricer:
        """The search. The question is one more group, or if it is a sum, one for each term."""
        people, count = self._people, len(self.question.rows)
        asked = self._size + self._walls + np.arange(count)
        starts = np.arange(count if self.question.rule == "sum" else 1)
        groups = replace(
            people,
            asks=np.append(people.asks, asked),
            starts=np.append(people.starts, len(people.asks) + starts),
        )
        walls = slice(self._size, self._size + self._walls)
        events = cast(Events, _Groups(self._sided, groups, walls))
        return TallyPricer(events) if events.space.dim > 1 else TallyLinePricer(events)

    def improving(self, values: Integers, multiplier: int, floor: int) -> Grades:
        # Rounding up misses no cell. Nor does lowering a term to the floor, which it still reaches.
        terms = np.repeat(values, self._people.sizes + 1) * self._chances
        table = [min(ceiling(term), floor) for term in terms]

        # Add what g is worth, by the number of the question's half-spaces that fail.
        question, count = self.question, len(self.question.rows)
        if question.rule == "sum":
            for gain in question.gains:
                table += [min(ceiling(multiplier * gain), floor), 0]
        elif question.rule == "any":
            table += [multiplier] * count + [0]
        else:
            table += [multiplier] + [0] * count
        found = self._pricer.improving(np.array(table, dtype=np.int64), floor)
        return self._components(self._sided.held(found))
