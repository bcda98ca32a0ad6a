"""Groups of rows whose own cells are the same all over a segment, and cells cut down to those.

A segment's bound gives each row its most favourable threshold. If many hyperplanes pass through
one flat, that opens a false cell which satisfies them all, and a great many highly priced cells
around it. A *group* names such rows, so that only the sets that they can truly satisfy are counted.
With groups, cells are found by walking along lines, where most of the false ones can be skipped.

A set is *dear* if its price reaches the floor. Sets of rows are flags, with shape (sets, rows).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..exact.arrays import Doubles, Flags, Indices, Integers
from .arithmetic import Meter, cost

#: So many sets are cut down together.
TOGETHER = 256
#: A group is costly beside another if it has more than this many times its cells.
COSTLY = 10


def _along(rows: Integers, live: Indices, held: Flags, values: Doubles, floor: int) -> Flags:
    """The dear cells of a line that are entered by gaining a row and left by losing one.

    Row k of ``rows`` is (a, b), holds where a t + b > 0, and is row ``live[k]`` of the sample.
    ``held`` has the flags of the other rows, which do not change along the line.
    """
    rising = rows[:, 0] > 0

    # Order the rows by their roots -b / a. Unequal fractions with denominators below 2^k differ by
    # more than 2^-2k. At one root the rows that are lost come first.
    bits = 2 * abs(rows[:, 0]).max().bit_length()
    places = (2 * ((-rows[:, 1] << bits) // rows[:, 0]) + rising.astype(object)).tolist()
    order = sorted(range(len(places)), key=places.__getitem__)
    live, rising = live[order], rising[order]

    # Start far down the line, where just the falling rows hold. Each root then flips one row.
    held[live] = ~rising
    prices = values @ held + np.append(0, np.where(rising, values[live], -values[live]).cumsum())
    chosen = np.flatnonzero(np.append(True, rising) & np.append(~rising, True) & (prices >= floor))

    # Cell k has the first k rows flipped.
    found = np.tile(held, (len(chosen), 1))
    found[:, live] ^= np.arange(len(live)) < chosen[:, None]
    return found


def maximal_sets(rows: Integers, values: Doubles, floor: int, meter: Meter) -> Flags:
    """Cells priced at ``floor`` or more, among which are all the maximal ones that are.

    A row (a, b) holds where a . eta + b > 0, and no a begins with 0. The values are whole numbers
    that sum to less than 2^53. Across each facet a maximal cell loses a row, so it is a maximal
    cell within that row's hyperplane, pushed to the row's side. If all such rows fall with eta_1,
    the cell is the one far down eta_1.
    """
    each = 500 + 10 * rows.shape[1] * cost(rows.shape[1] * abs(rows).max().bit_length())

    def visit(rows: Integers, live: Indices, held: Flags, facets: Flags) -> Iterator[Flags]:
        """The cells of a flat. Only rows flagged in ``facets`` are tried as their facets."""
        meter.add(50_000 + each * len(rows))

        # A row that is constant on the flat is settled.
        held = held.copy()
        cuts = (rows[:, :-1] != 0).any(axis=1)
        held[live[~cuts]] = rows[~cuts, -1] > 0
        rows, live = rows[cuts], live[cuts]
        if not len(rows):
            yield held[None]
        elif rows.shape[1] == 2:
            found = _along(rows, live, held, values, floor)
            meter.add(5 * found.size)
            yield found
        else:
            for onto in rows[facets[live]]:
                # Restrict every row to this one's hyperplane, by eliminating a coordinate.
                axis = np.flatnonzero(onto)[0]
                lead = rows[:, [axis]] * (1 if onto[axis] > 0 else -1)
                inner = np.delete(rows, axis, 1) * abs(onto[axis]) - lead * np.delete(onto, axis)
                # A row with the same hyperplane has the sign that it takes after the push.
                same = (inner == 0).all(axis=1)
                inner[same, -1] = lead[same, 0]
                yield from visit(inner, live, held, np.ones_like(facets))

    rises = rows[:, 0] > 0
    parts = visit(rows, np.arange(len(rows)), np.zeros_like(rises), rises)
    distinct = {(~rises).tobytes(): None}
    for part in parts:
        distinct.update(dict.fromkeys(cell.tobytes() for cell in part))
    found = np.frombuffer(b"".join(distinct), dtype=bool).reshape(-1, len(rows))
    return found[np.einsum("ji,i->j", found, values) >= floor]


#: A group's rows, and for each of its cells, 1 for each of those rows that the cell fails.
Group = tuple[Indices, Doubles]


def cut_down(
    sets: Flags, groups: Sequence[Group], values: Doubles, floor: int, meter: Meter
) -> Iterator[Flags]:
    """Each dear part that is left of a set when it is cut down to one cell of every group.

    A part loses what its cell of the first group loses, and at least the least loss in each of
    some other groups, if no two of all these share a row.
    """
    if not groups:
        yield from sets
        return

    # Choose groups that share no row, so that their losses add up. The first is among them. A group
    # with far more cells than the first is not, since it is cheaper to try it on the parts alone.
    apart = []
    taken = np.zeros(len(values), dtype=bool)
    for members, failed in groups:
        is_costly = len(failed) > COSTLY * max(len(groups[0][1]), len(members) // 4)
        if not taken[members].any() and not is_costly:
            apart.append((members, failed))
            taken[members] = True

    # Cut each set down to every cell of the first group that it can afford, and recur.
    members, failed = groups[0]
    for start in range(0, len(sets), TOGETHER):
        some = sets[start : start + TOGETHER]
        meter.add(20_000 + len(some) * (5 * len(values) + sum(f.size for _, f in apart) // 16))
        # Each of the losses has the shape (sets, cells).
        losses = [(some.take(rows, axis=1) * values[rows]) @ lost.T for rows, lost in apart]
        first, others = losses[0], losses[1:]
        spare = some @ values - floor - sum(loss.min(axis=1) for loss in others)
        which, cell = np.nonzero(first <= spare[:, None])
        meter.add(10 * len(which) * len(values))
        parts = some[which]
        parts[:, members] &= failed[cell] == 0
        yield from cut_down(parts, groups[1:], values, floor, meter)
