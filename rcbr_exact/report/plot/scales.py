"""The axis of a plot of one quantity: a coefficient, or the user's variable in its own units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from gmpy2 import mpq
from matplotlib import ticker

from ...bounds import over_cells
from ...bounds.quantities import Quantity
from ...data import Sample
from ...data.kind import kind_of
from ...data.units import Units, units_of
from ...errors import InputError
from ...exact.arrays import Doubles
from ...exact.rational import fraction, to_float
from ..fitted import Fitted
from ..switching import Switch, shown_switch, switch_at
from . import canvas
from .reach import index_limits
from .series import Chart, Series
from .view import Span, checked, padded, quantiles, readable_cells


@dataclass(frozen=True)
class Scale:
    """How a quantity of a fit is drawn.

    The quantity's *index* is linear in eta. Its *place* is where it lies on the axis, in the user's
    units. The two are equal for a coefficient, but not for a switching point under a logarithm.
    """

    fit: Fitted
    of: Quantity
    label: str
    switch: Switch | None = None

    @classmethod
    def of_coefficient(cls, fit: Fitted, axis: int) -> Scale:
        of = Quantity.coefficient(len(fit.coefficient_names), axis)
        return cls(fit, of, canvas.coefficient_label(fit.sample.model, axis))

    @classmethod
    def of_switch(cls, fit: Fitted, switch: Switch) -> Scale:
        title = "Value" if switch.model.interval else switch.title("switching point")
        return cls(fit, switch.of, title, switch)

    def named(self, name: str | None) -> Scale:
        """The same axis under the user's name for it, if there is one."""
        if name is None:
            return self
        if not isinstance(name, str):
            raise InputError(f"name is {name!r}; pass a text, such as 'Willingness to pay'")
        return replace(self, label=name)

    @property
    def note(self) -> str:
        """What a reader must know of the axis: its meaning, or a coefficient's units."""
        model = self.fit.sample.model
        if self.switch is None:
            has_unit = model.formula and not model.interval
            return f"The coefficient of {model.threshold} is 1." if has_unit else ""
        if model.interval:
            return f"Values are for people {self.switch.where}." if self.switch.where else ""
        return self.switch.meaning

    def indices(self, points: Any) -> Doubles:
        """The indices of some exact points."""
        shift = self.of.shift(self.fit._record.theta)
        found = (over_cells.dot(self.of.normal, list(map(mpq, point))) for point in points)
        return np.array([to_float(value + shift) for value in found])

    def drawn(self, indices: Any) -> Doubles:
        """Where some indices lie on the axis."""
        exact = (x if math.isinf(x) else mpq(x) for x in np.asarray(indices, dtype=float).tolist())
        return np.array([to_float(self.of.value(x, "down")) for x in exact])

    def index(self, place: float) -> float:
        """The index of a place on the axis."""
        return to_float(self.of.units.to_v(mpq(place)))

    def ends(self) -> Doubles:
        """Where each of the maximisers' cells begins and ends on the axis; shape (2, cells)."""
        found = self.fit._bounder.values(self.of)  # type: ignore[attr-defined]
        return np.array([list(map(to_float, side)) for side in found])

    def span(self, limits: Any, as_asked: bool = False) -> Span:
        """The range that the user gave, or one that keeps the support readable.

        For a switching point with ``as_asked``, a logarithm or anything but single choices, it is
        instead the range of the thresholds in the data and of the limits on them.
        """
        if limits is not None:
            return checked(limits)
        sample, cells = self.fit.sample, self.fit.solutions.cells
        if self.switch and (as_asked or self.of.units.log or not kind_of(sample).is_single):
            thresholds = list(sample.x.v.values[[0, -1]])
            for limit in sample.limits:
                if limit.axis is None:  # It limits the variable, and not a coefficient.
                    thresholds += [end for end in (limit.lower, limit.upper) if end is not None]
            sign = 1 if self.switch.units.rises else -1
            span = padded([to_float(sign * v) for v in thresholds], 0.06)
        else:
            [span] = readable_cells(cells, [self.indices(cell.vertices)[:, None] for cell in cells])
        return padded(self.drawn(span), 0)

    def with_tails(self, span: Span) -> Span:
        """A wider range that takes in most of the mass, if that leaves the old one readable.

        Each tail is cut at the first of a few shares for which the range grows at most fourfold.
        """
        masses = np.array([float(cell.mass) for cell in self.fit.solutions.cells])
        lows, highs = self.ends()
        for share in (0, 0.01, 0.025, 0.05, 0.1):
            # A cell is in view once its nearer end is.
            left = float(quantiles(highs[masses > 0], masses[masses > 0], share))
            right = float(quantiles(lows[masses > 0], masses[masses > 0], 1 - share))
            low, high = min(left, span[0]), max(right, span[1])
            if high - low <= 4 * (span[1] - span[0]):
                margin = 0.03 * (high - low)
                return min(left - margin, span[0]), max(right + margin, span[1])
        return span

    def is_logarithmic(self, span: Span) -> bool:
        units = self.of.units
        return bool(units.log and not units.inner_constant and span[0] > 0)

    def part(self, places: Any, span: Span) -> Any:
        """How far along the axis some places lie, from 0 to 1."""
        low, high = span
        if self.is_logarithmic(span):
            return (np.log(places) - np.log(low)) / (np.log(high) - np.log(low))
        return (np.asarray(places) - low) / (high - low)

    def allowed(self) -> Span:
        """The range of the axis within which the model's limits keep everybody."""
        low, high = index_limits(self.fit.sample, self.of)
        return to_float(self.of.value(low, "down")), to_float(self.of.value(high, "up"))

    def short_places(self, places: Doubles, span: Span) -> list[Fraction]:
        """Short decimals near some places, and beyond the outer two, to keep arithmetic quick."""
        # Round to a unit that is a power of ten, about a thousandth of the local size.
        sizes = places if self.is_logarithmic(span) else np.full(len(places), span[1] - span[0])
        units = [mpq(10) ** int(np.floor(np.log10(size)) - 3) for size in sizes]
        steps = [Fraction(x) / fraction(unit) for x, unit in zip(places, units, strict=True)]
        whole = [math.floor(steps[0]), *map(round, steps[1:-1]), math.ceil(steps[-1])]
        return sorted({fraction(k * unit) for k, unit in zip(whole, units, strict=True)})


def set_axis(chart: Chart, scales: Sequence[Scale], span: Span) -> None:
    """Set the horizontal axis, which is logarithmic if the model of every series on it is."""
    ax = chart.ax
    earlier_are_linear = chart.has_earlier and ax.get_xscale() != "log"
    if all(scale.is_logarithmic(span) for scale in scales) and not earlier_are_linear:
        ax.set_xscale("log")
        if span[1] < 10 * span[0]:
            ax.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        else:
            steps = (1, 2, 5) if span[1] < 1000 * span[0] else (1,)
            ax.xaxis.set_major_locator(ticker.LogLocator(subs=steps))
        ax.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    elif chart.has_earlier and span[0] <= 0:
        ax.set_xscale("linear")
    ax.set_xlim(span)


def switch_for(sample: Sample, at: Any, units: Units | None = None) -> Switch:
    """The switching point that a plot shows, in other ``units`` if they are given."""
    model = sample.model
    switch = shown_switch(sample) if at is None else None
    if at is None and (units or not switch) and model.fixed and not model.slopes:
        zeros = [mpq(0)] * len(model.fixed)
        switch = Switch(model, units_of(model), [], zeros, "with the controls at 0")
    switch = switch or switch_at(model, at)
    return replace(switch, units=units or switch.units)


def variable_scale(fit: Fitted, at: Any, units: Units | None = None) -> Scale:
    """The axis of the model's own variable, or of its last term if ``units`` are that term's."""
    return Scale.of_switch(fit, switch_for(fit.sample, at, units))


def scales_for(
    fit: Fitted, coefficients: Any, limits: Any, at: Any = None, most: int = 2
) -> list[Scale]:
    """The one or two axes that a user asks for.

    If nothing is named, a switching point that the summary shows is drawn, unless there are slopes
    and room for two axes. A range that comes with no name and that holds some of the support on the
    intercept's own scale is meant for that scale, as it was in release 0.1.0.
    """
    model, own = fit.sample.model, units_of(fit.sample.model).names
    if coefficients is None:
        shown = shown_switch(fit.sample) if most == 1 or not model.slopes else None
        if shown and limits is not None and kind_of(fit.sample).is_single:
            low, high = checked(limits)
            if any(low <= cell.point[0] <= high for cell in fit.support):
                shown = None
        if shown or at is not None:
            return [variable_scale(fit, at)]

    # One name that is no coefficient's may be the model's variable, or its last term.
    names = list(coefficients) if isinstance(coefficients, (list, tuple)) else [coefficients]
    if len(names) == 1 and isinstance(names[0], str) and names[0] not in fit.coefficient_names:
        if names[0] in own:
            return [variable_scale(fit, at)]
        if names[0] == model.threshold:
            return [variable_scale(fit, at, -Units((model.threshold,)))]

    if at is not None:
        raise InputError(f"at= (--at) moves no coefficient; leave it out, or draw {own[0]!r}")
    return [Scale.of_coefficient(fit, axis) for axis in canvas.chosen(model, coefficients)[:most]]


def scales_of_each(
    series: Sequence[Series], coefficients: Any, limits: Any, at: Any, name: str | None
) -> list[list[Scale]]:
    """The axes of each series, of which all must have the same number."""
    found = []
    for one in series:
        with one.naming():
            across, *up = scales_for(one.fit, coefficients, limits, at)
        found.append([across.named(name), *up])
    if len({len(scales) for scales in found}) > 1:
        raise InputError(
            "some of the fits have one random coefficient and some have more; name one that they "
            "share in the argument coefficients"
        )
    return found
