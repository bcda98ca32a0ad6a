"""With no intercept, every reported point lies on no row's hyperplane."""

import json
from fractions import Fraction

import numpy as np
import pytest

import rcbr_exact as rx
from rcbr_exact.estimation.cells import cell_at

pytestmark = [
    pytest.mark.filterwarnings("ignore::rcbr_exact.NotOptimalWarning"),
    pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning"),
]
ROWS = {
    "a": [-1, -1, -1, -1, 1, 1],
    "x": [3, 0, 2, 0, 1, 2],
    "y": [0, 1, 0, 0, 1, 1],
    "id": [0, 4, 2, 2, 1, 4],
}


def assert_off_hyperplanes(points, data, names):
    rows = np.array([data[name] for name in (*names, "x")]).T.tolist()
    for point in points:
        assert all(np.dot(row, [*map(Fraction, point), 1]) for row in rows if any(row))


def test_a_fit_that_is_stopped_at_once_has_no_point_on_a_hyperplane():
    fit = rx.fit("y ~ 0 + a + x", ROWS, person="id", time_limit=1e-9)
    assert_off_hyperplanes([cell.point for cell in fit.support], ROWS, "a")
    assert fit.verify()


def test_a_row_that_another_implies_has_a_hyperplane_too():
    # The first person's cell is (0, 2). The second needs a > 3, and so also a > 1.
    data = {"a": [1] * 4, "x": [0, -2, -3, -1], "y": [1, 0, 1, 1], "id": [0, 0, 1, 1]}
    points = [cell.point for cell in rx.fit("y ~ 0 + a + x", data, person="id").support]
    assert sorted(points) == [(Fraction(3, 2),), (4,)]


def test_a_row_of_weight_zero_moves_no_point():
    data = {"a": [1] * 3, "x": [0, -2, -1], "y": [1, 0, 1], "id": [0, 0, 1], "n": [1, 1, 0]}
    assert rx.fit("y ~ 0 + a + x", data, person="id", weights="n").support[0].point == (1,)


def test_an_old_point_stays_if_moving_it_would_change_the_likelihood():
    events = rx.fit("y ~ 0 + a + x", ROWS, person="id")._record.optimum.events
    assert cell_at(events, [-1]).point == (-1,)


@pytest.mark.parametrize("seed", range(24))
def test_saved_points_are_off_the_hyperplanes_and_give_the_likelihood(seed, tmp_path):
    rng, names = np.random.default_rng(seed), "abc"[: 1 + seed % 3]
    person, z = np.arange(18) // 3, rng.integers(-1, 2, (18, len(names)))
    x = rng.integers(-2, 3, 18)
    y = (z * rng.uniform(-2, 2, (6, len(names)))[person]).sum(axis=1) + x >= 0
    data = {"y": y, "x": x, "id": person} | dict(zip(names, z.T, strict=True))
    options = [{}, {"restrict": {"a": (-2, 2)}}, {}, {"error_rate": 0.1}][seed % 4]
    for limit in (1e-9, None):
        formula, path = f"y ~ 0 + {' + '.join(names)} + x", tmp_path / f"{limit}.json"
        fit = rx.fit(formula, data, person="id", time_limit=limit, **options)
        fit.save(path)
        saved = json.loads(path.read_text())
        points = [cell["point"] for cell in saved["support"] + saved["other_cells"]]
        assert_off_hyperplanes(points, data, names)
        assert rx.verify(path)
        assert [c.point for c in rx.load(path).support] == [c.point for c in fit.support]
