import numpy as np
import pytest

from rcbr_exact.geometry.flats import Flat
from rcbr_exact.geometry.lattice.arrangement import Arrangement
from rcbr_exact.geometry.search import sweep
from rcbr_exact.geometry.search.maximal import maximal_cells
from tests.soak import oracle


def marked_arrangement(dim, seed):
    """A tied arrangement, marks on its sides, and its maximal cells by way of the lattice."""
    rng = np.random.default_rng(seed)
    rows = rng.integers(-2, 3, size=({1: 9, 2: 25, 3: 13, 4: 9}[dim], dim + 1))
    rows = rows[rows[:, :-1].any(axis=1)]
    arr = Arrangement(rows[:, :-1], rows[:, -1])
    side = rng.random(len(rows)) < 0.6
    marked = np.array([~side, side | (rng.random(len(rows)) < 0.2)])
    cells, facets = arr.cells.sign_matrix() > 0, arr.faces(dim - 1).sign_matrix() == 0
    maximal = np.ones(len(cells), dtype=bool)
    for facet, cell in arr.incidences(dim - 1):
        maximal[cell] &= np.where(cells[cell], marked[1], marked[0])[facets[facet]].any()
    return arr._space, marked, cells, cells[maximal]


def as_set(matrix):
    return set(map(tuple, matrix.tolist()))


@pytest.mark.parametrize("dim", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(15))
def test_maximal_cells_agree_with_the_lattice(dim, seed):
    space, marked, _, expected = marked_arrangement(dim, seed)
    found = maximal_cells(space, marked)
    assert (found.count, as_set(found.signs())) == (len(expected), as_set(expected))


@pytest.mark.parametrize("dim", [2, 3, 4])
@pytest.mark.parametrize("seed", range(8))
def test_tracks_meet_only_cells_and_every_maximal_one(dim, seed, monkeypatch):
    monkeypatch.setattr(sweep, "CACHE_BYTES", [0, 150, 10**6][seed % 3])
    space, marked, cells, maximal = marked_arrangement(dim, seed)
    tracks = sweep.Sweep(space, marked)
    gain = np.random.default_rng(seed).integers(-99, 99, tracks.size)
    everything = np.arange(tracks.n_tracks)
    tracks.best(gain, everything[::2])
    found, values = tracks.cells(gain, everything, -(10**6))
    assert as_set(maximal) <= as_set(found) <= as_set(cells)
    assert (values == found @ gain).all()
    assert max(*tracks.best(gain, everything), *(tracks.corners @ gain)) == values.max()


def test_parallel_flats_with_equal_signs_are_both_visited():
    rows = [(1, 0, 0, 0, 5), (1, 1, 0, 0, 4), (1, 2, 0, 0, 7)]
    rows += [(1, 5, 0, 1, -17), (1, 6, -1, 0, 11), (1, 6, 1, 0, 19)]
    y = np.array([0, 1, 1, 0, 0, 0], dtype=bool)
    assert maximal_cells(Flat.of(4, rows), np.array([~y, y])).signs().tolist() == [y.tolist()]


def test_a_flat_is_visited_on_each_side_that_it_is_pushed_to():
    """With every side marked all cells are maximal, however many paths lead to each flat."""
    rows = [(1, 0, 0, 0, 0), (0, 1, 0, 0, 0), (1, 1, 0, 0, 0), (1, -1, 0, 0, 0)]
    rows += [(0, 0, 1, 0, 0), (0, 0, 0, 1, 0), (0, 0, 1, 1, 1)]
    found = maximal_cells(Flat.of(4, rows), np.ones((2, len(rows)), dtype=bool))
    assert as_set(found.signs()) == as_set(oracle.sign_vectors(rows) > 0)


@pytest.mark.parametrize("seed", range(4))
def test_cells_that_share_a_hash_are_told_apart(seed, monkeypatch):
    space, marked, _, expected = marked_arrangement(3, seed)

    class Colliding:
        def integers(self, _, size):
            return np.arange(size) % 2

    monkeypatch.setattr(np.random, "default_rng", lambda _: Colliding())
    assert as_set(maximal_cells(space, marked).signs()) == as_set(expected)


@pytest.mark.parametrize("pieces", [0, 1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_a_cell_whose_value_is_exactly_the_floor_is_found(seed, pieces):
    space, marked, *_ = marked_arrangement(2 + seed % 2, seed)
    tracks = sweep.Sweep(space, marked)
    everything = np.arange(tracks.n_tracks)
    for gain in (
        np.random.default_rng(seed).integers(-9, 9, tracks.size),
        2 * tracks.corners[0] - 1,
    ):
        found, values = tracks.cells(gain, everything, -(10**6))
        best, _ = tracks.cells(gain, everything, values.max(), pieces)
        assert set() < as_set(best) <= as_set(found[values == values.max()])
        assert pieces or len(best) == (values == values.max()).sum()


@pytest.mark.parametrize("dim", [2, 3])
def test_each_track_is_given_its_own_best_value(dim):
    space, marked, *_ = marked_arrangement(dim, 0)
    tracks = sweep.Sweep(space, marked)
    gain = np.random.default_rng(0).integers(-99, 99, tracks.size)
    tracks.corners = tracks.corners[:0]
    everything = np.arange(tracks.n_tracks)
    alone = [tracks.cells(gain, everything[k : k + 1], -(10**6))[1].max() for k in everything]
    assert tracks.best(gain, everything).tolist() == alone
