"""Regions that allow for estimated fixed coefficients, against a grid over theta."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

import rcbr_exact as rx
from rcbr_exact.inference import theta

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
        assert ask(region).lower <= ask(known).lower and ask(known).upper <= ask(region).upper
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


def test_the_default_cut_off_is_wider_than_one_degree_of_freedom(fit):
    degrees = math.ceil(2 * len(fit.support) ** (1 / 3))
    assert f"{degrees} degrees of freedom" in fit.confidence().assumptions
    assert fit.confidence().drop > 3


def test_what_cannot_be_answered_is_refused(fit):
    known = rx.npmle(**draw(1), theta=[1]).confidence()
    assert "taken as known" in known.assumptions and known.drop == pytest.approx(1.920729)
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
