"""A distribution whose cells last over an interval of theta, and what it shows of the profile.

Such a distribution is a *plateau*. It bounds the profile from below over that interval, and its
prices bound the profile from above over any segment.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from itertools import compress
from math import lcm, prod
from operator import mul
from typing import Any

from flint import fmpz_mat
from gmpy2 import mpq

from ..results.document import common_denominator, rationals
from .arithmetic import cost, length
from .bitsets import flags, is_subset
from .events import totals
from .profile_line import CLAIM, End, Line, Rows, as_set, total, whole
from .verdict import require

#: A cell whose price falls short of N by the fraction 2^-30 is not tight at the optimum, provided
#: that the gap is at most 2^-62 of the least weight: then rho = 2 sqrt(gap / weight) <= 2^-30.
NEAR_BITS = 30
#: Cells are first priced in units of 2^-56 of N.
ROUGH_BITS = 56
#: The most bits of an exact likelihood that are multiplied out.
MAX_BITS = 10**7


class StatedPlateau:
    """Sets of rows with masses. Each set can be satisfied at every theta in (``low``, ``high``).

    Its *value* is the greatest log-likelihood of any masses on its sets. The profile is at least
    that on the interval. The value is at least the log-likelihood of the stated masses, whose
    pairs (q, weight) are ``weighted_q``, and at most ``gap`` more.
    """

    def __init__(self, rows: Rows, cells: list[dict[str, Any]]) -> None:
        self._rows = rows
        self._forms = [whole(form) for form in rows.forms]
        self._form_bits = max(map(length, self._forms))
        self.low: End = None
        self.high: End = None
        self._sets = [self._follow(cell["points"]) for cell in cells]
        masses = rationals([cell["mass"] for cell in cells], CLAIM)
        require(min(masses) > 0 and sum(masses) == 1, CLAIM, "a plateau is no distribution")
        self._least_mass = min(masses)

        # Find each row's probability q, in whole numbers over the masses' common denominator.
        scale = common_denominator(masses, CLAIM, len(rows))
        self._bits = 2 * (scale.bit_length() + ROUGH_BITS)
        rows.meter.add(len(rows) * (len(cells) + 10) * cost(self._bits + length(rows.weights)))
        fitted = [0] * len(rows)
        for held, mass in zip(self._sets, masses, strict=True):
            units = int(mass * scale)
            for i in compress(range(len(rows)), flags(held)):
                fitted[i] += units
        require(all(fitted), CLAIM, "a plateau gives a row the probability 0")
        q = [mpq(units, scale) for units in fitted]
        self.weighted_q = totals(zip(q, rows.weights, strict=True))

        # What each row adds to a price, over N; and the same in units of 2^-bits, rounded up.
        self._shares = [n / x / rows.total for n, x in zip(rows.weights, q, strict=True)]
        self._ceilings = [int(share * 2**self._bits) + 1 for share in self._shares]
        self.gap = max(map(self._excess, self._sets))

    def _follow(self, given: list[list[str]]) -> int:
        """The rows that hold weakly at all of some points (s, s theta, s eta), and strictly at one.

        They hold strictly at every positive combination of the points, and those reach each theta
        strictly between the points' least and greatest. The interval is cut down to these.
        """
        points = [whole(rationals(point, CLAIM)) for point in given]
        fits = all(len(point) == len(self._forms[0]) and point[0] >= 0 for point in points)
        finite = [mpq(t, s) for s, t, *_ in points if s] if fits else []
        require(finite, CLAIM, "the points of a plateau's cell are not of the right form")

        # A point with s = 0 is a direction, in which the cell lasts for ever.
        directions = [t for s, t, *_ in points if not s]
        if not any(t < 0 for t in directions):
            self.low = min(finite) if self.low is None else max(self.low, min(finite))
        if not any(t > 0 for t in directions):
            self.high = max(finite) if self.high is None else min(self.high, max(finite))
        size = max(map(length, points)) + self._form_bits
        self._rows.meter.add(len(self._forms) * len(points) * len(points[0]) * cost(size))
        held = []
        for form in self._forms:
            heights = [sum(map(mul, form, point)) for point in points]
            held.append(min(heights) >= 0 and max(heights) > 0)
        return as_set(held)

    def _excess(self, held: int) -> mpq:
        """A bound on how far a set's price passes N, which is 0 just if it does not."""
        rows = self._rows
        rows.meter.add(len(rows) * cost(self._bits, 1))
        over = total(self._ceilings, held) - 2**self._bits
        if not 0 < over <= len(rows):
            return max(over, 0) * rows.total / 2**self._bits
        # Each ceiling is at most one unit too high, so only exact arithmetic can tell.
        longest = sum(length([q]) for q, _ in self.weighted_q) + length(rows.weights)
        rows.meter.add(len(rows) * cost(longest, self._bits))
        return max(total(self._shares, held) - 1, 0) * rows.total

    def bound(self, line: Line, low: End, high: End, stated: dict[str, Any]) -> tuple[mpq, bool]:
        """How far the profile on a closed segment can pass the log-likelihood of the masses.

        By Jensen's inequality that is the greatest price less N. Also returns whether the profile
        there is proven not to pass the plateau's value at all: either no price passes N, or every
        cell that can be tight at the optimum over the plateau's sets lies within one of them, or
        has price N there.
        """
        # Find the sets whose price may be within 2^-NEAR_BITS of N, apart from the plateau's own.
        rough = [(ceiling >> (self._bits - ROUGH_BITS)) + 1 for ceiling in self._ceilings]
        floor = 2**ROUGH_BITS - 2 ** (ROUGH_BITS - NEAR_BITS)
        dear = line.dear_sets(low, high, stated, rough, floor)
        others = {held for held in dear if not any(is_subset(held, own) for own in self._sets)}
        excess = max([self.gap, *map(self._excess, others)])
        if not excess:
            return excess, True

        # If the masses are close enough to their optimum, no set but those found can be tight.
        if self.gap * 4 ** (NEAR_BITS + 1) > min(self._rows.weights):
            return excess, False
        return excess, not others or self._are_tight(list(others))

    def _patterns(self, sets: list[int]) -> Iterator[bytes]:
        """For each row, which of some sets hold it."""
        held = (flags(rows).ljust(len(self._rows), b"\0") for rows in sets)
        return map(bytes, zip(*held, strict=True))

    def _are_tight(self, others: list[int]) -> bool:
        """Whether linear algebra gives some sets the price N at the optimum over the plateau's.

        That optimum's q are within rho of ours, so if the sets are independent and rho is small
        enough, its masses are positive and it prices each set at N. Rows that agree on the sets
        share their q, so a price is linear in the weight that is held in each such group of rows,
        and an affine combination of the sets' weights has the price N too.
        """
        rows = self._rows
        size = len(self._sets)
        rows.meter.add(200 * len(rows) * (size + len(others)) + size**3 * cost(8 * size))
        gram = fmpz_mat([[(a & b).bit_count() for b in self._sets] for a in self._sets])
        if gram.rank() < size:
            return False
        # No eigenvalue of the inverse passes its trace, so ``reach`` bounds the square of the
        # distance from the masses to the optimal ones.
        inverse = gram.inv()
        trace = sum(mpq(int(inverse[j, j].p), int(inverse[j, j].q)) for j in range(size))
        reach = 4 * self.gap / min(rows.weights) * len(rows) * trace

        # Sum the weight that each set holds in each group. The others are affine combinations of
        # the plateau's sets just if they add nothing to the rank.
        groups: dict[bytes, list[int]] = {}
        for pattern, count in zip(self._patterns(self._sets + others), rows.counts, strict=True):
            sums = groups.get(pattern[:size], [0] * len(pattern))
            groups[pattern[:size]] = [x + count * h for x, h in zip(sums, pattern, strict=True)]
        rank = fmpz_mat([[1] * (size + len(others)), *groups.values()]).rank()
        return bool(reach < self._least_mass**2 and rank == size)

    def signatures(self) -> set[Hashable]:
        """Descriptions of the plateau. Two plateaus that share any one have equal values."""
        rows = self._rows
        # The same sets; or the same problem but for the order of the rows.
        problem = totals(zip(self._patterns(self._sets), rows.weights, strict=True))
        found: set[Hashable] = {("sets", frozenset(self._sets)), ("problem", *problem)}
        if not self.gap:
            # The value is then the log-likelihood of the masses: the same powers, or product.
            found.add(("powers", *self.weighted_q))
            root = lcm(*(int(weight.denominator) for weight in rows.weights))
            if root * sum(w * q.denominator.bit_length() for q, w in self.weighted_q) < MAX_BITS:
                rows.meter.add(MAX_BITS // 10)
                found.add(("product", prod(q ** int(w * root) for q, w in self.weighted_q)))
        return found


def all_tie(plateaus: Sequence[StatedPlateau]) -> bool:
    """Whether a chain of shared signatures proves that all the plateaus have one value."""
    if len(plateaus) == 1:
        return True
    known = plateaus[0].signatures()
    waiting = [plateau.signatures() for plateau in plateaus[1:]]
    while waiting:
        linked = [signatures for signatures in waiting if signatures & known]
        if not linked:
            return False
        waiting = [signatures for signatures in waiting if signatures not in linked]
        known = known.union(*linked)
    return True
