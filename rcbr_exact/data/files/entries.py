"""A column as it was stored, with each distinct value held once."""

from __future__ import annotations

import itertools
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...exact.arrays import Flags, Indices, Raw
from ...exact.column import library, vector
from ...exact.rational import is_missing, objects

#: So many rows show whether a column's entries are mostly distinct.
_HEAD = 20_000


@dataclass(frozen=True, eq=False)
class Entries:
    """Row ``i`` holds ``values[codes[i]]``, and the code -1 marks a missing value.

    ``values`` is an ascending numeric array, or an object array. ``codes`` has shape (n,).
    """

    values: Raw
    codes: Indices
    #: Whether the source declares categories. ``values`` are then in their order.
    categorical: bool = False
    #: The names that a statistical program gives to codes, which are numbers or text.
    labels: dict[Any, str] = field(default_factory=dict)
    #: Whether some of the text was decoded by a guessed code page.
    guessed_encoding: bool = False

    def declared(
        self,
        labels: Mapping[Any, str],
        missing: Iterable[Any] = (),
        ranges: Iterable[tuple[Any, Any]] = (),
    ) -> Entries:
        """The column with what its file declares about it. Every format goes through here.

        Args:
            labels: The name of each code. Several codes may share one.
            missing: Codes that stand for a missing value.
            ranges: Pairs (low, high); the codes from low to high, both included, do so too.

        >>> stored = stored_entries([1, 2, 9, 98], "x")
        >>> stored.declared({1: "yes", 2: "no"}, [9], [(97, 99)]).codes.tolist()
        [0, 1, -1, -1]
        """
        codes = set(map(_stripped, missing))
        absent = np.zeros(len(self.values), dtype=bool)
        if codes:
            absent[:] = [value in codes for value in self.values.tolist()]
        for low, high in ranges:
            absent |= (low <= self.values) & (self.values <= high)
        names = {_stripped(code): _stripped(name) for code, name in labels.items()}
        names = {code: unicodedata.normalize("NFC", name) for code, name in names.items() if name}
        return replace(self, labels=names).without(absent)

    def without(self, missing: Flags) -> Entries:
        """The same rows, in which the values picked by a mask count as missing."""
        if not missing.any():
            return self
        # Each old code maps to its new one. The last element keeps the code -1 as it is.
        renumber = np.append(np.where(missing, -1, np.cumsum(~missing) - 1), -1)
        return replace(self, values=self.values[~missing], codes=renumber[self.codes])


def _stripped(value: Any) -> Any:
    return value.strip() if isinstance(value, str) else value


def _number(keys: Iterable[Hashable]) -> tuple[list[Any], Indices]:
    """The distinct keys in order of appearance, and the position of each key among them."""
    # A key that is looked up for the first time gets the next number.
    seen: dict[Hashable, int] = defaultdict(itertools.count().__next__)
    codes = np.fromiter(map(seen.__getitem__, keys), dtype=np.intp)
    return list(seen), codes


def text_entries(texts: Iterable[str]) -> Entries:
    """A column of text, with the space around each entry removed."""
    stripped = map(str.strip, texts)
    head = list(itertools.islice(stripped, _HEAD))
    rows: Iterable[str] = itertools.chain(head, stripped)
    if 2 * len(set(head)) > _HEAD:  # A dictionary of a million entries is slower than a sort.
        rows = every = objects(rows)
        entries = _grouped_by_hash(every)
        if entries is not None:
            return entries
    values, codes = _number(rows)
    return Entries(objects(values), codes)


def _grouped_by_hash(texts: Raw) -> Entries | None:
    """Find the distinct texts by sorting their hashes. None if two different texts share one."""
    hashes = np.fromiter(map(hash, texts), dtype=np.int64, count=len(texts))
    order = np.argsort(hashes)

    # Equal hashes form runs in that order. Give each row the earliest row of its run.
    starts_run = np.append(True, hashes[order[1:]] != hashes[order[:-1]])
    earliest_of_run = np.minimum.reduceat(order, np.flatnonzero(starts_run))
    first = np.empty_like(order)
    first[order] = earliest_of_run[np.cumsum(starts_run) - 1]

    is_new = first == np.arange(len(first))
    if not (texts[~is_new] == texts[first[~is_new]]).all():
        return None
    return Entries(texts[is_new], (np.cumsum(is_new) - 1)[first])


def stored_entries(data: Any, name: str) -> Entries:
    """The entries of a list, an array or a series."""
    # A column with declared categories has its codes already.
    if library(data) == "pyarrow" and hasattr(getattr(data, "type", None), "index_type"):
        data = data.to_pandas()  # a dictionary array, which holds categories
    kind = getattr(data, "dtype", None)
    if library(data) == "pandas" and hasattr(kind, "categories"):
        codes = np.asarray(getattr(data, "array", data).codes, dtype=np.intp)
        return Entries(objects(vector(data.dtype.categories, name)), codes, categorical=True)
    if library(data) == "polars" and type(kind).__name__ == "Enum":
        codes = data.to_physical().cast(int).fill_null(-1).to_numpy()
        return Entries(objects(data.dtype.categories), codes, categorical=True)

    array = vector(data, name)
    if array.dtype.kind in "biuf":
        values, codes = np.unique(array, return_inverse=True)
        is_nan = values != values
        return Entries(values, codes).without(is_nan)

    # Equal values of different types can mean different numbers: a single 0.1 and its double.
    _, codes = _number(map(_key, array))
    first = np.unique(codes, return_index=True)[1]
    values = objects(map(_stripped, array[first]))
    missing = np.array([is_missing(value) for value in values], dtype=bool)
    entries = Entries(values, codes).without(missing)
    if type(kind).__name__ == "Categorical":  # polars, whose categories have no order
        order = np.argsort(entries.values)
        renumber = np.append(np.argsort(order), -1)
        return Entries(entries.values[order], renumber[entries.codes], categorical=True)
    return entries


def _key(value: Any) -> Any:
    """What two entries must share to be held as one."""
    if isinstance(value, str):
        return value.strip()
    if is_missing(value):
        return None
    try:
        hash(value)
    except TypeError:
        return id(value)
    return type(value), value
