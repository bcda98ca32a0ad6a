"""The profile of intervals with a random intercept alone, quickly and in doubles.

It only ranks proposals for theta. The masses are found by alternating steps of EM and of the
iterative convex minorant algorithm, neither of which needs a matrix.
"""

from __future__ import annotations

import numpy as np
import scipy

from ..data import Sample, kind_of
from ..estimation.events import Events
from ..exact.arrays import Doubles, Indices
from ..exact.rational import integers, objects, to_float
from ..mixture.working_set import shares

#: The steps end when one gains less than this, for each unit of weight, or after so many.
LEAST_GAIN = 2e-6
MOST_STEPS = 100
#: Numbers beyond this size are left to the exact route.
LARGEST = 1e100


def suits(sample: Sample) -> bool:
    """Whether each person puts the intercept in an interval, which theta only shifts."""
    kind = kind_of(sample)
    if not kind.is_bracketed or kind.n_slopes or kind.has_limits or kind.has_varying_covariates:
        return False
    ends = [column.values[k] for column in (sample.x.v, *sample.x.w) for k in (0, -1)]
    return all(abs(end) < LARGEST for end in ends)


class IntervalScore:
    """Scores any theta. ``events`` are those of the sample at some theta."""

    def __init__(self, sample: Sample, events: Events) -> None:
        # Take each person's ends from the rows that no other row of theirs implies.
        rows = events.rows
        _, first, person = np.unique(
            kind_of(sample).person[rows], return_index=True, return_inverse=True
        )
        ends = np.tile([-np.inf, np.inf], (len(first), 1))
        ends[person, np.where(sample.y[rows], 0, 1)] = sample.x.v.floats()[rows]
        controls = np.column_stack([column.floats()[rows[first]] for column in sample.x.w])

        # Merge the people who have the same ends and controls.
        weights = integers(sample.weights.take(rows[first]).exact())[0]
        table, same = np.unique(np.hstack([ends, controls]), axis=0, return_inverse=True)
        self._share = np.bincount(same.ravel(), shares(objects(weights)))
        self._ends, self._controls = table[:, :2].T, table[:, 2:]
        self._total = to_float(kind_of(sample).total_weight)

        # Among equal ends the upper ones come first, since intervals that only touch share nothing.
        self._rank = np.repeat([1, 0], len(table))

    def _cells(self, theta: Doubles) -> tuple[Indices, Indices]:
        """Each interval's first maximal cell, and the first beyond it."""
        count = len(self._share)
        order = np.lexsort((self._rank, (self._ends - self._controls @ theta).ravel()))
        # A maximal cell lies wherever a lower end is followed by an upper one.
        is_upper = order >= count
        passed = np.empty(2 * count, dtype=np.intp)
        passed[order] = np.append(0, np.cumsum(is_upper[1:] & ~is_upper[:-1]))
        return passed[:count], passed[count:]

    def __call__(self, theta: Doubles) -> float:
        first, past = self._cells(theta)
        share, size = self._share, past.max() + 1

        def value_of(cdf: Doubles) -> float:
            q = cdf[past] - cdf[first]
            return float(share @ np.log(q)) if q.min() > 0 else -np.inf

        # ``cdf`` is the mass below each cell, and ends with 1.
        cdf = np.linspace(0, 1, size)
        value = value_of(cdf)
        for _ in range(MOST_STEPS if size > 2 else 0):
            # The step of EM multiplies each mass by its price.
            term = share / (cdf[past] - cdf[first])
            prices = np.cumsum(np.bincount(first, term, size) - np.bincount(past, term, size))
            cdf = np.append(0, np.cumsum(np.diff(cdf) * prices[:-1]))
            cdf /= cdf[-1]
            before, value = value, value_of(cdf)

            # The other is Newton's with a diagonal Hessian, made monotone, and halved if it loses.
            q = cdf[past] - cdf[first]
            term = share / q
            slope = (np.bincount(past, term, size) - np.bincount(first, term, size))[1:-1]
            curve = (np.bincount(past, term / q, size) + np.bincount(first, term / q, size))[1:-1]
            inner = scipy.optimize.isotonic_regression(cdf[1:-1] + slope / curve, weights=curve).x
            step = np.concatenate([[0], inner.clip(0, 1), [1]]) - cdf
            for length in (1, 0.5, 0.25, 0.1):
                found = value_of(cdf + length * step)
                if found > value:
                    cdf, value = cdf + length * step, found
                    break
            if value - before < LEAST_GAIN:
                break
        return value * self._total
