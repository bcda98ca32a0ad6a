"""The user's choices of how to fit."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Any, Literal, get_args

from gmpy2 import mpq

from ..errors import InputError
from ..exact.rational import exact, to_float
from ..geometry.lattice.arrangement import Algorithm, check_algorithm

Solver = Literal["auto", "cvxpy", "cvxpy-dual", "working-set"]

DEFAULT_GAP = mpq(1, 10**30)
#: The time limit of a search for which the user sets none.
DEFAULT_SECONDS = 1200.0


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of ``npmle`` that say how to solve, checked as far as needs no sample."""

    solver: Solver = "auto"
    algorithm: Algorithm = "sweep"
    gap: Any = None
    #: The fixed coefficients and the starting values of a search, as the user gave them.
    theta: Any = None
    starts: Any = None
    time_limit: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        check_algorithm(self.algorithm)
        if self.solver not in get_args(Solver):
            raise InputError(f"solver={self.solver!r} is unknown; use one of {get_args(Solver)}")
        gap = DEFAULT_GAP if self.gap is None else exact(self.gap, where="gap")
        if not gap > 0:
            raise InputError("gap must be positive, such as '1e-50'")
        # The class is frozen, so the checked values are put straight into its dictionary.
        vars(self).update(gap=gap, time_limit=seconds(self.time_limit), seed=seed(self.seed))

    @property
    def asks_for_second_route(self) -> bool:
        return self.algorithm in ("ie", "aie")

    @property
    def asks_for_cvxpy(self) -> bool:
        return self.solver in ("cvxpy", "cvxpy-dual")


def seconds(time_limit: Any) -> float | None:
    """A time limit that a user gave, checked."""
    if time_limit is None:
        return None
    if not (isinstance(time_limit, numbers.Real) and to_float(time_limit) > 0):
        raise InputError(f"time_limit (--time-limit) is {time_limit!r}; pass seconds above 0")
    return to_float(time_limit)


def seed(given: Any) -> int:
    """A seed that a user gave, checked."""
    if isinstance(given, bool) or not isinstance(given, numbers.Integral) or given < 0:
        raise InputError(f"seed (--seed) is {given!r}; pass a whole number, 0 or more")
    return int(given)
