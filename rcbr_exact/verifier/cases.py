"""Checking that the rows of a file are the comparisons of whole cases."""

from __future__ import annotations

from typing import Any

from .kind import kind_of
from .verdict import require

_CLAIM = "sample.choices"


def check_cases(document: dict[str, Any]) -> str:
    """Establish that each case sets one person's choice against each other alternative once.

    Only then has a case of m rows just m + 1 alternatives, whose chances sum to 1. A document that
    never was a file has not met the reader's checks, so none of them is relied on.

    Returns:
        What is proven.
    """
    sample, kind = document["sample"], kind_of(document)
    choices = sample["choices"]
    require(not kind.has_intercept, _CLAIM, "a common intercept cannot bear on a choice")
    require(kind.has_people, _CLAIM, "the cases belong to nobody")

    owners: dict[int, tuple[int, int]] = {}
    compared = set()
    columns = (choices["case"], choices["chosen"], choices["other"], sample["people"], sample["y"])
    for case, chosen, other, person, y in zip(*columns, strict=True):
        is_alike = owners.setdefault(case, (person, chosen)) == (person, chosen)
        require(is_alike, _CLAIM, f"case {case} has two people or two choices")
        is_new = other != chosen and (case, other) not in compared
        require(is_new, _CLAIM, f"case {case} has an alternative twice")
        compared.add((case, other))
        # A row is the later alternative less the earlier, so y is 1 if the later was chosen.
        require(bool(y) == (chosen > other), _CLAIM, f"a y of case {case} is not its choice")
    return "each case sets one person's choice against each other alternative once"
