"""The horizontal axis of a plot of one coefficient: its own scale, or the user's variable."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from ...data import Model
from ...exact.arrays import Doubles
from ...exact.rational import to_float
from ..switching import Switch, shown_switch, switch_of
from . import canvas
from .view import Span, checked, padded

if TYPE_CHECKING:
    from ...api.result import Fit


@dataclass(frozen=True)
class Scale:
    """How random coefficient number ``axis`` is drawn: as it is, or as a switching point."""

    model: Model
    axis: int
    switch: Switch | None = None

    @property
    def label(self) -> str:
        if self.switch is None:
            return canvas.coefficient_label(self.model, self.axis)
        return f"{self.switch.name} at the switching point"

    @property
    def note(self) -> str:
        return "" if self.switch is None else self.switch.meaning(self.model)

    @property
    def reverses(self) -> bool:
        """Whether the coefficient falls from left to right."""
        return self.switch is not None and self.switch.rises

    @property
    def stretch(self) -> float:
        """The length on the axis of one unit of the coefficient."""
        return 1.0 if self.switch is None else abs(to_float(1 / self.switch.slope))

    def drawn(self, values: Any) -> Doubles:
        """Where values of the coefficient lie on the axis."""
        values = np.asarray(values, dtype=float)
        if self.switch is None:
            return values
        return -(values + to_float(self.switch.constant)) / to_float(self.switch.slope)

    def span(self, values: Any) -> Span:
        """The range on the axis that holds some values of the coefficient."""
        return padded(self.drawn(values), 0)

    def coefficient(self, place: Fraction) -> Fraction:
        """The exact value of the coefficient at a place on the axis."""
        return place if self.switch is None else self.switch.intercept(place)


def scales_for(fit: Fit, coefficients: Any, limits: Any) -> list[Scale]:
    """The one or two axes that a user asks for.

    A random intercept alone is drawn on the scale of its variable, if that is named or if nothing
    is. Limits that come with no name and that hold some of the support on the intercept's own
    scale are meant for that scale, as they were in release 0.1.0.
    """
    model = fit.sample.model
    if coefficients is None:
        switch = shown_switch(model)
        if switch and limits is not None:
            low, high = checked(limits)
            if any(low <= cell.point[0] <= high for cell in fit.support):
                switch = None
        return [Scale(model, axis, switch) for axis in canvas.chosen(model, None)]
    names = list(coefficients) if isinstance(coefficients, (list, tuple)) else [coefficients]
    switch = switch_of(model)
    if switch and len(names) == 1 and isinstance(names[0], str):
        if names[0] == switch.name:
            return [Scale(model, 0, switch)]
        if names[0] == model.threshold:
            return [Scale(model, 0, Switch(model.threshold, Fraction(1), Fraction(0)))]
    return [Scale(model, axis) for axis in canvas.chosen(model, coefficients)]
