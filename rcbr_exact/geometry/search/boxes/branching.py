"""Cut boxes into parts, and drop each part in which no cell can reach the floor.

A box is a cube on one face of the frame's cube. It carries the valleys that are still *open* on
it, which are those not yet proven to hold all of it or none of it, and its *slack*: the top, less
the floor, less the depths of the valleys that hold all of it. A cell that meets the box lies in
those valleys, so it is below the floor if the slack is negative. No other rule drops a box from a
complete search. The rest either are cut again or become *leaves*, and since ``leaves.py`` settles
any box whatever, the choice between those two affects only the speed.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
import scipy

from ....exact.arrays import Doubles, Flags, Indices, Int64s
from ..cube import ROUNDING
from ..effort import TESTS_A_BOX
from ..goals import Goal
from .valleys import Valleys

#: Bounds the error that single precision adds to a test, in half-widths of the box being cut.
#: A test sums a constant g and at most 8 terms whose magnitudes total at most 1. Rounding the
#: terms and the sum costs at most 2^-20 (|g| + 1), and |g| is at most 1 more than the true sum's
#: magnitude, so near the threshold, which is below 1, the error is below 2^-18.
SINGLE_ROUNDING = 2.0**-16
#: The half-width of the first boxes.
ROOT = 0.5
#: No box is cut below this half-width, at which ``ROUNDING`` begins to blur its edges.
NARROWEST = 2.0**-38
#: The tests of a valley on a part that are made in one call, to stay in the processor's cache.
BLOCK = 2**18
#: The open valleys of boxes of one size that are gathered and sorted into blocks together.
GROUP = 2**16
#: A box that has kept all its open valleys through this many halvings is suspected of a tie.
STALLED = 2
#: After this many, its valleys nearly tie. It is settled if it has no more than ``SOME`` for each
#: dimension, and a bold search gives it up in any case.
STUCK = 6
#: So few open valleys beyond the dimension are cheap to settle, whatever their rank.
FEW = 2
#: Like boxes are settled if there are this many for each plane that settling them would sweep.
CROWD = 3
#: With more open valleys than this for each dimension, too many false cells would be proposed.
SOME = 4
#: Boxes along the edge of a region that passes the floor never clear. So once a centre has passed,
#: the search is incomplete anyway, and goes on only down to boxes this many times narrower.
FINER = 8
#: Forms whose Gram matrix has an eigenvalue below this are treated as sharing a point.
_SINGULAR = 1e-11
#: The depth of the valley that pads a block. It holds no point, and exceeds every slack.
_BOTTOMLESS = 2**63 - 1


def halvings(dim: int) -> int:
    """How often a cut halves each axis. Four parts would not repay the bookkeeping."""
    return 2 if dim == 2 else 1


@cache
def _offsets(dim: int) -> Doubles:
    """The centres of the parts of the cube from -1 to 1, each followed by a 1."""
    parts = 2 ** halvings(dim)
    centres = (2 * np.arange(parts) + 1) / parts - 1
    return np.array([(*centre, 1) for centre in itertools.product(centres, repeat=dim)], np.float32)


@cache
def _faces(dim: int) -> tuple[Indices, Indices]:
    """For each face: its free axes followed by its fixed one, and the value of that one.

    The last axis is t, so the last face is t = 1, and there is no face t = -1.
    """
    fixed = np.arange(2 * dim + 1) // 2
    axes = [[*(j for j in range(dim + 1) if j != k), k] for k in fixed]
    return np.array(axes), 1 - 2 * (np.arange(2 * dim + 1) % 2)


class Boxes(NamedTuple):
    """Boxes of one half-width. All arrays but ``valleys`` have an entry or a row for each."""

    half: float
    face: Indices
    #: The coordinates on the face's free axes. They are multiples of ``half``, and so are exact.
    centre: Doubles
    slack: Int64s
    #: A hash of the valleys that hold the box. It only helps to choose leaves.
    tag: Int64s
    #: The halvings since a valley was last closed.
    stalled: Indices
    counts: Indices
    #: The open valleys of one box after another, as rows of the tables in ``Cutter``.
    valleys: Indices

    @classmethod
    def joined(cls, parts: Sequence[Boxes]) -> Boxes:
        columns = zip(*(part[1:] for part in parts), strict=True)
        return parts[0] if len(parts) == 1 else cls(parts[0].half, *map(np.concatenate, columns))

    def halved(self) -> list[Boxes]:
        """The first and the second half of these boxes."""
        middle = len(self.face) // 2
        cut = int(self.counts[:middle].sum())
        return [
            Boxes._make(
                [self.half, *(column[:middle] for column in self[1:-1]), self.valleys[:cut]]
            ),
            Boxes._make(
                [self.half, *(column[middle:] for column in self[1:-1]), self.valleys[cut:]]
            ),
        ]

    @property
    def size(self) -> int:
        """A measure of the work of cutting these boxes once."""
        return len(self.valleys) + len(self.face)


def points_of(face: Indices, centre: Doubles) -> Doubles:
    """Points on faces, of shape (points, d), as points of the frame, of shape (points, d + 1)."""
    axes, sides = _faces(centre.shape[1])
    points = np.empty((len(face), centre.shape[1] + 1))
    np.put_along_axis(points, axes[face], np.column_stack([centre, sides[face]]), axis=1)
    return points


def roots(dim: int, n: int, slack: int) -> Boxes:
    """Boxes that cover every face where t >= 0, with all of ``n`` valleys open."""
    corners = np.array(list(itertools.product((-ROOT, ROOT), repeat=dim)))
    face = np.repeat(np.arange(2 * dim + 1), len(corners))
    centre = np.tile(corners, (2 * dim + 1, 1))
    upper = points_of(face, centre)[:, -1] > 0
    face, centre, zeros = face[upper], centre[upper], np.zeros(upper.sum(), dtype=np.int64)
    valleys = (face[:, None] * n + np.arange(n)).astype(np.int32).reshape(-1)
    return Boxes(ROOT, face, centre, zeros + slack, zeros, zeros, zeros + n, valleys)


def tags(n: int) -> Int64s:
    """A random number for each of ``n`` valleys, the same on every worker."""
    return np.random.default_rng(0).integers(2**62 // n, size=n)


@dataclass
class Harvest:
    """What cutting has produced, besides smaller boxes."""

    #: The tags of boxes in which a cell has been seen to reach the floor.
    known: set[int]
    #: Once centres have passed the floor, boxes narrower than this are no longer worth cutting.
    finest: float = 0.0
    #: The centres that seem to pass the floor by the goal's excess, and by how much they do.
    points: list[tuple[Doubles, Int64s]] = field(default_factory=list)
    #: The half-width, faces and centres of some leaves.
    leaves: list[tuple[float, Indices, Doubles]] = field(default_factory=list)
    #: The work that was done, in the unit of ``effort``.
    tests: int = 0


class Tables:
    """The valleys as seen from each face. Row f n + k is about valley k on face f.

    The last row is a valley that holds no point, with which blocks are padded.

    Attributes:
        walls: For each of a valley's one or two walls, its slopes along the face and its constant.
    """

    def __init__(self, forms: Doubles, valleys: Valleys) -> None:
        self.forms, self.valleys = forms, valleys
        axes, sides = _faces(forms.shape[1] - 1)
        everywhere = 2.0 * np.eye(forms.shape[1])[-1]
        tables: list[list[Doubles]] = [[] for _ in valleys.walls]
        for order, side in zip(axes, sides, strict=True):
            local = forms.take(order, axis=1)
            local[:, -1] *= side
            # Now a wall's slopes total at most 1 in magnitude, so over a box its value stays
            # within one half-width of that at the centre. Its constant is at most 2.
            local /= np.maximum(np.abs(local[:, :-1]).sum(axis=1, keepdims=True), 0.5)
            walls = np.vstack([local, -local, everywhere])
            for table, chosen in zip(tables, valleys.walls, strict=True):
                table.append(walls.take(chosen, axis=0))
        self.walls = [np.vstack([*table, -everywhere]) for table in tables]
        self.depths = np.append(np.tile(valleys.depths, len(sides)), _BOTTOMLESS)
        self.tags = np.append(np.tile(tags(len(forms)), len(sides)), 0)

    def __reduce__(self) -> tuple[type[Tables], tuple[Doubles, Valleys]]:
        """A worker rebuilds the tables, which are several times the size of what they come from."""
        return Tables, (self.forms, self.valleys)


class Cutter:
    """Cuts boxes for one goal."""

    def __init__(self, tables: Tables, goal: Goal) -> None:
        self._tables, self._goal, self._dim = tables, goal, tables.forms.shape[1] - 1

    def cut(self, boxes: Boxes, harvest: Harvest) -> Iterator[Boxes]:
        """The parts of ``boxes`` that survive, a block at a time."""
        order = np.argsort(-boxes.counts, kind="stable")
        if self._goal.complete and (crowded := _crowded(boxes)).any():
            harvest.leaves.append((boxes.half, boxes.face[crowded], boxes.centre[crowded]))
            order = order[~crowded[order]]
        falling, starts = boxes.counts[order], np.cumsum(boxes.counts) - boxes.counts
        padded = np.append(boxes.valleys, len(self._tables.depths) - 1)
        room, done = BLOCK // len(_offsets(self._dim)), 0
        while done < len(order):
            # Boxes with about as many open valleys share a block, so that little is padding.
            width = max(int(falling[done]), 1)
            alike = int((falling[done : done + room // width] * 3 >= 2 * width).sum())
            which = order[done : done + max(alike, room // (8 * width), 1)]
            done += len(which)
            columns = np.arange(width)
            places = np.where(
                columns < boxes.counts[which, None], starts[which, None] + columns, -1
            )
            parts = self._cut_block(boxes, which, padded[places], harvest)
            if len(parts.face):
                yield parts

    def _cut_block(self, boxes: Boxes, which: Indices, open_: Indices, harvest: Harvest) -> Boxes:
        """``open_`` has a row of valleys for each of the boxes ``which``."""
        half, offsets, goal = boxes.half, _offsets(self._dim), self._goal
        ratio = 0.5 ** halvings(self._dim)
        depths = self._tables.depths.take(open_)
        # A wall's value is measured in half-widths, from the box's centre.
        centre = np.column_stack([boxes.centre[which], np.ones(len(which))])[:, :, None] / half
        walls = [table.take(open_, axis=0) for table in self._tables.walls]
        at_centre = [(wall @ centre)[:, :, 0] for wall in walls]
        goes_on = self._triage(boxes, which, depths, walls, at_centre, harvest)
        slack = np.where(goes_on, boxes.slack[which], -1)

        # The least of a valley's walls at the centre of each part, of shape (parts, boxes, width).
        values = None
        for wall, level in zip(walls, at_centre, strict=True):
            single = wall.astype(np.float32)
            single[:, :, -1] = level
            found = offsets @ single.reshape(-1, self._dim + 1).T
            values = found if values is None else np.minimum(values, found, out=values)
        assert values is not None
        values = values.reshape(len(offsets), *open_.shape)
        harvest.tests += values.size + TESTS_A_BOX * len(which)

        # Over a part a wall moves by at most ``ratio``. So a valley holds all of the part if its
        # value is above the margin, and none of it if the value is below minus the margin.
        margin = np.float32(ratio + SINGLE_ROUNDING + ROUNDING / half)
        judged = margin / max(1.0, goal.boldness * open_.shape[1] ** 0.5)
        holds = (values > judged).astype(np.float32).transpose(1, 0, 2)
        rough = (holds @ depths.astype(np.float32)[:, :, None])[:, :, 0]
        # A sum of k non-negative singles is at most (1 + 2^-24)^(k + 1) times the true sum.
        allowance = (1 + 2.0**-23) ** (open_.shape[1] + 2)
        box, part = np.nonzero(rough <= (slack * allowance)[:, None])

        # The few parts that are left get their slack exactly.
        values = values[part, box]
        held = values > margin
        slack = slack[box] - np.einsum("ij,ij->i", held, depths[box])
        tag = boxes.tag[which[box]]
        if goal.complete:
            tag += np.einsum("ij,ij->i", held, self._tables.tags.take(open_)[box])
        still_open = (values >= -margin) ^ held
        alive = slack >= 0
        if not alive.all():
            box, part, slack, tag, still_open = (
                a[alive] for a in (box, part, slack, tag, still_open)
            )
        places = np.flatnonzero(still_open)
        count = np.diff(np.searchsorted(places, open_.shape[1] * np.arange(len(box) + 1)))
        parent = which[box]
        return Boxes(
            half * ratio,
            boxes.face[parent],
            boxes.centre[parent] + offsets[part, :-1].astype(float) * half,
            slack,
            tag,
            (boxes.stalled[parent] + halvings(self._dim)) * (count == boxes.counts[parent]),
            count,
            open_.astype(np.int32)[box].reshape(-1).take(places),
        )

    def _triage(
        self,
        boxes: Boxes,
        which: Indices,
        depths: Int64s,
        walls: list[Doubles],
        at_centre: list[Doubles],
        harvest: Harvest,
    ) -> Flags:
        """Which of the boxes are to be cut. The others go to the harvest, if it wants them."""
        goal, slack, count = self._goal, boxes.slack[which], boxes.counts[which]
        spare = slack - np.einsum("ij,ij->i", reduce(np.minimum, at_centre) > 0, depths)
        passes = spare >= (_BOTTOMLESS if goal.excess is None else goal.excess)
        if passes.any():
            centres = points_of(boxes.face[which[passes]], boxes.centre[which[passes]])
            harvest.points.append((centres, spare[passes]))
            harvest.finest = max(harvest.finest, boxes.half / FINER)

        few = count <= self._dim + FEW
        stalled = boxes.stalled[which] >= STALLED
        leaf = (count == 0) | (stalled & few) | (boxes.half < NARROWEST)
        leaf |= (boxes.stalled[which] >= STUCK) & (
            (count <= SOME * self._dim) | (not goal.complete)
        )
        if (tied := stalled & ~leaf).any():
            leaf[tied] |= _share_a_point(
                np.hstack([wall[tied] for wall in walls]), np.hstack([at[tied] for at in at_centre])
            )
        simple = few | (depths.min(axis=1) > slack)
        if not goal.complete:
            leaf |= simple
        else:
            # Boxes along the boundary of a cell that reaches the floor never clear.
            tag = boxes.tag[which]
            harvest.known.update(tag[simple & (spare == slack)].tolist())
            leaf[simple] |= np.array([t in harvest.known for t in tag[simple].tolist()], dtype=bool)
            if len(chosen := which[leaf & ~passes]):
                harvest.leaves.append((boxes.half, boxes.face[chosen], boxes.centre[chosen]))
        return ~(leaf | passes)


def _crowded(boxes: Boxes) -> Flags:
    """Which boxes seem to be among so many alike that settling them once is the cheaper way.

    Such boxes line a long thin cell or a tie, and multiply with every cut. Settling k hyperplanes
    costs about as much as their sweep has planes, which is k choose d - 2.
    """
    dim = boxes.centre.shape[1]
    _, kind, alike = np.unique(boxes.tag + boxes.counts, return_inverse=True, return_counts=True)
    planes = scipy.special.comb(boxes.counts, dim - 2).clip(1)
    return (alike[kind] >= CROWD * planes) & (boxes.counts <= SOME * dim) & (boxes.half < ROOT)


def _share_a_point(walls: Doubles, at_centre: Doubles) -> Flags:
    """Whether the walls that cross each box seem to have a point in common, if only at infinity."""
    forms = walls * (np.abs(at_centre) <= 1)[:, :, None]
    return np.linalg.eigvalsh(forms.transpose(0, 2, 1) @ forms)[:, 0] < _SINGULAR * forms.shape[1]


def descend(cutter: Cutter, waiting: list[Boxes], harvest: Harvest, tests: int) -> list[Boxes]:
    """Cut boxes and their parts until about ``tests`` tests are made. Returns those still waiting.

    The smallest boxes of which there is a full group go first, which keeps the memory small. If
    no size has a full group the largest go first, so that the groups below them fill up.
    """
    queues: dict[float, list[Boxes]] = {}
    sizes: dict[float, int] = {}

    def add(boxes: Boxes) -> None:
        if boxes.size > 2 * GROUP and len(boxes.face) > 1:
            for part in boxes.halved():
                add(part)
        else:
            queues.setdefault(boxes.half, []).append(boxes)
            sizes[boxes.half] = sizes.get(boxes.half, 0) + boxes.size

    for boxes in waiting:
        add(boxes)
    while queues and harvest.tests < tests:
        half = min((half for half in queues if sizes[half] >= GROUP), default=max(queues))
        group, left = [], sizes[half] - GROUP
        while queues[half] and sizes[half] > left:
            group.append(queues[half].pop())
            sizes[half] -= group[-1].size
        if not queues[half]:
            del queues[half]
        if half >= harvest.finest:
            for parts in cutter.cut(Boxes.joined(group), harvest):
                add(parts)
    return [boxes for queue in queues.values() for boxes in queue]
