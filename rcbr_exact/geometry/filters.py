"""Geometry's two predicates, each a float filter with a proven bound and an exact fallback.

``Sides`` says on which side of a hyperplane a point lies, and ``Crossings`` in what order lines
cross one another. A *filter* computes in doubles, and trusts the answer only where it is further
from a tie than the rounding error can be. The searches by boxes and by cuts have filters of their
own. Below, u = 2^-53 is the unit roundoff.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq

from ..exact.arrays import Doubles, Flags, Indices, Integers, Rationals, Signs
from ..exact.column import Column
from ..exact.rational import objects
from .flats import Flat, Row, sign_of


def _unit_floats(rows: Sequence[Row], width: int) -> Doubles:
    """Each row over its largest entry. Python rounds a quotient of integers correctly."""
    scaled = []
    for row in rows:
        largest = max(map(abs, row)) or 1
        scaled.append([entry / largest for entry in row])
    return np.array(scaled, dtype=float).reshape(len(rows), width)


class Sides:
    """The side of each of some hyperplanes on which points and directions lie."""

    def __init__(self, rows: Sequence[Row], dim: int) -> None:
        self.rows = rows
        self.dim = dim
        self._floats = _unit_floats(rows, dim + 1)

    def measure(self, points: Sequence[Row]) -> tuple[Signs, Doubles]:
        """The exact signs of a . x - c t, and rough sizes, for rows (a, c) and points (x, t).

        Both results have shape (rows, points).

        Scaled entries lie in [-1, 1], each within relative u or absolute 2^-1074 of its value.
        A dot product of k terms adds at most k u (1 + k u) times the sum S of their magnitudes,
        in any order of summation, and k underflows. The error is therefore below
        2 (k + 2) u S + 2^-1000, and a larger value has the right sign.
        """
        points = [(*point[:-1], -point[-1]) for point in points]
        floats = _unit_floats(points, self.dim + 1).T
        values = self._floats @ floats
        error = (self.dim + 3) * 2.0**-52 * (np.abs(self._floats) @ np.abs(floats)) + 2.0**-1000
        signs = np.sign(values).astype(np.int8)
        for i, j in np.argwhere(np.abs(values) <= error).tolist():
            value = sum(a * x for a, x in zip(self.rows[i], points[j], strict=True))
            signs[i, j] = sign_of(value)
        return signs, np.abs(values)

    def among(self, which: Indices) -> Sides:
        """The same test for some of the hyperplanes."""
        part = copy.copy(self)
        part.rows = [self.rows[h] for h in which.tolist()]
        part._floats = self._floats[which]
        return part

    def likely_facets(self, signs: Signs) -> list[int]:
        """The hyperplanes that seem to bound a cell, or none if floats cannot tell. It is a guess.

        Seen from a point inside, the facets are the vertices of the polar polytope.
        """
        from scipy.optimize import linprog
        from scipy.spatial import ConvexHull, QhullError

        # Turn the forms to be positive on the cell, add that of t, and even out the columns.
        forms = np.vstack([self._floats * signs[:, None], -np.eye(self.dim + 1)[-1]])
        forms /= np.maximum(np.abs(forms).mean(axis=0), 1e-100)

        # Find a point well inside: maximise a margin m, subject to m <= form . x for every form.
        cost = -np.eye(self.dim + 2)[-1]
        constraints = np.column_stack([-forms, np.ones(len(forms))])
        found = linprog(cost, constraints, np.zeros(len(forms)), bounds=(-1, 1)).x
        if found is None:
            return []
        heights = forms @ found[:-1]
        if heights.min() <= 0:
            return []

        # Scaled to be 1 at that point, and seen across it, the forms are the polar's points.
        across = np.linalg.svd(found[None, :-1])[2][1:]
        try:
            hull = ConvexHull(forms @ across.T / heights[:, None], qhull_options="QJ")
        except (QhullError, ValueError):
            return []
        return [h for h in hull.vertices.tolist() if h < len(self.rows)]

    def signs(self, points: Sequence[Row]) -> Signs:
        """The exact signs alone: a row a hyperplane, a column a point."""
        return self.measure(points)[0]


class ExactSides(Sides):
    """The same signs with no filter: every value is computed in integers."""

    def __init__(self, rows: Sequence[Row], dim: int) -> None:
        self.rows = rows
        self.dim = dim

    def measure(self, points: Sequence[Row]) -> tuple[Signs, Integers]:
        rows = np.array(self.rows, dtype=object).reshape(-1, self.dim + 1)
        turned = np.array([(*point[:-1], -point[-1]) for point in points], dtype=object)
        values = rows @ turned.reshape(-1, self.dim + 1).T
        return np.sign(values).astype(np.int8), abs(values)

    def among(self, which: Indices) -> Sides:
        return ExactSides([self.rows[h] for h in which.tolist()], self.dim)

    def likely_facets(self, signs: Signs) -> list[int]:
        return []


def _sheared(rows: list[Row]) -> list[Row]:
    """The lines after a linear map that keeps all orders and makes every first entry positive."""
    if all(a for a, _, _ in rows):
        return rows
    # Rows are canonical, so either a > 0, or a = 0 and b > 0. Hence factor * a + b is positive in
    # every row once the factor is above every -b / a.
    factor = max([1] + [-b // a + 1 for a, b, _ in rows if a])
    return [(factor * a + b, b, c) for a, b, c in rows]


def _small_integers(rows: list[Row]) -> tuple[list[Row], int, int]:
    """The lines in small integers, with bounds on the crossings' numerators and denominators.

    Scaling and shifting the columns z = b/a and v = c/a multiplies all crossings by one positive
    number. For decimal data that gives far smaller integers than scaling each line.
    """
    # As they stand, a crossing is (a_i c_j - a_j c_i) / (a_i b_j - a_j b_i).
    a, b, c = (max(map(abs, column)) for column in zip(*rows, strict=True))
    best = rows, 2 * a * max(c, 1), 2 * a * max(b, 1)

    # Put z and v over a common denominator, start each from 0, and divide out its common factor.
    common = 1
    for row in rows:
        common = math.lcm(common, row[0])
        if common.bit_length() > 256:  # Such columns could never shrink to fit a double.
            return best
    columns = []
    for k in (1, 2):
        values = [row[k] * (common // row[0]) for row in rows]
        least = min(values)
        divisor = math.gcd(*[value - least for value in values]) or 1
        columns.append([(value - least) // divisor for value in values])

    # Take the form whose two bounds have the smaller product.
    z, v = columns
    shifted: list[Row] = [(1, *pair) for pair in zip(z, v, strict=True)]
    return min(best, (shifted, max(*v, 1), max(*z, 1)), key=lambda form: form[1] * form[2])


def _split(values: Rationals) -> tuple[Doubles, Doubles, Flags]:
    """Each value as high + low in doubles, and flags on those that ``Crossings`` calls unsafe.

    A value is unsafe if another differs from it by less than 2^-56 of their size. All are unsafe if
    any is so large or so small that a key might overflow or underflow.
    """
    column = Column.of(values)
    distinct = column.values
    size = np.abs(distinct)
    if ((size > 2**300) | ((size != 0) & (size < mpq(1, 2**300)))).any():
        return np.zeros(len(values)), np.zeros(len(values)), np.ones(len(values), dtype=bool)
    high = distinct.astype(float)
    low = (distinct - objects(map(mpq, high.tolist()))).astype(float)
    close = (distinct[1:] - distinct[:-1]) * 2**56 < np.maximum(size[1:], size[:-1])
    unsafe = np.append(close, False) | np.append(False, close)
    return high[column.codes], low[column.codes], unsafe[column.codes]


class Crossings:
    """The order in which the lines of a plane cross each other.

    With lines written x + z y = v and directed by rising y, line j crosses line i at
    y = (v_j - v_i) / (z_j - z_i). Its float key is found in one of two ways.

    *Small integers.* If numerator and denominator stay below 2^53 they are exact, and the key
    has relative error u.

    *Pairs of doubles.* Otherwise z = high + low + e with |low| <= u |z| and |e| <= u^2 |z|. The
    difference d = z_j - z_i is taken as (high_j - high_i) + (low_j - low_i), with error at most
    2.1 u |d| + 7 u^2 max(|z_i|, |z_j|). Line i is *safe* if every other z and v equals its own
    or is at least 2^-56 of its size away, and no value lies beyond 2^300 or below 2^-300. The
    error is then below 60 u |d|, nothing overflows or underflows, a zero is exact, and the key
    has relative error below 2^7 u. Unsafe lines are sorted in rationals.

    The last ``bits`` >= 10 bits of a key are replaced by j, so one sort yields the order. Two
    keys that are equal or reversed in truth lie within 2^9 units in the last place, so what is
    left of them differs by at most 1. Such neighbours are *near*; all others are proven to be
    in strict order. Near keys differ in truth by less than 2^(bits - 50) of their size, so their
    cross product n_1 d_2 - n_2 d_1, an integer, is below 2^(bits - 50) P, where P bounds
    numerator times denominator. If that is below 1, near keys are equal. If it is below 2^63,
    wrapping 64-bit arithmetic gives the cross product exactly. Otherwise rationals decide.
    """

    def __init__(self, plane: Flat) -> None:
        self.n = len(plane.rows)
        #: The lines parallel to line i, itself included, are ``range(start[i], stop[i])``.
        self.start = np.searchsorted(plane.families, plane.families, side="left")
        self.stop = np.searchsorted(plane.families, plane.families, side="right")
        self._bits = max(10, self.n.bit_length())
        self._rows, numerator, denominator = _small_integers(_sheared(plane.rows))
        self._slopes: tuple[Rationals, Rationals] | None = None
        self._integers = None
        self._cross_bits = (numerator * denominator).bit_length() + self._bits - 50
        self._unsafe = np.zeros(self.n, dtype=bool)
        if max(numerator, denominator) < 2**53:
            self._integers = np.array(self._rows, dtype=np.int64).T.copy()
        else:
            self._z, self._v = map(_split, self._rationals())
            self._unsafe = self._z[2] | self._v[2]

    def _rationals(self) -> tuple[Rationals, Rationals]:
        if self._slopes is None:
            self._slopes = (
                objects(mpq(b, a) for a, b, _ in self._rows),
                objects(mpq(c, a) for a, _, c in self._rows),
            )
        return self._slopes

    def _ratio(self, i: Indices, j: Indices | slice) -> tuple[Doubles, Doubles]:
        """Numerators and denominators of the crossings of lines j with lines i."""
        if self._integers is not None:
            a, b, c = self._integers
            return a[i] * c[j] - a[j] * c[i], a[i] * b[j] - a[j] * b[i]
        (z, z_low, _), (v, v_low, _) = self._z, self._v
        return (v[j] - v[i]) + (v_low[j] - v_low[i]), (z[j] - z[i]) + (z_low[j] - z_low[i])

    def along(self, lines: Indices) -> tuple[Indices, Flags]:
        """For each of ``lines``, all lines in the order met, and which are tied with the next.

        A line and its parallels come first, as one tie. Every later tie is a vertex, so the
        line has as many edges as ties, and each edge follows one.
        """
        # Find the float keys. An unsafe line's are all made equal, so that rationals sort them.
        numerator, denominator = self._ratio(lines[:, None], slice(None))
        with np.errstate(all="ignore"):
            keys = numerator / denominator
        keys += 0.0  # turns -0.0 into 0.0
        unsafe = self._unsafe[lines]
        keys[unsafe] = 0.0
        for row, start, stop in zip(keys, self.start[lines], self.stop[lines], strict=True):
            row[start:stop] = -(2.0**1000)  # This is below every key, so parallels come first.

        # Sort the keys as integers, whose last bits make way for the number of the line.
        packed = keys.view(np.int64)
        packed &= -1 << self._bits
        packed |= np.arange(self.n)
        # Negative doubles descend as integers. The shift is all ones for just those, and flipping
        # their bits between the sign and the line's number makes them ascend.
        packed ^= (packed >> 63) & (2**63 - 2**self._bits)
        packed.sort(axis=1)
        order = packed & (2**self._bits - 1)

        # Flag near neighbours as tied. Unless near is proven to mean equal, check each pair.
        packed >>= self._bits
        tied = np.zeros(order.shape, dtype=bool)
        np.less_equal(packed[:, 1:] - packed[:, :-1], 1, out=tied[:, :-1])
        if self._integers is None or self._cross_bits > 0:
            self._settle(lines, order.reshape(-1), tied.reshape(-1))
        return order, tied

    def _settle(self, lines: Indices, order: Indices, tied: Flags) -> None:
        """Put each run of near keys in exact order, and keep only its true ties."""
        # The first tie of each line is its parallels, which needs no check.
        near = np.flatnonzero(tied)
        line = lines[near // self.n]
        crossing = near % self.n >= self.stop[line] - self.start[line]
        near, line = near[crossing], line[crossing]
        if not len(near):
            return

        # Compare each near pair exactly.
        if self._integers is not None and self._cross_bits <= 63:
            n1, d1 = self._ratio(line, order[near])
            n2, d2 = self._ratio(line, order[near + 1])
            unequal = n1 * d2 != n2 * d1
        else:
            unequal = self._exact(line, order[near]) != self._exact(line, order[near + 1])

        # Sort again, in rationals, each run that holds an unequal pair.
        begins = np.flatnonzero(np.diff(near, prepend=-2) > 1)
        ends = np.append(begins[1:], len(near)) - 1
        for run in np.flatnonzero(np.logical_or.reduceat(unequal, begins)):
            span = slice(near[begins[run]], near[ends[run]] + 2)
            keys = self._exact(line[begins[run]], order[span])
            rank = np.argsort(keys, kind="stable")
            order[span] = order[span][rank]
            tied[span][:-1] = keys[rank[1:]] == keys[rank[:-1]]

    def _exact(self, i: Indices, j: Indices) -> Rationals:
        z, v = self._rationals()
        return (v[j] - v[i]) / (z[j] - z[i])
