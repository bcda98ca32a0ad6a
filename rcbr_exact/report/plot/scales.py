"""The axis of a plot of one quantity: a coefficient, or the user's variable in its own units."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np
from gmpy2 import mpq
from matplotlib import ticker
from matplotlib.axes import Axes

from ...bounds import over_cells
from ...bounds.quantities import Quantity
from ...data.units import Units, units_of
from ...errors import InputError
from ...exact.arrays import Doubles
from ...exact.rational import fraction, to_float
from ..switching import Switch, shown_switch, switch_at
from . import canvas
from .view import Span, checked, padded, readable_cells

if TYPE_CHECKING:
    from ...api.result import Fit


@dataclass(frozen=True)
class Scale:
    """How a quantity of a fit is drawn. Its level is linear in eta, and its place need not be."""

    fit: Fit
    of: Quantity
    label: str
    switch: Switch | None = None

    @classmethod
    def of_coefficient(cls, fit: Fit, axis: int) -> Scale:
        of = Quantity.coefficient(len(fit.coefficient_names), axis)
        return cls(fit, of, canvas.coefficient_label(fit.sample.model, axis))

    @classmethod
    def of_switch(cls, fit: Fit, switch: Switch) -> Scale:
        return cls(fit, switch.of, switch.title("switching point"), switch)

    @property
    def note(self) -> str:
        return "" if self.switch is None else self.switch.meaning

    def levels(self, points: Any) -> Doubles:
        """The levels of some exact points."""
        shift = self.of.shift(self.fit._record.theta)
        found = (over_cells.dot(self.of.normal, list(map(mpq, point))) for point in points)
        return np.array([to_float(level + shift) for level in found])

    def drawn(self, levels: Any) -> Doubles:
        """Where some levels lie on the axis."""
        exact = (x if math.isinf(x) else mpq(x) for x in np.asarray(levels, dtype=float).tolist())
        return np.array([to_float(self.of.value(x, "down")) for x in exact])

    def level(self, place: float) -> float:
        """The level of a place on the axis."""
        return to_float(self.of.units.to_v(mpq(place)))

    def ends(self) -> Doubles:
        """Where each of the maximisers' cells begins and ends on the axis; shape (2, cells)."""
        found = self.fit._bounder.values(self.of)  # type: ignore[attr-defined]
        return np.array([list(map(to_float, side)) for side in found])

    def span(self, limits: Any, as_asked: bool = False) -> Span:
        """The user's limits, or a range that keeps the support readable.

        For a switching point with ``as_asked``, a logarithm or anything but single choices, it is
        instead the range of the thresholds in the data and of the limits on them.
        """
        if limits is not None:
            return checked(limits)
        sample, cells = self.fit.sample, self.fit.solutions.cells
        single = self.fit._record.optimum.events.is_single
        if self.switch and (as_asked or self.of.units.log or not single):
            ends = (end for x in sample.limits if x.axis is None for end in (x.lower, x.upper))
            v = [*sample.x.v.values[[0, -1]], *(end for end in ends if end is not None)]
            span = padded([to_float(x if self.switch.units.rises else -x) for x in v], 0.06)
        else:
            [span] = readable_cells(cells, [self.levels(cell.vertices)[:, None] for cell in cells])
        return padded(self.drawn(span), 0)

    def is_logarithmic(self, span: Span) -> bool:
        units = self.of.units
        return bool(units.log and not units.inner_constant and span[0] > 0)

    def part(self, places: Any, span: Span) -> Any:
        """How far along the axis some places lie, from 0 to 1."""
        even = np.log if self.is_logarithmic(span) else np.asarray
        return (even(places) - even(span[0])) / (even(span[1]) - even(span[0]))

    def apply(self, ax: Axes, span: Span) -> None:
        """Set the horizontal axis, which is logarithmic if the model is."""
        if self.is_logarithmic(span):
            ax.set_xscale("log")
            steps = (1, 2, 5) if span[1] < 1000 * span[0] else (1,)
            ax.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
            ax.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
            ax.xaxis.set_minor_formatter(ticker.NullFormatter())
        ax.set_xlim(span)

    def short_places(self, places: Doubles, span: Span) -> list[Fraction]:
        """Short decimals near some places, and beyond the outer two, to keep arithmetic quick."""
        sizes = places if self.is_logarithmic(span) else np.full(len(places), span[1] - span[0])
        units = [mpq(10) ** int(np.floor(np.log10(size)) - 3) for size in sizes]
        steps = [Fraction(x) / fraction(unit) for x, unit in zip(places, units, strict=True)]
        whole = [math.floor(steps[0]), *map(round, steps[1:-1]), math.ceil(steps[-1])]
        return sorted({fraction(k * unit) for k, unit in zip(whole, units, strict=True)})


def variable_scale(fit: Fit, at: Any, units: Units | None = None) -> Scale:
    """The axis of the model's own variable, or of its last term if ``units`` are that term's."""
    model = fit.sample.model
    switch = shown_switch(fit.sample) if at is None else None
    if at is None and (units or not switch) and model.fixed and not model.slopes:
        zeros = [mpq(0)] * len(model.fixed)
        switch = Switch(model, units_of(model), [], zeros, "with the controls at 0")
    switch = switch or switch_at(model, at)
    return Scale.of_switch(fit, replace(switch, units=units or switch.units))


def scales_for(
    fit: Fit, coefficients: Any, limits: Any, at: Any = None, most: int = 2
) -> list[Scale]:
    """The one or two axes that a user asks for.

    If nothing is named, a switching point that the summary shows is drawn, unless there are slopes
    and room for two axes. Limits that come with no name and that hold some of the support on the
    intercept's own scale are meant for that scale, as they were in release 0.1.0.
    """
    model, own = fit.sample.model, units_of(fit.sample.model).names
    if coefficients is None:
        shown = shown_switch(fit.sample) if most == 1 or not model.slopes else None
        if shown and limits is not None and fit._record.optimum.events.is_single:
            low, high = checked(limits)
            if any(low <= cell.point[0] <= high for cell in fit.support):
                shown = None
        if shown or at is not None:
            return [variable_scale(fit, at)]
    names = list(coefficients) if isinstance(coefficients, (list, tuple)) else [coefficients]
    if len(names) == 1 and isinstance(name := names[0], str) and name not in fit.coefficient_names:
        if name in own:
            return [variable_scale(fit, at)]
        if name == model.threshold:
            return [variable_scale(fit, at, -Units((name,)))]
    if at is not None:
        raise InputError(f"at= (--at) moves no coefficient; leave it out, or draw {own[0]!r}")
    return [Scale.of_coefficient(fit, axis) for axis in canvas.chosen(model, coefficients)[:most]]
