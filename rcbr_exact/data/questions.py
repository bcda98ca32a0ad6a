"""A sample's answers to questions that were fixed before anybody answered.

Which follow-up bid a person is asked depends on their first answer, so the rows of such a sample
are not fixed. But their answers also show what they would have said to every bid that they could
have been asked, and those bids are fixed. Confidence intervals can then treat them as a panel.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..exact.arrays import Flags, Indices
from ..exact.column import Column
from .formulas.formula import parse_formula, term_columns
from .formulas.ranks import common_ranks
from .kind import kind_of
from .sample import Covariates, Questions, Sample


class FixedQuestions(NamedTuple):
    """The answers to every question that each person could have been asked."""

    #: A row for each such question, so that the rows, their number and their order depend on no
    #: answer. ``people`` groups them, with their weights, clusters and controls. ``y`` is the
    #: answer, and ``model.interval == "upper"`` still means that y = 1 excludes the boundary.
    sample: Sample
    #: The rows whose answer the person's own answers do not fix, because the person was not asked
    #: what the rule says. Their ``y`` is 0, which is only one of the answers that may be right.
    undecided: Flags


def fixed_questions(sample: Sample) -> FixedQuestions | None:
    """The fixed questions, or None if the questions may follow the answers by no known rule.

    For single choices and fixed panels they are the sample itself. Listed questions come in the
    order of the people, and in ascending order of v for each of them.

    Example:
        >>> from rcbr_exact.data import sample_from_formula
        >>> data = {"low": [5, None], "high": [10, 5]}
        >>> sample = sample_from_formula("interval(low, high) ~ 1", data, questions=[5, 10, 20])
        >>> fixed_questions(sample).sample.y.astype(int).tolist()
        [1, 0, 0, 0, 0, 0]
    """
    chosen = kind_of(sample).questions
    if chosen in ("fixed", "assumed fixed"):
        return FixedQuestions(sample, np.zeros(len(sample), dtype=bool))
    questions = sample.questions
    if questions is None or questions.people is None or questions.v is None:
        return None

    # Everything but the threshold belongs to the whole person, so it comes from their first row.
    labels, first_rows = np.unique(kind_of(sample).person, return_index=True)
    rows = first_rows[np.searchsorted(labels, questions.people)]
    y, undecided = implied_answers(sample, questions.people, questions.v)
    z = tuple(column.take(rows) for column in sample.x.z)
    w = tuple(column.take(rows) for column in sample.x.w)
    stale = _threshold_columns(sample)
    columns = {
        name: replace(column, values=Column(column.values.values, column.values.codes[rows]))
        for name, column in sample.columns.items()
        if name not in stale
    }
    fixed = replace(
        sample,
        y=y,
        x=Covariates(z, questions.v, w),
        weights=sample.weights.take(rows),
        source_rows=sample.source_rows[rows],
        clusters=None if sample.clusters is None else sample.clusters[rows],
        columns=columns,
        people=questions.people,
        questions=Questions("fixed"),
    )
    return FixedQuestions(fixed, undecided)


def _threshold_columns(sample: Sample) -> list[str]:
    """The data's columns in the last term, which say nothing of a question that was not asked."""
    if sample.model.formula is None or sample.model.interval:
        return []
    return term_columns(parse_formula(sample.model.formula).threshold)


def implied_answers(sample: Sample, people: Indices, v: Column) -> tuple[Flags, Flags]:
    """What some people would answer at some thresholds, and where their own answers do not say."""
    pooled, (asked, listed) = common_ranks(sample.x.v, v)

    # Find the highest threshold that each person reached, and the lowest that they did not.
    person = kind_of(sample).person
    highest_yes = np.full(person.max() + 1, -1)
    lowest_no = np.full(person.max() + 1, len(pooled.values))
    np.maximum.at(highest_yes, person[sample.y], asked[sample.y])
    np.minimum.at(lowest_no, person[~sample.y], asked[~sample.y])
    yes = listed <= highest_yes[people]
    no = listed >= lowest_no[people]

    # Both hold only at an exact value, which reaches a closed lower end but not an open one.
    undecided = ~(yes | no)
    if sample.model.interval == "upper":
        return yes & ~no, undecided
    return yes, undecided
