"""Bias-aware bounds at one theta: a weighted sum of responses, its worst bias, and a margin.

The weights come from the covariates and the pilot's responses alone, and are applied to the other
responses. So the sum has a known expectation under every distribution, whatever the pilot found.

The *pilot* is a fifth of the data, and the smooth distribution that is fitted to it. A *line* is a
distinct value of the covariates, and so a hyperplane. A quantile is bounded by testing the share
below each of some ascending thresholds; these are the *rungs* of a *ladder*.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from .. import work
from ..bounds.quantities import Quantity
from ..data import Sample, kind_of
from ..errors import InputError
from ..estimation.half_spaces import hyperplanes, thresholds
from ..estimation.walls import walls_of
from ..exact.arrays import Doubles, Flags, Indices
from ..exact.column import distinct_rows
from ..geometry.flats import Row, integer_row
from .pilot import Pilot
from .questions import Affine, Ask, End, Question, open_sides
from .split import Responses, Risk
from .worst_case import InSpace, OnLine, WorstCase, on_grid

#: This allows for the rounding of the sum and its margin, which are found in doubles.
ROUNDING = 1e-9
#: The pilot's draws from which column generation starts.
STARTS = 80
#: With slopes, weights for a ball this much wider suffer less from the errors of the pilot.
HEDGE = 1.25
#: With slopes, the thresholds at which a quantile is tested, as multiples of ``Pilot.reach`` from
#: the pilot's median. On a line they are this many of the data's thresholds.
RUNGS = (-12, -6, -3.5, -2.2, -1.5, -1, -0.7, -0.45, -0.25, -0.1, 0.1, 0.25, 0.45, 0.7, 1, 1.5, 2.2)
RUNGS_ON_LINE = 200
#: Sampling weights disturb the balance of the weights, so these multiples of them are all tried.
#: Each bound fails only if the same one sum does, so the least of them may be taken.
MULTIPLES = (0.5, 0.7, 0.85, 1, 1.2, 1.5)


class Lines:
    """The distinct covariates of a sample at one theta, in ascending order."""

    def __init__(self, sample: Sample, theta: Sequence[mpq]) -> None:
        self.sample = sample
        self.v = thresholds(sample.x, theta)
        kind = kind_of(sample)
        rows = kind.rows
        columns = (*sample.x.z, self.v)
        first, line = distinct_rows((column.codes[rows] for column in columns), len(rows))
        #: A row of the sample for each line.
        self.member = rows[first]
        #: The line of each row of the sample, or -1 for a row of weight 0.
        self.of_row = np.full(len(sample), -1)
        self.of_row[rows] = line
        self.walls = walls_of(sample, theta)
        #: Whether the intercept is the only random coefficient, so that eta lies on the real line.
        self.on_line = kind.has_intercept and kind.n_slopes == 0

    @cached_property
    def floats(self) -> Doubles:
        """The slopes' covariates and the threshold of each."""
        found = np.column_stack([c.floats()[self.member] for c in (*self.sample.x.z, self.v)])
        if not np.abs(found).max() < 1e300:
            raise InputError("a bias-aware interval needs covariates below 1e300; rescale them")
        return found

    def cells(self, member: Indices, question: Question, starts: list[Row]) -> WorstCase:
        """The cells of the hyperplanes of some rows of the sample, which ascend."""
        strict = kind_of(self.sample).interval == "upper"
        if self.on_line:
            return OnLine(self.v.values[self.v.codes[member]], self.walls, strict)
        intercept = kind_of(self.sample).has_intercept
        rows = hyperplanes(self.sample.x.z, self.v, member, intercept)
        return InSpace(rows, self.walls, intercept, question, starts, strict)


@dataclass(frozen=True, eq=False)
class Estimator:
    """A bound on a question, as a function of the responses that the pilot has not seen.

    Attributes:
        question: The question.
        a: The weight of each entry's mean response.
        biases: Multiples of those weights, each with its worst-case bias.
        expected: The pilot's mean response for each entry.
        error_rate: The chance that an answer is reversed.
        risk: How often the bound may fail.
    """

    question: Question
    a: Doubles
    biases: list[tuple[float, float]]
    expected: Doubles
    error_rate: float
    risk: Risk

    def bound(self, responses: Responses) -> mpq:
        """An upper confidence bound on the question: the weighted sum, its margin and its bias.

        It may lie below every value that the question can take, and then the model is rejected.
        """
        responses = responses.least_favourable(self.a)

        # With an error rate e, a mean response is e + (1 - 2e) times a share, which is undone here.
        total = self.a @ (responses.ones / responses.count - self.error_rate)
        total += responses.margin(self.a, self.expected, self.risk)
        total /= 1 - 2 * self.error_rate

        found = min(bias + multiple * total for multiple, bias in self.biases)
        if self.a.any():
            found += ROUNDING
        return self.question.offset + mpq(min(found, self.question.ceiling))


class BiasAware:
    """The ``Searchable`` of bias-aware bounds at known fixed coefficients.

    No row of the sample may depend on an answer. ``undecided`` flags those with no known answer.
    """

    def __init__(
        self,
        sample: Sample,
        theta: Sequence[mpq],
        risk: Risk,
        seed: int,
        undecided: Flags | None = None,
    ) -> None:
        kind = kind_of(sample)
        lines = Lines(sample, theta)
        self._lines = lines
        self.theta = tuple(theta)
        self.is_slow = not lines.on_line
        self._risk = risk
        self._error_rate = float(kind.error_rate)

        # Set the pilot's responses aside, and number the lines on which the others lie.
        seen, self.responses = Responses.of(sample, lines.of_row, undecided).split(seed)
        used, self._line = np.unique(self.responses.line, return_inverse=True)
        self._member = lines.member[used]
        self._count = np.bincount(self._line, self.responses.count)

        # Fit the pilot, and find its share who prefer 1 on each line.
        weight: Doubles | int = 1
        if seen.weight is not None and len(seen.line):
            weight = seen.weight / seen.weight.mean()
        self._pilot = Pilot(lines.floats, kind.has_intercept, self._error_rate)
        self._pilot.fit(seen.line, weight * seen.ones, weight * (seen.count - seen.ones))
        shares = self._pilot.shares()
        self._shares = shares[used]

        # The weights are chosen for a ball about those shares. Its radius is the margin of a sum
        # whose weights have norm 1, so it grows with whatever makes that sum noisier.
        hedge = 1 if lines.on_line else HEDGE
        self._radius = risk.constant * hedge / (1 - 2 * self._error_rate)
        #: How much each entry counts within its line.
        self._size = self.responses.count
        if self.responses.weight is not None:
            usual = _usual_weights(seen, shares, lines.floats)
            self._size = self.responses.weight / usual[self.responses.line]
            if len(seen.line):
                self._radius *= np.sqrt(np.mean((seen.weight / usual[seen.line]) ** 2))
        if risk.hoeffding and self.responses.group is not None:
            units = self.responses.copies[np.unique(self.responses.group)].sum()
            self._radius *= np.sqrt(self._count.sum() / units)

    def _cells(self, question: Question) -> WorstCase:
        """The cells for a question. With slopes, their search starts from draws of the pilot."""
        draws = [] if self._lines.on_line else self._pilot.draws(STARTS).tolist()
        starts = [integer_row([*map(mpq, eta), 1]) for eta in draws if math.isfinite(sum(eta))]
        return self._lines.cells(self._member, question, starts)

    def estimator(self, question: Question, cells: WorstCase | None = None) -> Estimator:
        """The estimator for a question. No response outside the pilot has a part in choosing it."""
        if cells is None:
            cells = self._cells(question)
        line = self._line

        # Choose a weight for each line, and scale it by the sampling weights of its entries.
        a = cells.weights(question, self._count, self._shares, self._radius)
        margin = self._radius * math.sqrt(a**2 @ (1 / self._count))
        sizes = np.bincount(line, self._size)
        a = on_grid(a * (sizes / self._count))

        # Prove the bias of each multiple of those weights. A multiple is put on the grid again,
        # which moves its sum over a cell by no more than the total of the roundings.
        multiples = (1,) if self.responses.weight is None else MULTIPLES
        biases: list[tuple[float, float]] = []
        for multiple in multiples:
            rounded = on_grid(multiple * a)
            rounding = np.abs(rounded - multiple * a).sum()
            biases.append((multiple, cells.bias(question, rounded, margin) + rounding))

        # Share each line's weight among its entries.
        expected = self._error_rate + (1 - 2 * self._error_rate) * self._shares[line]
        each = a[line] * self._size / sizes[line]
        return Estimator(question, each, biases, expected, self._error_rate, self._risk)

    def greatest(self, ask: Ask) -> End:
        question = ask(self.theta)
        if not question.rows:
            return End(question.offset)
        return End(self.estimator(question).bound(self.responses))

    def _rungs(self, function: Affine) -> list[mpq]:
        """Ascending thresholds for an affine function, which the covariates and the pilot fix."""
        lines = self._lines
        normal = np.array(function.normal, dtype=float)
        if lines.on_line:
            # Half are spread evenly over the data, and half over the pilot's distribution.
            even = np.linspace(0, 1, RUNGS_ON_LINE // 2)
            chosen = np.append(even * len(self._member), np.searchsorted(-self._shares, -even))
            rows = self._member[np.unique(chosen.astype(int).clip(0, len(self._member) - 1))]
            return sorted(
                function.along([v]) + function.shift for v in lines.v.values[lines.v.codes[rows]]
            )

        # With slopes they lie about the pilot's median, and are rounded to a few digits.
        centre = np.median(self._pilot.draws(1000) @ normal)
        reach = self._pilot.reach(normal)
        if not 0 < reach + abs(centre) < 1e300:
            return []
        unit = mpq(10) ** math.floor(math.log10(reach / 10))
        return [mpq(centre + k * reach) // unit * unit + function.shift for k in RUNGS]

    def ladder(self, function: Affine) -> Iterator[tuple[mpq, Estimator]]:
        """Each threshold from the lowest up, with the estimator of the share strictly below it."""
        least = function.least_inside(self._lines.walls)
        rungs = [t for t in self._rungs(function) if t > least]
        rows = [function.below(t) for t in rungs]

        # With slopes, one arrangement and its known cells serve every rung. So each question has
        # the half-spaces of all the rungs, and a gain on its own alone.
        whole = replace(open_sides(rows, [mpq(0)] * len(rows)), ceiling=mpq(1))
        cells = self._cells(whole)
        for k, t in enumerate(rungs):
            work.check_time()
            if self._lines.on_line:
                question = open_sides([rows[k]])
            else:
                gains = [mpq(0)] * len(rows)
                gains[k] = mpq(1)
                question = replace(whole, gains=tuple(gains))
            yield t, self.estimator(question, cells)

    def least_quantiles(self, of: Quantity, sign: int, shares: Sequence[mpq]) -> list[End]:
        function = Affine.of(of, sign, self.theta)
        least = function.least_inside(self._lines.walls)
        return [End(-max(t, least)) for t in climb(self.ladder(function), self.responses, shares)]


def climb(
    ladder: Iterator[tuple[mpq, Estimator]], responses: Responses, shares: Sequence[mpq]
) -> list[mpq | float]:
    """For each share, the last threshold up to which every bound has stayed below it.

    That passes the true quantile only if the first threshold beyond the quantile is wrongly
    passed. So one test decides, though which is not known, and the level needs no correction.
    """
    found: list[mpq | float] = [-math.inf] * len(shares)
    highest = mpq(0)
    for t, estimator in ladder:
        highest = max(highest, estimator.bound(responses))
        if all(highest >= share for share in shares):
            break
        for k, share in enumerate(shares):
            if highest < share:
                found[k] = t
    return found


def _usual_weights(seen: Responses, shares: Doubles, columns: Doubles) -> Doubles:
    """The pilot's guess at the mean sampling weight of each distinct row.

    A row's own weight can betray its response, so it must have no part in choosing the weights a.
    It only multiplies them, over this guess, and then each error still has a mean of 0.
    """
    if seen.weight is None or not len(seen.line):
        return np.ones(len(shares))

    # Regress the pilot's weights, with a ridge, on its fitted shares and the covariates' ranks.
    ranks = np.column_stack([np.searchsorted(np.sort(c), c) for c in columns.T]) / len(shares)
    terms = np.column_stack([shares, shares**2, ranks])
    terms -= terms[seen.line].mean(axis=0)
    x = terms[seen.line]
    mean = seen.weight.mean()
    slopes = np.linalg.solve(x.T @ x + np.eye(x.shape[1]) / 2, x.T @ (seen.weight - mean))
    return (mean + terms @ slopes).clip(max(seen.weight.min(), 1e-300), seen.weight.max())
