"""A formula and its options, checked against a table, and the samples of its rows."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..errors import InputError
from ..exact.arrays import Flags, Indices
from ..exact.column import Column, library
from ..exact.rational import Floats, brief
from .arrays import check_order
from .changes import source_columns
from .files.entries import stored_entries
from .files.options import FileOptions, option
from .formulas.design import Design, find_levels
from .formulas.doubts import warn_of_doubts
from .formulas.evaluation import TRUE, UNKNOWN, Scope
from .formulas.formula import Factor, Formula, parse_formula, term_name
from .formulas.functions import DIGITS
from .formulas.groups import grouped_weights
from .formulas.intervals import Ends, finite_ends, read_ends, unknown_ends
from .formulas.misreads import warn_of_misreads
from .formulas.response import positive_label, responses
from .formulas.syntax import Node, parse_subset
from .limits import read_limits
from .people import (
    read_error_rate,
    warn_of_equal_options,
    warn_of_follow_ups,
    with_people,
)
from .sample import Covariates, Model, Sample, WeightKind
from .tables.checks import check_weight_kind, check_weights
from .tables.identifiers import warn_of_labels
from .tables.noise import check_decimals
from .tables.spelling import Spelling
from .tables.table import loose_name, read_table
from .tables.variable import Variable, missing_values

_NO_COLUMN = (Factor("0", Node("number", value=mpq(0))),)


def evaluate_terms(
    design: Design, formula: Formula, v: Column | None = None
) -> tuple[Covariates, tuple[str, ...], tuple[str, ...]]:
    """The covariates, the names of z and the names of w. By default v is minus the last term."""
    z = design.terms(formula.slopes)
    if v is None:
        v = -design.term(formula.threshold, last=True)[0][1]
    w = design.terms(formula.fixed)
    x = Covariates(tuple(column for _, column in z), v, tuple(column for _, column in w))
    return x, tuple(name for name, _ in z), tuple(name for name, _ in w)


class Specification:
    """A formula and its options, checked against a table, with the subset's rows found."""

    def __init__(
        self,
        formula: str,
        source: Any,
        by: str | None,
        own_error: bool,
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
        person: Any = None,
        restrict: Any = None,
        error_rate: Any = None,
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
        self.restrict, self.error_rate = restrict, read_error_rate(error_rate, floats)
        #: Whether the estimator has an error term besides the random intercept, as a logit has.
        self.own_error = own_error
        self._check_kind(person is not None)
        response = self.formula.response
        names = [*response.node.names(), *self.formula.covariate_names()]
        names += condition.names() if condition else []
        names += [name for name in (weights, by) if isinstance(name, str)]
        table = read_table(source, floats=floats, **file_options).using(names)
        ends = set(map(loose_name, response.node.names())) if self.formula.ends else set()
        if ends.issuperset(map(loose_name, table.names)):
            # No other column could tell a person with no finite end from a spacer between rows.
            table = table._with_empty_rows()
        self.table = table
        nodes = [response.node, *(factor.node for term in self.formula.terms for factor in term)]
        rounds = any(node.rounds() for node in (*nodes, condition) if node)
        self.scope = scope = Scope(table, decimals, DIGITS if rounds else None)
        for node in nodes:
            scope.check_labels(node, "formula")
        if not len(table):
            raise InputError("the data have no rows; a sample needs at least one")
        self.weights = self._beside(weights, "weights")
        self.cluster = self._beside(cluster, "cluster")
        self.person = self._beside(person, "person")
        read_response = table.variable if response.node.kind == "name" else scope.variable
        #: The columns in which a row needs a value. An interval's end may be empty.
        self.used = [
            *map(read_response, [] if self.formula.ends else response.node.names()),
            *map(scope.variable, self.formula.covariate_names()),
            *filter(None, (self.weights, self.cluster, self.person)),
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
        warn_of_misreads(self.formula, scope, self.rows)
        for argument, labels in (("cluster", self.cluster), ("person", self.person)):
            if labels:
                warn_of_labels(labels, self.rows, argument)

    def _check_kind(self, has_people: bool) -> None:
        """Refuse the options that this kind of formula cannot take, or cannot do without."""
        if not (self.formula.intercept or has_people or self.own_error):
            raise InputError(
                "with one choice from each person the random intercept cannot be removed, because "
                f"it is the model's error term; delete the '0 +', or say with {option('person')} "
                "which rows are one person's"
            )
        given = {
            "person": has_people,
            "error_rate": any(self.error_rate),
            "positive": self.positive is not None,
        }
        for name in given:
            if given[name] and self.formula.ends:
                raise InputError(
                    f"{option(name)} applies to answers of yes or no, and not to the response "
                    f"{brief(self.formula.response.name)}, in which a row is all that one person "
                    "said; leave it out, or give each answer a row of its own"
                )

    def _beside(self, given: Any, argument: str) -> Variable | None:
        """Weights or identifiers, from a column's name or from one value for each row."""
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
        rows, v, people, grouped = rows[~incomplete], None, None, False
        dropped = int(incomplete.sum()) + len(undecided)
        if formula.ends:
            ends = self._ends(rows)
            people = np.cumsum(np.diff(ends.rows, prepend=-1) > 0) - 1
            dropped += len(rows) - int(people[-1]) - 1
            rows, y, v = ends
            weights = self._weights(rows) or Column.constant(1, len(rows))
        else:
            rows, y, weights, grouped = self._responses(rows)
        levels = find_levels(formula, scope, rows)
        x, slopes, fixed = evaluate_terms(Design(scope, rows, levels), formula, v)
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
            dropped=dropped,
            cluster=self.cluster.name if self.cluster else None,
            weight_kind=self.weight_kind,
            digits=scope.digits,
            grouped=grouped,
            interval=formula.closed,
            intercept=formula.intercept,
            error_rate=self.error_rate[0],
            error_rate_estimated=self.error_rate[1],
        )
        limits = read_limits(self.restrict, model)
        identifiers = [variable.name for variable in (self.cluster, self.person) if variable]
        warn_of_doubts(formula, levels, scope, rows, identifiers)
        clusters = self.cluster.groups(rows) if self.cluster else None
        # The rows of an interval take v from two columns, so neither of those is kept.
        kept = replace(formula, threshold=_NO_COLUMN) if formula.ends else formula
        columns = source_columns(kept, levels, scope, rows)
        sample = Sample(y, x, weights, model, rows, clusters, columns, people, limits)
        if self.person:
            sample = with_people(sample, self.person)
        warn_of_follow_ups(sample)
        if not self.own_error:
            warn_of_equal_options(sample, self.table.place)
        return sample

    def _ends(self, rows: Indices) -> Ends:
        """The finite ends of the intervals. A row that has none counts as missing."""
        for unknown, problem in unknown_ends(self.formula, self.scope, rows, self.used):
            if not self.drop_missing:
                raise InputError(
                    f"{problem}, or drop such rows with drop_missing=True (--drop-missing)"
                )
            if not len(rows := np.setdiff1d(rows, unknown)):
                raise InputError(f"no row is left to fit, since {problem}")
        finite = finite_ends(self.formula, self.scope, rows)
        known = finite.any(axis=1)
        if not (known.all() or (self.drop_missing and known.any())):
            raise InputError(
                f"the response {brief(self.formula.response.name)} has "
                f"{missing_values(rows[~known], self.table.place)}, where neither end is finite; "
                "fill in an end, or drop such rows with drop_missing=True (--drop-missing)"
            )
        return read_ends(self.formula, self.scope, rows[known], finite[known])

    def _weights(self, rows: Indices) -> Column | None:
        if self.weights is None:
            return None
        return check_weights(
            self.weights.numbers(rows),
            self.weights.title,
            lambda at: self.table.place(int(rows[at])),
        )

    def _responses(self, rows: Indices) -> tuple[Indices, Flags, Column, bool]:
        """The sample's rows with their responses and weights, and whether they are grouped."""
        response, weights = self.formula.response, self._weights(rows)
        counts = None
        if self.positive is None:
            counts = grouped_weights(response, self.scope, rows, weights)
        if counts is None:
            y = responses(response, self.scope, rows, self.positive)
            return rows, y, weights or Column.constant(1, len(rows)), False
        if self.person:
            raise InputError(
                f"the response {brief(response.name)} counts trials, which are taken to be "
                f"different people; leave out {option('person')}, or give each answer its own row"
            )
        if self.weight_kind == "sampling":
            raise InputError(
                f"the response {brief(response.name)} counts trials, which one weight cannot "
                f"record beside a sampling weight; leave out {option('weight_kind')}, or give "
                "each trial a row of its own"
            )
        return np.repeat(rows, 2), np.tile([True, False], len(rows)), counts, True
