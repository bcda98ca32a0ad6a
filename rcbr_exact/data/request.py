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
from .bid_rule import rule_questions
from .changes import source_columns
from .choices import LongData, check_long_options, with_intercepts
from .files.entries import stored_entries
from .files.options import FileOptions, option
from .formulas.design import Design, find_levels
from .formulas.double_bounds import DoubleBounds, ends_of, read_double_bounds
from .formulas.doubts import warn_of_doubts
from .formulas.evaluation import TRUE, UNKNOWN, Scope
from .formulas.formula import Factor, Formula, parse_formula, term_name
from .formulas.functions import ADDITIVE_DIGITS, DIGITS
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
from .question_columns import listed_questions, read_entries
from .question_lists import check_can_be_listed, read_option, with_list, with_statement
from .sample import Covariates, Model, Sample, WeightKind
from .tables.checks import check_weight_kind, check_weights
from .tables.identifiers import warn_of_labels
from .tables.noise import check_decimals
from .tables.numeric import missing_values
from .tables.spelling import Spelling
from .tables.table import Table, loose_name, read_table
from .tables.variable import Variable

#: A term that uses no column.
_NO_COLUMN = (Factor("0", Node("number", value=mpq(0))),)


def evaluate_terms(
    design: Design, formula: Formula, v: Column | None = None
) -> tuple[Covariates, tuple[str, ...], tuple[str, ...]]:
    """The covariates, the names of z and the names of w. By default v is minus the last term."""
    z = design.terms(formula.slopes)
    if v is None:
        [(_, last_term)] = design.term(formula.threshold, last=True)
        v = -last_term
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
        questions: Any = None,
        case: Any = None,
        alternative: Any = None,
        **file_options: Any,
    ) -> None:
        # Check what can be checked without the data.
        self.text = formula
        self.formula = parse_formula(formula)
        self.subset = subset
        condition = None if subset is None else parse_subset(subset)
        if not isinstance(drop_missing, (bool, np.bool_)):
            raise InputError(f"drop_missing= must be True or False, not {brief(drop_missing)}")
        self.positive = positive_label(positive)
        self.drop_missing = drop_missing
        decimals = check_decimals(decimals)
        check_weight_kind(weight_kind, weights is not None)
        self.weight_kind = weight_kind
        self.restrict = restrict
        self.error_rate, self.estimates_error_rate = read_error_rate(error_rate, floats)
        self.questions = read_option(questions)
        #: Whether the estimator has an error term besides the random intercept, as a logit has.
        self.own_error = own_error
        has_cases = case is not None or alternative is not None
        if has_cases:
            check_long_options(self.formula, case, alternative)
        self._check_options(person is not None, has_cases)

        # Open the table, and check the formula's names and labels against it.
        table = read_table(source, floats=floats, **file_options)
        entries = self.questions if isinstance(self.questions, list) else []
        self.table = self._for_this_model(table, condition, [weights, by, alternative, *entries])
        #: The columns and amounts of a list of questions.
        self.listed = read_entries(entries, self.table)
        expressions = [self.formula.response.node]
        for term in self.formula.terms:
            expressions.extend(factor.node for factor in term)
        rounds = any(node.rounds() for node in (*expressions, condition) if node)
        # One control's breakpoints are differences of thresholds. Equal ratios of bids must give
        # equal ones, or the rounding would open false pieces between them, and one may be the best.
        # Single choices keep the values that earlier releases gave them.
        has_people = person is not None or has_cases or bool(self.formula.ends)
        is_single = not has_people and restrict is None and error_rate is None
        digits = ADDITIVE_DIGITS if len(self.formula.fixed) == 1 and not is_single else DIGITS
        self.scope = Scope(self.table, decimals, digits if rounds else None)
        for node in expressions:
            self.scope.check_labels(node, "formula")
        if not len(self.table):
            raise InputError("the data have no rows; a sample needs at least one")

        # Find the columns that go with the formula's.
        self.weights = self._beside(weights, "weights")
        self.cluster = self._beside(cluster, "cluster")
        self.person = self._beside(person, "person")
        self.case = self._beside(case, "case")
        self.long = LongData(self.case, self.table.variable(alternative)) if self.case else None
        self.used = self._required_columns()

        #: The rows of the subset, and those that a missing value leaves neither in nor out.
        self.rows, self.undecided = self._select(condition)

        # Warn of columns that may not mean what they seem to.
        warn_of_misreads(self.formula, self.scope, self.rows)
        identifiers = {"cluster": self.cluster, "person": self.person, "case": self.case}
        for argument, labels in identifiers.items():
            if labels:
                warn_of_labels(labels, self.rows, argument)

    def _for_this_model(self, table: Table, condition: Node | None, options: list[Any]) -> Table:
        """The table, told which columns are in use. Some of ``options`` may name a column."""
        in_response = self.formula.response.node.names()
        names = [*in_response, *self.formula.covariate_names()]
        if condition:
            names += condition.names()
        names += [name for name in options if isinstance(name, str)]
        table = table.using(names)

        # In a table of nothing but an interval's ends, no other column could tell a person with no
        # finite end from a blank row between the data. So such rows are kept, as missing values.
        is_interval = self.formula.ends and not self.formula.answers
        ends = set(map(loose_name, in_response)) if is_interval else set()
        if ends.issuperset(map(loose_name, table.names)):
            return table._with_empty_rows()
        return table

    def _required_columns(self) -> list[Variable]:
        """The columns in which a row needs a value. An interval's end may be empty."""
        response = self.formula.response.node
        if self.formula.answers:
            bids = [name for bid in self.formula.ends for name in bid.node.names()]
            answers = [name for name in response.names() if name not in bids]
            columns = [*map(self.scope.variable, bids), *map(self.table.variable, answers)]
        elif self.formula.ends:
            columns = []
        elif response.kind == "name":  # A plain response is never rounded, as a covariate may be.
            columns = [self.table.variable(response.value)]
        else:
            columns = [self.scope.variable(name) for name in response.names()]
        columns += [self.scope.variable(name) for name in self.formula.covariate_names()]
        columns += [column for column in (self.weights, self.cluster, self.person) if column]
        if self.long:
            columns += [self.long.case, self.long.alternative]
        return columns

    def _select(self, condition: Node | None) -> tuple[Indices, Indices]:
        """The rows in which the subset's condition is true, and those in which it is unknown."""
        every_row = np.arange(len(self.table))
        if condition is None:
            return every_row, np.arange(0)
        self.scope.check_labels(condition, "subset")
        outcome = self.scope.condition(condition, every_row, f"the subset {brief(self.subset)}")
        rows = np.flatnonzero(outcome == TRUE)
        undecided = np.flatnonzero(outcome == UNKNOWN)
        self.check_missing(undecided, [self.scope.variable(name) for name in condition.names()])
        if not len(rows):
            raise InputError(
                f"the subset {brief(self.subset)} is empty: it selects no rows of the "
                f"{len(self.table):,}; change {option('subset')}"
            )
        return rows, undecided

    def _check_options(self, has_people: bool, has_cases: bool) -> None:
        """Refuse the options that this formula cannot take, or cannot do without."""
        if not (self.formula.intercept or has_people or has_cases or self.own_error):
            raise InputError(
                "with one choice from each person the random intercept cannot be removed, because "
                f"it is the model's error term; delete the '0 +', or say with {option('person')} "
                "which rows are one person's"
            )
        given = {
            "person": has_people,
            "error_rate": self.error_rate is not None or self.estimates_error_rate,
            "positive": self.positive is not None and not self.formula.answers,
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

    def _complete(self, rows: Indices) -> Indices:
        """Those of the rows that have every value. Others are refused unless they may be left."""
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
        return rows[~incomplete]

    def sample(self, rows: Indices, undecided: Indices, subset: str | None) -> Sample:
        """The sample of some rows. ``undecided`` are those already lost to a missing value."""
        formula, scope = self.formula, self.scope
        n_offered = len(rows) + len(undecided)
        complete = self._complete(rows)
        if self.long:
            complete = self.long.whole_cases(
                complete, np.union1d(np.setdiff1d(rows, complete), undecided)
            )
        rows = complete

        # Read the responses. An interval or a group of trials can give two rows of the sample.
        v: Column | None
        people: Indices | None
        bids = read_double_bounds(formula, scope, rows, self.positive) if formula.answers else None
        if formula.ends:
            rows, y, v = ends_of(bids, formula, scope) if bids else self._ends(rows)
            # Each of the table's rows is one person, whose ends are next to each other.
            starts_person = np.diff(rows, prepend=-1) > 0
            people = np.cumsum(starts_person) - 1
            dropped = n_offered - int(starts_person.sum())
            weights = self._weights(rows) or Column.constant(1, len(rows))
            grouped = False
        else:
            v = people = None
            dropped = n_offered - len(rows)
            rows, y, weights, grouped = self._responses(rows)

        # Among several alternatives, the intercepts are the slopes on the alternatives' dummies.
        if self.long:
            kept_rows = self.long.rows_with_a_choice(rows, y)
            rows, y, weights = rows[kept_rows], y[kept_rows], weights.take(kept_rows)
            formula = with_intercepts(formula, self.long.alternative.name)

        # Evaluate the terms, and record how that was done.
        levels = find_levels(formula, scope, rows)
        design = Design(scope, rows, levels)
        x, slopes, fixed = evaluate_terms(design, formula, v)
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
            error_rate=self.error_rate,
            error_rate_estimated=self.estimates_error_rate,
        )
        self._check_terms(design)

        # Put the sample together, with the columns that a later change in the data would need.
        clusters = self.cluster.groups(rows) if self.cluster else None
        # The rows of an interval take v from two columns, so neither of those is kept.
        kept = replace(formula, threshold=_NO_COLUMN) if formula.ends else formula
        columns = {} if self.long else source_columns(kept, levels, scope, rows)
        sample = Sample(y, x, weights, model, rows, clusters, columns, people)
        if self.person:
            sample = with_people(sample, self.person)
        if self.long:
            sample = self.long.compared(sample)
        sample = replace(sample, limits=read_limits(self.restrict, sample.model))
        sample = self._with_questions(sample, bids)

        warn_of_follow_ups(sample)
        if not self.own_error:
            warn_of_equal_options(sample, self.table.place)
        return sample

    def _check_terms(self, design: Design) -> None:
        """Refuse terms that cannot be fitted, and warn of those that may not be what was meant."""
        cancelled = None
        if self.long:
            self.long.check_terms(self.formula, design)
            cancelled = self.long.constant_margins(self.formula, design)
        labels = [column.name for column in (self.cluster, self.person, self.case) if column]
        warn_of_doubts(self.formula, design.levels, self.scope, design.rows, labels, cancelled)

    def _with_questions(self, sample: Sample, bids: DoubleBounds | None) -> Sample:
        """The sample with what the user says of its questions, or else with the bids' rule."""
        if isinstance(self.questions, str):
            return with_statement(sample, self.questions, self.table.place)
        if self.listed:
            check_can_be_listed(sample)
            entries = listed_questions(self.listed, self.formula, self.scope, sample)
            return with_list(sample, entries, self.table.place)
        if bids:
            return replace(sample, questions=rule_questions(bids, self.formula, self.scope, sample))
        return sample

    def _ends(self, rows: Indices) -> Ends:
        """The finite ends of the intervals. A row that has none counts as missing."""
        for unknown, problem in unknown_ends(self.formula, self.scope, rows, self.used):
            if not self.drop_missing:
                raise InputError(
                    f"{problem}, or drop such rows with drop_missing=True (--drop-missing)"
                )
            rows = np.setdiff1d(rows, unknown)
            if not len(rows):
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
        response = self.formula.response
        weights = self._weights(rows)
        counts = None
        if self.positive is None and not self.long:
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
        # Each group becomes a row of successes and then a row of failures.
        return np.repeat(rows, 2), np.tile([True, False], len(rows)), counts, True
