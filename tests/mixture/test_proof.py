"""Whatever masses a proof is given, all that it claims is true."""

import itertools

import numpy as np
import pytest
import sympy
from gmpy2 import mpq
from scipy.optimize import linprog

from rcbr_exact.exact.rational import objects
from rcbr_exact.mixture import proof
from rcbr_exact.mixture.components import Listed
from rcbr_exact.mixture.maximise import maximise
from rcbr_exact.mixture.polytope import Polytope
from rcbr_exact.mixture.working_set import search

#: With unit weights the optimal masses are irrational.
SURD = np.array([[1, 0, 0, 1, 1], [0, 1, 0, 1, 0], [0, 0, 1, 0, 1]], dtype=bool)


def decimals(values, digits):
    """Masses of so many decimals that sum to 1."""
    masses = objects(mpq(int(x * 10**digits), 10**digits) for x in values)
    masses[0] += 1 - masses.sum()
    return masses


def prices(weights, components, masses, matrix):
    return matrix @ (weights / (masses @ components))


def solved(weights, matrix, digits=30):
    weights, source = objects(weights), Listed(np.array(matrix, dtype=bool))
    return maximise(weights, source, search(weights, source), mpq(1, 10**digits))


@pytest.mark.parametrize("places", [12, 25, 32, 38, 42, 46, 50, 59])
def test_the_claims_hold_however_far_the_masses_are_off(places):
    weights, truth = objects([1] * 5), solved([1] * 5, SURD, 100)
    masses = decimals(truth.polytope.masses, 60) + objects([1, -1, 0]) * mpq(1, 10**places)
    found = proof.prove(weights, Listed(SURD), truth.components, masses, 60)
    assert (found is None) == (places < 46)
    if found:
        excess = max(prices(weights, truth.components, masses, SURD)) - 5
        assert excess <= found.gap < excess * mpq(11, 10)
        assert max(abs(masses - truth.polytope.masses)) <= found.radius == mpq(1, 10**20)
        assert found.enclosure[0] < truth.enclosure[0] < truth.enclosure[1] < found.enclosure[1]
        assert found.enclosure[1] - found.enclosure[0] >= found.gap
        assert (found.settled, found.dimension) == (True, 0)


def test_an_error_beyond_the_list_of_near_components_proves_nothing():
    """With few digits the radius is wide, and would allow a rho that ``near_tight`` does not."""
    truth = solved([1] * 5, SURD)
    masses = decimals(truth.polytope.masses, 24)
    assert proof.prove(objects([1] * 5), Listed(SURD), truth.components, masses, 24) is None


def test_a_mass_within_the_radius_of_zero_is_not_proven_positive():
    weights, matrix = objects([10**20 - 1, 1]), np.eye(2, dtype=bool)
    masses = weights * mpq(1, 10**20)
    assert proof.prove(weights, Listed(matrix), matrix, masses, 60) is None
    assert proof.prove(weights, Listed(matrix), matrix, masses, 90).radius < masses[1]


def test_a_support_that_leaves_an_event_empty_or_is_not_tight_proves_nothing():
    weights, matrix = objects([1, 1]), np.array([[1, 1], [1, 0]], dtype=bool)
    for attempt in (proof.prove, proof.prove_exact):
        assert attempt(weights, Listed(matrix), matrix[1:], objects([mpq(1)]), 60) is None
    masses = objects([1 - mpq(1, 10**80), mpq(1, 10**80)])
    assert proof.prove(weights, Listed(matrix), matrix, masses, 90) is None


@pytest.mark.parametrize("miss", [10**16, 10**40, 10**70])
@pytest.mark.parametrize("first", [SURD, np.eye(2, dtype=bool)], ids=["irrational", "rational"])
def test_a_component_that_is_almost_tight_is_not_taken_for_tight(first, miss):
    """The last component is the first but for an event of tiny weight, which all others hold."""
    matrix = np.column_stack([np.vstack([first, first[0]]), [True] * len(first) + [False]])
    found = solved([miss] * first.shape[1] + [1], matrix)
    assert (len(found.components), found.dimension) == (len(first), 0)


def test_a_near_component_is_kept_while_it_might_be_tight():
    """At these masses its price is 1e-57 below N, which is well within their error."""
    matrix = np.array([[1, 0, 1, 0], [0, 1, 0, 1], [1, 0, 0, 1], [0, 1, 1, 0]], dtype=bool)
    masses = objects([mpq(1, 2) + mpq(1, 10**57), mpq(1, 2) - mpq(1, 10**57)])
    found = proof.prove(objects([1] * 4), Listed(matrix), matrix[:2], masses, 60)
    assert (len(found.components), found.settled, found.dimension) == (4, True, 1)


def test_tightness_is_claimed_only_where_it_is_shown():
    weights, support = objects([1, 1, 1, 1]), np.array([[1, 1, 0, 0], [0, 0, 1, 1]], dtype=bool)
    tight, slack = np.array([[1, 0, 1, 0], [1, 0, 0, 0]], dtype=bool)
    for others, expected in [([tight], True), ([slack], False), ([tight, slack], False)]:
        near = np.vstack([support, *others])
        polytope = Polytope.of(near, proof.padded(objects([mpq(1, 2)] * 2), len(near)))
        assert proof.tight_by_symmetry(weights, support, np.array(others)) == expected
        assert proof._all_tight(weights, near, polytope) == expected


def test_a_tie_that_cannot_be_shown_leaves_the_dimension_open(monkeypatch):
    monkeypatch.setattr(proof, "_all_tight", lambda *_: False)
    matrix = np.array([[1, 0, 1, 0], [0, 1, 0, 1], [1, 0, 0, 1], [0, 1, 1, 0]], dtype=bool)
    for size, dimension in ((4, None), (3, 0)):
        halves = objects([mpq(1, 2)] * 2)
        found = proof.prove(objects([1] * 4), Listed(matrix[:size]), matrix[:2], halves, 60)
        assert (found.settled, found.dimension, len(found.components)) == (False, dimension, size)


def test_a_tight_component_that_no_maximiser_uses_is_left_out():
    matrix = np.array([[1, 0, 1, 0], [0, 1, 0, 1], [1, 0, 0, 1]], dtype=bool)
    for attempt in (proof.prove, proof.prove_exact):
        found = attempt(objects([1] * 4), Listed(matrix), matrix[:2], objects([mpq(1, 2)] * 2), 60)
        assert (found.components.tolist(), found.settled) == (matrix[:2].tolist(), True)


@pytest.mark.parametrize("seed", range(12))
def test_carriers_and_the_first_vertex_agree_with_linear_programs(seed):
    rng = np.random.default_rng(seed)
    corners = np.array(list(itertools.product((False, True), repeat=4)))
    matrix = corners[rng.permutation(16)[:9]]
    shape = Polytope.of(matrix, proof.padded(objects([mpq(1, 3), mpq(2, 3)]), 9))
    equations = np.vstack([matrix.T, np.ones(9)])
    levels = equations @ shape.masses.astype(float)
    most = [-linprog(-row, A_eq=equations, b_eq=levels).fun for row in np.eye(9)]
    assert shape.carriers().tolist() == [mass > 1e-9 for mass in most]
    assert float(shape.first_vertex(range(8, -1, -1))[8]) == pytest.approx(most[8])
    found = shape.expectations().greatest(np.eye(9, dtype=np.int8))
    assert found.astype(float) == pytest.approx(most)


@pytest.mark.parametrize("basis", [np.tril(np.ones((6, 6), dtype=bool)), np.eye(6, dtype=bool)])
def test_the_sensitivity_bounds_the_error_of_coordinates(basis):
    matrix = sympy.Matrix(np.column_stack([basis, np.ones(6)]).astype(int))
    inverse = (matrix * matrix.T).inv()
    norm = max(sum(abs(x) for x in inverse.row(i)) for i in range(6))
    assert 6 * norm <= int(proof._sensitivity(basis)) <= 6 * (norm + 1)


@pytest.mark.parametrize("error", [0, 0.01, 0.9])
def test_an_inverse_in_doubles_bounds_the_true_one_or_is_refused(error, monkeypatch):
    basis = np.tril(np.ones((12, 12), dtype=np.int64))
    square = basis @ basis.T + 1
    inverse = sympy.Matrix(square).inv()
    norm = max(sum(map(abs, row)) for row in inverse.tolist())
    monkeypatch.setattr(proof, "LARGE_BASIS", 0)
    monkeypatch.setattr(np.linalg, "inv", lambda _: np.array(inverse, dtype=float) * (1 - error))
    assert (proof._inverse_norm(square) is None) == (error > 0.5)
    assert 12 * norm <= int(proof._sensitivity(basis.astype(bool))) <= 12 * (norm + 1)


def test_the_error_of_an_inverse_in_doubles_is_allowed_for(monkeypatch):
    monkeypatch.setattr(np.linalg, "inv", lambda _: np.array([[0.6, -6], [0, 0.6]]))
    assert proof._inverse_norm(np.array([[1, 10], [0, 1]])) >= 11


@pytest.mark.parametrize(
    ("value", "rounded"),
    [("101/100", "11/10"), ("99/7000", "3/200"), ("1000", "1000"), ("9901", "10000")],
)
def test_gaps_are_rounded_up(value, rounded):
    assert proof._round_up(mpq(value)) == mpq(rounded)


def test_only_short_fractions_that_sum_to_one_are_guessed():
    thirds = objects([mpq(1, 3), mpq(2, 3)])
    assert proof.guess_rational(decimals(thirds, 70), 60).tolist() == thirds.tolist()
    assert proof.guess_rational(objects([mpq(1, 3), mpq(1, 3)]), 60) is None
    assert proof.guess_rational(objects([mpq(1), mpq(1, 10**70)]), 60) is None


def test_rational_masses_that_another_component_improves_are_not_exact():
    weights, matrix = objects([1, 1, 1]), ~np.eye(3, dtype=bool)
    halves, thirds = objects([mpq(1, 2)] * 2), objects([mpq(1, 3)] * 3)
    assert proof.prove_exact(weights, Listed(matrix), matrix[:2], halves, 60) is None
    found = proof.prove_exact(weights, Listed(matrix), matrix, thirds, 60)
    assert (found.gap, found.radius, found.settled, found.dimension) == (0, 0, True, 0)


def test_an_empty_basic_mass_is_exact_only_if_that_is_proven():
    shape = Polytope.of(np.eye(2, dtype=bool), objects([mpq(1), mpq(0)]))
    for exact_zeros, greatest in ((True, 0), (False, mpq(1, 100))):
        expectations = shape.enclosed(mpq(1, 100), exact_zeros).expectations()
        assert expectations.greatest(np.array([[0, 1]], dtype=np.int8)).tolist() == [greatest]


def test_a_mass_moves_if_any_one_direction_moves_it():
    """Two squares on separate events: each has a direction that leaves the other still."""
    square = np.array([[1, 0, 1, 0], [0, 1, 0, 1], [1, 0, 0, 1], [0, 1, 1, 0]], dtype=bool)
    matrix = np.kron(np.eye(2, dtype=bool), square)
    shape = Polytope.of(matrix, objects(mpq(k, 4) for k in (1, 1, 0, 0) * 2))
    assert shape.expectations().least(np.eye(8, dtype=np.int8)).tolist() == [0] * 8
