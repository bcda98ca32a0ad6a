"""The search by cuts, against every cell of small arrangements."""

import numpy as np
import pytest

from rcbr_exact import work
from rcbr_exact.errors import InternalError
from rcbr_exact.geometry.flats import Flat
from rcbr_exact.geometry.polyhedra import Polyhedron
from rcbr_exact.geometry.search import effort
from rcbr_exact.geometry.search.cuts import branching
from rcbr_exact.geometry.search.cuts.cones import Cones, dots
from rcbr_exact.geometry.search.cuts.search import CutSearch
from rcbr_exact.geometry.search.goals import Goal
from rcbr_exact.geometry.search.tally import Groups, Tally
from tests.geometry.search.boxes.test_search import KINDS, arrangement, swept


def tally_of(n, rng, matters=True):
    """Groups of three half-spaces, which share hyperplanes in either direction."""
    row = rng.permutation(np.append(np.arange(n), rng.integers(n, size=-n % 3 + 3)))
    count = len(row) // 3
    table = -np.sort(-rng.integers(20, size=(count, 4)))
    if not matters:
        table[:, 1:] = 0
    flags = np.tile([True, matters, matters, matters], count)
    sides, owner = rng.random(len(row)) < 0.5, np.arange(len(row)) // 3
    return Tally(Groups(row, sides, owner, 4 * np.arange(count), flags, n), table.ravel())


def misses(tally, cells):
    groups = tally.groups
    return (cells[:, groups.row] != groups.positive).reshape(len(cells), -1, 3).sum(axis=2)


def values(tally, cells):
    return tally.table[tally.groups.starts + misses(tally, cells)].sum(axis=1)


def agrees(space, rng):
    cells, tally, search = swept(space), tally_of(len(space.rows), rng), CutSearch(space)
    worth = values(tally, cells)
    assert (tally.values(cells) == worth).all()
    for floor in (0, np.sort(worth)[-4:][0], worth.max() + 1):
        found = search.cells(tally, int(floor), Goal())
        assert found.complete
        assert sorted(map(bytes, found.positive)) == sorted(map(bytes, cells[worth >= floor]))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("dim", "n"), [(2, 20), (3, 10), (4, 8)])
def test_the_cells_are_those_of_the_sweep(kind, dim, n):
    rng = np.random.default_rng([dim, KINDS.index(kind)])
    agrees(arrangement(kind, dim, n, rng), rng)


def test_a_region_may_have_more_facets_than_a_machine_integer_has_bits():
    """The tangents of a parabola all bound one cell, and only that cell reaches the floor."""
    space = Flat.of(2, [(2 * k, -1, k * k) for k in range(-70, 70)])
    inside = np.array([[b * 10**6 > c for _, b, c in space.rows]])
    gain = np.where(inside[0], 1, -1)
    found = CutSearch(space).cells(Tally.of_gains(gain), int(inside.sum()), Goal())
    assert found.positive.tolist() == inside.tolist()


@pytest.mark.parametrize("seed", range(4))
def test_cuts_keep_just_the_extreme_rays(seed):
    """In five dimensions, rays that share enough facets need not be adjacent."""
    rng, facets = np.random.default_rng(seed), np.eye(6, dtype=object)[:5]
    cone = Cones.orthants(facets, lambda rays: rays.astype(float)).take(np.array([31]))
    for form in rng.integers(-1, 2, (14, 6)):
        if (cone.rays @ form).min() < 0 < (cone.rays @ form).max():
            cone = cone.halves(form[None], lambda rays: rays.astype(float)).take(np.array([0]))
            facets = np.vstack([facets, form.tolist()])
    expected = Polyhedron.of(5, (facets * [1, 1, 1, 1, 1, -1]).tolist()).generators
    assert sorted(map(tuple, cone.rays.tolist())) == sorted(expected)


def test_products_that_would_overflow_are_exact():
    large = np.full((1, 3), 2**31)
    assert dots(large, large).tolist() == [3 * 2**62]


@pytest.mark.parametrize("seed", range(4))
def test_one_cell_stands_for_those_that_differ_only_where_it_no_longer_matters(seed):
    rng = np.random.default_rng(seed)
    space = arrangement(KINDS[seed], 2, 18, rng)
    cells, tally = swept(space), tally_of(len(space.rows), rng, matters=False)
    found = CutSearch(space).cells(tally, 0, Goal()).positive
    assert set(map(bytes, found)) <= set(map(bytes, cells))
    assert set(map(bytes, misses(tally, found) == 0)) == set(map(bytes, misses(tally, cells) == 0))


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_small_tasks_and_blocks_lose_no_subtree(n_jobs, monkeypatch):
    import joblib

    monkeypatch.setattr(effort, "TASK", 2**13)
    monkeypatch.setattr(effort, "ALONE", 1)
    monkeypatch.setattr(branching, "BLOCK", 2**8)
    rng, labels = np.random.default_rng(0), []
    with joblib.parallel_config("threading"), work.using(n_jobs, lambda *a: labels.append(a[0])):
        agrees(arrangement("general", 2, 16, rng), rng)
    assert "subtrees" in labels


def test_a_search_that_stops_early_says_so_unless_its_centres_only_seemed_to_pass(monkeypatch):
    rng = np.random.default_rng(0)
    space = arrangement("general", 2, 30, rng)
    tally, search = tally_of(len(space.rows), rng), CutSearch(space)
    worth = values(tally, swept(space))
    floor = int(np.median(worth))
    found = search.cells(tally, floor, Goal(excess=2))
    assert not found.complete
    assert values(tally, found.positive).min() >= floor + 2
    monkeypatch.setattr(search, "_peaks", lambda _: (found.positive[:0], found.points[:0]))
    found = search.cells(tally, floor, Goal(excess=2))
    assert found.complete
    assert len(found.positive) == (worth >= floor).sum()


def test_a_table_in_which_a_miss_would_gain_is_refused():
    tally = tally_of(6, np.random.default_rng(0))
    with pytest.raises(InternalError):
        Tally(tally.groups, np.arange(len(tally.table)))
