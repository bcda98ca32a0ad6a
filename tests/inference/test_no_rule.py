"""The methods that need no rule for the questions, and the facts behind their theorems."""

import itertools
import math
from dataclasses import replace

import cvxpy
import numpy as np
import pytest
from gmpy2 import mpq

import rcbr_exact as rx
from rcbr_exact.inference import no_rule
from rcbr_exact.inference.whole_people import forecast_of_people

pytestmark = pytest.mark.filterwarnings(
    "ignore::rcbr_exact.ModelWarning", "error::rcbr_exact.NotOptimalWarning"
)
#: The intervals in which a bid of 10, doubled after a yes and halved after a no, can end.
LEAVES = [(-math.inf, 5), (5, 10), (10, 20), (20, math.inf)]


def test_the_forecasts_of_all_the_ways_that_interviews_can_go_sum_to_one():
    # A forecast that saw a person's own ends, or took them for the only questions, would not.
    total = 0
    for ends in itertools.product(LEAVES, repeat=3):
        low, high = zip(*ends, strict=True)
        fit = rx.fit("interval(low, high) ~ 1", {"low": low, "high": high})
        total += math.exp(forecast_of_people(fit._record, mpq(1), seed=2))
    assert total == pytest.approx(1, abs=1e-6)


def test_so_do_those_of_a_staircase_with_errors_and_no_intercept():
    total = 0
    for y in itertools.product([0, 1], repeat=4):
        price = [2, 4 if y[0] else 1, 3, 6 if y[2] else 1]
        data = {"y": y, "m": [1, 2, 3, 1], "price": price, "id": [0, 0, 1, 1]}
        fit = rx.fit("y ~ 0 + m + I(-price)", data, person="id", error_rate=0.1)
        total += math.exp(forecast_of_people(fit._record, mpq(1), seed=2))
    assert total == pytest.approx(1, abs=1e-6)


def test_the_heaviest_unit_scales_both_drops():
    low, high = zip(*LEAVES * 120, strict=True)
    data = {"low": low, "high": high, "w": [1, 1, 1, 5] * 120, "g": np.arange(480) // 2}
    options = {"weights": "w", "weight_kind": "sampling"}
    plain, weighted, clustered = (
        rx.fit("interval(low, high) ~ 1", data, **given)
        for given in ({}, options, options | {"cluster": "g"})
    )
    drops = [fit.confidence().drop for fit in (plain, weighted, clustered)]
    assert drops == pytest.approx(np.array([1, 5 / 2, 6 / 2]) * 7.814728 / 2)
    high, low = (no_rule.universal(weighted._record, mpq(k, 100), 0).cutoff.drop for k in (99, 90))
    assert float(high - low) == pytest.approx(5 / 2 * math.log(10))


def staircase(people, seed):
    random = np.random.default_rng(seed)
    rows = []
    for person, (a, b) in enumerate(random.normal(size=(people, 2))):
        v = 0
        for z in random.integers(0, 2, 3):
            y = (a + b * z >= v) != (random.random() < 0.1)
            rows.append((y, z, v, person))
            v += 1 if y else -1
    return dict(zip(("y", "z", "v", "person"), np.array(rows, dtype=int).T, strict=True))


@pytest.mark.parametrize(("has_slope", "rate"), [(False, 0.1), (True, 0.1), (True, 0)])
def test_bounds_for_panels_agree_with_cvxpy_on_every_cell(has_slope, rate):
    data = staircase(40, 3)
    grid = np.arange(-6, 6.1, 0.25)  # It meets every face, since the lines are a and a + b = v.
    a, b = (x.ravel() for x in np.meshgrid(grid, grid if has_slope else [0]))
    wrong = (a + b * data["z"][:, None] >= data["v"][:, None]) != data["y"][:, None]
    grades = wrong.reshape(40, 3, -1).sum(axis=1)
    chances = rate**grades * (1.0 - rate) ** (3 - grades)
    possible = chances.any(axis=1)
    data = {name: x[np.repeat(possible, 3)] for name, x in data.items()}
    formula = "y ~ z + I(-v)" if has_slope else "y ~ I(-v)"
    fit = rx.fit(formula, data, person="person", error_rate=rate, questions="adaptive")
    assert fit.confidence().cdf_bounds(0, 0).method in ("wilks", "universal")

    # Narrow the region, so that its bounds lie well inside the range of a share.
    region = fit.confidence()
    members = replace(region._plan.search, drop=mpq(2, int(possible.sum())))
    region._bounder = replace(region._bounder, plan=replace(region._plan, search=members))
    box = [[1, 0], [-1, -1]] if has_slope else [[1], [-1]]
    for found, g in [
        (region.cdf_bounds(0, 0.5), a <= 0.5),
        (region.mass_bounds(box, [-1, -1]), (a >= -1) & (a + b <= 1)),
    ]:
        columns = np.unique(np.vstack([chances[possible], g]), axis=1)
        p = cvxpy.Variable(columns.shape[1], nonneg=True)
        fits = cvxpy.sum(cvxpy.log(columns[:-1] @ p)) >= fit.log_likelihood - 2
        least, most = (
            cvxpy.Problem(way(columns[-1] @ p), [cvxpy.sum(p) == 1, fits]).solve()
            for way in (cvxpy.Minimize, cvxpy.Maximize)
        )
        assert -1e-5 < least - found.lower < 5e-3
        assert -1e-5 < found.upper - most < 5e-3
    lower, upper = region.quantile_bounds(0, 0.5)
    assert region.cdf_bounds(0, lower - 0.01).upper < 0.505
    assert region.cdf_bounds(0, upper).lower > 0.495


def test_questions_that_seem_to_follow_the_answers_bring_a_warning_and_need_no_rule():
    options = {"person": "person", "error_rate": 0.1}
    fit = rx.fit("y ~ I(-v)", staircase(300, 0), **options)
    with pytest.warns(rx.ModelWarning, match="seem to follow.*questions='fixed'"):
        region = fit.confidence()
    assert region.cdf_bounds(0, 0).method == "wilks"
    with pytest.warns(rx.ModelWarning, match="this method need not cover"):
        chosen = fit.confidence(method="bias-aware")
    assert chosen.cdf_bounds(0, 0).method == "bias-aware"
    stated = rx.fit("y ~ I(-v)", staircase(300, 0), questions="fixed", **options)
    assert stated.confidence().cdf_bounds(0, 0).method in ("bias-aware", "patterns")


@pytest.mark.parametrize(("n", "share"), [(10, 0.5), (100, 0.02)])
def test_one_threshold_covers_as_a_binomial_share_must(n, share):
    # Half a quantile of the chi-squared law would cover 89% and 85% of the time.
    covered = 0
    for count in range(11):
        is_above = np.arange(n) < count
        ends = {"low": np.where(is_above, 0, -math.inf), "high": np.where(is_above, math.inf, 0)}
        found = rx.fit("interval(low, high) ~ 1", ends).confidence().probability_bounds({"low": 0})
        assert found.method == "wilks"
        if found.lower <= share <= found.upper:
            covered += math.comb(n, count) * share**count * (1 - share) ** (n - count)
    assert covered >= 0.95


def test_exact_values_take_their_own_shares_and_hoeffdings_margin():
    low = np.arange(200.0)
    high = np.where(low % 4 == 0, math.inf, low)
    region = rx.fit("interval(low, high) ~ 1", {"low": low, "high": high}).confidence()
    margin = math.sqrt(math.log(40) / 400)
    found = region.cdf_bounds("low", 99)
    assert found.method == "containment"
    assert list(map(float, found)) == pytest.approx([0.375 - margin, 0.5 + margin], abs=2e-6)
    assert tuple(region.quantile_bounds("low", 0.5)) == (80, 159)
