"""How a model's terms follow the data's columns, and a sample's rows after a change in those.

A sample holds the values of its terms, and not the table. A term that is affine in a changed column
just shifts. Any other is evaluated again, from columns that the sample keeps or can work back to.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from ..errors import InputError, ModelWarning, warn
from ..exact.arrays import Indices
from ..exact.column import Column, combine
from ..exact.rational import brief, exact, objects, to_decimal
from .files.entries import Entries
from .files.notation import TRUTHS
from .files.options import FileOptions, listed
from .files.stored import StoredTable
from .formulas.design import Design, Levels
from .formulas.evaluation import Scope
from .formulas.formula import Factor, Formula, Term, parse_formula, term_columns, term_name
from .formulas.linearity import Split, split_term
from .formulas.syntax import Node
from .sample import Covariates, Model, Sample, SourceColumn, column_of_words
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
        """The term as an affine function of one column, or None if it is not one."""
        slopes = [(name, slope) for name, slope in self.split.slopes.items() if slope]
        if self.split.rest is not None or len(slopes) != 1:
            return None
        return Affine(*slopes[0], self.split.constant)


def _terms(model: Model) -> tuple[Term, ...]:
    """The terms of z, then the last term, then the terms of w."""
    if model.formula is not None:
        return parse_formula(model.formula).terms
    return tuple(map(_column_term, (*model.slopes, model.threshold, *model.fixed)))


def _column_term(name: str) -> Term:
    return (Factor(name, Node("name", value=name)),)


def _placed(terms: tuple[Term, ...], levels: Levels) -> Iterator[_Placed]:
    """Each term with its positions: one for a number, and one for each dummy otherwise."""
    start = 0
    for term in terms:
        dummies = [len(levels[factor.name]) - 1 for factor in term if factor.name in levels]
        places = range(start, start + math.prod(dummies))
        yield _Placed(term, split_term(term, bool(dummies)), places)
        start = places.stop


def _term_values(x: Covariates, model: Model) -> list[Column]:
    """The values of the terms as they were typed. A formula's last term is minus v."""
    last = x.v if model.formula is None else -x.v
    return [*x.z, last, *x.w]


def _other_terms(model: Model) -> tuple[Term, ...]:
    """The terms of z and of w."""
    if model.formula is not None:
        formula = parse_formula(model.formula)
        return (*formula.slopes, *formula.fixed)
    return tuple(_column_term(name) for name in (*model.slopes, *model.fixed))


def other_columns(model: Model) -> list[str]:
    """The data's columns that z and w use."""
    return list(dict.fromkeys(term_columns(*_other_terms(model))))


def terms_at(model: Model, at: Mapping[Any, Any]) -> list[mpq]:
    """The values of z and then of w, at one value of each of the ``other_columns``."""
    needed = other_columns(model)
    if set(map(loose_name, map(str, at))) != set(map(loose_name, needed)):
        wanted = f"one value for each of {listed(needed)}" if needed else "none"
        raise InputError(f"at= (--at) names {listed(list(map(str, at)))}; the model needs {wanted}")
    if several := [name for name in at if np.ndim(at[name])]:
        raise InputError(f"at= (--at) has several values of {brief(several[0])}; pass one")
    if not needed:
        return []
    table = read_table({name: [at[name]] for name in at}, floats=model.floats, decimal=".")
    levels = {name: tuple(labels) for name, labels in model.levels.items()}
    design = Design(Scope(table.using(needed), model.decimals, model.digits), np.arange(1), levels)
    return [column.exact()[0] for _, column in design.terms(_other_terms(model))]


def source_columns(
    formula: Formula, levels: Levels, scope: Scope, rows: Indices
) -> dict[str, SourceColumn]:
    """The columns that ``changed`` may need, and that it cannot recover from an affine term."""
    terms = list(_placed(formula.terms, levels))
    recoverable = {placed.affine.column for placed in terms if placed.affine}

    # Find the factors that may have to be evaluated again. An affine term only shifts, and one with
    # categorical factors alone is known from its dummies.
    factors: list[Factor] = []
    for placed in terms:
        is_categorical = all(factor.name in levels for factor in placed.term)
        if placed.split.rest and not is_categorical:
            factors.extend(placed.term)

    # Some of their columns are used through their labels.
    by_label: set[str] = set()
    for factor in factors:
        by_label.update(_compared(factor.node))
        if factor.name in levels:
            by_label.add(factor.node.value)

    kept = {}
    for name in dict.fromkeys(term_columns(tuple(factors))):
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
    """A column with its labels, and with its numbers too if each number has just one label."""
    labels, codes = variable.labels(rows)
    if variable.holds_numbers(rows):
        values = variable.numbers(rows)
        label_of = np.zeros(len(values.values), dtype=np.intp)
        label_of[values.codes] = codes
        if (label_of[values.codes] == codes).all():  # 1 and 01 can be two labels of one number
            return SourceColumn(values, tuple(labels[at] for at in label_of))
    return column_of_words(labels, codes)


def changed(sample: Sample, changes: Mapping[str, Any]) -> tuple[Covariates, Covariates | None]:
    """The rows of a sample after a change in some of the data's columns, and before it.

    Every term that uses a changed column is evaluated again, with the model's rounding of
    logarithms, exponentials and roots. A sample from arrays has the model's own names as columns.

    Args:
        sample: The rows as they are.
        changes: For each named column, an amount to add, or a contrast ``(from, to)``.

    Returns:
        The covariates after the change; and those before it, or None if they are the sample's.

    Example:
        >>> from rcbr_exact.data import sample_from_formula
        >>> data = {"y": [0, 1], "age": [2, 3], "cost": [50, 20]}
        >>> sample = sample_from_formula("y ~ I(age^2) + I(-cost/100)", data)
        >>> x, _ = changed(sample, {"age": 1, "cost": 10})
        >>> x.z[0].exact().tolist(), x.v.exact().tolist()
        ([mpq(9,1), mpq(16,1)], [mpq(3,5), mpq(3,10)])
    """
    terms = list(_placed(_terms(sample.model), sample.model.levels))
    amounts: dict[str, mpq] = {}
    before: dict[str, Entries] = {}
    after: dict[str, Entries] = {}
    for name, change in _by_column(changes, terms).items():
        if np.ndim(change) == 0:
            amounts[name] = _amount(sample, terms, name, change)
        elif np.shape(change) == (2,):
            old, new = change
            before[name] = _set_to(sample, terms, name, old)
            after[name] = _set_to(sample, terms, name, new)
        else:
            raise InputError(
                f"the change in {brief(name)} is {brief(change)}; pass one amount to add, or a "
                "contrast (from, to)"
            )

    nonzero = {name: amount for name, amount in amounts.items() if amount != 0}
    moved = _rows_with(sample, terms, nonzero, after)
    if not before:
        return moved, None
    return moved, _rows_with(sample, terms, {}, before)


def _by_column(changes: Any, terms: list[_Placed]) -> dict[str, Any]:
    """The changes under the model's spelling of each name."""
    names = list(dict.fromkeys(term_columns(*(placed.term for placed in terms))))
    keys = list(changes.keys()) if hasattr(changes, "keys") else []
    if not keys:
        raise InputError(
            "the change must give an amount for at least one of the data's columns, "
            f"such as {{{brief(names[-1] if names else 'cost')}: 1}}, not {brief(changes)}"
        )
    found = {}
    for key in keys:
        alike = [name for name in names if loose_name(name) == loose_name(str(key))]
        if not alike:
            raise InputError(
                f"the change names {brief(key)}, which is not a column that the model's terms "
                f"use; choose among {listed(names)}"
            )
        # Names that differ only in case or spacing must each be given, and be spelled exactly.
        is_spelled_out = key in alike and set(alike) <= set(keys)
        if len(alike) > 1 and not is_spelled_out:
            raise InputError(
                f"the model uses {listed(alike)}, which may or may not be one column; "
                "give each of them its change, even if that is 0"
            )
        name = key if key in alike else alike[0]
        if name in found:
            raise InputError(f"the change names the column {brief(name)} twice; keep one")
        found[name] = changes[key]
    return found


def _amount(sample: Sample, terms: list[_Placed], name: str, given: Any) -> mpq:
    """What is added to a column, unless it is plain that a contrast was meant."""

    def contrast(*values: Any) -> str:
        return f"ask for a contrast between two values, as in {{{brief(name)}: {values[:2]!r}}}"

    if isinstance(given, (bool, np.bool_)):
        raise InputError(f"a truth value is no amount to add; {contrast(not given, bool(given))}")
    model = sample.model
    source = _source(sample, terms, name)
    levels = _levels_of(name, terms, model)
    holds_words = source is not None and not source.numeric
    if (levels or holds_words) and given not in (0, "0"):
        kind = "is categorical" if levels else "holds words"
        labels = levels or (source.labels if source else ())
        raise InputError(
            f"the column {brief(name)} {kind}, so nothing can be added to it; {contrast(*labels)}"
        )

    amount = exact(given, model.floats, f"the change in {brief(name)}")
    if abs(amount) == 1 and source and source.values.values.tolist() == [0, 1]:
        warn(
            f"the column {brief(name)} holds only 0 and 1, and adding {amount} gives some rows "
            f"{2 if amount > 0 else -1}; for the effect of having it, {contrast(0, 1)}",
            ModelWarning,
        )
    return amount


def _levels_of(name: str, terms: list[_Placed], model: Model) -> tuple[str, ...]:
    """The levels of a column that some term takes as categorical; otherwise none."""
    for placed in terms:
        for factor in placed.term:
            if factor.node.value == name and factor.name in model.levels:
                return model.levels[factor.name]
    return ()


def _set_to(sample: Sample, terms: list[_Placed], name: str, given: Any) -> Entries:
    """A column in which every row has one value."""
    source = _source(sample, terms, name)
    labels = source.labels if source else ()
    codes = np.zeros(len(sample), dtype=np.intp)

    # Read the value as a number, a truth value or a label.
    value = given
    if not isinstance(value, str):
        value = exact(value, sample.model.floats, f"the contrast in {brief(name)}")
    elif value not in labels and value.lower() in TRUTHS:
        value = mpq(TRUTHS[value.lower()])
    if source is None:
        return Entries(objects([value]), codes)

    entries = _entries(source, mpq(0))
    # Among words, a number stands for the label that spells it, as True does for 1.
    label = value if isinstance(value, str) or source.numeric else to_decimal(value)
    if label in labels:
        return replace(entries, codes=codes + labels.index(label))
    if not source.numeric:
        known = listed(list(labels))
        raise InputError(f"the column {brief(name)} never holds {brief(given)}; use one of {known}")
    return replace(entries, values=objects([value]), codes=codes)


def _rows_with(
    sample: Sample, terms: list[_Placed], amounts: dict[str, mpq], values: dict[str, Entries]
) -> Covariates:
    """The rows after amounts are added to some columns, and others are given new values."""
    model = sample.model
    found = _term_values(sample.x, model)

    def needs_evaluating(placed: _Placed) -> bool:
        is_shifted_nonlinearly = not amounts.keys().isdisjoint(placed.split.rest or ())
        return is_shifted_nonlinearly or not values.keys().isdisjoint(term_columns(placed.term))

    again = [placed for placed in terms if needs_evaluating(placed)]
    design = _changed_design(sample, terms, again, amounts, values) if again else None
    for placed in terms:
        if design is not None and placed in again:
            try:
                columns = [column for _, column in design.term(placed.term)]
            except InputError as error:
                raise InputError(f"after the change, {error}") from None
            found[placed.places.start : placed.places.stop] = columns
            continue
        # The term is affine in the changed columns, so every row moves by the same step.
        step = sum(slope * amounts.get(name, 0) for name, slope in placed.split.slopes.items())
        if step != 0:
            [at] = placed.places
            found[at] = Column(found[at].values + step, found[at].codes)

    last = len(model.slopes)
    v = found[last] if model.formula is None else -found[last]
    return Covariates(tuple(found[:last]), v, tuple(found[last + 1 :]))


def _changed_design(
    sample: Sample,
    terms: list[_Placed],
    again: list[_Placed],
    amounts: dict[str, mpq],
    values: dict[str, Entries],
) -> Design:
    """A design over the changed columns that the terms ``again`` use."""
    entries = dict(values)
    for placed in again:
        for name in term_columns(placed.term):
            if name in entries:
                continue
            source = _source(sample, terms, name)
            if source is None:
                if values:
                    remedy = "make the term a column of the data, and ask for a contrast in that"
                else:
                    remedy = "an earlier release saved it, so fit the model again from the data"
                raise InputError(
                    f"the term {brief(term_name(placed.term))} needs the column {brief(name)}, "
                    f"which this fit does not hold; {remedy}"
                )
            entries[name] = _entries(source, amounts.get(name, mpq(0)))

    # Present those columns as a table, so that the terms are evaluated just as they were at first.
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


def _source(sample: Sample, terms: list[_Placed], name: str) -> SourceColumn | None:
    """One of the data's columns, as kept or as worked back from the terms; None if neither."""
    if name in sample.columns:
        return sample.columns[name]
    values = _term_values(sample.x, sample.model)
    levels = sample.model.levels

    # A term that is affine in the column can be inverted.
    for placed in terms:
        affine = placed.affine
        if affine and affine.column == name:
            return SourceColumn(_inverse(affine, values[placed.places.start]))

    # The dummies of a categorical term show each row's level. All are 0 at the first level.
    for placed in terms:
        factor = placed.term[0]
        if len(placed.term) == 1 and factor.name in levels and factor.node.value == name:
            codes = np.zeros(len(sample), dtype=np.intp)
            for level, at in enumerate(placed.places, 1):
                dummy = values[at]
                codes[(dummy.values == 1)[dummy.codes]] = level
            return column_of_words(levels[factor.name], codes)
    return None


def _inverse(affine: Affine, term: Column) -> Column:
    return combine(lambda value: (value - affine.constant) / affine.slope, term)


def _entries(source: SourceColumn, amount: mpq) -> Entries:
    """A kept column as a table stores one, with an amount added if it holds numbers."""
    values, codes = source.values.values, source.values.codes
    if not source.numeric:
        return Entries(objects(source.labels), codes, categorical=True)
    pairs = zip(values, source.labels, strict=True) if source.labels else ()
    labels = {value: label for value, label in pairs if label != to_decimal(value)}
    return Entries(values + amount, codes, labels=labels)
