"""The response ``double_bounded()``: two bids and two answers, read as an interval."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...exact.arrays import Flags, Indices
from ...exact.column import Column
from ...exact.rational import brief
from ..tables.checks import first_of_several
from .evaluation import Scope
from .formula import Formula
from .intervals import Ends, as_typed
from .ranks import common_ranks
from .response import responses


class DoubleBounds(NamedTuple):
    """The thresholds and the answers of some people, each of whom is a row of the table."""

    rows: Indices
    first: Column
    first_answer: Flags
    second: Column
    second_answer: Flags


def _refuse_answers_as_covariates(formula: Formula) -> None:
    """Refuse the second bid on the right side, where DCchoice has it, and either answer.

    A column that both bids use, such as an income that divides them, is no part of an answer.
    """
    first, second = formula.ends
    after_first_bid = [name for part in (second, *formula.answers) for name in part.node.names()]
    covariates = set(formula.covariate_names()) - set(first.node.names())
    for name in after_first_bid:
        if name in covariates:
            raise InputError(
                f"{brief(name)} is an answer, or depends on one, so it cannot be a covariate. "
                "double_bounded() holds the bids already; take them off the right side, and write "
                "'~ 1' if nothing is left"
            )


def read_double_bounds(
    formula: Formula, scope: Scope, rows: Indices, positive: str | None
) -> DoubleBounds:
    """The four arguments of the response, in rows that have no missing value."""
    _refuse_answers_as_covariates(formula)
    first, second = (
        scope.numbers(bid.node, rows, f"the bid {brief(bid.name)}") for bid in formula.ends
    )
    try:
        yes1, yes2 = (responses(answer, scope, rows, positive) for answer in formula.answers)
    except InputError as error:
        raise InputError(f"in double_bounded(bid1, yes1, bid2, yes2), {error}") from None
    return DoubleBounds(rows, first, yes1, second, yes2)


def ends_of(given: DoubleBounds, formula: Formula, scope: Scope) -> Ends:
    """Each person's highest accepted bid and lowest refused one, where there is such a bid."""
    pooled, ranks = common_ranks(given.first, given.second)
    bids = np.column_stack(ranks)
    yes = np.column_stack([given.first_answer, given.second_answer])
    lower = np.where(yes, bids, -1).max(axis=1)
    upper = np.where(yes, len(pooled.values), bids).min(axis=1)

    contradicts = lower >= upper
    if contradicts.any():
        at = int(np.argmax(contradicts))
        row = given.rows[at : at + 1]
        accepted, refused = formula.ends if given.first_answer[at] else formula.ends[::-1]
        raise InputError(
            f"the response {brief(formula.response.name)}, {scope.table.place(int(row[0]))}"
            f"{first_of_several(int(contradicts.sum()))}: the person accepts "
            f"{as_typed(accepted, scope, row)} but refuses {as_typed(refused, scope, row)}, which "
            "is no higher. Check that 1 means yes, and that each answer comes after its bid; or "
            "correct such rows, or leave them out with subset= (--subset)"
        )

    finite = np.column_stack([yes.any(axis=1), ~yes.all(axis=1)])
    people, side = np.nonzero(finite)
    codes = np.column_stack([lower, upper])[finite]
    v = Column(pooled.values, codes).take(np.arange(len(codes)))
    return Ends(given.rows[people], side == 0, v)
