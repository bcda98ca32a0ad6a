"""Forecasts of all of a person's answers at once, which are valid however the questions came.

A forecast is a mixture of *respondents*. Each has its own coefficients, and logistic noise on its
own scale. Under any rule for the questions, the chances that a respondent gives to all the ways in
which an interview can go sum to 1. The rule's own factor is the same for the forecast and for the
truth, so it cancels in their ratio.

People are dealt at random into batches. A batch is forecast from the batches before it, and from
nothing else: even the thresholds of a later person can betray that person's answers. Which
respondents are chosen affects only the width of an interval.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq
from scipy.special import expit, log_expit, logsumexp

from .. import work
from ..data import Sample, kind_of
from ..estimation.half_spaces import thresholds
from ..estimation.record import Record
from ..exact.arrays import Doubles, Indices
from ..exact.rational import to_float
from ..mixture.working_set import one_thread
from .forecast import batch_shares

#: Each batch holds about this share of the people before it.
GROWTH = 0.25
#: The respondents that descend from the last mixture, and those that are drawn afresh.
DESCENDANTS, FRESH = 400, 100
#: The times that respondents are drawn after each batch, and the steps of EM on their shares.
GENERATIONS, STEPS = 2, 4
#: The most people from whom a mixture is learned, and who are forecast in one array.
MOST_PEOPLE = 1000
#: Covariates are clipped to this size.
LARGEST = 1e100
#: This share of the log-likelihood's size allows for its being summed in doubles.
ROUNDING = 1e-9


class Mixture(NamedTuple):
    """Respondents, each a row of coefficients and then the logarithm of its scale, and shares."""

    respondents: Doubles
    shares: Doubles


class Interviews:
    """The answers of each person in use, in doubles. People are in the order of their numbers."""

    def __init__(self, record: Record) -> None:
        sample = record.sample
        kind, x = kind_of(sample), sample.x
        self._error_rate = float(kind.error_rate)
        self._has_intercept = kind.has_intercept

        # Controls whose coefficients are estimated are forecast as if those were random.
        if record.profile is None:
            terms, v = x.z, thresholds(x, record.theta)
            is_interval = kind.is_bracketed
        else:
            terms, v = (*x.z, *x.w), x.v
            is_interval = kind.is_bracketed and not kind.has_varying_covariates

        # An interval does not list every question that was asked, so its respondent must draw the
        # noise only once. Only its two ends then matter. Otherwise each answer has its own noise.
        rows = record.optimum.events.rows if is_interval else kind.rows
        rows = rows[np.argsort(kind.person[rows], kind="stable")]
        self._first = np.flatnonzero(np.diff(kind.person[rows], prepend=-1))
        self._sizes = np.diff(self._first, append=len(rows))
        #: The length of each person's interval, or infinity if it has not two ends.
        self._lengths = np.full(len(self._first), np.inf)
        if is_interval:
            ends = v.values[v.codes[rows]]
            for person in np.flatnonzero(self._sizes == 2).tolist():
                first = self._first[person]
                self._lengths[person] = to_float(abs(ends[first + 1] - ends[first]))

        columns = [column.floats()[rows].clip(-LARGEST, LARGEST) for column in (*terms, v)]
        if kind.has_intercept:
            columns.insert(0, np.ones(len(rows)))
        self._x, self._v = np.column_stack(columns)[:, :-1], columns[-1]
        self._sign = np.where(sample.y[rows], 1.0, -1.0)
        #: Among several alternatives, whether each row is the first of its case.
        self._begins_case = None
        if sample.choices is not None:
            self._begins_case = np.diff(sample.choices.case[rows], prepend=-1) != 0

    def _rows_of(self, people: Indices) -> tuple[Indices, Indices]:
        """The rows of some people, and where each person's begin among them."""
        sizes = self._sizes[people]
        starts = np.cumsum(sizes) - sizes
        return np.repeat(self._first[people] - starts, sizes) + np.arange(sizes.sum()), starts

    def log_chances(self, people: Indices, respondents: Doubles) -> Doubles:
        """The logarithm of the chance of each person's answers, for each respondent."""
        rows, starts = self._rows_of(people)
        scales = np.exp(respondents[:, -1])
        index = (self._x[rows] @ respondents[:, :-1].T - self._v[rows, None]) / scales
        index *= self._sign[rows, None]
        if self._begins_case is not None:
            first = np.flatnonzero(self._begins_case[rows])
            return np.add.reduceat(self._of_cases(index, first), np.searchsorted(first, starts))
        if self._error_rate:
            logs = np.log(self._error_rate + (1 - 2 * self._error_rate) * expit(index))
        else:
            logs = log_expit(index)

        # The logistic law gives an interval of length d the product of the chances of its two
        # half-lines, times 1 - exp(-d / scale).
        between = np.log(-np.expm1(-self._lengths[people, None] / scales))
        return np.add.reduceat(logs, starts) + between

    def _of_cases(self, leads: Doubles, first: Indices) -> Doubles:
        """The logarithm of each choice's chance, by the conditional logit.

        ``leads`` has the chosen alternative's lead over each other, and ``first`` has the first row
        of each case. The chances of a case's alternatives sum to 1.
        """
        logs = -np.logaddexp(0, np.logaddexp.reduceat(-leads, first))
        if not self._error_rate:
            return logs
        if_wrong = self._error_rate / np.diff(first, append=len(leads))[:, None]
        return np.log(if_wrong + (1 - self._error_rate - if_wrong) * np.exp(logs))

    def vague(self) -> Mixture:
        """Respondents with no coefficients, on every scale. They need no data."""
        powers = np.arange(-80, 81)
        respondents = np.zeros((len(powers), self._x.shape[1] + 1))
        respondents[:, -1] = 3 * powers
        shares = 1 / (1 + np.abs(powers)) ** 2
        return Mixture(respondents, shares / shares.sum())

    def drawn_near(self, people: Indices, count: int, random: np.random.Generator) -> Doubles:
        """Respondents whose thresholds are spread about the questions of some people."""
        rows, _ = self._rows_of(people)
        columns = np.column_stack([self._x[rows], self._v[rows]])
        centre = columns.mean(axis=0) if self._has_intercept else np.zeros(columns.shape[1])
        spread = np.sqrt(((columns - centre) ** 2).mean(axis=0))
        spread = np.where(spread > 1 / LARGEST, spread, np.maximum(np.abs(centre), 1))

        coefficients = random.standard_t(3, (count, len(spread) - 1)) * spread[-1] / spread[:-1]
        if self._has_intercept:
            coefficients[:, 0] += centre[-1] - coefficients[:, 1:] @ centre[1:-1]
        log_scales = np.log(spread[-1]) + random.uniform(-3, 0, count)
        return np.column_stack([coefficients, log_scales])


def _learned(
    interviews: Interviews, last: Mixture | None, seen: Doubles, random: np.random.Generator
) -> Mixture:
    """A mixture that suits the people who have been seen, each with the weight in ``seen``."""
    people = np.flatnonzero(seen)
    if len(people) > MOST_PEOPLE:
        people = random.choice(people, MOST_PEOPLE, replace=False)

    # Draw some respondents afresh. Draw the others from the last mixture, and move each by a part
    # of the difference between two more, which is a step on the mixture's own scales.
    if last is None:
        respondents = interviews.drawn_near(people, DESCENDANTS + FRESH, random)
    else:
        chosen = random.choice(len(last.shares), (3, DESCENDANTS), p=last.shares)
        parents, first, second = last.respondents[chosen]
        moved = parents + random.uniform(0, 0.4, (DESCENDANTS, 1)) * (first - second)
        respondents = np.vstack([moved, interviews.drawn_near(people, FRESH, random)])
    respondents[:, -1] = respondents[:, -1].clip(-240, 240)

    # Fit their shares by a few steps of EM, with two more people spread evenly over them.
    logs = interviews.log_chances(people, respondents)
    chances = np.exp(logs - logs.max(axis=1, keepdims=True))
    shares = np.full(len(respondents), 1 / len(respondents))
    for _ in range(STEPS):
        shares = shares * ((seen[people] / (chances @ shares)) @ chances) + 2 / len(shares)
        shares /= shares.sum()
    return Mixture(respondents, shares)


def _batches(sample: Sample, weights: Doubles, random: np.random.Generator) -> Iterator[Doubles]:
    """The weight of each person in each batch. Every independent unit draws its own batch."""
    kind = kind_of(sample)
    if kind.is_dependent:
        labels = kind.person if sample.clusters is None else sample.clusters
        unit = np.unique(labels[kind.counted_rows], return_inverse=True)[1]
        shares = batch_shares(int(unit.max()) + 1, GROWTH)
        place = random.choice(len(shares), int(unit.max()) + 1, p=shares)[unit]
        for k in range(len(shares)):
            yield np.where(place == k, weights, 0)
        return

    # A frequency weight counts whole people, and any fraction that is left is one more.
    left = np.floor(weights).astype(np.int64)
    fractions = weights - left
    shares = batch_shares(int(np.ceil(weights).sum()), GROWTH)
    place = random.choice(len(shares), len(weights), p=shares)
    for k, rest in enumerate(np.cumsum(shares[::-1])[::-1]):
        whole = random.binomial(left, min(shares[k] / rest, 1))
        left = left - whole
        yield whole + np.where(place == k, fractions, 0)


def forecast_of_people(record: Record, unit: mpq, seed: int) -> mpq:
    """A number that the weighted log-likelihood of the forecasts reaches.

    ``unit`` is the weight of one independent observation, and the result is in such units.
    """
    sample, interviews = record.sample, Interviews(record)
    codes = sample.weights.codes[kind_of(sample).counted_rows]
    weights = (sample.weights.values / unit).astype(float)[codes]
    dealer, random = np.random.default_rng(seed).spawn(2)
    vague = interviews.vague()
    learned = None
    seen = np.zeros(len(weights))
    total = 0.0
    with one_thread(), np.errstate(over="ignore", under="ignore", divide="ignore"):
        for batch in _batches(sample, weights, dealer):
            work.check_time()
            people = np.flatnonzero(batch)
            if not len(people):
                continue

            # Make the forecast. The vague respondents keep a share, against any surprise.
            forecast = vague
            if seen.any():
                for _ in range(GENERATIONS):
                    learned = _learned(interviews, learned, seen, random)
                assert learned is not None
                part = 1 / (1 + np.count_nonzero(seen) + seen.sum())
                forecast = Mixture(
                    np.vstack([vague.respondents, learned.respondents]),
                    np.append(part * vague.shares, (1 - part) * learned.shares),
                )

            # Only now look at the batch.
            for some in np.array_split(people, 1 + len(people) // MOST_PEOPLE):
                logs = interviews.log_chances(some, forecast.respondents)
                total += batch[some] @ logsumexp(logs + np.log(forecast.shares), axis=1)
            seen += batch
    return mpq(total - ROUNDING * (abs(total) + weights.sum()))
