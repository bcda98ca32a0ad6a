"""Average partial effects, and points given by the data's columns."""

from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import rcbr_exact as rx
from rcbr_exact.bounds import average_effects
from tests import brute
from tests.soak import oracle


def trial(seed):
    """A fit, a change, the responses, the weights, and the hyperplanes before and after it."""
    slopes = seed % 3
    y, z, v = brute.tied_sample(seed, slopes, rows=(3, 6))
    weights = [1 + (seed + i) % 3 for i in range(len(y))]
    if seed % 5 == 0:  # These weights are beyond machine integers.
        weights = [weight * 10**20 + 1 for weight in weights]
    fit = rx.npmle(y, z if slopes else None, v, weights=weights, solver="working-set")

    # The first slope's covariate grows by 1, and the threshold moves by -1 to 2.
    of_slopes = [1, 0][:slopes]
    step = [*of_slopes, seed % 4 - 1]
    names = [*fit.sample.model.slopes, "v"]
    rows = [(1, *zi, vi) for zi, vi in zip(z, v, strict=True)]
    moved = [(1, *(x + d for x, d in zip(row[1:], step, strict=True))) for row in rows]
    return fit, dict(zip(names, step, strict=True)), y, weights, rows + moved


def by_programs(fit, y, weights, cells):
    """The bounds over all cells. The second half of their signs are on the moved rows."""
    before, after = np.split(cells > 0, 2, axis=1)
    effect = (after * 1.0 - before) @ [w / sum(weights) for w in weights]

    # The maximisers are the masses that give each row the fit's probability, and sum to 1.
    matrix = np.vstack([(before == np.array(y, dtype=bool)).T, np.ones(len(before))])
    q = [float(sum(c.mass for c in fit.support if i in c.satisfied)) for i in range(len(y))]
    least = linprog(effect, A_eq=matrix, b_eq=[*q, 1]).fun
    greatest = -linprog(-effect, A_eq=matrix, b_eq=[*q, 1]).fun
    return [least, greatest]


@pytest.mark.filterwarnings("ignore:the column")
@pytest.mark.parametrize("seed", range(60))
def test_the_average_effect_is_that_of_programs_over_all_cells(seed):
    fit, changes, y, weights, rows = trial(seed)
    ends = by_programs(fit, y, weights, oracle.sign_vectors(rows))
    assert list(map(float, fit.average_effect_bounds(changes))) == pytest.approx(ends, abs=1e-7)


@pytest.mark.filterwarnings("error::rcbr_exact.NotOptimalWarning")
@pytest.mark.parametrize("seed", range(8))
def test_a_cell_with_many_facets_confines_its_point(seed):
    """With over a dozen lines only some are taken as facets, and few moved lines cross a cell."""
    y, z, v = brute.tied_sample(seed, 1, rows=(15, 15), size=4)
    fit = rx.npmle(y, z, v, solver="working-set")
    rows = [(1, zi + step, vi + step) for step in (0, 1) for (zi,), vi in zip(z, v, strict=True)]
    lines = rx.Arrangement([row[:-1] for row in rows], [row[-1] for row in rows])
    ends = by_programs(fit, y, [1] * len(y), lines.cells.sign_matrix())
    found = fit.average_effect_bounds({"z": 1, "v": 1})
    assert list(map(float, found)) == pytest.approx(ends, abs=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_a_confined_point_cannot_cross_the_samples_own_lines(seed):
    optimum = rx.npmle(*brute.tied_sample(seed, 1, rows=(25, 25), size=4))._record.optimum
    own = optimum.events
    for cell in optimum.cells:
        for sign in (-1, 1):
            problem = average_effects._confined(cell, own, own.sides.rows, sign * own.weights)
            assert average_effects._shortfall(problem) == own.weights[cell._signs != sign].sum()


def test_one_point_serves_all_rows_unless_that_costs_too_much(monkeypatch):
    trials = [trial(seed)[:2] for seed in range(1, 60, 3)]
    sharp = [fit.average_effect_bounds(changes) for fit, changes in trials]
    monkeypatch.setattr(average_effects, "MAX_CELLS", 0)
    with pytest.warns(rx.NotOptimalWarning, match="valid but may not be sharp") as caught:
        valid = [fit.average_effect_bounds(changes) for fit, changes in trials]
    assert all(a.lower <= b.lower <= b.upper <= a.upper for a, b in zip(valid, sharp, strict=True))
    assert valid != sharp
    assert caught[0].filename == __file__


@pytest.fixture(scope="module")
def trips():
    data = {
        "car": [1, 1, 0, 1, 0, 0, 1],
        "time": [3, -1, 2, 2, 1, 0, -2],
        "cost": [20, 50, 50, 50, -10, 30, 90],
    }
    return rx.fit("car ~ time + I(time^2) + I(cost/100)", data)


def test_a_point_by_columns_is_the_point_that_the_formula_gives(trips):
    by_columns = {"time": 2, "cost": 30, "unused": "text"}
    assert trips.probability_bounds(by_columns) == trips.probability_bounds([2, 4], F(-3, 10))
    assert trips.effect_bounds(pd.Series(by_columns), {"time": "1/2", "cost": F(1, 3)}) == (
        trips.effect_bounds(([2, 4], "-0.3"), ([0.5, 0.25], F(-1, 300)))
    )


def test_a_curve_along_a_column_moves_every_term_that_uses_it(trips):
    start = {"time": -1, "cost": 30}
    curve = trips.effect_curve(start, "time", [1, 3])
    for change, row in curve.iterrows():
        bounds = trips.effect_bounds({**start, "time": change - 1}, start)
        assert [row.lower, row.upper] == pytest.approx(list(map(float, bounds)))


@pytest.mark.parametrize(
    ("point", "message"), [({"time": 1}, "cost"), ({"time": [1, 2], "cost": 3}, "several values")]
)
def test_a_bad_point_is_named(trips, point, message):
    with pytest.raises(rx.InputError, match=message):
        trips.probability_bounds(point)
