"""The parts of a formula's right side: a term is a product of factors."""

from __future__ import annotations

from dataclasses import dataclass

from .syntax import Node


@dataclass(frozen=True)
class Factor:
    """A column, a function such as ``log()``, an expression in ``I()``, or a column in ``C()``."""

    name: str
    node: Node
    categorical: bool = False


#: A product of factors.
Term = tuple[Factor, ...]


def term_name(term: Term) -> str:
    """A term as it is typed."""
    return ":".join(factor.name for factor in term)


def term_columns(*terms: Term) -> list[str]:
    """The columns that some terms use, in order and with repeats."""
    names = []
    for term in terms:
        for factor in term:
            names.extend(factor.node.names())
    return names


def term_key(term: Term) -> frozenset[str]:
    """What makes two terms the same: a:b is b:a."""
    return frozenset(factor.name for factor in term)
