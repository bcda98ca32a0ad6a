from fractions import Fraction

import numpy as np
import pytest

import rcbr_exact as rx


def noisy(rows):
    rng = np.random.default_rng(0)
    time, cost, wait = rng.normal(size=(3, rows)).round(3)
    return {"car": rng.integers(2, size=rows), "time": time, "cost": cost, "wait": wait}


def test_a_weighted_fit_shrinks_to_the_least_size_and_keeps_its_names():
    data = noisy(14) | {"w": np.arange(14) % 3}
    fit = rx.fit("car ~ time + cost", data, weights="w")
    small = rx.shrink(fit, lambda fit: len(fit.support) >= 3 and "time" in fit.coefficient_names)
    assert type(small) is rx.Fit
    assert len(small.support) == len(small.sample) == 3
    assert set(small.sample.weights.exact()) == {1}
    assert {*small.sample.x.z[0].exact(), *small.sample.x.v.exact()} <= {-2, -1, 0, 1, 2}
    assert small.verify().ok


def test_rows_that_can_only_go_together():
    fit = rx.npmle([1] * 7, None, [Fraction(k, 3) for k in range(7)])
    assert len(rx.shrink(fit, lambda fit: len(fit.sample) in (2, 7)).sample) == 2


@pytest.mark.filterwarnings("ignore:.*not identified")
@pytest.mark.parametrize("theta", [None, [2]])
def test_fixed_coefficients_stay_searched_or_held(theta):
    fit = rx.fit(
        "car ~ cost | wait",
        {"car": [1, 0, 1, 0, 1], "cost": [1, 2, 3, 4, 5], "wait": [0, 0, 0, 1, 1]},
        theta=theta,
    )
    small = rx.shrink(fit, lambda fit: fit.log_likelihood < 0)
    assert len(small.sample) < 5
    assert small.log_likelihood < 0
    assert small.theta == {"wait": 2} if theta else small.profile.is_optimal


def test_a_time_limit_warns_and_still_gives_a_counterexample():
    fit = rx.fit("car ~ time + cost", noisy(14))
    with pytest.warns(rx.NotOptimalWarning, match="time limit"):
        assert len(rx.shrink(fit, lambda fit: len(fit.support) > 1, time_limit=1e-9).support) > 1


def test_only_a_counterexample_is_shrunk():
    with pytest.raises(rx.InputError, match="does not hold"):
        rx.shrink(rx.npmle([1], None, [0]), "not unique")
    with pytest.raises(rx.InputError, match=r"found\.fits"):
        rx.shrink(((0, 0, 1),), "not unique")
