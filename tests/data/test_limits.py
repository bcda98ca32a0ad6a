"""``restrict=``, as limits on coefficients and on the index."""

import math

import pytest

from rcbr_exact import InputError
from rcbr_exact.data import Limit, sample_from_arrays, sample_from_formula

DATA = {"y": [1, 0], "t": [1, 2], "bid": [2, 4], "top": [4, None], "w": [0, 1]}


def limits(formula, **restrict):
    return sample_from_formula(formula, DATA, restrict=restrict).limits


def test_coefficients_are_limited_by_name_in_their_own_order():
    found = limits("y ~ t + bid", t=(0, math.inf), **{"(Intercept)": [None, "2.5"]})
    assert found == (Limit("(Intercept) up to 2.5", 0, None, 2.5), Limit("t from 0", 1, 0, None))
    assert limits("y ~ t + bid", t=(None, None)) == ()


@pytest.mark.parametrize(
    ("formula", "pair", "ends"),
    [
        ("y ~ I(-bid)", (0, 8), (0, 8)),
        ("y ~ bid", (1, 8), (-8, -1)),
        ("y ~ I(5 - bid/2)", (2, None), (-4, None)),
        ("y ~ I(-log2(bid))", (0, 8), (None, 3)),
        ("y ~ log2(bid)", (0, 8), (-3, None)),
        ("interval(log2(bid), log2(top)) ~ t", (2, 8), (1, 3)),
    ],
)
def test_a_variable_is_limited_in_its_own_units(formula, pair, ends):
    [limit] = limits(formula, bid=pair)
    assert (limit.axis, limit.lower, limit.upper) == (None, *ends)


def test_a_floor_that_the_logarithm_implies_is_no_wall():
    assert limits("y ~ I(-log(bid))", bid=(0, None)) == ()


def test_arrays_limit_v_and_slopes():
    sample = sample_from_arrays([0, 1], [1, 2], [3, 4], restrict={"v": (0, 9), "z": (None, 0)})
    assert sample.limits == (Limit("z up to 0", 1, None, 0), Limit("v from 0 to 9", None, 0, 9))


@pytest.mark.parametrize(
    ("formula", "restrict", "message"),
    [
        ("y ~ t + bid", (0, 1), r"\{'t': \(0, None\)\}"),
        ("y ~ t + bid", {"t": 0}, "not a pair"),
        ("y ~ t + bid", {"t": "01"}, "not a pair"),
        ("y ~ t + bid", {"t": (1, 1)}, "not below"),
        ("y ~ t + bid", {"t": (math.inf, None)}, "not a finite number"),
        ("y ~ t + bid", {"t": (math.nan, 1)}, "missing"),
        ("y ~ t + bid", {"tt": (0, 1)}, r"use one of 'bid', '\(Intercept\)', 't'"),
        ("y ~ bid | w", {"w": (0, 1)}, "fixed coefficient"),
        ("y ~ I(-log(bid))", {"bid": (None, 0)}, "no room"),
        ("interval(bid, top) ~ 1", {"bid": (0, None), "top": (None, 9)}, "one pair"),
    ],
)
def test_refusals(formula, restrict, message):
    with pytest.raises(InputError, match=message):
        sample_from_formula(formula, DATA, restrict=restrict)


@pytest.mark.parametrize(
    ("key", "axis"),
    [
        ("`travel time`", 1),
        ("travel time", 1),
        ("`a``b`", 2),
        ("`cost ($)`", None),
        ("cost ($)", None),
        ("`(Intercept)`", 0),
    ],
)
def test_a_name_may_be_in_backticks(key, axis):
    data = {"y": [1, 0], "travel time": [1, 2], "a`b": [3, 1], "cost ($)": [2, 4]}
    formula = "y ~ `travel time` + `a``b` + I(-`cost ($)`)"
    [limit] = sample_from_formula(formula, data, restrict={key: (0, 9)}).limits
    assert (limit.axis, limit.lower, limit.upper) == (axis, 0, 9)


def test_a_name_in_backticks_is_refused_as_it_would_be_without():
    with pytest.raises(InputError, match="fixed coefficient"):
        limits("y ~ bid | w", **{"`w`": (0, 1)})
    with pytest.raises(InputError, match="one pair"):
        limits("y ~ t + bid", **{"`t`": (0, None), "t": (None, 1)})
