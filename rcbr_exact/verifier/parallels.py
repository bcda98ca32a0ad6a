"""What parallel hyperplanes cost a cell, wherever among them it lies.

A *family* is a run of rows whose hyperplanes have one normal, and ascend. A cell lies above the
first k of them, for some k, and below the rest. So it cannot be on the better side of them all if
one that is better below comes before one that is better above.
"""

from __future__ import annotations

import numpy as np

from ..exact.arrays import Flags, Indices, Int64s
from .arithmetic import Meter
from .runs import changes, run_of_each, starts_of


class Parallels:
    """Rows with these labels of their families. ``upward`` marks those that are better above."""

    def __init__(self, families: Indices, upward: Flags, meter: Meter) -> None:
        self._families = families
        self._signs = np.where(upward, 1, -1)
        self._meter = meter
        #: Whether any family has two rows. If none has, all losses are 0.
        self.exist = bool((families[1:] == families[:-1]).any())

    def losses(self, counts: Indices, rows: Indices, gains: Int64s) -> Int64s:
        """For each run of ``counts`` ascending rows, the least that any cell loses among them.

        ``gains`` has the gain of each entry, and their whole sum must fit 63 bits. Let s_i be row
        i's gain if above is better, and minus its gain if not. A cell above just k rows of a family
        loses sum max(s_i, 0) - (s_1 + ... + s_k). That is least where the running sum is greatest.
        """
        self._meter.add(30_000 + 20 * len(rows))
        starts = starts_of(counts)[counts > 0]

        # The rows of one run and one family have their own running sum. A row that is alone loses
        # nothing, so those are left out.
        is_first = changes(self._families[rows], starts)
        kept = np.flatnonzero(~(is_first & np.append(is_first[1:], True)))
        signed = gains[kept] * self._signs[rows[kept]]
        firsts = np.flatnonzero(is_first[kept])
        running = np.cumsum(signed)
        best = np.maximum.reduceat(running, firsts) - (running[firsts] - signed[firsts])
        each = np.add.reduceat(np.maximum(signed, 0), firsts) - np.maximum(best, 0)
        losses = np.zeros(len(counts), dtype=np.int64)
        np.add.at(losses, run_of_each(counts)[kept[firsts]], each)
        return losses
