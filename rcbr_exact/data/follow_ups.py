"""Noticing thresholds that follow the answer before them, as a follow-up bid does."""

from __future__ import annotations

import numpy as np

from ..exact.arrays import Flags, Indices


def has_follow_ups(y: Flags, v: Indices, groups: Indices) -> bool:
    """Whether, within groups of rows, each threshold seems to follow the answer before it.

    Args:
        y: The responses.
        v: The rank of each row's threshold.
        groups: Each row's person or cluster.
    """
    order = np.argsort(groups, kind="stable")
    y, v = y[order], v[order]
    pairs = np.flatnonzero((np.diff(groups[order]) == 0) & (np.diff(v) != 0))
    return any(_follows(y[pairs], sign * v[pairs], sign * v[pairs + 1]) for sign in (1, -1))


def _follows(y: Flags, before: Indices, after: Indices) -> bool:
    """Whether thresholds nearly always rise after a yes, and fall after a no.

    Independent thresholds tend to do so too, since a yes is commoner at a low one. But they do the
    opposite after a yes at a high threshold, or a no at a low one, so those cases must agree too.
    """
    if not len(y):
        return False
    agrees, middle = (after > before) == y, np.median(before)
    cases = y & (before >= middle), ~y & (before <= middle)
    return agrees.mean() >= 0.9 and all(c.sum() >= 4 and agrees[c].mean() >= 0.9 for c in cases)
