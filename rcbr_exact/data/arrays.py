"""A sample from lists, arrays and series."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..exact.arrays import Raw
from ..exact.column import Column, library, vector
from ..exact.rational import Floats, brief, check_floats
from .files.entries import stored_entries
from .files.options import FileOptions
from .files.stored import by_position
from .kind import kind_of
from .limits import read_limits
from .people import first_rows, read_error_rate, warn_of_follow_ups, with_people
from .question_lists import (
    Question,
    check_can_be_listed,
    check_one_for_each_person,
    read_amount,
    read_option,
    with_list,
    with_statement,
)
from .sample import Covariates, Model, Sample, WeightKind
from .tables.checks import binary, check_weight_kind, check_weights
from .tables.dates import date_among_ratios, warn_of_dates
from .tables.identifiers import warn_of_labels
from .tables.noise import check_decimals, settle
from .tables.spelling import Spelling
from .tables.variable import Variable


def sample_from_arrays(
    y: Any,
    z: Any,
    v: Any,
    w: Any = None,
    weights: Any = None,
    floats: Floats = "decimal",
    decimals: int | None = None,
    *,
    cluster: Any = None,
    weight_kind: WeightKind = "frequency",
    person: Any = None,
    restrict: Any = None,
    error_rate: Any = None,
    questions: Any = None,
) -> Sample:
    """The sample of y = 1{eta_1 + z . eta_rest + w . theta >= v}, with rows matched by position.

    Args:
        y: The n responses, as 0 and 1 or as booleans.
        z: Covariates with random slopes: None, n values or n rows.
        v: The n thresholds.
        w: Covariates with fixed coefficients, in the same forms as ``z``.
        weights: None, or n weights that are not negative.
        floats: ``"decimal"`` reads a float as its shortest decimal, ``"binary"`` as stored.
        decimals: Round z, v and w to this many decimals first.
        cluster: None, or n labels that say which rows belong together.
        weight_kind: ``"frequency"`` or ``"sampling"``. It is recorded, and changes no weight.
        person: None, or n labels that say which rows are one person's, and so share eta.
        restrict: Closed limits ``(lower, upper)`` by the name of a coefficient, or of v for the
            index. None stands for no limit.
        error_rate: The chance that an answer is reversed, or ``"estimate"``.
        questions: ``"fixed"``, ``"adaptive"``, or a list of every v that a person could have been
            asked. Each entry is one number for everybody, or n values.

    Returns:
        The sample. Series and frames give their names to its model.

    Example:
        >>> sample = sample_from_arrays([0, 1], [[1, 2], [3, 4]], [0.1, "1/3"])
        >>> sample.model.slopes, sample.x.v.exact().tolist()
        (('z1', 'z2'), [mpq(1,10), mpq(1,3)])
    """
    check_floats(floats)
    decimals = check_decimals(decimals)
    check_weight_kind(weight_kind, weights is not None)
    responses = Column.read(y, "y", floats)
    length = len(responses)
    if not length:
        raise InputError("y has no rows; a sample needs at least one")
    rate, estimated = read_error_rate(error_rate, floats)
    questions = read_option(questions)
    _check_indexes(y=y, z=z, v=v, w=w, weights=weights, cluster=cluster, person=person)

    def sized(data: Any, where: str) -> Raw:
        array = vector(data, where)
        if len(array) != length:
            raise InputError(
                f"{where} has length {len(array)} but y has length {length}; "
                "pass one value or row for each observation"
            )
        return array

    def covariate(data: Any, where: str) -> Column:
        array = sized(data, where)
        if array.dtype.kind in "OU" and (date := date_among_ratios(array)):
            warn_of_dates(where, date, "a fraction")
        return settle(Column.read(array, where, floats), where, decimals, array.dtype == np.float32)

    def block(data: Any, argument: str) -> tuple[list[str], tuple[Column, ...]]:
        """The names and the values of the columns of z, or of w."""
        names, columns = [], []
        for name, column in _columns(data, argument):
            where = name if name == argument else f"{argument} (column {name})"
            names.append(name)
            columns.append(covariate(column, where))
        return names, tuple(columns)

    def identifiers(data: Any, argument: str) -> Variable:
        labels = stored_entries(sized(data, argument), argument)
        name = _name(data, argument)
        variable = Variable(name, labels, Spelling(FileOptions()), floats, by_position)
        warn_of_labels(variable, np.arange(length), argument)
        return variable

    # Read the covariates, the weights and the clusters.
    slopes, z_columns = block(z, "z")
    fixed, w_columns = block(w, "w")
    x = Covariates(z_columns, covariate(v, "v"), w_columns)
    names = _distinct([*slopes, _name(v, "v"), *fixed])
    if weights is None:
        counts = Column.constant(1, length)
    else:
        counts = Column.read(sized(weights, "weights"), "weights", floats)
        check_weights(counts, "weights", by_position)
    rows = np.arange(length)
    clusters = None if cluster is None else identifiers(cluster, "cluster").groups(rows)

    # Describe the model, and put the sample together.
    model = Model(
        response=_name(y, "y"),
        slopes=tuple(names[: len(slopes)]),
        threshold=names[len(slopes)],
        fixed=tuple(names[len(slopes) + 1 :]),
        floats=floats,
        weights=None if weights is None else _name(weights, "weights"),
        decimals=decimals,
        cluster=None if cluster is None else _name(cluster, "cluster"),
        weight_kind=weight_kind,
        error_rate=rate,
        error_rate_estimated=estimated,
    )
    chosen = binary(responses, "y", by_position, "recode the response as 0 and 1")
    sample = Sample(chosen, x, counts, model, rows, clusters, limits=read_limits(restrict, model))
    if person is not None:
        sample = with_people(sample, identifiers(person, "person"))
    if isinstance(questions, str):
        sample = with_statement(sample, questions, by_position)
    elif questions:
        for entry in questions:
            _check_indexes(y=y, v=v, person=person, questions=entry)
        sample = with_list(sample, _listed_questions(sample, questions, covariate), by_position)
    warn_of_follow_ups(sample)
    return sample


def _listed_questions(
    sample: Sample, entries: list[Any], read: Callable[[Any, str], Column]
) -> list[Question]:
    """Each entry of a list of questions, for each person. ``read`` reads n values."""
    check_can_be_listed(sample)
    rows = first_rows(kind_of(sample).person)
    questions = []
    for at, entry in enumerate(entries):
        name = f"questions[{at}]"
        if isinstance(entry, Iterable) and not isinstance(entry, str):
            column = read(entry, name)
            check_one_for_each_person(sample, name, column.codes, by_position)
        else:
            amount = read_amount(entry, sample.model.floats)
            column = Column.of([amount], np.zeros(len(sample), dtype=np.intp))
        questions.append(Question(name, np.arange(len(rows)), column.take(rows)))
    return questions


def _name(data: Any, default: str) -> str:
    """The name that a series carries, or else the default."""
    name = getattr(data, "name", None) if len(getattr(data, "shape", ())) == 1 else None
    return name if isinstance(name, str) and name else default


def _distinct(names: list[str]) -> list[str]:
    """Number repeated names: a series and its square carry the same one."""
    taken: list[str] = []
    for name in names:
        free = name
        copy = 1
        # A numbered name must not take one that a later column has of its own.
        while free in taken or (copy > 1 and free in names):
            copy += 1
            free = f"{name}_{copy}"
        taken.append(free)
    return taken


def _check_indexes(**arguments: Any) -> None:
    """Refuse pandas objects that hold the same rows in different orders."""
    indexed = [
        (name, data.index)
        for name, data in arguments.items()
        if library(data) == "pandas" and hasattr(data, "iloc")
    ]
    for name, index in indexed[1:]:
        check_order(index, name, indexed[0][1], indexed[0][0])


def check_order(index: Any, name: str, reference: Any, reference_name: str) -> None:
    """Refuse a pandas index that has the labels of another in a different order."""
    if len(index) == len(reference) and not index.equals(reference) and index.isin(reference).all():
        raise InputError(
            f"{name} and {reference_name} have the same index in different orders, and rows are "
            f"matched by position; reindex {name}, or pass its .to_numpy() if the order is meant"
        )


def _columns(data: Any, argument: str) -> list[tuple[str, Any]]:
    """The named columns of nothing, n values or n rows."""
    if data is None:
        return []
    labels: list[Any] = []
    if isinstance(data, Mapping):
        labels, columns = list(data), list(data.values())
    elif len(getattr(data, "shape", ())) != 2:
        columns = _split_rows(data, argument)
        labels = [_name(data, "")] * len(columns)
    elif library(data) == "pandas":
        labels, columns = list(data.columns), [data.iloc[:, at] for at in range(data.shape[1])]
    elif library(data) == "polars":
        labels, columns = data.columns, data.get_columns()
    elif library(data) == "pyarrow":
        labels, columns = data.column_names, data.columns
    elif hasattr(data, "__array__"):
        columns = list((data if np.ma.is_masked(data) else np.asarray(data)).T)
    else:
        raise InputError(f"{argument} is a {type(data).__name__}; pass a dense array")
    if not labels or not all(isinstance(label, str) and label for label in labels):
        count = len(columns)
        labels = [argument] if count == 1 else [f"{argument}{at + 1}" for at in range(count)]
    return list(zip(labels, columns, strict=True))


def _split_rows(data: Any, argument: str) -> list[Any]:
    """The columns of a sequence of rows. A sequence of single values is one column."""

    def is_row(item: Any) -> bool:
        return isinstance(item, Iterable) and not isinstance(item, (str, bytes))

    array = vector(data, argument)
    if array.dtype != object or not len(array) or not is_row(array[0]):
        return [array]
    rows = []
    for position, item in enumerate(array):
        row = item if isinstance(item, (list, tuple)) else vector(item, f"{argument}[{position}]")
        rows.append(row)
        if len(row) != len(rows[0]):
            raise InputError(
                f"{argument}, position {position}: the row {brief(item)} has length {len(row)} "
                f"but the first has length {len(rows[0])}; give every row the same length"
            )
    return list(zip(*rows, strict=True))
