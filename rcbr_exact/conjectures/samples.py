"""The small samples of a search, as tuples of whole numbers, and their fits.

A single choice is the row (*z, v, y), and an interval is (*z, lower, upper), with None at an open
end. In a search over weights, each row has its weight as one more entry.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, combinations_with_replacement, product
from typing import Any

from ..api.functions import Fit, fit, npmle
from ..errors import warning_sink

Row = tuple[Any, ...]
#: The rows of a sample, sorted.
Rows = tuple[Row, ...]


def in_order(rows: Iterable[Row]) -> Rows:
    """Some rows, sorted. None comes before any number."""
    return tuple(sorted(rows, key=lambda row: [-math.inf if x is None else x for x in row]))


def count_extensions(rows: Iterable[Sequence[Any]], n_entries: int) -> int:
    """How many samples ``extensions`` gives. Equal rows take a multiset of the entries."""
    repeats = Counter(map(tuple, rows)).values()
    return math.prod(math.comb(n_entries + k - 1, k) for k in repeats)


def extensions(rows: Iterable[Sequence[Any]], entries: Sequence[int]) -> Iterator[Rows]:
    """Each way to add one of some ascending entries to each of some sorted rows.

    Samples that differ only in the order of their rows count once.
    """
    groups = []
    for row, k in Counter(map(tuple, rows)).items():
        choices = combinations_with_replacement(entries, k)
        groups.append([[(*row, entry) for entry in chosen] for chosen in choices])
    for parts in product(*groups):
        yield tuple(chain.from_iterable(parts))


def as_intervals(design: Sequence[Sequence[int]], count: int) -> list[Rows]:
    """Each way to make the sorted points (*z, v) of a design the finite ends of some intervals."""
    return list(dict.fromkeys(map(in_order, _pairings(list(map(tuple, design)), count))))


def _pairings(ends: list[Row], count: int) -> Iterator[Rows]:
    """The first end is an interval's only one, or the lower of two. The rest follow likewise."""
    if not count <= len(ends) <= 2 * count:
        return
    if not ends:
        yield ()
        return
    (*z, v), *rest = ends
    for others in _pairings(rest, count - 1):
        yield ((*z, None, v), *others)
        yield ((*z, v, None), *others)
    for *other_z, upper in dict.fromkeys(rest):
        # Both ends have one z. They may be equal, as an exact value, only with an intercept alone.
        if other_z == z and (upper > v or not z):
            left = list(rest)
            left.remove((*z, upper))
            for others in _pairings(left, count - 1):
                yield ((*z, v, upper), *others)


def ends_of(rows: Rows) -> Rows:
    """The points (*z, v) of the finite ends of some intervals with no weights."""
    return in_order((*row[:-2], end) for row in rows for end in row[-2:] if end is not None)


def layout(intervals: bool, weighted: bool) -> str:
    """What the entries of a row are, in words."""
    names = ["z", "lower", "upper"] if intervals else ["z", "v", "y"]
    if weighted:
        names.append("weight")
    return f"({', '.join(names)})"


def fit_of(rows: Rows, intervals: bool, weighted: bool) -> Fit:
    """The fit of a sample."""
    columns = [list(column) for column in zip(*rows, strict=True)]
    weights = columns.pop() if weighted else None

    # Warnings look for slips in a user's data, and these rows are just as they were meant to be.
    token = warning_sink.set(lambda *_: None)
    try:
        if not intervals:
            *z, v, y = columns
            slopes = list(zip(*z, strict=True)) or None
            return npmle(y, slopes, v, weights=weights, solver="working-set")
        *z, lower, upper = columns
        names = ["z"] if len(z) == 1 else [f"z{k}" for k in range(1, len(z) + 1)]
        data = dict(zip(names, z, strict=True)) | {"lower": lower, "upper": upper}
        formula = f"interval(lower, upper) ~ {' + '.join(names) or 1}"
        return fit(formula, data, weights=weights, solver="working-set")
    finally:
        warning_sink.reset(token)
