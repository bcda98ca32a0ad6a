"""A fit with an error rate in floating point, by local search. It is quick, and proves nothing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from ..exact.arrays import Doubles, Flags
from ..geometry.flats import Row, integer_row
from ..mixture.arithmetic import as_names
from ..mixture.working_set import one_thread, search
from .cells import cell_with
from .events import Events
from .pricing.tallied import TalliedComponents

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
    with one_thread():
        if start is not None:
            held = start._held(events)
            inside = np.flatnonzero(held[:, len(events.member) :].all(axis=1))
        if start is None or not len(inside):
            components = source.cover()
            masses = np.ones(len(components))
        else:
            components = events.component_in(held[inside])
            names = as_names(components)
            points = {name: start.points[k] for name, k in zip(names.tolist(), inside, strict=True)}
            _, first, same = np.unique(names, return_index=True, return_inverse=True)
            components, masses = components[first], np.bincount(same, start.masses[inside])
        source.guess_from(events.held(held[inside]) if points else None)
        components, masses = search(
            events.weights, source, (components, masses / masses.sum()), ENTRY
        )
    for name, component in zip(as_names(components).tolist(), components, strict=True):
        if name not in points:
            cell = cell_with(events, source.cells.having(component)[0])
            points[name] = integer_row((*cell._polyhedron.point, 1))
    return RoughFit([points[name] for name in as_names(components).tolist()], masses)
