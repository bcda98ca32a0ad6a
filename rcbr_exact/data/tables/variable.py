"""What one column of a table means as labels, as identifiers or as truth values."""

from __future__ import annotations

import unicodedata
from collections import Counter
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import InputError
from ...exact.arrays import Flags, Indices, Signs
from ...exact.rational import brief, exact, objects, to_decimal
from ..files.notation import (
    TRUTHS,
    is_rank_or_band,
    looks_numeric,
)
from ..files.options import listed, option
from .numeric import NumericVariable, number_or_none


def identifier(value: Any) -> str:
    """An entry as the text by which people and clusters are told apart."""
    if not isinstance(value, str):
        with suppress(InputError):
            return to_decimal(exact(value))
    return unicodedata.normalize("NFC", str(value))


class Variable(NumericVariable):
    """A named column, whose entries can be read as labels as well as numbers."""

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
        codes = self._codes(rows)
        values = self._entries.values
        if values.dtype == object:  # a list or a sheet can hold one number as 7, 7.0 and "7"
            codes = np.unique(objects(map(identifier, values)), return_inverse=True)[1][codes]
        _, first, codes = np.unique(codes, return_index=True, return_inverse=True)
        # Sorting twice gives the rank of each identifier's first row.
        return np.argsort(np.argsort(first))[codes]

    def identifiers(self, rows: Indices) -> tuple[str, ...]:
        """The rows' identifiers as text."""
        return tuple(map(identifier, self._entries.values[self._codes(rows)]))

    def is_categorical(self, rows: Indices) -> bool:
        """Whether the source declares categories, or the rows hold only words, ranks and bands.

        A number among the words, or a word such as 12%, is more likely a fault than a category.
        """
        if self._entries.categorical or self._entries.values.dtype != object:
            return self._entries.categorical
        return len(rows) > 0 and all(
            isinstance(x, str)
            and (not looks_numeric(x) or is_rank_or_band(x))
            and number_or_none(x) is None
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
        name = self._names.get(entry)
        if name is None:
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
        label = unicodedata.normalize("NFC", label)
        count = len(self._entries.values)
        named = [at for at, name in self._names.items() if label in (name, self._text(at))]
        if named:
            return np.isin(np.arange(count), named)
        if not self.is_numeric:
            return np.array([self._plain_text(at) == label for at in range(count)], dtype=bool)
        number = number_or_none(label)
        if number is None:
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
        # An entry that is no number has the code -1, which picks the False at the end.
        is_zero_or_one = np.append((numbers.values == 0) | (numbers.values == 1), False)
        binary = is_zero_or_one[numbers.codes[used]]
        all_binary = binary.all()
        for entry, is_binary in zip(used, binary, strict=True):
            word = self._names.get(entry, self._entries.values[entry])
            by_word = TRUTHS.get(word.lower()) if isinstance(word, str) else None
            by_number = int(numbers.values[numbers.codes[entry]]) if is_binary else None
            # Codes 1 and 2 go by their labels, but a 1 labelled "no" among zeros is left open.
            if by_word is not None and not all_binary:
                found[entry] = by_word
            elif by_number is not None and by_word in (None, by_number):
                found[entry] = by_number
        return found[self._entries.codes[rows]]
