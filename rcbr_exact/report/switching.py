"""A random intercept alone, on the scale of the user's own variable.

In ``y ~ Age`` the response is 1 when eta_1 + Age >= 0, so it switches at the age -eta_1. Users
think of that switching point, such as an age at menarche or a willingness to pay, and not of the
intercept.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..data import Model
from ..data.inequality import outcome
from ..data.units import units_of
from ..exact.rational import fraction


@dataclass(frozen=True)
class Switch:
    """The variable x of a model whose term with coefficient 1 is ``slope * x + constant``."""

    name: str
    slope: Fraction
    constant: Fraction

    @property
    def rises(self) -> bool:
        """Whether y = 1 above the switching point, which then falls as the intercept rises."""
        return self.slope > 0

    def point(self, intercept: Any) -> Any:
        """The value of the variable at which y switches, for someone with this intercept."""
        if isinstance(intercept, float):  # it is infinite
            return -intercept if self.rises else intercept
        return -(intercept + self.constant) / self.slope

    def intercept(self, point: Fraction) -> Fraction:
        """The intercept of someone whose y switches at this value of the variable."""
        return -(self.slope * point + self.constant)

    def meaning(self, model: Model) -> str:
        """A sentence that defines the switching point."""
        controls = ", with the controls at 0" if model.fixed else ""
        side = "at or above" if self.rises else "at or below"
        when = f"when {self.name} is {side} the switching point{controls}"
        return f"The outcome is {outcome(model)} {when}."


def switch_of(model: Model) -> Switch | None:
    """The variable of a model with a random intercept alone; None if it has random slopes.

    It is a column if the term with coefficient 1 is linear in one, and otherwise that term.

    >>> switch_of(Model(threshold="I(-bid/10)", formula="yes ~ I(-bid/10)"))
    Switch(name='bid', slope=Fraction(-1, 10), constant=Fraction(0, 1))
    """
    if model.slopes:
        return None
    if model.formula is None:
        return Switch(model.threshold, Fraction(-1), Fraction(0))
    if not (line := -units_of(model)).log:
        return Switch(line.names[0], fraction(line.slope), fraction(line.constant))
    return Switch(model.threshold, Fraction(1), Fraction(0))


def shown_switch(model: Model) -> Switch | None:
    """The variable on whose scale results are shown unasked.

    Controls would move the switching point from row to row, and without a formula the intercept
    is already on the scale of v.
    """
    return switch_of(model) if model.formula and not model.fixed else None
