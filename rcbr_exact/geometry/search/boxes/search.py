"""Every cell whose value reaches a floor: the subtrees of boxes, and the ties that they leave."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .... import work
from ....exact.arrays import Doubles, Flags, Int64s
from ...flats import Flat
from ..cube import Cube
from ..effort import TESTS_A_TIE, Effort, require_room
from ..goals import PEAKS, Found, Goal
from ..signs import unpacked
from .branching import FINER, Boxes, Cutter, Harvest, Tables, descend, roots, tags
from .leaves import Leaf, measured, settled
from .ties import fillings
from .valleys import Families, Valleys


def _explore(
    tables: Tables, floor: int, goal: Goal, sofar: Harvest, boxes: list[Boxes], tests: int
) -> tuple[list[Boxes], Harvest, set[Leaf]]:
    """One task: some subtrees, until its tests are used up. It changes none of its arguments."""
    harvest = Harvest(set(sofar.known), sofar.finest)
    waiting = descend(Cutter(tables, goal), boxes, harvest, tests)
    leaves = measured(tables.forms, harvest.leaves) if harvest.leaves and not harvest.points else ()
    return waiting, replace(harvest, leaves=[]), settled(leaves, tables.valleys, floor)


def _peaks(harvest: Harvest, width: int) -> Doubles:
    """The best of the centres that passed the floor, no two from one neighbourhood."""
    if not harvest.points:
        return np.empty((0, width))
    points, spare = map(np.concatenate, zip(*harvest.points, strict=True))
    points = points[np.argsort(-spare, kind="stable")]
    neighbourhood = np.floor(points / (2 * FINER * harvest.finest))
    return points[np.sort(np.unique(neighbourhood, axis=0, return_index=True)[1])[:PEAKS]]


def _dealt(waiting: list[Boxes], hands: int) -> list[list[Boxes]]:
    """The waiting boxes in at most this many piles, each with its share of every size."""
    while len(waiting) < 4 * hands and any(len(boxes.face) > 1 for boxes in waiting):
        waiting = [part for b in waiting for part in (b.halved() if len(b.face) > 1 else [b])]
    waiting = sorted(waiting, key=lambda boxes: (boxes.half, boxes.size))
    return [waiting[k::hands] for k in range(min(hands, len(waiting)))]


class BoxSearch:
    """Searches an essential arrangement of dimension 2 or more.

    Gains and sign vectors are on ``space.rows``. The gains' magnitudes must sum below 2^62.

    Attributes:
        frame: The coordinates of all points.
        effort: The work of all searches so far. One that passes its budget raises ``OverBudget``.
    """

    def __init__(self, space: Flat, effort: Effort | None = None) -> None:
        self._space, self._families = space, Families(space)
        self.frame = Cube(space)
        self.effort = effort or Effort()

    def cells(
        self, gain: Int64s, floor: int, goal: Goal, known: Mapping[bytes, Doubles] | None = None
    ) -> Found:
        """The cells of value ``floor`` or more, or some of them if the goal allows that.

        ``known`` may give points of cells under their packed positive hyperplanes. Those cells
        need not be discovered or confirmed again.
        """
        known = known or {}
        points, leaves = self._subdivide(gain, floor, goal, unpacked(list(known), len(gain)))
        positive, inside = self.frame.cells_at(points)
        reach = np.einsum("ij,j->i", positive, gain) >= floor + (goal.excess or 0)
        if reach.any() or not goal.complete:
            return Found(positive[reach], inside[reach], complete=False)
        if len(points):  # rounding made some centres look better than they are
            return self.cells(gain, floor, replace(goal, excess=None), known)
        candidates, real = sorted(self._candidates(gain, floor, leaves)), {}
        for done, name in enumerate(candidates):
            work.report("confirming cells", done, len(candidates))
            point = known.get(name)
            if point is None:
                self.effort.spend(TESTS_A_TIE)
                point = self.frame.point_of(unpacked([name], len(gain))[0])
            if point is not None:
                real[name] = point
        inside = np.array(list(real.values())).reshape(-1, points.shape[1])
        return Found(unpacked(list(real), len(gain)), inside, complete=True)

    def _subdivide(
        self, gain: Int64s, floor: int, goal: Goal, known: Flags
    ) -> tuple[Doubles, set[Leaf]]:
        """The centres that pass the floor by the goal's excess, and if there is none, the leaves.

        A task returns the boxes that it has not finished, and depends on nothing but its
        arguments. So one that is lost with its worker can simply be run again.
        """
        forms, valleys = self.frame.floats, Valleys(self._families, gain)
        tables, whole = Tables(forms, valleys), Harvest(set())
        leaves: set[Leaf] = set()
        known = known[np.einsum("ij,j->i", known, gain) >= floor]
        held = valleys.holding(known, ~known)
        whole.known.update(np.einsum("ij,j->i", held, tags(len(gain))).tolist())
        slack, effort, began = valleys.top - floor, self.effort, self.effort.tests
        waiting = [roots(self.frame.dim, len(gain), slack)] if slack >= 0 else []
        rounds = effort.rounds()
        while waiting:
            work.report("millions of tests on boxes", (effort.tests - began) // 10**6)
            hands, share = next(rounds)
            piles = _dealt(waiting, hands) if hands > 1 else [waiting]
            sofar = Harvest(set(whole.known), whole.finest)
            tasks = [(tables, floor, goal, sofar, pile, share) for pile in piles]
            waiting, made = [], 0
            for left, harvest, found in work.spread(_explore, tasks, "subtrees", "processes"):
                waiting += left
                whole.points += harvest.points
                whole.known |= harvest.known
                whole.finest = max(whole.finest, harvest.finest)
                leaves |= found
                made += harvest.tests
            effort.spend(made)
            if whole.points:
                goal = replace(goal, complete=False)
            require_room(len(leaves), len(gain) // 8)
        return _peaks(whole, forms.shape[1]), leaves

    def _candidates(self, gain: Int64s, floor: int, leaves: set[Leaf]) -> set[bytes]:
        """Packed sign vectors that reach the floor, among them those of all cells that do.

        A cell that meets a leaf has the leaf's signs, and in its blanks the signs of some cell of
        the crossing hyperplanes alone. Those are listed once for all the leaves along a tie, down
        to the least value that any of the leaves needs.
        """
        ties: dict[bytes, list[bytes]] = {}
        for leaf in leaves:
            ties.setdefault(leaf.crossing, []).append(leaf.positive)
        found: set[bytes] = set()
        for done, (name, along) in enumerate(ties.items()):
            work.report("settling ties", done, len(ties))
            crossing = np.flatnonzero(unpacked([name], len(gain))[0])
            outside = unpacked(along, len(gain))
            needed = floor - np.einsum("ij,j->i", outside, gain)
            rows = [self._space.rows[h] for h in crossing.tolist()]
            dim, least = self._space.dim, int(needed.min())
            ways = fillings(dim, rows, gain[crossing], least, self._listed, self.effort)
            values = np.einsum("ij,j->i", ways, gain[crossing])
            for signs, least in zip(outside, needed, strict=True):
                for filling in ways[values >= least]:
                    signs[crossing] = filling
                    found.add(np.packbits(signs).tobytes())
                require_room(len(found), len(gain))
        return found

    def _listed(self, space: Flat, gain: Int64s, floor: int) -> Flags:
        return BoxSearch(space, self.effort).cells(gain, floor, Goal()).positive
