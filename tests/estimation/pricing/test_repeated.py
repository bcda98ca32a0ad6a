"""Repeated choices, with and without an error rate: published values, and brute force."""

import math
import random
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest
from gmpy2 import mpq
from scipy.optimize import linprog

from rcbr_exact import TooLargeError
from rcbr_exact.data.modelling import sample_from_formula
from rcbr_exact.estimation.events import Events
from rcbr_exact.estimation.options import Options
from rcbr_exact.estimation.pricing import routes
from rcbr_exact.estimation.rough import rough_fit
from rcbr_exact.estimation.running_fit import RunningFit
from rcbr_exact.estimation.solving import solve
from rcbr_exact.exact.column import Column
from tests import brute, surveys

TIME = "first ~ minutes + I(cents/100)"
THREE = "first ~ 0 + minutes + change + comfort + I(cents/100)"


def rail(formula, rate, rows=slice(None)):
    return Events.of(
        sample_from_formula(formula, surveys.rail()[rows], person="id", error_rate=rate)
    )


def figures(events):
    optimum = solve(events, Options())
    assert optimum.certificate.settled
    assert optimum.certificate.gap < 1e-30
    return round(optimum.log_likelihood, 6), len(optimum.support_masses)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "rate", "expected"),
    [
        (TIME, 0.1, (-1825.507355, 59)),
        (TIME, 0.15, (-1755.038090, 48)),
        (TIME, 0.2, (-1738.582047, 45)),
        (THREE, 0.1, (-1170.819155, 94)),
    ],
)
def test_the_rail_travellers(formula, rate, expected):
    assert figures(rail(formula, rate)) == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "expected"), [("0.1", (-22505.644900, 77)), ("0.080574", (-22412.745296, 81))]
)
def test_the_norwegian_value_of_time(data_dir, rate, expected):
    t = pd.read_csv(data_dir / "norway.csv.gz")
    t = t.assign(left=t.Chosen == 1, time=t.TimeR - t.TimeL, cost=t.CostR - t.CostL)
    sample = sample_from_formula("left ~ 0 + time + cost", t, person="RespID", error_rate=rate)
    assert figures(Events.of(sample)) == expected


class Panel:
    """A few people's tied answers, and every face of their hyperplanes by brute force."""

    def __init__(self, seed, graded=True):
        rng = random.Random(seed)
        self.dim, self.intercept = 1 + seed % 3, seed % 2 == 0
        self.rate = F(rng.choice(["1/10", "1/3", "49/100", "1e-12"])) if graded else F(0)
        self.walls = [
            (*(side * (k == axis) for k in range(self.dim)), -rng.randint(0, 1) - (side > 0))
            for axis, side in rng.sample([(0, 1), (0, -1), (self.dim - 1, 1)], rng.randint(0, 2))
        ]
        self.people = sorted(rng.randrange(4) for _ in range(rng.randint(3, 9 - self.dim)))
        self.people = np.unique(self.people, return_inverse=True)[1].tolist()
        self.weights = [rng.randint(1, 2) for _ in range(max(self.people) + 1)]
        slopes = self.dim - self.intercept
        self.rows = [
            (*[1] * self.intercept, *(rng.randint(-1, 1) for _ in range(slopes + 1)))
            for _ in self.people
        ]
        self.y = [rng.random() < 0.5 for _ in self.rows]

    def events(self, order=None):
        order = order or range(len(self.y))
        *z, v = (
            Column.of([mpq(self.rows[i][k]) for i in order])
            for k in range(self.intercept, self.dim + 1)
        )
        return Events(
            np.array([self.y[i] for i in order]),
            z,
            v,
            Column.of([mpq(self.weights[self.people[i]]) for i in order]),
            people=np.array([self.people[i] for i in order]),
            error_rate=mpq(self.rate),
            walls=sorted(set(self.walls)),
            intercept=self.intercept,
        )

    def right(self, signs):
        return tuple((sign >= 0) == y for sign, y in zip(signs, self.y, strict=False))

    def patterns(self):
        """Which answers are right, anywhere that mass may lie."""
        rows = [*self.rows, *self.walls]
        return {
            self.right(signs)
            for signs in brute.sign_vectors(rows)
            if min(signs[len(self.y) :], default=0) >= 0
            and (self.intercept or all(s or not any(r[:-1]) for s, r in zip(signs, rows)))  # noqa: B905
        }

    def column(self, right):
        found = [F(1)] * len(self.weights)
        for person, is_right in zip(self.people, right, strict=True):
            found[person] *= 1 - self.rate if is_right else self.rate
        return np.array(found)

    def proven(self, optimum):
        """Check the gap and the enclosure. Returns the price of every pattern, less N."""
        for cell in optimum.cells:
            assert min(brute.signs_at(self.walls, cell.point), default=0) >= 0
        own = [self.right(brute.signs_at(self.rows, cell.point)) for cell in optimum.cells]
        q = sum(c.mass * self.column(right) for c, right in zip(optimum.cells, own, strict=True))
        terms, total = np.array(self.weights) / q, sum(self.weights)
        excess = {right: self.column(right) @ terms - total for right in self.patterns()}
        assert sum(cell.mass for cell in optimum.cells) == 1
        assert max(excess.values()) <= optimum.certificate.gap
        value = sum(w * math.log(x) for w, x in zip(self.weights, q, strict=True))
        assert float(optimum.certificate.lower) == pytest.approx(value)
        return own, q, excess


def summary(optimum):
    return optimum.certificate, optimum.dimension, [(c.mass, c.point) for c in optimum.cells]


@pytest.mark.parametrize("seed", range(30))
def test_an_error_rate_against_brute_force(seed):
    panel = Panel(seed)
    optimum = solve(panel.events(), Options())
    own, q, excess = panel.proven(optimum)
    assert optimum.certificate.settled
    assert len(set(own)) == len(own)
    for cell in optimum.cells:
        assert cell.is_tight
    if panel.rate > 1e-3:  # Linear programs in doubles find the cells that can carry mass.
        tight = [right for right, price in excess.items() if price > -1e-40]
        matrix = np.array([[*panel.column(right) / q, 1] for right in tight], dtype=float).T
        most = [
            -linprog(-c, A_eq=matrix, b_eq=matrix[-1, :1].repeat(len(matrix))).fun
            for c in np.eye(len(tight))
        ]
        carriers = np.array(most) > 1e-7
        assert set(own) == {right for right, held in zip(tight, carriers, strict=True) if held}
        assert optimum.dimension == carriers.sum() - np.linalg.matrix_rank(matrix[:, carriers])
        assert optimum.dimension == len(optimum.polytope.free)


@pytest.mark.parametrize("seed", range(100, 118))
def test_no_route_and_no_order_of_rows_changes_the_fit(seed):
    panel = Panel(seed)
    expected = summary(solve(panel.events(), Options()))
    order = random.Random(seed).sample(range(len(panel.y)), len(panel.y))
    assert summary(solve(panel.events(order), Options())) == expected
    other = [Options(solver="cvxpy"), Options(solver="cvxpy-dual"), Options(algorithm="aie")]
    assert summary(solve(panel.events(), other[seed // 6 % 3])) == expected


@pytest.mark.parametrize("seed", range(200, 230))
def test_people_with_no_error_rate_against_brute_force(seed):
    panel = Panel(seed, graded=False)
    patterns = sorted(panel.patterns())
    rng = random.Random(seed)
    for person in range(len(panel.weights)):  # Each answers as some allowed point would.
        right = rng.choice(patterns)
        for i in np.flatnonzero(np.array(panel.people) == person):
            panel.y[i] = panel.y[i] == right[i]
    optimum = solve(panel.events(), Options())
    panel.proven(optimum)
    assert summary(solve(panel.events(), Options(algorithm="aie"))) == summary(optimum)


def test_two_cells_with_one_component_are_both_listed():
    """One person says that eta is at least 1, and that it is below 0."""
    y, v = np.array([True, False]), Column.of([mpq(1), mpq(0)])
    events = Events(y, [], v, Column.constant(1, 2), people=np.zeros(2, int), error_rate=mpq(1, 10))
    optimum = solve(events, Options())
    assert [(cell.mass, cell.point) for cell in optimum.cells] == [(1, (-1,)), (0, (2,))]
    assert optimum.dimension == 1
    assert optimum.log_likelihood == pytest.approx(math.log(0.09))
    assert [cell.price for cell in optimum.cells] == [1, 1]


@pytest.mark.parametrize("seed", range(300, 312))
@pytest.mark.parametrize("seconds", [0, 1e4])
def test_a_stopped_fit_has_a_true_gap(seed, seconds):
    panel = Panel(seed)
    search = RunningFit(panel.events())
    optimum = search.stop(seconds)
    greatest = max(panel.proven(optimum)[2].values())
    assert optimum.stopped
    if seconds and greatest < 1e6:
        assert optimum.certificate.gap <= greatest * F(102, 100) + F(1, 10**4)


@pytest.mark.parametrize(("rise", "is_reused"), [(0, True), (2**4, True), (2**30, False)])
def test_a_list_is_reused_just_while_no_other_cell_can_have_risen_to_the_floor(rise, is_reused):
    events = rail(TIME, 0.1, slice(30))
    steps = np.concatenate([np.arange(size + 1) for size in events.observations.sizes])
    values, source = 2**40 >> steps, routes.components_of(events)
    floor = source.highest(values) + 2**22
    source = routes.components_of(events)
    assert not len(source.reaching(values, floor))
    before = source.pricer.search.effort.tests
    assert bool(len(source.reaching(values + (rise >> steps // 9), floor))) != is_reused
    assert (source.pricer.search.effort.tests == before) == is_reused


def test_the_rough_fit_comes_close_and_starts_from_another():
    half, rest = rail(TIME, 0.1, slice(400)), rail(TIME, 0.1, slice(400, 800))
    best = solve(half, Options()).log_likelihood
    for start in (None, rough_fit(rest)):
        assert best - 0.5 < rough_fit(half, start).log_likelihood(half) <= best + 1e-9
    assert start.log_likelihood(half) < best - 5


def test_too_many_hyperplanes_to_cut_are_refused_unless_time_is_limited(monkeypatch):
    monkeypatch.setitem(routes.MOST_TO_CUT, 2, 10)
    events = rail(TIME, 0.1, slice(50))
    with pytest.raises(TooLargeError, match="limit is 10 hyperplanes; set time_limit"):
        solve(events, Options())
    assert not solve(events, Options(time_limit=math.inf)).stopped
