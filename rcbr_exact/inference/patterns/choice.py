"""Whether to bound from patterns or from sums over rows. No response has a part in the choice."""

from __future__ import annotations

import numpy as np

from ...data import FixedQuestions, Sample, kind_of
from ...exact.column import distinct_rows
from .bets import MOST_PEOPLE

#: For each number of random coefficients, the most distinct rows for which patterns are affordable.
MOST_LINES = {1: 3_000, 2: 3_000, 3: 2_500, 4: 200}
#: The same for the distinct lists of questions, in any dimension.
MOST_QUESTIONNAIRES = 1_500
#: The most alternatives of one case. A search keeps an entry for every set of them.
MOST_ALTERNATIVES = 12


def can_use_patterns(sample: Sample) -> bool:
    """Whether the sample is of independent people, in whole numbers that the integers can hold.

    Choices among several alternatives may also be in clusters.
    """
    kind = kind_of(sample)
    if kind.has_sampling_weights or kind.has_fractional_counts:
        return False
    if kind.has_clusters and not kind.has_cases:
        return False
    return bool(kind.total_weight <= MOST_PEOPLE)


def has_long_menus(sample: Sample) -> bool:
    """Whether some case in use offers more alternatives than a search can keep entries for."""
    if sample.choices is None:
        return False
    return bool(np.bincount(sample.choices.case[kind_of(sample).rows]).max() >= MOST_ALTERNATIVES)


def prefers_patterns(questions: FixedQuestions) -> bool:
    """Whether bounds from patterns are narrower than sums over rows, and affordable."""
    sample = questions.sample
    kind = kind_of(sample)
    if not can_use_patterns(sample):
        return False
    if kind.has_cases:  # No sum over their rows is valid.
        return not has_long_menus(sample)

    # With one answer a person there is no pattern to gain from, and sums are far quicker.
    if len(kind.rows) == len(kind.counted_rows):
        return False

    x = sample.x
    codes = (column.codes[kind.rows] for column in (*x.z, x.v, *x.w))
    members, line = distinct_rows(codes, len(kind.rows))
    dim = kind.n_slopes + 1 if kind.has_intercept else kind.n_slopes
    if len(members) > MOST_LINES.get(dim, 0):
        return False

    # Count the questionnaires by a hash of their lines. A collision only misjudges the cost.
    keys = np.random.default_rng(0).integers(2**32, size=len(members))
    hashes = np.bincount(kind.person[kind.rows], keys[line])
    return len(np.unique(hashes)) <= MOST_QUESTIONNAIRES
