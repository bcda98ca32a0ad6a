"""The versions of the result file: reading an older one, and writing the oldest that will do."""

from __future__ import annotations

from copy import deepcopy
from typing import Any

from ..errors import InputError
from .profile_format import PROFILE_ADDED_IN_2, added_in_4

#: Version 2 only adds members. They are listed by section, each with the value that keeps the
#: meaning of a version 1 file.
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


def needs_version_4(model: dict[str, Any]) -> bool:
    """Whether version 4 promises more of a model than version 3 does.

    Its promise is that with no intercept nobody is exactly indifferent: no point lies on the
    hyperplane of a row. Version 3 promised that only if there is an error rate. Version 4 also adds
    the member ``sample.questions``, which is left out if nothing is known of them, and the
    members of ``choices_format``.
    """
    return not model["intercept"] and not model["error_rate"]


def allows_indifference(document: dict[str, Any]) -> bool:
    """Whether a file has no intercept, and is too old to keep its points off the hyperplanes."""
    return document["version"] < 4 and needs_version_4(document["model"])


def migrate(document: dict[str, Any]) -> None:
    """Give a document of an earlier version all the members of the current one, in place.

    That makes it version 3. It is never raised to 4, which would promise what its writer did not.
    The document is not yet checked. A damaged section is left as it is, for the schema to name.
    """
    for version, additions in enumerate((ADDED_IN_2, ADDED_IN_3), 1):
        if type(document.get("version")) is not int or document["version"] != version:
            continue
        for name, added in additions.items():
            section = document.get(name)
            if not isinstance(section, dict):
                continue
            early = sorted(added.keys() & section.keys())
            if early:
                raise InputError(f"version {version} has no member {name}.{early[0]}")
            section.update(deepcopy(added))
        document["version"] = version + 1


def least_version(document: dict[str, Any]) -> dict[str, Any]:
    """A document in the earliest version that says as much, so that its bytes stay as they were."""
    if needs_version_4(document["model"]) or {"questions", "choices"} & document["sample"].keys():
        return document
    if added_in_4(document["profile"]):
        return document

    # Version 3 is needed for groups in a proof, or if a member that it adds is in use.
    document = document | {"version": 3}
    proof = (document["profile"] or {}).get("proof")
    if proof and any("groups" in segment for segment in proof["segments"]):
        return document
    older = document | {"version": 2}
    for name, added in ADDED_IN_3.items():
        if any(document[name][key] != value for key, value in added.items()):
            return document
        older[name] = {key: item for key, item in document[name].items() if key not in added}
    return older
