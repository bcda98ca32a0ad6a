"""Making a fit smaller while it keeps a property."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from .. import work
from ..api.functions import Fit, fit_sample
from ..backends.samples.long_form import LongForm, compared, long_form, numbers_of
from ..backends.samples.problem import Problem
from ..backends.stress import shrinking
from ..data import Covariates, Model, Sample, kind_of
from ..data.formulas.formula import parse_formula
from ..errors import (
    FloatNoiseWarning,
    InputError,
    NotOptimalWarning,
    TooLargeError,
    warn,
    warning_sink,
)
from ..estimation import options
from ..estimation.options import Options
from ..exact.column import Column
from .plans import DEFAULT_VALUES
from .properties import Predicate, as_predicate, ask

#: When no single change helps, every pair of rows is dropped, then every triple, and so on, for as
#: long as the samples to try number at most this in all.
_MOST_SUBSETS = 1_100
#: That is tried only on samples of at most this many rows.
_MOST_ROWS = 50


class _Answer(NamedTuple):
    """A row, with x = (*z, *w, v). Shrinking treats all of those columns alike.

    Among several alternatives it is one alternative of a case, and y says if that was chosen. The
    dummies of the intercepts follow from the alternative, so they are no part of x.
    """

    #: Whose answer it is. It is 0 throughout if the model has no people.
    person: int
    y: int
    x: tuple[mpq, ...]
    weight: mpq
    case: int = 0
    alternative: int = 0


def _problem(answers: Iterable[_Answer]) -> Problem:
    """Answers as the shared search takes them. It changes only x and the weight of a row."""
    rows: Any = tuple(answers)
    return Problem(rows)


def _answers(problem: Problem) -> tuple[_Answer, ...]:
    rows: Any = problem.rows
    return tuple(rows)


def _n_dummies(model: Model) -> int:
    """How many of the first slopes are the intercepts of alternatives."""
    has_dummies = model.case and parse_formula(model.formula).intercept
    return len(model.alternatives) - 1 if has_dummies else 0


def _as_problem(sample: Sample) -> Problem:
    labels = []
    if kind_of(sample).has_cases:
        sample, case, alternative = long_form(sample)
        labels = [case.tolist(), alternative.tolist()]
    z = sample.x.z[_n_dummies(sample.model) :]
    columns = [column.exact() for column in (*z, *sample.x.w, sample.x.v)]
    people = [0] * len(sample) if sample.people is None else sample.people.tolist()
    x = zip(*columns, strict=True)
    return _problem(map(_Answer, people, map(int, sample.y), x, sample.weights.exact(), *labels))


def _whole_cases(problem: Problem, model: Model) -> Problem:
    """The rows of the cases that still have their choice and another, with any dummies put back."""
    cases: dict[int, list[_Answer]] = {}
    for answer in _answers(problem):
        dummies = [mpq(answer.alternative == k + 1) for k in range(_n_dummies(model))]
        cases.setdefault(answer.case, []).append(answer._replace(x=(*dummies, *answer.x)))
    kept = []
    for own in cases.values():
        chosen, others = [a.x for a in own if a.y], [a.x for a in own if not a.y]
        if chosen and chosen[0] in others:
            raise InputError("a chosen alternative equals another in every term")
        if chosen and others:
            kept += own
    if not kept:
        raise InputError("no case is left")
    return _problem(kept)


def _people(problem: Problem) -> list[list[_Answer]]:
    """Each person's answers. The search lowers one row's weight at a time, so all get the least."""
    found: dict[int, list[_Answer]] = {}
    for answer in _answers(problem):
        found.setdefault(answer.person, []).append(answer)
    people = []
    for answers in found.values():
        weight = min(answer.weight for answer in answers)
        people.append([answer._replace(weight=weight) for answer in answers])
    return people


def _is_interval(ends: list[_Answer]) -> bool:
    """Whether some ends, the lower first, are those of an interval that a user could give."""
    if len(ends) == 1:
        return True
    (*covariates, lower), (*others, upper) = (end.x for end in ends)
    # An exact value needs an intercept alone.
    return covariates == others and (lower < upper or (lower == upper and not covariates))


def _sample(problem: Problem, like: Sample) -> Sample:
    """Some rows in the model of another sample, whose names, limits and error rate they keep."""
    kind = kind_of(like)
    if kind.has_cases:
        problem = _whole_cases(problem, like.model)
    answers = list(_answers(problem))
    rows = np.arange(len(answers))
    people = None
    if kind.has_people:
        groups = _people(problem)
        people = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        if kind.interval:
            groups = [sorted(ends, key=lambda end: -end.y) for ends in groups]
            if not all(map(_is_interval, groups)):
                raise InputError("these ends make no interval")
            rows = people  # Both ends come from one row of the data.
        answers = [answer for group in groups for answer in group]
    _, y, x, weights, case, alternative = zip(*answers, strict=True)
    if not any(weights):
        raise InputError("no row has any weight")
    *columns, v = (Column.of(column) for column in zip(*x, strict=True))
    covariates = Covariates(tuple(columns[: kind.n_slopes]), v, tuple(columns[kind.n_slopes :]))

    # A few people cannot choose an error rate, and a list of questions does not follow new numbers.
    model = replace(like.model, subset=None, decimals=None, dropped=0, error_rate_estimated=False)
    questions = None if kind.questions == "listed" else like.questions
    sample = Sample(
        np.array(y, dtype=bool),
        covariates,
        Column.of(weights),
        model,
        rows,
        people=people,
        limits=like.limits,
        questions=questions,
    )
    if not kind.has_cases:
        return sample
    return compared(LongForm(sample, numbers_of(case), np.array(alternative, dtype=np.intp)))


def _refit(problem: Problem, like: Fit) -> Fit:
    """The fit of some rows in the model of another."""
    sample = _sample(problem, like.sample)
    held = list(like.theta.values()) if like.theta and like.profile is None else None
    return fit_sample(sample, Options(solver="working-set", theta=held))


def _subsamples(problem: Problem) -> Iterator[Problem]:
    """The sample without one row, then without two, and so on while those are few.

    Dropping either of two equal rows gives one sample, so heavily tied samples are searched deeper.
    """
    samples = [tuple(sorted(problem.rows))]  # All of these have the same number of rows.
    tried = 0
    while samples and len(samples[0]) <= _MOST_ROWS:
        fewer = []
        for rows in samples:
            fewer += [rows[:k] + rows[k + 1 :] for k in range(len(rows))]
        samples = [rows for rows in dict.fromkeys(fewer) if any(row.weight for row in rows)]
        tried += len(samples)
        if tried > _MOST_SUBSETS:
            return
        yield from map(Problem, samples)


def _without_one_person(problem: Problem) -> Iterator[Problem]:
    """The sample without each person in turn, if it has several."""
    people = dict.fromkeys(answer.person for answer in _answers(problem))
    if len(people) > 1:
        for person in people:
            yield _problem(answer for answer in _answers(problem) if answer.person != person)


def _smallest(
    problem: Problem, holds: Callable[[Problem], bool], seconds: float
) -> tuple[Problem, bool]:
    """The smallest sample found, and whether the search ended within its time."""
    deadline = time.monotonic() + seconds
    while True:
        problem, finished = shrinking.shrink(problem, holds, deadline - time.monotonic())
        if not finished:
            return problem, False
        # A property such as "more than n/2 cells" can need two rows to go at once.
        for smaller in chain(_without_one_person(problem), _subsamples(problem)):
            if time.monotonic() >= deadline:
                return problem, False
            if holds(smaller):
                problem = smaller
                break
        else:
            return problem, True


@work.showing()
def shrink(fit: Fit, predicate: Predicate | str, *, time_limit: float | None = None) -> Fit:
    """Make a counterexample as small as a local search can.

    Rows are dropped, weights are made 1, and numbers are made short, for as long as the predicate
    holds. At the end no row or person can be dropped, nor any set of rows if ten or fewer are
    left. Each finite end of an interval counts as a row, so an end may be opened. So does each
    alternative of a case, and the whole case goes with the one that was chosen. A smaller
    counterexample of another shape may exist; ``find_counterexamples`` can say.

    Args:
        fit: A fit on which the predicate holds.
        predicate: A function that takes a ``Fit`` and returns True if it is a counterexample, or
            a name that ``find_counterexamples`` knows. It may be given a fit of a single row.
        time_limit: Seconds after which the smallest fit so far is returned, with a warning.

    Returns:
        A fit of the same model, on which the predicate holds. Fixed coefficients are estimated
        again if they were estimated in ``fit``, and are otherwise held where they were. Limits
        and the error rate stay as they are, even if that rate was estimated.

    Example:
        >>> import rcbr_exact as rx
        >>> fit = rx.npmle([1, 0, 1, 1, 0], [4, 7, -3, 10, 2], [2.5, -8, 1, 40, 6])
        >>> small = shrink(fit, lambda fit: len(fit.support) > 1)
        >>> len(small.sample), [str(cell.mass) for cell in small.support]
        (2, ['1/2', '1/2'])
    """
    if not isinstance(fit, Fit):
        raise InputError(
            f"shrink takes a fit and then a predicate, not a {type(fit).__name__}; after a search, "
            "pass found.fits[0]"
        )
    test = as_predicate(predicate, DEFAULT_VALUES)
    seconds = options.seconds(time_limit) or math.inf
    answer, first = ask(test, fit)
    if not answer:
        raise InputError(
            "the predicate does not hold on this fit, so there is nothing to shrink; it must "
            "return True for a counterexample"
        )
    start = _as_problem(fit.sample)

    def holds(problem: Problem) -> bool:
        try:
            candidate = _refit(problem, fit)
        except (InputError, TooLargeError):
            return False  # these rows cannot be fitted, so they are no counterexample
        answer, reading = ask(test, candidate)
        # An answer that rounding leaves in doubt counts only if the first one was in doubt too.
        return bool(answer) and (first.in_doubt or not reading.in_doubt)

    # Warnings about the samples that are only tried would mislead. The last fit gives its own.
    token = warning_sink.set(lambda *_: None)
    try:
        found, finished = _smallest(start, holds, seconds)
    finally:
        warning_sink.reset(token)

    # Fit the smallest sample, and warn of whatever is not certain about it.
    best = fit if found == start else _refit(found, fit)
    if first.in_doubt and (best is fit or ask(test, best)[1].in_doubt):
        warn(
            "the predicate may hold only because irrational masses are rounded; cell.price, "
            "cell.is_tight and fit.exact_masses() are exact",
            FloatNoiseWarning,
        )
    if not finished:
        warn(
            f"shrinking stopped at its time limit, with {len(best.sample):,} rows; a smaller "
            "counterexample may exist, so shrink the result again",
            NotOptimalWarning,
        )
    return best
