import math
import random
from decimal import Decimal, localcontext

import pytest
from gmpy2 import mpq

from rcbr_exact.data import sample_from_formula
from rcbr_exact.data.units import units_of

BIDS = [mpq(1), mpq(6), mpq(25, 2), mpq(1, 3), mpq(10**12 + 1, 10**12), mpq(10**30)]
DATA = {"y": [0, 1] * 3, "bid": BIDS, "top": [2 * bid for bid in BIDS], "age": range(6)}
TERMS = [
    "bid",
    "I((5 - bid)/10)",
    "I(2*(bid - 3))",
    "log(bid)",
    "I(-log(bid))",
    "I(1 - log10(bid/100)/2)",
    "I(-log1p(bid))",
    "log2(10^31 - bid)",
]


@pytest.mark.parametrize("term", TERMS)
def test_a_value_in_the_data_maps_to_its_own_v_and_back(term):
    sample = sample_from_formula(f"y ~ {term}", DATA)
    units, v = units_of(sample.model), sample.x.v.exact().tolist()
    assert units.names == ("bid",)
    assert list(map(units.to_v, BIDS)) == v
    assert units.rises == (v[-1] > v[0])
    if "10^31" not in term:  # Its rounded logarithm does not tell the small bids apart.
        assert [units.from_v(x, way) for x in v[:3] for way in ("down", "up")][::2] == BIDS[:3]
    for bid, x in zip(BIDS, v, strict=True):
        assert units.from_v(x, "down") <= bid <= units.from_v(x, "up")


def test_an_exponential_is_enclosed_narrowly():
    units = units_of(sample_from_formula("y ~ I(-log(bid))", DATA).model)
    rng = random.Random(0)
    for _ in range(200):
        top = rng.randint(-(10**7), 10**7)
        low, high = (units.from_v(mpq(top, 999_983), way) for way in ("down", "up"))
        with localcontext(prec=50):
            true = mpq(*(Decimal(top) / 999_983).exp().as_integer_ratio())
        assert low < true < high < low * (1 + mpq(1, 10**12))


def test_the_ends_of_the_scale():
    units = units_of(sample_from_formula("y ~ log(bid)", DATA).model)
    assert units.to_v(mpq(0)) == units.to_v(mpq(-1)) == math.inf
    assert (units.from_v(math.inf, "up"), units.from_v(-math.inf, "down")) == (0, math.inf)
    assert (units.from_v(mpq(10**9), "down"), units.from_v(mpq(-(10**9)), "up")) == (0, math.inf)
    assert 0 < units.from_v(mpq(10**9), "up") < 1 < units.from_v(mpq(-(10**9)), "down") < math.inf


@pytest.mark.parametrize(
    "terms",
    ["I(bid + age)", "I(1/bid)", "sqrt(bid)", "bid:age", "log(log1p(bid))", "I(bid^2) + log(bid)"],
)
@pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
def test_any_other_term_is_its_own_variable(terms):
    model = sample_from_formula(f"y ~ {terms}", DATA).model
    assert (units_of(model).names, units_of(model).to_v(mpq(3))) == ((model.threshold,), -3)


@pytest.mark.parametrize(
    ("response", "names", "log"),
    [
        ("interval(bid, top)", ("bid", "top"), None),
        ("interval(log(bid), log(top))", ("bid", "top"), "log"),
        ("interval(0, top)", ("top",), None),
        ("interval(log(bid), top)", ("log(bid)", "top"), None),
    ],
)
def test_the_ends_of_an_interval_share_their_units(response, names, log):
    units = units_of(sample_from_formula(f"{response} ~ age", DATA).model)
    assert (units.names, units.log, units.rises) == (names, log, True)
