"""Read Parquet and Feather files, through pyarrow."""

from __future__ import annotations

import io
from typing import Any

from ...errors import InputError
from ...exact.rational import brief
from .decoding import check_size
from .libraries import import_extra, reading
from .options import ENTRY_OPTIONS, FileOptions
from .stored import StoredTable, by_number, table_of_columns

#: A compressed file can declare any number of rows in a few bytes.
MAX_ROWS = 10**8


def _check_length(length: int) -> None:
    if length > MAX_ROWS:
        raise InputError(f"it has more than the limit of {MAX_ROWS:,} rows; save fewer")


def read_parquet(data: bytes, options: FileOptions) -> StoredTable:
    """The table in a Parquet file."""
    options.refuse("a Parquet file", *ENTRY_OPTIONS)
    parquet = import_extra("pyarrow.parquet", "parquet")
    with reading("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(data))
        names, length = file.schema_arrow.names, file.metadata.num_rows
    _check_length(length)

    def column(at: int) -> Any:
        with reading("Parquet"):
            groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
            chunks = (group.column(k) for group in groups for k in range(group.num_columns))
            size = sum(c.total_uncompressed_size for c in chunks if c.path_in_schema == names[at])
            check_size(size, f"column {brief(names[at])}")
            return file.read(columns=[names[at]], use_threads=False).column(0)

    return table_of_columns(names, length, column, by_number)


def read_feather(data: bytes, options: FileOptions) -> StoredTable:
    """The table in a Feather file of either version, or in an Arrow stream."""
    options.refuse("a Feather file", *ENTRY_OPTIONS)
    arrow = import_extra("pyarrow", "parquet")
    if data.startswith(b"FEA1"):  # the first version is never compressed
        with reading("Feather"):
            table = import_extra("pyarrow.feather", "parquet").read_table(arrow.BufferReader(data))
            table.validate(full=True)
        return table_of_columns(table.column_names, len(table), table.column, by_number)
    opened = arrow.ipc.open_file if data.startswith(b"ARROW1") else arrow.ipc.open_stream

    def column(at: int) -> Any:
        with reading("Feather"):
            only = arrow.ipc.IpcReadOptions(included_fields=[at], use_threads=False)
            found = opened(data, options=only).read_all().column(0)
            _check_length(len(found))
            found.validate(full=True)  # pyarrow otherwise trusts the offsets in the file
            return found

    with reading("Feather"):
        names = opened(data).schema.names
    return table_of_columns(names, len(column(0)) if names else 0, column, by_number)
