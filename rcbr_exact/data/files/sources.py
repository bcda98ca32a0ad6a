"""Choose the reader for a source of data. A file's contents tell its format, never its name."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from typing import Any

from ...errors import InputError
from .arrow import read_feather, read_parquet
from .decoding import decode, load
from .delimited import read_delimited
from .excel import read_excel
from .foreign import binary_format, text_format, unread
from .frames import table_of_frame
from .options import ENTRY_OPTIONS, FileOptions
from .r import read_r
from .readstat import read_por, read_sas7bdat, read_sav, read_xport
from .stata import read_stata
from .stored import StoredTable

#: How each format's files begin.
_READERS: dict[bytes, Callable[[bytes, FileOptions], StoredTable]] = {
    # Before format 117 the first bytes are the format (102 to 115), the byte order and a 1.
    rb"<stata_dta>|[\x66-\x73][\0-\x02]\x01": read_stata,
    rb"RD[XA][23]\r?\n|X\n\0\0|A\r?\n[23](\r?\n[0-9]{6}){2}\r?\n": read_r,
    rb"PAR1[^\0]*+\0": read_parquet,
    rb"ARROW1\0\0|FEA1[^\0]*+\0|\xff\xff\xff\xff": read_feather,
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": read_excel,
    rb"\$FL[23]@\(#\)": read_sav,
    # A portable file opens with 200 characters of titles and a table of 256, in lines of 80.
    rb"(?s).{456,470}SPSSPORT": read_por,
    rb"\0{12}\xc2\xea\x81\x60": read_sas7bdat,
    rb"HEADER RECORD\*{7}LIB": read_xport,
}


def read_source(source: Any, options: FileOptions) -> StoredTable:
    """The table in a file, in standard input (``"-"``), or in a data frame or dict of columns."""
    if isinstance(source, (str, os.PathLike)):
        return _read_file(source, options)
    options.refuse("a data frame", *ENTRY_OPTIONS)
    if (table := table_of_frame(source)) is None:
        raise InputError(
            f"the data cannot be a {type(source).__name__}; pass a file's path, a pandas or "
            "polars data frame, or a dict of columns"
        )
    return table


def _read_file(source: Any, options: FileOptions) -> StoredTable:
    data, name = load(source)
    reader = next((read for start, read in _READERS.items() if re.match(start, data)), None)
    # Other documents share Excel's containers, so what looks like a workbook is checked too.
    if reader in (None, read_excel) and (kind := binary_format(data)):
        raise unread(name, kind)
    text, guessed = ("", False) if reader else decode(data, name, options.encoding)
    if options.skip is None and (kind := text_format(text)):
        raise unread(name, kind)
    try:
        if reader:
            return reader(data, options)
        del data  # the text is a second copy of a file that may be large
        options.refuse("a text file", "delimiter", "encoding", "skip", "row_names", *ENTRY_OPTIONS)
        return read_delimited(text, options, guessed)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
