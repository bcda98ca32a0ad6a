"""Sharp bounds, over positions inside cells and over all maximisers."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from ..estimation.cells import Cell
from ..estimation.optimum import Optimum
from ..exact.arrays import Doubles, Flags, Rationals, Signs
from ..exact.digits import Rounding, number
from ..exact.rational import fraction, integers, objects, to_float
from ..geometry.flats import Row, integer_row
from ..geometry.polyhedra import Polyhedron, meet
from ..mixture.arithmetic import sums


class Bounds(NamedTuple):
    """A lower and an upper bound, as exact fractions. An infinite end is a float.

    They print to six digits, rounded outward.

    Example:
        >>> bounds = Bounds(Fraction(1, 3), Fraction(2, 3))
        >>> bounds
        Bounds(lower=0.333333, upper=0.666667)
        >>> print(bounds)
        [0.333333, 0.666667]
        >>> bounds.upper
        Fraction(2, 3)
    """

    lower: Fraction
    upper: Fraction

    def _ends(self) -> list[str]:
        ends: list[tuple[Any, Rounding]] = [(self.lower, "down"), (self.upper, "up")]
        return [str(x) if isinstance(x, float) else number(x, 6, way) for x, way in ends]

    def __repr__(self) -> str:
        return "Bounds(lower={}, upper={})".format(*self._ends())

    def __str__(self) -> str:
        return "[{}, {}]".format(*self._ends())


def _double_below(value: Fraction | float) -> float:
    nearest = value if isinstance(value, float) else to_float(value)
    return math.nextafter(nearest, -math.inf) if nearest > value else nearest


def outward_floats(found: Iterable[Bounds]) -> Doubles:
    """Bounds as doubles, rounded outward, with shape (2, bounds)."""
    ends = [(_double_below(lower), 0.0 - _double_below(-upper)) for lower, upper in found]
    return np.array(ends).reshape(-1, 2).T


def rounded_outward(optimum: Optimum, lower: Any, upper: Any) -> tuple[Any, Any]:
    """Rationals, or arrays of them, rounded outward to multiples of the certificate's radius."""
    if radius := mpq(optimum.certificate.radius):
        return lower // radius * radius, -(-upper // radius) * radius
    return lower, upper


def mass_bounds(optimum: Optimum, least: Signs, greatest: Signs) -> list[Bounds]:
    """Bounds on expectations, from each cell's extreme values with shape (questions, cells)."""
    expectations = optimum.polytope.expectations()
    ends = rounded_outward(optimum, expectations.least(least), expectations.greatest(greatest))
    return [Bounds(fraction(a), fraction(b)) for a, b in zip(*ends, strict=True)]


def reach(optimum: Optimum, rows: list[Row]) -> tuple[Flags, Flags]:
    """Whether each cell has points strictly below, and strictly above, each query hyperplane.

    Both results have shape (rows, cells).
    """
    generators = [cell._polyhedron.generators for cell in optimum.cells]
    queries = optimum.events.side_test(rows, optimum.events.dim)
    signs = queries.signs([g for group in generators for g in group])
    starts = np.cumsum([0] + [len(group) for group in generators[:-1]])
    below, above = (np.logical_or.reduceat(signs == s, starts, axis=1) for s in (-1, 1))
    return below, above


def probabilities(optimum: Optimum, rows: list[Row]) -> list[Bounds]:
    """Bounds on the mass of the positive side of each hyperplane."""
    below, above = reach(optimum, rows)
    return mass_bounds(optimum, (~below).view(np.int8), above.view(np.int8))


def point_probabilities(optimum: Optimum, rows: list[Row]) -> Doubles:
    """The same masses, as doubles, with each cell's reported mass at its point."""
    points = [integer_row((*cell._polyhedron.point, 1)) for cell in optimum.cells]
    numerators, scale = integers(cell.mass for cell in optimum.cells)
    inside = optimum.events.side_test(rows, optimum.events.dim).signs(points) >= 0
    return (sums(inside, objects(numerators)) / scale).astype(float)


def _value(row: Row, generator: Row) -> int:
    return sum(a * x for a, x in zip(row[:-1], generator, strict=False)) - row[-1] * generator[-1]


def _splits(cell: Polyhedron, above: Row, below: Row) -> bool:
    """Whether a cell has points strictly above one hyperplane and strictly below another.

    By Farkas's lemma it has none just if t f - (1 - t) g <= 0 on all generators for some t in
    [0, 1], where f and g are the hyperplanes' affine functions.
    """
    low, high = mpq(0), mpq(1)
    for generator in cell.generators:
        f, g = _value(above, generator), _value(below, generator)
        if f + g > 0:
            high = min(high, mpq(g, f + g))
        elif f + g < 0:
            low = max(low, mpq(g, f + g))
        elif g < 0:
            return True
    return bool(low > high)


def effects(optimum: Optimum, first: list[Row], second: list[Row]) -> list[Bounds]:
    """Bounds on the mass above each of ``first`` less that above its partner in ``second``.

    One point of each cell serves both. Where both hyperplanes cross a cell it has points on the
    same side of both, since both normals have first coordinate 1.
    """
    cells = optimum.cells
    below_0, above_0 = reach(optimum, first)
    below_1, above_1 = reach(optimum, second)
    gains, loses = above_0 & below_1, below_0 & above_1
    for k, j in np.argwhere(gains & loses):
        gains[k, j] = _splits(cells[j]._polyhedron, first[k], second[k])
        loses[k, j] = _splits(cells[j]._polyhedron, second[k], first[k])
    least = (~below_0 & ~above_1).astype(np.int8) - loses
    greatest = gains.astype(np.int8) - (~above_0 & ~below_1)
    return mass_bounds(optimum, least, greatest)


def differences(first: list[Bounds], second: list[Bounds]) -> list[Bounds]:
    """The paper's wider bounds on differences, from separate bounds on each part."""
    pairs = zip(first, second, strict=True)
    return [Bounds(a.lower - b.upper, a.upper - b.lower) for a, b in pairs]


def _meets(cell: Cell, rows: list[Row]) -> bool:
    """Whether mass in a cell can lie in a closed polyhedron, if only on the cell's boundary.

    The relative interior of the intersection with the closure decides: a hyperplane that bounds
    the cell and holds that point holds the whole intersection.
    """
    point = meet(cell._polyhedron, rows)
    return point is not None and cell._admits(point)


def polyhedron_mass(optimum: Optimum, rows: list[Row]) -> Bounds:
    """Bounds on the mass of the points on the closed positive side of all ``rows``."""
    below, _ = reach(optimum, rows)
    inside = below.sum(axis=0) == 0
    reached = [held or _meets(cell, rows) for cell, held in zip(optimum.cells, inside, strict=True)]
    return mass_bounds(optimum, inside[None].view(np.int8), np.array([reached], dtype=np.int8))[0]


def _ranges(optimum: Optimum, axis: int) -> tuple[Rationals, Rationals]:
    """The least and greatest value of a coefficient on each cell's closure."""
    ends = []
    for cell in optimum.cells:
        shape = cell._polyhedron
        values = [fraction(vertex[axis]) for vertex in shape.vertices]
        free = any(line[axis] for line in shape.lineality)
        down, up = (free or any(s * ray[axis] > 0 for ray in shape.rays) for s in (-1, 1))
        ends.append((-math.inf if down else min(values), math.inf if up else max(values)))
    low, high = np.array(ends, dtype=object).T
    return low, high


def distribution(optimum: Optimum, axis: int, points: Sequence[mpq]) -> list[Bounds]:
    """Bounds on P(coefficient <= t) for each point t."""
    low, high = _ranges(optimum, axis)
    t = objects(map(fraction, points))[:, None]
    reached = low < t
    for k, j in np.argwhere(low == t):
        normal = [-int(a == axis) for a in range(optimum.events.dim)]
        reached[k, j] = _meets(optimum.cells[j], [integer_row((*normal, -points[k]))])
    return mass_bounds(optimum, (high <= t).view(np.int8), reached.view(np.int8))


def _always_reaches(optimum: Optimum, minorant: Rationals, level: mpq) -> bool:
    """Whether a least mass that is enclosed round ``level`` is proven to reach it."""
    field = optimum.field
    if field is None:
        return False
    on_cells = np.zeros(len(optimum.cells), dtype=object)
    on_cells[optimum.polytope.basis] = minorant
    return field.sums_to(on_cells[: len(field.masses)], level)


def quantiles(optimum: Optimum, axis: int, levels: Sequence[mpq]) -> list[Bounds]:
    """Bounds on the least t with P(coefficient <= t) >= level, for each level in (0, 1].

    The quantile is least with all mass at the low ends of the cells, and greatest at the high ends.
    Bisection is valid since the true mass rises with t: a point is passed over only if it or a
    later one is proven to fall short, and is taken for the upper bound only if proven to suffice.
    """
    expectations = optimum.polytope.expectations()
    # A field is sought only for a mass that falls short by no more than rounding explains, which
    # is a generous multiple of the radius. This spares time, and decides nothing.
    doubt = len(optimum.cells) ** 2 * 1000 * mpq(optimum.certificate.radius)

    def may_reach(passed: Signs, level: mpq) -> bool:
        return bool(expectations.greatest(passed[None])[0] >= level)

    def must_reach(passed: Signs, level: mpq) -> bool:
        short = level - expectations.least(passed[None])[0]
        return bool(short <= 0) or (
            short <= doubt and _always_reaches(optimum, expectations.minorant(passed), level)
        )

    def first(ends: Rationals, reaches: Callable[[Signs, mpq], bool]) -> Iterator[Any]:
        points = sorted(set(ends))
        places = dict(zip(points, itertools.count()))
        rank = np.array([places[end] for end in ends])
        for level in levels:
            # At the last point all the mass has been passed.
            below, above = -1, len(points) - 1
            while above - below > 1:
                middle = (below + above) // 2
                passed = (rank <= middle).view(np.int8)
                below, above = (below, middle) if reaches(passed, level) else (middle, above)
            yield points[above]

    low, high = _ranges(optimum, axis)
    return list(map(Bounds, list(first(low, may_reach)), first(high, must_reach)))
