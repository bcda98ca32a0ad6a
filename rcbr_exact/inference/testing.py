"""Whether a region holds a given value, which is quicker to decide than its bounds are to find.

The coverage study asks these questions thousands of times.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from gmpy2 import mpq

from ..bounds import arguments as queries
from ..estimation.profile import optimum_at
from ..exact.rational import exact
from . import questions
from .likelihood import Likelihood
from .region import ConfidenceRegion


def reaches(region: ConfidenceRegion, method: str, arguments: Sequence[Any], value: float) -> bool:
    """Whether a query's interval at the fit's own theta holds a value.

    Args:
        region: A region whose drop is positive.
        method: ``"probability_bounds"``, ``"effect_bounds"`` or ``"cdf_bounds"``.
        arguments: That method's arguments, with points given as (z, v, w).
        value: The value.
    """
    model, members = region.sample.model, region._members
    if method == "cdf_bounds":
        axis, t = queries.axis(model, arguments[0]), exact(arguments[1], model.floats)
        ends = questions.polyhedron([questions.at_most(1 + len(model.slopes), axis, t)])
    else:
        points = arguments if method == "effect_bounds" else [arguments]
        rows = [queries.hyperplane(queries.point(model, p), members.theta) for p in points]
        ends = questions.combination(zip(rows, (mpq(1), mpq(-1)), strict=False))
    return members.reaches(ends[0], -mpq(value)) and members.reaches(ends[1], mpq(value))


def holds_theta(region: ConfidenceRegion, theta: Sequence[Any]) -> bool:
    """Whether some member of the region has these fixed coefficients."""
    members = region._members
    there = Likelihood(optimum_at(region.sample, [exact(value) for value in theta]))
    return bool(there.best >= members.likelihood.best - members.drop)
