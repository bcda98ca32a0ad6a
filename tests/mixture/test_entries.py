"""Graded entries, against plain arithmetic on the matrix that they stand for."""

import threading
import warnings

import numpy as np
import pytest
import sympy
from gmpy2 import mpq
from threadpoolctl import threadpool_info, threadpool_limits

from rcbr_exact.exact.rational import objects
from rcbr_exact.mixture import algebraic, arithmetic, entries, proof, working_set
from rcbr_exact.mixture.components import Listed
from rcbr_exact.mixture.conic import conic_start
from rcbr_exact.mixture.maximise import maximise

GAP = mpq(1, 10**30)


def graded(grades, rate, size):
    grades, rate = np.array(grades, dtype=np.uint16), mpq(rate)
    sizes = np.broadcast_to(size, grades.shape[1])
    steps = grades.astype(object)
    matrix = (1 - rate) ** (sizes.astype(object) - steps) * rate**steps
    return Listed(grades, entries=entries.Graded(rate, sizes)), matrix


def proven(source, matrix, weights, start=None):
    weights = objects(weights)
    found = maximise(weights, source, start or working_set.search(weights, source), GAP)
    q = found.polytope.masses @ source.entries.exact(found.components)
    assert max(matrix @ (weights / q)) - weights.sum() <= found.gap <= GAP
    return found


@pytest.mark.parametrize("seed", range(8))
def test_any_start_reaches_one_proven_answer(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 5, 6) * (1, 60)[seed % 2]  # Entries then differ by up to 10^229.
    source, matrix = graded(np.unique(rng.integers(sizes + 1, size=(9, 6)), axis=0), "1/10", sizes)
    assert (source.entries.exact(source.components) == matrix).all()
    assert source.entries.logs(source.components) == pytest.approx(np.log(matrix.astype(float)))
    weights = rng.integers(1, 4, 6).tolist()
    good = proven(source, matrix, weights)
    poor = proven(source, matrix, weights, (source.components[-1:], np.ones(1)))
    assert (good.components == poor.components).all()
    assert (good.polytope.masses == poor.polytope.masses).all()


def test_components_that_differ_by_far_less_than_doubles_can_tell_share_their_mass():
    """The last two differ only in entries of 10^-38, and by symmetry have equal masses."""
    source, matrix = graded([[9, 0, 0], [0, 40, 41], [0, 41, 40]], "1/10", 41)
    found = proven(source, matrix, [1, 1, 1])
    masses = sorted(found.polytope.masses)
    assert found.dimension == 0
    assert masses[1] - masses[0] <= 2 * found.radius < masses[0]


def test_an_irrational_optimum_has_its_field_and_exact_prices():
    source, matrix = graded([[0, 1, 2], [2, 0, 0], [2, 2, 2]], "1/4", 2)
    weights = objects([2, 1, 1])
    found = proven(source, matrix, weights)
    field = algebraic.find_field(weights, found.components, found.polytope.masses, source.entries)
    masses = sympy.Matrix([[field.number(mass) for mass in field.masses]])
    assert not masses[0].is_Rational
    q = masses * sympy.Matrix(source.entries.exact(found.components).astype(str))
    for component, row in zip(source.components, matrix, strict=True):
        price = sum(w * sympy.Rational(str(a)) / x for w, a, x in zip(weights, row, q, strict=True))
        assert abs(sympy.N(price - field.number(field.price(component, weights)), 60)) < 1e-50


def test_people_whose_grades_differ_by_a_constant_are_alike():
    source, _ = graded([[0, 1, 1, 1], [1, 2, 0, 0], [0, 2, 1, 0], [0, 2, 1, 1]], "1/3", 2)
    support, weights = source.components[:2], objects([1] * 4)
    for k, expected in ((2, True), (3, False)):
        others = source.components[[k]]
        assert proof.tight_by_symmetry(weights, support, others, source.entries) == expected


def test_the_sensitivity_is_that_of_rows_scaled_to_a_greatest_entry_of_one():
    source, matrix = graded([[9, 0, 0], [0, 40, 41], [0, 41, 40]], "1/10", 41)
    rows = sympy.Matrix(np.column_stack([matrix / matrix.max(axis=0), [1] * 3]).astype(str))
    norm = max(sum(map(abs, row)) for row in (rows * rows.T).inv().tolist())
    assert 3 * norm <= int(proof._sensitivity(source.components, source.entries)) < 6 * norm


def test_a_matrix_that_is_singular_modulo_the_prime_is_settled_exactly(monkeypatch):
    monkeypatch.setattr(entries, "_PRIME", 2)
    source, _ = graded([[0, 1, 0, 1], [1, 0, 1, 0], [0, 1, 1, 0], [1, 0, 0, 1]], "1/4", 1)
    assert source.entries.echelon(source.components)[0] == [0, 1, 2]


def test_blocks_of_a_large_matrix_give_the_same_sums(monkeypatch):
    for module in (arithmetic, entries):
        monkeypatch.setattr(module, "BLOCK", 64)
    matrix = np.random.default_rng(0).random((11, 2500)) < 0.5
    whole, p, u = matrix.astype(object), objects(3**k for k in range(11)), objects(range(2500))
    assert (entries.BOOLEAN.mixed(matrix, p) == p @ whole).all()
    assert (entries.BOOLEAN.prices(matrix, u) == whole @ u).all()
    assert (arithmetic.gram(matrix) == whole @ whole.T).all()


def test_cvxpy_runs_under_the_callers_warning_filters(monkeypatch):
    from cvxpy.reductions.solvers.solving_chain import SolvingChain

    seen, solve = [], SolvingChain.solve_via_data
    monkeypatch.setattr(
        SolvingChain, "solve_via_data", lambda *a: seen.append(warnings.filters) or solve(*a)
    )
    assert conic_start(np.eye(2, dtype=bool), objects([1, 1]), dual=False)
    assert seen[0] is warnings.filters


def test_blas_threads_are_restored_though_the_thread_that_came_second_leaves_last():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    entered, go = threading.Event(), threading.Event()

    def other():
        with working_set.one_thread():
            entered.set()
            go.wait()

    working_set._controller()
    with threadpool_limits(2, "blas"):
        before, thread = counts(), threading.Thread(target=other)
        with working_set.one_thread():
            thread.start()
            entered.wait()
            during = counts()
        go.set()
        thread.join()
        assert (during, counts()) == ({1}, before)
