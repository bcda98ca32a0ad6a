"""Read SPSS and SAS files, through pyreadstat."""

from __future__ import annotations

import io
from typing import Any

from ...errors import InputError
from ...exact.rational import brief
from .entries import Entries, stored_entries
from .libraries import import_extra, reading
from .options import ENTRY_OPTIONS, FileOptions, option
from .stored import StoredTable

#: Each table of a SAS transport file starts with this, in version 5 and in version 8.
_MEMBER = b"HEADER RECORD*******MEMB"


def read_sav(data: bytes, options: FileOptions) -> StoredTable:
    """The table in an SPSS file, compressed or not."""
    options.refuse("an SPSS file", "encoding", *ENTRY_OPTIONS)
    return _read(data, "SPSS", "read_sav", encoding=options.encoding, user_missing=True)


def read_por(data: bytes, options: FileOptions) -> StoredTable:
    """The table in an SPSS portable file. The library blanks its declared missing values."""
    options.refuse("an SPSS portable file", *ENTRY_OPTIONS)
    return _read(data, "SPSS", "read_por")


def read_sas7bdat(data: bytes, options: FileOptions) -> StoredTable:
    """The table in a SAS data set. SAS keeps the labels in another file."""
    options.refuse("a SAS file", "encoding", *ENTRY_OPTIONS)
    return _read(data, "SAS", "read_sas7bdat", encoding=options.encoding)


def read_xport(data: bytes, options: FileOptions) -> StoredTable:
    """The table in a SAS transport file."""
    options.refuse("a SAS file", "encoding", *ENTRY_OPTIONS)
    if (count := data.count(_MEMBER)) > 1:  # the library would read the others as more rows
        raise InputError(f"it is a SAS library of {count} tables; export only the one to be used")
    return _read(data, "SAS", "read_xport", encoding=options.encoding)


def _read(data: bytes, kind: str, function: str, **settings: Any) -> StoredTable:
    """A table through one of pyreadstat's functions, which parses the file anew for each column."""
    read = getattr(import_extra("pyreadstat", "readstat"), function)

    def parse(**more: Any) -> Any:
        with reading(kind):
            return read(io.BytesIO(data), disable_datetime_conversion=True, **settings | more)

    guessed = False
    try:
        _, about = parse(metadataonly=True)
    except InputError:
        if "encoding" not in settings or settings["encoding"]:
            raise
        # A label in an undeclared code page must not spoil the numbers.
        settings["encoding"] = "latin1"
        guessed = True
        _, about = parse(metadataonly=True)
    names, types = about.column_names, about.readstat_variable_types

    def load(at: int) -> Entries:
        name = names[at]
        try:
            frame, own = parse(usecols=[name])
        except InputError as error:
            coded = types[name] == "string" and "encoding" in settings
            hint = f", or name its code page with {option('encoding')}" if coded else ""
            raise InputError(f"column {brief(name)}: {error}{hint}") from None
        ends = [(span["lo"], span["hi"]) for span in own.missing_ranges.get(name, ())]
        return stored_entries(frame[name], name).declared(
            own.variable_value_labels.get(name, {}),
            [low for low, high in ends if low == high],
            [(low, high) for low, high in ends if low != high],
        )

    # Not every format records its number of rows, and a numeric column can always be read.
    numeric = [at for at, name in enumerate(names) if types[name] != "string"]
    length = len(load(numeric[0] if numeric else 0).codes) if names else 0
    return StoredTable(tuple(names), length, load, guessed_encoding=guessed)
