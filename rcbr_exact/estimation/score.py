"""Manski's maximum score: the cells that satisfy the greatest weight of rows."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .. import pickles, work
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


@pickles.as_plain_data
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

    # Between parallel hyperplanes, running sums give the score of every cell.
    if events.is_single and events.all_parallel:
        scores = LinePricer(events.line, events.y).prices(weights)
        places = np.flatnonzero(scores == scores.max()).tolist()
        return int(scores.max()), [Strip(events, k) for k in places]

    # Otherwise a score is a price whose values are the weights, scaled to machine integers.
    check_cost(events, timed=time_limit is not None)
    source = components_of(events)
    spare_bits = _BITS - int(weights.sum()).bit_length()
    if spare_bits >= 0:
        values = (weights << spare_bits).astype(np.int64)
        rounding = 0
    else:
        # Weights that are too long are cut, by less than one unit each. A best cell's price is
        # then within one unit an event of the highest.
        values = (weights >> -spare_bits).astype(np.int64)
        rounding = len(events)

    # List the cells that may be best.
    with one_thread(), work.at_most(time_limit or DEFAULT_SECONDS) as allowance:
        near = source.reaching(values, source.highest(values) - rounding)
    if allowance.ran_out:
        raise TooLargeError(
            "time ran out before the maximum score was proven; ask for the score alone with a "
            "longer time_limit (--time-limit), or use fewer rows or random coefficients"
        )
    if not len(near):
        raise InternalError("no cell has the highest score that it found")

    # Exact sums decide among them.
    scores = sums(near, weights)
    best = sorted(near[scores == scores.max()], key=source.key)
    return int(scores.max()), [cell_of(events, component) for component in best]
