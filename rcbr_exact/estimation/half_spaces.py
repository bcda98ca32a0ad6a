"""The hyperplanes of a sample, each with the side of it that a row or a limit asks for.

A *wall* is a half-space that limits the support. A cell's *signs* say on which side of each
hyperplane it lies, and a half-space *holds* the cells on the side that it asks for.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq, sign

from ..data import Covariates
from ..exact.arrays import Flags, Indices, Integers, Rationals, Signs
from ..exact.column import Column, combine, distinct_rows
from ..geometry.filters import Sides
from ..geometry.flats import Flat, Row, integer_row
from ..geometry.polyhedra import opened


def as_signs(positive: Flags) -> Signs:
    """The sign +1 for each flag that is set, and -1 for each that is not."""
    return 2 * positive.view(np.int8) - 1


def thresholds(x: Covariates, theta: Sequence[mpq]) -> Column:
    """v - w . theta: the threshold that the random part must reach."""
    if not theta:
        return x.v
    return combine(lambda v, *w: v - sum(a * b for a, b in zip(w, theta, strict=True)), x.v, *x.w)


def hyperplanes(
    z: Sequence[Column], v: Column, rows: Indices | slice = slice(None), intercept: bool = True
) -> list[Row]:
    """The hyperplane eta_1 + z . eta_rest = v of some rows, in integers."""
    columns = zip(*(column.values[column.codes[rows]] for column in (*z, v)), strict=True)
    if intercept:
        return [integer_row((1, *row)) for row in columns]
    # A row of zeros reads 0 >= 0, which holds everywhere, as 0 > -1 does.
    everywhere = (0,) * len(z) + (-1,)
    return [integer_row(row) if any(row) else everywhere for row in columns]


class Sided:
    """An essential arrangement whose inputs each ask for one side: the positive one where ``y``.

    This is all that a pricer needs. A cell's *signs* flag the inputs that are positive on it.
    """

    def __init__(self, space: Flat, y: Flags) -> None:
        self.space, self.y = space, y

    @property
    def marked(self) -> Flags:
        """Whether each input asks for its negative and its positive side; shape (2, inputs)."""
        return np.array([~self.y, self.y])

    def held(self, positive: Flags) -> Flags:
        """The half-spaces that hold the cells with these signs. It is its own inverse."""
        return positive == self.y

    def gains(self, values: Integers) -> tuple[Integers, int]:
        """Gains and a base that give the sum of the values of the half-spaces that hold a cell.

        That sum is the base plus the gains of the inputs that are positive on the cell.
        """
        return np.where(self.y, values, -values), int(values[~self.y].sum())


class HalfSpaces(Sided):
    """The distinct (z, v, y) of some rows, ascending, followed by the walls of the support.

    The order, and so everything computed from it, is the same however the rows are arranged.

    Args:
        y: Whether each row asks for the positive side.
        z: The covariates with random slopes.
        v: The thresholds.
        rows: The rows that take part.
        closed: Whether each row's half-space holds its boundary.
        walls: Closed half-spaces, by their positive sides, outside which there is no mass.
        intercept: Whether eta begins with a random intercept.
    """

    #: What finds the sides of hyperplanes on which the vertices of cells lie.
    side_test = Sides

    def __init__(
        self,
        y: Flags,
        z: Sequence[Column],
        v: Column,
        rows: Indices,
        closed: Flags,
        walls: Sequence[Row] = (),
        intercept: bool = True,
    ) -> None:
        self.z, self.v = tuple(z), v
        self.rows = rows
        self.walls = list(walls)
        self.intercept = intercept
        self.dim = len(z) + 1 if intercept else len(z)

        # Number the distinct hyperplanes, and then the distinct half-spaces on them. A slice
        # saves copying the columns when every row takes part.
        chosen = rows if len(rows) < len(y) else slice(None)
        _, line = distinct_rows((column.codes[chosen] for column in (*z, v)), len(rows))
        kinds = (y[chosen],) if closed is y else (y[chosen], closed[chosen])
        member, half = distinct_rows((line, *kinds), len(rows))
        #: Each row's half-space, or -1.
        self.half_of_row = np.full(len(y), -1, dtype=np.intp)
        self.half_of_row[chosen] = half
        #: For each half-space but the walls: one of its rows, and its distinct hyperplane.
        self.member, self.line = rows[member], line[member]
        self.n_lines = int(self.line[-1]) + 1

        # The walls follow. With no intercept they are open, since no mass lies on a hyperplane.
        self.y = np.append(y[self.member], np.ones(len(walls), dtype=bool))
        self.closed = np.append(closed[self.member], np.full(len(walls), intercept))

    @property
    def of_walls(self) -> slice:
        """The places of the walls among the half-spaces. They come after those of the rows."""
        return slice(len(self.member), None)

    def inside_walls(self, held: Flags) -> Any:
        """Whether every wall is among the half-spaces that are flagged on the last axis."""
        return held[..., self.of_walls].all(axis=-1)

    @cached_property
    def is_thin(self) -> bool:
        """Whether a set of half-spaces can share points but no open cell.

        A small step along eta_1 leads off every hyperplane of the rows. If the closed half-spaces
        all lie that way, it keeps each one that held. The walls enclose an interior, so a further
        step leads off those.
        """
        way = np.where(self.y, 1, -1)
        way[self.of_walls] = [sign(wall[0]) for wall in self.walls]
        return bool((way[self.closed] > 0).any() and (way[self.closed] < 0).any())

    @cached_property
    def all_parallel(self) -> bool:
        """Whether the hyperplanes differ only in their thresholds, as with an intercept alone."""
        constant = all(np.ptp(column.codes[self.member]) == 0 for column in self.z)
        return constant and self.intercept and not self.walls and not self.is_thin

    @cached_property
    def first_of_line(self) -> Indices:
        """The first half-space on each distinct hyperplane."""
        return np.flatnonzero(np.diff(self.line, prepend=-1))

    @cached_property
    def line_thresholds(self) -> Rationals:
        """The threshold of each distinct hyperplane. They ascend if all are parallel."""
        return self.v.values[self.v.codes[self.member[self.first_of_line]]]

    def planes(self, which: Indices) -> list[Row]:
        """The hyperplanes of some half-spaces, which are given in ascending order."""
        first_wall = self.of_walls.start
        own, walls = np.split(which, [np.searchsorted(which, first_wall)])
        found = hyperplanes(self.z, self.v, self.member[own], self.intercept)
        return found + [self.walls[k - first_wall] for k in walls]

    @cached_property
    def sides(self) -> Sides:
        """All the hyperplanes, in the space of the random coefficients."""
        return self.side_test(self.planes(np.arange(len(self.y))), self.dim)

    @cached_property
    def searched(self) -> list[Row]:
        """The hyperplanes whose open cells are searched.

        If ``is_thin``, they are moved a little, so that every set of half-spaces with a common
        point has a common open cell, and no other set has.
        """
        rows = list(self.sides.rows)
        return opened(rows, self.y, self.closed) if self.is_thin else rows

    @cached_property
    def space(self) -> Flat:  # type: ignore[override]
        """The essential arrangement of ``searched``, whose inputs are the half-spaces."""
        if not self.all_parallel:
            return Flat.of(self.dim, self.searched).essential
        rows: list[Row] = [(int(v.denominator), int(v.numerator)) for v in self.line_thresholds]
        return Flat(1, rows, self.line, np.ones(len(self.y), dtype=np.int8))

    @property
    def on_line(self) -> bool:
        """Whether the cells are strips, which lie side by side between parallel hyperplanes."""
        return self.all_parallel or self.space.dim == 1

    @cached_property
    def places(self) -> tuple[Indices, Flags]:
        """On a line, how many thresholds lie below each hyperplane, and if it is positive above."""
        if self.all_parallel:
            return self.line, np.ones(len(self.y), dtype=bool)
        return self.space.index, self.space.sign > 0

    @cached_property
    def asked(self) -> Signs:
        """The sign that each half-space asks for."""
        return as_signs(self.y)

    def held_at(self, point: Sequence[mpq]) -> Flags:
        """The half-spaces that hold a point."""
        signs = self.sides.signs([integer_row((*point, 1))])[:, 0]
        return (signs == self.asked) | ((signs == 0) & self.closed)

    @cached_property
    def _parallel_to_next(self) -> Flags:
        return np.logical_and.reduce([np.diff(z.codes[self.member]) == 0 for z in self.z])

    def nearest_parallels(self, positive: Flags) -> Indices:
        """The rows' half-spaces that can bound a cell: the nearest parallels on each side.

        Parallel ones are consecutive, by rising v, so those that are positive come first.
        """
        same = self._parallel_to_next & (positive[:-1] == positive[1:])
        # A positive one is hidden by a positive successor, and a negative one by its predecessor.
        is_hidden = np.where(positive, np.append(same, False), np.append(False, same))
        return np.flatnonzero(~is_hidden)
