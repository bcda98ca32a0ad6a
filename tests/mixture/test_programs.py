"""HiGHS only proposes: every answer is the exact simplex method's."""

import itertools
import random

import numpy as np
import pytest
from gmpy2 import mpq

from rcbr_exact.exact.rational import objects
from rcbr_exact.mixture import programs
from rcbr_exact.mixture.polytope import Polytope


def polytope(seed):
    """Masses on the corners of a cube of dimension 4 that have given margins."""
    rng = random.Random(seed)
    corners = np.array(list(itertools.product((False, True), repeat=4)))
    masses = objects(mpq(0) for _ in corners)
    masses[[0, 1, 3, 7, 15]] = [mpq(rng.randint(1, 3)) for _ in range(5)]
    costs = np.array([[rng.randint(-1, 1) for _ in corners] for _ in range(6)], dtype=np.int8)
    return Polytope.of(corners, masses / masses.sum()), costs


@pytest.mark.parametrize("seed", range(10))
def test_proposals_are_proven_without_a_pivot(seed, monkeypatch):
    shape, costs = polytope(seed)
    exact = shape.expectations().least(costs)
    monkeypatch.setattr(programs, "LARGE", 0)
    monkeypatch.setattr(programs.Simplex, "minimise", lambda *_: pytest.fail("it pivoted"))
    assert shape.expectations().least(costs).tolist() == exact.tolist()
    assert (shape.expectations().least(costs.astype(object) * 10**30) == exact * 10**30).all()


@pytest.mark.parametrize("seed", range(10))
def test_a_wrong_proposal_changes_nothing(seed, monkeypatch):
    shape, costs = polytope(seed)
    exact, rng = shape.expectations().least(costs).tolist(), random.Random(seed)

    def propose(self, cost):
        size = rng.choice((0, 3, 4, 5, 5, 5))
        return rng.sample(range(16), size), rng.sample(range(5), size)

    monkeypatch.setattr(programs, "LARGE", 0)
    monkeypatch.setattr(programs.Programs, "propose", propose)
    for _ in range(30):
        assert shape.expectations().least(costs).tolist() == exact


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("scale", [1, 3])
def test_bounds_hold_wherever_in_its_enclosure_the_polytope_lies(seed, scale):
    shape, costs = polytope(seed)
    costs, radius = costs * scale, mpq(1, 1000)
    bounds = shape.enclosed(radius, exact_zeros=True).expectations().least(costs)
    for up, down in itertools.permutations(shape.basis, 2):
        masses = shape.masses.copy()
        masses[up], masses[down] = masses[up] + radius, masses[down] - radius
        moved = Polytope(masses, shape.radii, shape.basis, shape.tableau)
        assert (bounds <= moved.expectations().least(costs)).all()


def test_masses_that_never_move_count_with_their_sign_and_their_radius():
    shape = Polytope.point(objects([mpq(1, 2), mpq(1, 3), mpq(1, 6)])).enclosed(mpq(1, 100), True)
    for scale in (1, 2):
        costs = scale * np.array([[1, -1, 0]], dtype=np.int8)
        assert shape.expectations().least(costs).tolist() == [scale * (mpq(1, 6) - mpq(2, 100))]
