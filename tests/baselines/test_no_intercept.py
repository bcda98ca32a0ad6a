"""``0 +`` in the baselines."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import rcbr_exact as rx
from rcbr_exact import baselines

FORMULA = "y ~ 0 + a + x | w"
PAIRS = [(baselines.logit, sm.Logit), (baselines.probit, sm.Probit)]


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(5)
    frame = pd.DataFrame(rng.normal(0.4, 1, (200, 3)).round(2), columns=["a", "w", "x"])
    index = frame.a - frame.w / 2 + frame.x + rng.logistic(size=200)
    return frame.assign(y=(index > 0).astype(int), id=np.arange(200) // 4, one=1)


@pytest.mark.parametrize(("ours", "theirs"), PAIRS)
def test_against_statsmodels(data, ours, theirs):
    fit, other = ours(FORMULA, data), theirs(data.y, data[["a", "w", "x"]]).fit(disp=0)
    assert fit.log_likelihood == pytest.approx(other.llf)
    assert fit.coefficients.to_dict() == pytest.approx(dict(other.params[:2] / other.params.x))
    assert fit.scale == pytest.approx(1 / other.params.x)
    assert fit.predict(data)["point"].to_numpy() == pytest.approx(other.predict())
    assert "Intercept" not in fit.summary() + str(rx.compare([fit]))


@pytest.mark.parametrize(
    ("ours", "link"),
    [(baselines.logit, sm.families.links.Logit), (baselines.probit, sm.families.links.Probit)],
)
def test_a_given_scale_is_an_offset(data, ours, link):
    fit = ours(FORMULA, data, scale=1)
    other = sm.GLM(data.y, data[["a", "w"]], sm.families.Binomial(link()), offset=data.x).fit()
    assert fit.coefficients.to_numpy() == pytest.approx(other.params.to_numpy(), rel=1e-4)
    assert fit.standard_errors.to_numpy() == pytest.approx(other.bse.to_numpy(), rel=1e-4)


def test_a_column_of_ones_is_the_intercept(data):
    own, usual = baselines.logit("y ~ 0 + one + a + x", data), baselines.logit("y ~ a + x", data)
    assert own.coefficients.to_numpy() == pytest.approx(usual.coefficients.to_numpy())
    assert own.standard_errors.to_numpy() == pytest.approx(usual.standard_errors.to_numpy())
    with pytest.raises(rx.InputError, match="is 0 in these rows"):
        baselines.logit("y ~ 0 + I(one - 1) + x", data)


def test_differences_from_the_chosen_option_have_one_response(data):
    turned = data[["a", "w", "x"]].mul(2 * data.y - 1, axis=0).assign(y=1)
    expected = baselines.logit(FORMULA, data).log_likelihood
    assert baselines.logit(FORMULA, turned).log_likelihood == pytest.approx(expected)


def test_separation_is_by_a_plane_through_the_origin():
    data = {"y": [0, 0, 1, 1, 0, 1], "a": [1, -1, 1, -1, 0, 0], "x": [1, 1, 5, 5, 1, 5]}
    assert np.isfinite(baselines.logit("y ~ 0 + a + x", data, scale=1).log_likelihood)
    with pytest.raises(rx.InputError, match="separation"):
        baselines.logit("y ~ 0 + a + I(x - 3)", data)


def test_a_panel_is_sent_to_clusters(data):
    with pytest.raises(rx.InputError, match=r"cluster=.* in place of person="):
        baselines.logit(FORMULA, data, person="id")
    clustered, plain = baselines.logit(FORMULA, data, cluster="id"), baselines.logit(FORMULA, data)
    assert clustered.coefficients.to_dict() == pytest.approx(plain.coefficients.to_dict())


@pytest.mark.parametrize("name", ["klein_spady", "groeneboom_hendrickx", "gautier_kitamura"])
def test_the_other_baselines_need_their_intercept(data, name):
    estimator = getattr(baselines, name)
    with pytest.raises(rx.InputError, match=r"leave out the '0 \+', or use one of those"):
        estimator("y ~ 0 + a + x", data[:80])
    assert len(estimator("y ~ a + x", data[:80]).sample) == 80
