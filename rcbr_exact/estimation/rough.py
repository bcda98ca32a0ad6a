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
        signs = events.sides.signs(self.points).T
        return (signs == events.asked) | ((signs == 0) & events.closed)

    def log_likelihood(self, events: Events) -> float:
        """The log-likelihood of any people with the same coefficients, such as those held out."""
        logs = events.entries.logs(events.component_in(self._held(events)))
        each = scipy.special.logsumexp(logs, axis=0, b=self.masses[:, None])
        return float((events.weights * events.unit).astype(float) @ each)


def rough_fit(events: Events, start: RoughFit | None = None) -> RoughFit:
    """A distribution near the NPMLE. ``start`` may be a fit of other people, or at another rate."""
    source, points = TalliedComponents(events), {}
    held = np.empty((0, len(events.y)), dtype=bool) if start is None else start._held(events)
    inside = np.flatnonzero(events.inside_walls(held))
    with one_thread():
        masses: Doubles
        if start is not None and len(inside):
            components = events.component_in(held[inside])
            names = as_names(components)
            points = {name: start.points[k] for name, k in zip(names.tolist(), inside, strict=True)}
            _, first, same = np.unique(names, return_index=True, return_inverse=True)
            components, masses = components[first], np.bincount(same, start.masses[inside])
        else:
            components = source.cover()
            masses = np.ones(len(components))
        if isinstance(source.pricer, TallyPricer):
            source.pricer.thorough = False
            source.pricer.remember(events.held(held[inside]))
        components, masses = search(
            events.weights, source, (components, masses / masses.sum()), ENTRY
        )
        pairs = zip(as_names(components).tolist(), components, strict=True)
        return RoughFit(
            [points.get(name) or _point(events, source, c) for name, c in pairs], masses
        )


def _point(events: Events, source: TalliedComponents, component: Grades) -> Row:
    """A point of a cell with this component: if possible, one that needs no polyhedron."""
    signs = source.cells.having(component)[:1]
    if isinstance(source.pricer, TallyPricer) and events.space.dim == events.dim:
        frame = source.pricer.search.frame
        point = frame.point_of(off_inputs(events.space, signs)[0])
        if point is not None and point[-1] > 0:
            return integer_row(frame.map @ objects(map(mpq, point.tolist())))
    return integer_row((*cell_with(events, signs[0])._polyhedron.point, 1))
