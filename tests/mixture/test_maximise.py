import random
from fractions import Fraction

import cvxpy
import gmpy2
import numpy as np
import pytest
import sympy
from cvxpy.reductions.solvers.solving_chain import SolvingChain
from gmpy2 import mpq

from rcbr_exact.exact.rational import objects
from rcbr_exact.mixture import algebraic, proof
from rcbr_exact.mixture.arithmetic import enclose, sums
from rcbr_exact.mixture.components import Listed
from rcbr_exact.mixture.conic import conic_start
from rcbr_exact.mixture.maximise import maximise
from rcbr_exact.mixture.working_set import search

GAP = mpq(1, 10**30)


def problem(seed, rows=7, components=9):
    rng = np.random.default_rng(seed)
    matrix = np.vstack([rng.random((components, rows)) < 0.45, np.eye(rows, dtype=bool)])
    matrix = np.unique(matrix[matrix.any(axis=1)], axis=0)
    return rng.integers(1, 4, rows).astype(object), Listed(matrix)


def solved(weights, source):
    return maximise(weights, source, search(weights, source), GAP)


@pytest.mark.parametrize("seed", range(25))
def test_refinement_reaches_one_answer_from_a_poor_start(seed):
    weights, source = problem(seed)
    good = solved(weights, source)
    masses = 10.0 ** -np.random.default_rng(seed).integers(0, 30, len(source.components))
    for start in [(source.components, masses), (np.eye(7, dtype=bool), np.full(7, 1 / 7))]:
        poor = maximise(weights, source, start, GAP)
        assert (poor.components == good.components).all()
        assert (poor.polytope.masses == good.polytope.masses).all()


def test_masses_that_are_not_optimal_prove_nothing():
    weights, source = objects([1, 1, 1]), Listed(~np.eye(3, dtype=bool))
    halves = objects([mpq(1, 2)] * 2)  # optimal on their own support
    assert proof.prove_exact(weights, source, source.components[:2], halves, 60) is None
    assert proof.prove(weights, source, source.components[:2], halves, 60) is None


def test_a_tie_that_cannot_be_proven_is_not_claimed(monkeypatch):
    """Two copies of an irrational problem, and the same with an empty component that is tight."""
    base = np.array([[1, 1, 0, 1], [0, 1, 1, 0], [1, 0, 1, 0]], dtype=bool)
    extra = np.array([[1, 0, 1, 0], [0, 1, 0, 1], [0, 1, 1, 0]], dtype=bool)
    matrix = np.array([np.append(a, b) for a in base for b in extra])
    weights = objects([1] * 8)
    settled = solved(weights, Listed(matrix))
    assert settled.settled
    assert settled.gap > 0
    assert settled.dimension == 2
    monkeypatch.setattr(proof, "_all_tight", lambda *_: False)
    unsettled = solved(weights, Listed(matrix))
    assert (unsettled.settled, unsettled.dimension) == (False, None)
    assert 0 < unsettled.gap < settled.gap**2


@pytest.mark.parametrize("seed", [1, 2, 5, 6, 8, 11])
def test_algebraic_masses_agree_with_many_digits(seed):
    weights, source = problem(seed, rows=6, components=5)
    found = solved(weights, source)
    held = found.polytope.masses > 0
    field = algebraic.find_field(weights, found.components[held], found.polytope.masses[held])
    for element, mass in zip(field.masses, found.polytope.masses[held], strict=True):
        assert abs(sympy.N(field.number(element), 50) - sympy.Rational(str(mass))) < 1e-45
    assert not field.is_tight(np.ones(6, dtype=bool), weights) or held.sum() == 1


class PanicException(BaseException):
    pass


@pytest.mark.parametrize("failure", [cvxpy.SolverError("stalled"), PanicException(), None])
def test_a_failure_inside_the_solver_is_survived(failure, monkeypatch):
    def solve(*_, **__):
        if failure:
            raise failure

    import rcbr_exact as rx

    monkeypatch.setattr(SolvingChain, "solve_via_data", solve)
    fit = rx.npmle([1, 1, 0], [1, -1, 0], [0, 0, 0], solver="cvxpy")
    assert [cell.mass for cell in fit.support] == [Fraction(1, 3)] * 3


@pytest.mark.parametrize("dual", [False, True])
def test_cvxpy_itself_comes_close(dual):
    weights, source = problem(3)
    components, p = conic_start(source.components, weights, dual)
    assert weights @ np.log(p @ components) == pytest.approx(
        solved(weights, source).enclosure[0], abs=1e-3
    )


def test_long_sums_are_exact():
    rng = random.Random(0)
    values = objects(rng.choice([2**640 - 1, rng.getrandbits(700), 0]) for _ in range(300))
    matrix = np.random.default_rng(0).random((5, 300)) < 0.9
    assert sums(matrix, values).tolist() == [sum(values[row]) for row in matrix]


def test_logarithms_are_enclosed_and_leave_the_callers_precision():
    before = gmpy2.get_context().precision
    lower, upper = enclose([(3, mpq(1, 3)), (2, mpq(5, 7))], mpq(0), 50)
    value = sympy.log(sympy.Rational(25, 27 * 49))
    assert sympy.Rational(str(lower)) < value < sympy.Rational(str(upper))
    assert upper - lower <= mpq(2, 10**50)
    assert gmpy2.get_context().precision == before
