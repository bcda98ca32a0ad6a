"""The search of the enlarged arrangement, at the edges that small random samples do not reach."""

import numpy as np
import pytest
from gmpy2 import mpq

import rcbr_exact as rx
from rcbr_exact.inference.enlarged import Enlarged, Halves
from rcbr_exact.inference.likelihood import Likelihood
from rcbr_exact.inference.quantiles import QuantileSearch
from rcbr_exact.inference.questions import Affine, open_sides, polyhedron
from tests.inference.oracle import Oracle

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")


def halves(y):
    return Halves([(1, v) for v in range(len(y))], np.array(y), np.array(y))


@pytest.mark.parametrize("peak", [0, 1, 38, 39, 99])
def test_the_one_interval_at_the_floor_is_found_among_many(peak):
    cells = Enlarged(halves([v < peak for v in range(100)]), open_sides([(1, -7)]))
    assert cells.improving(np.ones(100, dtype=np.int64), 1, 101).tolist() == [[True] * 101]


def test_the_headroom_holds_every_sum_that_a_search_makes():
    _, inside = polyhedron([(1, -k) for k in range(5)])
    cells, sums = Enlarged(halves([True, False]), inside), []
    cells._search = lambda values, floor: sums.append(values.sum()) or np.empty((0, 7), dtype=bool)
    cells.improving(np.array([600, 400]), 10, 5)
    assert max(sums) <= cells.headroom() * 1010


@pytest.mark.parametrize("rows", [[(0, 1, 0), (0, -1, 0)], [(0, 1, 0), (1, 0, 0), (-1, -1, 0)]])
def test_a_polyhedron_with_no_interior_can_hold_mass(rows):
    y, z, v = [1, 0, 1, 0], [[1], [1], [-1], [0]], [-1, 1, -2, 2]
    fit = rx.npmle(y, z, v)
    oracle = Oracle(y, z, v, rows, fit.log_likelihood - 1, np.ones(4))
    found = fit.confidence(drop=1).mass_bounds([r[:-1] for r in rows], [r[-1] for r in rows])
    oracle.check(found, oracle.above.all(axis=0))
    assert found.upper == 1


def test_a_ray_along_another_axis_does_not_lower_a_cells_end():
    likelihood = Likelihood(rx.npmle([1, 1], [0, 1], [3, 0])._record.optimum)
    assert (
        QuantileSearch(likelihood, Affine((1, 0), 0), mpq(1, 2))._end(np.array([True, True])) == 3
    )
