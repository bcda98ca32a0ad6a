"""Finishing the boxes that halving will never drop. The words are those of ``cube``.

A cell that meets a box has the sign of the box's centre on every row that does not cross the box.
The box's *candidates* are the ways to give signs to the other rows that lose at most what the box
has to spare. Each wanted cell that meets the box is one of them, so the box is finished once all
are *decided*: yielded as cells, or proven to be none. A candidate is decided once, for all boxes.

Each method yields the new cells that it finds. All but ``cut`` may give up, and return whether
they have finished.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Generator, Iterable, Iterator
from functools import cached_property

import numpy as np

from ..exact.arrays import Flags, Indices, Int64s
from .arithmetic import Meter, cost, echelon
from .candidates import Candidates
from .cones import Cutter, box_corners
from .cube import Cube, Problem, Search
from .runs import run_of_each

#: The candidates of a box are listed one by one only if they are at most this many.
MOST_CANDIDATES = 16
#: A linear program costs as much as many halvings, so it waits until this many boxes need it.
DEMAND = 500
#: Boxes near one tie come up together, so only this many of the latest ties are tried on a box.
REMEMBERED = 64


class Finisher:
    """Finishes boxes. ``search`` is given the rows of each tie, as a problem of lower dimension."""

    def __init__(
        self, problem: Problem, spare: int, cube: Cube, search: Search, meter: Meter
    ) -> None:
        self._problem = problem
        self._spare = spare
        self._cube = cube
        self._search = search
        self._meter = meter
        self._decided: set[bytes] = set()
        #: For a candidate that is not decided, how many boxes have been seen to have no other.
        self._demand: Counter[bytes] = Counter()
        #: For each set of rows that has been searched alone, the spare and the cells that it gave.
        self._ties: dict[bytes, tuple[int, list[Flags]]] = {}
        #: The rows of the latest such sets, each with a loss that no cell can avoid among them.
        self._latest: deque[tuple[Indices, int]] = deque(maxlen=REMEMBERED)

    @cached_property
    def _candidates(self) -> Candidates:
        return Candidates(self._cube.exact, self._meter)

    def _decide(self, candidate: Flags, demand: int) -> Generator[Flags, None, bool]:
        """Decide a candidate, for which ``demand`` more boxes are waiting."""
        name = np.packbits(candidate).tobytes()
        if name in self._decided:
            return True
        if not self._candidates.has_known_conflict(candidate):
            self._demand[name] += demand
            if self._demand[name] < DEMAND:
                return False
            is_cell = self._candidates.is_cell(candidate)
            if is_cell is None:
                return False
            if is_cell:
                yield candidate
        self._decided.add(name)
        return True

    def simple(
        self, centres: Int64s, counts: Indices, rows: Indices
    ) -> Generator[Flags, None, Flags]:
        """Try some boxes that can afford to lose no row which crosses them.

        Each has a run of ``counts`` entries in ``rows``. Its one candidate has those all positive.
        """
        self._meter.add(50_000 + len(centres) * (100 + self._cube.rounded.size))
        candidates = centres @ self._cube.rounded.T > 0
        candidates[run_of_each(counts), rows] = True

        # Gather the boxes by their candidates, each of which is read as one string of bytes.
        packed = np.packbits(candidates, axis=1)
        names = packed.view(f"V{packed.shape[1]}").ravel()
        _, firsts, which = np.unique(names, return_index=True, return_inverse=True)
        decided = []
        for first, demand in zip(firsts.tolist(), np.bincount(which).tolist(), strict=True):
            is_decided = yield from self._decide(candidates[first].copy(), demand)
            decided.append(is_decided)
        return np.array(decided)[which]

    def stuck(self, centre: Int64s, rows: Indices, spare: int) -> Generator[Flags, None, bool]:
        """Try a box that ``rows`` may cross, and that may still lose ``spare``."""
        self._meter.add(8000 + self._cube.rounded.size)
        at_centre = self._cube.rounded @ centre > 0
        choices = self._few_choices(rows, spare)
        if choices is None:
            if self._is_ruled_out(at_centre, rows, spare):
                return True
            choices = self._choices_in_tie(rows, spare)
        if choices is None:
            return False

        for lost in choices:
            candidate = at_centre.copy()
            candidate[rows] = True
            candidate[lost] = False
            is_decided = yield from self._decide(candidate, DEMAND)
            if not is_decided:
                return False
        return True

    def _few_choices(self, rows: Indices, spare: int) -> Iterable[Indices] | None:
        """The sets of some rows whose gains sum to at most ``spare``, or None if they are many."""
        gains = self._problem.gains
        choices = [(rows[:0], spare)]
        for row in rows[gains[rows] <= spare].tolist():
            gain = int(gains[row])
            for lost, left in list(choices):
                if gain <= left:
                    choices.append((np.append(lost, row), left - gain))
            if len(choices) > MOST_CANDIDATES:
                return None
        return [lost for lost, _ in choices]

    def _is_ruled_out(self, at_centre: Flags, rows: Indices, spare: int) -> bool:
        """Whether a tie that has been searched shows that every cell of a box loses too much.

        Every cell loses some least amount among the tie's rows. What the box has not already lost
        of those must be lost among the rows that cross it.
        """
        lost = np.where(at_centre, 0, self._problem.gains)
        lost[rows] = 0
        for tie, least in self._latest:
            self._meter.add(2000 + len(tie))
            if least - lost[tie].sum() > spare:
                return True
        return False

    def _choices_in_tie(self, rows: Indices, spare: int) -> Iterable[Indices] | None:
        """Those of the same sets that a point can lose, or None if the rows are no *tie*.

        Rows tie if they share a flat. No halving parts them, but their own cells lie in a lower
        dimension, and every cell of all the rows lies in one of those.
        """
        name = rows.tobytes()
        searched, cells = self._ties.get(name, (-1, []))
        if spare > searched:
            # A coordinate that is a combination of others adds no cell. The Gram matrix has the
            # same linear relations as the coordinates.
            own = self._problem.rows[rows]
            self._meter.add(own.size * own.shape[1] * 2 * cost(abs(own).max().bit_length()))
            columns = list(echelon((own.T @ own).tolist()))
            if len(columns) == self._cube.dim:
                return None
            tie = Problem(own[:, columns], *(part[rows] for part in self._problem[1:]))
            cells = list(self._search(tie, spare, self._meter))
            self._ties[name] = (spare, cells)
            # A cell that was not listed loses more than the spare, and no more is known of it.
            least = min([spare + 1, *(int(tie.gains[~positive].sum()) for positive in cells)])
            self._latest.appendleft((rows, least))
        choices = [rows[~positive] for positive in cells]
        return [lost for lost in choices if self._problem.gains[lost].sum() <= spare]

    def cut(self, point: Int64s, radii: Int64s) -> Iterator[Flags]:
        """Finish the box that has these radii and holds a point inside it, by cutting it."""
        cube, gains = self._cube, self._problem.gains
        self._meter.add(50_000 + 5 * cube.rounded.size)
        # Boxes of one shape tile the face from its corner at -2^bits.
        inward = (point + (1 << cube.bits)) % np.maximum(2 * radii, 1)
        centre = point - inward + radii

        # Rows that are negative all over the box are lost, and those that may cross it cut it.
        heights = cube.rounded @ centre
        reach = cube.reach(cube.rounded, radii)
        lost = heights < -reach
        crossing = np.flatnonzero(abs(heights) <= reach)
        spare = self._spare - int(gains[lost].sum())
        cutter = Cutter(cube.exact, gains, crossing, self._meter)
        for negative in cutter.cells(box_corners(centre, radii), spare):
            cell = ~lost
            cell[negative] = False
            name = np.packbits(cell).tobytes()
            if name not in self._decided:
                self._decided.add(name)
                yield cell
