"""Warn of labels of people, clusters and groups that split one of them, or merge several."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from ...errors import ModelWarning, warn
from ...exact.arrays import Indices, Raw
from ...exact.rational import brief
from ..files.options import option
from .variable import Variable, identifier

_WHOLE = re.compile(r"\+?0*([0-9]+?)(?:[.,]0+)?")
_SCIENTIFIC = re.compile(r"([0-9](?:[.,][0-9]+)?)[eE]\+([0-9]{1,2})")
#: A spreadsheet shows a number of at least this many digits as 1.23457E+11, with six of them.
_LONG, _SHOWN = 12, 6
#: A spreadsheet keeps this many digits of any number, and turns the others into zeros.
_KEPT = 15
_PLURALS = {"person": "people", "case": "cases", "cluster": "clusters", "by": "groups"}


def warn_of_labels(variable: Variable, rows: Indices, argument: str) -> None:
    """Check the column that was given as ``person``, ``cluster`` or ``by``."""
    values = variable.distinct(rows)
    things = _PLURALS[argument]
    where = f"{option(argument)}: {variable.title}"
    short = _shortened(values)
    if short is not None:
        warn(
            f"{where} holds {brief(short)}, which looks like a long number that has lost its last "
            f"digits in a spreadsheet or a float, so different {things} may share it. Take the "
            "labels from their source again, and keep them as text",
            ModelWarning,
        )
    # Groups, unlike people and clusters, go by value in a column that holds only numbers.
    by_text = values.dtype == object and not (argument == "by" and variable.is_numeric)
    pairs = _alike(map(identifier, values)) if by_text else []
    if pairs:
        shown = ", and ".join(f"{brief(a)} and {brief(b)}" for a, b in pairs[:2])
        more = f", among {len(pairs):,} such pairs" if len(pairs) > 2 else ""
        warn(
            f"{where} holds both {shown}{more}. Labels are compared as text, so these are "
            f"different {things}; if they are the same, spell them alike",
            ModelWarning,
        )


def _alike(labels: Iterable[str]) -> list[tuple[str, str]]:
    """Pairs that differ only in case, spacing, a final point, or how a whole number is written."""
    seen: dict[str, str] = {}
    pairs = []
    for label in dict.fromkeys(labels):
        key = label
        if not key.isascii():
            visible = (letter for letter in key if unicodedata.category(letter) != "Cf")
            key = unicodedata.normalize("NFKC", "".join(visible))
        key = " ".join(key.casefold().split()).rstrip(".")
        if _SCIENTIFIC.fullmatch(key):  # R writes 100000 as 1e+05.
            key = f"{Decimal(key.replace(',', '.')):f}"
        if whole := _WHOLE.fullmatch(key):
            key = whole[1]
        first = seen.setdefault(key, label)
        if first != label:
            pairs.append((first, label))
    return pairs


def _shortened(values: Raw) -> Any:
    """A label that seems to be a long number without its last digits, or None."""
    if values.dtype.kind in "iuf":
        values = values[np.isfinite(values) & (values >= 2**11)]  # Every float is exact below this.
    elif values.dtype != object:
        return None

    # A float too large to hold every integer, or text such as 1.23457E+17, settles it at once.
    # Other long whole numbers are collected by their digits.
    long = {}
    for value in values:
        if isinstance(value, (float, np.floating)):
            if np.spacing(value) > 1:
                return value
            text = f"{value:.0f}"
        elif isinstance(value, (str, int, np.integer)):
            text = identifier(value)
            match = _SCIENTIFIC.fullmatch(text)
            if match and int(match[2]) + 1 >= max(_LONG, len(match[1])):
                return value
        else:
            continue
        if len(text) >= _LONG and text.isdigit():
            long[text] = value

    # They were shortened if all have zeros after the digits that a spreadsheet shows, or keeps.
    floats = [text for text, value in long.items() if isinstance(value, (float, np.floating))]
    if floats and all(len(text.rstrip("0")) <= _SHOWN for text in floats):
        return long[floats[0]]
    longer = [text for text in long if len(text) > _KEPT]
    # One label in ten ends in a zero by chance, so it takes a few to tell.
    if len(longer) > 2 and all(len(text.rstrip("0")) <= _KEPT for text in longer):
        return long[longer[0]]
    return None
