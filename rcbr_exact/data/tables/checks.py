"""What responses and weights must be, wherever they come from."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...exact.arrays import Flags
from ...exact.column import Column
from ...exact.rational import brief, to_decimal
from ..files.stored import Place


def shown(value: object) -> str:
    """An exact number, cut to the length of a message."""
    text = to_decimal(value)
    return text if len(text) <= 40 else text[:37] + "..."


def first_of_several(count: int) -> str:
    """What a message adds after naming one row, if ``count`` rows have the same fault."""
    return f" (the first of {count:,} such rows)" if count > 1 else ""


def binary(column: Column, name: str, place: Place, remedy: str) -> Flags:
    """A column of zeros and ones as booleans."""
    wrong = ((column.values != 0) & (column.values != 1))[column.codes]
    if wrong.any():
        row = int(np.argmax(wrong))
        value = shown(column.values[column.codes[row]])
        raise InputError(f"{name}, {place(row)}: {value} is not binary (0 or 1); {remedy}")
    return (column.values == 1)[column.codes]


def check_weight_kind(kind: object, weighted: bool) -> None:
    """Refuse an unknown kind of weights, and sampling weights that were not given."""
    if not isinstance(kind, str) or kind not in ("frequency", "sampling"):
        raise InputError(
            f"weight_kind= (--weight-kind) must be 'frequency' or 'sampling', not {brief(kind)}"
        )
    if kind == "sampling" and not weighted:
        raise InputError(
            "weight_kind= (--weight-kind) is 'sampling', but there are no weights; "
            "give them with weights= (--weights)"
        )


def check_weights(weights: Column, name: str, place: Place) -> Column:
    """Refuse weights that are negative or all zero."""
    if weights.values[0] < 0:
        row = int(np.argmax((weights.values < 0)[weights.codes]))
        raise InputError(
            f"{name}, {place(row)}: the weight {shown(weights.values[weights.codes[row]])} is "
            "negative; correct it or remove the row"
        )
    if weights.values[-1] == 0:
        raise InputError(f"{name}: every weight is zero; give at least one row a positive weight")
    return weights
