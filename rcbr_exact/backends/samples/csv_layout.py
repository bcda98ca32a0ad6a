"""The CSV layout in which back ends receive a sample: reading it, writing it and fitting it."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence

import numpy as np
from gmpy2 import mpq

from ...api.fitting import estimate
from ...api.result import Fit
from ...data import Covariates, Model, Sample, read_table, tools
from ...data.tables.checks import binary, check_weights
from ...errors import InputError
from ...estimation.options import Options
from ...exact.arrays import Flags
from ...exact.column import Column
from ...exact.digits import number
from ...exact.rational import brief, objects, to_decimal, to_float
from ...output import PathLike
from ...results.resultfile import restore


def _numbered(letter: str, count: int) -> tuple[str, ...]:
    return tuple(f"{letter}{k}" for k in range(1, count + 1))


def make_sample(y: Flags, x: Sequence[Column], weights: Column, w: Sequence[Column] = ()) -> Sample:
    """A sample with the layout's names. ``x`` holds the columns of z and then v."""
    model = Model(slopes=_numbered("z", len(x) - 1), fixed=_numbered("w", len(w)), weights="weight")
    return Sample(y, Covariates(tuple(x[:-1]), x[-1], tuple(w)), weights, model, np.arange(len(y)))


def require_layout(sample: Sample) -> None:
    """Refuse a model that the layout cannot state."""
    tools.require(tools.BACK_ENDS, sample)


def fit_of_sample(sample: Sample, theta: Sequence[mpq] | None = None) -> Fit:
    """The exact fit, with a search for fixed coefficients that are not given. It needs no cvxpy."""
    require_layout(sample)
    return estimate(sample, Options(solver="working-set", theta=theta or None))


def as_doubles(sample: Sample) -> Sample:
    """The sample as a program in doubles has it. It is the same object if no number changes."""
    x = sample.x
    given = (*x.z, x.v, *x.w, sample.weights)
    rounded = [[_nearest_double(value) for value in column.values] for column in given]
    if all(new == list(column.values) for new, column in zip(rounded, given, strict=True)):
        return sample
    *columns, weights = (Column.of(new, c.codes) for new, c in zip(rounded, given, strict=True))
    dim = len(x.z) + 1
    return make_sample(sample.y, columns[:dim], weights, w=columns[dim:])


def _nearest_double(value: mpq) -> mpq:
    double = to_float(value)
    underflows = value != 0 and double == 0
    if underflows or not math.isfinite(double):
        raise InputError(
            f"the sample holds {number(value)}, which is beyond the range of doubles; rescale its "
            "column, or leave out doubles (--doubles)"
        )
    return mpq(double)


def fit_as_doubles(fit: Fit) -> Fit:
    """The fit of the nearest doubles. Fixed coefficients are held if they were."""
    sample = as_doubles(fit.sample)
    if sample is fit.sample:
        return fit
    return fit_of_sample(sample, None if fit.profile else fit._record.theta)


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

    def expected(letter: str) -> tuple[str, ...]:
        """The names that the numbered columns with this letter must have, given their count."""
        present = [name for name in names if re.fullmatch(rf"{letter}\d+", name)]
        return _numbered(letter, len(present))

    z = expected("z")
    w = expected("w")
    if names - {"weight"} != {"y", *z, "v", *w} or not len(table):
        raise InputError(
            f"{path} has {len(table)} rows and the columns {brief(','.join(table.names))}; a "
            "sample has rows of y, z1, z2, ..., v and perhaps w1, w2, ... and weight. For other "
            "data, pass the result of `rcbr-exact fit --out`"
        )
    y = binary(table.numbers("y"), "column 'y'", table.place, "recode the response as 0 and 1")
    weights = table.numbers("weight") if "weight" in names else Column.constant(1, len(table))
    check_weights(weights, "column 'weight'", table.place)
    x = [table.numbers(name) for name in (*z, "v")]
    return make_sample(y, x, weights, [table.numbers(name) for name in w])


def is_result_file(path: PathLike) -> bool:
    """Whether a file is named as a result file is."""
    return os.fspath(path).lower().endswith(".json")


def fit_file(path: PathLike, doubles: bool = False) -> Fit:
    """The fit that a result file holds, or that of a CSV file; or that of their nearest doubles."""
    if not is_result_file(path):
        sample = read_csv(path)
        return fit_of_sample(as_doubles(sample) if doubles else sample)
    fit = Fit(restore(path))
    require_layout(fit.sample)
    return fit_as_doubles(fit) if doubles else fit
