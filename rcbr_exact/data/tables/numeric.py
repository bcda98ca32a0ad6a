"""Which entries of one column are missing, and which are numbers."""

from __future__ import annotations

import re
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
from ...exact.rational import MAX_EXPONENT, Floats, brief, exact, objects, to_float
from ..files.entries import Entries
from ..files.notation import (
    COMMA,
    POINT,
    Notation,
    plain_numbers,
    plain_values,
    split_currency,
)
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
    if match is None:
        return 0
    return 1 if match[1] in ("", "+") else -1


def number_or_none(text: str) -> mpq | None:
    """The value of text with a decimal point and no separator of thousands, if it has one."""
    with suppress(InputError):
        return Notation(".", "").read(text)
    return None


class NumericVariable:
    """A named column, read as numbers. ``Variable`` adds its reading as labels.

    Methods take row positions, and only those rows can cause an error. An array that a method
    returns has one element for each of those rows.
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
        self.name = name
        self.title = f"column {brief(name)}"
        self.place = place
        self._spelling = spelling
        self._floats = floats
        self._decimals = decimals
        self._covariate = covariate

        # Set aside the entries that mark a missing value.
        values = entries.values
        plain = plain_numbers(values) if values.dtype == object else np.zeros(len(values), bool)
        missing = self._marks_missing(entries, plain)
        self._entries = entries.without(missing)
        #: Which distinct entries are text such as -12 or 1.5, which is converted in bulk.
        self._plain = plain[~missing]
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
        """Which distinct entries stand for a missing value."""
        given = self._spelling.options.missing
        marks = np.zeros(len(entries.values), dtype=bool)
        if entries.values.dtype == object and (given is not None or not entries.categorical):
            others = entries.values[~plain]  # A plain number that marks a gap is found below.
            if texts := self._spelling.missing([x for x in others if isinstance(x, str)]):
                marks[~plain] = [isinstance(x, str) and x in texts for x in others]

        # A number that the user declares missing is matched by value: -99 is -99.0 and -99,0 too.
        codes = {number_or_none(text) for text in given or ()} - {None}
        if codes:
            for at, value in enumerate(entries.values):
                entry = re.sub(",0{1,2}$", "", value) if isinstance(value, str) else value
                with suppress(InputError):
                    marks[at] |= exact(entry) in codes
        return marks

    def distinct(self, rows: Indices) -> Raw:
        """The distinct entries of the rows as they are stored, without the missing ones."""
        return self._entries.values[self._used(rows[~self.missing(rows)])]

    def numeric_rows(self, rows: Indices) -> Indices:
        """Those of the rows that hold a finite number."""
        # A missing value has the code -1, which picks the False at the end.
        is_number = np.append(self._numbers.codes >= 0, False)
        return rows[is_number[self._entries.codes[rows]]]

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
        """The column's decimal mark and separators of thousands."""
        values = self._entries.values
        # In a column of plain numbers, one entry such as 1.5 proves the decimal point. None of the
        # others could contradict it, so they need not be examined.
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
            raise InputError(f"{self._where_quoted(str(error))}: {error}") from None

    def _where_quoted(self, message: str) -> str:
        """The column's title, with the first row of an entry that a message quotes, if any."""
        for at, value in enumerate(self._entries.values):
            if isinstance(value, str) and f"{brief(self._amount(value))} " in message:
                rows = np.flatnonzero(self._entries.codes == at)
                return f"{self.title}, {self.place(int(rows[0]))}" if len(rows) else self.title
        return self.title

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
            valid, column = self._read_objects(values)
        if self._covariate:
            column = settle(column, self.title, self._decimals, values.dtype == np.float32)
        codes = np.full(len(values), -1, dtype=np.intp)
        codes[valid] = column.codes
        return Column(column.values, codes)

    def _read_objects(self, values: Raw) -> tuple[Flags, Column]:
        """Which of some texts and other objects are numbers, and the column of those numbers."""
        notation = self._notation

        # Convert the plain numbers in bulk. The keys are their doubles, which make sorting quick.
        plain = np.flatnonzero(self._plain & (notation.decimal == "."))
        rising, keys, in_bulk = plain_values(values[plain])

        # Try the other entries one by one.
        others: dict[int, mpq] = {}
        for at in np.delete(np.arange(len(values)), plain).tolist():
            with suppress(InputError):
                others[at] = self._read(values[at], notation)

        # Each entry gets its number's place among all of these, or -1.
        numbers = np.append(in_bulk, objects(others.values()))
        keys = np.append(keys, [to_float(number) for number in others.values()])
        codes = np.full(len(values), -1, dtype=np.intp)
        codes[np.append(plain[rising], np.fromiter(others, np.intp))] = np.arange(len(numbers))
        valid = codes >= 0
        return valid, Column.of(numbers, codes[valid], keys)

    def _codes(self, rows: Indices) -> Indices:
        """Each row's position among the distinct entries. A missing value is refused."""
        codes = self._entries.codes[rows]
        absent = rows[codes < 0]
        if len(absent):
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
            # Read the first bad entry again, to learn what is wrong with it.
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
        """The distinct entries that occur in the rows."""
        return np.flatnonzero(np.bincount(self._codes(rows)))


def missing_option(variables: Iterable[NumericVariable], *texts: str) -> str:
    """The option that declares some texts missing, and keeps the spellings that are in use."""
    spellings = list(texts)
    for variable in variables:
        for text in (*(variable._spelling.options.missing or ()), *variable.gaps):
            if text and text not in variable.errors:
                spellings.append(text)
    return f"missing={list(dict.fromkeys(spellings))!r} (--missing)"


def missing_values(rows: Indices, place: Place) -> str:
    """How many values are missing, and where the first are."""
    first = ", ".join(place(int(row)) for row in rows[:5])
    if len(rows) == 1:
        return f"1 missing value, at {first}"
    if len(rows) <= 5:
        return f"{len(rows):,} missing values, at {first}"
    return f"{len(rows):,} missing values, first at {first}"
