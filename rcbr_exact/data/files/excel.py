"""Read a table from a sheet of an Excel workbook."""

from __future__ import annotations

import io
import itertools
from collections.abc import Callable, Iterator
from typing import Any

from ...errors import InputError
from .entries import Entries, stored_entries
from .header import EXAMINED, find_header
from .libraries import choose, import_extra, reading
from .notation import looks_numeric
from .options import ENTRY_OPTIONS, FileOptions, option
from .stored import StoredTable

MAX_ENTRIES = 10**8


def _xlsx_sheets(data: bytes) -> dict[str, Callable[[], Iterator[Any]]]:
    book = import_extra("openpyxl", "excel").load_workbook(
        io.BytesIO(data), read_only=True, data_only=True
    )

    def rows(sheet: Any) -> Callable[[], Iterator[Any]]:
        sheet.reset_dimensions()  # some programs declare too small a range
        return lambda: sheet.iter_rows(values_only=True)

    return {sheet.title: rows(sheet) for sheet in book.worksheets}


def _xls_sheets(data: bytes) -> dict[str, Callable[[], Iterator[Any]]]:
    xlrd = import_extra("xlrd", "excel")
    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO())

    def value(entry: Any) -> Any:
        # xlrd gives errors and dates as plain numbers.
        if entry.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[entry.value]
        if entry.ctype == xlrd.XL_CELL_DATE:
            try:
                return xlrd.xldate_as_datetime(entry.value, book.datemode)
            except OverflowError:
                return "#VALUE!"  # as openpyxl has it
        return entry.value

    def rows(sheet: Any) -> Callable[[], Iterator[Any]]:
        return lambda: ([value(entry) for entry in row] for row in sheet.get_rows())

    return {sheet.name: rows(sheet) for sheet in book.sheets()}


def _entry_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value).strip()


def _filled(rows: Iterator[Any], skip: int) -> Iterator[tuple[int, Any]]:
    """The rows of a sheet that are not blank, with their numbers."""
    entries = 0
    for number, row in enumerate(rows, 1):
        entries += len(row) + 1
        if entries > MAX_ENTRIES:
            raise InputError(
                f"a sheet has more than the limit of {MAX_ENTRIES:,} entries; save fewer"
            )
        if number > skip and any(map(_entry_text, row)):
            yield number, row


def _holds_table(rows: Iterator[Any]) -> bool:
    """Whether a sheet has a number below its first row, as a sheet of notes does not."""
    below = itertools.islice(_filled(rows, 0), 1, EXAMINED)
    filled = ([text for text in map(_entry_text, row) if text] for _, row in below)
    return any(len(texts) > 1 and any(map(looks_numeric, texts)) for texts in filled)


def read_excel(data: bytes, options: FileOptions) -> StoredTable:
    """The table in a workbook's only sheet with data, or in the sheet that was asked for."""
    options.refuse("an Excel file", "sheet", "skip", *ENTRY_OPTIONS)
    with reading("Excel"):
        sheets = _xlsx_sheets(data) if data.startswith(b"PK") else _xls_sheets(data)
        names = list(sheets)
        if options.sheet is None and len(names) > 1:
            names = [name for name in names if _holds_table(sheets[name]())] or names
        sheet = sheets[choose(names, options.sheet, "sheet", "sheets")]
        rows = list(_filled(sheet(), options.skip or 0))

    # Find the header among the first rows, taken as text and padded to one width.
    width = max((len(row) for _, row in rows[:EXAMINED]), default=0)
    head = []
    for _, row in rows[:EXAMINED]:
        padding = [""] * (width - len(row))
        head.append([*map(_entry_text, row), *padding])
    if not rows:
        top = None
    elif options.skip is not None:
        top = 0
    else:
        top = find_header(head, options.missing)
    if top is None:
        raise InputError(
            "no row of column names was found; put one above the data, or give the count of "
            f"rows above it with {option('skip')}"
        )
    body = rows[top + 1 :]

    # A gap in the rows' numbers shows where blank rows were skipped.
    empty_rows = []
    for count, (above, below) in enumerate(itertools.pairwise(number for number, _ in body), 1):
        for number in range(above + 1, below):
            empty_rows.append((count, f"row {number} of the sheet"))

    def load(at: int) -> Entries:
        return stored_entries(
            [row[at] if at < len(row) else None for _, row in body], head[top][at]
        )

    return StoredTable(
        tuple(head[top]),
        len(body),
        load,
        lambda row: f"row {body[row][0]} of the sheet",
        hint=f" (from row {rows[top][0]}; if that is not the header, set {option('skip')})",
        empty_rows=empty_rows,
    )
