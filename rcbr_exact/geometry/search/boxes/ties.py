"""The cells of hyperplanes that no cutting of boxes can part, found in a lower dimension."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ....exact.arrays import Flags, Int64s
from ....exact.elimination import echelon
from ...flats import Flat, Row
from ..effort import TESTS_A_TIE, Effort, of_sweeping
from ..signs import on_inputs, on_rows
from ..sweep import Sweep

#: Up to this many sign vectors are simply tried, with no look at the geometry. That is in three
#: dimensions; each further one makes the geometry about four times as dear.
TRIED = 8
#: The hyperplanes of a tie are swept if they make at most this many cells in the plane, and a
#: tenth as many for each further dimension.
SWEPT = 10**6

#: Lists the cells of an essential arrangement that reach a floor under some gains, by boxes.
Search = Callable[[Flat, Int64s, int], Flags]


def _sign_vectors(gain: Int64s, floor: int, most: float) -> Flags | None:
    """All sign vectors that reach the floor, be they cells or not; None if more than ``most``."""
    slack = int(np.maximum(gain, 0).sum()) - floor
    if slack < 0:
        return np.empty((0, len(gain)), dtype=bool)
    found, spare = (gain > 0)[None], np.array([slack])
    for h in np.flatnonzero(np.abs(gain) <= slack).tolist():
        affords = spare >= abs(gain[h])
        turned = found[affords]
        turned[:, h] ^= True
        found, spare = np.vstack([found, turned]), np.append(spare, spare[affords] - abs(gain[h]))
        if len(found) > most:
            return None
    return found


def fillings(
    dim: int, rows: list[Row], gain: Int64s, floor: int, search: Search, effort: Effort
) -> Flags:
    """Sign vectors on some hyperplanes, among them those of all cells that reach the floor.

    Hyperplanes that no cutting can part share a point. If it is at infinity their normals do not
    span, and otherwise they can be cut by a slice. Either way the dimension falls, and only then is
    ``search`` called, so the recursion ends. Those that merely come close are swept exactly.
    """
    if (few := _sign_vectors(gain, floor, TRIED * 4.0 ** (dim - 3))) is not None:
        return few
    effort.spend(TESTS_A_TIE)

    def swept(space: Flat, gain: Int64s, floor: int) -> Flags:
        effort.spend(of_sweeping(space))
        return _swept(space, gain, floor)

    def cells(size: int, rows: list[Row]) -> Flags:
        space = Flat.of(size, rows).essential
        if 2 < space.dim < len(space.rows) and len(echelon(space.rows)[0]) == space.dim:
            # The offsets are a combination of the normals, so there is a common point. With that
            # as the origin the cells are open cones, and each meets x_1 = 1 or x_1 = -1.
            slices = ([(*row[1:-1], -side * row[0]) for row in space.rows] for side in (1, -1))
            return np.vstack([cells(space.dim - 1, _as_inputs(space, cut)) for cut in slices])
        merged, base = on_rows(space, gain)
        is_small = sum(space.flat_bounds) * 10 ** (space.dim - 2) <= SWEPT
        lower = search if space.dim < dim and not is_small else swept
        return on_inputs(space, _essential_cells(space, merged, floor - base, lower))

    return cells(dim, rows)


def _as_inputs(space: Flat, rows: list[Row]) -> list[Row]:
    """Rows that stand for those of a flat, carried over to its inputs, with their orientations."""
    size = len(rows[0])
    everywhere = (0,) * (size - 1) + (-1,)  # the index -1 picks this, which is always positive
    pairs = zip(space.index.tolist(), space.sign.tolist(), strict=True)
    table = [*rows, everywhere]
    return [tuple(sign * entry for entry in table[index]) for index, sign in pairs]


def _essential_cells(space: Flat, gain: Int64s, floor: int, search: Search) -> Flags:
    n = len(space.rows)
    if n == space.dim:  # independent hyperplanes have every sign vector
        every = _sign_vectors(gain, floor, np.inf)
        assert every is not None
        return every
    if space.dim == 1:  # cell k is above the first k points
        places = np.flatnonzero(np.append(0, np.cumsum(gain)) >= floor)
        return places[:, None] > np.arange(n)
    return search(space, gain, floor)


def _swept(space: Flat, gain: Int64s, floor: int) -> Flags:
    """With both sides marked, the sweep reaches every cell and not only the maximal ones."""
    n = len(space.rows)
    sweep = Sweep(space.head(n), np.ones((2, n), dtype=bool))
    return sweep.cells(gain, np.arange(sweep.n_tracks), floor)[0]
