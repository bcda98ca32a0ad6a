"""Choices among several alternatives with a row for each alternative, as a back end sees them.

A ``Sample`` of this kind holds comparisons, and so only differences within a case. A program in
doubles rounds the rows and not their differences, so the layout's samples also keep each case's
*origin*: the covariates of its first alternative.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from operator import add
from typing import NamedTuple

import numpy as np

from ...data import Covariates, Sample, kind_of
from ...data.menus import Menus, menus_of
from ...data.people import first_rows
from ...data.sample import Choices, SourceColumn, column_of_words
from ...exact.arrays import Indices
from ...exact.column import Column, combine


class LongForm(NamedTuple):
    """The alternatives of some cases. Each case has at least two, of which just one is chosen.

    Attributes:
        rows: A row for each alternative of each case, with y = 1 if it was chosen.
        case: Each row's case, numbered from 0 in order of appearance.
        alternative: Each row's position in the model's ``alternatives``.
    """

    rows: Sample
    case: Indices
    alternative: Indices


def _columns(x: Covariates) -> tuple[Column, ...]:
    return (*x.z, x.v, *x.w)


def _origin_names(x: Covariates) -> list[str]:
    """The names under which a sample keeps the origin of each of ``_columns``."""
    return [f"origin of covariate {k + 1}" for k in range(len(_columns(x)))]


def long_form(sample: Sample) -> LongForm:
    """The rows of a sample in order of case and alternative. An origin that was not kept is 0."""
    menus, is_chosen, source_rows, sample_rows = menus_of(sample)
    own = sample_rows[menus.case]
    columns = list(_columns(menus.x))
    for k, name in enumerate(_origin_names(sample.x)):
        if name in sample.columns:
            columns[k] = combine(add, columns[k], sample.columns[name].values.take(own))
    count = len(sample.x.z)
    rows = Sample(
        is_chosen,
        Covariates(tuple(columns[:count]), columns[count], tuple(columns[count + 1 :])),
        sample.weights.take(own),
        sample.model,
        source_rows,
        people=kind_of(sample).person[own],
        limits=sample.limits,
    )
    return LongForm(rows, menus.case, menus.alternative)


def compared(long: LongForm, case_labels: Sequence[str] | None = None) -> Sample:
    """The sample of comparisons, in the rows' own model. Unless labelled, cases count from 1."""
    rows, case, alternative = long
    chosen = np.flatnonzero(rows.y)
    chosen = chosen[np.argsort(case[chosen])]
    x, y, own, other = Menus(rows.x, case, alternative).comparisons(chosen)
    labels = case_labels or [str(k + 1) for k in range(len(chosen))]
    return replace(
        rows,
        y=y,
        x=x,
        weights=rows.weights.take(own),
        source_rows=rows.source_rows[other],
        columns={str(rows.model.case): column_of_words(labels, case[own])},
        people=(case if rows.people is None else rows.people)[own],
        choices=Choices(case[own], alternative[own], alternative[other], rows.source_rows[own]),
    )


def in_layout(long: LongForm, case_labels: Sequence[str] | None = None) -> Sample:
    """``compared`` with the origins kept, and with the alternatives labelled 1, 2 and so on."""
    rows, case, alternative = long
    labels = tuple(str(k + 1) for k in range(alternative.max() + 1))
    model = replace(rows.model, alternatives=labels)
    sample = compared(long._replace(rows=replace(rows, model=model)), case_labels)

    # A case has one comparison fewer than it has rows.
    in_order = np.lexsort((alternative, case))
    first = np.repeat(in_order[first_rows(case[in_order])], np.bincount(case) - 1)
    origins = (SourceColumn(column.take(first)) for column in _columns(rows.x))
    kept = dict(zip(_origin_names(rows.x), origins, strict=True))
    return replace(sample, columns={**sample.columns, **kept})


def numbers_of(labels: Sequence[int]) -> Indices:
    """Some labels, renumbered from 0 in order of appearance."""
    places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
    return np.array([places[label] for label in labels], dtype=np.intp)
