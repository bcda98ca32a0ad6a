"""What a region accepts, refuses and says, and its trivial cases."""

import pickle
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

import rcbr_exact as rx
from rcbr_exact.inference import frontier, questions

pytestmark = pytest.mark.filterwarnings("error::rcbr_exact.NotOptimalWarning")


@pytest.fixture(scope="module")
def fit():
    random = np.random.default_rng(1)
    time, saving = random.integers(-3, 4, (2, 120))
    y = random.normal(size=120) + random.normal(size=120) * time + saving >= 0
    return rx.fit("y ~ time + saving", {"y": y, "time": time, "saving": saving})


POINT = {"time": 1, "saving": 0}


def inside(inner, outer):
    return outer.lower <= inner.lower and inner.upper <= outer.upper


def test_regions_grow_from_the_maximisers_with_the_drop(fit):
    for ask in (
        lambda x: x.probability_bounds(POINT),
        lambda x: x.cdf_bounds("time", 0.5),
        lambda x: x.quantile_bounds("time", 0.5),
    ):
        none, tiny, usual, huge = (ask(fit.confidence(drop=d)) for d in (0, 1e-9, 2, "1e400"))
        assert none == ask(fit)
        assert inside(none, tiny)
        assert inside(tiny, usual)
        assert inside(usual, huge)
        assert list(map(float, tiny)) == pytest.approx(list(map(float, none)), abs=1e-4)
        assert usual != tiny
        assert tuple(huge) in ((0, 1), (-np.inf, np.inf))


def test_what_holds_for_every_distribution_is_exact(fit):
    region, cheaper = fit.confidence(), {"time": 1, "saving": 0.5}
    assert tuple(region.effect_bounds(POINT, POINT)) == (0, 0)
    assert region.effect_bounds(cheaper, POINT).lower == 0
    assert region.effect_bounds(POINT, cheaper).upper == 0
    assert tuple(region.average_effect_bounds({"saving": 0})) == (0, 0)
    assert tuple(region.mass_bounds([[0, 1], [0, -1]], [1, 0])) == (0, 0)
    assert tuple(region.mass_bounds([], [])) == (1, 1)


def test_tables_agree_with_single_queries_on_any_number_of_workers(fit):
    region, rows = fit.confidence(), {"time": [1, 1, 2, 1], "saving": [0, 1, 0, 0]}
    table = region.predict(rows)
    for k, (time, saving) in enumerate(zip(*rows.values(), strict=True)):
        single = region.probability_bounds({"time": time, "saving": saving})
        assert table.iloc[k, :2].tolist() == pytest.approx(list(map(float, single)), abs=1e-15)
    assert table["point"].equals(fit.predict(rows)["point"])
    assert table.equals(fit.confidence(n_jobs=2).predict(rows))
    curve = region.effect_curve(POINT, "time", [0, 1])
    sharp = region.effect_bounds({"time": 2, "saving": 0}, POINT)
    assert curve.iloc[1, :2].tolist() == pytest.approx(list(map(float, sharp)), abs=1e-15)
    assert curve["paper_lower"].iloc[1] < sharp.lower


def test_a_loaded_fit_and_a_pickled_region_give_the_same_bounds(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    for options in ({}, {"method": "finite-sample", "seed": 3}):
        region = fit.confidence(0.9, **options)
        loaded = rx.load(tmp_path / "fit.json").confidence(0.9, **options)
        for other in (loaded, pickle.loads(pickle.dumps(region))):
            assert other.probability_bounds(POINT) == region.probability_bounds(POINT)


def test_a_search_that_stalls_gives_valid_bounds_and_says_so(fit, monkeypatch):
    sharp = fit.confidence(method="likelihood").probability_bounds(POINT)
    monkeypatch.setattr(frontier, "newton_step", lambda matrix, share, p: (p, 0.0))
    with pytest.warns(rx.NotOptimalWarning, match="valid, but may be wider"):
        assert inside(sharp, fit.confidence(method="likelihood").probability_bounds(POINT))


def test_a_mixture_below_the_floor_is_not_taken_for_a_member(fit):
    members = fit.confidence(drop=2)._plan.search
    search = frontier.Frontier(members.likelihood, questions.open_sides([(1, 1, 0)]))
    floor = members.likelihood.best - members.drop
    reached = search.enclose(floor, 1e-6).attained
    assert search._attained(floor) == reached
    assert search._attained(floor + mpq(1, 10**4)) < reached - mpq(1, 100)


def test_deciding_whether_a_value_is_reached_agrees_with_the_bound(fit):
    region, question = fit.confidence(drop=2), questions.combination([((1, 1, 0), mpq(1))])[1]
    members, upper = region._plan.search, mpq(region.probability_bounds(POINT).upper)
    assert [members.reaches(question, upper + mpq(k, 10**4)) for k in (-1, 1)] == [True, False]


def test_a_stopped_fit_is_named_and_its_region_is_measured_from_what_it_reached(fit):
    stopped = rx.Fit(replace(fit._record, optimum=replace(fit._record.optimum, stopped=True)))
    with pytest.warns(rx.NotOptimalWarning, match="stopped before the maximum"):
        region = stopped.confidence(drop=2)
    assert region.probability_bounds(POINT) == fit.confidence(drop=2).probability_bounds(POINT)


def test_a_region_says_what_it_is(fit):
    usual, finite = (
        fit.confidence(0.9, method="likelihood"),
        fit.confidence(method="finite-sample", seed=4),
    )
    given = fit.confidence(drop=Fraction(3, 2))
    found = [(region.level, region.method, region.seed) for region in (usual, finite, given)]
    assert found == [(0.9, "likelihood", None), (0.95, "finite-sample", 4), (None, "drop", None)]
    assert (usual.drop, given.drop) == (pytest.approx(2.705543 / 2), 1.5)
    assert "no theorem" in usual.assumptions
    assert "every sample size" in finite.assumptions
    assert "no coverage is claimed" in given.assumptions
    assert repr(usual).startswith("<90% likelihood region")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 95}, "between 0 and 1"),
        ({"level": 1}, "between 0 and 1"),
        ({"level": 0}, "between 0 and 1"),
        ({"level": "high"}, "level"),
        ({"method": "bootstrap"}, "'auto', 'patterns', 'bias-aware'.* or 'finite-sample'"),
        ({"drop": -1}, "0 or more"),
        ({"drop": float("nan")}, "drop"),
        ({"drop": 2, "level": 0.9}, "no level or method"),
        ({"drop": 2, "method": "finite-sample"}, "no level or method"),
        ({"seed": -1}, "whole number"),
        ({"seed": 0.5}, "whole number"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_arguments_are_refused_at_once(fit, options, message):
    with pytest.raises(rx.InputError, match=message):
        fit.confidence(**options)
