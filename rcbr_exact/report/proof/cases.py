"""Why a list of maximal cells is complete, as a few cases that can be checked by hand.

An *event* is a distinct row, and a set of events is held as the bits of an integer. A point is
*covered* if it fails every event that some one listed cell fails, and the list is complete if every
point is covered. An *obstruction* is a least set of events that cannot all hold, so every point
fails one of them. Each comes with multipliers that show this, so the argument stands by itself,
and finding it checks the list.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from ...errors import InternalError
from ...exact.elimination import echelon
from ...geometry.flats import integer_row

#: No more cases than this are written out. Every obstruction needs a case of its own.
MAX_CASES = 150


class Step(NamedTuple):
    """The claim that a point which fails all of ``failed`` satisfies only events of one cell.

    The point also fails some event of the obstruction. For each of those, ``reasons`` has the
    number of a cell, or of an earlier case counted on after the cells, that then applies.
    """

    failed: int
    obstruction: int
    reasons: list[int]


class _TooLongError(Exception):
    """The argument would have more than ``MAX_CASES`` cases."""


def as_set(events: Iterable[int]) -> int:
    """The set of some distinct events."""
    return sum(1 << i for i in events)


def members(events: int) -> list[int]:
    """The events of a set, ascending."""
    return [i for i in range(events.bit_length()) if _has(events, i)]


def _has(events: int, event: int) -> bool:
    return bool(events >> event & 1)


def _with(events: int, event: int) -> int:
    return events | 1 << event


def _less(events: int, others: int) -> int:
    """The events of the first set that are not in the second."""
    return events & ~others


def _meet(events: int, others: int) -> bool:
    return bool(events & others)


def _is_subset(events: int, others: int) -> bool:
    return not _less(events, others)


def _obstructions(missed: Sequence[int]) -> list[int]:
    """The least sets of events that lie in no cell, given the events that each cell misses.

    They are the least sets that meet all of ``missed``, and are built up a cell at a time.
    """
    found = [0]
    for events in missed:
        # A set that meets these events stays. Any other grows by one of them, in every way.
        kept = [chosen for chosen in found if _meet(chosen, events)]
        grown: set[int] = set()
        for chosen in found:
            if not _meet(chosen, events):
                grown.update(_with(chosen, i) for i in members(events))

        # A grown set is least unless it holds one that stayed.
        found = kept + [new for new in grown if not any(_is_subset(old, new) for old in kept)]
        if len(found) > 10 * MAX_CASES:  # A later cell can lower the count, but seldom by much.
            raise _TooLongError
    return sorted(found, key=lambda chosen: (chosen.bit_count(), members(chosen)))


def cases(missed: Sequence[int]) -> list[Step] | None:
    """Cases that each rest on earlier ones, of which the last assumes nothing.

    Args:
        missed: For each maximal cell, the events that it does not satisfy.

    Returns:
        The cases, or None if they would be too many to read.
    """
    try:
        return _cases(missed)
    except _TooLongError:
        return None


def _cases(missed: Sequence[int]) -> list[Step]:
    obstructions = _obstructions(missed)
    # The cells, then the cases. Each is a set of events, and a point that fails them is covered.
    settled = list(missed)
    found: list[Step] = []

    def settle(failed: int) -> int:
        """The number of a cell or a case that applies when these events fail."""
        for number, events in enumerate(settled):
            if _is_subset(events, failed):
                return number

        # An event is easy if its failure too would cover the point, so that it costs no new case.
        easy = 0
        for events in settled:
            rest = _less(events, failed)
            if rest.bit_count() == 1:
                easy |= rest

        # Among the obstructions of which no event is yet known to fail, take one with the fewest
        # events that are not easy. Prefer one that is in use, to keep the table of them short.
        used = {case.obstruction for case in found}
        obstruction = min(
            (events for events in obstructions if not _meet(events, failed)),
            key=lambda events: (_less(events, easy).bit_count(), events not in used),
        )

        # The point fails one of its events, so settle each in turn. The new case assumes only the
        # failures that those reasons need.
        reasons, needed = [], 0
        for i in members(obstruction):
            reason = settle(_with(failed, i))
            if not _has(settled[reason], i):
                return reason  # It does not need event i to fail, so it applies already.
            reasons.append(reason)
            needed |= _less(settled[reason], as_set([i]))
        if len(found) == MAX_CASES:
            raise _TooLongError
        found.append(Step(needed, obstruction, reasons))
        settled.append(needed)
        return len(settled) - 1

    settle(0)
    return found


def multipliers(inequalities: Sequence[Sequence[mpq]]) -> tuple[list[int], mpq]:
    """Positive integers that combine an obstruction's functions a . eta - c to a constant.

    Each of ``inequalities`` is (*a, c), turned so that its event makes the function positive or
    zero. The constant, which is returned too, is not positive.
    """
    by_coordinate = [integer_row(entries) for entries in zip(*inequalities, strict=True)]
    independent, coordinates = echelon(by_coordinate[:-1])

    # In a least obstruction, all the normals but the last are independent, and the last is a
    # combination of them. That one relation gives the factors.
    if independent == list(range(len(inequalities) - 1)):
        factors = list(integer_row([*-coordinates[:, -1], 1]))
        factors = [factor // math.gcd(*factors) for factor in factors]
        constant = -sum(k * row[-1] for k, row in zip(factors, inequalities, strict=True))
        if min(factors) > 0 and constant <= 0:
            return factors, constant
    raise InternalError("some rows can hold together, yet no maximal cell satisfies them")
