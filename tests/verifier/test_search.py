"""Both searches find exactly the cells that reach a floor, whatever the ties and the rounding."""

import itertools
import random

import numpy as np
import pytest
from gmpy2 import mpq

from rcbr_exact import TooLargeError
from rcbr_exact.verifier import (
    boxes,
    candidates,
    cube,
    finishing,
    heights,
    pieces,
    search,
    sections,
)
from rcbr_exact.verifier.arithmetic import Meter, limited
from rcbr_exact.verifier.cells import Cells, cells_of
from rcbr_exact.verifier.cube import Cube, Problem
from rcbr_exact.verifier.events import Event
from rcbr_exact.verifier.parallels import Parallels
from rcbr_exact.verifier.prices import cells_reaching
from tests.verifier.samples import components, price, tied_events

BY_CUTS = {(search, "FEW_CELLS"): 10**9}
BY_BOXES = {(search, "FEW_CELLS"): 0}
AT_ONCE = BY_BOXES | {(boxes, "PATIENCE"): 0, (boxes, "GRACE"): 0}
ROUTES = {
    "orthants": BY_CUTS,
    "cuts in even coordinates": BY_CUTS | {(heights, "MANY_ROWS"): 0},
    "boxes": BY_BOXES,
    "boxes finished at once": AT_ONCE,
    "boxes cut at once": AT_ONCE | {(candidates, "PIVOTS"): 0, (boxes, "ROWS_A_DELAY"): 99},
    "ties searched alone": BY_BOXES | {(finishing, "MOST_CANDIDATES"): 0, (boxes, "GRACE"): 0},
    "crowds of one": BY_BOXES | {(boxes, "CROWD"): 1, (finishing, "DEMAND"): 1},
    # With so few bits, rounding would decide many signs if its error were not allowed for.
    "coarse rows": BY_BOXES
    | {(cube, "precision"): lambda dim: 4, (candidates, "precision"): lambda dim: 2}
    | {(boxes, "PATIENCE"): 9},
    "coarse gains": BY_BOXES | {(search, "GAIN_BITS"): 6, (boxes, "BATCH"): 60},
    "coarse cuts": BY_CUTS
    | {(heights, "EXACT_BITS"): 0, (heights, "precision"): lambda dim: 3, (heights, "BLOCK"): 99}
    | {(sections, "MACHINE_BITS"): 3, (sections, "ORTHANTS"): 3, (pieces, "BATCH"): 99},
}


def take(route, monkeypatch):
    for (module, name), value in ROUTES[route].items():
        monkeypatch.setattr(module, name, value)


def reaching(events, values, floor):
    return sorted(Cells(events).reaching(values, floor, Meter("testing")))


@pytest.mark.parametrize(
    ("route", "slopes", "seeds"),
    [
        *(("orthants", slopes, 10) for slopes in range(1, 6)),
        *((route, 1, 8) for route in list(ROUTES)[1:]),
        *((route, 2, 2) for route in list(ROUTES)[1:] if route != "ties searched alone"),
    ],
)
def test_the_cells_that_reach_a_floor_are_the_oracles(route, slopes, seeds, monkeypatch):
    take(route, monkeypatch)
    for seed in range(seeds):
        events, rng = tied_events(seed, slopes, rows=10), random.Random(seed)
        if events[0].z == events[-1].z:
            continue
        values = [rng.randint(1, rng.choice([3, 1000, 10**30][: 1 + seed % 3])) for _ in events]
        priced = sorted((cell, price(cell, values)) for cell in components(events))
        best = sorted((x for _, x in priced), reverse=True)
        for floor in (best[0] + 1, best[0], best[5]):
            assert reaching(events, values, floor) == [c for c in priced if c[1] >= floor], seed


@pytest.mark.parametrize("route", ["boxes", "coarse rows"])
@pytest.mark.parametrize(("slopes", "rows", "seeds"), [(1, 60, 10), (2, 25, 3)])
def test_boxes_agree_with_cutting_on_larger_samples(route, slopes, rows, seeds, monkeypatch):
    for seed in range(seeds):
        events, rng = tied_events(seed, slopes, rows), random.Random(seed)
        values = [rng.randint(5, 9) for _ in events]
        take("orthants", monkeypatch)
        priced = reaching(events, values, sum(values) // 2)
        floor = sorted(x for _, x in priced)[-3]
        take(route, monkeypatch)
        assert reaching(events, values, floor) == [c for c in priced if c[1] >= floor], seed


@pytest.mark.parametrize("width", [mpq(1, 10**6), mpq(1, 10**40)])
def test_a_cell_far_thinner_than_any_box_is_found(width, monkeypatch):
    take("boxes", monkeypatch)
    rows = [(-1, 0, 1), (0, width, 0), (1, 0, 1), (2, 5, 0), (3, -5, 1)]
    events = [Event((mpq(z),), mpq(v) + mpq(z, 3), y, mpq(1)) for z, v, y in rows]
    assert reaching(events, [1] * 5, 5) == [(0b11111, 5)]
    events[1] = events[1]._replace(v=mpq(0))
    assert reaching(events, [1] * 5, 5) == []


def test_parallel_rows_clear_boxes_together(monkeypatch):
    """Three long families meet at infinity, where no halving parts them."""
    take("boxes", monkeypatch)
    events = [Event((mpq(z),), mpq(v), v % 2, mpq(1)) for z in range(3) for v in range(100)]
    monkeypatch.setattr(
        finishing.Finisher, "stuck", lambda *args: pytest.fail("a box was not cleared")
    )
    assert reaching(events, [1] * 300, 160) == []


def test_parallel_rows_clear_pieces_together(monkeypatch):
    """No cell satisfies over 51 rows of a family, so the first pieces need no cut."""
    take("orthants", monkeypatch)
    events = [Event((mpq(z),), mpq(v), v % 2, mpq(1)) for z in range(3) for v in range(100)]
    monkeypatch.setattr(pieces, "halves", lambda *args: pytest.fail("a piece was cut"))
    assert reaching(events, [1] * 300, 160) == []


@pytest.mark.parametrize("seed", range(4))
def test_cuts_miss_no_cell_among_long_families(seed):
    rng = random.Random(seed)
    normals = [(0, 0), (1, 0), (0, 1), (1, 1), (2, -1)]
    rows = np.array([(1, *z, -v) for z in normals for v in range(-3, 4)], dtype=object)
    upward = np.array([rng.random() < 0.8 for _ in rows])
    rows = np.vstack([[0, 0, 0, 1], np.where(upward[:, None], rows, -rows)])
    gains = np.array([2**75] + [rng.randint(2**69, 2**70) for _ in upward], dtype=object)
    families = np.append(-1, np.repeat(range(5), 7))
    parallels = Parallels(families, np.append(True, upward), Meter(""))

    def cells(floor, parallels):
        terms = pieces.Terms.of_gains(gains)
        found = pieces.PieceSearch(rows, rows[:0], terms, floor, Meter(""), parallels)
        return {tuple(cell): gains[cell].sum() for cell in found}

    every = cells(2**75, None)
    for floor in sorted(every.values())[-400::133]:
        expected = {cell for cell, price in every.items() if price >= floor}
        assert expected <= cells(floor, parallels).keys() < every.keys()


def test_parallel_rows_that_agree_cost_nothing_however_great_the_gains_of_a_batch():
    """The running sum over these pieces would pass 63 bits if the gains were not shortened."""
    rows = np.array([[1, -v] for v in range(3)], dtype=object)
    parallels = Parallels(np.zeros(3, dtype=int), np.ones(3, dtype=bool), Meter(""))
    terms = pieces.Terms.of_gains(np.full(3, 2**58 + 1, dtype=object))
    found = pieces.PieceSearch(rows, rows[:0], terms, 2**59, Meter(""), parallels)
    batch = next(found._orthants()).only(np.zeros(100, dtype=int))
    assert not found._losses(batch).any()


@pytest.mark.parametrize("route", ["orthants", "boxes"])
def test_a_search_stops_at_the_limit_on_work(route, monkeypatch):
    take(route, monkeypatch)
    events = tied_events(0, 2, rows=60)
    with limited(10**7), pytest.raises(TooLargeError, match="testing takes more"):
        reaching(events, [1] * len(events), 0)


@pytest.mark.parametrize("slopes", range(3))
def test_events_may_come_in_any_order_and_repeat(slopes):
    for seed in range(5):
        rng = random.Random(seed)
        events = rng.choices(tied_events(seed, slopes, rows=7), k=12)
        values = [rng.randint(0, 5) for _ in events]
        cells = components(events)
        floor = max(price(cell, values) for cell in cells) - 2
        wanted = {cell for cell in cells if price(cell, values) >= floor}
        found = set(cells_reaching(events, values, floor, Meter("testing")))
        assert found <= wanted
        assert all(any(cell & ~f == 0 for f in found) for cell in wanted)


def test_a_point_is_placed_exactly_however_near_a_hyperplane():
    events = [Event((mpq(z, 7),), mpq(z, 21) + mpq(2, 11), 1, mpq(1)) for z in (1, 5, 9)]
    steps = [sign * mpq(1, 10**k) for k in (*range(6, 13), 50) for sign in (1, -1)] + [0]
    found = cells_of(events).locate([(mpq(2, 11) + step, mpq(1, 3)) for step in steps])
    assert list(found) == [0b111, 0] * 8 + [None]


def test_a_point_on_one_hyperplane_of_several_is_in_no_cell():
    events = [Event((mpq(z),), mpq(z), 1, mpq(1)) for z in range(3)]
    assert list(cells_of(events).locate([(mpq(0), mpq(5))])) == [None]


def test_a_strip_that_is_priced_at_the_floor_reaches_it():
    strips = cells_of([Event((), mpq(v), v, mpq(1)) for v in range(2)])
    assert list(strips.reaching([3, 2], 3, Meter("testing"))) == [(0, 3)]


@pytest.mark.parametrize("route", ["orthants", "boxes"])
def test_the_opposite_of_a_bounded_cell_is_no_cell(route, monkeypatch):
    take(route, monkeypatch)
    rows = [(-1, 0, 0), (0, -1, 1), (1, 0, 0)]
    for flip in (0, 1):
        events = [Event((mpq(z),), mpq(v), y ^ flip, mpq(1)) for z, v, y in rows]
        for floor in range(4):
            wanted = [cell for cell in sorted(components(events)) if cell.bit_count() >= floor]
            assert [cell for cell, _ in reaching(events, [1] * 3, floor)] == wanted


@pytest.mark.parametrize(("bits", "batch"), [(2, 2**15), (3, 2**15), (3, 1), (6, 2**15)])
def test_boxes_lose_no_cell_when_many_reach_the_floor(bits, batch, monkeypatch):
    take("coarse rows", monkeypatch)
    monkeypatch.setattr(cube, "precision", lambda dim: bits)
    monkeypatch.setattr(boxes, "BATCH", batch)
    for seed in range(5):
        events = tied_events(seed, 1, rows=7)
        if events[0].z == events[-1].z:
            continue
        cells = sorted(components(events))
        for floor in sorted({cell.bit_count() for cell in cells})[-3:]:
            found = [cell for cell, _ in reaching(events, [1] * len(events), floor)]
            assert found == [cell for cell in cells if cell.bit_count() >= floor], seed


@pytest.mark.parametrize("bits", [3, 20])
def test_a_level_beyond_the_reach_gives_the_sign_at_every_corner(bits, monkeypatch):
    monkeypatch.setattr(cube, "precision", lambda dim: bits)
    rows = np.random.default_rng(bits).integers(-999, 999, (300, 3)).astype(object)
    found = Cube(rows, Meter("testing"))
    scaled = found.exact * mpq(2**bits) / abs(found.exact).max(axis=1, keepdims=True)
    radii = np.array([0, 1, 2**bits // 4])
    centre, reach = 2**bits - radii, found.reach(found.rounded, radii)
    for signs in itertools.product((1, -1), repeat=3):
        corner = (centre + signs * radii).astype(object)
        assert (abs(scaled @ corner - found.rounded @ centre) <= reach).all()


def test_the_path_of_a_box_begins_with_its_parents():
    """Cutting an ancestor finishes just the boxes whose paths begin with its own."""
    rows, ones = np.identity(2, dtype=object), np.ones(2, dtype=np.int64)
    found = boxes.BoxSearch(Problem(rows, ones, np.arange(2), ones > 0), 9, None, Meter("testing"))
    parent = [np.array([x]) for x in ([0, 8], 5, 9, 2, 2, 0)]
    halves = found._halves(boxes._Boxes(*parent, np.arange(2), 0 * ones), 0, np.array([4, 0]))
    assert sorted(halves.paths) == [10, 11]
