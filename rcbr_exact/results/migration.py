"""Bringing the content of an older result file up to the current version."""

from __future__ import annotations

from copy import deepcopy
from typing import Any

from ..errors import InputError
from .profile_format import PROFILE_ADDED_IN_2

#: Version 2 only adds members. These are they, by section, with the values that say of a version 1
#: file what it has always meant.
ADDED_IN_2: dict[str, dict[str, Any]] = {
    "model": {"cluster": None, "weight_kind": "frequency", "digits": None, "grouped": False},
    "certificate": {"stopped": False},
    "sample": {"clusters": None, "columns": {}},
    "profile": PROFILE_ADDED_IN_2,
}
#: So does version 3, for several answers from one person and for limits on the support.
ADDED_IN_3: dict[str, dict[str, Any]] = {
    "model": {
        "person": None,
        "interval": None,
        "intercept": True,
        "error_rate": None,
        "error_rate_estimated": False,
    },
    "sample": {"people": None, "limits": []},
}


def migrate(document: dict[str, Any]) -> None:
    """Turn a document of an earlier version into one of the current version, in place.

    The document is not yet checked. A damaged section is left as it is, for the schema to name.
    """
    for version, additions in enumerate((ADDED_IN_2, ADDED_IN_3), 1):
        if type(document.get("version")) is not int or document["version"] != version:
            continue
        for name, added in additions.items():
            if isinstance(section := document.get(name), dict):
                if early := sorted(added.keys() & section.keys()):
                    raise InputError(f"version {version} has no member {name}.{early[0]}")
                section.update(deepcopy(added))
        document["version"] = version + 1


def least_version(document: dict[str, Any]) -> dict[str, Any]:
    """A document as version 2 if that can hold it, so that its bytes are what they always were."""
    proof = (document["profile"] or {}).get("proof")
    if proof and any("groups" in segment for segment in proof["segments"]):
        return document
    older = document | {"version": 2}
    for name, added in ADDED_IN_3.items():
        if any(document[name][key] != value for key, value in added.items()):
            return document
        older[name] = {key: item for key, item in document[name].items() if key not in added}
    return older
