import numpy as np
import pandas as pd
import pytest

from rcbr_exact.baselines import groeneboom_hendrickx
from rcbr_exact.errors import InputError


@pytest.mark.parametrize(
    ("cars", "crossing", "profile_maximum"),
    [(0, 0.024, -31.256314738), (1, 0.0177, -120.634975816), (2, 0.030, -47.108942775)],
)
def test_crossings_match_exact_arithmetic(commuters, cars, crossing, profile_maximum):
    fit = commuters(groeneboom_hendrickx, cars)
    assert fit.coefficients["DOVTT"] == pytest.approx(crossing, abs=5e-5)
    assert profile_maximum - 2 < fit.log_likelihood < profile_maximum


@pytest.mark.slow
def test_standard_errors_match_the_spread_of_the_estimates(simulate):
    # z is correlated with the index, so A must centre it given the index, not overall.
    draws = (simulate(400, seed, theta=1.5) for seed in range(60))
    fits = [groeneboom_hendrickx("y ~ cost | z", frame) for frame in draws]
    estimates, errors = np.array([[f.coefficients["z"], f.standard_errors["z"]] for f in fits]).T
    assert estimates.mean() == pytest.approx(1.5, abs=0.2)
    assert np.median(errors) == pytest.approx(estimates.std(), rel=0.3)
    assert np.mean(np.abs(estimates - 1.5) < 1.96 * errors) >= 0.85


def test_several_coefficients_are_recovered_under_a_skewed_error():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(size=(2000, 3)).round(4), columns=["a", "b", "cost"])
    frame["y"] = random.exponential(size=2000) - 1 + 0.5 * frame.a - frame.b + frame.cost >= 0
    fit = groeneboom_hendrickx("y ~ a + cost | b", frame)
    assert (abs(fit.coefficients - [0.5, -1]) < 3 * fit.standard_errors).all()
    assert (fit.standard_errors < 0.06).all()


def test_the_link_pools_adjacent_violators():
    frame = pd.DataFrame({"y": [0, 1, 0, 0, 1], "cost": [1, 2, 3, 4, 5]})
    fit = groeneboom_hendrickx("y ~ cost", frame)
    at = pd.DataFrame({"cost": [0, 1.9, 2, 4.9, 5, 6]})
    assert fit.predict(at).point.tolist() == pytest.approx([0, 0, 1 / 3, 1 / 3, 1, 1])


def test_a_threshold_of_the_wrong_sign_is_reported(simulate):
    with pytest.warns(RuntimeWarning, match="check its sign"):
        groeneboom_hendrickx("y ~ I(-cost)", simulate(200))


def test_a_score_that_never_crosses_is_refused():
    cells = pd.DataFrame({"z": [0, 0, 1, 1], "cost": [0, 1, 0, 1]})
    frame = pd.concat([cells.assign(y=0), cells.assign(y=1)])
    with pytest.raises(InputError, match="never crosses zero"):
        groeneboom_hendrickx("y ~ cost | z", frame)
