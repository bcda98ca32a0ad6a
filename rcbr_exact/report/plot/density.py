"""The density of the smoothed NPMLE."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from ...errors import InputError
from ...estimation.smoothing import suited_bandwidth
from ...exact.digits import number
from . import canvas
from .canvas import BLUE
from .scales import scales_for
from .view import View, checked, padded, readable

if TYPE_CHECKING:
    from ...api.result import Fit


def smoothed(
    fit: Fit,
    ax: Axes | None = None,
    *,
    bandwidth: Any = None,
    coefficients: Any = None,
    limits: Any = None,
    at: Any = None,
) -> Axes:
    """Draw contours of the density of ``fit.smoothed``, or its curve for one coefficient.

    The density is the marginal one of the k coefficients shown, and crosses mark the kernels'
    centres. If the model takes a variable's logarithm, the density is that of the logarithm.

    Args:
        fit: The fit.
        ax: Where to draw.
        bandwidth: The kernel's standard deviation in the coefficients' own units: one number, or
            one for each random coefficient. By default it is 0.9 s m^(-1/(k + 4)), where s is the
            interquartile range over 1.349 and m is 1 over the sum of the squared masses. That is
            a rule for a readable picture, and a note under the plot gives its result.
        coefficients: One or two random coefficients, as in ``support``.
        limits: The ranges of the axes, as in ``support``.
        at: The values of other columns, as in ``support``.

    Returns:
        The axes.

    Example:
        >>> import rcbr_exact as rx
        >>> fit = rx.npmle(y=[1, 1, 0], z=[1, -1, 0], v=[0, 0, 0])
        >>> rx.plot.smoothed(fit, coefficients="z").get_ylabel()
        'Density'
    """
    canvas.check_fit(fit)
    scales = scales_for(fit, coefficients, limits, at)
    mixture = fit.smoothed(
        suited_bandwidth(fit.support, len(scales)) if bandwidth is None else bandwidth
    )
    # Kernels are Gaussian in the levels. Only for a switching point are those not the places.
    points = np.column_stack([scale.levels(c.point for c in fit.support) for scale in scales])
    normals = np.array([scale.of.normal for scale in scales], dtype=float)
    widths, masses = np.hypot.reduce(normals * mixture.bandwidth, axis=1, initial=0), mixture.masses
    if not widths.all():
        raise InputError("no random coefficient has a part at these covariates; change at= (--at)")
    if limits is None:
        reach = [point + 2.5 * np.array([-widths, widths]) for point in points]
        spans = readable(reach, masses)
    elif len(scales) == 1:
        # A limit at which the logarithm has no value gives way to the farthest kernel's tail.
        tails = points.min() - 5 * widths[0], points.max() + 5 * widths[0]
        ends = np.array(list(map(scales[0].level, checked(limits))))
        spans = [padded(np.where(np.isinf(ends), tails, ends), 0)]
    else:
        spans = [(view := View.of(limits)).x, view.y]

    grids, kernels = [], []
    for (low, high), centres, width in zip(spans, points.T, widths, strict=True):
        # An even grid alone could step over a narrow kernel.
        near = centres[:, None] + width * np.linspace(-4, 4, 33)
        grid = np.linspace(low, high, 300)
        if grid[1] - grid[0] > width / 4:
            grid = np.unique(np.append(grid, near[(near > low) & (near < high)]))
        grids.append(grid)
        distance = np.clip((grid - centres[:, None]) / width, -40, 40)
        kernels.append(np.exp(-0.5 * distance**2) / (np.sqrt(2 * np.pi) * width))

    ax = canvas.axes(ax)
    names = [scale.label for scale in scales]
    stretch, logged = abs(float(scales[0].of.units.slope)), scales[0].of.units.log
    sizes, of = " by ".join(f"{x / stretch:g}" for x in widths), " of the logarithm" * bool(logged)
    notes = [scales[0].note, f"The kernel{of} is Gaussian, with standard deviation {sizes}."]
    if (widths < np.ptp(spans, axis=1) / 500).any():
        notes.append("That is too narrow to see at this scale; pass a larger bandwidth.")
    if len(scales) == 1:
        x, height = scales[0].drawn(grids[0]), stretch * masses @ kernels[0]
        ax.plot(x, height, color=BLUE, gid="density")
        ax.fill_between(x, height, color=BLUE, alpha=0.15, lw=0)
        scales[0].apply(ax, padded(x, 0) if limits is None else checked(limits))
        ax.set_ylim(0, None)
        canvas.label(ax, names[0], f"Density{of}")
    else:
        density = (kernels[1].T * masses) @ kernels[0]
        if (top := density.max()) > 0:
            levels = top * np.array([0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0])
            ax.contourf(*grids, density, levels, cmap="Blues", vmin=-0.15 * top, vmax=1.2 * top)
            ax.contour(*grids, density, levels[:-1], colors=BLUE, linewidths=0.5)
            notes.append(
                f"Contours are at 2, 5, 10, 20, 40, 60 and 80 per cent of the peak, {top:.3g}."
            )
        ax.plot(*points.T, "+", color="black", ms=4, mew=0.6, gid="centres")
        View(*spans).apply(ax)
        canvas.label(ax, *names)
    notes += ["The kernel takes no notice of the limits."] * bool(fit.sample.limits)
    if adrift := sum(cell.mass for cell in fit.support if not cell.is_bounded):
        notes.append(
            f"Mass {number(adrift, 3)} is in unbounded cells, and is placed by convention."
        )
    low, high = np.array(spans).T
    outside = np.flatnonzero(((points < low) | (points > high)).any(axis=1))
    far = canvas.out_of_view(len(outside), sum(fit.support[k].mass for k in outside))
    canvas.annotate(ax, [*notes, far, canvas.at_theta(fit)])
    return ax
