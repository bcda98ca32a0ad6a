"""The profile likelihood of the fixed coefficients, and what a search over them proves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from gmpy2 import mpq

from .. import pickles
from ..data import Sample, kind_of
from ..errors import NotOptimalWarning, warn
from ..exact.digits import number
from ..exact.rational import to_decimal
from .events import Events
from .optimum import Optimum
from .options import Options
from .solving import Interrupted, solve

#: The ends of an open interval; None stands for infinity.
Interval = tuple[Fraction | None, Fraction | None]


@pickles.as_plain_data
@dataclass(frozen=True)
class Profile:
    """The result of maximising the profile likelihood over all real theta.

    Attributes:
        is_optimal: Whether the search finished, so that the reported theta is a global maximiser
            to within ``gap``, which is then of the order of a certificate's gap. It is also True
            if the log-likelihood is 0, which nothing passes; unless the search finished, nothing
            is then said of the other maximisers.
        gap: No theta has a log-likelihood that passes the reported one by more.
        intervals: With one fixed coefficient and a finished search, all maximisers, as disjoint
            ascending intervals. They are open, and None stands for an infinite end. Under limits
            or with no intercept, a maximiser can lie in no open interval of maximisers. It is then
            listed as a pair with equal ends.
        ties_proven: Whether the likelihood is proven equal on all of ``intervals``. If not, the
            values agree to within ``gap``.
        unresolved: If the search was stopped, the range of each coefficient over the regions that
            could still hold a better theta. Everything outside has been searched.
        regions: How many regions of theta were examined.
        unbounded: For each coefficient, whether it can run to minus infinity and whether to plus
            infinity, alone or together with others, while the likelihood stays at least the
            reported one. The data then do not determine its size, and its reported value is
            only one of many. After a finished search this speaks of all maximisers, unless a
            warning says otherwise. After a stopped one it describes only the reported theta and
            its cells. It is empty if nothing was decided: after an interrupt or a heuristic
            search, if time ran out first, and for a fit that was made by release 0.1.0.
    """

    is_optimal: bool
    gap: Fraction
    intervals: tuple[Interval, ...] | None
    ties_proven: bool
    unresolved: tuple[Interval, ...] | None
    regions: int
    unbounded: tuple[tuple[bool, bool], ...] = ()
    #: The proof of a finished search over one coefficient, as the result file holds it.
    _proof: dict[str, Any] | None = field(default=None, repr=False, compare=False)
    #: The same for a search that fitted every piece of the line, as all but single choices do.
    _pieces: list[dict[str, Any]] | None = field(default=None, repr=False, compare=False)
    #: If ``intervals`` is None, some other values of theta that the search found nearly as good.
    _near: tuple[tuple[Fraction, ...], ...] = field(default=(), repr=False, compare=False)


class SearchInterrupted(Interrupted):
    """Ctrl-C during a search for theta, with the best value that the search had found.

    Attributes:
        theta: The fixed coefficients, by name.
        log_likelihood: A value that the fit at ``theta`` reaches or passes.
    """

    def __init__(self, theta: dict[str, Fraction], log_likelihood: float) -> None:
        super().__init__(theta, log_likelihood)
        self.theta, self.log_likelihood = theta, log_likelihood

    def __str__(self) -> str:
        values = {name: to_decimal(value) for name, value in self.theta.items()}
        return f"the best theta so far is {values}, with log-likelihood {self.log_likelihood:.6f}"


def is_heuristic(sample: Sample) -> bool:
    """Whether a search for theta has no bounds to use, since they hold for single choices only.

    It is then heuristic, unless there is one control with so few breakpoints that all are tried.
    """
    return not kind_of(sample).is_single


def optimum_at(sample: Sample, theta: Sequence[mpq], time_limit: float | None = None) -> Optimum:
    """The optimum at one theta, by the quickest route."""
    return solve(Events.of(sample, theta), Options(solver="working-set", time_limit=time_limit))


def profile_at(sample: Sample, theta: Sequence[mpq]) -> float:
    """The profile log-likelihood, or with a warning a lower bound, if its fit was stopped."""
    optimum = optimum_at(sample, theta)
    if optimum.stopped:
        warn(
            f"the fit at theta = {', '.join(map(to_decimal, theta))} ran out of time, so the "
            f"profile there may be up to {number(optimum.certificate.gap, 2, 'up')} higher; fit "
            "that theta with a longer time_limit",
            NotOptimalWarning,
        )
    return optimum.log_likelihood
