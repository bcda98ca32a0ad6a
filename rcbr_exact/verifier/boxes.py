"""Clearing cells by boxes, in 64-bit integers. The words are those of ``cube``.

Each cell is an open cone, so it meets the surface of a cube in an open set, and we halve the cube's
faces into boxes. A box is dropped when the rows that are negative all over it lose too much
already. Its halves inherit only the rows that may cross it. Any box may be handed to ``finishing``
in place of being halved, so the rules that choose between the two affect only the speed.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from ..exact.arrays import Flags, Indices, Int64s
from .arithmetic import Meter
from .cube import Cube, Problem, Search
from .finishing import Finisher
from .parallels import Parallels
from .runs import entries_of, starts_of

#: Boxes are halved together until they hold this many rows in all, which fits a processor's cache.
BATCH = 2**15
#: Gains and ``spare`` each sum to less than 2^44, and a halved batch has at most 2 ``BATCH``
#: boxes. So a sum of gains over a whole batch is below 2^60.
GAIN_BITS = 44
#: Boxes are gathered by their candidates if this many of a batch have equal spares.
CROWD = 8
#: A box is *stuck* once it has been halved this often along every axis without losing a quarter of
#: its rows. They then probably share a flat, and halving will never part them.
PATIENCE = 2
#: Nearly all rows cross a large box, so this many first halvings of every axis are not counted.
GRACE = 3
#: A stuck box may have a few rows besides those of a tie, which halving will still take away.
#: Cutting many rows is slow, so for each so many rows, every axis is halved once more before a cut.
ROWS_A_DELAY = 8
#: If so few rows crossed a stuck box's ancestor when the count last fell, that ancestor is cut in
#: its place. One cut then serves all the boxes into which the flat has been divided since.
FEW_ROWS = 64
#: A box's path has a bit for each halving, and must fit a 64-bit integer.
_MAX_DEPTH = 62


class _Boxes(NamedTuple):
    """Boxes of one shape. ``rows`` and ``heights`` hold ``counts`` entries for each in turn."""

    #: Shape (boxes, dim).
    centres: Int64s
    #: The choices of half that lead to each box, as bits. An ancestor's path is a prefix of it.
    paths: Int64s
    #: What each box may still lose.
    spare: Int64s
    #: How many rows may cross each box.
    counts: Indices
    #: The count when it last fell by a quarter, and the number of halvings since.
    mark: Indices
    age: Indices
    #: The rows that may cross each box, ascending, and their rounded values at its centre.
    rows: Indices
    heights: Int64s

    def only(self, chosen: Flags) -> _Boxes:
        """The chosen boxes, with their rows."""
        kept = np.flatnonzero(np.repeat(chosen, self.counts))
        return _Boxes(
            centres=self.centres[chosen],
            paths=self.paths[chosen],
            spare=self.spare[chosen],
            counts=self.counts[chosen],
            mark=self.mark[chosen],
            age=self.age[chosen],
            rows=self.rows[kept],
            heights=self.heights[kept],
        )


class BoxSearch:
    """Yields, once each, the cells that lose at most ``spare``, as flags of their positive rows.

    ``search`` is given the rows of each tie, as a problem of lower dimension.
    """

    def __init__(self, problem: Problem, spare: int, search: Search, meter: Meter) -> None:
        self._cube = Cube(problem.rows, meter)
        self._finisher = Finisher(problem, spare, self._cube, search, meter)
        self._gains = problem.gains
        self._spare = spare
        self._meter = meter
        self._parallels = Parallels(problem.families, problem.upward, meter)

    def __iter__(self) -> Iterator[Flags]:
        for axis in range(self._cube.dim):
            for sign in (1, -1):
                yield from self._face(axis, sign)

    def _face(self, fixed: int, sign: int) -> Iterator[Flags]:
        """Search the face on which one coordinate is +-2^bits, halving the others in turn."""
        n = len(self._cube.rounded)
        half_side = 1 << self._cube.bits
        axes = [j for j in range(self._cube.dim) if j != fixed]
        centre = np.zeros(self._cube.dim, dtype=np.int64)
        centre[fixed] = sign * half_side

        # shapes[depth] holds the radii of a box at that depth. They end before a 1 would be halved.
        shapes = [half_side - abs(centre)]
        for depth in range(min(_MAX_DEPTH, self._cube.bits * len(axes))):
            shapes.append(shapes[-1].copy())
            shapes[-1][axes[depth % len(axes)]] //= 2

        whole_face = _Boxes(
            centres=np.array([centre]),
            paths=np.array([0]),
            spare=np.array([self._spare]),
            counts=np.array([n]),
            mark=np.array([n]),
            age=np.array([0]),
            rows=np.arange(n),
            heights=self._cube.rounded @ centre,
        )
        stack = [(0, whole_face)]
        while stack:
            depth, boxes = stack.pop()

            # Divide a batch that has grown too large.
            if len(boxes.rows) > BATCH and len(boxes.counts) > 1:
                first = boxes.paths < np.sort(boxes.paths)[len(boxes.paths) // 2]
                stack += [(depth, boxes.only(part)) for part in (first, ~first)]
                continue

            # Halve every box, and drop the halves that lose too much.
            boxes = self._halves(boxes, axes[depth % len(axes)], shapes[depth + 1])
            if self._parallels.exist and len(boxes.rows):
                losses = self._parallels.losses(boxes.counts, boxes.rows, self._gains[boxes.rows])
                boxes = boxes.only(losses <= boxes.spare)
            depth += 1

            # Finish the boxes that halving no longer helps, and keep the others.
            done = yield from self._finish_crowds(boxes)
            yield from self._finish_stuck(boxes, done, shapes, depth)
            if not done.all():
                stack.append((depth, boxes.only(~done) if done.any() else boxes))

    def _finish_crowds(self, boxes: _Boxes) -> Generator[Flags, None, Flags]:
        """Try the boxes that seem to share their one candidate with many. Returns those finished.

        The boxes along the boundary of a wanted cell are never dropped, and multiply with every
        halving. They have equal spares, by which they are noticed.
        """
        # A box that can afford to lose a row which crosses it has a second candidate. The first
        # of its rows usually shows that, so it is tried before the rest.
        done = np.zeros(len(boxes.counts), dtype=bool)
        some = np.flatnonzero(boxes.counts)
        some = some[self._gains[boxes.rows[starts_of(boxes.counts)[some]]] > boxes.spare[some]]
        _, which, alike = np.unique(boxes.spare[some], return_inverse=True, return_counts=True)
        some = some[alike[which] >= CROWD]
        gains = self._gains[boxes.rows[entries_of(boxes.counts, some)]]
        some = some[np.minimum.reduceat(gains, starts_of(boxes.counts[some])) > boxes.spare[some]]

        # A candidate has a sign for every row, so only so many are made at once.
        at_once = 1 + 8 * BATCH // len(self._gains)
        for start in range(0, len(some), at_once):
            own = some[start : start + at_once]
            rows = boxes.rows[entries_of(boxes.counts, own)]
            done[own] = yield from self._finisher.simple(
                boxes.centres[own], boxes.counts[own], rows
            )
        return done

    def _finish_stuck(
        self, boxes: _Boxes, done: Flags, shapes: list[Int64s], depth: int
    ) -> Iterator[Flags]:
        """Try the boxes that are stuck, and mark in ``done`` those that are finished."""
        n_axes = self._cube.dim - 1
        idle = np.minimum(boxes.age, max(0, depth - GRACE * n_axes))
        is_deepest = depth + 1 == len(shapes)
        stuck = (boxes.counts <= 1) | (idle >= PATIENCE * n_axes) | is_deepest
        starts = starts_of(boxes.counts)

        # The boxes with the most rows come first, since what is learnt there may serve the others.
        waiting = np.flatnonzero(stuck & ~done)
        for k in waiting[np.argsort(-boxes.counts[waiting], kind="stable")].tolist():
            if done[k]:
                continue
            rows = boxes.rows[starts[k] : starts[k] + boxes.counts[k]]
            done[k] = yield from self._finisher.stuck(boxes.centres[k], rows, int(boxes.spare[k]))

            # As a last resort, cut it. If its ancestor ``back`` halvings up is cut in its place,
            # that finishes every box whose path begins as the ancestor's.
            delay = len(rows) // ROWS_A_DELAY
            is_due = is_deepest or len(rows) <= 1 or idle[k] >= (PATIENCE + delay) * n_axes
            if is_due and not done[k]:
                back = int(idle[k]) if boxes.mark[k] <= FEW_ROWS else 0
                yield from self._finisher.cut(boxes.centres[k], shapes[depth - back])
                self._meter.add(2 * len(done))
                done |= (boxes.paths >> back) == (boxes.paths[k] >> back)

    def _halves(self, boxes: _Boxes, axis: int, radii: Int64s) -> _Boxes:
        """Those halves of some boxes that are not cleared. ``radii`` are the halves' own."""
        self._meter.add(100_000 + 25 * len(boxes.rows) + 100 * len(boxes.counts))

        # A row's height changes by ``step`` from a box's centre to that of a half. If rows repeat
        # among the boxes, it is cheaper to compute this once for every row, and look it up.
        for_every_row = len(self._cube.rounded) < len(boxes.rows)
        rows = self._cube.rounded if for_every_row else self._cube.rounded.take(boxes.rows, axis=0)
        step = rows[:, axis] * radii[axis]
        reach = self._cube.reach(rows, radii)
        if for_every_row:
            step, reach = step[boxes.rows], reach[boxes.rows]

        gains = self._gains[boxes.rows]
        starts = starts_of(boxes.counts)
        halves = []
        for sign, path_bit in ((1, 1), (-1, 0)):
            # A half loses the gains of the rows that are negative all over it.
            heights = boxes.heights + sign * step
            spare = boxes.spare - np.add.reduceat(gains * (heights < -reach), starts)
            alive = spare >= 0

            # It inherits the rows that may cross it, and notes whether a quarter of them have gone.
            crossing = (abs(heights) <= reach) & np.repeat(alive, boxes.counts)
            kept = np.flatnonzero(crossing)
            counts = np.add.reduceat(crossing, starts, dtype=np.intp)
            fell = 4 * counts <= 3 * boxes.mark

            centres = boxes.centres.copy()
            centres[:, axis] += sign * radii[axis]
            half = _Boxes(
                centres=centres[alive],
                paths=(2 * boxes.paths + path_bit)[alive],
                spare=spare[alive],
                counts=counts[alive],
                mark=np.where(fell, counts, boxes.mark)[alive],
                age=np.where(fell, 0, boxes.age + 1)[alive],
                rows=boxes.rows[kept],
                heights=heights[kept],
            )
            halves.append(half)
        return _Boxes(*map(np.concatenate, zip(*halves, strict=True)))
