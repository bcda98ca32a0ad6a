"""Bands for the change in a probability as one variable moves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...bounds import arguments
from ...bounds.over_cells import outward_floats
from ...data import Covariates, Sample
from ...data.kind import kind_of
from ...errors import InputError
from ...exact.arrays import Raw
from ...exact.column import vector
from ...exact.rational import exact, to_float
from ...inference import ConfidenceRegion
from ..fitted import Fitted
from ..text import short
from . import bands, canvas
from .canvas import GREY, ORANGE
from .series import Chart, Key, Series, series_of
from .view import Span, padded


def effect(
    fit: Fitted | ConfidenceRegion | Mapping[Any, Any] | Sequence[Any],
    start: Any,
    along: str,
    changes: Any,
    ax: Axes | None = None,
    *,
    paper: bool = False,
    level: Any = None,
    label: Any = None,
    color: Any = None,
) -> Axes:
    """Draw bounds on the change in P(y = 1) as one variable moves from a point.

    Args:
        fit: A fit or a confidence region, or several, as in ``cdf``.
        start: The point, as a mapping from the data's columns to their values, or as (z, v).
        along: The column or the term that moves, as in ``fit.effect_curve``.
        changes: The amounts by which it moves. The bounds there are joined by straight lines.
        ax: Where to draw.
        paper: Whether to add the wider band of Gu and Koenker, who subtract separate bounds.
        level: Add the confidence band at this level, or that of a region from ``fit.confidence``.
            Each of ``changes`` then costs one interval. Where the curve must be monotone, the
            band is widened until it is too.
        label: The name in the legend, as in ``cdf``.
        color: The colour, as in ``cdf``.

    Returns:
        The axes.

    Example:
        >>> import rcbr_exact as rx
        >>> fit = rx.fit("buys ~ saving", {"buys": [0, 1, 0, 1], "saving": [1, 2, 3, 4]})
        >>> rx.plot.effect(fit, {"saving": 1}, "saving", [0, 1, 2, 3]).get_ylabel()
        'Change in P(buys = 1)'
    """
    series = series_of(fit, label, color, level, takes_regions=True)
    chart = Chart(ax, series)
    spans = []
    for one in series:
        with one.naming():
            spans.append(_draw(chart, one, start, along, changes, paper))
    if not chart.has_earlier:
        chart.ax.axhline(0, color=GREY, lw=0.5, zorder=1)
    chart.ax.set_xlim(chart.span(spans))
    return chart.finish()


def _draw(chart: Chart, one: Series, start: Any, along: str, changes: Any, paper: bool) -> Span:
    """Draw the bands of one fit, and return the range of the changes."""
    fit, region, model = one.fit, one.region, one.fit.sample.model
    steps = sorted(
        {exact(change, model.floats, "changes") for change in several(changes, "changes")}
    )
    curve = fit.effect_curve(start, along, steps)
    x = np.array([to_float(step) for step in steps])
    span = padded(x, 0)
    ax, colour = chart.ax, chart.colour(one)

    # Draw the fit's band, and then any others.
    edge, key = bands.own_band(ax, x, curve[["lower", "upper"]].to_numpy().T, colour)
    keys = [key]
    if paper:
        wide: dict[str, Any] = {"lw": 0.9, "ls": "--", "zorder": 1.5}
        wide["color"] = ORANGE if chart.is_single and not one.label else colour
        ax.plot(x, curve["paper_lower"], gid="paper_lower", **wide)
        [line] = ax.plot(x, curve["paper_upper"], **wide)
        keys.append(Key(line, "Separate bounds, subtracted", "Separate bounds, subtracted"))
    found = []
    if region is not None:
        moved, still = arguments.path(model, start, along, steps)
        found = region._bounder.effects(moved, still)
        ends = outward_floats(found)
        if direction := _direction(fit.sample, moved):
            ends = bands.widened(ends, rises=direction > 0)
        keys.append(bands.confidence_band(ax, region, x, found, ends, colour))

    name = model.slopes[0] if along == "z" and len(model.slopes) == 1 else along
    labels = f"Change in {name}", f"Change in {canvas.probability_label(model)}"
    origin = f"The change is from {_named(fit, start)}."
    notes = [origin, *bands.meaning(region, found), *canvas.assumed(fit)]
    chart.add(one, edge, labels, notes, keys)
    return span


def _direction(sample: Sample, path: Covariates) -> int:
    """1 if P(y = 1) cannot fall along a path, -1 if it cannot rise, and 0 if it may do both.

    That is known if every term that moves pushes everybody's index the same way. The threshold
    lowers the index, and a slope has a known sign only if a limit gives it one.
    """
    signs = [0] * len(path.z)
    first_slope = 1 if kind_of(sample).has_intercept else 0
    for limit in sample.limits:
        if limit.axis is not None and limit.axis >= first_slope:
            if limit.lower is not None and limit.lower >= 0:
                signs[limit.axis - first_slope] = 1
            elif limit.upper is not None and limit.upper <= 0:
                signs[limit.axis - first_slope] = -1

    pushes = set()
    terms = [(path.v, -1), *zip(path.z, signs, strict=True), *((w, 0) for w in path.w)]
    for column, sign in terms:
        for step in np.diff(column.exact()):
            if step:
                pushes.add(sign if step > 0 else -sign)
    return pushes.pop() if len(pushes) == 1 else 0


def _named(fit: Fitted, point: Any) -> str:
    """A point by the data's columns if it was given so, and otherwise by the model's terms."""
    if arguments.is_labelled(point):
        return ", ".join(f"{name} = {value}" for name, value in point.items())
    model = fit.sample.model
    values = arguments.point(model, point)
    if model.formula:
        values[len(model.slopes)] *= -1  # A formula's last term is minus the threshold.
    names = (*model.slopes, model.threshold, *model.fixed)
    return ", ".join(f"{name} = {short(value)}" for name, value in zip(names, values, strict=True))


def several(values: Any, name: str) -> Raw:
    """The values along a horizontal axis, of which there must be at least two."""
    array = vector(values, name)
    if len(array) < 2:
        raise InputError(f"{name} has fewer than two values; pass a range, such as numpy.linspace")
    return array
