from decimal import Decimal
from fractions import Fraction

import flint
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sympy
from gmpy2 import mpq, mpz
from hypothesis import given, settings
from hypothesis import strategies as st

from rcbr_exact.errors import InputError
from rcbr_exact.exact.column import Column, combine, distinct_rows, vector
from rcbr_exact.exact.rational import exact, parse, to_decimal

seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)
TENTH = mpq(1, 10)


@pytest.mark.parametrize(
    "value",
    [
        *["0.1", " +.1 ", "1e-1", "1E-01", "10e-002", "010/100", "0.00000000001e010"],
        *[0.1, np.float64(0.1), np.float32(0.1), np.float16(0.1), np.longdouble("0.1")],
        *[Decimal("0.10"), Fraction(np.int64(1), np.int64(10)), sympy.Rational(1, 10), TENTH],
    ],
)
def test_every_spelling_of_a_tenth_is_exact(value):
    assert exact(value) == TENTH


@pytest.mark.parametrize(
    "value",
    [
        *["", ".", "1 2", "1,5", "1_0", "0x10", "inf", "nan", "1/0", "1e999999999", "--1", "1e"],
        *[float("inf"), float("nan"), None, pd.NA, 1j, Decimal("Infinity"), sympy.pi, b"1"],
        *[np.timedelta64(1, "s"), np.datetime64("2020"), Decimal("1e999999999")],
        pytest.param("1" * 20_001, id="long"),
    ],
)
def test_other_values_are_refused_by_place(value):
    with pytest.raises(InputError, match=r"^here: "):
        exact(value, where="here")


def test_binary_reading_keeps_the_stored_value():
    assert exact(0.1, "binary") == Fraction(0.1)
    assert exact(np.float32(0.1), "binary") == mpq(13421773, 2**27)
    assert Column.read(np.array([0.1]), "x", "binary").values[0] == Fraction(0.1)


def test_print_options_change_nothing():
    with np.printoptions(legacy="1.13", precision=2):
        assert exact(np.float64(0.1234567890123456)) == mpq("0.1234567890123456")
        assert exact(np.float32(1.2345678)) == mpq("1.2345678")


SINGLE = np.array([0.1, np.nan], dtype=np.float32)


@pytest.mark.parametrize(
    "series",
    [
        pd.Series(SINGLE),
        pd.Series(SINGLE).astype("Float32"),
        pd.Series(SINGLE).astype("float32[pyarrow]"),
        pd.Series(SINGLE).astype("category"),
        pd.Series(SINGLE).astype("Float32").astype("category"),
        pd.Series(SINGLE).astype("Sparse[float32]"),
        pd.Categorical(SINGLE),
        pl.Series([0.1, None], dtype=pl.Float32),
        pl.Series([Decimal("0.1"), None]),
        pa.array([0.1, None], pa.float32()),
        np.ma.masked_invalid(SINGLE),
    ],
)
def test_a_single_precision_tenth_survives_its_container(series):
    assert exact(vector(series, "x")[0]) == TENTH
    assert Column.read(series[:1], "x").values.tolist() == [TENTH]
    with pytest.raises(InputError, match="x, position 1: the value is missing"):
        Column.read(series, "x")


@pytest.mark.parametrize(
    "series",
    [
        [2**60 + 1, 0.5],
        [2**60 + 1, 2**63],
        pd.array([2**60 + 1, None], dtype="Int64"),
        pd.Series(pd.Categorical.from_codes([0, -1], [2**60 + 1])),
        pl.Series([2**60 + 1, None]),
        pl.Series([2**60 + 1, None], dtype=pl.Int128),
        pa.array([2**60 + 1, None]),
    ],
)
def test_large_integers_never_become_floats(series):
    assert exact(vector(series, "x")[0]) == 2**60 + 1


def test_columns_order_values_that_doubles_cannot_tell_apart():
    huge = mpq(mpz(10) ** 400)
    given = [1 + 1 / huge, huge + 1, mpq(1), -1 / huge, huge, 1 / huge, mpq(0), mpq(1)]
    column = Column.of(given)
    assert column.values.tolist() == sorted(set(given))
    assert column.exact().tolist() == given


@seeded
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_a_double_means_its_shortest_decimal(doubles):
    expected = [Fraction(repr(x)) for x in doubles]
    assert Column.read(doubles, "x").exact().tolist() == expected
    assert [exact(x) for x in doubles] == expected


@seeded
@given(st.text("0123456789+-./eE ", max_size=7))
def test_parse_agrees_with_fraction_or_refuses(text):
    try:
        value = parse(text)
    except InputError:
        return
    assert value == Fraction(text)
    assert parse(to_decimal(value)) == value or len(to_decimal(value)) > 20_000


@seeded
@given(st.lists(st.tuples(st.fractions(max_denominator=4), st.integers(-2, 2)), min_size=1))
def test_column_operations_act_row_by_row(pairs):
    a, b = (Column.read(list(column), "x") for column in zip(*pairs, strict=True))
    assert combine(lambda p, q: p * q, -a, b).exact().tolist() == [-p * q for p, q in pairs]
    member, group = distinct_rows((a.codes, b.codes), len(pairs))
    assert [pairs[row] for row in member] == sorted(set(pairs))
    assert [pairs[member[g]] for g in group] == pairs


def test_flint_s_numbers_are_exact():
    assert exact(flint.fmpq(-1, 3)) == Fraction(-1, 3)
    assert exact(flint.fmpz(10) ** 5000) == 10**5000
    with pytest.raises(InputError, match="not a rational number"):
        exact(flint.arb(1))
