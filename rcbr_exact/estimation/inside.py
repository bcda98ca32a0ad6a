"""Points that lie on no row's hyperplane, for models with no intercept.

In such a model nobody is exactly indifferent, so no mass lies on a hyperplane. But the hyperplanes
of people whom a cell does not satisfy may cross it, and its usual point may lie on one of them.
"""

from __future__ import annotations

import itertools
from weakref import WeakKeyDictionary

import numpy as np
from gmpy2 import mpq

from ..exact.column import distinct_rows
from ..exact.rational import objects
from ..geometry.cddlib import Vector
from ..geometry.filters import Sides
from ..geometry.flats import integer_row
from .events import Events
from .half_spaces import hyperplanes

_sides: WeakKeyDictionary[Events, Sides] = WeakKeyDictionary()


def _all_sides(events: Events) -> Sides:
    """The walls, and the hyperplanes of all rows of positive weight.

    The events' own ``sides`` leave out any row that another row of the same person implies.
    """
    rows = np.flatnonzero(events.of_row >= 0)
    if len(rows) == len(events.rows):
        return events.sides
    if events not in _sides:
        codes = (column.codes[rows] for column in (*events.z, events.v))
        planes = hyperplanes(events.z, events.v, rows[distinct_rows(codes, len(rows))[0]], False)
        _sides[events] = events.side_test(planes + events.walls, events.dim)
    return _sides[events]


def off_hyperplanes(events: Events, point: Vector) -> Vector:
    """The point itself, unless the model has no intercept and the point lies on a hyperplane.

    Then it takes a step that leaves every such hyperplane and reaches no other. The step does not
    depend on the order of the rows.
    """
    if events.intercept:
        return point
    sides = _all_sides(events)
    on = sides.signs([integer_row((*point, 1))])[:, 0] == 0
    if not on.any():
        return point
    rows = np.array(sides.rows, dtype=object)

    # Find a direction that leaves every hyperplane that the point is on. Along (1, x, x^2, ...) a
    # hyperplane's slope is a polynomial in x, which has few roots, so a small x serves.
    for x in itertools.count(1):
        way = objects(x**k for k in range(events.dim))
        if (rows[on, :-1] @ way != 0).all():
            break

    # Halve the step until it is too short to reach any of the other hyperplanes.
    heights = abs(rows[~on] @ objects((*point, -1)))
    slopes = abs(rows[~on, :-1] @ way)
    step = mpq(1)
    while (step * slopes >= heights).any():
        step /= 2
    return tuple(objects(point) + step * way)
