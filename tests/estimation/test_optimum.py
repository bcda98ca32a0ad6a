import math
import pickle
import random
from fractions import Fraction as F

import numpy as np
import pytest
import sympy
from scipy.optimize import isotonic_regression

import rcbr_exact as rx
from rcbr_exact.estimation.pricing import by_sweep
from rcbr_exact.geometry.search import sweep
from tests import brute


def answer(fit):
    return [(c.mass, c.point) for c in fit.solutions.cells], fit.certificate, fit.is_unique


def fitted(fit):
    return [sum(c.mass for c in fit.support if i in c.satisfied) for i in range(len(fit.sample))]


def exact_gap(fit, sets, weights):
    q = fitted(fit)
    return max(sum(weights[i] / q[i] for i in rows) for rows in sets) - sum(weights)


CASES = [(k, seed) for k, count in [(0, 10), (1, 60), (2, 16), (3, 6)] for seed in range(count)]


@pytest.mark.parametrize(("slopes", "seed"), CASES)
def test_fits_agree_with_brute_force_over_all_faces(slopes, seed):
    y, z, v = brute.tied_sample(seed, slopes, rows=(3, min(8, 9 - slopes)), size=1 + seed % 2)
    weights = [random.Random(seed + i).randint(1, 3) for i in range(len(y))]
    fit = rx.npmle(y, z if slopes else None, v, weights=weights, solver="working-set")
    sets = brute.satisfied_sets(y, z, v)
    columns = [frozenset(np.flatnonzero(column).tolist()) for column in fit.reduced_matrix.T]
    assert (set(columns), fit.n_maximal_cells) == (brute.maximal(sets), len(columns))
    assert sum(cell.mass for cell in fit.support) == 1
    assert 0 <= exact_gap(fit, sets, weights) <= fit.certificate.gap <= F(1, 10**30)
    value = sum(w * sympy.log(sympy.Rational(q)) for w, q in zip(weights, fitted(fit), strict=True))
    assert fit.certificate.lower <= F(str(sympy.N(value, 120))) <= fit.certificate.upper
    rows = [(1, *zi, vi) for zi, vi in zip(z, v, strict=True)]
    for cell in fit.support:
        signs = brute.signs_at(rows, cell.point)
        assert all(signs)
        assert cell.satisfied == tuple(i for i, s in enumerate(signs) if (s > 0) == y[i])
    scores = {rows: sum(weights[i] for i in rows) for rows in sets}
    best = {rows for rows, score in scores.items() if score == max(scores.values())}
    assert fit.maximum_score.score == max(scores.values())
    assert {frozenset(cell.satisfied) for cell in fit.maximum_score.cells} == best


@pytest.mark.parametrize(("slopes", "seed"), CASES[::3])
def test_every_route_and_row_order_gives_one_answer(slopes, seed):
    y, z, v = brute.tied_sample(seed, slopes, rows=(6, 12))
    expected = answer(rx.npmle(y, z if slopes else None, v))
    routes = [{"solver": name} for name in ("cvxpy", "cvxpy-dual", "working-set")]
    for k, route in enumerate([*routes, {"algorithm": "aie" if seed % 2 else "ie"}]):
        order = np.random.default_rng(k).permutation(len(y))
        rows = np.array(y)[order], np.array(z)[order] if slopes else None, np.array(v)[order]
        assert answer(rx.npmle(*rows, **route)) == expected


@pytest.mark.parametrize("seed", range(20))
def test_affine_changes_and_repeats_change_nothing(seed):
    y, z, v = map(np.array, brute.tied_sample(seed, rows=(6, 14)))
    z, weights = z[:, 0].astype(object), np.random.default_rng(seed).integers(1, 4, len(y))
    fit = rx.npmle(y, z, v, weights=weights)
    assert answer(rx.npmle(*(np.repeat(a, weights) for a in (y, z, v)))) == answer(fit)
    scale = [F(7, 3), F(10**400), F(1, 10**400), F(10**17 + 1, 10**17)][seed % 4]
    moved = rx.npmle(y, -z * scale + F(1, 7), (v + 3 * z - F(1, 3)) / scale, weights=weights)
    assert (moved.f_vector, moved.n_maximal_cells) == (fit.f_vector, fit.n_maximal_cells)
    assert (moved.log_likelihood, moved.is_unique) == (fit.log_likelihood, fit.is_unique)
    assert list(map(float, fitted(moved))) == list(map(float, fitted(fit)))


@pytest.mark.parametrize("seed", range(12))
def test_weights_of_very_different_sizes(seed):
    y, z, v = brute.tied_sample(seed, rows=(6, 8))
    powers = [[0, 9], [0, 20, -20], [0, 60], [0, 400]][seed % 4 if seed < 8 else 1]
    weights = [F(10) ** random.Random(seed + i).choice(powers) for i in range(len(y))]
    fit = rx.npmle(y, z, v, weights=weights)
    sets = brute.satisfied_sets(y, z, v)
    assert 0 <= exact_gap(fit, sets, weights) <= fit.certificate.gap <= F(1, 10**30)
    assert fit.maximum_score.score == max(sum(weights[i] for i in rows) for rows in sets)


def gaussian(n, seed=0):
    rng = np.random.default_rng(seed)
    z, v = rng.standard_normal((2, n))
    return rng.standard_normal(n) + z * rng.standard_normal(n) >= v, z, v


def test_the_working_set_is_optimal_over_the_whole_lattice(monkeypatch):
    monkeypatch.setattr(by_sweep, "CROSSINGS", 1)
    monkeypatch.setattr(by_sweep, "TRACKS", 10)
    y, z, v = gaussian(250)
    fit = rx.npmle(y, z, v)
    matrix = (fit.arrangement.cells.sign_matrix() > 0) == y
    prices = matrix @ (1 / np.array(fitted(fit), dtype=float))
    assert prices.max() == pytest.approx(250, abs=1e-9)
    assert (prices > 250 - 1e-9).sum() == len(fit.solutions.cells)


def test_workers_and_the_cache_do_not_change_the_answer(monkeypatch):
    sample = gaussian(300, seed=1)
    expected = answer(rx.npmle(*sample))
    monkeypatch.setattr(sweep, "TASK", 3000)
    monkeypatch.setattr(sweep, "CACHE_BYTES", 30_000)
    assert answer(rx.npmle(*sample, n_jobs=2)) == expected


def test_a_smaller_gap_on_request():
    sample = gaussian(40)
    usual, fine = rx.npmle(*sample), rx.npmle(*sample, gap="1e-500")
    assert 0 < fine.certificate.gap <= F(1, 10**500)
    assert usual.certificate.lower <= fine.certificate.lower <= usual.certificate.upper
    for a, b in zip(usual.support, fine.support, strict=True):
        assert abs(a.mass - b.mass) <= usual.certificate.radius


def test_the_intercept_alone_is_the_isotonic_regression():
    rng = np.random.default_rng(0)
    v = np.sort(rng.standard_normal(20_000))
    y = rng.standard_normal(len(v)) >= v
    fit = rx.npmle(y=y, v=v)
    below = isotonic_regression(1.0 - y).x
    assert fit.log_likelihood == pytest.approx(np.log(np.where(y, 1 - below, below)).sum())
    assert fit.certificate.gap == 0
    assert float(fit.probability_bounds(None, v[9000]).lower) == pytest.approx(1 - below[9000])


def test_the_likelihood_as_an_expression():
    fit = rx.npmle(*brute.tied_sample(3, rows=(9, 9)), weights=range(1, 10))
    at = {f"p{k}": sympy.Rational(c.mass) for k, c in enumerate(fit.maximal_cells, 1)}
    expression = fit.likelihood()
    value = expression.subs({symbol: at[symbol.name] for symbol in expression.free_symbols})
    assert math.log(value.evalf(30)) == pytest.approx(fit.log_likelihood)


def test_degeneracies_name_rows_that_disagree():
    fit = rx.npmle([1, 0, 1, 1, 0], [0, 0, 1, 2, 1], [0, 0, 0, 0, 5])
    found = fit.degeneracies
    assert (found.coincident, found.conflicting) == (((0, 1),), ((0, 1),))
    assert (found.parallel, found.concurrent) == (((2, 4),), ((0, 1, 2, 3),))


def test_a_fit_pickles():
    fit = rx.npmle(*gaussian(30))
    assert fit.arrangement.cells[3].point
    assert fit.maximum_score.cells
    assert answer(pickle.loads(pickle.dumps(fit))) == answer(fit)


@pytest.mark.parametrize(
    "option",
    [
        {"solver": "mosek"},
        {"algorithm": "x"},
        {"gap": 0},
        {"n_jobs": 0},
        {"time_limit": -1},
        {"theta": 1},
    ],
)
def test_bad_options_are_named(option):
    with pytest.raises(rx.InputError, match=next(iter(option))):
        rx.npmle([0, 1], [1, 2], [3, 4], **option)


def test_too_many_cells_are_refused_with_their_number():
    rng = np.random.default_rng(0)
    cells = sum(math.comb(3000, k) for k in range(5))
    with pytest.raises(rx.TooLargeError, match=f"up to {cells:,} cells"):
        rx.npmle(rng.integers(2, size=3000), rng.random((3000, 3)), rng.random(3000))
