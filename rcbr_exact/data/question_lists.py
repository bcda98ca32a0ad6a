"""Read the option ``questions``, and check a list of them against the answers."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from ..errors import InputError
from ..exact.arrays import Flags, Indices
from ..exact.column import Column, distinct_rows
from ..exact.rational import Floats, brief, exact
from .files.options import option
from .files.stored import Place
from .formulas.ranks import common_ranks
from .kind import kind_of
from .people import first_rows
from .questions import implied_answers
from .sample import Questions, Sample
from .tables.checks import first_of_several, shown
from .units import units_of

OPTION = option("questions")
#: A column follows another's answer if it does so for this share of people, and for at least
#: ``_FEWEST`` after each answer.
_NEARLY_ALL = 0.95
_FEWEST = 5


class Question(NamedTuple):
    """One entry of a list of questions, for the people to whom it applies."""

    #: What messages call it.
    name: str
    people: Indices
    v: Column


def read_option(given: Any) -> str | list[Any] | None:
    """``questions`` as None, "fixed", "adaptive" or a list that is not empty."""
    if given is None or (isinstance(given, str) and given in ("fixed", "adaptive")):
        return given
    is_list = isinstance(given, Iterable) and not isinstance(given, (str, bytes, Mapping))
    if is_list and getattr(given, "ndim", 1) == 1 and (entries := list(given)):
        return entries
    raise InputError(
        f"{OPTION} must be 'fixed', 'adaptive', or a list of all that a person could have been "
        f"asked, such as ['bid_low', 'bid', 'bid_high'] or [5, 10, 20]; it is {brief(given)}"
    )


def read_amount(entry: Any, floats: Floats) -> mpq:
    """An entry of the list that is one number for everybody."""
    if not isinstance(entry, (bool, np.bool_)):
        try:
            return exact(entry, floats)
        except InputError:
            pass
    raise InputError(
        f"{OPTION} has the entry {brief(entry)}, which is neither a column nor a finite number; "
        "correct it, or leave it out"
    )


def with_statement(sample: Sample, statement: str, place: Place) -> Sample:
    """The sample whose questions the user says were "fixed" or "adaptive"."""
    kind = kind_of(sample)
    has_people = bool(sample.model.person) if kind.has_cases else kind.has_people
    if statement == "adaptive" and not has_people:
        raise InputError(
            f"{OPTION} is 'adaptive', which says that each person's questions followed their own "
            f"answers; say with {option('person')} which rows are one person's, or leave it out"
        )
    if statement == "fixed" and kind.interval:
        second_ends = np.flatnonzero(np.diff(kind.person) == 0)
        if len(second_ends):
            where = place(int(sample.source_rows[second_ends[0]]))
            raise InputError(
                f"{OPTION} is 'fixed', but the interval at {where} has two ends, and which of the "
                "questions became its ends depends on the answers; list them all, as in "
                "[5, 10, 20] or by their columns, or say 'adaptive'"
            )
    return replace(sample, questions=Questions("fixed" if statement == "fixed" else "adaptive"))


def check_can_be_listed(sample: Sample) -> None:
    """Refuse a list unless a person's answers show what they would say to the other questions."""
    kind = kind_of(sample)
    if kind.has_cases:
        raise InputError(
            f"{OPTION} lists amounts that could have been asked, but a case's own rows say what "
            "was on offer; leave it out"
        )
    if not kind.has_people:
        raise InputError(
            f"{OPTION} lists what one person could have been asked, but here each row is another "
            f"person with one question; leave it out, or group the rows with {option('person')}"
        )
    if kind.is_repeated or kind.has_varying_covariates:
        raise InputError(
            f"{OPTION} can be a list only if a person's answers show what they would say to the "
            "rest of it. That needs an intercept, no error rate, and rows that differ only in the "
            "last term; say 'fixed' or 'adaptive' instead"
        )


def check_one_for_each_person(sample: Sample, name: str, codes: Indices, place: Place) -> None:
    """Refuse a column of questions that differs between the rows of one person."""
    person = kind_of(sample).person
    first = first_rows(person)[person]
    odd = np.flatnonzero(codes != codes[first])
    if len(odd):
        one, other = (place(int(sample.source_rows[row])) for row in (first[odd[0]], odd[0]))
        raise InputError(
            f"{OPTION}: {name} has one value at {one} and another at {other}, which are one "
            "person's; give each question that the person could have been asked its own column, "
            "with the same value in all their rows"
        )


def merged(entries: list[Question]) -> Questions:
    """The listed questions, in order of person and then of threshold, each of them once."""
    people = np.concatenate([entry.people for entry in entries])
    pooled, ranks = common_ranks(*(entry.v for entry in entries))
    codes = np.concatenate(ranks)
    kept, _ = distinct_rows((people, codes), len(people))
    return Questions("listed", people[kept], Column(pooled.values, codes).take(kept))


def with_list(sample: Sample, entries: list[Question], place: Place) -> Sample:
    """The sample with the user's list of questions, if that agrees with its rows."""
    _refuse_unlisted(sample, entries, place)
    _refuse_follow_ups(sample, entries)
    return replace(sample, questions=merged(entries))


def _refuse_unlisted(sample: Sample, entries: list[Question], place: Place) -> None:
    """Refuse an answer to a question that the list does not hold."""
    person = kind_of(sample).person
    pooled, (asked, *ranks) = common_ranks(sample.x.v, *(entry.v for entry in entries))
    people, listed = np.concatenate([entry.people for entry in entries]), np.concatenate(ranks)
    size = len(pooled.values)
    unlisted = ~np.isin(person * size + asked, people * size + listed)
    if sample.model.interval:
        unlisted &= ~_are_not_questions(sample, asked, listed) | ~np.isin(person, people)
    if not unlisted.any():
        return

    row = int(np.argmax(unlisted))
    amount = units_of(sample.model).from_v(pooled.values[asked[row]], "down")
    raise InputError(
        f"{OPTION}: the data have an answer about {shown(amount)} at "
        f"{place(int(sample.source_rows[row]))}{first_of_several(int(unlisted.sum()))}, which is "
        "not among that person's questions; add its number or its column to the list, or correct "
        "the row. For two bids whose rule some people broke, use double_bounded() and no list"
    )


def _are_not_questions(sample: Sample, ends: Indices, listed: Indices) -> Flags:
    """The ends of intervals that need not be listed. Both arguments are ranks of thresholds.

    They are exact values, and a number beyond every question that stands in for all the open ends
    on its side, as 0 often does.
    """
    person, y = kind_of(sample).person, sample.y
    found = np.zeros(len(sample), dtype=bool)
    exact_values = np.flatnonzero((np.diff(person) == 0) & (np.diff(ends) == 0))
    found[exact_values] = found[exact_values + 1] = True
    n_people = person.max() + 1
    if len(listed) and y.sum() == n_people and ends.min() < listed.min():
        found |= y & (ends == ends.min())
    if len(listed) and (~y).sum() == n_people and ends.max() > listed.max():
        found |= ~y & (ends == ends.max())
    return found


def _refuse_follow_ups(sample: Sample, entries: list[Question]) -> None:
    """Refuse a column that holds the follow-up that was asked, and so depends on an answer."""
    n_people = kind_of(sample).person.max() + 1
    columns = [entry for entry in entries if len(entry.people) == n_people]
    if not any(len(entry.v.values) > 1 for entry in columns):
        return
    _, ranks = common_ranks(*(entry.v for entry in columns))
    answers = [implied_answers(sample, entry.people, entry.v)[0] for entry in columns]
    for first, second in itertools.permutations(range(len(columns)), 2):
        up_after_yes = np.sum(answers[first] & (ranks[second] > ranks[first]))
        down_after_no = np.sum(~answers[first] & (ranks[second] < ranks[first]))
        nearly_all = up_after_yes + down_after_no >= _NEARLY_ALL * n_people
        if nearly_all and min(up_after_yes, down_after_no) >= _FEWEST:
            raise InputError(
                f"{OPTION}: {columns[second].name} moves one way after a yes to "
                f"{columns[first].name} and the other way after a no, so it depends on the "
                "answers; list both of the follow-ups that could have been asked, or write the "
                "response as double_bounded(bid1, yes1, bid2, yes2)"
            )
