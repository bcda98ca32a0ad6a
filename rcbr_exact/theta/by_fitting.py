"""A good theta for any model but single choices.

The bounds of branch and bound hold for single choices only. So here a heuristic scores each
proposal by a whole fit in doubles, and nothing is proven of any theta but the one that is reported.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import scipy
from gmpy2 import mpq

from .. import work
from ..data import Covariates, Sample
from ..data.kind import kind_of
from ..errors import TooLargeError
from ..estimation.events import Events
from ..estimation.feasibility import Impossible
from ..estimation.pricing.routes import components_of
from ..estimation.pricing.tallied import TallyPricer
from ..estimation.walls import ends_of
from ..exact.arrays import Doubles, Indices
from ..exact.column import Column
from ..exact.rational import to_float
from ..mixture import working_set
from . import interval_score
from .decimals import rounded
from .effort import effort_of
from .heuristic import DIGITS, FIRST, Heuristic, evolve
from .incumbent import quietly
from .moving_sample import MovingSample, Theta
from .nearby import Trial, near_drop
from .unbounded import moderated

#: A score may fall short of the profile by this, for each unit of weight.
ROUGH = 1e-4
#: A theta with shorter numbers is preferred if it loses no more than this part of the score.
SAME = 1e-7
#: The proposals for one coefficient, which grow as the square of their number, and the most effort.
PROPOSALS = 120
EFFORT = 15 * 10**7
#: The score of intervals in doubles takes about this many times less effort.
QUICKER = 6
#: Evolution runs as often as it can with ``RUN`` proposals for each coefficient, within these ends.
RUN = 120
FEWEST_RUNS, MOST_RUNS = 2, 4
#: If prices are no sums and a score would take more than this effort, it is *hurried*: cells are
#: sought only locally, and the fit ends once it has had so many rounds and the last gained less
#: than this part of the value. It may then fall short by a few units.
DEAR = 5 * 10**6
HURRIED_ROUNDS, HURRIED_GAIN = 3, 0.03
#: The effort of a hurried score for each hyperplane, and the significant digits of its theta.
#: The logit's start has as many.
HURRIED_EFFORT, HURRIED_DIGITS = 3_000, 4
#: The spread of evolution's first population. A step of 1 moves the thresholds as far as v spreads.
REACH = 0.25
#: The steps that are taken outward from the best theta, until one is no longer near the best.
OUTWARD = (0.02, 0.06, 0.2, 0.6, 2.0)
#: The status of scipy's linear program when its time runs out.
_OUT_OF_TIME = 1


def moving_sample_of(sample: Sample) -> MovingSample:
    """The rows as if they were single choices, which gives coordinates and a logit for theta.

    Single choices have an intercept. If the model has none, each row is joined by its mirror image,
    with every sign and the response reversed, which asks for the same half-space. The constant is
    then orthogonal to every term, so it spans none and a logit gives it the coefficient 0. For the
    comparisons in a choice among several alternatives, that logit estimates the conditional one.
    """
    if kind_of(sample).has_intercept:
        return MovingSample(sample)

    def mirrored(column: Column) -> Column:
        codes = np.append(column.codes, column.codes + len(column.values))
        return Column.of([*column.values, *-column.values], codes)

    x, twice = sample.x, np.tile(np.arange(len(sample)), 2)
    both = Covariates(tuple(map(mirrored, x.z)), mirrored(x.v), tuple(map(mirrored, x.w)))
    y = np.append(sample.y, ~sample.y)
    weights, rows = sample.weights.take(twice), sample.source_rows[twice]
    return MovingSample(Sample(y, both, weights, sample.model, rows))


class FittingSearch:
    """The best theta so far, and its log-likelihood in doubles."""

    def __init__(self, sample: Sample, seed: int) -> None:
        self._sample = sample
        # This treats rows as if they were single choices, and so only guides the proposals.
        self._moving = moving_sample_of(sample)
        self.theta = rounded(Heuristic(self._moving, seed).start(), HURRIED_DIGITS)
        self.value = -math.inf
        self._rng = np.random.default_rng(seed)
        # Along each of these axes, a step of 1 moves the thresholds as far as v spreads.
        metric = self._moving.metric
        self._axes = np.linalg.inv(np.linalg.cholesky(metric[1:, 1:] / metric[0, 0]))
        #: Every theta that has been scored.
        self.trials: list[Trial] = []
        self._is_hurried = False
        self._quick: interval_score.IntervalScore | None = None
        self._scores: dict[tuple[mpq, ...], float] = {}
        self._fits: dict[tuple[mpq, ...], working_set.State] = {}

    @property
    def fit(self) -> working_set.State | None:
        """The rough fit at the best theta, as far as it came, if the last fit can start there."""
        if kind_of(self._sample).has_errors:
            return None
        return self._fits.get(tuple(self.theta))

    def begin(
        self, starts: Sequence[Theta], seconds: float, others: Sequence[Theta] = ()
    ) -> tuple[list[Theta], Events]:
        """The starts at which everybody is possible, and the events at the first of them.

        If there is none, one is sought among ``others``, and then anywhere. Each of those steps
        has ``seconds``.
        """
        possible, events = [], []
        for theta in [*starts, self.theta, [mpq(0)] * len(self.theta)]:
            with suppress(Impossible):
                events.append(Events.of(self._sample, theta, explain=False))
                possible.append(theta)
        with work.at_most(seconds):
            for theta in others:
                if possible:
                    break
                work.check_time()
                with suppress(Impossible):
                    events = [Events.of(self._sample, theta, explain=False)]
                    possible = [theta]
        if not possible:
            possible = [_roomiest(self._sample, seconds) or self.theta]
            try:
                events = [Events.of(self._sample, possible[0])]
            except Impossible as error:
                raise Impossible(
                    "no fixed coefficients were found that make everybody possible; if you know "
                    f"some, pass them in starts (--start). At the nearest that were found, {error}"
                ) from None
        self.theta = possible[0]
        return possible, events[0]

    def _fitted(self, theta: Theta) -> float:
        """The log-likelihood of a rough fit at a theta."""
        events = Events.of(self._sample, theta, explain=False)
        source = components_of(events)
        cover = source.cover()
        start = cover, np.full(len(cover), 1 / len(cover))
        pricer = getattr(source, "pricer", None)
        if self._is_hurried and isinstance(pricer, TallyPricer):
            pricer.thorough, pricer.only_climbs = False, True

        # Only the best theta and the latest can become the reported one when time runs out.
        self._fits = {name: fit for name, fit in self._fits.items() if name == tuple(self.theta)}
        share = working_set.shares(events.weights)
        mean = -math.inf
        for done, fit in enumerate(working_set.rounds(events.weights, source, start, ROUGH), 1):
            self._fits[tuple(theta)] = components, p = fit
            logs = events.entries.logs(components)
            top = logs.max(axis=0)
            before, mean = mean, share @ (top + np.log(p @ np.exp(logs - top)))
            gains_little = mean - before <= HURRIED_GAIN * abs(mean)
            if self._is_hurried and done >= HURRIED_ROUNDS and gains_little:
                break
        return to_float(mpq(mean) * events.weights.sum() * events.unit)

    def offer(self, theta: Theta, value: float) -> float:
        """Record a theta's log-likelihood, and keep the theta if it is the best so far."""
        self.trials.append((value, theta))
        if value > self.value:
            self.theta, self.value = theta, value
        return value

    def _report(self) -> None:
        work.report("candidates for theta", len(self.trials), None, f"best {self.value:.3f}")

    def score(self, theta: Theta) -> float:
        """The log-likelihood at a theta, from the exact events there."""
        name = tuple(theta)
        if name not in self._scores:
            self._report()
            try:
                self._scores[name] = quietly(self._fitted, theta)
            except Impossible:
                self._scores[name] = -math.inf
            self.offer(theta, self._scores[name])
        return self._scores[name]

    def _propose(self, centre: Theta, step: Doubles) -> float:
        """Score a short theta that is one step from a centre, with the step along ``_axes``."""
        direction = self._moving.direction(centre)
        direction[1:] += [direction[0] * mpq(x) for x in (step @ self._axes).tolist()]
        theta = rounded(
            self._moving.theta(direction), HURRIED_DIGITS if self._is_hurried else DIGITS
        )
        # Doubles can misjudge a tie between two thresholds, but a random theta makes none.
        if self._quick is None or max(map(abs, theta)) > interval_score.LARGEST:
            return self.score(theta)
        self._report()
        return self.offer(theta, self._quick(np.array(theta, dtype=float)))

    def _wander(self, count: int) -> None:
        """Try random steps of many sizes from the best theta. Short ones are seldom impossible."""
        for _ in range(count):
            size = 10 ** self._rng.uniform(-2.5, 0)
            self._propose(self.theta, size * self._rng.standard_normal(len(self.theta)))

    def _probe(self) -> None:
        """Step outward from the best theta, both ways along each axis, to where fits get worse.

        A search crowds round its best value. Without these steps, the near-best values that it
        keeps would span far less than those that fit nearly as well.
        """
        centre, drop = self.theta, near_drop(self._sample)
        axes = np.identity(len(centre))
        for direction in (*axes, *-axes):
            near = 0.0
            for size in OUTWARD:
                if self._propose(centre, size * direction) < self.value - drop:
                    self._propose(centre, (near + size) / 2 * direction)
                    break
                near = size

    def _evolve(self, centre: Theta, count: int) -> None:
        evolve(lambda step: self._propose(centre, REACH * step), len(centre), count, self._rng)

    def _proposals(self, events: Events) -> int:
        """How many proposals the whole search makes. ``events`` tell the cost of a fit."""
        wanted, effort = PROPOSALS * len(self.theta) ** 2, effort_of(events)
        if self._quick is not None:
            wanted, effort = 2 * wanted, effort // QUICKER
        elif self._is_hurried:
            effort = HURRIED_EFFORT * len(events.space.rows) + DEAR // 4
        return max(min(wanted, EFFORT // effort), FIRST)

    def glance(self, starts: Sequence[Theta], events: Events) -> None:
        """Score the starts, and take random steps from the best, with a sixth of the proposals."""
        is_by_cuts = events.space.dim > 1 and not events.observations.is_additive
        self._is_hurried = is_by_cuts and effort_of(events) > DEAR
        for theta in starts:
            self.score(theta)
        if interval_score.suits(self._sample):
            self._quick = interval_score.IntervalScore(self._sample, events)
        self._wander(self._proposals(events) // 6)

    def run(self, starts: Sequence[Theta], events: Events) -> None:
        """Search from the starts."""
        self.glance(starts, events)

        # Four sixths of the proposals go to evolution. Its first run starts from the best theta,
        # and each other from one of the better half, so that they end in different places.
        count = self._proposals(events)
        evolving = 4 * count // 6
        runs = min(max(evolving // (RUN * len(self.theta)), FEWEST_RUNS), MOST_RUNS)
        ranked = sorted((trial for trial in self.trials if trial[0] > -math.inf), reverse=True)
        better = [list(theta) for _, theta in ranked[: len(ranked) // 2]] or [self.theta]
        others = [better[k] for k in self._rng.integers(len(better), size=runs - 1)]
        if evolving >= runs * 3 * FIRST:
            for centre in [self.theta, *others]:
                self._evolve(centre, evolving // runs)
            self._probe()
        else:  # There are too few for three generations. Fits are dear, and time may run out.
            self._probe()
            self._wander(evolving)
        self._wander(count // 6)

        # Shorten the numbers, if that loses next to nothing. The value is negative.
        # Hurried scores are too rough to tell.
        if self._is_hurried:
            return
        best = self.theta
        least = self.score(best) * (1 + SAME)
        self.theta = moderated(self._moving, best, lambda theta: self.score(theta) >= least)


def _in_doubles(columns: Sequence[Column], rows: Indices) -> Doubles:
    """Some rows of some columns, with shape (columns, rows)."""
    return np.array([column.take(rows).floats() for column in columns]).reshape(-1, len(rows))


def _roomiest(sample: Sample, seconds: float) -> Theta | None:
    """The theta at which each person's own eta can meet all their rows by the widest margin.

    It solves one linear program in doubles. Limits on the index are kept only at a person's own
    covariates, so some person may still be impossible there.
    """
    kind = kind_of(sample)
    used = kind.rows
    people = np.unique(kind.person[used], return_inverse=True)[1]
    z = _in_doubles(sample.x.z, used)
    w = _in_doubles(sample.x.w, used)
    v = sample.x.v.take(used).floats()

    # The unknowns are each person's intercept if there is one, then each person's slopes, then
    # theta, and last the margin. ``index`` gives each row's index from all but the last.
    count = people.max() + 1
    own = scipy.sparse.csr_array((np.ones(len(used)), (np.arange(len(used)), people)))
    random = [own * column[:, None] for column in z]
    if kind.has_intercept:
        random.insert(0, own)
    index = scipy.sparse.hstack([*random, w.T])

    # Each answer, and each limit on the index, asks that sign (index - end) >= margin. A limit on a
    # coefficient bounds the unknowns themselves. The margin is capped, so that it has a maximum.
    sides: list[tuple[Doubles, Doubles | float]] = []
    if not kind.has_errors:  # Under an error rate any answer is possible.
        sides.append((np.where(sample.y[used], 1.0, -1.0), v))
    bounds = np.tile([-np.inf, np.inf], (index.shape[1] + 1, 1))
    bounds[-1, 1] = np.ptp(v) or 1
    for limit in sample.limits:
        for side, end in ends_of(limit):
            if limit.axis is None:
                sides.append((np.full(len(v), float(side)), to_float(end)))
                continue
            coefficient = slice(limit.axis * count, (limit.axis + 1) * count)
            if side < 0:
                bounds[coefficient, 1] = to_float(end)
            else:
                bounds[coefficient, 0] = to_float(end)

    if not sides:
        return None

    # Maximise the margin.
    left = scipy.sparse.vstack([index * -sign[:, None] for sign, _ in sides])
    left = scipy.sparse.hstack([left, np.ones((left.shape[0], 1))])
    right = np.concatenate([-sign * end for sign, end in sides])
    with suppress(ValueError):  # Some numbers are beyond the range of doubles.
        goal = np.append(np.zeros(index.shape[1]), -1)
        options = {"time_limit": seconds}
        found = scipy.optimize.linprog(goal, left, right, bounds=bounds, options=options)
        if found.status == _OUT_OF_TIME:
            raise TooLargeError(
                "time ran out before fixed coefficients were found that make everybody possible; "
                "raise time_limit (--time-limit), or pass some in starts (--start)"
            )
        if found.success:
            return rounded([mpq(a) for a in found.x[-1 - len(w) : -1].tolist()], DIGITS)
    return None
