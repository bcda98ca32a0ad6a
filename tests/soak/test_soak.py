"""A seeded slice of the soak test, and a check of its oracle."""

import pytest

from tests import brute
from tests.soak import alternatives_comparisons, oracle, several_comparisons
from tests.soak.comparisons import compare

#: These seeds fail if the sweep takes two parallel flats for one.
PARALLEL_FLATS = [776, 1920, 2593, 3009]


@pytest.mark.parametrize("seed", [*range(21), *PARALLEL_FLATS])
def test_every_comparison(seed):
    assert "second_route" in compare(seed, everything=True)


@pytest.mark.parametrize("first", range(100, 400, 100))
def test_the_quick_comparisons(first):
    for seed in range(first, first + 100):
        assert "likelihood" in compare(seed)


@pytest.mark.parametrize("seed", range(21))
def test_every_comparison_on_several_answers(seed):
    assert {"verifier", "impossible"} & set(several_comparisons.compare(seed, everything=True))


@pytest.mark.parametrize("seed", range(7))
def test_every_comparison_on_several_alternatives(seed):
    made = alternatives_comparisons.compare(seed, everything=True)
    assert {"second_route", "impossible"} & set(made)


@pytest.mark.parametrize("seed", range(6))
def test_there_is_one_point_in_each_cell(seed):
    dim = 1 + seed % 3
    rows = brute.tied_hyperplanes(seed, dim, most=7)
    found = [[oracle.side(row, point) for row in rows] for point in oracle.cell_points(rows, dim)]
    assert sorted(found) == sorted(oracle.sign_vectors(rows).tolist())


@pytest.mark.parametrize("seed", range(12))
def test_the_oracle_agrees_with_fourier_motzkin(seed):
    rows = brute.tied_hyperplanes(seed, 1 + seed % 3, most=5) or [(1, 0)]
    assert set(map(tuple, oracle.sign_vectors(rows, (-1, 0, 1)).tolist())) == brute.sign_vectors(
        rows
    )
