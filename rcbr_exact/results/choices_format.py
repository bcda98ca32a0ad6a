"""The members of a result file that describe choices among several alternatives."""

from __future__ import annotations

from typing import Any

from ..errors import InputError

#: The members of ``model``, and those of ``sample.choices``. A file has all of them or none.
MODEL_OF_CHOICES = ("case", "alternative", "alternatives")
CHOICES = ("case", "chosen", "other", "chosen_rows")


def check_choices(document: dict[str, Any]) -> None:
    """Check that the rows are the comparisons of whole cases, each of which is one person's."""
    model, sample = document["model"], document["sample"]
    present = [name in model for name in MODEL_OF_CHOICES] + ["choices" in sample]
    if not any(present):
        return
    if document["version"] < 4 or not all(present):
        raise InputError(
            "sample.choices needs version 4, and goes together with model.case, model.alternative "
            "and model.alternatives"
        )
    has_index_limit = any(limit["axis"] is None for limit in sample["limits"])
    if model["intercept"] or model["interval"] or sample["people"] is None or has_index_limit:
        raise InputError("model describes no model of several alternatives that can be fitted")

    # Each list has a whole number within range for every row.
    choices, n = sample["choices"], len(sample["y"])
    count = len(model["alternatives"])
    for name, past in zip(CHOICES, (n, count, count, 2**62), strict=True):
        values = choices[name]
        if len(values) != n or not all(type(k) is int and 0 <= k < past for k in values):
            raise InputError(f"sample.choices.{name} should hold {n} numbers from 0 to {past - 1}")
    case, chosen, other = choices["case"], choices["chosen"], choices["other"]
    n_cases = len(set(case))
    if max(case) >= n_cases:
        raise InputError("sample.choices.case skips a number")

    # A case has one person and one choice, which it sets against each other alternative once.
    if len(set(zip(case, sample["people"], chosen, strict=True))) > n_cases:
        raise InputError("the rows of a case differ in sample.people or in sample.choices.chosen")
    if len(set(zip(case, other, strict=True))) < n:
        raise InputError("sample.choices.other repeats an alternative within a case")
    for k, (y, own, rival) in enumerate(zip(sample["y"], chosen, other, strict=True)):
        if own == rival or bool(y) != (own > rival):
            raise InputError(f"entry {k} of sample.y disagrees with sample.choices")
