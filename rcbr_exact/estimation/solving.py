"""From events to the proven optimum, by whichever route suits them."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from gmpy2 import mpq

from .. import work
from ..exact.arrays import Doubles, Flags
from ..geometry import sizes
from ..geometry.search.maximal import maximal_cells
from ..mixture.components import Components, Listed, canonical_key
from ..mixture.entries import Grades
from ..mixture.maximise import maximise
from ..mixture.proof import Proof
from ..mixture.working_set import State, one_thread, rounds, shares
from .cells import Cell, cell_of, cell_with
from .cosslett import pooled_optimum
from .events import Events
from .maximal import maximal_components
from .optimum import Optimum
from .options import DEFAULT_GAP, DEFAULT_SECONDS, Options
from .pricing import routes
from .pricing.additive import far_cells
from .pricing.tallied import Cells
from .stopping import holding, own_cover, realised, stopped

if TYPE_CHECKING:
    from .second_route import Listing

#: ``"auto"`` hands the whole matrix to cvxpy if single events make at most this many cells.
SMALL = 500
#: The bytes that cvxpy takes for each entry of the matrix.
CVXPY_BYTES = 250
#: The part of a time limit that goes to the search. The rest is kept for proving a gap.
SEARCH_SHARE = 0.75


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a fit.

    Attributes:
        fit: The best distribution so far, as a stopped fit with a proven gap, or None if there
            was none yet.
    """

    fit: Any = None
    #: Gives the stopped optimum, and spends about the seconds that it is passed on its gap.
    recover: Callable[[float], Optimum] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args, {"fit": self.fit}


def _maximal_signs(events: Events) -> Flags:
    """The cells for which no other lies in more half-spaces. Only those can be tight."""
    sizes.check_size(events.space)
    found = maximal_cells(events.space, events.marked)
    work.require_memory(
        10 * found.count * len(events.observations.asks),
        f"a matrix of {len(events):,} people and {found.count:,} maximal cells",
        "solver='auto' (--solver auto) fits without it",
    )
    return found.signs()


class _Search:
    """Column generation and its proof. It keeps the best distribution so far, for a stop."""

    def __init__(self, events: Events, options: Options, start: State | None = None) -> None:
        self.events, self.options = events, options
        self.listing: Listing | None = None
        self.source: Components | None = None
        #: With an error rate a component does not tell its cell, so the cells are kept too.
        self.cells = Cells(events)
        self.best = start

    def _cells(self, components: Grades) -> list[Cell]:
        """A cell for each component of a distribution that need not be a maximiser."""
        events = self.events
        if events.is_graded:
            return [realised(events, self.cells.having(own)[0]) for own in components]
        return [holding(events, component) for component in components]

    def _cover(self) -> tuple[list[Cell], Doubles]:
        """A first distribution, under which every event is possible."""
        events = self.events
        if events.is_single:
            cells = self._cells(far_cells(events.y))
        elif events.is_graded or events.on_line:
            self.source = self.source or routes.components_of(events, self.cells)
            cells = self._cells(self.source.cover())
        else:
            cells = own_cover(events)
        cover = np.array([cell._component for cell in cells])
        share = events.entries.scaled(cover) @ shares(events.weights)
        return cells, share / share.sum()

    def _listed(self) -> Listed:
        """The reduced matrix, by the sweep or by the second route."""
        events = self.events
        if self.options.algorithm != "sweep":
            from .second_route import Listing

            self.listing = Listing(events, accelerated=self.options.algorithm == "aie")
        if events.is_graded:
            signs = self.listing.signs if self.listing else _maximal_signs(events)
            return Listed(self.cells.add(signs), entries=events.entries)
        matrix = self.listing.maximal_components if self.listing else maximal_components(events)
        return Listed(matrix, flip=~events.y if events.is_single else False)

    def _open(self) -> tuple[Components, State | None]:
        """Where the components come from, and cvxpy's answer if the matrix is handed to it."""
        events, solver = self.events, self.options.solver
        conic = solver.startswith("cvxpy")
        if self.options.algorithm == "sweep":
            small = events.is_single and sum(events.space.flat_bounds) <= SMALL
            conic |= solver == "auto" and small
            if not conic:
                return routes.components_of(events, self.cells), None
        listed = self._listed()
        matrix = listed.components
        needed = CVXPY_BYTES * matrix.size
        if not conic and (solver != "auto" or needed > work.available_memory()):
            return listed, None
        work.require_memory(
            needed, "cvxpy on the whole reduced matrix", "use solver='auto' (--solver auto)"
        )
        from ..mixture.conic import conic_start

        return listed, conic_start(matrix, events.weights, solver == "cvxpy-dual", events.entries)

    def finish(self, gap: mpq) -> Optimum:
        weights, (self.source, start) = self.events.weights, self._open()
        for state in rounds(weights, self.source, start or self.best):
            self.best = state
        return self._optimum(maximise(weights, self.source, state, gap))

    def _optimum(self, proof: Proof) -> Optimum:
        events = self.events
        pairs = list(zip(proof.components, proof.polytope.masses, strict=True))
        dimension = proof.dimension
        if not events.is_single:  # Those with no mass come in the order that the route met them.
            pairs.sort(key=lambda pair: canonical_key(pair[0]))
        if events.is_graded:
            # The proof listed every cell that may be tight. Mass moves freely among those that
            # share a component, and the first of them is given it all.
            cells = [
                cell_with(events, signs, mass * (k == 0))
                for component, mass in pairs
                for k, signs in enumerate(self.cells.having(component))
            ]
            if twins := len(cells) - len(proof.components):
                dimension = len(proof.polytope.free) + twins if proof.settled else None
        else:
            cells = [cell_of(events, component, mass) for component, mass in pairs]
        return Optimum.of(
            events,
            cells,
            proof.gap,
            proof.enclosure,
            proof.radius,
            settled=proof.settled,
            dimension=dimension,
            listing=self.listing,
        )

    def stop(self, seconds: float) -> Optimum:
        events, ends = self.events, time.monotonic() + seconds
        with one_thread():
            cells, p = (self._cells(self.best[0]), self.best[1]) if self.best else self._cover()
            return stopped(events, self.source, cells, p, ends - time.monotonic(), self.listing)


def _is_pooled(events: Events, options: Options) -> bool:
    plain = options.algorithm == "sweep" and "cvxpy" not in options.solver
    return plain and events.is_single and events.all_parallel


def check_size(events: Events, options: Options) -> None:
    """Refuse what is too large to price. The second route refuses for itself, as it begins."""
    if options.algorithm == "sweep" and not _is_pooled(events, options):
        routes.check_cost(events, options.time_limit is not None)


def solve(events: Events, options: Options, start: State | None = None) -> Optimum:
    """The canonical maximiser and its certificate.

    If the search has not ended when most of the time limit has passed, the rest of the time goes
    to proving a gap for the best distribution so far, and the result is ``stopped``.

    With no error rate, ``start`` may be an earlier rough fit of the same events.
    """
    limit = DEFAULT_SECONDS if options.time_limit is None else options.time_limit
    ends, gap = time.monotonic() + limit, min(options.gap, DEFAULT_GAP) / events.unit
    check_size(events, options)
    if _is_pooled(events, options):
        return pooled_optimum(events, gap)
    if options.algorithm != "sweep":
        events = events.unfiltered()
    search = _Search(events, options, start)
    try:
        with one_thread(), work.within(SEARCH_SHARE * limit):
            return search.finish(gap)
    except work.OutOfTime:
        work.check_time()  # a limit set further out is not ours to swallow
        return search.stop(ends - time.monotonic())
    except KeyboardInterrupt:
        error = Interrupted()
        error.recover = search.stop
        raise error from None
