"""A seeded slice of the searches that are built to stall, and a check that a stall is caught."""

import pytest

from rcbr_exact.theta.line import segments
from tests.soak import theta_searches

WITH_SLOPES = [pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 5, 9)]


@pytest.mark.parametrize("seed", [2, 6, 8, 10, 14, *WITH_SLOPES])
def test_the_search_ends_and_is_right(seed):
    assert theta_searches.check(seed)[0] < 150


@pytest.mark.filterwarnings("ignore::rcbr_exact.NotOptimalWarning")
def test_a_search_that_only_halves_is_caught(monkeypatch):
    monkeypatch.setattr(segments, "STALLED", 10**9)
    monkeypatch.setattr(theta_searches, "SEGMENTS", 150)
    with pytest.raises(AssertionError, match="has stalled"):
        theta_searches.check(6)
