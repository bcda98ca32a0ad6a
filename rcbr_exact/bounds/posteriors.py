"""Each person's posterior: the mean of a quantity, given their own answers."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from gmpy2 import mpq

from ..data.people import person_labels
from ..estimation.record import Record
from ..exact.arrays import Integers, Rationals
from ..exact.rational import fraction, integers, objects, to_float
from ..mixture.polytope import Expectations
from .over_cells import Bounds, outward_floats
from .over_maximisers import MaximiserBounds
from .quantities import quantity

if TYPE_CHECKING:
    import pandas


def _least(expectations: Expectations, matrix: Integers, values: Rationals) -> list[Any]:
    """For each row a of the matrix, a lower bound on (a * values) . p / a . p.

    The denominator is the person's likelihood, which is the same for all maximisers. So the least
    numerator, which is a linear program, gives the least ratio.
    """
    endless = np.array([isinstance(value, float) for value in values])
    numerators, scale = integers(np.where(endless, mpq(0), values))
    tops = expectations.least(matrix * objects(numerators)) / scale
    small, large = expectations.least(matrix), expectations.greatest(matrix)
    found: list[Any] = []
    for row, top, low, high in zip(matrix, tops, small, large, strict=True):
        if row[endless].any():
            found.append(-math.inf)
        else:  # A mean is also at least the least of its values, however small the likelihood.
            bottom, floor = high if top >= 0 else low, min(values[row > 0])
            found.append(max(floor, fraction(top / bottom)) if bottom > 0 else floor)
    return found


def posterior_means(record: Record, coefficient: Any, at: Any = None) -> pandas.DataFrame:
    """The frame of ``Fit.posterior_mean_bounds``."""
    import pandas

    sample, of = record.sample, quantity(record.sample, coefficient, at)
    bounder = MaximiserBounds(sample, record.theta, record.optimum)
    optimum, (low, high) = bounder.consulted(), bounder.values(of)
    # Scaling a person's row of A changes no posterior.
    matrix = optimum.events.entries.relative(optimum.components, optimum.components)[0].T
    matrix = matrix.astype(object) * 1
    expectations = optimum.polytope.expectations()
    lower, upper = _least(expectations, matrix, low), _least(expectations, matrix, -high)
    ends = outward_floats(Bounds._make([a, -b]) for a, b in zip(lower, upper, strict=True))

    shares = matrix * objects(cell.mass for cell in optimum.cells)
    levels = (np.dot(objects(of.normal), cell._polyhedron.point) for cell in optimum.cells)
    points = [to_float(of.value(level + of.shift(record.theta), "down")) for level in levels]
    point = (shares / shares.sum(axis=1, keepdims=True)).astype(float) @ points

    people = np.arange(len(sample)) if sample.people is None else sample.people
    observation = optimum.events.of_row[np.unique(people, return_index=True)[1]]
    table = np.column_stack([*ends, np.clip(point, *ends)])[observation]
    table[observation < 0] = math.nan  # A person of weight 0 took no part in the fit.
    index = pandas.Index(person_labels(sample), name=sample.model.person or "row")
    return pandas.DataFrame(table, index, ["lower", "upper", "point"])
