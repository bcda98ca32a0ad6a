"""The confidence region behind a table or a plot, and what is claimed for it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

from ..bounds.over_cells import Bounds
from ..bounds.queries import REJECTED, Bounded, method_of
from ..errors import InputError
from ..inference import ConfidenceRegion, confidence_region
from ..inference.intervals import note_of
from .fitted import Fitted
from .text import paragraph, per_cent


def region_for(fit: Fitted, level: Any) -> ConfidenceRegion | None:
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
        found = list(found)
        self.label = "" if region is None else interval_name(region)
        counts: Counter[str] = Counter()
        if region is not None and region.level:
            counts.update(name for name in map(method_of, found) if name)
        #: Whether the ends of some interval crossed.
        self.is_rejected = counts.pop(REJECTED, 0) > 0
        #: The methods, from the commonest. The one at position k is marked with k asterisks.
        self.names = [name for name, _ in counts.most_common()]
        #: What is said of intervals that are very wide, or whose ends crossed.
        self.remarks = list(dict.fromkeys(note for note in map(note_of, found) if note))

    def mark(self, bounds: Bounds | None) -> str:
        """What follows an interval in a table."""
        name = "" if bounds is None else method_of(bounds)
        if name == REJECTED:
            return " rejected"
        return "*" * self.names.index(name) if name in self.names else ""

    @property
    def note(self) -> str:
        """Sentences that name the methods, explain the marks, and give any remarks."""
        if not self.names:
            return paragraph(self.remarks)
        clauses = [f"The intervals' method is {self.names[0]}"]
        for k, name in enumerate(self.names[1:], 1):
            clauses.append(f"{'*' * k} marks {name}")
        return paragraph(["; ".join(clauses) + ".", *self.remarks])
