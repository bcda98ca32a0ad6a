"""A few well separated values of theta, among those that came near the best in a search."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from ..data import Sample, kind_of
from ..exact.rational import fractions, objects, to_float

#: A theta is *near* if its log-likelihood is within this many units of the best. Searches with
#: different seeds end about that far apart.
UNITS = 5
#: So many are kept for being far apart, besides those with the extremes of each coefficient.
KEPT = 12

#: A theta that a search has tried, after its log-likelihood in doubles.
Trial = tuple[float, Sequence[mpq]]


def near_drop(sample: Sample) -> float:
    """How far below the best a near theta may be, in the sample's own weights.

    Weights that count no observations have no scale of their own. The unit is then the weight of
    one effective observation: the sum of the squares of the weights, over their sum.
    """
    kind = kind_of(sample)
    if not (kind.has_sampling_weights or kind.has_fractional_counts):
        return UNITS
    weights = sample.weights.take(kind.counted_rows).exact()
    return UNITS * to_float(weights @ weights / weights.sum())


def spread_out(
    trials: Iterable[Trial], best: Sequence[mpq], floor: float
) -> tuple[tuple[Fraction, ...], ...]:
    """Some of the thetas that reach a floor, other than ``best``. Any first few are far apart."""
    near = (tuple(theta) for value, theta in trials if value >= floor)
    thetas = list(dict.fromkeys([tuple(best), *near]))

    # Scale each coefficient to the range from 0 to 1. That is done exactly, so nothing overflows.
    table = np.array([objects(theta) for theta in thetas])
    table = table - table.min(axis=0)
    points = (table / objects(size or 1 for size in table.max(axis=0))).astype(float)

    # Take each time the theta that is furthest from all that have been taken.
    chosen = [0]
    distances = np.full(len(points), np.inf)
    for _ in range(min(KEPT, len(points) - 1)):
        distances = np.minimum(distances, np.linalg.norm(points - points[chosen[-1]], axis=1))
        chosen.append(int(distances.argmax()))
    chosen += [*points.argmin(axis=0).tolist(), *points.argmax(axis=0).tolist()]
    return tuple(tuple(fractions(thetas[k])) for k in dict.fromkeys(chosen) if k)
