"""Bounds on questions and on quantiles, from the choices of independent units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from ....bounds.quantities import Quantity
from ....data import FixedQuestions
from ....exact.arrays import Indices
from ....geometry.flats import Row
from ....geometry.search.scores import Score
from ...bias_aware import Lines
from ...pairs import pairs_of
from ...questions import End, Question
from ..batches import Batch, Design
from ..bets import SLACK, Bet, Cells, in_units
from ..bounds import PatternBounds
from ..choice import MOST_ALTERNATIVES
from ..evidence import Settled, rules_for
from ..guesses import Guess
from ..questionnaires import UNITS
from .terms import MatchedTerms
from .units import Population, Units

#: A search keeps 2^J entries for a block whose cases offer J alternatives in all. Blocks are made
#: smaller than ``MOST_ALTERNATIVES`` if that is needed to keep all the entries within this.
MOST_ENTRIES = 2 * 10**6
#: Unless the cells are few, the search of a ceiling begins with this slack.
FIRST_SLACK = 0.4
#: It widens its slack each time that it has done this much work, in the unit of ``effort``.
PATIENCE = 3 * 10**7

_FEWER_CASES = (
    "use fewer cases or random coefficients, or round the covariates so that cases repeat"
)


def _tie(lines: Lines) -> int:
    """The line whose covariates are all 0, or -1 if there is none."""
    columns = (*lines.sample.x.z, lines.v)
    is_zero = np.all([(c.values == 0)[c.codes[lines.member]] for c in columns], axis=0)
    return int(is_zero.argmax()) if is_zero.any() else -1


class CaseCells(Cells):
    """The cells of a batch of blocks, for any question."""

    scouting_tests = PATIENCE // 3
    testing_tests = 5 * PATIENCE

    def __init__(self, lines: Lines, planes: list[Row], design: Design, question: Question) -> None:
        super().__init__(lines, planes, design, question)
        self.terms = MatchedTerms(question, design, planes) if question.terms else None

    def _add_question(self, score: Score, asked: Indices, multiplier: float) -> None:
        if self.terms is None:
            super()._add_question(score, asked, multiplier)
        else:
            self.terms.add_to(score, asked, multiplier)

    def ceiling(self, bet: Bet) -> float:
        """A proven bound on the greatest price, from one search whose slack grows until it ends."""
        is_quick = self.are_few or bet.known == -math.inf
        slack = in_units(SLACK if is_quick else FIRST_SLACK)
        layout, start = self._layout(bet), in_units(bet.known)
        found = self._search.ceiling(layout, start, slack, patience=PATIENCE)
        assert found.proven is not None
        return math.nextafter(found.proven / UNITS, math.inf)


class CaseBounds(PatternBounds):
    """The ``Searchable`` of bounds from choices among several alternatives, at a known theta."""

    _cells = CaseCells

    def _prepare(self, questions: FixedQuestions, theta: Sequence[mpq], seed: int) -> None:
        pairs = pairs_of(questions.sample)
        self._lay_out(Lines(pairs.sample, theta))
        self._n_cases = len(pairs.sizes)
        self._population = Population(pairs, self._lines.of_row, _tie(self._lines))
        self._n_people = int(self._population.times.sum())

        # A block of ``room`` alternatives has about 2^room / room entries for each of them.
        room = MOST_ALTERNATIVES
        while room > 1 and pairs.sizes.sum() * 2**room / room > MOST_ENTRIES:
            room -= 1
        self._first, self._second = (
            self._population.batch(times, room) for times in self._population.dealt(seed)
        )

    @cached_property
    def _everybody(self) -> Units:
        return self._population.batch(self._population.times, room=0)

    def _scored(self, batch: Batch, guess: Guess, question: Question) -> Batch:
        """For a share over many cases, each case is a block, so that terms can be matched."""
        assert isinstance(batch, Units)
        return self._population.batch(batch.times, room=0) if len(question.terms) > 2 else batch

    def _settled(self, question: Question) -> tuple[list[Settled], float]:
        """A share of the sample's own cases needs no guess, and so has one batch of everybody."""
        if question.terms and self._everybody.parts:
            batch = self._everybody
            cells = CaseCells(self._lines, self._planes, batch.design, question)
            if cells.terms is not None and cells.terms.are_observed:
                alone = rules_for(self._risk, self._n_people, n_batches=1)
                bet = cells.terms.direct_bet(alone)
                log_product = batch.log_product(bet.logarithms())
                settled = Settled(batch.size, bet.multiplier, cells.ceiling(bet), log_product)
                return [settled], alone.threshold
        self._check_size(self._n_cases + len(question.rows), _FEWER_CASES)
        return super()._settled(question)

    def least_quantiles(self, of: Quantity, sign: int, shares: Sequence[mpq]) -> list[End]:
        self._check_size(self._n_cases, _FEWER_CASES)
        return super().least_quantiles(of, sign, shares)
