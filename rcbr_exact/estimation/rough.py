"""A fit with an error rate in floating point, by local search. It is quick, and proves nothing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy
from gmpy2 import mpq

from ..exact.arrays import Doubles, Flags
from ..exact.rational import objects
from ..geometry.flats import Row, integer_row
from ..geometry.search.signs import off_inputs
from ..mixture.arithmetic import as_names
from ..mixture.entries import Grades
from ..mixture.working_set import one_thread, search
from .cells import cell_with
from .events import Events
from .pricing.tallied import TalliedComponents, TallyPricer

#: The search ends when it finds no price that passes N by this part of it.
ENTRY = 1e-3


@dataclass(frozen=True, eq=False)
class RoughFit:
    """Masses on points, each given as integers (x t, t)."""

    points: list[Row]
    masses: Doubles

    def _held(self, events: Events) -> Flags:
        """The half-spaces that hold each point, with shape (points, half-spaces)."""
        signs = events.sides.signs(self.points).T
        return (signs == events.asked) | ((signs == 0) & events.closed)

    def log_likelihood(self, events: Events) -> float:
        """The log-likelihood of any people with the same coefficients, such as those held out."""
        logs = events.entries.logs(events.component_in(self._held(events)))
        each = scipy.special.logsumexp(logs, axis=0, b=self.masses[:, None])
        return float((events.weights * events.unit).astype(float) @ each)


def rough_fit(events: Events, start: RoughFit | None = None) -> RoughFit:
    """A distribution near the NPMLE. ``start`` may be a fit of other people, or at another rate."""
    source = TalliedComponents(events)

    # Of the earlier fit's points, only those inside the walls are of use.
    held = np.empty((0, len(events.y)), dtype=bool) if start is None else start._held(events)
    inside = np.flatnonzero(events.inside_walls(held))

    with one_thread():
        # Begin at those points, merging any that now have one component, or else at any cells.
        known_points: dict[bytes, Row] = {}
        masses: Doubles
        if start is not None and len(inside):
            components = events.component_in(held[inside])
            names = as_names(components)
            for name, k in zip(names.tolist(), inside, strict=True):
                known_points[name] = start.points[k]
            _, first, same = np.unique(names, return_index=True, return_inverse=True)
            components = components[first]
            masses = np.bincount(same, start.masses[inside])
        else:
            components = source.cover()
            masses = np.ones(len(components))

        # Generate columns by local search alone, with no complete search at the end.
        if isinstance(source.pricer, TallyPricer):
            source.pricer.thorough = False
            source.pricer.remember(events.held(held[inside]))
        components, masses = search(
            events.weights, source, (components, masses / masses.sum()), ENTRY
        )

        # Give each component a point, so that the fit can be applied to other people.
        points = []
        for name, component in zip(as_names(components).tolist(), components, strict=True):
            if name in known_points:
                points.append(known_points[name])
            else:
                points.append(_point(events, source, component))
        return RoughFit(points, masses)


def _point(events: Events, source: TalliedComponents, component: Grades) -> Row:
    """A point of a cell with this component: if possible, one that needs no polyhedron."""
    signs = source.cells.having(component)[:1]
    if isinstance(source.pricer, TallyPricer) and events.space.dim == events.dim:
        frame = source.pricer.search.frame
        point = frame.point_of(off_inputs(events.space, signs)[0])
        if point is not None and point[-1] > 0:
            return integer_row(frame.map @ objects(map(mpq, point.tolist())))
    return integer_row((*cell_with(events, signs[0])._polyhedron.point, 1))
