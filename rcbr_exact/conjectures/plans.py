"""Which samples a search fits, and what it can therefore claim."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from random import Random
from typing import Literal

from ..backends.samples.structured import FAMILIES, structured_sample
from ..errors import InputError, TooLargeError
from ..geometry.flats import Flat
from ..geometry.lattice import counting
from ..report.text import counted
from . import designs
from .samples import Rows, as_intervals, count_extensions, ends_of, extensions, in_order

Method = Literal["auto", "exhaustive", "random"]

#: The most rows or ends of intervals, and the most designs on a grid, of an exhaustive search.
MAX_ROWS = 8
MAX_DESIGNS = 20_000_000
#: ``"auto"`` is exhaustive if that needs at most so many fits, and so many designs on a grid.
AUTO_FITS = 20_000
AUTO_DESIGNS = 200_000
#: The number of random draws, unless the user gives one.
DRAWS = 2_000
#: The grid of a property that is given by name, on the line and in the plane.
DEFAULT_VALUES = (-2, -1, 0, 1, 2)
#: The grid that is exhausted above the plane, unless the user gives one.
SMALL_GRID = (-1, 0, 1)
#: The family of large random integers, whose designs seldom have a tie.
GENERIC = "generic"


@dataclass(frozen=True)
class Shape:
    """The samples that a user asks about."""

    rows: int
    dim: int
    general_position: bool
    values: Sequence[int] | None
    #: Whether each row is an interval, and not a single choice.
    intervals: bool = False
    #: The weights that a row may have, ascending, or None if rows have no weights.
    weights: Sequence[int] | None = None

    @property
    def sizes(self) -> range:
        """The numbers of hyperplanes that a sample can have. An interval has one end or two."""
        return range(self.rows, (2 * self.rows if self.intervals else self.rows) + 1)

    @property
    def weighting(self) -> str:
        if self.weights is None:
            return "unit weights"
        return f"weights among {{{', '.join(map(str, self.weights))}}}"

    def __str__(self) -> str:
        noun = "interval" if self.intervals else "row"
        size = f"{counted(self.rows, noun)} with {counted(self.dim, 'random coefficient')}"
        if self.general_position:
            return f"{size} in general position"
        return size


def _among(values: Sequence[int]) -> str:
    """A grid's values, in words."""
    if len(values) > 3 and values[-1] - values[0] == len(values) - 1:
        return f"whole z and v from {values[0]} to {values[-1]}"
    return f"z and v among {{{', '.join(map(str, values))}}}"


@dataclass(frozen=True)
class SearchPlan:
    """The samples to fit, in order, and a sentence or two on what they are."""

    samples: Iterator[Rows]
    n_samples: int
    n_designs: int
    n_types: int | None
    every_type: bool
    description: str


def plan(shape: Shape, method: Method, count: int | None, seed: int, is_named: bool) -> SearchPlan:
    """Exhaust the types if that is asked for or is quick, and otherwise draw at random.

    Args:
        shape: The samples that are asked about.
        method: As in ``find_counterexamples``.
        count: The most samples that will be fitted, if the user has said.
        seed: The seed of any draws.
        is_named: Whether the property was given by name.
    """
    if method == "exhaustive":
        return _exhaustive(shape)
    if method == "auto":
        # A grid is exhausted, unless listing its designs would outlast a search that is bounded.
        if shape.values is not None:
            if count is None or _is_small_grid(shape, shape.values):
                return _exhaustive(shape)
        elif is_named and _has_default_grid(shape):
            if _may_be_quick(shape):
                return _exhaustive(shape, first_grid=DEFAULT_VALUES)
            if count is None:
                return _exhaustive(replace(shape, values=DEFAULT_VALUES))
        elif _may_be_quick(shape):
            whole = _exhaustive(shape)
            if whole.n_samples <= AUTO_FITS:
                return whole
    return _random(shape, count or DRAWS, seed)


def _has_default_grid(shape: Shape) -> bool:
    """Whether a property that is given by name is sought on ``DEFAULT_VALUES``."""
    is_plain = not shape.intervals and shape.weights is None
    return is_plain and shape.dim <= 2 and shape.rows <= MAX_ROWS


def _is_small_grid(shape: Shape, values: Sequence[int]) -> bool:
    most = shape.sizes[-1]
    on_grid = designs.count_grid_designs(len(values), most, shape.dim)
    return most <= MAX_ROWS and on_grid <= AUTO_DESIGNS


def _may_be_quick(shape: Shape) -> bool:
    """Whether the types can be listed quickly, so that their samples can be counted."""
    if shape.dim > 2:
        # So small a grid has few designs in general position, or none.
        return _is_small_grid(shape, SMALL_GRID) and not shape.general_position
    if shape.dim == 2:
        return shape.sizes[-1] < designs.MAX_PLANAR_ROWS
    return shape.sizes[-1] <= MAX_ROWS


# Exhaustive searches


def _grid_of(shape: Shape) -> Sequence[int] | None:
    """The grid to exhaust, or None if a design of every real type can be found."""
    if shape.values is not None:
        return shape.values
    if designs.most_types(shape.sizes[-1], shape.dim, shape.general_position) is None:
        return SMALL_GRID
    return None


def _check_exhaustible(shape: Shape) -> None:
    if shape.sizes[-1] > MAX_ROWS:
        most = MAX_ROWS // 2 if shape.intervals else MAX_ROWS
        raise InputError(
            f"rows is {shape.rows}; pass a whole number from 1 to {most} for an exhaustive search, "
            "or use method='random'"
        )
    if grid := _grid_of(shape):
        size = designs.count_grid_designs(len(grid), shape.sizes[-1], shape.dim)
        if size > MAX_DESIGNS:
            raise TooLargeError(
                f"that is {size:,} designs, and the limit is {MAX_DESIGNS:,}; use fewer rows or "
                "values, or method='random'"
            )


def _types(shape: Shape, size: int, first_grid: Sequence[int] | None) -> designs.Types:
    """A design of each type that has so many points."""
    dim, general = shape.dim, shape.general_position
    if grid := _grid_of(shape):
        return designs.grid_types(grid, size, dim, general)
    if first_grid is None:
        return designs.all_types(size, dim, general)
    on_grid = designs.grid_types(first_grid, size, dim, general)
    return designs.with_missing_types(on_grid, size, dim, general)


def _exhaustive(shape: Shape, first_grid: Sequence[int] | None = None) -> SearchPlan:
    """The plan that fits one design of each type with all responses and all weights.

    A type that has a design on ``first_grid`` is fitted there, and any others follow.
    """
    _check_exhaustible(shape)
    types = [_types(shape, size, first_grid) for size in shape.sizes]
    points = [design for some in types for design in some.designs.tolist()]

    # Give each design its responses, and then each sample its weights.
    n_weights = len(shape.weights or [1])
    samples: Iterator[Rows]
    if shape.intervals:
        listed = [rows for design in points for rows in as_intervals(design, shape.rows)]
        n_samples = sum(count_extensions(rows, n_weights) for rows in listed)
        samples = iter(listed)
    else:
        n_samples = sum(count_extensions(design, 2 * n_weights) for design in points)
        samples = chain.from_iterable(extensions(design, (0, 1)) for design in points)
    if weights := shape.weights:
        samples = chain.from_iterable(extensions(rows, weights) for rows in samples)

    # Say whether any type is left out.
    found = len(points)
    bounds = [designs.most_types(size, shape.dim, shape.general_position) for size in shape.sizes]
    most = None if None in bounds else sum(filter(None, bounds))
    if found == most:
        others = "Real numbers allow no other type."
    elif most is None:
        others = "Other numbers may give other types, which were not tried."
    else:
        others = f"Real numbers allow {counted(most - found, 'more type')}, which were not tried."
    grid = _grid_of(shape)
    where = f" that have {_among(grid)}" if grid else ""
    if shape.intervals:
        subject = f"For {shape}, the lists of {shape.sizes[0]} to {shape.sizes[-1]} ends"
        responses = "every way to make intervals of it"
    else:
        subject = f"The designs of {shape}"
        responses = "every response vector"
    weighting = f"all {shape.weighting}" if shape.weights else shape.weighting
    description = (
        f"{subject}{where} are of {counted(found, 'combinatorial type')}. {others} "
        f"The search takes one design of each type, with {weighting} and {responses}."
    )
    n_designs = sum(some.n_designs for some in types)
    return SearchPlan(samples, n_samples, n_designs, found, found == most, description)


# Random searches


def _random(shape: Shape, count: int, seed: int) -> SearchPlan:
    """The plan that fits ``count`` seeded draws, less any that repeat or break the shape."""
    if shape.values is not None:
        families = [GENERIC]
        source = f"with {_among(shape.values)}"
    elif shape.general_position:
        families = [GENERIC]
        source = "with large random integers"
    else:
        # Every other sample is generic, since the structured families are all heavily tied.
        families = []
        for family in FAMILIES:
            families += [GENERIC, family]
        source = f"half with large random integers and half from the families {', '.join(FAMILIES)}"

    # Each draw has a generator of its own, so a longer search begins with a shorter one.
    design_of: dict[Rows, Rows] = {}
    for k in range(count):
        rng = Random(f"{seed} {k}")
        rows = _draw(shape.sizes[-1], shape, families[k % len(families)], rng)
        if shape.intervals:
            rows = _draw_intervals(rows, rng)
            design = ends_of(rows)
        else:
            design = tuple(row[:-1] for row in rows)
        if shape.weights:
            rows = in_order((*row, rng.choice(shape.weights)) for row in rows)
        if not shape.general_position or _generic(design):
            design_of[rows] = design
    description = (
        f"With seed {seed}, {counted(count, 'random draw')}, {source}, gave "
        f"{counted(len(design_of), 'distinct sample')} of {shape} and {shape.weighting}. A random "
        "search shows nothing about other samples."
    )
    n_designs = len(set(design_of.values()))
    return SearchPlan(iter(design_of), len(design_of), n_designs, None, False, description)


def _draw(size: int, shape: Shape, family: str, rng: Random) -> Rows:
    """So many single choices."""
    if family != GENERIC:
        y, z, v = structured_sample(family, rng, size, shape.dim - 1)
        return in_order((*row, *rest) for row, *rest in zip(z, v, y, strict=True))
    # In the plane, a triple of points is then collinear with a chance of about 1 / size^4.
    values = shape.values or range(-4 * size**2, 4 * size**2 + 1)
    design = [[rng.choice(values) for _ in range(shape.dim)] for _ in range(size)]
    return in_order((*point, rng.randint(0, 1)) for point in design)


def _draw_intervals(choices: Rows, rng: Random) -> Rows:
    """An interval from each pair of single choices, with the z of one and the v of both.

    About a third keep only the first end. So do those with equal ends, if there is a slope.
    """
    shuffled = rng.sample(choices, len(choices))
    intervals = []
    for (*z, v, y), (*_, other, _) in zip(shuffled[::2], shuffled[1::2], strict=True):
        if rng.random() < 1 / 3 or (z and v == other):
            intervals.append((*z, v, None) if y else (*z, None, v))
        else:
            intervals.append((*z, min(v, other), max(v, other)))
    return in_order(intervals)


def _generic(design: Rows) -> bool:
    """Whether the hyperplanes have as many cells as any can, which is general position."""
    dim = len(design[0])
    cells = sum(counting.whitney_numbers(Flat.of(dim, [(1, *point) for point in design])))
    return cells == sum(math.comb(len(design), k) for k in range(dim + 1))
