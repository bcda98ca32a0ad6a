"""Exact windows on a plane through the space of coefficients, for cells of any size or thinness."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from gmpy2 import mpq

from ...exact.arrays import Doubles
from ...geometry.polyhedra import Polyhedron

#: A point or a direction of the plane, and the half-plane a x + b y >= c as (a, b, c).
Pair = tuple[mpq, mpq]
Line = tuple[mpq, mpq, mpq]

#: The part of a window's width that is left free on each side of what it must show.
MARGIN = mpq(1, 5)
#: The most points among which the largest triangle is sought.
MOST_CORNERS = 20


def _minus(p: Pair, q: Pair) -> Pair:
    return p[0] - q[0], p[1] - q[1]


def _cross(p: Pair, q: Pair) -> mpq:
    return p[0] * q[1] - p[1] * q[0]


def _step(p: Pair, size: mpq, way: Sequence[mpq]) -> Pair:
    return p[0] + size * way[0], p[1] + size * way[1]


def crossing(first: Line, second: Line) -> Pair | None:
    """Where two lines meet, or None if they are parallel."""
    (a, b, c), (d, e, f) = first, second
    determinant = a * e - b * d
    if not determinant:
        return None
    return (c * e - b * f) / determinant, (a * f - c * d) / determinant


@dataclass(frozen=True)
class Window:
    """The parallelogram ``origin + s across + t up`` for s and t from 0 to 1.

    Lines and points are carried to (s, t) in rationals and only then rounded. So a window shows a
    cell of width 1e-20, or one that lies 1e400 away, as well as any other.
    """

    origin: Pair
    across: Pair = (mpq(1), mpq(0))
    up: Pair = (mpq(0), mpq(1))

    def coordinates(self, point: Pair) -> Pair:
        """A point's (s, t), by Cramer's rule."""
        offset = _minus(point, self.origin)
        size = _cross(self.across, self.up)
        return _cross(offset, self.up) / size, _cross(self.across, offset) / size

    def point(self, s: mpq, t: mpq) -> Pair:
        return _step(_step(self.origin, s, self.across), t, self.up)

    def place(self, point: Pair) -> Doubles:
        """A point's coordinates as doubles. One that is far outside is brought nearer."""
        return np.array([float(min(max(x, -10), 10)) for x in self.coordinates(point)])

    def halfplanes(self, lines: Iterable[Line]) -> Doubles:
        """The half-planes in the window's coordinates, with shape (lines, 3)."""
        found = []
        for a, b, c in lines:
            # In (s, t), a x + b y >= c is p s + q t >= c - r. Scaling keeps it in a double's range.
            p, q, r = (a * x + b * y for x, y in (self.across, self.up, self.origin))
            scale = max(abs(p), abs(q), abs(c - r))
            found.append([float(entry / scale) for entry in (p, q, c - r)])
        return np.array(found).reshape(-1, 3)

    def holding(self, points: Iterable[Pair]) -> Window:
        """The window with the same directions that holds some points, with a margin round them.

        Along a direction in which the points agree, it is as long as this one.
        """
        starts, lengths = [], []
        for values in zip(*map(self.coordinates, points), strict=True):
            low, high = min(values), max(values)
            lengths.append((high - low) / (1 - 2 * MARGIN) or mpq(1))
            starts.append((low + high - lengths[-1]) / 2)
        width, height = lengths
        across = (width * self.across[0], width * self.across[1])
        up = (height * self.up[0], height * self.up[1])
        return Window(self.point(*starts), across, up)


def upright(lines: Sequence[Line], points: Sequence[Pair]) -> Window:
    """A window to scale that holds some points and a piece of every line.

    No line is horizontal, since every normal has a positive first coordinate. So each line has a
    point at any height, and the one at the points' median height is kept in view.
    """
    heights = sorted(y for _, y in points) or [mpq(0)]
    height = heights[len(heights) // 2]
    points = [*points, *(((c - b * height) / a, height) for a, b, c in lines)]
    width = max(x for x, _ in points) - min(x for x, _ in points)

    # Where the points fix no scale, the line nearest the horizontal is drawn at about 45 degrees.
    lean = max(abs(b / a) for a, b, _ in lines) or mpq(1)
    if not width:
        width = lean * (heights[-1] - heights[0])
    if not width:
        width = 2 * max(mpq(1), abs(points[0][0]))
    return Window(points[0], (2 * width, mpq(0)), (mpq(0), 2 * width / lean)).holding(points)


def outline(shape: Polyhedron, window: Window) -> list[Pair]:
    """Points that span a polygon: its vertices, and those a window's length along its rays."""
    points = [(x, y) for x, y in shape.vertices]
    for way in (*shape.rays, *shape.lineality):
        length = max(map(abs, window.coordinates(_step(window.origin, mpq(1), way))))
        points += [_step((x, y), 1 / length, way) for x, y in shape.vertices]
    return points


def stretched(points: Sequence[Pair]) -> Window | None:
    """A window, not to scale, that the hull of some points fills well. None if it has no area.

    The largest triangle of the points becomes an upright one. No point can then lie further from
    it than its own height or width.
    """

    def twice_area(corners: tuple[Pair, ...]) -> mpq:
        return abs(_cross(_minus(corners[1], corners[0]), _minus(corners[2], corners[0])))

    chosen = points[:: 1 + len(points) // MOST_CORNERS]
    corners = max(combinations(chosen, 3), key=twice_area, default=None)
    if corners is None or not twice_area(corners):
        return None
    left, right, top = corners
    if _cross(_minus(right, left), _minus(top, left)) < 0:
        left, right = right, left
    across = _minus(right, left)
    return Window(left, across, _minus(top, _step(left, mpq(1, 2), across))).holding(points)


def beside(point: Pair, line: Line, window: Window) -> Window:
    """A window, not to scale, that parts a point from a line which passes very near it."""
    a, b, c = line
    # The window is four times as wide as the horizontal distance from the point to the line. Its
    # height shrinks in the same proportion, and its sides are parallel to the line.
    distance = abs(a * point[0] + b * point[1] - c) / a
    shrunk = distance / window.across[0]
    rise = shrunk * window.up[1]
    near = Window(point, (4 * distance, mpq(0)), (-4 * rise * b / a, 4 * rise))
    return near.holding([point])
