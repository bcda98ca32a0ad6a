"""Pricing by boxes answers as a list of all cells does, so fits do not depend on the route."""

import numpy as np
import pytest

import rcbr_exact as rx
from rcbr_exact.data import sample_from_arrays
from rcbr_exact.estimation.events import Events
from rcbr_exact.estimation.pricing import branching, by_boxes, routes
from rcbr_exact.estimation.pricing.by_boxes import BoxPricer
from rcbr_exact.estimation.pricing.by_sweep import SweepPricer
from rcbr_exact.mixture import components, working_set
from tests import brute
from tests.routes import forced
from tests.soak import oracle


@pytest.fixture(autouse=True)
def few_climbs(monkeypatch):
    """Climbs would find every cell of a small sample, and leave the boxes nothing to find."""
    monkeypatch.setattr(branching, "CLIMBS", 2)
    monkeypatch.setattr(branching, "ANYWHERE", 1)
    monkeypatch.setattr(branching, "STEPS", 0)


def events_and_cells(seed, slopes):
    y, z, v = brute.tied_sample(seed, slopes, rows=(9, 10), size=1 + seed % 2)
    events = Events.of(sample_from_arrays(y, z, v, None, None, "decimal", None))
    return events, (events.space.lift(oracle.sign_vectors(events.space.rows)) > 0) == events.y


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("boxes", [0, 10**4, 10**12])
def test_prices_under_values_that_drift_and_jump(seed, boxes, monkeypatch):
    monkeypatch.setattr(by_boxes, "of_cutting", lambda _: boxes)  # so cuts take over at any point
    events, cells = events_and_cells(seed, 1 + seed // 4)
    source, rng = BoxPricer(events), np.random.default_rng(seed)
    values = rng.integers(40, 50, len(events))
    for change in (0, 1, 3, 1, 8, 60):
        values = np.maximum(values + rng.integers(-change, change + 1, len(values)), 0)
        prices = cells @ values
        best = int(prices.max())
        assert not len(source.improving(values, best + 1))
        some = events.held(source.improving(values, best))
        assert len(some)
        assert set(map(bytes, some)) <= set(map(bytes, cells[prices == best]))
        assert source.bounds(values, best)
        assert not source.bounds(values, best - 1)
        assert source.highest(values) == best >= source.climbed_to(values)
        floor = best - int(rng.integers(15))
        found = events.held(source.reaching(values, floor))
        assert sorted(map(bytes, found)) == sorted(map(bytes, cells[prices >= floor]))


def test_a_list_is_reused_just_while_no_other_cell_can_have_risen_to_the_floor():
    events, cells = events_and_cells(1, 1)
    values = np.full(len(events), 4)  # so the list goes 1 below its floor
    best = int((cells @ values).max())
    for rise, is_reused in [(1, True), (2, False)]:
        source = BoxPricer(events)
        assert not len(source.reaching(values, best + 2))
        risen, before = values.copy(), source.search.effort.tests
        risen[cells[(cells @ values).argmax()].argmax()] += rise
        risen[cells[(cells @ values).argmax()].argmin()] -= 3
        found = source.reaching(risen, best + 2)
        assert len(found) == (cells @ risen >= best + 2).sum()
        assert (source.search.effort.tests == before) == is_reused


@pytest.mark.parametrize(
    ("slopes", "rows", "size"), [(1, 70, 9), (1, 40, 2), (2, 30, 2), (3, 12, 1)]
)
def test_fits_and_scores_do_not_depend_on_the_route(slopes, rows, size):
    sample, answers = brute.tied_sample(rows, slopes, (rows, rows), size), []
    for route in ("sweep", "boxes"):
        with forced(route):
            fit = rx.npmle(*sample)
            cells = [(cell.mass, cell.satisfied) for cell in fit.solutions.cells]
            best = [cell.satisfied for cell in fit.maximum_score.cells]
        answers.append((cells, fit.certificate, fit.is_unique, fit.maximum_score.score, best))
    assert answers[0] == answers[1]


def test_the_route_follows_the_size_unless_it_is_forced():
    def route(rows, slopes):
        y, z, v = brute.tied_sample(0, slopes, (rows, rows), size=1000)
        events = Events.of(sample_from_arrays(y, z, v, None, None, "decimal", None))
        return type(routes.pricer_of(events)).__name__

    assert (route(300, 1), route(300, 2)) == ("SweepPricer", "BoxedOrSwept")
    with forced("boxes"):
        assert route(5, 1) == "BoxedOrSwept"


def test_rounding_values_up_does_not_end_the_search_early(monkeypatch):
    """With 100,000 events that rounding once outweighed the entry. A coarse unit does the same."""
    monkeypatch.setattr(working_set, "unit", lambda _: 2**24)
    monkeypatch.setattr(components, "OFFERED", 1)
    rng = np.random.default_rng(0)
    # Each wide component is rounded up by far more than the narrow one that has yet to enter.
    wide = np.arange(2000) < np.array([[1000], [2000]])
    wide[1, :1000] = False
    listed = components.Listed(np.vstack([wide, rng.random((30, 2000)) < 0.5]))
    weights = np.ones(2000, dtype=object)
    found, p = working_set.search(weights, listed)
    assert (listed.components @ (1 / (p @ found))).max() < 2000 * (1 + 3000 / 2**24)
    calls = []
    improving = listed.improving
    monkeypatch.setattr(listed, "improving", lambda *a: calls.append(improving(*a)) or calls[-1])
    working_set.search(weights, listed, (found, p))
    assert not len(calls[-1])


@pytest.mark.parametrize("budget", [0, 30_000, 10**6, 10**12])
def test_boxes_give_way_to_the_sweep_at_any_point_and_the_fit_is_the_same(budget, monkeypatch):
    sample = brute.tied_sample(1, 2, (25, 25), size=3)
    with forced("sweep"):
        swept = rx.npmle(*sample)
    made = []
    monkeypatch.setattr(routes, "SWEPT_PLANE_LINES", 0)
    monkeypatch.setattr(routes, "of_sweeping", lambda _: budget)
    monkeypatch.setattr(routes, "SweepPricer", lambda e: made.append(e) or SweepPricer(e))
    fit = rx.npmle(*sample, solver="working-set")
    assert bool(made) == (budget < 10**12)
    assert fit.certificate == swept.certificate
    assert [cell.satisfied for cell in fit.support] == [cell.satisfied for cell in swept.support]
    assert fit.maximum_score.score == swept.maximum_score.score


def test_rows_that_nearly_tie_cost_boxes_little_more_than_the_sweep():
    """Half of the hyperplanes lie within 10^-7 of each other, so boxes along them never clear."""
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((34, 4)).round(3), rng.random(34) < 0.5
    x[:17] = (x[0] + 1e-7 * x[:17]).round(10)
    events = Events.of(sample_from_arrays(y, x[:, :3], x[:, 3], None, None, "decimal", None))
    source, values = routes.pricer_of(events), np.full(34, 1000)
    assert source.highest(values) == SweepPricer(events).highest(values)
    assert source.search.effort.tests < 2 * routes.of_sweeping(events.space)


def test_a_list_is_not_spoilt_by_values_that_change_in_place():
    events, cells = events_and_cells(1, 1)
    source, values = BoxPricer(events), np.full(len(events), 4)
    floor = int((cells @ values).max()) + 2
    assert not len(source.reaching(values, floor))
    values *= 2
    assert len(source.reaching(values, floor)) == (cells @ values >= floor).sum() > 0


@pytest.mark.parametrize("seed", range(6))
def test_the_sweep_finds_a_cell_that_just_reaches_the_floor(seed):
    events, cells = events_and_cells(seed, 1 + seed // 4)
    source, rng = SweepPricer(events), np.random.default_rng(seed)
    for values in rng.integers(1, 50, (6, len(events))):
        best = int((cells @ values).max())
        assert source.highest(values) == best
        some = events.held(source.improving(values, best))
        assert len(some)
        assert (some @ values == best).all()
        assert not len(source.improving(values, best + 1))
