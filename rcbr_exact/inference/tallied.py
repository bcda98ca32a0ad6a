"""The cells that matter to a question, where a person's answers make no sum over half-spaces.

That is so with an error rate, and if one cell can fail several answers of a person. A component
then holds each person's *grade*, which is the number of their answers that the cell gets wrong,
or with wrong cases of several sizes, the rank of their chance.
The search is the fit's own search of a tally, in which the question's half-spaces are further
groups.
"""

from __future__ import annotations

from collections.abc import Sequence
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
from .questions import Question, Term

#: The pricer asks of the entries only how the grades are ranked, so any error rate serves it.
ANY_RATE = mpq(1, 4)


class _Groups(Sided):
    """What the pricer of a tally reads of ``Events``. Each group has a value for every grade."""

    is_graded = True

    def __init__(self, sided: Sided, groups: Observations, of_walls: slice) -> None:
        super().__init__(sided.space, sided.y)
        self.observations, self.of_walls = groups, of_walls
        cases = groups.cases
        self.entries = cases.entries if cases else Graded(ANY_RATE, groups.sizes)


def _chances_by_grade(people: Observations) -> list[Sequence[mpq]]:
    """The chance of each person's answers at each of their grades."""
    rate = people.error_rate
    if not rate:  # One wrong answer is as bad as many.
        return [(mpq(1), mpq(0))] * len(people)
    entries = people.cases.entries if people.cases else Graded(rate, people.sizes)
    grades = np.minimum(np.arange(entries.sizes.max() + 1)[:, None], entries.sizes)
    return [own[: top + 1] for own, top in zip(entries.exact(grades).T, entries.sizes, strict=True)]


def _terms_of(question: Question) -> tuple[Sequence[Term], Sequence[mpq]]:
    """Any question as a sum of terms, with their gains."""
    members = range(len(question.rows))
    if question.rule == "terms":
        return question.terms, question.gains
    if question.rule == "sum":
        return [Term((k,), needs_all=True) for k in members], question.gains
    return [Term(tuple(members), needs_all=question.rule == "all")], [mpq(1)]


class Tallied(Enlarged):
    """An ``Enlarged`` arrangement whose factors are people with any number of answers."""

    def __init__(self, halves: Halves, question: Question, people: Observations) -> None:
        super().__init__(halves, question, people)
        self._people = people

        # List the chance of each person's answers at each grade, one person after another.
        chances = _chances_by_grade(people)
        self._n_grades = np.array([len(own) for own in chances])
        self._chances = objects(chance for own in chances for chance in own)
        self._rough_chances = self._chances.astype(float)
        self._starts = np.cumsum(self._n_grades) - self._n_grades

    def _of_factors(self, held: Flags) -> Grades:
        people = self._people
        if people.cases:
            return people.cases.graded(held)
        grades = people.wrong(held)
        return grades if people.error_rate else np.minimum(grades, 1)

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
        """The search. Each term of the question is one more group.

        Half-spaces that must all hold count as one case, so that the search forgets the rest once
        one has failed. With no error rate, so do all those of a person.
        """
        people = self._people
        case_starts = people.case_starts
        if case_starts is None:
            case_starts = np.arange(len(people.asks)) if people.error_rate else people.starts
        asks, starts, cases = people.asks.tolist(), people.starts.tolist(), case_starts.tolist()
        for members, needs_all in _terms_of(self.question)[0]:
            starts.append(len(asks))
            if needs_all:
                cases.append(len(asks))
            else:
                cases.extend(range(len(asks), len(asks) + len(members)))
            asks += [self._size + self._walls + member for member in members]
        groups = replace(
            people,
            asks=np.array(asks),
            starts=np.array(starts),
            error_rate=people.error_rate or ANY_RATE,
            case_starts=np.array(cases) if len(cases) < len(asks) else None,
        )
        walls = slice(self._size, self._size + self._walls)
        events = cast(Events, _Groups(self._sided, groups, walls))
        return TallyPricer(events) if events.space.dim > 1 else TallyLinePricer(events)

    def improving(self, values: Integers, multiplier: int, floor: int) -> Grades:
        # Rounding up misses no cell. Nor does lowering a term to the floor, which it still reaches.
        worths = np.repeat(values, self._n_grades) * self._chances
        table = [min(ceiling(worth), floor) for worth in worths]

        # Add what each term of g is worth, by the number of its cases that fail.
        for (members, needs_all), gain in zip(*_terms_of(self.question), strict=True):
            worth = min(ceiling(multiplier * gain), floor)
            table += [worth, 0] if needs_all else [worth] * len(members) + [0]
        found = self._pricer.improving(np.array(table, dtype=np.int64), floor)
        return self._components(self._sided.held(found))
