"""Marks on a plot of an arrangement, for lines that coincide or concur. Both are found exactly."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from gmpy2 import mpq
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ...exact.arrays import Doubles, Indices
from ...exact.rational import to_float
from ...geometry.flats import Flat, integer_row
from ...geometry.lattice.planar import concurrences
from ..text import counted
from .view import View

#: With more distinct lines than these in view, the marks are small, or are left out.
_FEW, _MOST = 25, 500
_COLOUR = "#b0338c"


def crossing(first: Sequence[Any], second: Sequence[Any]) -> tuple[mpq, mpq]:
    """Where two lines that are not parallel meet, by Cramer's rule. (a, b, c) is a x + b y = c."""
    (a, b, c), (d, e, f) = first, second
    determinant = mpq(a * e - b * d)
    return (c * e - b * f) / determinant, (a * f - c * d) / determinant


def mark(
    ax: Axes, view: View, rows: Sequence[tuple[Any, ...]], copies: Indices, ends: Doubles
) -> list[str]:
    """Mark the ties among the lines in view, and return notes on them.

    Each line has its exact row, the number of rows that it stands for, and its ends in the view.
    """
    plane = Flat.of(2, map(integer_row, rows))
    if len(plane.rows) > _MOST:
        return [f"With over {_MOST} lines in view, those that coincide or concur are not marked."]
    notes = []
    few = len(plane.rows) <= _FEW

    # Put a band on each line that stands for several rows.
    shared = np.unique(plane.index, return_index=True)[1]
    if rows:
        shared = shared[np.bincount(plane.index, copies) > 1]
    if len(shared):
        bands = list(view.to_data(ends[shared]))
        style: dict[str, Any] = {"color": _COLOUR, "alpha": 0.25, "lw": 6 if few else 1.5}
        ax.add_collection(LineCollection(bands, zorder=1.5, gid="coincident", **style), False)
        notes.append(f"A band marks rows that coincide, on {counted(len(shared), 'line')}.")

    # Put a ring on each point that lies on three or more lines.
    points = []
    if len(plane.rows) > 2:
        for lines in concurrences(plane):
            point = crossing(plane.rows[lines[0]], plane.rows[lines[1]])
            points.append(list(map(to_float, point)))
    low, high = view.to_data(np.array([[0.0, 0.0], [1.0, 1.0]]))
    if shown := [point for point in points if ((low <= point) & (point <= high)).all()]:
        style = {"ms": 9 if few else 3, "mew": 1.5 if few else 0.6, "mfc": "none", "zorder": 4}
        ax.plot(*np.transpose(shown), "o", color=_COLOUR, gid="concurrent", **style)
        notes.append(f"A ring marks each point on three or more lines ({len(shown):,} in view).")
    if hidden := len(points) - len(shown):
        notes.append(f"Out of view: {counted(hidden, 'point')} on three or more of these lines.")
    return notes
