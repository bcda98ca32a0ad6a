"""What finds bounds over a set of distributions, and the bounds that follow from its answers."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import Protocol

from gmpy2 import mpq

from ..data import Covariates
from ..data.new_cases import ChoiceSum, NewCases
from ..exact.arrays import Doubles
from ..exact.rational import fraction
from ..geometry.flats import Row
from .over_cells import Bounds, differences
from .quantities import Quantity
from .turnbull import Steps

#: What stands for the method of a confidence interval whose ends crossed.
REJECTED = "none: the data reject the model"


class Bounder(Protocol):
    """Bounds over one set of distributions. Each method takes many questions at once if it can."""

    def probabilities(self, points: Covariates) -> list[Bounds]:
        """Bound P(y = 1) at each point."""

    def effects(self, first: Covariates, second: Covariates) -> list[Bounds]:
        """Bound P(y = 1) at each of ``first`` less that at its partner in ``second``."""

    def average_effect(self, moved: Covariates, start: Covariates | None = None) -> Bounds:
        """Bound the mean change in P(y = 1) from the rows, or from ``start``, to ``moved``."""

    def chances(self, cases: NewCases) -> list[Bounds]:
        """Bound the chance that the alternative of each row is chosen in its case."""

    def choice_sums(self, sums: Sequence[ChoiceSum]) -> list[Bounds]:
        """Bound the mean of each of some sums of such chances."""

    def point_terms(self, of: ChoiceSum) -> Doubles:
        """Give what each term adds to a sum's mean, with each reported mass at its cell's point."""

    def polyhedron_mass(self, rows: list[Row]) -> Bounds:
        """Bound the mass of the points on the closed positive side of all ``rows``."""

    def distribution(self, of: Quantity, values: Sequence[mpq]) -> list[Bounds]:
        """Bound the share for whom a quantity's index is at most each of ``values``."""

    def quantiles(self, of: Quantity, shares: Sequence[mpq]) -> list[Bounds]:
        """Bound the quantiles of a quantity's index, at shares in (0, 1]."""

    def mean(self, of: Quantity) -> Bounds:
        """Bound the mean of a quantity, in its own units."""

    def mean_of_steps(self, steps: Steps) -> Bounds:
        """Bound the mean of a step function of a quantity, which has at least one step."""

    def point_probabilities(self, points: Covariates) -> Doubles:
        """Give P(y = 1) at each point with each reported mass at its cell's point."""


def separate_effects(bounder: Bounder, first: Covariates, second: Covariates) -> list[Bounds]:
    """Bound effects as the paper does, from the probabilities at each end."""
    at_first, at_second = bounder.probabilities(first), bounder.probabilities(second)
    found = differences(at_first, at_second)

    # A difference takes its method from the first point, so a rejection at the second is added.
    for k, bounds in enumerate(at_second):
        if method_of(bounds) == REJECTED:
            found[k] = bounds._replace(lower=Fraction(-1), upper=Fraction(1))
    return found


def shares_of(bounder: Bounder, of: Quantity, values: Sequence[mpq]) -> list[Bounds]:
    """Bound the share for whom a quantity is at most each value, in its own units."""
    indices = [of.units.to_v(value) for value in values]
    finite = [t for t in indices if not isinstance(t, float)]
    found = iter(bounder.distribution(of, finite) if finite else ())

    # A value beyond the quantity's range has an infinite index, with everybody on one side of it.
    shares = []
    for t in indices:
        if not isinstance(t, float):
            shares.append(next(found))
        elif t > 0:
            shares.append(Bounds(Fraction(1), Fraction(1)))
        else:
            shares.append(Bounds(Fraction(0), Fraction(0)))
    return shares


def quantiles_of(bounder: Bounder, of: Quantity, shares: Sequence[mpq]) -> list[Bounds]:
    """Bound the quantiles of a quantity, in its own units."""
    found = bounder.quantiles(of, shares)
    return [
        b._replace(lower=of.value(b.lower, "down"), upper=of.value(b.upper, "up")) for b in found
    ]


def mean_of_steps(bounder: Bounder, steps: Steps) -> Bounds:
    """Bound the mean of a step function, which is a constant if it has no step."""
    if not steps.places:
        return Bounds(fraction(steps.base), fraction(steps.base))
    return bounder.mean_of_steps(steps)


def method_of(bounds: Bounds) -> str:
    """The method that made a confidence interval, or nothing for other bounds."""
    return getattr(bounds, "method", "")
