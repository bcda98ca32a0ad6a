from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path

import rcbr_exact as rx
from rcbr_exact.report.plot import files

FIVE = {"y": [0, 1, 0, 0, 1], "z": [0.5, 1, -4, 3, -0.5], "v": [-0.25, 0, 0, 0.4, 0.5]}


@pytest.fixture
def ax():
    return Figure().add_subplot()


def drawn(ax, kind):
    return [artist for artist in ax.get_children() if artist.get_gid() == kind]


def notes(ax):
    return " ".join(drawn(ax, "notes")[0].get_text().split())


def explained(fit, point):
    """The rows whose response a point of the plane explains."""
    z, v = fit.sample.x.z[0].floats(), fit.sample.x.v.floats()
    return tuple(np.flatnonzero((point[0] + z * point[1] >= v) == fit.sample.y))


@pytest.mark.parametrize(
    "sample",
    [FIVE, {"y": [0, 1, 1, 0], "z": [1] * 4, "v": [1, 0, 2, 3]}, {"y": [1], "z": [2], "v": [1]}],
    ids=["five lines", "strips", "half-plane"],
)
def test_support_polygons_are_the_cells(ax, sample):
    fit = rx.npmle(**sample)
    assert rx.plot.support(fit, ax) is ax
    points = np.random.default_rng(0).uniform(*np.array([ax.get_xlim(), ax.get_ylim()]).T, (500, 2))
    for cell, patch in zip(fit.solutions.cells, drawn(ax, "cell"), strict=True):
        inside = [explained(fit, point) == cell.satisfied for point in points]
        assert Path(patch.get_xy()).contains_points(points).tolist() == inside
        assert (patch.get_linestyle() == "--") == (cell.mass == 0)
    assert len(drawn(ax, "unbounded")) >= sum(not cell.is_bounded for cell in fit.solutions.cells)


def test_counts_and_maximal_cells(ax):
    fit = rx.npmle(**FIVE)
    rx.plot.arrangement(fit, ax)
    counts = drawn(ax, "count")
    assert len(counts) == 16
    assert all(int(c.get_text()) == len(explained(fit, c.get_position())) for c in counts)
    shaded = {explained(fit, p.vertices.mean(axis=0)) for p in drawn(ax, "maximal")[0].get_paths()}
    assert shaded == {cell.satisfied for cell in fit.maximal_cells}


@pytest.mark.parametrize(
    ("normals", "offsets", "cells"),
    [([1, 1, -1], [0, 1, -3], 4), ([], [], 1), (np.eye(3, dtype=int), [1, 1, 1], 4)],
)
def test_a_bare_arrangement_in_any_dimension(ax, normals, offsets, cells):
    rx.plot.arrangement(rx.Arrangement(normals, offsets), ax)
    assert len(drawn(ax, "count")) == cells


def test_far_cells_are_left_out_and_accounted_for(ax, horowitz_csv):
    fit = rx.fit("DEPEND ~ DOVTT + I(DCOST/100)", horowitz_csv, subset="CARS == 1")
    rx.plot.support(fit, ax)
    assert np.ptp(ax.get_xlim()) < 5
    assert "Out of view: 4 cells with mass 0.183" in notes(ax)
    assert len(drawn(ax, "cell")) == len(drawn(ax, "mass")) == 14
    other = rx.plot.arrangement(fit, Figure().add_subplot())
    assert not drawn(other, "count")


def test_one_far_crossing_does_not_stretch_the_papers_toy_example(ax):
    z, v = [0.41, 0.40, 0.17, -0.79, -0.94], [1.22, 0.36, 0.24, 0.99, 0.55]
    rx.plot.arrangement(rx.npmle([1, 0, 1, 0, 0], z, v), ax)
    assert max(np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())) < 10
    assert len(drawn(ax, "count")) >= 12
    assert "Out of view: 1 cell with mass 0.333." in notes(ax)


def test_a_cell_too_small_for_doubles_is_marked(ax):
    fit = rx.npmle([1, 1, 0], [1, -1, 0], [0, 0, "1e-400"])
    rx.plot.support(fit, ax)
    assert [text.get_text() for text in drawn(ax, "mass")] == ["1"]
    assert "disc" in notes(ax)


def test_intervals_of_an_intercept(ax):
    rx.plot.support(rx.npmle([1, 0, 1, 0], None, [0, 1, 2, 3]), ax)
    found = [line.get_xydata().tolist() for line in drawn(ax, "cell")]
    assert sorted(found) == [[[0, 0.5], [1, 0.5]], [[2, 0.5], [3, 0.5]]]


def test_a_projection_holds_the_cells_vertices(ax):
    random = np.random.default_rng(1)
    fit = rx.npmle(random.integers(2, size=12), random.integers(9, size=(12, 2)), range(12))
    rx.plot.support(fit, ax, coefficients=("z2", 0), limits=((-999, 999), (-999, 999)))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Coefficient of z2", "Intercept")
    for cell, patch in zip(fit.solutions.cells, drawn(ax, "cell"), strict=True):
        assert Path(patch.get_xy()).contains_point((float(cell.point[2]), float(cell.point[0])))


def test_the_cdf_band_is_the_fits(ax):
    fit = rx.npmle(**FIVE)
    rx.plot.cdf(fit, ax, coefficient="z")
    (x, lower), (_, upper) = (drawn(ax, name)[0].get_data() for name in ("lower", "upper"))
    for k, t in enumerate(0.3 * x[:-1] + 0.7 * x[1:]):
        assert (lower[k], upper[k]) == tuple(map(float, fit.cdf_bounds("z", t)))


def test_the_effect_band_is_the_fits(ax):
    fit = rx.npmle(**FIVE)
    rx.plot.effect(fit, (0, 0), "v", [0.1, -0.1, 0], ax, paper=True)
    curve = fit.effect_curve((0, 0), "v", [-0.1, 0, 0.1])
    for name in ("lower", "upper", "paper_lower"):
        assert drawn(ax, name)[0].get_ydata().tolist() == curve[name].tolist()


def test_the_smoothed_marginal_has_mass_one(ax):
    fit = rx.npmle(**FIVE)
    rx.plot.smoothed(fit, ax, bandwidth=0.01, coefficients="z", limits=(-9, 9))
    x, density = drawn(ax, "density")[0].get_data()
    assert np.trapezoid(density, x) == pytest.approx(1, abs=0.01)


AGES = {"y": [0, 1, 0, 1, 0, 1], "age": [11, 11, 12, 12, 14, 14], "n": [9, 1, 5, 5, 2, 8]}


def band(ax, places):
    """The ends of the confidence band above each place, to a thousandth."""
    path, heights = drawn(ax, "confidence")[0].get_paths()[0], np.arange(-1000, 1001) / 1000
    inside = (path.contains_points([(x, h) for h in heights]) for x in places)
    return [(heights[flags].min(), heights[flags].max()) for flags in inside]


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
def test_the_confidence_band_holds_the_intervals_between_its_points_too(ax):
    fit = rx.npmle(**FIVE, weights=[20] * 5)
    region = fit.confidence(0.9, method="likelihood")
    rx.plot.cdf(fit, ax, coefficient="z", level=region, points=6)
    places = np.linspace(*ax.get_xlim(), 9)[1:-1].round(3)
    for x, (low, high) in zip(places, band(ax, places), strict=True):
        lower, upper = region.cdf_bounds("z", x)
        assert low - 0.002 <= lower <= upper <= high + 0.002
    assert band(ax, places)[0][1] < 0.9
    assert ax.get_legend().get_texts()[1].get_text() == "90% confidence band (likelihood)"
    assert "% confidence band, which holds" in notes(ax)


def test_a_region_draws_its_own_band_of_effects(ax):
    region = rx.fit("y ~ age", AGES, weights="n").confidence(drop=1)
    rx.plot.effect(region, {"age": 11}, "age", [0, 1, 1.5, 2, 3], ax)
    wanted = region.effect_bounds({"age": 12.5}, {"age": 11})
    assert band(ax, [1.5])[0] == pytest.approx(tuple(map(float, wanted)), abs=0.002)
    assert "from age = 11" in notes(ax)
    assert "no claim of coverage" in notes(ax)


@pytest.mark.parametrize("term", ["age", "I(age/10 - 3)", "I(2*(age + 1))"])
def test_an_intercept_alone_is_drawn_in_the_units_of_its_variable(term):
    fit = rx.fit(f"y ~ {term}", AGES, weights="n")
    support, cdf, smooth = (
        draw(fit, Figure().add_subplot())
        for draw in (rx.plot.support, rx.plot.cdf, rx.plot.smoothed)
    )
    assert {ax.get_xlabel() for ax in (support, cdf, smooth)} == {"age at the switching point"}
    cells = sorted(line.get_xydata().tolist() for line in drawn(support, "cell"))
    assert np.allclose(cells[1:3], [[[11, 0.4], [12, 0.4]], [[12, 0.3], [14, 0.3]]])
    x, lower = drawn(cdf, "lower")[0].get_data()
    assert lower[np.searchsorted(x, [11.5, 13]) - 1].tolist() == [0.1, 0.5]
    x, density = drawn(smooth, "density")[0].get_data()
    assert 11 < x[density.argmax()] < 14
    assert np.trapezoid(density, x) == pytest.approx(1, abs=0.02)


def test_a_falling_response_gives_a_willingness_to_pay(ax):
    fit = rx.fit("I(y == 0) ~ I(-age)", AGES, weights="n")
    rx.plot.cdf(fit, ax)
    x, upper = drawn(ax, "upper")[0].get_data()
    assert upper[np.searchsorted(x, [11.5, 13]) - 1].tolist() == [0.5, 0.8]
    assert "switching point is the highest age" in notes(ax)


@pytest.mark.parametrize(
    ("options", "label"),
    [
        ({"coefficient": 0}, "Intercept"),
        ({"limits": (-15, -10)}, "Intercept"),
        ({"limits": (10, 15)}, "age at"),
        ({"coefficient": "age", "limits": (-15, 15)}, "age at"),
    ],
)
def test_the_intercepts_own_scale_stays_available(ax, options, label):
    rx.plot.cdf(rx.fit("y ~ age", AGES, weights="n"), ax, **options)
    assert ax.get_xlabel().startswith(label)


BIDS = {"bid": [5, 10, 20], "yes": [8, 5, 1], "no": [2, 5, 9]}


def heights(ax, name, places):
    x, y = drawn(ax, name)[0].get_data()
    return y[np.searchsorted(x, places) - 1].tolist()


@pytest.mark.parametrize("term", ["I(-bid/10)", "I(-log(bid))", "I(-log10(1 + bid))"])
def test_a_demand_curve_is_in_the_units_of_the_bid(ax, term):
    fit = rx.fit(f"cbind(yes, no) ~ {term}", BIDS)
    rx.plot.demand(fit, ax)
    assert (ax.get_xlabel(), ax.get_xscale() == "log") == ("bid", term == "I(-log(bid))")
    assert heights(ax, "lower", [4.9, 7, 15, 20.1]) == [0.8, 0.5, 0.1, 0]
    assert heights(ax, "upper", [4.9, 7, 15, 20.1]) == [1, 0.8, 0.5, 0.1]
    cells = drawn(rx.plot.support(fit, Figure().add_subplot()), "cell")
    assert [[10, 0.4], [20, 0.4]] in [line.get_xydata().tolist() for line in cells]


@pytest.mark.parametrize("formula", ["cbind(yes, no) ~ I(-log(bid))", "cbind(no, yes) ~ bid"])
def test_the_band_of_a_demand_curve_holds_the_intervals_between_its_points(ax, formula):
    region = rx.fit(formula, BIDS).confidence(0.9)
    rx.plot.demand(region, ax, points=5)
    for x, (low, high) in zip([6, 9, 11, 19], band(ax, [6, 9, 11, 19]), strict=True):
        lower, upper = region.probability_bounds({"bid": x})
        assert low - 0.002 <= lower <= upper <= high + 0.002
    assert f"Its method is {region.probability_bounds({'bid': 9}).method}" in notes(ax)


def test_curves_are_drawn_at_the_covariates_that_are_given(ax):
    fit = rx.fit("interval(a, b) ~ age", {"a": [1, 5], "b": [2, 7], "age": [0, 2]})
    rx.plot.cdf(fit, ax, at={"age": 1})
    assert heights(ax, "upper", [2.9, 3.1]) == [0, 1] == heights(ax, "lower", [4.4, 4.6])
    assert "age = 1" in notes(ax)


def test_the_last_terms_own_scale_keeps_the_controls_at_0(ax):
    fit = rx.fit("cbind(yes, no) ~ I(-log(bid)) | w", BIDS | {"w": [1, 1, 1]}, theta=[2])
    rx.plot.cdf(fit, ax, coefficient="I(-log(bid))")
    assert drawn(ax, "lower")[0].get_xdata()[1:-1] == pytest.approx(2 - np.log([20, 10, 5]))
    assert "controls at 0" in notes(ax)


def test_a_cell_on_a_cap_is_drawn_where_it_is(ax):
    fit = rx.npmle([1, 1, 0], [0, 1, 1], [2, 3, 4], restrict={"(Intercept)": (None, 2)})
    rx.plot.support(fit, ax, limits=((0, 4), (0, 4)))
    [cell] = drawn(ax, "cell")
    assert np.allclose([cell.get_xy().min(axis=0), cell.get_xy().max(axis=0)], [[2, 1], [2, 2]])


def test_the_default_bandwidth_follows_the_units():
    widths, (z, v, a, b) = [], np.random.default_rng(0).normal(size=(4, 100)).round(2)
    for unit in (1, 1000):
        fit = rx.npmle(a + z * b >= v, z, (unit * v).round(2))
        text = rx.plot.caption(rx.plot.smoothed(fit, Figure().add_subplot(), coefficients="z"))
        widths.append(float(text.partition("deviation ")[2].split(". ")[0].rstrip(".")))
        assert fit.smoothed().bandwidth.tolist() == [0.2, 0.2]
    assert 900 < widths[1] / widths[0] < 1100


def test_every_plot_of_a_stopped_search_says_so():
    fit = rx.npmle([1, 0, 1, 0], None, [1, 0, 0, 3], w=[1, 0, 0, 1])
    fit = rx.Fit(
        replace(
            fit._record,
            profile=replace(fit.profile, is_optimal=False, gap=Fraction(5, 4), intervals=None),
        )
    )
    for draw in (rx.plot.support, rx.plot.cdf, rx.plot.smoothed, rx.plot.arrangement):
        assert "best found" in (text := rx.plot.caption(draw(fit, Figure().add_subplot())))
        assert "at most 1.25" in text
    assert "at most 1.25" in notes(rx.plot.profile(fit, [0, 1], Figure().add_subplot()))


def test_the_profile_peaks_at_the_fit(ax):
    fit = rx.npmle([1, 0, 1, 0], None, [1, 0, 0, 3], w=[1, 0, 0, 1])
    rx.plot.profile(fit, range(-3, 6), ax)
    assert drawn(ax, "profile")[0].get_ydata().max() == pytest.approx(fit.log_likelihood)
    assert "All maximisers" in [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("kind", ["png", "svg", "pdf"])
def test_a_saved_plot_is_repeatable_and_names_stay_text(tmp_path, kind):
    name = "$\\bad{$ <b>\x00"
    fit = rx.npmle(
        pd.Series(FIVE["y"], name=name + "y"), pd.Series(FIVE["z"], name=name), FIVE["v"]
    )
    path, draw = tmp_path / f"plot.{kind}", partial(rx.plot.arrangement, fit)
    files.save(draw, path)
    first = path.read_bytes()
    with pytest.raises(rx.InputError, match="exists"):
        files.save(draw, path)
    files.save(draw, path, overwrite=True)
    assert path.read_bytes() == first
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda f, ax: rx.plot.arrangement({"a": f}, ax), "one result"),
        (lambda f, ax: rx.plot.support(f, [ax]), "one matplotlib Axes"),
        (lambda f, ax: rx.plot.support(f, ax, coefficients=(0, 0)), "two different"),
        (lambda f, ax: rx.plot.support(f, ax, limits=(0, 1)), "limits"),
        (lambda f, ax: rx.plot.cdf(f, ax, coefficient="x"), "no random coefficient"),
        (lambda f, ax: rx.plot.effect(f, (0, 0), "v", [1], ax), "fewer than two"),
        (lambda f, ax: rx.plot.cdf(f, ax, points=1), "2 or more"),
        (lambda f, ax: rx.plot.cdf(f, ax, level=rx.npmle(**FIVE).confidence()), "of this fit"),
        (lambda f, ax: rx.plot.support(f.confidence(), ax), "only cdf, demand and effect"),
        (lambda f, ax: rx.plot.profile(f, [0, 1], ax), "no fixed coefficient"),
        (lambda f, ax: rx.plot.support(rx.npmle([1], None, ["1e400"]), ax), "rescale"),
        (
            lambda f, ax: rx.plot.arrangement(rx.npmle([1, 1, 0], [1, -1, 0], [0, 0, "1e400"]), ax),
            "rescale",
        ),
    ],
)
def test_bad_arguments(ax, draw, message):
    with pytest.raises(rx.InputError, match=message):
        draw(rx.npmle(**FIVE), ax)
