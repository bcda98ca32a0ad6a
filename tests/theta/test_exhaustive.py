"""The search against trying every region of theta."""

from fractions import Fraction as F

import numpy as np
import pytest
from gmpy2 import mpq

import rcbr_exact as rx
from rcbr_exact.theta import heuristic, relaxed_cells
from rcbr_exact.theta.cones import orders, search
from rcbr_exact.theta.line import segments
from rcbr_exact.theta.ranges import theta_ranges
from tests.theta.samples import breaks_and_between, forms, holds, noisy, sample

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
QUICK = {"solver": "working-set"}


@pytest.fixture
def no_heuristic(monkeypatch):
    """Leave it to branch and bound, which a good start would spare most of its decisions."""
    monkeypatch.setattr(heuristic.Heuristic, "run", lambda *_: None)
    monkeypatch.setattr(heuristic.Heuristic, "start", lambda self: list(self._moving.origin))


@pytest.mark.parametrize(
    ("slopes", "seed"), [(k, s) for k, n in [(0, 12), (1, 8), (2, 2)] for s in range(n)]
)
def test_one_coefficient_agrees_with_trying_every_interval(slopes, seed, no_heuristic, monkeypatch):
    if seed % 3 == 2:
        monkeypatch.setattr(segments, "MAX_OBSTRUCTIONS", 0)
    if seed % 6 == 1:
        monkeypatch.setattr(relaxed_cells, "MAX_BRANCHES", 4)
    y, z, v, w = sample(seed, slopes, 1, rows=(8, 14) if not slopes else (7, 8))
    fit = rx.npmle(y, z, v, w, **QUICK)
    breaks, between = breaks_and_between(z, v, w)
    values = fit.profile_likelihood(breaks + between).log_likelihood
    assert fit.is_optimal
    assert fit.log_likelihood == values.max()
    assert fit.profile.gap <= F(1, 10**30)
    for theta, value in zip(breaks + between, values, strict=True):
        assert any(holds(ends, theta) for ends in fit.profile.intervals) == (value == values.max())
    assert {end for ends in fit.profile.intervals for end in ends} <= {None, *breaks}
    at_infinity = values.iloc[[len(breaks), -1]] == values.max()
    assert fit.profile.unbounded == (tuple(at_infinity),)
    assert fit.verify().complete


@pytest.mark.parametrize(("slopes", "seed"), [(0, 0), (0, 1), (0, 2), (0, 3), (0, 5), (1, 4)])
@pytest.mark.slow
def test_two_coefficients_agree_with_trying_every_region(slopes, seed, no_heuristic, monkeypatch):
    y, z, v, w = sample(seed, slopes, 2, rows=(8, 8) if not slopes else (6, 6))
    y, z, v, w = [*y, 1 - y[0]], z and [*z, z[0]], [*v, v[0]], [*w, w[0]]
    fits = [rx.npmle(y, z, v, w, **QUICK)]
    if not slopes:
        monkeypatch.setattr(search, "FEW", 3)
        fits.append(rx.npmle(y, z, v, w))
        monkeypatch.setattr(orders, "MAX_PAIRS", 0)
        monkeypatch.setattr(search, "FEW", 200)
        fits.append(rx.npmle(y, z, v, w))
    lines = forms(z, v, w)
    regions = rx.Arrangement([line[1:] for line in lines], [line[0] for line in lines]).cells
    values = fits[0].profile_likelihood(cell.point for cell in regions).log_likelihood
    for fit in fits:
        assert fit.is_optimal
        assert fit.log_likelihood == values.max() > values.min()
        assert fit.profile.unbounded == unbounded_ways(regions, values)


def unbounded_ways(regions, values):
    """Which way each of two coefficients runs in any of the best regions."""
    best = [cell for cell, value in zip(regions, values, strict=True) if value == values.max()]
    ways = np.array([(0, 0), *(ray for cell in best for ray in cell.rays)])
    return tuple(zip((ways < 0).any(axis=0), (ways > 0).any(axis=0), strict=True))


@pytest.mark.parametrize("seed", range(3))
def test_discrete_controls_agree_with_trying_every_region(seed, no_heuristic):
    y, _, v, w = noisy(seed, 24, 2, size=1)
    v, w = (v // 8).tolist(), abs(w).tolist()
    fit, lines = rx.npmle(y, None, v, w), forms(None, v, w)
    regions = rx.Arrangement([line[1:] for line in lines], [line[0] for line in lines]).cells
    values = fit.profile_likelihood(cell.point for cell in regions).log_likelihood
    assert fit.is_optimal
    assert fit.log_likelihood == values.max()
    assert fit.profile.unbounded == unbounded_ways(regions, values)


@pytest.mark.parametrize(("slopes", "seed"), [(0, 0), (0, 1), (0, 2), (1, 3)])
def test_the_range_above_a_floor_is_outer_and_sharp(slopes, seed):
    y, z, v, w = (
        None if x is None else x.tolist() for x in noisy(seed, 9 if slopes else 25, 1, slopes)
    )
    fit = rx.npmle(y, z, v, w, weights=["1/2"] * len(y), theta=0, **QUICK)
    breaks, between = breaks_and_between(z, v, w)
    values = fit.profile_likelihood(between).log_likelihood.to_numpy()
    floor = values.max() - 0.4321
    first, last = np.flatnonzero(values >= floor)[[0, -1]]
    (found,), sharp = theta_ranges(fit.sample, mpq(floor), 600)
    assert sharp
    true = [None, *breaks][first], [*breaks, None][last]
    for end, exact, outward in zip(found, true, (-1, 1), strict=True):
        assert end is exact or 0 <= outward * (end - exact) <= F(1, 10**4)
    assert theta_ranges(fit.sample, mpq(values.max() + 0.01), 600) == ((), True)


def test_the_ranges_of_two_coefficients_hold_every_theta_above_the_floor():
    y, _, v, w = noisy(1, 14, 2)
    fit = rx.npmle(y, None, v, w)
    ranges, sharp = theta_ranges(fit.sample, mpq(fit.log_likelihood - 0.1), 600)
    assert sharp
    assert all(map(holds, ranges, fit.theta.values()))
    assert theta_ranges(fit.sample, mpq(fit.log_likelihood + 0.1), 600) == ((), True)


@pytest.mark.parametrize("scale", [F(10**400), F(1, 10**400), F(-1, 3)], ids=list("abc"))
def test_rescaling_w_rescales_the_intervals(scale):
    y, _, v, w = sample(5, 0, 1, rows=(14, 14))
    plain, scaled = rx.npmle(y, None, v, w), rx.npmle(y, None, v, [row[0] * scale + 1 for row in w])
    ends = [{end for ends in f.profile.intervals for end in ends} - {None} for f in (plain, scaled)]
    assert ends[0] == {end * scale for end in ends[1]} != set()


def test_a_given_theta_shifts_the_thresholds():
    y, z, v, w = sample(1, 1, 1, rows=(9, 9))
    held = rx.npmle(y, z, v, w, theta={"w": "1/3"})
    shifted = rx.npmle(y, z, [a - F(b, 3) for a, (b,) in zip(v, w, strict=True)])
    assert (held.certificate, held.profile, dict(held.theta)) == (
        shifted.certificate,
        None,
        {"w": F(1, 3)},
    )
    assert held.probability_bounds(1, 2, w=3) == shifted.probability_bounds(1, 1)


def test_all_equal_responses_allow_every_theta():
    fit = rx.npmle([1] * 4, None, [1, 5, 2, 2], [3, 1, 4, 1])
    assert (fit.profile.intervals, fit.log_likelihood) == (((None, None),), 0)


def test_collinear_terms_are_named():
    data = {"y": [0, 1, 1, 0, 1], "a": [1, 2, 3, 4, 6], "b": [3, 5, 7, 9, 13], "c": [1, 0, 4, 2, 2]}
    with pytest.raises(rx.InputError, match=r"term b is a linear combination of \(Intercept\), a"):
        rx.fit("y ~ a + c | b", data)
    with pytest.warns(UserWarning, match=r"b is a linear combination of \(Intercept\), a"):
        rx.fit("y ~ b | a", data)


@pytest.mark.parametrize(("slopes", "seed"), [(0, 0), (0, 1), (0, 2), (1, 3)])
def test_rows_that_differ_only_in_y_do_not_hide_the_maximum(slopes, seed):
    _, z, v, w = sample(seed, slopes, 1, rows=(12, 12) if not slopes else (7, 7))
    y, weights = [0] * len(v) + [1] * len(v), np.random.default_rng(seed).integers(1, 9, 2 * len(v))
    fit = rx.npmle(y, z and 2 * z, 2 * v, 2 * w, weights=weights, **QUICK)
    _, between = breaks_and_between(z, v, w)
    values = fit.profile_likelihood(between).log_likelihood
    assert fit.profile.is_optimal
    assert fit.log_likelihood == values.max() > values.min()


def test_a_sample_that_z_separates_has_no_breakpoint_to_visit():
    z, v, w = np.random.default_rng(0).integers(-50, 50, (3, 40))
    fit = rx.npmle(z > 0, z, v, w)
    assert (fit.log_likelihood, fit.profile.intervals) == (0, ((None, None),))
    assert fit.profile.regions < 200


def test_a_threshold_that_w_spans_leaves_one_breakpoint():
    rng = np.random.default_rng(0)
    w = rng.integers(-500, 500, 200)
    fit = rx.npmle(w + rng.normal(0, 300, 200) > 0, None, 2 * w + 1, w * F(1, 3))
    assert (fit.profile.intervals, fit.profile.regions) == (((6, None),), 2)


def test_two_coefficients_with_no_scale_agree_with_a_rescaled_model():
    y, _, first, w = sample(2, 0, 1, rows=(14, 14))
    free = rx.npmle(y, None, np.add(first, 5), np.column_stack([first, w]))
    by_sign = [rx.npmle(y, None, np.multiply(first, sign), w).log_likelihood for sign in (1, -1)]
    assert free.profile.is_optimal
    assert free.log_likelihood == max(by_sign)


def test_lines_that_meet_at_every_theta_do_not_keep_the_bound_high():
    """With a few prices and a dummy, the relaxed sample separates each pencil of lines."""
    rng = np.random.default_rng(1)
    z, v, w = rng.normal(size=60).round(3), rng.integers(1, 4, 60), rng.integers(0, 2, 60)
    fit = rx.npmle(2 * rng.normal(size=60) + 2 + z + w > v, z, v, w, **QUICK)
    assert fit.profile.regions < 200
    assert fit.verify().complete


@pytest.mark.parametrize("digits", [12, 19, 25, 35])
def test_two_coefficients_whose_best_regions_differ_by_less_than_a_bracket(digits):
    """Either of two heavy rows can be parted from the rest, and one is heavier by 1."""
    heavy = 10**digits
    rows = [0, 1, 1, 0], None, [0, 1, 1, 4], [[0, 0], [1, 0], [-1, 0], [0, 1]]
    weights = [1, heavy + 1, heavy, 1]
    fit, best = (rx.npmle(*rows, weights=weights, theta=theta) for theta in (None, [2, -99]))
    assert fit.is_optimal
    assert fit.certificate.upper >= best.certificate.lower
