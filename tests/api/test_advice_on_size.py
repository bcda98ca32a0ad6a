"""A refusal advises only what the same call accepts."""

import re

import pytest

import rcbr_exact as rx
from rcbr_exact.estimation.pricing import routes
from tests.benchmarks.time_limits import choices

FORMULA = "y ~ z1 + z2 + x"
CONTRADICTORY = {"y": [1, 0, 1], "x": [0, 1, 2], "w": [0, 0, 1], "id": [0, 0, 1]}


@pytest.mark.parametrize("options", [{}, {"error_rate": 0.1}, {"error_rate": "estimate"}])
def test_controls_are_advised_where_they_serve(options, monkeypatch):
    monkeypatch.setitem(routes.MOST_TO_CUT, 3, 10)
    with pytest.raises(rx.TooLargeError, match="put the controls after"):
        rx.fit(FORMULA, choices(30, 2, each=2), person="id", **options)


def test_controls_are_not_advised_where_they_would_be_refused(monkeypatch):
    monkeypatch.setitem(routes.MOST_TO_CUT, 3, 10)
    with pytest.raises(rx.TooLargeError, match="set time_limit") as caught:
        rx.fit(FORMULA, choices(30, 2, each=2), person="id", restrict={"z1": (-4, 4)})
    assert "control" not in str(caught.value)


def test_the_score_does_not_advise_the_error_rate_that_it_refuses():
    with pytest.raises(rx.InputError, match=r"id = 0\. Correct or remove those rows$"):
        rx.maximum_score("y ~ x", CONTRADICTORY, person="id")
    with pytest.raises(rx.InputError, match="leave out error_rate"):
        rx.maximum_score("y ~ x", CONTRADICTORY, person="id", error_rate=0.1)


def test_a_score_that_is_too_large_advises_only_its_own_flags(monkeypatch):
    monkeypatch.setitem(routes.MOST_TO_CUT, 3, 10)
    for limit in (None, 1e-9):
        with pytest.raises(rx.TooLargeError) as caught:
            rx.maximum_score(FORMULA, choices(30, 2, each=2), person="id", time_limit=limit)
        assert re.findall("--[a-z-]+", str(caught.value)) == ["--time-limit"]


@pytest.mark.filterwarnings("ignore::rcbr_exact.NotOptimalWarning")
@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
def test_the_advice_of_an_error_rate_works_with_controls():
    with pytest.raises(rx.InputError, match=r"error_rate=0\.1"):
        rx.fit("y ~ x | w", CONTRADICTORY, person="id")
    assert rx.fit("y ~ x | w", CONTRADICTORY, person="id", error_rate=0.1).verify()
