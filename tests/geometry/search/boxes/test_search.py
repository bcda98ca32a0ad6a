import numpy as np
import pytest

from rcbr_exact import work
from rcbr_exact.geometry.flats import Flat
from rcbr_exact.geometry.search.boxes import branching, search, ties
from rcbr_exact.geometry.search.boxes.search import BoxSearch
from rcbr_exact.geometry.search.goals import Goal
from rcbr_exact.geometry.search.sweep import Sweep
from tests.soak import oracle


def arrangement(kind, dim, n, rng):
    rows = rng.integers(-1000, 1000, (n, dim + 1)).astype(object)
    if kind != "general":
        rows = rng.integers(-2, 3, (n, dim + 1)).astype(object)
    if kind == "parallel":
        rows[:, :-1] = rows[rng.integers(dim + 1, size=n), :-1]
        rows[:, -1] = rng.integers(-n, n, n).tolist()
    if kind == "dummy":  # most hyperplanes share a point at infinity
        rows[:, 0], rows[2:, 1] = 1, 0
    if kind == "concurrent":
        rows[2:, -1] = rows[2:, 0]
    if kind == "nearly tied":  # by far less than floats can see
        rows = rows * 10**25 + rng.integers(-1, 2, rows.shape).astype(object)
    return Flat.of(dim, rows.tolist()).essential


def swept(space):
    n = len(space.rows)
    sweep = Sweep(space.head(n), np.ones((2, n), dtype=bool))
    return sweep.cells(np.zeros(n, dtype=np.int64), np.arange(sweep.n_tracks), 0)[0]


def agrees(space, cells, rng, best):
    """Small gains make ties and zeros, and long ones use all 64 bits."""
    boxes, n = BoxSearch(space), len(space.rows)
    for size in (3, 2**61 // n):
        gain = rng.integers(-size, size + 1, n)
        values = cells @ gain
        floor = int(np.sort(values)[-min(best, len(values))])
        found = boxes.cells(gain, floor, Goal())
        assert found.complete
        assert sorted(map(bytes, found.positive)) == sorted(map(bytes, cells[values >= floor]))
        assert not len(boxes.cells(gain, int(values.max()) + 1, Goal()).positive)


KINDS = ["general", "grid", "parallel", "dummy", "concurrent", "nearly tied"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("dim", [2, 3, 4])
@pytest.mark.parametrize("shortcuts", [True, False])
def test_the_best_cells_are_those_of_brute_force(kind, dim, shortcuts, monkeypatch):
    if not shortcuts:  # so that every tie is settled by its geometry, and by boxes if it can be
        monkeypatch.setattr(ties, "TRIED", 0)
        monkeypatch.setattr(ties, "CUT", 3)
    rng = np.random.default_rng([dim, KINDS.index(kind), shortcuts])
    space = arrangement(kind, dim, 11 - dim, rng)
    agrees(space, oracle.sign_vectors(space.rows) > 0, rng, best=4)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("dim", "n"), [(2, 60), (3, 22)])
def test_the_best_cells_are_those_of_the_sweep(kind, dim, n):
    rng = np.random.default_rng([dim, KINDS.index(kind)])
    space = arrangement(kind, dim, n, rng)
    agrees(space, swept(space), rng, best=10)


@pytest.mark.parametrize("kind", KINDS)
def test_any_box_can_be_a_leaf(kind, monkeypatch):
    monkeypatch.setattr(branching, "NARROWEST", 1)
    rng = np.random.default_rng(KINDS.index(kind))
    space = arrangement(kind, 3, 7, rng)
    agrees(space, oracle.sign_vectors(space.rows) > 0, rng, best=1000)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_small_tasks_and_groups_lose_no_subtree(n_jobs, monkeypatch):
    import joblib

    monkeypatch.setattr("rcbr_exact.geometry.search.effort.TASK", 2**13)
    monkeypatch.setattr("rcbr_exact.geometry.search.effort.ALONE", 1)
    monkeypatch.setattr(branching, "GROUP", 2**6)
    monkeypatch.setattr(branching, "BLOCK", 2**12)
    rng = np.random.default_rng(0)
    space, labels = arrangement("general", 2, 50, rng), []
    with joblib.parallel_config("threading"), work.using(n_jobs, lambda *a: labels.append(a[0])):
        agrees(space, swept(space), rng, best=20)
    assert "subtrees" in labels


def test_a_search_that_stops_early_says_so_and_has_a_cell_that_passes_by_the_excess():
    rng = np.random.default_rng(0)
    space, gain = arrangement("general", 2, 40, rng), rng.integers(-99, 100, 40)
    cells = swept(space)
    best, boxes = int((cells @ gain).max()), BoxSearch(space)
    found = boxes.cells(gain, best - 300, Goal(excess=200))
    assert not found.complete
    assert len(found.positive)
    assert (found.positive @ gain >= best - 100).all()
    assert set(map(bytes, found.positive)) <= set(map(bytes, cells))
    assert boxes.cells(gain, best - 100, Goal(excess=101)).complete
    assert not boxes.cells(gain, best + 1, Goal(0, complete=False, boldness=1)).complete


def test_a_centre_that_only_seemed_to_pass_hides_no_cell(monkeypatch):
    rng = np.random.default_rng(1)
    space, gain = arrangement("general", 2, 30, rng), rng.integers(-99, 100, 30)
    values = swept(space) @ gain
    monkeypatch.setattr(search, "_peaks", lambda got, _: np.zeros((len(got.points), 3)) - 1)
    found = BoxSearch(space).cells(gain, int(values.max()) - 150, Goal(excess=0))
    assert found.complete
    assert len(found.positive) == (values >= values.max() - 150).sum()
