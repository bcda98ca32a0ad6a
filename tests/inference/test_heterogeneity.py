"""The test of common slopes. ``examples/heterogeneity_study.py`` measures its size."""

from dataclasses import replace

import numpy as np
import pytest

import rcbr_exact as rx
from rcbr_exact import work
from rcbr_exact.data import sample_from_arrays
from rcbr_exact.inference.heterogeneity import Bootstrap, heterogeneity_test


def rows(spread, n=150, copies=1):
    rng = np.random.default_rng(3)
    z, v = rng.normal(size=(2, n)).round(2)
    y = rng.normal(size=n) / 2 + (0.5 + spread * rng.choice([-1, 1], n)) * z >= v
    return [np.repeat(column, copies) for column in (y, z, v)]


def test_it_tells_two_slopes_from_one_and_is_seeded():
    common, random = (rx.npmle(*rows(spread))._record for spread in (0, 3))
    heard = []
    with work.using(listener=lambda *report: heard.append(report)):
        found = heterogeneity_test(common, 9)
    assert found.p_value > 0.2
    assert found == heterogeneity_test(common, 9)
    assert ("simulated samples", 9, 9) in heard
    assert heterogeneity_test(random, 19).p_value == 0.05


def test_the_statistic_is_nearly_the_exact_likelihood_ratio():
    y, z, v = rows(3, n=40)
    ratio = 2 * (rx.npmle(y, z, v).log_likelihood - rx.npmle(y, None, v, w=z).log_likelihood)
    assert 0.7 * ratio < Bootstrap(sample_from_arrays(y, z, v)).statistic < 1.1 * ratio


def test_copies_of_a_row_are_no_evidence_if_they_are_one_cluster():
    data = rows(0, copies=6)
    assert heterogeneity_test(rx.npmle(*data)._record, 9).p_value == 0.1
    clustered = rx.npmle(*data, cluster=np.arange(900) // 6)
    assert heterogeneity_test(clustered._record, 9).p_value > 0.2


def test_counts_act_as_repeated_rows():
    counted = Bootstrap(sample_from_arrays(*rows(1), weights=[3] * 150))
    repeated = Bootstrap(sample_from_arrays(*rows(1, copies=3)))
    assert counted.statistic == pytest.approx(repeated.statistic)


def test_responses_that_never_vary_show_nothing():
    found = heterogeneity_test(rx.npmle([1, 1, 1], [0, 1, 2], [0, 0, 0])._record, 3)
    assert (found.statistic, found.p_value) == (0, 1)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        ({"slopes": ()}, "no random slope"),
        ({"error_rate": "1/10"}, "leave out error_rate="),
        ({"intercept": False}, "random intercept"),
        ({"weight_kind": "sampling"}, "sampling weights"),
    ],
)
def test_other_models_are_refused(model, reason):
    sample = sample_from_arrays(*rows(0, n=5))
    with pytest.raises(rx.InputError, match=reason):
        Bootstrap(replace(sample, model=replace(sample.model, **model)))


def test_several_answers_are_refused():
    data = {"y": [1, 0, 1, 0], "a": [1, 2, 1, 3], "x": [0, 1, 2, 3], "top": [5] * 4}
    with pytest.raises(rx.InputError, match="first answer"):
        rx.fit("interval(x, top) ~ a", data).heterogeneity_test()
    with pytest.raises(rx.InputError, match="cluster="):
        rx.fit("y ~ a + x", data, person=[1, 1, 2, 2]).heterogeneity_test()


def test_bad_arguments_are_refused():
    record = rx.npmle([1, 0], [2, 2], [0, 1])._record
    with pytest.raises(rx.InputError, match="replications"):
        heterogeneity_test(record, 0.95)
    with pytest.raises(rx.InputError, match="varies"):
        heterogeneity_test(record)
