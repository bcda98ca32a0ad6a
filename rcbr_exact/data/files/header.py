"""Find the row of column names below any title."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

from .notation import ANY_MISSING, looks_numeric

#: How many rows, not counting blank ones, are examined to find the layout.
EXAMINED = 200


def used_width(row: Sequence[str]) -> int:
    """The number of entries up to the last that is not blank."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


def find_header(
    rows: Sequence[Sequence[str]], missing: Collection[str] | None = None
) -> int | None:
    """The position of the header among the first rows of a table, none of them blank.

    It is the row with the most words, among those as wide as the data that come before the data.
    A wrong choice cannot pass unseen, because the formula's names are then not found.
    ``missing`` holds the user's spellings of a missing value.

    >>> find_header([["Trips, 1993"], ["y", "cost"], ["1", "2.5"], ["0", "3"]])
    1
    """
    best = _wordiest(rows, missing or ())
    if best is None:
        return None
    # In files joined end to end, the first header counts: the rows below it are no title.
    names = {entry.strip().casefold() for entry in rows[best]} - {""}
    for at, (row, below) in enumerate(pairwise(rows[:best])):
        shared = names & {entry.strip().casefold() for entry in row}
        if len(shared) > 1 and any(looks_numeric(entry.strip()) for entry in below):
            return at
    return best


def _wordiest(rows: Sequence[Sequence[str]], missing: Collection[str]) -> int | None:
    """The row with the most words before the data begin, or None if no row has a word."""
    # The second half of the rows shows the shape of the data. Ties go to the last rows.
    later = rows[len(rows) // 2 :][::-1]
    width = Counter(map(used_width, later)).most_common(1)[0][0]
    length = Counter(map(len, later)).most_common(1)[0][0]
    enough = max(width - 1, 2)  # R leaves out the heading of its row names.

    most = 0  # the most words in a row so far, counted up to ``enough``
    first = None  # the first row with that many
    best = None  # the same, or a later row of words alone that is as good
    for at, row in enumerate(rows):
        if len(row) < width - 1:
            continue
        words = _words(row, missing)
        filled = sum(1 for entry in row if entry.strip())
        if best is not None and words <= _words(rows[best], missing):
            filled += _gaps(row, rows[best])  # A gap under a name is a missing value.

        looks_like_data = words < filled and len(row) == length and 2 * filled > width
        if min(words, enough) > most:
            most = min(words, enough)
            best = first = at
        elif best is not None and filled == words and words >= most and row != rows[best]:
            best = at  # The earlier row was a title, or the data are all words.
        elif looks_like_data and 2 * most >= width:
            return best
    # No row looked like data, so the data are all words, and the first such row is the header.
    return first


def _gaps(row: Sequence[str], names: Sequence[str]) -> int:
    """The number of blank entries that stand under a name."""
    pairs = zip(names, row, strict=False)
    return sum(bool(name.strip()) and not entry.strip() for name, entry in pairs)


def _words(row: Sequence[str], missing: Collection[str]) -> int:
    """The number of entries that are neither numbers nor any spelling of a missing value."""
    texts = (entry.strip() for entry in row)
    return sum(
        text not in missing and text.lower() not in ANY_MISSING and not looks_numeric(text)
        for text in texts
    )
