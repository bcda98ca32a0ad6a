"""The sums behind ``predict`` and ``share_bounds``, for choices among several alternatives."""

from __future__ import annotations

from collections.abc import Sequence

from ..data import Sample, kind_of
from ..data.new_cases import ChoiceSum, NewCases


def share_sums(
    sample: Sample, cases: NewCases, labels: Sequence[str], minus: NewCases | None = None
) -> list[ChoiceSum]:
    """The market share of each of some alternatives, less its share in any other cases."""
    rate = kind_of(sample).error_rate
    parts = cases.parts_of_market(sample.model)
    sums = [cases.share_sum(label, parts, rate) for label in labels]
    if minus is None:
        return sums
    return list(map(ChoiceSum.less, sums, share_sums(sample, minus, labels)))
