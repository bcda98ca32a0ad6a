"""The polytope of maximisers: all masses p >= 0 on some components with the optimal q and sum 1."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from .. import work
from ..exact.arrays import Flags, Integers, Rationals
from ..exact.rational import integers, objects
from .arithmetic import as_names, sums
from .entries import BOOLEAN, Coding, Grades
from .programs import Programs
from .simplex import Simplex


@dataclass(frozen=True, eq=False)
class Polytope:
    """The set {p >= 0: ``tableau`` p = b}, where b is within ``radii`` of ``masses[basis]``.

    Column j of ``tableau`` writes component j as an affine combination of those in ``basis``, whose
    masses are called *basic*. So the equations say that q and the total mass do not change.

    ``masses`` is a vertex: zero off ``basis``, on which ``tableau`` is the identity. The
    directions are exact, and only the position may be enclosed. With no ``tableau`` every component
    is basic and the set is one point.
    """

    masses: Rationals
    radii: Rationals
    basis: list[int]
    tableau: Rationals | None = None

    @classmethod
    def of(cls, components: Grades, masses: Rationals, entries: Coding = BOOLEAN) -> Polytope:
        """The masses with the same q and total. Those given must be on independent components."""
        # The components with mass go first, so that all of them are in the basis.
        order = np.argsort(masses == 0, kind="stable")
        entries, first, _ = entries.merged(components)  # proportional rows repeat an equation
        pivots, coordinates = entries.echelon(components[:, first][order], affine=True)
        if len(pivots) == len(masses):
            return cls.point(masses)
        tableau = coordinates[:, np.argsort(order)]
        return cls(masses, objects(mpq(0) for _ in pivots), order[pivots].tolist(), tableau)

    @classmethod
    def point(cls, masses: Rationals) -> Polytope:
        return cls(masses, objects(mpq(0) for _ in masses), list(range(len(masses))))

    def enclosed(self, radius: mpq, exact_zeros: bool) -> Polytope:
        """The same polytope, with each basic mass known only to within ``radius``.

        If ``exact_zeros``, a basic mass of 0 is known to be exactly 0.
        """
        radii = objects(
            mpq(0) if exact_zeros and not self.masses[j] else radius for j in self.basis
        )
        return Polytope(self.masses, radii, self.basis, self.tableau)

    @cached_property
    def free(self) -> list[int]:
        """The components outside the basis. Their masses are coordinates on the polytope."""
        return sorted(set(range(len(self.masses))) - set(self.basis))

    @cached_property
    def _in_integers(self) -> tuple[Integers, int]:
        assert self.tableau is not None
        numerators, scale = integers(self.tableau.ravel())
        return objects(numerators).reshape(self.tableau.shape), scale

    def _simplex(self) -> Simplex:
        return Simplex(*self._in_integers, self.basis, self.masses[self.basis])

    @cached_property
    def moving(self) -> Flags:
        """Which components change their mass along some direction."""
        moving = np.zeros(len(self.masses), dtype=bool)
        if self.tableau is not None:
            moving[self.free] = True
            moving[self.basis] = (self.tableau[:, self.free] != 0).any(axis=1)
        return moving

    def expectations(self) -> Expectations:
        """An object that bounds linear functions over the polytope, and reuses its earlier work."""
        return Expectations(self)

    def first_vertex(self, order: Iterable[int]) -> Rationals:
        """The vertex with the most mass on the first component of ``order``, then on the next."""
        if self.tableau is None:
            return self.masses
        simplex = self._simplex()
        for component in order:
            work.check_time()
            # Once only the basis is alive, the vertex can move no further.
            if simplex.alive[component] and simplex.alive.sum() > len(self.basis):
                simplex.raise_mass(component)
        return simplex.vertex()

    def carriers(self) -> Flags:
        """Which components have mass somewhere in the polytope.

        That depends only on the cone of directions that leave the vertex, and not on how far one
        can go. The cone's constraints are the basic masses that are 0, which must not fall. Each
        is maximised over the cone in turn. If it can grow, its component carries mass, and its
        constraint is dropped. If it cannot, it is 0 throughout, and so is every component whose
        entry would lower it.
        """
        if self.tableau is None:
            return self.masses > 0
        simplex = self._simplex()
        simplex.keep(simplex.basic_values == 0)
        while len(simplex.basis):
            work.check_time()
            component = int(simplex.basis[0])
            endless = simplex.raise_mass(component)
            if endless is None:
                simplex.alive[component] = False
                simplex.keep(simplex.basis != component)
            else:
                # Every basic mass that changes along this direction grows.
                simplex.keep(simplex.column(endless) == 0)
        return simplex.alive


class Expectations:
    """Bounds on c . p over a polytope, for integer costs c with one entry for each component."""

    def __init__(self, polytope: Polytope) -> None:
        self._polytope = polytope
        self._known: dict[tuple[int, ...], Rationals] = {}
        if polytope.tableau is not None:
            numerators, scale = polytope._in_integers
            basic = polytope.masses[polytope.basis]
            self._programs = Programs(numerators, scale, polytope.basis, basic, max(polytope.radii))

    def minorant(self, cost: Integers) -> Rationals:
        """Coefficients y, one for each basic mass, with y . b <= ``cost`` . p wherever b lies.

        They are the optimal multipliers, which stay feasible for the dual when b moves. A mass
        that never moves has its own row of the tableau, so its multiplier is its cost.
        """
        polytope = self._polytope
        still = np.where(polytope.moving, 0, cost)[polytope.basis].astype(object)
        moving = np.where(polytope.moving, cost, 0)
        if not moving.any():
            return still
        # The key is the whole cost vector, and nothing else differs between the programs.
        key = tuple(moving.tolist())
        if key not in self._known:
            self._known[key] = self._programs.multipliers(moving)
        return still + self._known[key]

    def least(self, costs: Integers) -> Rationals:
        """For each row of ``costs`` a lower bound, which is the minimum if no radius is positive.

        The true minimum is at least y . b, and that moves by at most |y| . radii.
        """
        if abs(costs).max(initial=0) > 1:
            found = self._least_of_each(costs)
        else:
            found = self._least_of_signs(costs)
        # The masses sum to 1, so the least cost is a bound as well.
        return np.maximum(found, costs.min(axis=1).astype(object) * mpq(1))

    def _least_of_each(self, costs: Integers) -> Rationals:
        """The bounds, from one linear program for each row of ``costs``."""
        polytope = self._polytope
        basic = polytope.masses[polytope.basis]
        return objects(y @ basic - abs(y) @ polytope.radii for y in map(self.minorant, costs))

    def _least_of_signs(self, costs: Integers) -> Rationals:
        """The same bounds for costs of -1, 0 and 1, which many rows can share programs for."""
        polytope = self._polytope

        # The masses that never move need no program, and are summed for all rows at once.
        numerators, scale = integers([*polytope.masses[polytope.basis], *polytope.radii])
        mass, radius = np.split(objects(numerators), 2)
        still = np.where(polytope.moving, 0, costs)[:, polytope.basis]
        found = sums(still > 0, mass) - sums(still < 0, mass) - sums(still != 0, radius)
        found = found * mpq(1, scale)
        if polytope.tableau is None:
            return found

        # On the masses that move, each distinct pattern of costs needs one program.
        patterns = np.ascontiguousarray(np.where(polytope.moving, costs, 0), dtype=np.int8)
        _, first, which = np.unique(as_names(patterns), return_index=True, return_inverse=True)
        return found + self._least_of_each(patterns[first])[which]

    def greatest(self, costs: Integers) -> Rationals:
        """The matching upper bounds."""
        return -self.least(-costs)
