"""Read Stata files, through pandas. Everything that works round its faults is here."""

from __future__ import annotations

import ast
import io
import re
import struct
from contextlib import suppress
from typing import Any

from ...errors import InputError
from ...exact.rational import brief
from .entries import Entries, stored_entries
from .libraries import reading
from .options import ENTRY_OPTIONS, FileOptions
from .stored import StoredTable

#: Formats 120 and 121 are 118 and 119 with one more type, the alias of another frame's column.
_WITHOUT_ALIASES = {b"120": b"118", b"121": b"119"}
_ALIAS = 65525
#: The bytes that a row gives to long text and to each numeric type. Other types are text of as
#: many bytes as the type's number.
_WIDTHS = {32768: 8, 65526: 8, 65527: 4, 65528: 4, 65529: 2, 65530: 1, _ALIAS: 0}
_HEADER = re.compile(
    rb"(?s)<stata_dta><header><release>(?P<format>12[01])</release><byteorder>(?P<order>[LM])SF"
    rb"</byteorder><K>(?P<columns>.{2}|.{4})</K><N>(?P<rows>.{8})</N>.*?</header><map>"
)
#: Where the map of a file's 14 sections lists the types, the rows, and what follows the rows.
_TYPES, _ROWS, _AFTER_ROWS = 2, 9, 10


def _in_older_format(data: bytes) -> tuple[bytes, set[int]]:
    """A file that pandas can read, with each alias as text of no bytes; and their positions."""
    header = _HEADER.match(data)
    if not header:
        return data, set()

    # Read the type of each column, and check the types against the size of the rows.
    order = "<" if header["order"] == b"L" else ">"
    count_format = "I" if len(header["columns"]) == 4 else "H"
    [columns] = struct.unpack(order + count_format, header["columns"])
    [rows] = struct.unpack(order + "Q", header["rows"])
    sections = struct.unpack_from(order + "14Q", data, header.end())
    start = sections[_TYPES] + len("<variable_types>")
    layout = f"{order}{columns}H"
    types = struct.unpack_from(layout, data, start)
    size = sections[_AFTER_ROWS] - sections[_ROWS] - len("<data></data>")
    if size != rows * sum(_WIDTHS.get(kind, kind) for kind in types):
        raise ValueError("its rows do not have the length that its columns need")

    # Write the older format's number and types into a copy.
    older = bytearray(data)
    older[slice(*header.span("format"))] = _WITHOUT_ALIASES[header["format"]]
    struct.pack_into(layout, older, start, *(0 if kind == _ALIAS else kind for kind in types))
    return bytes(older), {at for at, kind in enumerate(types) if kind == _ALIAS}


def _long_text(given: str) -> str:
    """Long text that pandas read as Latin-1, or gave as ``repr`` of bytes flagged as binary."""
    content = given.encode("latin-1")
    if re.fullmatch(r"""(?s)b('|").*\1""", given):
        with suppress(SyntaxError, ValueError):
            binary = ast.literal_eval(given)
            if repr(binary) == given:
                content = binary.rstrip(b"\0")
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("latin-1")  # as pandas does for short text


def _reader(data: bytes) -> Any:
    from pandas.io.stata import StataReader

    base: Any = StataReader

    class Reader(base):
        _encoding: str
        GSO: dict[Any, str]

        def _read_strls(self) -> None:
            """One long text that is not UTF-8 would stop pandas, and any bytes are Latin-1."""
            own = self._encoding
            self._encoding = "latin-1"
            super()._read_strls()
            self._encoding = own
            self.GSO = {key: _long_text(text) for key, text in self.GSO.items()}

        def labels_by_column(self) -> list[dict[Any, str]]:
            """pandas itself drops a column's labels if two codes share one."""
            sets = self.value_labels()
            return [sets.get(name, {}) for name in self._lbllist]

    return Reader(io.BytesIO(data))


def read_stata(data: bytes, options: FileOptions) -> StoredTable:
    """The table in a Stata file. Labelled numbers and dates stay numbers, as they do in Stata."""
    options.refuse("a Stata file", *ENTRY_OPTIONS)
    with reading("Stata"):
        data, aliases = _in_older_format(data)
        with _reader(data) as reader:
            frame = reader.read(convert_dates=False, convert_categoricals=False)
            labels = reader.labels_by_column()
    names = tuple(frame.columns)

    def load(at: int) -> Entries:
        if at in aliases:
            raise InputError(
                f"column {brief(names[at])} is an alias, whose values are in another Stata frame; "
                "copy them into this one, and save it again"
            )
        return stored_entries(frame.iloc[:, at], names[at]).declared(labels[at])

    return StoredTable(names, len(frame), load)
