"""A seeded slice of the random mixes, and checks that the mixes would notice a fault."""

import warnings
from collections import Counter

import pytest

import rcbr_exact as rx
from tests.soak.mixes import calls, running

#: Between them, these mixes get an answer to every call.
SEEDS_FOR_EVERY_CALL = (64, 1528, 25)


@pytest.mark.parametrize("seed", range(12))
def test_a_few_mixes(seed):
    assert running.run(seed).total() > 0


@pytest.mark.slow
def test_more_mixes():
    outcomes = sum(map(running.run, range(12, 48)), Counter())
    assert outcomes["fit"] >= 18
    assert outcomes["advice followed"] > 0


@pytest.mark.slow
def test_every_call_is_answered_on_some_mix():
    outcomes = Counter()
    for seed in SEEDS_FOR_EVERY_CALL:
        outcomes += running.run(seed, everything=True, skipped=outcomes)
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
