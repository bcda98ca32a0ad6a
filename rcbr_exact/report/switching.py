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
from ..data.formulas.formula import parse_formula
from ..data.formulas.functions import significant
from ..data.inequality import outcome
from ..data.kind import kind_of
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
        """The switching point as a quantity that can be bounded."""
        return Quantity.variable(self.model, self.z, self.w, self.units)

    @property
    def name(self) -> str:
        """The variable. That of an interval has no column of its own."""
        return "value" if self.model.interval else self.units.names[0]

    def title(self, point: str) -> str:
        """What a row or an axis is called, given the words for the point."""
        return self.name if self.model.interval else f"{self.name} at the {point}"

    def definition(self, name: str | None = None) -> str:
        """A sentence that says what the switching point is, under any name of the user's."""
        model = self.model
        if model.interval:
            subject = "The value" if name is None else _as_subject(name)
            if parse_formula(model.formula).answers:
                return f"{subject} is the highest bid that a person would accept."
            ends = " and ".join(self.units.names)
            if len(self.units.names) == 1:
                return f"{subject} is each person's own amount, in the units of {ends}."
            return f"{subject} is each person's own amount, known to lie between {ends}."
        subject = "The switching point" if name is None else _as_subject(name)
        extreme = "highest" if self.units.rises else "lowest"
        errors = ", errors aside" if model.error_rate else ""
        point = f"the {extreme} {self.name} at which a person has {outcome(model)}"
        return f"{subject} is {point}{errors}."

    @property
    def meaning(self) -> str:
        """Sentences that define the switching point, and say whose it is."""
        whose = f" It is shown for somebody {self.where}." if self.where else ""
        return self.definition() + whose


def _as_subject(name: str) -> str:
    """A user's name at the start of a sentence. One that is written as a title is quoted.

    >>> print(_as_subject("age"), "/", _as_subject("Value, in euros"))
    The age / "Value, in euros"
    """
    return f'"{name}"' if name[0].isupper() or "," in name else f"The {name}"


def switch_at(model: Model, at: Any) -> Switch:
    """The switching point at the covariates that a user gave."""
    units = units_of(model)
    z, w = arguments.other_terms(model, at, units.names[0])
    if not z and not w:
        return Switch(model, units, z, w)
    columns = at.keys()
    given = ", ".join(f"{name} = {at[name]}" for name in columns)
    return Switch(model, units, z, w, f"with {given}" if given else "")


def shown_switch(sample: Sample) -> Switch | None:
    """The switching point that results show unasked, with other terms at about their means.

    It is shown for a random intercept alone, and wherever the intercept would be hard to read or
    the model is plainly about the variable. Without a formula the intercept is on the scale of v.
    """
    model, kind = sample.model, kind_of(sample)
    units = units_of(model)
    if not model.formula or not kind.has_intercept:
        return None
    variable_is_limited = any(limit.axis is None for limit in sample.limits)
    has_other_terms = model.slopes or model.fixed
    if has_other_terms and not (units.log or kind.interval or variable_is_limited):
        return None
    return switch_at_means(sample)


def switch_at_means(sample: Sample) -> Switch:
    """The switching point with any other terms at about their means."""
    model, kind = sample.model, kind_of(sample)
    units = units_of(model)
    names = (*model.slopes, *model.fixed)
    if not names:
        return Switch(model, units, [], [])
    means = _rounded_means(sample)
    at = ", ".join(f"{name} = {short(mean)}" for name, mean in zip(names, means, strict=True))
    noun = "means" if len(names) > 1 else "mean"
    z, w = means[: kind.n_slopes], means[kind.n_slopes :]
    return Switch(model, units, z, w, f"with about the sample's {noun}, {at}")


def _rounded_means(sample: Sample) -> list[mpq]:
    """The weighted mean of each column of z and of w, to three significant digits."""
    kind, weights = kind_of(sample), sample.weights.exact()
    if kind.interval:
        # The ends of an interval share its weight, so that each person counts once.
        weights = weights / np.bincount(kind.person)[kind.person].astype(object)
    means = []
    for column in (*sample.x.z, *sample.x.w):
        total = group_sums(column.codes, weights) @ column.values[: column.codes.max() + 1]
        means.append(significant(total / weights.sum(), 3))
    return means
