"""The answers of a fit to the queries that bound something: they range over its maximisers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..data import Covariates, Sample, kind_of
from ..data.new_cases import ChoiceSum, NewCases
from ..errors import NotOptimalWarning, warn
from ..estimation.half_spaces import hyperplanes, thresholds
from ..estimation.optimum import Optimum
from ..exact.arrays import Doubles, Indices, Rationals
from ..exact.column import distinct_rows
from ..exact.rational import fraction, objects
from ..geometry.flats import Row
from ..mixture.arithmetic import group_sums
from . import choices, over_cells
from .average_effects import combination
from .over_cells import Bounds
from .quantities import Quantity
from .turnbull import Steps


@dataclass(frozen=True, eq=False)
class MaximiserBounds:
    """A ``Bounder`` over every maximiser at one theta, and every position inside its cells."""

    sample: Sample
    theta: tuple[mpq, ...]
    optimum: Optimum

    def consulted(self) -> Optimum:
        """The optimum, after a warning if it is only the best distribution that was found."""
        if self.optimum.stopped:
            warn(
                "the fit was stopped, so these bounds describe only the best distribution that "
                "was found, and not the maximisers; fit again with more time",
                NotOptimalWarning,
            )
        return self.optimum

    def _rows(self, points: Covariates, rows: Indices | slice = slice(None)) -> list[Row]:
        """The closed half-spaces of y = 1; or of y = 0, if an interval holds its upper end."""
        model = self.sample.model
        found = hyperplanes(points.z, thresholds(points, self.theta), rows, model.intercept)
        return list(map(over_cells.opposite, found)) if model.interval == "upper" else found

    @property
    def _observed(self) -> tuple[Fraction, Fraction]:
        """The a and b for which P(y = 1) is a + b times the mass of one of ``_rows``."""
        if self.sample.model.interval == "upper":
            return Fraction(1), Fraction(-1)
        rate = fraction(kind_of(self.sample).error_rate)
        return rate, 1 - 2 * rate

    def probabilities(self, points: Covariates) -> list[Bounds]:
        found = over_cells.probabilities(self.consulted(), self._rows(points))
        return _mapped(found, *self._observed)

    def effects(self, first: Covariates, second: Covariates) -> list[Bounds]:
        found = over_cells.effects(self.consulted(), self._rows(first), self._rows(second))
        return _mapped(found, 0, self._observed[1])

    def average_effect(self, moved: Covariates, start: Covariates | None = None) -> Bounds:
        optimum = self.consulted()
        events = optimum.events
        weights = self.sample.weights.exact()
        unit = mpq(self._observed[1]) / weights.sum()

        # The effect is the mean of P(y = 1) at the moved rows, less that at the start.
        if start is None and events.is_single:
            # No row's own hyperplane crosses a cell, so the start is a constant on each cell.
            parts = [(moved, unit)]
            base = objects(
                -unit * events.unit * events.weights[cell._signs > 0].sum()
                for cell in optimum.cells
            )
        else:
            parts = [(moved, unit), (self.sample.x if start is None else start, -unit)]
            base = objects(mpq(0) for _ in optimum.cells)

        # Add up the factors of equal hyperplanes, so that those which cancel cost nothing.
        factors: dict[Row, mpq] = defaultdict(mpq)
        for x, factor in parts:
            rows, group = distinct_rows((c.codes for c in (*x.z, x.v, *x.w)), len(x))
            for row, total in zip(self._rows(x, rows), group_sums(group, weights), strict=True):
                factors[row] += factor * total
        return combination(optimum, factors, base)

    def chances(self, cases: NewCases) -> list[Bounds]:
        optimum = self.consulted()
        each, if_not_best = cases.each_chance(kind_of(self.sample).error_rate)
        sure, reached = choices.term_reach(optimum, self.theta, each)
        masses = over_cells.mass_bounds(optimum, sure.view(np.int8), reached.view(np.int8))
        parts = zip(masses, if_not_best, each.factors, strict=True)
        return [
            _mapped([mass], fraction(base), fraction(factor))[0] for mass, base, factor in parts
        ]

    def choice_sums(self, sums: Sequence[ChoiceSum]) -> list[Bounds]:
        optimum = self.consulted()
        return [choices.sum_bounds(optimum, self.theta, of) for of in sums]

    def point_terms(self, of: ChoiceSum) -> Doubles:
        return choices.point_chances(self.optimum, self.theta, of)

    def polyhedron_mass(self, rows: list[Row]) -> Bounds:
        return over_cells.polyhedron_mass(self.consulted(), rows)

    def distribution(self, of: Quantity, values: Sequence[mpq]) -> list[Bounds]:
        rows = [of.at_most(value, self.theta) for value in values]
        return over_cells.probabilities(self.consulted(), rows)

    def quantiles(self, of: Quantity, shares: Sequence[mpq]) -> list[Bounds]:
        found = over_cells.quantiles(self.consulted(), of.normal, shares)
        return [Bounds._make(self._shifted(of, ends)) for ends in found]

    def mean(self, of: Quantity) -> Bounds:
        return over_cells.mean(self.consulted(), *self.values(of))

    def mean_of_steps(self, steps: Steps) -> Bounds:
        # The half-spaces are nested, so one point of a cell is the worst for all, or the best.
        optimum = self.consulted()
        if steps.is_closed:
            rows = [steps.of.at_least(place, self.theta) for place in steps.places]
            may_miss, may_reach = over_cells.reach(optimum, rows)
        else:
            rows = [steps.of.at_most(place, self.theta) for place in steps.places]
            may_reach, may_miss = over_cells.reach(optimum, rows)
        rises = objects(steps.rises)
        low = objects(steps.base + rises[~missed].sum() for missed in may_miss.T)
        high = objects(steps.base + rises[reached].sum() for reached in may_reach.T)
        return over_cells.mean(optimum, low, high)

    def values(self, of: Quantity) -> tuple[Rationals, Rationals]:
        """The least and the greatest value of a quantity on each cell, rounded outward."""
        low, high = (self._shifted(of, ends) for ends in over_cells.ranges(self.optimum, of.normal))
        return objects(of.value(x, "down") for x in low), objects(of.value(x, "up") for x in high)

    def _shifted(self, of: Quantity, values: Iterable[Any]) -> list[Any]:
        """The quantity's indices at which the random part has these values."""
        shift = fraction(of.shift(self.theta))
        return [x if isinstance(x, float) else x + shift for x in values]

    def point_probabilities(self, points: Covariates) -> Doubles:
        base, factor = map(float, self._observed)
        return base + factor * over_cells.point_probabilities(self.optimum, self._rows(points))


def _mapped(found: list[Bounds], base: Fraction | int, factor: Fraction) -> list[Bounds]:
    """Bounds on ``base`` plus ``factor`` times what is bounded."""
    if factor == 1:
        return found
    mapped = []
    for lower, upper in found:
        ends = base + factor * lower, base + factor * upper
        mapped.append(Bounds(min(ends), max(ends)))
    return mapped
