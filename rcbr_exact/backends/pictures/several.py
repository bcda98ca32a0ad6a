"""The picture of a finding in any model but single choices."""

from __future__ import annotations

import textwrap
from bisect import bisect_left
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
from gmpy2 import mpq
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from ...api.result import Fit
from ...data import kind_of
from ...errors import InputError
from ...exact.digits import number
from ...geometry.polyhedra import oriented
from ...report.plot.canvas import AS_TYPED, BLUE, GREEN, GREY, ORANGE
from ...report.plot.view import cut
from ...report.text import plain
from ..judging.several import on_line, stated_point
from ..judging.verdict import Cause, Finding
from ..samples.ends import stated_sample
from . import windows
from .findings import ETA, FEW_LINES, FEW_ROWS, PURPLE, RING, ends_in_panel, mark_axis

#: The most rows that a picture of the line shows, and the most masses of either support.
MOST_ROWS = 60
MOST_MASSES = 30
_LABEL: dict[str, Any] = {"ha": "center", "fontsize": 7, "textcoords": "offset points"}


def _answers_points(cause: Cause) -> list[tuple[Sequence[mpq], str]]:
    """The heaviest points of the answer, and any that is misplaced, each with its label."""
    heaviest = sorted(cause.support, reverse=True)[:MOST_MASSES]
    found: list[tuple[Sequence[mpq], str]] = [(point, number(mass, 3)) for mass, point in heaviest]
    if cause.point:
        found.append((cause.point, ""))
    return found


def _segments(fit: Fit) -> list[tuple[mpq | None, mpq | None, bool, bool] | None]:
    """For each row of the file, the values that explain it: two ends, and whether each belongs.

    An infinite end is None, and so is a row whose answer does not depend on the coefficient.
    In a case, each row that was not chosen has the values at which the chosen one beats it.
    """
    sample = stated_sample(fit)
    kind, theta = kind_of(sample), fit._record.theta
    v = sample.x.v.exact() - sum(w.exact() * t for w, t in zip(sample.x.w, theta, strict=True))
    if kind.interval:
        closed: str = kind.interval
        ends: list[list[mpq | None]] = [[None, None] for _ in range(kind.person.max() + 1)]
        for person, y, end in zip(kind.person, sample.y, v, strict=True):
            ends[person][0 if y else 1] = end
        holds_lower, holds_upper = closed in ("lower", "both"), closed in ("upper", "both")
        return [(a, b, holds_lower or a == b, holds_upper or a == b) for a, b in ends]
    normals = np.full(len(v), mpq(1)) if kind.has_intercept else sample.x.z[0].exact()
    found: list[tuple[mpq | None, mpq | None, bool, bool] | None] = []
    for y, a, c in zip(sample.y, normals, v, strict=True):
        if not a:
            found.append(None)
        elif y == (a > 0):
            found.append((c / a, None, kind.has_intercept, False))
        else:
            found.append((None, c / a, False, False))
    return found


def _draw_line(fit: Fit, cause: Cause, ax: Axes) -> None:
    """Draw each row as a segment, above both supports. The ends are spaced evenly."""
    segments = _segments(fit)
    if len(segments) > MOST_ROWS:
        raise InputError(f"it would show over {MOST_ROWS} rows; `stress --sample` shrinks a sample")
    walls = [mpq(c, a) for a, c in fit._record.optimum.events.walls if a]
    ends = {end for segment in segments if segment for end in segment[:2] if end is not None}
    ticks = sorted(ends | set(walls))

    def place(x: mpq | None, side: int = 0) -> float:
        """A value's position. One that is infinite, on the given side, is at the panel's edge."""
        if x is None:
            return -1 if side < 0 else len(ticks)
        k = bisect_left(ticks, x)
        if k < len(ticks) and ticks[k] == x:
            return k
        if 0 < k < len(ticks):
            return k - float((ticks[k] - x) / (ticks[k] - ticks[k - 1]))
        return k - 0.5

    # A comparison is named by the row that was not chosen, and a finding names the one that was.
    rows = named_by = list(range(len(segments)))
    if fit.sample.choices is not None:
        rows, named_by = fit.sample.source_rows.tolist(), fit.sample.choices.chosen_rows.tolist()

    # The rows run down from the top. An end is filled if it belongs to its row.
    for row, segment in enumerate(segments):
        if segment is None:
            continue
        lower, upper, *belongs = segment
        colour = ORANGE if named_by[row] in cause.rows else BLUE
        ax.plot([place(lower, -1), place(upper, 1)], [row, row], color=colour, gid="row")
        for end, is_closed in zip((lower, upper), belongs, strict=True):
            if end is not None:
                ax.plot(place(end), row, "o", color=colour, mfc=colour if is_closed else "white")
    for wall in walls:
        ax.axvline(place(wall), color="black", lw=1.5, label="a limit", gid="wall")
    if kind_of(fit.sample).has_intercept:
        for query in cause.queries:
            ax.axvline(place(query[-1]), color=PURPLE, ls=":", label="the query", gid="query")

    # Our support and the answer's lie below the rows.
    step = max(1, len(segments) / 8)
    ours, theirs = len(segments) - 1 + step, len(segments) - 1 + 2 * step
    for cell in fit.support[:MOST_MASSES]:
        lower, upper = on_line(fit, cell)
        span = place(lower, -1), place(upper, 1)
        ax.plot(span, [ours, ours], "|-", color=GREY, lw=4, ms=12, mew=2, gid="support")
        ax.annotate(number(cell.mass, 3), (sum(span) / 2, ours), (0, 12), **_LABEL)
    if cause.inside:
        marked = place(mpq(cause.inside[0]))
        ax.plot(marked, ours, color=GREEN, ls="", label="the cell that is named", **RING)
    for (x,), label in _answers_points(cause):
        ax.plot(place(x), theirs, "X", color="black", gid="point")
        ax.annotate(label, (place(x), theirs), (0, 8), **_LABEL)

    names = [
        f"row {row + 1}" if row == winner else f"row {winner + 1} beats {row + 1}"
        for row, winner in zip(rows, named_by, strict=True)
    ]
    ax.set_yticks([*range(len(names)), ours, theirs], [*names, "a maximiser", "the answer"])
    ax.set_xticks(range(len(ticks)), [number(tick, 12) for tick in ticks])
    ax.tick_params(labelsize=8 if len(names) <= FEW_ROWS else 5)
    ax.set(xlim=(-1, len(ticks)), ylim=(theirs + step / 2, -step / 2))
    ax.set_xlabel(f"{ETA}1, not to scale. A filled end belongs to its row.", fontsize=8)


def _draw_plane(fit: Fit, cause: Cause, ax: Axes) -> None:
    """Draw the lines of the rows and the limits, our support, and the answer's points."""
    events = fit._record.optimum.events
    lines = [(mpq(a), mpq(b), mpq(c)) for a, b, c in events.sides.rows]
    support = fit.support[:MOST_MASSES]
    theirs = _answers_points(cause)

    # Choose a window that holds every mark, and every crossing if the lines are few.
    points = [stated_point(fit, cell) for cell in support] + [point for point, _ in theirs]
    if len(set(lines)) <= FEW_LINES:
        points += filter(None, (windows.crossing(*pair) for pair in combinations(lines, 2)))
    window = windows.Window((mpq(0), mpq(0))).holding((x, y) for x, y in points)

    def draw(line: windows.Line, **style: Any) -> None:
        ends = ends_in_panel(window.halfplanes([line])[0]) if any(line[:2]) else None
        if ends is not None:
            ax.plot(*ends.T, **style)

    # Draw the lines.
    kind = kind_of(fit.sample)
    yes, no = "y = 1", "y = 0"
    if kind.interval:
        yes, no = "a lower end", "an upper end"
    elif kind.has_cases:
        yes, no = "the later alternative won", "the earlier won"
    for k, line in enumerate(lines):
        if k >= events.of_walls.start:
            draw(line, color="black", lw=2, label="a limit", gid="wall")
        elif events.y[k]:
            draw(line, color=BLUE, lw=1, label=yes, gid="row")
        else:
            draw(line, color=ORANGE, lw=1, ls="--", label=no, gid="row")
    for query in cause.queries:
        a, b, c = (mpq(1), *query) if events.intercept else query
        draw((a, b, c), color=PURPLE, ls=":", lw=2, label="the query", gid="query")

    # Draw both supports. One of our cells may have no area, so each also has a dot.
    for cell in support:
        sides = oriented(events.sides.rows, cell._signs, np.flatnonzero(cell._signs).tolist())
        polygon = cut(window.halfplanes((mpq(a), mpq(b), mpq(c)) for a, b, c in sides))
        if len(polygon) > 2:
            ax.add_patch(Polygon(polygon, color=GREY, alpha=0.15, lw=0))
        x, y = stated_point(fit, cell)
        ax.plot(*window.place((x, y)), "o", color=GREY, label="a maximiser", gid="support")
        ax.annotate(number(cell.mass, 3), tuple(window.place((x, y))), (0, -14), **_LABEL)
    if cause.inside:
        x, y = map(mpq, cause.inside)
        ax.plot(*window.place((x, y)), color=GREEN, ls="", label="the cell that is named", **RING)
    for (x, y), label in theirs:
        ax.plot(*window.place((x, y)), "X", color="black", label="the answer", gid="point")
        ax.annotate(label, tuple(window.place((x, y))), (0, 8), **_LABEL)

    ax.set(xlim=(0, 1), ylim=(0, 1))
    mark_axis(ax, "x", window.origin[0], window.across[0], f"{ETA}1")
    mark_axis(ax, "y", window.origin[1], window.up[1], f"{ETA}2")


def draw_finding(fit: Fit, finding: Finding, ax: Axes) -> None:
    """Draw a finding on a sample with one or two random coefficients."""
    dim = fit._record.optimum.events.dim
    if dim > 2:
        raise InputError(f"this model is drawn in one or two dimensions, and the sample has {dim}")
    if dim == 1:
        _draw_line(fit, finding._cause, ax)
    else:
        _draw_plane(fit, finding._cause, ax)
    title = textwrap.fill(plain(f"{finding.kind}: {finding.message}"), 90, max_lines=6)
    ax.figure.suptitle(title, fontsize=9, **AS_TYPED)
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))  # Each label is shown once.
    if entries:
        style: dict[str, Any] = {"ncols": 3, "fontsize": 8, "frameon": False, "markerscale": 0.7}
        ax.figure.legend(entries.values(), entries, loc="outside lower center", **style)
