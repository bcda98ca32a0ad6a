"""From events to the proven optimum. ``solve`` picks one of four routes, and keeps the time.

- ``default_route`` searches for the few cells that matter, and never lists the others.
- ``whole_matrix_route`` lists the maximal cells by a sweep, and hands them all to cvxpy.
- ``second_route.second_route`` lists every cell with pycddlib, as a check on the others.
- ``cosslett.pooled_optimum`` has a closed form for a random intercept alone.

An *event* is one factor of the likelihood: the set of coefficients that would give a person's
answers. Events are *single* if each is one half-space and the support has no limits. The
hyperplanes of the answers cut space into *cells*, on each of which the likelihood cannot tell
points apart. A cell is *maximal* if no other lies in all its half-spaces, and only those need mass.

A cell's *price* is the derivative of the log-likelihood in its mass. A distribution is optimal just
if no price passes the total weight N, and the most by which one does bounds the *gap* between its
log-likelihood and the greatest. The first three routes differ only in how they find cells and rough
masses, and end in the same proof of that gap (``mixture/proof.py``). Where several distributions
are optimal, all routes give the same one, which is called *canonical* (``mixture/maximise.py``).
"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from gmpy2 import mpq

from .. import pickles, work
from ..mixture.maximise import maximise
from ..mixture.working_set import State, one_thread
from .cosslett import pooled_optimum
from .events import Events
from .maximal import maximal_signs
from .optimum import Optimum
from .options import DEFAULT_GAP, DEFAULT_SECONDS, Options
from .pricing import routes
from .running_fit import RunningFit

#: ``"auto"`` hands the whole matrix to cvxpy if single events make at most this many cells.
SMALL = 500
#: The part of a time limit that goes to the search. The rest is kept for proving a gap.
SEARCH_SHARE = 0.75


@pickles.as_plain_data
class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a fit.

    Attributes:
        fit: The best distribution so far, as a stopped fit with a proven gap, or None if there
            was none yet.
    """

    fit: Any = None
    #: Gives the stopped optimum, and spends about the seconds that it is passed on its gap.
    recover: Callable[[float], Optimum] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Everything but ``recover``, which holds the running search."""
        return {name: value for name, value in vars(self).items() if name != "recover"}


def default_route(fit: RunningFit, options: Options, gap: mpq) -> Optimum:
    """Column generation over cells that are never all listed, and then an exact proof."""
    # 1. Choose how to search the cells by price: along a line, by a sweep, by boxes or by cuts.
    # Each search is complete, so it finds a cell above a given price whenever there is one.
    components = fit.source.priced()

    # 2. In floating point, fit masses on a small working set of cells, add cells whose price
    # passes N, and repeat until none seems to. Nothing is proven yet.
    masses = fit.improve(components)

    # 3. The proof. Newton's method gives the masses many digits, and they are made rational. One
    # more search lists every cell whose price is near N or above it. That search rounds each term
    # of a price up, so it can list too many cells but never too few. The greatest of their prices
    # bounds the gap, and every maximiser lies on those cells.
    proof = maximise(fit.events.weights, components, masses, gap)

    # 4. Turn the proof's components back into cells, and its bounds into the certificate.
    return fit.optimum(proof)


def whole_matrix_route(fit: RunningFit, options: Options, gap: mpq) -> Optimum:
    """A sweep lists the maximal cells, cvxpy fits their masses, and the proof prices that list."""
    matrix = fit.source.listed(maximal_signs(fit.events))
    masses = fit.improve(matrix, fit.by_cvxpy(matrix, options.solver))
    return fit.optimum(maximise(fit.events.weights, matrix, masses, gap))


def solve(events: Events, options: Options, start: State | None = None) -> Optimum:
    """The canonical maximiser and its certificate.

    If the search has not ended when most of the time limit has passed, the rest of the time goes
    to proving a gap for the best distribution so far, and the result is ``stopped``.

    With no error rate, ``start`` may be an earlier rough fit of the same events.
    """
    seconds = DEFAULT_SECONDS if options.time_limit is None else options.time_limit
    deadline = time.monotonic() + seconds
    # The user's gap can only tighten the default. The proof works with the events' integer weights,
    # which are the user's weights over ``events.unit``, so the gap is divided by that too.
    gap = min(options.gap, DEFAULT_GAP) / events.unit
    check_size(events, options)

    # Pick the route.
    if _is_pooled(events, options):
        return pooled_optimum(events, gap)
    if options.asks_for_second_route:
        from .second_route import second_route

        route = second_route
        events = events.unfiltered()
    elif _suits_whole_matrix(events, options):
        route = whole_matrix_route
    else:
        route = default_route

    # Follow it for as long as there is time. When time is up, ``at_most`` leaves its block quietly.
    fit = RunningFit(events, start)
    try:
        with one_thread(), work.at_most(SEARCH_SHARE * seconds):
            return route(fit, options, gap)
    except KeyboardInterrupt:
        error = Interrupted()
        error.recover = fit.stop
        raise error from None

    # Time ran out.
    return fit.stop(deadline - time.monotonic())


def check_size(events: Events, options: Options) -> None:
    """Refuse what is too large to price. The second route refuses for itself, as it begins."""
    if options.asks_for_second_route or _is_pooled(events, options):
        return
    routes.check_cost(events, timed=options.time_limit is not None)


def _is_pooled(events: Events, options: Options) -> bool:
    """Whether the closed form applies, and the user has asked for no other route."""
    if options.asks_for_second_route or options.asks_for_cvxpy:
        return False
    return events.is_single and events.all_parallel


def _suits_whole_matrix(events: Events, options: Options) -> bool:
    """Whether cvxpy was asked for, or the choice is ours and there are few cells."""
    if options.solver == "auto":
        return events.is_single and sum(events.space.flat_bounds) <= SMALL
    return options.asks_for_cvxpy
