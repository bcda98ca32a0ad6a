"""A fit at one value of a single fixed coefficient, and how far to each side it stays the fit."""

from __future__ import annotations

import math

import numpy as np
from gmpy2 import mpq

from ...estimation.options import Options
from ...estimation.solving import solve
from ...exact.arrays import Flags
from ...exact.rational import integers, objects
from ...mixture.arithmetic import sums
from ...mixture.components import unit
from ..decimals import End
from ..moving_sample import MovingSample
from ..obstructions import Obstruction, ray_of, room
from ..relaxed_cells import RelaxedCells
from .axis import rays

#: At this gap no price is further than the fraction rho = 2 sqrt(gap) < 2^-30 from its optimum.
GAP = mpq(1, 2**64)
#: So a cell whose price falls short of N by the fraction 2^-28 is not tight at the optimum.
NEAR_BITS = 28
#: So many obstructions are enough to choose the next step.
ENOUGH = 8


class Plateau:
    """The optimum at ``theta``, whose support lasts over the open interval (``low``, ``high``).

    The profile is at least this optimum on that interval, and equals it wherever no other cell
    enters. The theta at which a set of rows can be satisfied form an open interval, because the
    pairs (eta, theta) that satisfy it form an open convex set.

    Attributes:
        components: The rows that each cell satisfies, with shape (cells, n).
        points: For each cell, a point (s, s theta, s eta) of its closure at or beyond ``low``, one
            inside it at ``theta``, and one at or beyond ``high``.
    """

    def __init__(self, moving: MovingSample, theta: mpq) -> None:
        self.theta = theta
        self.optimum = optimum = solve(
            moving.at([theta]), Options(solver="working-set", gap=GAP, time_limit=math.inf)
        )
        self.lower, self.upper = mpq(optimum.certificate.lower), mpq(optimum.certificate.upper)
        self._rational = not optimum.certificate.gap
        self.masses = optimum.support_masses
        self.components = optimum.events.on_rows(optimum.components[: len(self.masses)])
        self.low: End = None
        self.high: End = None
        self.points = [self._follow(moving, held) for held in self.components]

    def _follow(self, moving: MovingSample, held: Flags) -> list[list[mpq]]:
        """Narrow the plateau until one cell lasts over all of it, and return that cell's points.

        If the cell does not reach an end, the root of the obstruction there is a nearer end.
        """
        ends = [self.low, self.high]
        points = []
        for side in (0, 1):
            while True:
                ray = rays(*ends)[side]
                found = room(moving, held, ray)
                if found.margin >= 0:
                    break
                assert found.obstruction is not None
                ends[side] = found.obstruction.root
            points.append([*ray, *found.eta])
        self.low, self.high = ends
        ray = ray_of([self.theta])
        return [points[0], [*ray, *room(moving, held, ray).eta], points[1]]

    def intruders(self, moving: MovingSample, source: RelaxedCells) -> list[Obstruction]:
        """An obstruction at ``theta`` for each relaxed cell that might raise the fit.

        If there is none, no theta in their segment has a greater likelihood. For at the optimum, no
        set of rows that can be satisfied at ``theta`` is priced above N, and the rest are shown not
        to be either.
        """
        # The values are n_i / q_i, rounded up, in units in which N is ``whole``.
        numerators, scale = integers(self.masses)
        fitted = sums(self.components.T, objects(numerators))
        total = moving.counts.sum()
        whole = unit(len(moving))
        values = (moving.counts * (scale * whole) // (fitted * total) + 1).astype(np.int64)

        found = []
        for held in source.reaching(values, whole - (whole >> NEAR_BITS)):
            # A subset of a cell of the support is priced at N or less.
            if (self.components >= held).all(axis=1).any():
                continue
            # If the masses are exactly optimal, the exact price decides.
            if self._rational and sum(map(mpq, moving.counts[held], fitted[held])) * scale <= total:
                continue
            # A set with no obstruction exists at ``theta``, so the optimum there allows for it.
            obstruction = room(moving, held, ray_of([self.theta])).obstruction
            if obstruction is not None:
                found.append(obstruction)
                if len(found) == ENOUGH:
                    break
        return found
