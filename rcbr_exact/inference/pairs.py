"""Every pair of alternatives in each case, in a form that does not depend on the choice.

The rows of a sample of cases set the chosen alternative against the others, so they depend on the
answer. Whatever must be fixed before the answers are seen is made from all the pairs instead.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data import Sample
from ..data.menus import each_column, menus_of
from ..exact.arrays import Indices


class Pairs(NamedTuple):
    """The pairs of all cases. A case's alternatives have *ranks* from 0, in the model's order.

    Attributes:
        sample: A row for each pair, which is the later alternative less the earlier. Its responses
            are blank. A case's rows are consecutive, in the order (1, 0), (2, 0), (2, 1), ...
        starts: The first row of each case.
        sizes: How many alternatives each case offers.
        chosen: The rank of each case's chosen alternative.
    """

    sample: Sample
    starts: Indices
    sizes: Indices
    chosen: Indices


def pairs_of(sample: Sample) -> Pairs:
    """The pairs of a sample of choices among several alternatives."""
    menus, is_chosen, _, sample_rows = menus_of(sample)
    x, is_later, own, _ = menus.comparisons(np.arange(len(menus.case)))
    kept = np.flatnonzero(is_later)
    case = menus.case[own[kept]]
    rows = sample_rows[case]
    of_pairs = replace(
        sample,
        y=np.zeros(len(rows), dtype=bool),
        x=each_column(x, lambda column: column.take(kept)),
        weights=sample.weights.take(rows),
        source_rows=sample.source_rows[rows],
        clusters=None if sample.clusters is None else sample.clusters[rows],
        columns={},
        people=None if sample.people is None else sample.people[rows],
        choices=None,
    )
    cases = np.arange(len(menus.sizes))
    chosen = np.flatnonzero(is_chosen) - np.searchsorted(menus.case, cases)
    return Pairs(of_pairs, np.searchsorted(case, cases), menus.sizes, chosen)
