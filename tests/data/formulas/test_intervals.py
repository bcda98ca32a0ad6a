"""Responses that are intervals."""

import math

import pandas as pd
import pytest

from rcbr_exact import InputError
from rcbr_exact.data import covariates, sample_from_formula, samples_by

INF = math.inf
DATA = {"lo": [0, 2, None, 4], "hi": [2, INF, 4, 8], "age": [1, 2, 3, 4], "g": list("abab")}


def rows(sample):
    v = sample.x.v.floats().round(4).tolist()
    return list(zip(sample.source_rows.tolist(), sample.y.tolist(), v, strict=True))


def test_each_finite_end_is_a_row_of_one_person():
    sample = sample_from_formula("interval(lo, hi) ~ age | g", DATA, weights="age", cluster="g")
    assert rows(sample) == [(0, 1, 0), (0, 0, 2), (1, 1, 2), (2, 0, 4), (3, 1, 4), (3, 0, 8)]
    assert sample.people.tolist() == [0, 0, 1, 2, 3, 3]
    assert sample.weights.floats().tolist() == sample.x.z[0].floats().tolist() == [1, 1, 2, 3, 4, 4]
    assert sample.clusters.tolist() == [0, 0, 1, 0, 1, 1]
    model = sample.model
    assert (model.slopes, model.threshold, model.fixed) == (("age",), "I(-lo)", ("g[b]",))
    assert (model.interval, model.dropped) == ("lower", 0)


@pytest.mark.parametrize(
    "response", ['Surv(lo, hi, type="interval2")', "Surv(time=lo, time2 = hi, type = 'interval2')"]
)
def test_surv_closes_the_upper_end(response):
    sample = sample_from_formula(f"{response} ~ 1", DATA)
    assert sample.model.interval == "upper"
    assert rows(sample) == rows(sample_from_formula("interval(lo, hi) ~ 1", DATA))


def test_infinite_ends_pass_through_expressions():
    logs = sample_from_formula("interval(log2(lo/2), log2(hi/2)) ~ 1", DATA)
    assert rows(logs) == [(0, 0, 0), (1, 1, 0), (2, 0, 1), (3, 1, 1), (3, 0, 2)]
    turned = sample_from_formula("interval(-2*hi, 0 - lo*2) ~ 1", DATA)
    assert rows(turned) == [(0, 1, -4), (0, 0, 0), (1, 0, -4), (2, 1, -8), (3, 1, -16), (3, 0, -8)]


@pytest.mark.parametrize(
    ("low", "high"), [("", ""), ("-Inf", "Inf"), ("NA", "+inf"), ("-∞", "Infinity"), (".", ".")]
)
def test_a_file_may_spell_an_open_end_in_many_ways(tmp_path, low, high):
    path = tmp_path / "ends.csv"
    path.write_text(f"lo;hi\n{low};2,5\n1,5;{high}\n1;3\n", encoding="utf-8")
    sample = sample_from_formula("interval(lo, hi) ~ 1", path)
    assert rows(sample) == [(0, 0, 2.5), (1, 1, 1.5), (2, 1, 1), (2, 0, 3)]


def test_a_column_may_be_wholly_empty():
    frame = pd.DataFrame({"lo": [1, 2], "hi": [math.nan] * 2})
    assert rows(sample_from_formula("interval(lo, log(hi)) ~ 1", frame)) == [(0, 1, 1), (1, 1, 2)]


def test_a_row_with_no_finite_end_is_missing():
    data = {"lo": [None, -INF, 1, 2], "hi": [None, INF, 2, 3], "x": [1, 1, 1, None]}
    with pytest.raises(InputError, match=r"2 missing values, at .*0, .*1, where neither end"):
        sample_from_formula("interval(lo, hi) ~ 1", data)
    sample = sample_from_formula("interval(lo, hi) ~ x", data, drop_missing=True)
    assert (sample.model.dropped, rows(sample)) == (3, [(2, 1, 1), (2, 0, 2)])


def test_an_exact_value_needs_an_intercept_alone():
    data = {"lo": [1, 2], "hi": [3, 2], "x": [0, 1]}
    assert rows(sample_from_formula("interval(lo, hi) ~ 1", data))[2:] == [(1, 1, 2), (1, 0, 2)]
    for right in ("x", "1 | x"):
        with pytest.raises(InputError, match=r"1: both ends are 2.*widen it"):
            sample_from_formula(f"interval(lo, hi) ~ {right}", data)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        (
            "interval(age*2, age) ~ 1",
            {},
            "first of 4 such rows.*at age = 1 is above the upper end 1",
        ),
        ("interval(hi, lo) ~ 1", {}, "lower end is infinity"),
        ("interval(-hi, log(lo)) ~ 1", {}, "upper end is -infinity"),
        ("interval(log(lo - 1), hi) ~ 1", {}, "needs a number above 0"),
        ("interval(lo, 0*hi) ~ 1", {}, "not a finite number"),
        ("interval(lo, g) ~ 1", {}, "column 'g'"),
        ("interval(lo) ~ 1", {}, "two ends"),
        ("interval(1, 2) ~ 1", {}, "two columns"),
        ("interval(upper=hi, lower=lo) ~ 1", {}, "upper= does not belong"),
        ("Surv(lo, hi) ~ 1", {}, 'only with type="interval2"'),
        ("Surv(lo, hi, type='right') ~ 1", {}, 'only with type="interval2"'),
        ("interval(lo, hi) ~ 0 + age", {}, "needs its random intercept"),
        ("interval(lo, hi) ~ 1", {"person": "g"}, "person= .* applies to answers"),
        ("interval(lo, hi) ~ 1", {"error_rate": 0.1}, "error_rate= .* applies to answers"),
        ("interval(lo, hi) ~ 1", {"positive": "a"}, "positive= .* applies to answers"),
    ],
)
def test_refusals(formula, options, message):
    with pytest.raises(InputError, match=message):
        sample_from_formula(formula, DATA, **options)


def test_groups_number_their_own_people():
    samples = dict(samples_by("interval(lo, hi) ~ age", DATA, "g"))
    assert samples["g = b"].people.tolist() == [0, 1, 1]


def test_a_point_gives_its_value_under_either_end():
    model = sample_from_formula("interval(log2(lo), log2(hi)) ~ age", DATA).model
    for name in ("lo", "hi", "HI"):
        x, _ = covariates(model, {name: [8], "age": [3]})
        assert (x.v.floats().tolist(), x.z[0].floats().tolist()) == ([3], [3])
    with pytest.raises(InputError, match="both 'lo' and 'hi' are given"):
        covariates(model, {"lo": [1], "hi": [2], "age": [3]})
    with pytest.raises(InputError, match="no value is given for 'lo'"):
        covariates(model, {"age": [3]})
