"""The confidence region behind a table or a plot, and what is claimed for it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..bounds.queries import Bounded
from ..errors import InputError
from ..inference import ConfidenceRegion, confidence_region
from .text import per_cent

if TYPE_CHECKING:
    from ..api.result import Fit


def region_for(fit: Fit, level: Any) -> ConfidenceRegion | None:
    """The region that a ``level`` argument asks for: None, a number, or a region of this fit."""
    if level is None:
        return None
    if not isinstance(level, Bounded):
        return confidence_region(fit, level)
    if not isinstance(level, ConfidenceRegion) or level._fit is not fit:
        raise InputError(
            "level is not a confidence region of this fit; pass a number such as 0.95, or the "
            "result of this fit's confidence()"
        )
    return level


def interval_name(region: ConfidenceRegion, noun: str = "interval") -> str:
    """What bounds over a region are called. A drop that the user chose has no level."""
    if region.level is None:
        return f"{noun} at a drop of {region.drop:.4g}"
    return f"{per_cent(region.level)} {noun}"
