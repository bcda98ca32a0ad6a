"""Clusters and weights, under the methods that have a drop."""

import itertools
import math

import numpy as np
import pytest

import rcbr_exact as rx
from rcbr_exact.inference.forecast import forecast_likelihood

RANDOM = np.random.default_rng(2)
Z, V = RANDOM.integers(-2, 3, (2, 200))
Y = RANDOM.normal(size=200) + RANDOM.normal(size=200) * Z >= V
WEIGHTS = RANDOM.integers(1, 6, 200)


def interval(fit, **options):
    region = fit.confidence(method="likelihood", **options)
    return [float(end) for end in region.probability_bounds(0, 0)]


def test_copies_within_a_cluster_add_no_information():
    copies = {name: np.repeat(x, 5) for name, x in (("y", Y), ("z", Z), ("v", V))}
    once, naive = rx.npmle(y=Y, z=Z, v=V), rx.npmle(**copies)
    clustered = rx.npmle(**copies, cluster=np.repeat(np.arange(200), 5))
    assert interval(clustered) == pytest.approx(interval(once), abs=0.005)
    assert np.ptp(interval(naive)) < 0.6 * np.ptp(interval(once))
    regions = [fit.confidence(method="likelihood") for fit in (clustered, once)]
    assert regions[0].quantile_bounds(0, 0.3) == regions[1].quantile_bounds(0, 0.3)
    counted = rx.npmle(y=Y, z=Z, v=V, weights=[5] * 200, cluster=np.arange(200))
    assert interval(counted) == interval(clustered)
    assert interval(clustered, drop=2) == interval(naive, drop=2)


def test_clusters_never_narrow_an_interval():
    # Each cluster has one row of each response, so the clusters' sums do not vary at all.
    given = {"y": [1, 0] * 40, "z": [0] * 80, "v": [0] * 80}
    assert interval(rx.npmle(**given, cluster=np.arange(80) // 2)) == interval(rx.npmle(**given))


def test_sampling_weights_give_the_sandwich_interval_of_a_proportion():
    y, weights = np.tile(Y, 20), np.tile(WEIGHTS**2, 20)
    zeros = np.zeros(len(y))
    fit = rx.npmle(y=y, z=zeros, v=zeros, weights=weights, weight_kind="sampling")
    mean = np.average(y, weights=weights)
    error = np.linalg.norm(weights * (y - mean)) / weights.sum()
    assert np.ptp(interval(fit)) == pytest.approx(2 * 1.96 * error, rel=0.01)
    assert "sampling weights" in fit.confidence(method="likelihood").assumptions


@pytest.mark.filterwarnings("error::rcbr_exact.ModelWarning")
@pytest.mark.parametrize("options", [{}, {"drop": 1}])
def test_the_scale_of_sampling_weights_and_rows_of_weight_zero_do_not_matter(options):
    def weighted(weights, rows=slice(None)):
        return rx.npmle(y=Y[rows], z=Z[rows], v=V[rows], weights=weights, weight_kind="sampling")

    expected = interval(weighted(WEIGHTS), **options)
    assert interval(weighted(WEIGHTS / 1000), **options) == expected
    padded = weighted(np.append(WEIGHTS, [0] * 200), np.tile(np.arange(200), 2))
    assert interval(padded, **options) == expected


def test_doubtful_weights_and_clusters_are_named():
    with pytest.warns(rx.ModelWarning, match="fractional.*weight_kind='sampling'"):
        rx.npmle(y=Y, z=Z, v=V, weights=WEIGHTS / 2).confidence()
    with pytest.warns(rx.ModelWarning, match="only 10 clusters"):
        rx.npmle(y=Y, z=Z, v=V, cluster=np.arange(200) // 20).confidence()
    with pytest.raises(rx.InputError, match="cluster"):
        rx.npmle(y=Y, z=Z, v=V, cluster=[1] * 200).confidence()


@pytest.mark.parametrize(
    "options", [{"weights": WEIGHTS / 2}, {"weights": WEIGHTS, "weight_kind": "sampling"}]
)
def test_the_finite_sample_method_refuses_weights_that_are_not_counts(options):
    with pytest.raises(rx.InputError, match="finite-sample"):
        rx.npmle(y=Y, z=Z, v=V, **options).confidence(method="finite-sample")


@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
@pytest.mark.parametrize("cluster", [None, [0, 0, 1, 2, 2, 3]])
def test_the_forecasts_of_all_possible_responses_sum_to_one(cluster):
    # This is the fact behind the guarantee. A forecast that saw its own response would sum to more.
    total = 0
    for y in itertools.product([0, 1], repeat=6):
        sample = rx.npmle(y=y, v=[0, 1, 3, 4, 7, 9], cluster=cluster).sample
        total += math.exp(forecast_likelihood(sample, seed=1))
    assert total == pytest.approx(1, abs=1e-12)


def test_the_finite_sample_drop_allows_for_the_level_and_the_largest_cluster():
    for cluster, largest in ((None, 1), (np.minimum(np.arange(200) // 4, 48), 8)):
        fit = rx.npmle(y=Y, z=Z, v=V, cluster=cluster)
        region = fit.confidence(0.9, method="finite-sample", seed=5)
        floor = float(forecast_likelihood(fit.sample, 5)) - largest * math.log(10)
        assert region.drop == pytest.approx(fit.log_likelihood - floor)


def test_the_forecast_depends_on_the_seed_but_not_on_how_the_rows_are_written():
    def drop(seed=0, **given):
        return rx.npmle(**given).confidence(method="finite-sample", seed=seed).drop

    rows = RANDOM.permutation(np.repeat(np.arange(200), WEIGHTS))
    counted = {"y": Y, "z": Z, "v": V, "weights": WEIGHTS}
    assert drop(**counted) == drop(y=Y[rows], z=Z[rows], v=V[rows]) != drop(1, **counted)


@pytest.mark.filterwarnings("ignore:.*sign")
def test_an_empty_finite_sample_region_rejects_the_model():
    fit = rx.npmle(y=V > 0, v=V)
    with pytest.raises(rx.InputError, match="rejects the model"):
        fit.confidence(method="finite-sample")
