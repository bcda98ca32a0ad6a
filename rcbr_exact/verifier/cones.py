"""Finding the cells in one box exactly, by cutting it along the hyperplanes themselves.

Rows, gains and ``spare`` are as in ``cube``. Halving never parts hyperplanes that share a flat.
Cutting does, because a hyperplane that only touches a piece no longer crosses it, and so ties need
no rule of their own. A piece is a pointed cone, held by its extreme rays in Python's integers.

This misses no cell. A cut replaces a piece by its two sides, which together hold all of its
interior but the hyperplane. A piece is dropped only if the rows that are negative all over it lose
more than ``spare``, and one that no row crosses lies within a single cell.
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
from .bitsets import all_below, members_of

#: A cone's extreme rays, each with the set of the cone's facets that it lies on, as bits.
Corners = list[tuple[Sequence[int], int]]
#: Multiples of 2^32 over the golden ratio, modulo 2^32, put consecutive numbers far apart.
_GOLDEN = 0x9E3779B9


class _Ray(NamedTuple):
    """An extreme ray of a piece. Its other members are sets, as the bits of an integer."""

    point: Sequence[int]
    #: The piece's facets that the ray lies on. They are the cone's own, and the cuts made so far.
    facets: int
    #: The rows that are positive on it, and those that are negative. Both are kept up only for
    #: the rows that cross the piece.
    positive: int
    negative: int


def box_corners(centre: Int64s, radii: Int64s) -> Corners:
    """The cone over a box that has no width along exactly one axis."""
    # Along axis j, the lower facet has the number 2j and the upper one has 2j + 1.
    ends = []
    for j, (x, radius) in enumerate(zip(centre.tolist(), radii.tolist(), strict=True)):
        if radius:
            ends.append([(x - radius, 1 << (2 * j)), (x + radius, 1 << (2 * j + 1))])
        else:
            ends.append([(x, 0)])

    corners: Corners = []
    for corner in product(*ends):
        corners.append(([x for x, _ in corner], sum(facet for _, facet in corner)))
    return corners


def edges(
    facets: Sequence[int], ups: Sequence[int], downs: Sequence[int], dim: int, meter: Meter
) -> Iterator[tuple[int, int]]:
    """The edges of a cone that join two sets of its rays, given the facets that each ray lies on.

    The facets that two rays share meet in the least face that holds both. That face is an edge just
    if it has no third ray, and an edge lies on at least dim - 2 facets.
    """
    meter.add(2000 + 30 * len(ups) * len(downs))
    for j, k in product(ups, downs):
        shared = facets[j] & facets[k]
        if shared.bit_count() >= dim - 2:
            meter.add(20 * len(facets))
            rays_on_face = [other for other in facets if other & shared == shared]
            if len(rays_on_face) == 2:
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
        self._rows = rows[self._order].tolist()
        self._gains = gains[self._order].tolist()
        self._meter = meter
        self._dim = rows.shape[1]
        bits = max((x.bit_length() for row in self._rows for x in row), default=0)
        self._each = 100 + self._dim * 2 * cost(self._dim * bits, bits)

    def _ray(
        self, point: Sequence[int], facets: int, rows: int, plus: int = 0, minus: int = 0
    ) -> _Ray:
        """A ray, with the signs of ``rows`` added to those already known."""
        self._meter.add((4 + rows.bit_count()) * self._each)
        for k in members_of(rows):
            height = sum(map(mul, self._rows[k], point))
            if height > 0:
                plus |= 1 << k
            elif height < 0:
                minus |= 1 << k
        return _Ray(point, facets, plus, minus)

    def _section(self, rays: list[_Ray], k: int, crossing: int) -> list[_Ray]:
        """The rays in which row k meets the edges of a piece that it crosses."""
        cut = 1 << k
        row = self._rows[k]
        found = []
        ups = [j for j, ray in enumerate(rays) if ray.positive & cut]
        downs = [j for j, ray in enumerate(rays) if ray.negative & cut]
        for i, j in edges([ray.facets for ray in rays], ups, downs, self._dim, self._meter):
            up, down = rays[i], rays[j]
            above = sum(map(mul, row, up.point))
            below = sum(map(mul, row, down.point))
            point = between(up.point, above, down.point, below)
            shared = up.facets & down.facets

            # The point is a positive combination of the two, so it has any sign that one of them
            # has and the other does not oppose.
            plus = up.positive | down.positive
            minus = up.negative | down.negative
            opposed = plus & minus
            found.append(
                self._ray(point, shared | cut, opposed & crossing, plus ^ opposed, minus ^ opposed)
            )
        return found

    def cells(self, corners: Corners, spare: int) -> Iterator[list[int]]:
        """The negative rows of each cell that meets a cone and loses at most ``spare``."""
        # Cut k is facet k, and the cone's own facets are numbered after the cuts.
        count = len(self._rows)
        every = all_below(count)
        rays = [self._ray(point, facets << count, every) for point, facets in corners]

        # A piece has its rays, the rows that may cross it, those lost, and what it may still lose.
        pieces = [(rays, every, 0, spare)]
        while pieces:
            rays, crossing, negative, spare = pieces.pop()

            # A piece has an interior, so no row is zero all over it. A row that is positive on no
            # ray is therefore lost, and a row crosses the piece just if it takes both signs.
            positive_somewhere = reduce(or_, [ray.positive for ray in rays])
            negative_somewhere = reduce(or_, [ray.negative for ray in rays])
            lost = crossing & ~positive_somewhere
            crossing &= positive_somewhere & negative_somewhere
            negative |= lost
            spare -= sum(self._gains[k] for k in members_of(lost))
            if spare < 0:
                continue
            if not crossing:
                yield [self._order[k] for k in members_of(negative)]
                continue

            # Cut by the first row that crosses. Both sides get the rays that lie on it, new or old.
            k = next(members_of(crossing))
            cut = 1 << k
            on = self._section(rays, k, crossing)
            for ray in rays:
                if not (ray.positive | ray.negative) & cut:
                    on.append(ray._replace(facets=ray.facets | cut))
            below = [ray for ray in rays if ray.negative & cut]
            above = [ray for ray in rays if ray.positive & cut]
            pieces.append((on + below, crossing, negative, spare))
            pieces.append((on + above, crossing, negative, spare))
