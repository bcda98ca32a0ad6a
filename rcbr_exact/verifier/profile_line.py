"""A sample with one fixed coefficient, and the sets of rows that a segment of theta can satisfy.

A *row* here is a distinct (z, w, v, y) of positive weight, and rows are in ascending order. A set
of rows is the integer whose bit i says whether it holds row i. An end of a segment is a rational,
or None for infinity.

As theta moves, so do the rows' hyperplanes. ``Line.thresholds`` gives each row its most favourable
place in a segment, so every set that some theta there can satisfy lies within a cell of those. An
*obstruction* (rows that never all hold) and a *group* (see ``profile_groups``) then remove sets
that only this relaxation made. *Twins* are two rows that differ only in y. A set is *dear* if its
price reaches the floor that a search is given.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, compress, pairwise
from math import factorial, gcd, prod
from operator import mul
from typing import Any, TypeAlias

import numpy as np
from gmpy2 import mpq

from ..exact.arrays import Flags
from ..results.document import common_denominator, rational, rationals
from .arithmetic import Meter, cost, echelon, length
from .bitsets import flags, has_member, is_subset, packed
from .events import Event, totals
from .prices import cells_reaching
from .profile_groups import Group, cut_down, maximal_sets
from .profile_plane import Plane, plane_of
from .verdict import require

End: TypeAlias = mpq | None
CLAIM = "profile.proof"
#: With one slope, walking along lines is quicker than boxes for up to this many rows.
WALKED_ROWS = 10_000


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
    lower = (mpq(0), mpq(-1)) if low is None else (mpq(1), low)
    upper = (mpq(0), mpq(1)) if high is None else (mpq(1), high)
    return [lower, upper]


def simplest(low: End, high: End, meter: Meter) -> mpq:
    """The fraction between two ends with the least numerator and the least denominator in size."""
    if high is not None and high <= 0:
        return -simplest(-high, None if low is None else -low, meter)
    if low is None or low < 0:
        return mpq(0)

    # The ends' continued fractions agree for a while. p / q is the part that they share, and
    # older_p / older_q is the convergent before it.
    p, q = 1, 0
    older_p, older_q = 0, 1
    term = low // 1
    while high is not None and term + 1 >= high:
        meter.add(10 * cost(length([low, high])))
        p, older_p = term * p + older_p, p
        q, older_q = term * q + older_q, q
        next_high = None if low == term else 1 / (low - term)
        low = 1 / (high - term)
        high = next_high
        term = low // 1

    # Now a whole number lies between the ends, and the least of them is the last term.
    term += 1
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
        self.w = [key[-3] for key in keys]
        self.v = [key[-2] for key in keys]
        self.y = [key[-1] for key in keys]
        #: Whether z varies. If not, all hyperplanes are parallel, whatever the model says.
        self.has_slopes = self.z[0] != self.z[-1]
        self.meter = meter
        self.total = sum(self.weights)
        #: The weights, scaled to integers.
        self.counts = whole(self.weights)
        #: The rows with y = 0 whose next row is the same but for y.
        self.twins = [i for i, (a, b) in enumerate(pairwise(keys)) if a[:-1] == b[:-1]]
        #: Row i holds at (s, s theta, s eta) if its product with ``forms[i]`` is positive.
        self.forms = []
        for z, w, v, y in zip(self.z, self.w, self.v, self.y, strict=True):
            form = [-v, w, mpq(1), *z]
            self.forms.append(form if y else [-x for x in form])

    def __len__(self) -> int:
        return len(self.y)

    def pooled(self, thresholds: Sequence[Any]) -> list[tuple[mpq, mpq]]:
        """The pairs (q, weight) of the greatest likelihood, if z is constant.

        It is the isotonic regression. At equal thresholds y = 0 comes first, so they are pooled.
        """
        self.meter.add(len(self) * (300 + cost(length(thresholds)) + cost(length(self.counts))))

        # Pool adjacent violators. A block has its weight with y = 0 and its whole weight, and their
        # ratio must rise from block to block.
        blocks: list[tuple[int, int]] = []
        for _, y, count in sorted(zip(thresholds, self.y, self.counts, strict=True)):
            zeros = 0 if y else count
            size = count
            while blocks and blocks[-1][0] * size >= zeros * blocks[-1][1]:
                more_zeros, more = blocks.pop()
                zeros, size = zeros + more_zeros, size + more
            blocks.append((zeros, size))

        # In a block, each response has its share of the weight as its probability.
        unit = self.weights[0] / self.counts[0]
        pairs = []
        for zeros, size in blocks:
            for count in (zeros, size - zeros):
                if count:
                    pairs.append((mpq(count, size), count * unit))
        return pairs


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
        self._centre = rational(proof["centre"], CLAIM)
        self._radius = rational(proof["radius"], CLAIM)
        require(self._radius > 0, CLAIM, "its radius is not positive")
        shifts = [rationals(shift, CLAIM) for shift in proof["shifts"]]
        fits = all(len(shift) == 1 + len(rows.z[0]) for shift in shifts)
        require(fits, CLAIM, "a shift has not one number for each random coefficient")
        bits = sum(
            map(length, (*shifts, [self._centre], rows.v, rows.w, *zip(*rows.z, strict=True)))
        )
        rows.meter.add(len(rows) * len(rows.forms[0]) * 10 * cost(bits))

        # Compute u and r, and put both over one denominator.
        moved = [v - self._centre * w for v, w in zip(rows.v, rows.w, strict=True)]
        shifted = []
        for column, shift in zip((moved, rows.w), shifts, strict=True):
            for x, z in zip(column, rows.z, strict=True):
                shifted.append(x - shift[0] - sum(map(mul, z, shift[1:])))
        both = whole(shifted)
        self._u = both[: len(rows)]
        self._r = both[len(rows) :]
        self._bits = length(both)

        #: With one slope, its covariate in whole numbers.
        self._slopes = None
        if rows.has_slopes and len(rows.z[0]) == 1:
            self._slopes = whole([z for (z,) in rows.z])

        # For ``_constant_at``: with k columns of z that vary, a determinant has (k + 1)! terms, and
        # each is at most the product of the columns' spans. ``_minor`` lacks only v's or w's span.
        self._v_grid = _grid(rows.v)
        self._w_grid = _grid(rows.w)
        spans = [span for _, span in map(_grid, zip(*rows.z, strict=True)) if span]
        self._minor = factorial(len(spans) + 1) * prod(spans)

    def _constant_at(self, low: End, high: End) -> mpq | None:
        """A theta inside an open segment, if the same sets of rows can be satisfied all over it.

        By Helly's theorem those sets change only at a ratio det(1, z, v) / det(1, z, w) over a few
        rows and columns. Count each column in steps of its grid, and subtract one row from the
        others. Leibniz's formula then bounds both determinants, which are integers. And if u is 0,
        only the sign of theta - centre matters.
        """
        v_step, v_span = self._v_grid
        w_step, w_span = self._w_grid
        step = v_step / w_step
        low_steps = None if low is None else low / step
        high_steps = None if high is None else high / step

        # In these steps, the sets change only at a fraction a / b with |a| <= minor v_span and
        # b <= minor w_span. If the simplest fraction inside breaks either bound, so do all inside.
        found = simplest(low_steps, high_steps, self.rows.meter)
        if abs(found.numerator) > self._minor * v_span or found.denominator > self._minor * w_span:
            return found * step

        is_above_centre = low is not None and low >= self._centre
        is_below_centre = high is not None and high <= self._centre
        if (is_above_centre or is_below_centre) and not any(self._u):
            return found * step
        return None

    def thresholds(self, low: End, high: End) -> list[int]:
        """Thresholds at which a point satisfies any rows that one does in a closed segment.

        Those at a theta inside are a multiple of an average of those at the ends, so each row is
        given the more favourable of the two. Rows that a point satisfies at an end are satisfied
        by an open cell, and so also just inside.
        """
        require(low is not None or high is not None, CLAIM, "one segment is the whole line")
        if low != high:
            theta = self._constant_at(low, high)
            if theta is not None:
                low = high = theta

        # An end has the thresholds (u - (theta - centre) r) / max(radius, |theta - centre|). They
        # are a u - b r at the lower end, and c u - d r at the upper.
        ends = []
        for s, t in rays(low, high):
            offset = t - s * self._centre
            scale = max(s * self._radius, abs(offset))
            ends += [s / scale, offset / scale]
        factors = whole(ends)
        a, b, c, d = factors
        self.rows.meter.add(len(self.rows) * 10 * cost(self._bits + length(factors)))

        # A lower threshold favours y = 1, and a higher one favours y = 0.
        found = []
        for u, r, y in zip(self._u, self._r, self.rows.y, strict=True):
            at_ends = (a * u - b * r, c * u - d * r)
            found.append(min(at_ends) if y else max(at_ends))
        return found

    def obstruction(self, given: dict[str, Any], low: End, high: End) -> list[int]:
        """The rows of a stated obstruction, once it is shown that they never all hold in a segment.

        A positive combination of their forms must have no eta, and be positive at neither end.
        """
        members = given["rows"]
        multipliers = rationals(given["multipliers"], CLAIM)
        fits = len(members) == len(multipliers) and max(members) < len(self.rows)
        require(fits and min(multipliers) > 0, CLAIM, "an obstruction is no positive combination")
        forms = [self.rows.forms[i] for i in members]
        size = length(multipliers) + sum(map(length, forms))
        self.rows.meter.add(len(forms) * len(forms[0]) * 10 * cost(size))

        # If every row held, this combination would be positive. Its entries from 2 on are eta's.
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

        # Eliminate eta, which is put first. Each form (a, b) that is left stands for a + b theta.
        # There may be at most one, and it must not change sign between the ends.
        forms = [whole([*rows.forms[i][2:], *rows.forms[i][:2]]) for i in members]
        left = [row[-2:] for pivot, row in echelon(forms).items() if pivot >= len(row) - 2]
        ends = [a * s + b * t for a, b in left for s, t in rays(low, high)]
        steady = len(left) < 2 and (not ends or ends[0] * ends[1] >= 0)
        require(steady, CLAIM, "the cells of a group may change within its segment")

        # So the cells at any one theta inside are those of the whole segment.
        name = (tuple(members), int(np.sign(sum(ends))))
        if name not in self._groups:
            # ``simplest`` needs room between the ends, which a segment of one point lacks.
            theta = low if low is not None and low == high else simplest(low, high, rows.meter)
            at = [whole([*form[:-2], form[-2] + form[-1] * theta]) for form in forms]
            cells = maximal_sets(np.array(at, dtype=object), np.zeros(len(at)), 0, rows.meter)
            self._groups[name] = np.array(members), (~cells).astype(float)
        return self._groups[name]

    def _plane(self, thresholds: list[int], has_groups: bool) -> Plane | None:
        """The rows at some thresholds as lines to walk along, if that is possible and quickest."""
        rows = self.rows
        if self._slopes is None or (len(rows) > WALKED_ROWS and not has_groups):
            return None
        rows.meter.add(len(rows) * (300 + cost(length(thresholds)) + cost(length(self._slopes))))
        return plane_of(self._slopes, thresholds, rows.y)

    def _relaxed_sets(
        self, thresholds: list[int], groups: list[Group], values: list[int], floor: int
    ) -> Iterator[int]:
        """Sets that contain each dear part of a cell at some thresholds that every group allows."""
        rows = self.rows
        plane = self._plane(thresholds, bool(groups))
        if plane is None and not groups:
            yield from self._cells(thresholds, values, floor)
            return

        # Values are rounded up and the floor down, so that no cell is missed and doubles are exact.
        shift = max(0, sum(values).bit_length() - 52)
        coarse = np.array([-(-value >> shift) for value in values], dtype=float)
        floor = min(floor >> shift, 2**53)
        lists: Iterable[Flags]
        if plane is not None:
            lists = plane.dear_cells(coarse.astype(np.int64), floor, rows.meter)
        else:
            rows.meter.add(5000 * len(rows))
            listed = zip(rows.forms, thresholds, strict=True)
            at = np.array([whole([*form[2:], -form[2] * t]) for form, t in listed], dtype=object)
            lists = [maximal_sets(at, coarse, floor, rows.meter)]

        seen = set()
        for cells in lists:
            for part in map(packed, cut_down(cells, groups, coarse, floor, rows.meter)):
                if part not in seen:
                    seen.add(part)
                    yield part

    def _cells(self, thresholds: list[int], values: list[int], floor: int) -> Iterable[int]:
        """The maximal cells at some thresholds that are priced at ``floor`` or more."""
        rows = self.rows
        if rows.has_slopes:
            listed = zip(rows.z, map(mpq, thresholds), rows.y, rows.weights, strict=True)
            yield from cells_reaching([Event(*row) for row in listed], values, floor, rows.meter)
            return
        rows.meter.add(len(rows) * (300 + cost(length(thresholds))))

        # With parallel rows, price the strips from the lowest up. Strip k has k rows below it.
        order = sorted(zip(thresholds, rows.y, values, strict=True))
        first = sum(value for _, y, value in order if not y)
        prices = accumulate((value if y else -value for _, y, value in order), initial=first)
        # A maximal strip has a row with y = 1 just below it, and one with y = 0 just above.
        for k, price in enumerate(prices):
            if price < floor:
                continue
            holds_row_below = k == 0 or order[k - 1][1] == 1
            holds_row_above = k == len(rows) or order[k][1] == 0
            if holds_row_below and holds_row_above:
                rows.meter.add(100 * len(rows))
                below = (k > 0 and t <= order[k - 1][0] for t in thresholds)
                yield as_set(flag == y for flag, y in zip(below, rows.y, strict=True))

    def dear_sets(
        self, low: End, high: End, stated: dict[str, Any], values: list[int], floor: int
    ) -> Iterator[int]:
        """Sets of rows that contain every cell priced at ``floor`` or more, all over a segment.

        ``stated`` is the segment in the file, and ``values`` are what the rows add to a price.
        """
        rows = self.rows

        # A true cell satisfies exactly one of two twins. So taking the lesser of their values from
        # both, and from the floor, does not change which true cells reach it.
        netted = list(values)
        least = floor
        for i in rows.twins:
            common = min(values[i], values[i + 1])
            netted[i] -= common
            netted[i + 1] -= common
            least -= common

        # No true cell holds all the rows of an obstruction, or both of two twins.
        blocked = [self.obstruction(given, low, high) for given in stated.get("obstructions", [])]
        blocked += [[i, i + 1] for i in rows.twins]
        masks = [sum(1 << i for i in set(members)) for members in blocked]

        # A true cell lies within a cell of the relaxed thresholds, and within one of each group.
        thresholds = self.thresholds(low, high)
        groups = [self.group(members, low, high) for members in stated.get("groups", [])]
        cells = self._relaxed_sets(thresholds, groups, netted, max(least, 0))

        # A true cell fails some first row of each obstruction. So a set that holds a whole one is
        # replaced by subsets that each lose one of its rows, and must keep the rows before that.
        for cell in cells:
            waiting = [(cell, 0)]
            while waiting:
                rows.meter.add(20 * len(rows) + len(masks) * (20 + len(rows) // 100))
                held, kept = waiting.pop()
                spare = total(netted, held) - least

                # For each obstruction that the set holds, list the rows that it can afford to lose.
                choices = []
                for members, mask in zip(blocked, masks, strict=True):
                    if is_subset(mask, held):
                        cheap = (i for i in members if netted[i] <= spare)
                        choices.append([i for i in cheap if not has_member(kept, i)])
                if not choices and total(values, held) >= floor:
                    yield held

                # Branch on the obstruction that leaves the fewest choices.
                for i in min(choices, key=len, default=[]):
                    waiting.append((held ^ (1 << i), kept))
                    kept |= 1 << i
