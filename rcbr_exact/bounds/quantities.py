"""What a share, a quantile or a mean is taken of: a coefficient, or the threshold's variable."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..data import Model, Sample
from ..data.tables.table import own_name
from ..data.units import Extended, Units, Way, units_of
from ..errors import InputError
from ..exact.rational import brief, fraction
from ..geometry.flats import Row, integer_row
from . import arguments

_OWN_UNITS = Units(())


@dataclass(frozen=True)
class Quantity:
    """An increasing function of an *index*, which is ``normal . eta + controls . theta``.

    A ``Bounder`` finds shares and quantiles of the index, and the mean of the quantity itself.
    """

    normal: tuple[mpq, ...]
    #: One for each fixed coefficient, or none at all.
    controls: tuple[mpq, ...] = ()
    #: The increasing map from the quantity to its index.
    units: Units = _OWN_UNITS

    @classmethod
    def coefficient(cls, dim: int, axis: int) -> Quantity:
        """One of ``dim`` random coefficients."""
        return cls(tuple(mpq(1 if k == axis else 0) for k in range(dim)))

    @classmethod
    def variable(cls, model: Model, z: Sequence[mpq], w: Sequence[mpq], units: Units) -> Quantity:
        """The value of the threshold's variable at which y switches, at these covariates."""
        sign = 1 if units.rises else -1
        terms = [mpq(1), *z] if model.intercept else z
        normal = tuple(sign * mpq(a) for a in terms)
        return cls(normal, tuple(sign * a for a in w), units if units.rises else -units)

    @property
    def axis(self) -> int | None:
        """The position of the coefficient that the index is, if it is one."""
        used = [k for k, a in enumerate(self.normal) if a]
        plain = len(used) == 1 and self.normal[used[0]] == 1 and not any(self.controls)
        return used[0] if plain else None

    def shift(self, theta: Sequence[mpq]) -> mpq:
        """What the fixed coefficients add to the index."""
        return sum((a * b for a, b in zip(self.controls, theta, strict=False)), mpq(0))

    def at_most(self, index: mpq, theta: Sequence[mpq]) -> Row:
        """The closed half-space where the index is at most this. Its normal may be zero."""
        row = (*(-a for a in self.normal), self.shift(theta) - index)
        if any(row):
            return integer_row(row)
        # The inequality is 0 >= 0, which holds everywhere, as does 0 >= -1.
        return (*[0] * len(self.normal), -1)

    def at_least(self, index: mpq, theta: Sequence[mpq]) -> Row:
        """The closed half-space where the index is at least this."""
        negative = Quantity(tuple(-a for a in self.normal), tuple(-a for a in self.controls))
        return negative.at_most(-index, theta)

    def value(self, index: Extended, way: Way) -> Extended:
        """The quantity at an index, as a fraction or an infinity, rounded ``way`` if need be."""
        found = self.units.from_v(index if isinstance(index, float) else mpq(index), way)
        return found if isinstance(found, float) else fraction(found)


def variable_names(model: Model) -> tuple[str, ...]:
    """What the switching point may be called. Summaries call that of an interval its value."""
    if model.case:  # Among several alternatives there is no one such point.
        return ()
    names = tuple(units_of(model).names)
    return (*names, "value") if model.interval else names


def quantity(sample: Sample, name: Any, at: Any = None) -> Quantity:
    """What a user's name or position stands for, at the covariates ``at`` if it needs them."""
    model = sample.model
    coefficients = model._coefficients
    own = variable_names(model)
    name = own_name(name, (*coefficients, *own))
    if isinstance(name, (int, np.integer)) or name in coefficients:
        if at is not None:
            message = "a coefficient has one distribution at all covariates; leave out at= (--at)"
            raise InputError(f"{message}, or ask about {brief(own[0])}" if own else message)
        return Quantity.coefficient(len(coefficients), arguments.axis(model, name))
    if name not in own:
        message = (
            f"{brief(name)} is no random coefficient; use one of {', '.join(coefficients)}, or its "
            "position"
        )
        if own:
            message += f", or {brief(own[0])} for the value at which the response switches"
        raise InputError(message)
    return Quantity.variable(model, *arguments.other_terms(model, at, name), units_of(model))
