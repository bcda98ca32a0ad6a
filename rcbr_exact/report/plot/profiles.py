"""The profile likelihood of a fixed coefficient."""

from __future__ import annotations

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
from . import canvas
from .canvas import BLUE, ORANGE
from .curves import several
from .view import padded


def profile(fit: Fitted, values: Any, ax: Axes | None = None, *, term: str | None = None) -> Axes:
    """Draw the profile log-likelihood of a fixed coefficient.

    The reported value is marked, and the proven maximisers are shaded.

    Args:
        fit: The fit.
        values: Where to evaluate the profile. Each value costs a fit.
        ax: Where to draw.
        term: With several fixed terms, the one that varies. The others keep their reported values.

    Returns:
        The axes.

    Example:
        >>> import rcbr_exact as rx
        >>> fit = rx.npmle([1, 0, 1, 0], None, [1, 0, 0, 3], w=[1, 0, 0, 1])
        >>> rx.plot.profile(fit, range(-3, 6)).get_xlabel()
        'Fixed coefficient of w'
    """
    canvas.check_fit(fit)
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

    ax = canvas.axes(ax)
    heights = frame.iloc[:, -1].to_numpy(dtype=float)
    ax.plot(x, heights, ".-", color=BLUE, lw=1, ms=3, drawstyle="steps-mid", gid="profile")
    notes = ["The profile is a step function, and may have other steps between the dots."]

    # Mark the reported value.
    search = fit.profile
    handles: list[Any] = []
    if not search:
        name = "Given value"
    elif search.is_optimal:
        name = "Maximum"
    else:
        name = "Best found"
    if inside:
        place = (to_float(reported), fit.log_likelihood)
        handles += ax.plot(*place, "o", color=ORANGE, label=name, gid="reported")
    else:
        notes.append(f"The reported value, {short(reported)}, is out of view.")

    # Shade the intervals of maximisers. They share one entry in the legend.
    intervals = search.intervals if search else None
    shades = []
    for low, high in intervals or ():
        left = span[0] if low is None else max(to_float(low), span[0])
        right = span[1] if high is None else min(to_float(high), span[1])
        if left <= right:
            shades.append(ax.axvspan(left, right, color=ORANGE, alpha=0.2, label="All maximisers"))
    if shades:
        handles.append(shades[-1])

    if theta:
        held = ", ".join(f"{other} = {number(value, 4)}" for other, value in theta.items())
        notes.append(f"The other fixed coefficients are held at about {held}.")
    ax.set_xlim(span)
    canvas.label(ax, f"Fixed coefficient of {term}", "Profile log-likelihood")
    canvas.legend(ax, handles)
    notes += [status.no_ties(fit), status.unbounded_note(fit), status.best_found(fit)]
    canvas.annotate(ax, notes)
    return ax
