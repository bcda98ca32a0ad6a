"""Fits at other values of theta that are as good as the reported one, or nearly.

A fit's own queries hold at its theta. A report lets its figures range over these *rivals* too.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np
from gmpy2 import mpq

from ..data import Sample, kind_of
from ..errors import TooLargeError
from ..estimation.feasibility import Impossible
from ..estimation.profile import Interval, optimum_at
from ..estimation.record import Record
from ..estimation.walls import ends_of
from ..exact.column import distinct_rows
from ..exact.rational import fraction
from .decimals import End, inside, shortest
from .effort import effort_of
from .incumbent import quietly
from .nearby import near_drop

#: The most rivals that are fitted if they tie, and if they are near. Where fits are dear there are
#: only as many as ``EFFORT`` pays for, but at least ``FEWEST``.
MOST_TIED, MOST_NEAR, FEWEST = 40, 12, 2
EFFORT = 2 * 10**7
#: An open interval's end is no maximiser, so a rival lies within this part of its width of the end.
HAIR = mpq(1, 10**9)
#: Crossings of thresholds are sought only among at most this many distinct ones.
MOST_LINES = 5_000
#: If the fit itself ran out of time, each rival gets these seconds.
HURRIED_SECONDS = 2.0


@dataclass(frozen=True)
class Rivals:
    """Other values of theta that a search cannot tell from the reported one.

    Attributes:
        kind: ``"tied"`` if the search is proven and they are maximisers too, or ``"near"`` if they
            came within ``drop`` of the best that an unproven search found.
        ranges: For each fixed coefficient, its least and its greatest value, where None stands for
            infinity. The reported theta is counted. Not every value between need be a rival.
        records: Fits at some of those values, other than the reported one. They have no profile.
        is_complete: Whether a figure's range over the fit and ``records`` is its range over all
            maximisers, to about nine digits. Otherwise the records are only a sample. It speaks of
            quantiles and means of the index at any controls. It also speaks of its shares, and of
            means of a monotone function of it, at the least and the greatest value of the control.
        knows_ranges: Whether ``ranges`` are those of all maximisers, and not of a sample of them.
        drop: How far below the best log-likelihood a rival may be. It is 0 if they tie.
    """

    kind: Literal["tied", "near"]
    ranges: tuple[Interval, ...]
    records: tuple[Record, ...]
    is_complete: bool = False
    knows_ranges: bool = False
    drop: float = 0.0


# A record never changes and is compared by identity. No rival refers to it, so it can be freed.
_RIVALS: WeakKeyDictionary[Record, Rivals | None] = WeakKeyDictionary()


def rivals(record: Record) -> Rivals | None:
    """The rivals of a fit, or None if theta was given or no other value is known to rival it."""
    if record.profile is None:
        return None
    if record not in _RIVALS:
        if record.profile.intervals:
            _RIVALS[record] = _in_intervals(record, record.profile.intervals)
        else:
            _RIVALS[record] = _met_in_search(record, record.profile._near)
    return _RIVALS[record]


def _affordable(record: Record, most: int) -> int:
    """How many rivals may be fitted."""
    if record.optimum.stopped:
        return FEWEST
    return min(max(EFFORT // effort_of(record.optimum.events), FEWEST), most)


def _fit_at(record: Record, theta: tuple[mpq, ...]) -> Record | None:
    """The fit at another theta, or None if there is none."""
    seconds = HURRIED_SECONDS if record.optimum.stopped else None
    try:
        return Record(record.sample, theta, quietly(optimum_at, record.sample, theta, seconds))
    except (Impossible, TooLargeError):
        return None


def _met_in_search(record: Record, near: Sequence[Sequence[Fraction]]) -> Rivals | None:
    """The rivals among the values that the search kept, which it had scored only in doubles."""
    thetas = [tuple(map(mpq, theta)) for theta in near]
    count = _affordable(record, MOST_NEAR)
    drop = 0.0 if record.is_optimal else near_drop(record.sample)
    floor = record.optimum.certificate.lower - Fraction(min(drop, 1e300))
    fits = [_fit_at(record, theta) for theta in thetas[:count]]
    records = tuple(fit for fit in fits if fit and fit.optimum.certificate.upper >= floor)
    if not records:
        return None

    # A value that was not fitted is near by its score, but only a fit can show that it ties.
    kept = [record.theta, *(fit.theta for fit in records)]
    if not record.is_optimal:
        kept += thetas[count:]
    ranges: list[Interval] = [(fraction(min(x)), fraction(max(x))) for x in zip(*kept, strict=True)]
    assert record.profile is not None
    for k, (down, up) in enumerate(record.profile.unbounded[: len(ranges)]):
        ranges[k] = (None if down else ranges[k][0], None if up else ranges[k][1])
    return Rivals("tied" if record.is_optimal else "near", tuple(ranges), records, drop=drop)


def _in_intervals(record: Record, intervals: Sequence[Interval]) -> Rivals | None:
    """The rivals of one coefficient whose maximisers are all known.

    With an intercept alone, each end of a cell is a threshold v - w theta. Between two crossings of
    thresholds the maximisers keep their masses and those ends are linear in theta. So the figures
    are at their extremes beside a crossing, at one, or beside an end of an interval.
    """
    count = _affordable(record, MOST_TIED)
    lines = _lines(record.sample)
    is_complete = lines is not None
    values: list[mpq] = []
    for interval in intervals:
        low, high = (None if end is None else mpq(end) for end in interval)
        if low is not None and low == high:  # This stands for a single value.
            values.append(low)
            continue
        crossings: list[mpq] = []
        if low is None or high is None:
            is_complete = False
        elif lines is not None and len(values) <= count:
            crossings = _crossings(lines, low, high, count)
        for ends in itertools.pairwise([low, *crossings, high]):
            values += _beside_ends(*ends)
        values += crossings
    values = sorted(set(values) - set(record.theta))
    if not values:
        return None

    # If there are too many, take some evenly from the least to the greatest.
    if len(values) > count:
        is_complete = False
        values = [values[k] for k in np.linspace(0, len(values) - 1, count).round().astype(int)]
    fits = [_fit_at(record, (value,)) for value in values]
    records = tuple(fit for fit in fits if fit)
    is_complete = is_complete and all(fit and fit.is_optimal for fit in fits)
    ranges = ((intervals[0][0], intervals[-1][1]),)
    return Rivals("tied", ranges, records, is_complete, knows_ranges=True)


def _beside_ends(low: End, high: End) -> list[mpq]:
    """A short number just inside each end of an open interval, or well inside an infinite one."""
    middle = inside(low, high)

    def beside(end: End) -> mpq:
        if end is None:
            return middle
        step = (middle - end) * HAIR / 2
        return shortest([end + step], lambda x: abs(x[0] - end - step) < abs(step))[0]

    return [beside(low), beside(high)]


def _lines(sample: Sample) -> list[tuple[mpq, mpq]] | None:
    """The distinct (v, w) of rows and limits; None if there are slopes, or too many of them."""
    kind, x = kind_of(sample), sample.x
    if kind.n_slopes:
        return None
    v, w = x.v.take(kind.rows), x.w[0].take(kind.rows)
    rows = distinct_rows((v.codes, w.codes), len(v))[0]
    if len(rows) > MOST_LINES:
        return None
    lines = set(zip(v.take(rows).exact(), w.take(rows).exact(), strict=True))
    for limit in sample.limits:
        shifts = (w.values[0], w.values[-1]) if limit.axis is None else (mpq(0),)
        lines.update((end, shift) for _, end in ends_of(limit) for shift in shifts)
    return list(lines)


def _crossings(lines: list[tuple[mpq, mpq]], low: mpq, high: mpq, most: int) -> list[mpq]:
    """The first ``most`` thetas strictly between two at which some thresholds v - w theta cross."""
    found = [low]
    while len(found) <= most:
        # Just above the last crossing, only neighbours can be the next to meet.
        ordered = sorted(lines, key=lambda line: (line[0] - line[1] * found[-1], -line[1]))
        pairs = itertools.pairwise(ordered)
        meetings = [(v2 - v1) / (w2 - w1) for (v1, w1), (v2, w2) in pairs if w2 > w1]
        if min(meetings, default=high) >= high:
            break
        found.append(min(meetings))
    return found[1:]
