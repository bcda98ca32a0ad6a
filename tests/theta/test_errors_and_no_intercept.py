"""The heuristic search with an error rate, and with no intercept."""

import numpy as np
import pandas as pd
import pytest

import rcbr_exact as rx
from rcbr_exact.theta import by_fitting

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.NotOptimalWarning")


@pytest.fixture(autouse=True)
def few_proposals(monkeypatch):
    monkeypatch.setattr(by_fitting, "PROPOSALS", 10)


def panel(errors, constant=0, people=30):
    """Four answers a person. The coefficient of w is 3/2, and that of `one` is ``constant``."""
    rng = np.random.default_rng(0)
    n = 4 * people
    data = pd.DataFrame({"id": np.arange(n) // 4, "a": rng.integers(1, 6, n), "one": 1})
    data = data.assign(p=rng.integers(0, 200, n) / 10, w=rng.normal(0, 3, n).round(1))
    index = rng.normal(3, 1, people)[data.id] * data.a + 1.5 * data.w + constant
    return data.assign(y=(index > data.p) ^ (rng.random(n) < errors))


def test_the_score_under_an_error_rate_is_the_log_likelihood():
    fit = rx.fit("y ~ 0 + a + I(-p) | w", panel(0.1), person="id", error_rate=0.1, theta=1)
    score = by_fitting.FittingSearch(fit.sample, 0).score(list(fit._record.theta))
    assert score == pytest.approx(fit.log_likelihood, abs=0.01)


@pytest.mark.parametrize("rate", [0.1, "estimate"])
def test_a_search_with_an_error_rate_comes_near_the_truth(rate, tmp_path):
    fit = rx.fit("y ~ 0 + a + I(-p) | w", panel(0.1), person="id", error_rate=rate)
    assert 1 < fit.theta["w"] < 2
    assert not fit.is_optimal
    assert fit.sample.model.error_rate_estimated == (rate == "estimate")
    fit.save(tmp_path / "fit.json")
    assert "profile.gap" in rx.verify(tmp_path / "fit.json").proven
    assert rx.load(tmp_path / "fit.json").theta == fit.theta


def test_with_no_intercept_a_constant_is_a_control_like_any_other():
    fit = rx.fit("y ~ 0 + a + I(-p) | w + one", panel(0, constant=-4), person="id")
    assert 1 < fit.theta["w"] < 2
    assert -7 < fit.theta["one"] < -1
    assert fit.verify()


def test_with_no_intercept_a_control_that_a_slope_spans_is_refused():
    with pytest.raises(rx.InputError, match="linear combination of a,"):
        rx.fit("y ~ 0 + a + I(-p) | I(2 * a)", panel(0), person="id")


def test_a_search_with_an_error_rate_keeps_the_limits_and_the_time():
    options = {"person": "id", "error_rate": 0.1, "restrict": {"p": (0, 12)}}
    for limit in (None, 1e-9):
        fit = rx.fit("y ~ I(-p) | w", panel(0.1), time_limit=limit, **options)
        assert abs(fit.theta["w"]) * np.ptp(panel(0.1).w) <= 12
        assert fit.verify()


@pytest.mark.slow
def test_the_interval_of_a_control_holds_the_truth_or_is_refused():
    options = {"formula": "y ~ 0 + a + I(-p) | w", "data": panel(0.1, people=100), "person": "id"}
    fit = rx.fit(**options, error_rate=0.1)
    low, high = fit.confidence().theta_bounds("w")
    assert 0 < low < 1.5 < high < 10
    with pytest.raises(rx.InputError, match="repeated choices"):
        fit.confidence(method="likelihood")
    with pytest.raises(rx.InputError, match="estimated error rate"):
        rx.fit(**options, error_rate="estimate").confidence()


@pytest.mark.slow
@pytest.mark.parametrize("rate", [None, 0.1])
def test_a_hurried_search_of_choices_comes_near_the_truth(rate, monkeypatch):
    monkeypatch.setattr(by_fitting, "DEAR", 0)
    rng = np.random.default_rng(0)
    price, x = rng.normal(0, 2, (2, 60, 3)).round(2)
    utility = rng.normal(0, 1, (60, 3)) + 2 * x - price
    chosen = utility == utility.max(axis=1, keepdims=True)
    data = {"case": np.arange(180) // 3, "option": list("abc") * 60}
    data |= {"chosen": chosen.ravel(), "price": price.ravel(), "x": x.ravel()}
    fit = rx.fit("chosen ~ I(-price) | x", data, case="case", alternative="option", error_rate=rate)
    assert 1.5 < fit.theta["x"] < 2.7
    assert fit.verify()
