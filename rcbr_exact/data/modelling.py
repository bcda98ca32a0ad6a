"""Samples from a formula and a table, and the covariates of new rows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..exact.arrays import Flags, Indices
from ..exact.column import Column, library
from ..exact.rational import Floats, brief
from .arrays import check_order
from .changes import source_columns
from .files.entries import stored_entries
from .files.options import FileOptions, listed, option
from .formulas.design import Design, find_levels
from .formulas.doubts import warn_of_doubts
from .formulas.evaluation import TRUE, UNKNOWN, Scope
from .formulas.formula import Formula, parse_formula, term_name
from .formulas.functions import DIGITS
from .formulas.groups import grouped_weights
from .formulas.response import positive_label, responses
from .formulas.syntax import parse_subset, quote_name, quote_text
from .sample import Covariates, Model, Sample, WeightKind
from .tables.checks import check_weight_kind, check_weights
from .tables.noise import check_decimals
from .tables.spelling import Spelling
from .tables.table import loose_name, read_table
from .tables.variable import Variable, missing_values

MAX_GROUPS = 10_000


def sample_from_formula(formula: str, source: Any, **options: Any) -> Sample:
    """The sample that a formula describes.

    Args:
        formula: The model, such as ``"y ~ time + I(cost/100) | income"``.
        source: A path, a data frame, a dictionary of columns or a ``Table``.
        **options: ``subset``, ``weights``, ``weight_kind``, ``cluster``, ``positive``,
            ``drop_missing``, ``floats``, ``decimals`` and the options for files. The manual's page
            about input describes them.

    Returns:
        The sample, in which v is minus the last term before any ``|``.

    Example:
        >>> data = {"y": ["yes", "no", "no"], "time": [5, 7, 9], "cost": [50, 25, 10]}
        >>> sample = sample_from_formula("y ~ time + I(cost/100)", data, subset="time < 9")
        >>> sample.y.tolist(), sample.x.v.exact().tolist()
        ([True, False], [mpq(-1,2), mpq(-1,4)])
    """
    request = _Request(formula, source, None, **options)
    return request.sample(request.rows, request.undecided, request.subset)


def samples_by(formula: str, source: Any, by: str, **options: Any) -> list[tuple[str, Sample]]:
    """A sample for each value of one column.

    Args:
        formula: The model.
        source: The data, as in ``sample_from_formula``.
        by: The name of the column.
        **options: Those of ``sample_from_formula``.

    Returns:
        Pairs of a title and a sample, in ascending or declared order of the values. Each sample is
        the one that its own ``model.subset`` gives.

    Example:
        >>> data = {"y": [1, 0, 1], "x": [1, 2, 3], "cars": [1, 0, 1]}
        >>> [(label, len(sample)) for label, sample in samples_by("y ~ x", data, "cars")]
        [('cars = 0', 1), ('cars = 1', 2)]
    """
    request = _Request(formula, source, by, **options)
    variable = request.scope.variable(by)
    rows, undecided = request.rows, request.undecided
    absent = variable.missing(rows)
    request.check_missing(rows[absent], [variable])
    rows, ungrouped = rows[~absent], rows[absent]
    labels, codes = variable.labels(rows)
    variable.check_legible(labels)
    if not 0 < len(labels) <= MAX_GROUPS:
        raise InputError(
            f"{option('by')}: {variable.title} has {len(labels):,} values; "
            f"group by a column with 1 to {MAX_GROUPS:,}"
        )
    groups = np.split(rows[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
    samples = []
    for label, members in zip(labels, groups, strict=True):
        plain = variable.is_numeric and label.strip("-./0123456789") == "" and not variable.named
        subset = f"{quote_name(variable.name)} == {label if plain else quote_text(label)}"
        if request.subset is not None:
            subset = f"({request.subset}) and {subset}"
        possible = variable.missing(undecided)
        possible[~possible] = variable.equals(label, undecided[~possible])
        title = f"{variable.name} = {label}"
        try:
            unknown = np.union1d(ungrouped, undecided[possible])
            samples.append((title, request.sample(members, unknown, subset)))
        except InputError as error:
            raise InputError(f"in the group {brief(title)}: {error}") from None
    return samples


def covariates(model: Model, source: Any, **file_options: Any) -> tuple[Covariates, Any]:
    """Evaluate a model's terms on new rows, with the model's own levels and rounding.

    Args:
        model: The model of a sample.
        source: The new rows, as in ``sample_from_formula``. They need no response.
        **file_options: The options for files.

    Returns:
        The rows' z, v and w, and their pandas index or None.

    Example:
        >>> model = sample_from_formula("y ~ sqrt(x)", {"y": [0, 1], "x": [1, 2]}).model
        >>> covariates(model, {"x": [2, 4]})[0].v.floats().tolist()
        [-1.4142135623731, -2.0]
    """
    formula = None if model.formula is None else parse_formula(model.formula)
    used = formula.covariate_names() if formula else [*model.slopes, model.threshold, *model.fixed]
    table = read_table(source, floats=model.floats, **file_options).using(used)
    if isinstance(source, Mapping):
        given = set(map(loose_name, table.names))
        if lacking := [name for name in dict.fromkeys(used) if loose_name(name) not in given]:
            raise InputError(
                f"no value is given for {listed(lacking)}; the model needs one for each of "
                f"{listed(list(dict.fromkeys(used)))}"
            )
    scope, rows = Scope(table, model.decimals, model.digits), np.arange(len(table))
    if formula:
        levels = {name: tuple(labels) for name, labels in model.levels.items()}
        x, _, _ = _covariates(Design(scope, rows, levels), formula)
        return x, table.index

    def columns(*names: str) -> tuple[Column, ...]:
        return tuple(scope.variable(name).numbers(rows) for name in names)

    x = Covariates(columns(*model.slopes), columns(model.threshold)[0], columns(*model.fixed))
    return x, table.index


def _covariates(
    design: Design, formula: Formula
) -> tuple[Covariates, tuple[str, ...], tuple[str, ...]]:
    """The covariates, the names of z and the names of w. v is minus the last term."""
    z, last, w = design.terms(formula)
    x = Covariates(tuple(column for _, column in z), -last, tuple(column for _, column in w))
    return x, tuple(name for name, _ in z), tuple(name for name, _ in w)


class _Request:
    """A formula and its options, checked against a table, with the subset's rows found."""

    def __init__(
        self,
        formula: str,
        source: Any,
        by: str | None,
        /,
        *,
        subset: str | None = None,
        weights: Any = None,
        floats: Floats = "decimal",
        positive: Any = None,
        drop_missing: bool = False,
        decimals: int | None = None,
        cluster: Any = None,
        weight_kind: WeightKind = "frequency",
        **file_options: Any,
    ) -> None:
        self.text, self.formula, self.subset = formula, parse_formula(formula), subset
        condition = None if subset is None else parse_subset(subset)
        if not isinstance(drop_missing, (bool, np.bool_)):
            raise InputError(f"drop_missing= must be True or False, not {brief(drop_missing)}")
        self.positive, self.drop_missing = positive_label(positive), drop_missing
        decimals = check_decimals(decimals)
        check_weight_kind(weight_kind, weights is not None)
        self.weight_kind = weight_kind
        response = self.formula.response
        names = [*response.node.names(), *self.formula.covariate_names()]
        names += condition.names() if condition else []
        names += [name for name in (weights, by) if isinstance(name, str)]
        self.table = table = read_table(source, floats=floats, **file_options).using(names)
        nodes = [response.node, *(factor.node for term in self.formula.terms for factor in term)]
        rounds = any(node.rounds() for node in (*nodes, condition) if node)
        self.scope = scope = Scope(table, decimals, DIGITS if rounds else None)
        for node in nodes:
            scope.check_labels(node, "formula")
        if not len(table):
            raise InputError("the data have no rows; a sample needs at least one")
        self.weights = self._beside(weights, "weights")
        self.cluster = self._beside(cluster, "cluster")
        read_response = table.variable if response.node.kind == "name" else scope.variable
        self.used = [
            *map(read_response, response.node.names()),
            *map(scope.variable, self.formula.covariate_names()),
            *filter(None, (self.weights, self.cluster)),
        ]
        #: The rows of the subset, and those that a missing value leaves neither in nor out.
        self.rows, self.undecided = np.arange(len(table)), np.arange(0)
        if condition is not None:
            scope.check_labels(condition, "subset")
            outcome = scope.condition(condition, self.rows, f"the subset {brief(subset)}")
            self.rows, self.undecided = (np.flatnonzero(outcome == x) for x in (TRUE, UNKNOWN))
            self.check_missing(self.undecided, list(map(scope.variable, condition.names())))
            if not len(self.rows):
                raise InputError(
                    f"the subset {brief(subset)} is empty: it selects no rows of the "
                    f"{len(table):,}; change {option('subset')}"
                )

    def _beside(self, given: Any, argument: str) -> Variable | None:
        """The weights or the clusters, from a column's name or from one value for each row."""
        table = self.table
        if given is None:
            return None
        if isinstance(given, str):
            return table.variable(given)
        entries = stored_entries(given, argument)
        if len(entries.codes) != len(table):
            raise InputError(
                f"{argument} has length {len(entries.codes)} but the data have {len(table)} rows; "
                "pass a value for every row, before any subset, or a column's name"
            )
        if table.index is not None and library(given) == "pandas" and hasattr(given, "iloc"):
            check_order(given.index, argument, table.index, "the data")
        return Variable(argument, entries, Spelling(FileOptions()), table.floats, table.place)

    def check_missing(self, rows: Indices, variables: list[Variable]) -> None:
        """Refuse rows with missing values, unless the user asked to drop them."""
        if self.drop_missing or not len(rows):
            return
        found = {variable.title: rows[variable.missing(rows)] for variable in variables}
        parts = [
            f"{title} has {missing_values(absent, self.table.place)}"
            for title, absent in found.items()
            if len(absent)
        ]
        those = "that row" if len(rows) == 1 else f"those {len(rows):,} rows"
        raise InputError(
            f"{'; '.join(parts[:10])}; fill in {those}, or drop such rows with "
            "drop_missing=True (--drop-missing)"
        )

    def sample(self, rows: Indices, undecided: Indices, subset: str | None) -> Sample:
        """The sample of some rows. ``undecided`` are those already lost to a missing value."""
        incomplete = np.zeros(len(rows), dtype=bool)
        for variable in self.used:
            incomplete |= variable.missing(rows)
        self.check_missing(rows[incomplete], self.used)
        if incomplete.all():
            gaps = dict.fromkeys(x.title for x in self.used if x.missing(rows).any())
            raise InputError(
                f"every row has a missing value in {' or '.join(gaps)}, so none is "
                "left; fill some in, or leave such a column out"
            )
        formula, scope = self.formula, self.scope
        rows, y, weights, grouped = self._responses(rows[~incomplete])
        levels = find_levels(formula, scope, rows)
        x, slopes, fixed = _covariates(Design(scope, rows, levels), formula)
        model = Model(
            response=formula.response.name,
            slopes=slopes,
            threshold=term_name(formula.threshold),
            fixed=fixed,
            formula=self.text,
            levels=levels,
            floats=self.table.floats,
            subset=subset,
            weights=self.weights.name if self.weights else None,
            positive=self.positive,
            decimals=scope.decimals,
            dropped=int(incomplete.sum()) + len(undecided),
            cluster=self.cluster.name if self.cluster else None,
            weight_kind=self.weight_kind,
            digits=scope.digits,
            grouped=grouped,
        )
        warn_of_doubts(formula, levels, scope, rows, model.cluster)
        clusters = self.cluster.groups(rows) if self.cluster else None
        columns = source_columns(formula, levels, scope, rows)
        return Sample(y, x, weights, model, rows, clusters, columns)

    def _responses(self, rows: Indices) -> tuple[Indices, Flags, Column, bool]:
        """The sample's rows with their responses and weights, and whether they are grouped."""
        response, weights = self.formula.response, None
        if self.weights:
            weights = check_weights(
                self.weights.numbers(rows),
                self.weights.title,
                lambda at: self.table.place(int(rows[at])),
            )
        counts = None
        if self.positive is None:
            counts = grouped_weights(response, self.scope, rows, weights)
        if counts is None:
            y = responses(response, self.scope, rows, self.positive)
            return rows, y, weights or Column.constant(1, len(rows)), False
        if self.weight_kind == "sampling":
            raise InputError(
                f"the response {brief(response.name)} counts trials, which one weight cannot "
                f"record beside a sampling weight; leave out {option('weight_kind')}, or give "
                "each trial a row of its own"
            )
        return np.repeat(rows, 2), np.tile([True, False], len(rows)), counts, True
