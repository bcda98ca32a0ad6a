"""Manski's maximum score: the cells that satisfy the greatest weight of rows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .. import work
from ..errors import InternalError, TooLargeError
from ..exact.rational import fraction
from ..mixture.arithmetic import sums
from ..mixture.working_set import one_thread
from .cells import Cell, Strip, cell_of
from .events import Events
from .options import DEFAULT_SECONDS
from .pricing.on_line import LinePricer
from .pricing.routes import check_cost, components_of

#: The weights are scaled by a power of two until their total has this many bits.
_BITS = 60


@dataclass(frozen=True)
class MaximumScore:
    """The greatest total weight of rows that one point satisfies, and every cell that has it."""

    score: int | Fraction
    cells: tuple[Cell, ...]


def in_users_weights(events: Events, score: int, cells: Iterable[Cell]) -> MaximumScore:
    """The record of a score in the events' integer weights."""
    total = fraction(score * events.unit)
    return MaximumScore(int(total) if total.denominator == 1 else total, tuple(cells))


def best_cells(events: Events, time_limit: float | None = None) -> tuple[int, list[Cell]]:
    """The maximum score in the events' integer weights, and its cells in canonical order."""
    weights = events.weights
    if events.is_single and events.all_parallel:
        scores = LinePricer(events.line, events.y).prices(weights)
        places = np.flatnonzero(scores == scores.max()).tolist()
        return int(scores.max()), [Strip(events, k) for k in places]
    check_cost(events, time_limit is not None)
    source, spare = components_of(events), _BITS - int(weights.sum()).bit_length()
    # Weights that are too long are cut, by less than one unit each. A best cell's price is then
    # within one unit an event of the highest, and exact sums decide among those that are.
    values = (weights << spare if spare >= 0 else weights >> -spare).astype(np.int64)
    try:
        with one_thread(), work.within(time_limit or DEFAULT_SECONDS):
            floor = source.highest(values) - (len(events) if spare < 0 else 0)
            near = source.reaching(values, floor)
    except work.OutOfTime:
        work.check_time()  # a limit set further out is not ours to swallow
        raise TooLargeError(
            "time ran out before the maximum score was proven; ask for the score alone with a "
            "longer time_limit (--time-limit), or use fewer rows or random coefficients"
        ) from None
    if not len(near):
        raise InternalError("no cell has the highest score that it found")
    scores = sums(near, weights)
    best = sorted(near[scores == scores.max()], key=source.key)
    return int(scores.max()), [cell_of(events, component) for component in best]
