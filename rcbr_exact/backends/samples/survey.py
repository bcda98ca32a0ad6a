"""A small sample of any model but single choices, such as intervals, people or alternatives.

A ``Survey`` stands wherever a ``Problem`` does in a stress test.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from ...api.result import Fit
from ...data import Sample, kind_of
from ...errors import InputError
from ...estimation.cells import Cell
from ...estimation.events import Events
from ...estimation.feasibility import Impossible
from ...exact.column import Column
from ...exact.rational import exact
from ..judging.sign_vectors import nearest_doubles
from .csv_layout import as_doubles, fit_of_sample, make_sample, to_csv, without_fixed
from .ends import needs_stretching, stretch_of, stretched
from .long_form import LongForm, in_layout, long_form, numbers_of
from .problem import Problem
from .rules import Rules


class Reply(NamedTuple):
    """One answer of a person. ``x`` is (*z, v).

    An interval is a reply for each finite end, with y = 1 at the lower and y = 0 at the upper.
    A case is a reply for each of its alternatives, with y = 1 at the one that was chosen.
    """

    person: int
    y: int
    x: tuple[mpq, ...]
    weight: mpq = mpq(1)
    case: int = 0
    alternative: int = 0


@dataclass(frozen=True)
class Survey:
    """Replies, and the rules of their model.

    >>> print(Survey.of_intervals("-inf 1; 2 2", "upper").to_csv(), end="")
    lower,upper,weight,closed
    -inf,1,1,upper
    2,2,1,upper
    """

    replies: tuple[Reply, ...]
    rules: Rules

    @classmethod
    def of_intervals(cls, rows: str, closed: str, weights: str = "") -> Survey:
        """From rows "lower upper z" separated by semicolons."""
        lines = [row.split() for row in rows.split(";")]
        counts = map(exact, weights.split() or ["1"] * len(lines))
        replies = []
        for person, ((lower, upper, *z), weight) in enumerate(zip(lines, counts, strict=True)):
            for y, end in ((1, lower), (0, upper)):
                if not end.endswith("inf"):
                    replies.append(Reply(person, y, tuple(map(exact, (*z, end))), weight))
        return cls(tuple(replies), Rules(closed))

    @classmethod
    def of_choices(cls, people: str, rules: Rules, weights: str = "") -> Survey:
        """From people separated by semicolons, each with rows "y z v" separated by commas."""
        groups = people.split(";")
        counts = map(exact, weights.split() or ["1"] * len(groups))
        replies = []
        for person, (rows, weight) in enumerate(zip(groups, counts, strict=True)):
            for y, *x in map(str.split, rows.split(",")):
                replies.append(Reply(person, int(y), tuple(map(exact, x)), weight))
        return cls(tuple(replies), rules)

    @classmethod
    def of_cases(cls, people: str, rules: Rules, weights: str = "") -> Survey:
        """From people separated by semicolons, each with cases separated by commas.

        A case has its alternatives "z v" in order, separated by bars. A star marks the chosen one,
        and one that is not offered is empty.
        """
        groups = people.split(";")
        counts = list(map(exact, weights.split() or ["1"] * len(groups)))
        cases = [(person, text) for person, own in enumerate(groups) for text in own.split(",")]
        replies = []
        for case, (person, text) in enumerate(cases):
            for alternative, row in enumerate(text.split("|")):
                if x := tuple(map(exact, row.replace("*", "").split())):
                    y = int("*" in row)
                    replies.append(Reply(person, y, x, counts[person], case, alternative))
        return cls(tuple(replies), rules)

    def with_rules(self, **changes: object) -> Survey:
        return Survey(self.replies, replace(self.rules, **changes))  # type: ignore[arg-type]

    @cached_property
    def people(self) -> list[tuple[Reply, ...]]:
        """Each person's replies, in the order in which the people first appear."""
        found: dict[int, list[Reply]] = {}
        for reply in self.replies:
            found.setdefault(reply.person, []).append(reply)
        return list(map(tuple, found.values()))

    @cached_property
    def cases(self) -> list[tuple[Reply, ...]]:
        """Each case's replies, if the model has cases. They are consecutive."""
        return [tuple(own) for _, own in groupby(self.replies, key=lambda reply: reply.case)]

    @property
    def rows(self) -> Sequence[object]:
        """What each row of the file holds: an interval, or else one reply."""
        return self.people if self.rules.closed else self.replies

    @property
    def dim(self) -> int:
        """The number of random coefficients."""
        count = len(self.replies[0].x)
        return count if self.rules.intercept else count - 1

    @property
    def is_weighted(self) -> bool:
        return any(reply.weight != 1 for reply in self.replies)

    @property
    def is_valid(self) -> bool:
        """Whether a file can state the sample, and some distribution makes everybody possible."""
        if not any(reply.weight for reply in self.replies):
            return False
        for _, lower, upper in self.rules.limits:
            if lower is not None and upper is not None and lower >= upper:
                return False
        if needs_stretching(self.rules.closed) and self.dim > 1:
            return False
        if self.rules.closed and not all(map(_is_interval, self.people)):
            return False
        if self.rules.has_cases and not all(map(is_case, self.cases)):
            return False
        return self.is_possible

    @property
    def is_possible(self) -> bool:
        """Whether some distribution gives everybody's answers a positive chance."""
        sample = stretched(self.sample)[0] if needs_stretching(self.rules.closed) else self.sample
        try:
            Events.of(sample, explain=False)
        except Impossible:
            return False
        return True

    @property
    def exact_in_doubles(self) -> bool:
        """Whether a program that reads the file into doubles has these very numbers."""
        try:
            return as_doubles(self.sample) is self.sample
        except InputError:
            return False

    @cached_property
    def fair_to_doubles(self) -> bool:
        """Whether doubles hold these numbers, and are known to hold the points of a maximiser."""
        return self.exact_in_doubles and all(map(self._holds_doubles, self.fit.support))

    def _holds_doubles(self, cell: Cell) -> bool:
        """Whether the doubles nearest a cell's point, or one of its vertices, lie in it."""
        events, stretch = self.fit._record.optimum.events, stretch_of(self.fit)
        for point in (tuple(map(mpq, cell.point)), *cell._polyhedron.vertices):
            rounded = nearest_doubles([stretch.back(x) for x in point])
            if rounded and events.held_at([stretch.forward(x) for x in rounded])[cell._held].all():
                return True
        return False

    @cached_property
    def sample(self) -> Sample:
        """The rows as the estimator takes them."""
        labels, y, x, weights, case, alternative = zip(*self.replies, strict=True)
        columns = [Column.of(column) for column in zip(*x, strict=True)]
        people = numbers_of(labels) if self.rules.closed or self.rules.has_people else None
        answers = np.array(y, dtype=bool)
        rows = make_sample(answers, columns, Column.of(weights), (), people, self.rules)
        if not self.rules.has_cases:
            return rows
        return in_layout(LongForm(rows, numbers_of(case), np.array(alternative, dtype=np.intp)))

    @cached_property
    def fit(self) -> Fit:
        """The exact answer."""
        return fit_of_sample(self.sample)

    def to_csv(self) -> str:
        """The file that a back end reads."""
        return to_csv(self.sample)


AnyProblem = Problem | Survey


def _is_interval(replies: Sequence[Reply]) -> bool:
    """Whether a person's ends have one z and are in order. Only with no z may they be equal."""
    if len(replies) == 1:
        return True
    (*z, lower), (*other_z, upper) = (reply.x for reply in replies)
    return z == other_z and (lower < upper or (lower == upper and not z))


def is_case(replies: Sequence[Reply]) -> bool:
    """Whether some alternatives have one that is chosen, and others, of which none equals it."""
    chosen = [reply.x for reply in replies if reply.y]
    others = [reply.x for reply in replies if not reply.y]
    return len(chosen) == 1 and bool(others) and chosen[0] not in others


def problem_of(sample: Sample, theta: Sequence[mpq] = ()) -> AnyProblem:
    """The rows of a sample of any model, with v - w . theta as their thresholds."""
    sample = without_fixed(sample, theta)
    kind = kind_of(sample)
    if kind.has_cases:
        rows, case, alternative = long_form(sample)
        labels = (numbers.tolist() for numbers in (kind_of(rows).person, case, alternative))
        each = zip(Problem.of_sample(rows).rows, *labels, strict=True)
        replies = (Reply(person, *row, *place) for row, person, *place in each)
        return Survey(tuple(replies), Rules.of(sample))
    single = Problem.of_sample(sample)
    if kind.is_single:
        return single
    pairs = zip(kind.person.tolist(), single.rows, strict=True)
    return Survey(tuple(Reply(person, *row) for person, row in pairs), Rules.of(sample))


def model_of(problem: AnyProblem) -> str:
    """The name of a sample's model."""
    return problem.rules.name if isinstance(problem, Survey) else "single"
