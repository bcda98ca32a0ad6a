"""Results as plain values, for the JSON that the commands print."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from ..bounds.bounder import method_of
from ..bounds.over_cells import Bounds, outward_floats
from ..exact.rational import to_text
from ..inference.intervals import note_of
from . import status
from .fitted import Fitted
from .summary.estimates import Estimates, Figure

if TYPE_CHECKING:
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
    if method := method_of(found):  # a confidence interval says how it was made
        record["method"] = method
    if note := note_of(found):
        record["note"] = note
    return record


def status_of(fit: Fitted) -> dict[str, Any]:
    """Whether a fit is the proven maximum, its whole gap, and any infinite coefficients."""
    gap = bounds_of(Bounds(fit._record.gap, fit._record.gap))["upper"]
    return {
        "status": "optimal" if fit.is_optimal else "best found",
        "is_optimal": fit.is_optimal,
        "gap": gap,
        "unbounded": status.infinities(fit),
    }


def region_of(region: ConfidenceRegion) -> dict[str, Any]:
    """How a region was made, and what is claimed for it."""
    names = ("level", "method", "drop", "seed", "assumptions")
    return {name: getattr(region, name) for name in names}


def estimates_of(fit: Fitted, region: ConfidenceRegion, name: str | None = None) -> dict[str, Any]:
    """The summary's table of estimates, with confidence intervals."""
    figures = Estimates(fit, region, name).everything
    rows = [_estimate(row, heading, figure) for (row, heading), figure in figures.items()]
    return {"confidence": region_of(region), "estimates": rows}


def _estimate(name: str, statistic: str, figure: Figure) -> dict[str, Any]:
    """One figure: its bounds over the fit, and its confidence interval or why there is none."""
    found = {"coefficient": name, "statistic": statistic, "fit": bounds_of(figure.own)}
    for key, ends in (("tied", figure.tied), ("near", figure.near)):
        if ends is not None:
            found[key] = bounds_of(ends)
    if figure.interval is None:
        return found | {"confidence": None, "refusal": figure.refusal}
    return found | {"confidence": bounds_of(figure.interval)}


def verification_of(found: Verification) -> dict[str, Any]:
    """What the verifier found."""
    failure = None
    if found.failure:
        claim, reason = found.failure
        failure = {"claim": claim, "reason": reason}
    return {"verified": found.complete, "unchecked": dict(found.unchecked), "failure": failure}
