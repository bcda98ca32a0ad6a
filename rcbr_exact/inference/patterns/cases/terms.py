"""The terms of a market share, laid beside the tables of a batch.

A good table nearly cancels the terms on its own menu. A search sees that only if both are looked up
together, so a term is *matched* to an outcome of one case that holds on the same half-spaces.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import cast

import numpy as np
from gmpy2 import mpq

from ....bounds.over_cells import opposite
from ....exact.arrays import Doubles, Indices, Int64s
from ....geometry.flats import Row
from ....geometry.search.scores import Contests, Quorum, Score
from ...questions import Question, Term
from ...shares import region_of
from ..batches import Design
from ..bets import MOST_STAKED, Bet
from ..evidence import Rules
from ..questionnaires import UNITS
from .blocks import Blocks

#: A term of more half-spaces than this is searched as a quorum, whose table is short.
MOST_IN_A_CONTEST = 8


def _outcomes(shape: Blocks, planes: list[Row]) -> Iterator[tuple[frozenset[Row], int, int]]:
    """The half-spaces, the menu and the rank of each alternative that can be the best of a case."""
    for menu, lines in enumerate(shape.lines.tolist()):
        wins: list[list[Row]] = [[] for _ in range(shape.n_outcomes)]
        for line, (_, later, earlier) in zip(lines, shape.pairs, strict=True):
            wins[later].append(planes[line])
            wins[earlier].append(opposite(planes[line]))
        for rank, rows in enumerate(wins):
            if (needed := region_of(rows)) is not None:
                yield needed, menu, rank


def _in_units(multiplier: float, gains: Doubles) -> Int64s:
    """A multiplier times some gains, rounded up by more than the doubles can have lost."""
    return np.ceil(multiplier * UNITS * gains * (1 + 2.0**-48)).astype(np.int64)


class MatchedTerms:
    """A question's terms, as gains on the outcomes of a design, and those that are left over."""

    def __init__(self, question: Question, design: Design, planes: list[Row]) -> None:
        self._question, self._design = question, design
        self._shapes = cast(list[Blocks], design.shapes)
        places: dict[frozenset[tuple[int, ...]], tuple[int, int, int]] = {}
        for k, shape in enumerate(self._shapes):
            if len(shape.sizes) == 1:
                places |= {rows: (k, menu, rank) for rows, menu, rank in _outcomes(shape, planes)}

        # A term that needs any one half-space holds unless the opposite ones all hold.
        totals = [np.full((len(s.lines), s.n_outcomes), mpq(0)) for s in self._shapes]
        self._left: dict[tuple[int, bool], list[tuple[Term, mpq]]] = defaultdict(list)
        for term, gain in zip(question.terms, question.gains, strict=True):
            rows = [question.rows[member] for member in term.members]
            place = places.get(frozenset(rows if term.needs_all else map(opposite, rows)))
            if place is None:
                self._left[len(rows), term.needs_all].append((term, gain))
                continue
            k, menu, rank = place
            is_own = np.arange(self._shapes[k].n_outcomes) == rank
            totals[k][menu, is_own == term.needs_all] += gain
        self._gains = [total.astype(float) for total in totals]

    def add_to(self, score: Score, asked: Indices, multiplier: float) -> None:
        """Add at least the multiplier times g to a score that has a contest for each shape.

        ``asked`` has the input of each of the question's half-spaces.
        """
        for contests, gains in zip(score.contests, self._gains, strict=True):
            contests.values[...] += _in_units(multiplier, gains).reshape(contests.values.shape)

        for (size, needs_all), terms in self._left.items():
            inputs = asked[np.array([term.members for term, _ in terms])]
            worths = _in_units(multiplier, np.array([float(gain) for _, gain in terms]))
            if size > MOST_IN_A_CONTEST:
                for own, worth in zip(inputs, worths.tolist(), strict=True):
                    score.quorums.append(Quorum(own, size if needs_all else 1, worth, 0))
                continue

            # Each half-space sets the last entrant against one of the others.
            others, last = np.arange(size), np.full(size, size)
            values = worths[:, None] * ((np.arange(size + 1) == size) == needs_all)
            first, second = (last, others) if needs_all else (others, last)
            score.contests.append(Contests(inputs, first, second, values))

    @property
    def are_observed(self) -> bool:
        """Whether every term is matched, and at least half of the batch faces a matched menu."""
        pairs = zip(self._design.people, self._gains, strict=True)
        facing = sum(people @ gains.any(axis=1) for people, gains in pairs)
        return not self._left and bool(2 * facing >= self._design.n_people)

    def direct_bet(self, rules: Rules) -> Bet:
        """For terms that are observed, the bet whose tables cancel them on every cell.

        The bound is then like the usual one for a mean of the choices. The multiplier suits the
        variance that there would be if all alternatives were equally likely.
        """
        # Find what each choice must take off its entry, for a unit of the multiplier.
        steps = []
        for shape, people, gains in zip(
            self._shapes, self._design.people, self._gains, strict=True
        ):
            size = shape.n_outcomes
            kept_by_errors = 1 - float(shape.error_rate) * size / (size - 1)
            centred = gains - gains.mean(axis=1, keepdims=True)
            steps.append((centred / people[:, None] / kept_by_errors).ravel())
        step = np.concatenate(steps)

        # Take the best multiplier that keeps the entries in their range.
        variance = (self._design.weights * self._design.evenly) @ step**2
        multiplier = min(
            math.sqrt(2 * rules.threshold / max(variance, 1e-300)),
            (1 - rules.least_entry) / max(step.max(), 1e-300),
            (rules.greatest_entry - 1) / max(-step.min(), 1e-300),
            MOST_STAKED / float(sum(self._question.gains)),
        )
        return Bet.of(self._design, 1 - multiplier * step, multiplier, -math.inf)
