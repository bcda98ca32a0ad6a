import math
import random
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog
from scipy.stats import norm

import rcbr_exact as rx
from rcbr_exact.estimation.optimum import Optimum
from tests import brute


class Refined:
    """Every face of the sample's arrangement with more hyperplanes added, and programs on them."""

    def __init__(self, fit, y, z, v, extra):
        rows = [(1, *zi, vi) for zi, vi in zip(z, v, strict=True)]
        signs = np.array(sorted(brute.sign_vectors([*rows, *extra])))
        self.signs = signs[:, len(y) :]

        # The maximisers are the masses that give each row the fit's probability, and sum to 1.
        self.matrix = np.vstack([((signs[:, : len(y)] >= 0) == y).T, np.ones(len(signs))])
        q = [sum(c.mass for c in fit.support if i in c.satisfied) for i in range(len(y))]
        self.q = np.array([*q, 1], dtype=float)

    def range(self, cost):
        """The least and the greatest mean of a cost on each face, over the maximisers."""
        cost = np.asarray(cost, dtype=float)
        least = linprog(cost, A_eq=self.matrix, b_eq=self.q).fun
        greatest = -linprog(-cost, A_eq=self.matrix, b_eq=self.q).fun
        return pytest.approx([least, greatest], abs=1e-7)


def floats(bounds):
    return list(map(float, bounds))


def sample(slopes, seed):
    y, z, v = brute.tied_sample(seed, slopes, rows=(3, 7 - slopes), size=1 + seed % 2)
    if seed % 3 == 0:  # rows that disagree make the maximiser not unique
        y, z, v = [*y, 1 - y[0], 1 - y[1]], [*z, z[0], z[1]], [*v, v[0], v[1]]
    return y, z, v


CASES = [(k, seed) for k, count in [(0, 8), (1, 45), (2, 9)] for seed in range(count)]


@pytest.mark.parametrize(("slopes", "seed"), CASES)
def test_bounds_agree_with_programs_over_the_refined_arrangement(slopes, seed):
    y, z, v = sample(slopes, seed)
    fit = rx.npmle(y, z if slopes else None, v, solver="working-set")
    rng = random.Random(seed)

    def point():
        return [rng.randint(-2, 2) for _ in range(slopes)], F(rng.randint(-3, 3), 2)

    a, b = point(), point()
    if seed % 5 == 0:  # Ask about one of the sample's own rows.
        a = z[0], v[0]
    refined = Refined(fit, y, z, v, [(1, *a[0], a[1]), (1, *b[0], b[1])])
    above = (refined.signs >= 0).astype(int).T
    assert floats(fit.probability_bounds(*a)) == refined.range(above[0])
    assert floats(fit.effect_bounds(a, b)) == refined.range(above[0] - above[1])
    sharp, paper = fit.effect_bounds(a, b), fit.effect_bounds(a, b, method="paper")
    assert paper.lower <= sharp.lower <= sharp.upper <= paper.upper
    movable = False
    for cell, bounds in zip(fit.solutions.cells, fit.solutions.mass_bounds, strict=True):
        same = [tuple(np.flatnonzero(column[:-1])) == cell.satisfied for column in refined.matrix.T]
        assert floats(bounds) == refined.range(same)
        assert float(bounds.upper) > 0
        movable |= bounds.upper - bounds.lower > 1e-9
    assert fit.is_unique == (not movable)
    vertices = np.array(fit.solutions.vertices, dtype=float)
    assert np.linalg.matrix_rank(vertices - vertices[0], tol=1e-9) == fit.solutions.dimension
    assert list(vertices.max(axis=0)) == pytest.approx([b.upper for b in fit.solutions.mass_bounds])


@pytest.mark.parametrize(("slopes", "seed"), CASES[::2])
def test_polyhedra_and_distribution_functions_agree_too(slopes, seed):
    y, z, v = sample(slopes, seed)
    fit = rx.npmle(y, z if slopes else None, v, solver="working-set")
    rng = random.Random(seed)
    axis = rng.randint(0, slopes)
    t = rng.choice(fit.support[0].vertices)[axis]
    below = (*(-(k == axis) for k in range(slopes + 1)), -t)
    other = (rng.choice([-1, 1]), *(rng.randint(-1, 1) for _ in range(slopes + 1)))
    refined = Refined(fit, y, z, v, [below, other])
    inside = (refined.signs >= 0).T
    assert floats(fit.cdf_bounds(axis, t)) == refined.range(inside[0])
    both = fit.mass_bounds([below[:-1], other[:-1]], [below[-1], other[-1]])
    assert floats(both) == refined.range(inside[0] & inside[1])


def test_quantiles_of_intervals():
    fit = rx.npmle(y=[1, 1, 0, 1, 0, 0], v=[0, 1, 1, 2, 2, 3])  # half in [0, 1), half in [2, 3)
    assert fit.quantile_bounds("(Intercept)", "1/2") == (0, 1)
    assert fit.quantile_bounds(0, 0.51) == (2, 3)
    assert fit.cdf_bounds(0, 2) == (F(1, 2), 1)
    assert rx.npmle(y=[1], z=[0], v=[5]).quantile_bounds("z", 0.5) == (-math.inf, math.inf)


@pytest.fixture(scope="module")
def trips():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        rng.integers(-9, 9, (80, 2)), columns=["time", "cost"], index=range(80, 0, -1)
    )
    frame["car"] = rng.normal(size=80) + frame.time * rng.normal(0.1, 0.1, 80) + frame.cost / 4 > 0
    return frame, rx.fit("car ~ time + I(cost/4)", frame)


def test_predictions_keep_the_index_and_round_outward(trips):
    frame, fit = trips
    queries = frame.assign(cost=frame.cost + 0.5)
    predicted = fit.predict(queries)
    assert predicted.index.equals(frame.index)
    for (time, cost, _), (lower, upper, point) in zip(
        queries.values, predicted.values, strict=True
    ):
        bounds = fit.probability_bounds(time, -cost / 4)
        assert lower <= bounds.lower <= bounds.upper <= upper
        assert lower <= point <= upper
        assert [lower, upper] == pytest.approx(floats(bounds), abs=1e-15)
    q = np.where(frame.car, fit.predict(frame).point, 1 - fit.predict(frame).point)
    assert np.log(q).sum() == pytest.approx(fit.log_likelihood)


def test_effect_curves_follow_the_users_terms(trips):
    _, fit = trips
    for along, moved in [("time", (4, 0)), ("z", (4, 0)), ("v", (1, 3)), ("I(cost/4)", (1, -3))]:
        curve = fit.effect_curve((1, 0), along, [0, 3])
        assert list(curve.loc[0, ["lower", "upper", "point"]]) == [0, 0, 0]
        expected = floats(fit.effect_bounds(moved, (1, 0)))
        assert list(curve.loc[3, ["lower", "upper"]]) == pytest.approx(expected)


def test_smoothed_probabilities_integrate_the_density():
    smooth = rx.npmle([1, 1, 0], [1, -1, 0], [0, 0, 0]).smoothed([0.3, 0.5])
    grid = np.stack(np.meshgrid(*[np.arange(-6, 6, 0.02) + 0.003] * 2), axis=-1)
    mass = smooth.density(grid) * 0.02**2
    predicted = smooth.predict({"z": [0.7], "v": [0.4]}).point[0]
    assert mass.sum() == pytest.approx(1)
    assert mass[grid @ [1, 0.7] >= 0.4].sum() == pytest.approx(predicted, abs=2e-3)
    line = rx.npmle(y=[1, 0], v=[0, 2]).smoothed(1)
    assert line.log_likelihood == pytest.approx(2 * norm.logcdf(1))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.probability_bounds([1, 2], 0), "one for each of time"),
        (lambda fit: fit.probability_bounds(1, None), "v: the value is missing"),
        (lambda fit: fit.effect_bounds(1, 2), r"\(z, v\)"),
        (lambda fit: fit.effect_curve((0, 0), "fare", [1]), "'fare' is no term"),
        (lambda fit: fit.cdf_bounds("fare", 0), "no random coefficient"),
        (lambda fit: fit.cdf_bounds("cost", 0), "depends on time; pass at="),
        (lambda fit: fit.quantile_bounds(0, 0), "level"),
        (lambda fit: fit.smoothed(0), "bandwidth"),
        (lambda fit: fit.profile_likelihood([0]), "no fixed coefficient"),
    ],
)
def test_bad_queries_are_named(trips, ask, message):
    with pytest.raises(rx.InputError, match=message):
        ask(trips[1])


def test_irrational_masses_that_sum_to_exactly_the_level():
    """(1 + sqrt 17)/16 and (7 - sqrt 17)/16 lie where the intercept is at most 0."""
    fit = rx.npmle([0, 1, 1, 0, 1, 0], [2, -2, 0, 0, 2, 1], [-1, 1, 1, 0, 1, -1])
    assert fit.quantile_bounds(0, "1/2").upper == 0
    assert fit.quantile_bounds(0, F(1, 2) + F(1, 10**25)).upper == math.inf


def test_without_a_number_field_a_quantile_is_valid_and_is_sharp_for_rational_masses(monkeypatch):
    monkeypatch.setattr(Optimum, "field", None)
    fit = rx.npmle([0, 1, 1, 0, 1, 0], [2, -2, 0, 0, 2, 1], [-1, 1, 1, 0, 1, -1])
    assert fit.quantile_bounds(0, F(1, 2) + fit.certificate.radius**2).upper == math.inf
    assert rx.npmle(y=[1, 1, 0, 1, 0, 0], v=[0, 1, 1, 2, 2, 3]).quantile_bounds(0, 0.5) == (0, 1)


def test_the_papers_bounds_subtract_opposite_ends():
    fit = rx.npmle(y=[1, 1, 0, 1, 0, 0], v=[0, 1, 1, 2, 2, 3])
    first, second = {"v": 2.5}, {"v": 0.5}
    assert fit.probability_bounds(first) == (0, F(1, 2))
    assert fit.probability_bounds(second) == (F(1, 2), 1)
    assert fit.effect_bounds(first, second, method="paper") == (-1, 0)


def test_a_point_on_the_threshold_chooses_1():
    fit = rx.npmle(y=[1, 0], v=[0, 2])
    assert fit.support[0].point == (1,)
    assert fit.predict({"v": [1]}).point[0] == 1


def test_a_labelled_series_is_read_by_name():
    z = pd.DataFrame({"a": [-1, 2, 2, -1, -2], "b": [0, 1, 0, 1, 1]})
    fit = rx.npmle([0, 1, 0, 1, 0], z, [2, 0, -2, -2, -2])
    by_name = fit.probability_bounds(pd.Series({"b": 0, "a": 2}), 0)
    assert by_name == fit.probability_bounds([2, 0], 0) != fit.probability_bounds([0, 2], 0)
    with pytest.raises(rx.InputError, match="z names b, c"):
        fit.probability_bounds(pd.Series({"b": 0, "c": 2}), 0)
