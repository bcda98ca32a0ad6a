"""Sharp bounds, over positions inside cells and over all maximisers.

With no intercept nobody is exactly indifferent, so no hyperplane has mass, not even a query's own.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from ..estimation.cells import Cell
from ..estimation.events import Events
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


def opposite(row: Row) -> Row:
    """The same hyperplane with its sides exchanged."""
    return tuple(-entry for entry in row)


def can_step(events: Events, rows: Sequence[Row]) -> Flags:
    """Whether a point on each hyperplane is sure to have a neighbour above it in its own cell.

    A small step leaves no open half-space. A step along eta_1 leaves no closed one either, unless
    that faces the other way.
    """
    if not events.closed.any():
        return np.ones(len(rows), dtype=bool)
    facing = events.asked.copy()
    facing[events.of_walls] = [(wall[0] > 0) - (wall[0] < 0) for wall in events.walls]
    up, down = (not (facing[events.closed] == way).any() for way in (-1, 1))
    return np.array([(row[0] > 0 and up) or (row[0] < 0 and down) for row in rows], dtype=bool)


def reach(optimum: Optimum, rows: list[Row]) -> tuple[Flags, Flags]:
    """Whether each cell has points outside, and inside, the closed positive side of each row.

    Both results have shape (rows, cells).
    """
    generators = [cell._polyhedron.generators for cell in optimum.cells]
    queries = optimum.events.side_test(rows, optimum.events.dim)
    signs = queries.signs([g for group in generators for g in group])
    starts = np.cumsum([0] + [len(group) for group in generators[:-1]])
    outside, inside, on = (np.logical_or.reduceat(signs == s, starts, axis=1) for s in (-1, 1, 0))
    # A closure may only touch the hyperplane. Then the answer depends only on the cell and on the
    # face that touches, whose generators sum to a point of its relative interior.
    admitted: dict[tuple[int, bytes], bool] = {}
    for k, j in np.argwhere(on & ~inside & ~can_step(optimum.events, rows)[:, None]).tolist():
        face = signs[k, starts[j] : starts[j] + len(generators[j])] == 0
        if (key := (j, face.tobytes())) not in admitted:
            *x, t = np.array(generators[j], dtype=object)[face].sum(axis=0)
            admitted[key] = t > 0 and optimum.cells[j]._admits([mpq(a, t) for a in x])
        inside[k, j] = admitted[key]
    return outside, inside


def probabilities(optimum: Optimum, rows: list[Row]) -> list[Bounds]:
    """Bounds on the mass of the closed positive side of each hyperplane."""
    outside, inside = reach(optimum, rows)
    return mass_bounds(optimum, (~outside).view(np.int8), inside.view(np.int8))


def point_probabilities(optimum: Optimum, rows: list[Row]) -> Doubles:
    """The same masses, as doubles, with each cell's reported mass at its point.

    With no intercept the mass lies in a tiny ball round the point, which a hyperplane through the
    point halves. So the chances of a choice and of its mirror image sum to 1.
    """
    points = [integer_row((*map(mpq, cell.point), 1)) for cell in optimum.cells]
    numerators, scale = integers(cell.mass for cell in optimum.cells)
    signs = optimum.events.side_test(rows, optimum.events.dim).signs(points)
    masses = objects(numerators)
    if optimum.events.intercept:
        return (sums(signs >= 0, masses) / scale).astype(float)
    return ((sums(signs >= 0, masses) + sums(signs > 0, masses)) / (2 * scale)).astype(float)


def _value(row: Row, generator: Row) -> int:
    return sum(a * x for a, x in zip(row[:-1], generator, strict=False)) - row[-1] * generator[-1]


def _splits(cell: Polyhedron, above: Row, below: Row) -> bool:
    """Whether a closure has points strictly above one hyperplane and strictly below another.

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
    """Bounds on the mass on or above each of ``first`` less that of its partner in ``second``.

    One point of each cell serves both. Where both hyperplanes cross a cell and no point gains, a
    point inside the first is inside the second, so the greatest difference is 0; and likewise the
    least.
    """
    outside_0, inside_0 = reach(optimum, first)
    outside_1, inside_1 = reach(optimum, second)
    gains, loses = inside_0 & outside_1, outside_0 & inside_1
    crossed = np.argwhere(gains & loses).tolist()
    for found, inner, outer in ((gains, first, second), (loses, second, first)):
        steps = can_step(optimum.events, inner)
        for k, j in crossed:
            cell = optimum.cells[j]
            found[k, j] = _splits(cell._polyhedron, inner[k], outer[k]) or (
                not steps[k] and _meets(cell, [inner[k]], [opposite(outer[k])])
            )
    least = (~outside_0 & ~inside_1).astype(np.int8) - loses
    greatest = gains.astype(np.int8) - (~inside_0 & ~outside_1)
    return mass_bounds(optimum, least, greatest)


def differences(first: list[Bounds], second: list[Bounds]) -> list[Bounds]:
    """The paper's wider bounds on differences, from separate bounds on each part."""
    pairs = zip(first, second, strict=True)
    return [a._replace(lower=a.lower - b.upper, upper=a.upper - b.lower) for a, b in pairs]


def _meets(cell: Cell, rows: list[Row], strict: Sequence[Row] = ()) -> bool:
    """Whether mass in a cell can lie on or above all ``rows``, and above all ``strict`` ones.

    The relative interior of the intersection with the closure decides: a hyperplane that bounds
    that set and holds that point holds the whole of it.
    """
    point = meet(cell._polyhedron, [*rows, *strict])
    return (
        point is not None
        and all(dot(row[:-1], point) > row[-1] for row in strict)
        and cell._admits(point)
    )


def polyhedron_mass(optimum: Optimum, rows: list[Row]) -> Bounds:
    """Bounds on the mass of the points on the closed positive side of all ``rows``."""
    outside, _ = reach(optimum, rows)
    inside = outside.sum(axis=0) == 0
    # With no intercept a boundary has no mass, so a cell must meet the polyhedron's interior.
    closed, strict = (rows, []) if optimum.events.intercept else ([], rows)
    pairs = zip(optimum.cells, inside, strict=True)
    reached = [held or _meets(cell, closed, strict) for cell, held in pairs]
    return mass_bounds(optimum, inside[None].view(np.int8), np.array([reached], dtype=np.int8))[0]


def dot(normal: Sequence[mpq], point: Sequence[mpq]) -> mpq:
    """The value of a linear function at a point."""
    return sum((a * x for a, x in zip(normal, point, strict=True)), mpq(0))


def ranges(optimum: Optimum, normal: Sequence[mpq]) -> tuple[Rationals, Rationals]:
    """The least and greatest value of a linear function on each cell's closure."""
    ends = []
    for cell in optimum.cells:
        shape = cell._polyhedron
        values = [fraction(dot(normal, vertex)) for vertex in shape.vertices]
        free = any(dot(normal, line) for line in shape.lineality)
        down, up = (free or any(s * dot(normal, ray) > 0 for ray in shape.rays) for s in (-1, 1))
        ends.append((-math.inf if down else min(values), math.inf if up else max(values)))
    low, high = np.array(ends, dtype=object).T
    return low, high


def least_mean(optimum: Optimum, values: Rationals) -> mpq | float:
    """A lower bound on the mean of one value for each cell, of which any may be minus infinity.

    Each of the cells has mass in some maximiser, or could not be ruled out.
    """
    if any(isinstance(value, float) for value in values):
        return -math.inf
    numerators, scale = integers(values)
    return optimum.polytope.expectations().least(objects(numerators)[None])[0] / scale


def mean(optimum: Optimum, low: Rationals, high: Rationals) -> Bounds:
    """Bounds on the mean of a function, from its least and greatest value on each cell."""
    ends = least_mean(optimum, low), least_mean(optimum, -high)
    lower, upper = (
        x if isinstance(x, float) else fraction(rounded_outward(optimum, x, x)[0]) for x in ends
    )
    return Bounds._make([lower, -upper])


def _always_reaches(optimum: Optimum, minorant: Rationals, level: mpq) -> bool:
    """Whether a least mass that is enclosed round ``level`` is proven to reach it."""
    field = optimum.field
    if field is None:
        return False
    on_cells = np.zeros(len(optimum.cells), dtype=object)
    on_cells[optimum.polytope.basis] = minorant
    return field.sums_to(on_cells[: len(field.masses)], level)


def quantiles(optimum: Optimum, normal: Sequence[mpq], levels: Sequence[mpq]) -> list[Bounds]:
    """Bounds on the least t with P(normal . eta <= t) >= level, for each level in (0, 1].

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

    low, high = ranges(optimum, normal)
    return list(map(Bounds, list(first(low, may_reach)), first(high, must_reach)))
