"""The CSV layout in which back ends receive a sample: reading it, writing it and fitting it."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from gmpy2 import mpq

from ...api.fitting import estimate
from ...api.result import Fit
from ...data import Covariates, Sample, Table, kind_of, read_table, sample_from_formula
from ...data.choices import LongData
from ...data.people import check_agreement, first_rows, with_people
from ...data.tables.checks import binary, check_weights
from ...data.tables.variable import Variable
from ...errors import InputError
from ...estimation.feasibility import Contradictory, Impossible
from ...estimation.half_spaces import thresholds
from ...estimation.options import Options
from ...exact.arrays import Flags, Indices
from ...exact.column import Column
from ...exact.digits import number
from ...exact.rational import brief, objects, to_decimal, to_float
from ...output import PathLike
from ...results.resultfile import restore
from . import rules as model_columns
from .ends import StretchedFit, needs_stretching, stated_sample, stretched
from .long_form import LongForm, in_layout, long_form
from .names import CLOSED
from .rules import Range, Rules, numbered

SINGLE = Rules()


def make_sample(
    y: Flags,
    x: Sequence[Column],
    weights: Column,
    w: Sequence[Column] = (),
    people: Indices | None = None,
    rules: Rules = SINGLE,
) -> Sample:
    """A sample with the layout's names. ``x`` holds the columns of z and then v."""
    # An interval has a row of the sample for each finite end, and one row of the file.
    file_rows = people if rules.closed and people is not None else np.arange(len(y))
    return Sample(
        y,
        Covariates(tuple(x[:-1]), x[-1], tuple(w)),
        weights,
        rules.model(len(x) - 1, len(w)),
        file_rows,
        people=people,
        limits=tuple(limit.as_limit() for limit in rules.limits),
    )


def _file_rows(sample: Sample) -> Sample:
    """The rows whose numbers a file states. Among alternatives they are not the sample's own."""
    return long_form(sample).rows if kind_of(sample).has_cases else sample


def _with_file_rows(sample: Sample, rows: Sample) -> Sample:
    """The sample, given new numbers for its ``_file_rows``."""
    if not kind_of(sample).has_cases:
        return rows
    long = long_form(sample)
    return in_layout(long._replace(rows=replace(rows, source_rows=long.rows.source_rows)))


def without_fixed(sample: Sample, theta: Sequence[mpq]) -> Sample:
    """The sample with no fixed coefficient, whose thresholds are v - w . theta."""
    if theta and any(limit.axis is None for limit in sample.limits):
        raise InputError(
            "limits on the index depend on the fixed coefficients, so those cannot be subtracted "
            "from v; judge the answer with check, and give it the result file"
        )
    rows = _file_rows(sample)
    x = (*rows.x.z, thresholds(rows.x, theta))
    changed = make_sample(rows.y, x, rows.weights, (), rows.people, Rules.of(sample))
    return _with_file_rows(sample, changed)


# Fitting


def fit_of_sample(sample: Sample, theta: Sequence[mpq] | None = None) -> Fit:
    """The exact fit, with a search for fixed coefficients that are not given. It needs no cvxpy."""
    options = Options(solver="working-set", theta=theta or None)
    if not needs_stretching(sample.model.interval):
        return estimate(sample, options)
    equivalent, stretch = stretched(sample)
    try:
        return StretchedFit(estimate(equivalent, options)._record, sample, stretch)
    except Impossible as error:
        # The sentence that follows gives the nearest limits, but on the stretched line.
        problem, _, _ = str(error).partition(". ")
        raise Impossible(f"{problem}. Widen the limits") from None


def as_doubles(sample: Sample) -> Sample:
    """The sample as a program in doubles has it. It is the same object if no number changes."""
    rows, rules = _file_rows(sample), Rules.of(sample)
    x = rows.x
    given = (*x.z, x.v, *x.w, rows.weights)
    rounded = [[_nearest_double(value) for value in column.values] for column in given]
    limits = []
    for axis, *ends in rules.limits:
        lower, upper = (None if end is None else _nearest_double(end) for end in ends)
        limits.append(Range(axis, lower, upper))
    new_rules = replace(rules, error_rate=_nearest_double(rules.error_rate), limits=tuple(limits))
    same = all(new == list(column.values) for new, column in zip(rounded, given, strict=True))
    if same and new_rules == rules:
        return sample
    *columns, weights = (Column.of(new, c.codes) for new, c in zip(rounded, given, strict=True))
    count = len(x.z) + 1
    changed = make_sample(rows.y, columns[:count], weights, columns[count:], rows.people, new_rules)
    return _with_file_rows(sample, changed)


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
    sample = as_doubles(stated_sample(fit))
    if sample is stated_sample(fit):
        return fit
    return fit_of_sample(sample, None if fit.profile else fit._record.theta)


def is_result_file(path: PathLike) -> bool:
    """Whether a file is named as a result file is."""
    return os.fspath(path).lower().endswith(".json")


def fit_file(path: PathLike, doubles: bool = False, closed: str | None = None) -> Fit:
    """The fit that a result file holds, or that of a CSV file; or that of their nearest doubles.

    ``closed`` says which ends belong to an interval, in place of what the file says.
    """
    if is_result_file(path):
        fit = Fit(restore(path))
        sample = with_closed(fit.sample, closed)
        if sample is not fit.sample:
            fit = fit_of_sample(sample, None if fit.profile else fit._record.theta)
        return fit_as_doubles(fit) if doubles else fit
    sample = read_csv(path, closed)
    try:
        return fit_of_sample(as_doubles(sample) if doubles else sample)
    except Contradictory as error:
        raise Contradictory(f"{error.without_error_rate}, or add a column error_rate") from None


def with_closed(sample: Sample, closed: str | None) -> Sample:
    """The sample with other closed ends. It is the same object if it has no end to change."""
    rules, x = Rules.of(sample), sample.x
    if closed is None or rules.closed in (None, closed):
        return sample
    rules = replace(rules, closed=closed)
    return make_sample(sample.y, (*x.z, x.v), sample.weights, x.w, sample.people, rules)


# Writing


def to_csv(sample: Sample) -> str:
    """The file that a back end reads. A number with no finite decimal is written as a ratio."""
    rules = Rules.of(sample)
    long = long_form(sample) if rules.has_cases else None
    sample = long.rows if long else sample
    x, person = sample.x, kind_of(sample).person

    def texts(names: Sequence[str], *columns: Column) -> dict[str, Any]:
        written = (objects(map(to_decimal, column.values))[column.codes] for column in columns)
        return dict(zip(names, written, strict=True))

    z = texts(numbered("z", len(x.z)), *x.z)
    v = texts(["v"], x.v)
    rest = texts((*numbered("w", len(x.w)), "weight"), *x.w, sample.weights)
    table: dict[str, Any] = {}
    if rules.closed:
        # Each person has one row of the file. An end that has no row in the sample is infinite.
        first = np.unique(person, return_index=True)[1]
        for name, infinity, rows in (("lower", "-inf", sample.y), ("upper", "inf", ~sample.y)):
            table[name] = np.full(len(first), infinity, dtype=object)
            table[name][person[rows]] = v["v"][rows]
        table |= {name: column[first] for name, column in (z | rest).items()}
    else:
        if rules.has_people:
            table["person"] = (person + 1).astype(str)
        if long:
            table["case"] = (long.case + 1).astype(str)
            table["alternative"] = (long.alternative + 1).astype(str)
        table |= {"chosen" if long else "y": np.where(sample.y, "1", "0")} | z | v | rest
    constants = rules.columns(len(sample.model._coefficients))
    lines = [(*table, *constants)]
    lines += [(*row, *constants.values()) for row in zip(*table.values(), strict=True)]
    return "".join(",".join(line) + "\n" for line in lines)


# Reading


def read_csv(path: PathLike, closed: str | None = None) -> Sample:
    """The sample in a file with the layout of ``to_csv``. The weights may be left out.

    ``closed`` says which ends belong to an interval, in place of the column of that name.
    """
    table = read_table(path)
    names = {name.strip().lower() for name in table.names} - {""}

    def expected(letter: str) -> tuple[str, ...]:
        """The names that the numbered columns with this letter must have, given their count."""
        present = [name for name in names if re.fullmatch(rf"{letter}\d+", name)]
        return numbered(letter, len(present))

    # The names of the columns say which layout this is.
    z, w = expected("z"), expected("w")
    is_interval = "lower" in names or "upper" in names
    has_cases = not is_interval and ("alternative" in names or "chosen" in names)
    if is_interval:
        needed, optional = {"lower", "upper"}, {"closed"}
    elif has_cases:
        z = z or ("z1",)  # With no intercept, there must be a slope.
        needed, optional = {"case", "alternative", "chosen", "v"}, {"person", "error_rate"}
    else:
        needed, optional = {"y", "v"}, {"person", "intercept", "error_rate"}
    intercept = "intercept" not in names or not len(table) or model_columns.read_intercept(table)
    intercept = intercept and not has_cases
    dim = len(z) + 1 if intercept else len(z)
    optional |= {"weight", *model_columns.limit_columns(dim, has_cases)}
    _check_columns(path, names, needed | {*z, *w}, optional)
    if not len(table):
        raise InputError(f"{path} has a header and no rows; add at least one")

    limits = model_columns.read_limits(table, names, dim)
    if not is_interval:
        rate = model_columns.read_error_rate(table) if "error_rate" in names else mpq(0)
        rules = Rules(None, "person" in names, intercept, rate, limits, has_cases)
        read = _read_cases if has_cases else _read_choices
        return read(table, z, w, "weight" in names, rules)
    if closed is None and "closed" not in names:
        raise InputError(
            f"{path} does not say which ends belong to an interval; add a column closed, or pass "
            f"--closed, with one of {', '.join(CLOSED)}"
        )
    rules = Rules(closed or model_columns.read_closed(table), limits=limits)
    return _read_intervals(table, z, w, "weight" in names, rules)


def _check_columns(path: PathLike, names: set[str], needed: set[str], optional: set[str]) -> None:
    """Refuse a column that is absent, or unknown: that may be a misspelled weight or limit."""
    absent, unknown = sorted(needed - names), sorted(names - needed - optional)
    if not absent and not unknown:
        return
    problem = f"no column {absent[0]!r}" if absent else f"the unknown column {brief(unknown[0])}"
    raise InputError(
        f"{path} has {problem}; a sample has rows of y, z1, z2, ..., v, or of lower, upper, z1, "
        "z2, ..., or of case, alternative, chosen, z1, z2, ..., v. This one may also have w1, w2, "
        f"... and {', '.join(sorted(optional))}. For other data, pass the result of "
        "`rcbr-exact fit --out`"
    )


def _read_choices(
    table: Table, z: Sequence[str], w: Sequence[str], is_weighted: bool, rules: Rules
) -> Sample:
    if not rules.intercept and not (z and rules.has_people):
        raise InputError(
            "a sample with no intercept needs the columns person and z1; add them, or delete the "
            "column intercept"
        )
    return _read_rows(table, z, w, is_weighted, rules)


def _read_rows(
    table: Table, z: Sequence[str], w: Sequence[str], is_weighted: bool, rules: Rules
) -> Sample:
    """A sample with a row for each of the file's."""
    name = "chosen" if rules.has_cases else "y"
    y = binary(
        table.numbers(name), f"column {name!r}", table.place, "recode the response as 0 and 1"
    )
    weights = table.numbers("weight") if is_weighted else Column.constant(1, len(table))
    check_weights(weights, "column 'weight'", table.place)
    x = [table.numbers(name) for name in (*z, "v")]
    sample = make_sample(y, x, weights, [table.numbers(name) for name in w], rules=rules)
    return with_people(sample, _labels(table, "person")) if rules.has_people else sample


def _labels(table: Table, name: str) -> Variable:
    """A column of labels, of which none may be missing."""
    labels = table.variable(name)
    empty = np.flatnonzero(labels.missing(np.arange(len(table))))
    if len(empty):
        raise InputError(f"column {name!r} is empty at {table.place(int(empty[0]))}; fill it in")
    return labels


def _read_cases(
    table: Table, z: Sequence[str], w: Sequence[str], is_weighted: bool, rules: Rules
) -> Sample:
    """Unlike a formula's terms, a column need not vary within any case."""
    rows = _read_rows(table, z, w, is_weighted, rules)
    every = rows.source_rows
    labels = LongData(_labels(table, "case"), _labels(table, "alternative"))
    case = labels.case.groups(every)
    alone = np.flatnonzero(np.bincount(case)[case] == 1)
    if len(alone):
        raise InputError(
            f"the case at {table.place(int(alone[0]))} has only one alternative; add the others, "
            "or remove it"
        )
    labels.rows_with_a_choice(every, rows.y)
    for what, codes in {"person": rows.people, "weight": rows.weights.codes}.items():
        if codes is not None:
            check_agreement(labels.case, every, case, codes, what, "case")
    long = LongForm(rows, case, labels.alternative.labels(every)[1])
    return in_layout(long, labels.case.identifiers(first_rows(case)))


def _read_intervals(
    table: Table, z: Sequence[str], w: Sequence[str], is_weighted: bool, rules: Rules
) -> Sample:
    """The formula's own reader finds the finite ends, and refuses ends that make no interval."""
    formula = str(rules.model(len(z), len(w)).formula)
    for name in (*z, *w):
        table.numbers(name)  # This refuses words, which a formula would take for categories.
    try:
        found = sample_from_formula(formula, table, weights="weight" if is_weighted else None)
    except InputError as error:
        # The layout has no option that drops rows.
        message = str(error).replace(" with drop_missing=True (--drop-missing)", " from the file")
        raise InputError(message) from None
    x = found.x
    return make_sample(found.y, (*x.z, x.v), found.weights, x.w, found.people, rules)
