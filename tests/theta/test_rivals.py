"""Other values of theta that tie with the reported one, or come near it."""

import json
import pickle
from fractions import Fraction as F

import numpy as np
import pytest
from gmpy2 import mpq

import rcbr_exact as rx
from rcbr_exact.api.result import Fit
from rcbr_exact.data import sample_from_formula
from rcbr_exact.estimation.events import Events
from rcbr_exact.estimation.profile import profile_at
from rcbr_exact.theta import by_bounding, by_fitting, nearby
from rcbr_exact.theta.interval_score import IntervalScore
from rcbr_exact.theta.rivals import rivals
from tests.theta.samples import noisy

pytestmark = [
    pytest.mark.filterwarnings("ignore::rcbr_exact.NotOptimalWarning"),
    pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning"),
]
FORMULA = "interval(lower, upper) ~ 1 | a + b"


def intervals(seed, rows=80):
    """Intervals on a grid. Some have one end, and many touch."""
    rng = np.random.default_rng(seed)
    a, b = rng.integers(-3, 4, (2, rows))
    lower = np.floor(rng.normal(0, 3, rows) + a - b / 2)
    upper = lower + rng.choice([1, 2, np.inf], rows)
    return {"lower": lower, "upper": upper, "a": a, "b": b, "n": rng.integers(0, 4, rows)}


@pytest.fixture
def searched(monkeypatch):
    monkeypatch.setattr(by_fitting, "PROPOSALS", 12)
    return rx.fit(FORMULA, intervals(0))


@pytest.mark.parametrize("theta", [(0, 0), (1, -0.5), (0.37, 0.11)])
def test_the_quick_score_of_intervals_is_the_profile(theta):
    sample = sample_from_formula(FORMULA, intervals(1), weights="n")
    exact = [mpq(str(x)) for x in theta]
    score = IntervalScore(sample, Events.of(sample, exact))
    assert score(np.array(theta)) == pytest.approx(profile_at(sample, exact), abs=0.01)


def test_near_values_are_near_and_distinct_and_inside_their_ranges(searched):
    found = rivals(searched._record)
    assert (found.kind, found.is_complete, found.drop) == ("near", False, 5)
    thetas = [searched._record.theta, *(record.theta for record in found.records)]
    assert len(set(thetas)) == len(thetas) > 3
    for record in found.records:
        assert record.optimum.log_likelihood >= searched.log_likelihood - 5
        for x, (low, high) in zip(record.theta, found.ranges, strict=True):
            assert low <= x <= high
    assert rivals(searched._record) is found
    assert rivals(found.records[0]) is None


def test_near_values_survive_a_file_and_a_pickle(searched, tmp_path):
    path = tmp_path / "fit.json"
    searched.save(path)
    for again in (rx.load(path), pickle.loads(pickle.dumps(searched))):
        assert again.profile._near == searched.profile._near != ()
    assert "profile.near" in rx.verify(path).unchecked["model"]

    document = json.loads(path.read_text())
    path.write_text(json.dumps(document | {"version": 3}))
    with pytest.raises(rx.InputError, match="no version before 4"):
        rx.load(path)
    document["profile"]["near"][0].pop()
    path.write_text(json.dumps(document))
    with pytest.raises(rx.InputError, match="should have 2 entries"):
        rx.load(path)


def test_the_drop_follows_the_scale_of_sampling_weights_only():
    data = intervals(0) | {"n": [1000] * 80}
    counts = sample_from_formula(FORMULA, data, weights="n")
    survey = sample_from_formula(FORMULA, data, weights="n", weight_kind="sampling")
    assert (nearby.near_drop(counts), nearby.near_drop(survey)) == (5, 5000)


def test_a_stopped_search_of_single_choices_has_near_values(monkeypatch):
    monkeypatch.setattr(by_bounding, "MAX_EFFORT", 1)
    fit = rx.npmle(*noisy(0, 60, 3))
    found = rivals(fit._record)
    assert found.kind == "near"
    assert len(found.records) > 3
    assert min(r.optimum.log_likelihood for r in found.records) >= fit.log_likelihood - 5


def test_a_finished_search_over_two_coefficients_has_a_sample_of_its_ties():
    fit = rx.npmle(*noisy(1, 20, 2))
    found = rivals(fit._record)
    assert (found.kind, found.is_complete, found.knows_ranges) == ("tied", False, False)
    assert {r.optimum.log_likelihood for r in found.records} == {fit.log_likelihood}


@pytest.mark.parametrize("seed", range(6))
def test_tied_rivals_give_the_range_of_a_median_over_a_fine_grid_of_maximisers(seed):
    rng = np.random.default_rng(seed)
    v, w = rng.choice([0, 3, 7, 12], 60), rng.integers(0, 2, 60)
    fit = rx.npmle(rng.normal(5, 4, 60) + 2 * w >= v, None, v, w)
    found = rivals(fit._record)
    assert found.kind == "tied"
    assert found.ranges == ((fit.profile.intervals[0][0], fit.profile.intervals[-1][1]),)
    assert found.is_complete == (None not in found.ranges[0])
    assert all(r.optimum.log_likelihood == fit.log_likelihood for r in found.records)

    def extremes(fits):
        ends = [x + f.theta["w"] / 3 for f in fits for x in f.quantile_bounds(0, 0.5)]
        return float(min(ends)), float(max(ends))

    if found.is_complete:
        steps = [F(1, 10**11), *(F(k, 6) for k in range(1, 6)), 1 - F(1, 10**11)]
        grid = [low + (high - low) * s for low, high in fit.profile.intervals for s in steps]
        every = [rx.npmle(fit.sample.y, None, v, w, theta=theta) for theta in grid]
        own = [fit, *map(Fit, found.records)]
        assert extremes(own) == pytest.approx(extremes(every), abs=1e-7)


def test_the_near_best_values_span_most_of_those_that_fit_nearly_as_well(monkeypatch):
    """Few proposals crowd round the best theta, as they must when fits are dear."""
    monkeypatch.setattr(by_fitting, "PROPOSALS", 1)
    w, v, eta = np.random.default_rng(0).standard_normal((3, 120)).round(2)
    fit = rx.npmle(eta + w >= v, None, v, w, error_rate=0.05)
    profile = fit.profile_likelihood(np.linspace(0, 3, 16).round(3))
    close = profile.w[profile.log_likelihood > fit.log_likelihood - 5]
    [(low, high)] = rivals(fit._record).ranges
    assert float(high - low) > (close.max() - close.min()) / 2
