"""Which part of the plane a plot shows, and convex polygons cut to it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gmpy2 import mpq
from matplotlib.axes import Axes

from ...errors import InputError
from ...estimation.cells import Cell
from ...exact.arrays import Doubles
from ...exact.rational import to_float
from ...geometry.lattice.faces import ConvexSet
from ...geometry.polyhedra import Polyhedron

Span = tuple[float, float]

SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])
#: Doubles beyond this overflow inside matplotlib.
_HUGE = 1e150
#: Among this many cells, none is called far.
_FEW = 6
#: Hiding a tenth of the mass must shorten each side by exp(0.55), which leaves a third of the area.
_COST_OF_MASS = 5.5


def checked(limits: Any) -> Span:
    """A user's (low, high)."""
    try:
        low, high = map(float, limits)
    except (TypeError, ValueError, OverflowError):
        low = high = 0.0
    if not -_HUGE < low < high < _HUGE:
        raise InputError("limits must give (low, high) for each axis, finite and with low < high")
    return low, high


def padded(values: Any, margin: float = 0.12) -> Span:
    """A range that holds some values, with room round them."""
    low, high = float(np.min(values)), float(np.max(values))
    if not -_HUGE < low <= high < _HUGE:
        raise InputError("the plot lies beyond the range of doubles; rescale the columns")
    extent = max(abs(low), abs(high))
    if high - low <= max(1e-11 * extent, 1 / _HUGE):
        return low - max(1.0, extent / 2), high + max(1.0, extent / 2)
    return low - margin * (high - low), high + margin * (high - low)


def quantiles(values: Doubles, masses: Doubles, shares: Any) -> Doubles:
    """The quantiles of values that have these masses."""
    return np.quantile(values, shares, weights=masses, method="inverted_cdf")


def readable(groups: Sequence[Doubles], masses: Doubles) -> list[Span]:
    """Ranges for groups of points, each with a mass, that a few far ones do not stretch.

    A group stands at its point nearest the median. The farthest groups are left out if that
    shrinks the view enough for the mass that it hides: for a tenth, to a third of its area.
    Points just outside what is left are then taken back in.
    """
    groups = [np.clip(group, -_HUGE, _HUGE) for group in groups]
    if len(groups) <= _FEW:
        return [padded(values, 0.3) for values in np.concatenate(groups).T]

    # Measure distance from the weighted median, in units of each axis's interquartile range.
    middles = np.array([np.median(group, axis=0) for group in groups]).T
    median = np.array([quantiles(values, masses, 0.5) for values in middles])
    scale = np.array([np.ptp(quantiles(values, masses, [0.25, 0.75])) for values in middles])
    scale = np.where(scale > 0, scale, np.ptp(middles, axis=1)).clip(1 / _HUGE)

    # Order the groups from near to far. The first k + 1 of them lie between low[k] and high[k].
    reach = [(np.abs(group - median) / scale).max(axis=1) for group in groups]
    order = np.argsort([own.min() for own in reach], kind="stable")
    anchors = np.array([groups[k][reach[k].argmin()] for k in order])
    low, high = np.minimum.accumulate(anchors), np.maximum.accumulate(anchors)

    # The cost of stopping at a group is the mean logarithm of the view's sides, plus a charge for
    # the mass that is hidden. At least a few groups are kept, and two thirds of the mass.
    hidden = 1 - np.cumsum(masses[order]) / masses.sum()
    room = min(1, 20 / len(groups))  # Many cells need a closer view.
    cost = np.log(np.maximum(high - low, scale / 10)).mean(axis=1) + _COST_OF_MASS * room * hidden
    cost[: _FEW - 1] = np.inf
    cost[hidden > 1 / 3] = np.inf
    last = int(cost.argmin())

    # Take back the points that lie just outside.
    points = np.concatenate(groups)
    slack = 0.8 * room * np.maximum(high[last] - low[last], scale / 10)
    near = ((points >= low[last] - slack) & (points <= high[last] + slack)).all(axis=1)
    return [padded(values) for values in points[near].T]


def readable_cells(cells: Sequence[Cell], groups: Sequence[Doubles]) -> list[Span]:
    """The ``readable`` ranges of a group of points for each cell, even one that has no mass."""
    return readable(groups, np.array([max(float(cell.mass), 1e-9) for cell in cells]))


def corners(region: ConvexSet, pair: Sequence[int]) -> Doubles:
    """A region's vertices in some coordinates, with shape (vertices, coordinates)."""
    return np.array([[to_float(vertex[k]) for k in pair] for vertex in region.vertices])


def shadow(region: ConvexSet, pair: Sequence[int]) -> list[tuple[Any, ...]]:
    """The half-planes a x + b y >= c whose intersection is a cell's projection on two axes."""
    # A half-plane holds the cell if it holds each generator; the extreme ones are the facets.
    generators = {(g[pair[0]], g[pair[1]], g[-1], 0) for g in region._polyhedron.generators}
    polar = Polyhedron.of(3, sorted(generators))
    # A projection with no interior satisfies equations too.
    facets = list(polar.rays)
    for line in polar.lineality:
        facets += [tuple(line), tuple(-x for x in line)]
    return [(a, b, -c) for a, b, c in facets]


@dataclass(frozen=True)
class View:
    """A rectangle of the plane. Polygons are cut in its own coordinates, where it is ``SQUARE``."""

    x: Span
    y: Span

    @classmethod
    def of(cls, limits: Any) -> View:
        """The view that a user's ``limits`` ask for."""
        spans = list(limits) if np.iterable(limits) else []
        if len(spans) != 2:
            raise InputError("limits must be ((left, right), (bottom, top))")
        return cls(*map(checked, spans))

    def apply(self, ax: Axes) -> None:
        ax.set(xlim=self.x, ylim=self.y)

    def to_data(self, points: Doubles) -> Doubles:
        low, high = np.array([self.x, self.y]).T
        return low + points * (high - low)

    def at(self, point: Doubles) -> tuple[float, float]:
        """One point's data coordinates."""
        x, y = self.to_data(point)
        return x, y

    def halfplanes(self, rows: Iterable[Sequence[Any]]) -> Doubles:
        """Exact rows a x + b y >= c in the view's coordinates, scaled into the range of doubles."""
        (left, right), (bottom, top) = (map(mpq, span) for span in (self.x, self.y))
        found = []
        for a, b, c in rows:
            row = (a * (right - left), b * (top - bottom), c - a * left - b * bottom)
            scale = max(map(abs, row)) or 1
            found.append([float(entry / scale) for entry in row])
        return np.array(found).reshape(-1, 3)


def cut(halfplanes: Doubles, polygon: Doubles = SQUARE) -> Doubles:
    """The part of a convex polygon in some half-planes, taking the deepest cut first.

    ``halfplanes`` has shape (count, 3), and a polygon has shape (corners, 2).
    """
    while len(polygon) and len(halfplanes):
        values = halfplanes[:, :2] @ polygon.T - halfplanes[:, 2:]
        depth = values.min(axis=1)
        deepest = int(depth.argmin())
        if depth[deepest] >= 0:
            break

        # Go round the polygon. Keep the corners inside, and add one where an edge crosses the line.
        here, kept = values[deepest], []
        for k in range(len(polygon)):
            if (here[k - 1] < 0) != (here[k] < 0):
                part = here[k - 1] / (here[k - 1] - here[k])
                kept.append(polygon[k - 1] + part * (polygon[k] - polygon[k - 1]))
            if here[k] >= 0:
                kept.append(polygon[k])

        # A half-plane that held the whole polygon also holds every part of it, so it is dropped.
        depth[deepest] = 0
        polygon, halfplanes = np.array(kept).reshape(-1, 2), halfplanes[depth < 0]
    return polygon


def area(polygon: Doubles) -> float:
    """A polygon's area, by the shoelace formula."""
    x, y = polygon.T
    return abs(float(x @ np.roll(y, 1) - y @ np.roll(x, 1))) / 2


def centre(polygon: Doubles) -> Doubles:
    """A polygon's centroid, or the mean of its corners if it has next to no area."""
    mean = polygon.mean(axis=0)
    here = polygon - mean
    ahead = np.roll(here, -1, axis=0)
    parts = here[:, 0] * ahead[:, 1] - here[:, 1] * ahead[:, 0]
    if abs(parts.sum()) > 1e-12:
        return mean + parts @ (here + ahead) / (3 * parts.sum())
    return mean


def thickness(polygon: Doubles) -> float:
    """About the radius of the largest circle inside a polygon."""
    perimeter = np.linalg.norm(polygon - np.roll(polygon, 1, axis=0), axis=1).sum()
    return 2 * area(polygon) / float(perimeter) if perimeter else 0.0
