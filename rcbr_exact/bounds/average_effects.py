"""Bounds on the mean, over the rows of a sample, of the effect of a change in their covariates.

The effect is a sum of gains, one for each hyperplane that a point lies on or above. One point of
each cell serves all rows, so the cell's greatest effect is at the point that gains most from the
hyperplanes that cross it. That is a problem of maximum score, confined to the cell.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from gmpy2 import mpq

from ..errors import NotOptimalWarning, warn
from ..estimation.cells import Cell
from ..estimation.events import Events
from ..estimation.optimum import Optimum
from ..estimation.score import best_cells
from ..exact.arrays import Integers, Rationals
from ..exact.column import Column
from ..exact.rational import integers, objects
from ..geometry.flats import Row
from ..geometry.polyhedra import bounding_hyperplanes, opened
from ..mixture.arithmetic import sums
from .over_cells import Bounds, can_step, mean, reach

#: The most cells, by the bound for general position, that are searched inside all the fit's cells.
MAX_CELLS = 2 * 10**8


def _confined(cell: Cell, own: Events, rows: list[Row], gains: Integers) -> Events:
    """A problem of maximum score, in which each row asks for the side on which it gains.

    Each facet of the cell is an event that outweighs all the others, so the best points are inside.
    Only open cells are searched. With no intercept that is the model, as nobody is exactly
    indifferent. With one, they do as well as any point if a step along eta_1 keeps all that the
    point has; otherwise the hyperplanes are moved so that they do.
    """
    signs = cell._signs

    # Find the sample's hyperplanes that confine the cell.
    open_suffice = not own.intercept or can_step(own, rows).all()
    if open_suffice:
        bounding = np.array(bounding_hyperplanes(own.sides, signs, free=True), dtype=np.intp)
    else:
        # An open half-space that only touches a vertex still keeps the point from it.
        vertices = [g for g in cell._polyhedron.generators if g[-1]]
        bounding = np.flatnonzero((own.sides.signs(vertices) == 0).any(axis=1) & (signs != 0))

    # Those ask for the cell's own side, and each of ``rows`` for the side on which it gains.
    rows = [*(own.sides.rows[h] for h in bounding), *rows]
    y = np.append(signs[bounding] > 0, gains > 0)
    if not open_suffice:
        closed = (own.closed == cell._held)[bounding]
        rows = opened(rows, y, np.append(closed, gains > 0))

    *normal, offset = [Column.of(map(mpq, column)) for column in zip(*rows, strict=True)]
    outweighing = abs(gains).sum() + 1
    weights = [outweighing] * len(bounding) + list(abs(gains))
    return Events(y, normal, offset, Column.of(map(mpq, weights)), intercept=False)


def _shortfall(problem: Events) -> int:
    """The least weight that a point of a confined problem must miss."""
    return int((int(problem.weights.sum()) - best_cells(problem)[0]) * problem.unit)


def _extremes(optimum: Optimum, rows: list[Row], gains: Integers) -> tuple[Integers, Integers]:
    """The least and the greatest sum of gains in each cell, or bounds on them after a warning."""
    # First let each hyperplane take its worse side, or its better, whatever the others do.
    outside, inside = reach(optimum, rows)
    up, down = np.maximum(gains, 0), np.maximum(-gains, 0)
    least = sums(~outside.T, up) - sums(inside.T, down)
    greatest = sums(inside.T, up) - sums(~outside.T, down)

    # That is attained in a cell which at most one hyperplane crosses. In the others, find by how
    # much the best single point falls short, for as long as the budget of cells lasts.
    crossed = outside & inside
    budget = MAX_CELLS
    sharp = True
    for j in np.flatnonzero(crossed.sum(axis=0) > 1).tolist():
        crossing = np.flatnonzero(crossed[:, j])
        planes = [rows[k] for k in crossing]
        for_least = _confined(optimum.cells[j], optimum.events, planes, -gains[crossing])
        for_greatest = _confined(optimum.cells[j], optimum.events, planes, gains[crossing])
        size = sum(for_greatest.space.flat_bounds)
        if size > budget:
            sharp = False
            continue
        budget -= size
        least[j] += _shortfall(for_least)
        greatest[j] -= _shortfall(for_greatest)
    if not sharp:
        warn(
            "the bounds on the average effect are valid but may not be sharp, because too many "
            "rows cross one of the cells; a smaller change or rounded covariates would cost less",
            NotOptimalWarning,
        )
    return least, greatest


def combination(optimum: Optimum, factors: Mapping[Row, mpq], base: Rationals) -> Bounds:
    """Bound the mean of each cell's ``base``, plus a factor for each hyperplane not above eta."""
    rows = [row for row, factor in factors.items() if factor]
    if not rows:
        return mean(optimum, base, base)
    gains, scale = integers(factors[row] for row in rows)
    least, greatest = _extremes(optimum, rows, objects(gains))
    return mean(optimum, base + least * mpq(1, scale), base + greatest * mpq(1, scale))
