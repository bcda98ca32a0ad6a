"""What a report needs of a fit.

The public class of a fit lives in a layer above this one, and calls the reports. It satisfies
these protocols, so no report has to name it.
"""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Protocol

from ..bounds.bounder import Bounder
from ..bounds.over_cells import Bounds
from ..bounds.solutions import Solutions
from ..data import Sample
from ..estimation.cells import Cell
from ..estimation.optimum import Certificate
from ..estimation.profile import Profile
from ..estimation.record import Record
from ..estimation.smoothing import Smoothed

if TYPE_CHECKING:
    import pandas


class Queried(Protocol):
    """A fit or a confidence region: a sample, and what computes bounds for it."""

    sample: Sample
    _bounder: Bounder


class Fitted(Queried, Protocol):
    """A fit of the NPMLE: its record, some views of that record, and the queries that are shown."""

    _record: Record
    profile: Profile | None

    @property
    def certificate(self) -> Certificate: ...
    @property
    def coefficient_names(self) -> tuple[str, ...]: ...
    @property
    def is_optimal(self) -> bool: ...
    @property
    def is_unique(self) -> bool | None: ...
    @property
    def log_likelihood(self) -> float: ...
    @property
    def solutions(self) -> Solutions: ...
    @property
    def support(self) -> tuple[Cell, ...]: ...
    @property
    def theta(self) -> dict[str, Fraction]: ...

    def effect_curve(self, start: Any, along: str, changes: Any, /) -> pandas.DataFrame: ...
    def exact_masses(self) -> tuple[Any, ...]: ...
    def profile_likelihood(self, thetas: Iterable[Any], /) -> pandas.DataFrame: ...
    def quantile_bounds(self, coefficient: str, share: Any, /) -> Bounds: ...
    def smoothed(self, bandwidth: Any, /) -> Smoothed: ...
