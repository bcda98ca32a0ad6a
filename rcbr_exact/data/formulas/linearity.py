"""Tell from its syntax alone how a term depends on the data's columns."""

from __future__ import annotations

from typing import NamedTuple

from gmpy2 import mpq

from .formula import Term
from .syntax import Node


class Split(NamedTuple):
    """An expression as ``constant + sum(slope * column) + rest``."""

    constant: mpq
    slopes: dict[str, mpq]
    #: The columns that the rest uses; None if there is no rest.
    rest: frozenset[str] | None = None

    @property
    def is_constant(self) -> bool:
        return not self.slopes and self.rest is None

    def times(self, number: mpq) -> Split:
        slopes = {name: slope * number for name, slope in self.slopes.items()}
        return Split(self.constant * number, slopes, self.rest)

    def plus(self, other: Split) -> Split:
        names = self.slopes | other.slopes
        slopes = {name: self.slopes.get(name, 0) + other.slopes.get(name, 0) for name in names}
        rests = [rest for rest in (self.rest, other.rest) if rest is not None]
        rest = frozenset().union(*rests) if rests else None
        return Split(self.constant + other.constant, slopes, rest)


def _opaque(*nodes: Node) -> Split:
    """Expressions that are taken to have no affine part, so that all of them is the rest."""
    return Split(mpq(0), {}, frozenset(name for node in nodes for name in node.names()))


def _split(node: Node) -> Split:
    if node.kind == "number":
        return Split(node.value, {})
    if node.kind == "name":
        return Split(mpq(0), {node.value: mpq(1)})
    if node.kind == "^":
        base = _split(node.operands[0])
        if node.value == 1:
            return base
        if base.is_constant and base.constant:
            return Split(base.constant**node.value, {})
    if node.kind in ("+", "-", "*", "/"):
        left, right = map(_split, node.operands)
        if node.kind == "+":
            return left.plus(right)
        if node.kind == "-":
            return left.plus(right.times(mpq(-1)))
        if node.kind == "*" and left.is_constant:
            return right.times(left.constant)
        if right.is_constant and right.constant:
            return left.times(right.constant if node.kind == "*" else 1 / right.constant)
    return _opaque(node)


def split_term(term: Term, categorical: bool) -> Split:
    """The affine part of a term, and the columns that enter it in any other way.

    >>> from .formula import parse_formula
    >>> split_term(parse_formula("y ~ I((cost - 5)/10 + age^2)").threshold, False)
    Split(constant=mpq(-1,2), slopes={'cost': mpq(1,10)}, rest=frozenset({'age'}))
    """
    if categorical or len(term) > 1:
        return _opaque(*(factor.node for factor in term))
    return _split(term[0].node)
