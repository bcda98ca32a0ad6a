"""Many short lists in one array, where each is a *run* of consecutive entries."""

from __future__ import annotations

import numpy as np

from ..exact.arrays import Flags, Indices


def starts_of(sizes: Indices) -> Indices:
    """Where each run begins."""
    return np.cumsum(sizes) - sizes


def run_of_each(sizes: Indices) -> Indices:
    """For each entry, the number of its run."""
    return np.repeat(np.arange(len(sizes)), sizes)


def entries_of(sizes: Indices, chosen: Indices) -> Indices:
    """The entries of the chosen runs, in turn. A run may be chosen more than once.

    >>> entries_of(np.array([2, 1, 3]), np.array([2, 0])).tolist()
    [3, 4, 5, 0, 1]
    """
    own = sizes[chosen]
    moved_by = starts_of(sizes)[chosen] - starts_of(own)
    return np.repeat(moved_by, own) + np.arange(own.sum())


def padded(sizes: Indices) -> Indices:
    """A row of entries for each run. A short run repeats its last entry to fill its row.

    >>> padded(np.array([2, 1, 3])).tolist()
    [[0, 1, 1], [2, 2, 2], [3, 4, 5]]
    """
    starts = starts_of(sizes)[:, None]
    return np.minimum(starts + np.arange(sizes.max()), starts + sizes[:, None] - 1)


def changes(labels: Indices, starts: Indices) -> Flags:
    """Whether each entry begins a run, or has another label than the entry before it."""
    is_first = np.empty(len(labels), dtype=bool)
    is_first[1:] = labels[1:] != labels[:-1]
    is_first[starts] = True
    return is_first
