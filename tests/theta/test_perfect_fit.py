"""A fit whose log-likelihood is 0 is optimal, however its search ended."""

import warnings
from pathlib import Path

import pytest

import rcbr_exact as rx
from rcbr_exact import work
from rcbr_exact.theta import pieces
from tests.theta.samples import noisy

pytestmark = [
    pytest.mark.filterwarnings("error::rcbr_exact.NotOptimalWarning"),
    pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning"),
]
DATA = Path(__file__).parent / "limits_and_control.csv"
MODEL = {"formula": "yes ~ I(-bid) | female", "data": DATA, "restrict": {"bid": (0, 250)}}


@pytest.fixture(autouse=True)
def no_pieces(monkeypatch):
    """These samples have so few breakpoints that the heuristic would not run."""
    monkeypatch.setattr(pieces, "EFFORT", 0)


def assert_optimal_and_silent_on_other_maximisers(fit):
    profile = fit.profile
    assert (fit.log_likelihood, fit.is_optimal, profile.is_optimal, profile.gap) == (0, 1, 1, 0)
    assert (profile.intervals, profile.unresolved, profile.unbounded) == (None, None, ())
    assert not profile.ties_proven
    assert "best found" not in str(fit.summary()).lower()
    assert fit.verify()


def test_a_heuristic_search_that_reaches_zero_is_optimal():
    assert_optimal_and_silent_on_other_maximisers(rx.fit(**MODEL))


@pytest.mark.parametrize("fixed", [1, 2, 5])
def test_a_stopped_search_that_reaches_zero_is_optimal(fixed):
    _, _, v, w = noisy(8, 40, fixed)
    fit = rx.npmle(w.sum(axis=1) >= v, None, v, w, time_limit=1e-9)
    assert_optimal_and_silent_on_other_maximisers(fit)


def test_an_interrupted_search_that_has_reached_zero_is_optimal():
    def listener(label, done, *_):
        if label == "candidates for theta" and done == 2:
            raise KeyboardInterrupt

    start = rx.fit(**MODEL).theta
    with work.using(listener=listener), pytest.raises(KeyboardInterrupt) as caught:
        rx.fit(**MODEL, starts=start)
    assert_optimal_and_silent_on_other_maximisers(caught.value.fit)


@pytest.mark.parametrize("options", [{}, {"person": [0, 0, 1]}, {"restrict": {"z": (0, 9)}}])
def test_a_stopped_fit_that_satisfies_everybody_is_the_finished_one(options, tmp_path):
    for name, limit in (("stopped", 1e-9), ("finished", None)):
        fit = rx.npmle([1, 1, 1], [1, 2, 4], [0, 3, 1], time_limit=limit, **options)
        fit.save(tmp_path / name)
    assert (tmp_path / "stopped").read_bytes() == (tmp_path / "finished").read_bytes()


def test_a_heuristic_search_that_ran_its_course_is_not_said_to_be_stopped():
    rows = [1, 0, 1, 0], None, [1, 1, 2, 0], [0, 0, 1, 1]
    with warnings.catch_warnings(record=True, action="always") as caught:
        rx.npmle(*rows, person=range(4))
    (message,) = (str(w.message) for w in caught if w.category is rx.NotOptimalWarning)
    assert "heuristic" in message
    assert "stopped" not in message
