"""Branch and bound by cutting space along the hyperplanes themselves, many pieces at a time.

A person's *term* in the price falls with each of their cases that is wrong, which it is if any of
its answers is. A *piece* is a cone of points, held as in ``sections``. Over a piece, the
price is at most its *bound*, which counts only the answers that are wrong all over it.

This misses no open cell whose price reaches the floor. The first pieces cover all of space.
A cut replaces a piece by its two halves. A piece is dropped only if its bound, less what parallel
answers must cost, is below the floor. An answer is *open* in a piece if it crosses the piece, its
case is not yet wrong, and its person's term is not yet 0. A piece with no open answer has its bound
as its price. Only an open answer is cut along, and it crosses neither half, so the search ends.
Ties need no rule of their own, since a hyperplane that only touches a piece does not cross it.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import isqrt
from typing import NamedTuple

import numpy as np

from ..exact.arrays import Flags, Indices, Int64s, Integers
from .arithmetic import Meter, cost, independent
from .heights import Heights
from .parallels import Parallels
from .runs import changes, entries_of, starts_of
from .sections import Cones, bits_of, halves, orthants

#: The terms are rounded up until their sum is below 2 to this power.
TERM_BITS = 60
#: Pieces are cut together until their ``load`` is this great.
BATCH = 2**16
#: The greatest number of open answers on each shelf. Each is about 1.4 times the one before.
_SHELVES = np.array([isqrt(2**k) for k in range(6, 64)])


class Terms(NamedTuple):
    """A price, as a sum of people's terms. A case's answers are consecutive, as are a person's.

    Attributes:
        table: Each person's terms in turn. A wrong case never raises one, and none is negative.
        starts: Each person's *place* in the table while none of their cases is wrong.
        case: The case of each answer.
        owner: The person of each case.
        steps: How far that person's place moves on if the case is wrong.
    """

    table: Integers
    starts: Indices
    case: Indices
    owner: Indices
    steps: Indices

    @classmethod
    def of_gains(cls, gains: Integers) -> Terms:
        """The price that is the sum of the gains of the answers that are right."""
        each = np.arange(len(gains))
        table = np.column_stack([gains, np.zeros_like(gains)]).ravel().astype(object)
        return cls(table, 2 * each, each, each, np.ones_like(each))

    def with_case(self, size: int, term: int) -> Terms:
        """With one more person, who adds ``term`` if all of ``size`` further answers are right."""
        return Terms(
            table=np.append(self.table, np.array([term, 0], dtype=object)),
            starts=np.append(self.starts, len(self.table)),
            case=np.append(self.case, np.full(size, len(self.owner))),
            owner=np.append(self.owner, len(self.starts)),
            steps=np.append(self.steps, 1),
        )


class _Pieces(NamedTuple):
    """Some pieces, of which each has a run of ``counts`` entries in ``answers`` and ``places``."""

    cones: Cones
    bounds: Int64s
    #: The answer along which each is to be cut.
    cuts: Indices
    counts: Indices
    #: The open answers, ascending, and the place of each one's person.
    answers: Indices
    places: Indices

    @property
    def load(self) -> int:
        """A measure of the memory that cutting them takes."""
        return len(self.answers) + len(self.cones.rays) * self.cones.rays.shape[1]

    def only(self, chosen: Indices) -> _Pieces:
        """The chosen pieces."""
        kept = entries_of(self.counts, chosen)
        return _Pieces(
            cones=self.cones.only(chosen),
            bounds=self.bounds[chosen],
            cuts=self.cuts[chosen],
            counts=self.counts[chosen],
            answers=self.answers[kept],
            places=self.places[kept],
        )


class _Shelves:
    """The pieces that wait to be cut. Those on one shelf have about as many open answers."""

    def __init__(self) -> None:
        self.shelves: dict[int, list[_Pieces]] = {}

    def put(self, pieces: _Pieces, chosen: Indices) -> None:
        """Shelve the chosen ones of some pieces."""
        shelf_of = np.searchsorted(_SHELVES, pieces.counts[chosen])
        if pieces.load < BATCH // 8:  # So few pieces are not worth sorting.
            shelf_of[:] = shelf_of.max(initial=0)
        for shelf in np.unique(shelf_of).tolist():
            own = pieces.only(chosen[shelf_of == shelf])
            self.shelves.setdefault(shelf, []).append(own)

    def take(self) -> _Pieces:
        """A batch from the lowest shelf that has enough for one, or else from the highest.

        Pieces only ever move down, so this keeps the batches large and the shelves nearly empty.
        """
        full = [k for k, own in self.shelves.items() if sum(x.load for x in own) >= BATCH]
        shelf = min(full, default=max(self.shelves))
        taken = []
        load = 0
        while self.shelves[shelf] and load < BATCH:
            taken.append(self.shelves[shelf].pop())
            load += taken[-1].load
        if not self.shelves[shelf]:
            del self.shelves[shelf]

        cones, *others = zip(*taken, strict=True)
        joined = Cones(*map(np.concatenate, zip(*cones, strict=True)))
        return _Pieces(joined, *map(np.concatenate, others))


class PieceSearch:
    """Yields the answers that are right at a point of each piece that is left, as flags.

    Every open cell within the walls whose price reaches the floor meets such a piece. All over it,
    each person has one term, and each case of a person whose term is not 0 is right or is wrong.

    Args:
        rows: Shape (answers, dim). Each is positive where its answer is right, and none is 0.
        walls: Rows that must be positive. With them, the rows have rank dim.
        parallels: The families of the rows, if there are no walls and the terms are ``of_gains``.
            They must hold in every cell whose price reaches the floor.
    """

    def __init__(
        self,
        rows: Integers,
        walls: Integers,
        terms: Terms,
        floor: int,
        meter: Meter,
        parallels: Parallels | None = None,
    ) -> None:
        self._meter = meter
        self._parallels = parallels
        self._n_answers = len(rows)

        # Fit the terms into 64 bits. They are rounded up and the floor down, so no cell is missed.
        # One term that reaches the floor is as good as any greater one.
        table = np.minimum(terms.table, max(floor, 1))
        shift = max(0, (table[terms.starts].sum() + len(terms.starts)).bit_length() - TERM_BITS)
        terms = terms._replace(table=-(-table >> shift))
        self._floor = max(floor, 0) >> shift

        # The walls are one more case, without whose term no price reaches the floor.
        if len(walls):
            term = terms.table[terms.starts].sum() + 1
            rows = np.vstack([rows, walls])
            terms = terms.with_case(len(walls), term)
            self._floor += term
        self._table = terms.table.astype(np.int64)
        #: The terms cut down to 30 bits, which is enough to choose a cut.
        self._stakes = (self._table >> max(0, bits_of(self._table) - 30)) + 1
        self._terms = terms
        self._steps = terms.steps[terms.case]

        # Answers on one hyperplane have equal keys.
        meter.add(10 * rows.size * cost(bits_of(rows)))
        rows = rows // np.gcd.reduce(abs(rows), axis=1, keepdims=True)
        names = [max(tuple(row), tuple(-x for x in row)) for row in rows.tolist()]
        numbers = {name: k for k, name in enumerate(dict.fromkeys(names))}
        self._keys = np.array([numbers[name] for name in names])
        self._heights = Heights(rows, meter)

    def __iter__(self) -> Iterator[Flags]:
        waiting = _Shelves()
        for first in self._orthants():
            yield from self._examine(first, waiting)
            while waiting.shelves:
                pieces = waiting.take()
                for cones in halves(pieces.cones, self._heights.rows[pieces.cuts], self._meter):
                    yield from self._examine(pieces._replace(cones=cones), waiting)

    def _orthants(self) -> Iterator[_Pieces]:
        """The first pieces. They lie between hyperplanes on which much is at stake."""
        rows, terms = self._heights.rows, self._terms
        places = terms.starts[terms.owner[terms.case]]
        ordered = rows[np.argsort(-self._table[places], kind="stable")].astype(object)
        for cones in orthants(ordered[independent(ordered)]):
            count = len(cones.sizes)
            self._meter.add(100 * cones.rays.size)
            yield _Pieces(
                cones=cones,
                bounds=np.full(count, self._table[terms.starts].sum()),
                cuts=np.zeros(count, dtype=np.intp),
                counts=np.full(count, len(rows)),
                answers=np.tile(np.arange(len(rows)), count),
                places=np.tile(places, count),
            )

    def _examine(self, pieces: _Pieces, waiting: _Shelves) -> Iterator[Flags]:
        """Bound new pieces, which still have their parents' answers. Shelve those to be cut."""
        cones, answers = pieces.cones, pieces.answers
        self._meter.add(300_000 + 25 * len(answers) + 15 * cones.rays.size)
        starts = starts_of(pieces.counts)

        # A piece has an interior, so no row is zero all over it, and an answer that is positive on
        # no ray is wrong all over it.
        high, low = self._heights.extremes(cones, pieces.counts, answers)
        wrong = np.flatnonzero(high <= 0)
        is_open = (high > 0) & (low < 0)

        # A case is charged for its first wrong answer, and its other answers are then closed.
        if len(self._terms.owner) < len(self._terms.case):
            case = np.cumsum(changes(self._terms.case[answers], starts)) - 1
            wrong = wrong[np.diff(case[wrong], prepend=-1) > 0]
            is_right = np.ones(case[-1] + 1, dtype=bool)
            is_right[case[wrong]] = False
            is_open &= is_right[case]

        # Move each person's place on, and lower the bounds. People never share a place.
        is_first = changes(pieces.places, starts)
        person = np.cumsum(is_first) - 1
        before = pieces.places[np.flatnonzero(is_first)]
        after = before.copy()
        np.add.at(after, person[wrong], self._steps[answers[wrong]])
        terms = self._table[after]
        bounds = pieces.bounds - np.add.reduceat(self._table[before] - terms, person[starts])

        # A piece that reaches the floor with no open answer is finished. The sum of its rays is a
        # point inside it.
        is_alive = bounds >= self._floor
        is_open &= (terms > 0)[person] & np.repeat(is_alive, pieces.counts)
        counts = np.add.reduceat(is_open, starts, dtype=np.intp)
        finished = cones.only(np.flatnonzero(is_alive & (counts == 0)))
        for point in np.add.reduceat(finished.rays.astype(object), starts_of(finished.sizes)):
            yield self._heights.positive_at(point)[: self._n_answers]

        # The others keep their open answers, and wait to be cut along one of them.
        left, kept = np.flatnonzero(counts), np.flatnonzero(is_open)
        if not len(left):
            return
        counts, answers, places = counts[left], answers[kept], after[person[kept]]
        cuts = self._choice(counts, answers, self._stakes[places], high[kept], -low[kept])
        pieces = _Pieces(cones.only(left), bounds[left], cuts, counts, answers, places)
        waiting.put(pieces, np.flatnonzero(pieces.bounds - self._losses(pieces) >= self._floor))

    def _losses(self, pieces: _Pieces) -> Int64s:
        """What each piece's cells must lose of its bound, because open answers are parallel."""
        if self._parallels is None or not self._parallels.exist:
            return np.zeros_like(pieces.bounds)
        # One piece's gains fit 63 bits. To make those of all fit, they are rounded down, which can
        # only lessen the losses.
        shift = len(pieces.counts).bit_length()
        gains = self._table[pieces.places] >> shift
        return self._parallels.losses(pieces.counts, pieces.answers, gains) << shift

    def _choice(
        self, counts: Indices, answers: Indices, stakes: Int64s, up: Int64s, down: Int64s
    ) -> Indices:
        """For each piece, an open answer to cut along. Any would be right.

        A good one has much at stake, is wrong in much of the piece, and passes near its middle.
        ``up`` and ``down`` say how far its row rises above 0 on the piece, and falls below.
        """
        below = down // (((up + down) >> 8) + 1)  # This is its share of the range, in 256ths.
        merits = stakes * (below * np.minimum(below, 256 - below) + 1)

        # Add up the merits of a piece's answers on one hyperplane. Few hyperplanes share a slot.
        n_slots = 3 * int(counts.max()) + 1
        slots = np.repeat(np.arange(len(counts)) * n_slots, counts) + self._keys[answers] % n_slots
        sums = np.zeros(len(counts) * n_slots, dtype=np.int64)
        np.add.at(sums, slots, merits)
        merits = sums[slots]

        # Take each piece's first answer of the greatest merit.
        starts = starts_of(counts)
        best = np.flatnonzero(merits == np.repeat(np.maximum.reduceat(merits, starts), counts))
        return answers[best[np.searchsorted(best, starts)]]
