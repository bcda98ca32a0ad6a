"""Long data: what becomes of them, and what is refused."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import rcbr_exact as rx
from rcbr_exact.data import menus_of, sample_from_formula
from tests import long_data
from tests.long_data import LONG

FORMULA = "chosen ~ I(-price)"


def trips(**changes):
    data = {
        "case": ["p", "p", "p", "q", "q", "r", "r", "r"],
        "option": ["car", "bus", "air", "bus", "car", "air", "bus", "car"],
        "chosen": [0, 1, 0, 0, 1, 1, 0, 0],
        "price": [5, 2, 9, 3, 4, 7, 1, 6],
        "time": [3, 6, 1, 5, 2, 1, 7, 4],
        "income": [1, 1, 1, 2, 2, 4, 4, 4],
    }
    return pd.DataFrame(data | changes)


def test_a_case_becomes_its_comparisons_and_comes_back():
    sample = sample_from_formula("chosen ~ time + I(-price)", trips(), **LONG)
    assert sample.model.slopes == ("option[bus]", "option[car]", "time")
    assert sample.y.tolist() == [True, False, True, False, False]
    assert sample.x.v.exact().tolist() == [-7, 3, 1, -6, -1]
    assert sample.source_rows.tolist() == [2, 0, 3, 6, 7]
    menus, is_chosen, source_rows, _ = menus_of(sample)
    assert source_rows.tolist() == [2, 1, 0, 3, 4, 5, 6, 7]
    assert is_chosen.tolist() == (trips().chosen[source_rows] == 1).tolist()
    assert menus.x.v.exact().tolist() == [0, -7, -4, 0, 1, 0, -6, -1]


def test_neither_the_order_of_rows_nor_the_first_alternative_changes_the_fit():
    data = pd.DataFrame(long_data.tied_cases(3, cases=(25, 25)))
    fit = rx.fit(FORMULA, data, **LONG)
    shuffled = rx.fit(FORMULA, data.sample(frac=1, random_state=0), **LONG)
    assert [c.point for c in shuffled.support] == [c.point for c in fit.support]
    other = rx.fit(FORMULA, data.assign(option=pd.Categorical(data.option, list("cab"))), **LONG)
    assert other.coefficient_names == ("option[a]", "option[b]")
    assert other.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-12)


@pytest.mark.all_cases_quick
@pytest.mark.parametrize(
    ("formula", "changes", "options", "message"),
    [
        (FORMULA, {"chosen": [0, 1, 0, 0, 0, 1, 0, 0]}, {}, "case = q .*no chosen"),
        (FORMULA, {"chosen": [0, 1, 0, 0, 1, 1, 0, 1]}, {}, "case = r .*more than one"),
        (FORMULA, {"option": list("abcaaabc")}, {}, "case = q .*'a' twice"),
        ("chosen ~ income + I(-price)", {}, {}, "'income' never varies.*income:option"),
        (
            "chosen ~ 0 + time + I(-price) | income",
            {"option": [1, 2, 3] * 2 + [1, 2]},
            {},
            "income:C\\(option",
        ),
        ("chosen ~ time + income", {}, {}, "cannot fix the scale"),
        ("chosen ~ I(-price) | option", {}, {}, "repeats the intercepts"),
        ("chosen ~ 0 + x + I(-price)", {"x": [0, 1, 0, 0, 0, 1, 0, 0]}, {}, "1 case: case = q"),
        (
            "chosen ~ 0 + x + I(-price)",
            {"x": [0, 1, 0, 0, 0, 1, 0, 0]},
            {"person": "one"},
            "case = q",
        ),
        (
            "chosen ~ 0 + time + income:time",
            {"time": [3, 6, 1, 2, 2, 1, 7, 4]},
            {},
            "case = q .*equal",
        ),
        (FORMULA, {}, {"weights": "time"}, "case 'p' has one weight"),
        (FORMULA, {}, {"person": "option"}, "case 'p' has one person"),
        (FORMULA, {}, {"cluster": "option"}, "case 'p' has one cluster"),
        (FORMULA, {}, {"restrict": {"price": (0, 9)}}, "option\\[bus\\]"),
        (FORMULA, {}, {"questions": [1, 2]}, "leave it out"),
        (FORMULA, {}, {"questions": "adaptive"}, "person="),
        (FORMULA, {}, {"alternative": None}, "give alternative="),
        (FORMULA, {}, {"case": None}, "give case="),
        (FORMULA, {"case": list(range(8)), "chosen": [1] * 8}, {}, "nothing to choose between"),
        ("interval(time, price) ~ 1", {}, {}, "whether each row was chosen"),
    ],
)
def test_refusals_name_the_case_or_the_term(formula, changes, options, message):
    with pytest.raises(rx.InputError, match=message):
        rx.fit(formula, trips(one=1, **changes), **LONG | options)


def test_the_interaction_that_is_advised_draws_no_warning():
    sample = sample_from_formula("chosen ~ I(-price) | income:option", trips(), **LONG)
    assert sample.model.fixed == ("income:option[bus]", "income:option[car]")
    with pytest.warns(rx.ModelWarning, match="holds the effect of time at 0"):
        sample_from_formula("chosen ~ I(-price) | time:option", trips(), **LONG)


def test_a_missing_value_drops_its_whole_case():
    data = trips(price=[5, 2, None, 3, 4, 7, 1, 6])
    sample = sample_from_formula(FORMULA, data, drop_missing=True, **LONG)
    assert sample.model.dropped == 3
    assert sample.source_rows.tolist() == [3, 6, 7]


def test_a_case_with_one_alternative_is_left_out_with_a_warning():
    with pytest.warns(rx.ModelWarning, match="case = q .*only one alternative"):
        sample = sample_from_formula(FORMULA, trips().drop(3), **LONG)
    assert len(sample) == 4


def test_groups_keep_cases_whole():
    assert list(rx.fit_by(FORMULA, trips(), "income", **LONG)) == [f"income = {k}" for k in "124"]
    with pytest.raises(rx.InputError, match="case 'p' has one value of time"):
        rx.fit_by(FORMULA, trips(), "time", **LONG)


@pytest.mark.parametrize("count", [7, 30])
def test_too_many_alternatives_are_refused_with_remedies(count):
    rng = np.random.default_rng(0)
    case, option = np.divmod(np.arange(60 * count), count)
    data = {"case": case, "option": option, "chosen": option == case % count}
    with pytest.raises(rx.TooLargeError, match=r"costs a dimension.*merge.*C\(option\)"):
        rx.fit(FORMULA, data | {"price": rng.integers(99, size=len(case))}, **LONG)


@pytest.mark.filterwarnings("error")
def test_a_price_with_the_wrong_sign_draws_a_warning():
    from rcbr_exact.estimation.wrong_sign import check_sign

    data = long_data.fishing()
    check_sign(sample_from_formula(FORMULA, data, **LONG))
    with pytest.warns(rx.ModelWarning, match=re.escape(f"fit {FORMULA}")):
        check_sign(sample_from_formula("chosen ~ price", data, **LONG))


@pytest.mark.parametrize(
    ("member", "value"),
    [("case", 1), ("case", 4), ("chosen", 2), ("other", 2), ("other", 1), ("chosen_rows", -1)],
)
def test_a_file_whose_cases_do_not_hold_together_is_refused(member, value, tmp_path):
    path = tmp_path / "fit.json"
    rx.fit(FORMULA, trips(), error_rate=0.1, **LONG).save(path)
    document = json.loads(path.read_text())
    assert document["version"] == 4
    assert rx.load(path).sample.model.alternatives == ("air", "bus", "car")
    document["sample"]["choices"][member][0] = value
    path.write_text(json.dumps(document))
    with pytest.raises(rx.InputError, match="choices"):
        rx.load(path)
