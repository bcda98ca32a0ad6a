"""Regions that allow for estimated fixed coefficients, against a grid over theta."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

import rcbr_exact as rx
from rcbr_exact.data import sample_from_arrays
from rcbr_exact.inference import theta
from rcbr_exact.inference.split import Risk
from rcbr_exact.inference.theta_test import ThetaTest

pytestmark = pytest.mark.filterwarnings("ignore:the search over the fixed coefficients")


def draw(fixed, n=150):
    random = np.random.default_rng(fixed)
    v, w = random.integers(-3, 4, n), random.integers(-1, 2, (n, fixed))
    return {"y": random.normal(size=n) + w.sum(axis=1) >= v, "v": v, "w": w}


#: With whole v, and w in -1, 0, 1, the profile changes only at multiples of a half.
GRID = [Fraction(k, 4) for k in range(-27, 28, 2)]


@pytest.fixture(scope="module")
def fit():
    return rx.npmle(**draw(1))


def regions_on_the_grid(fit, drop):
    for value in GRID:
        there = rx.npmle(**draw(1), theta=[value])
        if (left := there.log_likelihood - fit.log_likelihood + drop) > 0:
            yield value, there.confidence(drop=left)


@pytest.mark.parametrize("drop", [0.001, 4, 9])
def test_one_coefficient_has_a_proven_interval(fit, drop, recwarn):
    inside = [value for value, _ in regions_on_the_grid(fit, drop)]
    lower, upper = fit.confidence(drop=drop).theta_bounds(0)
    assert 0 <= min(inside) - Fraction(1, 4) - lower <= 1e-4
    assert 0 <= upper - max(inside) - Fraction(1, 4) <= 1e-4
    assert not recwarn


def test_queries_range_over_theta_and_say_that_the_search_is_not_proven(fit):
    region, parts = fit.confidence(drop=6), [part for _, part in regions_on_the_grid(fit, 6)]
    assert "not proven" in region.assumptions
    with pytest.warns(rx.NotOptimalWarning, match="search over the fixed coefficients"):
        lower, upper = region.probability_bounds(None, 2, 1)
    each = [part.probability_bounds(None, 2, 1) for part in parts]
    assert float(lower) == pytest.approx(min(bounds.lower for bounds in each), abs=1e-4)
    assert float(upper) == pytest.approx(max(bounds.upper for bounds in each), abs=1e-4)
    known = rx.npmle(**draw(1), theta=fit.theta).confidence(drop=6)
    for ask in (lambda x: x.probability_bounds(None, 2, 1), lambda x: x.quantile_bounds(0, 0.5)):
        assert ask(region).lower <= ask(known).lower
        assert ask(known).upper <= ask(region).upper
        assert ask(region) != ask(known)


def test_several_coefficients_are_searched_for():
    fit = rx.npmle(**draw(2), time_limit=2)
    region = fit.confidence(drop=5)
    grid = np.array([*itertools.product(np.arange(0.03, 3, 0.25), np.arange(0.11, 3, 0.25))])
    inside = grid[fit.profile_likelihood(grid)["log_likelihood"] >= fit.log_likelihood - 5]
    for place, name in enumerate(fit.theta):
        with pytest.warns(rx.NotOptimalWarning, match="not proven"):
            lower, upper = region.theta_bounds(name)
        assert 0 <= inside[:, place].min() - lower < 0.5
        assert 0 <= upper - inside[:, place].max() < 0.5


def test_a_proof_that_runs_out_of_time_gives_way_to_the_search(fit, monkeypatch):
    proven = fit.confidence(drop=4).theta_bounds(0)
    monkeypatch.setattr(theta, "PROOF_SECONDS", 0)
    with pytest.warns(rx.NotOptimalWarning, match="proven to lie within"):
        found = fit.confidence(drop=4).theta_bounds(0)
    assert list(map(float, found)) == pytest.approx(list(map(float, proven)), abs=0.01)


def test_a_region_that_reaches_infinity_has_infinite_bounds():
    region = rx.npmle(**draw(2), time_limit=1).confidence(drop=1000)
    assert tuple(region.theta_bounds(1)) == (-math.inf, math.inf)


def test_the_cut_off_is_wider_than_one_degree_of_freedom_and_is_not_the_default(fit):
    degrees = math.ceil(2 * len(fit.support) ** (1 / 3))
    region = fit.confidence(method="likelihood")
    assert f"{degrees} degrees of freedom" in region.assumptions
    assert region.drop > 3
    found = fit.confidence().theta_bounds(0)
    assert found.method == "bias-aware"
    assert -1 < found.lower < 1 < found.upper < 3


def test_what_cannot_be_answered_is_refused(fit):
    known = rx.npmle(**draw(1), theta=[1]).confidence()
    assert "taken as known" in known.assumptions
    assert known.drop == pytest.approx(1.920729)
    for region, name, message in [
        (known, 0, "taken as known"),
        (fit.confidence(), "age", "no fixed coefficient; use one of"),
        (fit.confidence(), 1, "no fixed coefficient; use one of"),
        (rx.npmle(y=[0, 1], v=[1, 0]).confidence(), 0, "has no fixed coefficient"),
    ]:
        with pytest.raises(rx.InputError, match=message):
            region.theta_bounds(name)
    clustered = rx.npmle(**draw(1), cluster=np.arange(150) // 2)
    with pytest.raises(rx.InputError, match="no cut-off has been shown"):
        clustered.confidence(method="likelihood")
    assert clustered.confidence(method="finite-sample").drop > fit.confidence().drop


@pytest.mark.slow
def test_weights_that_swamp_the_drop_leave_the_interval_sharp():
    weights = [10**12 + k for k in (4, 6, 4, 9, 6, 22, 29)]
    y, z, v = [1, 0, 1, 1, 0, 1, 1], [-2, -2, -1, -2, 2, 0, 0], [3, 3, 3, 3, 1, 0, 0]
    fit = rx.npmle(y, z, v, [3, 0, 1, 0, 3, 1, -1], weights)
    found = fit.confidence(drop=1).theta_bounds(0)
    assert list(map(float, found)) == pytest.approx([0, 0.8], abs=1e-4)


def test_a_control_too_large_for_doubles_is_refused_by_name():
    given = draw(1, n=40)
    fit = rx.npmle(**given | {"w": [f"{w}e160" for w in given["w"][:, 0]]})
    for options in ({"drop": 1}, {"method": "bias-aware"}):
        with pytest.raises(rx.InputError, match="rescale it"):
            fit.confidence(**options).probability_bounds(None, 0, 0)


def clustered(n, slope):
    random = np.random.default_rng(n)
    z, v, w = random.normal(size=(3, n)).round(2)
    person = np.arange(n) // 5
    y = random.normal(size=n)[person] + slope * z + w >= v
    return {"y": y, "z": z if slope else None, "v": v, "w": w, "cluster": person}


@pytest.mark.slow
def test_controls_with_clusters_have_intervals_for_theta_and_for_queries():
    region = rx.npmle(**clustered(600, 0)).confidence()
    with pytest.warns(rx.NotOptimalWarning, match="not proven"):
        found = region.theta_bounds(0)
    assert 0.5 < found.lower < 1 < found.upper < 1.8
    assert found.method == "bias-aware"
    chance, median = region.probability_bounds(None, 0, 0), region.quantile_bounds(0, 0.5)
    known = rx.npmle(**clustered(600, 0), theta=[1]).confidence(method="bias-aware")
    assert chance.lower < known.probability_bounds(None, 0, 0).lower < 0.5 < chance.upper < 0.95
    assert -1.5 < median.lower < 0 < median.upper < 1.5


def test_the_test_of_theta_serves_random_slopes():
    test = ThetaTest(sample_from_arrays(**clustered(400, 0.5)), Risk(0.025))
    assert [test.accepts([mpq(value)]) for value in (-1, 0, 1, 9)] == [False, False, True, False]


def test_the_test_of_theta_keeps_all_that_lumpy_truths_allow():
    # The true theta is 1/2. The distribution has a step at every threshold with w = 1 and at no
    # other, so the equation is far from 0, and only its worst-case bias keeps the truth.
    v, w = np.repeat(np.arange(4), 2), np.tile([0, 1], 4)
    ones = 10**5 * (3 - v + w)
    weights = np.append(ones, 4 * 10**5 - ones)
    sample = sample_from_arrays(np.arange(16) < 8, None, np.tile(v, 2), np.tile(w, 2), weights)
    test = ThetaTest(sample, Risk(0.025))
    assert test.distance([mpq(1, 2)]) > 100
    assert [test.accepts([mpq(k, 2)]) for k in (-1, 1, 5)] == [False, True, False]


@pytest.mark.parametrize("seed", [0, 2, 6])
def test_the_test_of_theta_takes_the_errors_out_of_its_sum(seed):
    # Under the limits nearly every yes is an error. The sampling weights follow the control, so the
    # errors do not cancel in the sum, and no cell could explain them.
    random = np.random.default_rng(seed)
    w, v, eta = random.integers(0, 2, 600), random.integers(0, 8, 600), random.uniform(-1, 1, 600)
    table = {"y": (eta >= v) ^ (random.random(600) < 0.3), "v": v, "w": w, "weight": 1 + 3 * w}
    fit = rx.fit(
        "y ~ I(-v) | w",
        table,
        weights="weight",
        weight_kind="sampling",
        error_rate=0.3,
        restrict={"(Intercept)": (-1, 1)},
        theta=[0],
    )
    assert ThetaTest(fit.sample, Risk(0.025)).accepts([mpq(0)])
