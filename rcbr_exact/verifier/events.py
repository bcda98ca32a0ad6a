"""The verifier's own reading of a sample: its distinct rows, with their weights."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import itemgetter, mul, sub
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from ..exact.arrays import Indices
from ..results.document import common_denominator, rationals
from .arithmetic import afford, cost, length


class Event(NamedTuple):
    """Rows that share the hyperplane eta_1 + z . eta_rest = v and a response."""

    z: tuple[mpq, ...]
    v: mpq
    y: int
    weight: mpq


def totals(pairs: Iterable[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """The distinct keys, ascending, each with the sum of its values."""
    groups = groupby(sorted(pairs, key=itemgetter(0)), itemgetter(0))
    return [(key, sum(value for _, value in group)) for key, group in groups]


def columns_of(
    sample: dict[str, Any], theta: Sequence[mpq]
) -> tuple[list[list[mpq]], list[mpq], list[mpq], list[mpq]]:
    """The columns of z in a file's sample, then v - w . theta, w . theta and the weights."""
    z = [rationals(column, "sample.z") for column in sample["z"]]
    w = [rationals(column, "sample.w") for column in sample["w"]]
    v = rationals(sample["v"], "sample.v")
    weights = rationals(sample["weights"], "sample.weights")

    # Refuse now if the sums of weights that callers make would be too long.
    distinct = rationals(list(dict.fromkeys(sample["weights"])), "sample.weights")
    bits = common_denominator(distinct, "sample.weights").bit_length() + length(distinct)
    afford(len(weights) * cost(bits, length(distinct)), "summing the weights")
    shifts = [mpq(0)] * len(v)
    if theta:
        bits = length(v) + sum(map(length, w)) + len(theta) * length(theta)
        afford(len(v) * len(theta) * max(bits, cost(bits)), "subtracting w . theta")
        shifts = [sum(map(mul, row, theta)) for row in zip(*w, strict=True)]
        v = list(map(sub, v, shifts))
    return z, v, shifts, weights


def _ranks(values: list[mpq]) -> Indices:
    """For each of some rationals, how many distinct ones are less.

    Comparing rationals is slow, so they are first rounded down to 64-bit *keys*. Rounding never
    reverses an order, so only those that share a key need to be compared exactly.
    """
    scale = 2**62 // (int(max(map(abs, values))) + 1)
    keys = np.array([int(x.numerator * scale // x.denominator) for x in values], dtype=np.int64)
    order = np.argsort(keys)
    rises = np.diff(keys[order]) > 0

    # Sort all that share keys among their own places, and see which of them really differ.
    shared = ~(np.append(True, rises) & np.append(rises, True))
    order[shared] = sorted(order[shared].tolist(), key=values.__getitem__)
    pairs = zip(order[:-1][~rises].tolist(), order[1:][~rises].tolist(), strict=True)
    rises[~rises] = [values[low] < values[high] for low, high in pairs]

    ranks = np.empty_like(order)
    ranks[order] = np.cumsum(np.append(False, rises))
    return ranks


def events_of(sample: dict[str, Any], theta: Sequence[mpq]) -> list[Event]:
    """The distinct (z, v - w . theta, y) of positive weight in a file's sample, ascending."""
    z, v, _, weights = columns_of(sample, theta)
    rows = zip(zip(*z, v, sample["y"], strict=True), weights, strict=True)
    merged = totals((row, weight) for row, weight in rows if weight)
    return [Event(tuple(z_row), v_row, y, weight) for (*z_row, v_row, y), weight in merged]


def events_on_line(
    sample: dict[str, Any], theta: Sequence[mpq]
) -> tuple[list[mpq], list[int], list[mpq]]:
    """The v, y and weights of ``events_of`` for a sample with no z, which may be very long."""
    _, v, _, weights = columns_of(sample, theta)
    y = np.array(sample["y"])

    # Rows with one threshold and one response make an event. Its key sorts as (v, y) does.
    keys = 2 * _ranks(v) + y
    used = np.flatnonzero(list(map(bool, weights)))
    order = used[np.argsort(keys[used])]
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sums = np.add.reduceat(np.fromiter(weights, dtype=object)[order], firsts)
    thresholds = np.fromiter(v, dtype=object)[order[firsts]]
    return thresholds.tolist(), y[order[firsts]].tolist(), sums.tolist()
