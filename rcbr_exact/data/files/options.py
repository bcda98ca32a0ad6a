"""The options that settle what a file leaves ambiguous."""

from __future__ import annotations

import difflib
import numbers
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

from ...errors import InputError
from ...exact.rational import brief

#: The delimiter that stands for any run of spaces and tabs.
SPACES = " "

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}
#: The other options that a mistyped name may have meant.
_SAMPLE_OPTIONS = (
    *("subset", "weights", "weight_kind", "floats", "positive", "drop_missing", "decimals"),
    *("cluster", "person", "restrict", "error_rate"),
)


def option(name: str) -> str:
    """An option as messages name it: the Python argument, then the flag."""
    return f"{name}= (--{name.replace('_', '-')})"


def listed(items: list[str], most: int = 12) -> str:
    """The first few of some labels or names."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(brief, items[:most])) + more


@dataclass(frozen=True)
class FileOptions:
    """Checked options; ``None`` leaves the matter to detection."""

    delimiter: str | None = None
    decimal: str | None = None
    thousands: str | None = None
    encoding: str | None = None
    skip: int | None = None
    row_names: bool | None = None
    missing: tuple[str, ...] | None = None
    sheet: str | None = None

    def refuse(self, source: str, *allowed: str) -> None:
        """Refuse the options that were given and would have no effect on ``source``."""
        for name in (field.name for field in fields(self)):
            if getattr(self, name) is not None and name not in allowed:
                raise InputError(f"{option(name)} does not apply to {source}; leave it out")


#: The options that apply to the entries of any table.
ENTRY_OPTIONS = ("decimal", "thousands", "missing")


def check_file_options(given: dict[str, Any]) -> FileOptions:
    """Check the user's keyword arguments."""
    known = [field.name for field in fields(FileOptions)]
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name, {*known, *_SAMPLE_OPTIONS} - {name}, 1)
            hint = f"did you mean {close[0]}=? The" if close else "the"
            raise InputError(
                f"unknown option {brief(name)}; {hint} options for files are {', '.join(known)}"
            )
    values = {name: value for name, value in given.items() if value is not None}
    for name, value in values.items():
        values[name] = _checked(name, value)
    if "decimal" in values and values["decimal"] == values.get("thousands"):
        raise InputError(f"{option('decimal')} and {option('thousands')} must differ")
    return FileOptions(**values)


def _checked(name: str, value: Any) -> Any:
    text = isinstance(value, str)
    if name == "delimiter":
        mark = _DELIMITERS.get(value, value) if text else ""
        if len(mark) == 1 and not mark.isalnum() and mark not in '"\r\n\0':
            return mark
        wanted = "one punctuation mark, 'tab' or 'space'"
    elif name == "decimal":
        if text and value in (".", ","):
            return value
        wanted = "'.' or ','"
    elif name == "thousands":
        if text and value in ("", ".", ",", " ", "'"):
            return value
        wanted = "',', '.', a space, an apostrophe, or '' for none"
    elif name == "skip":
        if isinstance(value, numbers.Integral) and 0 <= int(value) < 2**31:
            return int(value)
        wanted = "a number of lines, 0 or more"
    elif name == "row_names":
        if isinstance(value, bool):
            return value or None
        wanted = "True or False"
    elif name == "missing":
        items = list(value) if isinstance(value, Iterable) and not text else [value]
        if all(isinstance(item, (str, numbers.Real)) for item in items):
            return tuple(str(item).strip() for item in items)
        wanted = "a spelling such as '-99', or a list of them"
    else:
        if text:
            return value
        wanted = "a name"
    raise InputError(f"{option(name)} must be {wanted}, not {brief(value)}")
