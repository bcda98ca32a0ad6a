"""Responses that are intervals, each read as one answer for every finite end."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...exact.arrays import Flags, Indices, Signs
from ...exact.column import Column
from ...exact.rational import brief
from ..tables.checks import shown
from .evaluation import Scope
from .formula import Factor, Formula
from .syntax import Node

#: Where each logarithm is minus infinity.
_POLES = {"log": 0, "log2": 0, "log10": 0, "log1p": -1}


class Ends(NamedTuple):
    """The finite ends of some intervals, in the order of their rows."""

    #: The table's row that each end is from.
    rows: Indices
    #: True at a lower end, which says that the index reaches ``v``.
    y: Flags
    v: Column


def finite_ends(formula: Formula, scope: Scope, rows: Indices) -> Flags:
    """Whether the lower and the upper end of each row are finite; shape (rows, 2)."""
    lower, upper = formula.ends
    return np.column_stack([_finite(lower, -1, scope, rows), _finite(upper, 1, scope, rows)])


def _finite(end: Factor, outward: int, scope: Scope, rows: Indices) -> Flags:
    what, side = f"the end {brief(end.name)}", "lower" if outward < 0 else "upper"
    finite = np.ones(len(rows), dtype=bool)
    for name in end.node.names():
        finite &= ~scope.variable(name).missing(rows)
    given = rows[finite]
    signs = _infinite(end.node, scope, given, what)
    if len(inward := given[signs == -outward]):
        raise InputError(
            f"{what}, {scope.table.place(int(inward[0]))}: the {side} end is "
            f"{'-' * (outward > 0)}infinity, so the interval holds nothing; correct the row, or "
            "leave such rows out with subset= (--subset)"
        )
    finite[finite] = signs == 0
    return finite


def _infinite(node: Node, scope: Scope, rows: Indices, what: str) -> Signs:
    """1 where an expression is infinity, -1 where it is minus infinity, and 0 elsewhere.

    What has no such value, as 0 times infinity, counts as finite, and is refused on evaluation.
    """
    kind = node.kind
    if kind == "name":
        return scope.variable(node.value).infinite(rows)
    if kind not in (*_POLES, "sqrt", "exp", "+", "-", "*", "/"):
        return np.zeros(len(rows), dtype=np.int8)
    signs = [_infinite(operand, scope, rows, what) for operand in node.operands]

    def compared(at: int, where: Flags, number: int = 0) -> Signs:
        column = scope.numbers(node.operands[at], rows[where], what)
        return ((column.values > number).astype(np.int8) - (column.values < number))[column.codes]

    first = signs[0]
    if kind in _POLES:
        finite = first == 0
        first[finite] = np.where(compared(0, finite, _POLES[kind]), 0, -1)
    if len(signs) == 1:
        return np.maximum(first, 0) if kind == "exp" else first
    if kind in "+-":
        return np.sign(first + signs[1] if kind == "+" else first - signs[1])
    found = np.zeros_like(first)
    for at in (0, 1) if kind == "*" else (0,):
        if (alone := (signs[at] != 0) & (signs[1 - at] == 0)).any():
            found[alone] = signs[at][alone] * compared(1 - at, alone)
    return found


def read_ends(formula: Formula, scope: Scope, rows: Indices, finite: Flags) -> Ends:
    """The finite ends of some rows, each of which has at least one."""
    lower, upper = (
        scope.numbers(end.node, rows[mask], f"the end {brief(end.name)}")
        for end, mask in zip(formula.ends, finite.T, strict=True)
    )
    pooled = Column.of([*lower.values, *upper.values])
    codes = np.zeros(finite.shape, dtype=np.intp)
    codes[finite[:, 0], 0] = pooled.codes[lower.codes]
    codes[finite[:, 1], 1] = pooled.codes[upper.codes + len(lower.values)]
    width = np.where(finite.all(axis=1), codes[:, 1] - codes[:, 0], 1)

    def refusal(wrong: Flags, problem: str) -> InputError:
        at, count = int(np.argmax(wrong)), int(wrong.sum())
        low, high = map(shown, pooled.values[codes[at]])
        return InputError(
            f"the response {brief(formula.response.name)}, {scope.table.place(int(rows[at]))}"
            + f" (the first of {count:,} such rows)" * (count > 1)
            + f": {problem.format(low=low, high=high)}"
        )

    if (width < 0).any():
        raise refusal(
            width < 0,
            "the lower end {low} is above the upper end {high}; put the lower end first, or "
            "correct the row. An end that is not known is left empty, or is inf or -inf",
        )
    if (width == 0).any() and (formula.slopes or formula.fixed):
        raise refusal(
            width == 0,
            "both ends are {low}, and an exact value can be fitted only with an intercept alone; "
            "widen it to the interval within which it was recorded, or write '~ 1'",
        )
    at, side = np.nonzero(finite)
    return Ends(rows[at], side == 0, Column(pooled.values, codes[finite]).take(np.arange(len(at))))
