"""Whether to bound from patterns or from sums over rows. No response has a part in the choice."""

from __future__ import annotations

from ...data import FixedQuestions, Sample, kind_of
from ...exact.column import distinct_rows
from .bets import MOST_PEOPLE

#: For each number of random coefficients, the most distinct rows for which patterns are affordable.
MOST_LINES = {1: 20_000, 2: 6_000, 3: 3_500, 4: 300}


def can_use_patterns(sample: Sample) -> bool:
    """Whether the sample is of independent people, in whole numbers that the integers can hold."""
    kind = kind_of(sample)
    if kind.is_dependent or kind.has_fractional_counts:
        return False
    return bool(kind.total_weight <= MOST_PEOPLE)


def prefers_patterns(questions: FixedQuestions) -> bool:
    """Whether bounds from patterns are narrower than sums over rows, and affordable."""
    sample = questions.sample
    kind = kind_of(sample)
    if not can_use_patterns(sample) or len(kind.rows) == len(kind.counted_rows):
        return False
    x = sample.x
    codes = (column.codes[kind.rows] for column in (*x.z, x.v, *x.w))
    n_lines = len(distinct_rows(codes, len(kind.rows))[0])
    dim = kind.n_slopes + 1 if kind.has_intercept else kind.n_slopes
    return n_lines <= MOST_LINES.get(dim, 0)
