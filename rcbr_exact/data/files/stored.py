"""A table as its source stores it, before any entry has been given a meaning."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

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
    #: For each row that was skipped because all its entries are empty: how many rows of data come
    #: before it, and what its owner would call it.
    empty_rows: Sequence[tuple[int, str]] = ()

    def with_empty_rows(self) -> StoredTable:
        """The table with its ``empty_rows`` put back, as rows of missing values."""
        if not self.empty_rows:
            return self
        before = [count for count, _ in self.empty_rows]
        # The k-th empty row comes after its rows of data and after k other empty rows.
        places = {count + k: place for k, (count, place) in enumerate(self.empty_rows)}
        # This gives each new row's position among the old ones, and -1 for an empty row.
        old = np.insert(np.arange(self.length), before, -1)

        def load(at: int) -> Entries:
            entries = self.load(at)
            return replace(entries, codes=np.insert(entries.codes, before, -1))

        def place(row: int) -> str:
            return places.get(row) or self.place(int(old[row]))

        return replace(self, length=len(old), load=load, place=place, empty_rows=())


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
