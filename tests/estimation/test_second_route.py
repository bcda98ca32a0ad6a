"""The second route stands alone, and both routes are right on parallel flats."""

import math
import threading
from fractions import Fraction as F

import pytest

import rcbr_exact as rx
from rcbr_exact.geometry import filters, flats
from rcbr_exact.geometry.lattice import lattices
from rcbr_exact.geometry.search import sweep
from rcbr_exact.mixture import conic

#: Three of the rows differ in z_1 alone, so their pairs cut out parallel flats.
Y = [0, 1, 1, 0, 0, 0, 0]
Z = [[0, 0, 0], [1, 0, 0], [2, 0, 0], [5, 0, 1], [6, -1, 0], [6, 1, 0], [3, 0, 0]]
V = [5, 4, 7, -17, 11, 19, -8]
ROUTES = [{}, {"solver": "working-set"}, {"algorithm": "ie"}, {"algorithm": "aie"}]


@pytest.mark.parametrize("route", ROUTES, ids=str)
def test_parallel_flats_are_told_apart(route):
    six, seven = (rx.npmle(Y[:n], Z[:n], V[:n], **route) for n in (6, 7))
    assert (six.log_likelihood, six.n_maximal_cells, six.maximum_score.score) == (0, 1, 6)
    assert seven.log_likelihood == pytest.approx(math.log(1 / 4))
    assert seven.n_maximal_cells == 3
    assert six.verify().complete and seven.verify().complete


@pytest.mark.parametrize("algorithm", ["ie", "aie"])
@pytest.mark.parametrize("slopes", [0, 1, 3])
def test_the_second_route_needs_no_sweep_and_no_filter(algorithm, slopes, monkeypatch):
    def answers(**route):
        fit = rx.npmle(Y, [row[:slopes] for row in Z] if slopes else None, V, **route)
        return (
            [(cell.mass, cell.point) for cell in fit.support],
            (fit.f_vector, fit.n_maximal_cells, fit.reduced_matrix.tolist()),
            (fit.maximum_score.score, [cell.point for cell in fit.maximum_score.cells]),
            (fit.probability_bounds([1] * slopes, 3), fit.quantile_bounds(0, F(1, 2))),
        )

    expected, matrices, start = answers(), [], conic.conic_start
    for owner, name in [
        (sweep.Sweep, "__init__"),
        (filters.Crossings, "__init__"),
        (filters.Sides, "measure"),
        (flats.Flat, "restrict"),
        (lattices.LineLattice, "__init__"),
    ]:
        monkeypatch.setattr(owner, name, lambda *_, name=name: pytest.fail(f"{name} was called"))
    monkeypatch.setattr(
        conic, "conic_start", lambda m, *a, **k: matrices.append(m) or start(m, *a, **k)
    )
    assert answers(algorithm=algorithm) == expected
    assert [len(matrix) for matrix in matrices] == [expected[1][1]]


def test_exact_masses_on_threads():
    """FLINT's precision is shared by all threads."""
    y, z, v = [0, 1, 0, 1, 0], [-1, 2, 2, -1, -2], [2, 0, -2, -2, -2]
    expected, found = rx.npmle(y, z, v).exact_masses(), []

    def work():
        found.extend(rx.npmle(y, z, v, solver="working-set").exact_masses() for _ in range(6))

    threads = [threading.Thread(target=work) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert found == [expected] * 24
