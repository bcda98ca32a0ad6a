"""The support of a fit: its cells as they are, with their masses."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Polygon

from ...estimation.cells import Cell
from ...exact.arrays import Doubles
from ...exact.digits import number
from ..fitted import Fitted
from ..text import counted
from . import canvas
from .scales import Scale, scales_of_each, set_axis
from .series import Chart, series_of
from .view import Span, View, centre, checked, corners, cut, readable_cells, shadow, thickness

#: The most masses that are written on a plot.
_LABELS = 25
#: A rectangle, as the two coordinates of its centre, its half-width and its half-height, in points.
Box = tuple[float, ...]


def support(
    fit: Fitted | Mapping[Any, Fitted] | Sequence[Fitted],
    ax: Axes | None = None,
    *,
    coefficients: Any = None,
    limits: Any = None,
    at: Any = None,
    name: str | None = None,
    label: Any = None,
    color: Any = None,
) -> Axes:
    """Draw the cells that carry mass, as polygons, or as intervals for one coefficient.

    The heavier a cell, the darker it is, and up to 25 masses are written. An arrow marks an
    unbounded cell, and a disc one that is too thin to see. Cells that only other maximisers use
    are dashed. A note gives the mass that is out of view.

    Args:
        fit: The fit, or several, as in ``cdf``.
        ax: Where to draw.
        coefficients: One or two random coefficients, by name or position; by default the first
            two. Cells are projected on them, and may then overlap. The last term's column, such as
            a bid, stands for the switching point in its units; a random intercept alone is drawn
            so unless it is named here.
        limits: ``((left, right), (bottom, top))``, or ``(left, right)`` for one coefficient. With
            more than six cells, the default may leave out the farthest, and up to a third of the
            mass. Cells are clipped as they are drawn, so ``ax.set_xlim`` can only zoom in.
        at: For a switching point, the values of the model's other columns. By default they are
            where the summary puts them, or else controls are 0.
        name: What the horizontal axis shows, as in ``cdf``.
        label: The name in the legend, as in ``cdf``.
        color: The colour, as in ``cdf``.

    Returns:
        The axes.

    Example:
        >>> import rcbr_exact as rx
        >>> fit = rx.fit("buys ~ I(-price)", {"buys": [1, 0, 1, 0], "price": [1, 2, 3, 4]})
        >>> rx.plot.support(fit).get_xlabel()
        'price at the switching point'
    """
    series = series_of(fit, label, color)
    chart = Chart(ax, series)
    scales = scales_of_each(series, coefficients, limits, at, name)
    fits = [one.fit for one in series]

    # Choose one view for all the fits.
    is_plane = len(scales[0]) == 2
    if is_plane:
        pairs = [canvas.chosen(one.sample.model, coefficients) for one in fits]
        if limits is None:
            across, up = zip(*map(default_window, fits, pairs), strict=True)
            limits = chart.span(across), chart.span(up, axis=1)
        view = View.of(limits)
        view.apply(chart.ax)
    else:
        spans = [scale.span(limits) for [scale] in scales]
        span = chart.span(spans) if limits is None else checked(limits)
        heights = [(0, 1.1 * float(one.solutions.cells[0].mass)) for one in fits]
        chart.ax.set_ylim(chart.span(heights, axis=1))
        set_axis(chart, [scale for [scale] in scales], span)

    taken: list[Box] = []
    for k, (one, own) in enumerate(zip(series, scales, strict=True)):
        colour, cells = chart.colour(one), one.fit.solutions.cells
        if is_plane:
            hidden, notes = _polygons(chart.ax, cells, pairs[k], view, colour, taken)
            labels = own[0].label, own[1].label
        else:
            hidden, notes = _intervals(chart.ax, cells, own[0], span, colour)
            labels = own[0].label, "Mass"
        [handle] = chart.ax.plot([], [], color=colour, lw=2)
        chart.add(one, handle, labels, [*notes, *_cautions(one.fit, len(own), hidden)])
    return chart.finish()


def _cautions(fit: Fitted, axes: int, hidden: list[Cell]) -> list[str]:
    """Notes on what a picture with this many axes does not show as it is."""
    notes = []
    dim = len(fit.coefficient_names)
    if axes < dim:
        notes.append(f"Cells are projected from {dim} dimensions.")
    others = [cell for cell in fit.solutions.cells if not cell.mass and cell not in hidden]
    if others:
        use = "use" if fit.certificate.settled else "may use"
        notes.append(f"Dashed: {counted(len(others), 'cell')} that only other maximisers {use}.")
    far = canvas.out_of_view(len(hidden), sum(cell.mass for cell in hidden))
    return [*notes, far, *canvas.assumed(fit)]


def default_window(fit: Fitted, pair: Sequence[int]) -> list[Span]:
    """Ranges for some coefficients that keep the support readable."""
    cells = fit.solutions.cells
    return readable_cells(cells, [corners(cell, pair) for cell in cells])


def _directions(cell: Cell, pair: Sequence[int]) -> Doubles:
    """The directions, in some coordinates, in which a cell has no end; shape (ways, axes)."""
    lines = cell.lineality
    found = [*cell.rays, *lines, *(tuple(-x for x in line) for line in lines)]
    projected = [[way[k] for k in pair] for way in found]
    units = [[float(x / max(map(abs, way))) for x in way] for way in projected if any(way)]
    return np.array(units).reshape(-1, len(pair))


def _intervals(
    ax: Axes, cells: Sequence[Cell], scale: Scale, span: Span, colour: Any
) -> tuple[list[Cell], list[str]]:
    """Draw each cell as an interval. Returns the cells that are out of view, and notes."""
    hidden, unbounded = [], False
    # A cell with no lower end starts here: on a logarithmic axis, where the logarithm is -inf.
    far_left = scale.drawn([-math.inf])[0] if scale.is_logarithmic(span) else -math.inf
    for cell, low, high in zip(cells, *scale.ends(), strict=True):
        if high < span[0] or low > span[1]:
            hidden.append(cell)
            continue
        left, right, mass = max(low, span[0]), min(high, span[1]), float(cell.mass)
        style = "-" if cell.mass else "--"
        ax.fill_between([left, right], mass, color=colour, alpha=0.2, lw=0.8)
        ax.plot([left, right], [mass, mass], style, color=colour, lw=2, clip_on=False, gid="cell")
        # An interval that is too short to see gets a stem, and an unbounded end gets an arrow.
        if scale.part(right, span) - scale.part(left, span) < 0.01:
            ax.plot([left, left], [0, mass], color=colour, lw=0.8, marker="o", ms=3, markevery=[1])
        for end, place, marker in ((low, left, "<"), (high, right, ">")):
            if end in (far_left, math.inf):
                ax.plot(place, mass, marker, color=colour, clip_on=False, gid="unbounded")
                unbounded = True
    notes = [
        scale.note,
        "Each interval is drawn at the height of its mass, which may lie anywhere in it.",
    ]
    if unbounded:
        notes.append("An arrow marks an unbounded one.")
    return hidden, notes


def _visible_part(cell: Cell, pair: Sequence[int], view: View) -> Doubles:
    """The corners of the part of a cell's projection that is in view, in the view's coordinates."""
    polygon = cut(view.halfplanes(shadow(cell, pair)))
    if len(polygon):
        return polygon
    # Rounding can cut away the whole of a tiny cell, so look for its vertices too.
    low, high = np.array([view.x, view.y]).T
    polygon = (corners(cell, pair) - low) / (high - low)
    return polygon[((polygon >= 0) & (polygon <= 1)).all(axis=1)]


def _polygons(
    ax: Axes, cells: Sequence[Cell], pair: Sequence[int], view: View, colour: Any, taken: list[Box]
) -> tuple[list[Cell], list[str]]:
    """Draw each cell as a polygon. Returns the cells that are out of view, and notes."""
    points = canvas.size(ax)
    heaviest = float(cells[0].mass)
    largest = 7 if len(cells) <= _LABELS else 4.5
    hidden, labels, marks = [], [], set()
    for cell in cells:
        polygon = _visible_part(cell, pair, view)
        if not len(polygon):
            hidden.append(cell)
            continue

        # Shade it by its mass.
        weight = float(cell.mass) / heaviest
        style = "-" if cell.mass else "--"
        fill = to_rgba(colour, 0.12 + 0.38 * weight)
        ax.add_patch(
            Polygon(view.to_data(polygon), fc=fill, ec=colour, ls=style, lw=0.8, gid="cell")
        )

        # A thin cell gets a disc, and an unbounded one an arrow.
        middle, radius = centre(polygon), 0.0
        if thickness(polygon * points) < 2.5:
            radius = max(1.6, largest * math.sqrt(weight)) if cell.mass else 4
            face = to_rgba(colour, 0.55 if cell.mass else 0)
            ax.scatter(
                *view.at(middle), s=4 * radius**2, fc=face, ec=colour, ls=style, lw=0.8, zorder=3
            )
            marks.add("disc")
        ways = _directions(cell, pair)
        if len(ways):
            _mark_unbounded(ax, polygon, ways / np.ptp([view.x, view.y], axis=1), view, colour)
            marks.add("arrow")
        if cell.mass:
            labels.append((number(cell.mass, 2 if cell.mass < 0.1 else 3), polygon, radius))

    if _write(ax, view, labels, colour, taken) == len(labels):
        notes = ["Numbers are masses."]
    else:
        notes = ["Numbers are masses, where there is room."]
    if "disc" in marks:
        notes.append("A disc marks a thin cell, and grows with its mass.")
    if "arrow" in marks:
        notes.append("An arrow marks an unbounded cell.")
    return hidden, notes


def _mark_unbounded(ax: Axes, polygon: Doubles, ways: Doubles, view: View, colour: Any) -> None:
    """Draw an arrow where the cell leaves the view: one, or two if it leaves both ways."""
    ways = ways / np.linalg.norm(ways, axis=1, keepdims=True)
    mean, middle = ways.sum(axis=0), centre(polygon)
    # The directions of a cell between two parallel lines cancel, and it leaves the view both ways.
    arrows = [mean] if np.linalg.norm(mean) > 1e-9 else [ways[0], -ways[0]]
    for way in arrows:
        # Go from the middle until the first coordinate reaches an edge of the view, at 0 or 1.
        edges = np.where(way > 0, 1.0, 0.0)
        moving = way != 0
        tip = middle + way * ((edges - middle)[moving] / way[moving]).min()
        tail = tip - 0.05 * way / np.linalg.norm(way)
        style = {"arrowstyle": "-|>", "color": colour, "lw": 0.8, "shrinkA": 0, "shrinkB": 0}
        arrow = ax.annotate(
            "", view.at(tip), view.at(tail), arrowprops=style, annotation_clip=False
        )
        arrow.set(gid="unbounded", in_layout=False)


def _write(
    ax: Axes, view: View, labels: list[tuple[str, Doubles, float]], colour: Any, taken: list[Box]
) -> int:
    """Write each label, heaviest first, in the nearest free place. Returns how many had one.

    ``taken`` has the places that other fits use, and gains those of this one.
    """
    points = canvas.size(ax)
    taken += [(*(centre(shape) * points), radius, radius) for _, shape, radius in labels if radius]
    turns = np.radians([0, 180, 90, 270, 45, 135, 315, 225])
    ways = np.column_stack([np.cos(turns), np.sin(turns)])
    written = 0
    for text, shape, radius in labels[:_LABELS]:
        half, middle = np.array([2.4 * len(text), 4.5]), centre(shape)
        # Beside a long cell, a label is better than along it.
        extent = np.ptp((shape * points) @ ways.T, axis=0) // 12
        sides = ways[np.argsort(extent, kind="stable")]
        room = thickness(shape * points)
        clear = half + max(radius, room)

        # Try the middle if there is room, then just beside the cell, then further off with a line.
        tries = [(np.zeros(2), False)] if room > 9 else []
        tries += [(way * (clear + 3), False) for way in sides]
        tries += [(way * (clear + 14), True) for way in sides]
        for offset, distant in tries:
            place, boxes = middle * points + offset, np.array(taken).reshape(-1, 4)
            clash = (np.abs(boxes[:, :2] - place) < boxes[:, 2:] + half).all(axis=1).any()
            if clash or (place < half).any() or (place + half > points).any():
                continue
            leader = {"arrowstyle": "-", "lw": 0.4, "color": canvas.GREY, "shrinkA": 0}
            ax.annotate(
                text,
                view.at(middle),
                xytext=(offset[0], offset[1]),
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize=8,
                color=colour,
                zorder=4,
                gid="mass",
                in_layout=False,
                bbox={"pad": 0.5, "fc": "none", "ec": "none"},
                arrowprops={**leader, "shrinkB": radius} if distant else None,
            )
            taken.append((*place, *half))
            written += 1
            break
    return written
