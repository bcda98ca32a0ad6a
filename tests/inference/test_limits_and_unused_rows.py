"""Intervals with an estimated control, under limits or beside rows of weight 0."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rcbr_exact as rx

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.NotOptimalWarning")
HERE = Path(__file__).parent


def survey(seed):
    random = np.random.default_rng(seed)
    female, bid = random.integers(0, 2, 60), random.choice([10, 20, 40, 80], 60)
    value = random.uniform(0, 90, 60) + 20 * female
    return pd.DataFrame({"yes": 1 * (value >= bid), "bid": bid, "female": female})


@pytest.mark.parametrize("data", [HERE / "limits_and_control.csv", *range(3)], ids=str)
def test_intervals_keep_to_the_thetas_that_the_limits_allow(data):
    data = survey(data) if isinstance(data, int) else data
    fit = rx.fit("yes ~ I(-bid) | female", data, restrict={"bid": (0, 250)})
    region = fit.confidence(0.95)
    low, high = region.theta_bounds("female")
    # With a greater difference, the men's values and the women's cannot all be within the limits.
    assert -250 <= low <= fit.theta["female"] <= high <= 250
    low, high = region.quantile_bounds("bid", 0.5, at={"female": 0})
    assert 0 <= low <= high <= 250
    assert "95% interval" in fit.summary(level=region)


@pytest.mark.parametrize("method", ["auto", "bias-aware", "likelihood"])
def test_rows_of_weight_zero_change_no_interval(method):
    data = pd.read_csv(HERE / "zero_weights.csv")
    tables = []
    for rows in (data, data[data.wt > 0]):
        fit = rx.fit("y ~ I(-p) | w", rows, weights="wt")
        region = fit.confidence(0.9, method=method)
        tables.append((region.theta_bounds("w"), region.probability_bounds({"p": 0, "w": 1})))
    assert tables[0] == tables[1]
