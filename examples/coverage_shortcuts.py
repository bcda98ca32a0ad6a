"""Ways to measure coverage that are far quicker than a whole interval in every replication.

They reach into the package's internals, and each says why it measures the same thing.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import tee
from typing import Any

import numpy as np
from coverage_designs import Design, Query
from gmpy2 import mpq
from scipy.optimize import nnls

import rcbr_exact as rx
from rcbr_exact.bounds.queries import Bounded
from rcbr_exact.data import Sample
from rcbr_exact.estimation.profile import optimum_at
from rcbr_exact.inference.bias_aware import BiasAware, Estimator, climb
from rcbr_exact.inference.likelihood import Likelihood
from rcbr_exact.inference.members import Members
from rcbr_exact.inference.methods import Method, Plan
from rcbr_exact.inference.questions import Affine, End
from rcbr_exact.inference.region_bounds import MeanTask, RegionBounds
from rcbr_exact.inference.split import Responses, Risk
from rcbr_exact.inference.theta_test import ThetaTest
from rcbr_exact.inference.worst_case import InSpace

RISK = Risk(0.025)


def ask(bounded: Bounded, query: Query) -> Any:
    """Put a query to a fit or a region."""
    return getattr(bounded, query.method)(*query.arguments)


class _Caught(Exception):
    """Carries the tasks that a query would run."""


class _Catching(RegionBounds):
    """A region that hands over its tasks, and does not run them."""

    def _run(self, tasks: Any) -> list[End]:
        raise _Caught(*tasks)


def tasks_of(region: rx.ConfidenceRegion, query: Query) -> Sequence[Any]:
    """The first searches that a region would make for a query."""
    try:
        ask(Bounded(region.sample, _Catching(**vars(region._bounder))), query)
    except _Caught as caught:
        return caught.args
    return ()


def reached(tasks: Sequence[MeanTask], value: float) -> bool:
    """Whether a likelihood interval for a probability or an effect holds a value."""
    return all(
        task.search.reaches(task.ask(task.search.theta), sign * mpq(value))
        for task, sign in zip(tasks, (-1, 1), strict=True)
    )


def tested(sample: Sample, theta: Iterable[float]) -> dict[str, Any]:
    """Whether the bias-aware test keeps the true theta."""
    covered = ThetaTest(sample, RISK).accepts([mpq(str(value)) for value in theta])
    return {"method": "bias-aware", "covered": covered, "samples": 1}


def kept(region: rx.ConfidenceRegion, theta: Iterable[float]) -> dict[str, Any]:
    """Whether the set whose extent ``theta_bounds`` looks for holds the true theta."""
    name, thetas = region._plan.theta
    if name != "likelihood":
        return tested(region.sample, theta)
    there = Likelihood(optimum_at(region.sample, [mpq(str(value)) for value in theta]))
    return {"method": name, "covered": bool(there.best >= thetas.floor), "samples": 1}


def is_likelihood(tasks: Sequence[Any]) -> bool:
    """Whether the likelihood method would answer all these tasks."""
    return all(isinstance(task.search, Members) for task in tasks)


@dataclass(frozen=True, eq=False)
class Replay(RegionBounds):
    """One query's bias-aware interval from one pilot, for any responses of the other rows.

    The theorem holds given the pilot, so this is a stricter test than fresh pilots would be. The
    interval is not widened to hold a fit's bounds, which could only raise its coverage.
    """

    responses: list[Responses] = field(default_factory=list)
    estimators: dict[int, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, sample: Sample, search: BiasAware) -> Replay:
        plan = Plan("", None, Method("bias-aware", search))
        return cls(sample, (), plan, None, nullcontext, [search.responses])

    def _holding(self, found: Any, fitted: Any) -> Any:
        return found

    def _run(self, tasks: Any) -> list[End]:
        """Choose each task's weights once, and apply them to the latest responses."""
        ends = []
        responses = self.responses[-1]
        for k, task in enumerate(tasks):
            if isinstance(task, MeanTask):
                if k not in self.estimators:
                    question = task.ask(())
                    cells = task.search._cells(question)
                    self.estimators[k] = task.search.estimator(question, cells), cells
                ends.append(End(self.estimators[k][0].bound(responses)))
            else:
                if k not in self.estimators:
                    self.estimators[k] = task.search.ladder(Affine.of(task.of, task.sign, ()))
                # A copy of the ladder is climbed, so that its rungs are kept for the next sample.
                self.estimators[k], ladder = tee(self.estimators[k])
                ends += [End(-t) for t in climb(ladder, responses, task.shares)]
        return ends

    def interval(self, query: Query, responses: Responses) -> Any:
        self.responses[:] = [responses]
        return ask(Bounded(self.sample, self), query)


def redrawn(design: Design, responses: Responses, count: int, random: Any) -> list[Responses]:
    """Fresh responses for the rows outside the pilot."""
    if responses.group is not None:
        draws = [design.draw(random).y.to_numpy()[responses.row] for _ in range(count)]
    else:
        chances, trials = design.row_chances[responses.row], responses.count.astype(int)
        draws = random.binomial(trials, chances, (count, len(trials)))
    return [replace(responses, ones=ones.astype(float)) for ones in draws]


def least_favourable(
    search: BiasAware, estimator: Estimator, cells: InSpace, count: int, random: Any
) -> float:
    """How often a bound holds under the truth that is worst for its own weights.

    That truth has all its mass on the cells of greatest bias, and is otherwise near the pilot. The
    rows of a cluster share one cell.
    """
    responses, line, question = search.responses, search._line, estimator.question

    # Keep the known cells on which the weights have their greatest bias.
    a = np.bincount(line, estimator.a)
    bias = cells._values(question, a, cells._pool)
    sides, asked = np.split(cells._pool[bias >= bias.max() - 1e-4], [len(a)], axis=1)

    # Mix them to come near the least favourable shares. A heavy last row holds the total at 1.
    root = np.sqrt(search._count)
    target = search._shares + cells._tilt * a / search._count
    matrix = np.vstack([(sides * root).T, np.full(len(sides), 1e3)])
    masses = nnls(matrix, np.append(target * root, 1e3), maxiter=100 * len(sides))[0]
    masses /= masses.sum()
    truth = float(question.offset) + masses @ question.values(asked)

    # Draw responses from that truth, and see how often the bound is above it.
    rate = estimator.error_rate
    held = []
    for _ in range(count):
        if responses.group is None:
            chances = (masses @ sides)[line].clip(0, 1)
        else:
            cell = random.choice(len(masses), responses.group.max() + 1, p=masses)
            chances = sides[cell[responses.group], line]
        ones = random.binomial(responses.count.astype(int), rate + (1 - 2 * rate) * chances)
        held.append(estimator.bound(replace(responses, ones=ones.astype(float))) >= truth - 1e-9)
    return float(np.mean(held))
