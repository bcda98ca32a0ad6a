"""Hyperplanes that miss a degeneracy by no more than the rounding of their numbers.

This is advice, and is found in floating point. No count and no sign depends on it.

Take the hyperplane a . x = c as the vector (a, c), and add (0, 1) for the hyperplane at infinity.
Hyperplanes then coincide, are parallel or concur just if some of these vectors are dependent.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np
from flint import fmpz_mat

from ..exact.arrays import Doubles, Indices
from ..exact.rational import to_decimal
from .flats import Flat, Row

#: Numbers with fewer significant digits than this are taken to be meant exactly.
_FEWEST_DIGITS = 6
#: The digits that survive a few operations in double and in single precision.
DOUBLE_DIGITS, SINGLE_DIGITS = 15, 7
#: The tolerance is at most this over the number of choices of hyperplanes, so that one of many
#: choices seldom passes by chance. It is never below the error of the search itself.
_CHANCE, _LEAST_TOLERANCE = 1e-4, 2.0**-49
#: A quick and a long search stop after this many projections of a vector. That is all of them
#: for about 240 and 3,000 lines in the plane.
QUICK_SEARCH, LONG_SEARCH = 30_000, 5_000_000
#: A search tests exactly at most one set for every so many projections that it may make.
_PROJECTIONS_A_TEST = 30
#: Vectors projected in one call.
_BLOCK = 2**14


class NearMiss(NamedTuple):
    """Rows that are nearly ``"coincident"``, ``"parallel"`` or ``"concurrent"``, but not quite."""

    kind: str
    rows: tuple[int, ...]


def written_digits(values: Iterable[Any]) -> int:
    """The most significant digits of any decimal, apart from integers that doubles hold exactly."""
    most = 0
    for value in values:
        whole = value.denominator == 1 and abs(value) <= 2**53
        if whole:
            continue
        text = to_decimal(value)
        if "/" not in text:
            most = max(most, len(text.replace(".", "").strip("-0")))
            if most >= DOUBLE_DIGITS:
                return DOUBLE_DIGITS
    return most


def near_misses(
    rows: Sequence[Sequence[Any]], space: Flat, digits: int, budget: int
) -> tuple[NearMiss, ...]:
    """Some least sets of rows that would be degenerate if their last digits were changed.

    Args:
        rows: The exact (normal, offset) of each hyperplane, as they were given.
        space: The arrangement whose inputs they are.
        digits: The significant digits to which the numbers were rounded.
        budget: The most projections to make.
    """
    if digits < _FEWEST_DIGITS or len(space.rows) < 2:
        return ()

    # Vector 0 is the hyperplane at infinity, and the others are the distinct hyperplanes.
    first = np.sort(np.unique(space.index, return_index=True)[1])
    width = len(rows[0])
    infinity: Row = (0,) * (width - 1) + (1,)
    exact = [infinity, *(space.rows[k] for k in space.index[first])]
    vectors = np.vstack([infinity, _unit_vectors([rows[k] for k in first])])
    chance = _CHANCE / math.comb(len(vectors), min(space.dim + 1, len(vectors) // 2))
    tolerance = max(min(30 * 10.0**-digits, chance), _LEAST_TOLERANCE)

    # Floats propose sets that are nearly dependent. Those that are exactly so are no near misses.
    found = []
    candidates = _candidates(vectors, space.dim + 1, tolerance, budget)
    for chosen in islice(candidates, budget // _PROJECTIONS_A_TEST):
        if fmpz_mat([exact[k] for k in chosen]).rank() == len(chosen):
            members = tuple(int(first[k - 1]) for k in chosen if k)
            if len(members) > 1:  # one hyperplane near infinity is only far away
                found.append(NearMiss(_degeneracy(chosen), members))
    return tuple(sorted(set(found), key=lambda miss: miss.rows))


def _degeneracy(chosen: list[int]) -> str:
    """What it would mean for these vectors to be dependent. Vector 0 stands for infinity."""
    if 0 in chosen:
        return "parallel"
    return "concurrent" if len(chosen) > 2 else "coincident"


def noise_message(misses: Sequence[NearMiss], first_row: int = 0) -> str:
    """What to tell a user of some near misses, with the rows counted from ``first_row``."""
    kind, rows = misses[0]
    *others, last = (str(row + first_row) for row in rows)
    more = f" ({len(misses):,} such sets were found)" if len(misses) > 1 else ""
    return (
        f"rows {', '.join(others)} and {last} are {kind} to within the rounding of their numbers, "
        f"but not exactly{more}. The numbers are taken exactly, so the counts may not be those of "
        "the figure that was meant; give exact ratios such as 1/3 if the figure has them"
    )


def _unit_vectors(rows: Sequence[Sequence[Any]]) -> Doubles:
    """The rows at length 1, in units that give each coordinate a largest size of 1.

    A coordinate that is all but zero beside the normals is left so, since it may be pure noise.
    """
    given = list(zip(*rows, strict=True))
    sizes = [max(map(abs, entries)) for entries in given]
    reference = max(sizes[:-1])
    columns = []
    for entries, size in zip(given, sizes, strict=True):
        unit = size if size * 10 ** (DOUBLE_DIGITS - 1) > reference else reference
        columns.append([float(entry / unit) for entry in entries])
    vectors = np.array(columns).T
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-300)


def _candidates(vectors: Doubles, rank: int, tolerance: float, budget: int) -> Iterator[list[int]]:
    """Least sets of vectors that are dependent to within the tolerance, as ascending positions.

    Seen along all its members but the last two, such a set shows those two as nearly parallel.
    """
    n = len(vectors)
    projections = 0
    for size in range(rank - 1):
        choices = combinations(range(n - 2), size)
        while block := list(islice(choices, max(1, _BLOCK // n))):
            if size and projections > budget:
                return
            bases = np.array(block, dtype=np.intp)
            projections += int((n - bases.max(axis=1, initial=0)).sum())
            sets = _aligned(vectors, bases, tolerance)
            if not len(sets):
                continue
            # The least singular value says how far the vectors are from being dependent.
            sets = sets[np.linalg.svd(vectors[sets], compute_uv=False)[:, -1] <= tolerance]
            # A set is least if it is no longer nearly dependent without any one member.
            for left_out in range(size + 2):
                others = vectors[np.delete(sets, left_out, axis=1)]
                sets = sets[np.linalg.svd(others, compute_uv=False)[:, -1] > tolerance]
            yield from np.sort(sets, axis=1).tolist()


def _aligned(vectors: Doubles, bases: Indices, tolerance: float) -> Indices:
    """Each base with each pair of later vectors that look parallel when seen along it.

    ``bases`` has shape (count, size), and the result has shape (found, size + 2).
    """
    n, width = vectors.shape
    count, size = bases.shape
    # Two fixed directions with no pattern complete each base. The last two columns of Q then span
    # a plane that is orthogonal to the base, and in it parallel vectors stay parallel.
    extra = np.broadcast_to(np.random.default_rng(0).normal(size=(2, width)), (count, 2, width))
    frames = np.linalg.qr(np.concatenate([vectors[bases], extra], axis=1).swapaxes(1, 2))[0]
    last = bases.max(axis=1, initial=-1)
    others = np.arange(last.min() + 1, n)
    x, y = (frames[:, :, axis] @ vectors[others].T for axis in (size, size + 1))
    length = np.abs(x) + np.abs(y)
    with np.errstate(all="ignore"):
        slopes = np.where((others > last[:, None]) & (length > tolerance), y / x, np.inf)

    # Sort the projections by slope, and compare neighbours by their cross product.
    order = np.argsort(slopes, axis=1)
    places = order + len(others) * np.arange(count)[:, None]
    x, y, length, slopes = (array.take(places) for array in (x, y, length, slopes))
    cross = np.abs(x[:, 1:] * y[:, :-1] - x[:, :-1] * y[:, 1:])
    # A vector that is nearly dependent on a slanting base moves by more than the tolerance.
    slack = 100 * tolerance * (length[:, 1:] + length[:, :-1])
    base, place = np.nonzero((cross <= slack) & np.isfinite(slopes[:, 1:]))
    return np.column_stack([bases[base], *(others[order[base, place + k]] for k in (0, 1))])
