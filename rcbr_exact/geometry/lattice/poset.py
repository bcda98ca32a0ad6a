"""The flats of an arrangement, ordered by inclusion, and their Mobius values."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ... import work
from ...exact.arrays import Indices
from ..flats import Flat
from .lattices import row_masks
from .masks import first_of, has, unmask

#: A flat and its arrows take about this many bytes in a networkx graph, apart from its mask.
_BYTES_A_FLAT = 2_000
#: The free memory is looked at each time that this many more flats are found.
_CHECK_EVERY = 100_000


@dataclass
class Entry:
    """A flat's Mobius value, and the masks of the flats one dimension up that contain it."""

    mobius: int = 0
    parents: list[int] = field(default_factory=list)


def by_codimension(space: Flat) -> Iterator[dict[int, Entry]]:
    """The flats of each codimension in turn, each under the mask of the rows that contain it.

    A flat is the intersection of those rows, so the mask names it. By Weisner's theorem, if H is
    one of them, the flat's Mobius value is minus the sum of those of its parents outside H.
    """
    entries = {0: Entry(mobius=1)}
    flats = {0: space.head(len(space.rows))}
    found = 0
    while entries:
        yield entries
        below: dict[int, Entry] = {}
        inner_flats = {}
        for done, (zero, flat) in enumerate(flats.items()):
            work.report("listing flats", done, len(flats))
            for row, (negative, positive) in enumerate(row_masks(flat)):
                inner = zero | negative | positive
                if inner not in below:
                    below[inner] = Entry()
                    if flat.dim > 1:  # nothing cuts a point
                        inner_flats[inner] = flat.restrict(row)
                    found += 1
                    if found % _CHECK_EVERY == 0:
                        _check_memory(found, len(space.rows))
                below[inner].parents.append(zero)
                # H is the first of the rows that contain the inner flat.
                if not has(zero, first_of(inner)):
                    below[inner].mobius -= entries[zero].mobius
        entries, flats = below, inner_flats


def _check_memory(flats: int, rows: int) -> None:
    work.require_memory(
        flats * (_BYTES_A_FLAT + rows // 8),
        f"an intersection poset of over {flats:,} flats",
        "whitney_numbers (--counts) needs no poset; otherwise use fewer distinct hyperplanes",
    )


def concurrences(space: Flat) -> Iterator[Indices]:
    """The rows through each flat that would still be cut out without any one of them.

    Without a row that is needed, the others would meet in a parent that lacks only that row.
    """
    for entries in by_codimension(space):
        for zero, entry in entries.items():
            if zero and all((zero ^ parent).bit_count() > 1 for parent in entry.parents):
                yield np.flatnonzero(unmask([zero], len(space.rows)))
