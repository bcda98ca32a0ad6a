import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime

from rcbr_exact.baselines import klein_spady
from rcbr_exact.baselines.design import RoundedSample
from rcbr_exact.baselines.klein_spady import Criterion
from rcbr_exact.data import sample_from_formula
from rcbr_exact.data.tools import OTHER_BASELINES
from rcbr_exact.errors import InputError


@pytest.mark.filterwarnings("ignore:DEPEND tends to fall")
@pytest.mark.parametrize(
    ("cars", "slope", "criterion"), [(0, -0.396, -37.60), (1, 0.034, -131.71), (2, 0.003, -51.85)]
)
def test_estimates_match_the_table_of_gu_and_koenker(commuters, cars, slope, criterion):
    fit = commuters(klein_spady, cars)
    assert fit.coefficients["DOVTT"] == pytest.approx(slope, abs=5e-4)
    assert fit.leave_one_out_log_likelihood == pytest.approx(criterion, abs=5e-3)


def test_the_criterion_is_the_leave_one_out_likelihood(simulate):
    frame = simulate(150)
    fit = klein_spady("y ~ cost | z", frame, starts=2)
    index = (fit.coefficients["z"] * frame.z + frame.cost).to_numpy() / fit.bandwidth
    kernel = np.exp(-((index[:, None] - index) ** 2) / 2)
    np.fill_diagonal(kernel, 0)
    same = frame.y.to_numpy()[:, None] == frame.y.to_numpy()
    expected = np.log((kernel * same).sum(axis=1) / kernel.sum(axis=1)).sum()
    assert fit.leave_one_out_log_likelihood == pytest.approx(expected, abs=1e-4)


def test_the_gradient_matches_finite_differences(simulate):
    frame = simulate(300).assign(n=[1, 2, 5] * 100)
    sample = sample_from_formula("y ~ z + cost | I(z*z)", frame, weights="n")
    design = RoundedSample.of(sample, OTHER_BASELINES)
    criterion, b = Criterion(design, design.standardised()[0]), np.array([1.0, -0.5, 2.0])
    assert criterion(b)[1] == pytest.approx(approx_fprime(b, lambda b: criterion(b)[0]), abs=1e-6)


@pytest.mark.slow
def test_standard_errors_match_the_spread_of_the_estimates(simulate):
    fits = [klein_spady("y ~ cost | z", simulate(400, seed), starts=1) for seed in range(60)]
    estimates, errors = np.array([[f.coefficients["z"], f.standard_errors["z"]] for f in fits]).T
    assert estimates.mean() == pytest.approx(0.5, abs=0.08)
    assert np.median(errors) == pytest.approx(estimates.std(), rel=0.35)
    assert np.mean(np.abs(estimates - 0.5) < 1.96 * errors) >= 0.8


def test_the_seed_fixes_the_result(simulate):
    first, second = (klein_spady("y ~ z + cost", simulate(100), seed=3) for _ in range(2))
    assert first.coefficients.equals(second.coefficients)


def test_a_collapsing_bandwidth_warns(simulate):
    with pytest.warns(RuntimeWarning, match="shrinks towards zero"):
        klein_spady("y ~ z + cost", simulate(60).assign(n=5), weights="n", starts=2)


def test_a_threshold_of_the_wrong_sign_warns(simulate):
    with pytest.warns(RuntimeWarning, match="check that term's sign"):
        klein_spady("y ~ z + I(-cost)", simulate(200), starts=2)


def test_a_threshold_without_effect_is_refused():
    frame = pd.DataFrame({"y": [0, 1] * 10, "cost": np.repeat(range(10), 2)})
    with pytest.raises(InputError, match="no effect of cost"):
        klein_spady("y ~ cost", frame)


@pytest.mark.parametrize("settings", [{"starts": 0}, {"seed": -1}, {"seed": None}])
def test_bad_settings_are_named(simulate, settings):
    with pytest.raises(InputError, match=f"{next(iter(settings))}="):
        klein_spady("y ~ z + cost", simulate(50), **settings)
