"""The switching point: where somebody's response changes, in the units of the user's variable.

In ``y ~ Age`` the response is 1 when eta_1 + Age >= 0, so it switches at the age -eta_1. Users
think of that point, such as an age at menarche or a willingness to pay, and not of the intercept.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..bounds import arguments
from ..bounds.quantities import Quantity
from ..data import Model, Sample
from ..data.formulas.functions import significant
from ..data.inequality import outcome
from ..data.units import Units, units_of
from ..mixture.arithmetic import group_sums
from .text import short


@dataclass(frozen=True)
class Switch:
    """The switching point of a model at one value of z and w, which ``where`` puts in words."""

    model: Model
    units: Units
    z: Sequence[mpq]
    w: Sequence[mpq]
    where: str = ""

    @property
    def of(self) -> Quantity:
        return Quantity.variable(self.model, self.z, self.w, self.units)

    @property
    def name(self) -> str:
        """The variable. That of an interval has no column of its own."""
        return "value" if self.model.interval else self.units.names[0]

    def title(self, point: str) -> str:
        """What a row or an axis is called, given the words for the point."""
        return self.name if self.model.interval else f"{self.name} at the {point}"

    @property
    def meaning(self) -> str:
        """A sentence that defines the switching point."""
        if self.model.interval:
            somebody = self.where and f", for somebody {self.where}"
            return f"The value is what an interval holds{somebody}."
        side = "at or below" if self.units.rises else "at or above"
        when = f"when {self.name} is {side} the switching point{self.where and ', '}{self.where}"
        errors = "Errors aside, the" if self.model.error_rate else "The"
        return f"{errors} outcome is {outcome(self.model)} {when}."


def switch_at(model: Model, at: Any) -> Switch:
    """The switching point at the covariates that a user gave."""
    units = units_of(model)
    z, w = arguments.other_terms(model, at, units.names[0])
    given = ", ".join(f"{name} = {at[name]}" for name in (at.keys() if z or w else ()))
    return Switch(model, units, z, w, given and f"with {given}")


def shown_switch(sample: Sample) -> Switch | None:
    """The switching point that results show unasked, with other terms at about their means.

    It is shown for a random intercept alone, and wherever the intercept would be hard to read or
    the model is plainly about the variable. Without a formula the intercept is on the scale of v.
    """
    model, units = sample.model, units_of(sample.model)
    names, limited = (*model.slopes, *model.fixed), any(x.axis is None for x in sample.limits)
    if not (model.formula and model.intercept) or (
        names and not (units.log or model.interval or limited)
    ):
        return None
    weights = sample.weights.exact() if names else np.zeros(0)
    if names and model.interval and sample.people is not None:  # Each person counts once.
        weights = weights / np.bincount(sample.people)[sample.people].astype(object)
    means = [
        significant(group_sums(x.codes, weights) @ x.values[: x.codes.max() + 1] / weights.sum(), 3)
        for x in (*sample.x.z, *sample.x.w)
    ]
    at = ", ".join(f"{name} = {short(mean)}" for name, mean in zip(names, means, strict=True))
    where = at and f"with about the sample's mean{'s' * (len(names) > 1)}, {at}"
    return Switch(model, units, means[: len(model.slopes)], means[len(model.slopes) :], where)
