"""Bounds over the thetas that universal inference leaves, where no sum over rows can test them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from gmpy2 import mpq

from ..estimation.feasibility import Impossible
from ..estimation.profile import optimum_at
from ..estimation.record import Record
from ..exact.arrays import Doubles
from . import no_rule
from .dependence import without_unused_rows
from .questions import Searchable
from .split import Risk
from .theta_search import Directions, Extent
from .theta_test import OverThetas


class OverForecastThetas(OverThetas):
    """``OverThetas``, with a test that accepts a theta if its best fit is near the forecast's.

    Each theta costs a fit. So the one region, at the half of the risk that a query spends on it,
    also serves for theta's own interval.
    """

    def __init__(
        self,
        record: Record,
        risk: Risk,
        seed: int,
        bounds_at: Callable[[tuple[mpq, ...], Risk], Searchable],
    ) -> None:
        super().__init__(without_unused_rows(record.sample), record.theta, risk, bounds_at)
        self._record, self._seed = record, seed

    @cached_property
    def _floor(self) -> mpq | None:
        """The log-likelihood that a theta must reach, or None if the fit itself falls short."""
        record = self._record
        cutoff, was_empty = no_rule.universal(record, 1 - mpq(self._risk.chance), self._seed)
        return None if was_empty else mpq(record.optimum.certificate.lower) - cutoff.drop

    @cached_property
    def _directions(self) -> Directions | None:
        return None if self._floor is None else Directions(self._sample, self._fitted)

    @cached_property
    def _own_extent(self) -> Extent:
        directions, floor = self._directions, self._floor
        assert directions is not None

        def is_inside(u: Doubles) -> bool:
            try:
                optimum = optimum_at(self._sample, directions.theta(u))
            except Impossible:
                return False
            return bool(mpq(optimum.certificate.upper) >= floor)

        return Extent(directions, is_inside)

    def _extent(self, risk: Risk) -> Extent:
        return self._own_extent
