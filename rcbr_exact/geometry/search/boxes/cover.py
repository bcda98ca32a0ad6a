"""Boxes on the surface of the frame's cube, and the first ones, which cover it.

The cube has d + 1 axes. On each of its *faces* one coordinate is fixed at 1 or -1, and the other d
are free. A *box* is a smaller cube within one face, given by its centre and its half-width.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ....exact.arrays import Doubles, Indices, Int64s

#: The half-width of the first boxes.
ROOT = 0.5


@cache
def cube_faces(dim: int) -> tuple[Indices, Indices]:
    """For each face: its free axes followed by its fixed one, and the value of that one.

    The last axis is t, so the last face is t = 1, and there is no face t = -1.
    """
    axes = []
    values = []
    for fixed in range(dim + 1):
        free = [axis for axis in range(dim + 1) if axis != fixed]
        for value in (1, -1):
            axes.append([*free, fixed])
            values.append(value)
    return np.array(axes[:-1]), np.array(values[:-1])


class Boxes(NamedTuple):
    """A batch of boxes of one half-width. All arrays but ``valleys`` have a row for each box."""

    half: float
    face: Indices
    #: The coordinates on the face's free axes. They are multiples of ``half``, and so are exact.
    centre: Doubles
    #: By how much the bound on the values in the box passes the floor.
    slack: Int64s
    #: A hash of the valleys that hold the box. It only helps to choose leaves.
    tag: Int64s
    #: The halvings since a valley was last closed.
    stalled: Indices
    #: How many valleys are open.
    counts: Indices
    #: The open valleys of one box after another, as rows of the ``Tables``.
    valleys: Indices

    @classmethod
    def joined(cls, parts: Sequence[Boxes]) -> Boxes:
        """Several batches of one half-width as one."""
        if len(parts) == 1:
            return parts[0]
        # Every field after the half-width is an array.
        columns = zip(*(part[1:] for part in parts), strict=True)
        return cls(parts[0].half, *map(np.concatenate, columns))

    def parted(self, breaks: Indices) -> Iterator[Boxes]:
        """This batch in parts, which begin at the first box and at each of ``breaks``."""
        ends = [0, *breaks.tolist(), len(self.face)]
        valley_ends = np.append(0, np.cumsum(self.counts))[ends]
        for k in range(len(ends) - 1):
            yield self._slice(slice(*ends[k : k + 2]), slice(*valley_ends[k : k + 2]))

    def _slice(self, boxes: slice, valleys: slice) -> Boxes:
        return Boxes(
            self.half,
            self.face[boxes],
            self.centre[boxes],
            self.slack[boxes],
            self.tag[boxes],
            self.stalled[boxes],
            self.counts[boxes],
            self.valleys[valleys],
        )

    @property
    def size(self) -> int:
        """A measure of the work of cutting these boxes once."""
        return len(self.valleys) + len(self.face)


def by_width(batches: Sequence[Boxes]) -> list[Boxes]:
    """The same boxes in one batch for each half-width, the narrowest first.

    Many small arrays are slow to send to a worker or back.
    """
    halves = sorted({boxes.half for boxes in batches})
    return [Boxes.joined([boxes for boxes in batches if boxes.half == half]) for half in halves]


def points_of(face: Indices, centre: Doubles) -> Doubles:
    """Points on faces, of shape (points, d), as points of the frame, of shape (points, d + 1)."""
    axes, fixed = cube_faces(centre.shape[1])
    points = np.empty((len(face), centre.shape[1] + 1))
    np.put_along_axis(points, axes[face], np.column_stack([centre, fixed[face]]), axis=1)
    return points


def roots(dim: int, n: int, slack: int) -> Boxes:
    """Boxes that cover every face where t >= 0, with all of ``n`` valleys open."""
    corners = np.array(list(itertools.product((-ROOT, ROOT), repeat=dim)))
    face = np.repeat(np.arange(2 * dim + 1), len(corners))
    centre = np.tile(corners, (2 * dim + 1, 1))
    upper = points_of(face, centre)[:, -1] > 0
    face, centre = face[upper], centre[upper]
    zeros = np.zeros(len(face), dtype=np.int64)
    valleys = (face[:, None] * n + np.arange(n)).astype(np.int32).reshape(-1)
    return Boxes(
        ROOT,
        face,
        centre,
        slack=zeros + slack,
        tag=zeros,
        stalled=zeros,
        counts=zeros + n,
        valleys=valleys,
    )
