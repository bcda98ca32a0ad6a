"""Take a data frame or a dictionary of columns as a table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...exact.column import library, vector
from ...exact.rational import brief
from .stored import StoredTable, table_of_columns


def table_of_frame(frame: Any) -> StoredTable | None:
    """A table over a data frame or a mapping of columns; ``None`` for anything else."""
    origin = library(frame)
    if origin == "polars" and hasattr(frame, "collect"):
        frame = frame.collect()
    if isinstance(frame, np.ndarray) and frame.dtype.names and frame.ndim == 1:
        frame = {name: frame[name] for name in frame.dtype.names}
    if isinstance(frame, Mapping):
        return _table_of_mapping(frame)
    if not origin or len(getattr(frame, "shape", ())) != 2:
        return None
    if origin == "polars":
        return table_of_columns(frame.columns, len(frame), frame.to_series)
    if origin == "pyarrow":
        return table_of_columns(frame.column_names, len(frame), frame.column)
    table = table_of_columns(frame.columns, len(frame), lambda at: frame.iloc[:, at])

    def place(row: int) -> str:
        label = brief(frame.index[row])
        if label == str(row):
            return f"position {row}"
        return f"position {row} (index {label})"

    return replace(table, place=place, index=frame.index)


def _table_of_mapping(columns: Mapping[Any, Any]) -> StoredTable:
    if not columns:
        raise InputError("the data have no columns; pass a dict of names and sequences")
    # An iterator can be read only once, so it is read now.
    values = [
        vector(data, f"column {brief(name)}") if hasattr(data, "__next__") else data
        for name, data in columns.items()
    ]
    lengths = [
        len(data)
        for data in values
        if isinstance(data, (list, tuple, range)) or len(getattr(data, "shape", ())) > 0
    ]
    # The commonest length is the table's. A column of another is refused only if it is used.
    length = max(lengths, key=lengths.count, default=1)
    return table_of_columns(list(columns), length, values.__getitem__)
