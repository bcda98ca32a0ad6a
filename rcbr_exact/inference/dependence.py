"""How clusters and sampling weights widen a bound.

The *design effect* is the variance of a sum under the actual design, over its variance under
independent draws. The drop of a likelihood region is multiplied by an estimate of it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from gmpy2 import mpq

from ..data import Covariates, Sample, kind_of
from ..data.questions import FixedQuestions, fixed_questions
from ..data.sample import Choices
from ..exact.arrays import Doubles, Indices

#: A design effect is rounded up to a multiple of 1 / STEPS.
STEPS = 100


def _in_order_of_appearance(labels: Indices) -> Indices:
    """The labels, numbered again from 0 in the order in which they first appear."""
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def without_unused_rows(sample: Sample) -> Sample:
    """The sample as it would be if its rows of weight 0 had never been in the data.

    Any list of questions is left out, since it goes by the people's old numbers.
    """
    rows, x = kind_of(sample).rows, sample.x
    if len(rows) == len(sample):
        return sample

    def renumbered(labels: Indices | None) -> Indices | None:
        return None if labels is None else _in_order_of_appearance(labels[rows])

    choices = sample.choices
    if choices is not None:
        case = _in_order_of_appearance(choices.case[rows])
        choices = Choices(
            case, choices.chosen[rows], choices.other[rows], choices.chosen_rows[rows]
        )
    z = tuple(column.take(rows) for column in x.z)
    w = tuple(column.take(rows) for column in x.w)
    return replace(
        sample,
        y=sample.y[rows],
        x=Covariates(z, x.v.take(rows), w),
        weights=sample.weights.take(rows),
        source_rows=sample.source_rows[rows],
        clusters=renumbered(sample.clusters),
        people=renumbered(sample.people),
        choices=choices,
        questions=None if kind_of(sample).questions == "listed" else sample.questions,
        columns={
            name: replace(column, values=replace(column.values, codes=column.values.codes[rows]))
            for name, column in sample.columns.items()
        },
    )


def questions_in_use(sample: Sample) -> FixedQuestions | None:
    """The fixed questions of the people of positive weight, or None if there is no known rule."""
    questions = fixed_questions(sample)
    if questions is None:
        return None
    rows = kind_of(questions.sample).rows
    return FixedQuestions(without_unused_rows(questions.sample), questions.undecided[rows])


def observations(sample: Sample) -> mpq:
    """The total weight in which a drop is measured: sampling weights are scaled to a mean of 1."""
    if kind_of(sample).has_sampling_weights:
        return mpq(len(kind_of(sample).counted_rows))
    return kind_of(sample).total_weight


@dataclass(frozen=True, eq=False)
class Dependence:
    """The counted rows, their weights in ``unit`` observations, and their independent groups."""

    rows: Indices
    weights: Doubles
    groups: Indices
    unit: mpq

    @classmethod
    def of(cls, sample: Sample) -> Dependence | None:
        """None if the rows are independent and their weights are counts."""
        kind = kind_of(sample)
        if not kind.is_dependent:
            return None
        rows = kind.counted_rows
        # Divided by the greatest of them, any exact weights are within the range of doubles.
        greatest = max(sample.weights.values)
        weights = (sample.weights.values / greatest).astype(float)[sample.weights.codes[rows]]
        unit = greatest * observations(sample) / kind.total_weight
        labels = rows if sample.clusters is None else sample.clusters[rows]
        return cls(rows, weights, np.unique(labels, return_inverse=True)[1], unit)

    @property
    def n_groups(self) -> int:
        """The number of clusters, or of rows if there are no clusters."""
        return int(self.groups.max()) + 1

    def design_effect(self, losses: Doubles) -> mpq:
        """The factor for the drop, from each of ``rows``' loss of log-probability at a bound.

        It is the variance of the total loss, estimated from the groups' sums, over what
        independent observations would give. It is never less than 1.
        """
        centred = losses - np.average(losses, weights=self.weights)
        independent = self.weights @ centred**2
        if independent <= 0:
            return mpq(1)
        sums = np.bincount(self.groups, self.weights * centred)
        count = self.n_groups
        return self._factor(count / (count - 1) * (sums @ sums) / independent)

    def _factor(self, ratio: float) -> mpq:
        """A ratio of variances in the units of the drop, rounded up and at least 1."""
        steps = math.ceil(self.unit * mpq(ratio) * STEPS)
        return max(mpq(steps, STEPS), mpq(1))
