"""The estimator's and the verifier's walks along lines, against cells that are listed exactly."""

from fractions import Fraction as F

import numpy as np
import pytest

from rcbr_exact.theta import tracks
from rcbr_exact.verifier.arithmetic import Meter
from rcbr_exact.verifier.profile_plane import plane_of
from tests.theta.test_parts import contains

KINDS = ["tied", "nearly tied", "far apart"]


def lines(kind, seed):
    """z, v and y, with z ascending. Nearly tied crossings have one key in either rough order."""
    rng = np.random.default_rng(seed)
    z, v = np.sort(rng.integers(-3, 4, 14)), rng.integers(-2, 3, 14)
    if kind == "nearly tied":
        v = v * 2**45 + rng.integers(0, 3, 14)
    elif kind == "far apart":
        v = v * 10 ** rng.integers(0, 13, 14)
    return z.astype(object), v.astype(object), rng.random(14) < [0.3, 0.7][seed % 2]


def every_cell(z, v, y):
    """The rows that hold between each two lines, at a slope between each two vertices."""
    rows = list(zip(z, v, strict=True))
    slopes = sorted({F(b - d, a - c) for a, b in rows for c, d in rows if a != c})
    cells = set()
    for low, high in zip([slopes[0] - 1, *slopes], [*slopes, slopes[-1] + 1], strict=True):
        heights = np.array([b - a * (low + high) / 2 for a, b in rows])
        cells |= {tuple((heights <= top) == y) for top in (*heights, heights.min() - 1)}
    return np.array(sorted(cells))


def as_tuples(cells):
    return set(map(tuple, cells))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_the_tracks_give_true_cells_and_miss_no_maximal_one(kind, seed, monkeypatch):
    monkeypatch.setattr(tracks, "FIRST", 1)
    monkeypatch.setattr(tracks, "ENOUGH", 1)
    z, v, y = lines(kind, seed)
    true, rng = every_cell(z, v, y), np.random.default_rng(seed)
    # One pricer serves all the rounds, so that its ceilings and its orders are carried over.
    kept = tracks.tracks_of(z, v, y)
    for _ in range(6):
        values = rng.integers(0, 6, len(y)) * (2**50 + 1)
        best = int((true @ values).max())
        for pricer in (kept, tracks.tracks_of(z, v, y)):
            assert not len(pricer.improving(values, best + 1))
            found = pricer.improving(values, best)
            assert len(found)
            assert as_tuples(found) <= as_tuples(true[true @ values == best])
        for floor in (best, 0):
            listed = tracks.tracks_of(z, v, y).reaching(values, floor)
            assert contains(listed, true[true @ values >= floor])
            assert as_tuples(listed) <= as_tuples(true[true @ values >= floor])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_the_verifiers_walks_give_true_cells_and_miss_no_maximal_one(kind, seed):
    z, v, y = lines(kind, seed)
    true, plane = every_cell(z, v, y), plane_of(z.tolist(), v.tolist(), y.tolist())
    # Values on the rows of one cell alone make that cell the only one that matters.
    for values, floor in [*((cell * 1, cell.sum()) for cell in true), (np.ones(len(y), int), 0)]:
        found = np.concatenate(list(plane.dear_cells(values, floor, Meter("a test"))))
        assert contains(found, true[true @ values >= floor])
        assert as_tuples(found) <= as_tuples(true[true @ values >= floor])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(2))
def test_the_rough_order_hides_no_cell(kind, seed):
    z, v, y = lines(kind, seed)
    for cell in every_cell(z, v, y):
        assert contains(tracks.tracks_of(z, v, y).improving(cell * 1, cell.sum()), cell[None])


def test_a_first_cell_is_found_when_its_parallel_rows_have_no_value():
    # The exact order begins with the parallels that never hold, so a peak can be at one of them.
    rng = np.random.default_rng(0)
    z = np.array([0, 0, 1, 1, 2, 2], dtype=object)
    for _ in range(40):
        v, y = rng.integers(0, 2, 6).astype(object), rng.random(6) < 0.5
        true, pricer = every_cell(z, v, y), tracks.tracks_of(z, v, y)
        pricer.reaching(np.ones(6, dtype=int), 0)
        for values in rng.integers(0, 2, (20, 6)):
            assert len(pricer.improving(values, int((true @ values).max())))


def test_numbers_that_doubles_would_confuse_are_left_to_the_general_searches():
    # The first line meets the others at two slopes that are one double.
    z, v, y = [0, 3, 4], [0, 3 * 2**51 + 1, 4 * 2**51 + 2], [1, 0, 0]
    assert F(v[1], z[1]) != F(v[2], z[2])
    assert v[1] / z[1] == v[2] / z[2]
    columns = np.array(z, dtype=object), np.array(v, dtype=object), np.array(y, dtype=bool)
    assert tracks.tracks_of(*columns) is None
    assert plane_of(z, v, y) is None
