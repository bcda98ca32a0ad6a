"""One limit bounds the whole call. The clock here moves at each reading, so no test is timed."""

import itertools
import time

import numpy as np
import pytest

import rcbr_exact as rx
from rcbr_exact import work
from rcbr_exact.api import functions
from rcbr_exact.cli import main
from rcbr_exact.data import sample_from_formula
from rcbr_exact.estimation import countdown, error_rate, feasibility, solving
from rcbr_exact.estimation.events import Events
from rcbr_exact.mixture import conic
from rcbr_exact.mixture.maximise import maximise
from rcbr_exact.theta import by_fitting, ending
from tests.benchmarks.time_limits import INTERVALS, choices

pytestmark = [
    pytest.mark.filterwarnings("ignore::rcbr_exact.NotOptimalWarning"),
    pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning"),
]
TICK = 0.05
#: The last fit's two seconds, the steps around it, and the readings that end each of them.
OVERRUN = 5
ONE, PEOPLE = "y ~ z1 + x", {"person": "id"}
KINDS = {
    "slope and control": (ONE + " | w1", choices(60, 1, 1), {}),
    "slope and controls": (ONE + " | w1 + w2", choices(60, 1, 2), {}),
    "limits and control": (ONE + " | w1", choices(60, 1, 1), {"restrict": {"z1": (-4, 4)}}),
    "people and control": (ONE + " | w1", choices(90, 1, 1, each=2), PEOPLE),
    "people": (ONE, choices(90, 1, each=3), PEOPLE),
    "error rate": (ONE, choices(90, 1, each=3, errors=0.1), PEOPLE | {"error_rate": 0.1}),
    "second route": (ONE + " | w1", choices(30, 1, 1), {"algorithm": "aie"}),
}


@pytest.fixture
def ticking(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks) * TICK)


@pytest.fixture
def clock(monkeypatch):
    """A clock that stands still, but for the seconds that a test appends."""
    passed = []
    monkeypatch.setattr(time, "monotonic", lambda: float(sum(passed)))
    return passed


def taking(seconds, function, clock):
    return lambda *arguments, **named: (function(*arguments, **named), clock.append(seconds))[0]


@pytest.mark.parametrize("limit", [1e-9, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_ends_near_its_limit_with_a_true_gap(kind, limit, ticking, monkeypatch):
    (formula, data, options), start = KINDS[kind], time.monotonic()
    fit = rx.fit(formula, data, time_limit=limit, progress=False, **options)
    assert time.monotonic() - start < limit + OVERRUN
    assert not fit.is_optimal
    monkeypatch.undo()
    options = options | {"algorithm": "sweep", "solver": "working-set"}
    full = rx.fit(formula, data, theta=fit.theta or None, **options)
    assert fit.certificate.lower <= full.certificate.lower <= fit.certificate.upper


def test_the_command_stops_the_last_fit_of_many_intervals(ticking, capsys):
    start, formula = time.monotonic(), "interval(lower, upper) ~ 1 | z1 + z2"
    main(["fit", str(INTERVALS), formula, "--time-limit", "2"])
    assert time.monotonic() - start < 2 + OVERRUN
    assert "NOT proven optimal" in capsys.readouterr().out


@pytest.mark.parametrize("fixed", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_finished_search_claims_nothing_if_its_last_fit_is_stopped(fixed, clock, monkeypatch):
    formula, data = ONE + " | " + " + ".join(["w1", "w2"][:fixed]), choices(7, 1, fixed, errors=0.4)
    data = {name: np.tile(column, 2) for name, column in data.items()}
    data["y"][7:10] ^= 1
    best, solve = rx.fit(formula, data, time_limit=100), ending.solve
    assert best.is_optimal

    def hurried(events, options, start):
        with monkeypatch.context() as patch:
            patch.setattr(solving, "SEARCH_SHARE", 0)
            return solve(events, options, start)

    monkeypatch.setattr(ending, "solve", hurried)
    fit = rx.fit(formula, data, time_limit=100)
    assert not fit.profile.is_optimal
    assert (fit.profile.intervals, fit.profile.unresolved) == (None, ((None, None),) * fixed)
    assert fit.log_likelihood < best.log_likelihood <= fit.log_likelihood + fit.profile.gap


def test_a_last_fit_with_no_time_keeps_the_rough_fit_of_the_search(clock, monkeypatch):
    formula, data, options = "y ~ x | w1", choices(90, 0, 1), {"person": "id"}
    monkeypatch.setattr(countdown, "LAST_FIT_SECONDS", 0)
    monkeypatch.setattr(solving, "SEARCH_SHARE", 0)
    search = by_fitting.FittingSearch
    monkeypatch.setattr(search, "score", taking(4, search.score, clock))
    fit = rx.fit(formula, data, time_limit=10, **options)
    assert not fit.certificate.settled
    monkeypatch.undo()
    full = rx.fit(formula, data, theta=fit.theta, **options)
    assert fit.log_likelihood == pytest.approx(full.log_likelihood, abs=0.01)


def test_reading_the_data_counts_against_the_limit(clock, monkeypatch):
    data = choices(30, 1)
    monkeypatch.setattr(functions, "sample_from_formula", taking(9, sample_from_formula, clock))
    monkeypatch.setattr(work, "report", taking(0.001, work.report, clock))
    assert rx.fit(ONE, data, time_limit=12, solver="working-set").is_optimal
    assert not rx.fit(ONE, data, time_limit=8, solver="working-set").is_optimal
    with pytest.raises(rx.TooLargeError, match="time ran out before the maximum score"):
        rx.maximum_score(ONE, choices(30, 1, each=2), time_limit=8, **PEOPLE)


def test_the_choice_of_an_error_rate_and_the_fit_share_one_limit(clock, monkeypatch):
    data, options = choices(60, 0, each=4, errors=0.1), PEOPLE | {"error_rate": "estimate"}
    assert rx.fit("y ~ x", data, time_limit=100, **options).is_optimal
    monkeypatch.setattr(error_rate, "chosen_rate", taking(99, error_rate.chosen_rate, clock))
    monkeypatch.setattr(solving, "maximise", lambda *given: clock.append(3) or maximise(*given))
    assert not rx.fit("y ~ x", data, time_limit=100, **options).is_optimal


def test_cvxpy_is_told_the_time_and_is_left_out_if_its_set_up_would_pass_it(clock, monkeypatch):
    from cvxpy.reductions.solvers.solving_chain import SolvingChain

    limits, solve, data = [], SolvingChain.solve_via_data, choices(30, 1)
    monkeypatch.setattr(
        SolvingChain, "solve_via_data", lambda *a: limits.append(a[-1]["time_limit"]) or solve(*a)
    )
    expected = rx.fit(ONE, data, solver="cvxpy", time_limit=80).certificate
    assert limits == [30]
    monkeypatch.setattr(conic, "SECONDS_AN_ENTRY", 1)
    assert rx.fit(ONE, data, solver="cvxpy", time_limit=80).certificate == expected
    assert limits == [30]


@pytest.mark.parametrize("seed", range(5))
def test_sharing_points_among_people_finds_the_same_ones_impossible(seed):
    data = choices(120, 1, each=4, errors=0.1 * seed)
    sample = sample_from_formula(ONE, {name: x.round() for name, x in data.items()}, **PEOPLE)
    events = Events(sample.y, sample.x.z, sample.x.v, sample.weights, people=sample.people)
    alone = [feasibility.own_point(events, k, []) is not None for k in range(len(events))]
    assert feasibility._each_possible(events, []).tolist() == alone
