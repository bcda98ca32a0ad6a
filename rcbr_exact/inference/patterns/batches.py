"""People by their questionnaires, and their seeded division into two batches."""

from __future__ import annotations

import math
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...data import FixedQuestions, kind_of
from ...exact.arrays import Doubles, Flags, Indices, Int64s, Signs
from ...exact.column import distinct_rows
from ...geometry.search.cuts.cones import spans, starts_of
from .questionnaires import UNKNOWN, Counts, Ladders, Panels, Questionnaires

#: One person in this many is in the first batch.
PARTS = 4
#: A search keeps 3^T entries for a panel of T questions. Longer panels are shortened to this many
#: questions, or to fewer if that is needed to keep all the entries within the second number.
LONGEST_PANEL = 8
MOST_ENTRIES = 2 * 10**7


class Answered(NamedTuple):
    """Distinct answers to questionnaires of one shape, in the order of their questionnaires.

    Attributes:
        questionnaires: The distinct questionnaires.
        which: The questionnaire of each row of ``answers``.
        answers: ``NO``, ``YES`` or ``UNKNOWN`` for each of its lines.
        counts: How many people gave each row of answers.
    """

    questionnaires: Questionnaires
    which: Indices
    answers: Signs
    counts: Counts

    @property
    def people(self) -> Counts:
        """How many people face each questionnaire."""
        return np.bincount(self.which, self.counts).astype(self.counts.dtype)

    def having(self, counts: Int64s) -> Answered:
        """The same with other counts, less whatever then has nobody."""
        kept = counts > 0
        used, which = np.unique(self.which[kept], return_inverse=True)
        return Answered(self.questionnaires.take(used), which, self.answers[kept], counts[kept])


@dataclass(frozen=True, eq=False)
class Design:
    """The questionnaires of a batch, and how many people face each. It holds no answer.

    An array *over outcomes* has the outcomes of all the questionnaires end to end.
    """

    shapes: list[Questionnaires]
    people: list[Counts]

    @cached_property
    def n_people(self) -> int:
        return math.ceil(sum(counts.sum() for counts in self.people))

    @cached_property
    def lines(self) -> Indices:
        """The lines that somebody faces."""
        return np.unique(np.concatenate([shape.lines.ravel() for shape in self.shapes]))

    @cached_property
    def _sizes(self) -> Indices:
        """The number of outcomes of each questionnaire."""
        return np.concatenate([np.full(len(s.lines), s.n_outcomes) for s in self.shapes])

    @cached_property
    def weights(self) -> Doubles:
        """Over outcomes, the number of people who face the questionnaire."""
        return np.repeat(np.concatenate(self.people), self._sizes).astype(float)

    @cached_property
    def evenly(self) -> Doubles:
        """Over outcomes, equal chances within each questionnaire."""
        return np.repeat(1 / self._sizes, self._sizes)

    def by_shape(self, values: np.ndarray) -> Iterator[tuple[Questionnaires, np.ndarray]]:
        """Each shape, with its part of an array over outcomes, as a row for each questionnaire."""
        start = 0
        for shape in self.shapes:
            end = start + len(shape.lines) * shape.n_outcomes
            yield shape, values[start:end].reshape(-1, shape.n_outcomes)
            start = end

    def blurred(self, values: Doubles) -> Doubles:
        """``Questionnaires.blurred``, for an array over outcomes."""
        parts = [shape.blurred(part).ravel() for shape, part in self.by_shape(values)]
        return np.concatenate(parts)

    def true_outcomes(self, positive: Flags) -> Indices:
        """From flags of shape (cells, lines), positions in an array over outcomes.

        They have the shape (cells, questionnaires).
        """
        by_line = np.ascontiguousarray(positive.T)
        outcomes = np.concatenate([shape.true_outcomes(by_line) for shape in self.shapes])
        return outcomes.T + starts_of(self._sizes)


@dataclass(frozen=True, eq=False)
class Batch:
    """Some people and their answers."""

    parts: list[Answered]

    @cached_property
    def design(self) -> Design:
        return Design([part.questionnaires for part in self.parts], [p.people for p in self.parts])

    @property
    def size(self) -> int:
        """The number of independent factors in the product of the entries."""
        return self.design.n_people

    def log_product(self, tables: list[Doubles]) -> float:
        """The sum over people of the logarithm of their entry, given the logarithms of the tables.

        Somebody with an unknown answer gets the least entry that agrees with their known ones,
        which is at most the entry of their whole pattern. If none agrees, they get the least.
        """
        total = 0.0
        for part, logarithms in zip(self.parts, tables, strict=True):
            agrees = part.questionnaires.agreeing(part.answers)
            agrees[~agrees.any(axis=1)] = True
            total += part.counts @ np.where(agrees, logarithms[part.which], np.inf).min(axis=1)
        return float(total)


def longest_panel(whole: Batch) -> int:
    """The most questions that are kept of each panel."""
    shapes = [shape.lines.shape for shape in whole.design.shapes if isinstance(shape, Panels)]
    longest = LONGEST_PANEL
    while longest > 1 and sum(n * 3 ** min(size, longest) for n, size in shapes) > MOST_ENTRIES:
        longest -= 1
    return longest


def shortened(batch: Batch, importance: Doubles, longest: int) -> Batch:
    """The batch with each long panel cut down to its most important lines.

    A line that somebody faces several times is kept or dropped whole. So the order of their
    answers to it, which are sorted, plays no part in what is kept.
    """
    turn = np.argsort(np.argsort(-importance, kind="stable"))
    parts = []
    for part in batch.parts:
        shape = part.questionnaires
        if not isinstance(shape, Panels) or shape.lines.shape[1] <= longest:
            parts.append(part)
            continue

        # Keep the lines whose turn comes before that of the first which does not fit.
        turns = turn[shape.lines]
        kept = turns < np.sort(turns, axis=1)[:, longest, None]
        lengths = kept.sum(axis=1)
        for length in np.unique(lengths[lengths > 0]).tolist():
            alike = lengths == length
            lines = shape.lines[alike][kept[alike]].reshape(-1, length)
            rows = alike[part.which]
            answers = part.answers[rows][kept[part.which[rows]]].reshape(-1, length)
            which = (np.cumsum(alike) - 1)[part.which[rows]]
            parts.append(Answered(replace(shape, lines=lines), which, answers, part.counts[rows]))
    return Batch(parts)


def everybody(questions: FixedQuestions, line_of_row: Indices) -> Batch:
    """All the people of a sample, in an order that does not depend on that of its rows."""
    sample = questions.sample
    kind = kind_of(sample)

    # Sort the rows by person, line and answer.
    answer = np.where(questions.undecided, UNKNOWN, sample.y).astype(np.int8)
    rows = kind.rows
    rows = rows[np.lexsort((answer[rows], line_of_row[rows], kind.person[rows]))]
    _, first, person = np.unique(kind.person[rows], return_index=True, return_inverse=True)
    weights = sample.weights.take(rows[first])
    counts = np.array([int(value) for value in weights.values], dtype=np.int64)[weights.codes]

    # A person has a ladder if no answer is reversed and only the threshold changes.
    is_panel = np.full(len(first), kind.error_rate > 0)
    for column in sample.x.z:
        codes = column.codes[rows]
        is_panel[person[codes != codes[first][person]]] = True
    lengths = np.bincount(person)

    # Gather the people of each shape, and merge those with the same lines and answers.
    shapes = defaultdict(list)
    for k, shape in enumerate(zip(is_panel.tolist(), lengths.tolist(), strict=True)):
        shapes[shape].append(k)
    parts = []
    for (panel, length), people in sorted(shapes.items()):
        own = rows[spans(starts_of(lengths)[people], lengths[people])].reshape(-1, length)
        lines, answers = line_of_row[own], answer[own]
        chosen, merged = distinct_rows([*lines.T, *answers.T], len(people))
        distinct, which = distinct_rows(lines[chosen].T, len(chosen))
        faced = lines[chosen[distinct]]
        questionnaires = Panels(faced, kind.error_rate) if panel else Ladders(faced)
        totals = np.bincount(merged, counts[people]).astype(np.int64)
        parts.append(Answered(questionnaires, which, answers[chosen], totals))
    return Batch(parts)


def dealt(whole: Batch, seed: int) -> tuple[Batch, Batch]:
    """The first batch and the second. No answer affects how many go to each from a questionnaire.

    People with one questionnaire must be dealt at random. A fixed stream would deal every sample
    with the same luck, so that stream is also seeded by the answers.
    """
    checksum = 0
    for part in whole.parts:
        checksum = zlib.crc32(
            part.answers.tobytes() + part.counts.astype("<i8").tobytes(), checksum
        )
    dealer = np.random.default_rng([seed, checksum])

    # Count through the people from a random start, but never give the first batch the only one.
    so_far = int(np.random.default_rng(seed).integers(PARTS)) if whole.design.n_people > 1 else 0
    first, second = [], []
    for part in whole.parts:
        ends = so_far + np.cumsum(part.people)
        sizes = np.diff(ends // PARTS, prepend=so_far // PARTS)
        so_far = int(ends[-1])

        # Draw that many of each questionnaire's people, without replacement.
        drawn = sizes[part.which]
        n_rows = np.bincount(part.which)
        starts = starts_of(n_rows)
        for k in np.flatnonzero((n_rows > 1) & (sizes > 0)):
            own = slice(starts[k], starts[k] + n_rows[k])
            drawn[own] = dealer.multivariate_hypergeometric(part.counts[own], sizes[k])
        if drawn.any():
            first.append(part.having(drawn))
        if (drawn < part.counts).any():
            second.append(part.having(part.counts - drawn))
    return Batch(first), Batch(second)
