"""The picture of a finding: the numbered rows, and the cell or point that is at fault."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from itertools import chain, combinations, count
from typing import Any

import numpy as np
from gmpy2 import mpq
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon

from ...api.result import Fit
from ...exact.arrays import Doubles
from ...exact.digits import number
from ...geometry.lattice.arrangement import Arrangement
from ...geometry.polyhedra import Polyhedron
from ...report.plot.canvas import AS_TYPED, BLUE, GREEN, GREY, ORANGE
from ...report.plot.view import SQUARE, centre, cut, thickness
from ...report.text import plain
from ..judging.verdict import Finding
from . import windows
from .scenes import Scene, scene_of
from .windows import Line, Pair, Window

ETA = "\N{GREEK SMALL LETTER ETA}"
PURPLE = "#b0338c"
RING: dict[str, Any] = {"marker": "o", "ms": 18, "mfc": "none", "mew": 1.5, "zorder": 5}
#: With at most this many lines, every crossing is in view, and all cells can be numbered.
FEW_LINES = 12
#: With at most this many rows, all are numbered. Otherwise only those that matter are.
FEW_ROWS = 30
#: The least radius of a visible cell, and the room for a label, as parts of a panel's width.
VISIBLE = 0.015
LABEL_ROOM = 0.05
#: A panel's side in inches.
SIDE = 4.4
#: The most panels beside the main one.
MOST_INSETS = 2
#: The most steps between ticks on an axis.
MOST_TICKS = 7
#: An axis that starts more than this many steps from 0 is labelled by offsets from a nearer origin.
LONGEST_TICK = 1000


def _negated(line: Line) -> Line:
    return -line[0], -line[1], -line[2]


def _is_visible(window: Window, facets: Sequence[Line]) -> bool:
    """Whether the part of a cell that is in a window is thick enough to see."""
    polygon = cut(window.halfplanes(facets))
    return len(polygon) > 2 and thickness(polygon) >= VISIBLE


def _is_parted(window: Window, point: Pair, line: Line) -> bool:
    """Whether a window shows a point, and shows that it is off a line."""
    a, b, c = window.halfplanes([line])[0]
    place = window.place(point)
    in_view = bool((np.abs(place - 0.5) < 0.5).all())
    return in_view and abs(place @ (a, b) - c) >= VISIBLE * np.hypot(a, b)


def _shown_cells(scene: Scene, kind: str) -> list[tuple[list[Line], str]]:
    """For a wrong count, the facets and the label of each cell that is counted, if they are few."""
    if kind not in ("cell-count", "maximal-cell-count") or len(set(scene.lines)) > FEW_LINES:
        return []
    if len(scene.section.slope) > 1:
        return []  # a section does not meet every cell
    arrangement = Arrangement([line[:2] for line in scene.lines], [c for *_, c in scene.lines])
    signs = arrangement.cells.sign_matrix()
    if kind == "maximal-cell-count":
        # A cell is maximal if no other cell satisfies all the events that it does.
        satisfied = (signs > 0) == scene.y
        is_subset = (satisfied[:, None] <= satisfied[None]).all(axis=2)
        signs = signs[is_subset.sum(axis=1) == 1]
    return [(scene.facets(cell), f"#{k}") for k, cell in enumerate(signs, 1)]


def _main_window(scene: Scene) -> Window:
    """A window that holds every mark, and every row if the rows are few."""
    points = [point for point in (scene.point, scene.gap) if point]
    lines = list(dict.fromkeys(scene.lines))
    if scene.cell:
        shape = Polyhedron.of(2, scene.cell)
        points += [(x, y) for x, y in (*shape.vertices, shape.point)]
    if len(lines) <= FEW_LINES:
        pairs = combinations([*lines, *scene.queries], 2)
        points += filter(None, (windows.crossing(*pair) for pair in pairs))
    elif len(scene.row_lines) > FEW_ROWS:
        lines = [*scene.cell, *scene.arrows] or lines
    return windows.upright([*lines, *scene.queries], points)


def _insets(scene: Scene, main: Window, cells: list[list[Line]]) -> list[Window]:
    """Windows, not to scale, for whatever is too thin to see in the main one."""
    found: list[Window] = []

    # Stretch each thin cell. For a false cell, take the region on the other side of its lines.
    opposite = [_negated(line) for line in scene.arrows]
    for facets in (scene.cell, opposite, *cells):
        if not facets or any(_is_visible(window, facets) for window in (main, *found)):
            continue
        corners = windows.outline(Polyhedron.of(2, facets), main)
        # The misplaced point joins the cell's window if the cell then stays visible.
        choices = [[*corners, scene.point], corners] if scene.point else [corners]
        for points in choices:
            inset = windows.stretched(points)
            if inset and _is_visible(inset, facets):
                found.append(inset)
                break

    # Magnify the space between the misplaced point and each line that it is too near to tell from.
    point = scene.point
    if point:
        for row in scene.blamed:
            line = scene.lines[scene.row_lines[row]]
            is_off = line[0] * point[0] + line[1] * point[1] != line[2]
            if is_off and not any(_is_parted(window, point, line) for window in (main, *found)):
                found.append(windows.beside(point, line, main))
    return found[:MOST_INSETS]


def ends_in_panel(halfplane: Doubles) -> Doubles | None:
    """Where a line enters and leaves the panel, the higher end last, or None if it misses."""
    # The line crosses an edge of the square if a . x - c changes sign from a corner to the next.
    here = SQUARE @ halfplane[:2] - halfplane[2]
    ahead = np.roll(here, -1)
    edges = np.flatnonzero((here < 0) != (ahead < 0))
    if len(edges) != 2:
        return None
    part = here[edges] / (here[edges] - ahead[edges])
    ends = SQUARE[edges] + part[:, None] * (SQUARE[(edges + 1) % 4] - SQUARE[edges])
    return ends[np.lexsort(ends.T)]


def _number_rows(ax: Axes, scene: Scene, ends: list[Doubles | None]) -> None:
    """Put each row's number on its line. Lines that cannot be told apart share a label."""
    rows = np.flatnonzero(scene.row_lines >= 0).tolist()
    if len(rows) > FEW_ROWS:
        bounding = scene.bounding()
        rows = [*scene.blamed, *(row for row in rows if scene.row_lines[row] in bounding)]

    # A label has its line's ends, its own place and its rows. It takes the first of a few places
    # near the ends that is clear of the other labels.
    labels: list[tuple[Doubles, Doubles, list[int]]] = []
    for row in list(dict.fromkeys(rows))[:FEW_ROWS]:
        line = ends[scene.row_lines[row]]
        if line is None:
            continue
        alike = [members for other, _, members in labels if abs(other - line).max() < VISIBLE]
        if alike:
            alike[0].append(row)
            continue
        spots = [line[0] + part * (line[1] - line[0]) for part in (0.95, 0.05, 0.87, 0.13, 0.79)]
        free = (s for s in spots if all(abs(s - spot).max() > LABEL_ROOM for _, spot, _ in labels))
        labels.append((line, next(free, spots[0]), [row]))

    for _, (x, y), members in labels:
        box = {"boxstyle": "round,pad=0.2", "fc": "white", "ec": GREY, "lw": 0.5}
        text = ", ".join(str(row + 1) for row in members)
        ax.text(x, y, text, ha="center", va="center", fontsize=8, bbox=box, zorder=6, gid="row")


def _draw_lines(ax: Axes, scene: Scene, window: Window) -> None:
    """Draw the rows' lines, the queries, and the arrows of a false cell."""
    ends = [ends_in_panel(halfplane) for halfplane in window.halfplanes(scene.lines)]
    blamed = {int(scene.row_lines[row]) for row in scene.blamed}
    plain_lines = range(len(ends)) if len(ends) <= FEW_ROWS else scene.bounding()
    # Dashes go on top, so that a line with y = 1 shows through one with y = 0 that it meets.
    shown = {}
    for k in np.argsort(~scene.y, kind="stable"):
        line = ends[k]
        if line is not None:
            shown[k] = line

    def width(k: int) -> float:
        if k in blamed:
            return 2.2
        return 1 if k in plain_lines else 0.25

    ax.add_collection(
        LineCollection(
            list(shown.values()),
            colors=[BLUE if scene.y[k] else ORANGE for k in shown],
            linestyles=["-" if scene.y[k] else (0, (5, 2)) for k in shown] or "-",
            linewidths=[width(k) for k in shown],
            gid="lines",
        )
    )
    for halfplane in window.halfplanes(scene.queries):
        line = ends_in_panel(halfplane)
        if line is not None:
            ax.plot(*line.T, color=PURPLE, lw=2, ls=":", gid="query")
    for halfplane in window.halfplanes(scene.arrows):
        line = ends_in_panel(halfplane)
        if line is not None:
            step = 0.06 * halfplane[:2] / np.linalg.norm(halfplane[:2])
            for part in (0.3, 0.7):
                foot = line[0] + part * (line[1] - line[0])
                ax.arrow(*foot, *step, color=PURPLE, width=0.004, zorder=4, gid="claim")
    _number_rows(ax, scene, ends)


def _draw_panel(
    ax: Axes, scene: Scene, window: Window, cells: list[tuple[list[Line], str]]
) -> None:
    """Draw all that one window shows of a scene."""
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", xticks=[], yticks=[])
    _draw_lines(ax, scene, window)
    for facets, label in cells:
        if _is_visible(window, facets):
            x, y = centre(cut(window.halfplanes(facets)))
            ax.text(x, y, label, ha="center", va="center", fontsize=7, color=GREEN, gid="count")
    for facets, mass in scene.support:
        if _is_visible(window, facets):
            polygon = cut(window.halfplanes(facets))
            ax.add_patch(Polygon(polygon, color=GREY, alpha=0.15, lw=0, gid="support"))
            x, y = centre(polygon)
            ax.text(x, y, mass, ha="center", fontsize=7, gid="mass")
    if scene.cell and _is_visible(window, scene.cell):
        polygon = cut(window.halfplanes(scene.cell))
        ax.add_patch(Polygon(polygon, color=GREEN, alpha=0.4, lw=0, gid="cell"))
    elif scene.cell:
        x, y = Polyhedron.of(2, scene.cell).point
        ax.plot(*window.place((x, y)), color=GREEN, gid="thin cell", **RING)
    if scene.gap:
        ax.plot(*window.place(scene.gap), color=PURPLE, gid="false cell", **RING)
    if scene.point:
        ax.plot(*window.place(scene.point), "X", color="black", ms=8, zorder=7, gid="point")


def mark_axis(ax: Axes, axis: str, start: mpq, length: mpq, name: str) -> None:
    """Mark round numbers on an axis, as offsets from a round origin if they would be long."""
    # The step is the least of 0.2, 0.5, 1 and 2 times a power of ten that gives few enough ticks.
    leading = number(length, 1, "down")
    decade = mpq(leading) / int(leading.lstrip("0.")[0])  # the greatest power of ten <= length
    steps = [decade * tenths / 10 for tenths in (2, 5, 10, 20)]
    step = next(step for step in steps if length <= MOST_TICKS * step)

    # The origin is 0 if that is near, and otherwise the start with as few digits as will do.
    origins = chain([mpq(0)], (mpq(number(start, digits)) for digits in count(1)))
    origin = next(x for x in origins if abs(start - x) <= LONGEST_TICK * step)

    # The ticks are the multiples of the step, counted from that origin, that lie on the axis.
    first = -((origin - start) // step)  # This rounds (start - origin) / step upward.
    last = (start + length - origin) // step
    ticks = [step * k for k in range(first, last + 1)]
    places = [float((origin + tick - start) / length) for tick in ticks]
    getattr(ax, f"set_{axis}ticks")(places, [number(tick) for tick in ticks], fontsize=8)
    offset = f" {'-' if origin > 0 else '+'} {number(abs(origin), 40)}" if origin else ""
    getattr(ax, f"set_{axis}label")(name + offset, **AS_TYPED)


def _legend(scene: Scene, has_counts: bool, is_thin: bool) -> list[Any]:
    def mark(label: str, **style: Any) -> Line2D:
        return Line2D([], [], label=label, **style)

    cell_name = f"{scene.cell_name} (ringed)" if is_thin else scene.cell_name
    # Each entry is shown if the first of its pair is true or not empty.
    entries = [
        (True, mark("a row with y = 1", color=BLUE)),
        (True, mark("a row with y = 0", color=ORANGE, ls="--")),
        (scene.point, mark("the answer's point", color="black", marker="X", ls="")),
        (scene.cell, Patch(label=cell_name, color=GREEN, alpha=0.4)),
        (scene.gap, mark("the false cell's place", color=PURPLE, marker="o", mfc="none", ls="")),
        (scene.gap, mark("the side that it claims", color=PURPLE, marker=">")),
        (scene.queries, mark("the query", color=PURPLE, ls=":")),
        (scene.support, Patch(label="our support", color=GREY, alpha=0.15)),
        (has_counts, mark("the cells, counted", color=GREEN, marker="$\\#$", ls="")),
    ]
    return [handle for shown, handle in entries if shown]


def draw_finding(fit: Fit, finding: Finding, ax: Axes) -> None:
    """Fill the figure that holds ``ax`` with the picture of a finding on a fit's sample.

    The first panel is to scale. If the marked cell, or the gap between the marked point and a
    line, is too thin to see there, it is stretched in a panel of its own.
    """
    # Decide what to show, and through which windows.
    scene = scene_of(fit, finding)
    cells = _shown_cells(scene, finding.kind)
    main = _main_window(scene)
    insets = _insets(scene, main, [facets for facets, _ in cells])

    # Size the figure for its panels and its title.
    figure = ax.figure
    assert isinstance(figure, Figure)
    figure.clear()
    width = max(6.4, SIDE * (1 + len(insets)) + 0.6)
    title = textwrap.fill(plain(f"{finding.kind}: {finding.message}"), int(width * 14), max_lines=6)
    figure.set_size_inches(width, SIDE + 1.3 + 0.16 * title.count("\n"))
    figure.suptitle(title, fontsize=9, **AS_TYPED)

    # Draw the panels. Only the first has a scale.
    panels = figure.subplots(1, 1 + len(insets), squeeze=False)[0]
    for panel, window in zip(panels, (main, *insets), strict=True):
        _draw_panel(panel, scene, window, cells)
        panel.set_title("Stretched, and not to scale", fontsize=8, color=GREY)
    panels[0].set_title(scene.section.description(), fontsize=8, color=GREY, **AS_TYPED)
    mark_axis(panels[0], "x", main.origin[0], main.across[0], f"{ETA}1")
    if scene.section.slope:
        mark_axis(panels[0], "y", main.origin[1], main.up[1], f"{ETA}{scene.section.axis + 2}")
    handles = _legend(scene, bool(cells), not _is_visible(main, scene.cell))
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=4 if insets else 2,
        fontsize=8,
        frameon=False,
    )
