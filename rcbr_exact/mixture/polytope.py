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
from .arithmetic import sums
from .entries import BOOLEAN, Coding, Grades
from .programs import Programs
from .simplex import Simplex


@dataclass(frozen=True, eq=False)
class Polytope:
    """The set {p >= 0: ``tableau`` p = b}, where b is within ``radii`` of ``masses[basis]``.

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
        """The same, with the basic masses known only to ``radius``, but perhaps for the zeros."""
        radii = objects(radius * bool(self.masses[j] or not exact_zeros) for j in self.basis)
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
        """What bounds linear functions over the polytope. Each is quicker for those before it."""
        return Expectations(self)

    def first_vertex(self, order: Iterable[int]) -> Rationals:
        """The vertex with the most mass on the first component of ``order``, then on the next."""
        if self.tableau is None:
            return self.masses
        simplex = self._simplex()
        for component in order:
            work.check_time()
            if simplex.alive[component] and simplex.alive.sum() > len(self.basis):
                simplex.raise_mass(component)
        return simplex.vertex()

    def carriers(self) -> Flags:
        """Which components have mass somewhere in the polytope.

        That depends only on the cone of directions that leave the vertex, which the basic masses
        that are zero bound. One that grows without end in the cone no longer bounds it; one that
        cannot grow holds some components at zero.
        """
        if self.tableau is None:
            return self.masses > 0
        simplex = self._simplex()
        simplex.keep(simplex.levels == 0)
        while len(simplex.basis):
            work.check_time()
            component = int(simplex.basis[0])
            endless = simplex.raise_mass(component)
            if endless is None:
                simplex.alive[component] = False
            simplex.keep(
                simplex.basis != component if endless is None else simplex.column(endless) == 0
            )
        return simplex.alive


class Expectations:
    """Bounds on c . p over a polytope, for integer costs c with one entry for each component."""

    def __init__(self, polytope: Polytope) -> None:
        self._polytope = polytope
        self._known: dict[tuple[int, ...], Rationals] = {}
        if polytope.tableau is not None:
            levels, radius = polytope.masses[polytope.basis], max(polytope.radii)
            self._programs = Programs(*polytope._in_integers, polytope.basis, levels, radius)

    def minorant(self, cost: Integers) -> Rationals:
        """Coefficients y, one for each basic mass, with y . b <= ``cost`` . p wherever b lies.

        They are the optimal multipliers, which stay feasible for the dual when b moves. A mass
        that never moves has its own row of the tableau, so its multiplier is its cost.
        """
        polytope = self._polytope
        still = (cost * ~polytope.moving)[polytope.basis].astype(object)
        if not (moving := cost * polytope.moving).any():
            return still
        # The key is the whole cost vector, and nothing else differs between the programs.
        if (key := tuple(moving.tolist())) not in self._known:
            self._known[key] = self._programs.multipliers(moving)
        return still + self._known[key]

    def least(self, costs: Integers) -> Rationals:
        """For each row of ``costs`` a lower bound, which is the minimum if no radius is positive.

        The true minimum is at least y . b, and that moves by at most |y| . radii.
        """
        polytope = self._polytope
        levels, radii = polytope.masses[polytope.basis], polytope.radii
        if abs(costs).max(initial=0) > 1:
            found = objects(y @ levels - abs(y) @ radii for y in map(self.minorant, costs))
        else:
            # Many questions have few patterns on the masses that move. The rest is one product.
            numerators, scale = integers([*levels, *radii])
            mass, radius = np.split(objects(numerators), 2)
            still = (costs * ~polytope.moving)[:, polytope.basis]
            found = sums(still > 0, mass) - sums(still < 0, mass) - sums(still != 0, radius)
            found = found * mpq(1, scale)
            if polytope.tableau is not None:
                patterns = np.ascontiguousarray(costs * polytope.moving, dtype=np.int8)
                _, first, which = np.unique(
                    patterns.view(f"V{patterns.shape[1]}")[:, 0], True, True
                )
                minorants = map(self.minorant, patterns[first])
                found = found + objects(y @ levels - abs(y) @ radii for y in minorants)[which]
        # The masses sum to 1, so the least cost is a bound as well.
        return np.maximum(found, costs.min(axis=1).astype(object) * mpq(1))

    def greatest(self, costs: Integers) -> Rationals:
        """The matching upper bounds."""
        return -self.least(-costs)
