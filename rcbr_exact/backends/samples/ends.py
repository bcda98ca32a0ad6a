"""Intervals that hold both their ends or neither, fitted as ones that hold the lower end alone.

The ends and the limits cut the line into points and open gaps. The likelihood depends only on
which of those pieces holds a mass. So the line is *stretched*: each point e becomes [e, e + step),
and the gap above it begins at e + step. Then [l, u] is [l, u + step), and (l, u) is [l + step, u).
The pieces keep their order, and each lies in the same intervals and limits as before. So the
stretched sample has the same maximum, and its maximisers are those of the sample that was stated.
"""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from gmpy2 import mpq

from ...api.result import Fit
from ...data import Covariates, Sample, kind_of
from ...errors import InputError
from ...estimation.record import Record
from ...exact.column import Column


@dataclass(frozen=True)
class Stretch:
    """The map to the stretched line, given the points in order. With none it changes nothing."""

    points: tuple[mpq, ...] = ()

    @cached_property
    def step(self) -> mpq:
        """A quarter of the narrowest gap. Only values within two steps above a point are moved."""
        return min((b - a for a, b in pairwise(self.points)), default=mpq(1)) / 4

    def _point_near(self, x: mpq) -> mpq | None:
        """The point that lies below a value by less than two steps, if one does."""
        count = bisect_right(self.points, x)
        if count and 0 < x - self.points[count - 1] < 2 * self.step:
            return self.points[count - 1]
        return None

    def forward(self, x: mpq) -> mpq:
        """Where a value lies on the stretched line. The map rises strictly."""
        point = self._point_near(x)
        return x if point is None else point + self.step + (x - point) / 2

    def back(self, x: mpq) -> mpq:
        """The inverse of ``forward``, which also takes all of [e, e + step] to the point e."""
        point = self._point_near(x)
        return x if point is None else point + 2 * max(x - point - self.step, mpq(0))


class StretchedFit(Fit):
    """The fit of a stretched sample, which keeps the sample that was stated."""

    def __init__(self, record: Record, stated: Sample, stretch: Stretch) -> None:
        super().__init__(record)
        self.stated, self.stretch = stated, stretch


def stated_sample(fit: Fit) -> Sample:
    """The sample that a back end sees."""
    return fit.stated if isinstance(fit, StretchedFit) else fit.sample


def stretch_of(fit: Fit) -> Stretch:
    """The map from a back end's values to a fit's."""
    return fit.stretch if isinstance(fit, StretchedFit) else Stretch()


def needs_stretching(closed: str | None) -> bool:
    return closed in ("both", "neither")


def stretched(sample: Sample) -> tuple[Sample, Stretch]:
    """The equivalent sample whose intervals hold only their lower ends, and the map to it."""
    closed: str | None = sample.model.interval
    if sample.x.z or sample.x.w:
        raise InputError(
            f"intervals with closed = {closed} can be fitted only with no covariate; say that "
            "the lower or the upper end is closed"
        )
    limits = [end for limit in sample.limits for end in (limit.lower, limit.upper)]
    points = {*sample.x.v.values, *(end for end in limits if end is not None)}
    stretch = Stretch(tuple(sorted(points)))

    # An exact value is one person's two equal ends. It stays as it is.
    v, person = sample.x.v.exact(), kind_of(sample).person
    same_as_next = (person[:-1] == person[1:]) & (v[:-1] == v[1:])
    is_exact = np.append(same_as_next, False) | np.append(False, same_as_next)
    moves = ~sample.y if closed == "both" else sample.y
    ends = Column.of(np.where(moves & ~is_exact, v + stretch.step, v))
    model = replace(sample.model, interval="lower")
    return replace(sample, x=Covariates((), ends), model=model), stretch
