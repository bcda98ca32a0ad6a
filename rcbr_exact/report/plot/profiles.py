"""The profile likelihood of a fixed coefficient."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gmpy2 import mpq
from matplotlib.axes import Axes

from ...errors import InputError
from ...exact.digits import number
from ...exact.rational import exact, to_float
from .. import status
from ..fitted import Fitted
from ..text import short
from .canvas import ORANGE
from .effects import several
from .series import Chart, Key, Series, series_of
from .view import Span, padded


def profile(
    fit: Fitted | Mapping[Any, Fitted] | Sequence[Fitted],
    values: Any,
    ax: Axes | None = None,
    *,
    term: str | None = None,
    label: Any = None,
    color: Any = None,
) -> Axes:
    """Draw the profile log-likelihood of a fixed coefficient.

    The reported value is marked, and the proven maximisers are shaded.

    Args:
        fit: The fit, or several, as in ``cdf``.
        values: Where to evaluate the profile. Each value costs a fit.
        ax: Where to draw.
        term: With several fixed terms, the one that varies. The others keep their reported values.
        label: The name in the legend, as in ``cdf``.
        color: The colour, as in ``cdf``.

    Returns:
        The axes.

    Example:
        >>> import rcbr_exact as rx
        >>> fit = rx.npmle([1, 0, 1, 0], None, [1, 0, 0, 3], w=[1, 0, 0, 1])
        >>> rx.plot.profile(fit, range(-3, 6)).get_xlabel()
        'Fixed coefficient of w'
    """
    series = series_of(fit, label, color)
    chart = Chart(ax, series)
    spans = []
    for one in series:
        with one.naming():
            spans.append(_draw(chart, one, values, term))
    chart.ax.set_xlim(chart.span(spans))
    return chart.finish()


def _draw(chart: Chart, one: Series, values: Any, term: str | None) -> Span:
    """Draw the profile of one fit, and return the range that it needs."""
    fit = one.fit
    model, theta = fit.sample.model, dict(fit.theta)
    if not theta:
        raise InputError("the fit has no fixed coefficient; put a term after '|', or pass w")
    if term is None and len(theta) == 1:
        term = model.fixed[0]
    if term not in theta:
        raise InputError(f"term is {term!r}; name one of the fixed terms {', '.join(theta)}")

    # Evaluate the profile at the user's values, and at the reported one if it lies among them.
    grid = {exact(value, model.floats, "values") for value in several(values, "values")}
    reported = theta.pop(term)
    inside = min(grid) <= reported <= max(grid)
    points = sorted(grid | {mpq(reported)} if inside else grid)
    x = np.array([to_float(point) for point in points])
    span = padded(x, 0.02)
    frame = fit.profile_likelihood([[theta.get(n, t) for n in model.fixed] for t in points])

    ax, colour = chart.ax, chart.colour(one)
    accent = ORANGE if chart.is_single and not one.label and one.colour is None else colour
    heights = frame.iloc[:, -1].to_numpy(dtype=float)
    [line] = ax.plot(
        x, heights, ".-", color=colour, lw=1, ms=3, drawstyle="steps-mid", gid="profile"
    )
    notes = ["The profile is a step function, and may have other steps between the dots."]

    # Mark the reported value.
    search = fit.profile
    keys = []
    if not search:
        name = "Given value"
    elif search.is_optimal:
        name = "Maximum"
    else:
        name = "Best found"
    if inside:
        place = (to_float(reported), fit.log_likelihood)
        [dot] = ax.plot(*place, "o", color=accent, gid="reported")
        keys.append(Key(dot, name, name))
    else:
        notes.append(f"The reported value, {short(reported)}, is out of view.")

    # Shade the intervals of maximisers. They share one entry in the legend.
    intervals = search.intervals if search else None
    shades = []
    for low, high in intervals or ():
        left = span[0] if low is None else max(to_float(low), span[0])
        right = span[1] if high is None else min(to_float(high), span[1])
        if left <= right:
            shades.append(ax.axvspan(left, right, color=accent, alpha=0.2))
    if shades:
        keys.append(Key(shades[-1], "All maximisers", "All maximisers"))

    if theta:
        held = ", ".join(f"{other} = {number(value, 4)}" for other, value in theta.items())
        notes.append(f"The other fixed coefficients are held at about {held}.")
    notes += [status.no_ties(fit), status.unbounded_note(fit), status.best_found(fit)]
    chart.add(one, line, (f"Fixed coefficient of {term}", "Profile log-likelihood"), notes, keys)
    return span
