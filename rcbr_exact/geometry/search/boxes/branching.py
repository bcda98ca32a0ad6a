"""Cut boxes into parts, and drop each part in which no cell can reach the floor.

A box carries the valleys that are still *open* on it, which are those not yet proven to hold all
of it or none of it. It also carries its *slack*:

    slack = top - (the depths of the valleys that hold the whole box) - floor.

A cell that meets the box lies in those valleys, so it is below the floor if the slack is negative.
No other rule drops a box from a complete search. The rest either are cut again or become leaves.
Since ``leaves.py`` settles any box whatever, the choice between those two affects only the speed,
and the rules of thumb that make it need no proof.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, reduce

import numpy as np
import scipy

from ....exact.arrays import Doubles, Flags, Indices, Int64s
from ..cube import ROUNDING
from ..effort import TESTS_A_BOX
from ..goals import Goal
from ..queue import BatchQueue
from .cover import ROOT, Boxes, points_of
from .tables import BOTTOMLESS, Tables

#: Bounds the error that single precision adds to a test, in half-widths of the box being cut.
#: A test sums a constant g and at most 8 terms whose magnitudes total at most 1. Rounding the
#: terms and the sum costs at most 2^-20 (|g| + 1), and |g| is at most 1 more than the true sum's
#: magnitude, so near the threshold, which is below 1, the error is below 2^-18.
SINGLE_ROUNDING = 2.0**-16
#: No box is cut below this half-width, at which ``ROUNDING`` begins to blur its edges.
NARROWEST = 2.0**-38
#: The tests of a valley on a part that are made in one call, to stay in the processor's cache.
BLOCK = 2**18
#: The open valleys of boxes of one size that are gathered and sorted into blocks together.
GROUP = 2**16
#: A box that has kept all its open valleys through this many halvings is suspected of a tie.
STALLED = 2
#: After this many such halvings, its valleys nearly tie. It becomes a leaf if it has at most
#: ``SOME`` of them for each dimension, and an incomplete search gives it up in any case.
STUCK = 6
#: A box with at most d + ``FEW`` open valleys is cheap to settle, however they lie.
FEW = 2
#: Similar boxes become leaves together once they outnumber, by this factor, the planes in a sweep
#: of their open hyperplanes. Settling them all at once is then cheaper than cutting each again.
CROWD = 3
#: With more open valleys than this for each dimension, too many false cells would be proposed.
SOME = 4
#: Boxes along the edge of a region that passes the floor never clear. So once a centre has passed,
#: the search is incomplete anyway, and goes on only down to boxes this many times narrower.
FINER = 8
#: Forms whose Gram matrix has an eigenvalue below this are treated as sharing a point.
_SINGULAR = 1e-11


def halvings(dim: int) -> int:
    """How often a cut halves each axis. Four parts would not repay the bookkeeping."""
    return 2 if dim == 2 else 1


@cache
def _offsets(dim: int) -> Doubles:
    """The centres of the parts of the cube from -1 to 1, each followed by a 1."""
    parts = 2 ** halvings(dim)
    centres = (2 * np.arange(parts) + 1) / parts - 1
    return np.array([(*centre, 1) for centre in itertools.product(centres, repeat=dim)], np.float32)


@dataclass
class Harvest:
    """The *harvest* of a search: all that cutting has produced, besides smaller boxes."""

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


class Cutter:
    """Cuts boxes for one goal."""

    def __init__(self, tables: Tables, goal: Goal) -> None:
        self._tables = tables
        self._goal = goal
        self._dim = tables.forms.shape[1] - 1

    def cut(self, boxes: Boxes, harvest: Harvest) -> Iterator[Boxes]:
        """The parts of ``boxes`` that survive, a block at a time."""
        # Take the boxes by falling number of open valleys. Crowded ones become leaves at once.
        order = np.argsort(-boxes.counts, kind="stable")
        if self._goal.complete:
            crowded = _crowded(boxes)
            if crowded.any():
                harvest.leaves.append((boxes.half, boxes.face[crowded], boxes.centre[crowded]))
                order = order[~crowded[order]]

        counts = boxes.counts[order]
        starts = np.cumsum(boxes.counts) - boxes.counts
        padded = np.append(boxes.valleys, len(self._tables.depths) - 1)
        room = BLOCK // len(_offsets(self._dim))
        done = 0
        while done < len(order):
            # A block is a matrix with a row of valleys for each box, as wide as its first row. It
            # takes the boxes that fill two thirds of a row, but at least an eighth of the room.
            width = max(int(counts[done]), 1)
            alike = int((counts[done : done + room // width] * 3 >= 2 * width).sum())
            which = order[done : done + max(alike, room // (8 * width), 1)]
            done += len(which)

            # The position -1 picks the padding, which is a valley that holds no point.
            columns = np.arange(width)
            in_use = columns < boxes.counts[which, None]
            positions = np.where(in_use, starts[which, None] + columns, -1)
            parts = self._cut_block(boxes, which, padded[positions], harvest)
            if len(parts.face):
                yield parts

    def _cut_block(self, boxes: Boxes, which: Indices, open_: Indices, harvest: Harvest) -> Boxes:
        """The surviving parts of the boxes ``which``. ``open_`` has a row of valleys for each."""
        half = boxes.half
        offsets = _offsets(self._dim)
        ratio = 0.5 ** halvings(self._dim)
        width = open_.shape[1]
        depths = self._tables.depths.take(open_)

        # 1. Evaluate the valleys' sides at the boxes' centres, in units of the half-width.
        centre = np.column_stack([boxes.centre[which], np.ones(len(which))])[:, :, None] / half
        sides = [table.take(open_, axis=0) for table in self._tables.sides]
        at_centre = [(side @ centre)[:, :, 0] for side in sides]

        # 2. Set aside the boxes that are not to be cut. A slack of -1 lets no part of them survive.
        to_cut = self._triage(boxes, which, depths, sides, at_centre, harvest)
        slack = np.where(to_cut, boxes.slack[which], -1)

        # 3. Evaluate the valleys at the centres of the parts. Over a part a side moves by at most
        # ``ratio``. So a valley holds all of the part if value > margin, and none of it if
        # value < -margin, where the margin also allows for the rounding in both precisions.
        values = self._at_parts(sides, at_centre)
        harvest.tests += values.size + TESTS_A_BOX * len(which)
        margin = np.float32(ratio + SINGLE_ROUNDING + ROUNDING / half)

        # 4. Drop most parts quickly, by adding depths in single precision. A sum of k non-negative
        # singles is at most (1 + 2^-24)^(k + 1) times the true sum, so one that passes the slack
        # times the allowance truly passes the slack. Only a bold search shrinks the margin.
        judged = margin / max(1.0, self._goal.boldness * width**0.5)
        holds = (values > judged).astype(np.float32).transpose(1, 0, 2)
        rough = (holds @ depths.astype(np.float32)[:, :, None])[:, :, 0]
        allowance = (1 + 2.0**-23) ** (width + 2)
        box, part = np.nonzero(rough <= (slack * allowance)[:, None])

        # 5. Give the few parts that are left their exact slack, and drop those where it is below 0.
        values = values[part, box]
        held = values > margin
        slack = slack[box] - np.einsum("ij,ij->i", held, depths[box])
        tag = boxes.tag[which[box]]
        if self._goal.complete:
            tag += np.einsum("ij,ij->i", held, self._tables.tags.take(open_)[box])
        # Every held valley is above minus the margin, so this leaves those within the margin.
        still_open = (values >= -margin) ^ held
        alive = slack >= 0
        if not alive.all():
            box, part = box[alive], part[alive]
            slack = slack[alive]
            tag = tag[alive]
            still_open = still_open[alive]

        # 6. Make the survivors a batch. One that has closed no valley has stalled for longer.
        positions = np.flatnonzero(still_open)
        counts = np.diff(np.searchsorted(positions, width * np.arange(len(box) + 1)))
        parent = which[box]
        closed_none = counts == boxes.counts[parent]
        return Boxes(
            half=half * ratio,
            face=boxes.face[parent],
            centre=boxes.centre[parent] + offsets[part, :-1].astype(float) * half,
            slack=slack,
            tag=tag,
            stalled=np.where(closed_none, boxes.stalled[parent] + halvings(self._dim), 0),
            counts=counts,
            valleys=open_.astype(np.int32)[box].reshape(-1).take(positions),
        )

    def _at_parts(self, sides: list[Doubles], at_centre: list[Doubles]) -> Doubles:
        """The lesser of each valley's sides at the centre of each part, in single precision.

        It is positive just inside the valley. The shape is (parts, boxes, valleys).
        """
        offsets = _offsets(self._dim)
        values = []
        for side, constant in zip(sides, at_centre, strict=True):
            # With the box's centre as the origin, a side's constant is its value there.
            single = side.astype(np.float32)
            single[:, :, -1] = constant
            values.append(offsets @ single.reshape(-1, self._dim + 1).T)
        least = values[0]
        for other in values[1:]:
            np.minimum(least, other, out=least)
        return least.reshape(len(offsets), *at_centre[0].shape)

    def _triage(
        self,
        boxes: Boxes,
        which: Indices,
        depths: Int64s,
        sides: list[Doubles],
        at_centre: list[Doubles],
        harvest: Harvest,
    ) -> Flags:
        """Which of the boxes are to be cut. The others go to the harvest, if it wants them."""
        goal = self._goal
        slack = boxes.slack[which]
        count = boxes.counts[which]

        # ``spare`` is roughly the value at the centre, less the floor. A box whose centre passes by
        # the goal's excess is reported and not cut. With no excess, no centre passes.
        holds_centre = reduce(np.minimum, at_centre) > 0
        spare = slack - np.einsum("ij,ij->i", holds_centre, depths)
        passes = spare >= (BOTTOMLESS if goal.excess is None else goal.excess)
        if passes.any():
            centres = points_of(boxes.face[which[passes]], boxes.centre[which[passes]])
            harvest.points.append((centres, spare[passes]))
            harvest.finest = max(harvest.finest, boxes.half / FINER)

        # A box is a leaf if nothing is open, or if cutting has stopped helping.
        few = count <= self._dim + FEW
        stalled = boxes.stalled[which] >= STALLED
        leaf = (count == 0) | (stalled & few) | (boxes.half < NARROWEST)
        stuck = boxes.stalled[which] >= STUCK
        if goal.complete:
            stuck &= count <= SOME * self._dim
        leaf |= stuck

        # No amount of cutting parts hyperplanes that pass through one point.
        suspect = stalled & ~leaf
        if suspect.any():
            leaf[suspect] |= _share_a_point(
                np.hstack([side[suspect] for side in sides]),
                np.hstack([values[suspect] for values in at_centre]),
            )

        # A box is simple to settle if few valleys are open, or if each is deeper than the slack.
        simple = few | (depths.min(axis=1) > slack)
        if not goal.complete:
            # An incomplete search keeps no leaves, so this gives those boxes up.
            leaf |= simple
        else:
            # Boxes along the boundary of a cell that reaches the floor never clear. A centre in no
            # open valley shows such a cell, and simple boxes with the same tag then become leaves.
            tag = boxes.tag[which]
            harvest.known.update(tag[simple & (spare == slack)].tolist())
            leaf[simple] |= np.array([t in harvest.known for t in tag[simple].tolist()], dtype=bool)
            chosen = which[leaf & ~passes]
            if len(chosen):
                harvest.leaves.append((boxes.half, boxes.face[chosen], boxes.centre[chosen]))
        return ~(leaf | passes)


def _crowded(boxes: Boxes) -> Flags:
    """Which boxes have so many similar ones that it is cheaper to settle them than to cut them.

    Boxes are similar if the same valleys seem to hold them, and equally many are open. Such boxes
    line a long thin cell or a tie, and multiply with every cut. The cost of settling k hyperplanes
    grows as the number of planes in their sweep, which is k choose d - 2.
    """
    dim = boxes.centre.shape[1]
    _, kind, alike = np.unique(boxes.tag + boxes.counts, return_inverse=True, return_counts=True)
    planes = scipy.special.comb(boxes.counts, dim - 2).clip(1)
    return (alike[kind] >= CROWD * planes) & (boxes.counts <= SOME * dim) & (boxes.half < ROOT)


def _share_a_point(sides: Doubles, at_centre: Doubles) -> Flags:
    """Whether the sides that cross each box seem to have a point in common, if only at infinity."""
    forms = sides * (np.abs(at_centre) <= 1)[:, :, None]
    # A common point makes the Gram matrix of the forms singular.
    return np.linalg.eigvalsh(forms.transpose(0, 2, 1) @ forms)[:, 0] < _SINGULAR * forms.shape[1]


def descend(cutter: Cutter, waiting: list[Boxes], harvest: Harvest, tests: int) -> list[Boxes]:
    """Cut boxes and their parts until about ``tests`` tests are made. Returns those that wait."""
    queue: BatchQueue[Boxes] = BatchQueue(GROUP)

    def add(boxes: Boxes) -> None:
        # A batch's scale is its half-width. One that is far too large is split first.
        if boxes.size > 2 * GROUP and len(boxes.face) > 1:
            for part in boxes.parted(np.array([len(boxes.face) // 2])):
                add(part)
        else:
            queue.add(boxes.half, boxes)

    for boxes in waiting:
        add(boxes)
    while queue and harvest.tests < tests:
        batches = queue.pop()
        # ``finest`` is 0 until a centre passes, so a complete search skips nothing here.
        if batches[0].half >= harvest.finest:
            for parts in cutter.cut(Boxes.joined(batches), harvest):
                add(parts)
    return queue.remaining()
