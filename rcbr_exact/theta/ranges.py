"""Proven outer ranges of the theta at which the profile reaches a given value."""

from __future__ import annotations

import itertools
from contextlib import suppress

from gmpy2 import mpq

from .. import work
from ..data import Sample
from ..estimation.options import Options
from ..estimation.profile import Interval
from ..estimation.solving import solve
from .cones.search import ConeSearch
from .decimals import End, public_ranges
from .incumbent import Best, quietly
from .line.axis import Axis
from .line.segments import Segment, examine
from .moving_sample import MovingSample

#: An end is sharp once a theta that reaches the value lies within this of it. If the coefficient's
#: natural size is below 1, it is this part of that size.
SHARP = mpq(1, 10**4)

Ranges = list[tuple[End, End]]


def _step(axis: Axis, waiting: list[Segment], floor: mpq, side: int) -> bool:
    """Drop or cut the outermost segment on one side, and say whether that end is now sharp.

    ``side`` is -1 for the lower end and 1 for the upper. The outermost segment is the last one
    in ``waiting``.
    """
    segment = examine(axis, waiting[-1], floor, settle=False)
    low, high = segment.low, segment.high
    parts = segment.parts()
    if side < 0:
        parts.reverse()
    if parts:
        reached = segment.point is not None and segment.point[1].lower >= floor
        is_constant = axis.breakpoint(low, high) is None
        short = low is not None and high is not None and high - low <= SHARP * min(axis.radius, 1)
        if is_constant and not reached:
            # Under huge weights a bracket is too wide to tell, and only an exact fit can.
            exact = solve(axis.moving.at([axis.middle(low, high)]), Options(solver="working-set"))
            reached = exact.certificate.upper >= floor
            parts = []
        if reached and (short or is_constant):
            return True
    waiting[-1:] = parts
    return not waiting


def _scalar(moving: MovingSample, floor: mpq, seconds: float) -> tuple[Ranges, bool]:
    """Work inward from both ends of the line in turn, so that the middle is never searched."""
    axis = Axis(moving)
    segments = [Segment(*ends) for ends in itertools.pairwise([None, *axis.first_cuts(), None])]
    waiting = {-1: segments[::-1], 1: segments}
    unfinished = [-1, 1]
    with suppress(work.OutOfTime), work.within(seconds):
        while unfinished:
            side = unfinished[0]
            sharp = quietly(_step, axis, waiting[side], floor, side)
            unfinished.pop(0)
            if not sharp:
                unfinished.append(side)
    if not all(waiting.values()):  # One side has dropped the whole line.
        return [], True
    return [(waiting[-1][-1].low, waiting[1][-1].high)], not unfinished


def _several(moving: MovingSample, floor: mpq, seconds: float) -> tuple[Ranges, bool]:
    """The extent of the cones that branch and bound cannot drop in the time."""
    search = ConeSearch(Best(moving, list(moving.origin)), floor)
    with suppress(work.OutOfTime), work.within(seconds):
        while search.open:
            search.step()
    return search.left()[1], search.is_finished


def theta_ranges(sample: Sample, floor: mpq, seconds: float) -> tuple[tuple[Interval, ...], bool]:
    """A range for each fixed coefficient that holds every theta whose profile reaches ``floor``.

    Returns the ranges, in which None is an infinite end, and whether the search finished within
    ``seconds``, so that the ends are sharp. There are no ranges if no theta reaches the floor.
    """
    moving = MovingSample(sample)
    search = _scalar if len(moving.w) == 1 else _several
    ranges, sharp = search(moving, floor / moving.unit, seconds)
    return public_ranges(ranges), sharp
