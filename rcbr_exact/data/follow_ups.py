"""Noticing thresholds that follow the answer before them, as a follow-up bid does."""

from __future__ import annotations

import numpy as np

from ..exact.arrays import Flags, Indices

#: The share of moves that must agree with the answer before them.
_NEARLY_ALL = 0.9
#: The fewest moves of each telling kind from which anything is concluded.
_FEWEST_MOVES = 4


def has_follow_ups(y: Flags, v: Indices, groups: Indices) -> bool:
    """Whether, within groups of rows, each threshold seems to follow the answer before it.

    Args:
        y: The responses.
        v: The rank of each row's threshold.
        groups: Each row's person or cluster.
    """
    order = np.argsort(groups, kind="stable")
    y, v = y[order], v[order]

    # A move is a change of threshold from one row to the next of the same group.
    moves = np.flatnonzero((np.diff(groups[order]) == 0) & (np.diff(v) != 0))
    answers, before, after = y[moves], v[moves], v[moves + 1]
    # The user may have typed the last term with either sign.
    return _follows(answers, before, after) or _follows(answers, -before, -after)


def _follows(y: Flags, before: Indices, after: Indices) -> bool:
    """Whether thresholds nearly always rise after a yes, and fall after a no.

    Independent thresholds tend to do so too, since a yes is commoner at a low one. But they do the
    opposite after a yes at a high threshold, or a no at a low one, so those cases must agree too.
    """
    if not len(y):
        return False
    agrees = (after > before) == y
    middle = np.median(before)
    yes_at_high = y & (before >= middle)
    no_at_low = ~y & (before <= middle)
    for telling in (yes_at_high, no_at_low):
        if telling.sum() < _FEWEST_MOVES or agrees[telling].mean() < _NEARLY_ALL:
            return False
    return bool(agrees.mean() >= _NEARLY_ALL)
