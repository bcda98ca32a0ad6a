"""Fixed coefficients with intervals, with several answers from one person, and with limits."""

from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest

import rcbr_exact as rx
from rcbr_exact import work
from rcbr_exact.estimation import countdown
from rcbr_exact.theta import by_fitting, pieces
from tests.surveys import natural_park, stacked

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.NotOptimalWarning")
BY_SEX = "interval(lower, upper) ~ 1 | sex"


@pytest.fixture(autouse=True)
def no_pieces(monkeypatch):
    """These samples have so few breakpoints that the heuristic would not run."""
    monkeypatch.setattr(pieces, "EFFORT", 0)


@pytest.fixture(scope="module")
def park():
    return natural_park()


@pytest.mark.slow
def test_intervals_reach_the_best_of_all_thetas_and_claim_no_proof(park, tmp_path):
    with pytest.warns(rx.NotOptimalWarning, match="best found"):
        fit = rx.fit(BY_SEX, park)
    # The profile changes only where two bids meet, and all bids are multiples of 3.
    every = fit.profile_likelihood([k + F(3, 2) for k in range(-21, 42, 3)]).log_likelihood
    assert fit.log_likelihood == pytest.approx(every.max(), abs=1e-9)
    assert fit.log_likelihood > -394.080647 + 4
    assert not fit.is_optimal
    assert fit.profile.intervals is None
    assert fit.profile.gap + fit.certificate.lower >= 0
    fit.save(tmp_path / "fit.json")
    assert "profile.gap" in rx.verify(tmp_path / "fit.json").proven
    assert "best found" in str(fit.summary()).lower()


def test_people_give_the_fit_of_their_intervals_at_the_same_start(park, monkeypatch):
    monkeypatch.setattr(by_fitting, "EFFORT", 0)
    fit = rx.fit("yes ~ I(-bid) | sex", stacked(park), person="id", starts=10)
    assert fit.log_likelihood == pytest.approx(rx.fit(BY_SEX, park, theta=10).log_likelihood)


def test_limits_on_single_choices_are_kept_at_the_theta_that_is_found(monkeypatch):
    monkeypatch.setattr(by_fitting, "PROPOSALS", 30)
    rng = np.random.default_rng(0)
    z, v, w = rng.integers(-5, 6, (3, 40))
    rows, limits = (rng.normal(size=40) - z + 2 * w > v, z, v, w), {"z": (0, None)}
    fit = rx.npmle(*rows, restrict=limits)
    at_zero, free = rx.npmle(*rows, restrict=limits, theta=0), rx.npmle(*rows, theta=fit.theta)
    assert not fit.is_optimal
    assert at_zero.log_likelihood < fit.log_likelihood < free.log_likelihood
    assert all(cell.point[1] >= 0 for cell in fit.support)


def narrow(upper):
    """The first two people are possible only if theta is above 100, and below ``upper``."""
    rows = [(0, 1, 100, 1), (0, 0, 0, 0), (1, 0, upper, 1), (1, 1, 0, 0)]
    rows += [(2 + k, k % 3 > 0, k, k % 2) for k in range(20)]
    return pd.DataFrame(rows, columns=["id", "y", "bid", "w"]).astype(int)


def test_a_narrow_range_of_possible_thetas_is_found(monkeypatch):
    monkeypatch.setattr(by_fitting, "PROPOSALS", 10)
    assert 100 < rx.fit("y ~ I(-bid) | w", narrow(101), person="id").theta["w"] < 101


def test_a_search_for_a_possible_theta_that_runs_out_of_time_says_so(monkeypatch):
    monkeypatch.setattr(countdown, "LAST_FIT_SECONDS", 0)
    with pytest.raises(rx.TooLargeError, match=r"time ran out .* starts \(--start\)"):
        rx.fit("y ~ I(-bid) | w", narrow(101), person="id", time_limit=1e-9)
    fit = rx.fit("y ~ I(-bid) | w", narrow(101), person="id", time_limit=1e-9, starts=100.5)
    assert fit.theta == {"w": F(201, 2)}


def test_people_who_are_impossible_at_every_theta_are_named():
    with pytest.raises(rx.InputError, match=r"no fixed coefficients were found.* id = [01]"):
        rx.fit("y ~ I(-bid) | w", narrow(99), person="id")


def test_no_time_and_an_interrupt_both_leave_a_fit(park):
    def listener(label, done, *_):
        if label == "candidates for theta" and done == 5:
            raise KeyboardInterrupt

    assert not rx.fit(BY_SEX, park, time_limit=1e-9).is_optimal
    with work.using(listener=listener), pytest.raises(KeyboardInterrupt) as caught:
        rx.fit(BY_SEX, park)
    assert caught.value.fit.log_likelihood >= caught.value.log_likelihood - 1e-9 > -394.1
