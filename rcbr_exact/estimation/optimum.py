"""The optimum for one arrangement, and what is proven of it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from gmpy2 import mpq

from .. import pickles
from ..exact.arrays import Flags, Rationals
from ..exact.digits import number
from ..exact.rational import fraction, objects, to_float
from ..mixture.algebraic import Field, find_field
from ..mixture.polytope import Polytope
from .cells import Cell
from .events import Events
from .prices import Prices

if TYPE_CHECKING:
    from .second_route import EnumeratedCells


@pickles.as_plain_data
@dataclass(frozen=True)
class Certificate:
    """What is proven about a fit, over all cells and so over all distributions.

    Those are the distributions within any limits. With no intercept, they are those under which
    nobody is exactly indifferent.

    Attributes:
        gap: No distribution's log-likelihood passes that of the reported masses by more.
        lower: With ``upper``, encloses both the reported and the greatest log-likelihood.
        upper: See ``lower``.
        radius: Some maximiser has each support cell's mass within this of the reported one,
            unless uniqueness is undecided. It is 0, and says nothing, if time ran out.
        settled: Whether the set of maximisers is known: its cells, and its dimension.
    """

    gap: Fraction
    lower: Fraction
    upper: Fraction
    radius: Fraction
    settled: bool

    def __repr__(self) -> str:
        gap, radius = (number(x, 2, "up") for x in (self.gap, self.radius))
        return f"<Certificate: gap {gap}, masses within {radius}>"


@pickles.as_plain_data
@dataclass(frozen=True, eq=False)
class Optimum:
    """The cells on which every maximiser lies, by falling mass, and what is proven of them."""

    events: Events
    cells: tuple[Cell, ...]
    certificate: Certificate
    dimension: int | None
    #: Whether time ran out. Then ``cells`` hold one distribution, which need not be a maximiser.
    stopped: bool = False
    #: Every cell, if the second route listed them. Counts and scores are then read from it.
    listing: EnumeratedCells | None = None

    @classmethod
    def of(
        cls,
        events: Events,
        cells: Iterable[Cell],
        gap: mpq,
        enclosure: tuple[mpq, mpq],
        radius: mpq | int = 0,
        *,
        settled: bool,
        dimension: int | None,
        stopped: bool = False,
        listing: EnumeratedCells | None = None,
    ) -> Optimum:
        """The record of a proof whose gap and enclosure are in the events' integer weights."""
        shortfall, lower, upper = (fraction(x * events.unit) for x in (gap, *enclosure))
        certificate = Certificate(shortfall, lower, upper, fraction(radius), settled)
        ranked = tuple(sorted(cells, key=lambda cell: -cell.mass))
        return cls(events, ranked, certificate, dimension, stopped, listing)

    @property
    def value(self) -> Fraction:
        """The log-likelihood of the masses, very nearly. If ``stopped``, ``upper`` is far above."""
        lower, upper = self.certificate.lower, self.certificate.upper
        if self.stopped:  # The upper end was raised by the gap, to enclose the maximum too.
            upper -= self.certificate.gap
        return (lower + upper) / 2

    @property
    def log_likelihood(self) -> float:
        return to_float(self.value) + 0.0  # Adding zero turns -0.0 into 0.0.

    def __post_init__(self) -> None:
        for cell in self.cells:
            cell._prices = self.prices

    def __setstate__(self, state: dict[str, Any]) -> None:
        pickles.fill(self, pickles.renamed(state, terms="events", columns="components"))
        self.__post_init__()

    def __getstate__(self) -> dict[str, Any]:
        """What was found, without what can be computed from it."""
        return {part.name: getattr(self, part.name) for part in fields(self)}

    @cached_property
    def prices(self) -> Prices:
        return Prices(self)

    def own(self, cells: Iterable[Cell]) -> tuple[Cell, ...]:
        """The cells with this optimum's masses and prices."""
        support = {cell._name: cell for cell in self.cells if cell.mass}
        owned = tuple(support.get(cell._name, cell) for cell in cells)
        for cell in owned:
            cell._prices = self.prices
        return owned

    @cached_property
    def components(self) -> Flags:
        """The component of each cell, with shape (cells, observations)."""
        return np.array([cell._component for cell in self.cells])

    @cached_property
    def polytope(self) -> Polytope:
        """The masses of all maximisers on ``cells``, or only the reported ones if stopped."""
        masses = objects(mpq(cell.mass) for cell in self.cells)
        if self.stopped or self.dimension == 0:
            shape = Polytope.point(masses)
        else:
            shape = Polytope.of(self.components, masses, self.events.entries)
        return shape.enclosed(mpq(self.certificate.radius), exact_zeros=self.certificate.settled)

    @cached_property
    def support_masses(self) -> Rationals:
        """The positive masses. Their cells come first."""
        return objects(mpq(cell.mass) for cell in self.cells if cell.mass)

    @cached_property
    def field(self) -> Field | None:
        """The support's masses in a number field, if the problem is settled and small."""
        if not self.certificate.settled:
            return None
        masses = self.support_masses
        return find_field(
            self.events.weights, self.components[: len(masses)], masses, self.events.entries
        )
