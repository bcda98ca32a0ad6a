"""The hyperplanes in theta's space across which the profile likelihood can change.

Write each row as an inequality f > 0. By Helly's theorem and Farkas's lemma, a set of rows can be
satisfied together unless it holds an *obstruction*: a least set in which eta cancels from a
positive combination of the f. What is left is a linear form in theta, whose sign says if it blocks.

An obstruction that involves a coordinate of eta has members of both signs in it. So it is enough
to eliminate the coordinate with each row of one sign. When one coordinate is left, each inequality
is a lower or an upper *bound* on a line. A lower and an upper bound make an obstruction, if no
eliminated row entered with a negative weight, and its form is the distance between them. The
hyperplane on which a form is zero is a *breakpoint*.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from gmpy2 import mpq

from ... import work
from ...exact.arrays import Indices, Integers, Rationals
from ...geometry.flats import Row, integer_row
from ..moving_sample import MovingSample, spans
from .cone import Cone


def _ranges(starts: Indices, stops: Indices) -> tuple[Indices, Indices]:
    """Each pair (k, j) with j in ``range(starts[k], stops[k])``."""
    sizes = stops - starts
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(sizes.sum()) - (np.cumsum(sizes) - stops)[owner]


def _primitive(form: Rationals) -> Row:
    """A form as coprime integers, which name its hyperplane."""
    row = integer_row(form)
    divisor = math.gcd(*row) or 1
    # A form and its negative have the same hyperplane, so they get the same name.
    return max(tuple(a // divisor for a in row), tuple(-a // divisor for a in row))


def _lines(table: Rationals, left: int) -> Iterator[Rationals]:
    """The inequalities on each line, after eliminating all but one of ``left`` coordinates.

    A row holds its coefficients on those, its form in h, and the weight in it of each row that
    served to eliminate a coordinate.
    """
    if left == 1:
        yield table
        return
    column = table[:, 0]
    # Drop the first coordinate, and add a column for the weight of the row that eliminates it.
    padded = np.column_stack([table[:, 1:], np.full(len(table), mpq(0), dtype=object)])

    # An obstruction either does not involve that coordinate, or has a row of the rarer sign in it.
    yield from _lines(padded[column == 0], left - 1)
    for pivot in min(np.flatnonzero(column > 0), np.flatnonzero(column < 0), key=len):
        added = np.append(padded[pivot, :-1], 1)
        yield from _lines(padded - np.outer(column / column[pivot], added), left - 1)


class Breakpoints:
    """Finds the obstructions whose forms change sign in a cone, without listing them all."""

    def __init__(self, moving: MovingSample) -> None:
        self._width = width = moving.residuals.shape[1]
        table = np.column_stack([moving.normals * mpq(1), -moving.residuals])
        table[~moving.y] *= -1
        direct, bounds, lower = [], [], []
        #: How many pairs of bounds are equal for every theta. They overlap in every cone, however
        #: small, so they are not counted against it.
        self._tied = 0
        for line in _lines(table, moving.normals.shape[1]):
            work.check_time()
            # A row in which the last coordinate has cancelled too is a combination by itself.
            direct.append(line[line[:, 0] == 0, 1:])
            line = line[line[:, 0] != 0]

            # Each other row bounds the line at a place that is linear in h.
            places = -line[:, 1:] / line[:, :1]
            bounds.append(places / (abs(places[:, :width]).max(initial=0) or 1))
            lower.append(line[:, 0] > 0)
            below = Counter(map(tuple, places[lower[-1], :width]))
            above = Counter(map(tuple, places[~lower[-1], :width]))
            self._tied += sum(count * above[place] for place, count in below.items())
        self._direct = self._obstructions(np.concatenate(direct))
        self._bounds = np.concatenate(bounds)
        self._floats = self._bounds[:, :width].astype(float)
        self._line = np.repeat(np.arange(len(bounds)), [len(part) for part in bounds])
        is_lower = np.concatenate(lower)
        self._lower, self._upper = np.flatnonzero(is_lower), np.flatnonzero(~is_lower)

    def _obstructions(self, combinations: Rationals) -> Rationals:
        """The forms of those combinations in which no eliminated row has a negative weight."""
        return combinations[(combinations[:, self._width :] >= 0).all(axis=1), : self._width]

    def within(self, cone: Cone, most: int) -> tuple[Integers | None, int]:
        """The distinct hyperplanes that cut a cone, and how many pairs of bounds might give one.

        Two bounds can swap only if their spans over the cone overlap. If more than ``most`` pairs
        do, the hyperplanes are not listed.
        """
        low, high = spans(self._floats, cone.unit_rays)
        # A span lies within ``width`` times the greatest entry of a ray, so these shifts part the
        # lines and one search serves all. Rounding is monotone, so it keeps every overlap.
        shift = self._line * 4 * self._width * np.abs(cone.unit_rays).max()
        low, high = low + shift, high + shift

        # Two spans overlap if one begins inside the other. Count the pairs, in both orders.
        searches = []
        for first, second in ((self._lower, self._upper), (self._upper, self._lower)):
            second = second[np.argsort(low[second])]
            starts = np.searchsorted(low[second], low[first], side="left")
            stops = np.searchsorted(low[second], high[first], side="right")
            searches.append((first, second, starts, stops))
        pairs = int(sum((stops - starts).sum() for *_, starts, stops in searches)) - 2 * self._tied
        if pairs > most:
            return None, pairs

        # List the pairs, and keep the forms that do change sign in the cone.
        forms = [self._direct]
        for sign, (first, second, starts, stops) in zip((1, -1), searches, strict=True):
            owner, partner = _ranges(starts, stops)
            distances = sign * (self._bounds[second[partner]] - self._bounds[first[owner]])
            forms.append(self._obstructions(distances))
        candidates = np.concatenate(forms)
        found = sorted({_primitive(form) for form in candidates[cone.cut_by(candidates)]})
        return np.array(found, dtype=object).reshape(-1, self._width), max(pairs, 0)
