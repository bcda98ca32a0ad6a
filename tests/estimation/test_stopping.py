"""A fit that runs out of time. The clock here counts how often it is read, so no test is timed."""

import itertools
import math
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import rcbr_exact as rx
from rcbr_exact import work
from rcbr_exact.estimation import countdown, running_fit, solving, stopping
from rcbr_exact.estimation.cells import cell_of
from rcbr_exact.estimation.pricing import routes
from rcbr_exact.mixture.components import Listed
from tests import brute
from tests.routes import forced

SAMPLE = brute.tied_sample(4, rows=(40, 40), size=6)
WEIGHTS = [Fraction(k % 3 + 1, 7) for k in range(40)]


@pytest.fixture(autouse=True)
def ticking(monkeypatch):
    clock = SimpleNamespace(monotonic=itertools.count().__next__)
    monkeypatch.setattr(work, "time", clock)
    monkeypatch.setattr(solving, "time", clock)
    monkeypatch.setattr(running_fit, "time", clock)
    monkeypatch.setattr(countdown, "time", SimpleNamespace(monotonic=lambda: 0))


@pytest.fixture(scope="module")
def full():
    return rx.npmle(*SAMPLE, weights=WEIGHTS)


def stopped_fit(**options):
    with pytest.warns(rx.NotOptimalWarning):
        fit = rx.npmle(*SAMPLE, weights=WEIGHTS, **options)
    assert not fit.is_optimal
    assert fit.is_unique is None
    assert not fit.certificate.settled
    return fit


def true_gap(fit, full):
    q = [sum(c.mass for c in fit.support if i in c.satisfied) for i in range(len(WEIGHTS))]
    assert fit.log_likelihood == pytest.approx(np.dot(WEIGHTS, np.log(np.array(q, dtype=float))))
    return max(np.divide(WEIGHTS, q) @ full.reduced_matrix) - sum(WEIGHTS)


@pytest.mark.parametrize("route", ["sweep", "boxes"])
@pytest.mark.parametrize("ticks", [0.5, 8, 24])
def test_the_gap_of_a_stopped_fit_is_true(route, ticks, full):
    with forced(route):
        fit = stopped_fit(time_limit=ticks)
    certificate = fit.certificate
    assert sum(cell.mass for cell in fit.support) == 1
    assert 0 <= true_gap(fit, full) <= certificate.gap
    assert certificate.lower <= full.certificate.lower <= certificate.upper


@pytest.mark.parametrize("options", [{}, {"solver": "cvxpy"}])
def test_with_time_to_spare_the_gap_is_nearly_the_least_that_is_true(options, full, monkeypatch):
    monkeypatch.setattr(solving, "SEARCH_SHARE", 1e-5)
    fit = stopped_fit(time_limit=4e5, **options)
    least = true_gap(fit, full)
    assert least <= fit.certificate.gap <= least * Fraction(102, 100) + Fraction(1, 10**6)


def test_the_second_route_stops_too(full):
    fit = stopped_fit(time_limit=3, algorithm="aie")
    assert true_gap(fit, full) <= fit.certificate.gap


def test_a_stopped_fit_is_queried_saved_and_verified(tmp_path):
    fit = stopped_fit(time_limit=16)
    assert fit._record.optimum.polytope.tableau is None
    fit.save(tmp_path / "fit.json")
    again = rx.load(tmp_path / "fit.json")
    assert (again.certificate, again.is_optimal) == (fit.certificate, False)
    assert rx.verify(tmp_path / "fit.json")


def test_a_limit_that_is_not_reached_changes_nothing(full):
    assert rx.npmle(*SAMPLE, weights=WEIGHTS, time_limit=10**6).certificate == full.certificate


def test_a_limit_set_further_out_is_not_swallowed():
    with pytest.raises(work.OutOfTime), work.within(5):
        rx.npmle(*SAMPLE, time_limit=10**6)


def test_a_fit_too_large_to_sweep_has_a_limit_unless_it_is_lifted(monkeypatch):
    monkeypatch.setattr("rcbr_exact.geometry.sizes.MAX_PLANAR_CELLS", 10)
    monkeypatch.setattr(solving, "DEFAULT_SECONDS", 5)
    stopped_fit()
    monkeypatch.setitem(routes.MOST_HYPERPLANES, 2, 10)
    with pytest.raises(rx.TooLargeError, match="limit is 10 hyperplanes; set time_limit"):
        rx.npmle(*SAMPLE)
    assert rx.npmle(*SAMPLE, time_limit=math.inf).is_optimal


@pytest.mark.filterwarnings("ignore::rcbr_exact.NotOptimalWarning")
def test_every_output_of_a_stopped_fit_gives_the_likelihood_of_its_own_masses():
    """The enclosure reaches up to the maximum, so its middle is no figure to report."""
    fit = stopped_fit(time_limit=1, solver="working-set")
    assert fit.certificate.gap > -fit.log_likelihood
    summary = fit.summary()
    line = next(line for line in summary.splitlines() if "Log-likelihood" in line)
    assert float(line.split()[1].strip(":")) == pytest.approx(fit.log_likelihood)
    for text in (summary.to_latex(), str(rx.compare({"fit": fit}))):
        assert f"{-fit.log_likelihood:.2f}" in text
        assert "gap" not in text.lower()  # It says only that no log-likelihood passes 0.
    assert 0 <= float(fit._record.gap) + fit.log_likelihood < 0.1


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
def test_the_gap_is_true_where_weights_make_the_rounding_of_prices_show():
    fit = rx.npmle(*SAMPLE, weights=[10**30 + k for k in range(40)])
    found, matrix = fit._record.optimum, fit.reduced_matrix
    events = found.events
    cells = np.array([matrix[row] for row in events.member], dtype=bool).T
    p = np.full(len(cells), 1 / len(cells))
    result = stopping.stopped(events, Listed(cells), [cell_of(events, c) for c in cells], p, 1)
    prices = cells.astype(object) @ (
        events.weights / sum(c.mass * c._component.astype(object) for c in result.cells)
    )
    assert 0 < prices.max() - events.weights.sum() <= result.certificate.gap
