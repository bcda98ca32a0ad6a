"""A confidence interval, and what is said of one that is very wide or whose ends have crossed."""

from __future__ import annotations

from typing import Any

from gmpy2 import mpq

from ..bounds.over_cells import Bounds
from ..data import Sample, kind_of, tools
from ..exact.rational import fraction

#: An interval for a probability, a share or an effect is *very wide* from this width on.
VERY_WIDE = mpq(2, 5)


class Interval(Bounds):
    """Bounds that are a confidence interval, and the ``method`` that found them."""

    method: str
    #: Sentences that go with the interval wherever it is shown.
    _note = ""

    @classmethod
    def of(cls, lower: Any, upper: Any, method: str, note: str = "") -> Interval:
        found = cls._make(x if isinstance(x, float) else fraction(x) for x in (lower, upper))
        found.method = method
        if note:
            found._note = note
        return found

    def _replace(self, **ends: Any) -> Interval:
        lower, upper = ends.get("lower", self[0]), ends.get("upper", self[1])
        return Interval.of(lower, upper, self.method, self._note)

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, method={self.method!r})"


def note_of(bounds: Bounds) -> str:
    """The sentences that go with an interval, or nothing."""
    return bounds._note if isinstance(bounds, Interval) else ""


def why_rejected(sample: Sample) -> str:
    """What it means that the ends of an interval crossed, in sentences."""
    kind = kind_of(sample)
    suspects = ["the sign of the last term"]
    if sample.model.fixed:
        suspects.insert(0, "whether the controls shift everybody alike")
    if kind.has_errors:
        suspects.insert(0, "the error rate")
    if kind.has_limits:
        suspects.insert(0, "the limits")
    return (
        "The data reject the model: the ends of an interval crossed, so no value is left. The "
        "whole range of values is given in its place, and no other interval need cover. Check "
        f"{', '.join(['the terms', *suspects[:-1]])} and {suspects[-1]}."
    )


def why_wide(sample: Sample, searched: bool) -> str:
    """Why a default interval can be very wide and what is narrower, in sentences."""
    sentences = [
        "An interval is very wide, since it must cover every distribution that the data allow, "
        "even one that heaps people's thresholds beside the point that is asked about."
    ]
    if tools.serves(tools.CONFIDENCE_METHODS["likelihood"], sample, searched):
        sentences.append(
            "For a probability or an effect well inside the data, confidence(method='likelihood') "
            "(--confidence-method likelihood) is narrower, as it assumes there is no such heap."
        )
    if tools.serves(tools.AVERAGE_EFFECT, sample):
        sentences.append(
            "An average effect over the rows (average_effect_bounds, --average-effect) is usually "
            "much narrower, and needs no further assumption."
        )
    return " ".join(sentences)
