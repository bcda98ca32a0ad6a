"""A guess at the distribution, as masses on points, in doubles. It affects only widths.

A point is (u, t) with t > 0, and stands for ``centre + root @ u / t``. The centre and the root make
the guess roughly standard, so that random steps of one size suit every direction.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...data import kind_of
from ...exact.arrays import Doubles, Flags
from ...geometry.flats import Row
from ...geometry.search.cube import unit_floats
from ..bias_aware import Lines
from ..pilot import Pilot
from .batches import Batch
from .questionnaires import NO, YES

#: The points that are drawn from the pilot. A fifth of them are then moved further out.
DRAWS = 4000
#: The share of the mass that those further points begin with, on a line and in more dimensions.
FAR_MASS_ON_LINE = 0.04
FAR_MASS = 0.2
#: Whole patterns reweigh the points in this many steps of the EM algorithm. Unless the cells lie
#: on a line between ``FEW_CUTS`` thresholds or fewer, a second step would follow the noise.
STEPS_ON_FEW_CELLS = 20
STEPS = 1
FEW_CUTS = 24
#: In each step, the pilot counts as this many people.
PILOT_PEOPLE = 2
#: A form that is this near 0 at a point is taken to be 0. A point is moved inside by ``NUDGE``.
TIE = 1e-11
NUDGE = 1e-8


def _unit(rows: Doubles) -> Doubles:
    """Rows of length 1. One that doubles cannot hold becomes 0."""
    rows = np.nan_to_num(rows, posinf=0, neginf=0)
    rows = rows / np.abs(rows).max(axis=1, keepdims=True).clip(1e-300)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-300)


def _fitted_pilot(lines: Lines, seen: Batch) -> Pilot:
    """The smooth pilot of the known answers of some people, taken one by one."""
    kind = kind_of(lines.sample)
    pilot = Pilot(lines.floats, kind.has_intercept, float(kind.error_rate))
    totals = np.zeros((3, len(lines.member)))
    for part in seen.parts:
        faced = part.questionnaires.lines[part.which]
        np.add.at(totals, (part.answers, faced), part.counts[:, None])
    used = np.flatnonzero(totals[YES] + totals[NO])
    if len(used):
        pilot.fit(used, totals[YES, used], totals[NO, used])
    return pilot


class Guess:
    """The guess that the answers of the people ``seen`` suggest. There may be none of them.

    Args:
        lines: The sample's lines.
        planes: Their hyperplanes.
        seen: The people whose answers may be used.

    Attributes:
        has_intercept: Whether there is a random intercept.
        points: Points inside the walls, of length 1.
        masses: Their masses, which add up to 1 unless there is no point.
    """

    def __init__(self, lines: Lines, planes: list[Row], seen: Batch) -> None:
        kind = kind_of(lines.sample)
        self.has_intercept = kind.has_intercept
        self._yes_is_closed = kind.interval != "upper"
        random = np.random.default_rng(0)

        # Draw from the pilot, and choose coordinates in which the draws are standard.
        with np.errstate(all="ignore"):
            draws = np.nan_to_num(_fitted_pilot(lines, seen).draws(DRAWS)).clip(-1e150, 1e150)
        self._centre = draws.mean(axis=0)
        scale = draws.std(axis=0).clip(1e-150)
        scaled = (draws - self._centre) / scale
        root = np.linalg.cholesky(scaled.T @ scaled / DRAWS + 1e-12 * np.eye(len(scale)))
        self._root = scale[:, None] * root
        self._lines = self.forms(planes)
        self.walls = self.forms(lines.walls)

        # Move some points further out, by factors with a heavy tail, in case the pilot is wrong.
        points = np.column_stack([np.linalg.solve(root, scaled.T).T, np.ones(DRAWS)])
        n_far = DRAWS // 5
        points[:n_far, -1] = random.random(n_far) / 2
        on_line = len(scale) == 1
        far_mass = FAR_MASS_ON_LINE if on_line else FAR_MASS
        masses = np.full(DRAWS, (1 - far_mass) / (DRAWS - n_far))
        masses[:n_far] = far_mass / n_far

        # Bring the points inside the walls, and let whole patterns reweigh them.
        points = self.within_walls(_unit(points))
        inside = self.is_inside(points)
        self.points, self.masses = points[inside], masses[inside] / masses[inside].sum()
        if seen.parts and inside.any():
            error_rate = max(float(kind.error_rate), 1e-3)
            steps = STEPS_ON_FEW_CELLS if on_line and len(planes) <= FEW_CUTS else STEPS
            self.masses = self._reweighed(seen, error_rate, steps)

    def forms(self, rows: Sequence[Row]) -> Doubles:
        """Hyperplanes as linear forms of length 1 in the points' coordinates."""
        if not rows:
            return np.zeros((0, len(self._centre) + 1))
        floats = unit_floats(np.array(rows, dtype=object))
        normals = floats[:, :-1]
        return _unit(
            np.column_stack([normals @ self._root, normals @ self._centre - floats[:, -1]])
        )

    def natural(self) -> Doubles:
        """The points as random coefficients."""
        return self._centre + self.points[:, :-1] / self.points[:, -1:] @ self._root.T

    def standard(self, points: Doubles) -> Doubles:
        """Points (x t, t) of the random coefficients, in the guess's coordinates."""
        moved = np.linalg.solve(self._root, (points[:, :-1] - points[:, -1:] * self._centre).T)
        return _unit(np.column_stack([moved.T, points[:, -1]]))

    def answers(self, points: Doubles) -> Flags:
        """The lines on which each point says yes, with shape (points, lines)."""
        return points @ self._lines.T > (-TIE if self._yes_is_closed else TIE)

    def importance(self, rows: Sequence[Row]) -> Doubles:
        """For each line, the mass whose answer changes on moving to one of some hyperplanes."""
        points, masses = self.points[::4], self.masses[::4]
        forms = self.forms(rows)[np.arange(len(points)) % len(rows)]
        return masses @ (self.answers(points) != self.answers(moved_onto(points, forms, NUDGE)))

    def is_inside(self, points: Doubles) -> Flags:
        return (points @ self.walls.T > -TIE).all(axis=1) & (points[:, -1] > 0)

    def within_walls(self, points: Doubles) -> Doubles:
        """Points moved just inside each wall that they lie outside. A few may end up outside."""
        for wall in self.walls:
            outside = points @ wall < 0
            points[outside] = moved_onto(points[outside], wall, NUDGE)
        return points

    def _reweighed(self, seen: Batch, error_rate: float, steps: int) -> Doubles:
        """The masses after some steps towards the maximum of the likelihood of whole patterns."""
        says_yes = np.ascontiguousarray(self.answers(self.points).T)
        wrong = []
        for part in seen.parts:
            faced = part.questionnaires.lines[part.which]
            count = np.zeros((len(faced), len(self.points)), dtype=np.int16)
            for lines, answers in zip(faced.T, part.answers.T, strict=True):
                count += np.where(says_yes[lines], NO, YES).astype(np.int8) == answers[:, None]
            wrong.append(count - count.min(axis=1, keepdims=True))
        misses = np.concatenate(wrong)
        likelihood = ((error_rate / (1 - error_rate)) ** np.arange(misses.max() + 1))[misses]
        counts = np.concatenate([part.counts for part in seen.parts])

        masses = self.masses
        for _ in range(steps):
            people = masses * ((counts / (likelihood @ masses)) @ likelihood)
            masses = (people + PILOT_PEOPLE * self.masses) / (counts.sum() + PILOT_PEOPLE)
        return masses


def moved_onto(points: Doubles, forms: Doubles, beyond: Doubles | float) -> Doubles:
    """The nearest points at which a form, or each point's own form, has the value ``beyond``."""
    normals = forms.copy()
    normals[..., -1] = 0
    lengths = (normals**2).sum(axis=-1).clip(1e-100)
    distances = (beyond - (points * forms).sum(axis=1)) / lengths
    return _unit(points + distances[:, None] * normals)


def jittered(points: Doubles, random: np.random.Generator) -> Doubles:
    """Each point after a random step, whose length is anything from tiny to large."""
    lengths = 10 ** random.uniform(-2.5, -0.3, (len(points), 1))
    moved = _unit(points + lengths * random.standard_normal(points.shape))
    moved[:, -1] = np.abs(moved[:, -1])
    return moved
