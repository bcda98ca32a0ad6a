"""Rows that are one person's, and the chance that an answer is reversed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, ModelWarning, warn
from ..exact.arrays import Indices
from ..exact.rational import Floats, brief, exact, to_decimal, to_text
from .files.options import option
from .files.stored import Place
from .kind import kind_of
from .sample import Sample, SourceColumn, column_of_words
from .tables.checks import first_of_several
from .tables.variable import Variable


def read_error_rate(given: Any, floats: Floats) -> tuple[str | None, bool]:
    """The ``error_rate`` and ``error_rate_estimated`` of a model, from the user's option."""
    if given is None:
        return None, False
    if isinstance(given, str) and given == "estimate":
        return None, True
    try:
        rate = None if isinstance(given, (bool, np.bool_)) else exact(given, floats)
    except InputError:
        rate = None
    if rate is None or not 0 <= 2 * rate < 1:
        raise InputError(
            f"{option('error_rate')} is the chance that an answer is reversed, so it must be at "
            f"least 0 and below 1/2, such as 0.1, or be 'estimate'; it is {brief(given)}"
        )
    if rate == 0:
        return None, False
    return to_text(rate), False


def with_people(sample: Sample, person: Variable) -> Sample:
    """The sample in which rows with one identifier share eta."""
    rows = sample.source_rows
    people = person.groups(rows)
    shared = {"weight": sample.weights.codes, "cluster": sample.clusters}
    for what, codes in shared.items():
        if codes is not None:
            check_agreement(person, rows, people, codes, what)
    labels = person.identifiers(rows[first_rows(people)])
    column = column_of_words(labels, people)
    return replace(
        sample,
        model=replace(sample.model, person=person.name),
        people=people,
        columns={person.name: column, **sample.columns},  # a term may need it in its own form
    )


def first_rows(people: Indices) -> Indices:
    """The position of each person's first row."""
    return np.unique(people, return_index=True)[1]


def check_agreement(
    labels: Variable,
    rows: Indices,
    groups: Indices,
    codes: Indices,
    what: str,
    noun: str = "person",
) -> None:
    """Refuse a person, or a case, whose rows differ in something that belongs to the whole."""
    first = first_rows(groups)[groups]  # for each row, the first row of the same group
    odd = np.flatnonzero(codes != codes[first])
    if len(odd):
        pair = rows[[first[odd[0]], odd[0]]]
        plural = "people" if noun == "person" else f"{noun}s"
        raise InputError(
            f"{option(noun)}: the {noun} {brief(labels.identifiers(pair)[0])} has one {what} at "
            f"{labels.place(int(pair[0]))} and another at {labels.place(int(pair[1]))}; give all "
            f"of a {noun}'s rows the same {what}, or give different {plural} different labels"
        )


def person_labels(sample: Sample) -> list[str]:
    """What the data call each person, in the order of their numbers in ``sample.people``.

    Without ``person=``, a person is a case, or else a row of the data that goes by its position.
    """
    first = first_rows(kind_of(sample).person)
    columns: Mapping[Any, SourceColumn] = sample.columns
    column = columns.get(sample.model.person or sample.model.case)
    if column is None:
        return list(map(str, sample.source_rows[first].tolist()))
    labels = column.labels or tuple(map(to_decimal, column.values.values))
    return [labels[code] for code in column.values.codes[first]]


def warn_of_follow_ups(sample: Sample) -> None:
    """Warn if rows are fitted as separate people, though the questions follow the answers."""
    model = sample.model
    kind = kind_of(sample)
    if kind.has_clusters and not kind.has_people and kind.has_follow_ups:
        warn(
            f"within each {model.cluster}, the questions seem to follow the answers, as a "
            "follow-up bid does. With clusters every row is fitted as another person, and then "
            f"such rows give a wrong distribution. Give the column to {option('person')} instead; "
            "or, if they were set before any answer, say questions='fixed' (--questions fixed)",
            ModelWarning,
        )


def warn_of_equal_options(sample: Sample, place: Place) -> None:
    """Warn of rows that no coefficients can affect, in a model with no intercept."""
    kind = kind_of(sample)
    if kind.has_intercept or kind.has_cases:  # A case with such a row has been refused.
        return
    x = sample.x
    zero = np.all([(c.values == 0)[c.codes] for c in (*x.z, x.v, *x.w)], axis=0)
    rows = kind.rows[zero[kind.rows]]
    if len(rows):
        where = place(int(sample.source_rows[rows[0]]))
        warn(
            f"every term is 0 at {where}{first_of_several(len(rows))}, so the options do not "
            "differ, and the row says nothing about the coefficients. "
            "The model answers 1 to such a tie, and counts a 0 as a wrong answer. Leave such rows "
            f"out with {option('subset')}",
            ModelWarning,
        )
