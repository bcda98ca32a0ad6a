"""Bands for a distribution function and for an effect, with confidence bands on request."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from gmpy2 import mpq
from matplotlib.axes import Axes

from ...bounds import arguments
from ...bounds.over_cells import Bounds, outward_floats
from ...bounds.quantities import Quantity
from ...bounds.queries import Bounded, shares_of
from ...data.inequality import outcome
from ...errors import InputError
from ...exact.arrays import Doubles, Raw
from ...exact.column import vector
from ...exact.digits import number
from ...exact.rational import exact, to_float
from ...inference import ConfidenceRegion
from .. import sampling
from ..text import short
from . import canvas
from .canvas import BLUE, GREY, ORANGE
from .masses import default_limits
from .scales import Scale, scales_for
from .view import checked, corners, padded

if TYPE_CHECKING:
    from ...api.result import Fit


def _fit_and_region(given: Any, level: Any) -> tuple[Fit, ConfidenceRegion | None]:
    if not isinstance(given, ConfidenceRegion):
        canvas.check_fit(given)
        return given, sampling.region_for(given, level)
    if level is not None:
        raise InputError("a confidence region has its own level; leave out level=")
    return given._fit, given


def _band(ax: Axes, x: Doubles, lower: Doubles, upper: Doubles, steps: bool = False) -> Any:
    for edge, name in ((lower, "lower"), (upper, "upper")):
        style = "steps-post" if steps else "default"
        ax.plot(x, edge, color=BLUE, lw=1, drawstyle=style, gid=name)
    step: Any = "post" if steps else None
    return ax.fill_between(
        x, lower, upper, step=step, color=BLUE, alpha=0.4, lw=0, label="Bounds of the fit"
    )


def _confidence_band(
    ax: Axes, region: ConfidenceRegion, x: Doubles, ends: Doubles, steps: bool = False
) -> Any:
    """Shade between ``ends``, which has shape (2, len(x))."""
    step: Any = "post" if steps else None
    label = sampling.interval_name(region, "Band" if region.level is None else "confidence band")
    return ax.fill_between(
        x,
        ends[0],
        ends[1],
        step=step,
        color=GREY,
        alpha=0.2,
        lw=0,
        zorder=0.5,
        label=label,
        gid="confidence",
    )


def _meaning(region: ConfidenceRegion | None) -> str:
    if region is None:
        return "The band is what the fit leaves undetermined; it is not a confidence band."
    blue = "Blue is what the fit leaves undetermined."
    if region.level is None:
        return f"{blue} Grey has proven bounds at that drop, with no claim of coverage."
    holds = "at all points at once" if region.method == "finite-sample" else "point by point"
    clusters = " and allows for clusters" * (region.sample.clusters is not None)
    return (
        f"{blue} The grey band holds {holds}{clusters}. Its computation is proven, but its "
        "coverage is a statistical claim."
    )


def cdf(
    fit: Fit | ConfidenceRegion,
    ax: Axes | None = None,
    *,
    coefficient: int | str | None = None,
    limits: Any = None,
    level: Any = None,
    points: int = 30,
) -> Axes:
    """Draw bounds on the distribution function of a random coefficient.

    Args:
        fit: The fit, or one of its confidence regions, which then stands for ``level``.
        ax: Where to draw.
        coefficient: Its name or position; by default the intercept. A random intercept alone is
            drawn on the scale of its variable, unless it is named here.
        limits: ``(left, right)``. By default a few far cells may be left out.
        level: Add the confidence band at this level, or that of a region from ``fit.confidence``.
        points: At how many points the confidence band is computed. Between them it is widened to
            steps, which is valid since a distribution function never falls.

    Returns:
        The axes.

    Example:
        >>> import rcbr_exact as rx
        >>> fit = rx.npmle(y=[1, 1, 0], z=[1, -1, 0], v=[0, 0, 0])
        >>> rx.plot.cdf(fit, coefficient="z").get_xlabel()
        'Coefficient of z'
    """
    fit, region = _fit_and_region(fit, level)
    if isinstance(points, bool) or not isinstance(points, numbers.Integral) or points < 2:
        raise InputError(f"points is {points!r}; pass a whole number, 2 or more")
    scale = scales_for(fit, None if coefficient is None else [coefficient], limits)[0]
    span = scale.span(default_limits(fit, [scale.axis])[0]) if limits is None else checked(limits)
    # Both bounds are constant between the ends of the cells.
    ranges = [scale.drawn(corners(cell, [scale.axis])) for cell in fit.solutions.cells]
    ends = [end for values in ranges for end in (values.min(), values.max())]
    x = np.unique(np.clip([*span, *ends], *span))
    found = _at_most(fit, scale, [(a + b) / 2 for a, b in pairwise(map(Fraction, x.tolist()))])
    lower, upper = np.array([*found, found[-1]], dtype=float).T

    ax = canvas.axes(ax)
    handles = [_band(ax, x, lower, upper, steps=True)]
    if region is not None:
        grid = _along_the_curve(x, (lower + upper) / 2, points)
        low, high = outward_floats(_at_most(region, scale, grid))
        # From each point to the next, the function is at least its value at the first and at most
        # its value at the second.
        steps = np.array([low, np.append(high[1:], high[-1])])
        handles.append(_confidence_band(ax, region, np.array(grid, dtype=float), steps, True))
        canvas.legend(ax, handles)
    ax.set(xlim=span, ylim=(-0.02, 1.02))
    canvas.label(ax, scale.label, "Distribution function")
    beyond = [
        f"at least {number(mass, 3, 'down')} to the {side}"
        for mass, side in ((found[0].lower, "left"), (1 - found[-1].upper, "right"))
        if mass > 0
    ]
    far = f"Out of view, the fit has mass {' and '.join(beyond)}." if beyond else ""
    canvas.annotate(ax, [scale.note, _meaning(region), far, canvas.at_theta(fit)])
    return ax


def _at_most(source: Bounded, scale: Scale, places: Sequence[Fraction]) -> list[Bounds]:
    """Bounds on the share that lies at or to the left of each place on the axis."""
    values = [mpq(scale.coefficient(place)) for place in places]
    if not scale.reverses:
        return shares_of(
            source._bounder, Quantity.coefficient(1 + len(scale.model.slopes), scale.axis), values
        )
    # That share has an intercept of at least the value, so it is P(y = 1) at that threshold.
    model = scale.model
    at = [[value, *[mpq(0)] * len(model.fixed)] for value in values]
    return source._bounder.probabilities(arguments.as_covariates(model, at))


def _along_the_curve(x: Doubles, height: Doubles, count: int) -> list[Fraction]:
    """Places at equal distances along a rising curve, so that they are close where it is steep."""
    width = x[-1] - x[0]
    distance = (x - x[0]) / width + height - height[0]
    places = np.interp(np.linspace(0, distance[-1], count), distance, x)
    # Short decimals keep the exact arithmetic of each interval quick.
    unit = Fraction(10) ** int(np.floor(np.log10(width)) - 3)
    steps = [Fraction(place) / unit for place in places.tolist()]
    rounded = {steps[0] // 1, *map(round, steps[1:-1]), -(-steps[-1] // 1)}
    return [step * unit for step in sorted(rounded)]


def effect(
    fit: Fit | ConfidenceRegion,
    start: Any,
    along: str,
    changes: Any,
    ax: Axes | None = None,
    *,
    paper: bool = False,
    level: Any = None,
) -> Axes:
    """Draw bounds on the change in P(y = 1) as one variable moves from a point.

    Args:
        fit: The fit, or one of its confidence regions, which then stands for ``level``.
        start: The point, as a mapping from the data's columns to their values, or as (z, v).
        along: The column or the term that moves, as in ``fit.effect_curve``.
        changes: The amounts by which it moves. The bounds there are joined by straight lines.
        ax: Where to draw.
        paper: Whether to add the wider band of Gu and Koenker, who subtract separate bounds.
        level: Add the confidence band at this level, or that of a region from ``fit.confidence``.
            Each of ``changes`` then costs one interval.

    Returns:
        The axes.

    Example:
        >>> import rcbr_exact as rx
        >>> fit = rx.fit("buys ~ saving", {"buys": [0, 1, 0, 1], "saving": [1, 2, 3, 4]})
        >>> rx.plot.effect(fit, {"saving": 1}, "saving", [0, 1, 2, 3]).get_ylabel()
        'Change in P(buys = 1)'
    """
    fit, region = _fit_and_region(fit, level)
    model = fit.sample.model
    steps = sorted(
        {exact(change, model.floats, "changes") for change in several(changes, "changes")}
    )
    curve = fit.effect_curve(start, along, steps)
    x = np.array([to_float(step) for step in steps])
    span = padded(x, 0)
    ax = canvas.axes(ax)
    ax.axhline(0, color=GREY, lw=0.5)
    handles = [_band(ax, x, curve["lower"].to_numpy(), curve["upper"].to_numpy())]
    if paper:
        wide: dict[str, Any] = {"color": ORANGE, "lw": 0.9, "ls": "--", "zorder": 1.5}
        ax.plot(x, curve["paper_lower"], gid="paper_lower", **wide)
        handles += ax.plot(x, curve["paper_upper"], label="Separate bounds, subtracted", **wide)
    if region is not None:
        found = region._bounder.effects(*arguments.path(model, start, along, steps))
        handles.append(_confidence_band(ax, region, x, outward_floats(found)))
    canvas.legend(ax, handles if len(handles) > 1 else [])
    ax.set_xlim(span)
    name = model.slopes[0] if along == "z" and len(model.slopes) == 1 else along
    canvas.label(ax, f"Change in {name}", f"Change in P({outcome(model)})")
    origin = f"The change is from {_named(fit, start)}."
    canvas.annotate(ax, [origin, _meaning(region), canvas.at_theta(fit)])
    return ax


def _named(fit: Fit, point: Any) -> str:
    """A point by the data's columns if it was given so, and otherwise by the model's terms."""
    if arguments.is_labelled(point):
        return ", ".join(f"{name} = {value}" for name, value in point.items())
    model = fit.sample.model
    values = arguments.point(model, point)
    if model.formula:
        values[len(model.slopes)] *= -1
    names = (*model.slopes, model.threshold, *model.fixed)
    return ", ".join(f"{name} = {short(value)}" for name, value in zip(names, values, strict=True))


def several(values: Any, name: str) -> Raw:
    """The values along a horizontal axis, of which there must be at least two."""
    if len(array := vector(values, name)) < 2:
        raise InputError(f"{name} has fewer than two values; pass a range, such as numpy.linspace")
    return array
