import subprocess
import sys
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pytest

from rcbr_exact.data import covariates, sample_from_arrays
from rcbr_exact.errors import InputError

TENTH = Fraction(1, 10)
SINGLE = np.float32([0.1, 2])


@pytest.mark.parametrize(
    ("z", "names"),
    [
        ([[0.1, 3], (2, "4")], ("z1", "z2")),
        (np.float32([[0.1, 3], [2, 4]]), ("z1", "z2")),
        ([np.float32([0.1, 3]), np.array([2, 4])], ("z1", "z2")),
        (pd.DataFrame({"a": SINGLE, "b": [3.0, 4.0]}), ("a", "b")),
        (pd.DataFrame({0: SINGLE, 1: [3, 4]}), ("z1", "z2")),
        (pl.DataFrame({"a": SINGLE, "b": [3, 4]}), ("a", "b")),
        ({"a": SINGLE, "b": [3, 4]}, ("a", "b")),
    ],
)
def test_rows_of_z_in_any_container(z, names, rows):
    sample = sample_from_arrays([True, 0], z, [5, 6])
    assert rows(sample) == [(True, TENTH, 3, 5), (False, 2, 4, 6)]
    assert sample.model.slopes == names


def test_names_come_from_series_and_stay_distinct():
    a = pd.Series([1, 2], name="a")
    model = sample_from_arrays(pd.Series([0, 1], name="car"), a, a**2, w=[[1], [2]]).model
    assert (model.response, model.slopes, model.threshold) == ("car", ("a",), "a_2")
    assert model.fixed == ("w",)


@pytest.mark.parametrize("z", [None, np.empty((2, 0)), [[], []]])
def test_equal_responses_without_slopes_are_a_sample(z, values):
    sample = sample_from_arrays([1, 1], z, [1, 2], weights=[0, "1/2"])
    assert sample.x.z == ()
    assert values(sample.weights) == [0, Fraction(1, 2)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": [], "v": []}, "no rows"),
        ({"y": [0, 2]}, "y, position 1: 2 is not binary"),
        ({"v": [1]}, "v has length 1 but y has length 2"),
        ({"v": [1, None]}, "v, position 1: the value is missing"),
        ({"v": None}, "v must be a sequence"),
        ({"v": np.ones((2, 2))}, "v has shape"),
        ({"z": 3}, "z must be a sequence"),
        ({"z": [[1, 2], [3]]}, "z, position 1: the row"),
        ({"z": [[1, 2], 3]}, r"z\[1\] must be a sequence"),
        ({"w": [[1, 2], [3, np.inf]]}, r"w \(column w2\), position 1: inf"),
        ({"weights": [1, -1]}, "weights, position 1: the weight -1 is negative"),
        ({"weights": [0, 0]}, "every weight is zero"),
        ({"floats": "exact"}, "'decimal' or 'binary'"),
        ({"decimals": 1.5}, "--round"),
        ({"y": pd.Series([0, 1]), "v": pd.Series([1, 2], index=[1, 0])}, "different orders"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(InputError, match=message):
        sample_from_arrays(**{"y": [0, 1], "z": None, "v": [1, 2]} | change)


def test_new_rows_of_an_array_model_keep_the_sign_of_v(values):
    model = sample_from_arrays([0, 1], [1, 2], [3, 4], w=[5, 6], decimals=1).model
    x, index = covariates(model, {"w": [7], "v": [0.14], "z": [9]})
    assert [values(column) for column in (*x.z, x.v, *x.w)] == [[9], [TENTH], [7]]
    assert index is None


def test_arrays_and_plain_files_need_no_heavy_library(write):
    code = (
        "import sys, numpy as np; from rcbr_exact.data import *;"
        "sample_from_arrays(np.ones(2), np.ones((2, 2)), np.ones(2));"
        "sample_from_formula('y ~ x', sys.argv[1]);"
        "print({'pandas', 'polars', 'pyarrow', 'rdata', 'openpyxl'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, write("y,x\n1,2\n")]
    assert subprocess.check_output(command, text=True).strip() == "set()"
