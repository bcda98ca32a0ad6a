"""The responses that a bias-aware bound sums, and the sampling error of their weighted sum."""

from __future__ import annotations

import math
import zlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy
from gmpy2 import mpq

from ..data import Sample, kind_of
from ..errors import InputError
from ..exact.arrays import Doubles, Flags, Indices

#: One observation in this many goes to the pilot.
PARTS = 5
#: The normal approximation is not used for a sum that rests on fewer independent units than this.
FEWEST_UNITS = 10
#: numpy cannot draw without replacement from more observations than this.
MOST_DRAWN = 10**9 - 1
#: Doubles count exactly up to about this many observations at one value of the covariates.
MOST_COUNTED = 10**15


class Risk(NamedTuple):
    """The chance that one end of an interval may fail, and whether at every sample size."""

    chance: float
    hoeffding: bool = False

    @property
    def constant(self) -> float:
        """The margin of a sum of independent responses, over the norm of their weights."""
        if self.hoeffding:
            return math.sqrt(-math.log(self.chance) / 2)
        return -float(scipy.special.ndtri(self.chance)) / 2

    def share(self, part: float) -> Risk:
        """The same kind of risk, with a part of the chance."""
        return self._replace(chance=self.chance * part)


@dataclass(frozen=True, eq=False)
class Responses:
    """Entries that each hold some observations at one value of the covariates.

    Attributes:
        row: A row of the sample with the entry's covariates.
        line: The number of its distinct covariates.
        count: Its observations.
        ones: How many of them have y = 1.
        weight: Its sampling weight, or None if there are none.
        group: Its independent unit, or None if every observation is one.
        undecided: How many of its observations have no known answer. They are not among ``ones``.
        is_counted: Whether a group stands for as many independent people as each of its entries
            has observations.
    """

    row: Indices
    line: Indices
    count: Doubles
    ones: Doubles
    weight: Doubles | None
    group: Indices | None
    undecided: Doubles | None = None
    is_counted: bool = False

    @classmethod
    def of(cls, sample: Sample, line: Indices, undecided: Flags | None = None) -> Responses:
        """The rows of positive weight, given the ``line`` of every row and which are undecided."""
        kind = kind_of(sample)
        rows = kind.rows
        line = line[rows]

        # Make the weights doubles. The cap keeps a huge count finite, so that it is refused below.
        sampling = kind.has_sampling_weights
        values = sample.weights.values
        if sampling:
            values = values / max(values)
        given = np.minimum(values, mpq(2 * MOST_COUNTED)).astype(float)[sample.weights.codes[rows]]
        if not sampling and np.bincount(line, given).max() > MOST_COUNTED:
            raise InputError(
                f"a bias-aware interval takes at most {MOST_COUNTED:,} observations with the same "
                "covariates; if the weights are sampling weights, use weight_kind='sampling' "
                "(--weight-kind sampling)"
            )

        # Rows with sampling weights, or in groups, are each an entry.
        y = sample.y[rows]
        labels = sample.clusters if kind.has_clusters else sample.people
        group = None if labels is None else np.unique(labels[rows], return_inverse=True)[1]
        if sampling or group is not None:
            count = np.ones(len(rows)) if sampling else given
            weight = given if sampling else None
            is_counted = kind.has_counted_people and not kind.has_clusters
            if undecided is None or not undecided[rows].any():
                return cls(rows, line, count, count * y, weight, group, None, is_counted)
            unknown = undecided[rows]
            ones = count * (y & ~unknown)
            return cls(rows, line, count, ones, weight, group, count * unknown, is_counted)

        # Independent observations on one line make a single entry.
        lines, first = np.unique(line, return_index=True)
        count, ones = np.bincount(line, given), np.bincount(line, given * y)
        return cls(rows[first], lines, count, ones, None, None)

    def take(self, kept: Flags) -> Responses:
        """The entries that are flagged."""
        return Responses(
            row=self.row[kept],
            line=self.line[kept],
            count=self.count[kept],
            ones=self.ones[kept],
            weight=None if self.weight is None else self.weight[kept],
            group=None if self.group is None else self.group[kept],
            undecided=None if self.undecided is None else self.undecided[kept],
            is_counted=self.is_counted,
        )

    def least_favourable(self, a: Doubles) -> Responses:
        """These responses, with each undecided answer as the one that raises the weighted sum."""
        if self.undecided is None:
            return self
        return replace(self, ones=self.ones + self.undecided * (a > 0), undecided=None)

    @property
    def copies(self) -> Doubles:
        """How many independent units each group stands for."""
        assert self.group is not None
        copies = np.ones(self.group.max() + 1)
        if self.is_counted:
            copies[self.group] = self.count
        return copies

    def _with_counts(self, count: Doubles) -> Responses:
        """The entries of counted people, with other counts. Those that have none are left out."""
        undecided = None if self.undecided is None else count * (self.undecided > 0)
        found = replace(self, count=count, ones=count * (self.ones > 0), undecided=undecided)
        return found.take(count > 0)

    def split(self, seed: int) -> tuple[Responses, Responses]:
        """The pilot and the rest. How many go to the pilot, and where, depends on no response.

        Observations with equal covariates must be dealt at random. A fixed stream would deal
        every sample with the same luck, so that stream is also seeded by the responses.
        """
        random = np.random.default_rng(seed)
        dealer = np.random.default_rng([seed, zlib.crc32(self.ones.astype("<f8").tobytes())])
        if self.is_counted:
            # Each of the people that a group counts goes to the pilot with a chance of a fifth.
            sizes = dealer.binomial(np.floor(self.copies).astype(np.int64), 1 / PARTS)[self.group]
            if (sizes == self.count).all():
                sizes[:] = 0
            return self._with_counts(sizes.astype(float)), self._with_counts(self.count - sizes)
        if self.group is not None:
            # Every fifth group, in a random order, goes to the pilot whole.
            chosen = (random.permutation(self.group.max() + 1) % PARTS == PARTS - 1)[self.group]
            return self.take(chosen), self.take(~chosen)

        # Put the entries in the order of their covariates, with ties broken at random.
        order = np.lexsort((dealer.random(len(self.line)), self.line))
        ones = np.floor(self.ones).astype(np.int64)
        zeros = np.floor(self.count - self.ones).astype(np.int64)
        whole = ones + zeros

        # Take every fifth observation in that order from a random start, but never the only one.
        start = int(random.integers(PARTS))
        if whole.sum() <= 1:
            start = 0
        sizes = np.empty_like(ones)
        sizes[order] = np.diff((np.cumsum(whole[order]) + start) // PARTS, prepend=0)

        # Draw that many of each entry's responses, without replacement.
        if whole.max() <= MOST_DRAWN:
            drawn = dealer.hypergeometric(ones, zeros, sizes)
        else:
            # Let each observation go by itself, with a chance that does not depend on its response.
            drawn = dealer.binomial(ones, 1 / PARTS)
            sizes = drawn + dealer.binomial(zeros, 1 / PARTS)
        pilot = replace(self, count=sizes.astype(float), ones=drawn.astype(float))
        rest = replace(self, count=self.count - sizes, ones=self.ones - drawn)
        return pilot.take(pilot.count > 0), rest.take(rest.count > 0)

    def margin(self, a: Doubles, expected: Doubles, risk: Risk) -> float:
        """How far the sum of ``a`` times each entry's mean response may fall below its expectation.

        A response has a variance of at most 1/4. Residuals alone would understate it where an
        outcome is rare, so they serve only to raise it, for clusters and sampling weights. They
        are taken from ``expected``. Any error in that adds to them, unless sampling weights follow
        the responses.
        """
        if not a.any():
            return 0.0

        # Find how far each independent unit can move the sum, and how many units are alike.
        if self.group is None:
            ranges = np.abs(a) / self.count
            times = self.count
        else:
            times = self.copies
            ranges = np.bincount(self.group, np.abs(a)) / times
        squares = times @ ranges**2

        # Hoeffding's margin holds for fixed weights.
        certain = risk._replace(hoeffding=True).constant * math.sqrt(squares)
        if risk.hoeffding:
            return certain

        # It is used if the effective units are few. Otherwise take the normal approximation with
        # the greatest variance of a response, and raise it to Student's for groups or weights.
        units = 1 / (times @ (ranges**2 / squares) ** 2)
        margin = certain
        if units >= FEWEST_UNITS:
            margin = risk.constant * math.sqrt(a**2 @ (1 / self.count))
            if self.group is not None or self.weight is not None:
                student = -float(scipy.special.stdtrit(units - 1, risk.chance))
                margin = max(margin, min(student * self._deviation(a, expected, risk), certain))

        # Sampling weights may follow the responses. Then Hoeffding's margin can be too small, and
        # so it must not cut off the normal margin from the residuals.
        if self.weight is not None:
            margin = max(margin, 2 * risk.constant * self._deviation(a, expected, risk))
        return margin

    def _deviation(self, a: Doubles, expected: Doubles, risk: Risk) -> float:
        """The robust standard deviation of the weighted sum, for groups or sampling weights.

        The sample may hold too few of a rare kind of unit, whose every answer raises the sum, and
        no residual would show it. As in Wilson's interval for a share, z^2 such units are added,
        where z is the normal quantile. Their part vanishes as the units become many.
        """
        if self.group is None:
            unit, times = np.arange(len(a)), np.ones(len(a))
        else:
            unit, times = self.group, self.copies
        variance = np.bincount(unit, a * (self.ones / self.count - expected)) ** 2 @ (1 / times)

        # An added unit has the mean of the units' squared rises, each weighted by itself.
        rises = np.bincount(unit, a * ((a > 0) - expected.clip(0, 1))) / times
        if total := times @ rises**2:
            variance += scipy.special.ndtri(risk.chance) ** 2 * (times @ rises**4) / total
        return math.sqrt(variance)
