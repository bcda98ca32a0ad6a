"""The cells of hyperplanes that no cutting of boxes can part, found in a lower dimension.

The hyperplanes that cross a leaf are its *tie*. A *filling* gives each of them a sign, and so
completes the leaf's sign vector. Fillings that are no cells may be listed, but no cell is left out.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ....exact.arrays import Flags, Int64s
from ....exact.elimination import echelon
from ...flats import Flat, Row
from ..cuts.search import CutSearch
from ..effort import TESTS_A_TIE, Effort, of_sweeping
from ..goals import Goal
from ..signs import on_inputs, on_rows
from ..sweep import Sweep
from ..tally import Tally

#: Up to this many sign vectors are simply tried, with no look at the geometry. That is in three
#: dimensions; each further one makes the geometry about four times as dear.
TRIED = 8
#: A tie of up to this many hyperplanes is searched by cuts, which are quicker to set up.
CUT = 60
#: A tie of up to this many lines in a plane is swept, which is quicker still.
SWEPT = 500

#: Lists the cells of an essential arrangement that reach a floor under some gains, by boxes.
Search = Callable[[Flat, Int64s, int], Flags]


def _sign_vectors(gain: Int64s, floor: int, most: float) -> Flags | None:
    """All sign vectors that reach the floor, be they cells or not; None if more than ``most``."""
    slack = int(np.maximum(gain, 0).sum()) - floor
    if slack < 0:
        return np.empty((0, len(gain)), dtype=bool)

    # Start from the better side of every hyperplane. For each hyperplane in turn, add a copy with
    # the worse side of every vector that has enough value to spare.
    found = (gain > 0)[None]
    spare = np.array([slack])
    for h in np.flatnonzero(np.abs(gain) <= slack).tolist():
        affords = spare >= abs(gain[h])
        turned = found[affords]
        turned[:, h] ^= True
        found = np.vstack([found, turned])
        spare = np.append(spare, spare[affords] - abs(gain[h]))
        if len(found) > most:
            return None
    return found


def fillings(
    dim: int, rows: list[Row], gain: Int64s, floor: int, search: Search, effort: Effort
) -> Flags:
    """Sign vectors on some hyperplanes, among them those of all cells that reach the floor.

    Hyperplanes that no cutting can part share a point. If it is at infinity their normals do not
    span, and otherwise they can be cut by a slice. Either way the dimension falls, and only then is
    ``search`` called, so the recursion ends. Those that merely come close are swept or cut.
    """
    few = _sign_vectors(gain, floor, TRIED * 4.0 ** (dim - 3))
    if few is not None:
        return few
    effort.spend(TESTS_A_TIE)

    def cells(size: int, rows: list[Row]) -> Flags:
        space = Flat.of(size, rows).essential
        many = len(space.rows) > CUT
        is_worth_slicing = space.dim == 3 or (many and space.dim > 3)
        if is_worth_slicing and len(echelon(space.rows)[0]) == space.dim:
            # The offsets are a combination of the normals, so there is a common point. With that
            # as the origin the cells are open cones, and each meets x_1 = 1 or x_1 = -1.
            slices = []
            for side in (1, -1):
                traces = [(*row[1:-1], -side * row[0]) for row in space.rows]
                slices.append(cells(space.dim - 1, _as_inputs(space, traces)))
            return np.vstack(slices)

        if space.dim == 2 and len(space.rows) <= SWEPT:
            # With both sides marked, the sweep reaches every cell and not only the maximal ones.
            effort.spend(of_sweeping(space))
            sweep = Sweep(space, np.ones((2, len(gain)), dtype=bool))
            return sweep.cells(gain, np.arange(sweep.n_tracks), floor)[0]

        merged, base = on_rows(space, gain)
        if space.dim == 1:
            # On a line, cell k is above the first k points, so the values are partial sums.
            places = np.flatnonzero(np.append(0, np.cumsum(merged)) >= floor - base)
            found = places[:, None] > np.arange(len(merged))
        elif many and space.dim < dim:
            found = search(space, merged, floor - base)
        else:
            tally = Tally.of_gains(merged)
            found = CutSearch(space, effort).cells(tally, floor - base, Goal()).positive
        return on_inputs(space, found)

    return cells(dim, rows)


def _as_inputs(space: Flat, rows: list[Row]) -> list[Row]:
    """Rows that stand for those of a flat, carried over to its inputs, with their orientations."""
    size = len(rows[0])
    everywhere = (0,) * (size - 1) + (-1,)  # the index -1 picks this, which is always positive
    pairs = zip(space.index.tolist(), space.sign.tolist(), strict=True)
    table = [*rows, everywhere]
    return [tuple(sign * entry for entry in table[index]) for index, sign in pairs]
