"""Regions of theta, as polyhedral cones of directions."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from ...exact.arrays import Doubles, Flags, Integers, Rationals
from ...exact.rational import objects
from ...geometry.flats import Row

#: Doubles cannot halve a cone whose unit rays are all closer than this.
SHORTEST_CHORD = 1e-9


@dataclass(frozen=True, eq=False)
class Cone:
    """The directions h with a . h > 0 for each a of ``facets``; ``rays`` generate its closure.

    Both have 1 + p columns, and ``metric`` is the sample's.
    """

    facets: Integers
    rays: Integers
    metric: Doubles
    #: Whether only the rays with h_0 = 0 move the thresholds.
    scale_free: bool

    @classmethod
    def orthants(cls, metric: Doubles, scale_free: bool) -> Iterator[Cone]:
        """The cones in which each coordinate keeps one sign."""
        for signs in itertools.product((-1, 1), repeat=len(metric) - 1):
            axes = np.diag([1, *signs]).astype(object)
            yield cls(axes, axes, metric, scale_free)

    def split(self, normal: Row) -> Iterator[Cone]:
        """The parts on the two sides of a hyperplane that cuts the cone."""
        # The new rays lie where the hyperplane crosses an edge. Two rays span an edge just if no
        # third ray lies on all the facets that hold them both.
        values = self.rays @ np.array(normal, dtype=object)
        on_facet = self.rays @ self.facets.T == 0
        up, down = np.nonzero(np.outer(values > 0, values < 0))
        common = on_facet[up] & on_facet[down]
        # For each pair, count the rays that are off none of its common facets. Two are its own.
        edges = (common.astype(float) @ ~on_facet.T == 0).sum(axis=1) == 2
        up, down = up[edges], down[edges]

        # Each such edge gives the combination of its two rays that lies on the hyperplane.
        new = values[up, None] * self.rays[down] - values[down, None] * self.rays[up]
        new //= objects(math.gcd(*ray) for ray in new)[:, None]
        for side in (1, -1):
            kept = side * values >= 0
            # A facet of the part holds at least p of its rays. The others are implied, and go.
            held = on_facet[kept].sum(axis=0) + common[edges].sum(axis=0)
            needed = self.facets[held >= len(normal) - 1]
            facets = np.vstack([needed, side * np.array(normal, dtype=object)])
            yield replace(self, facets=facets, rays=np.vstack([self.rays[kept], new]))

    def holds(self, direction: Rationals) -> bool:
        """Whether a direction lies strictly inside."""
        return bool((self.facets @ direction > 0).all())

    def cut_by(self, normals: Rationals) -> Flags:
        """Which hyperplanes have rays strictly on both sides."""
        values = normals @ self.rays.T
        return (values.max(axis=1) > 0) & (values.min(axis=1) < 0)

    @cached_property
    def _moving(self) -> Integers:
        """The rays that move the thresholds."""
        return self.rays[self.rays[:, 0] == 0] if self.scale_free else self.rays

    @cached_property
    def unit_rays(self) -> Doubles:
        """The rays that move the thresholds, in doubles, each of about unit length."""
        rays = (self._moving / abs(self._moving).max(axis=1, keepdims=True)).astype(float)
        return rays / np.sqrt(((rays @ self.metric) * rays).sum(axis=1, keepdims=True))

    @property
    def centre(self) -> Rationals:
        """An exact direction well inside."""
        # This is the sum of the unit rays, with each length rounded to a rational.
        lengths = objects(map(mpq, np.abs(self.unit_rays).max(axis=1).tolist()))
        centre = lengths / abs(self._moving).max(axis=1) @ self._moving
        if self.scale_free:  # Those rays all have h_0 = 0, and any positive h_0 will do.
            centre[0] += 1
        return centre

    def bisector(self) -> Row | None:
        """A short integer hyperplane across the longest chord, unless doubles cannot find one."""
        rays = self.unit_rays
        chords = (rays[:, None] - rays).reshape(-1, rays.shape[1])
        squares = ((chords @ self.metric) * chords).sum(axis=1)
        if squares.max() < SHORTEST_CHORD**2:
            return None
        normal = self.metric @ chords[squares.argmax()]
        # Rounding then moves the hyperplane by under a fiftieth of the chord.
        normal *= 25 * np.abs(rays).sum(axis=1).max() / squares.max()
        rounded = tuple(round(x) for x in normal.tolist())
        return rounded if self.cut_by(np.array([rounded], dtype=object))[0] else None

    def most_central(self, normals: Integers) -> Row:
        """The one of some cutting hyperplanes that seems to cut deepest."""
        floats = (normals / abs(normals).max(axis=1, keepdims=True)).astype(float)
        values = floats @ self.unit_rays.T
        lengths = np.sqrt((np.linalg.solve(self.metric, floats.T).T * floats).sum(axis=1))
        # The depth is the distance to the furthest ray, on the side where that is less.
        depth = np.minimum(values.max(axis=1), -values.min(axis=1)) / lengths
        return tuple(normals[depth.argmax()])
