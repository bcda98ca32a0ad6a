"""The density of the smoothed NPMLE."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from ...data.kind import kind_of
from ...errors import InputError
from ...estimation.smoothing import suited_bandwidth
from ...exact.arrays import Doubles
from ...exact.digits import number
from ..fitted import Fitted
from . import canvas
from .scales import Scale, scales_of_each, set_axis
from .series import Chart, Series, series_of
from .view import Span, View, checked, padded, readable


def smoothed(
    fit: Fitted | Mapping[Any, Fitted] | Sequence[Fitted],
    ax: Axes | None = None,
    *,
    bandwidth: Any = None,
    coefficients: Any = None,
    limits: Any = None,
    at: Any = None,
    name: str | None = None,
    label: Any = None,
    color: Any = None,
) -> Axes:
    """Draw contours of the density of ``fit.smoothed``, or its curve for one coefficient.

    The density is the marginal one of the k coefficients shown, and crosses mark the kernels'
    centres. If the model takes a variable's logarithm, the density is that of the logarithm.

    Args:
        fit: The fit, or several, as in ``cdf``.
        ax: Where to draw.
        bandwidth: The kernel's standard deviation in the coefficients' own units: one number, or
            one for each random coefficient. By default it is 0.9 s m^(-1/(k + 4)), where s is the
            interquartile range over 1.349 and m is 1 over the sum of the squared masses. That is
            a rule for a readable picture, and a note under the plot gives its result.
        coefficients: One or two random coefficients, as in ``support``.
        limits: The ranges of the axes, as in ``support``.
        at: The values of other columns, as in ``support``.
        name: What the horizontal axis shows, as in ``cdf``.
        label: The name in the legend, as in ``cdf``.
        color: The colour, as in ``cdf``.

    Returns:
        The axes.

    Example:
        >>> import rcbr_exact as rx
        >>> fit = rx.npmle(y=[1, 1, 0], z=[1, -1, 0], v=[0, 0, 0])
        >>> rx.plot.smoothed(fit, coefficients="z").get_ylabel()
        'Density'
    """
    series = series_of(fit, label, color)
    chart = Chart(ax, series)
    scales = scales_of_each(series, coefficients, limits, at, name)
    views = []
    for one, own in zip(series, scales, strict=True):
        with one.naming():
            views.append(_draw(chart, one, own, bandwidth, limits))

    across, up = zip(*views, strict=True)
    if len(scales[0]) == 1:
        span = chart.span(across) if limits is None else checked(limits)
        set_axis(chart, [scale for [scale] in scales], span)
        chart.ax.set_ylim(chart.span(up, axis=1))
    elif limits is None:
        View(chart.span(across), chart.span(up, axis=1)).apply(chart.ax)
    else:
        View.of(limits).apply(chart.ax)
    return chart.finish()


def _draw(
    chart: Chart, one: Series, scales: list[Scale], bandwidth: Any, limits: Any
) -> list[Span]:
    """Draw the density of one fit, and return the ranges that it needs on the two axes."""
    fit = one.fit
    mixture = fit.smoothed(
        suited_bandwidth(fit.support, len(scales)) if bandwidth is None else bandwidth
    )

    # Project each kernel on the axes. It is Gaussian in the index of each axis, which differs from
    # the place at which it is drawn only for a switching point.
    centres = np.column_stack([scale.indices(c.point for c in fit.support) for scale in scales])
    normals = np.array([scale.of.normal for scale in scales], dtype=float)
    widths = np.hypot.reduce(normals * mixture.bandwidth, axis=1, initial=0)
    if not widths.all():
        raise InputError("no random coefficient has a part at these covariates; change at= (--at)")
    masses = mixture.masses
    spans = _window(scales, centres, widths, masses, limits)
    grids, kernels = [], []
    for span, own_centres, width in zip(spans, centres.T, widths, strict=True):
        grid, values = _kernels_on_grid(span, own_centres, width)
        grids.append(grid)
        kernels.append(values)

    # Say what the kernel is.
    ax, colour = chart.ax, chart.colour(one)
    units = scales[0].of.units
    stretch = abs(float(units.slope))
    of = " of the logarithm" if units.log else ""
    sizes = " by ".join(f"{width / stretch:g}" for width in widths)
    notes = [scales[0].note, f"The kernel{of} is Gaussian, with standard deviation {sizes}."]
    if (widths < np.ptp(spans, axis=1) / 500).any():
        notes.append("That is too narrow to see at this scale; a larger bandwidth would show it.")

    # Draw a curve for one axis, and contours for two.
    if len(scales) == 1:
        x = scales[0].drawn(grids[0])
        height = stretch * masses @ kernels[0]
        [handle] = ax.plot(x, height, color=colour, gid="density")
        ax.fill_between(x, height, color=colour, alpha=0.15, lw=0)
        view = [padded(x, 0), (0.0, 1.05 * float(height.max()) or 1.0)]
        labels = scales[0].label, f"Density{of}"
    else:
        density = (kernels[1].T * masses) @ kernels[0]
        notes.append(_contours(ax, grids, density, colour, fill=chart.is_single))
        crosses = "black" if chart.is_single else colour
        ax.plot(*centres.T, "+", color=crosses, ms=4, mew=0.6, gid="centres")
        [handle] = ax.plot([], [], color=colour, lw=1)
        view, labels = spans, (scales[0].label, scales[1].label)
    chart.add(one, handle, labels, [*notes, *_cautions(fit, centres, spans), *canvas.assumed(fit)])
    return view


def _window(
    scales: list[Scale], centres: Doubles, widths: Doubles, masses: Doubles, limits: Any
) -> list[Span]:
    """The range of each axis, as indices. ``limits`` is the user's argument, or None."""
    if limits is None:
        reach = [centre + 2.5 * np.array([-widths, widths]) for centre in centres]
        return readable(reach, masses)
    if len(scales) == 2:
        view = View.of(limits)
        return [view.x, view.y]
    # An end at which the logarithm has no value gives way to the farthest kernel's tail.
    tails = centres.min() - 5 * widths[0], centres.max() + 5 * widths[0]
    ends = np.array([scales[0].index(end) for end in checked(limits)])
    return [padded(np.where(np.isinf(ends), tails, ends), 0)]


def _kernels_on_grid(span: Span, centres: Doubles, width: float) -> tuple[Doubles, Doubles]:
    """A grid on one axis, and each kernel's density on it, with shape (kernels, grid)."""
    low, high = span
    grid = np.linspace(low, high, 300)
    if grid[1] - grid[0] > width / 4:
        # An even grid alone could step over a narrow kernel, so add points around each centre.
        near = centres[:, None] + width * np.linspace(-4, 4, 33)
        grid = np.unique(np.append(grid, near[(near > low) & (near < high)]))
    distance = np.clip((grid - centres[:, None]) / width, -40, 40)
    return grid, np.exp(-0.5 * distance**2) / (np.sqrt(2 * np.pi) * width)


def _contours(ax: Axes, grids: list[Doubles], density: Doubles, colour: Any, fill: bool) -> str:
    """Draw the contours of a density, unless it is 0 in the whole view. Returns a note."""
    top = density.max()
    if not top > 0:
        return ""
    heights = top * np.array([0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0])
    if fill:
        shades = [to_rgba(colour, alpha) for alpha in np.linspace(0.1, 0.8, len(heights) - 1)]
        ax.contourf(*grids, density, heights, colors=shades)
    ax.contour(*grids, density, heights[:-1], colors=[colour], linewidths=0.5)
    return f"Contours are at 2, 5, 10, 20, 40, 60 and 80 per cent of the peak, {top:.3g}."


def _cautions(fit: Fitted, centres: Doubles, spans: list[Span]) -> list[str]:
    """Notes on what the picture ignores, places by convention or leaves out of view."""
    notes = []
    if kind_of(fit.sample).has_limits:
        notes.append("The kernel takes no notice of the limits.")
    if mass := sum(cell.mass for cell in fit.support if not cell.is_bounded):
        notes.append(f"Mass {number(mass, 3)} is in unbounded cells, and is placed by convention.")
    low, high = np.array(spans).T
    outside = np.flatnonzero(((centres < low) | (centres > high)).any(axis=1))
    notes.append(canvas.out_of_view(len(outside), sum(fit.support[k].mass for k in outside)))
    return notes
