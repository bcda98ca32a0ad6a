"""The cases that a user asks about, and the weighted sums of their chances that queries bound."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..errors import InputError
from ..exact.arrays import Flags, Indices, Rationals
from ..exact.column import Column, distinct_rows
from ..exact.rational import brief, fraction, objects
from .choices import LongData
from .files.options import listed
from .formulas.formula import parse_formula
from .menus import Menus, each_column
from .modelling import covariates
from .people import check_agreement, first_rows
from .sample import Covariates, Model
from .tables.checks import check_weights
from .tables.table import Table, loose_name, own_name, read_table


@dataclass(frozen=True, eq=False)
class ChoiceSum:
    """A function of the coefficients: ``base``, plus the factor of each *term* that holds.

    A term stands for one alternative of one case, and holds where that is the best: where all its
    comparisons come out as ``y`` asks. A chance, a share and a change in a share are each the mean
    of such a function over the population.

    Attributes:
        x: The covariates of the comparisons, as in a sample.
        y: The response that each asks for.
        term: The term of each, ascending. A term with no comparison always holds.
        factors: One for each term. They may be negative.
        base: The constant.
    """

    x: Covariates
    y: Flags
    term: Indices
    factors: Rationals
    base: mpq

    def less(self, other: ChoiceSum) -> ChoiceSum:
        """The difference of two such functions."""

        def joined(first: Column, second: Column) -> Column:
            return Column.of(np.append(first.exact(), second.exact()))

        x = Covariates(
            tuple(map(joined, self.x.z, other.x.z)),
            joined(self.x.v, other.x.v),
            tuple(map(joined, self.x.w, other.x.w)),
        )
        term = np.append(self.term, other.term + len(self.factors))
        factors = np.append(self.factors, -other.factors)
        return ChoiceSum(x, np.append(self.y, other.y), term, factors, self.base - other.base)


@dataclass(frozen=True, eq=False)
class NewCases:
    """The rows of a table of cases, in its own order.

    Attributes:
        menus: The rows' covariates, cases and alternatives.
        alternatives: The model's labels, and then any new ones, which a model may have if no term
            uses them.
        table: The table that they came from.
    """

    menus: Menus
    alternatives: tuple[str, ...]
    table: Table

    @cached_property
    def _twins(self) -> Indices:
        """A number for each row, which rows share if they have one case and equal covariates."""
        x, case = self.menus.x, self.menus.case
        return distinct_rows((case, *(c.codes for c in (*x.z, x.v, *x.w))), len(case))[1]

    def _if_not_best(self, rows: Indices, error_rate: mpq) -> Rationals:
        """The chance e / (J - 1) that each of some rows is chosen, where another is the best."""
        sizes = self.menus.sizes[self.menus.case[rows]].tolist()
        return objects(error_rate / (size - 1) if size > 1 else mpq(0) for size in sizes)

    def _sum(self, rows: Indices, weights: Rationals, error_rate: mpq) -> ChoiceSum:
        """The weighted sum of the chances that the alternatives of some rows are chosen.

        Each row is a term. Alternatives that are equal in every covariate are best together, and a
        coin decides among them.
        """
        n_others = self.menus.sizes[self.menus.case[rows]] - 1
        if_not_best = self._if_not_best(rows, error_rate)
        if_best = 1 - if_not_best * n_others.astype(object)
        n_equal = np.bincount(self._twins)[self._twins[rows]].astype(object)
        factors = weights * (if_best - if_not_best) / n_equal

        # A given theta can make a further alternative tie with twins, and then the latest wins. So
        # the latest of the twins stands for them all.
        latest = np.zeros(self._twins.max() + 1, dtype=np.intp)
        np.maximum.at(latest, self._twins, self.menus.alternative)
        is_latest = self.menus.alternative == latest[self._twins]
        latest_row = np.flatnonzero(is_latest)[np.argsort(self._twins[is_latest])]
        x, y, own, other = self.menus.comparisons(latest_row[self._twins[rows]])
        kept = np.flatnonzero(self._twins[own] != self._twins[other])
        x = each_column(x, lambda column: column.take(kept))
        term = np.repeat(np.arange(len(rows)), n_others)[kept]
        return ChoiceSum(x, y[kept], term, factors, mpq((weights * if_not_best).sum()))

    def each_chance(self, error_rate: mpq) -> tuple[ChoiceSum, Rationals]:
        """A term and a constant for each row, whose sum is the chance that it is chosen."""
        rows = np.arange(len(self.menus.case))
        terms = self._sum(rows, objects([mpq(1)] * len(rows)), error_rate)
        return terms, self._if_not_best(rows, error_rate)

    def alternatives_with(self, other: NewCases | None) -> list[str]:
        """The labels of these cases' alternatives, and then any further ones of other cases."""
        return list(dict.fromkeys(self.alternatives + (other.alternatives if other else ())))

    def share_sum(self, label: str, weights: Rationals, error_rate: mpq) -> ChoiceSum:
        """The share of one alternative, given each case's part of the market."""
        rows = np.flatnonzero(np.array(self.alternatives)[self.menus.alternative] == label)
        return self._sum(rows, weights[self.menus.case[rows]], error_rate)

    def parts_of_market(self, model: Model) -> Rationals:
        """Each case's weight over their total. They are equal unless the table has the weights."""
        case, table = self.menus.case, self.table
        weights = Column.constant(1, len(case))
        if model.weights and _has_column(table, model.weights):
            rows, variable = np.arange(len(case)), table.variable(model.weights)
            weights = check_weights(variable.numbers(rows), variable.title, table.place)
            labels = table.variable(str(model.case))
            check_agreement(labels, rows, case, weights.codes, "weight", "case")
        of_cases = weights.exact()[first_rows(case)]
        return of_cases / of_cases.sum()


def _has_column(table: Table, name: str) -> bool:
    return loose_name(name) in map(loose_name, table.names)


def new_cases(model: Model, source: Any, **file_options: Any) -> NewCases:
    """Read long data with a model's own columns. They need no response."""
    table = read_table(source, floats=model.floats, **file_options)
    names = [str(model.case), str(model.alternative)]
    if not all(_has_column(table, name) for name in names):
        raise InputError(
            f"new cases need a row for each alternative, with the columns {listed(names)} to label "
            "it, as the fitted ones had; add those columns"
        )
    if not len(table):
        raise InputError("the new cases have no rows; give at least one case")
    x, _ = covariates(model, table)
    rows = np.arange(len(table))
    long = LongData(*map(table.variable, names))
    long.check_once_each(rows)

    # Find each row's alternative among the model's, however a number is spelt here.
    labels, codes = long.alternative.labels(rows)
    alternative = np.full(len(rows), -1)
    for position, label in enumerate(model.alternatives):
        alternative[long.alternative.equals(label, rows)] = position
    is_new = alternative < 0
    new, among_new = np.unique(codes[is_new], return_inverse=True)
    alternative[is_new] = len(model.alternatives) + among_new
    alternatives = (*model.alternatives, *(labels[code] for code in new))
    return NewCases(Menus(x, long.case.groups(rows), alternative), alternatives, table)


def with_change(
    model: Model, cases: NewCases, column: str, alternative: Any, amount: mpq
) -> NewCases:
    """The cases after an amount is added to a column, in the rows of one alternative."""
    used = list(dict.fromkeys(parse_formula(model.formula).covariate_names()))
    column = own_name(column, used)
    if column not in used or column == model.alternative:
        raise InputError(
            f"along={brief(column)} is no numeric column of the formula; use one of "
            f"{listed([name for name in used if name != model.alternative])}"
        )
    table, rows = cases.table, np.arange(len(cases.table))
    labels = table.variable(str(model.alternative))
    labels.require(str(alternative), "alternative")

    # Write out every column that is read, with its labels or else its exact numbers.
    columns: dict[str, Any] = {}
    for name in (*used, model.alternative, model.weights):
        if name is not None and _has_column(table, name):
            variable = table.variable(name)
            if variable.has_labels:
                texts, codes = variable.labels(rows)
                columns[name] = [texts[code] for code in codes]
            else:
                columns[name] = list(map(fraction, variable.numbers(rows).exact()))
    columns[str(model.case)] = cases.menus.case
    values = table.variable(column).numbers(rows).exact()
    is_moved = labels.equals(str(alternative), rows)
    columns[column] = list(map(fraction, np.where(is_moved, values + amount, values)))
    return new_cases(model, columns)
