"""Find the row of column names below any title."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from .spelling import MISSING, looks_numeric

#: How many rows, not counting blank ones, are examined to find the layout.
EXAMINED = 200


def used_width(row: Sequence[str]) -> int:
    """The number of cells up to the last that is not blank."""
    width = len(row)
    while width and not row[width - 1].strip():
        width -= 1
    return width


def find_header(rows: Sequence[Sequence[str]]) -> int | None:
    """The position of the header among the first rows of a table, none of them blank.

    It is the row with the most words, among those as wide as the data that come before the data.
    A wrong choice cannot pass unseen, because the formula's names are then not found.

    >>> find_header([["Trips, 1993"], ["y", "cost"], ["1", "2.5"], ["0", "3"]])
    1
    """
    later = rows[len(rows) // 2 :]
    length = Counter(map(len, reversed(later))).most_common(1)[0][0]
    width = Counter(map(used_width, reversed(later))).most_common(1)[0][0]
    best = first = None
    most = 0
    for at, row in enumerate(rows):
        cells = [text for cell in row if (text := cell.strip())]
        # R leaves out the heading of its row names.
        if len(row) < width - 1 or (
            used_width(row) > length
            and at + 1 < len(rows)
            and best is None
            and _words(rows[at + 1]) >= min(width, 2) > 0
            and _words(rows[at + 1]) >= width - 1
        ):
            continue
        words = min(_words(row), length)
        if words > most:
            best, first, most = at, at, words
        elif best is not None and words == most == len(cells) and row != rows[best]:
            best = at
        elif best is not None and words < len(cells) and 2 * len(cells) > width <= 2 * most + 1:
            return best
    return first


def _words(row: Sequence[str]) -> int:
    texts = (cell.strip() for cell in row)
    return sum(text.lower() not in MISSING and not looks_numeric(text) for text in texts)
