"""Evaluate parsed expressions exactly on the rows of a table."""

from __future__ import annotations

import math
import operator
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from ...errors import InputError
from ...exact.arrays import Flags, Indices, Raw
from ...exact.column import Column, combine, distinct_rows
from ...exact.rational import brief, objects
from ..tables.checks import binary, first_of_several, shown
from ..tables.numeric import MAX_COLUMN_DIGITS
from ..tables.table import Table
from ..tables.variable import Variable
from .functions import DIGITS, FUNCTIONS, rounded
from .syntax import COMPARISONS, Node

#: The most digits that arithmetic may give one value.
MAX_RESULT_DIGITS = 200_000

#: The three outcomes of a condition, ordered so that "and" is a minimum and "or" a maximum.
FALSE, UNKNOWN, TRUE = 0, 1, 2
#: One of those for each row, as ``int8``.
Outcomes = NDArray[np.int8]

_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_COMPARE = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def indicator(mask: Flags) -> Column:
    """Booleans as a column of zeros and ones."""
    # Taking every row drops whichever of the two values does not occur.
    return Column(objects([mpq(0), mpq(1)]), mask.astype(np.intp)).take(np.arange(len(mask)))


def _digits(column: Column) -> float:
    """The digits of the longest numerator or denominator."""
    # The bitwise "or" of two numbers has as many bits as the longer of them.
    sizes = ((abs(x.numerator) | x.denominator).bit_length() for x in column.values)
    return max(sizes, default=0) * math.log10(2)


def _check_growth(digits: float, values: int, what: str) -> None:
    """Refuse to compute so many values of so many digits, if that would exhaust the memory."""
    if digits > MAX_RESULT_DIGITS or digits * values > MAX_COLUMN_DIGITS:
        raise InputError(
            f"{what}: the arithmetic would pass the limit of {MAX_RESULT_DIGITS:,} digits in a "
            f"value or {MAX_COLUMN_DIGITS:,} in a column; use smaller powers, or rescale the data"
        )


def apply(kind: str, left: Column, right: Column, what: str) -> Column:
    """One of + - * / row by row, refused beforehand if the result would be huge."""
    # The parser writes -x as 0 - x, which has no more digits than x.
    if kind == "-" and len(left.values) == 1 and left.values[0] == 0:
        return -right

    count = min(len(left), len(left.values) * len(right.values))
    _check_growth(_digits(left) + _digits(right), count, what)

    # Adding a constant or scaling by a positive one keeps the values in order, and so the codes.
    if len(right.values) == 1 and (kind in ("+", "-") or right.values[0] > 0):
        return Column(_ARITHMETIC[kind](left.values, right.values), left.codes)
    return combine(_ARITHMETIC[kind], left, right)


@dataclass(frozen=True)
class Scope:
    """A table, as the expressions of one model see it."""

    table: Table
    decimals: int | None
    #: The significant digits of each logarithm, exponential and root.
    digits: int | None = None
    #: Whether the columns have been rounded or checked for noise already.
    settled: bool = False

    def variable(self, name: str) -> Variable:
        """A column as a covariate: rounded if that was asked for, and else checked for noise."""
        return self.table.variable(name, covariate=not self.settled, decimals=self.decimals)

    def numbers(self, node: Node, rows: Indices, what: str) -> Column:
        """An expression's value in some rows; a condition gives 0 or 1."""
        kind = node.kind
        if kind == "number":
            return Column(objects([node.value]), np.zeros(len(rows), dtype=np.intp))
        if kind == "name":
            return self.variable(node.value).numbers(rows)
        if kind == "text":
            raise InputError(
                f"{what}: the label {brief(node.value)} can only be compared with a column, by "
                "== or !=; put a column's name in backticks, not in quotation marks"
            )
        if kind not in (*_ARITHMETIC, *FUNCTIONS, "^", "abs"):
            return indicator(self.condition(node, rows, what) == TRUE)
        left = self.numbers(node.operands[0], rows, what)
        if kind == "abs":
            return combine(abs, left)
        if kind in FUNCTIONS:
            return self._function(kind, left, rows, what)
        if kind == "^":
            if node.value < 0:
                self._check_divisor(left, rows, what)
            _check_growth(_digits(left) * abs(node.value), len(left.values), what)
            return combine(lambda base: base**node.value, left)
        right = self.numbers(node.operands[1], rows, what)
        if kind == "/":
            self._check_divisor(right, rows, what)
        return apply(kind, left, right, what)

    def _function(self, name: str, argument: Column, rows: Indices, what: str) -> Column:
        """The function is taken once at each distinct value, so equal arguments stay equal."""
        domain = FUNCTIONS[name]
        values = argument.values
        outside = ~domain.holds(values)[argument.codes]
        if outside.any():
            at = int(np.argmax(outside))
            value = values[argument.codes[at]]
            remedy = "write log1p(x)" if name == "log" and value == 0 else "change the expression"
            raise InputError(
                f"{what}, {self.table.place(int(rows[at]))}: {name}() needs a number "
                f"{domain.in_words}, not {shown(value)}{first_of_several(int(outside.sum()))}; "
                f"{remedy}, or leave such rows out with subset= (--subset)"
            )
        if name == "exp" and len(values):  # exp(x) has fewer than |x|/2 zeros
            _check_growth(float(max(abs(values))) / 2, len(values), what)
        digits = self.digits or DIGITS
        return Column.of((rounded(name, value, digits) for value in values), argument.codes)

    def _check_divisor(self, column: Column, rows: Indices, what: str) -> None:
        zero = rows[(column.values == 0)[column.codes]]
        if len(zero):
            raise InputError(
                f"{what}, {self.table.place(int(zero[0]))}: division by zero; "
                "change the expression, or leave such rows out with subset= (--subset)"
            )

    def condition(self, node: Node, rows: Indices, what: str) -> Outcomes:
        """FALSE, TRUE, or UNKNOWN where a missing value leaves the condition open."""
        if not len(rows):
            return np.zeros(0, dtype=np.int8)
        if node.kind == "not":
            return TRUE - self.condition(node.operands[0], rows, what)
        if node.kind in ("and", "or"):
            # Rows that the left side settles never reach the right: x != 0 and 1/x > 2.
            settled = FALSE if node.kind == "and" else TRUE
            join = np.minimum if node.kind == "and" else np.maximum
            result = self.condition(node.operands[0], rows, what)
            rest = result != settled
            result[rest] = join(result[rest], self.condition(node.operands[1], rows[rest], what))
            return result

        # Any other condition is unknown wherever one of its columns is missing.
        known = np.ones(len(rows), dtype=bool)
        for name in node.names():
            known &= ~self.variable(name).missing(rows)
        result = np.full(len(rows), UNKNOWN, dtype=np.int8)
        if known.any():
            result[known] = np.where(self._test(node, rows[known], what), TRUE, FALSE)
        return result

    def _test(self, node: Node, rows: Indices, what: str) -> Flags:
        """A condition without "and", "or" or "not", in rows that have no missing value."""
        if node.kind in COMPARISONS:
            return self._compare(node.kind, node.operands[0], node.operands[1], rows, what)
        if node.kind == "in":
            return self._is_among(node, rows, what)
        if node.kind == "name":
            truths = self.variable(node.value).truths(rows)
            if (truths >= 0).all():
                return truths == 1
        return binary(
            self.numbers(node, rows, what),
            what,
            lambda at: self.table.place(int(rows[at])),
            "write a condition, such as x > 0",
        )

    def _is_among(self, node: Node, rows: Indices, what: str) -> Flags:
        """The condition ``left in (items)``."""
        left, *items = node.operands
        found = np.zeros(len(rows), dtype=bool)
        if any(operand.kind == "text" for operand in node.operands):
            for item in items:
                found |= self._compare("==", left, item, rows, what)
        else:
            value = self.numbers(left, rows, what)
            for item in items:
                found |= _compare_numbers("==", value, self.numbers(item, rows, what))
        return found

    def _compare(self, kind: str, left: Node, right: Node, rows: Indices, what: str) -> Flags:
        """A comparison of a column with a label, of two columns of words, or of two numbers."""
        if kind in ("==", "!="):
            if left.kind == "text":
                left, right = right, left
            if left.kind == "name" and right.kind == "text":
                is_equal = self.variable(left.value).equals(right.value, rows)
                return is_equal if kind == "==" else ~is_equal
            if left.kind == "name" and right.kind == "name":
                first, second = self.variable(left.value), self.variable(right.value)
                if all(x.is_categorical(rows) and not x.is_numeric for x in (first, second)):
                    return _COMPARE[kind](_row_labels(first, rows), _row_labels(second, rows))
        return _compare_numbers(
            kind, self.numbers(left, rows, what), self.numbers(right, rows, what)
        )

    def check_labels(self, node: Node, what: str) -> None:
        """Refuse unknown columns, and labels that their column never holds."""
        for name in node.names():
            try:
                self.table.position(name)
            except InputError as error:
                # In mode == bus, the unknown name is probably a label without its quotation marks.
                labelled = any(
                    part.kind in ("==", "!=", "in")
                    and part.operands[0].kind == "name"
                    and Node("name", value=name) in part.operands[1:]
                    for part in node.walk()
                )
                hint = ". A label needs quotation marks" if labelled else ""
                raise InputError(f"{what}: {error}{hint}") from None
        for part in node.walk():
            names = [operand.value for operand in part.operands if operand.kind == "name"]
            if part.kind in ("==", "!=", "in") and len(names) == 1:
                for operand in part.operands:
                    if operand.kind == "text":
                        self.variable(names[0]).require(operand.value, what)


def _row_labels(variable: Variable, rows: Indices) -> Raw:
    labels, codes = variable.labels(rows)
    return objects(labels)[codes]


def _compare_numbers(kind: str, left: Column, right: Column) -> Flags:
    """Compare two columns row by row. Each distinct pair of values is compared only once."""
    examples, pair_of_row = distinct_rows((left.codes, right.codes), len(left))
    holds = _COMPARE[kind](left.values[left.codes[examples]], right.values[right.codes[examples]])
    return holds[pair_of_row]
