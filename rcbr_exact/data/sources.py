"""Open any source of data as a table."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

from ..errors import InputError
from ..rational import Floats, check_floats
from .decoding import decode, load
from .delimited import read_delimited
from .formats import binary_reader
from .options import CELL_OPTIONS, FileOptions
from .options import file_options as checked_options
from .table import Table, table_of_frame


def read_table(source: Any, *, floats: Floats = "decimal", **file_options: Any) -> Table:
    """The table in a file, in standard input (``"-"``), or in a data frame or dict of columns.

    >>> read_table({"cost": [0.1, "2/3"], "note": [None, "unused"]}).numbers("cost").exact()
    array([mpq(1,10), mpq(2,3)], dtype=object)
    """
    check_floats(floats)
    options = checked_options(file_options)
    table: Table | None
    if isinstance(source, Table):
        options.refuse("a table that has been read already")
        table = source
    elif isinstance(source, (str, os.PathLike)):
        table = _read_file(source, options)
    else:
        options.refuse("a data frame", *CELL_OPTIONS)
        table = table_of_frame(source, options)
    if table is None:
        raise InputError(
            f"the data cannot be a {type(source).__name__}; pass a file's path, a pandas or "
            "polars data frame, or a dict of columns"
        )
    return table if table.floats == floats else replace(table, floats=floats)


def _read_file(source: Any, options: FileOptions) -> Table:
    data, name = load(source)
    reader = binary_reader(data)
    text, guessed = ("", False) if reader else decode(data, name, options.encoding)
    try:
        if reader:
            return reader(data, options)
        del data
        options.refuse("a text file", "delimiter", "encoding", "skip", "row_names", *CELL_OPTIONS)
        return read_delimited(text, options, guessed)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
