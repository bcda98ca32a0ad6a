"""Names for the lines and the cells in a plot of an arrangement."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...errors import InputError
from ...exact.arrays import Doubles
from ..text import plain
from . import canvas
from .view import View, centre, thickness

#: A cell has room for a text if a circle of about this radius, in points, fits in it.
ROOM = 4.5
#: The places that are tried for a line's name, as parts of the way along it, best first.
_ALONG = (0.04, 0.96, 0.14, 0.86, 0.22, 0.78, 0.3, 0.7)
#: Texts whose centres are this many points apart do not collide.
_APART = 16.0
_PAPER = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.9}
_TEXT: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 8, "zorder": 5, "bbox": _PAPER}


def row_names(labels: Any, rows: int, first: int) -> list[str] | None:
    """A name for each row: the user's, or with True its number from ``first``."""
    if labels is None or isinstance(labels, (bool, np.bool_)):
        return [str(first + k) for k in range(rows)] if labels else None
    names = [] if isinstance(labels, str) or not np.iterable(labels) else list(labels)
    if len(names) != rows:
        raise InputError(f"labels must be True, False, or a name for each of the {rows:,} rows")
    return [plain(str(name)) for name in names]


class Labeller:
    """Places texts in a view so that they keep clear of each other."""

    def __init__(self, ax: Axes, view: View) -> None:
        self._ax, self._view, self._points = ax, view, canvas.size(ax)
        self._taken: list[Doubles] = []

    def reserve(self, place: Doubles) -> None:
        """Keep later texts away from a place, given in the view's own coordinates."""
        self._taken.append(place * self._points)

    def _clearest(self, places: Sequence[Doubles]) -> Doubles:
        """The first place that is clear, or else the clearest, among those inside the view."""

        def room(place: Doubles) -> float:
            at = place * self._points
            edge = 3 * min(at.min(), (self._points - at).min())
            return min([_APART, edge, *(float(np.linalg.norm(at - t)) for t in self._taken)])

        best = max(places, key=room)
        self.reserve(best)
        return best

    def _write(self, text: str, place: Doubles, colour: str, gid: str, **more: Any) -> None:
        at = self._view.at(place)
        style = _TEXT | canvas.AS_TYPED | more
        self._ax.annotate(text, style.pop("xy", at), at, color=colour, gid=gid, **style)

    def line(self, text: str, ends: Doubles, colour: str) -> None:
        """Name a segment, near one of its ends."""
        place = self._clearest([ends[0] + part * (ends[1] - ends[0]) for part in _ALONG])
        self._write(text, place, colour, "line-label", fontweight="bold")

    def cell(self, text: str, polygon: Doubles) -> None:
        """Name a polygon: inside it if it has room, and otherwise beside it with a pointer."""
        middle = centre(polygon)
        if thickness(polygon * self._points) > ROOM:
            self.reserve(middle)
            self._write(text, middle, "black", "cell-label")
            return

        # Try eight directions, at two distances from the polygon.
        angles = np.arange(1, 16, 2) * np.pi / 8
        ways = np.column_stack([np.cos(angles), np.sin(angles)]) / self._points
        place = self._clearest([middle + far * way for far in (24, 40) for way in ways])
        pointer = {"arrowstyle": "-", "lw": 0.6, "color": "black", "shrinkA": 0, "shrinkB": 0}
        target = self._view.at(middle)
        self._write(text, place, "black", "cell-label", xy=target, arrowprops=pointer)
