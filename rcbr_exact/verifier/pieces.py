"""Branch and bound for prices that are no sums over rows, by cutting along the hyperplanes.

A person's *term* in the price falls with the number of their answers that are wrong. Over a piece
of space, the price is at most what it would be if only the answers that are wrong all over the
piece were counted. Pieces are pointed cones of points (t eta, t), held as in ``cones``.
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

#: Rows and rays are rounded to this many bits, so that levels stay far below 2^63.
BITS = 22
#: The terms are rounded up until their sum is below 2 to this power.
TERM_BITS = 61


class _Piece(NamedTuple):
    rays: list[Sequence[int]]
    #: For each ray, the walls that it lies on, as bits; and the bit of the next wall.
    walls: list[int]
    bit: int
    #: The answers that are not yet settled, and their levels on the rays; shape (rays, answers).
    #: A level has the true sign, and roughly the true size.
    answers: Indices
    levels: Int64s
    #: Each person's place in the table of terms, which moves on by one for each wrong answer.
    places: Indices


class PieceSearch:
    """Finds the open cells whose price may reach a floor.

    Args:
        rows: Shape (answers, dim). Each is positive where its answer is right, and none is 0.
        owner: Each answer's person. They ascend, and no number is left out.
        terms: For each person in turn, their term with no wrong answer, with one, and so on up to
            all. A person's terms never rise, and none is negative.
    """

    def __init__(
        self, rows: Integers, owner: Indices, terms: Integers, floor: int, meter: Meter
    ) -> None:
        self._dim, self._meter, counts = rows.shape[1], meter, np.bincount(owner) + 1
        self._each = 100 + self._dim * 2 * cost(self._dim * abs(rows).max().bit_length())
        meter.add(10 * len(rows) * self._each)
        # One term that reaches the floor is as good as any greater one.
        terms, self._starts = np.minimum(terms, max(floor, 1)), np.cumsum(counts) - counts
        shift = max(0, (terms[self._starts].sum() + len(counts)).bit_length() - TERM_BITS)
        self._terms, self._floor = (-(-terms >> shift)).astype(np.int64), floor >> shift
        # Answers on one hyperplane are put together, and have equal keys.
        primitive = (rows // np.gcd.reduce(rows, axis=1, keepdims=True)).tolist()
        names = [max(tuple(row), tuple(-x for x in row)) for row in primitive]
        numbers = {name: k for k, name in enumerate(dict.fromkeys(names))}
        keys = np.array([numbers[name] for name in names])
        order = np.argsort(keys, kind="stable")
        self._keys, self._owner = keys[order], owner[order]
        # Coordinates of one typical size make the balance of a cut meaningful.
        sizes = [sorted(x.bit_length() for x in column if x) or [0] for column in rows.T.tolist()]
        typical = np.array([found[len(found) // 2] for found in sizes], dtype=object)
        self._stretch = 1 << typical.max() - typical
        self._rows = rows[order] * self._stretch
        self._rounded = rounded(self._rows, BITS)

    def _levels(self, rays: list[Sequence[int]], answers: Indices) -> Int64s:
        exact = np.array(rays, dtype=object).reshape(-1, self._dim)
        levels = rounded(exact, BITS) @ self._rounded[answers].T
        # Both factors of each product are at most 2^BITS, and are out by less than 1.
        j, k = np.nonzero(abs(levels) <= 2 * self._dim << BITS)
        self._meter.add(5 * levels.size + (len(j) + 10 * len(rays)) * self._each)
        levels[j, k] = np.sign((exact[j] * self._rows[answers[k]]).sum(axis=1))
        return levels

    def _halves(self, piece: _Piece, row: Sequence[int]) -> list[_Piece]:
        """The parts of a piece that have an interior, on a row's positive side and its negative."""
        rays, walls, bit, answers, levels, places = piece
        values = [sum(map(mul, row, ray)) for ray in rays]
        ups = [j for j, value in enumerate(values) if value > 0]
        downs = [j for j, value in enumerate(values) if value < 0]
        if not ups or not downs:
            return [piece] if ups else []
        pairs = list(edges(walls, ups, downs, self._dim, self._meter))
        new = [between(rays[j], values[j], rays[k], values[k]) for j, k in pairs]
        rays, levels = rays + new, np.vstack([levels, self._levels(new, answers)])
        walls = [x if value else x | bit for x, value in zip(walls, values, strict=True)]
        walls += [walls[j] & walls[k] | bit for j, k in pairs]
        on = [j for j in range(len(rays)) if walls[j] & bit]
        return [
            _Piece(
                [rays[j] for j in js], [walls[j] for j in js], 2 * bit, answers, levels[js], places
            )
            for js in (ups + on, downs + on)
        ]

    def _orthants(self, limits: Integers) -> Iterator[_Piece]:
        """What the limits leave of each orthant in which t is positive."""
        every, none = np.arange(len(self._rows)), np.arange(0)
        for signs in product((1, -1), repeat=self._dim - 1):
            rays, walls = map(list, zip(*orthant_corners((*signs, 1)), strict=True))
            levels = np.zeros((self._dim, 0), dtype=np.int64)
            left = [_Piece(rays, walls, 1 << self._dim, none, levels, self._starts)]
            self._meter.add(len(limits) * 10 * self._each)
            for limit in (limits * self._stretch).tolist():
                left = [half for piece in left for half in self._halves(piece, limit)[:1]]
            for piece in left:
                yield piece._replace(answers=every, levels=self._levels(piece.rays, every))

    def points(self, limits: Integers) -> Iterator[Integers]:
        """A point (t eta, t) inside each piece that is left, where all ``limits`` are positive.

        Every open cell whose price reaches the floor meets such a piece. All over a piece, each
        person has one term, and each answer of a person whose term is not 0 is right or is wrong.
        """
        for orthant in self._orthants(limits):
            pieces = [orthant]
            while pieces:
                rays, walls, bit, answers, levels, places = pieces.pop()
                self._meter.add(30_000 + 3 * levels.size + 10 * len(answers) + 3 * len(places))
                # A piece has an interior, so no row is zero all over it.
                up, down, people = levels.max(axis=0), -levels.min(axis=0), self._owner[answers]
                places = places + np.bincount(people[up <= 0], minlength=len(places))
                terms = self._terms[places]
                if terms.sum() < self._floor:
                    continue
                stakes = terms[people]
                crossing = np.flatnonzero((up > 0) & (down > 0) & (stakes > 0))
                if not len(crossing):
                    point = np.array(rays, dtype=object).sum(axis=0) * self._stretch
                    yield point // gcd(*point)
                    continue
                answers = answers[crossing]
                cut = self._choice(answers, stakes[crossing], up[crossing], down[crossing])
                piece = _Piece(rays, walls, bit, answers, levels[:, crossing], places)
                pieces += self._halves(piece, self._rows[cut].tolist())

    def _choice(self, answers: Indices, stakes: Int64s, up: Int64s, down: Int64s) -> int:
        """An answer whose hyperplane has much at stake, and cuts evenly. Any would be right."""
        keys = self._keys[answers]
        firsts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
        balance = (np.minimum(up, down) << 8) // (up + down) + 1
        scores = np.add.reduceat(((stakes >> 20) + 1) * balance**2, firsts)
        return int(answers[firsts[scores.argmax()]])
