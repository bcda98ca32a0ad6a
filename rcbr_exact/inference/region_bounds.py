"""The answers of a confidence region to the queries that bound something."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
from gmpy2 import mpq

from .. import work
from ..bounds.over_cells import Bounds
from ..bounds.queries import Bounder
from ..data import Covariates, Sample
from ..errors import NotOptimalWarning, warn
from ..estimation.half_spaces import hyperplanes, thresholds
from ..exact.arrays import Doubles
from ..exact.column import distinct_rows
from ..exact.digits import number
from ..exact.rational import fraction
from ..geometry.flats import Row
from ..geometry.polyhedra import Polyhedron
from . import questions
from .dependence import total_weight, used_rows
from .members import Ask, End
from .questions import Ends

#: A bound is promised to lie within this of the sharp one, or else a warning says how far it may.
SHARP = mpq(1, 10**4)
#: Bounds on probabilities are rounded outward to a multiple of this.
UNIT = mpq(1, 10**6)

#: Makes the context, with its workers and progress display, in which a query runs.
Running = Callable[[], AbstractContextManager[Any]]


class Searchable(Protocol):
    """A region that can find one end of one query at a time."""

    @property
    def is_slow(self) -> bool:
        """Whether an end takes long enough to be worth sending to another process."""

    def greatest(self, ask: Ask, side: int) -> End:
        """Bound the greatest value of the question that ``ask`` gives for this side, 0 or 1."""

    def least_quantile(self, axis: int, sign: int, share: mpq) -> End:
        """Bound minus the least t below which ``sign`` times a coefficient can have ``share``."""


def _combination(parts: list[tuple[Covariates, Any, Any]], theta: Sequence[mpq]) -> Ends:
    """The sum of factor * P(y = 1), over some rows of each set of points with their factors."""
    return questions.combination(
        pair
        for points, rows, factors in parts
        for pair in zip(
            hyperplanes(points.z, thresholds(points, theta), rows), factors, strict=True
        )
    )


def _polyhedron(rows: list[Row], theta: Sequence[mpq]) -> Ends:
    return questions.polyhedron(rows)


def _one(points: Covariates, row: int) -> Covariates:
    """One point, so that a task does not carry all the others."""
    z, (v,), w = (
        tuple(column.take(np.array([row])) for column in part)
        for part in (points.z, [points.v], points.w)
    )
    return Covariates(z, v, w)


def _call(search: Callable[..., End], *arguments: Any) -> End:
    return search(*arguments)


@dataclass(frozen=True, eq=False)
class RegionBounds:
    """A ``Bounder`` over a confidence region. Each end of each query is a task of its own."""

    sample: Sample
    region: Searchable
    #: The fit's own ``Bounder``, which gives the point predictions.
    fitted: Bounder
    running: Running

    def _run(self, tasks: list[tuple[Any, ...]]) -> list[End]:
        """Run searches, and warn of any that was not shown to be sharp."""
        with self.running():
            label, slow = "confidence bounds", self.region.is_slow
            ends = list(work.spread(_call, tasks, label, "processes" if slow else "threads"))
        if (worst := max((end.doubt for end in ends), default=0)) > SHARP - UNIT:
            warn(
                f"a confidence bound is valid, but may be wider than the sharp one by a "
                f"probability of {number(worst, 2, 'up')}, because the search for it stalled",
                NotOptimalWarning,
            )
        for caveat in dict.fromkeys(end.caveat for end in ends if end.caveat):
            warn(caveat, NotOptimalWarning)
        return ends

    def _means(self, asks: list[Ask]) -> list[Bounds]:
        ends = self._run([(self.region.greatest, ask, side) for ask in asks for side in (0, 1)])
        outer = [fraction(-(-end.outer // UNIT) * UNIT) for end in ends]
        return [Bounds(-low, high) for low, high in zip(outer[::2], outer[1::2], strict=True)]

    def _differences(self, signed: list[tuple[Covariates, int]]) -> list[Bounds]:
        """Bound a signed sum of probabilities for each row. Equal rows are searched once."""
        columns = [c.codes for points, _ in signed for c in (*points.z, points.v, *points.w)]
        rows, group = distinct_rows(columns, len(signed[0][0]))
        parts = [[(_one(x, row), [0], [mpq(sign)]) for x, sign in signed] for row in rows.tolist()]
        found = self._means([partial(_combination, part) for part in parts])
        return [found[k] for k in group]

    def probabilities(self, points: Covariates) -> list[Bounds]:
        return self._differences([(points, 1)])

    def effects(self, first: Covariates, second: Covariates) -> list[Bounds]:
        return self._differences([(first, 1), (second, -1)])

    def average_effect(self, moved: Covariates) -> Bounds:
        rows = used_rows(self.sample)
        shares = self.sample.weights.exact()[rows] / total_weight(self.sample)
        parts = [(moved, rows, shares), (self.sample.x, rows, -shares)]
        return self._means([partial(_combination, parts)])[0]

    def polyhedron_mass(self, rows: list[Row]) -> Bounds:
        if not rows:
            return Bounds(fraction(1), fraction(1))
        if not Polyhedron.of(len(rows[0]) - 1, rows).vertices:
            return Bounds(fraction(0), fraction(0))
        return self._means([partial(_polyhedron, rows)])[0]

    def distribution(self, axis: int, values: Sequence[mpq]) -> list[Bounds]:
        dim = 1 + len(self.sample.x.z)
        return self._means(
            [partial(_polyhedron, [questions.at_most(dim, axis, t)]) for t in values]
        )

    def quantiles(self, axis: int, levels: Sequence[mpq]) -> list[Bounds]:
        search = self.region.least_quantile
        ends = self._run(
            [(search, axis, *side) for level in levels for side in ((1, level), (-1, 1 - level))]
        )
        outer = [math.inf if end.outer == math.inf else fraction(end.outer) for end in ends]
        return [
            Bounds._make([-low, high]) for low, high in zip(outer[::2], outer[1::2], strict=True)
        ]

    def point_probabilities(self, points: Covariates) -> Doubles:
        return self.fitted.point_probabilities(points)
