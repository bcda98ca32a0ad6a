"""The floor of the finite-sample region, from a forecast of each response made without it.

The *floor* is the least log-likelihood that a member of the region may have.

The observations are dealt at random into batches, and each batch is forecast from those before
it. Any forecast gives a valid region, so its quality, and every float here, affects only the
width. Its log-likelihood is then computed from the forecasts exactly and rounded down.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations_with_replacement
from math import comb

import numpy as np
from gmpy2 import mpq
from scipy.special import expit

from ..data import Sample, kind_of
from ..estimation.events import Events
from ..estimation.logit import fit_logit
from ..exact.arrays import Doubles, Flags, Indices, Int64s
from ..mixture.arithmetic import group_sums, log_sum
from ..mixture.working_set import one_thread

#: Forecasts are multiples of 1 / GRID, strictly between 0 and 1.
GRID = 2**16
#: Each batch holds about this share of the observations before it, once those are many.
GROWTH = 0.1
#: The forecast averages logits of these degrees, unless one would have too many terms.
DEGREES = (1, 2, 3, 5)
MOST_TERMS = 60
#: The precision of a Gaussian prior on each coefficient of a standardised term.
RIDGE = 0.25


def batch_shares(count: int, growth: float = GROWTH) -> Doubles:
    """The expected share of ``count`` independent units in each batch."""
    ends = [1.0]
    while ends[-1] < count:
        ends.append(ends[-1] + max(1.0, growth * ends[-1]))
    return np.diff(ends, prepend=0) / ends[-1]


def _terms(columns: Doubles, counts: Int64s) -> list[Doubles]:
    """The terms of each logit. They depend on the covariates alone, and not on any response."""
    centred = columns - np.average(columns, axis=0, weights=counts)
    spread = np.sqrt(np.average(centred**2, axis=0, weights=counts))
    x = centred[:, spread > 0] / spread[spread > 0]
    # Powers are taken of a bounded function, so that they do not run away in the tails.
    bounded = np.tanh(x / 2) * 2
    width = x.shape[1]

    # Each logit has all the terms of those before it, and the monomials of its own degree.
    terms = [np.ones(len(x)), *x.T]
    found = []
    for degree in range(1, max(DEGREES) + 1):
        if degree > 1:
            if comb(width + degree, degree) > MOST_TERMS:
                break
            for chosen in combinations_with_replacement(range(width), degree):
                terms.append(bounded[:, chosen].prod(axis=1) / degree)
        if degree in DEGREES:
            found.append(np.column_stack(terms))
    return found


class _Forecaster:
    """A logit with a Gaussian prior, which is refitted as batches arrive."""

    def __init__(self, terms: Doubles) -> None:
        self._terms = terms
        self._mean = np.zeros(terms.shape[1])
        self._covariance = np.eye(terms.shape[1]) / RIDGE

    def forecast(self, rows: Indices) -> Doubles:
        """P(y = 1), drawn towards a half by the doubt about the index."""
        x = self._terms[rows]
        variance = ((x @ self._covariance) * x).sum(axis=1)
        # A logistic curve averaged over a Gaussian index is close to this flatter one.
        return expit(x @ self._mean / np.sqrt(1 + np.pi / 8 * np.maximum(variance, 0)))

    def learn(self, y: Flags, seen: Int64s) -> None:
        """Take two damped Newton steps on the rows that have been seen, each so many times."""
        x, y, seen = self._terms[seen > 0], y[seen > 0], seen[seen > 0]
        for _ in range(2):
            found = fit_logit(x, y, seen, RIDGE, self._mean, steps=1)
            self._covariance = np.linalg.pinv(found.information, hermitian=True)
            step = found.coefficients - self._mean
            self._mean += step / max(1, np.abs(x @ step).max() / 4)


def _batches(sample: Sample, events: Events, seed: int) -> Iterator[Int64s]:
    """How many observations of each event are in each batch. A cluster is never split."""
    random = np.random.default_rng(seed)
    if sample.clusters is None:
        # Each observation that is left joins a batch with that batch's share of what remains.
        left = np.array([int(weight * events.unit) for weight in events.weights])
        shares = batch_shares(int(left.sum()))
        for share, rest in zip(shares, np.cumsum(shares[::-1])[::-1], strict=True):
            batch = random.binomial(left, min(share / rest, 1))
            left = left - batch
            yield batch
        return

    # Each cluster draws one batch for all its rows.
    rows = events.rows
    count = int(sample.clusters.max()) + 1
    shares = batch_shares(count)
    place = random.choice(len(shares), size=count, p=shares)[sample.clusters[rows]]
    counts = _counts(sample)[rows]
    for k in range(len(shares)):
        batch = np.zeros(len(events), dtype=np.int64)
        np.add.at(batch, events.of_row[rows[place == k]], counts[place == k])
        yield batch


def _counts(sample: Sample) -> Int64s:
    """The number of observations that each row stands for."""
    return np.array([int(weight) for weight in sample.weights.values])[sample.weights.codes]


def forecast_likelihood(sample: Sample, seed: int) -> mpq:
    """A number that the log-likelihood of the forecasts is proven to reach."""
    x = sample.x
    events = Events(sample.y, (*x.z, *x.w), x.v, sample.weights)
    # Scaled by its largest value, any exact column is within the range of doubles.
    columns = [
        (c.values / (max(abs(c.values)) or 1)).astype(float)[c.codes[events.member]]
        for c in (*x.z, x.v, *x.w)
    ]
    counts = np.array([int(weight * events.unit) for weight in events.weights])
    logits = [_Forecaster(terms) for terms in _terms(np.column_stack(columns), counts)]
    scores = np.zeros(len(logits))  # This is the log-likelihood of each logit's forecasts so far.
    seen = np.zeros(len(events), dtype=np.int64)
    # Entry k counts the observations whose own response was forecast with probability k / GRID.
    histogram = np.zeros(GRID, dtype=np.int64)
    with one_thread():
        for batch in _batches(sample, events, seed):
            rows = np.flatnonzero(batch)
            if not len(rows):
                continue

            # Forecast the batch by an average of the logits, weighted by their likelihoods so far.
            each = np.clip([logit.forecast(rows) for logit in logits], 1 / GRID, 1 - 1 / GRID)
            credit = np.exp(scores - scores.max())
            ones = np.rint(credit @ each / credit.sum() * GRID).astype(np.int64)

            # Only now look at its responses, to score the forecasts and to refit.
            y = events.y[rows]
            np.add.at(histogram, np.where(y, ones, GRID - ones), batch[rows])
            scores += np.log(np.where(y, each, 1 - each)) @ batch[rows]
            seen += batch
            for logit in logits:
                logit.learn(events.y, seen)
    pairs = ((int(histogram[k]), mpq(int(k), GRID)) for k in np.flatnonzero(histogram))
    return log_sum(pairs, 20, upward=False)


def largest_cluster(sample: Sample) -> int:
    """The most observations that may depend on each other."""
    if sample.clusters is None:
        return 1
    rows = kind_of(sample).rows
    return int(group_sums(sample.clusters[rows], _counts(sample)[rows]).max())


def finite_sample_floor(sample: Sample, level: mpq, seed: int) -> mpq:
    """A log-likelihood that the true distribution and theta reach with probability ``level``.

    The forecast's likelihood over the true one has mean at most 1, so by Markov's inequality it
    passes 1 / (1 - level) with probability at most 1 - level. With clusters of up to k
    observations the same holds for the k-th root of that ratio.
    """
    allowance = log_sum([(largest_cluster(sample), 1 / (1 - level))], 20, upward=True)
    return forecast_likelihood(sample, seed) - allowance
