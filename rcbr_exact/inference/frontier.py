"""The greatest mean of g over the distributions whose mean log-likelihood reaches a floor.

The *floor* is the least mean log-likelihood of a region, and a *member* is a distribution that
reaches it. The *frontier* is the trade-off between the likelihood and the mean of g.

The search is column generation in doubles. It adds 1 + g to the likelihood as one more factor,
whose weight is the *tilt*, and adjusts the tilt until the fit just reaches the floor. Nothing
rests on the doubles: ``_outer`` proves a bound from one search of all cells in integers, and
``_attained`` proves that a distribution with nearly that value is a member.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from .. import work
from ..errors import InternalError, TooLargeError
from ..exact.arrays import Doubles, Flags, Integers
from ..exact.rational import to_float
from ..mixture.arithmetic import group_sums, log_sum
from ..mixture.components import joined
from ..mixture.working_set import newton_step, one_thread, shares
from .enlarged import Enlarged
from .likelihood import Likelihood
from .questions import Question
from .tallied import Tallied

#: After this many searches of the cells, a bound is proven from whatever has been reached.
MAX_ROUNDS = 400
#: The most tilts that are tried between two searches of the cells.
SETTLING_STEPS = 12
#: The most components without mass that are kept for later, and that join one Newton step.
RESERVE = 200
JOINING = 40
#: The digits of the logarithms in a proof.
DIGITS = 20
#: Masses are made integers with about this sum, so that their sums are exact in doubles.
MASS_UNITS = 2**52
#: The search aims this far above the floor, so that rounding cannot put a member below it.
MARGIN = 2e-14
#: A mean drop this large admits any distribution mixed with e^-20 of the fit, so the search
#: need aim no lower.
GREATEST_DROP = 20


@dataclass(frozen=True, eq=False)
class Mixture:
    """Masses on components of shape (cells, factors + query rows), with q and the mean of g."""

    components: Flags
    masses: Doubles
    q: Doubles
    log_likelihood: float
    value: float


class Enclosure(NamedTuple):
    """Some member is proven to reach ``attained``, and none to pass ``outer``."""

    attained: mpq
    outer: mpq


class _Trial(NamedTuple):
    """The logarithm of a tilt, and that of the likelihood which it lost over the allowed drop."""

    log_tilt: float
    log_loss: float


def _next_tilt(too_low: _Trial | None, too_high: _Trial | None, eager: bool) -> float:
    """The tilt to try, from the latest that lost too little and the latest that lost too much."""
    if too_low is not None and too_high is not None:
        # Interpolate to a log-loss of 0, but stay clear of both ends so that the bracket shrinks.
        part = too_low.log_loss / (too_low.log_loss - too_high.log_loss)
        part = min(max(part, 0.05), 0.95)
        return math.exp(too_low.log_tilt + part * (too_high.log_tilt - too_low.log_tilt))

    # Near the maximum the loss grows as the square of the tilt. An eager step aims to overshoot.
    trial = too_high if too_low is None else too_low
    assert trial is not None
    step = -trial.log_loss if eager else -trial.log_loss / 2
    step = min(max(step, -1.4), 1.4)
    return min(max(math.exp(trial.log_tilt + step), 1e-14), 1e9)


class Frontier:
    """One question's search. It can be resumed with a lower floor or a smaller tolerance."""

    def __init__(self, likelihood: Likelihood, question: Question) -> None:
        self.question = question
        self.factors = likelihood.factors(question)
        self._cells: Enlarged
        if likelihood.is_tallied or question.terms:
            self._cells = Tallied(self.factors.halves, question, likelihood.events.observations)
        else:
            self._cells = Enlarged(self.factors.halves, question, self.factors.observations)
        self._size = len(self.factors.weights)
        work.require_memory(
            3 * 8 * RESERVE * (self._size + len(question.rows)),
            f"a confidence bound on {self._size:,} distinct rows",
            "use fewer rows, or round the covariates so that rows repeat",
        )
        self._shares = shares(self.factors.weights)

        # The working set starts as the fit's support. ``_pool`` holds its components, and
        # ``_matrix`` has a row for each: its entry in every factor, and then 1 + g.
        start = self._cells.at(likelihood.points)
        self._fitted_value = question.mean(start[:, self._size :], likelihood.masses)
        self._pool = start[:0]
        self._matrix = np.zeros((0, self._size + 1))
        self._masses = np.zeros(0)
        self._add(start)
        self._masses = np.maximum(np.array(likelihood.masses, dtype=float), 1e-300)
        self._n_fitted = len(start)
        if likelihood.is_tallied and (self._masses @ self._matrix).min() < 1e-250:
            raise TooLargeError(
                "one person gave so many answers that their chance is too small for the search of "
                "a confidence bound; fit each person's first few hundred answers"
            )
        #: The fitted distribution, and the best member that has been found.
        self.fitted = self.member = self._mixture()
        # The latest mixtures above and below the floor.
        self._above: Mixture = self.fitted
        self._below: Mixture | None = None
        self._tilt = 0.0

    # The working set

    def _add(self, components: Flags) -> None:
        data, asked = np.split(components, [self._size], axis=1)
        self._pool = np.concatenate([self._pool, components])
        rows = np.column_stack([self._cells.entries(data), 1 + self.question.values(asked)])
        self._matrix = np.concatenate([self._matrix, rows])
        self._masses = np.append(self._masses, np.zeros(len(components)))

    def offer(self, components: Flags) -> bool:
        """Add components to the working set, and say whether any was new."""
        fresh = joined(self._pool, components)[len(self._pool) :]
        self._add(fresh)
        return len(fresh) > 0

    def _prune(self) -> None:
        """Keep the fitted cells, those with mass, and the best of the rest."""
        keep = self._masses > 0
        keep[: self._n_fitted] = True
        keep[np.argsort(-self._excess(), kind="stable")[:RESERVE]] = True
        if not keep.all():
            self._pool, self._matrix = self._pool[keep], self._matrix[keep]
            self._masses = self._masses[keep]

    def _mixture(self) -> Mixture:
        """The distribution that the current masses make."""
        used = self._masses > 0
        means = self._masses @ self._matrix
        q, value = means[:-1], float(means[-1] - 1)
        likelihood = float(self._shares @ np.log(q))
        return Mixture(self._pool[used], self._masses[used], q, likelihood, value)

    def _tilted_shares(self) -> Doubles:
        """The weight of each factor, and then that of 1 + g, scaled to sum to 1."""
        return np.append(self._shares, self._tilt) / (1 + self._tilt)

    def _excess(self) -> Doubles:
        """By what share each price in the working set passes the mean price."""
        return self._matrix @ (self._tilted_shares() / (self._masses @ self._matrix)) - 1

    def _polish(self, tolerance: float, reduction: float) -> None:
        """Take Newton steps until no excess matters, or the greatest has fallen by a factor."""
        enough = 0.1 * tolerance * self._tilt / (1 + self._tilt)
        share = self._tilted_shares()
        for step in range(40):
            excess = self._excess()
            if step == 0:
                enough = max(enough, reduction * excess.max())
            if excess.max() <= enough:
                return

            # Step on the components with mass, and on the dearest of those without.
            active = self._masses > 0
            best = np.argsort(-np.where(active, -1, excess), kind="stable")[:JOINING]
            active[best[excess[best] > 0]] = True
            self._masses[active], promised = newton_step(
                self._matrix[active], share, self._masses[active]
            )
            if not promised:
                return

    # The tilt

    def _note(self, floor: float) -> Mixture:
        """Return the current mixture, after using it to improve the best member if it can."""
        now = self._mixture()
        if now.log_likelihood >= floor:
            self._above = now
        else:
            self._below = now
        if self._below is not None and self._below.log_likelihood >= floor:
            # The floor has been lowered since that mixture was found, so now it is a member.
            self._above = self._below
            self._below = None

        # Mix in as much of the mixture below the floor as the one above has room for.
        above, below = self._above, self._below
        best = above
        if below is not None and below.value > above.value and above.log_likelihood > floor:
            # The log-likelihood is concave, so it lies above this chord.
            part = (above.log_likelihood - floor) / (above.log_likelihood - below.log_likelihood)
            best = Mixture(
                np.concatenate([above.components, below.components]),
                np.append((1 - part) * above.masses, part * below.masses),
                (1 - part) * above.q + part * below.q,
                floor,
                (1 - part) * above.value + part * below.value,
            )
        if best.value > self.member.value:
            self.member = best
        return now

    def _multiplier(self, now: Mixture) -> float:
        """The mean log-likelihood that the tilted fit would give up for a unit of g."""
        return self._tilt / (1 + now.value)

    def _estimate(self, now: Mixture, floor: float) -> float:
        """The bound that ``_outer`` would give if no cell were priced above the mean."""
        return now.value - math.expm1(floor - now.log_likelihood) / self._multiplier(now)

    def _settle(self, floor: float, tolerance: float, goal: float, rough: bool) -> Mixture:
        """Adjust the tilt on the working set: once if ``rough``, or else until it is right."""
        drop = max(self.fitted.log_likelihood - floor, MARGIN)
        too_low: _Trial | None = None
        too_high: _Trial | None = None
        last = False
        for step in range(SETTLING_STEPS):
            # Fit the masses at this tilt, and stop if that is all that these cells can give.
            self._polish(tolerance, reduction=0.1 if rough else 0)
            now = self._note(floor)
            solved = self._estimate(now, floor) - self.member.value <= tolerance / 2
            if solved or last or self.member.value >= goal:
                break

            # Move the tilt towards the one that loses just the drop.
            loss = max(self.fitted.log_likelihood - now.log_likelihood, MARGIN / 100)
            trial = _Trial(math.log(self._tilt), math.log(loss / drop))
            if loss > drop:
                too_high = trial
            else:
                too_low = trial
            self._tilt = _next_tilt(too_low, too_high, eager=step >= 2)

            # If no tilt can get more from these cells, it is time to look for others.
            spent = loss < drop and now.value >= self._matrix[:, -1].max() - 1 - tolerance
            last = rough or spent or step == SETTLING_STEPS - 2
        return now

    # The proofs

    def _attained(self, floor: mpq) -> mpq:
        """The exact mean of g under a distribution that is proven to reach the floor."""
        member = self.member
        if member is self.fitted:
            return self._fitted_value

        # Make the masses exact, as whole units over their total.
        units = np.ceil(member.masses * MASS_UNITS)
        total = int(units.sum())
        data, asked = np.split(member.components, [self._size], axis=1)
        distinct, group = self._cells.mixed(units, data)
        weights = group_sums(group, self.factors.weights)
        pairs = zip(weights, (q / total for q in distinct), strict=True)

        # If the exact log-likelihood is not proven to reach the floor, fall back on the fit.
        if 0 in distinct or log_sum(pairs, DIGITS, upward=False) < floor * int(weights.sum()):
            self.member = self.fitted
            return self._fitted_value
        return self.question.mean(asked, [mpq(int(unit), total) for unit in units])

    def _outer(self, floor: mpq, values: Integers, multiplier: int, highest: int) -> mpq:
        """A bound on the mean of g over all members, given that no price passes ``highest``.

        The mean price is sum(a q) + m E[g]. With s the weights' shares, the inequality of the
        arithmetic and geometric means gives sum(a q) >= exp(sum(s log q) + sum(s log(a / s))),
        and the first of those sums is at least the floor.
        """
        weights = self.factors.weights
        total = int(weights.sum())
        ratios = (mpq(a * total, w) for a, w in zip(values.tolist(), weights, strict=True))
        exponent = floor + log_sum(zip(weights, ratios, strict=True), DIGITS, upward=False) / total
        # The exponential lies above its tangent at any point, so at this rough value of it too.
        rough = mpq(math.exp(max(to_float(exponent), -700)))
        least = max(rough * (1 + exponent - log_sum([(1, rough)], DIGITS, upward=True)), 0)
        return (highest - least) / multiplier

    # The search

    def enclose(self, floor: mpq, tolerance: float, target: mpq | None = None) -> Enclosure:
        """Enclose the greatest value of the question over the members.

        Args:
            floor: The mean log-likelihood of a member. The fitted distribution must be one.
            tolerance: The width to aim for. A search that stalls gives a wider enclosure.
            target: If given, the search also stops once this value is attained or excluded.
        """
        question = self.question
        goal = float(question.ceiling) - tolerance
        wanted = None if target is None else float(target - question.offset)
        if wanted is not None:
            goal = min(goal, wanted + 1e-12)
        with one_thread():
            outer = self._search(floor, tolerance, goal, wanted)
        attained = self._attained(floor)
        if attained > outer:
            raise InternalError("a member of a confidence region passes the region's bound")
        return Enclosure(attained + question.offset, outer + question.offset)

    def _search(self, floor: mpq, tolerance: float, goal: float, wanted: float | None) -> mpq:
        """Raise the member's value to ``goal`` or as far as it goes, and return an outer bound."""
        ceiling = self.question.ceiling
        aim = max(to_float(floor), self.fitted.log_likelihood - GREATEST_DROP) + MARGIN
        # If the query's standard deviation in one row is about 1, this tilt reaches the floor.
        if self._tilt == 0:
            self._tilt = math.sqrt(2 * max(self.fitted.log_likelihood - aim, MARGIN))
        cells_entered = True  # While new cells keep coming, the tilt need only be rough.
        patience = 30  # This many searches may find no cell before a loose bound is accepted.
        slack = tolerance / 4  # This much of g is conceded, so that cells just above it stay out.
        for done in range(2 * MAX_ROUNDS):
            # Solve the problem on the working set.
            work.check_time()
            if self.member.value >= goal:
                break
            now = self._settle(aim, tolerance, goal, rough=cells_entered)
            if self.member.value >= goal:
                break
            estimate = self._estimate(now, aim)
            allowed = slack
            if wanted is not None:
                # To exclude a target it is enough that prices stay this far above their mean.
                allowed = max(slack, 0.9 * (wanted - estimate))

            # Search all cells for a price that is too far above the mean, and add any found.
            values, multiplier, highest = self._integer_prices(now, allowed)
            found = self._cells.improving(values, multiplier, highest)
            if len(found):
                self._prune()
                was_rough = cells_entered
                cells_entered = self.offer(found)
                if done >= MAX_ROUNDS or not (cells_entered or was_rough):
                    slack *= 4  # The doubles can resolve no more, so prove a wider bound.
                continue

            # No price reaches ``highest``, which proves a bound. Take it if it is good enough.
            cells_entered = False
            is_close = estimate + allowed - self.member.value <= tolerance
            excludes_target = wanted is not None and estimate + allowed < wanted
            if is_close or excludes_target or patience == 0:
                return min(ceiling, self._outer(floor, values, multiplier, highest))
            patience -= 1
        return ceiling

    def _integer_prices(self, now: Mixture, allowed: float) -> tuple[Integers, int, int]:
        """The value of each factor, the multiplier of g, and the price at which a cell enters.

        The values are the gradient of the mean log-likelihood at ``now``, so the mean price is
        1 + multiplier * E[g]. A cell enters if it passes that by ``allowed`` units of g. All three
        are scaled to fill 64-bit integers. ``_outer`` is valid however they are rounded.
        """
        gradient = self._shares / now.q
        multiplier = self._multiplier(now)
        room = 1 + multiplier * (1 + max(1, now.value + allowed))
        values, scale = self._cells.integer_values(gradient, room)
        entry = int(scale * (1 + multiplier * (now.value + allowed))) + self._size
        return values, int(multiplier * scale) + 1, entry
