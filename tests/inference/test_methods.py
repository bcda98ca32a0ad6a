"""Which method answers which query, and what is refused."""

import pickle
import pickletools

import numpy as np
import pytest

import rcbr_exact as rx
from rcbr_exact.inference import region_bounds

pytestmark = pytest.mark.filterwarnings(
    "error::rcbr_exact.ModelWarning", "ignore:an interval is very wide"
)

RANDOM = np.random.default_rng(5)
Z, V = RANDOM.integers(-2, 3, 240), RANDOM.integers(-6, 7, 240)
Y = 3 * RANDOM.normal(size=240) + Z >= V
PAIRS = np.arange(240) // 2
WITH_QUESTIONS = ("bias-aware", "patterns")


@pytest.fixture(scope="module")
def fit():
    return rx.npmle(Y, Z, V)


def test_the_default_never_takes_the_cut_off_which_warns_where_it_is_known_to_fail(fit):
    region, likelihood = fit.confidence(), fit.confidence(method="likelihood")
    assert "heaped at or near the point" in likelihood.assumptions
    assert "simulation" not in region.assumptions
    for ask in (lambda r: r.probability_bounds(1, 0), lambda r: r.effect_bounds((1, 0), (0, 2))):
        assert ask(likelihood).method == "likelihood"
        assert ask(region).method in WITH_QUESTIONS
    for ask in (
        lambda r: r.probability_bounds(0, 6),
        lambda r: r.probability_bounds(3, 0),
        lambda r: r.effect_bounds((0, 0), (0, 9)),
        lambda r: r.cdf_bounds(1, 0),
        lambda r: r.quantile_bounds(1, 0.5),
        lambda r: r.mass_bounds([[1, 0], [1, 1]], [0, 0]),
    ):
        found, own = ask(region), ask(fit)
        assert found.method in WITH_QUESTIONS
        assert found.lower <= own.lower <= own.upper <= found.upper
        with pytest.warns(rx.ModelWarning, match="far less often"):
            ask(likelihood)


def test_the_cut_off_warns_off_a_thin_cloud_and_next_to_the_last_dose():
    cloud = rx.npmle(Y, V + Z // 2, V).confidence(method="likelihood")
    doses = rx.npmle(Y[:210], None, np.arange(210) % 7).confidence(method="likelihood")
    cloud.probability_bounds(2, 2), doses.cdf_bounds(0, 5)  # A warning here would be an error.
    for ask in (lambda: cloud.probability_bounds(-2, 2), lambda: doses.cdf_bounds(0, 5.5)):
        with pytest.warns(rx.ModelWarning, match="edge"):
            ask()


def test_a_very_wide_default_interval_says_why_and_what_is_narrower(fit):
    with pytest.warns(rx.ModelWarning, match="very wide.*method='likelihood'.*average effect"):
        fit.confidence().cdf_bounds(1, 0)
    assert "An interval is very wide" in " ".join(fit.summary(level=0.95).split())
    panel = rx.npmle(Y[:40], None, V[:40], person=PAIRS[:40], error_rate=0.1)
    with pytest.warns(rx.ModelWarning, match="very wide") as caught:
        panel.confidence().cdf_bounds(0, 0)
    assert "likelihood" not in str(caught[0].message)
    assert "taken as fixed" in panel.confidence().assumptions


def test_a_search_that_runs_out_of_time_says_what_to_do(fit, monkeypatch):
    monkeypatch.setattr(region_bounds, "DEFAULT_SECONDS", 0)
    for method in ("likelihood", "bias-aware"):
        with pytest.raises(rx.TooLargeError, match="not proven in 0 seconds"):
            fit.confidence(method=method).probability_bounds(0, 0)


def test_the_default_is_not_misled_by_a_quantile_at_the_edge():
    # The truth is flat at a half, and by chance the first thresholds have few zeros.
    zeros = np.array([7] * 3 + [10] * 37)
    counts = np.append(zeros, 20 - zeros)
    fit = rx.npmle(np.arange(80) >= 40, None, np.arange(80) % 40, weights=counts)
    with pytest.warns(rx.ModelWarning, match="edge"):
        assert fit.confidence(method="likelihood").quantile_bounds(0, 0.5).lower > -np.inf
    found = fit.confidence().quantile_bounds(0, 0.5)
    assert found.lower == -np.inf


def test_an_outcome_that_never_occurs_may_cluster():
    # Each of 40 clusters has 10 rows at each of two thresholds. None at the higher has y = 1.
    v, cluster = np.arange(800) % 2, np.arange(800) // 20
    y = (v == 0) & (np.arange(800) // 2 % 2 == 0)
    found = rx.npmle(y, None, v, cluster=cluster).confidence().probability_bounds(None, 1)
    # The 32 clusters outside the pilot could all miss a kind of cluster that is this common.
    assert 1 - 0.025 ** (1 / 32) < found.upper < 0.13


def test_an_interval_that_misses_the_estimate_warns_and_is_widened():
    # Most agree at the highest threshold, but fewer at the middle one. No distribution does so.
    fit = rx.npmle([1, 0] * 3, None, [0, 0, 1, 1, 2, 2], weights=[380, 20, 100, 300, 300, 100])
    with pytest.warns(rx.ModelWarning, match="left out the fit's own value|reject the model"):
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
    assert pickle.loads(pickle.dumps(found)).method == found.method


@pytest.mark.slow
def test_workers_give_the_same_bias_aware_bounds(fit):
    assert fit.confidence(n_jobs=2).cdf_bounds(1, 1) == fit.confidence().cdf_bounds(1, 1)


@pytest.mark.parametrize(
    ("options", "method", "message"),
    [
        ({"weights": 1 + Y, "weight_kind": "sampling"}, "hoeffding", "sampling weights"),
        ({"person": PAIRS, "error_rate": 0.1}, "likelihood", "repeated choices"),
        ({"person": PAIRS, "error_rate": 0.1}, "finite-sample", "repeated choices"),
        ({"weights": ["1e400"] * 240, "cluster": PAIRS}, "likelihood", "too many for the effect"),
        ({"weights": [10**16] * 240}, "auto", r"at most 1,000,000,000,000,000 .*sampling\)$"),
    ],
)
def test_what_has_no_theorem_is_refused(options, method, message):
    fit = rx.npmle(Y, None, V, **options)
    with pytest.raises(rx.InputError, match=message):
        fit.confidence(method=method).probability_bounds(None, 0)
