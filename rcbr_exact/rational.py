"""What a typed or stored number means exactly.

Inside the package a rational is a ``gmpy2.mpq``; users receive ``fractions.Fraction``.
"""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal

import numpy as np
from gmpy2 import mpq, mpz, remove
from numpy.typing import NDArray

from .errors import InputError

Floats = Literal["decimal", "binary"]
Array = NDArray[Any]

MAX_DIGITS = 20_000
MAX_EXPONENT = 20_000

_DECIMAL = re.compile(r"([+-]?)([0-9]*)(?:\.([0-9]*))?(?:[eE]([+-]?[0-9]+))?")
_RATIO = re.compile(r"([+-]?)([0-9]+)/([0-9]+)")


def parse(text: str) -> mpq:
    """The value of an integer, a decimal, scientific notation or a ratio of integers.

    >>> parse("-.5"), parse("1e-3"), parse("2/6")
    (mpq(-1,2), mpq(1,1000), mpq(1,3))
    """
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if len(text) > MAX_DIGITS:
        raise InputError(f"a number has more than {MAX_DIGITS} digits; round it")
    if (match := _DECIMAL.fullmatch(text)) and (match[2] or match[3]):
        sign, whole, decimals, exponent = match.groups("")
        power = mpz(exponent.lstrip("+") or "0", 10)
        if abs(power) > MAX_EXPONENT:
            raise InputError(
                f"{brief(text)} has an exponent beyond {MAX_EXPONENT}; rescale the values"
            )
        power -= len(decimals)
        digits = mpz(whole + decimals, 10)
        value = mpq(digits * 10**power) if power >= 0 else mpq(digits, 10**-power)
    elif match := _RATIO.fullmatch(text):
        sign, denominator = match[1], mpz(match[3], 10)
        if not denominator:
            raise InputError(f"{brief(text)} divides by zero; correct the value")
        value = mpq(mpz(match[2], 10), denominator)
    else:
        raise InputError(
            f"{brief(text)} is not a finite number; write it like 12, -0.5, 1e-3 or 1/3"
        )
    return -value if sign == "-" else value


def brief(value: object) -> str:
    """A value as a message shows it: short, and with control characters escaped."""
    if isinstance(value, (np.str_, np.number)):
        value = value.item()
    text = repr(mpz(value)).strip("mpz()") if type(value) is int else repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


def check_floats(floats: str) -> None:
    """Refuse an unknown reading of floats."""
    if floats not in ("decimal", "binary"):
        raise InputError(f"floats={floats!r} is unknown; use 'decimal' or 'binary'")


def exact(value: Any, floats: Floats = "decimal", where: str = "") -> mpq:
    """The exact value of any number. ``where`` names its place in an error.

    A float means its shortest decimal, or with ``floats="binary"`` its binary value.

    >>> exact(0.1), exact(np.float32(0.1)), exact(0.5, "binary")
    (mpq(1,10), mpq(1,10), mpq(1,2))
    """
    try:
        return _exact(value, floats)
    except InputError as error:
        if not where:
            raise
        raise InputError(f"{where}: {error}") from None


def _exact(value: Any, floats: Floats) -> mpq:
    if isinstance(value, mpq):
        return value
    if isinstance(value, str):
        return parse(value)
    if isinstance(value, (int, np.integer, np.bool_)) and not isinstance(value, np.timedelta64):
        return mpq(int(value))
    if isinstance(value, (float, np.floating)) and not np.isnan(value):
        if np.isinf(value):
            raise InputError(f"{value} is not a finite number; remove the row or correct the value")
        if floats == "binary":
            return mpq(*value.as_integer_ratio())
        # str() of a numpy float depends on numpy's print options.
        return parse(np.format_float_scientific(value, unique=True))
    if isinstance(value, Decimal) and not value.is_nan():
        return parse(str(value))
    if isinstance(value, numbers.Rational) and not isinstance(value, np.timedelta64):
        return mpq(int(value.numerator), int(value.denominator))
    if is_missing(value):
        raise InputError("the value is missing; fill it in or remove the row")
    raise InputError(
        f"{brief(value)} ({type(value).__name__}) is not a rational number; "
        "pass an integer, a float, a Fraction, a Decimal or text such as '1/3'"
    )


def is_missing(value: Any) -> bool:
    """Whether a Python, numpy or pandas value marks a missing entry."""
    if isinstance(value, Decimal):
        return value.is_nan()
    if isinstance(value, (np.datetime64, np.timedelta64)):
        return bool(np.isnat(value))
    if isinstance(value, (float, np.floating)):
        return bool(np.isnan(value))
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def fraction(value: Any) -> Fraction:
    """An exact number as a ``Fraction`` of Python integers."""
    return Fraction(int(value.numerator), int(value.denominator))


def fractions(values: Iterable[Any]) -> tuple[Fraction, ...]:
    """A vector of exact numbers as a tuple of ``Fraction``."""
    return tuple(fraction(value) for value in values)


def to_text(value: Any) -> str:
    """An exact number as ``"-7/3"`` or ``"5"``, at any length."""
    return str(mpq(int(value.numerator), int(value.denominator)))


def to_decimal(value: Any) -> str:
    """An exact number as a decimal if it has a finite one, and as a ratio if not.

    >>> to_decimal(mpq(-1, 8)), to_decimal(mpq(1, 3)), to_decimal(20)
    ('-0.125', '1/3', '20')
    """
    numerator, denominator = mpz(int(value.numerator)), mpz(int(value.denominator))
    rest, twos = remove(denominator, 2)
    rest, fives = remove(rest, 5)
    places = max(twos, fives)
    if rest != 1 or not places:
        return to_text(value)
    digits = str(abs(numerator) * mpz(10) ** places // denominator).zfill(places + 1)
    return f"{'-' if numerator < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def to_float(value: Any) -> float:
    """The nearest double, or an infinity beyond their range. Never decreases as ``value`` grows."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def objects(values: Iterable[Any]) -> Array:
    """A one-dimensional object array, on which numpy's operators are exact."""
    return np.fromiter(values, dtype=object)


def integers(values: Iterable[Any]) -> tuple[list[int], int]:
    """The numerators of exact numbers over their least common denominator, and that denominator."""
    values = list(values)
    scale = math.lcm(*{int(value.denominator) for value in values})
    return [int(value.numerator) * (scale // int(value.denominator)) for value in values], scale


@dataclass(frozen=True, eq=False)
class Column:
    """A column of exact numbers: row ``i`` holds ``values[codes[i]]``.

    ``values`` are distinct and ascending, so codes compare as the numbers do, and a repeated
    value costs one machine integer.

    >>> column = Column.read(["1/2", 0.5, -1], "x")
    >>> column.codes.tolist(), column.values.tolist()
    ([1, 1, 0], [mpq(-1,1), mpq(1,2)])
    """

    values: Array
    codes: Array

    @classmethod
    def of(cls, values: Iterable[mpq], codes: Array | None = None) -> Column:
        """Rows ``values[codes]`` (by default ``values``), from ``mpq`` in any order."""
        given = objects(values)
        keys = np.array([to_float(value) for value in given])
        order = np.argsort(keys, kind="stable")
        # to_float is monotone, so only runs of equal keys can be out of order or equal.
        new = np.ones(len(given), dtype=bool)
        new[1:] = keys[order[1:]] != keys[order[:-1]]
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
            distinct, codes = np.unique(array, return_inverse=True)
            return cls(exact_array(distinct, floats), codes)
        found: list[mpq] = []
        try:
            for value in array:
                found.append(_exact(value, floats))
        except InputError as error:
            raise InputError(f"{name}, position {len(found)}: {error}") from None
        return cls.of(found)

    def __len__(self) -> int:
        return len(self.codes)

    def take(self, rows: Array) -> Column:
        """The rows picked by an index array or a mask."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.values)) > 0
        return Column(self.values[used], (np.cumsum(used) - 1)[codes])

    def exact(self) -> Array:
        """Every row, as an object array of ``mpq``."""
        return self.values[self.codes]

    def floats(self) -> Array:
        """Every row, rounded to a double."""
        return np.array([to_float(value) for value in self.values])[self.codes]

    def __neg__(self) -> Column:
        return Column(-self.values[::-1], len(self.values) - 1 - self.codes)


def exact_array(array: Array, floats: Floats) -> Array:
    """The exact values of a numpy array of finite numbers."""
    if array.dtype.kind in "biu":
        return objects(map(mpq, map(int, array.tolist())))
    if array.dtype == np.float64:
        doubles = array.tolist()
        return objects(map(mpq, map(repr, doubles) if floats == "decimal" else doubles))
    return objects(_exact(value, floats) for value in array)


def library(data: Any) -> str:
    """Which of "pandas", "polars" and "pyarrow" an object is from, or "". Imports none of them."""
    found = (kind.__module__.partition(".")[0] for kind in type(data).__mro__)
    return next((name for name in found if name in ("pandas", "polars", "pyarrow")), "")


def vector(data: Any, name: str) -> Array:
    """A list, an array or a series as a one-dimensional array, with no value changed."""
    if isinstance(data, (str, bytes, Mapping, Set)) or not isinstance(data, Iterable):
        raise InputError(f"{name} must be a sequence with one value a row, not {brief(data)}")
    if len(shape := getattr(data, "shape", (0,))) != 1:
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


def _series(data: Any) -> Array:
    # Around a missing entry these libraries widen integers and single floats to doubles.
    if library(data) == "pandas":
        missing = np.asarray(data.isna())
        present = data[~missing] if missing.any() else data
        if (categories := getattr(data.dtype, "categories", None)) is not None:
            array = _series(categories)[getattr(present, "array", present).codes]
        else:
            kind = getattr(data.dtype, "numpy_dtype", np.dtype(object))
            array = present.to_numpy(dtype=kind) if kind.kind in "biuf" else np.asarray(present)
    elif library(data) == "polars":
        missing, present = data.is_null().to_numpy(), data.drop_nulls()
        wide = str(data.dtype).endswith("Int128") or data.dtype.is_nested()
        array = objects(present.to_list()) if wide else present.to_numpy()
    else:
        missing, array = np.asarray(data.is_null()), np.asarray(data.drop_null())
    if not missing.any():
        return array
    floating = array.dtype.kind == "f"
    filled = np.full(
        len(missing), np.nan if floating else None, array.dtype if floating else object
    )
    filled[~missing] = array if floating else objects(array)
    return filled


def distinct_rows(codes: Iterable[Array], length: int) -> tuple[Array, Array]:
    """Group rows by several columns of non-negative codes, in lexicographic order.

    Returns one row of each group, and each row's group.
    """
    group, count = np.zeros(length, dtype=np.intp), min(length, 1)
    for column in codes:
        size = int(column.max(initial=0)) + 1
        key = group * size + column
        if count * size <= 4 * length:
            used = np.bincount(key) > 0
            group, count = (np.cumsum(used) - 1)[key], int(used.sum())
        else:
            keys, group = np.unique(key, return_inverse=True)
            count = len(keys)
    member = np.empty(count, dtype=np.intp)
    member[group] = np.arange(length)
    return member, group


def combine(function: Callable[..., mpq], *columns: Column) -> Column:
    """Apply an exact function row by row, once for each distinct combination of arguments."""
    member, group = distinct_rows((column.codes for column in columns), len(columns[0]))
    return Column.of(map(function, *(c.values[c.codes[member]] for c in columns)), group)
