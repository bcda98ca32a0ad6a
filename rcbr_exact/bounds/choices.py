"""Bounds on the chances of several alternatives, and on sums of them such as market shares.

A ``ChoiceSum`` adds a factor for each *term* that holds, and a term holds on an intersection of
half-spaces. One point of each cell serves all terms. So the cell's greatest value is a maximum
score, confined to the cell, in which each term is one observation. Nobody is exactly indifferent,
so only open sets count.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from .. import work
from ..data.new_cases import ChoiceSum
from ..errors import NotOptimalWarning, warn
from ..estimation.cells import Cell
from ..estimation.events import Events
from ..estimation.half_spaces import hyperplanes, thresholds
from ..estimation.optimum import Optimum
from ..estimation.pricing.tallied import Tallies, TallyLinePricer
from ..exact.arrays import Doubles, Flags, Indices, Rationals
from ..exact.column import Column
from ..exact.rational import integers, objects, to_float
from ..geometry.flats import Row, integer_row
from ..geometry.polyhedra import bounding_hyperplanes, oriented
from ..geometry.search.cuts.search import CutSearch
from ..geometry.search.goals import Goal
from ..mixture.working_set import one_thread
from .over_cells import Bounds, mean, meets, opposite, reach

#: The most work, in the unit of ``effort``, that goes to one end of a sum in one cell.
MAX_TESTS = 2 * 10**9

#: Terms by their half-spaces, each with its factor.
Terms = dict[tuple[Row, ...], mpq]


class _Placed:
    """The terms of a sum at one theta, and how the cells of a fit lie in their half-spaces."""

    def __init__(self, optimum: Optimum, theta: Sequence[mpq], of: ChoiceSum) -> None:
        self._optimum, self._term, self.count = optimum, of.term, len(of.factors)
        planes = hyperplanes(of.x.z, thresholds(of.x, theta), intercept=False) if len(of.y) else []
        #: Each comparison's half-space, by its positive side.
        self.rows = [row if y else opposite(row) for row, y in zip(planes, of.y, strict=True)]
        self._starts = np.searchsorted(of.term, np.arange(self.count + 1))

    def _in_any(self, flags: Flags) -> Flags:
        """From flags of shape (comparisons, cells), whether each term has any."""
        found = np.zeros((self.count, flags.shape[1]), dtype=bool)
        np.logical_or.at(found, self._term, flags)
        return found

    @cached_property
    def _reach(self) -> tuple[Flags, Flags]:
        if not self.rows:
            nothing = np.zeros((0, len(self._optimum.cells)), dtype=bool)
            return nothing, nothing
        places = {row: k for k, row in enumerate(dict.fromkeys(self.rows))}
        outside, inside = reach(self._optimum, list(places))
        of_rows = [places[row] for row in self.rows]
        return outside[of_rows], inside[of_rows]

    @cached_property
    def is_sure(self) -> Flags:
        """Whether each term holds on the whole of each cell; shape (terms, cells)."""
        return ~self._in_any(self._reach[0])

    @cached_property
    def is_undecided(self) -> Flags:
        """Whether a term is not sure, though the cell meets each of its half-spaces."""
        return ~self.is_sure & ~self._in_any(~self._reach[1])

    def crossing(self, term: int, cell: int) -> tuple[Row, ...]:
        """The half-spaces of an undecided term that do not hold the whole cell."""
        own = range(self._starts[term], self._starts[term + 1])
        return tuple(sorted({self.rows[k] for k in own if self._reach[0][k, cell]}))

    @cached_property
    def _signs_at_points(self) -> Indices:
        points = [integer_row((*map(mpq, cell.point), 1)) for cell in self._optimum.cells]
        if not self.rows:
            return np.zeros((0, len(points)), dtype=np.intp)
        return self._optimum.events.side_test(self.rows, self._optimum.events.dim).signs(points)

    @cached_property
    def holds_at_point(self) -> Flags:
        """Whether each term holds just beside each cell's point.

        A point on a hyperplane is moved by (t, t^2, ...) for a tiny t > 0. It then has the sign of
        the first entry of the normal that is not 0, so the best alternative is never in doubt.
        """
        leaning = np.array([next(a for a in row if a) > 0 for row in self.rows], dtype=bool)
        signs = self._signs_at_points
        return ~self._in_any((signs < 0) | ((signs == 0) & ~leaning[:, None]))


def _masses(optimum: Optimum) -> Doubles:
    return np.array([float(cell.mass) for cell in optimum.cells])


def point_chances(optimum: Optimum, theta: Sequence[mpq], of: ChoiceSum) -> Doubles:
    """What each term adds to the mean, with each reported mass at its cell's point."""
    shares = _Placed(optimum, theta, of).holds_at_point @ _masses(optimum)
    return shares * np.array([to_float(factor) for factor in of.factors])


def term_reach(optimum: Optimum, theta: Sequence[mpq], of: ChoiceSum) -> tuple[Flags, Flags]:
    """Whether each term holds on all of each cell, and whether on some of it."""
    placed = _Placed(optimum, theta, of)
    reached = placed.is_sure | placed.holds_at_point
    known: dict[tuple[int, tuple[Row, ...]], bool] = {}
    for term, j in np.argwhere(placed.is_undecided & ~reached).tolist():
        work.check_time()
        rows = placed.crossing(term, j)
        if (j, rows) not in known:
            known[j, rows] = len(rows) == 1 or meets(optimum.cells[j], [], strict=rows)
        reached[term, j] = known[j, rows]
    return placed.is_sure, reached


def _as_gains(terms: Terms) -> tuple[Terms, mpq]:
    """The same sum as a constant, plus terms with positive factors.

    A term fails just if it has a first half-space that fails. So one with the factor -f is -f, plus
    f for each of those disjoint ways to fail.
    """
    gains: Terms = defaultdict(mpq)
    constant = mpq(0)
    for rows, factor in terms.items():
        if factor > 0:
            gains[rows] += factor
            continue
        constant += factor
        for k, row in enumerate(rows):
            gains[(*rows[:k], opposite(row))] -= factor
    return gains, constant


def _greatest(walls: list[Row], terms: Terms) -> mpq | None:
    """The greatest sum of the terms that hold at one point within some walls, if it is found."""
    gains, constant = _as_gains(terms)
    rows = [row for own in gains for row in own]
    people = np.repeat(np.arange(len(gains)), [len(own) for own in gains])
    *normal, offset = [Column.of(map(mpq, column)) for column in zip(*rows, strict=True)]
    weights = Column.of(gains.values(), people)
    y = np.ones(len(rows), dtype=bool)
    problem = Events(y, normal, offset, weights, people=people, walls=walls, intercept=False)
    if problem.weights.sum() >= 2**60:  # The search adds machine integers.
        return None

    values = problem.weights.astype(np.int64)
    if problem.space.dim <= 1:
        return constant + TallyLinePricer(problem).highest(values) * problem.unit

    # Raise the floor past the best cell so far, until a complete search finds none above it.
    tally, search = Tallies(problem).of(values), CutSearch(problem.space)
    best = 0
    with search.effort.trying(MAX_TESTS):
        while len(better := search.cells(tally, best + 1, Goal(excess=0)).positive):
            best = int(tally.values(better).max())
        return constant + best * problem.unit
    return None  # The budget ran out, and ``trying`` ended quietly.


def _extremes(cell: Cell, events: Events, terms: Terms) -> tuple[mpq | None, mpq | None]:
    """The least and the greatest sum of some undecided terms in a cell, or None if too dear."""
    facets = bounding_hyperplanes(events.sides, cell._signs, free=True)
    walls = oriented(events.sides.rows, cell._signs, facets)
    minus_least = _greatest(walls, {rows: -factor for rows, factor in terms.items()})
    return None if minus_least is None else -minus_least, _greatest(walls, terms)


def sum_bounds(optimum: Optimum, theta: Sequence[mpq], of: ChoiceSum) -> Bounds:
    """Bound the mean of a sum over all maximisers, and all positions inside their cells."""
    placed = _Placed(optimum, theta, of)
    numerators, scale = integers(of.factors)
    sure = objects(of.base + mpq(objects(numerators)[own].sum(), scale) for own in placed.is_sure.T)
    low: Rationals = sure.copy()
    high: Rationals = sure.copy()

    is_sharp = True
    for j, cell in enumerate(optimum.cells):
        work.report("cells", j, len(optimum.cells))
        # Terms that agree inside the cell are added up, so that those which cancel cost nothing.
        totals: Terms = defaultdict(mpq)
        for term in np.flatnonzero(placed.is_undecided[:, j]).tolist():
            totals[placed.crossing(term, j)] += of.factors[term]
        terms = {rows: factor for rows, factor in totals.items() if factor}
        if not terms:
            continue

        # Where the search is too dear, let each term take its worse value, or its better one.
        with one_thread():
            least, greatest = _extremes(cell, optimum.events, terms)
        is_sharp = is_sharp and least is not None and greatest is not None
        low[j] += sum(min(f, 0) for f in terms.values()) if least is None else least
        high[j] += sum(max(f, 0) for f in terms.values()) if greatest is None else greatest
    if not is_sharp:
        warn(
            "the bounds on a share are valid but may not be sharp, because too many cases cross "
            "one of the cells; fewer cases, or rounded covariates and weights, would cost less",
            NotOptimalWarning,
        )
    return mean(optimum, low, high)
