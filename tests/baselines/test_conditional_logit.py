"""The conditional logit, against statsmodels, the binary logit and repeated rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from statsmodels.discrete.conditional_models import ConditionalLogit

import rcbr_exact as rx
from rcbr_exact import baselines
from tests.long_data import LONG

FORMULA = "chosen ~ x + I(-price)"


def simulated(options="abc"):
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([range(150), list(options)], names=["case", "option"])
    data = index.to_frame(index=False)
    if len(options) > 2:
        data = data[(data.option != "c") | (data.case % 4 > 0)]
    data = data.assign(x=rng.integers(4, size=len(data)), price=rng.integers(6, size=len(data)))
    utility = (data.option == "b") + data.x / 2 - data.price + rng.gumbel(0, 2, len(data))
    chosen = utility == utility.groupby(data.case).transform("max")
    return data.assign(chosen=chosen, id=data.case // 3).sample(frac=1, random_state=0)


def test_it_agrees_with_statsmodels():
    data = simulated()
    fit = baselines.logit(FORMULA, data, **LONG)
    terms = np.column_stack([data.option == "b", data.option == "c", data.x, -data.price])
    model = ConditionalLogit(
        data.chosen.to_numpy(int), terms.astype(float), groups=data.case.values
    )
    theirs = model.fit(method="newton", disp=0)
    assert fit.log_likelihood == pytest.approx(theirs.llf)
    assert fit.coefficients.to_numpy() == pytest.approx(theirs.params[:3] / theirs.params[3])
    assert fit._scale_error == pytest.approx(theirs.bse[3] / theirs.params[3] ** 2, rel=1e-4)
    chances = pickle.loads(pickle.dumps(fit)).predict(data).point
    assert np.log(chances[data.chosen]).sum() == pytest.approx(theirs.llf)
    assert "150" in fit.summary()


@pytest.mark.parametrize("options", [{}, {"scale": 2}, {"cluster": "id"}])
def test_two_alternatives_give_the_binary_logit(options):
    data = simulated("ab")
    a, b = (rows.set_index("case").sort_index() for _, rows in data.groupby("option"))
    binary = baselines.logit(FORMULA, b.assign(x=b.x - a.x, price=b.price - a.price), **options)
    fit = baselines.logit(FORMULA, data, **LONG, **options)
    assert fit.coefficients.to_numpy() == pytest.approx(binary.coefficients.to_numpy())
    assert fit.standard_errors.to_numpy() == pytest.approx(binary.standard_errors.to_numpy())


def test_a_weight_counts_cases_and_a_person_is_a_cluster():
    data = simulated()
    twice = pd.concat([data, data[data.id % 2 == 1].assign(case=lambda d: d.case + 1000)])
    fit = baselines.logit(FORMULA, data.assign(n=1 + data.id % 2), weights="n", person="id", **LONG)
    other = baselines.logit(FORMULA, twice, cluster="id", **LONG)
    assert fit.log_likelihood == pytest.approx(other.log_likelihood)
    assert fit.standard_errors.to_numpy() == pytest.approx(other.standard_errors.to_numpy())
    assert "50 clusters of id" in fit.summary()


@pytest.mark.parametrize("name", ["probit", "klein_spady", "gautier_kitamura"])
def test_the_other_baselines_name_the_logit(name):
    with pytest.raises(rx.InputError, match=r"^of the baselines[^.]*baselines\.logit[^.]*$"):
        getattr(baselines, name)(FORMULA, simulated(), **LONG)


def test_an_alternative_that_nobody_chose_is_refused():
    data = simulated()
    data = data[~data.case.isin(data.case[data.chosen & (data.option == "c")])]
    with pytest.raises(rx.InputError, match=r"separation: option\[c\]"):
        baselines.logit(FORMULA, data, **LONG)
