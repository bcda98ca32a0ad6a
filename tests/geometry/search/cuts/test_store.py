"""Searches that go on from stored regions, against every cell of small arrangements."""

from dataclasses import replace

import numpy as np
import pytest

from rcbr_exact.geometry.flats import Flat
from rcbr_exact.geometry.search import effort
from rcbr_exact.geometry.search.cuts import branching, store
from rcbr_exact.geometry.search.cuts import search as searching
from rcbr_exact.geometry.search.cuts.search import CutSearch
from rcbr_exact.geometry.search.goals import Goal
from rcbr_exact.geometry.search.tally import Groups, Tally
from tests.geometry.search.boxes.test_search import KINDS, arrangement, swept
from tests.geometry.search.cuts.test_cuts import tally_of


def changed(tally, rng):
    """A tally of the same groups, in which a few have new entries."""
    table = tally.table.reshape(-1, 4).copy()
    chosen = rng.choice(len(table), 2, replace=False)
    table[chosen] = -np.sort(-rng.integers(20, size=(2, 4)))
    return Tally(tally.groups, table.ravel())


def lists_the_best(search, tally, cells):
    """Asserts that, and returns the tests that it took."""
    worth, before = tally.values(cells), search.effort.tests
    floor = int(np.sort(worth)[-3:][0])
    found = search.cells(tally, floor, Goal())
    assert found.complete
    assert sorted(map(bytes, found.positive)) == sorted(map(bytes, cells[worth >= floor]))
    return search.effort.tests - before


def example(seed, kind="general", dim=2, n=30):
    rng = np.random.default_rng(seed)
    space = arrangement(kind, dim, n, rng)
    tally = tally_of(len(space.rows), rng)
    return rng, swept(space), tally, CutSearch(space, recurring=tally.groups)


@pytest.fixture(autouse=True)
def never_anew(monkeypatch):
    """A search that began anew would hide any fault in the store."""
    monkeypatch.setattr(store, "MOST_REOPENED", 1)


@pytest.fixture
def small_tasks(monkeypatch):
    monkeypatch.setattr(effort, "TASK", 2**11)
    monkeypatch.setattr(branching, "BLOCK", 2**7)
    monkeypatch.setattr(store, "SMALL", 3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("dim", "n"), [(2, 20), (3, 10)])
def test_later_tables_find_the_cells_that_earlier_ones_dropped(kind, dim, n):
    rng, cells, tally, search = example([dim, KINDS.index(kind)], kind, dim, n)
    for _ in range(6):
        lists_the_best(search, tally, cells)
        tally = changed(tally, rng)


def test_answers_of_several_half_spaces_are_not_charged_again_when_reopened():
    rng = np.random.default_rng(0)
    space = arrangement("general", 2, 30, rng)
    each = np.arange(len(space.rows))
    n_answers, n_groups = each[-1] // 2 + 1, each[-1] // 6 + 1
    sides, matters = rng.random(len(each)) < 0.5, np.ones(4 * n_groups, bool)
    groups = Groups(each, sides, each // 6, 4 * np.arange(n_groups), matters, len(each))
    groups = replace(groups, answer=each // 2, steps=np.ones(n_answers, dtype=np.intp))
    tally = Tally(groups, np.tile([15, 9, 4, 0], n_groups))
    cells, search = swept(space), CutSearch(space, recurring=groups)
    for _ in range(8):
        worth = tally.values(cells)
        floor = int(np.sort(worth)[-10])
        found = search.cells(tally, floor, Goal()).positive
        expected = groups.misses(cells[worth >= floor]) > 0
        assert set(map(bytes, groups.misses(found) > 0)) == set(map(bytes, expected))
        tally = changed(tally, rng)


def test_a_repeated_search_cuts_nothing():
    _, cells, tally, search = example(0)
    first = lists_the_best(search, tally, cells)
    assert lists_the_best(search, tally, cells) < first / 100


def test_a_store_that_is_of_no_use_is_replaced(monkeypatch):
    monkeypatch.setattr(store, "MOST_REOPENED", -1)
    rng, cells, tally, search = example(0)
    first = lists_the_best(search, tally, cells)
    assert lists_the_best(search, tally, cells) >= first
    monkeypatch.setattr(store, "MOST_REOPENED", 1)
    lists_the_best(search, changed(tally, rng), cells)


def test_other_groups_neither_use_the_store_nor_spoil_it():
    rng, cells, tally, search = example(1)
    lists_the_best(search, tally, cells)
    lists_the_best(search, tally_of(cells.shape[1], rng), cells)
    lists_the_best(search, changed(tally, rng), cells)


@pytest.mark.parametrize("seed", range(4))
def test_a_search_that_stops_early_stores_what_it_left(seed, small_tasks, monkeypatch):
    monkeypatch.setattr(searching, "PEAKS", 1)
    _, cells, tally, search = example(seed)
    floor = int(np.quantile(tally.values(cells), 0.9))
    assert not search.cells(tally, floor, Goal(excess=0)).complete
    lists_the_best(search, tally, cells)


def test_an_interrupted_search_leaves_no_part_of_a_store(small_tasks):
    rng, cells, tally, search = example(2)
    lists_the_best(search, tally, cells)
    tally = changed(tally, rng)
    with pytest.raises(effort.OverBudget):
        search.effort.budget = search.effort.tests + 2**11
        search.cells(tally, int(np.quantile(tally.values(cells), 0.95)), Goal())
    search.effort.budget = np.inf
    lists_the_best(search, tally, cells)


def test_a_store_that_outgrows_its_cap_is_given_up_whole(small_tasks, monkeypatch):
    monkeypatch.setattr(searching, "MOST_BYTES", 2000)
    rng, cells, tally, search = example(3)
    for _ in range(3):
        lists_the_best(search, tally, cells)
        tally = changed(tally, rng)
    assert not search.can_store


def test_a_group_may_move_further_than_a_byte_counts():
    """Only the cells beyond 256 of one group's parallel lines gain, by a second group."""
    space = Flat.of(2, [*((1, 0, k) for k in range(300)), (0, 1, 0)])
    cells = swept(space)
    row = np.append(space.index[:300], space.index[[280, 300]])
    sides = np.arange(302) >= 300
    owner = sides.astype(np.intp)
    groups = Groups(row, sides, owner, np.array([0, 301]), np.ones(304, bool), 301)
    tally = Tally(groups, np.append(-np.arange(301), [1000, 0, 0]))
    search = CutSearch(space, recurring=groups)
    for _ in range(2):
        lists_the_best(search, tally, cells)
