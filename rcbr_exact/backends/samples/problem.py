"""A sample as other programs receive it: a few exact rows, written as one plain CSV file.

A sample is *fair to doubles* if a program that works in doubles can read it without rounding, and
can name every cell by a point.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from ...api.result import Fit
from ...data import Sample
from ...estimation.half_spaces import thresholds
from ...exact.column import Column
from ...exact.rational import exact, to_float
from ...geometry.lattice.arrangement import Arrangement
from ..judging import sign_vectors
from .csv_layout import fit_of_sample, make_sample, to_csv

#: The largest magnitude of a covariate in a well-separated sample, unless it has more rows.
SEPARATED_SIZE = 9


class Observation(NamedTuple):
    """One observation. ``x`` is (*z, v)."""

    y: int
    x: tuple[mpq, ...]
    weight: mpq = mpq(1)


def most_cells(rows: int, dim: int) -> int:
    """The number of cells of so many hyperplanes in general position, which none pass."""
    return sum(math.comb(rows, k) for k in range(dim + 1))


def in_general_position(xs: Sequence[Sequence[mpq]]) -> bool:
    """Whether any d normals of the rows (*z, v) are independent, and no d + 1 rows concur."""
    # General position is just what gives the greatest possible number of cells.
    return _arrangement_of(xs).n_cells == most_cells(len(xs), len(xs[0]))


def _arrangement_of(xs: Sequence[Sequence[mpq]]) -> Arrangement:
    """The hyperplanes eta_1 + z . eta_rest = v of some rows (*z, v)."""
    return Arrangement([(1, *x[:-1]) for x in xs], [x[-1] for x in xs])


@dataclass(frozen=True)
class Problem:
    """Rows of the model y = 1{eta_1 + z . eta_rest >= v}, at least one of positive weight.

    >>> print(Problem.parse("1 2 0.5; 0 -1 3", weights="1 4").to_csv(), end="")
    y,z1,v,weight
    1,2,0.5,1
    0,-1,3,4
    """

    rows: tuple[Observation, ...]

    @classmethod
    def of(cls, rows: Iterable[Sequence[Any]], weights: Iterable[Any] | None = None) -> Problem:
        """From rows (y, *z, v) of any numbers."""
        rows = list(rows)
        observations = []
        for (y, *x), weight in zip(rows, weights or [1] * len(rows), strict=True):
            observations.append(Observation(int(y), tuple(map(exact, x)), exact(weight)))
        return cls(tuple(observations))

    @classmethod
    def of_sample(cls, sample: Sample, theta: Sequence[mpq] = ()) -> Problem:
        """The rows of a sample, with v - w . theta as their thresholds."""
        columns = [column.exact() for column in (*sample.x.z, thresholds(sample.x, theta))]
        x = zip(*columns, strict=True)
        return cls(tuple(map(Observation, map(int, sample.y), x, sample.weights.exact())))

    @classmethod
    def of_fit(cls, fit: Fit) -> Problem:
        """The rows of a fit, with any fixed coefficients held at the fit's values."""
        return cls.of_sample(fit.sample, fit._record.theta)

    @classmethod
    def parse(cls, rows: str, weights: str = "") -> Problem:
        """From rows "y z v" separated by semicolons."""
        return cls.of((row.split() for row in rows.split(";")), weights.split())

    @property
    def dim(self) -> int:
        """The number of random coefficients."""
        return len(self.rows[0].x)

    @property
    def is_weighted(self) -> bool:
        return any(row.weight != 1 for row in self.rows)

    @property
    def exact_in_doubles(self) -> bool:
        """Whether a program that reads the file into doubles has these very numbers."""
        for row in self.rows:
            for x in (*row.x, row.weight):
                double = to_float(x)
                if not math.isfinite(double) or mpq(double) != x:
                    return False
        return True

    @cached_property
    def fair_to_doubles(self) -> bool:
        """Whether doubles hold these very numbers, and are known to hold a point of every cell."""
        if not self.exact_in_doubles:
            return False
        arrangement = _arrangement_of([row.x for row in self.rows if row.weight])
        cells = arrangement.cells.sign_matrix()
        sides = arrangement._subdivision.sides
        return all(sign_vectors.finds_doubles(sides, signs) for signs in cells)

    def is_well_separated(self, size: int = SEPARATED_SIZE) -> bool:
        """Whether the rows are unweighted integers of at most this size, in general position.

        Every determinant that decides a cell is then a non-zero integer of modest size.
        """
        numbers = [x for row in self.rows for x in row.x]
        if self.is_weighted or any(x.denominator != 1 or abs(x) > size for x in numbers):
            return False
        return in_general_position([row.x for row in self.rows])

    @cached_property
    def sample(self) -> Sample:
        """The rows as the estimator takes them."""
        y, x, weights = zip(*self.rows, strict=True)
        columns = [Column.of(column) for column in zip(*x, strict=True)]
        return make_sample(np.array(y, dtype=bool), columns, Column.of(weights))

    @cached_property
    def fit(self) -> Fit:
        """The exact answer."""
        return fit_of_sample(self.sample)

    def to_csv(self) -> str:
        """The file that a back end reads."""
        return to_csv(self.sample)
