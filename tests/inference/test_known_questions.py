"""Intervals for follow-up bids whose questions are known, and for the Turnbull mean."""

import json
import math
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq

import rcbr_exact as rx
from rcbr_exact.cli import main
from rcbr_exact.inference import questions
from rcbr_exact.inference.bias_aware import BiasAware
from rcbr_exact.inference.dependence import questions_in_use
from rcbr_exact.inference.split import Risk
from tests import surveys

pytestmark = pytest.mark.filterwarnings(
    "ignore::rcbr_exact.ModelWarning", "ignore:the search over the fixed coefficients"
)
BIDS = ["bidl", "bid1", "bidh"]
FROM_ZERO = {"lower": (0, None)}


@pytest.fixture(scope="module")
def park():
    return surveys.natural_park().assign(group=np.arange(312) // 3, w=1 + np.arange(312) % 3)


@pytest.mark.parametrize(
    "options", [{}, {"cluster": "group"}, {"weights": "w", "weight_kind": "sampling"}]
)
def test_the_questions_narrow_an_interval(park, options):
    fits = (
        rx.fit("interval(lower, upper) ~ 1", park, **options, **given)
        for given in ({"questions": BIDS}, {})
    )
    known, unknown = (fit.confidence().probability_bounds({"lower": 24}) for fit in fits)
    assert unknown.lower < known.lower < 0.43 < known.upper
    assert known.upper - known.lower < 0.8 * (unknown.upper - unknown.lower)


def test_a_control_has_an_interval_with_the_questions_and_without():
    random = np.random.default_rng(0)
    old, bid = random.integers(0, 2, 400), random.choice([10, 20, 30], 400)
    value = random.normal(15, 10, 400) + 12 * old
    first = value >= bid
    second = np.where(first, bid + 5, bid - 5)
    data = surveys.double_bounds(first, value >= second, bid, second)
    data |= {"old": old, "bid1": bid, "bidl": bid - 5, "bidh": bid + 5}
    for given, method in (({"questions": BIDS}, "bias-aware"), ({}, "universal")):
        fit = rx.fit("interval(lower, upper) ~ 1 | old", data, time_limit=1, **given)
        found = fit.confidence().theta_bounds("old")
        assert found.method == method
        assert -10 < found.lower < 12 < found.upper < 50


def test_a_weight_that_counts_people_is_as_good_as_their_own_rows(park):
    counted = park.groupby(["lower", "upper", *BIDS]).size().rename("n").reset_index()
    counted["n"] *= 100
    fit = rx.fit("interval(lower, upper) ~ 1", counted, weights="n", questions=BIDS)
    rows = counted.loc[counted.index.repeat(counted.n)]
    each = rx.fit("interval(lower, upper) ~ 1", rows, questions=BIDS)
    found, expected = (
        x.confidence(method="bias-aware").probability_bounds({"lower": 24}) for x in (fit, each)
    )
    assert list(map(float, found)) == pytest.approx(list(map(float, expected)), abs=0.005)
    assert float(found[1] - found[0]) == pytest.approx(float(expected[1] - expected[0]), rel=0.1)


def test_an_undecided_answer_counts_against_each_end():
    # Of 600 people, 200 reach 10 and 200 do not. The rest were asked only about 5 and 20.
    data = {"low": [10, 5, 5] * 200, "high": [20, 10, 20] * 200}
    fit = rx.fit("interval(low, high) ~ 1", data, questions=[5, 10, 20])
    asked = questions_in_use(fit.sample)
    bounds = BiasAware(asked.sample, (), Risk(0.025), 0, asked.undecided)
    for question, least in zip(questions.combination([((1, 10), mpq(1))]), (-1, 2), strict=True):
        assert least / 3 < bounds.greatest(lambda theta, q=question: q).outer < least / 3 + 0.1


@pytest.mark.parametrize("slope", ["1", "z"])
def test_a_value_on_a_threshold_is_on_the_side_that_the_formula_says(slope):
    # Everybody's value may be exactly 10, which (5, 10] holds, and exactly 5, which [5, 10) holds.
    data = {"a": [5] * 200, "b": [10] * 200, "z": [1] * 200}
    at = {"z": 1} if slope == "z" else None
    for response, expected in (('Surv(a, b, type="interval2")', 0), ("interval(a, b)", 1)):
        fit = rx.fit(f"{response} ~ {slope}", data, questions=[5, 10])
        found = fit.confidence(method="bias-aware").cdf_bounds("a", 5, at=at)
        assert float(found.upper) == pytest.approx(expected, abs=0.15)


def test_the_turnbull_mean_is_the_least_mean_and_has_two_finite_ends(park):
    fit = rx.fit("interval(lower, upper) ~ 1", park, restrict=FROM_ZERO, questions=BIDS)
    assert list(map(float, fit.turnbull_mean_bounds("lower"))) == pytest.approx([19.410952] * 2)
    lower, upper = fit.confidence().turnbull_mean_bounds("upper")
    assert 14 < lower < 19.4 < upper < 32
    assert fit.summary(level=0.95).to_frame().loc["value", "Turnbull mean"].iloc[3] < math.inf


def test_the_turnbull_mean_by_hand():
    data = {"a": [None, 2, 4, 8], "b": [2, 4, 8, None]}

    def mean(response="interval(a, b)", **options):
        fit = rx.fit(f"{response} ~ 1", data, **options)
        return tuple(fit.turnbull_mean_bounds("a"))

    limit = {"restrict": {"a": (1, None)}}
    assert mean(**limit) == mean('Surv(a, b, type="interval2")', **limit) == (Fraction(15, 4),) * 2
    # Nobody was asked about 3, so the person in [2, 4) may or may not reach it.
    assert mean(questions=[2, 3, 4, 8], **limit) == (Fraction(15, 4), 4)
    with pytest.warns(rx.ModelWarning, match="0 was taken"):
        assert mean() == (Fraction(7, 2),) * 2
    doses = {"dose": [1, 2, 4], "dead": [2, 5, 9], "alive": [8, 5, 1]}
    fit = rx.fit("cbind(dead, alive) ~ log(dose)", doses)
    assert tuple(fit.turnbull_mean_bounds("dose")) == (Fraction(3, 2),) * 2
    with pytest.raises(rx.InputError, match="ask about 'dose'"):
        fit.turnbull_mean_bounds(0)
    with pytest.raises(rx.InputError, match="needs a lower limit"):
        rx.npmle([1, 0], None, [-1, 1]).turnbull_mean_bounds("v")


def test_the_command_gives_the_turnbull_mean(park, tmp_path, capsys):
    rx.fit("interval(lower, upper) ~ 1", park, restrict=FROM_ZERO).save(tmp_path / "fit.json")
    flags = ["--turnbull-mean", "lower", "--level", "0.95", "--json"]
    assert main(["bounds", str(tmp_path / "fit.json"), *flags]) == 0
    [found] = json.loads(capsys.readouterr().out)["bounds"]
    assert found["fit"]["lower"] == pytest.approx(19.410952)
    assert 14 < found["lower"] < found["upper"] < 27
