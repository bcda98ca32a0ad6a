"""The cells of hyperplanes that boxes cannot part, against brute force."""

import numpy as np
import pytest

from rcbr_exact.geometry.flats import Flat
from rcbr_exact.geometry.search.boxes import ties
from rcbr_exact.geometry.search.boxes.leaves import Leaf, settled
from rcbr_exact.geometry.search.boxes.search import BoxSearch
from rcbr_exact.geometry.search.boxes.valleys import Families, Valleys
from rcbr_exact.geometry.search.effort import Effort
from rcbr_exact.geometry.search.goals import Goal
from rcbr_exact.geometry.search.signs import packed
from tests.soak import oracle


def by_boxes(space, gain, floor):
    return BoxSearch(space).cells(gain, floor, Goal()).positive


def tied(kind, rng):
    """Hyperplanes in three dimensions, in either orientation."""
    rows = rng.integers(-3, 4, (7, 4))
    rows[:, 0] = rng.choice([-1, 1], len(rows))
    if kind == "through a point":
        rows[:, -1] = rows[:, :-1] @ [1, 2, 3]
    if kind == "parallel":
        rows[:, 1:-1] = 0
    if kind == "along a line":
        rows[:, 1] = 0
    return list(map(tuple, rows.tolist()))


@pytest.mark.parametrize("kind", ["through a point", "parallel", "along a line", "merely close"])
@pytest.mark.parametrize("cut", [0, 60])
def test_the_fillings_hold_every_cell_that_just_reaches_the_floor(kind, cut, monkeypatch):
    monkeypatch.setattr(ties, "CUT", cut)
    monkeypatch.setattr(ties, "SWEPT", cut)
    monkeypatch.setattr(ties, "TRIED", 0)
    rng = np.random.default_rng(len(kind))
    for _ in range(4):
        rows = tied(kind, rng)
        space = Flat.of(3, rows)
        cells = space.lift(oracle.sign_vectors(space.rows)) > 0
        for gain in rng.integers(-9, 10, (3, len(rows))):
            floor = int(np.unique(cells @ gain)[-2:][0])
            found = ties.fillings(3, rows, gain, floor, by_boxes, Effort())
            assert set(map(bytes, cells[cells @ gain >= floor])) <= set(map(bytes, found))


def test_leaves_along_one_tie_each_get_the_fillings_that_they_need():
    space = Flat.of(2, [(1, 0, 0), (0, 1, 0), (1, 1, 5)])
    blank, sides = np.array([[True, True, False]]), np.array([[0, 0, 0], [0, 0, 1]], dtype=bool)
    leaves = {Leaf(side, *packed(blank)) for side in packed(sides)}
    found = BoxSearch(space)._candidates(np.array([2, 2, 3]), 4, leaves)
    reaching = np.array([[1, 1, 0], [1, 1, 1], [1, 0, 1], [0, 1, 1]], dtype=bool)
    assert found == set(packed(reaching))


@pytest.mark.parametrize("gain", [(2, -3, 2), (-2, 3, -2)])
def test_a_leaf_is_settled_just_if_it_can_afford_no_open_valley(gain):
    space = Flat.of(2, [(1, 0, 0), (0, 1, 0), (1, 1, 5)])
    valleys, best = Valleys(Families(space), np.array(gain)), np.array([gain]) > 0
    for blank in np.eye(3, dtype=bool)[:, None]:
        leaf, depth = Leaf(*packed(best & ~blank), *packed(blank)), abs((blank @ gain).item())
        assert settled([leaf], valleys, valleys.top - depth) == {leaf}
        assert settled([leaf], valleys, valleys.top - depth + 1) == {Leaf(*packed(best), bytes(1))}
