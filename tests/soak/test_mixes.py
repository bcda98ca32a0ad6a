"""A seeded slice of the random mixes, and checks that the mixes would notice a fault."""

import warnings
from collections import Counter

import pytest

import rcbr_exact as rx
from tests.soak.mixes import calls, running

#: Between them, these mixes get an answer to every call.
SEEDS_FOR_EVERY_CALL = (119, 64, 184, 171)


@pytest.mark.parametrize("seed", range(20))
def test_a_few_mixes(seed):
    assert running.run(seed).total() > 0


@pytest.mark.slow
@pytest.mark.parametrize("first", range(20, 300, 20))
def test_more_mixes(first):
    outcomes = sum((running.run(seed) for seed in range(first, first + 20)), Counter())
    assert outcomes["fit"] >= 10
    assert outcomes["advice followed"] > 0


@pytest.mark.slow
def test_every_call_is_answered_on_some_mix():
    outcomes = sum((running.run(seed, True) for seed in SEEDS_FOR_EVERY_CALL), Counter())
    assert {*calls.CALLS, *calls.REGION_CALLS} - outcomes.keys() == set()


def test_a_raw_warning_fails():
    with pytest.raises(AssertionError, match="library's warning"):
        running.refusal_of(lambda study: warnings.warn("overflow", RuntimeWarning, 1), None)


def test_advice_that_is_refused_in_turn_fails(monkeypatch):
    def circular(study):
        other = "auto" if study.mix.confidence.get("method") == "hoeffding" else "hoeffding"
        raise rx.InputError(f"this does not serve; use method='{other}'")

    monkeypatch.setattr(running, "CALLS", {"circular": (1, circular)})
    with pytest.raises(AssertionError, match="was followed, and then came"):
        running.run(0)
