"""Limits on the support, as closed half-spaces."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from gmpy2 import mpq

from ..data import Covariates, Limit, Sample
from ..exact.column import Column, distinct_rows
from ..geometry.flats import Row, integer_row
from ..geometry.polyhedra import Polyhedron
from .half_spaces import hyperplanes, thresholds


def walls_of(sample: Sample, theta: Sequence[mpq]) -> list[Row]:
    """The walls of a sample's limits, each with the support on its positive side."""
    found = {
        wall
        for limit in sample.limits
        for side, end in ends_of(limit)
        for wall in walls_at(sample, theta, limit, side, end)
    }
    return sorted(found)


def ends_of(limit: Limit) -> list[tuple[int, mpq]]:
    """Each finite end of a limit, after the side of it that is allowed."""
    return [(side, end) for side, end in ((1, limit.lower), (-1, limit.upper)) if end is not None]


def walls_at(
    sample: Sample, theta: Sequence[mpq], limit: Limit, side: int, end: mpq
) -> Iterator[Row]:
    """The walls that keep what is limited on one ``side`` of ``end``."""
    dim = len(sample.model._coefficients)
    if limit.axis is not None:
        yield integer_row((*(side * (k == limit.axis) for k in range(dim)), side * end))
        return
    x, used = sample.x, np.flatnonzero((sample.weights.values != 0)[sample.weights.codes])
    if x.z or x.w:
        used = used[distinct_rows((column.codes[used] for column in (*x.z, *x.w)), len(used))[0]]
    v = thresholds(Covariates(x.z, Column.of([end], np.zeros(len(x), dtype=np.intp)), x.w), theta)
    planes = hyperplanes(x.z, v, used if x.z or x.w else used[:1])
    rows = [tuple(side * a for a in row[-1 - dim :]) for row in planes]
    # With no intercept, a row with z = 0 is within the limit everywhere, or nowhere.
    if rows := [row for row in rows if any(row[:-1]) or row[-1] > 0]:
        yield from _needed(rows, dim)


def _needed(rows: list[Row], dim: int) -> list[Row]:
    """The half-spaces less some that the others imply.

    One that holds every generator of the intersection so far adds nothing. So any order gives
    the same intersection, and the first and last rows, which are extreme in z, settle most.
    """
    kept: list[Row] = []
    generators = Polyhedron.of(dim, rows[:1]).generators
    for row in dict.fromkeys((rows[0], rows[-1], *rows)):
        turned = (*row[:-1], -row[-1])
        if not kept or any(
            sum(a * x for a, x in zip(turned, g, strict=True)) < 0 for g in generators
        ):
            kept.append(row)
            generators = Polyhedron.of(dim, kept).generators
    return kept
