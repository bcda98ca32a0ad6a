"""The order in which a branch and bound takes up the regions that are waiting.

Regions are handled in *batches*, since numpy is quick only on many at once. The order affects the
time and the memory, and never whether a region is looked at: all that is put in comes out again.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from ...exact.arrays import Indices


class Sized(Protocol):
    @property
    def size(self) -> int:
        """A measure of the work or the memory that one step on a batch takes."""

    @property
    def counts(self) -> Indices:
        """For each region of the batch, how much is still open in it."""

    def parted(self, breaks: Indices) -> Iterator[Self]:
        """The batch in parts, which begin at the first region and at each of ``breaks``."""


Batch = TypeVar("Batch", bound=Sized)


def dealt(waiting: list[Batch], n_tasks: int) -> list[list[Batch]]:
    """The waiting regions in at most this many piles, each with its share of every batch."""
    parts: list[Batch] = []
    for batch in waiting:
        parts += batch.parted(np.unique(np.arange(n_tasks) * len(batch.counts) // n_tasks)[1:])
    return [parts[k::n_tasks] for k in range(min(n_tasks, len(parts)))]


class BatchQueue(Generic[Batch]):
    """Batches of regions, filed by *scale*, which is a number that falls as regions are cut.

    Batches of one scale can be joined, and are best cut once their sizes add up to ``full``. The
    smallest scale that has so much goes first, which keeps the memory small. If no scale has, the
    largest goes first, so that its parts fill up the scales below it.
    """

    def __init__(self, full: int) -> None:
        self._full = full
        self._batches: dict[float, list[Batch]] = {}
        self._sizes: dict[float, int] = {}

    def __bool__(self) -> bool:
        return bool(self._batches)

    def add(self, scale: float, batch: Batch) -> None:
        self._batches.setdefault(scale, []).append(batch)
        self._sizes[scale] = self._sizes.get(scale, 0) + batch.size

    def pop(self) -> list[Batch]:
        """Remove the newest batches of the next scale, until they are ``full`` or none is left."""
        full_scales = [scale for scale in self._batches if self._sizes[scale] >= self._full]
        scale = min(full_scales) if full_scales else max(self._batches)
        batches = self._batches[scale]
        taken = []
        size = 0
        while batches and size < self._full:
            taken.append(batches.pop())
            size += taken[-1].size
        self._sizes[scale] -= size
        if not batches:
            del self._batches[scale]
        return taken

    def remaining(self) -> list[Batch]:
        """All the batches that still wait."""
        waiting = []
        for batches in self._batches.values():
            waiting += batches
        return waiting
