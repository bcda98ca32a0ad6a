"""Starts, seeds, limits, interrupts, workers, infinite coefficients and refusals."""

import itertools
import re
import threading
import time
import warnings
from fractions import Fraction as F

import joblib
import numpy as np
import pandas as pd
import pytest

import rcbr_exact as rx
from rcbr_exact import work
from rcbr_exact.baselines import logit
from rcbr_exact.estimation.profile import SearchInterrupted
from rcbr_exact.theta import by_bounding, heuristic
from rcbr_exact.theta.cones import search
from tests.theta.samples import holds, noisy

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.NotOptimalWarning")


def frame(seed, rows, fixed, slopes=0):
    """A sample with few ties, and its formula."""
    y, z, v, w = noisy(seed, rows, fixed, slopes)
    data = pd.DataFrame(w, columns=[f"w{k}" for k in range(fixed)])
    controls = " + ".join(data)
    data = data.assign(y=y, x=(np.random.default_rng(seed).random(rows) - v).round(4))
    if slopes:
        data["z"] = z[:, 0]
    return f"y ~ {'z + ' * slopes}x | {controls}", data


@pytest.fixture
def ticking(monkeypatch):
    """A clock that moves a millisecond at each reading, so that a limit is a count."""
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks) / 1000)
    return ticks


@pytest.mark.parametrize(("fixed", "slopes"), [(1, 0), (2, 0), (1, 1)])
def test_a_search_stopped_at_any_moment_says_so_and_its_gap_holds(fixed, slopes, ticking):
    data = noisy(0, 16 if slopes else 40, fixed, slopes)
    start = next(ticking)
    best = rx.npmle(*data, solver="working-set")
    whole = (next(ticking) - start) / 1000
    for limit in (1e-9, 0.3 * whole, 0.6 * whole):
        with pytest.warns(rx.NotOptimalWarning):
            stopped = rx.npmle(*data, solver="working-set", time_limit=limit)
        assert not stopped.is_optimal
        assert stopped.profile.intervals is None
        assert stopped.log_likelihood <= best.log_likelihood
        assert best.log_likelihood <= stopped.log_likelihood + stopped.profile.gap
        if stopped.log_likelihood < best.log_likelihood:
            assert all(map(holds, stopped.profile.unresolved, best.theta.values()))
        assert list(stopped.verify().unchecked) == ["profile", "model"]


@pytest.mark.parametrize(("fixed", "slopes"), [(1, 0), (5, 0), (2, 1)])
def test_a_search_with_no_time_is_as_good_as_the_logit(fixed, slopes, ticking):
    formula, data = frame(1, 120, fixed, slopes)
    theta = logit(formula, data).coefficients[[f"w{k}" for k in range(fixed)]]
    at_logit = rx.fit(formula, data, theta=theta).log_likelihood
    assert rx.fit(formula, data, time_limit=1e-9).log_likelihood >= at_logit


def test_the_heuristic_passes_the_logit_and_follows_its_seed(monkeypatch):
    monkeypatch.setattr(by_bounding, "MAX_EFFORT_FOR_MANY", 0)
    formula, data = frame(2, 100, 4)
    first, again, other = (rx.fit(formula, data, seed=seed) for seed in (0, 0, 1))
    assert first.theta == again.theta != other.theta
    assert first.log_likelihood > rx.fit(formula, data, time_limit=1e-9).log_likelihood + 1


def test_a_starting_value_is_fitted_in_any_of_its_forms(monkeypatch):
    formula, data = frame(3, 40, 2)
    best = rx.fit(formula, data)
    monkeypatch.setattr(by_bounding, "MAX_EFFORT", 0)
    monkeypatch.setattr(heuristic.Heuristic, "run", lambda *_: None)
    assert rx.fit(formula, data).log_likelihood < best.log_likelihood
    values = list(best.theta.values())
    for starts in (best.theta, [best.theta], values, [[0, 0], values], pd.DataFrame([best.theta])):
        assert rx.fit(formula, data, starts=starts).log_likelihood == best.log_likelihood


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"starts": [[1]]}, "starts .* has 1 values; pass one for each of w0, w1"),
        ({"starts": {"w0": 1, "a": 2}}, "starts .* names w0, a"),
        ({"starts": [[1, "x"]]}, "starts .* is not a finite number"),
        ({"starts": [[1, 2]], "theta": [1, 2]}, r"but theta \(--theta\) holds them"),
        ({"seed": -1}, r"seed \(--seed\) is -1"),
        ({"seed": 0.5}, r"seed \(--seed\) is 0.5"),
    ],
)
def test_bad_starts_and_seeds_are_named(options, message):
    with pytest.raises(rx.InputError, match=message):
        rx.fit(*frame(0, 10, 2), **options)


@pytest.mark.parametrize("fixed", [1, 3])
def test_the_bytes_do_not_depend_on_workers_or_on_the_order_of_rows(fixed, monkeypatch, tmp_path):
    monkeypatch.setattr(by_bounding, "MAX_EFFORT", 10**6)
    monkeypatch.setattr(search, "TASK_EFFORT", 2 * 10**5)
    formula, data = frame(4, 50, fixed)
    alone = rx.fit(formula, data)
    alone.save(tmp_path / "1.json")
    with joblib.parallel_config(backend="threading"):
        rx.fit(formula, data, n_jobs=3).save(tmp_path / "3.json")
    rx.load(tmp_path / "1.json").save(tmp_path / "loaded.json")
    assert len({path.read_bytes() for path in tmp_path.iterdir()}) == 1
    shuffled = rx.fit(formula, data[::-1])
    assert (shuffled.theta, shuffled.profile) == (alone.theta, alone.profile)
    assert alone.is_optimal == (fixed == 1)


def test_progress_shows_the_best_value_and_an_interrupt_carries_its_theta():
    formula, data = frame(5, 60, 2)
    notes = []

    def listener(label, done, total, note=""):
        if label == "regions of theta":
            notes.append(note)
            if done:
                raise KeyboardInterrupt

    with work.using(listener=listener), pytest.raises(SearchInterrupted) as caught:
        rx.fit(formula, data)
    found = caught.value
    at_theta = rx.fit(formula, data, theta=found.theta).log_likelihood
    assert found.log_likelihood == pytest.approx(at_theta, abs=1e-9)
    assert re.fullmatch(rf"best {at_theta:.3f}, gap [0-9.]+", notes[-1])


@pytest.mark.parametrize("slopes", [0, 1])
def test_a_dummy_that_predicts_the_response_runs_to_infinity(slopes, monkeypatch):
    monkeypatch.setattr(by_bounding, "MAX_EFFORT", 0)
    y, z, v, w = noisy(6, 80, 1, slopes)
    dummy = ~y & (np.arange(80) % 4 == 0)
    w = np.column_stack([w, dummy])
    with pytest.warns(rx.ModelWarning, match=r"infinity \(w2 to -inf\)"):
        fit = rx.npmle(y, z, v, w)
    assert fit.profile.unbounded == ((False, False), (True, False))
    first, second = fit.theta.values()
    assert -1000 < second < 0
    far = rx.npmle(y, z, v, w, theta=[first, -(10**30)])
    assert far.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-9)


def test_coefficients_that_can_only_run_together_are_found(monkeypatch):
    monkeypatch.setattr(by_bounding, "MAX_EFFORT", 0)
    y, _, v, w = noisy(7, 150, 1)
    level = np.where(~y & (np.arange(150) % 5 == 0), 0, 1 + np.arange(150) % 2)
    with pytest.warns(rx.ModelWarning):
        fit = rx.npmle(y, None, v, np.column_stack([w, level == 1, level == 2]))
    assert fit.profile.unbounded == ((False, False), (False, True), (False, True))


def test_a_threshold_that_adds_nothing_gives_no_huge_number():
    y, _, v, w = noisy(8, 40, 2)
    y = w @ [1, -2] > 0
    with pytest.warns(rx.ModelWarning, match=r"w1 to \+inf, w2 to -inf"):
        fit = rx.npmle(y, None, v, w)
    assert fit.is_optimal
    assert fit.log_likelihood == 0
    assert max(map(abs, fit.theta.values())) < 1000


def test_a_determined_coefficient_is_not_called_infinite():
    with warnings.catch_warnings():
        warnings.simplefilter("error", rx.ModelWarning)
        assert rx.npmle(*noisy(9, 60, 1)).profile.unbounded == ((False, False),)


def test_more_coefficients_than_orthants_allow_still_get_a_fit_and_a_gap(monkeypatch):
    monkeypatch.setattr(heuristic, "EFFORT", 0)
    fit = rx.npmle(*noisy(0, 300, 12, size=2))
    assert not fit.is_optimal
    assert fit.profile.unresolved == ((None, None),) * 12
    assert fit.profile.gap == pytest.approx(-fit.log_likelihood, rel=1e-4)


def test_too_many_slopes_are_refused_with_a_formula_that_works():
    names = ["a", "my b", "c", "d", "e", "f", "cost", "g"]
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(0, 99, (400, 8)), columns=names).assign(
        y=rng.random(400) < 0.5
    )
    remedy = "y ~ I(-cost / 10) | a + `my b` + c:d + I(e^2) + f + d + g"
    with pytest.raises(rx.TooLargeError, match=re.escape(f'"{remedy}"')):
        rx.fit("y ~ a + `my b` + c:d + I(e^2) + f + d + I(-cost / 10) | g", data)
    assert len(rx.fit(remedy, data, theta=[F(0)] * 7).theta) == 7
    with pytest.raises(rx.TooLargeError, match="pass such covariates in w, not in z"):
        rx.npmle(data.y, data[names[:6]], data.cost)


@pytest.mark.parametrize("fixed", [1, 2])
def test_workers_whose_clocks_differ_get_the_whole_time_limit(fixed, monkeypatch):
    home, clock = threading.current_thread(), time.monotonic
    monkeypatch.setattr(
        time, "monotonic", lambda: clock() + 1e7 * (threading.current_thread() is not home)
    )
    with joblib.parallel_config(backend="threading"):
        assert rx.npmle(*noisy(0, 25, fixed), time_limit=3600, n_jobs=2).is_optimal


UNBOUNDED = (
    [1, 0, 1, 0, 0, 1, 1, 0],
    None,
    [3, 0, 0, 2, 3, 2, 0, 1],
    [(2, 1), (1, 1), (2, 1), (2, 2), (1, 1), (2, 1), (0, 2), (0, 2)],
)


def test_a_coefficient_is_unbounded_if_it_is_for_any_maximiser():
    with pytest.warns(rx.ModelWarning, match="w2 to -inf"):
        fit = rx.npmle(*UNBOUNDED)
    assert fit.is_optimal
    assert fit.profile.unbounded[1][0]
    assert rx.npmle(*UNBOUNDED, theta=[33, -1000]).log_likelihood == fit.log_likelihood


def test_a_warning_says_when_not_all_maximisers_were_followed(monkeypatch):
    monkeypatch.setattr(search, "TIES_EFFORT", -(10**9))
    with pytest.warns(rx.ModelWarning, match="describes the reported maximiser"):
        assert rx.npmle(*UNBOUNDED).is_optimal


def test_the_default_stops_when_nothing_improves_and_few_regions_are_dropped(monkeypatch):
    monkeypatch.setattr(search, "TASK_EFFORT", 10**4)
    monkeypatch.setattr(by_bounding, "EFFORT_BETWEEN_RUNS", 10**5)
    monkeypatch.setattr(by_bounding, "MAX_EFFORT", 3 * 10**6)
    monkeypatch.setattr(heuristic, "EFFORT", 0)
    early = rx.fit(*frame(4, 60, 3))
    monkeypatch.setattr(by_bounding, "STILL_OPEN", 10**9)
    late = rx.fit(*frame(4, 60, 3))
    assert 3 * early.profile.regions < late.profile.regions
    assert not late.is_optimal
