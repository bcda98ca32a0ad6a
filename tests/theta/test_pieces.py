"""One control with few breakpoints, in every kind of model, against brute force."""

import json
import pickle
import random
import subprocess
import sys
from fractions import Fraction as F

import pytest

import rcbr_exact as rx
from rcbr_exact import checker
from rcbr_exact.results.resultfile import document_of
from rcbr_exact.theta import breakpoints, pieces
from rcbr_exact.theta.rivals import rivals
from rcbr_exact.verifier import breakpoints as verifiers
from tests import long_data
from tests.surveys import natural_park

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")

ERRORS = {"person": "id", "error_rate": 0.2}
MODELS = {
    "intervals": ("interval(v, top) ~ 1 | w", {}),
    "limits": ("y ~ I(-v) | w", {"restrict": {"v": (0, 2)}}),
    "people": ("y ~ I(-v) | w", {"person": "id"}),
    "errors": ("y ~ I(-v) | w", ERRORS),
    "no intercept": ("y ~ 0 + z + I(-v) | w", {"person": "id"}),
    "no intercept, errors": ("y ~ 0 + z + I(-v) | w", ERRORS),
    "slopes": ("interval(v, top) ~ z | w", {}),
    "a limited slope": ("y ~ z + I(-v) | w", {"restrict": {"z": (0, 1)}}),
    "errors, limits": (
        "y ~ I(-v) | w",
        ERRORS | {"restrict": {"v": (0, 2)}},
    ),
}


def tied_data(seed, rows=7):
    rng = random.Random(seed)
    v = [rng.randint(0, 2) for _ in range(rows)]
    return {
        "y": [rng.randint(0, 1) for _ in v],
        "z": [0, 0, 1, *(rng.randint(-1, 1) for _ in v[3:])],
        "w": [0, 1, *(rng.randint(0, 1) for _ in v[2:])],
        "v": v,
        "top": [x + rng.randint(1, 2) for x in v],
        "id": [rng.randrange(rows - 2) for _ in v],
    }


def value_at(theta, formula, data, **options):
    """The profile by the second route, which lists every cell; None if somebody is impossible."""
    try:
        fit = rx.fit(formula, data, theta=theta, algorithm="aie", solver="working-set", **options)
    except rx.InputError:
        return None
    return fit.log_likelihood


def is_listed(theta, intervals):
    return any(
        low == theta == high or ((low is None or low < theta) and (high is None or theta < high))
        for low, high in intervals
    )


def agrees_with_a_grid(formula, data, options, grid):
    values = {theta: value_at(theta, formula, data, **options) for theta in grid}
    possible = [value for value in values.values() if value is not None]
    if not possible:
        with pytest.raises(rx.InputError):
            rx.fit(formula, data, **options)
        return
    fit = rx.fit(formula, data, **options)
    assert fit.is_optimal
    assert fit.log_likelihood == pytest.approx(max(possible), abs=1e-12)
    for theta, value in values.items():
        is_best = value is not None and value > max(possible) - 1e-12
        assert is_listed(theta, fit.profile.intervals) == is_best, theta
    assert fit.verify().complete
    assert set(verifiers.breakpoints(document_of(fit._record))) == set(
        breakpoints.breakpoints(fit.sample, 1000)
    )


@pytest.mark.parametrize("name", ["intervals", "limits", "people", "errors", "errors, limits"])
def test_with_an_intercept_alone_the_maximisers_are_those_on_a_grid(name):
    formula, options = MODELS[name]
    agrees_with_a_grid(formula, tied_data(2), options, [F(k, 2) for k in range(-9, 10)])


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_the_maximisers_are_those_on_a_grid_that_meets_every_piece(name, seed=0):
    # With no slope the breakpoints are whole numbers, and with one they are halves.
    formula, options = MODELS[name]
    step = F(1, 4) if "z" in formula else F(1, 2)
    grid = [-20, *(k * step for k in range(int(-5 / step), int(5 / step) + 1)), 20]
    agrees_with_a_grid(formula, tied_data(seed), options, grid)


@pytest.mark.slow
@pytest.mark.parametrize("rate", [None, 0.2])
def test_so_are_those_of_choices_among_three_alternatives(rate):
    data = long_data.tied_cases(2, cases=(5, 5), people=4)
    data["x"] = [x % 2 for x in data["x"]]
    options = long_data.LONG | {"person": "id", "error_rate": rate}
    agrees_with_a_grid("chosen ~ I(-price) | x", data, options, [F(k, 4) for k in range(-20, 21)])


def test_a_breakpoint_beats_its_neighbours_where_an_answer_meets_a_limit():
    # Within the limit, the two who say yes at 2 are possible only if theta is exactly 0.
    data = {"y": [1, 1, 0, 0], "v": [2, 2, 1, 1], "w": [0, 1, 0, 1]}
    fit = rx.fit("y ~ I(-v) | w", data, restrict={"v": (None, 2)})
    assert (fit.profile.intervals, fit.theta) == (((0, 0),), {"w": 0})
    assert fit.verify().complete
    assert rivals(fit._record) is None


def test_a_breakpoint_beats_its_neighbours_where_rows_of_zeros_hold_together():
    data = {"y": [1, 1, 1], "z": [0, 0, 1], "v": [3, -3, 0], "w": [1, -1, 1], "id": [0, 1, 2]}
    fit = rx.fit("y ~ 0 + z + I(-v) | w", data, person="id", error_rate=0.1)
    assert fit.profile.intervals == ((3, 3),)
    assert fit.verify().complete


@pytest.fixture(scope="module")
def park():
    return rx.fit("interval(lower, upper) ~ 1 | sex", natural_park())


def test_a_survey_with_a_dummy_is_proven_and_keeps_its_proof(park, tmp_path):
    # All bids are multiples of 3, so these thetas meet every open piece that matters.
    every = park.profile_likelihood([k + F(3, 2) for k in range(-21, 42, 3)]).log_likelihood
    assert park.log_likelihood == pytest.approx(every.max(), abs=1e-9)
    assert (park.is_optimal, park.profile.ties_proven) == (True, True)
    path = tmp_path / "fit.json"
    park.save(path)
    assert json.loads(path.read_text())["version"] == 4
    for again in (rx.load(path), pickle.loads(pickle.dumps(park))):
        assert again.profile._pieces == park.profile._pieces
    assert rx.verify(path).proven["profile.intervals"].startswith("exactly")

    # The checker in one file proves the maximum at the file's theta, and says no more.
    done = subprocess.run(
        [sys.executable, "-I", checker.__file__, path], capture_output=True, text=True
    )
    assert done.returncode == 0
    assert "theta" in done.stdout.partition("Not checked")[2]


def test_too_many_breakpoints_or_dear_fits_are_left_to_the_heuristic(monkeypatch):
    for module, name in (
        (pieces, "MOST_BREAKPOINTS"),
        (pieces, "EFFORT"),
        (breakpoints, "MOST_SUMS"),
    ):
        with monkeypatch.context() as patch, pytest.warns(rx.NotOptimalWarning, match="heuristic"):
            patch.setattr(module, name, 1)
            patch.setattr("rcbr_exact.theta.by_fitting.PROPOSALS", 1)
            assert rx.fit(MODELS["intervals"][0], tied_data(0)).profile.intervals is None


def test_pieces_that_run_out_of_time_claim_nothing():
    with pytest.warns(rx.NotOptimalWarning):
        fit = rx.fit(MODELS["intervals"][0], tied_data(0), time_limit=1e-9)
    assert (fit.profile.intervals, fit.profile._pieces) == (None, None)


def test_equal_ratios_of_bids_open_no_false_piece(monkeypatch):
    # Both pairs of intervals overlap only if log 5 - log 2 < theta < log 50 - log 20.
    formula = "interval(log(lo), log(hi)) ~ 1 | w"
    data = {"lo": [5, 1, 10, 20], "hi": [8, 2, 50, 30], "w": [1, 0, 1, 0]}
    fit = rx.fit(formula, data)
    assert all(high - low > 0.1 for low, high in fit.profile.intervals)
    assert fit.verify().complete
    ends = {end for level in (0.25, 1) for end in fit.quantile_bounds("lo", level, at={"w": 0})}
    assert ends & {1, 2, 20, 30}  # Queries take their logarithms as the data did.

    # Logarithms that are rounded one by one do open such a piece, and it is warned of.
    monkeypatch.setattr("rcbr_exact.data.request.ADDITIVE_DIGITS", 15)
    with pytest.warns(rx.ModelWarning, match="rounding"):
        rounded = rx.fit(formula, data)
    assert rounded.log_likelihood > fit.log_likelihood + 0.5
