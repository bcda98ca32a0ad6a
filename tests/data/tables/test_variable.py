from fractions import Fraction as F

import pytest

from rcbr_exact.data import changed, covariates, read_table, sample_from_formula
from rcbr_exact.errors import InputError


@pytest.mark.parametrize(
    "labels",
    [
        ["1st", "2nd", "3rd"],
        ["1st class", "2ND", "crew"],
        ["18-24", "25 to 64", "65+"],
        ["<5", ">5", "0-5yrs"],
    ],
)
def test_ranks_and_bands_are_categories(labels):
    model = sample_from_formula("y ~ g + x", {"y": [0, 1, 0], "g": labels, "x": [1, 2, 3]}).model
    assert set(model.levels["g"]) == set(labels)


@pytest.mark.parametrize(
    "prices",
    [
        ["$1,250.50", "-$3", "$-0.25", "NA"],
        ["1.250,50 €", "-3 €", "-0,25€", ""],
        ["R$ 1250,5", "R$ -3", "-R$ 0,25", "-"],
        ["£1250.5", "\N{MINUS SIGN}£3", "£-.25", None],
    ],
)
def test_prices_with_one_currency_sign_are_numbers(prices, values):
    data = {"y": [0, 1, 0, 1], "price": prices}
    sample = sample_from_formula("y ~ I(price^3) + I(-price)", data, drop_missing=True)
    assert values(sample.x.v) == [F("1250.5"), -3, F("-0.25")]
    assert values(changed(sample, {"price": 3})[0].z[0])[1] == 0


def test_prices_keep_their_text_as_labels(values):
    data = {"y": [0, 1, 0], "price": ["$5", "$7", "$5"], "x": [1, 2, 3]}
    model = sample_from_formula("y ~ C(price) + x", data).model
    assert model.levels == {"C(price)": ("$5", "$7")}
    assert values(covariates(model, {"price": ["$7"], "x": [0]})[0].z[0]) == [1]
    assert len(sample_from_formula("y ~ price", data, subset="price == '$5'")) == 2


def test_a_currency_sign_does_not_settle_a_decimal_mark():
    with pytest.raises(InputError, match=r"position 1.*ambiguous"):
        read_table({"price": ["$5", "$1,250"]}).numbers("price")
