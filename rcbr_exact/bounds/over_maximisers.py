"""The answers of a fit to the queries that bound something: they range over its maximisers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..data import Covariates, Sample
from ..errors import NotOptimalWarning, warn
from ..estimation.events import Events
from ..estimation.half_spaces import hyperplanes, thresholds
from ..estimation.optimum import Optimum
from ..exact.arrays import Doubles, Rationals
from ..exact.rational import fraction, objects
from ..geometry.flats import Row
from . import over_cells
from .average_effects import average_effect
from .over_cells import Bounds
from .quantities import Quantity


@dataclass(frozen=True, eq=False)
class MaximiserBounds:
    """A ``Bounder`` over every maximiser at one theta, and every position inside its cells."""

    sample: Sample
    theta: tuple[mpq, ...]
    optimum: Optimum

    def _consulted(self) -> Optimum:
        """The optimum, after a warning if it is only the best distribution that was found."""
        if self.optimum.stopped:
            warn(
                "the fit was stopped, so these bounds describe only the best distribution that "
                "was found, and not the maximisers; fit again with more time",
                NotOptimalWarning,
            )
        return self.optimum

    def _rows(self, points: Covariates) -> list[Row]:
        return hyperplanes(points.z, thresholds(points, self.theta))

    def probabilities(self, points: Covariates) -> list[Bounds]:
        return over_cells.probabilities(self._consulted(), self._rows(points))

    def effects(self, first: Covariates, second: Covariates) -> list[Bounds]:
        return over_cells.effects(self._consulted(), self._rows(first), self._rows(second))

    def average_effect(self, moved: Covariates) -> Bounds:
        ones, v = np.ones(len(moved), dtype=bool), thresholds(moved, self.theta)
        return average_effect(self._consulted(), Events(ones, moved.z, v, self.sample.weights))

    def polyhedron_mass(self, rows: list[Row]) -> Bounds:
        return over_cells.polyhedron_mass(self._consulted(), rows)

    def distribution(self, of: Quantity, values: Sequence[mpq]) -> list[Bounds]:
        rows = [of.at_most(value, self.theta) for value in values]
        return over_cells.probabilities(self._consulted(), rows)

    def quantiles(self, of: Quantity, shares: Sequence[mpq]) -> list[Bounds]:
        found = over_cells.quantiles(self._consulted(), of.normal, shares)
        return [Bounds._make(self._shifted(of, ends)) for ends in found]

    def mean(self, of: Quantity) -> Bounds:
        return over_cells.mean(self._consulted(), *self.values(of))

    def values(self, of: Quantity) -> tuple[Rationals, Rationals]:
        """The least and the greatest value of a quantity on each cell, rounded outward."""
        low, high = (self._shifted(of, ends) for ends in over_cells.ranges(self.optimum, of.normal))
        return objects(of.value(x, "down") for x in low), objects(of.value(x, "up") for x in high)

    def _shifted(self, of: Quantity, values: Iterable[Any]) -> list[Any]:
        """The levels at which the random part has these values."""
        shift = fraction(of.shift(self.theta))
        return [x if isinstance(x, float) else x + shift for x in values]

    def point_probabilities(self, points: Covariates) -> Doubles:
        return over_cells.point_probabilities(self.optimum, self._rows(points))
