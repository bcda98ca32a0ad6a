"""Bounds on questions and on quantiles, from two batches of people."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar, NamedTuple

from gmpy2 import mpq

from ... import work
from ...bounds.quantities import Quantity
from ...data import FixedQuestions, kind_of, tools
from ...errors import InputError, TooLargeError
from ...estimation.half_spaces import hyperplanes
from ...geometry.search.cube import MAX_DIM
from ..bias_aware import Lines
from ..questions import Affine, Ask, End, Question, open_sides
from ..split import Risk
from .batches import Batch, dealt, everybody, longest_panel, shortened
from .bets import MOST_PEOPLE, Bet, Cells
from .choice import can_use_patterns
from .evidence import Rules, Settled, least_rejected, rejects, rules_for
from .guesses import FEW_CUTS, Guess
from .rungs import cuts_on_line, guessed_rungs
from .tables import Chooser

#: The batches' divergences add up to about the threshold and this much more.
MORE_DIVERGENCE = 0.5
#: For each line and each distinct pattern, a few numbers at each of some thousands of points.
BYTES_EACH = 60_000


class _Wager(NamedTuple):
    """A batch's cells, its bet, and how the bet turned out. The last has no ceiling yet."""

    cells: Cells
    bet: Bet
    result: Settled


class PatternBounds:
    """The ``Searchable`` of bounds from whole patterns of answers, at known fixed coefficients.

    The people must be independent, and their weights must be whole counts. If the data reject the
    model, an upper bound may lie below every value that its question can take.
    """

    _cells: ClassVar[type[Cells]] = Cells
    _first: Batch
    _second: Batch

    def __init__(
        self, questions: FixedQuestions, theta: Sequence[mpq], risk: Risk, seed: int
    ) -> None:
        if not can_use_patterns(questions.sample):
            raise InputError(
                "bounds from patterns need independent people, whose weights are whole counts and "
                f"add up to at most {MOST_PEOPLE:,}; use method='auto' (--confidence-method auto)"
            )
        self.theta = tuple(theta)
        self._risk = risk
        self._prepare(questions, theta, seed)

    def _prepare(self, questions: FixedQuestions, theta: Sequence[mpq], seed: int) -> None:
        """Find the lines, and deal the people into the two batches."""
        self._lay_out(Lines(questions.sample, theta))
        whole = everybody(questions, self._lines.of_row)
        self._check_size(sum(len(part.which) for part in whole.parts), tools.USE_THE_DEFAULT)
        self._longest = longest_panel(whole)
        self._n_people = whole.size
        self._first, self._second = dealt(whole, seed)

    def _lay_out(self, lines: Lines) -> None:
        """Keep the lines, with their hyperplanes."""
        sample = lines.sample
        self._lines = lines
        self._planes = hyperplanes(sample.x.z, lines.v, lines.member, kind_of(sample).has_intercept)
        self._dim = len(self._planes[0]) - 1
        self._on_line = self._dim == 1
        self.is_slow = not self._on_line

    def _check_size(self, n_patterns: int, remedy: str) -> None:
        """Refuse a sample whose cells cannot be searched, or that is too large for the memory."""
        if self._dim > MAX_DIM:
            raise TooLargeError(
                f"bounds from patterns take at most {MAX_DIM} coefficients; {remedy}"
            )
        size = len(self._planes) + n_patterns
        work.require_memory(BYTES_EACH * size, "a bound from patterns", remedy)

    @cached_property
    def _blind_guess(self) -> Guess:
        """The guess for the first batch, which rests on the covariates alone."""
        return Guess(self._lines, self._planes, Batch([]))

    @cached_property
    def _guess(self) -> Guess:
        """The guess for the second batch, which rests on the answers of the first."""
        return Guess(self._lines, self._planes, self._first)

    def _scored(self, batch: Batch, guess: Guess, question: Question) -> Batch:
        """The batch as it is scored for a question, which is with its long panels shortened."""
        if any(shape.lines.shape[1] > self._longest for shape in batch.design.shapes):
            return shortened(batch, guess.importance(question.rows), self._longest)
        return batch

    def _wager(self, batch: Batch, guess: Guess, question: Question, rules: Rules) -> _Wager | None:
        """A batch's bet, or None if the batch has nobody to score.

        The bet is made from the batch's design. Its answers are read only afterwards.
        """
        batch = self._scored(batch, guess, question)
        if not batch.parts:
            return None
        design = batch.design

        # The divergence is shared among the batches that are scored, by their sizes.
        divergence = rules.threshold + MORE_DIVERGENCE
        if rules.n_batches > 1:
            divergence *= batch.size / self._n_people
        cells = self._cells(self._lines, self._planes, design, question)
        bet = Chooser(cells, guess, rules, divergence).bet(hurried=rules.n_batches == 1)
        log_product = batch.log_product(bet.logarithms())
        return _Wager(cells, bet, Settled(batch.size, bet.multiplier, math.inf, log_product))

    def _settled(self, question: Question) -> tuple[list[Settled], float]:
        """The bets of both batches with their proven ceilings, and the threshold for them."""
        both = rules_for(self._risk, self._n_people, n_batches=2)
        settled = []
        for batch, guess in (self._first, self._blind_guess), (self._second, self._guess):
            wager = self._wager(batch, guess, question, both)
            if wager is not None:
                settled.append(wager.result._replace(excess=wager.cells.ceiling(wager.bet)))
        return settled, both.threshold

    def greatest(self, ask: Ask) -> End:
        question = ask(self.theta)
        if not question.rows or not question.ceiling:
            return End(question.offset)
        settled, threshold = self._settled(question)
        found = least_rejected(settled, float(question.ceiling), threshold)
        if found == math.inf:
            return End(question.offset + question.ceiling)
        return End(question.offset + min(mpq(found), question.ceiling))

    def _rejected_by_both(self, question: Question, shares: list[mpq]) -> list[mpq]:
        """Those of some shares that the two batches show the mean of g to be below."""
        settled, threshold = self._settled(question)
        return [share for share in shares if rejects(settled, float(share), threshold)]

    def _rejected_by_second(self, question: Question, shares: list[mpq]) -> list[mpq]:
        """The same from the second batch alone, for a question that the first batch has chosen.

        The shares ascend. The search proves only the ceiling that a rejection needs, which is quick
        unless the share is nearly accepted.
        """
        alone = rules_for(self._risk, self._n_people, n_batches=1)
        wager = self._wager(self._second, self._guess, question, alone)
        if wager is None:
            return []
        for k, share in enumerate(shares):
            needed = wager.result.excess_needed(float(share), alone.threshold)
            if wager.cells.are_at_most(wager.bet, needed):
                return shares[k:]
        return []

    def least_quantiles(self, of: Quantity, sign: int, shares: Sequence[mpq]) -> list[End]:
        """For each share, the last rung up to which the share below has always been found less.

        That passes the true quantile only if the first rung beyond the quantile is wrongly passed.
        So one test decides, and the level needs no correction. But if the first batch has placed
        the rungs, its answers say which test that is, and so they cannot be scored in it.
        """
        function = Affine.of(of, sign, self.theta)
        least = function.least_inside(self._lines.walls)
        found = dict.fromkeys(shares, least)

        # Place the rungs: at all the data's thresholds if those are few, and else by the guess.
        rungs: list[mpq] = []
        rejected = self._rejected_by_both
        if any(function.normal) and self._second.parts:
            cuts = cuts_on_line(self._planes, function) if self._on_line else []
            rungs = cuts
            if not self._on_line or len(cuts) > FEW_CUTS:
                rungs = guessed_rungs(self._guess, function, self._n_people, cuts)
                rejected = self._rejected_by_second
        rungs = [t for t in rungs if t > least]

        # Climb until no share is left.
        climbing = sorted(share for share in found if share > 0)
        for done, t in enumerate(rungs):
            if not climbing:
                break
            work.report("thresholds of a quantile", done, len(rungs))
            climbing = rejected(open_sides([function.below(t)]), climbing)
            found.update(dict.fromkeys(climbing, t))
        return [End(-found[share]) for share in shares]
