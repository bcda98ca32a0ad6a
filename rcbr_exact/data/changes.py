"""How a model's terms follow the data's columns, and a sample's rows after a change in those."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from ..errors import InputError
from ..exact.arrays import Indices
from ..exact.column import Column, combine
from ..exact.rational import brief, exact, objects, to_decimal
from .files.entries import Entries
from .files.options import FileOptions, listed
from .files.stored import StoredTable
from .formulas.design import Design, Levels
from .formulas.evaluation import Scope
from .formulas.formula import Factor, Formula, Term, parse_formula, term_name
from .formulas.linearity import Split, split_term
from .formulas.syntax import Node
from .sample import Covariates, Model, Sample, SourceColumn
from .tables.spelling import Spelling
from .tables.table import Table, loose_name, read_table
from .tables.variable import Variable


class Affine(NamedTuple):
    """A term that equals ``constant + slope * column``, with a slope that is not zero."""

    column: str
    slope: mpq
    constant: mpq


class _Placed(NamedTuple):
    """A term of a model, with its positions among the model's slopes, threshold and fixed terms."""

    term: Term
    split: Split
    places: range

    @property
    def affine(self) -> Affine | None:
        slopes = [(name, slope) for name, slope in self.split.slopes.items() if slope]
        if self.split.rest is not None or len(slopes) != 1:
            return None
        return Affine(*slopes[0], self.split.constant)


def _terms(model: Model) -> tuple[Term, ...]:
    if model.formula is not None:
        return parse_formula(model.formula).terms
    return tuple(map(_column_term, (*model.slopes, model.threshold, *model.fixed)))


def _column_term(name: str) -> Term:
    return (Factor(name, Node("name", value=name)),)


def _placed(terms: tuple[Term, ...], levels: Levels) -> Iterator[_Placed]:
    start = 0
    for term in terms:
        dummies = [len(levels[factor.name]) - 1 for factor in term if factor.name in levels]
        places = range(start, start + math.prod(dummies))
        yield _Placed(term, split_term(term, bool(dummies)), places)
        start = places.stop


def _term_values(x: Covariates, model: Model) -> list[Column]:
    """The values of the terms as they were typed. A formula's last term is minus v."""
    return [*x.z, x.v if model.formula is None else -x.v, *x.w]


def affine_term(model: Model, term: str | None = None) -> Affine | None:
    """How a term follows one of the data's columns, if it is an affine function of that alone.

    Args:
        model: The model of a sample.
        term: One of ``model.slopes`` or ``model.fixed``, or by default ``model.threshold``. With
            a formula the threshold is the last term as it was typed, which is minus v.

    Returns:
        The column and the two coefficients, or None for any other kind of term.

    Example:
        >>> affine_term(Model(threshold="I((5 - bid)/10)", formula="y ~ I((5 - bid)/10)"))
        Affine(column='bid', slope=mpq(-1,10), constant=mpq(1,2))
    """
    names = (*model.slopes, model.threshold, *model.fixed)
    if term is not None and term not in names:
        raise InputError(f"{brief(term)} is not a term; use one of {listed(list(names))}")
    at = len(model.slopes) if term is None else names.index(term)
    return next(p.affine for p in _placed(_terms(model), model.levels) if at in p.places)


def _other_terms(model: Model) -> tuple[Term, ...]:
    """The terms of z and of w."""
    if model.formula is not None:
        formula = parse_formula(model.formula)
        return (*formula.slopes, *formula.fixed)
    return tuple(_column_term(name) for name in (*model.slopes, *model.fixed))


def other_columns(model: Model) -> list[str]:
    """The data's columns that z and w use."""
    factors = (factor for term in _other_terms(model) for factor in term)
    return list(dict.fromkeys(name for factor in factors for name in factor.node.names()))


def terms_at(model: Model, at: Mapping[Any, Any]) -> list[mpq]:
    """The values of z and then of w, at one value of each of the ``other_columns``."""
    needed = other_columns(model)
    if set(map(loose_name, map(str, at))) != set(map(loose_name, needed)):
        wanted = f"one value for each of {listed(needed)}" if needed else "none"
        raise InputError(f"at= (--at) names {listed(list(map(str, at)))}; the model needs {wanted}")
    if several := [name for name in at if np.ndim(at[name])]:
        raise InputError(f"at= has several values of {brief(several[0])}; pass one at a time")
    if not needed:
        return []
    table = read_table({name: [at[name]] for name in at}, floats=model.floats, decimal=".")
    levels = {name: tuple(labels) for name, labels in model.levels.items()}
    design = Design(Scope(table.using(needed), model.decimals, model.digits), np.arange(1), levels)
    return [column.exact()[0] for term in _other_terms(model) for _, column in design.term(term)]


def source_columns(
    formula: Formula, levels: Levels, scope: Scope, rows: Indices
) -> dict[str, SourceColumn]:
    """The columns that ``shifted`` may need, and that it cannot recover from an affine term."""
    terms = list(_placed(formula.terms, levels))
    recoverable = {placed.affine.column for placed in terms if placed.affine}
    # A term with only categorical factors, or with no rest, is never evaluated again.
    factors = [
        factor
        for term, split, _ in terms
        if split.rest and not all(factor.name in levels for factor in term)
        for factor in term
    ]
    by_label = {name for factor in factors for name in _compared(factor.node)}
    by_label |= {factor.node.value for factor in factors if factor.name in levels}
    kept = {}
    for name in dict.fromkeys(name for factor in factors for name in factor.node.names()):
        variable = scope.variable(name)
        if (name in by_label and variable.has_labels) or not variable.holds_numbers(rows):
            kept[name] = _labelled_column(variable, rows)
        elif name not in recoverable:
            kept[name] = SourceColumn(variable.numbers(rows))
    return kept


def _compared(node: Node) -> Iterator[str]:
    """The columns that an expression compares with a label."""
    for part in node.walk():
        if any(operand.kind == "text" for operand in part.operands):
            yield from (operand.value for operand in part.operands if operand.kind == "name")


def _labelled_column(variable: Variable, rows: Indices) -> SourceColumn:
    labels, codes = variable.labels(rows)
    if variable.holds_numbers(rows):
        values = variable.numbers(rows)
        label_of = np.zeros(len(values.values), dtype=np.intp)
        label_of[values.codes] = codes
        if (label_of[values.codes] == codes).all():  # 1 and 01 can be two labels of one number
            return SourceColumn(values, tuple(labels[at] for at in label_of))
    return SourceColumn(Column(objects(map(mpq, range(len(labels)))), codes), tuple(labels), False)


def shifted(sample: Sample, changes: Mapping[str, Any]) -> Covariates:
    """The rows of a sample after an amount is added to some of the data's columns.

    Every term that uses a changed column is evaluated again, with the model's rounding of
    logarithms, exponentials and roots. A sample from arrays has the model's own names as columns.

    Args:
        sample: The rows as they are.
        changes: The amount to add to each named column.

    Returns:
        The covariates z, v and w, with one row for each row of the sample.

    Example:
        >>> from rcbr_exact.data import sample_from_formula
        >>> data = {"y": [0, 1], "age": [2, 3], "cost": [50, 20]}
        >>> sample = sample_from_formula("y ~ I(age^2) + I(-cost/100)", data)
        >>> x = shifted(sample, {"age": 1, "cost": 10})
        >>> x.z[0].exact().tolist(), x.v.exact().tolist()
        ([mpq(9,1), mpq(16,1)], [mpq(3,5), mpq(3,10)])
    """
    model = sample.model
    terms = list(_placed(_terms(model), model.levels))
    amounts = _amounts(changes, terms, model)
    values = _term_values(sample.x, model)
    again = [placed for placed in terms if amounts.keys() & (placed.split.rest or ())]
    design = _changed_design(sample, terms, again, amounts) if again else None
    for placed in terms:
        if design is not None and placed in again:
            try:
                found = [column for _, column in design.term(placed.term)]
            except InputError as error:
                raise InputError(f"after the change, {error}") from None
            values[placed.places.start : placed.places.stop] = found
        elif step := sum(slope * amounts.get(x, 0) for x, slope in placed.split.slopes.items()):
            [at] = placed.places
            values[at] = Column(values[at].values + step, values[at].codes)
    at = len(model.slopes)
    v = values[at] if model.formula is None else -values[at]
    return Covariates(tuple(values[:at]), v, tuple(values[at + 1 :]))


def _amounts(changes: Any, terms: list[_Placed], model: Model) -> dict[str, mpq]:
    """The changes that are not zero, as exact numbers, under the model's spelling of each name."""
    factors = [factor for placed in terms for factor in placed.term]
    names = list(dict.fromkeys(name for factor in factors for name in factor.node.names()))
    if not hasattr(changes, "keys") or not (keys := list(changes.keys())):
        raise InputError(
            "the change must give an amount for at least one of the data's columns, "
            f"such as {{{brief(names[-1] if names else 'cost')}: 1}}, not {brief(changes)}"
        )
    amounts = {}
    for key in keys:
        alike = [name for name in names if loose_name(name) == loose_name(str(key))]
        if not alike:
            raise InputError(
                f"the change names {brief(key)}, which is not a column that the model's terms "
                f"use; choose among {listed(names)}"
            )
        if len(alike) > 1 and not {key} <= set(alike) <= set(keys):
            raise InputError(
                f"the model uses {listed(alike)}, which may or may not be one column; "
                "give each of them its change, even if that is 0"
            )
        name = key if key in alike else alike[0]
        if name in amounts:
            raise InputError(f"the change names the column {brief(name)} twice; keep one")
        amounts[name] = exact(changes[key], model.floats, f"the change in {brief(key)}")
    for factor in factors:
        if factor.name in model.levels and amounts.get(factor.node.value):
            raise InputError(
                f"the column {brief(factor.node.value)} is categorical, so nothing can be added "
                "to it; bound the effect between two points that differ in its level"
            )
    return {name: amount for name, amount in amounts.items() if amount}


def _changed_design(
    sample: Sample, terms: list[_Placed], again: list[_Placed], amounts: dict[str, mpq]
) -> Design:
    """A design over the changed columns that the terms ``again`` use."""
    entries = {}
    for placed in again:
        for name in (name for factor in placed.term for name in factor.node.names()):
            source = sample.columns.get(name) or _recovered(sample, terms, name)
            if source is None:
                raise InputError(
                    f"the term {brief(term_name(placed.term))} needs the column {brief(name)}, "
                    "which this fit does not hold because an earlier release saved it; "
                    "fit the model again from the data"
                )
            entries[name] = _entries(name, source, amounts.get(name, mpq(0)))
    stored = StoredTable(
        tuple(entries),
        len(sample),
        list(entries.values()).__getitem__,
        lambda row: f"position {sample.source_rows[row]} of the data",
    )
    levels = {name: tuple(labels) for name, labels in sample.model.levels.items()}
    table = Table(stored, Spelling(FileOptions(missing=())))
    scope = Scope(table, None, sample.model.digits, settled=True)
    return Design(scope, np.arange(len(sample)), levels)


def _recovered(sample: Sample, terms: list[_Placed], name: str) -> SourceColumn | None:
    """A column as some term gives it back: an affine function of it, or its dummies."""
    values, levels = _term_values(sample.x, sample.model), sample.model.levels
    for placed in terms:
        if (affine := placed.affine) and affine.column == name:
            return SourceColumn(_inverse(affine, values[placed.places.start]))
    for (factor, *others), _, places in terms:
        if not others and factor.name in levels and factor.node.value == name:
            codes = np.zeros(len(sample), dtype=np.intp)
            for level, at in enumerate(places, 1):
                codes[(values[at].values == 1)[values[at].codes]] = level
            labels = tuple(levels[factor.name])
            return SourceColumn(Column(objects(map(mpq, range(len(labels)))), codes), labels, False)
    return None


def _inverse(affine: Affine, term: Column) -> Column:
    return combine(lambda value: (value - affine.constant) / affine.slope, term)


def _entries(name: str, source: SourceColumn, amount: mpq) -> Entries:
    values, codes = source.values.values, source.values.codes
    if not source.numeric:
        if amount:
            raise InputError(f"the column {brief(name)} holds words, so nothing can be added to it")
        return Entries(objects(source.labels), codes, categorical=True)
    pairs = zip(values, source.labels, strict=True) if source.labels else ()
    labels = {value: label for value, label in pairs if label != to_decimal(value)}
    return Entries(values + amount, codes, labels=labels)
