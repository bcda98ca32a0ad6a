"""Universal inference for choices among several alternatives."""

import itertools
import warnings
from fractions import Fraction
from types import SimpleNamespace

import cvxpy
import numpy as np
import pandas as pd
import pytest

import rcbr_exact as rx
from rcbr_exact.data import sample_from_formula
from rcbr_exact.inference.whole_people import Interviews
from tests.inference.markets import MODELS, chance, simulated, winners
from tests.long_data import LONG, tied_cases

pytestmark = [
    pytest.mark.filterwarnings("ignore:an interval is very wide"),
    pytest.mark.filterwarnings("ignore:the search over the fixed coefficients"),
]


@pytest.mark.parametrize("rate", [None, 0.2])
def test_the_forecasts_of_all_ways_to_choose_sum_to_one(rate):
    data = tied_cases(1, cases=(3, 3), people=1)
    offered = pd.DataFrame(data).groupby("case").option.agg(list)
    respondents = np.random.default_rng(0).normal(size=(5, 3))
    total = 0
    for made in itertools.product(*offered):
        rows = zip(data["case"], data["option"], strict=True)
        table = data | {"chosen": [made[case] == option for case, option in rows]}
        options = {"person": "id", "error_rate": rate, **LONG}
        sample = sample_from_formula("chosen ~ I(-price)", table, **options)
        interviews = Interviews(SimpleNamespace(sample=sample, profile=None, theta=()))
        total += np.exp(interviews.log_chances(np.array([0]), respondents))
    assert total == pytest.approx(np.ones((1, 5)))


@pytest.mark.parametrize("model", ["line", pytest.param("intercepts", marks=pytest.mark.slow)])
@pytest.mark.parametrize("rate", [0, Fraction(1, 5)])
def test_a_change_in_a_share_ranges_over_the_region_as_a_convex_program_finds(model, rate):
    # Everybody faces three menus, and chooses as the people in one of two cells would.
    formula, intercepts, slopes = MODELS[model]
    menus = tied_cases(1, cases=(3, 3))
    prices = zip(menus["price"], menus["option"], strict=True)
    dearer = menus | {"price": [price + (option == "b") / 4 for price, option in prices]}
    offered = pd.DataFrame(menus).groupby("case").option.agg(list).to_dict()
    cells = list(winners([menus, dearer], intercepts, slopes))
    patterns, counts = [cells[0][0], cells[-1][0]], np.array([120, 80])
    table = pd.DataFrame(menus)
    data = pd.concat(
        table.assign(
            chosen=table.option == table.case.map(made), case=table.case + 3 * k, id=k, n=n
        )
        for k, (made, n) in enumerate(zip(patterns, counts, strict=True))
    )
    options = {"person": "id", "weights": "n", "error_rate": rate or None, **LONG}
    fit = rx.fit(formula, data, questions="adaptive", **options)
    region = fit.confidence()
    found = region.share_bounds(dearer, minus=menus)
    assert set(found.attrs["method"]) == {"universal"}

    def chance_of(made, best):
        return np.prod([float(chance(made[c], best[c], offered[c], rate)) for c in offered])

    masses = cvxpy.Variable(len(cells), nonneg=True)
    matrix = np.array([[chance_of(made, best) for best, _ in cells] for made in patterns])
    floor = fit.log_likelihood - region.drop
    inside = [cvxpy.sum(masses) == 1, counts @ cvxpy.log(matrix @ masses) >= floor]

    def share(label, best):
        return np.mean([float(chance(label, best[c], offered[c], rate)) for c in offered])

    for label, (lower, upper, _) in found.iterrows():
        change = np.array([share(label, new) - share(label, old) for old, new in cells])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            least, greatest = (
                cvxpy.Problem(goal(change @ masses), inside).solve("CLARABEL")
                for goal in (cvxpy.Minimize, cvxpy.Maximize)
            )
        assert least - 0.004 <= lower <= least + 1e-6
        assert greatest - 1e-6 <= upper <= greatest + 0.004


def test_sampling_weights_take_universal_inference():
    data = simulated(20, options="ab").assign(weight=lambda table: 1 + table.case % 2)
    fit = rx.fit("chosen ~ I(-price)", data, weights="weight", weight_kind="sampling", **LONG)
    assert fit.confidence().cdf_bounds("option[b]", 0).method == "universal"
    with pytest.raises(rx.InputError, match="use method='auto'"):
        fit.confidence(method="patterns")


def test_a_case_of_many_alternatives_takes_universal_inference():
    data = simulated(4, options="abcdefghijklm").assign(
        x=np.arange(52) % 13, price=np.arange(52) % 5
    )
    fit = rx.fit("chosen ~ 0 + x + I(-price)", data, error_rate=0.3, **LONG)
    assert fit.confidence().cdf_bounds("x", 0).method == "universal"
    with pytest.raises(rx.InputError, match="at most 12 alternatives"):
        fit.confidence(method="patterns")


@pytest.mark.slow
def test_an_estimated_control_widens_the_intervals():
    random = np.random.default_rng(0)
    data = simulated(150, options="ab").assign(w=random.integers(2, size=300))
    intercept = np.repeat(random.normal(size=150), 2) * (data.option == "b")
    utility = intercept + data.w / 2 - data.price
    data["chosen"] = utility == utility.groupby(data.case).transform("max")
    formula = "chosen ~ I(-price) | w"
    fit = rx.fit(formula, data, **LONG)
    theta = fit.confidence().theta_bounds("w")
    assert theta.method == "universal"
    assert theta.lower < 0.5 < theta.upper

    found = fit.confidence().cdf_bounds("option[b]", 0)
    known = rx.fit(formula, data, theta=fit.theta, **LONG).confidence().cdf_bounds("option[b]", 0)
    assert found.method == "patterns"
    assert found.lower < known.lower < known.upper < found.upper
