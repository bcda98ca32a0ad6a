"""A search over the fixed coefficients as the ``profile`` of a result file, and back."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..estimation.profile import Interval, Profile
from ..exact.rational import fraction, to_text
from .document import rational


def _interval_texts(intervals: Sequence[Interval] | None) -> list[list[str | None]] | None:
    if intervals is None:
        return None
    return [[None if end is None else to_text(end) for end in ends] for ends in intervals]


def profile_section(profile: Profile, with_proof: bool) -> dict[str, Any]:
    """The section, in plain JSON values."""
    section = {
        "is_optimal": profile.is_optimal,
        "gap": to_text(profile.gap),
        "intervals": _interval_texts(profile.intervals),
        "ties_proven": profile.ties_proven,
        "unresolved": _interval_texts(profile.unresolved),
        "regions": profile.regions,
        "unbounded": [list(ways) for ways in profile.unbounded],
    }
    if with_proof:
        section["proof"] = profile._proof
        if profile._pieces:
            section["pieces"] = profile._pieces
        if profile._near:
            section["near"] = [[to_text(x) for x in theta] for theta in profile._near]
    return section


def restore_profile(given: dict[str, Any]) -> Profile:
    """The record that a checked section describes."""

    def number(text: str | None) -> Any:
        return None if text is None else fraction(rational(text, "profile"))

    def intervals(pairs: list[list[str | None]] | None) -> tuple[Interval, ...] | None:
        if pairs is None:
            return None
        return tuple((number(low), number(high)) for low, high in pairs)

    return Profile(
        is_optimal=given["is_optimal"],
        gap=number(given["gap"]),
        intervals=intervals(given["intervals"]),
        ties_proven=given["ties_proven"],
        unresolved=intervals(given["unresolved"]),
        regions=given["regions"],
        unbounded=tuple((down, up) for down, up in given["unbounded"]),
        _proof=given["proof"],
        _pieces=given.get("pieces"),
        _near=tuple(tuple(map(number, theta)) for theta in given.get("near", ())),
    )
