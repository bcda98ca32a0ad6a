"""Finding the cells in a cone exactly, by cutting it along the hyperplanes themselves.

Rows, gains and ``spare`` are as in ``boxes``. Halving never parts hyperplanes that share a flat.
Cutting does, because a hyperplane that only touches a piece no longer crosses it, and so ties need
no rule of their own. A piece is a pointed cone, held by its extreme rays in Python's integers.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import product
from math import gcd
from operator import mul, or_
from typing import NamedTuple

from ..exact.arrays import Indices, Int64s, Integers
from .arithmetic import Meter, cost

#: A cone's extreme rays, each with the set of the cone's facets that it lies on, as bits.
Corners = list[tuple[Sequence[int], int]]
#: Multiples of 2^32 over the golden ratio, modulo 2^32, put consecutive numbers far apart.
_GOLDEN = 0x9E3779B9


class _Ray(NamedTuple):
    """An extreme ray of a piece. Its other members are sets, as the bits of an integer."""

    point: Sequence[int]
    #: Those that the ray lies on, of the piece's walls: the cone's facets and the cuts made so far.
    walls: int
    #: The rows that are positive on it, and those that are negative. Both are kept up only for
    #: the rows that cross the piece.
    positive: int
    negative: int


def _members(bits: int) -> Iterator[int]:
    """The positions of the bits that are set, ascending."""
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


def box_corners(centre: Int64s, radii: Int64s) -> Corners:
    """The cone over a box that has no width along exactly one axis."""
    ends = [
        [(x - radius, 1 << 2 * j), (x + radius, 2 << 2 * j)] if radius else [(x, 0)]
        for j, (x, radius) in enumerate(zip(centre.tolist(), radii.tolist(), strict=True))
    ]
    return [([x for x, _ in corner], sum(wall for _, wall in corner)) for corner in product(*ends)]


def orthant_corners(signs: Sequence[int]) -> Corners:
    """The cone in which each coordinate has the given sign."""
    axes, walls = range(len(signs)), (1 << len(signs)) - 1
    return [([signs[j] * (i == j) for i in axes], walls ^ 1 << j) for j in axes]


def edges(
    walls: Sequence[int], ups: Sequence[int], downs: Sequence[int], dim: int, meter: Meter
) -> Iterator[tuple[int, int]]:
    """The edges of a cone that join two sets of its rays, given the walls that each ray lies on.

    The walls that two rays share meet in the least face that holds both. That face is an edge just
    if it has no third ray, and an edge lies on at least dim - 2 walls.
    """
    meter.add(2000 + 30 * len(ups) * len(downs))
    for j, k in product(ups, downs):
        if (shared := walls[j] & walls[k]).bit_count() >= dim - 2:
            meter.add(20 * len(walls))
            if sum(other & shared == shared for other in walls) == 2:
                yield j, k


def between(up: Sequence[int], above: int, down: Sequence[int], below: int) -> Sequence[int]:
    """The ray between two others on which a row is 0, given its values on them."""
    point = [above * x - below * y for x, y in zip(down, up, strict=True)]
    divisor = gcd(*point)
    return [x // divisor for x in point]


class Cutter:
    """Cuts cones by the ``chosen`` ones of some rows, which have shape (n, dim)."""

    def __init__(self, rows: Integers, gains: Int64s, chosen: Indices, meter: Meter) -> None:
        # Any order is right. A scattered one cuts a family of parallel rows near its middle.
        self._order = sorted(chosen.tolist(), key=lambda k: k * _GOLDEN % 2**32)
        self._rows, self._gains = rows[self._order].tolist(), gains[self._order].tolist()
        self._meter = meter
        self._dim = rows.shape[1]
        bits = max((x.bit_length() for row in self._rows for x in row), default=0)
        self._each = 100 + self._dim * 2 * cost(self._dim * bits, bits)

    def _ray(
        self, point: Sequence[int], walls: int, rows: int, plus: int = 0, minus: int = 0
    ) -> _Ray:
        """A ray, with the signs of ``rows`` added to those already known."""
        self._meter.add((4 + rows.bit_count()) * self._each)
        for k in _members(rows):
            level = sum(map(mul, self._rows[k], point))
            plus |= (level > 0) << k
            minus |= (level < 0) << k
        return _Ray(point, walls, plus, minus)

    def _section(self, rays: list[_Ray], k: int, crossing: int) -> list[_Ray]:
        """The rays in which row k meets the edges of a piece that it crosses."""
        cut, row, found = 1 << k, self._rows[k], []
        ups = [j for j, ray in enumerate(rays) if ray.positive & cut]
        downs = [j for j, ray in enumerate(rays) if ray.negative & cut]
        for i, j in edges([ray.walls for ray in rays], ups, downs, self._dim, self._meter):
            up, down = rays[i], rays[j]
            above, below = sum(map(mul, row, up.point)), sum(map(mul, row, down.point))
            point, shared = between(up.point, above, down.point, below), up.walls & down.walls
            # The point is a positive combination of the two, so it has any sign that one of them
            # has and the other does not oppose.
            plus, minus = up.positive | down.positive, up.negative | down.negative
            opposed = plus & minus
            found.append(
                self._ray(point, shared | cut, opposed & crossing, plus ^ opposed, minus ^ opposed)
            )
        return found

    def cells(self, corners: Corners, spare: int) -> Iterator[list[int]]:
        """The negative rows of each cell that meets a cone and loses at most ``spare``."""
        # Cut k is wall k, and the cone's own facets are numbered after the cuts.
        count = len(self._rows)
        every = (1 << count) - 1
        rays = [self._ray(point, walls << count, every) for point, walls in corners]
        pieces = [(rays, every, 0, spare)]
        while pieces:
            rays, crossing, negative, spare = pieces.pop()
            # A piece has an interior, so no row is zero all over it.
            lost = crossing & ~reduce(or_, [ray.positive for ray in rays])
            crossing &= ~lost & reduce(or_, [ray.negative for ray in rays])
            negative |= lost
            spare -= sum(self._gains[k] for k in _members(lost))
            if spare < 0:
                continue
            if not crossing:
                yield [self._order[k] for k in _members(negative)]
                continue
            k = next(_members(crossing))
            cut = 1 << k
            on = self._section(rays, k, crossing)
            on += [
                r._replace(walls=r.walls | cut) for r in rays if not (r.positive | r.negative) & cut
            ]
            pieces.append((on + [r for r in rays if r.negative & cut], crossing, negative, spare))
            pieces.append((on + [r for r in rays if r.positive & cut], crossing, negative, spare))
