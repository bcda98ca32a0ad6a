"""A table as its source stores it, before any entry has been given a meaning."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from ...exact.rational import brief
from .entries import Entries, stored_entries

#: Names the row at a position as its owner would look it up, for an error.
Place = Callable[[int], str]


def by_position(row: int) -> str:
    """A row of a frame or an array, which Python counts from 0."""
    return f"position {row}"


def by_number(row: int) -> str:
    """A row of a file, which statistical programs count from 1."""
    return f"row {row + 1}"


@dataclass(frozen=True, eq=False)
class StoredTable:
    """Named columns of equal length. Each is loaded only if it is used, so no other can fail."""

    names: tuple[str, ...]
    length: int
    #: Gives the entries of the column at a position.
    load: Callable[[int], Entries]
    place: Place = by_number
    #: The index of a pandas frame.
    index: Any = None
    #: What to check when a column is not found.
    hint: str = ""
    #: The delimiter of a text file.
    delimiter: str | None = None
    #: Gives the first entries of every column of a text file.
    neighbours: Callable[[], Iterable[list[str]]] = list
    #: Whether the text was decoded by a guessed code page.
    guessed_encoding: bool = False


def table_of_columns(
    names: Sequence[Any], length: int, column: Callable[[int], Any], place: Place = by_position
) -> StoredTable:
    """A table over lists, arrays or series."""
    texts = tuple(map(str, names))

    def load(at: int) -> Entries:
        where = f"column {brief(texts[at])}"
        entries = stored_entries(column(at), where)
        if len(entries.codes) != length:
            raise InputError(
                f"{where} has length {len(entries.codes)} but the table has {length} rows; "
                "give every column the same length"
            )
        return entries

    return StoredTable(texts, length, load, place)
