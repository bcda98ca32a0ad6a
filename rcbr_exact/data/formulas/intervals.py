"""Responses that are intervals, each read as one answer for every finite end."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...exact.arrays import Flags, Indices, Signs
from ...exact.column import Column
from ...exact.rational import brief
from ..files.notation import is_band
from ..tables.checks import first_of_several, shown
from ..tables.numeric import missing_option, missing_values
from ..tables.variable import Variable, identifier
from .evaluation import Scope
from .formula import Factor, Formula
from .ranks import common_ranks
from .syntax import Node

#: Where each logarithm is minus infinity.
_POLES = {"log": 0, "log2": 0, "log10": 0, "log1p": -1}
_END_NAME = re.compile(
    r"[lur][bt]?|lo|low(er)?|lwr|left|min|start|begin|from"
    r"|hi|high(er)?|up(per)?|upr|right|max|stop|end|to"
)
#: What people type in one entry for all values above or below a number, or between two.
_ABOVE = re.compile(r"(?i)(>|\u2265|over|above|more than).*\d.*|.*\d.*(\+|or more|(and|or) over)")
_BELOW = re.compile(r"(?i)(<|\u2264|under|below|less than|up to).*\d.*|.*\d.*(or less|or under)")


class Ends(NamedTuple):
    """The finite ends of some intervals, in the order of their rows."""

    #: The table's row that each end is from.
    rows: Indices
    #: True at a lower end, which says that the index reaches ``v``.
    y: Flags
    v: Column


def is_named_as_end(name: str) -> bool:
    """Whether a column has a name such as ``upper``, ``L``, ``age_lo`` or ``leftTime``."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)
    return any(_END_NAME.fullmatch(word.lower()) for word in words)


def opening_columns(end: Factor, other: Factor) -> list[str]:
    """The columns that leave an end open when all are missing, as ``upper`` in ``upper*k``.

    A column that the other end uses too is not one of them, and nor is a divisor.
    """
    apart = set(other.node.names())
    for node in end.node.walk():
        if node.kind == "/":
            apart.update(node.operands[1].names())
    names = end.node.names()
    own = [name for name in names if name not in apart] or names
    return list(filter(is_named_as_end, own)) or own


def unknown_ends(
    formula: Formula, scope: Scope, rows: Indices, others: list[Variable]
) -> Iterator[tuple[Indices, str]]:
    """Rows in which a missing value does not mean an open end, with the problem and a remedy.

    ``others`` are the model's other columns.
    """
    used = [*map(scope.variable, formula.response.node.names()), *others]
    for end, other in (formula.ends, formula.ends[::-1]):
        opening = opening_columns(end, other)
        is_open = np.all([scope.variable(name).missing(rows) for name in opening], axis=0)
        for name in end.node.names():
            variable = scope.variable(name)
            for text, error_rows in variable.errors.items():
                failed = np.intersect1d(error_rows, rows)
                if len(failed):
                    yield (
                        failed,
                        f"{variable.title}, {variable.place(int(failed[0]))}: {brief(text)} is a "
                        "spreadsheet's error, so the end is not known; correct it. If it stands "
                        f"for an open end, pass {missing_option(used, *variable.errors)}",
                    )
            absent = rows[variable.missing(rows) & ~is_open]
            if len(absent):
                yield (
                    absent,
                    f"{variable.title} has {missing_values(absent, variable.place)}, and the end "
                    f"{brief(end.name)} is open only where {' and '.join(map(brief, opening))} "
                    f"{'is' if len(opening) == 1 else 'are all'} empty; fill in the value",
                )


def _refuse_ranges(variable: Variable, rows: Indices) -> None:
    """Refuse an entry such as >100 or 10-20, which says in one column what takes two."""
    rows = np.setdiff1d(rows, variable.numeric_rows(rows), assume_unique=True)
    for text in variable.distinct(rows):
        if not isinstance(text, str):
            continue
        if _ABOVE.fullmatch(text):
            remedy = "its number is the lower end, and it has no upper end, so leave that end empty"
        elif _BELOW.fullmatch(text):
            remedy = "its number is the upper end, and it has no lower end, so leave that end empty"
        elif is_band(text):
            remedy = "give its first number as the lower end, and its second as the upper end"
        else:
            continue
        rows = rows[~variable.missing(rows)]
        where = variable.place(int(rows[variable.identifiers(rows).index(identifier(text))]))
        raise InputError(f"{variable.title}, {where}: {brief(text)} is not one number; {remedy}")


def finite_ends(formula: Formula, scope: Scope, rows: Indices) -> Flags:
    """Whether the lower and the upper end of each row are finite; shape (rows, 2)."""
    lower, upper = formula.ends
    return np.column_stack([_finite(lower, -1, scope, rows), _finite(upper, 1, scope, rows)])


def _finite(end: Factor, outward: int, scope: Scope, rows: Indices) -> Flags:
    """Where one end is finite. ``outward`` is the sign of the infinity that leaves it open."""
    what = f"the end {brief(end.name)}"
    finite = np.ones(len(rows), dtype=bool)
    for name in end.node.names():
        _refuse_ranges(scope.variable(name), rows)
        finite &= ~scope.variable(name).missing(rows)
    given = rows[finite]
    signs = infinite(end.node, scope, given, what)
    inward = given[signs == -outward]
    if len(inward):
        problem = "the lower end is infinity" if outward < 0 else "the upper end is -infinity"
        raise InputError(
            f"{what}, {scope.table.place(int(inward[0]))}: {problem}, "
            "so the interval holds nothing; correct the row, or "
            "leave such rows out with subset= (--subset)"
        )
    finite[finite] = signs == 0
    return finite


def infinite(node: Node, scope: Scope, rows: Indices, what: str) -> Signs:
    """1 where an expression is infinity, -1 where it is minus infinity, and 0 elsewhere.

    What has no such value, as 0 times infinity, counts as finite, and is refused on evaluation.
    """
    kind = node.kind
    if kind == "name":
        return scope.variable(node.value).infinite(rows)
    if kind not in (*_POLES, "sqrt", "exp", "+", "-", "*", "/"):
        return np.zeros(len(rows), dtype=np.int8)
    signs = [infinite(operand, scope, rows, what) for operand in node.operands]

    def compared(operand: int, where: Flags, number: int = 0) -> Signs:
        """The sign of an operand minus a number, in rows in which the operand is finite."""
        column = scope.numbers(node.operands[operand], rows[where], what)
        above = (column.values > number).astype(np.int8)
        below = (column.values < number).astype(np.int8)
        return (above - below)[column.codes]

    # A function keeps an infinity, except that exp(-inf) is 0. A logarithm also has its pole.
    first = signs[0]
    if kind in _POLES:
        finite = first == 0
        is_at_pole = compared(0, finite, _POLES[kind]) == 0
        first[finite] = np.where(is_at_pole, -1, 0)
        return first
    if kind == "sqrt":
        return first
    if kind == "exp":
        return np.maximum(first, 0)

    second = signs[1]
    if kind == "+":
        return np.sign(first + second)
    if kind == "-":
        return np.sign(first - second)

    # An infinity that is multiplied or divided by a finite number takes on that number's sign.
    found = np.zeros_like(first)
    only_first = (first != 0) & (second == 0)
    if only_first.any():
        found[only_first] = first[only_first] * compared(1, only_first)
    only_second = (second != 0) & (first == 0)
    if kind == "*" and only_second.any():
        found[only_second] = second[only_second] * compared(0, only_second)
    return found


def as_typed(end: Factor, scope: Scope, row: Indices) -> str:
    """An end in one row, in the user's own numbers: ``5``, or ``log(lo) at lo = 5``."""
    if end.node.kind == "name":
        return shown(scope.variable(end.node.value).numbers(row).values[0])
    values = [f"{name} = {scope.variable(name).identifiers(row)[0]}" for name in end.node.names()]
    return f"{end.name} at {' and '.join(values)}" if values else end.name


def read_ends(formula: Formula, scope: Scope, rows: Indices, finite: Flags) -> Ends:
    """The finite ends of some rows, each of which has at least one."""
    lower, upper = (
        scope.numbers(end.node, rows[mask], f"the end {brief(end.name)}")
        for end, mask in zip(formula.ends, finite.T, strict=True)
    )

    # Rank the values of both ends together. The difference of two ranks then has the sign of the
    # interval's width, and an interval with an open end counts as wide.
    pooled, ranks = common_ranks(lower, upper)
    codes = np.zeros(finite.shape, dtype=np.intp)
    codes[finite[:, 0], 0], codes[finite[:, 1], 1] = ranks
    width = np.where(finite.all(axis=1), codes[:, 1] - codes[:, 0], 1)

    def refusal(wrong: Flags, problem: str) -> InputError:
        at = int(np.argmax(wrong))
        low, high = (as_typed(end, scope, rows[at : at + 1]) for end in formula.ends)
        return InputError(
            f"the response {brief(formula.response.name)}, {scope.table.place(int(rows[at]))}"
            f"{first_of_several(int(wrong.sum()))}: {problem.format(low=low, high=high)}"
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
    v = Column(pooled.values, codes[finite]).take(np.arange(len(at)))
    return Ends(rows[at], side == 0, v)
