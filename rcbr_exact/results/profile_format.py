"""What the reader must know of a file's ``profile``. The verifier loads it; it builds no fit."""

from __future__ import annotations

from typing import Any

from ..errors import InputError


def profile_rationals(section: dict[str, Any]) -> list[str]:
    """Every text in the section that must be a rational."""
    intervals = (section["intervals"] or []) + (section["unresolved"] or [])
    texts = [section["gap"], *(x for ends in intervals for x in ends if x is not None)]
    texts += [x for theta in section.get("near", ()) for x in theta]
    texts += [piece["theta"] for piece in section.get("pieces", ())]
    for fit in _fits(section):
        texts += [x for x in fit["certificate"].values() if isinstance(x, str)]
        texts += [cell["mass"] for cell in fit["support"]]
        texts += [x for cell in fit["support"] + fit["other_cells"] for x in cell["point"]]
    return texts


def _fits(section: dict[str, Any]) -> list[dict[str, Any]]:
    """The fits of those pieces that have one."""
    return [piece["fit"] for piece in section.get("pieces", ()) if piece["fit"] is not None]


def added_in_4(section: dict[str, Any] | None) -> list[str]:
    """The members of a section that came with version 4. Each is left out if it is not needed."""
    return [key for key in ("pieces", "near") if key in (section or {})]


def check_profile_members(document: dict[str, Any]) -> None:
    """Check what the schema cannot say of those members."""
    added = added_in_4(document["profile"])
    if not added:
        return
    if document["version"] < 4:
        raise InputError(f"no version before 4 has the member profile.{added[0]}")
    size = len(document["theta"])
    if any(len(theta) != size for theta in document["profile"].get("near", ())):
        raise InputError(f"each theta in profile.near should have {size} entries")
    dim = len(document["support"][0]["point"])
    for fit in _fits(document["profile"]):
        if any(len(cell["point"]) != dim for cell in fit["support"] + fit["other_cells"]):
            raise InputError(f"each point in profile.pieces should have {dim} entries")


#: The members that version 2 adds to the section, with their values for a file of version 1.
PROFILE_ADDED_IN_2: dict[str, Any] = {"unbounded": [], "proof": None}
