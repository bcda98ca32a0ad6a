"""People with so many answers that, with an error rate, most entries are 0 in doubles."""

import math

import numpy as np
import pytest
from gmpy2 import mpq

import rcbr_exact as rx
from rcbr_exact.exact.rational import objects
from rcbr_exact.mixture.components import Listed
from rcbr_exact.mixture.entries import Graded
from rcbr_exact.mixture.maximise import maximise

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def best_alone(y, v, rate):
    """One person's likelihood is greatest with all the mass where fewest answers are wrong."""
    wrong = min(((eta >= v) != y).sum() for eta in range(v.min() - 1, v.max() + 1))
    return wrong * math.log(rate) + (len(y) - wrong) * math.log(1 - rate)


def answers(seed, rows, eta):
    rng = np.random.default_rng(seed)
    v = rng.integers(-20, 21, rows)
    return (eta >= v) != (rng.random(rows) < 0.05), v


@pytest.mark.parametrize("solver", ["auto", "cvxpy"])
@pytest.mark.parametrize(("rows", "rate"), [(500, 0.1), (600, 0.001)])
def test_one_person_gets_the_cell_with_the_fewest_wrong_answers(rows, rate, solver):
    y, v = answers(0, rows, 3)
    fit = rx.npmle(y, v=v, person=[0] * rows, error_rate=rate, solver=solver)
    assert fit.is_optimal
    assert fit.log_likelihood == pytest.approx(best_alone(y, v, rate), rel=1e-13)


def test_two_people_far_apart_each_get_half_of_the_mass():
    people = answers(1, 500, -12), answers(2, 500, 12)
    y, v = map(np.concatenate, zip(*people, strict=True))
    fit = rx.npmle(y, v=v, person=np.arange(1000) // 500, error_rate=0.01)
    expected = sum(best_alone(*own, 0.01) + math.log(1 / 2) for own in people)
    assert fit.log_likelihood == pytest.approx(expected, rel=1e-13)


def test_the_exact_stage_starts_from_a_component_that_underflows():
    grades = np.array([[0, 5], [400, 400], [5, 0]], dtype=np.uint16)
    source = Listed(grades, entries=Graded(mpq(1, 10), np.array([400, 400])))
    start = np.array([[0, 5], [400, 400]], dtype=np.uint16), np.array([0.5, 0.5])
    proof = maximise(objects([1, 1]), source, start, mpq(1, 10**30))
    assert proof.polytope.masses.tolist() == [mpq(1, 2)] * 2
