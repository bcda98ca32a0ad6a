"""What kind of model a sample has: the one place that works it out.

People, intervals, limits, an error rate and the intercept combine freely, so a kind is a record
of features and not a class of its own. It is computed from the sample, and is never saved.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np
from gmpy2 import mpq

from ..exact.arrays import Indices
from ..exact.column import Column, distinct_rows
from .follow_ups import has_follow_ups
from .sample import Sample

QuestionsChosen = Literal["listed", "fixed", "assumed fixed", "suspected", "adaptive", "unknown"]


class Kind:
    """The features of a sample's model. ``kind_of`` gives it.

    Attributes:
        interval: If the response is an interval, the end that belongs to it; otherwise None.
        has_people: Whether a person can have several rows, by ``person=``, as an interval's ends
            or as the comparisons of a case.
        has_cases: Whether the rows are comparisons within choices among several alternatives.
            Without ``person=``, each case is then a person.
        has_limits: Whether the support is limited.
        has_intercept: Whether there is a random intercept. Without one, nobody is indifferent.
        has_errors: Whether answers may be reversed, at a rate that is given or is to be estimated.
        error_rate: That rate, which is 0 if there is none or if it has not been estimated yet.
        estimates_error_rate: Whether the rate is chosen by cross-validation.
        has_clusters: Whether rows are grouped as dependent, for confidence intervals.
        has_sampling_weights: Whether the weights come from a survey's design, and are not counts.
        n_slopes: The number of random slopes.
    """

    def __init__(self, sample: Sample) -> None:
        # Only the columns are kept, so that the cache below does not keep the sample alive.
        self._y, self._x, self._weights = sample.y, sample.x, sample.weights
        self._people, self._clusters = sample.people, sample.clusters
        model = sample.model
        self._is_grouped = model.grouped
        self._stated = None if sample.questions is None else sample.questions.chosen
        self.interval = model.interval
        self.has_people = sample.people is not None
        self._cases = None if sample.choices is None else sample.choices.case
        self.has_cases = sample.choices is not None
        self.has_limits = bool(sample.limits)
        self.has_intercept = model.intercept
        self.error_rate = mpq(model.error_rate or 0)
        self.estimates_error_rate = model.error_rate_estimated
        self.has_errors = self.error_rate > 0 or self.estimates_error_rate
        self.has_clusters = sample.clusters is not None
        self.has_sampling_weights = model.weight_kind == "sampling"
        self.n_slopes = len(model.slopes)

    # The rows and the people

    @cached_property
    def rows(self) -> Indices:
        """The rows in use, which are those of positive weight."""
        return np.flatnonzero((self._weights.values != 0)[self._weights.codes])

    @cached_property
    def person(self) -> Indices:
        """Each row's person. Unless the model has people, every row is a person of its own."""
        return np.arange(len(self._y)) if self._people is None else self._people

    @cached_property
    def counted_rows(self) -> Indices:
        """The first row of each person in use. There is one for each factor of the likelihood."""
        if self._people is None:
            return self.rows
        return self.rows[np.unique(self._people[self.rows], return_index=True)[1]]

    @cached_property
    def n_answers(self) -> int:
        """The number of rows in use, or of cases if the rows are their comparisons."""
        return len(self.rows if self._cases is None else np.unique(self._cases[self.rows]))

    @cached_property
    def total_weight(self) -> mpq:
        """The sum of the weights as they were given, with each person counted once."""
        weights = self._weights
        counts = np.bincount(weights.codes[self.counted_rows], minlength=len(weights.values))
        return mpq(weights.values @ counts.astype(object))

    # What the answers are

    @property
    def is_single(self) -> bool:
        """Whether this is the paper's model: one choice a person, an intercept, and no more."""
        return self.has_intercept and not (self.has_people or self.has_errors or self.has_limits)

    @cached_property
    def is_repeated(self) -> bool:
        """Whether the answers are repeated choices, which no interval of one value describes.

        They are if they may be wrong, if there is no intercept, or if one person's rows differ in
        a covariate with a random slope.
        """
        return self.has_errors or not self.has_intercept or self._differ_for_a_person(self._x.z)

    @cached_property
    def has_varying_covariates(self) -> bool:
        """Whether one person's rows differ in more than the threshold."""
        return self._differ_for_a_person((*self._x.z, *self._x.w))

    def _differ_for_a_person(self, columns: Sequence[Column]) -> bool:
        if not self.has_people:
            return False
        rows = self.rows
        codes = (self.person[rows], *(column.codes[rows] for column in columns))
        return len(distinct_rows(codes, len(rows))[0]) > len(self.counted_rows)

    @property
    def is_bracketed(self) -> bool:
        """Whether each person's answers put one value in an interval, as follow-up bids do."""
        return self.has_people and not self.is_repeated

    @cached_property
    def has_follow_ups(self) -> bool:
        """Whether the questions follow the answers: by the user's word, or else as it seems."""
        if self._stated in ("fixed", "adaptive"):
            return self._stated == "adaptive"
        if self._is_grouped or self.has_cases:  # The rows of a case do follow from its choice.
            return False
        rows = self.rows
        y, x = self._y[rows], self._x
        terms = [column.take(rows) for column in (x.v, *x.z, *x.w)]
        groupings = [labels for labels in (self._people, self._clusters) if labels is not None]
        return any(has_follow_ups(y, terms, labels[rows]) for labels in groupings)

    @cached_property
    def questions(self) -> QuestionsChosen:
        """How the questions were chosen. Asking may run the check for follow-ups.

        - "listed": all that each person could have been asked is known.
        - "fixed": the user says that they did not depend on the answers, or nobody has two.
        - "assumed fixed": a panel or clusters, with nothing said and no sign of follow-ups.
        - "suspected": the same, but the questions seem to follow the answers.
        - "adaptive": the user says that they followed the answers.
        - "unknown": intervals, or answers that bracket one value, with nothing said.
        """
        if self._stated is not None:
            return self._stated
        has_several = len(self.counted_rows) < self.n_answers
        if self.interval or (self.is_bracketed and has_several):
            return "unknown"
        if not (has_several or self.has_clusters):
            return "fixed"
        return "suspected" if self.has_follow_ups else "assumed fixed"

    # How the rows were sampled

    @property
    def is_dependent(self) -> bool:
        """Whether clusters or sampling weights keep the rows from being a simple random sample."""
        return self.has_clusters or self.has_sampling_weights

    @cached_property
    def has_fractional_counts(self) -> bool:
        """Whether frequency weights count something other than whole rows."""
        if self.has_sampling_weights:
            return False
        return any(weight.denominator != 1 for weight in self._weights.values)

    @cached_property
    def has_counted_people(self) -> bool:
        """Whether some person has a frequency weight other than 1, and so stands for others."""
        if self.has_sampling_weights or not self.has_people:
            return False
        return any(weight not in (0, 1) for weight in self._weights.values)


# A sample never changes and is compared by identity, so its kind can be kept for as long as it is.
_KINDS: WeakKeyDictionary[Sample, Kind] = WeakKeyDictionary()


def kind_of(sample: Sample) -> Kind:
    """The kind of a sample's model."""
    if sample not in _KINDS:
        _KINDS[sample] = Kind(sample)
    return _KINDS[sample]
