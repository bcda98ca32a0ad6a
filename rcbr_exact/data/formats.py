"""Read Stata, R, Parquet and Excel files through their libraries."""

from __future__ import annotations

import importlib
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..rational import brief
from .cells import Cells, stored_cells
from .decoding import check_size
from .header import EXAMINED, find_header
from .options import CELL_OPTIONS, FileOptions, option
from .table import Table, table_of_columns
from .variable import listed

#: The most cells of a worksheet, and the most rows of a Parquet file.
MAX_CELLS = 10**8

Reader = Callable[[bytes, FileOptions], Table]


def binary_reader(data: bytes) -> Reader | None:
    """The reader for a file's contents, whatever its name; ``None`` for text."""
    old_stata = len(data) > 3 and 102 <= data[0] <= 115 and data[1] <= 2 and data[2] == 1
    if data.startswith(b"<stata_dta>") or old_stata:
        return _stata
    if data.startswith((b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0")):
        return _r
    if data.startswith(b"PAR1") and b"\0" in data:
        return _parquet
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        return _excel
    return None


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """Report a library's failure on a damaged file, which can be an exception of any class."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, classes and attributes that go unused
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"the {kind} file cannot be read ({type(error).__name__}: {brief(str(error))}); "
            "save it again, or as CSV"
        ) from None


def _extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"reading it needs {module.partition('.')[0]}; run pip install 'rcbr-exact[{extra}]', "
            "or save the file as CSV"
        ) from None


def _choose(names: list[str], wanted: str | None, kind: str) -> str:
    if not names:
        raise InputError(f"it has no {kind} with data; save the table in it")
    if wanted is None and len(names) == 1:
        return names[0]
    found = [name for name in names if name == wanted] or [
        name for name in names if wanted is not None and name.casefold() == wanted.casefold()
    ]
    if len(found) == 1:
        return found[0]
    problem = f"several {kind}s" if wanted is None else f"no {kind} {brief(wanted)} with data"
    raise InputError(f"it has {problem}; choose one of {listed(names)} with {option('sheet')}")


def _numbered(table: Table) -> Table:
    return replace(table, place=lambda row: f"row {row + 1}")


def _of_frame(frame: Any, options: FileOptions) -> Table:
    return _numbered(
        table_of_columns(frame.columns, len(frame), lambda at: frame.iloc[:, at], options)
    )


def _stata(data: bytes, options: FileOptions) -> Table:
    from pandas.io.stata import StataReader

    options.refuse("a Stata file", *CELL_OPTIONS)
    with _reading("Stata"), StataReader(io.BytesIO(data)) as reader:
        frame = reader.read(convert_dates=False, convert_categoricals=False)
    table = _of_frame(frame, options)

    def load(at: int) -> Cells:
        # Numbers keep their codes, as in Stata. A second reading pairs them with their labels.
        cells = table.load(at)
        if cells.values.dtype == object or not labelled:
            return cells
        with _reading("Stata"), StataReader(io.BytesIO(data)) as again:
            try:
                named = again.read(convert_dates=False, columns=[table.names[at]]).iloc[:, 0]
            except ValueError:  # two codes share a label
                return cells
        codes, rows = np.unique(cells.codes, return_index=True)
        pairs = zip(codes, named.iloc[rows], strict=True)
        return replace(cells, labels={cells.values[c]: x for c, x in pairs if isinstance(x, str)})

    with _reading("Stata"), StataReader(io.BytesIO(data)) as reader:
        labelled = bool(reader.value_labels())
    return replace(table, load=load)


def _r(data: bytes, options: FileOptions) -> Table:
    import pandas as pd
    import rdata

    options.refuse("an R file", "sheet", "encoding", *CELL_OPTIONS)

    def integer64(doubles: Any, _attributes: Any) -> Any:
        whole = np.ascontiguousarray(doubles, dtype=np.float64).view(np.int64)
        return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)

    def frame(columns: Any, _attributes: Any) -> _RFrame:
        return _RFrame(columns)

    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "integer64": integer64, "data.frame": frame}
    single = data.startswith(b"X")
    with _reading("R"):
        parsed = rdata.parser.parse_data(data, extension=".rds" if single else ".rda")
        found = rdata.conversion.convert(parsed, classes, default_encoding=options.encoding)
    named = {"data": found} if isinstance(found, _RFrame) else found
    items = named.items() if isinstance(named, dict) else ()
    frames = {str(name): item for name, item in items if isinstance(item, _RFrame) and item}
    columns = frames[_choose(list(frames), options.sheet, "data frame")]
    values = list(columns.values())
    with _reading("R"):
        length = len(values[0])

    def column(at: int) -> Any:
        # scale() and the like leave a matrix of one column.
        one = getattr(values[at], "shape", None) == (length, 1)
        return values[at][:, 0] if one else values[at]

    return _numbered(table_of_columns(list(columns), length, column, options))


class _RFrame(dict[str, Any]):
    """The columns of an R data frame, kept apart so that an odd one cannot spoil the rest."""


def _parquet(data: bytes, options: FileOptions) -> Table:
    options.refuse("a Parquet file", *CELL_OPTIONS)
    parquet = _extra("pyarrow.parquet", "parquet")
    with _reading("Parquet"):
        file = parquet.ParquetFile(io.BytesIO(data))
        names, length = file.schema_arrow.names, file.metadata.num_rows
    if length > MAX_CELLS:
        raise InputError(f"it has more than the limit of {MAX_CELLS:,} rows; save fewer")

    def column(at: int) -> Any:
        with _reading("Parquet"):
            groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
            chunks = (group.column(k) for group in groups for k in range(group.num_columns))
            size = sum(c.total_uncompressed_size for c in chunks if c.path_in_schema == names[at])
            check_size(size, f"column {brief(names[at])}")
            values = file.read(columns=[names[at]], use_threads=False).column(0)
            return values.to_pandas() if hasattr(values.type, "index_type") else values

    return _numbered(table_of_columns(names, length, column, options))


def _xlsx_sheets(data: bytes) -> dict[str, Callable[[], Iterator[Any]]]:
    book = _extra("openpyxl", "excel").load_workbook(
        io.BytesIO(data), read_only=True, data_only=True
    )

    def rows(sheet: Any) -> Callable[[], Iterator[Any]]:
        sheet.reset_dimensions()  # some programs declare too small a range
        return lambda: sheet.iter_rows(values_only=True)

    return {sheet.title: rows(sheet) for sheet in book.worksheets}


def _xls_sheets(data: bytes) -> dict[str, Callable[[], Iterator[Any]]]:
    xlrd = _extra("xlrd", "excel")
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        # xlrd gives errors and dates as plain numbers.
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return cell.value

    def rows(sheet: Any) -> Callable[[], Iterator[Any]]:
        return lambda: ([value(cell) for cell in row] for row in sheet.get_rows())

    return {sheet.name: rows(sheet) for sheet in book.sheets()}


def _cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()


def _filled(rows: Iterator[Any], skip: int) -> Iterator[tuple[int, Any]]:
    """The rows of a sheet that are not blank, with their numbers."""
    cells = 0
    for number, row in enumerate(rows, 1):
        cells += len(row) + 1
        if cells > MAX_CELLS:
            raise InputError(f"a sheet has more than the limit of {MAX_CELLS:,} cells; save fewer")
        if number > skip and any(map(_cell_text, row)):
            yield number, row


def _excel(data: bytes, options: FileOptions) -> Table:
    options.refuse("an Excel file", "sheet", "skip", *CELL_OPTIONS)
    with _reading("Excel"):
        sheets = (_xlsx_sheets if data.startswith(b"PK") else _xls_sheets)(data)
        names = [name for name, rows in sheets.items() if next(_filled(rows(), 0), None)]
        rows = list(_filled(sheets[_choose(names, options.sheet, "sheet")](), options.skip or 0))
    width = max((len(row) for _, row in rows[:EXAMINED]), default=0)
    head = [[*map(_cell_text, row), *[""] * (width - len(row))] for _, row in rows[:EXAMINED]]
    top = None if not rows else 0 if options.skip is not None else find_header(head)
    if top is None:
        raise InputError(
            "no row of column names was found; put one above the data, or give the count of "
            f"rows above it with {option('skip')}"
        )
    body = rows[top + 1 :]

    def load(at: int) -> Cells:
        return stored_cells([row[at] if at < len(row) else None for _, row in body], head[top][at])

    return replace(
        table_of_columns(head[top], len(body), list, options),
        load=load,
        place=lambda row: f"row {body[row][0]} of the sheet",
        hint=f" (from row {rows[top][0]}; if that is not the header, set {option('skip')})",
    )
