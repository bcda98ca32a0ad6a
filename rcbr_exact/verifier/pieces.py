"""Branch and bound for prices that are no sums over rows, by cutting along the hyperplanes.

A person's *term* in the price falls with each of their cases that is wrong, which it is if any of
its answers is. Over a piece of space, the price is at most what it would be if only the answers
that are wrong all over the piece were counted.

Pieces are pointed cones of points (t eta, t), held as in ``cones``.

A row's *height* on a ray is their inner product. A *wall* is a hyperplane of the limits.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from math import gcd
from operator import mul
from typing import NamedTuple

import numpy as np

from ..exact.arrays import Indices, Int64s, Integers
from .arithmetic import Meter, cost
from .boxes import rounded
from .cones import between, edges, orthant_corners

#: Rows and rays are rounded to this many bits, so that heights stay far below 2^63.
BITS = 22
#: The terms are rounded up until their sum is below 2 to this power.
TERM_BITS = 61


class Cases(NamedTuple):
    """How answers make up cases, and cases make up people."""

    #: The case of each answer.
    of_answer: Indices
    #: The person of each case.
    owner: Indices
    #: How far that person's place in the table of terms moves on if the case is wrong.
    steps: Indices


class _Piece(NamedTuple):
    rays: list[Sequence[int]]
    #: For each ray, the facets that it lies on, as bits; and the bit of the next facet.
    facets: list[int]
    bit: int
    #: The answers that are not yet settled, and their heights on the rays; shape (rays, answers).
    #: A height has the true sign, and roughly the true size.
    answers: Indices
    heights: Int64s
    #: Each person's place in the table of terms.
    places: Indices


class PieceSearch:
    """Finds the open cells whose price may reach a floor.

    Args:
        rows: Shape (answers, dim). Each is positive where its answer is right, and none is 0.
        terms: Each person's terms in turn. A wrong case never raises one, and none is negative.
        starts: The place of each person's term with no wrong case.
    """

    def __init__(
        self,
        rows: Integers,
        cases: Cases,
        terms: Integers,
        starts: Indices,
        floor: int,
        meter: Meter,
    ) -> None:
        self._dim = rows.shape[1]
        self._meter = meter
        self._each = 100 + self._dim * 2 * cost(self._dim * abs(rows).max().bit_length())
        meter.add(10 * len(rows) * self._each)

        # Fit the terms into 64 bits. They are rounded up and the floor down, so no cell is missed.
        # One term that reaches the floor is as good as any greater one.
        self._starts = starts
        terms = np.minimum(terms, max(floor, 1))
        shift = max(0, (terms[self._starts].sum() + len(starts)).bit_length() - TERM_BITS)
        self._terms = (-(-terms >> shift)).astype(np.int64)
        self._floor = floor >> shift

        # Answers on one hyperplane are put together, and have equal keys.
        primitive = (rows // np.gcd.reduce(rows, axis=1, keepdims=True)).tolist()
        names = [max(tuple(row), tuple(-x for x in row)) for row in primitive]
        numbers = {name: k for k, name in enumerate(dict.fromkeys(names))}
        keys = np.array([numbers[name] for name in names])
        order = np.argsort(keys, kind="stable")
        self._keys = keys[order]
        self._cases = cases._replace(of_answer=cases.of_answer[order])

        # Coordinates of one typical size make the balance of a cut meaningful.
        medians = []
        for column in rows.T.tolist():
            sizes = sorted(x.bit_length() for x in column if x)
            medians.append(sizes[len(sizes) // 2] if sizes else 0)
        typical = np.array(medians, dtype=object)
        self._stretch = 1 << (typical.max() - typical)
        self._rows = rows[order] * self._stretch
        self._rounded = rounded(self._rows, BITS)

    def _heights(self, rays: list[Sequence[int]], answers: Indices) -> Int64s:
        """Rounded heights with the true signs, of shape (rays, answers)."""
        exact = np.array(rays, dtype=object).reshape(-1, self._dim)
        heights = rounded(exact, BITS) @ self._rounded[answers].T
        # Both factors of each product are at most 2^BITS and are out by less than 1, so a sum
        # beyond 2 dim 2^BITS has the true sign. The rest are redone exactly.
        j, k = np.nonzero(abs(heights) <= (2 * self._dim) << BITS)
        self._meter.add(5 * heights.size + (len(j) + 10 * len(rays)) * self._each)
        heights[j, k] = np.sign((exact[j] * self._rows[answers[k]]).sum(axis=1))
        return heights

    def _halves(self, piece: _Piece, row: Sequence[int]) -> list[_Piece]:
        """The parts of a piece that have an interior, on a row's positive side and its negative."""
        rays, facets, bit, answers, heights, places = piece
        values = [sum(map(mul, row, ray)) for ray in rays]
        ups = [j for j, value in enumerate(values) if value > 0]
        downs = [j for j, value in enumerate(values) if value < 0]
        if not ups or not downs:
            return [piece] if ups else []

        # The row meets each edge from a positive ray to a negative one in a new ray.
        pairs = list(edges(facets, ups, downs, self._dim, self._meter))
        new = [between(rays[j], values[j], rays[k], values[k]) for j, k in pairs]
        rays = rays + new
        heights = np.vstack([heights, self._heights(new, answers)])
        facets = [x if value else x | bit for x, value in zip(facets, values, strict=True)]
        facets += [facets[j] & facets[k] | bit for j, k in pairs]

        # Each side keeps its own rays, and those on the cut.
        on = [j for j in range(len(rays)) if facets[j] & bit]
        halves = []
        for kept in (ups + on, downs + on):
            own_rays = [rays[j] for j in kept]
            own_facets = [facets[j] for j in kept]
            halves.append(_Piece(own_rays, own_facets, bit << 1, answers, heights[kept], places))
        return halves

    def _orthants(self, walls: Integers) -> Iterator[_Piece]:
        """What the walls leave of each orthant in which t is positive."""
        every = np.arange(len(self._rows))
        none = np.arange(0)
        for signs in product((1, -1), repeat=self._dim - 1):
            # No answer is followed until the walls have been cut, keeping their positive sides.
            corners = orthant_corners((*signs, 1))
            rays = [ray for ray, _ in corners]
            facets = [on for _, on in corners]
            heights = np.zeros((self._dim, 0), dtype=np.int64)
            left = [_Piece(rays, facets, 1 << self._dim, none, heights, self._starts)]
            self._meter.add(len(walls) * 10 * self._each)
            for wall in (walls * self._stretch).tolist():
                left = [half for piece in left for half in self._halves(piece, wall)[:1]]
            for piece in left:
                yield piece._replace(answers=every, heights=self._heights(piece.rays, every))

    def points(self, walls: Integers) -> Iterator[Integers]:
        """A point (t eta, t) inside each piece that is left, where all ``walls`` are positive.

        Every open cell whose price reaches the floor meets such a piece. All over a piece, each
        person has one term, and each case of a person whose term is not 0 is right or is wrong.
        """
        for orthant in self._orthants(walls):
            pieces = [orthant]
            while pieces:
                rays, facets, bit, answers, heights, places = pieces.pop()
                self._meter.add(30_000 + 3 * heights.size + 10 * len(answers) + 3 * len(places))

                # Bound the price. A piece has an interior, so no row is zero all over it, and an
                # answer that is positive on no ray is wrong all over it.
                up = heights.max(axis=0)
                down = -heights.min(axis=0)
                cases = self._cases.of_answer[answers]
                is_wrong = np.zeros(len(self._cases.owner), dtype=bool)
                is_wrong[cases[up <= 0]] = True
                places = places.copy()
                np.add.at(places, self._cases.owner[is_wrong], self._cases.steps[is_wrong])
                terms = self._terms[places]
                if terms.sum() < self._floor:
                    continue

                # An answer is still open if it crosses the piece and its person has a term to lose,
                # unless its case is wrong. If none is, the sum of the rays is a point inside.
                stakes = np.where(is_wrong[cases], 0, terms[self._cases.owner[cases]])
                crossing = np.flatnonzero((up > 0) & (down > 0) & (stakes > 0))
                if not len(crossing):
                    point = np.array(rays, dtype=object).sum(axis=0) * self._stretch
                    yield point // gcd(*point)
                    continue

                # Otherwise cut the piece by one of them.
                answers = answers[crossing]
                cut = self._choice(answers, stakes[crossing], up[crossing], down[crossing])
                piece = _Piece(rays, facets, bit, answers, heights[:, crossing], places)
                pieces += self._halves(piece, self._rows[cut].tolist())

    def _choice(self, answers: Indices, stakes: Int64s, up: Int64s, down: Int64s) -> int:
        """An answer whose hyperplane has much at stake, and cuts evenly. Any would be right."""
        keys = self._keys[answers]
        firsts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))

        # Balance runs from 1, for a cut at the very edge, to 129 for one through the middle.
        balance = (np.minimum(up, down) << 8) // (up + down) + 1
        scores = np.add.reduceat(((stakes >> 20) + 1) * balance**2, firsts)
        return int(answers[firsts[scores.argmax()]])
