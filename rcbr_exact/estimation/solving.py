"""From events to the proven optimum, by whichever route suits them."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from gmpy2 import mpq

from .. import work
from ..exact.arrays import Doubles, Flags
from ..mixture.components import Components, Listed
from ..mixture.maximise import maximise
from ..mixture.working_set import one_thread, rounds, shares
from .cells import cell_of
from .cosslett import pooled_optimum
from .events import Events
from .maximal import maximal_components
from .optimum import Optimum
from .options import DEFAULT_GAP, DEFAULT_SECONDS, Options
from .pricing import routes
from .pricing.additive import far_cells
from .stopping import stopped

if TYPE_CHECKING:
    from .second_route import Listing

#: ``"auto"`` hands the whole matrix to cvxpy if the arrangement has at most this many cells.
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


class _Search:
    """Column generation and its proof. It keeps the best distribution so far, for a stop."""

    def __init__(self, events: Events, options: Options) -> None:
        self.events, self.options = events, options
        self.listing: Listing | None = None
        self.source: Components | None = None
        cover = far_cells(events.y) if events.is_single else routes.components_of(events).cover()
        share = cover @ shares(events.weights)
        self.best: tuple[Flags, Doubles] = cover, share / share.sum()

    def _open(self) -> tuple[Components, tuple[Flags, Doubles] | None]:
        """Where the components come from, and cvxpy's answer if the matrix is handed to it."""
        events, solver = self.events, self.options.solver
        conic = solver.startswith("cvxpy")
        if self.options.algorithm == "sweep":
            conic |= solver == "auto" and sum(events.space.flat_bounds) <= SMALL
            if not conic:
                return routes.components_of(events), None if events.is_single else self.best
            matrix = maximal_components(events)
        else:
            from .second_route import Listing

            self.listing = Listing(events, accelerated=self.options.algorithm == "aie")
            matrix = self.listing.maximal_components
        listed = Listed(matrix, flip=~events.y if events.is_single else False)
        needed = CVXPY_BYTES * matrix.size
        if not conic and (solver != "auto" or needed > work.available_memory()):
            return listed, None
        work.require_memory(
            needed, "cvxpy on the whole reduced matrix", "use solver='auto' (--solver auto)"
        )
        from ..mixture.conic import conic_start

        return listed, conic_start(matrix, events.weights, dual=solver == "cvxpy-dual")

    def finish(self, gap: mpq) -> Optimum:
        events = self.events
        self.source, start = self._open()
        for state in rounds(events.weights, self.source, start):
            self.best = state
        proof = maximise(events.weights, self.source, self.best, gap)
        pairs = zip(proof.components, proof.polytope.masses, strict=True)
        return Optimum.of(
            events,
            [cell_of(events, component, mass) for component, mass in pairs],
            proof.gap,
            proof.enclosure,
            proof.radius,
            settled=proof.settled,
            dimension=proof.dimension,
            listing=self.listing,
        )

    def stop(self, seconds: float) -> Optimum:
        with one_thread():
            return stopped(self.events, self.source, *self.best, seconds, self.listing)


def solve(events: Events, options: Options) -> Optimum:
    """The canonical maximiser and its certificate.

    If the search has not ended when most of the time limit has passed, the rest of the time goes
    to proving a gap for the best distribution so far, and the result is ``stopped``.
    """
    gap = min(options.gap, DEFAULT_GAP) / events.unit
    if options.algorithm != "sweep":
        events = events.unfiltered()
    elif events.is_single and events.all_parallel and "cvxpy" not in options.solver:
        return pooled_optimum(events, gap)
    else:
        remedy = "set time_limit (--time-limit) for the best fit found in that time, or "
        routes.check_cost(events, options.time_limit is not None, remedy)
    limit = DEFAULT_SECONDS if options.time_limit is None else options.time_limit
    ends, search = time.monotonic() + limit, _Search(events, options)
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
