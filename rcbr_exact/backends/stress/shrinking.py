"""Making a failing sample smaller while it still fails.

The search is greedy. Each *step* offers changed samples of one sort, such as those with fewer rows.
The first that is smaller and still fails is taken, and the search ends when no step offers one.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import product
from typing import Any, TypeVar

from gmpy2 import mpq

from ...exact.rational import integers, to_decimal
from ..samples.problem import Observation, Problem
from ..samples.survey import Reply, Survey
from .parallel import in_order

Rows = tuple[Observation, ...]
Row = TypeVar("Row", bound=Observation | Reply)
T = TypeVar("T")

#: A number is rounded to multiples of the inverses of these. Powers of two keep it a double.
GRIDS = (2, 10, 2**10, 2**20, 2**30)
#: A column is divided by these. The first brings numbers near 2^1000 down in a few dozen steps.
UNITS = (2**32, 2, 3, 1)
#: A column is rewritten as origin + factor * k, for small integers k and each of these factors and
#: origins. The factors are odd, so a program that divides by their multiples has to round.
FACTORS = (1, 3, 7, 11, 13)
ORIGINS = (0, 1, 10)


def _cost(value: mpq) -> tuple[int, mpq, bool]:
    """Shorter numbers are simpler, then smaller ones, then positive ones."""
    return len(to_decimal(abs(value))), abs(value), value < 0


def _size(rows: tuple[Row, ...]) -> tuple[object, ...]:
    """An order with no infinite descent, in which fewer rows and shorter numbers come first."""
    costs = [_cost(x) for row in rows for x in row.x]
    return (
        len(rows),
        sum(row.weight != 1 for row in rows),
        sorted(_cost(row.weight) for row in rows),
        *map(sum, zip(*costs, strict=True)),
    )


def _fewer_rows(rows: tuple[T, ...]) -> Iterator[tuple[T, ...]]:
    """The rows without one half, then without one quarter, and so on down to single rows."""
    length = len(rows) // 2
    while length:
        for start in range(0, len(rows), length):
            yield rows[:start] + rows[start + length :]
        length //= 2


def _simpler(value: mpq) -> list[mpq]:
    """Numbers near a value that are simpler than it, the simplest first."""
    nearby = [mpq(0), mpq(1), mpq(-1), mpq(int(value / 2)), mpq(round(value)), -value]
    nearby += [mpq(round(value * scale), scale) for scale in GRIDS]
    if value.denominator == 1 and abs(value) < 10:
        nearby.append(value - 1 if value > 0 else value + 1)
    return sorted({x for x in nearby if _cost(x) < _cost(value)}, key=_cost)


def _lighter(rows: Rows) -> Iterator[Rows]:
    """The rows with all their weights 1, and then with one weight at a time made simpler."""
    yield tuple(row._replace(weight=mpq(1)) for row in rows)
    for i, row in enumerate(rows):
        for weight in (mpq(1), *(x for x in _simpler(row.weight) if x > 1)):
            yield (*rows[:i], row._replace(weight=weight), *rows[i + 1 :])


def _columns(rows: tuple[Row, ...]) -> list[list[mpq]]:
    return [list(column) for column in zip(*(row.x for row in rows), strict=True)]


def _with_column(rows: tuple[Row, ...], k: int, column: list[mpq]) -> tuple[Row, ...]:
    """The rows with new values for covariate k."""
    changed: list[Any] = []
    for row, value in zip(rows, column, strict=True):
        changed.append(row._replace(x=(*row.x[:k], value, *row.x[k + 1 :])))
    return tuple(changed)


def _new_units(rows: tuple[Row, ...]) -> Iterator[tuple[Row, ...]]:
    """The rows with one column replaced by its ranks, or shifted and scaled.

    Shifting or scaling a column keeps the arrangement's structure, and so its degeneracies.
    """
    for k, column in enumerate(_columns(rows)):
        values = sorted(set(column))
        yield _with_column(rows, k, [mpq(values.index(x)) for x in column])
        for origin in (0, values[len(values) // 2], values[0]):
            shifted = [x - origin for x in column]
            least = min((abs(x) for x in shifted if x != 0), default=1)
            for unit in (least, *UNITS):
                yield _with_column(rows, k, [x / unit for x in shifted])


def _respelled(rows: Rows) -> Iterator[Rows]:
    """The same structure in other small integers, for a failure that needs some rounding."""
    for k, column in enumerate(_columns(rows)):
        steps, _ = integers(x - min(column) for x in column)
        unit = math.gcd(*steps) or 1
        for factor, origin in product(FACTORS, ORIGINS):
            yield _with_column(rows, k, [mpq(origin + factor * step // unit) for step in steps])


def _smaller_numbers(rows: tuple[Row, ...]) -> Iterator[tuple[Row, ...]]:
    """The rows with one number made simpler."""
    for k, column in enumerate(_columns(rows)):
        # Equal numbers change together first, so that ties survive.
        for old in sorted(set(column), key=_cost, reverse=True):
            for new in _simpler(old):
                yield _with_column(rows, k, [new if x == old else x for x in column])
        for i, old in enumerate(column):
            for new in _simpler(old):
                yield _with_column(rows, k, [*column[:i], new, *column[i + 1 :]])


def _is_decimal(rows: tuple[Row, ...]) -> bool:
    """Whether every covariate has a finite decimal expansion."""
    return not any("/" in to_decimal(x) for row in rows for x in row.x)


def shrink(
    problem: Problem, fails: Callable[[Problem], bool], seconds: float, jobs: int = 1
) -> tuple[Problem, bool]:
    """Search for a smaller sample that still fails.

    Args:
        problem: A sample that fails.
        fails: Whether a sample fails. It is given only decimals, if ``problem`` has only decimals.
        seconds: The time after which no more samples are tried. It may be infinite.
        jobs: How many calls of ``fails`` run at once, on threads. The first candidate that fails
            is taken, whichever call ends first, so the result does not depend on this.

    Returns:
        The smallest sample found, and whether the search ended within its time. If it did, no
        single row can be dropped and no number replaced by a simpler neighbour.

    Example:
        >>> start = Problem.parse("1 5 7; 0 -8 3; 1 40 2")
        >>> found, _ = shrink(start, lambda p: any(row.x[-1] > 2 for row in p.rows), 60)
        >>> found.to_csv()
        'y,z1,v,weight\\n0,0,3,1\\n'
    """
    decimal = _is_decimal(problem.rows)

    def offered(step: Callable[[Rows], Iterator[Rows]], best: Problem) -> Iterator[Problem]:
        for rows in step(best.rows):
            if any(row.weight for row in rows) and (_is_decimal(rows) or not decimal):
                yield Problem(rows)

    changes = (_fewer_rows, _lighter, _new_units, _respelled, _smaller_numbers)
    steps = [partial(offered, change) for change in changes]
    return _descend(problem, steps, lambda sample: _size(sample.rows), fails, seconds, jobs)


def _descend(
    start: T,
    steps: Sequence[Callable[[T], Iterable[T]]],
    size: Callable[[T], Any],
    fails: Callable[[T], bool],
    seconds: float,
    jobs: int,
) -> tuple[T, bool]:
    """The greedy search. It gives the smallest sample found, and whether it ended in time."""
    deadline = time.monotonic() + seconds
    passed: set[T] = set()

    def candidates(step: Callable[[T], Iterable[T]], best: T) -> Iterator[T]:
        """The samples that a step offers, if they are new and smaller than the best."""
        limit = size(best)
        offered = set()
        for sample in step(best):
            if sample not in passed and sample not in offered and size(sample) < limit:
                offered.add(sample)
                yield sample

    def first_failure(samples: Iterator[T]) -> T | None:
        with closing(in_order(fails, samples, jobs)) as results:
            for sample, failed in results:
                if failed:
                    return sample
                passed.add(sample)
                if time.monotonic() >= deadline:
                    break
        return None

    # Repeat each step for as long as it helps, and all the steps until none does.
    best = start
    before = None
    while best != before:
        before = best
        for step in steps:
            while time.monotonic() < deadline:
                found = first_failure(candidates(step, best))
                if found is None:
                    break
                best = found
            if time.monotonic() >= deadline:
                return best, False
    return best, True


# The models other than single choices


def _fewer_people(survey: Survey) -> Iterator[Survey]:
    for people in _fewer_rows(tuple(survey.people)):
        yield Survey(tuple(reply for person in people for reply in person), survey.rules)


def _fewer_cases(survey: Survey) -> Iterator[Survey]:
    """The sample without some whole cases. A model with no cases offers nothing."""
    for cases in _fewer_rows(tuple(survey.cases)):
        yield Survey(tuple(reply for case in cases for reply in case), survey.rules)


def _lighter_people(survey: Survey) -> Iterator[Survey]:
    """The sample with all its weights 1, and then with one person's weight made simpler."""
    replies = survey.replies
    yield Survey(tuple(reply._replace(weight=mpq(1)) for reply in replies), survey.rules)
    for first, *_ in survey.people:
        for weight in (mpq(1), *(x for x in _simpler(first.weight) if x > 1)):
            changed = (
                r._replace(weight=weight) if r.person == first.person else r for r in replies
            )
            yield Survey(tuple(changed), survey.rules)


def _simpler_limits(survey: Survey) -> Iterator[Survey]:
    """The sample with one end of a limit dropped or made simpler.

    Some limit always stays, so that the program is still given the model that it was written for.
    """
    limits = survey.rules.limits
    for k, limit in enumerate(limits):
        changes = []
        if limit.lower is not None:
            changes += [limit._replace(lower=end) for end in (None, *_simpler(limit.lower))]
        if limit.upper is not None:
            changes += [limit._replace(upper=end) for end in (None, *_simpler(limit.upper))]
        for changed in changes:
            every = (*limits[:k], changed, *limits[k + 1 :])
            kept = tuple(own for own in every if (own.lower, own.upper) != (None, None))
            if kept:
                yield survey.with_rules(limits=kept)


def _survey_size(survey: Survey) -> tuple[object, ...]:
    ends = [end for _, *pair in survey.rules.limits for end in pair if end is not None]
    return len(survey.rows), *_size(survey.replies), len(ends), sorted(map(_cost, ends))


def shrink_survey(
    survey: Survey, fails: Callable[[Survey], bool], seconds: float, jobs: int = 1
) -> tuple[Survey, bool]:
    """``shrink`` for any other model. ``fails`` is given only valid samples of the same model.

    Dropping a reply of an interval leaves that end infinite. Dropping an alternative that was not
    chosen leaves it off the menu. No case is left without its choice, or with nothing else.
    """
    decimal = _is_decimal(survey.replies)

    def offered(step: Callable[[Any], Iterator[Any]], best: Survey) -> Iterator[Survey]:
        for replies in step(best.replies):
            if _is_decimal(replies) or not decimal:
                yield Survey(replies, best.rules)

    steps: list[Callable[[Survey], Iterable[Survey]]] = [
        _fewer_people,
        _fewer_cases,
        partial(offered, _fewer_rows),
        _lighter_people,
        _simpler_limits,
        partial(offered, _new_units),
        partial(offered, _smaller_numbers),
    ]
    return _descend(survey, steps, _survey_size, lambda s: s.is_valid and fails(s), seconds, jobs)
