"""How far the limits of ``restrict=`` let a quantity reach, so that its curve can stop there."""

from __future__ import annotations

import math

import numpy as np
from gmpy2 import mpq

from ...bounds.quantities import Quantity
from ...data import Sample
from ...data.kind import kind_of
from ...data.units import Extended
from ...exact.rational import to_float


def index_limits(sample: Sample, of: Quantity) -> tuple[Extended, Extended]:
    """The least and the greatest index that the limits allow anybody, whatever theta is."""
    ranges = [_by_coefficients(sample, of)]
    for limit in sample.limits:
        if limit.axis is None:
            for sign in (1, -1):
                if _is_among_rows(sample, of, sign):
                    ranges.append(_scaled(limit.lower, limit.upper, mpq(sign)))
    return max(low for low, _ in ranges), min(high for _, high in ranges)


def _scaled(lower: mpq | None, upper: mpq | None, factor: mpq) -> tuple[Extended, Extended]:
    """A range times a factor that is not 0. A missing end becomes an infinity."""
    if factor < 0:
        lower, upper = upper, lower
    return (
        -math.inf if lower is None else factor * lower,
        math.inf if upper is None else factor * upper,
    )


def _by_coefficients(sample: Sample, of: Quantity) -> tuple[Extended, Extended]:
    """The range of the index that follows from the limits on single coefficients."""
    if any(of.controls):
        return -math.inf, math.inf
    limits = {limit.axis: (limit.lower, limit.upper) for limit in sample.limits}
    parts = [_scaled(*limits.get(k, (None, None)), a) for k, a in enumerate(of.normal) if a]
    lows, highs = [low for low, _ in parts], [high for _, high in parts]
    return (
        -math.inf if -math.inf in lows else sum(lows, mpq(0)),
        math.inf if math.inf in highs else sum(highs, mpq(0)),
    )


def _is_among_rows(sample: Sample, of: Quantity, sign: int) -> bool:
    """Whether ``sign`` times a quantity's index is a weighted mean of the indices of the rows.

    A limit on the variable holds at each row's covariates, and so at their weighted means, but not
    beyond them. This is decided in floating point, since it only says where a drawing stops.
    """
    from scipy.optimize import nnls

    columns = [column.floats() for column in (*sample.x.z, *sample.x.w)]
    ones = np.ones(len(sample.y))
    if kind_of(sample).has_intercept:
        columns.insert(0, ones)
    controls = of.controls or [mpq(0)] * len(sample.x.w)
    wanted = np.array([*(sign * to_float(a) for a in (*of.normal, *controls)), 1.0])

    # The last equation makes the weights sum to 1. Each equation is scaled to a size of about 1.
    rows = np.unique(np.column_stack([*columns, ones])[sample.weights.floats() > 0], axis=0)
    sizes = np.maximum(abs(rows).max(axis=0), abs(wanted))
    if not np.isfinite(sizes).all():
        return False
    sizes[sizes == 0] = 1
    return bool(nnls((rows / sizes).T, wanted / sizes)[1] < 1e-9)
