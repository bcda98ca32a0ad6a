"""Limits on the support, as closed half-spaces."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from gmpy2 import mpq

from ..data import Covariates, Limit, Sample, kind_of
from ..exact.column import Column, distinct_rows
from ..geometry.flats import Row, integer_row
from ..geometry.polyhedra import Polyhedron
from .half_spaces import hyperplanes, thresholds


def walls_of(sample: Sample, theta: Sequence[mpq]) -> list[Row]:
    """The walls of a sample's limits, each with the support on its positive side."""
    found: set[Row] = set()
    for limit in sample.limits:
        for side, end in ends_of(limit):
            found.update(walls_at(sample, theta, limit, side, end))
    return sorted(found)


def ends_of(limit: Limit) -> list[tuple[int, mpq]]:
    """A pair (side, end) for each finite end of a limit. The side is 1 if values lie above it."""
    return [(side, end) for side, end in ((1, limit.lower), (-1, limit.upper)) if end is not None]


def walls_at(
    sample: Sample, theta: Sequence[mpq], limit: Limit, side: int, end: mpq
) -> Iterator[Row]:
    """The walls that keep what is limited on one ``side`` of ``end``."""
    dim = len(sample.model._coefficients)

    # A limit on a coefficient is one wall.
    if limit.axis is not None:
        normal = [side if k == limit.axis else 0 for k in range(dim)]
        yield integer_row((*normal, side * end))
        return

    # A limit on the threshold's variable holds at every row, so each distinct (z, w) has a wall.
    x, used = sample.x, kind_of(sample).rows
    if x.z or x.w:
        used = used[distinct_rows((column.codes[used] for column in (*x.z, *x.w)), len(used))[0]]
    else:
        used = used[:1]
    at_end = Covariates(x.z, Column.of([end], np.zeros(len(x), dtype=np.intp)), x.w)
    planes = hyperplanes(x.z, thresholds(at_end, theta), used)

    # Turn each towards the support. The slice drops the intercept's entry if the model has none.
    rows = [tuple(side * a for a in row[-1 - dim :]) for row in planes]

    # With no intercept, a row with z = 0 is within the limit everywhere, or nowhere. In the first
    # case it needs no wall.
    rows = [row for row in rows if any(row[:-1]) or row[-1] > 0]
    if rows:
        yield from _needed(rows, dim)


def _needed(rows: list[Row], dim: int) -> list[Row]:
    """The half-spaces less some that the others imply.

    One that holds every generator of the intersection so far adds nothing. So any order gives
    the same intersection, and the first and last rows, which are extreme in z, settle most.
    """
    kept: list[Row] = []
    generators = Polyhedron.of(dim, rows[:1]).generators
    for row in dict.fromkeys((rows[0], rows[-1], *rows)):
        if not kept or _cuts_off(row, generators):
            kept.append(row)
            generators = Polyhedron.of(dim, kept).generators
    return kept


def _cuts_off(row: Row, generators: Iterable[Row]) -> bool:
    """Whether some vertex or ray lies outside the half-space a . x >= b of a row (a, b)."""
    form = (*row[:-1], -row[-1])
    return any(sum(a * x for a, x in zip(form, g, strict=True)) < 0 for g in generators)
