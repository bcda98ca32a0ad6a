"""The likelihood's matrix and weights as a user receives them, with a row for each person.

Inside the package, people who gave the same answers are one observation, and a person of weight 0
is none. Here each person has a row of their own, so that the rows can be matched to the data.
"""

from __future__ import annotations

import sys

import numpy as np
from gmpy2 import mpq

from .. import work
from ..data import Sample, kind_of
from ..errors import TooLargeError
from ..exact.arrays import Doubles, Flags, Indices
from ..exact.digits import number
from ..exact.rational import to_float
from ..mixture.entries import Grades
from .events import Events


def row_of_each_person(sample: Sample) -> Indices:
    """Each person's first row. If the sample names no people, every row is one."""
    kind = kind_of(sample)
    if not kind.has_people:
        return np.arange(len(sample))
    return np.unique(kind.person, return_index=True)[1]


def reduced_weights(sample: Sample) -> Doubles:
    """Each person's weight, which every one of their rows carries."""
    return sample.weights.floats()[row_of_each_person(sample)]


def reduced_matrix(sample: Sample, events: Events, components: Grades) -> Flags | Doubles:
    """The chance of each person's answers in each component, with shape (people, components)."""
    observation = events.of_row[row_of_each_person(sample)]
    entry_bytes = 8 if events.is_graded else 1
    work.require_memory(
        2 * entry_bytes * len(observation) * len(components),
        f"a matrix of {len(observation):,} rows and {len(components):,} cells",
        "use fewer rows",
    )
    entries = _chances(events, components) if events.is_graded else components
    matrix = entries[:, observation]

    # A person of weight 0 has the factor 1 in the likelihood, whatever the masses are. A row of
    # zeros would make their term 0 * log(0), which is NaN in doubles.
    matrix[:, observation < 0] = 1
    return matrix.T


def _chances(events: Events, grades: Grades) -> Doubles:
    """The nearest doubles to the chances that some grades stand for."""
    # Each event's chances are converted once, for the grades from 0 to the greatest that it has.
    worst = grades.max(axis=0)
    table = events.entries.exact(np.minimum(np.arange(int(worst.max()) + 1)[:, None], worst))
    person = int(table[-1].argmin())
    least = table[-1, person]
    if least < mpq(sys.float_info.min):
        observations = events.observations
        mistakes = f"{worst[person]:,} of one person's {observations.sizes[person]:,} answers"
        if observations.cases:
            mistakes = "many of one person's cases"
        raise TooLargeError(
            f"the matrix would underflow in doubles: a cell gets {mistakes} wrong, which has the "
            f"chance {number(least, 2)}. Work in logarithms, from the rows that each of "
            "maximal_cells lists as satisfied"
        )
    return np.take_along_axis(np.vectorize(to_float, otypes=[float])(table), grades, axis=0)
