"""A sample with one fixed coefficient, and the sets of rows that a segment of theta can satisfy.

A *row* here is a distinct (z, w, v, y) of positive weight, and rows are in ascending order. A set
of rows is the integer whose bit i says whether it holds row i. An end of a segment is a rational,
or None for infinity.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, compress, pairwise
from math import factorial, gcd, prod
from operator import mul
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import mpq

from ..results.document import common_denominator, rational, rationals
from .arithmetic import Meter, cost, echelon, length
from .cells import flags, packed
from .events import Event, totals
from .prices import cells_reaching
from .profile_groups import Group, cut_down, maximal_sets
from .verdict import require

End: TypeAlias = mpq | None
CLAIM = "profile.proof"


def whole(values: Sequence[mpq]) -> list[int]:
    """Rationals times their least common denominator."""
    scale = common_denominator(list(dict.fromkeys(values)), CLAIM, len(values))
    return [int(x.numerator * (scale // x.denominator)) for x in values]


def as_set(held: Iterable[object]) -> int:
    """The set of the rows whose flags are true."""
    return int("".join("1" if flag else "0" for flag in held)[::-1], 2)


def total(values: Sequence[Any], rows: int) -> Any:
    """The sum of some values over a set of rows."""
    return sum(compress(values, flags(rows)))


def rays(low: End, high: End) -> list[tuple[mpq, mpq]]:
    """The ends as pairs (s, s theta). Each theta between them is a positive combination."""
    ends = ((low, -1), (high, 1))
    return [(mpq(0), mpq(sign)) if end is None else (mpq(1), end) for end, sign in ends]


def simplest(low: End, high: End, meter: Meter) -> mpq:
    """The fraction between two ends with the least numerator and the least denominator in size."""
    if high is not None and high <= 0:
        return -simplest(-high, None if low is None else -low, meter)
    if low is None or low < 0:
        return mpq(0)
    # The ends' continued fractions agree for a while. p / q is the part that they share.
    p, q, older_p, older_q = 1, 0, 0, 1
    while high is not None and (term := low // 1) + 1 >= high:
        meter.add(10 * cost(length([low, high])))
        p, q, older_p, older_q = term * p + older_p, term * q + older_q, p, q
        low, high = 1 / (high - term), None if low == term else 1 / (low - term)
    term = low // 1 + 1
    return mpq(term * p + older_p, term * q + older_q)


def _grid(column: Sequence[mpq]) -> tuple[mpq, int]:
    """The longest step of a grid that holds some numbers, and how many steps they span."""
    *numbers, scale = whole([*column, mpq(1)])
    step = gcd(*(x - numbers[0] for x in numbers)) or 1
    return mpq(step, scale), (max(numbers) - min(numbers)) // step


class Rows:
    """The rows of a file's sample."""

    def __init__(self, sample: dict[str, Any], meter: Meter) -> None:
        texts = (*sample["z"], *sample["w"], sample["v"], sample["weights"])
        *columns, weights = (rationals(column, "sample") for column in texts)
        listed = zip(zip(*columns, sample["y"], strict=True), weights, strict=True)
        keys, self.weights = zip(*totals(pair for pair in listed if pair[1]), strict=True)
        self.z = [key[:-3] for key in keys]
        self.w, self.v, self.y = ([key[k] for key in keys] for k in (-3, -2, -1))
        self.has_slopes, self.meter = self.z[0] != self.z[-1], meter
        self.total = sum(self.weights)
        #: The weights, scaled to integers.
        self.counts = whole(self.weights)
        #: The rows with y = 0 whose next row is the same but for y.
        self.twins = [i for i, (a, b) in enumerate(pairwise(keys)) if a[:-1] == b[:-1]]
        #: Row i holds at (s, s theta, s eta) if its product with ``forms[i]`` is positive.
        self.forms = [
            [x if y else -x for x in (-v, w, mpq(1), *z)]
            for z, w, v, y in zip(self.z, self.w, self.v, self.y, strict=True)
        ]

    def __len__(self) -> int:
        return len(self.y)

    def pooled(self, thresholds: Sequence[Any]) -> list[tuple[mpq, mpq]]:
        """The pairs (q, weight) of the greatest likelihood, if z is constant.

        It is the isotonic regression. At equal thresholds y = 0 comes first, so they are pooled.
        """
        self.meter.add(len(self) * (300 + cost(length(thresholds)) + cost(length(self.counts))))
        blocks: list[tuple[int, int]] = []
        for _, y, count in sorted(zip(thresholds, self.y, self.counts, strict=True)):
            zeros, size = count * (1 - y), count
            while blocks and blocks[-1][0] * size >= zeros * blocks[-1][1]:
                more_zeros, more = blocks.pop()
                zeros, size = zeros + more_zeros, size + more
            blocks.append((zeros, size))
        unit = self.weights[0] / self.counts[0]
        return [
            (mpq(k, size), k * unit) for zeros, size in blocks for k in (zeros, size - zeros) if k
        ]


class Line:
    """The rows as theta varies, with the proof's choice of centre, radius and shifts.

    Subtracting a linear function of (1, z) from all thresholds, or dividing them by a positive
    number, only moves eta. So the thresholds at theta may be taken to be u - (theta - centre) r,
    times any positive number, where u and r are v - centre w and w, each less its shift.
    """

    def __init__(self, rows: Rows, proof: dict[str, Any]) -> None:
        self.rows = rows
        #: The groups so far, by their rows and the side of their root.
        self._groups: dict[tuple[Any, ...], Group] = {}
        self._centre, self._radius = (rational(proof[key], CLAIM) for key in ("centre", "radius"))
        require(self._radius > 0, CLAIM, "its radius is not positive")
        shifts = [rationals(shift, CLAIM) for shift in proof["shifts"]]
        fits = all(len(shift) == 1 + len(rows.z[0]) for shift in shifts)
        require(fits, CLAIM, "a shift has not one number for each random coefficient")
        bits = sum(
            map(length, (*shifts, [self._centre], rows.v, rows.w, *zip(*rows.z, strict=True)))
        )
        rows.meter.add(len(rows) * len(rows.forms[0]) * 10 * cost(bits))
        moved = [v - self._centre * w for v, w in zip(rows.v, rows.w, strict=True)]
        both = whole(
            [
                x - shift[0] - sum(map(mul, z, shift[1:]))
                for column, shift in zip((moved, rows.w), shifts, strict=True)
                for x, z in zip(column, rows.z, strict=True)
            ]
        )
        self._u, self._r, self._bits = both[: len(rows)], both[len(rows) :], length(both)
        self._v_grid, self._w_grid = _grid(rows.v), _grid(rows.w)
        spans = [span for _, span in map(_grid, zip(*rows.z, strict=True)) if span]
        self._minor = factorial(len(spans) + 1) * prod(spans)

    def _constant_at(self, low: End, high: End) -> mpq | None:
        """A theta inside an open segment, if the same sets of rows can be satisfied all over it.

        By Helly's theorem those sets change only at a ratio det(1, z, v) / det(1, z, w) over a few
        rows and columns. Count each column in steps of its grid, and subtract one row from the
        others. Leibniz's formula then bounds both determinants, which are integers. And if u is 0,
        only the sign of theta - centre matters.
        """
        (v_step, v_span), (w_step, w_span) = self._v_grid, self._w_grid
        step = v_step / w_step
        low_steps, high_steps = (None if end is None else end / step for end in (low, high))
        found = simplest(low_steps, high_steps, self.rows.meter)
        if abs(found.numerator) > self._minor * v_span or found.denominator > self._minor * w_span:
            return found * step
        above, below = (
            low is not None and low >= self._centre,
            high is not None and high <= self._centre,
        )
        return found * step if (above or below) and not any(self._u) else None

    def thresholds(self, low: End, high: End) -> list[int]:
        """Thresholds at which a point satisfies any rows that one does in a closed segment.

        Those at a theta inside are a multiple of an average of those at the ends, so each row is
        given the more favourable of the two. Rows that a point satisfies at an end are satisfied
        by an open cell, and so also just inside.
        """
        require(low is not None or high is not None, CLAIM, "one segment is the whole line")
        if low != high and (theta := self._constant_at(low, high)) is not None:
            low = high = theta
        ends = []
        for s, t in rays(low, high):
            offset = t - s * self._centre
            ends += [x / max(s * self._radius, abs(offset)) for x in (s, offset)]
        a, b, c, d = factors = whole(ends)
        self.rows.meter.add(len(self.rows) * 10 * cost(self._bits + length(factors)))
        return [
            (min if y else max)(a * u - b * r, c * u - d * r)
            for u, r, y in zip(self._u, self._r, self.rows.y, strict=True)
        ]

    def obstruction(self, given: dict[str, Any], low: End, high: End) -> list[int]:
        """The rows of a stated obstruction, once it is shown that they never all hold in a segment.

        A positive combination of their forms must have no eta, and be positive at neither end.
        """
        members, multipliers = given["rows"], rationals(given["multipliers"], CLAIM)
        fits = len(members) == len(multipliers) and max(members) < len(self.rows)
        require(fits and min(multipliers) > 0, CLAIM, "an obstruction is no positive combination")
        forms = [self.rows.forms[i] for i in members]
        size = length(multipliers) + sum(map(length, forms))
        self.rows.meter.add(len(forms) * len(forms[0]) * 10 * cost(size))
        form = [sum(map(mul, multipliers, column)) for column in zip(*forms, strict=True)]
        blocks = all(form[0] * s + form[1] * t <= 0 for s, t in rays(low, high))
        require(
            blocks and not any(form[2:]), CLAIM, "an obstruction does not block all its segment"
        )
        return list(members)

    def group(self, members: list[int], low: End, high: End) -> Group:
        """A stated group, once it is shown that its cells are the same all over an open segment.

        Rows can be satisfied together unless eta cancels from a positive combination that is not
        positive. If all that is ever left is a multiple of one form, its sign decides the cells.
        """
        rows = self.rows
        require(max(members) < len(rows), CLAIM, "a group names a missing row")
        rows.meter.add(5000 * len(members))
        forms = [whole([*rows.forms[i][2:], *rows.forms[i][:2]]) for i in members]
        left = [row[-2:] for pivot, row in echelon(forms).items() if pivot >= len(row) - 2]
        ends = [a * s + b * t for a, b in left for s, t in rays(low, high)]
        steady = len(left) < 2 and (not ends or ends[0] * ends[1] >= 0)
        require(steady, CLAIM, "the cells of a group may change within its segment")
        name = (tuple(members), int(np.sign(sum(ends))))
        if name not in self._groups:
            theta = low if low is not None and low == high else simplest(low, high, rows.meter)
            at = [whole([*form[:-2], form[-2] + form[-1] * theta]) for form in forms]
            cells = maximal_sets(np.array(at, dtype=object), np.zeros(len(at)), 0, rows.meter)
            self._groups[name] = np.array(members), (~cells).astype(float)
        return self._groups[name]

    def _within_groups(
        self, thresholds: list[int], groups: list[Group], values: list[int], floor: int
    ) -> Iterable[int]:
        """The same as ``_cells``, but cut down to one cell of each group."""
        rows = self.rows
        # Values are rounded up and the floor down, so that no cell is missed and doubles are exact.
        shift = max(0, sum(values).bit_length() - 52)
        coarse = np.array([-(-value >> shift) for value in values], dtype=float)
        floor = min(floor >> shift, 2**53)
        rows.meter.add(5000 * len(rows))
        listed = zip(rows.forms, thresholds, strict=True)
        at = np.array([whole([*form[2:], -form[2] * t]) for form, t in listed], dtype=object)
        cells = maximal_sets(at, coarse, floor, rows.meter)
        return set(map(packed, cut_down(cells, groups, coarse, floor, rows.meter)))

    def _cells(self, thresholds: list[int], values: list[int], floor: int) -> Iterable[int]:
        """The maximal cells at some thresholds that are priced at ``floor`` or more."""
        rows = self.rows
        if rows.has_slopes:
            listed = zip(rows.z, map(mpq, thresholds), rows.y, rows.weights, strict=True)
            yield from cells_reaching([Event(*row) for row in listed], values, floor, rows.meter)
            return
        rows.meter.add(len(rows) * (300 + cost(length(thresholds))))
        order = sorted(zip(thresholds, rows.y, values, strict=True))
        first = sum(value for _, y, value in order if not y)
        prices = accumulate((value if y else -value for _, y, value in order), initial=first)
        # A maximal strip has a row with y = 1 just below it, and one with y = 0 just above.
        for k, price in enumerate(prices):
            if (
                price >= floor
                and (not k or order[k - 1][1])
                and (k == len(rows) or not order[k][1])
            ):
                rows.meter.add(100 * len(rows))
                below = (k > 0 and t <= order[k - 1][0] for t in thresholds)
                yield as_set(flag == y for flag, y in zip(below, rows.y, strict=True))

    def dear_sets(
        self, low: End, high: End, stated: dict[str, Any], values: list[int], floor: int
    ) -> Iterator[int]:
        """Sets of rows that contain every cell priced at ``floor`` or more, all over a segment.

        Such a cell satisfies exactly one of two twins, so the lesser of their values is taken from
        both and from the floor. It lies within a cell of ``thresholds``, and within one of each
        group that the segment states. And it fails some first row of each obstruction, so a set
        that holds one is replaced by subsets that each lose one of its rows, and must keep those
        before it.
        """
        rows, netted, least = self.rows, list(values), floor
        for i in rows.twins:
            common = min(values[i], values[i + 1])
            netted[i], netted[i + 1], least = (
                values[i] - common,
                values[i + 1] - common,
                least - common,
            )
        blocked = [self.obstruction(given, low, high) for given in stated.get("obstructions", [])]
        blocked += [[i, i + 1] for i in rows.twins]
        masks = [sum(1 << i for i in set(members)) for members in blocked]
        thresholds = self.thresholds(low, high)
        if groups := [self.group(members, low, high) for members in stated.get("groups", [])]:
            cells = self._within_groups(thresholds, groups, netted, max(least, 0))
        else:
            cells = self._cells(thresholds, netted, max(least, 0))
        for cell in cells:
            waiting = [(cell, 0)]
            while waiting:
                rows.meter.add(20 * len(rows) + len(masks) * (20 + len(rows) // 100))
                held, kept = waiting.pop()
                spare = total(netted, held) - least
                choices = [
                    [i for i in members if netted[i] <= spare and not kept >> i & 1]
                    for members, mask in zip(blocked, masks, strict=True)
                    if held & mask == mask
                ]
                if not choices and total(values, held) >= floor:
                    yield held
                for i in min(choices, key=len, default=[]):
                    waiting.append((held ^ 1 << i, kept))
                    kept |= 1 << i
