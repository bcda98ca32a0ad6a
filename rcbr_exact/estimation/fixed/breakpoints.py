"""The hyperplanes in theta's space across which the profile likelihood can change.

By Helly's theorem and Farkas's lemma, a set of rows can be satisfied together unless it holds a
*conflict*: a least set whose normals, each turned to its allowed side, combine to zero with
positive weights. Whether the conflict blocks depends on the sign of one linear form in theta.

Restricting to the hyperplane of one member leaves a conflict among the others. Each conflict has
members that face both ways, so it is enough to restrict to rows that face one way. That ends on
lines, where a conflict is a lower and an upper limit, and its form is their distance.
"""

from __future__ import annotations

import math

import numpy as np
from gmpy2 import mpq

from ...geometry.flats import Flat, Row, integer_row
from ...rational import Array
from .cones import Cone
from .family import Family, spans


def _ranges(starts: Array, stops: Array) -> tuple[Array, Array]:
    """Each pair (k, j) with j in ``range(starts[k], stops[k])``."""
    sizes = stops - starts
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(sizes.sum()) - (np.cumsum(sizes) - stops)[owner]


def _primitive(form: Array) -> Row:
    row = integer_row(form)
    divisor = math.gcd(*row) or 1
    return max(tuple(a // divisor for a in row), tuple(-a // divisor for a in row))


class Breakpoints:
    """Finds the conflicts whose forms change sign in a cone, without listing them all."""

    def __init__(self, family: Family) -> None:
        self._width = width = family.residuals.shape[1]
        marked = np.array([~family.y, family.y])
        limits: list[Array] = []
        kinds: list[Array] = []
        direct: set[Row] = set()

        def visit(flat: Flat) -> None:
            """The flat's coordinates are some of eta's and then h, whose forms come last."""
            rows = np.array(flat.rows, dtype=object).reshape(-1, flat.dim + 1)
            moves = (rows[:, : flat.dim - width] != 0).any(axis=1)
            direct.update(map(tuple, rows[~moves, flat.dim - width : -1]))
            sides = flat.row_sides(marked) & moves
            if flat.dim > width + 1:
                for row in np.flatnonzero(min(sides, key=np.sum)).tolist():
                    visit(flat.restrict(row))
            elif sides.any(axis=1).all():
                places = rows[moves, 1:-1] * mpq(1) / rows[moves, :1]
                limits.append(places / (abs(places).max() or 1))
                kinds.append(sides[:, moves])

        table = np.column_stack([family.normals, -family.residuals, 0 * family.normals[:, 0]])
        visit(Flat.of(table.shape[1] - 1, map(integer_row, table)))
        self._direct = np.array(sorted(direct), dtype=object).reshape(-1, width)
        self._limits = np.concatenate([self._direct[:0], *limits])
        self._floats = self._limits.astype(float)
        self._line = np.repeat(np.arange(len(limits)), [len(part) for part in limits])
        both = np.concatenate([np.zeros((2, 0), dtype=bool), *kinds], axis=1)
        self._upper, self._lower = (np.flatnonzero(kind) for kind in both)
        self._twins = int(both.all(axis=0).sum())

    def within(self, cone: Cone, most: float) -> Array | None:
        """The distinct hyperplanes that cut a cone; None if over ``most`` pairs might give one.

        Two limits can swap only if their spans over the cone overlap.
        """
        low, high = spans(self._floats, cone.unit_rays)
        # Shifting each line's spans apart lets one search serve all. Rounding keeps overlaps.
        shift = self._line * 4 * self._width * np.abs(cone.unit_rays).max()
        low, high = low + shift, high + shift
        searches = []
        for first, second in ((self._lower, self._upper), (self._upper, self._lower)):
            second = second[np.argsort(low[second])]
            starts = np.searchsorted(low[second], low[first], side="left")
            stops = np.searchsorted(low[second], high[first], side="right")
            searches.append((first, second, starts, stops))
        if sum((stops - starts).sum() for *_, starts, stops in searches) > most + 2 * self._twins:
            return None
        forms = [self._direct]
        for first, second, starts, stops in searches:
            owner, partner = _ranges(starts, stops)
            forms.append(self._limits[first[owner]] - self._limits[second[partner]])
        candidates = np.concatenate(forms)
        found = sorted({_primitive(form) for form in candidates[cone.cut_by(candidates)]})
        return np.array(found, dtype=object).reshape(-1, self._width)
