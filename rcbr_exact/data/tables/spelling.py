"""Decide from a whole column, and from its neighbours, how its entries are to be read."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

from ...errors import InputError
from ...exact.rational import brief
from ..files.notation import (
    ANY_MISSING,
    COMMA,
    MISSING,
    POINT,
    TRUTHS,
    Notation,
    is_spreadsheet_error,
    looks_numeric,
)
from ..files.options import FileOptions, option


def _proof(texts: Iterable[str], notation: Notation, rival: Notation) -> str | None:
    """An entry that is a number in one notation only."""
    return next((text for text in texts if not rival.fits(text) and notation.fits(text)), None)


@dataclass(frozen=True, eq=False)
class Spelling:
    """What is known of how a table's text is written."""

    options: FileOptions
    #: The delimiter of a text file. Semicolons suggest a country with decimal commas.
    delimiter: str | None = None
    #: The first entries of every column, for a column that is ambiguous alone.
    neighbours: Callable[[], Iterable[list[str]]] = list
    #: Whether the text was decoded by a guessed code page.
    guessed_encoding: bool = False
    #: The positions of the columns that a model uses; None if all are used.
    used: frozenset[int] | None = None

    def notation(self, texts: list[str]) -> Notation:
        """The notation of a column with these distinct entries. Refuses to guess at 1,234."""
        # The user's options come first.
        decimal = self.options.decimal
        thousands = self.options.thousands
        if decimal is None and thousands in (".", ","):
            decimal = "," if thousands == "." else "."
        point, comma = POINT, COMMA
        if thousands is not None:
            point, comma = Notation(".", thousands), Notation(",", thousands)
        if decimal is not None:
            return point if decimal == "." else comma

        # Next comes an entry that only one notation can read, such as 0,5.
        marked = [text for text in texts if "." in text or "," in text]
        for_point = _proof((t for t in marked if "." in t or t.count(",") > 1), point, comma)
        for_comma = _proof((t for t in marked if "," in t or t.count(".") > 1), comma, point)
        if for_point and for_comma:
            raise InputError(
                f"{brief(for_point)} has a decimal point but {brief(for_comma)} does not; "
                f"correct one of them, or say which mark is meant with {option('decimal')}"
            )
        if for_point or for_comma:
            return point if for_point else comma

        # Any entry with a mark that is left is like 1,234, which both can read.
        doubtful = [text for text in marked if point.fits(text)]
        if not doubtful:
            return point
        return self._by_context(doubtful, texts)

    def _by_context(self, doubtful: list[str], texts: list[str]) -> Notation:
        """Decide a column in which every mark stands before exactly three digits.

        Only columns in use can prove a mark. Any column can contradict it, which is an error.
        """
        marks = self._marks_elsewhere
        found = set(marks.values())
        proven = any(self.used is None or at in self.used for at in marks)
        with_comma = next((text for text in doubtful if "," in text), None)
        # Another column may hold codes such as 1,2 or 1.2, so it cannot overrule the delimiter.
        if proven and found == {"."} and not (with_comma and self.delimiter == ";"):
            return POINT
        allows_comma = self.delimiter == ";" or (with_comma and self.delimiter != ",")
        if proven and found == {","} and allows_comma:
            return COMMA

        # Nothing proves a mark, so take 1.234 to have a point unless something speaks against it.
        # 950 beside 1.250 is how a spreadsheet writes grouped integers.
        grouped = self.delimiter not in (None, ",") and any(
            re.fullmatch("-?[0-9]{3}", text) for text in texts
        )
        if not (with_comma or "," in found or grouped or self.delimiter == ";"):
            return POINT
        text = with_comma or doubtful[0]
        low = text.replace(",", ".")
        high = text.replace(",", "").replace(".", "")
        raise InputError(
            f"{brief(text)} is ambiguous: it may mean {low[:40]} or {high[:40]}; give the "
            f"decimal mark, '.' or ',', with {option('decimal')}"
        )

    @cached_property
    def _marks_elsewhere(self) -> dict[int, str]:
        """By position, the decimal mark of each wholly numeric column that proves one."""
        found = {}
        for at, entries in enumerate(self.neighbours()):
            texts = [
                text for text in {entry.strip() for entry in entries} if text.lower() not in MISSING
            ]
            for notation, rival in ((POINT, COMMA), (COMMA, POINT)):
                if all(map(notation.fits, texts)) and _proof(texts, notation, rival):
                    found[at] = notation.decimal
        return found

    def missing(self, texts: list[str]) -> set[str]:
        """Which of a column's distinct entries mark a missing value."""
        if self.options.missing is not None:
            return {"", *self.options.missing}.intersection(texts)
        words = {text: text.lower() for text in texts if not text[-1:].isdigit()}
        errors = set(filter(is_spreadsheet_error, words))
        # More spellings, such as "?" and "none", mean a missing value in a column of numbers.
        numeric = all(
            word in ANY_MISSING or word in TRUTHS or text in errors or looks_numeric(text)
            for text, word in words.items()
        )
        marks = ANY_MISSING if numeric else MISSING
        return errors | {text for text, word in words.items() if word in marks}
