"""The *frame*: coordinates in which all of space, with its unbounded cells, fits on a cube.

A point x is written (x t, t) for any t > 0, and so can be scaled until its largest coordinate is
1 in magnitude. It then lies on a face of the cube. The hyperplane a . x = c becomes the linear
*form* a . (x t) - c t, which has the same sign at every positive multiple of a point.

An exact linear map first spreads the hyperplanes evenly, and the frame is the coordinates after
it. Floats choose that map, but any invertible map that keeps the sign of t leaves the cells' sign
vectors as they are.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy
from gmpy2 import mpq

from ...errors import InternalError
from ...exact.arrays import Doubles, Flags, Indices, Integers
from ...exact.elimination import echelon
from .. import cddlib
from ..filters import Sides
from ..flats import Flat, integer_row

#: Boxes are cut along every axis at once, and the error bounds are stated up to this dimension.
MAX_DIM = 8
#: Bounds the error of a row's value, or of its reach over a box, anywhere in the cube. With
#: u = 2^-53, each of at most 9 entries is at most 1 and is within u of its true value, and the
#: sum of 9 such terms adds at most 9 u of their total, in any order. That makes 90 u for each of
#: value and reach, and comparing them adds 18 u. This is 256 u.
ROUNDING = 2.0**-45
#: The rows that are looked at to choose the map, and the rounds of Tyler's iteration.
_SAMPLE = 1001
_WHITENINGS = 5
#: The most rounds in which floats look for a point of a cell. About ten are usual.
_PROJECTIONS = 40
#: A deviation that is this many bits shorter than a column's large ones is taken for float noise,
#: and does not set the column's size.
_NOISE_BITS = 30
#: The bits of the map's largest entry.
_MAP_BITS = 30

_bit_lengths = np.frompyfunc(int.bit_length, 1, 1)


def _centred(rows: Integers) -> tuple[Integers, Integers]:
    """Rows whose columns, as ratios to the first, have a median near 0 and a size near 1; and the
    map that makes them so.

    This is done in integers, since data such as 10^20 + k lose everything as floats.
    """
    count = len(rows)
    leading = np.flatnonzero(rows[:, 0])
    # The identity goes through the same column operations, and so becomes the map.
    rows = np.vstack([rows, np.eye(rows.shape[1], dtype=object)])
    sample = leading[:: 1 + len(leading) // _SAMPLE]
    shifts = [0]
    for j in range(1, rows.shape[1]):
        # Subtract the median ratio times the first column.
        middle = sorted(map(mpq, rows[sample, j], rows[sample, 0]))[len(sample) // 2]
        rows[:, j] = rows[:, j] * int(middle.denominator) - rows[:, 0] * int(middle.numerator)

        # Measure the typical ratio that is left, in bits.
        both = leading[rows[leading, j] != 0]
        lengths = (_bit_lengths(rows[both, j]) - _bit_lengths(rows[both, 0])).astype(np.int64)
        if len(lengths):
            lengths = lengths[lengths >= np.quantile(lengths, 0.9) - _NOISE_BITS]
        shifts.append(int(np.median(lengths)) if len(lengths) else 0)

    # Scale the columns up by powers of two, until all are about as large as the largest.
    rows <<= np.array([max(shifts) - shift for shift in shifts], dtype=object)
    return rows[:count], rows[count:]


def unit_floats(rows: Integers) -> Doubles:
    """Each row over its largest entry. Python rounds a quotient of integers correctly."""
    return (rows / np.abs(rows).max(axis=1, keepdims=True)).astype(float)


def _whitening(rows: Doubles) -> Integers:
    """An upper triangular map with a positive diagonal that evens out the rows' directions.

    Being triangular, it only scales the last coordinate of a point, which is t.
    """
    size = rows.shape[1]
    whole = np.eye(size)
    for _ in range(_WHITENINGS):
        rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
        # The ridge keeps the map finite when all hyperplanes pass through one point.
        spread = rows.T @ rows * (size / len(rows)) + 1e-3 * np.eye(size)
        step = np.linalg.inv(np.linalg.cholesky(spread)).T
        rows, whole = rows @ step, whole @ step

    # Round the map to integers, and keep it invertible.
    whole = np.triu(np.rint(whole * (2**_MAP_BITS / np.abs(whole).max()))).astype(np.int64)
    np.fill_diagonal(whole, np.maximum(whole.diagonal(), 1))
    return whole.astype(object)


def cells_at(forms: Doubles, points: Doubles) -> tuple[Flags, Doubles]:
    """The positive hyperplanes at those ``points`` that are proven to be inside a cell.

    ``points`` has shape (points, d + 1). The ones that are kept are returned too.
    """
    points = points / np.abs(points).max(axis=1, keepdims=True)
    values = points @ forms.T
    positive = values > 0
    inside = (np.abs(values, out=values).min(axis=1) > ROUNDING) & (points[:, -1] > 0)
    return positive[inside], points[inside]


class Cube:
    """The hyperplanes of an essential arrangement, as linear forms in (x t, t) after the map.

    Attributes:
        dim: The dimension d of the arrangement.
        exact: The forms, of shape (hyperplanes, d + 1).
        floats: The same, each scaled to a largest entry of size 1.
        map: The matrix that takes a point of the frame, as a column, back to (x t, t).
    """

    def __init__(self, space: Flat) -> None:
        if space.dim > MAX_DIM:
            raise InternalError(f"boxes were asked for in {space.dim} dimensions")
        self.dim = space.dim
        rows = np.array([(*row[:-1], -row[-1]) for row in space.rows], dtype=object)
        rows, centring = _centred(rows)
        whitening = _whitening(unit_floats(rows[:: 1 + len(rows) // (8 * _SAMPLE)]))
        self.exact: Integers = rows @ whitening
        self.floats: Doubles = unit_floats(self.exact)
        self.map: Integers = centring @ whitening

    @cached_property
    def inverse(self) -> Doubles:
        """Roughly a positive multiple of the inverse of ``map``."""
        size = self.dim + 1
        exact = echelon(np.hstack([self.map, np.eye(size, dtype=object)]).tolist())[1][:, size:]
        return (exact / np.abs(exact).max()).astype(float)

    def cells_at(self, points: Doubles) -> tuple[Flags, Doubles]:
        return cells_at(self.floats, points)

    @cached_property
    def _sides(self) -> Sides:
        return Sides([(*row[:-1], -row[-1]) for row in self.exact.tolist()], self.dim)

    def point_of(self, positive: Flags) -> Doubles | None:
        """A rounded point of the cell with these positive hyperplanes, or None if there is none.

        Turn each form so that it should be positive, and add t. By Gordan's theorem either some
        point makes them all positive, or zero is a non-negative combination of some of them. The
        point of their convex hull that is nearest to zero suggests one or the other. That is then
        proven, and if it cannot be, an exact linear program decides.
        """
        signs = np.where(positive, 1, -1)
        nearest, used = self._nearest_to_zero(signs)

        # Try to prove that the nearest point is in the cell.
        if nearest.any():
            found, points = self.cells_at(nearest[None])
            if len(found) and (found[0] == positive).all():
                return points[0]

        # Try to prove that there is no cell. If a dependent form has no positive coordinate in the
        # independent ones, then it plus a non-negative combination of them is zero.
        turned = self.exact[used] * signs[used, None].astype(object)
        forms = [*turned.tolist(), [0] * self.dim + [1]]
        pivots, coordinates = echelon(list(zip(*forms, strict=True)))
        for k in set(range(len(forms))) - set(pivots):
            if (coordinates[:, k] <= 0).all():
                return None
        return self._by_program(signs, used)

    def _nearest_to_zero(self, signs: Indices) -> tuple[Doubles, Indices]:
        """Roughly that point of the convex hull, and the hyperplanes of which it is made."""
        size = self.dim + 1
        nearest = np.eye(size)[-1]
        used = np.arange(0)
        for _ in range(_PROJECTIONS):
            # Bring in the forms that are most negative at the present point.
            values = self.floats @ nearest * signs
            wrong = np.flatnonzero(values <= 0)
            if not len(wrong) or np.abs(nearest).max() < ROUNDING:
                break
            if len(wrong) > 8 * size:
                wrong = wrong[np.argpartition(values[wrong], 8 * size)[: 8 * size]]
            used = np.union1d(used, wrong)

            # Project zero on the hull of the forms in use, by non-negative least squares.
            forms = np.vstack([self.floats[used] * signs[used, None], np.eye(size)[-1]])
            # The row of ones keeps the weights from all being zero.
            matrix = np.vstack([forms.T, np.ones(len(forms))])
            try:
                weights = scipy.optimize.nnls(matrix, np.eye(size + 1)[-1])[0]
            except RuntimeError:
                break
            nearest = weights @ forms
            if np.abs(nearest).max() < ROUNDING:
                return nearest, used[weights[:-1] > 0]
        return nearest, used

    def _by_program(self, signs: Indices, wanted: Indices) -> Doubles | None:
        """``point_of`` in rationals, starting from the hyperplanes ``wanted``.

        A linear program maximises the least margin over a few hyperplanes, and those that its
        solution violates are added. If a few leave no margin, then all of them leave none.
        """
        size = self.dim + 1
        axes = np.eye(size, dtype=int).tolist()
        # The unknowns are the point and the margin, and each row (b, a) means b + a . x >= 0.
        # The point is kept in the cube, and t is at least the margin.
        program = []
        for axis in axes:
            program.append((1, *axis, 0))
            program.append((1, *(-a for a in axis), 0))
        program.append((0, *axes[-1], -1))

        # The solution satisfies the rows of the program, so each round adds a new hyperplane.
        for _ in range(len(signs) + 1):
            for h in wanted.tolist():
                row = self.exact[h] * int(signs[h])
                program.append((0, *row, -max(abs(row))))
            *point, margin = cddlib.maximise([0] * size + [1], program)
            if margin <= 0:
                return None
            found, sizes = self._sides.measure([integer_row(point)])
            wrong = np.flatnonzero(found[:, 0] != signs)
            if not len(wrong):
                return np.array([float(x) for x in point])
            wanted = wrong[np.argsort(-sizes[wrong, 0])[:size]]
        raise InternalError("the search for a point of a cell did not end")
