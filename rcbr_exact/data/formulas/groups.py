"""Responses that count the successes and failures in a group of trials."""

from __future__ import annotations

import numpy as np
from gmpy2 import mpq

from ...errors import InputError, ModelWarning, warn
from ...exact.arrays import Indices
from ...exact.column import Column, combine
from ...exact.rational import brief
from ..tables.checks import shown
from ..tables.noise import nearest_integer
from .evaluation import Scope, apply
from .formula import Factor

#: R and spreadsheets write 15 significant digits, which move a proportion by less than this.
_PRINTING_ERROR = mpq(1, 10**15)


def grouped_weights(
    response: Factor, scope: Scope, rows: Indices, weights: Column | None
) -> Column | None:
    """The weights of a grouped response: each row's successes, and then its failures.

    The result has 2n rows. It is None if the response is neither ``cbind()`` nor a proportion.
    """
    what = f"the response {brief(response.name)}"
    if response.node.kind == "cbind":
        counts = [scope.numbers(node, rows, what) for node in response.node.operands]
    else:
        if weights is None:
            return None
        proportions = proportion(response, scope, rows)
        if proportions is None:
            return None
        # Beside a proportion, the weights are the numbers of trials, and weigh nothing further.
        successes = combine(_successes, proportions, weights)
        counts = [successes, apply("-", weights, successes, what)]
        weights = None
    _check_counts(counts, what, scope, rows)
    if weights is not None:
        counts = [apply("*", count, weights, what) for count in counts]

    # Interleave the two columns.
    first, second = counts
    codes = np.column_stack([first.codes, second.codes + len(first.values)]).ravel()
    both = Column.of([*first.values, *second.values], codes)
    if both.values[-1] == 0:
        raise InputError(f"{what} counts no trials in these rows; check its columns")
    return both


def proportion(response: Factor, scope: Scope, rows: Indices) -> Column | None:
    """The response, if it is a number from 0 to 1 in every row and not always 0 or 1."""
    try:
        if response.node.kind == "name":
            column = scope.table.variable(response.node.value).numbers(rows)
        else:
            column = scope.numbers(response.node, rows, "the response")
    except InputError:  # words; any true fault is reported when the response is read as binary
        return None
    if column.values[0] < 0 or column.values[-1] > 1:
        return None
    # The values are distinct and ascending, so any strictly inside shows among the first two.
    return column if any(0 < x < 1 for x in column.values[:2]) else None


def _successes(proportion: mpq, trials: mpq) -> mpq:
    """No float or printed decimal is 1/3, so one that is k/n to 15 digits is read as k/n."""
    successes = proportion * trials
    whole = mpq(nearest_integer(successes))
    near = abs(successes - whole) <= _PRINTING_ERROR * trials
    return whole if near and 0 < whole < trials else successes


def _check_counts(counts: list[Column], what: str, scope: Scope, rows: Indices) -> None:
    """Refuse a negative count, and warn of the first that is not whole."""
    fractional = []
    for kind, count in zip(("successes", "failures"), counts, strict=True):
        negative = count.values < 0
        odd = negative if negative.any() else np.array([x.denominator > 1 for x in count.values])
        if odd.any():
            at = int(np.argmax(odd[count.codes]))
            where = scope.table.place(int(rows[at]))
            value = shown(count.values[count.codes[at]])
            problem = f"{what}, {where}: the number of {kind} is {value}"
            if negative.any():
                raise InputError(f"{problem}; a count cannot be negative, so correct the row")
            fractional.append(problem)
    if fractional:
        warn(
            f"{fractional[0]}, which is not whole and is used as it stands. Write "
            "cbind(successes, failures) with the counts themselves, if you have them",
            ModelWarning,
        )
