"""The paragraphs, tables and linear forms of which a written proof is made."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from ...exact.rational import to_text
from ..layout import Section

#: A string is a paragraph. Mathematics is a little TeX between dollar signs.
Block = str | Section


def table(rows: Sequence[Sequence[str]], named: int = 0) -> Section:
    """A heading row and a body, with the first ``named`` columns aligned on the left."""
    return Section(table=rows, named_rows=named)


def braces(labels: Iterable[int]) -> str:
    """Some labels as a set, in TeX."""
    return r"$\{" + ", ".join(map(str, labels)) + r"\}$"


def linear(factors: Iterable[Any], symbols: Iterable[str]) -> str:
    """A linear form, with its positive terms first."""
    terms = []
    for factor, symbol in sorted(zip(factors, symbols, strict=True), key=lambda term: term[0] < 0):
        if factor == 0:
            continue
        sign = "+" if factor > 0 else "-"
        if abs(factor) == 1:
            terms.append(f"{sign} {symbol}")
        else:
            terms.append(f"{sign} {to_text(abs(factor))} {symbol}")
    return " ".join(terms).removeprefix("+ ")
