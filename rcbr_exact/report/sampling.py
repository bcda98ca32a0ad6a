"""The confidence region behind a table or a plot, and what is claimed for it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ..bounds.over_cells import Bounds
from ..bounds.queries import Bounded, method_of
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


class Methods:
    """The methods that made some intervals of a region. Any but the commonest is given a mark."""

    def __init__(self, region: ConfidenceRegion | None, found: Iterable[Bounds] = ()) -> None:
        self.label = "" if region is None else interval_name(region)
        counts = Counter(filter(None, map(method_of, found)) if region and region.level else ())
        self.names = [name for name, _ in counts.most_common()]

    def mark(self, bounds: Bounds | None) -> str:
        """What follows an interval in a table."""
        name = "" if bounds is None else method_of(bounds)
        return "*" * self.names.index(name) if name in self.names else ""

    @property
    def note(self) -> str:
        """A sentence that names the methods, and explains the marks."""
        if not self.names:
            return ""
        others = (f"; {'*' * k} marks {name}" for k, name in enumerate(self.names) if k)
        return f"The intervals' method is {self.names[0]}{''.join(others)}."
