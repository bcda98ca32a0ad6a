"""Read a data frame, or a matrix with column names, from an R file."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...exact.arrays import Raw
from ...exact.rational import brief, objects
from .entries import Entries, stored_entries
from .libraries import choose, reading
from .options import ENTRY_OPTIONS, FileOptions
from .r_objects import RValue, parse_objects
from .stored import StoredTable


class _Column(NamedTuple):
    name: str
    value: RValue
    #: Which column of a matrix this is; None for a vector.
    part: int | None = None


def read_r(data: bytes, options: FileOptions) -> StoredTable:
    """The table in a workspace or an .rds file. Its other objects are never converted."""
    options.refuse("an R file", "sheet", "encoding", *ENTRY_OPTIONS)
    with reading("R"):
        found = parse_objects(data, options.encoding)
        frames = {name: x for name, x in found.items() if _is_frame(x) and x.attribute("names")}
        tables = frames | {name: x for name, x in found.items() if _matrix_names(x)}
        # A workspace with a data frame often holds matrices of results too.
        names = list(frames if frames and options.sheet is None else tables)
        if frames:
            name = choose(names, options.sheet, "data frame", "data frames")
        else:
            name = choose(
                names, options.sheet, "data frame or matrix with column names", "matrices"
            )
        table = tables[name]

        if _is_frame(table):
            columns = list(_frame_columns(table))
            length = _frame_length(table)
        else:
            columns = [_Column(name, table, at) for at, name in enumerate(_matrix_names(table))]
            length = table.attribute("dim")[0]

    def load(at: int) -> Entries:
        with reading("R"):
            entries = _entries(columns[at], length)
        return replace(entries, guessed_encoding=table.decoder.guessed)

    return StoredTable(
        tuple(column.name for column in columns),
        length,
        load,
        guessed_encoding=table.decoder.guessed,
    )


def _is_frame(value: RValue) -> bool:
    return "data.frame" in value.attribute("class")


def _matrix_names(value: RValue) -> list[str]:
    """The column names of a matrix; none for any other object."""
    if len(value.attribute("dim")) != 2:
        return []
    names = value.attribute("dimnames")
    if len(names) != 2:
        return []
    found = names[1].vector()
    return [] if found is None else [name or "" for name in found]


def _members(frame: RValue) -> Iterator[tuple[str, RValue]]:
    members = frame.vector()
    return zip(frame.attribute("names"), () if members is None else members, strict=False)


def _frame_length(frame: RValue) -> int:
    rows = frame.attribute("row.names")
    if len(rows) == 2 and rows[0] is None:  # R's short form of the row names 1 to n
        return abs(rows[1])
    if rows:
        return len(rows)
    vectors = (member.vector() for _, member in _members(frame))  # a frame that was made by hand
    return next((len(vector) for vector in vectors if vector is not None), 0)


def _frame_columns(frame: RValue) -> Iterator[_Column]:
    """The columns. Those of a matrix inside the frame are named as R prints them: m.a, m.b."""
    for name, member in _members(frame):
        yield _Column(name or "", member)
        parts = _matrix_names(member)
        if len(parts) > 1:
            yield from (_Column(f"{name}.{part}", member, at) for at, part in enumerate(parts))


def _entries(column: _Column, length: int) -> Entries:
    name, value, part = column
    vector = value.vector()
    classes = value.attribute("class")
    if vector is not None and part is not None:
        vector = vector[part * length : (part + 1) * length]
    if vector is None or len(vector) != length or (length and isinstance(vector[0], RValue)):
        raise InputError(
            f"column {brief(name)} does not hold one number or label for each row; "
            "make it a plain vector in R, and save the file again"
        )

    if "factor" in classes:
        return _factor(vector, value.attribute("levels"))
    absent = np.ma.getmaskarray(vector)
    vector = np.ma.getdata(vector)
    if "integer64" in classes:  # bit64 keeps its integers in the bytes of doubles
        vector = np.ascontiguousarray(vector).view(np.int64)
        absent = vector == np.iinfo(np.int64).min
    present = stored_entries(vector[~absent], name)
    codes = np.full(length, -1, dtype=np.intp)
    codes[~absent] = present.codes
    return _declared(replace(present, codes=codes), value)


def _factor(numbers: Raw, levels: list[str | None]) -> Entries:
    """A factor's entries. addNA makes a level of NA, whose rows are still missing values."""
    codes = np.ma.filled(numbers, 0).astype(np.intp) - 1
    if len(codes) and not -1 <= codes.min() <= codes.max() < len(levels):
        raise ValueError("a factor has a code with no level")
    absent = np.array([level is None for level in levels], dtype=bool)
    return Entries(objects(levels), codes, categorical=True).without(absent)


def _declared(entries: Entries, value: RValue) -> Entries:
    """Apply the attributes in which haven, and foreign's read.spss, keep a file's declarations."""
    labels: dict[Any, str] = {}
    for name in ("value.labels", "labels"):
        if name in value.attributes:
            pairs = zip(
                value.attribute(name), value.attributes[name].attribute("names"), strict=False
            )
            labels |= {code: text for code, text in pairs if not isinstance(code, RValue)}
    span = value.attribute("na_range")
    ranges = [(span[0], span[1])] if len(span) == 2 else []
    return entries.declared(labels, value.attribute("na_values"), ranges)
