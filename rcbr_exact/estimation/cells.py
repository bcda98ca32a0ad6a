"""Cells of a sample's arrangement, as a fit reports them."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from gmpy2 import mpq

from .. import pickles
from ..errors import InputError
from ..exact.arrays import Flags, Indices, Signs
from ..exact.digits import number
from ..exact.rational import fraction, fractions
from ..geometry.filters import ExactSides
from ..geometry.flats import Row, integer_row
from ..geometry.lattice.faces import ConvexSet, Point
from ..geometry.polyhedra import Polyhedron, intersection, oriented, polygon
from .events import Events
from .half_spaces import as_signs
from .inside import off_hyperplanes

if TYPE_CHECKING:
    import sympy

    from .prices import Prices

#: With more lines than this that might bound a polygon, it pays to filter them first.
FEW_FACETS = 500


@pickles.as_plain_data
class Cell(ConvexSet):
    """A set of points that the likelihood cannot tell apart, with its mass in the reported fit.

    It is an open cell of the arrangement, with two exceptions. An exact value, or a limit that
    caps the intercept, can put mass on a face of lower dimension. And if no answer may be wrong,
    the hyperplanes of a person whom it does not satisfy do not divide it. Nor do those of a case
    among several alternatives that it gets wrong.

    ``point`` stands for it wherever one point is needed.
    """

    #: The prices of the fit that the cell came from.
    _prices: Prices | None = None

    def __init__(self, events: Events, signs: Signs, mass: mpq | int = 0) -> None:
        """``signs`` has the side of each hyperplane, or 0 if the cell may cross it."""
        self._events, self._signs = events, signs
        self.mass: Fraction = fraction(mass)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_place" in state:  # Up to release 0.2.0, this was a count or the positive events.
            place = state["_place"]
            events = state.get("_events") or state["_terms"]
            cell = Strip(events, place) if isinstance(place, int) else cell_with(events, place)
            self.__class__ = type(cell)
            state = vars(cell) | {"mass": state["mass"]}
        vars(self).update(state)

    @property
    def _held(self) -> Flags:
        """The half-spaces that hold the cell."""
        return self._signs == self._events.asked

    @property
    def _component(self) -> Any:
        return self._events.component_in(self._held)

    @property
    def _name(self) -> int | bytes:
        """The same for two objects of one sample just if they are one cell."""
        return self._signs.tobytes()

    @cached_property
    def _polyhedron(self) -> Polyhedron:
        events, signs = self._events, self._signs
        # The second route leaves its polygons to cddlib, and so checks these.
        if events.is_single and events.dim == 2 and events.side_test is not ExactSides:
            nearest = events.nearest_parallels(signs > 0)
            if len(nearest) <= FEW_FACETS:
                return polygon(oriented(events.sides.rows, signs, nearest.tolist()))
        return intersection(events.sides, signs)

    @property
    def point(self) -> Point:
        """A rational point inside: the mean of the vertices plus the sum of the rays.

        With no intercept nobody is exactly indifferent, so if that point lies on the hyperplane
        of some row, it is moved a little way off.
        """
        events, centre = self._events, self._polyhedron.point
        moved = off_hyperplanes(events, centre)
        # Release 0.3.0 could save a stopped fit whose likelihood any such move would change.
        if (
            moved != centre
            and (events.component_in(events.held_at(moved)) != self._component).any()
        ):
            return fractions(centre)
        return fractions(moved)

    def _admits(self, point: Sequence[mpq]) -> bool:
        """Whether a point of the closure lies in every half-space that holds the cell."""
        return bool(self._events.held_at(point)[self._held].all())

    @property
    def satisfied(self) -> tuple[int, ...]:
        """The positions in ``fit.sample`` of the rows whose response the cell explains.

        An interval has a row there for each of its finite ends, so these need not be positions in
        the data that were given. Rows of weight 0 are left out. If no answer may be wrong, a
        person's rows count only if the cell explains them all. A case among several alternatives
        has a row for each that was not chosen, and these too count only together.
        """
        return tuple(np.flatnonzero(self._events.rows_explained(self._held)).tolist())

    @property
    def price(self) -> Fraction | sympy.Expr:
        """The derivative of the log-likelihood with respect to the cell's mass, at the optimum.

        It is exact: a fraction, or a sympy number if it is irrational. No price passes the total
        weight N, and every cell that has mass in some maximiser has the price N.

        Raises:
            TooLargeError: If it is irrational, and the problem is not small.

        Example:
            >>> import rcbr_exact as rx
            >>> fit = rx.npmle(y=[0, 1, 0, 1, 0], z=[-1, 2, 2, -1, -2], v=[2, 0, -2, -2, -2])
            >>> fit.exact_masses()[0], fit.support[0].price
            (1/8 + sqrt(17)/8, Fraction(5, 1))
        """
        return self._priced().price(self._component)

    @property
    def is_tight(self) -> bool:
        """Whether ``price`` is exactly the total weight. A tight cell need not have any mass.

        Raises:
            TooLargeError: If that is too close to decide, and the problem is not small.
        """
        return self._priced().is_tight(self._component)

    def _priced(self) -> Prices:
        if self._prices is None:
            raise InputError("a cell has a price only in a fit, and this one did not come from one")
        return self._prices

    def __repr__(self) -> str:
        place = ", ".join(map(number, self.point))
        return f"<Cell of mass {number(self.mass)} at ({place})>"


class Strip(Cell):
    """A cell between parallel hyperplanes, which is known by how many of them lie below it."""

    def __init__(self, events: Events, below: int, mass: mpq | int = 0) -> None:
        self._events = events
        self._below = below
        self.mass = fraction(mass)

    @property
    def _signs(self) -> Signs:  # type: ignore[override]
        place, rising = self._events.places
        return as_signs((place < self._below) == rising)

    @property
    def _name(self) -> int:
        return self._below

    def _neighbours(self) -> tuple[Indices, list[Row], Flags]:
        """The half-spaces on either edge, their rows turned inward, and which hold the strip."""
        events = self._events
        place, rising = events.places
        which = np.flatnonzero((place >= max(self._below - 1, 0)) & (place <= self._below))
        positive = (place[which] < self._below) == rising[which]
        rows = oriented(events.planes(which), as_signs(positive), range(len(which)))
        return which, rows, positive == events.y[which]

    @cached_property
    def _polyhedron(self) -> Polyhedron:
        return Polyhedron.of(self._events.dim, self._neighbours()[1])

    def _admits(self, point: Sequence[mpq]) -> bool:
        which, rows, held = self._neighbours()
        # A point of the closure can fail only an open half-space, by lying on its boundary.
        for row, is_open in zip(rows, held & ~self._events.closed[which], strict=True):
            if is_open and sum(a * x for a, x in zip(row, point, strict=False)) <= row[-1]:
                return False
        return True


def _cell(events: Events, signs: Signs, mass: mpq | int) -> Cell:
    """The cell with some signs, as a ``Strip`` if it is one."""
    # Where a price is not additive, a hyperplane can cross a maximal cell, which is then no strip.
    if not (events.on_line and (events.is_graded or events.observations.is_additive)):
        return Cell(events, signs, mass)
    place, rising = events.places
    above = (signs != 0) & ((signs > 0) == rising)
    return Strip(events, int(place[above].max(initial=-1)) + 1, mass)


def cell_with(events: Events, positive: Flags, mass: mpq | int = 0) -> Cell:
    """The cell with these signs, in full.

    If wrong cases are counted, it is the set of all points that get its right cases right. No point
    of that set may get a further case right. That holds for a cell of the greatest price, because
    such a point would have a greater one.
    """
    if events.observations.cases:
        return Cell(events, events.asked * events.deciding(events.held(positive)), mass)
    return _cell(events, as_signs(positive), mass)


def cell_of(events: Events, component: Flags, mass: mpq | int = 0) -> Cell:
    """The cell with a Boolean component, which must be maximal unless the events are single."""
    return _cell(events, events.bounding(component), mass)


def cell_at(events: Events, point: Sequence[mpq], mass: mpq | int = 0) -> Cell:
    """The cell that holds a point."""
    if events.all_parallel:
        normal = [1, *(z.values[z.codes[events.member[0]]] for z in events.z)]
        index = sum(a * x for a, x in zip(normal, point, strict=True))
        below = bisect_left(events.line_thresholds, index)
        if below == events.n_lines or events.line_thresholds[below] != index:
            return Strip(events, below, mass)
    elif events.is_single:
        signs = events.sides.signs([integer_row((*point, 1))])[:, 0]
        if signs.all():
            return Cell(events, signs, mass)
    else:
        held = events.held_at(point)
        if events.inside_walls(held):
            if events.is_graded or (events.on_line and events.observations.is_additive):
                return cell_with(events, events.held(held), mass)
            return cell_of(events, events.component_in(held), mass)
    raise InputError("a cell's point lies on a hyperplane or outside the limits; fit again")


pickles.keep_names(__name__)
