"""Hyperplanes from a user's normals and offsets."""

from __future__ import annotations

import operator
from itertools import chain
from typing import Any

import numpy as np

from ..errors import InputError
from ..exact.column import exact_array, vector
from ..exact.rational import Floats, exact
from .nearness import DOUBLE_DIGITS, SINGLE_DIGITS, written_digits


def read_hyperplanes(
    normals: Any, offsets: Any, dimension: int | None, floats: Floats
) -> tuple[int, list[tuple[Any, ...]]]:
    """The dimension, and exact rows (normal, offset) from a user's numbers."""
    # Only an arrangement may leave out its offsets, so here they are checked first.
    return read_rounded(normals, vector(offsets, "offsets"), dimension, floats)[:2]


def read_rounded(
    normals: Any, offsets: Any, dimension: int | None, floats: Floats
) -> tuple[int, list[tuple[Any, ...]], int]:
    """The same, and the significant digits that the floats among them have; 0 if there is none.

    If ``offsets`` is None, every offset is 0.
    """
    if offsets is None and _is_plain(normals, 2):
        offsets = np.zeros(len(normals), dtype=int)
    plain = dimension is None and _is_plain(normals, 2) and _is_plain(offsets, 1)
    if not (plain and 0 < len(normals) == len(offsets) and normals.any(axis=1).all()):
        return _read_rows(normals, offsets, dimension, floats)

    # Arrays that have nothing wrong with them are read a column at a time, which is faster.
    arrays = [*normals.T, offsets]
    columns = [exact_array(array, floats) for array in arrays]
    rounded = [c for c, array in zip(columns, arrays, strict=True) if array.dtype == np.float64]
    digits = written_digits(chain.from_iterable(rounded))
    return normals.shape[1], list(zip(*columns, strict=True)), digits


def _is_plain(data: Any, axes: int) -> bool:
    """Whether something is a numpy array of integers or finite doubles, with so many axes."""
    if type(data) is not np.ndarray or data.ndim != axes:
        return False
    return data.dtype.kind in "iu" or (data.dtype == np.float64 and bool(np.isfinite(data).all()))


def _read_rows(
    normals: Any, offsets: Any, dimension: int | None, floats: Floats
) -> tuple[int, list[tuple[Any, ...]], int]:
    """``read_rounded`` for any input, a row at a time, so that an error can name its row."""
    # Bring arrays, data frames and sympy matrices to one form: a list of rows.
    if dimension is None and getattr(normals, "ndim", 0) == 2:
        dimension = normals.shape[1]
    if hasattr(normals, "columns"):  # a data frame: each column keeps its own type
        normals = zip(*(vector(normals[name], "normals") for name in normals.columns), strict=True)
    elif hasattr(normals, "is_Matrix"):
        normals = normals.tolist()
    if isinstance(normals, str) or not np.iterable(normals):
        raise InputError("normals must be a sequence with a row of numbers for each hyperplane")
    given = [n if np.iterable(n) and not isinstance(n, str) else [n] for n in normals]
    offsets = [0] * len(given) if offsets is None else vector(offsets, "offsets")
    if len(given) != len(offsets):
        raise InputError(
            f"there are {len(given)} normals and {len(offsets)} offsets; pass as many of each"
        )

    # Read each row exactly, and note which numbers were given as floats.
    rows = []
    rounded = []
    most_digits = DOUBLE_DIGITS
    for i, (normal, offset) in enumerate(zip(given, offsets, strict=True)):
        typed = list(normal)
        row = [exact(a, floats, f"normals[{i}]") for a in typed]
        if dimension is None:
            dimension = len(row)
        if len(row) != dimension:
            raise InputError(f"normals[{i}] has {len(row)} entries; every normal needs {dimension}")
        if not any(row):
            raise InputError(f"normals[{i}] is zero, so it gives no hyperplane; remove the row")
        rows.append((*row, exact(offset, floats, f"offsets[{i}]")))
        for number, value in zip((*typed, offset), rows[-1], strict=True):
            if isinstance(number, (float, np.floating)):
                rounded.append(value)
            if isinstance(number, np.float32):
                most_digits = SINGLE_DIGITS

    if dimension is not None and (not isinstance(dimension, (int, np.integer)) or dimension < 1):
        raise InputError(f"dimension is {dimension!r}; pass a whole number, 1 or more")
    digits = min(written_digits(rounded), most_digits)
    return 2 if dimension is None else operator.index(dimension), rows, digits
