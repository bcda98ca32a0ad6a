"""The CSV layout in which back ends receive a sample: reading it, writing it and fitting it."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

import numpy as np

from ...api.fitting import estimate
from ...api.result import Fit
from ...data import Covariates, Model, Sample, read_table
from ...data.tables.checks import binary, check_weights
from ...errors import InputError
from ...estimation.options import Options
from ...exact.arrays import Flags
from ...exact.column import Column
from ...exact.rational import brief, objects, to_decimal
from ...output import PathLike
from ...results.resultfile import restore


def _numbered(letter: str, count: int) -> tuple[str, ...]:
    return tuple(f"{letter}{k}" for k in range(1, count + 1))


def make_sample(y: Flags, x: Sequence[Column], weights: Column, w: Sequence[Column] = ()) -> Sample:
    """A sample with the layout's names. ``x`` holds the columns of z and then v."""
    model = Model(slopes=_numbered("z", len(x) - 1), fixed=_numbered("w", len(w)), weights="weight")
    return Sample(y, Covariates(tuple(x[:-1]), x[-1], tuple(w)), weights, model, np.arange(len(y)))


def fit_of_sample(sample: Sample) -> Fit:
    """The exact fit, with any fixed coefficients searched for. It never loads cvxpy."""
    return estimate(sample, Options(solver="working-set"))


def to_csv(sample: Sample) -> str:
    """The file that a back end reads. A number with no finite decimal is written as a ratio."""
    x = sample.x
    header = ("y", *_numbered("z", len(x.z)), "v", *_numbered("w", len(x.w)), "weight")
    numbers = (*x.z, x.v, *x.w, sample.weights)
    columns = [objects(map(to_decimal, column.values))[column.codes] for column in numbers]
    lines = [header, *zip(np.where(sample.y, "1", "0").tolist(), *columns, strict=True)]
    return "".join(",".join(line) + "\n" for line in lines)


def read_csv(path: PathLike) -> Sample:
    """The sample in a file with the layout of ``to_csv``. The weights may be left out."""
    table = read_table(path)
    names = {name.strip().lower() for name in table.names} - {""}
    z, w = (_numbered(c, sum(bool(re.fullmatch(rf"{c}\d+", n)) for n in names)) for c in "zw")
    if names - {"weight"} != {"y", *z, "v", *w} or not len(table):
        raise InputError(
            f"{path} has {len(table)} rows and the columns {brief(','.join(table.names))}; a "
            "sample has rows of y, z1, z2, ..., v and perhaps w1, w2, ... and weight. For other "
            "data, pass the result of `rcbr-exact fit --out`"
        )
    y = binary(table.numbers("y"), "column 'y'", table.place, "recode the response as 0 and 1")
    weights = table.numbers("weight") if "weight" in names else Column.constant(1, len(table))
    check_weights(weights, "column 'weight'", table.place)
    return make_sample(y, [*map(table.numbers, (*z, "v"))], weights, [*map(table.numbers, w)])


def is_result_file(path: PathLike) -> bool:
    """Whether a file is named as a result file is."""
    return os.fspath(path).lower().endswith(".json")


def fit_file(path: PathLike) -> Fit:
    """The fit that a result file holds, or that of a CSV file."""
    return Fit(restore(path)) if is_result_file(path) else fit_of_sample(read_csv(path))
