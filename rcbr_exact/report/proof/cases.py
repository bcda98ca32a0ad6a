"""Why a list of maximal cells is complete, as a few cases that can be checked by hand.

An *event* is a distinct row or person, and a set of events is held as the bits of an integer. A
point is *covered* if it fails every event that some one listed cell fails, and the list is complete
if every point is covered. An *obstruction* is a least set of events that cannot all hold within the
limits, so every point fails one of them. Each comes with multipliers that show this, so the
argument stands by itself, and finding it checks the list.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from ...errors import InternalError
from ...geometry import cddlib
from ...geometry.flats import integer_row
from .rows import Condition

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


def multipliers(conditions: Sequence[Condition]) -> tuple[list[int], Fraction]:
    """Integers that combine the functions of some conditions to a constant, and that constant.

    Each factor is 0, or has the sign that its condition asks for. The constant is negative, or it
    is 0 and a strict condition takes part. By Motzkin's theorem such factors exist just if no point
    meets all the conditions.
    """
    # Turn each function so that its condition makes it positive or zero.
    signs = [1 if condition.y else -1 for condition in conditions]
    turned = [[s * x for x in (*c.normal, c.v)] for s, c in zip(signs, conditions, strict=True)]
    *coordinates, offsets = zip(*turned, strict=True)
    count = len(conditions)

    # The unknowns are the factors of the turned functions. A row (b, *a) of the program says that
    # b + a . unknowns >= 0. The factors are not negative, and sum to at most 1.
    program: list[Sequence[int | Fraction]] = [(1, *[-1] * count)]
    program += [(0, *(int(k == j) for k in range(count))) for j in range(count)]
    # Each coordinate of eta cancels, and the constant is not positive.
    for entries in coordinates:
        program += [(0, *entries), (0, *(-entry for entry in entries))]
    program.append((0, *offsets))

    # Maximise the size of the constant plus the factors of the strict conditions.
    gains = [v if c.closed else v + 1 for v, c in zip(offsets, conditions, strict=True)]
    sizes = list(map(int, integer_row(cddlib.maximise(gains, program))))

    # Check the result as a reader will.
    def combined(entries: Sequence[Fraction]) -> Fraction:
        return sum((k * x for k, x in zip(sizes, entries, strict=True)), Fraction(0))

    cancels = min(sizes) >= 0 and not any(map(combined, coordinates))
    if not (cancels and combined(offsets) >= 0 and combined(gains) > 0):
        raise InternalError("some rows can hold together, yet no maximal cell satisfies them")
    common = math.gcd(*sizes)
    factors = [s * size // common for s, size in zip(signs, sizes, strict=True)]
    return factors, -combined(offsets) / common
