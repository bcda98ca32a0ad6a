"""Checking the proof that one fixed coefficient is globally optimal, and that its intervals are.

The proof cuts the real line into segments. Outside the intervals, each has a bound that is
strictly below the fit. Inside them, each has a plateau that both attains and bounds the profile.
``docs/formats.md`` gives the format and the arguments, under "The proof of one fixed coefficient".

The *profile* at a theta is the greatest log-likelihood of any distribution there. ``profile_line``
finds the sets of rows that a segment can satisfy, and ``profile_plateaus`` checks the plateaus.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from gmpy2 import mpq, mpz

from ..results.document import rational, rationals
from .arithmetic import Meter, cost, length, log_sum
from .events import totals
from .profile_line import CLAIM, End, Line, Rows
from .profile_plateaus import StatedPlateau, all_tie
from .verdict import require

#: A finished search leaves a gap of at most this part of N.
FINISHED = mpq(1, 10**30)
#: Logarithms are bounded to each of these numbers of bits in turn, until a comparison is decided.
PRECISIONS = (64, 256, 1024, 4096)

#: Pairs (x, weight), which stand for the sum of weight times log x.
WeightedValues = Sequence[tuple[mpq, mpq]]


def is_below(weighted_q: WeightedValues, bound: mpq) -> bool:
    """Whether the sum of weight times log x, over pairs (x, weight), is proven below a bound."""
    # ``log_sum`` takes no x above 1, so such an x is inverted and its logarithm subtracted.
    small = [(x, weight) for x, weight in weighted_q if x < 1]
    large = [(1 / x, weight) for x, weight in weighted_q if x > 1]
    for bits in PRECISIONS:
        low, high = log_sum(small, bits)
        least, most = log_sum(large, bits)
        if high - least < bound:
            return True
        if low - most >= bound:
            return False
    return False


def is_above(weighted_q: WeightedValues, bound: mpq) -> bool:
    """Whether that sum is proven greater than a bound."""
    return is_below([(1 / x, weight) for x, weight in weighted_q], -bound)


def holds(low: End, x: mpq, high: End) -> bool:
    """Whether an open interval holds a number."""
    return (low is None or low < x) and (high is None or x < high)


def _covers(outer: tuple[End, End], low: End, high: End) -> bool:
    """Whether an open interval holds an open segment, or the point that is both its ends."""
    if low is not None and low == high:
        return holds(outer[0], low, outer[1])
    starts = outer[0] is None or (low is not None and outer[0] <= low)
    return starts and (outer[1] is None or (high is not None and high <= outer[1]))


class ProfileProof:
    """The checks of one file's proof. ``lower`` must be proven to be attained at its theta."""

    def __init__(self, document: dict[str, Any], intervals: list[tuple[End, End]]) -> None:
        proof = document["profile"]["proof"]
        self._rows = Rows(document["sample"], Meter("proving that theta is optimal"))
        self._line = Line(self._rows, proof)
        self._lower = rational(document["certificate"]["lower"], "certificate.lower")
        self._intervals = intervals
        self._segments = proof["segments"]
        self._plateaus = [StatedPlateau(self._rows, cells) for cells in proof["plateaus"]]
        #: The plateaus inside the intervals, each with how far the profile can pass its masses.
        self._best: dict[StatedPlateau, mpq] = {}
        #: Whether the profile on each segment inside the intervals is exactly its plateau's value.
        self._exact = True
        self.tolerance = FINISHED * self._rows.total

    def _ends(self) -> list[End]:
        """The segments must cover the line in order, and must end wherever an interval does."""
        *texts, last = (segment["end"] for segment in self._segments)
        require(last is None and None not in texts, CLAIM, "its segments do not cover the line")
        cuts = rationals(texts, CLAIM)
        require(cuts == sorted(cuts), CLAIM, "its segments are not in ascending order")
        ends = {end for interval in self._intervals for end in interval}
        require(
            ends <= {None, *cuts}, "profile.intervals", "one ends inside a segment of the proof"
        )
        return [None, *cuts, None]

    def _plateau(self, segment: dict[str, Any]) -> StatedPlateau:
        require(segment["plateau"] < len(self._plateaus), CLAIM, "it names a missing plateau")
        return self._plateaus[segment["plateau"]]

    def _is_lower(self, segment: dict[str, Any], low: End, high: End) -> bool:
        """Whether a segment's bound shows that the profile is below the fit all over it.

        For any positive values a whose greatest price is at most M, Jensen's inequality bounds
        the log-likelihood by the sum of n_i log(n_i M / (a_i N)).
        """
        rows, line = self._rows, self._line

        # A plateau supplies the values a_i = n_i / q_i.
        if "plateau" in segment:
            plateau = self._plateau(segment)
            excess, _ = plateau.bound(line, low, high, segment)
            return is_below(plateau.weighted_q, self._lower - excess)

        # With parallel rows, isotonic regression gives the maximum at the relaxed thresholds.
        if "values" not in segment:
            require(not rows.has_slopes, CLAIM, "with random slopes, every segment needs values")
            return is_below(rows.pooled(line.thresholds(low, high)), self._lower)

        # The segment states a and M. The bound must be below the fit, and no set may pass M.
        values = [int(mpz(text, 10)) for text in segment["values"].split()]
        price = int(segment["price"])
        require(len(values) == len(rows) and min(values) > 0, CLAIM, "a row has no positive value")
        rows.meter.add(len(rows) * (3000 + cost(length(values))))
        pairs = zip(rows.weights, values, strict=True)
        weighted_q = totals((n * price / (value * rows.total), n) for n, value in pairs)
        if not is_below(weighted_q, self._lower):
            return False
        return next(line.dear_sets(low, high, segment, values, price + 1), None) is None

    def _inside(self, segment: dict[str, Any], low: End, high: End) -> None:
        """A segment inside an interval needs a plateau that lasts over it, and that bounds it."""
        claim = "profile.intervals"
        require("plateau" in segment, claim, "nothing shows that the maximum holds all over one")
        plateau = self._plateau(segment)
        lasts = _covers((plateau.low, plateau.high), low, high)
        require(lasts, claim, "the cells that attain the maximum do not last all over one")
        excess, exact = plateau.bound(self._line, low, high, segment)
        self._best[plateau] = max(excess, self._best.get(plateau, excess))
        self._exact &= exact

    def check_segments(self) -> None:
        """Prove that no theta outside the intervals is as good as the fit, and find those inside.

        The profile at a segment's end is at most its bound. So an end outside the intervals needs
        a segment that is below the fit, and one inside them a plateau that attains the maximum.
        """
        ends = self._ends()
        cleared = set()  # The ends of the segments that are below the fit.
        lesser = set()  # The plateaus that bound such segments.
        for segment, (low, high) in zip(self._segments, pairwise(ends), strict=True):
            if any(_covers(interval, low, high) for interval in self._intervals):
                self._inside(segment, low, high)
                continue
            place = (
                f"between {'-inf' if low is None else low} and {'inf' if high is None else high}"
            )
            below = self._is_lower(segment, low, high)
            require(
                below, "profile.is_optimal", f"no bound keeps theta below the fit {place[:200]}"
            )
            cleared |= {low, high}
            lesser.add(segment.get("plateau"))

        # Every other end must lie inside an interval, and a plateau must last across it.
        others = [plateau for k, plateau in enumerate(self._plateaus) if k not in lesser]
        for end in ends[1:-1]:
            assert end is not None
            if end not in cleared:
                self._rows.meter.add(100 * (len(others) + len(self._intervals)))
                claimed = any(holds(low, end, high) for low, high in self._intervals)
                require(claimed, "profile.intervals", "nothing excludes the point between two")
                found = [p for p in (*self._best, *others) if holds(p.low, end, p.high)]
                require(found, "profile.intervals", "the profile may dip at a point inside one")
                self._best.setdefault(found[0], found[0].gap)

    def is_exact(self) -> bool:
        """Whether the profile is proven to have one and the same value all over the intervals."""
        return self._exact and all_tie(list(self._best))

    def is_within(self, gap: mpq) -> bool:
        """Whether the profile is proven to be within ``gap`` of the fit all over the intervals."""
        return all(
            is_below(plateau.weighted_q, self._lower + gap - excess)
            and is_above(plateau.weighted_q, self._lower - gap)
            for plateau, excess in self._best.items()
        )
