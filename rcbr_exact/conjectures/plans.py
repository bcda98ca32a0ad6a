"""Which samples a search fits, and what it can therefore claim."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from random import Random
from typing import Literal

from ..backends.samples.structured import FAMILIES, structured_sample
from ..errors import InputError, TooLargeError
from ..exact.arrays import Integers
from ..geometry.flats import Flat
from ..geometry.lattice import counting
from ..report.text import counted
from . import designs

Method = Literal["auto", "exhaustive", "random"]
#: The rows (*z, v, y) of a sample, sorted.
Rows = tuple[tuple[int, ...], ...]

#: The most rows, and the most designs on a grid, of a search that is asked to be exhaustive.
MAX_ROWS = 8
MAX_DESIGNS = 20_000_000
#: ``"auto"`` is exhaustive if that needs at most so many fits, and so many designs on a grid.
AUTO_FITS = 20_000
AUTO_DESIGNS = 200_000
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

    def __str__(self) -> str:
        size = f"{counted(self.rows, 'row')} with {counted(self.dim, 'random coefficient')}"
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


def plan(shape: Shape, method: Method, count: int, seed: int) -> SearchPlan:
    """Exhaust the types if that is asked for or is quick, and otherwise draw at random."""
    if method == "random":
        return _random(shape, count, seed)
    if method == "exhaustive" or shape.values is not None:
        return _exhaustive(shape)
    if _may_be_quick(shape):
        whole = _exhaustive(shape)
        if whole.n_samples <= AUTO_FITS:
            return whole
    return _random(shape, count, seed)


def _may_be_quick(shape: Shape) -> bool:
    """Whether the types can be listed quickly, so that their samples can be counted."""
    if shape.rows > MAX_ROWS:
        return False
    if shape.dim > 2:
        # So small a grid has few designs in general position, or none.
        on_grid = designs.count_grid_designs(len(SMALL_GRID), shape.rows, shape.dim)
        return on_grid <= AUTO_DESIGNS and not shape.general_position
    return shape.dim == 1 or shape.rows < designs.MAX_PLANAR_ROWS


def _exhaustive(shape: Shape) -> SearchPlan:
    """The plan that fits one design of each type with every response vector."""
    rows, dim, general = shape.rows, shape.dim, shape.general_position
    if rows > MAX_ROWS:
        raise InputError(
            f"rows is {rows}; pass a whole number from 1 to {MAX_ROWS} for an exhaustive search, "
            "or use method='random'"
        )

    # Find a design of every real type if that can be done, and otherwise of every type on a grid.
    most = designs.most_types(rows, dim, general)
    if shape.values is None and most is not None:
        types = designs.all_types(rows, dim, general)
        where = ""
    else:
        values = shape.values or SMALL_GRID
        size = designs.count_grid_designs(len(values), rows, dim)
        if size > MAX_DESIGNS:
            raise TooLargeError(
                f"that is {size:,} designs, and the limit is {MAX_DESIGNS:,}; use fewer rows or "
                "values, or method='random'"
            )
        types = designs.grid_types(values, rows, dim, general)
        where = f" that have {_among(values)}"

    # Say whether any type is left out.
    found = len(types.designs)
    if found == most:
        others = "Real numbers allow no other type."
    elif most is None:
        others = "Other numbers may give other types, which were not tried."
    else:
        others = f"Real numbers allow {counted(most - found, 'more type')}, which were not tried."
    description = (
        f"The designs of {shape}{where} are of {counted(found, 'combinatorial type')}. {others} "
        "The search takes one design of each type, with unit weights and every response vector."
    )

    # Count the samples. Of k equal points only the number with y = 1 matters, which is 0 to k.
    n_samples = 0
    for design in types.designs.tolist():
        repeats = Counter(map(tuple, design))
        n_samples += math.prod(k + 1 for k in repeats.values())
    samples = _with_responses(types.designs)
    return SearchPlan(samples, n_samples, types.n_designs, found, found == most, description)


def _with_responses(points: Integers) -> Iterator[Rows]:
    """Each design with each response vector. Samples that differ only in row order count once."""
    for design in points.tolist():
        responses = product((0, 1), repeat=len(design))
        yield from dict.fromkeys(_sorted_rows(design, y) for y in responses)


def _sorted_rows(design: Sequence[Sequence[int]], y: Sequence[int]) -> Rows:
    return tuple(sorted((*point, response) for point, response in zip(design, y, strict=True)))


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
    drawn = (_draw(shape, families[k % len(families)], Random(f"{seed} {k}")) for k in range(count))
    samples = list(dict.fromkeys(drawn))
    if shape.general_position:
        samples = [rows for rows in samples if _generic(rows)]
    description = (
        f"With seed {seed}, {counted(count, 'random draw')}, {source}, gave "
        f"{counted(len(samples), 'distinct sample')} of {shape} and unit weights. A random search "
        "shows nothing about other samples."
    )
    n_designs = len({tuple(row[:-1] for row in rows) for rows in samples})
    return SearchPlan(iter(samples), len(samples), n_designs, None, False, description)


def _draw(shape: Shape, family: str, rng: Random) -> Rows:
    if family != GENERIC:
        y, z, v = structured_sample(family, rng, shape.rows, shape.dim - 1)
        return _sorted_rows([(*row, threshold) for row, threshold in zip(z, v, strict=True)], y)
    # In the plane, a triple of points is then collinear with a chance of about 1 / rows^4.
    values = shape.values or range(-4 * shape.rows**2, 4 * shape.rows**2 + 1)
    design = [[rng.choice(values) for _ in range(shape.dim)] for _ in range(shape.rows)]
    return _sorted_rows(design, [rng.randint(0, 1) for _ in design])


def _generic(rows: Rows) -> bool:
    """Whether the hyperplanes have as many cells as any can, which is general position."""
    dim = len(rows[0]) - 1
    cells = sum(counting.whitney_numbers(Flat.of(dim, [(1, *row[:-1]) for row in rows])))
    return cells == sum(math.comb(len(rows), k) for k in range(dim + 1))
