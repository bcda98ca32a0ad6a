"""What one column of a table means: as numbers, as labels or as truth values."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from ...errors import InputError
from ...exact.arrays import Flags, Indices, Raw, Signs
from ...exact.column import Column, exact_array
from ...exact.rational import MAX_EXPONENT, Floats, brief, exact, objects, to_decimal, to_float
from ..files.entries import Entries
from ..files.notation import (
    COMMA,
    POINT,
    TRUTHS,
    Notation,
    is_rank_or_band,
    looks_numeric,
    plain_numbers,
    split_currency,
)
from ..files.options import listed, option
from ..files.stored import Place
from .dates import date_among_ratios, warn_of_dates
from .noise import settle
from .spelling import Spelling

#: Bounds the memory of a column of short entries with huge exponents.
MAX_COLUMN_DIGITS = 10**9

#: How many entries are searched for one that settles the decimal mark.
_FEW = 100
_UNBOUNDED_TYPES = (str, float, np.floating, Decimal)
_LONG_EXPONENT = re.compile(r"[eE][-+\N{MINUS SIGN}]?0*([0-9]{3,5})$", re.MULTILINE)
_INFINITY = re.compile(r"(?i)([-+\N{MINUS SIGN}]?)(?:inf|infinity|\N{INFINITY})")


def _infinity(value: Any) -> int:
    """The sign of an entry that is infinite, and 0 for any other."""
    match = _INFINITY.fullmatch(str(value)) if isinstance(value, _UNBOUNDED_TYPES) else None
    return 0 if match is None else 1 if match[1] in ("", "+") else -1


def _number_or_none(text: str) -> mpq | None:
    with suppress(InputError):
        return Notation(".", "").read(text)
    return None


def identifier(value: Any) -> str:
    """An entry as the text by which people and clusters are told apart."""
    if not isinstance(value, str):
        with suppress(InputError):
            return to_decimal(exact(value))
    return unicodedata.normalize("NFC", str(value))


class Variable:
    """A named column. Methods take row positions, and only those rows can cause an error.

    An array that a method returns has one element for each of those rows.
    """

    def __init__(
        self,
        name: str,
        entries: Entries,
        spelling: Spelling,
        floats: Floats,
        place: Place,
        decimals: int | None = None,
        covariate: bool = False,
    ) -> None:
        self.name, self.title, self.place = name, f"column {brief(name)}", place
        self._spelling, self._floats = spelling, floats
        self._decimals, self._covariate = decimals, covariate
        values = entries.values
        plain = plain_numbers(values) if values.dtype == object else np.zeros(len(values), bool)
        missing = self._marks_missing(entries, plain)
        #: The distinct entries that are plain numbers, which are handled in bulk.
        self._entries, self._plain = entries.without(missing), plain[~missing]
        #: The texts that mark a missing value here.
        self.gaps: list[str] = [x for x in values[missing] if isinstance(x, str)]
        #: The rows that hold a spreadsheet's error, by its text. The user may declare it missing.
        self.errors: dict[str, Indices] = {}
        if spelling.options.missing is None:
            for at in np.flatnonzero(missing):
                if values[at].startswith("#"):
                    self.errors[values[at]] = np.flatnonzero(entries.codes == at)
        self._warned = False

    def _marks_missing(self, entries: Entries, plain: Flags) -> Flags:
        given = self._spelling.options.missing
        marks = np.zeros(len(entries.values), dtype=bool)
        if entries.values.dtype == object and (given is not None or not entries.categorical):
            others = entries.values[~plain]  # A plain number that marks a gap is found below.
            if texts := self._spelling.missing([x for x in others if isinstance(x, str)]):
                marks[~plain] = [isinstance(x, str) and x in texts for x in others]
        if codes := {_number_or_none(text) for text in given or ()} - {None}:
            for at, value in enumerate(entries.values):
                with suppress(InputError):  # -99 also stands for -99.0 and -99,0
                    text = isinstance(value, str)
                    number = exact(re.sub(",0{1,2}$", "", value) if text else value)
                    marks[at] |= number in codes
        return marks

    @property
    def named(self) -> bool:
        """Whether the file declares labels for the codes."""
        return bool(self._entries.labels)

    @property
    def has_labels(self) -> bool:
        """Whether some entry goes by a label that is not its number."""
        return self.named or not self.is_numeric

    def groups(self, rows: Indices) -> Indices:
        """The rows' identifiers, numbered from 0 in order of appearance.

        Text is compared as it stands, since 1.1 and 1.10 can be two people of one household.
        """
        codes, values = self._codes(rows), self._entries.values
        if values.dtype == object:  # a list or a sheet can hold one number as 7, 7.0 and "7"
            codes = np.unique(objects(map(identifier, values)), return_inverse=True)[1][codes]
        _, first, codes = np.unique(codes, return_index=True, return_inverse=True)
        return np.argsort(np.argsort(first))[codes]

    def identifiers(self, rows: Indices) -> tuple[str, ...]:
        """The rows' identifiers as text."""
        return tuple(map(identifier, self._entries.values[self._codes(rows)]))

    def distinct(self, rows: Indices) -> Raw:
        """The distinct entries of the rows as they are stored, without the missing ones."""
        return self._entries.values[self._used(rows[~self.missing(rows)])]

    def numeric_rows(self, rows: Indices) -> Indices:
        """Those of the rows that hold a finite number."""
        return rows[np.append(self._numbers.codes >= 0, False)[self._entries.codes[rows]]]

    @cached_property
    def dated(self) -> str | None:
        """An entry such as 1/2020, if the column's ratios look like dates."""
        values = self._entries.values
        return date_among_ratios(values[~self._plain]) if values.dtype == object else None

    def infinite(self, rows: Indices) -> Signs:
        """Each row as 1 (infinity), -1 (minus infinity) or 0 (anything else)."""
        signs = np.zeros(len(self._entries.values), dtype=np.int8)
        others = np.flatnonzero(self._numbers.codes < 0)
        signs[others] = [_infinity(value) for value in self._entries.values[others]]
        return signs[self._codes(rows)]

    def missing(self, rows: Indices) -> Flags:
        """Which of the rows have no value."""
        return self._entries.codes[rows] < 0

    @cached_property
    def _currency(self) -> str:
        """The currency sign that every entry carries, or "" if there is no such sign."""
        signs = (split_currency(x)[0] if isinstance(x, str) else "" for x in self._entries.values)
        first = next(signs, "")
        return first if first and all(sign == first for sign in signs) else ""

    def _amount(self, text: str) -> str:
        return split_currency(text)[1] if self._currency else text

    @cached_property
    def _notation(self) -> Notation:
        values = self._entries.values
        # A point that is not before just three digits proves itself, and plain numbers add nothing.
        proof = [x for x in values[self._plain][:_FEW] if "." in x and not COMMA.fits(x)][:1]
        if proof and self._plain.all():
            values = objects(proof)
        texts = [self._amount(value) for value in values if isinstance(value, str)]
        powers = _LONG_EXPONENT.findall("\n".join(texts))
        try:
            if sum(min(int(power), MAX_EXPONENT) for power in powers) > MAX_COLUMN_DIGITS:
                raise InputError(f"it has over {MAX_COLUMN_DIGITS:,} digits in all; rescale it")
            return self._spelling.notation(texts) if texts else POINT
        except InputError as error:
            message = str(error)
            quoted = (
                at
                for at, x in enumerate(self._entries.values)
                if isinstance(x, str) and f"{brief(self._amount(x))} " in message
            )
            rows = np.flatnonzero(self._entries.codes == next(quoted, -2))
            where = f", {self.place(int(rows[0]))}" if len(rows) else ""
            raise InputError(f"{self.title}{where}: {message}") from None

    def _read(self, value: Any, notation: Notation) -> mpq:
        if isinstance(value, str):
            return notation.read(self._amount(value))
        return exact(value, self._floats)

    @cached_property
    def _numbers(self) -> Column:
        """A row for each distinct entry, with the code -1 where the entry is no number."""
        values = self._entries.values
        if values.dtype != object:
            valid = np.isfinite(values)
            column = Column(exact_array(values[valid], self._floats), np.arange(valid.sum()))
        else:
            notation, found, keys = self._notation, np.empty_like(values), np.zeros(len(values))
            valid = self._plain & (notation.decimal == ".")
            keys[valid] = values[valid].astype(float)
            # Numbers that are made in ascending order lie so in memory, and every later pass over
            # them is several times as quick.
            rising = np.flatnonzero(valid)[np.argsort(keys[valid])]
            found[rising] = objects(map(mpq, values[rising]))
            for at in np.flatnonzero(~valid).tolist():
                with suppress(InputError):
                    found[at] = self._read(values[at], notation)
                    valid[at], keys[at] = True, to_float(found[at])
            column = Column.of(found[valid], keys=keys[valid])
        if self._covariate:
            column = settle(column, self.title, self._decimals, values.dtype == np.float32)
        codes = np.full(len(values), -1, dtype=np.intp)
        codes[valid] = column.codes
        return Column(column.values, codes)

    def _codes(self, rows: Indices) -> Indices:
        codes = self._entries.codes[rows]
        if (absent := rows[codes < 0]).size:
            raise InputError(
                f"{self.title} has {missing_values(absent, self.place)}; "
                "fill in or remove those rows"
            )
        return codes

    def numbers(self, rows: Indices, hint: str = "") -> Column:
        """The rows as exact numbers. ``hint`` ends the error for an entry that is not one."""
        entries = self._codes(rows)
        codes = self._numbers.codes[entries]
        if (codes < 0).any():
            at = int(np.argmax(codes < 0))
            try:
                self._read(self._entries.values[entries[at]], self._notation)
            except InputError as error:
                where = self.place(int(rows[at]))
                raise InputError(f"{self.title}, {where}: {error}{hint}") from None
        if self.dated and not self._warned:
            self._warned = True
            warn_of_dates(self.title, self.dated, "a fraction")
        return Column(self._numbers.values, codes).take(np.arange(len(codes)))

    def holds_numbers(self, rows: Indices) -> bool:
        """Whether every one of the rows can be read as a number."""
        return bool((self._numbers.codes[self._codes(rows)] >= 0).all())

    def _used(self, rows: Indices) -> Indices:
        return np.flatnonzero(np.bincount(self._codes(rows)))

    def is_categorical(self, rows: Indices) -> bool:
        """Whether the source declares categories, or the rows hold only words, ranks and bands.

        A number among the words, or a word such as 12%, is more likely a fault than a category.
        """
        if self._entries.categorical or self._entries.values.dtype != object:
            return self._entries.categorical
        return len(rows) > 0 and all(
            isinstance(x, str)
            and (not looks_numeric(x) or is_rank_or_band(x))
            and _number_or_none(x) is None
            for x in self._entries.values[self._used(rows)]
        )

    @cached_property
    def is_numeric(self) -> bool:
        """Whether every entry that is not missing is a bare number, under no declared category."""
        values = self._entries.values
        if self._currency or self.dated:
            return False
        if self._entries.categorical and any(isinstance(value, str) for value in values):
            return False
        return bool((self._numbers.codes >= 0).all())

    def _plain_text(self, entry: int) -> str:
        """A distinct entry as text. Equal numbers get one text however they are written."""
        value = self._entries.values[entry]
        if self.is_numeric:
            return to_decimal(self._numbers.values[self._numbers.codes[entry]])
        if isinstance(value, str):
            return unicodedata.normalize("NFC", value)
        with suppress(InputError):
            return to_decimal(exact(value, self._floats))
        return str(value)

    @cached_property
    def _names(self) -> dict[int, str]:
        """The declared label of each distinct entry that has one."""
        labels, values = self._entries.labels, self._entries.values
        return {at: labels[x] for at, x in enumerate(values) if x in labels} if labels else {}

    @cached_property
    def _shared_names(self) -> set[str]:
        """The declared labels that could mean more than one entry."""
        count = len(self._entries.values)
        uses = Counter(self._names.get(at) or self._plain_text(at) for at in range(count))
        return {name for name, times in uses.items() if times > 1}

    def _text(self, entry: int) -> str:
        """A distinct entry as a label. Codes that share a label stay apart, as in "bus (2)"."""
        if (name := self._names.get(entry)) is None:
            return self._plain_text(entry)
        return f"{name} ({self._plain_text(entry)})" if name in self._shared_names else name

    def labels(self, rows: Indices) -> tuple[list[str], Indices]:
        """The distinct labels of the rows in ascending order, and each row's place among them."""
        used = self._used(rows)
        texts = [self._text(entry) for entry in used]
        if self._entries.categorical:
            ordered = texts
        elif self.is_numeric:
            ordered = [texts[at] for at in np.argsort(self._numbers.codes[used])]
        else:
            ordered = sorted(texts, key=lambda text: (text.casefold(), text))
        position = {text: at for at, text in enumerate(dict.fromkeys(ordered))}
        codes = np.zeros(len(self._entries.values), dtype=np.intp)
        codes[used] = [position[text] for text in texts]
        return list(position), codes[self._entries.codes[rows]]

    def check_legible(self, labels: list[str]) -> None:
        """Refuse to report labels whose letters depend on a guessed code page."""
        doubtful = [label for label in labels if not label.isascii()]
        if doubtful and (self._spelling.guessed_encoding or self._entries.guessed_encoding):
            raise InputError(
                f"{self.title}: the file is not UTF-8, and {brief(doubtful[0])} is right only if "
                f"it is cp1252; name its code page with {option('encoding')}"
            )

    def _matching(self, label: str) -> Flags:
        """Which distinct entries a label names: by their declared labels, or else as they stand."""
        label, count = unicodedata.normalize("NFC", label), len(self._entries.values)
        if named := [at for at, name in self._names.items() if label in (name, self._text(at))]:
            return np.isin(np.arange(count), named)
        if not self.is_numeric:
            return np.array([self._plain_text(at) == label for at in range(count)], dtype=bool)
        if (number := _number_or_none(label)) is None:
            return np.zeros(count, dtype=bool)
        return (self._numbers.values == number)[self._numbers.codes]

    def equals(self, label: str, rows: Indices) -> Flags:
        """Which rows hold a label."""
        return self._matching(label)[self._codes(rows)]

    def require(self, label: str, what: str) -> None:
        """Refuse a label that no row holds, since it is probably mistyped."""
        if not self._matching(label).any():
            labels, _ = self.labels(np.flatnonzero(self._entries.codes >= 0))
            self.check_legible(labels)
            raise InputError(
                f"{what}: {self.title} never holds {brief(label)}; use one of {listed(labels)}"
            )

    def truths(self, rows: Indices) -> Signs:
        """Each row as 1 (one, true, yes), 0 (zero, false, no) or -1 (anything else)."""
        used = self._used(rows)
        found = np.full(len(self._entries.values), -1, dtype=np.int8)
        numbers = self._numbers
        plain = np.append((numbers.values == 0) | (numbers.values == 1), False)[numbers.codes[used]]
        all_plain = plain.all()
        for entry, is_plain in zip(used, plain, strict=True):
            word = self._names.get(entry, self._entries.values[entry])
            by_word = TRUTHS.get(word.lower()) if isinstance(word, str) else None
            by_number = int(numbers.values[numbers.codes[entry]]) if is_plain else None
            # Codes 1 and 2 go by their labels, but a 1 labelled "no" among zeros is left open.
            if by_word is not None and not all_plain:
                found[entry] = by_word
            elif by_number is not None and by_word in (None, by_number):
                found[entry] = by_number
        return found[self._entries.codes[rows]]


def missing_option(variables: Iterable[Variable], *texts: str) -> str:
    """The option that declares some texts missing, and keeps the spellings that are in use."""
    kept = (
        text
        for variable in variables
        for text in (*(variable._spelling.options.missing or ()), *variable.gaps)
        if text and text not in variable.errors
    )
    return f"missing={list(dict.fromkeys([*texts, *kept]))!r} (--missing)"


def missing_values(rows: Indices, place: Place) -> str:
    """How many values are missing, and where the first are."""
    first = ", ".join(place(int(row)) for row in rows[:5])
    if len(rows) == 1:
        return f"1 missing value, at {first}"
    return f"{len(rows):,} missing values, {'first ' if len(rows) > 5 else ''}at {first}"
