"""Counts, the intersection poset, deletion and restriction."""

import itertools
import math
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

from rcbr_exact import work
from rcbr_exact.backends.samples.structured import FAMILIES, structured_sample
from rcbr_exact.errors import InputError, InternalError, TooLargeError
from rcbr_exact.geometry.flats import Flat
from rcbr_exact.geometry.lattice import counting, poset
from rcbr_exact.geometry.lattice.arrangement import Arrangement
from rcbr_exact.geometry.reference import face_lattice
from tests import brute
from tests.geometry.lattice.test_arrangement import arrangement, differences


def tied(seed):
    """Rows and their dimension: structured, or with any normals, or all through one point."""
    rng, dim = random.Random(seed), 1 + seed % 5
    if seed % 3 == 0:
        _, z, v = structured_sample(FAMILIES[seed // 3 % len(FAMILIES)], rng, 8, dim - 1)
        return [(1, *row, c) for row, c in zip(z, v, strict=True)], dim
    rows = brute.tied_hyperplanes(seed, dim, most=8)
    return ([(*row[:-1], sum(row[:-1])) for row in rows] if seed % 3 == 1 else rows), dim


def flats_by_subsets(rows):
    """Each flat's rows, codimension and Mobius value, by Whitney's sum over subsets."""
    rows = np.array(rows, dtype=float)

    def rank(chosen, width=None):
        return np.linalg.matrix_rank(rows[list(chosen), :width]) if chosen else 0

    sizes = range(len(rows) + 1)
    ranks = {s: rank(s) for k in sizes for s in itertools.combinations(range(len(rows)), k)}
    found = {}
    for subset, codim in ranks.items():
        if codim == rank(subset, -1):
            name = tuple(i for i in range(len(rows)) if ranks[*sorted({*subset, i}),] == codim)
            found[name] = codim, found.get(name, (0, 0))[1] + (-1) ** len(subset)
    return found


@pytest.mark.parametrize("seed", range(60))
def test_the_poset_and_the_numbers_agree_with_a_sum_over_subsets(seed, monkeypatch):
    monkeypatch.setattr(counting, "_FEW_LINES", 20 * (seed % 2))
    rows, dim = tied(seed)
    arr, flats = arrangement(rows, dim), flats_by_subsets(rows)
    graph = arr.intersection_poset()
    assert {f: (d["codim"], d["mobius"]) for f, d in graph.nodes(data=True)} == flats
    assert all(d["dim"] + d["codim"] == dim for _, d in graph.nodes(data=True))
    pairs = itertools.product(flats, repeat=2)
    covers = {(a, b) for a, b in pairs if set(a) < set(b) and flats[b][0] == flats[a][0] + 1}
    assert set(graph.edges) == covers
    expected = [sum(abs(mu) for c, mu in flats.values() if c == k) for k in range(dim + 1)]
    assert list(arr.whitney_numbers) == expected
    assert arr.rank == max(codim for codim, _ in flats.values())
    assert arr.n_cells == sum(expected) == arr.f_vector[-1] == len(arr.cells)
    assert arr.f_vector == tuple(len(arr.faces(k)) for k in range(dim + 1))
    distinct = [flat for flat in flats if flats[flat][0] == 1]
    crowded = [
        flat
        for flat in flats
        if flat
        and all(tuple(sorted(set(flat) - set(h))) not in flats for h in distinct if h[0] in flat)
    ]
    assert arr.degeneracies.concurrent == tuple(sorted(crowded))


@pytest.mark.parametrize("seed", range(30))
def test_deletion_and_restriction(seed):
    rows, dim = tied(seed)
    rows = [(-2, *[1] * dim), *rows, (4, *[-2] * dim)]  # one hyperplane, in both orientations
    arr = arrangement(rows, dim)
    for i in (0, len(rows) // 2, -1):
        less, inside = arr.deletion(i), arr.restriction(i)
        assert (less.n_distinct, inside.dimension) == (arr.n_distinct - 1, dim - 1)
        polynomials = (each.characteristic_polynomial() for each in (arr, less, inside))
        assert next(polynomials) == next(polynomials) - next(polynomials)
    # The cells of the restriction are the facets in the hyperplane, with the same signs.
    cutting = [k for k, row in enumerate(rows) if any(-2 * a != row[0] for a in row[1:-1])]
    facets = [face.signs for face in arr.faces(dim - 1) if not face.signs[0]]
    expected = sorted(tuple(signs[k] for k in cutting) for signs in facets)
    assert sorted(cell.signs for cell in arr.restriction(0).cells) == expected


def test_a_restriction_keeps_the_other_coordinates():
    inside = Arrangement([[0, 2, 1], [1, 1, 0]], [2, 0]).restriction(0)
    assert (inside.normals, inside.offsets) == (((1, Fraction(-1, 2)),), (-1,))


@pytest.mark.parametrize("i", [2, -3, 0.0, "0"])
def test_a_bad_position_is_refused(i):
    with pytest.raises(InputError, match="from 0 to 1"):
        Arrangement([1, 1], [0, 1]).deletion(i)


def resonance(dim):
    return arrangement([(*c, 0) for c in itertools.product((0, 1), repeat=dim) if any(c)])


def test_symmetric_arrangements_far_beyond_the_estimate_for_general_position():
    assert resonance(6).n_cells == 1_066_044  # OEIS A034997
    assert arrangement(differences(12, (0,))).n_cells == math.factorial(12)
    shi = arrangement(differences(7, (0, 1)))
    assert (shi.n_cells, shi.rank) == (8**6, 6)
    assert shi.whitney_numbers == (*(math.comb(6, k) * 7**k for k in range(7)), 0)
    assert Arrangement(np.eye(50, dtype=int), [1] * 50).n_cells == 2**50


def test_the_poset_of_the_braid_arrangement_is_the_partition_lattice():
    graph = arrangement(differences(6, (0,))).intersection_poset()
    assert (len(graph), nx.dag_longest_path_length(graph)) == (203, 5)  # a Bell number
    assert graph.nodes[tuple(range(15))]["mobius"] == -math.factorial(5)


def test_a_count_is_refused_by_its_work_and_in_the_words_of_geometry(monkeypatch):
    monkeypatch.setattr(counting, "MAX_STEPS", 20_000)
    with pytest.raises(TooLargeError, match=r"127 distinct hyperplanes.*lower dimension$"):
        _ = resonance(7).n_cells
    assert resonance(5).n_cells == 11_292


def test_a_poset_that_would_not_fit_is_refused(monkeypatch):
    monkeypatch.setattr(poset, "_CHECK_EVERY", 10)
    monkeypatch.setattr(poset, "_BYTES_A_FLAT", 10**8)
    monkeypatch.setattr(work, "available_memory", lambda: 10**8)
    with pytest.raises(TooLargeError, match="needs no poset"):
        resonance(3).intersection_poset()


def test_normals_that_span_only_with_the_last():
    rows = [(1, k, 0, 0) for k in range(20)] + [(2, 1, 1, 0)]
    assert (arrangement(rows).rank, arrangement(rows).n_cells) == (3, 80)


def test_parallels_whose_normals_have_different_lengths():
    arr = arrangement([(2, 4, 1), (1, 2, 1), (-3, -6, 1), (1, 0, 0)])
    assert (arr.degeneracies.parallel, arr.f_vector) == (((0, 1, 2),), (3, 10, 8))


@pytest.mark.parametrize("lost", range(7))
def test_a_fault_of_the_linear_programs_is_not_masked(lost, monkeypatch):
    def faulty(space, accelerated, right=face_lattice.list_cells):
        cells, programs = right(space, accelerated)
        return cells[:lost] + cells[lost + 1 :], programs

    monkeypatch.setattr(face_lattice, "list_cells", faulty)
    arr = Arrangement([[1, 0], [0, 1], [1, 1]], [0, 0, 1], algorithm="ie")
    assert arr.n_cells == 6
    for query in ("f_vector", "whitney_numbers"):
        with pytest.raises(InternalError, match="linear programs"):
            getattr(arr, query)
    with pytest.raises(InternalError, match="linear programs"):
        arr.cells.sign_matrix()


def test_the_bound_on_cells_is_attained_by_parallel_families_in_general_position():
    rows = [(1, k, 7**k + 100**j) for k, size in enumerate((3, 3, 2, 1)) for j in range(size)]
    assert Flat.of(2, rows).flat_bounds == [1, 9, 29] == list(arrangement(rows).whitney_numbers)
