"""The values of one fixed coefficient at which a set of rows gains or loses its common point.

Each row and each wall is a form a . eta + b theta + c, which must be positive, or at least 0. By
Motzkin's theorem some forms can do that together unless a combination of them with positive
multipliers cancels eta and leaves a number that is negative, or is 0 and comes from a strict form.
Any such combination is a sum of least ones, each of which leaves a linear function of theta. So
nothing changes between the roots of those functions.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from math import comb
from typing import Any

from gmpy2 import mpq

from ..results.document import rational, rationals
from .arithmetic import Meter, cost, echelon, integer_row, length
from .kind import kind_of

#: The coefficients of a form: those of eta, then b, and then c.
Form = tuple[mpq, ...]


def _forms(document: dict[str, Any]) -> Iterator[Form]:
    """The form of every distinct row of positive weight, and of every wall."""
    sample = document["sample"]
    columns = [rationals(column, "sample") for column in (*sample["z"], *sample["w"], sample["v"])]
    weights = rationals(sample["weights"], "sample.weights")
    rows = {row[1:] for row in zip(weights, sample["y"], *columns, strict=True) if row[0]}
    constant = [mpq(1)] if kind_of(document).has_intercept else []
    dim = len(constant) + len(sample["z"])

    for y, *z, w, v in rows:
        form = (*constant, *z, w, -v)
        yield form if y else tuple(-x for x in form)

    # A limit is on the index of every row, or on one coefficient.
    for limit in sample["limits"]:
        if limit["axis"] is None:
            limited = {(*constant, *z, w) for _, *z, w, _ in rows}
        else:
            limited = {tuple(mpq(int(k == limit["axis"])) for k in range(dim + 1))}
        for terms in limited:
            if limit["lower"] is not None:
                yield (*terms, -rational(limit["lower"], "sample.limits"))
            if limit["upper"] is not None:
                yield (*(-x for x in terms), rational(limit["upper"], "sample.limits"))


def breakpoints(document: dict[str, Any]) -> Iterator[mpq]:
    """The root of each least combination, some of them many times."""
    # Scale each form so that its first coefficient of eta is 1 or -1, and gather those that agree.
    rests: dict[Form, set[tuple[mpq, mpq]]] = defaultdict(set)
    for *slopes, b, c in _forms(document):
        size = next((abs(x) for x in slopes if x), mpq(1))
        rests[tuple(x / size for x in slopes)].add((b / size, c / size))
    normals = sorted(rests)
    rank = len(echelon([integer_row(normal) for normal in normals]))
    bits = length(x for normal in normals for pair in (normal, *rests[normal]) for x in pair)
    meter = Meter("finding where the profile can change")

    for count in range(1, rank + 2):
        meter.add(comb(len(normals), count) * (20_000 + count**2 * 20 * cost(count * bits)))
        for chosen in combinations(normals, count):
            # The combination is least if all but the last normal are independent, and the last
            # depends on every one of them.
            table = echelon([integer_row(row) for row in zip(*chosen, strict=True)])
            if list(table) != list(range(count - 1)):
                continue
            multipliers = [*(-row[-1] for row in table.values()), mpq(1)]
            if min(multipliers) <= 0:
                continue

            # Any form with one of these normals can stand for it.
            left = {(mpq(0), mpq(0))}
            for m, normal in zip(multipliers, chosen, strict=True):
                meter.add(len(left) * len(rests[normal]) * (500 + 10 * cost(count * bits)))
                left = {(x + m * b, y + m * c) for x, y in left for b, c in rests[normal]}
            yield from (-c / b for b, c in left if b)
