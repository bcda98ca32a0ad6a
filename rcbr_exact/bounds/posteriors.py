"""Each person's posterior: the mean of a quantity, given their own answers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from gmpy2 import mpq

from ..data.people import person_labels
from ..estimation.record import Record
from ..estimation.reduced_matrix import row_of_each_person
from ..exact.arrays import Integers, Rationals
from ..exact.rational import fraction, integers, objects, to_float
from ..mixture.polytope import Polytope
from .over_cells import Bounds, dot, outward_floats
from .over_maximisers import MaximiserBounds
from .quantities import quantity

if TYPE_CHECKING:
    import pandas


def _least(polytope: Polytope, matrix: Integers, values: Rationals) -> Iterator[Any]:
    """For each row a of the matrix, a lower bound on (a * values) . p / a . p.

    The denominator is the person's likelihood, which is the same for all maximisers, and so is
    known from the basic masses. The least numerator, a linear program, gives the least ratio.
    """
    # Bound each numerator, leaving the infinite values for later.
    endless = np.array([isinstance(value, float) for value in values])
    numerators, scale = integers(np.where(endless, mpq(0), values))
    least_numerators = polytope.expectations().least(matrix * objects(numerators)) / scale

    # Enclose each denominator.
    basic = matrix[:, polytope.basis]
    likelihoods, errors = basic @ polytope.masses[polytope.basis], basic @ polytope.radii

    order = np.argsort(values)
    for row, top, likelihood, error in zip(
        matrix, least_numerators, likelihoods, errors, strict=True
    ):
        # A mean is at least the least of its values, however small the likelihood.
        least_value = values[next(j for j in order if row[j])]
        # Divide by the end of the enclosure that makes the ratio least.
        bottom = likelihood + error if top >= 0 else likelihood - error
        if row[endless].any() or bottom <= 0:
            yield least_value
        else:
            yield max(least_value, fraction(top / bottom))


def posterior_means(record: Record, coefficient: Any, at: Any = None) -> pandas.DataFrame:
    """The frame of ``Fit.posterior_mean_bounds``."""
    import pandas

    sample = record.sample
    of = quantity(sample, coefficient, at)
    bounder = MaximiserBounds(sample, record.theta, record.optimum)
    optimum = bounder.consulted()
    low, high = bounder.values(of)

    # Bound each distinct person's mean. The matrix has their likelihood on each cell, as integers:
    # scaling a row changes no posterior.
    matrix = optimum.events.entries.relative(optimum.components, optimum.components)[0].T
    matrix = matrix.astype(object) * 1  # The product turns any truth values into integers.
    lower = _least(optimum.polytope, matrix, low)
    minus_upper = _least(optimum.polytope, matrix, -high)
    ends = outward_floats(Bounds._make([a, -b]) for a, b in zip(lower, minus_upper, strict=True))

    # Find the mean with each reported mass at its cell's point, by Bayes's rule.
    shares = matrix * objects(integers(cell.mass for cell in optimum.cells)[0])
    indices = (dot(of.normal, list(map(mpq, cell.point))) for cell in optimum.cells)
    points = [to_float(of.value(index + of.shift(record.theta), "down")) for index in indices]
    chances = (shares / shares.sum(axis=1, keepdims=True)).astype(float)
    point = (chances * np.where(chances > 0, points, 0)).sum(axis=1)  # A point may overflow.

    # Give each person the row of their distinct answers.
    observation = optimum.events.of_row[row_of_each_person(sample)]
    table = np.column_stack([*ends, np.clip(point, *ends)])[observation]
    table[observation < 0] = math.nan  # A person of weight 0 took no part in the fit.
    index = pandas.Index(
        person_labels(sample), name=sample.model.person or sample.model.case or "row"
    )
    return pandas.DataFrame(table, index, ["lower", "upper", "point"])
