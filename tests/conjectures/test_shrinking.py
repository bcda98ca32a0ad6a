from fractions import Fraction

import numpy as np
import pytest

import rcbr_exact as rx
from tests.long_data import LONG
from tests.soak.several import Several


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


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
@pytest.mark.parametrize(
    "seed", [15, 18, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (21, 23, 10, 5, 34))]
)
def test_every_kind_shrinks_within_its_own_model(seed, tmp_path):
    fit = Several(seed).fit
    small = rx.shrink(fit, lambda fit: len(fit.support) >= 2)
    assert len(small.support) == len(small.sample) == 2
    assert small.sample.model == fit.sample.model
    assert small.sample.limits == fit.sample.limits
    small.save(tmp_path / "small.json")
    assert rx.verify(tmp_path / "small.json").ok
    assert rx.load(tmp_path / "small.json").proof() == small.proof()


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("chosen ~ I(-price)", {"person": "id", "error_rate": 0.1}),
        pytest.param("chosen ~ 0 + x + I(-price)", {}, marks=pytest.mark.slow),
    ],
)
def test_choices_among_alternatives_shrink_by_whole_cases(formula, options, tmp_path):
    def two_cells_and_three_alternatives(fit):
        return len(fit.support) >= 2 and np.bincount(fit.sample.choices.case).max() == 2

    data = {"id": [1] * 3 + [2] * 6, "case": np.repeat([1, 2, 3], 3), "option": list("abc") * 3}
    data |= {"chosen": [1, 0, 0, 0, 0, 1, 0, 0, 1], "x": [0, 1, 2] * 3, "price": [0, 1, 1] * 3}
    fit = rx.fit(formula, data, **LONG, **options)
    small = rx.shrink(fit, two_cells_and_three_alternatives)
    assert small.sample.model == fit.sample.model
    assert sorted(np.bincount(small.sample.choices.case)) == [1, 2]
    if "0 +" not in formula:  # The first slope is still the dummy of the second alternative.
        choices, y = small.sample.choices, small.sample.y
        dummy = (1 * (choices.chosen == 1) - (choices.other == 1)) * np.where(y, 1, -1)
        assert small.sample.x.z[0].exact().tolist() == dummy.tolist()
    small.save(tmp_path / "small.json")
    assert rx.verify(tmp_path / "small.json").ok
    assert rx.load(tmp_path / "small.json").proof() == small.proof()


def test_only_intervals_that_a_user_could_give_are_tried():
    def has_two_closed_intervals(fit):
        sample = fit.sample
        ends = [np.flatnonzero(sample.people == k) for k in range(sample.people.max() + 1)]
        z, v, weights = (x.exact() for x in (sample.x.z[0], sample.x.v, sample.weights))
        pairs = [rows for rows in ends if len(rows) == 2]
        for lower, upper in pairs:
            assert sample.y[[lower, upper]].tolist() == [True, False]
            assert (z[lower], weights[lower]) == (z[upper], weights[upper])
            assert v[lower] < v[upper]
        return len(pairs) >= 2 and max(weights) > 1

    data = {"lo": [3, None, 17, -40], "hi": [9, 5, 30, 2.5], "z": [7, 2, -11, 5], "n": [9, 1, 4, 7]}
    small = rx.shrink(rx.fit("interval(lo, hi) ~ z", data, weights="n"), has_two_closed_intervals)
    assert sorted(small.sample.weights.exact()) == [1, 1, 2, 2]
    assert set(small.sample.x.v.exact()) <= {-1, 0, 1}


@pytest.mark.slow
def test_a_person_whose_rows_are_apart_goes_as_a_whole():
    def all_have_three_rows(fit):
        return set(np.bincount(fit.sample.people)) == {3}

    fit = rx.npmle([1] * 21, None, range(21), person=list(range(7)) * 3)
    assert len(rx.shrink(fit, all_have_three_rows).sample) == 3
