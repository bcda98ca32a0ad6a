import dataclasses
import pickle
from fractions import Fraction as F

import pandas as pd
import pytest

from rcbr_exact import InputError, ModelWarning
from rcbr_exact.data import (
    changed,
    covariates,
    sample_from_arrays,
    sample_from_formula,
)

DATA = pd.DataFrame(
    {
        "y": [1, 0, 1, 0, 1, 1],
        "age": [20, 31, 45, 31, 60, 18],
        "cost": [F(5, 2), 7, 1, 12, 7, 3],
        "g": ["bus", "rail", "car", "bus", "rail", "car"],
        "h": ["bus", "bus", "car", "air", "air", "air"],
        "k": pd.Categorical(["3", "1", "3", "2", "1", "2"]),
    }
)


def listed(x):
    return [column.exact().tolist() for column in (*x.z, x.v, *x.w)]


def shifted(sample, changes):
    return changed(sample, changes)[0]


def as_released(sample):
    """The sample as a pickle of release 0.1.0 holds it."""
    old = dataclasses.replace(sample)
    del vars(old)["columns"], vars(old)["clusters"]
    return pickle.loads(pickle.dumps(old))


@pytest.mark.parametrize(
    "terms",
    [
        "age + I(cost/100)",
        "age + I(age^2) + I(-cost)",
        "I(age^2) + I(1/cost)",
        "I(age - 2*cost) + I(cost/10 + age^2)",
        "g + g:age + cost | age:cost",
        "g:age + h + cost",
        "g*sqrt(age) + I(-log(cost))",
        "I(age * (g == 'bus')) + I(cost * (g == h))",
        "I(age > 30) + I(abs(cost - 5)) | C(k):age + I(k * cost)",
    ],
)
@pytest.mark.parametrize("changes", [{"age": 1}, {"cost": F(-1, 3)}, {"age": -12, "cost": 10}])
@pytest.mark.filterwarnings("ignore:the term")
def test_a_shift_equals_reading_the_changed_data(terms, changes):
    sample = sample_from_formula(f"y ~ {terms}", DATA)
    data = DATA.assign(**{name: DATA[name] + amount for name, amount in changes.items()})
    assert listed(shifted(sample, changes)) == listed(covariates(sample.model, data)[0])


def test_only_columns_that_no_term_gives_back_are_kept():
    assert not sample_from_formula("y ~ g + age + I(age^2) + I(cost/100)", DATA).columns
    assert list(sample_from_formula("y ~ I(age^2) + cost", DATA).columns) == ["age"]


def test_a_sample_of_an_earlier_release_shifts_where_its_terms_allow():
    for terms in ("age + I(age^2) + cost", "g + age + g:age + cost", "I(age + cost^2)"):
        sample = sample_from_formula(f"y ~ {terms}", DATA)
        old = as_released(sample)
        assert old.clusters is None
        assert listed(shifted(old, {"age": 2})) == listed(shifted(sample, {"age": 2}))
    with pytest.raises(InputError, match=r"needs the column 'age'.*fit the model again"):
        shifted(old, {"cost": 1})


def test_arrays_shift_by_the_names_of_the_model():
    sample = sample_from_arrays([0, 1], [[1, 2], [3, 4]], [5, 6], [7, 8])
    x = shifted(sample, {"z2": 0.1, "v": 1})
    assert listed(x) == [[1, 3], [F("2.1"), F("4.1")], [6, 7], [7, 8]]


@pytest.mark.parametrize(
    ("terms", "changes", "message"),
    [
        ("g + cost", {"g": 1}, r"'g' is categorical.*\{'g': \('bus', 'car'\)\}"),
        ("g + cost", {"g": "car"}, "'g' is categorical"),
        ("age + cost", {"age": True}, r"no amount.*\{'age': \(False, True\)\}"),
        ("age + cost", {"age": (1, 2, 3)}, "one amount to add, or a contrast"),
        ("I(g == 'bus') + cost", {"g": ("car", "Bus")}, "never holds 'Bus'"),
        ("I(age - cost)", {"age": (1, 2)}, "needs the column 'cost'.*a column of the data"),
        ("I(g == 'bus') + cost", {"g": 1}, "'g' holds words"),
        ("age + cost", {"price": 1}, "'price'.*choose among 'age', 'cost'"),
        ("age + cost", {}, "at least one"),
        ("age + cost", 10, "at least one"),
        ("age + cost", {"cost": "much"}, "the change in 'cost'"),
        ("age + cost", {"cost": 1, "COST": 1}, "twice"),
        ("Age + I(age^2)", {"age": 1}, "may or may not be one column"),
        ("I(1/cost)", {"cost": -1}, "after the change.*position 2.*division by zero"),
    ],
)
def test_changes_that_cannot_be_made(terms, changes, message):
    with pytest.raises(InputError, match=message):
        shifted(sample_from_formula(f"y ~ {terms}", DATA), changes)


@pytest.mark.parametrize(
    "terms",
    [
        "g + age + I(cost/100) | old",
        "g*sqrt(age) + I(-log(cost)) | C(old)",
        "g + h + g:h + I(age * old) + cost",
        "I(age * (g == 'bus')) + I(cost * (g == h)) | old:age",
    ],
)
@pytest.mark.parametrize(
    "changes",
    [{"g": ("rail", "bus")}, {"old": (False, True), "cost": 1}, {"age": [1, 2.5], "cost": (9, 3)}],
)
@pytest.mark.filterwarnings("ignore:the term")
def test_a_contrast_equals_reading_the_data_with_each_value(terms, changes):
    data = DATA.assign(old=DATA.age > 30)
    sample = sample_from_formula(f"y ~ {terms}", data)
    for side, found in zip((1, 0), changed(sample, changes), strict=True):
        columns = {
            name: data[name] + change * side if change == 1 else change[side]
            for name, change in changes.items()
        }
        assert listed(found) == listed(covariates(sample.model, data.assign(**columns))[0])


def test_adding_1_to_zeros_and_ones_is_doubted():
    sample = sample_from_formula("y ~ old + cost", DATA.assign(old=DATA.age > 30))
    with pytest.warns(ModelWarning, match=r"gives some rows 2.*\{'old': \(0, 1\)\}"):
        changed(sample, {"old": 1})
