"""The parts of the two searches, each where its shortcut would go wrong without its guard."""

import itertools
import random

import numpy as np
import pytest
from gmpy2 import mpq

from rcbr_exact.verifier import candidates, search
from rcbr_exact.verifier.arithmetic import Meter, echelon
from rcbr_exact.verifier.cube import Cube, Problem
from rcbr_exact.verifier.events import events_of, events_on_line
from rcbr_exact.verifier.finishing import Finisher
from rcbr_exact.verifier.heights import Heights
from rcbr_exact.verifier.pieces import PieceSearch, Terms
from rcbr_exact.verifier.sections import Cones, halves, orthants
from tests.soak import oracle


def tied_rows(seed, dim, count):
    """Rows of full rank with small entries, of which many share flats."""
    rng = random.Random(seed)
    rows = [[rng.randint(-1, 1) for _ in range(dim)] for _ in range(count)]
    rows = [row for row in rows if any(row)] + np.identity(dim, dtype=int).tolist()
    return np.array(rows, dtype=object)


def cells_of(rows):
    """The positive rows of every cell of rows through the origin, by the oracle."""
    signs = oracle.sign_vectors([[*row, 0] for row in rows.tolist()])
    return {tuple(own) for own in (signs > 0).tolist()}


def problem_of(rows, gains):
    return Problem(rows, np.array(gains), np.arange(len(rows)), np.ones(len(rows), dtype=bool))


def finished(generator):
    """The cells that a finisher yields, and what it returns."""
    cells = []
    while True:
        try:
            cells.append(tuple(next(generator).tolist()))
        except StopIteration as end:
            return cells, end.value


@pytest.mark.parametrize("bits", [1, 29])
@pytest.mark.parametrize("seed", range(3))
def test_a_candidate_is_a_cell_just_if_the_oracle_has_it(seed, bits, monkeypatch):
    monkeypatch.setattr(candidates, "precision", lambda dim: bits)
    rows = tied_rows(seed, 3, 4) @ np.array([[7, 1, 0], [2, 5, 1], [0, 3, 11]], dtype=object)
    judge, cells = candidates.Candidates(rows, Meter("")), cells_of(rows)
    known = 0
    for positive in itertools.product((False, True), repeat=len(rows)):
        if judge.has_known_conflict(np.array(positive)):
            known += 1
            assert positive not in cells
        else:
            assert judge.is_cell(np.array(positive)) is (positive in cells)
    assert known


@pytest.mark.parametrize("size", [1, 10**9, 10**30])
def test_cones_keep_just_their_extreme_rays(size):
    """In five dimensions, two rays can share three facets and yet span no edge."""
    for seed in range(8):
        rng = np.random.default_rng(seed)
        change = np.identity(5, dtype=object) + size * np.eye(5, k=1, dtype=int).astype(object)
        bounds = list(change)
        cones = next(orthants(change)).only(np.array([0]))
        for row in rng.integers(-1, 2, (14, 5)).astype(object) @ change:
            values = cones.rays.astype(object) @ row
            if values.min() < 0 < values.max():
                cones = halves(cones, row[None], Meter(""))[0]
                bounds.append(row)
        for ray in cones.rays.astype(object):
            values = np.array(bounds) @ ray
            assert values.min() >= 0
            assert len(echelon(np.array(bounds)[values == 0].tolist())) == 4


def test_a_cone_may_have_more_facets_than_a_machine_integer_has_bits():
    cones = next(orthants(np.identity(3, dtype=object))).only(np.array([0]))
    for k in range(1, 80):
        tangent = np.array([[-2 * k, 1, k * k]], dtype=object)  # of the parabola y = x^2
        cones = halves(cones, tangent, Meter(""))[0]
    corners = {(2 * k + 1, 2 * k * (k + 1), 2) for k in range(79)}
    assert corners <= set(map(tuple, cones.rays.tolist()))
    assert len(cones.rays) == len(corners) + 3


@pytest.mark.parametrize("size", [2**20, 2**30, 2**31, 2**40, 2**60, 10**400])
def test_a_height_of_one_keeps_its_sign_among_great_products(size):
    rows = np.array([[size + 1, -size], [-size - 1, size], [size, 1 - size]], dtype=object)
    ray = np.array([[size - 1, size]], dtype=object if size > 2**60 else np.int64)
    measured = Heights(rows, Meter(""))
    cone = Cones(np.array([1]), ray, np.array([0]))
    for extreme in measured.extremes(cone, np.array([3]), np.arange(3)):
        assert np.sign(extreme).tolist() == [-1, 1, 0]
    assert measured.positive_at(ray[0].astype(object)).tolist() == [False, True, False]


def test_heights_that_would_overflow_keep_their_signs():
    rows = np.array([[2**32, 1], [-(2**32), 1]], dtype=object)
    cone = Cones(np.array([1]), np.array([[2**31, 1]]), np.array([0]))
    high, _ = Heights(rows, Meter("")).extremes(cone, np.array([2]), np.arange(2))
    assert np.sign(high).tolist() == [1, -1]


def test_no_piece_lies_beyond_a_wall_however_the_terms_are_rounded(monkeypatch):
    monkeypatch.setattr("rcbr_exact.verifier.pieces.TERM_BITS", 1)
    rows = np.array([[1, -k] for k in range(9)], dtype=object)
    walls = np.array([[0, 1], [-2, 5]], dtype=object)
    terms = Terms.of_gains(np.array([2**90] * 9, dtype=object))
    found = {int(right.sum()) for right in PieceSearch(rows, walls, terms, 0, Meter(""))}
    assert found == {0, 1, 2, 3}


@pytest.mark.parametrize("seed", range(4))
def test_cuts_tell_apart_cells_that_differ_in_a_row_with_no_gain(seed):
    rows = tied_rows(seed, 3, 4)
    gains = np.arange(len(rows)) % 3
    found = [tuple(x.tolist()) for x in search._by_cuts(problem_of(rows, gains), 2, Meter(""))]
    assert sorted(found) == sorted(x for x in cells_of(rows) if gains[~np.array(x)].sum() <= 2)


def test_a_tie_is_searched_again_for_a_box_with_more_to_spare(monkeypatch):
    """Six rows pass through the last axis, where the seventh is positive."""
    monkeypatch.setattr("rcbr_exact.verifier.finishing.MOST_CANDIDATES", 0)
    rows = [[1, 0, 0], [0, 1, 0], [-1, -1, 0], [1, -2, 0], [-2, 1, 0], [1, 3, 0], [0, 0, 1]]
    problem = problem_of(np.array(rows, dtype=object), [1] * 7)
    cube = Cube(problem.rows, Meter(""))
    finisher = Finisher(problem, 9, cube, search._search, Meter(""))
    centre, found = np.array([0, 0, 2**cube.bits]), []
    for spare in (2, 1, 4):
        cells, is_done = finished(finisher.stuck(centre, np.arange(6), spare))
        found += cells
        assert is_done
    assert sorted(found) == sorted(x for x in cells_of(problem.rows) if x[6] and sum(x) >= 3)
    assert finished(finisher.stuck(centre, np.arange(7), 4)) == ([], False)


@pytest.mark.parametrize("searched", [0, 1, 9])
def test_a_searched_tie_rules_out_a_box_only_if_all_its_cells_lose_too_much(searched):
    """The first three rows cannot all be positive, and the six share the last axis."""
    rows = [[1, 0, 0], [0, 1, 0], [-1, -1, 0], [1, -2, 0], [-2, 1, 0], [1, 3, 0], [0, 0, 1]]
    problem = problem_of(np.array(rows, dtype=object), [1, 1, 2, 1, 3, 1, 1])
    finisher = Finisher(problem, 9, Cube(problem.rows, Meter("")), search._search, Meter(""))
    finisher._choices_in_tie(np.arange(6), searched)
    ruled_out = 0
    for cell in map(np.array, cells_of(problem.rows)):
        for crossing in (np.arange(2), np.arange(1, 5), np.arange(6)):
            loss = int(problem.gains[crossing] @ ~cell[crossing])
            assert not finisher._is_ruled_out(cell, crossing, loss)
            ruled_out += finisher._is_ruled_out(cell, crossing, 0)
    assert ruled_out


@pytest.mark.parametrize("far", [5, 10**400])
def test_rows_on_a_line_are_sorted_and_merged_where_rounding_cannot_tell_them_apart(far):
    rng = random.Random(0)
    near = [1 + mpq(k, 10**30) for k in range(4)]
    sample = {
        "v": [str(v) for v in rng.choices([*near, far, -far], k=60)],
        "y": rng.choices([0, 1], k=60),
        "weights": rng.choices(["0", "0", "0", "1", "1/3"], k=60),
    }
    sample |= {"z": [], "w": []}
    merged = list(zip(*events_on_line(sample, []), strict=True))
    assert merged == [event[1:] for event in events_of(sample, [])]
