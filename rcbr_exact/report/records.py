"""Results as plain values, for the JSON that the commands print."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from ..bounds.over_cells import Bounds, outward_floats
from ..exact.rational import to_text
from . import status
from .summary import estimates

if TYPE_CHECKING:
    from ..api.result import Fit
    from ..inference import ConfidenceRegion
    from ..verifier.verdict import Verification


def bounds_of(found: Bounds) -> dict[str, Any]:
    """Bounds as doubles that are rounded outward, and as exact text. JSON has no infinity.

    >>> from fractions import Fraction
    >>> bounds_of(Bounds(Fraction(1, 2), math.inf))
    {'lower': 0.5, 'upper': None, 'exact_lower': '1/2', 'exact_upper': 'inf'}
    """
    lower, upper = (x if math.isfinite(x) else None for x in outward_floats([found])[:, 0].tolist())
    low, high = (str(x) if isinstance(x, float) else to_text(x) for x in found)
    record = {"lower": lower, "upper": upper, "exact_lower": low, "exact_upper": high}
    if method := getattr(found, "method", None):  # a confidence interval says how it was made
        record["method"] = method
    return record


def status_of(fit: Fit) -> dict[str, Any]:
    """Whether a fit is the proven maximum, its whole gap, and any infinite coefficients."""
    gap = bounds_of(Bounds(fit._record.gap, fit._record.gap))["upper"]
    return {
        "status": "optimal" if fit.is_optimal else "best found",
        "is_optimal": fit.is_optimal,
        "gap": gap,
        "unbounded": status.infinite_limits(fit),
    }


def region_of(region: ConfidenceRegion) -> dict[str, Any]:
    """How a region was made, and what is claimed for it."""
    names = ("level", "method", "drop", "seed", "assumptions")
    return {name: getattr(region, name) for name in names}


def estimates_of(fit: Fit, region: ConfidenceRegion) -> dict[str, Any]:
    """The summary's table of estimates, with confidence intervals."""
    found, intervals = (estimates.by_name(estimates.spreads(source)) for source in (fit, region))
    rows = [
        {
            "coefficient": name,
            "statistic": statistic,
            "fit": bounds_of(bounds),
            "confidence": bounds_of(intervals[name, statistic]),
        }
        for (name, statistic), bounds in found.items()
    ]
    for name, value in fit.theta.items() if fit.profile else ():
        interval = bounds_of(region.theta_bounds(name))
        row = {"fit": bounds_of(Bounds(value, value)), "confidence": interval}
        rows.append({"coefficient": name, "statistic": "theta", **row})
    return {"confidence": region_of(region), "estimates": rows}


def verification_of(found: Verification) -> dict[str, Any]:
    """What the verifier found."""
    return {
        "verified": found.complete,
        "unchecked": dict(found.unchecked),
        "failure": found.failure and dict(zip(("claim", "reason"), found.failure, strict=True)),
    }
