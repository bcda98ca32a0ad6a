"""Bounds on the mean, over the rows of a sample, of the effect of a change in their covariates.

No row's own hyperplane crosses a cell, but the moved ones can. One point of each cell serves all
rows, so the cell's greatest effect is at the point that lies above the greatest weight of moved
hyperplanes. That is a problem of maximum score, confined to the cell.
"""

from __future__ import annotations

import numpy as np
from gmpy2 import mpq

from ..errors import NotOptimalWarning, warn
from ..estimation.cells import Cell
from ..estimation.events import Events
from ..estimation.optimum import Optimum
from ..estimation.score import best_cells
from ..exact.arrays import Flags, Indices, Integers
from ..exact.column import Column
from ..exact.rational import fraction, objects
from ..geometry.polyhedra import walls
from ..mixture.arithmetic import sums
from .over_cells import Bounds, reach, rounded_outward

#: The most cells, by the bound for general position, that are searched inside all the fit's cells.
MAX_CELLS = 2 * 10**8


def _confined(cell: Cell, own: Events, moved: Events, crossing: Indices) -> tuple[Events, Events]:
    """Two problems of maximum score, for the weight below and above the hyperplanes that cross.

    Each wall of the cell is an event that outweighs all the others, so the best points are inside.
    """
    positive = cell._signs > 0
    bounding = np.array(walls(own.sides, 2 * positive.view(np.int8) - 1), dtype=np.intp)
    *z, v = (
        Column.of([*a.take(own.member[bounding]).exact(), *b.take(moved.member[crossing]).exact()])
        for a, b in zip((*own.z, own.v), (*moved.z, moved.v), strict=True)
    )
    heavy = int(moved.weights[crossing].sum()) + 1
    weights = Column.of(map(mpq, [*[heavy] * len(bounding), *moved.weights[crossing]]))
    below, above = (
        Events(np.append(positive[bounding], [side] * len(crossing)), z, v, weights)
        for side in (False, True)
    )
    return below, above


def _best_weight(problem: Events, crossing_weight: int) -> int:
    """The best score of a confined problem, less that of its walls."""
    missed = (int(problem.weights.sum()) - best_cells(problem)[0]) * problem.unit
    return crossing_weight - int(missed)


def _weights_above(optimum: Optimum, moved: Events) -> tuple[Integers, Integers, bool]:
    """Each cell's least and greatest weight of moved hyperplanes below a point, and if sharp."""
    below, above = reach(optimum, list(moved.sides.rows))
    crossed: Flags = below & above
    least, greatest = sums(~below.T, moved.weights), sums(above.T, moved.weights)
    budget, sharp = MAX_CELLS, True
    # With one crossing hyperplane, each of its sides is attained.
    for j in np.flatnonzero(crossed.sum(axis=0) > 1).tolist():
        crossing = np.flatnonzero(crossed[:, j])
        problems = _confined(optimum.cells[j], optimum.events, moved, crossing)
        if (size := sum(problems[0].space.flat_bounds)) > budget:
            sharp = False
            continue
        budget -= size
        lost, gained = (_best_weight(p, greatest[j] - least[j]) for p in problems)
        least[j], greatest[j] = greatest[j] - lost, least[j] + gained
    return least, greatest, sharp


def average_effect(optimum: Optimum, moved: Events) -> Bounds:
    """Bound the mean change in P(y = 1). ``moved`` holds the changed rows, all with y = 1."""
    own = optimum.events
    least, greatest, sharp = _weights_above(optimum, moved)
    if not sharp:
        warn(
            "the bounds on the average effect are valid but may not be sharp, because too many "
            "rows cross one of the cells; a smaller change or rounded covariates would cost less",
            NotOptimalWarning,
        )
    # Both sets of weights are in their own units, so the costs are over the product of the totals.
    total, moved_total = int(own.weights.sum()), int(moved.weights.sum())
    before = objects(own.weights[cell._signs > 0].sum() for cell in optimum.cells) * moved_total
    expectations, scale = optimum.polytope.expectations(), total * moved_total
    (lower,) = expectations.least((least * total - before)[None]) / scale
    (upper,) = expectations.greatest((greatest * total - before)[None]) / scale
    return Bounds(*map(fraction, rounded_outward(optimum, lower, upper)))
