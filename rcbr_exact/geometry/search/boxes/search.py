"""The search by boxes from start to end: subdivide, fill in the leaves, and confirm the cells."""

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
from ..queue import dealt
from ..signs import unpacked
from .branching import FINER, Cutter, Harvest, descend
from .cover import Boxes, by_width, roots
from .leaves import Leaf, measured, settled
from .tables import Tables, tags
from .ties import fillings
from .valleys import Families, Valleys


def _explore(
    tables: Tables, floor: int, goal: Goal, sofar: Harvest, boxes: list[Boxes], tests: int
) -> tuple[list[Boxes], Harvest, set[Leaf]]:
    """One task: some subtrees, until its tests are used up. It changes none of its arguments."""
    harvest = Harvest(set(sofar.known), sofar.finest)
    waiting = descend(Cutter(tables, goal), boxes, harvest, tests)

    # Once a centre has passed, the search is incomplete and its leaves are not used.
    leaves: set[Leaf] = set()
    if harvest.leaves and not harvest.points:
        leaves = measured(tables.forms, harvest.leaves)
    return by_width(waiting), replace(harvest, leaves=[]), settled(leaves, tables.valleys, floor)


def _peaks(harvest: Harvest, width: int) -> Doubles:
    """The best of the centres that passed the floor, no two from one neighbourhood."""
    if not harvest.points:
        return np.empty((0, width))
    points, spare = map(np.concatenate, zip(*harvest.points, strict=True))
    points = points[np.argsort(-spare, kind="stable")]
    # Lay a grid over the frame, and keep the best point of each of its squares.
    neighbourhood = np.floor(points / (2 * FINER * harvest.finest))
    return points[np.sort(np.unique(neighbourhood, axis=0, return_index=True)[1])[:PEAKS]]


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

        # If any box may have been given up, the answer is the cells of the centres that passed.
        # Their values were found in floats, so they are worked out again exactly.
        positive, inside = self.frame.cells_at(points)
        reach = np.einsum("ij,j->i", positive, gain) >= floor + (goal.excess or 0)
        if reach.any() or not goal.complete:
            return Found(positive[reach], inside[reach], complete=False)
        if len(points):
            # Rounding made some centres look better than they are. Search with no shortcut.
            return self.cells(gain, floor, replace(goal, excess=None), known)

        # Otherwise every cell that reaches the floor is a candidate. Keep those that have a point.
        candidates = sorted(self._candidates(gain, floor, leaves))
        real = {}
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
        forms = self.frame.floats
        valleys = Valleys(self._families, gain)
        tables = Tables(forms, valleys)
        effort = self.effort
        began = effort.tests

        # Start with the tags of the known cells that reach the floor, to spare cutting round them.
        known = known[np.einsum("ij,j->i", known, gain) >= floor]
        held = valleys.holding(known, ~known)
        whole = Harvest(known=set(np.einsum("ij,j->i", held, tags(len(gain))).tolist()))
        leaves: set[Leaf] = set()

        # If even the top is below the floor, there is nothing to search.
        slack = valleys.top - floor
        waiting = [roots(self.frame.dim, len(gain), slack)] if slack >= 0 else []
        rounds = effort.rounds()
        while waiting:
            # Deal the waiting boxes out to this round's tasks.
            work.report("millions of tests on boxes", (effort.tests - began) // 10**6)
            allowed = next(rounds)
            piles = dealt(by_width(waiting), len(allowed))
            sofar = Harvest(set(whole.known), whole.finest)
            tasks = [(tables, floor, goal, sofar, pile, allowed[k]) for k, pile in enumerate(piles)]

            # Run them, and gather what they found and what they left.
            waiting = []
            made = 0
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
        # Gather the leaves that the same hyperplanes cross.
        ties: dict[bytes, list[bytes]] = {}
        for leaf in leaves:
            ties.setdefault(leaf.crossing, []).append(leaf.positive)

        found: set[bytes] = set()
        for done, (name, along) in enumerate(ties.items()):
            work.report("settling ties", done, len(ties))
            crossing = np.flatnonzero(unpacked([name], len(gain))[0])
            outside = unpacked(along, len(gain))

            # List the fillings that are worth enough for at least one of these leaves.
            needed = floor - np.einsum("ij,j->i", outside, gain)
            rows = [self._space.rows[h] for h in crossing.tolist()]
            least = int(needed.min())
            ways = fillings(self._space.dim, rows, gain[crossing], least, self._listed, self.effort)

            # Complete each leaf by every filling that brings it up to the floor.
            values = np.einsum("ij,j->i", ways, gain[crossing])
            for signs, least in zip(outside, needed, strict=True):
                for filling in ways[values >= least]:
                    signs[crossing] = filling
                    found.add(np.packbits(signs).tobytes())
                require_room(len(found), len(gain))
        return found

    def _listed(self, space: Flat, gain: Int64s, floor: int) -> Flags:
        """A complete search of a tie of lower dimension, charged to the same effort."""
        return BoxSearch(space, self.effort).cells(gain, floor, Goal()).positive
