"""Which method answers which query, and what is refused."""

import pickle
import pickletools

import numpy as np
import pytest

import rcbr_exact as rx
from rcbr_exact.inference import region_bounds

pytestmark = pytest.mark.filterwarnings("error::rcbr_exact.ModelWarning")

RANDOM = np.random.default_rng(5)
Z, V = RANDOM.integers(-2, 3, 240), RANDOM.integers(-6, 7, 240)
Y = 3 * RANDOM.normal(size=240) + Z >= V
PAIRS = np.arange(240) // 2


@pytest.fixture(scope="module")
def fit():
    return rx.npmle(Y, Z, V)


def test_the_cut_off_is_kept_only_for_probabilities_and_effects_well_inside(fit):
    region, likelihood = fit.confidence(), fit.confidence(method="likelihood")
    for ask in (lambda r: r.probability_bounds(1, 0), lambda r: r.effect_bounds((1, 0), (0, 2))):
        assert ask(region) == ask(likelihood)
        assert ask(region).method == "likelihood"
    for ask in (
        lambda r: r.probability_bounds(0, 6),
        lambda r: r.probability_bounds(3, 0),
        lambda r: r.effect_bounds((0, 0), (0, 9)),
        lambda r: r.cdf_bounds(1, 0),
        lambda r: r.quantile_bounds(1, 0.5),
        lambda r: r.mass_bounds([[1, 0], [1, 1]], [0, 0]),
    ):
        found, own = ask(region), ask(fit)
        assert found.method == "bias-aware"
        assert found.lower <= own.lower <= own.upper <= found.upper
        with pytest.warns(rx.ModelWarning, match="far less often"):
            ask(likelihood)


def test_a_point_off_a_thin_cloud_is_not_inside():
    region = rx.npmle(Y, V + Z // 2, V).confidence()
    assert [region.probability_bounds(z, 2).method for z in (2, -2)] == ["likelihood", "bias-aware"]


def test_with_an_intercept_alone_only_the_edge_is_bias_aware():
    region = rx.npmle(Y, None, V).confidence()
    assert [region.cdf_bounds(0, t).method for t in (0, 6)] == ["likelihood", "bias-aware"]
    assert region.quantile_bounds(0, 0.5).method == "likelihood"


def test_a_point_next_to_the_last_dose_rests_on_it():
    region = rx.npmle(Y[:210], None, np.arange(210) % 7).confidence()
    assert [region.cdf_bounds(0, t).method for t in (5, 5.5)] == ["likelihood", "bias-aware"]


def test_a_search_that_runs_out_of_time_says_what_to_do(fit, monkeypatch):
    monkeypatch.setattr(region_bounds, "DEFAULT_SECONDS", 0)
    for method in ("likelihood", "bias-aware"):
        with pytest.raises(rx.TooLargeError, match="not proven in 0 seconds"):
            fit.confidence(method=method).probability_bounds(0, 0)


def test_a_quantile_at_the_edge_needs_the_bias_aware_bound_too():
    # The truth is flat at a half, and by chance the first thresholds have few zeros.
    zeros = np.array([7] * 3 + [10] * 37)
    counts = np.append(zeros, 20 - zeros)
    fit = rx.npmle(np.arange(80) >= 40, None, np.arange(80) % 40, weights=counts)
    with pytest.warns(rx.ModelWarning, match="edge"):
        assert fit.confidence(method="likelihood").quantile_bounds(0, 0.5).lower > -np.inf
    found = fit.confidence().quantile_bounds(0, 0.5)
    assert found.lower == -np.inf
    assert "bias-aware" in found.method


def test_an_outcome_that_never_occurs_is_taken_to_cluster():
    # Each of 40 clusters has 10 rows at each of two thresholds. None at the higher has y = 1.
    v, cluster = np.arange(800) % 2, np.arange(800) // 20
    y = (v == 0) & (np.arange(800) // 2 % 2 == 0)
    found = rx.npmle(y, None, v, cluster=cluster).confidence().probability_bounds(None, 1)
    assert float(found.upper) == pytest.approx(1 - np.exp(-1.920729 / 40), rel=0.02)


def test_an_interval_that_misses_the_estimate_warns_and_is_widened():
    # One in twenty agrees at the lower threshold, and most at the higher: no distribution does so.
    fit = rx.npmle(
        [1, 0, 1, 0, 1, 0], None, [0, 0, 1, 1, 2, 2], weights=[20, 380, 300, 100, 0, 900]
    )
    with pytest.warns(rx.ModelWarning, match="left out the fit's own value"):
        found = fit.confidence(method="bias-aware").probability_bounds(None, 1)
    assert found.lower <= fit.probability_bounds(None, 1).lower <= found.upper


def test_a_region_pickles_as_its_fit_and_its_arguments(fit):
    region = fit.confidence(0.9, seed=2)
    found = region.cdf_bounds(1, 0)
    steps = pickletools.genops(pickle.dumps(region, protocol=2))
    names = {name for op, name, _ in steps if op.name == "GLOBAL"}
    assert names == {"rcbr_exact.pickles fit_from", "rcbr_exact.pickles region_from"}
    again = pickle.loads(pickle.dumps(region))
    assert (again.method, again.level, again.seed) == ("auto", 0.9, 2)
    assert again.cdf_bounds(1, 0) == found != fit.confidence(0.9, seed=3).cdf_bounds(1, 0)
    assert pickle.loads(pickle.dumps(found)).method == "bias-aware"


@pytest.mark.slow
def test_workers_give_the_same_bias_aware_bounds(fit):
    assert fit.confidence(n_jobs=2).cdf_bounds(1, 1) == fit.confidence().cdf_bounds(1, 1)


@pytest.mark.parametrize(
    ("options", "method", "message"),
    [
        ({"weights": 1 + Y, "weight_kind": "sampling"}, "hoeffding", "sampling weights"),
        ({"person": PAIRS, "error_rate": 0.1}, "likelihood", "only bias-aware"),
        ({"person": PAIRS, "error_rate": 0.1}, "finite-sample", "only bias-aware"),
        ({"person": PAIRS, "error_rate": 0.1, "weights": 1 + PAIRS % 2}, "auto", "own rows"),
        ({"weights": ["1e400"] * 240, "cluster": PAIRS}, "auto", "too many for the effect"),
        ({"weights": [10**9] * 240}, "bias-aware", "at most 999,999,999"),
    ],
)
def test_what_has_no_theorem_is_refused(options, method, message):
    fit = rx.npmle(Y, None, V, **options)
    with pytest.raises(rx.InputError, match=message):
        fit.confidence(method=method).probability_bounds(None, 0)
