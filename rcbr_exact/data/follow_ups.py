"""Noticing questions that follow a person's earlier answers, whatever the order of the rows.

If the questions were fixed, the chance of a yes depends on the row's own terms, and not on the
person's other questions. If they follow the answers, they close in on the person's value. Then, of
two rows with the same terms, the one with its person's lowest price is much more often a yes.

So for each term we take a row's *position*: the rank of its value among the rows of its person. We
regress both that and the answer on smooth functions of the row's own terms, and look at the
correlation of the residuals. This is a guess in floating point. It can only make an interval more
cautious or bring a warning, and no proof rests on it.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from ..exact.arrays import Doubles, Flags, Indices
from ..exact.column import Column, distinct_rows

#: The least correlation that is taken as a sign. Fixed designs are often tailored to the person, as
#: to a recent trip, and in a large panel that alone gives a small correlation beyond any doubt.
_LEAST_CORRELATION = 0.2
#: It must also be this many standard errors from 0, as it is by chance about once in 1,000.
_LEAST_SCORE = 3.3
#: The regression is piecewise linear in each term's rank, with kinks at these quantiles.
_KINKS = (0.2, 0.4, 0.6, 0.8)
#: It allows for the interplay of each pair among this many terms.
_MOST_PAIRED = 5
#: Residuals whose mean square is below this are only rounding errors.
_NEGLIGIBLE = 1e-9
#: The number of rows whose regressors are held at one time.
_BLOCK = 20_000


def has_follow_ups(y: Flags, terms: Sequence[Column], groups: Indices) -> bool:
    """Whether, within groups of rows, some term seems to follow the answers.

    Args:
        y: The responses.
        terms: The values of every term.
        groups: Each row's person or cluster.
    """
    # Only a group of several rows, and a term that varies within one, can show anything.
    rows = np.flatnonzero(np.bincount(groups)[groups] > 1)
    if not len(rows):
        return False
    y, groups = y[rows], groups[rows]
    codes = [term.codes[rows] for term in terms]
    positions = [_ranks_within(groups, column) for column in codes]
    positions = [position for position in positions if np.ptp(position) > 0]
    if not positions:
        return False

    # Take out what the row's own terms explain. Those with the most values are paired first.
    codes.sort(key=lambda column: -np.count_nonzero(np.bincount(column)))
    ranks = [_ranks_within(np.zeros_like(groups), column) for column in codes]
    answer, *residuals = _residuals(np.column_stack([y, *positions]), ranks).T
    return any(_are_correlated(answer, residual, groups) for residual in residuals)


def _ranks_within(groups: Indices, codes: Indices) -> Doubles:
    """The share of each row's group that is below it, with equal values counted as half."""
    # Number the distinct pairs of a group and a value, in ascending order.
    _, pair = distinct_rows((groups, codes), len(groups))
    equal, size = np.bincount(pair), np.bincount(groups)
    in_earlier_pairs = (np.cumsum(equal) - equal)[pair]
    in_earlier_groups = (np.cumsum(size) - size)[groups]
    return (in_earlier_pairs - in_earlier_groups + equal[pair] / 2) / size[groups]


def _regressors(ranks: list[Doubles], is_dummy: list[bool], rows: slice) -> Doubles:
    """Smooth functions of the ranks of the terms, in some rows."""
    own = [rank[rows] for rank in ranks]
    columns = [np.ones(len(own[0])), *own]
    for rank, dummy in zip(own, is_dummy, strict=True):
        if not dummy:
            columns.extend(np.maximum(rank - kink, 0) for kink in _KINKS)
    for a, b in itertools.combinations(own[:_MOST_PAIRED], 2):
        columns.extend([a * b, abs(a - b), abs(a + b - 1)])
    return np.column_stack(columns)


def _residuals(targets: Doubles, ranks: list[Doubles]) -> Doubles:
    """What least squares on the regressors leaves of each column of the targets."""
    is_dummy = [len(np.unique(rank)) <= 2 for rank in ranks]
    blocks = [slice(start, start + _BLOCK) for start in range(0, len(targets), _BLOCK)]
    squares, products = [], []
    for rows in blocks:
        x = _regressors(ranks, is_dummy, rows)
        squares.append(x.T @ x)
        products.append(x.T @ targets[rows])
    coefficients = np.linalg.lstsq(np.sum(squares, 0), np.sum(products, 0), rcond=1e-12)[0]
    fitted = [_regressors(ranks, is_dummy, rows) @ coefficients for rows in blocks]
    return targets - np.concatenate(fitted)


def _are_correlated(a: Doubles, b: Doubles, groups: Indices) -> bool:
    """Whether two columns of residuals are strongly correlated, and not just by chance."""
    if min(a @ a, b @ b) < _NEGLIGIBLE * len(a):
        return False
    by_group = np.bincount(groups, a * b)
    total = abs(by_group.sum())
    is_strong = total >= _LEAST_CORRELATION * np.sqrt((a @ a) * (b @ b))
    # A group's rows are dependent, so the standard error comes from the groups' sums.
    is_clear = total >= _LEAST_SCORE * np.sqrt(by_group @ by_group)
    return bool(is_strong and is_clear)
