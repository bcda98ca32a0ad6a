"""The confidence region behind a table or a plot, and what is claimed for it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

from ..bounds.bounder import REJECTED, method_of
from ..bounds.over_cells import Bounds
from ..bounds.queries import Bounded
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


def rests_on_a_search(region: ConfidenceRegion | None) -> bool:
    """Whether a region's intervals range over theta, by a search that is not proven."""
    return region is not None and region._fit._record.profile is not None and region.drop != 0


def doubts(region: ConfidenceRegion | None) -> list[str]:
    """Those of a region's assumptions that a short table must still state."""
    said = []
    if rests_on_a_search(region):
        said.append("The intervals' search over theta is not proven, so they may be too narrow.")
    if region is not None and region.method == "likelihood":
        said.append("Likelihood intervals fail for shares of a slope, and at the edge of the data.")
    return said


class Methods:
    """The methods that made some intervals of a region. Any but the commonest is given a mark."""

    def __init__(self, region: ConfidenceRegion | None, found: Iterable[Bounds] = ()) -> None:
        found = list(found)
        self.label = "" if region is None else interval_name(region)
        counts: Counter[str] = Counter()
        if region is not None and region.level:
            counts.update(name for name in map(method_of, found) if name)
        self._has_level = region is None or region.level is not None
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
    def listed(self) -> str:
        """The methods and their marks, as the end of a sentence."""
        marked = [f"{'*' * k} marks {name}" for k, name in enumerate(self.names[1:], 1)]
        return "; ".join([*self.names[:1], *marked])

    @property
    def note(self) -> str:
        """Sentences that name the methods, explain the marks, and give any remarks."""
        named = f"The intervals' method is {self.listed}." if self.names else ""
        return paragraph([named, *self.remarks])

    @property
    def brief_remarks(self) -> list[str]:
        """The remarks, without the advice that follows the one on width."""
        if self.is_rejected:
            return self.remarks
        return [remark.partition(". ")[0].removesuffix(".") + "." for remark in self.remarks]

    @property
    def for_a_paper(self) -> str:
        """A sentence on the intervals, if there are any."""
        if self.names:
            return f"Confidence intervals are pointwise (method: {self.listed})."
        return "" if self._has_level else "Intervals are over a likelihood region, with no level."
