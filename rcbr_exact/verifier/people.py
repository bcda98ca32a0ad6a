"""The cells of any ``Answers``, with their boundaries as they truly are.

A cell is named by the set of the distinct cases that are right in it, as the bits of an integer.
With no error rate, those are the observations that it satisfies.

A *wall* is a hyperplane of the limits, and may hold mass. The searches find only open cells, so
such a wall is first moved a little outward. A cell that is then found is *real* if the true walls
leave it a point, which an exact linear program decides.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..exact.arrays import Flags, Indices, Integers
from .answers import Answers
from .arithmetic import Meter, afford, cost, echelon, integer_row, length, positive_somewhere
from .bitsets import flags, packed
from .cells import Placer
from .chances import Chances
from .pieces import PieceSearch, Terms
from .search import cells_above

#: A wall that is moved outward goes this many bits less far than one unit of its integer row.
MOVE_BITS = 24


def has_point(rows: Integers, strict: Flags) -> bool:
    """Whether some eta makes each row . (eta, 1) positive if it is ``strict``, and else at least 0.

    By Motzkin's theorem it does, unless a non-negative combination of the rows is 0 and uses a
    strict one. The row that makes the last coordinate positive is among those.
    """
    rows = np.vstack([[0] * (rows.shape[1] - 1) + [1], rows])
    used = positive_somewhere(echelon(rows.T.tolist()), range(len(rows)))
    return not np.append(True, strict)[sorted(used)].any()


def _placer(rows: list[tuple[mpq, ...]]) -> Placer:
    """What finds the sides of some rows (a, -c), which are positive where a . eta > c."""
    dim = len(rows[0])
    bits = dim * length(x for row in rows for x in row)
    afford(len(rows) * dim**2 * 10 * cost(bits), "putting the rows in whole numbers")
    # A row of zeros reads 0 >= 0, which is as true as 1 > 0.
    whole = [integer_row(row) if any(row) else [0] * (dim - 1) + [1] for row in rows]
    return Placer(np.array(whole, dtype=object), bits)


class People:
    """Answers the questions of ``Cells``."""

    def __init__(self, answers: Answers) -> None:
        self.answers = answers
        self.has_errors = answers.kind.has_errors
        self.misplaced = "it lies outside the limits"
        if not answers.kind.has_intercept:
            self.misplaced += ", or is in no open cell"

        # Put the distinct hyperplanes, and then the walls, in whole numbers.
        self.n_hyperplanes = int(answers.is_new.sum())
        self._plane = np.cumsum(answers.is_new) - 1
        pairs = zip(answers.family[answers.is_new], answers.threshold[answers.is_new], strict=True)
        rows = [(*answers.normals[k], -answers.thresholds[j]) for k, j in pairs] + answers.walls
        self._placer = _placer(rows)
        # A coordinate of the normals that is a combination of others adds no cell.
        normals = self._placer.rows[:, :-1]
        reduced = self._placer.rows[:, [*echelon((normals.T @ normals).tolist()), -1]]
        self._planes, self._walls = np.split(reduced, [self.n_hyperplanes])

        #: The sign that each half-space's row has inside it.
        self._side = np.where(answers.y, 1, -1)
        #: The case of each entry of ``answers.required``, and where each case's entries begin.
        self._case = np.repeat(np.arange(len(answers.case_sizes)), answers.case_sizes)
        self._case_starts = np.cumsum(answers.case_sizes) - answers.case_sizes
        #: The first case that has each name.
        self._named = np.unique(answers.case_names, return_index=True)[1]
        #: The cells that are known to hold a point within the limits.
        self._real: set[int] = set()
        self._chances = Chances(answers)

    def _name(self, held: Flags) -> int:
        """The name of the cell that lies in just these half-spaces."""
        is_right = np.logical_and.reduceat(held[self.answers.required], self._case_starts)
        return packed(is_right[self._named])

    def _wrong(self, cell: int) -> Flags:
        """Which cases are wrong in a cell."""
        is_right = np.frombuffer(flags(cell, len(self._named)), dtype=bool)
        return ~is_right[self.answers.case_names]

    def _places(self, cell: int) -> Indices:
        """The place of a cell's entry for each observation, in the table of chances."""
        return self._chances.places(self._wrong(cell))

    def locate(self, points: Sequence[Sequence[mpq]]) -> Iterator[int | None]:
        """The cell that holds each point, or None for a point that can have no mass."""
        answers = self.answers
        for signs in self._placer.signs(points):
            sides, walls = signs[self._plane], signs[self.n_hyperplanes :]
            is_open = walls.all() and (sides.all() or not self.has_errors)
            if (walls < 0).any() or not (answers.kind.has_intercept or is_open):
                yield None
                continue
            cell = self._name((sides == self._side) | ((sides == 0) & answers.closed))
            self._real.add(cell)
            yield cell

    def indifferent(self, points: Sequence[Sequence[mpq]]) -> Iterator[bool]:
        """Whether each point lies on the hyperplane of a row of positive weight.

        A row that another implies counts too. A row of zeros has no hyperplane.
        """
        answers = self.answers
        pairs = np.unique(answers.planes, axis=0).tolist()
        placer = _placer([(*answers.normals[k], -answers.thresholds[j]) for k, j in pairs])
        return (not signs.all() for signs in placer.signs(points))

    @cached_property
    def _moved(self) -> Flags:
        """The walls that are moved outward, so that a search of open cells misses no point.

        All closed half-spaces lie one way along the intercept. A short step that way changes no
        answer, and leaves every hyperplane of the rows. It can cross only a wall that faces the
        other way. A shorter step towards the inside of the walls then leaves the others.
        """
        answers, walls = self.answers, self._walls
        if not answers.kind.has_intercept or not len(walls):
            return np.zeros(len(walls), dtype=bool)

        # Limits that leave no interior hold no open cell, so then every wall is moved.
        if not has_point(walls, np.ones(len(walls), dtype=bool)):
            return np.ones(len(walls), dtype=bool)
        way = 1 if answers.y[0] == answers.closed[0] else -1
        return np.array([way * wall[0] < 0 for wall in answers.walls])

    def _is_real(self, cell: int) -> bool:
        """Whether a point within the true walls satisfies all that a cell does."""
        if cell in self._real or not self._moved.any():
            return True
        halves = np.unique(self.answers.required[~self._wrong(cell)[self._case]])
        # Of parallel half-spaces on one side, which ascend, the innermost implies the rest.
        family, y = self.answers.family, self.answers.y
        innermost = {}
        for k in halves[y[halves]]:
            innermost[family[k], True] = k  # The last has the highest threshold.
        for k in halves[~y[halves]][::-1]:
            innermost[family[k], False] = k  # The last has the lowest.
        halves = np.array(list(innermost.values()), dtype=np.intp)
        rows = np.vstack(
            [self._walls, self._planes[self._plane[halves]] * self._side[halves, None]]
        )
        strict = np.append(np.zeros(len(self._walls), dtype=bool), ~self.answers.closed[halves])
        return has_point(rows, strict)

    def _by_sums(
        self, terms: Integers, floor: int, walls: Integers, meter: Meter
    ) -> Iterator[Flags]:
        """Search with a price that is a sum over hyperplanes. Yields the half-spaces of each cell.

        If no cell fails an observation twice, each half-space that fails costs a fixed loss.
        """
        answers = self.answers
        starts = self._chances.starts
        best = terms[starts]

        # A cell earns, on each side of each hyperplane, the losses that it avoids there.
        sides = np.zeros((2, self.n_hyperplanes + len(walls)), dtype=object)
        losses = np.repeat(best - terms[starts + 1], answers.sizes)
        np.add.at(
            sides, (answers.y[answers.required].astype(int), self._plane[answers.required]), losses
        )
        sides[1, self.n_hyperplanes :] = best.sum() + 1  # No cell can afford to lose a wall.
        own = answers.family[answers.is_new]
        families = np.append(own, own[-1] + 1 + np.arange(len(walls)))

        # A cell's price is best.sum() less its losses, and it earns sides.sum() less the same.
        least = sides.sum() - best.sum() + max(floor, 0)
        planes = np.vstack([self._planes, walls])
        for above in cells_above(planes, families, sides[1], sides[0], least, meter):
            yield above[self._plane] == answers.y

    def _by_pieces(
        self, terms: Integers, floor: int, walls: Integers, meter: Meter
    ) -> Iterator[Flags]:
        """Search with any price. Yields the half-spaces of each cell."""
        answers, chances = self.answers, self._chances
        rows = self._planes[self._plane] * self._side[:, None]
        price = Terms(terms, chances.starts, self._case, answers.case_owner, chances.steps)
        # The point eta is the ray through (eta, 1), so one more wall keeps the last entry positive.
        walls = np.vstack([[0] * (rows.shape[1] - 1) + [1], walls])
        for is_right in PieceSearch(rows[answers.required], walls, price, floor, meter):
            held = np.zeros(len(rows), dtype=bool)
            held[answers.required] = is_right
            yield held

    def reaching(
        self, values: Sequence[int], floor: int, meter: Meter
    ) -> Iterator[tuple[int, int]]:
        """Each cell whose price, rounded up, reaches ``floor``. Every maximal one is given."""
        answers, chances = self.answers, self._chances
        floor = int(floor)
        each = 4 * cost(floor.bit_length() + chances.bits, 1 + chances.bits)
        meter.add(len(chances.table) * each)

        # What each observation adds to a price with each set of wrong cases, rounded up.
        given = np.array([int(value) for value in values], dtype=object)
        terms = -(-given[chances.owner] * chances.table // chances.scales[chances.owner])

        # Move walls outward: a . eta + c >= 0 becomes a . eta + c + 2^-MOVE_BITS > 0.
        walls = self._walls.copy()
        walls[self._moved] <<= MOVE_BITS
        walls[self._moved, -1] += 1

        # Prices are sums over hyperplanes if no cell can fail an observation twice. With an error
        # rate that needs one answer each. With none, intervals will do: every observation has some
        # mass, so a cell cannot fail both ends of one.
        is_additive = answers.sizes.max() == 1 if self.has_errors else answers.are_intervals
        if is_additive and self._planes.shape[1] > 2:
            candidates = self._by_sums(terms, floor, walls, meter)
        else:
            candidates = self._by_pieces(terms, floor, walls, meter)

        # Keep each candidate that reaches the floor and has a point within the true walls.
        seen = set()
        for held in candidates:
            meter.add(20_000 + len(answers.required) * 50)
            cell = self._name(held)
            if cell not in seen:
                seen.add(cell)
                price = terms[self._places(cell)].sum()
                if price >= floor and self._is_real(cell):
                    yield cell, price

    def component(self, cell: int) -> int:
        """A set that grows as a cell satisfies more."""
        return cell

    def columns(self, cells: Sequence[int], base: int) -> tuple[Integers, int]:
        """The chances in some cells, over the greatest in the first ``base``, in whole numbers.

        Returns:
            A matrix with a row for each observation, and the whole number that stands for 1.
        """
        return self._chances.ratios(np.array([self._wrong(cell) for cell in cells]), base)

    def additions(self, count: int) -> int:
        return count * len(self.answers.weights) * (2 + self._chances.bits // 32)

    def fitted(self, masses: dict[int, int]) -> list[mpq]:
        table = self._chances.table
        total = sum(table[self._places(cell)] * mass for cell, mass in masses.items())
        return list(map(mpq, np.asarray(total), self._chances.scales))

    def prices(self, values: Sequence[Any], cells: Sequence[int]) -> Iterator[Any]:
        for cell in cells:
            chances = self._chances.table[self._places(cell)]
            parts = compress(zip(values, chances, self._chances.scales, strict=True), chances)
            yield sum(value * mpq(chance, scale) for value, chance, scale in parts)
