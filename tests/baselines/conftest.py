import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def simulate():
    """Draw y = 1{0.3 + scale * e + theta * z + cost >= 0}, with z correlated with cost."""

    def draw(n, seed=0, theta=0.5, scale=1.0, law="normal"):
        random = np.random.default_rng(seed)
        z, cost = random.normal(size=(2, n))
        z = 0.6 * cost + 0.8 * z
        y = 0.3 + scale * getattr(random, law)(size=n) + theta * z + cost >= 0
        return pd.DataFrame({"y": y.astype(int), "z": z.round(4), "cost": cost.round(4)})

    return draw


@pytest.fixture(scope="session")
def commuters(horowitz_csv):
    """Fit a baseline to the households with a given number of cars."""

    def fit(method, cars, **settings):
        formula = "DEPEND ~ DOVTT + I(DCOST/100)"
        return method(formula, horowitz_csv, subset=f"CARS == {cars}", **settings)

    return fit
