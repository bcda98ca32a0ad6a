"""Sign vectors as bytes, and the steps between a flat's inputs and its distinct hyperplanes."""

from __future__ import annotations

import numpy as np

from ...exact.arrays import Flags, Int64s
from ..flats import Flat


def packed_width(n: int) -> int:
    """The number of bytes that ``n`` packed flags take."""
    return (n + 7) // 8


def packed(flags: Flags) -> list[bytes]:
    """Each row of a matrix of flags, as bytes."""
    return [row.tobytes() for row in np.packbits(flags, axis=1)]


def unpacked(rows: list[bytes], n: int) -> Flags:
    """Packed flags on ``n`` hyperplanes, as a matrix with a row for each."""
    packed = np.frombuffer(b"".join(rows), dtype=np.uint8).reshape(len(rows), packed_width(n))
    return np.unpackbits(packed, axis=1, count=n).view(bool)


def on_rows(space: Flat, gain: Int64s) -> tuple[Int64s, int]:
    """Gains on a flat's inputs, as gains on its rows and a value that every cell has besides."""
    # The spare last place takes the gains of the inputs whose index is -1.
    merged = np.zeros(len(space.rows) + 1, dtype=np.int64)
    np.add.at(merged, space.index, gain * space.sign)

    # A reversed input gains g where its row is negative, which is g plus -g where the row is
    # positive. An input that is positive everywhere adds its gain too.
    base = gain[np.where(space.index < 0, space.sign > 0, space.sign < 0)].sum()
    return merged[:-1], int(base)


def on_inputs(space: Flat, positive: Flags) -> Flags:
    """Cells' positive rows, of shape (cells, rows), as their positive inputs."""
    if len(space.rows):
        inputs = positive.take(space.index, axis=1)
    else:
        inputs = np.empty((len(positive), len(space.index)), dtype=bool)
    # An input with the index -1 has no row, and has its own sign everywhere.
    inputs[:, space.index < 0] = True
    return np.equal(inputs, space.sign > 0, out=inputs)


def off_inputs(space: Flat, positive: Flags) -> Flags:
    """The way back from ``on_inputs``."""
    rows = np.zeros((len(positive), len(space.rows) + 1), dtype=bool)
    rows[:, space.index] = positive == (space.sign > 0)
    return rows[:, :-1]
