"""All that a fit consists of."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from gmpy2 import mpq

from ..data import Sample
from .cells import Cell
from .census import Census
from .optimum import Optimum
from .profile import Profile


@dataclass(frozen=True, eq=False)
class Record:
    """A sample, its fixed coefficients, the optimum there, and the search for them if any."""

    sample: Sample
    theta: tuple[mpq, ...]
    optimum: Optimum
    profile: Profile | None = None

    @property
    def is_optimal(self) -> bool:
        """Whether no search was stopped."""
        return not self.optimum.stopped and (self.profile is None or self.profile.is_optimal)

    @property
    def gap(self) -> Fraction:
        """The most by which any distribution does better, at any theta open to the search."""
        certificate = self.optimum.certificate
        gap = max(certificate.gap, self.profile.gap if self.profile else Fraction(0))
        return min(gap, -certificate.lower)  # No log-likelihood is above 0.

    @property
    def support(self) -> tuple[Cell, ...]:
        """The cells with mass, by falling mass."""
        return tuple(cell for cell in self.optimum.cells if cell.mass)

    @cached_property
    def census(self) -> Census:
        return Census(self.sample, self.optimum)
