"""Read a table from text with delimiters."""

from __future__ import annotations

import csv
import itertools
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...errors import InputError
from ...exact.rational import brief
from .entries import Entries, text_entries
from .header import EXAMINED, find_header, used_width
from .notation import COMMA, POINT, looks_numeric
from .options import SPACES, FileOptions, option
from .stored import StoredTable

MAX_COLUMNS = 100_000
MAX_LINE = 10_000_000

_WORD = re.compile(r'"((?:[^"\\]|\\.|"")*+)"?([^ \t]*)|([^ \t]+)')
#: Entries are packed into strings of about this many, which takes a tenth of the memory.
_BLOCK = 50_000
#: However wide the table is, this many rows are examined, and this many are packed together.
_FEW_ROWS, _PACKED_ROWS = 20, 50
_PLAIN_COLUMNS = 100
#: The text is split into lines this many characters at a time, so that it is never held twice.
_CHUNK = 2**16
#: How many rows of the other columns can settle a decimal mark.
_CONSULTED = 1000


class Record(NamedTuple):
    """One row of the text. It covers several lines if a quoted entry holds a line break."""

    first_line: int
    last_line: int
    entries: list[str]


def _chunks(text: str, start: int = 0) -> Iterator[str]:
    """The text in pieces of whole lines."""
    while start < len(text):
        line_end = text.find("\n", start + _CHUNK)
        stop = len(text) if line_end < 0 else line_end + 1
        if stop - start > MAX_LINE + _CHUNK:
            raise InputError(f"a line has over {MAX_LINE:,} characters; save fewer columns")
        yield text[start:stop]
        start = stop


def _lines(text: str) -> Iterator[str]:
    for chunk in _chunks(text):
        yield from re.findall(r"[^\n]*\n|[^\n]+", chunk)


def _words(line: str) -> list[str]:
    """The entries of a line in which spaces separate them. Quotation marks may enclose spaces."""
    if '"' not in line and line.isascii():
        return line.split()
    found = _WORD.findall(line.rstrip("\n"))
    return [bare or re.sub(r'[\\"]"', '"', quoted) + tail for quoted, tail, bare in found]


def _records(
    text: str, delimiter: str, skip: int, strict: bool
) -> Iterator[tuple[int, int, list[str]]]:
    """The fields of each ``Record`` after the first ``skip`` lines, without blank ones.

    They come as plain tuples, which are quicker to make. With ``strict``, bad quoting is refused,
    and a line of delimiters alone is a record with no entries.
    """
    lines: Iterable[str] = itertools.islice(_lines(text), skip, None)
    if delimiter == SPACES:
        for number, line in enumerate(lines, skip + 1):
            row = _words(line)
            if "".join(row).strip():
                yield number, number, row
        return
    # csv takes padding after a closing quote for a fault. One character is far quicker to seek.
    if '"' in text and '" ' in text:
        padding = re.compile(f'" +(?={re.escape(delimiter)}|$)')
        lines = (padding.sub('"', line) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    last = skip
    try:
        for row in reader:
            first = last + 1
            last = skip + reader.line_num
            if "".join(row).strip():
                yield first, last, row
            elif strict and len(row) > 1:
                yield first, last, []
    except csv.Error as error:
        if strict:
            raise InputError(
                f"line {last + 1} cannot be split into entries ({error}); close its quotation "
                'marks, and write one inside an entry as ""'
            ) from None


@dataclass(frozen=True)
class _Layout:
    """How the start of a text reads with one delimiter."""

    delimiter: str
    header: Record
    #: How many examined rows are as wide as the header, and how many numbers they hold.
    fitting: int
    numbers: int


def _layout(text: str, delimiter: str, options: FileOptions) -> _Layout | None:
    """The layout under a delimiter, or None if no header is found with it."""
    # Split the first rows.
    records = []
    n_entries = 0
    fields = _records(text, delimiter, options.skip or 0, strict=False)
    for record in map(Record._make, itertools.islice(fields, EXAMINED)):
        if len(record.entries) > MAX_COLUMNS:
            raise InputError(
                f"line {record.first_line} has over {MAX_COLUMNS:,} entries; save fewer columns"
            )
        records.append(record)
        n_entries += len(record.entries)
        if n_entries > _BLOCK and len(records) >= _FEW_ROWS:
            break

    # Find the header, which is the first of them if the user has said how many lines to skip.
    if options.skip is None:
        records = _without_comments(records, delimiter)
    if not records:
        return None
    rows = [record.entries for record in records]
    at = find_header(rows, options.missing) if options.skip is None else 0
    if at is None:
        return None

    # Count the rows that fit under it, with or without a row name first, and their numbers.
    names = rows[at]
    body = [row for row in rows[at + 1 :] if len(row) >= used_width(names)]
    with_row_name = sum(used_width(row) == len(names) + 1 for row in body)
    without_row_name = sum(used_width(row) <= len(names) for row in body)
    texts = (entry.strip() for row in body[:_FEW_ROWS] for entry in row)
    numbers = sum(text[-1:].isdigit() and (POINT.fits(text) or COMMA.fits(text)) for text in texts)
    return _Layout(delimiter, records[at], max(with_row_name, without_row_name), numbers)


def _without_comments(records: list[Record], delimiter: str) -> list[Record]:
    """Drop the opening lines that start with "# ", but for the last: numpy's header is one."""
    count = 0
    while count < len(records) and delimiter.join(records[count].entries).startswith("# "):
        count += 1
    if not count:
        return records
    first, last, row = records[count - 1]
    row = row[1:] if delimiter == SPACES else [row[0][2:], *row[1:]]
    return [Record(first, last, row), *records[count:]]


def _detect(text: str, options: FileOptions) -> _Layout:
    """The delimiter that gives a header and the most numbers below it."""
    candidates = [options.delimiter] if options.delimiter else ["\t", ";", "|", ",", SPACES]
    tried = [_layout(text, delimiter, options) for delimiter in candidates]
    layouts = [layout for layout in tried if layout is not None]
    if not layouts:
        raise InputError(
            "no row of column names was found; put one above the data, or if the names are "
            f"numbers, give the count of lines above them with {option('skip')}"
        )
    wide = [layout for layout in layouts if used_width(layout.header.entries) > 1] or layouts[:1]
    best = max(wide, key=lambda layout: (layout.delimiter != SPACES, layout.numbers))
    # Spaces also occur inside entries, so they count only when they explain more rows.
    last = wide[-1]
    explains_more = not best.numbers or last.fitting > best.fitting
    if last.delimiter == SPACES and last.numbers and explains_more:
        return last
    return best


class _Body:
    """The rows below the header, packed by column.

    A block holds some consecutive rows, as one string for each column, with NULs between the
    entries. A column is unpacked only if it is used.
    """

    def __init__(self, text: str, layout: _Layout, row_names: bool | None) -> None:
        #: The line on which each row starts.
        self.lines: Sequence[int] = ()
        self.blocks: list[list[str]] = []
        self.empty_rows: list[tuple[int, str]] = []
        #: For each number of entries in a row, the first line that has it.
        self.lengths: dict[int, int] = {}
        #: The same for the number of entries up to the last that is filled.
        self.widths: dict[int, int] = {}
        #: The number of columns that are packed, which leaves room for row names.
        self.kept = len(layout.header.entries) + 1
        if row_names or not self._split_plainly(text, layout):
            self.blocks.clear()
            self._split(text, layout)

    def _split_plainly(self, text: str, layout: _Layout) -> bool:
        """Split many rows at once, if each is one line, as wide as the header, with no quotes."""
        _, above, names = layout.header
        mark = layout.delimiter
        # Wide rows gain little, and would be packed too few at a time.
        if mark == SPACES or used_width(names) != len(names) or len(names) > _PLAIN_COLUMNS:
            return False

        # A line's outline is what is left of it without the text of its entries.
        if not mark.isascii():
            return False
        of_entries = bytes(set(range(256)) - {ord(mark), ord("\n")})
        outline = (mark * (len(names) - 1) + "\n").encode()

        blank = re.compile(rf"\n[\s{re.escape(mark)}]*?\n")
        body_start = sum(map(len, itertools.islice(_lines(text), above)))
        count = 0
        for piece in _chunks(text, body_start):
            chunk = piece.removesuffix("\n")
            n_lines = chunk.count("\n") + 1
            found = f"{chunk}\n".encode(errors="ignore").translate(None, of_entries)
            if found != outline * n_lines or '"' in chunk or blank.search(f"\n{chunk}\n"):
                return False
            entries = chunk.replace("\n", mark).split(mark)
            self.blocks.append(["\0".join(entries[at :: len(names)]) for at in range(len(names))])
            count += n_lines
        self.lines = range(above + 1, above + 1 + count)
        self.lengths = {len(names): above + 1} if count else {}
        return True

    def _split(self, text: str, layout: _Layout) -> None:
        """Split the rows one at a time, which serves for any text."""
        least = used_width(layout.header.entries)
        self.lines = lines = array("q")
        rows: list[list[str]] = []
        for first, last, row in _records(text, layout.delimiter, layout.header.last_line, True):
            length = len(row)
            if length == 0:
                self.empty_rows.append((len(lines), f"line {first}"))
                continue
            if length not in self.lengths:
                self.lengths[length] = first
                if not least <= length <= MAX_COLUMNS + 1:
                    raise _ragged(first, length, least, layout)
            self.widths.setdefault(length if row[-1].strip() else used_width(row), first)
            if last > first:
                _check_quotes(row, first, last, layout)
            lines.append(first)
            rows.append(row)
            if len(rows) * self.kept >= _BLOCK and len(rows) >= _PACKED_ROWS:
                self._pack(rows)
        self._pack(rows)

    def _pack(self, rows: list[list[str]]) -> None:
        """Move some rows into a new block. Columns that no row reaches are filled with blanks."""
        if rows:
            columns = itertools.islice(itertools.zip_longest(*rows, fillvalue=""), self.kept)
            block = ["\0".join(column) for column in columns]
            self.blocks.append(block + ["\0" * (len(rows) - 1)] * (self.kept - len(block)))
            rows.clear()

    def column(self, at: int) -> Iterator[str]:
        return itertools.chain.from_iterable(block[at].split("\0") for block in self.blocks)


def _ragged(line: int, length: int, expected: int, layout: _Layout) -> InputError:
    """The refusal of a line with the wrong number of entries."""
    between = "spaces" if layout.delimiter == SPACES else repr(layout.delimiter)
    entries = "entry" if length == 1 else "entries"
    remedy = (
        "fill in the row, or delete it if it is a note"
        if length < expected
        else "put quotation marks round any entry that contains the delimiter"
    )
    return InputError(
        f"line {line} has {length} {entries} separated by {between} where "
        f"{expected} are expected from the header on line {layout.header.first_line}; {remedy}, "
        f"or set {option('delimiter')} or {option('skip')}"
    )


def _check_quotes(row: list[str], first: int, last: int, layout: _Layout) -> None:
    """Refuse a quoted entry that holds whole rows: two stray marks would hide those between."""

    def holds_rows(entry: str) -> bool:
        """Whether an entry has a row's worth of delimiters for each of its line breaks."""
        breaks = entry.count("\n")
        return breaks > 0 and entry.count(layout.delimiter) >= breaks * max(len(row) - 1, 1)

    if any(map(holds_rows, row)):
        raise InputError(
            f"lines {first} to {last} look like rows, but quotation marks join them into one; "
            "remove the stray marks"
        )


def _look_like_row_names(labels: list[str], trusted: bool) -> bool:
    """Whether distinct entries are 1, 2, 3 and so on, or are all words.

    If they are ``trusted`` to be whole entries, any positive integers will do, as R leaves them
    after taking a subset.
    """
    if trusted and all(label.isdigit() and label != "0" for label in labels):
        return True
    counts_up = all(label == str(row) for row, label in enumerate(labels, 1))
    return counts_up or not any(map(looks_numeric, labels))


def _has_row_names(text: str, layout: _Layout, body: _Body, options: FileOptions) -> bool:
    """Whether every row has one entry more than the header because it starts with a name."""
    names = layout.header.entries
    if options.row_names:
        return bool(names[0].strip())
    width = used_width(names)
    if min(body.lengths, default=0) <= len(names) or max(body.widths) != width + 1:
        return False
    labels = [entry.strip() for entry in body.column(0)]
    first_line = next(itertools.islice(_lines(text), body.lines[0] - 1, None))
    # Among commas, the extra entry may be the decimals of a number written with a comma.
    trusted = layout.delimiter != "," or first_line.lstrip().startswith('"')
    if len(set(labels)) == len(labels) and _look_like_row_names(labels, trusted):
        return True
    raise InputError(
        f"the rows have one entry more than the header on line {layout.header.first_line}; if they "
        f"start with row names such as {brief(labels[0])}, say so with {option('row_names')}; "
        "otherwise name every column, and put quotation marks round entries that contain the "
        "delimiter"
    )


def _check_shape(names: list[str], body: _Body, layout: _Layout) -> None:
    """Refuse rows whose entries may have slipped into the wrong columns."""
    width = used_width(names)
    uniform = len(body.lengths) <= 1
    most = len(names) if uniform else width
    too_short = [(line, size) for size, line in body.lengths.items() if size < width]
    too_long = [(line, size) for size, line in body.widths.items() if size > most]
    if too_short or too_long:
        line, size = min(too_short or too_long)
        raise _ragged(line, size, width, layout)
    # Spare separators are harmless unless a blank last entry could have been pushed out.
    if not uniform and min(body.widths) < width:
        size = max(body.lengths)
        raise _ragged(body.lengths[size], size, min(body.lengths), layout)


def read_delimited(text: str, options: FileOptions, guessed_encoding: bool) -> StoredTable:
    """The table in some text. No line below the header is skipped unless it is blank."""
    if not text or text.isspace():
        raise InputError("it is empty; it needs a row of column names and rows of data")
    layout = _detect(text, options)
    body = _Body(text, layout, options.row_names)
    names = [name.strip() for name in layout.header.entries]
    if _has_row_names(text, layout, body, options):
        names.insert(0, "")
    _check_shape(names, body, layout)
    del names[used_width(names) :]

    def load(at: int) -> Entries:
        return text_entries(body.column(at))

    def neighbours() -> Iterator[list[str]]:
        return (list(itertools.islice(body.column(at), _CONSULTED)) for at in range(len(names)))

    return StoredTable(
        tuple(names),
        len(body.lines),
        load,
        lambda row: f"row {row + 1} (line {body.lines[row]})",
        hint=f" (from line {layout.header.first_line}; if that is not the header, set "
        f"{option('skip')} or {option('delimiter')})",
        delimiter=layout.delimiter,
        neighbours=neighbours,
        guessed_encoding=guessed_encoding,
        empty_rows=body.empty_rows,
    )
