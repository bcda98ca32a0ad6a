import itertools
import pickle
import random
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import rcbr_exact as rx
from rcbr_exact import work
from rcbr_exact.errors import InputError, TooLargeError
from rcbr_exact.geometry.lattice import planar
from rcbr_exact.geometry.lattice.arrangement import Arrangement
from tests import brute


def arrangement(rows, dim=None, **options):
    return Arrangement([r[:-1] for r in rows], [r[-1] for r in rows], dimension=dim, **options)


CASES = [(dim, seed) for dim, count in [(1, 8), (2, 60), (3, 25), (4, 8)] for seed in range(count)]


@pytest.mark.parametrize(
    ("dim", "seed", "algorithm"),
    [(*case, "sweep") for case in CASES] + [(*case, "aie") for case in CASES[::4]],
)
def test_the_lattice_agrees_with_brute_force(dim, seed, algorithm):
    rows = brute.tied_hyperplanes(seed, dim, most=7 if dim < 3 else 6)
    arr = arrangement(rows, dim, algorithm=algorithm)
    counted = arr.f_vector  # before the lattice exists, so by the other route
    faces = [list(arr.faces(k)) for k in range(dim + 1)]
    assert counted == tuple(map(len, faces))
    assert sorted(f.signs for level in faces for f in level) == sorted(brute.sign_vectors(rows))
    for face in itertools.chain(*faces):
        assert brute.signs_at(rows, face.point) == face.signs
        assert arr.locate(face.point) == face
        assert face.is_bounded == (not face.rays and not face.lineality)
        zero = [row[:-1] for row, sign in zip(rows, face.signs, strict=True) if not sign]
        assert face.dim == dim - (np.linalg.matrix_rank(zero) if zero else 0)
    covers = {
        ((k, a.index), (k + 1, b.index))
        for k in range(dim)
        for a in faces[k]
        for b in faces[k + 1]
        if all(s in (0, t) for s, t in zip(a.signs, b.signs, strict=True))
    }
    assert set(arr.face_lattice().edges) == covers
    graph = arr.adjacency()
    assert (len(graph), graph.number_of_edges()) == (counted[-1], counted[-2])
    assert nx.is_connected(graph)
    assert nx.is_bipartite(graph)
    assert sum((-1) ** k * n for k, n in enumerate(counted)) == (-1) ** dim  # Euler
    assert abs(arr.characteristic_polynomial().eval(-1)) == counted[-1]  # Zaslavsky
    assert arr.n_bounded_cells == sum(cell.is_bounded for cell in faces[-1])


@pytest.mark.parametrize(("dim", "seed"), CASES[::3])
def test_incremental_enumerations_agree_with_the_sweep(dim, seed):
    rows = brute.tied_hyperplanes(seed, dim, most=9)
    found = [
        sorted(cell.signs for cell in arrangement(rows, dim, algorithm=name).cells)
        for name in ("sweep", "ie", "aie")
    ]
    assert found[0] == found[1] == found[2]


def test_acceleration_solves_one_program_for_each_new_cell():
    rows = [(1, k, k * k + 1) for k in range(1, 16)]
    plain, fast = (arrangement(rows, algorithm=name) for name in ("ie", "aie"))
    assert fast.f_vector[-1] == 121
    assert 120 <= fast.n_linear_programs < 150
    assert plain.n_linear_programs > 4 * fast.n_linear_programs


@pytest.mark.parametrize(
    ("n", "vertices", "bounded"),
    [(1, 5, 4), (2, 17, 20), (3, 57, 68), (4, 133, 168), (5, 297, 368), (6, 525, 676)],
)
def test_lines_through_two_rows_of_points(n, vertices, bounded):
    """OEIS A347750 and A344993."""
    pairs = itertools.combinations(itertools.product(range(n + 1), (0, 1)), 2)
    arr = arrangement([(d - b, a - c, a * d - b * c) for (a, b), (c, d) in pairs])
    assert (arr.f_vector[0], arr.n_bounded_cells) == (vertices, bounded)
    assert (len(arr.faces(0)), sum(c.is_bounded for c in arr.cells)) == (vertices, bounded)


def differences(dim, offsets):
    return [
        (*((k == i) - (k == j) for k in range(dim)), c)
        for i, j in itertools.combinations(range(dim), 2)
        for c in offsets
    ]


@pytest.mark.parametrize("algorithm", ["sweep", "ie", "aie"])
def test_shi_semiorder_and_linial(algorithm):
    shi = arrangement(differences(3, (0, 1)), algorithm=algorithm)
    assert shi.f_vector == (0, 6, 21, 16)
    assert shi.characteristic_polynomial().all_coeffs() == [1, -6, 9, 0]
    assert arrangement(differences(3, (-1, 1)), algorithm=algorithm).f_vector == (0, 12, 30, 19)
    linial = arrangement(differences(4, (1,)), algorithm=algorithm)
    assert linial.characteristic_polynomial().all_coeffs() == [1, -6, 15, -14, 0]
    assert len(linial.cells) == 36


@pytest.mark.parametrize(("dim", "cells"), [(2, 6), (3, 32), (4, 370)])
def test_resonance_arrangements(dim, cells):
    """OEIS A034997."""
    arr = arrangement([(*c, 0) for c in itertools.product((0, 1), repeat=dim) if any(c)])
    assert arr.f_vector[-1] == len(arr.cells) == cells


def test_points_of_cells_among_many_hyperplanes():
    rng = random.Random(1)
    for dim, n in [(2, 40), (3, 16)]:
        rows = [(1, *(rng.randint(-3, 3) for _ in range(dim))) for _ in range(n)]
        arr = arrangement(rows)
        for face in arr.cells[::9] + arr.faces(1)[::40]:
            assert brute.signs_at(rows, face.point) == face.signs
            assert arr.locate(face.point) == face


def test_generators_of_a_strip_a_half_plane_and_a_cone():
    arr = Arrangement([[1, 1], [-2, -2]], [0, -4])
    strip, half = arr.locate([1, 0]), arr.locate([9, 9])
    assert (strip.vertices, strip.rays, strip.lineality) == (((0, 0), (1, 1)), (), ((1, -1),))
    assert (half.vertices, half.rays) == (((1, 1),), ((1, 1),))
    cone = Arrangement([[1, 0], [0, 1]], [0, 0]).locate([1, 1])
    assert (cone.vertices, cone.rays) == (((0, 0),), ((0, 1), (1, 0)))


def test_no_hyperplane():
    assert Arrangement([], []).f_vector == (0, 0, 1)
    (cell,) = Arrangement(np.empty((0, 3)), []).cells
    assert (cell.signs, cell.point, cell.is_bounded) == ((), (0, 0, 0), False)


@pytest.mark.parametrize("scale", [1, 10**400, Fraction(1, 10**400), 10**5000], ids=list("abcd"))
def test_extreme_scales_and_near_misses(scale):
    normals = [[1, 1], [1, 2], [1, 3]]
    assert Arrangement(normals, [scale, 2 * scale, 3 * scale]).f_vector == (1, 6, 6)
    missed = Arrangement(normals, [scale, 2 * scale, (3 + Fraction(1, 10**400)) * scale])
    assert missed.f_vector == (3, 9, 7)
    assert all(missed.locate(cell.point) == cell for cell in missed.cells)


def test_degeneracies_name_the_rows():
    rows = [(1, 0, 0), (0, 1, 0), (1, 1, 0), (-2, 0, 0), (1, 0, 5), (1, 2, 7)]
    found = arrangement(rows).degeneracies
    assert found.coincident == ((0, 3),)
    assert found.parallel == ((0, 3, 4),)
    assert (found.concurrent, found.n_concurrent) == (((0, 1, 2, 3),), 1)
    pencil = [(1, 0, 0, 0), (0, 1, 0, 0), (1, 1, 0, 0), (0, 0, 1, 0)]
    assert arrangement(pencil).degeneracies.concurrent == ((0, 1, 2),)


@pytest.mark.parametrize(
    ("normals", "offsets", "message"),
    [
        ([[1, 0], [0, 0]], [1, 1], r"normals\[1\] is zero"),
        ([[1, 0], [1]], [1, 1], r"normals\[1\] has 1"),
        ([[1, 0]], [1, 2], "1 normals and 2 offsets"),
        ([[1, 0]], [float("nan")], r"offsets\[0\].*missing"),
    ],
)
def test_bad_hyperplanes_are_named(normals, offsets, message):
    with pytest.raises(InputError, match=message):
        Arrangement(normals, offsets)


def test_large_work_is_refused_with_an_estimate(monkeypatch):
    rng = np.random.default_rng(0)
    with pytest.raises(TooLargeError, match=r"up to [\d,]+ cells"):
        _ = Arrangement(rng.random((400, 5)), rng.random(400)).f_vector
    monkeypatch.setattr(work, "available_memory", lambda: 10**8)
    with pytest.raises(TooLargeError, match="needs about 360 MB"):
        len(Arrangement(rng.random((2000, 2)), rng.random(2000)).cells)


def test_a_planar_lattice_that_is_built_in_several_blocks():
    rng = np.random.default_rng(0)
    rows = np.column_stack([np.ones(400, dtype=int), rng.integers(-60, 61, (400, 2))])
    arr = Arrangement(rows[:, :-1], rows[:, -1])
    counted = arr.f_vector
    assert counted == tuple(len(arr.faces(k)) for k in range(3))
    assert counted[1] > planar.BLOCK
    for dim in (0, 1):
        for lower, upper in arr.incidences(dim)[::701].tolist():
            a, b = np.array([arr.faces(dim)[lower].signs, arr.faces(dim + 1)[upper].signs])
            assert ((a == b) | (a == 0)).all()
            assert (a != b).any()


@pytest.mark.parametrize("form", [list, iter, np.array])
def test_normals_alone_give_a_central_arrangement(form):
    braid = Arrangement(form([[1, -1, 0], [1, 0, -1], [0, 1, -1]]))
    assert braid.offsets == (0, 0, 0)
    assert braid.n_cells == 6


def test_a_query_still_needs_its_offsets():
    with pytest.raises(InputError, match="offsets"):
        rx.npmle([1], [1], [0]).mass_bounds([[0, 1]], None)


def test_arrangements_are_equal_if_they_are_one_set_of_hyperplanes():
    lines = Arrangement([[1, 0], [1, 1]], [0, "1/2"])
    same = Arrangement([[-4, -4], [3, 0], [1, 0]], [-2, 0, 0], algorithm="aie")
    assert lines == same
    assert len({lines, same, pickle.loads(pickle.dumps(lines))}) == 1
    assert lines == rx.npmle([1, 0], [0, 1], [0, 0.5]).arrangement
    assert lines.restriction(0) == Arrangement([2], [1])
    assert lines != Arrangement([[1, 0], [1, 1]])
    assert lines != lines.deletion(0)
    assert lines != "lines"
    assert Arrangement([], dimension=2) != Arrangement([], dimension=3)
