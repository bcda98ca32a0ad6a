"""The set of all maximisers, and the reported one in exact numbers."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from gmpy2 import mpq

from .. import pickles
from ..errors import TooLargeError
from ..estimation.cells import Cell
from ..estimation.events import Events
from ..estimation.optimum import Optimum
from ..exact.rational import fractions, objects
from ..geometry import cddlib
from ..mixture import algebraic
from .over_cells import Bounds, mass_bounds

if TYPE_CHECKING:
    import sympy

MAX_VERTICES = 10**7
MAX_EXPRESSION = 10**6


@pickles.as_plain_data
class Solutions:
    """Every maximiser: a polytope of masses on ``cells``.

    Attributes:
        cells: The cells that have mass in some maximiser, those of the support first. If the
            certificate is not ``settled``, also any that could not be ruled out.
        dimension: The polytope's dimension, or None if that is not proven.
    """

    def __init__(self, optimum: Optimum) -> None:
        self._optimum = optimum
        self.cells: tuple[Cell, ...] = optimum.cells
        self.dimension: int | None = optimum.dimension

    @cached_property
    def mass_bounds(self) -> tuple[Bounds, ...]:
        """Each cell's least and greatest mass: exact if the gap is 0, else rounded outward."""
        return self._ranges(len(self.cells))

    def _ranges(self, count: int) -> tuple[Bounds, ...]:
        """The ``mass_bounds`` of the first cells alone."""
        costs = np.eye(count, len(self.cells), dtype=np.int8)
        return tuple(mass_bounds(self._optimum, costs, costs))

    @cached_property
    def vertices(self) -> tuple[tuple[Fraction, ...], ...]:
        """The extreme maximisers, each with a mass for each of ``cells``.

        They are exact if the gap is 0. Otherwise they are those of the polytope through the
        reported masses, which has the exact directions; vertices of that one which agree to the
        certificate's radius are listed once, since irrational ties cannot be told from them.
        """
        polytope = self._optimum.polytope
        if polytope.tableau is None:
            return (fractions(polytope.masses),)

        # The free masses x determine the basic ones, which are start + slopes @ x.
        free, basis = polytope.free, polytope.basis
        slopes = -polytope.tableau[:, free]
        start = polytope.masses[basis]

        # No mass is negative, so each gives an inequality constant + normal . x >= 0. Of those with
        # the same normal, only the one with the least constant matters.
        tightest = {tuple(axis): mpq(0) for axis in np.eye(len(free), dtype=int).tolist()}
        for basic_value, slope in zip(start, slopes, strict=True):
            size = max(abs(slope))
            if size:
                normal = tuple(slope / size)
                constant = basic_value / size
                tightest[normal] = min(constant, tightest.get(normal, constant))

        # Find the vertices, and keep one of those that round to the same multiples of the radius.
        _check_vertices(len(tightest), len(free))
        points, _, _ = cddlib.generators(len(free), [(c, *a) for a, c in tightest.items()])
        found: dict[tuple[mpq, ...], tuple[Fraction, ...]] = {}
        radius = mpq(self._optimum.certificate.radius)
        for point in sorted(points):
            masses = polytope.masses.copy()
            masses[free] = point
            masses[basis] = start + slopes @ objects(point)
            rounded = (masses / radius + mpq(1, 2)) // 1 if radius else masses
            found.setdefault(tuple(rounded), fractions(masses))
        return tuple(found.values())

    def __repr__(self) -> str:
        size = "undecided dimension" if self.dimension is None else f"dimension {self.dimension}"
        return f"<Solutions of {size} on {len(self.cells)} cells>"


def _check_vertices(facets: int, dim: int) -> None:
    """Refuse by McMullen's upper bound on the vertices of a polytope."""
    most = math.comb(facets - (dim + 1) // 2, dim // 2)
    most += math.comb(facets - dim // 2 - 1, (dim - 1) // 2)
    if most > MAX_VERTICES:
        raise TooLargeError(
            f"the maximisers form a polytope of dimension {dim} with up to {most:,} vertices, and "
            f"the limit is {MAX_VERTICES:,}; mass_bounds and all other bounds work without them"
        )


def exact_masses(optimum: Optimum) -> tuple[sympy.Expr, ...]:
    """The support's masses as proven algebraic numbers."""
    masses = optimum.support_masses
    if not optimum.certificate.gap:
        return tuple(map(_rational, masses))
    field = optimum.field
    if field is None:
        raise TooLargeError(
            f"the {len(masses)} masses were not identified as algebraic numbers: the search stops "
            f"at {algebraic.MAX_COMPONENTS} cells, {algebraic.MAX_ROWS} rows that differ on them "
            f"and degree {algebraic.ATTEMPTS[-1][0]}. solutions.mass_bounds encloses each mass, "
            "and a smaller gap narrows the enclosures"
        )
    return tuple(field.number(mass) for mass in field.masses)


def likelihood(events: Events, cells: Sequence[Cell]) -> sympy.Expr:
    """The likelihood in the masses p1, p2, ... of some cells."""
    import sympy

    if len(cells) * len(events) > MAX_EXPRESSION:
        raise TooLargeError(
            f"the likelihood of {len(events):,} distinct rows on {len(cells):,} cells is too long "
            "to write out; pass fewer cells, as in likelihood(fit.support)"
        )
    symbols = sympy.symbols(f"p1:{len(cells) + 1}", nonnegative=True)

    # Observations with the same entries on these cells make one factor, raised to their weight.
    rows = events.entries.exact(np.array([cell._component for cell in cells])).T
    powers: dict[tuple[mpq, ...], mpq] = defaultdict(mpq)
    for row, weight in zip(rows, events.weights * events.unit, strict=True):
        powers[tuple(row)] += weight
    factors = []
    for entries, power in powers.items():
        terms = [_rational(a) * p for a, p in zip(entries, symbols, strict=True) if a]
        factors.append(sympy.Add(*terms) ** _rational(power))
    return sympy.Mul(*factors)


def _rational(value: mpq) -> sympy.Expr:
    import sympy

    return sympy.Rational(int(value.numerator), int(value.denominator))
