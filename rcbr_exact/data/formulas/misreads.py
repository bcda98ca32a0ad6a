"""Warn of columns whose numbers probably stand for something else: a gap, a date or an end."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

import numpy as np
from gmpy2 import mpq

from ...errors import ModelWarning, warn
from ...exact.arrays import Indices
from ...exact.column import Column
from ...exact.rational import brief
from ..tables.checks import shown
from ..tables.dates import are_packed_dates, warn_of_dates
from ..tables.numeric import missing_option
from ..tables.variable import Variable
from .advice import for_two_answers
from .evaluation import Scope
from .formula import Factor, Formula
from .functions import FUNCTIONS
from .intervals import is_named_as_end
from .syntax import Node, quote_name

#: The numbers that surveys use for "no answer", such as -99, 998, -88 and 9999.9.
_CODE = re.compile(r"-?(?:9+[6-9]|9{2,}\.9+|77+|88+)|-66+")
#: With fewer rows than this, a pattern in small numbers is no evidence.
_MANY_ROWS = 20
#: A code stands apart if it is this many times the size of every other value.
_APART = 3


def warn_of_misreads(formula: Formula, scope: Scope, rows: Indices) -> None:
    """Issue a ``ModelWarning`` for each column that is probably not the number that it seems."""
    # Collect the columns that are calculated with.
    ends: list[str] = []
    for end in formula.ends:
        ends.extend(_amounts(end.node))
    names = list(ends)
    for factor in itertools.chain(*formula.terms):
        if not factor.categorical:
            names.extend(_amounts(factor.node))
    used = [scope.table.variable(name) for name in formula.response.node.names()]
    used += map(scope.variable, formula.covariate_names())

    for name in dict.fromkeys(names):
        variable = scope.variable(name)
        numeric = variable.numeric_rows(rows)
        if not len(numeric) or variable.is_categorical(numeric) or variable.dated:
            continue
        column = variable.numbers(numeric)
        if are_packed_dates(column.values):
            where = f"{variable.title}, {variable.place(int(numeric[0]))}"
            warn_of_dates(where, variable.identifiers(numeric[:1])[0], "a plain number")
        elif codes := _codes(column, name in ends):
            first = numeric[np.argmax((column.values == codes[0])[column.codes])]
            _warn_of_codes(variable, int(first), codes, missing_option(used, *map(shown, codes)))
    if formula.response.node.kind == "cbind":
        _warn_of_counts(formula.response, scope, rows)


def _amounts(node: Node) -> Iterator[str]:
    """The columns that an expression calculates with, and does not merely compare."""
    if node.kind == "name":
        yield node.value
    elif node.kind in ("+", "-", "*", "/", "^", "abs", *FUNCTIONS):
        for operand in node.operands:
            yield from _amounts(operand)


def _codes(column: Column, is_end: bool) -> list[mpq]:
    """The values at either extreme of a column that look like codes, and stand apart."""
    short = {"-9", "-8", "-7", "9", "-1"} if is_end else {"-9", "-8", "-7", "9"}
    values = column.values

    def is_code(value: mpq) -> bool:
        text = shown(value)
        return bool(_CODE.fullmatch(text)) or (text in short and len(column) >= _MANY_ROWS)

    # Peel what looks like a code off both extremes. The values from start to stop remain.
    start, stop = 0, len(values)
    while start < stop and values[start] < 0 and is_code(values[start]):
        start += 1
    while start < stop and values[stop - 1] > 0 and is_code(values[stop - 1]):
        stop -= 1
    if start == stop:
        return []
    rest = values[start:stop]

    # Keep those that stand apart from the rest.
    far = _APART * max(abs(rest[0]), abs(rest[-1]))
    # A few negative codes beside amounts that are never negative need not be far from them.
    low = [x for x in values[:start] if rest[0] >= 0 or x < -far]
    if low == [-1] and rest[0] == 0:  # This is how whole numbers go on below zero.
        low = []
    are_prices = all(shown(x).endswith("9") for x in rest[-3:])  # such as 49, 199 and 999
    if are_prices or len(rest) < 2:
        return low
    high = [x for x in values[stop:] if x > far]
    return [*low, *high]


def _warn_of_codes(variable: Variable, row: int, codes: list[mpq], remedy: str) -> None:
    warn(
        f"{variable.title}, {variable.place(row)}: {shown(codes[0])} lies apart from the other "
        "values and looks like a code for a missing value, but is read as a number. If it is a "
        f"code, pass {remedy}, which applies to every column",
        ModelWarning,
    )


def _warn_of_counts(response: Factor, scope: Scope, rows: Indices) -> None:
    """Warn of a ``cbind()`` that holds the ends of an interval, or two answers."""
    if any(node.kind != "name" for node in response.node.operands):
        return
    pair = [scope.variable(node.value) for node in response.node.operands]
    for variable in pair:
        rows = variable.numeric_rows(rows)
    if not len(rows):
        return

    # Rank the values of both columns together, so that ranks compare as the values do.
    columns = [variable.numbers(rows) for variable in pair]
    pooled = Column.of([*columns[0].values, *columns[1].values])
    first = pooled.codes[columns[0].codes]
    second = pooled.codes[columns[1].codes + len(columns[0].values)]

    what = f"the response {brief(response.name)} is fitted as counts of successes and failures"
    many = len(rows) >= _MANY_ROWS
    # Counts that are often equal would also fall on both sides of each other.
    often_equal = many and ((first == second) & (pooled.values > 1)[first]).mean() >= 0.1
    named = all(is_named_as_end(variable.name) for variable in pair)
    # One trial a row would have just one 1. Two answers are sometimes both 0, and sometimes both 1.
    is_binary = pooled.values.tolist() == [0, 1]
    if many and is_binary and {0, 2} <= set((first + second).tolist()):
        advice = for_two_answers(*(quote_name(variable.name) for variable in pair))
        warn(f"{what}, but each column holds only 0 and 1. {advice}", ModelWarning)
    elif (first <= second).all() and (named or often_equal):
        ends = ", ".join(quote_name(variable.name) for variable in pair)
        warn(
            f"{what}, but its columns look like the ends of an interval. If they are, write "
            f'interval({ends}), or Surv({ends}, type="interval2") to include the upper end',
            ModelWarning,
        )
