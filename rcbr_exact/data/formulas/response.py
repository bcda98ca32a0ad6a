"""Decide which rows have y = 1."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import InputError
from ...exact.arrays import Flags, Indices
from ...exact.rational import brief, exact, to_decimal
from ..files.notation import TRUTHS
from ..files.options import listed, option
from ..tables.checks import binary, shown
from ..tables.variable import Variable
from .evaluation import Scope
from .formula import Factor
from .groups import proportion


def positive_label(positive: Any) -> str | None:
    """The user's ``positive`` as text."""
    if positive is None:
        return None
    if isinstance(positive, str):
        return str(positive)
    return to_decimal(exact(positive, where=option("positive")))


def _refuse_proportion(factor: Factor, scope: Scope, rows: Indices) -> None:
    column = proportion(factor, scope, rows)
    if column is not None:
        at = int(np.argmax(((column.values > 0) & (column.values < 1))[column.codes]))
        raise InputError(
            f"the response {brief(factor.name)} is not binary: it has "
            f"{shown(column.values[column.codes[at]])} at {scope.table.place(int(rows[at]))}. If "
            f"it is a proportion, give the number of trials with {option('weights')}, or write "
            "cbind(successes, failures)"
        )


def responses(factor: Factor, scope: Scope, rows: Indices, positive: str | None) -> Flags:
    """The response of each row, as booleans of shape (n,)."""
    what = f"the response {brief(factor.name)}"
    if factor.node.kind != "name":
        if positive is not None:
            raise InputError(f"{option('positive')} does not apply to {what}; leave it out")
        _refuse_proportion(factor, scope, rows)
        return binary(
            scope.numbers(factor.node, rows, what),
            what,
            lambda at: scope.table.place(int(rows[at])),
            "write a condition, such as I(x > 0)",
        )
    variable = scope.table.variable(factor.node.value)
    if positive is not None:
        return _equal_to_positive(variable, rows, positive, what)

    truths = variable.truths(rows)
    if (truths >= 0).all():
        return truths == 1

    # Some entry is no truth value, so all that is left is to say what is wrong.
    _refuse_proportion(factor, scope, rows)
    labels, codes = variable.labels(rows)
    at = int(np.argmax(truths < 0))
    if len(labels) > 2:
        raise _too_many_values(variable, rows, at, what)
    if variable.named and {label.lower() for label in labels} <= TRUTHS.keys():
        raise InputError(
            f"{what} has codes and labels that disagree about which rows mean 1; "
            f"say which of {listed(labels)} does with {option('positive')}"
        )
    raise InputError(
        f"{what} is not binary (0/1, TRUE/FALSE or yes/no): it has "
        f"{brief(labels[codes[at]])} at {variable.place(int(rows[at]))}; say which of "
        f"{listed(labels)} means 1 with {option('positive')}"
    )


def _too_many_values(variable: Variable, rows: Indices, at: int, what: str) -> InputError:
    """The refusal of a response with over two values, which names the row ``rows[at]``."""
    labels, codes = variable.labels(rows)
    return InputError(
        f"{what} is not binary: it has the {len(labels):,} values {listed(labels, 6)}, with "
        f"{brief(labels[codes[at]])} at {variable.place(int(rows[at]))}; correct those rows, "
        "leave them out with subset= (--subset), write a condition such as I(y > 0), "
        "or for counts write cbind(successes, failures)"
    )


def _equal_to_positive(variable: Variable, rows: Indices, positive: str, what: str) -> Flags:
    """Which rows hold the label that the user says means 1."""
    labels, codes = variable.labels(rows)
    if len(labels) > 2:
        rarest = np.argmin(np.bincount(codes))
        raise _too_many_values(variable, rows, int(np.argmax(codes == rarest)), what)
    variable.require(positive, option("positive"))
    chosen = variable.equals(positive, rows)
    if len(labels) == 2 and not chosen.any():
        raise InputError(
            f"{option('positive')} is {brief(positive)}, but in these rows {what} holds "
            f"{listed(labels)}; choose one of those"
        )
    return chosen
