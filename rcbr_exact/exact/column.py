"""Columns of exact numbers, stored as codes into their distinct values."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any

import numpy as np
from gmpy2 import mpq

from .. import pickles
from ..errors import InputError
from .arrays import Doubles, Flags, Indices, Rationals, Raw
from .rational import Floats, brief, exact, objects, to_float


@pickles.as_plain_data
@dataclass(frozen=True, eq=False)
class Column:
    """A column of exact numbers: row ``i`` holds ``values[codes[i]]``.

    ``values`` are distinct and ascending, so codes compare as the numbers do, and a repeated
    value costs one machine integer.

    >>> column = Column.read(["1/2", 0.5, -1], "x")
    >>> column.codes.tolist(), column.values.tolist()
    ([1, 1, 0], [mpq(-1,1), mpq(1,2)])
    """

    values: Rationals
    codes: Indices

    @classmethod
    def of(
        cls, values: Iterable[mpq], codes: Indices | None = None, keys: Doubles | None = None
    ) -> Column:
        """Rows ``values[codes]`` (by default ``values``), from ``mpq`` in any order.

        ``keys`` are the nearest doubles to the values, if those are at hand.
        """
        is_ready = isinstance(values, np.ndarray) and values.dtype == object
        given = np.asarray(values) if is_ready else objects(values)
        if keys is None:
            keys = np.array([to_float(value) for value in given])

        # Sort by the doubles, which is quick. ``new`` marks the first of each distinct value.
        order = np.argsort(keys)
        # to_float is monotone, so only runs of equal keys can be out of order or equal.
        new = np.ones(len(given), dtype=bool)
        new[1:] = keys[order[1:]] != keys[order[:-1]]

        # Sort and compare each such run exactly.
        bounds = np.append(np.flatnonzero(new), len(given))
        for run in np.flatnonzero(np.diff(bounds) > 1):
            start, stop = bounds[run], bounds[run + 1]
            order[start:stop] = sorted(order[start:stop], key=given.__getitem__)
            new[start + 1 : stop] = given[order[start + 1 : stop]] != given[order[start : stop - 1]]
        rank = np.empty(len(given), dtype=np.intp)
        rank[order] = np.cumsum(new) - 1
        return cls(given[order[new]], rank if codes is None else rank[codes])

    @classmethod
    def constant(cls, value: int, length: int) -> Column:
        """``length`` rows that all hold ``value``."""
        return cls(objects([mpq(value)]), np.zeros(length, dtype=np.intp))

    @classmethod
    def read(cls, data: Any, name: str, floats: Floats = "decimal") -> Column:
        """Convert a list, an array or a series. An error names ``name`` and the position."""
        array = vector(data, name)
        if array.dtype.kind in "biuf" and np.isfinite(array).all():
            distinct, codes = _factorise(array)
            return cls(exact_array(distinct, floats), codes)
        found: list[mpq] = []
        try:
            for value in array:
                found.append(exact(value, floats))
        except InputError as error:
            raise InputError(f"{name}, position {len(found)}: {error}") from None
        return cls.of(found)

    def __len__(self) -> int:
        return len(self.codes)

    def take(self, rows: Indices) -> Column:
        """The rows picked by an index array or a mask."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        return Column(self.values[used], (np.cumsum(used) - 1)[codes])

    def exact(self) -> Rationals:
        """Every row, as an object array of ``mpq``."""
        return self.values[self.codes]

    def floats(self) -> Doubles:
        """Every row, rounded to a double."""
        return np.array([to_float(value) for value in self.values])[self.codes]

    def __neg__(self) -> Column:
        return Column(-self.values[::-1], len(self.values) - 1 - self.codes)


def _factorise(array: Raw) -> tuple[Raw, Indices]:
    """``np.unique`` with its inverse. A hash table first spares the sort most repeated values."""
    if len(array) < 10_000 or array.itemsize > 8:
        return np.unique(array, return_inverse=True)
    slot = array.view(f"u{array.itemsize}").astype(np.uint64)
    # Fibonacci hashing: fold the halves, multiply by 2^64 over the golden ratio, and keep the top
    # 17 bits. Every value is compared with the one in its slot, so a collision only costs time.
    slot ^= slot >> np.uint64(32)
    slot *= np.uint64(0x9E3779B97F4A7C15)
    slot = (slot >> np.uint64(47)).view(np.int64)
    table = np.zeros(2**17, dtype=array.dtype)
    table[slot] = array

    # Sort the table's values, together with those that lost their slot to another.
    used = np.flatnonzero(np.bincount(slot))
    missed = np.flatnonzero(table[slot] != array)
    distinct, inverse = np.unique(np.append(table[used], array[missed]), return_inverse=True)

    # Each row takes the code of its slot, unless it is one of those.
    rank = np.empty(len(table), dtype=np.intp)
    rank[used] = inverse[: len(used)]
    codes = rank[slot]
    codes[missed] = inverse[len(used) :]
    return distinct, codes


def exact_array(array: Raw, floats: Floats) -> Rationals:
    """The exact values of a numpy array of finite numbers."""
    if array.dtype.kind in "biu":
        return objects(map(mpq, map(int, array.tolist())))
    if array.dtype == np.float64:
        doubles = array.tolist()
        if floats == "decimal":  # The repr of a double is its shortest decimal.
            return objects(map(mpq, map(repr, doubles)))
        return objects(map(mpq, doubles))
    return objects(exact(value, floats) for value in array)


def library(data: Any) -> str:
    """Which of "pandas", "polars" and "pyarrow" an object is from, or "". Imports none of them."""
    found = (kind.__module__.partition(".")[0] for kind in type(data).__mro__)
    return next((name for name in found if name in ("pandas", "polars", "pyarrow")), "")


def vector(data: Any, name: str) -> Raw:
    """A list, an array or a series as a one-dimensional array, with no value changed."""
    if isinstance(data, (str, bytes, Mapping, Set)) or not isinstance(data, Iterable):
        raise InputError(f"{name} must be a sequence with one value a row, not {brief(data)}")
    shape = getattr(data, "shape", (0,))
    if len(shape) != 1:
        raise InputError(f"{name} has shape {shape}; pass one value a row")
    if library(data):
        return _series(data)
    if hasattr(data, "__array__") and not np.ma.is_masked(data):
        return np.asarray(data)
    # numpy would round a list that mixes integers with floats, or large integers with small.
    array = objects(data)
    kinds = set(map(type, array))
    if kinds == {float} or kinds == {bool}:
        return array.astype(kinds.pop())
    if kinds == {int} and array.min() >= -(2**63) and array.max() < 2**63:
        return array.astype(np.int64)
    return array


def _split_series(data: Any) -> tuple[Flags, Raw]:
    """Which entries of a series are missing, and an array of the others."""
    if library(data) == "pandas":
        missing = np.asarray(data.isna())
        present = data[~missing] if missing.any() else data
        categories = getattr(data.dtype, "categories", None)
        if categories is not None:
            return missing, _series(categories)[getattr(present, "array", present).codes]
        kind = getattr(data.dtype, "numpy_dtype", np.dtype(object))
        if kind.kind in "biuf":
            return missing, present.to_numpy(dtype=kind)
        return missing, np.asarray(present)

    if library(data) == "polars":
        missing = data.is_null().to_numpy()
        present = data.drop_nulls()
        if str(data.dtype).endswith("Int128") or data.dtype.is_nested():
            return missing, objects(present.to_list())
        return missing, present.to_numpy()

    if str(data.type) in ("string_view", "binary_view"):  # pyarrow cannot filter these
        data = data.cast("large_" + str(data.type).removesuffix("_view"))
    return np.asarray(data.is_null()), np.asarray(data.drop_null())


def _series(data: Any) -> Raw:
    """A series of pandas, polars or pyarrow as an array, with NaN or None where it has no value."""
    # Around a missing entry these libraries widen integers and single floats to doubles. So the
    # other entries are converted alone, and then put back in their places.
    missing, array = _split_series(data)
    if not missing.any():
        return array
    if array.dtype.kind == "f":
        filled = np.full(len(missing), np.nan, array.dtype)
        filled[~missing] = array
    else:
        filled = np.full(len(missing), None, object)
        filled[~missing] = objects(array)
    return filled


def distinct_rows(codes: Iterable[Indices], length: int) -> tuple[Indices, Indices]:
    """Group rows by several columns of non-negative codes, in lexicographic order.

    Returns one row of each group, and each row's group.
    """
    # Begin with one group, and divide the ``count`` groups by each column in turn.
    group = np.zeros(length, dtype=np.intp)
    count = min(length, 1)
    for column in codes:
        size = int(column.max(initial=0)) + 1
        key = group * size + column
        if count * size <= 4 * length:  # A table of all keys is then cheaper than a sort.
            used = np.bincount(key) > 0
            group = (np.cumsum(used) - 1)[key]
            count = int(used.sum())
        else:
            keys, group = np.unique(key, return_inverse=True)
            count = len(keys)
    member = np.empty(count, dtype=np.intp)
    member[group] = np.arange(length)
    return member, group


def combine(function: Callable[..., mpq], *columns: Column) -> Column:
    """Apply an exact function row by row, once for each distinct combination of arguments."""
    member, group = distinct_rows((column.codes for column in columns), len(columns[0]))
    arguments = [column.values[column.codes[member]] for column in columns]
    return Column.of(map(function, *arguments), group)
