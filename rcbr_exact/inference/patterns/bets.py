"""A bet's ceiling over all cells, proven in integers.

The *price* of a cell is the multiplier times g, plus the sum over people of the mean of their
table on that cell, less 1 for each. So the greatest price is the ceiling M less the batch's size.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from ...bounds.over_cells import opposite
from ...data import kind_of
from ...exact.arrays import Doubles, Flags, Indices, Int64s
from ...geometry.flats import Flat, Row
from ...geometry.polyhedra import opened
from ...geometry.search.cuts.ceilings import CeilingSearch
from ...geometry.search.scores import Layout, Quorum, Score
from ..bias_aware import Lines
from ..enlarged import ceiling, open_cells_suffice
from ..questions import Question
from .batches import Design
from .questionnaires import UNITS

#: With at most this many people, and a multiplier times the sum of the gains of at most the second
#: number, all the terms of a price add up to less than 2^61 units in magnitude.
MOST_PEOPLE = 2**26
MOST_STAKED = 2**26
#: What a cell outside the walls loses, in units. It is more than any price.
OUTSIDE = 2**62
#: The work that one search may take, in the unit of ``effort``. That is some seconds.
TESTS = 6 * 10**8
#: A ceiling may lie this far above the greatest price. If the work does not allow that, the slack
#: becomes the second number, and then grows by the factor ``LOOSER`` until it does.
SLACK = 0.02
WIDE_SLACK = 0.5
LOOSER = 2.5
#: A search that only looks for cells of high price has this slack, unless the cells are few.
SCOUTING_SLACK = 1.5
#: Up to about this many cells, a search takes a few hundredths of a second.
FEW_CELLS = 20_000


class Bet(NamedTuple):
    """Tables and a multiplier.

    Attributes:
        tables: For each shape of questionnaire, each entry less 1, in units.
        multiplier: What a unit of g is worth.
        known: Roughly the greatest price of the cells that were met in choosing them.
    """

    tables: list[Int64s]
    multiplier: float
    known: float

    @classmethod
    def of(cls, design: Design, entries: Doubles, multiplier: float, known: float) -> Bet:
        """The bet whose tables are an array over outcomes, rounded."""
        units = np.rint((entries - 1) * UNITS).astype(np.int64)
        tables = [shape.symmetric(part) for shape, part in design.by_shape(units)]
        return cls(tables, multiplier, known)

    def logarithms(self) -> list[Doubles]:
        return [np.log1p(table / UNITS) for table in self.tables]


class Cells:
    """The cells of a batch's lines, a question's half-spaces and the walls.

    The inputs of the arrangement are those three lists, in that order.
    """

    #: The work that a search for cells of high price may take, and one that tests a given price.
    scouting_tests = TESTS // 4
    testing_tests = TESTS

    def __init__(self, lines: Lines, planes: list[Row], design: Design, question: Question) -> None:
        self.design, self.question = design, question
        self._kind = kind_of(lines.sample)
        self._n_lines = len(planes)
        self._planes = [planes[k] for k in design.lines]
        self._walls = lines.walls
        self._dim = len(planes[0]) - 1

    @cached_property
    def _search(self) -> CeilingSearch:
        """A search that sees only open cells, of which one is as good as any point.

        That cell has the point's answers, and lies in every wall and half-space of the question
        that holds the point. If need be, the hyperplanes are moved a little to make it so.
        """
        kind, question = self._kind, self.question
        rows = [*self._planes, *question.rows, *self._walls]
        sizes = [len(self._planes), len(question.rows), len(self._walls)]

        # Each line is given by its closed side. With no intercept, no mass lies on any of them.
        positive = np.repeat([kind.interval != "upper", True, True], sizes)
        closed = np.full(len(rows), kind.has_intercept)
        closed[sizes[0] : sizes[0] + sizes[1]] = question.closed
        turned = [rows[k] if positive[k] else opposite(rows[k]) for k in np.flatnonzero(closed)]
        if not open_cells_suffice(turned):
            rows = opened(rows, positive, closed)
        return CeilingSearch(Flat.of(self._dim, rows).essential)

    @property
    def are_few(self) -> bool:
        """Whether a search for the greatest price is quick."""
        return self._dim == 1 or math.comb(len(self._planes), self._dim) <= FEW_CELLS

    def _layout(self, bet: Bet) -> Layout:
        """A score that is at least the price, in units, on every cell inside the walls."""
        design = self.design
        asked = len(self._planes) + np.arange(len(self.question.rows))
        walls = len(self._planes) + len(asked) + np.arange(len(self._walls))
        score = Score(np.zeros(len(self._planes) + len(asked) + len(walls), np.int64), [], [], [])

        constant = 0
        for shape, tables, people in zip(design.shapes, bet.tables, design.people, strict=True):
            renumbered = replace(shape, lines=np.searchsorted(design.lines, shape.lines))
            constant += renumbered.add_to(score, tables, people)
        self._add_question(score, asked, bet.multiplier)

        # The term for the walls carries the constant too.
        score.quorums.append(Quorum(walls, len(walls), constant, constant - OUTSIDE))
        return self._search.layout(score)

    def _add_question(self, score: Score, asked: Indices, multiplier: float) -> None:
        """Add the multiplier times g, given its inputs. Rounding up can only raise a price."""
        question, worth = self.question, mpq(multiplier) * UNITS
        if question.rule == "sum":
            score.gains[asked] = [ceiling(worth * gain) for gain in question.gains]
        else:
            needed = len(asked) if question.rule == "all" else 1
            score.quorums.append(Quorum(asked, needed, ceiling(worth), 0))

    def above(self, bet: Bet, price: float) -> tuple[Flags, Flags, Doubles]:
        """Some cells that seem to pass a price, from a search that proves nothing.

        Returns the sample's lines on which each says yes, the question's half-spaces that hold on
        it, and roughly a point (x t, t) of it, which is 0 if none is known.
        """
        slack = SLACK if self.are_few else SCOUTING_SLACK
        layout = self._layout(bet)
        found = self._search.ceiling(layout, in_units(price), in_units(slack), self.scouting_tests)
        ends = np.cumsum([len(self._planes), len(self.question.rows)])
        own, asked, _ = np.split(found.cells, ends, axis=1)
        answers = np.zeros((len(own), self._n_lines), dtype=bool)
        answers[:, self.design.lines] = own
        if found.points.shape[1] <= self._dim:  # The search has left out some coordinates.
            return answers, asked, np.zeros((len(own), self._dim + 1))
        return answers, asked, found.points

    def ceiling(self, bet: Bet) -> float:
        """A proven bound on the greatest price, with as little slack as the work allows."""
        layout = self._layout(bet)
        seen = in_units(bet.known)
        slack = SLACK

        # Enough slack passes the bounds of the very first regions, so this ends.
        while True:
            found = self._search.ceiling(layout, seen, in_units(slack), TESTS)
            if found.proven is not None:
                return math.nextafter(found.proven / UNITS, math.inf)
            seen = found.seen
            slack = max(LOOSER * slack, WIDE_SLACK)

    def are_at_most(self, bet: Bet, price: float) -> bool:
        """Whether no cell's price passes ``price``, as far as the work allowed can prove."""
        if price < bet.known:
            return False
        start = in_units(price)
        found = self._search.ceiling(self._layout(bet), start, 0, self.testing_tests, fixed=True)
        return found.proven is not None and found.proven <= start


def in_units(price: float) -> int:
    """A price in units, rounded down. One that no cell could have is brought in to 2^61 units."""
    return math.floor(min(max(price * UNITS, -(2.0**61)), 2.0**61))
