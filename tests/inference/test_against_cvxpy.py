"""On small tied samples, every kind of bound agrees with cvxpy on all faces."""

import math
import os
import random
from fractions import Fraction

import numpy as np
import pytest

import rcbr_exact as rx
from rcbr_exact.inference import likelihood
from tests import brute
from tests.inference.oracle import Oracle

pytestmark = pytest.mark.filterwarnings(
    "error::rcbr_exact.NotOptimalWarning", "ignore::rcbr_exact.ModelWarning"
)
SEEDS = int(os.environ.get("RCBR_EXACT_SEEDS", 6))
CASES = [(slopes, seed) for slopes in (0, 1, 2) for seed in range(SEEDS // max(slopes, 1))]


class Case:
    """A small tied sample with weights, and its region at a random drop."""

    def __init__(self, slopes, seed):
        self.rng, self.slopes = random.Random(f"{slopes} {seed}"), slopes
        rows, size = [((6, 30), 4), ((3, 7), 1 + seed % 2), ((3, 5), 1)][slopes]
        self.y, self.z, self.v = brute.tied_sample(seed, slopes, rows, size)
        self.weights = [self.rng.choice([1, 2, 5, 20]) for _ in self.y]
        self.drop = self.rng.choice([0.01, 0.3, 1.92, 6])
        z = self.z if slopes else None
        self.fit = rx.npmle(y=self.y, z=z, v=self.v, weights=self.weights)
        self.region = self.fit.confidence(drop=self.drop)

    def numbers(self, count):
        return [self.rng.randint(-1, 1) for _ in range(count)]

    def oracle(self, *extra):
        floor = self.fit.log_likelihood - self.drop
        return Oracle(self.y, self.z, self.v, extra, floor, np.array(self.weights))

    def share_at_most(self, axis, t):
        """An oracle, and the indicator on its faces that a coefficient is at most t."""
        normal = [-1 if k == axis else 0 for k in range(1 + self.slopes)]
        oracle = self.oracle((*normal, -t))
        return oracle, oracle.above[0].astype(float)


@pytest.fixture(params=CASES, ids=str)
def case(request, monkeypatch):
    monkeypatch.setattr(likelihood, "POOLING_PAYS", 1)
    return Case(*request.param)


def test_probabilities_and_effects(case):
    (*z0, v0), (*z1, v1) = case.numbers(case.slopes + 1), case.numbers(case.slopes + 1)
    oracle = case.oracle((1, *z0, v0), (1, *z1, v1))
    first, second = oracle.above.astype(int)
    oracle.check(case.region.probability_bounds(z0, v0), first)
    oracle.check(case.region.effect_bounds((z0, v0), (z1, v1)), first - second)


def test_distribution_functions_count_mass_on_boundaries(case):
    for axis in range(1 + case.slopes):
        [t] = case.numbers(1)
        oracle, values = case.share_at_most(axis, t)
        oracle.check(case.region.cdf_bounds(axis, t), values)


def test_closed_polyhedra_of_any_dimension(case):
    rows = [case.numbers(case.slopes + 2) for _ in range(2)]
    rows = [row for row in rows if any(row[:-1])] or [[1] * (case.slopes + 2)]
    if case.rng.random() < 0.5:
        rows.append([-entry for entry in rows[0]])
    oracle = case.oracle(*rows)
    found = case.region.mass_bounds([row[:-1] for row in rows], [row[-1] for row in rows])
    oracle.check(found, oracle.above.all(axis=0))


def test_quantiles_are_where_the_distribution_function_can_reach_the_level(case):
    axis, level = case.rng.randint(0, case.slopes), case.rng.choice([0.2, 0.5, 0.9])
    lower, upper = case.region.quantile_bounds(axis, level)
    step, far = Fraction(1, 1000), 1000

    def extreme(t, sign):
        oracle, values = case.share_at_most(axis, t)
        return sign * oracle.greatest(sign * values)

    assert extreme(max(lower + step, -far), 1) > level - 1e-4
    assert lower == -math.inf or extreme(lower - step, 1) < level + 1e-6
    assert extreme(min(upper - step, far), -1) < level + 1e-4
    assert upper == math.inf or extreme(upper + step, -1) > level - 1e-6


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_average_effects(seed):
    y, z, v = brute.tied_sample(seed, 1, (3, 4), 1)
    weights = np.array([5, 1, 20, 2][: len(y)])
    data = {"y": y, "z": [row[0] for row in z], "x": [-value for value in v], "n": weights}
    fit = rx.fit("y ~ z + x", data, weights="n")
    rows = [(1, *zi, vi) for zi, vi in zip(z, v, strict=True)]
    moved = [(1, zi + seed % 2, vi - 1) for _, zi, vi in rows]
    oracle = Oracle(y, z, v, [*moved, *rows], fit.log_likelihood - 1, weights)
    after, before = np.split(oracle.above.astype(int), 2)
    found = fit.confidence(drop=1).average_effect_bounds({"z": seed % 2, "x": 1})
    oracle.check(found, weights @ (after - before) / weights.sum())
