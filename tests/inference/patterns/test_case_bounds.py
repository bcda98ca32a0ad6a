"""Bounds from patterns for choices among several alternatives, against brute force."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from gmpy2 import mpq

import rcbr_exact as rx
from rcbr_exact.data import sample_from_formula
from rcbr_exact.data.new_cases import new_cases
from rcbr_exact.inference import asks
from rcbr_exact.inference.dependence import questions_in_use
from rcbr_exact.inference.patterns import CaseBounds
from rcbr_exact.inference.patterns.bets import SLACK, Bet
from rcbr_exact.inference.patterns.cases.bounds import CaseCells
from rcbr_exact.inference.patterns.questionnaires import UNITS
from rcbr_exact.inference.split import Risk
from tests.inference.markets import MODELS, chance, simulated, winners
from tests.long_data import LONG, tied_cases

pytestmark = pytest.mark.filterwarnings("ignore:an interval is very wide")


def bounds_of(formula, data, **options):
    sample = sample_from_formula(formula, data, **LONG, **options)
    return sample, CaseBounds(questions_in_use(sample), (), Risk(0.025, hoeffding=False), 0)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("rate", [0, Fraction(1, 5)])
@pytest.mark.parametrize("room", [0, 12])
@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_ceiling_is_the_greatest_price_of_any_cell(model, rate, room, seed):
    """The price of each cell is the mean, over every way to choose, of the entries then drawn."""
    formula, intercepts, slopes = MODELS[model]
    data = tied_cases(seed, cases=(3, 3))
    dearer = data | {
        "price": [p + (o == "b") for p, o in zip(data["price"], data["option"], strict=True)]
    }
    offered = pd.DataFrame(data).groupby("case").option.agg(list).to_dict()
    person = dict(zip(data["case"], data["id"], strict=True))
    options = {"person": "id", "error_rate": rate or None}
    sample, bounds = bounds_of(formula, data, **options)
    population = bounds._population
    batch = population.batch(population.times, room)

    # Bet at random, on the change in the share of one alternative.
    random = np.random.default_rng(seed)
    entries = random.uniform(0.4, 1.5, len(batch.design.weights))
    bet = Bet.of(batch.design, entries, 2.0, -math.inf)
    new, old = (new_cases(sample.model, table) for table in (dearer, data))
    label, parts = "abc"[seed], old.parts_of_market(sample.model)
    change = new.share_sum(label, parts, mpq(rate)).less(old.share_sum(label, parts, mpq(rate)))
    question = asks.choice_sum(change)[seed % 2](())
    sign = 1 if seed % 2 else -1

    # Find each person's entry less 1 under each way to choose, from a sample that chose so.
    drawn = {}
    for choices in itertools.product(*offered.values()):
        made = dict(zip(offered, choices, strict=True))
        rows = zip(data["case"], data["option"], strict=True)
        other = data | {"chosen": [made[case] == option for case, option in rows]}
        theirs = bounds_of(formula, other, **options)[1]._population.batch(batch.times, room)
        drawn[choices] = sum(
            part.counts @ table[part.which, outcomes] / UNITS
            for part, table in zip(theirs.parts, bet.tables, strict=True)
            for outcomes in [part.questionnaires.agreeing(part.answers).argmax(axis=1)]
        )
        if len(set(person.values())) == 1:
            logarithm = theirs.log_product(bet.logarithms())
            assert logarithm == pytest.approx(math.log1p(drawn[choices]))

    prices, values = [], []
    for best, best_if_dearer in winners([data, dearer], intercepts, slopes):
        mean = sum(
            entry
            * math.prod(
                chance(choice, best[case], offered[case], rate)
                for case, choice in zip(offered, choices, strict=True)
            )
            for choices, entry in drawn.items()
        )
        g = sum(
            chance(label, best_if_dearer[case], own, rate) - chance(label, best[case], own, rate)
            for case, own in offered.items()
        )
        values.append(sign * Fraction(g) / len(offered) - question.offset)
        prices.append(mean + 2 * float(values[-1]))

    assert min(values) >= 0
    assert max(values) <= question.ceiling
    found = CaseCells(bounds._lines, bounds._planes, batch.design, question).ceiling(bet)
    assert max(prices) <= found <= max(prices) + SLACK + 1e-6


def region_of(data, formula="chosen ~ I(-price)", **options):
    return rx.fit(formula, data, **LONG, **options).confidence()


def test_the_shares_of_the_samples_own_cases_are_about_as_wide_as_binomial_ones():
    data = simulated(400)
    found = region_of(data).share_bounds(data)
    shares = data.groupby("option").chosen.mean()
    margin = 1.96 * np.sqrt(shares * (1 - shares) / 400)
    assert found.attrs["method"] == ["patterns"] * 3
    assert found.lower.to_numpy() == pytest.approx(shares - margin, abs=0.005)
    assert found.upper.to_numpy() == pytest.approx(shares + margin, abs=0.005)


@pytest.mark.slow
def test_copies_narrow_an_interval_unless_they_are_one_cluster():
    data = simulated(60)
    copies = pd.concat([data.assign(case=data.case + 60 * k) for k in range(4)])

    def ends(table, **options):
        return region_of(table, **options).share_bounds(data)[["lower", "upper"]].to_numpy()

    once = ends(data)
    assert ends(copies, cluster="id") == pytest.approx(once, abs=1e-5)
    assert ends(copies, person="id") == pytest.approx(once, abs=1e-5)
    assert ends(data.assign(n=4), weights="n", cluster="id") == pytest.approx(once, abs=1e-5)
    assert ends(data.assign(n=4), weights="n") == pytest.approx(ends(copies), abs=1e-5)
    assert np.diff(ends(copies)) == pytest.approx(np.diff(once) / 2, rel=0.1)


def test_the_order_of_the_rows_and_cases_of_weight_zero_change_nothing():
    data = simulated(50, cases_each=2, options="ab").assign(n=1)
    unused = simulated(5, seed=1, options="ab").assign(n=0)
    unused[["case", "id"]] += 1000
    mixed = pd.concat([unused, data.sample(frac=1, random_state=0)])
    found = [
        region_of(table, person="id", weights="n").cdf_bounds("option[b]", 0.5)
        for table in (data, mixed)
    ]
    assert found[0] == found[1]
    assert 0 < found[0].lower < 0.64 < found[0].upper < 1


@pytest.mark.slow
def test_a_rise_in_a_price_never_raises_its_share_or_lowers_another():
    data = simulated(30)
    dearer = data.assign(price=data.price + (data.option == "b") / 2)
    found = region_of(data).share_bounds(dearer, minus=data)
    assert found.upper["b"] <= 0
    assert found.lower[["a", "c"]].min() >= 0


def test_equal_alternatives_have_one_entry():
    data = {"case": [1] * 3, "option": list("abc"), "x": [0, 1, 0], "price": [2, 3, 2]}
    data["chosen"] = [0, 1, 0]
    design = bounds_of("chosen ~ 0 + x + I(-price)", data)[1]._everybody.design
    [table] = Bet.of(design, np.array([0.5, 1, 1.5]), 1, 0).tables
    assert (table / UNITS).tolist() == [[0.5, 0, 0.5]]


def test_the_steps_of_a_mean_do_not_depend_on_the_choices(monkeypatch):
    seen = []
    monkeypatch.setattr(asks, "staircase", lambda sample, *_: seen.append(sample.x.v.exact()))
    data = simulated(4)
    for option in "ab":
        region_of(data.assign(chosen=data.option == option)).mean_bounds("option[b]")
    assert seen[0].tolist() == seen[-1].tolist()


@pytest.mark.parametrize("method", ["bias-aware", "hoeffding", "likelihood", "finite-sample"])
def test_no_method_sums_over_the_comparisons(method):
    fit = rx.fit("chosen ~ I(-price)", simulated(5), **LONG)
    with pytest.raises(rx.InputError, match="use method='auto'"):
        fit.confidence(method=method)


def test_cases_that_follow_each_other_need_their_person():
    with pytest.raises(rx.InputError, match="person="):
        region_of(simulated(5, cases_each=2), cluster="id", questions="adaptive")


@pytest.mark.parametrize("n", [1, 3])
def test_too_few_cases_for_a_first_batch_give_wide_intervals(n):
    data = simulated(n, options="ab").assign(price=[0, 1] * n)
    region = region_of(data)
    assert tuple(region.quantile_bounds("option[b]", 0.5)) == (-math.inf, math.inf)
    found = region.predict(data.head(2).assign(price=[0, 0.5]))
    assert (found.upper - found.lower).min() > 0.6


def test_a_polyhedron_and_limits_are_searched_beside_the_cases():
    data = simulated(150)
    data["chosen"] = data.option == "b"
    region = region_of(data, restrict={"option[c]": (-1, 1)})
    # Everybody chooses b, even where it costs 2 more than a, and nobody lies beyond the limit.
    assert region.mass_bounds([[1, 0], [0, 1]], [1.5, -1]).lower > 0.6
    assert region.mass_bounds([[1, 0], [0, 1]], [1.5, 2]).upper < 0.01
