"""Market shares of several alternatives, as one alternative's price or other attribute changes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from gmpy2 import mpq
from matplotlib.axes import Axes

from ... import work
from ...bounds.over_cells import outward_floats
from ...bounds.shares import share_sums
from ...data import tools
from ...data.new_cases import NewCases, new_cases, with_change
from ...errors import InputError
from ...exact.rational import exact, to_float
from ...inference import ConfidenceRegion
from ..fitted import Fitted
from . import bands, canvas
from .effects import several
from .series import Chart, series_of
from .view import padded


def shares(
    fit: Fitted | ConfidenceRegion,
    cases: Any,
    along: str,
    alternative: Any,
    changes: Any,
    ax: Axes | None = None,
    *,
    level: Any = None,
    label: Any = None,
    color: Any = None,
) -> Axes:
    """Draw bounds on every alternative's market share, as a column changes for one of them.

    Args:
        fit: A fit of choices among several alternatives, or a confidence region of one.
        cases: The market, in long form, as for ``fit.share_bounds``.
        along: The column that changes, such as the price.
        alternative: The alternative in whose rows it changes.
        changes: The amounts that are added to it. The bounds there are joined by straight lines.
        ax: Where to draw.
        level: Add confidence bands at this level, or those of a region from ``fit.confidence``.
            Each change then costs an interval for every alternative.
        label: Names for the legend, as a list or a dictionary by alternative. One name is put
            before each alternative's, to tell this fit from others on the same axes.
        color: One colour, or a list or a dictionary by alternative.

    Returns:
        The axes.

    Example:
        >>> import rcbr_exact as rx
        >>> trips = {"trip": [1, 1, 1, 2, 2, 2], "mode": ["air", "bus", "car"] * 2}
        >>> trips |= {"price": [9, 2, 5, 9, 4, 5], "chosen": [0, 1, 0, 0, 0, 1]}
        >>> fit = rx.fit("chosen ~ I(-price)", trips, case="trip", alternative="mode")
        >>> rx.plot.shares(fit, trips, "price", "bus", [0, 1, 2]).get_xlabel()
        'Change in the price of bus'
    """
    whole, *others = series_of(fit, None, None, level, takes_regions=True)
    if others:
        raise InputError("shares draws one fit at a time; call it for each, with the same ax")
    sample, region = whole.fit.sample, whole.region
    tools.require(tools.MARKET_SHARES, sample)
    model = sample.model
    market = new_cases(model, cases)
    steps = sorted({exact(step, model.floats, "changes") for step in several(changes, "changes")})
    markets = [with_change(model, market, along, alternative, step) for step in steps]

    # Each alternative is a series of the chart.
    labels = markets[0].alternatives
    if isinstance(label, str):
        label = [f"{label}: {own}" for own in labels]
    if isinstance(color, str):
        color = [color] * len(labels)
    series = series_of(dict.fromkeys(labels, whole.fit), label, color)
    sums = [share_sums(sample, moved, labels) for moved in markets]

    chart = Chart(ax, series)
    x = np.array([to_float(step) for step in steps])
    axis_labels = f"Change in the {along} of {alternative}", "Market share"
    for k, one in enumerate(series):
        work.report("alternatives", k, len(series))
        curve, colour = [at_step[k] for at_step in sums], chart.colour(one)
        own = outward_floats(whole.fit._bounder.choice_sums(curve))
        edge, key = bands.own_band(chart.ax, x, own, colour)
        keys, found = [key], []
        if region is not None:
            found = region._bounder.choice_sums(curve)
            ends = outward_floats(found)
            if direction := _direction(markets, k):
                ends = bands.widened(ends, rises=direction > 0)
            keys.append(bands.confidence_band(chart.ax, region, x, found, ends, colour))
        notes = [*bands.meaning(region, found), *canvas.assumed(whole.fit)]
        chart.add(replace(one, colour=colour), edge, axis_labels, notes, keys)
    chart.ax.set_xlim(chart.span([padded(x, 0)]))
    if not chart.has_earlier:  # Leave room for the legend above the bands.
        chart.ax.set_ylim(0, 1.35 * chart.ax.dataLim.ymax)
    else:
        chart.ax.set_ylim(chart.span([(0, chart.ax.dataLim.ymax)], axis=1))
    return chart.finish()


def _direction(markets: list[NewCases], alternative: int) -> int:
    """1 if a share cannot fall along the changes, -1 if it cannot rise, and 0 if it may do both.

    That is known if only the last term changes, and always in the same direction. An alternative
    whose utility falls can then only lose, and the others can only gain.
    """
    first = markets[0].menus
    for moved in markets[1:]:
        pairs = zip((*first.x.z, *first.x.w), (*moved.menus.x.z, *moved.menus.x.w), strict=True)
        if any((before.exact() != after.exact()).any() for before, after in pairs):
            return 0
    rises_in_v = np.diff([moved.menus.x.v.exact() for moved in markets], axis=0)
    is_own = first.alternative == alternative
    losses = np.where(is_own, rises_in_v, -rises_in_v)
    if (losses <= mpq(0)).all():
        return 1
    return -1 if (losses >= mpq(0)).all() else 0
