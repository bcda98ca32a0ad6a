"""Why a list of maximal cells is complete, as a few cases that can be checked by hand.

A set of events is held as the bits of an integer. An *obstruction* is a least set of events that
cannot all hold. Each comes with multipliers that show this, so the argument stands by itself, and
finding it checks the list.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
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


def members(events: int) -> list[int]:
    """The events of a set, ascending."""
    return [i for i in range(events.bit_length()) if events >> i & 1]


def _obstructions(missed: Sequence[int]) -> list[int]:
    """The least sets of events that lie in no cell, given the events that each cell misses.

    They are the least sets that meet all of ``missed``, and are built up a cell at a time.
    """
    found = [0]
    for events in missed:
        kept = [chosen for chosen in found if chosen & events]
        grown = {old | 1 << i for old in found if not old & events for i in members(events)}
        found = kept + [new for new in grown if not any(old & new == old for old in kept)]
        if len(found) > 10 * MAX_CASES:  # a later cell can lower the count, but seldom by much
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
    #: The cells, then the cases: each is a set of events whose failure settles the matter.
    settled = list(missed)
    found: list[Step] = []

    def settle(failed: int) -> int:
        """The number of a cell or a case that applies when these events fail."""
        for number, events in enumerate(settled):
            if not events & ~failed:
                return number
        # These events would each settle the matter at once, so they cost no further case.
        easy = sum({rest for events in settled if (rest := events & ~failed).bit_count() == 1})
        used = {case.obstruction for case in found}
        obstruction = min(
            (events for events in obstructions if not events & failed),
            key=lambda events: ((events & ~easy).bit_count(), events not in used),
        )
        reasons, needed = [], 0
        for i in members(obstruction):
            reasons.append(reason := settle(failed | 1 << i))
            if not settled[reason] >> i & 1:
                return reason  # it did not use the failure of event i
            needed |= settled[reason] & ~(1 << i)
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
    if independent == list(range(len(inequalities) - 1)):
        factors = list(integer_row([*-coordinates[:, -1], 1]))
        factors = [factor // math.gcd(*factors) for factor in factors]
        constant = -sum(k * row[-1] for k, row in zip(factors, inequalities, strict=True))
        if min(factors) > 0 and constant <= 0:
            return factors, constant
    raise InternalError("some rows can hold together, yet no maximal cell satisfies them")
