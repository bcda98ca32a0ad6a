"""Warn of formulas that can be fitted, but mean something else here than they do in R or Stata."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from ...errors import ModelWarning, warn
from ...exact.arrays import Indices
from ...exact.rational import brief
from ..tables.variable import Variable
from .design import Levels
from .evaluation import Scope
from .formula import Formula, Term, term_key, term_name
from .linearity import split_term
from .syntax import quote_name
from .wording import typed

_IDENTIFIER = re.compile(
    r"(?i:(p|hh|h|u|case|person|subj|subject|resp|respondent|user|firm|panel)?_?id(code|num|no)?"
    r"|person|subject|respondent|individual|household|participant|patient|nr)[0-9]*"
    r"|.*([_. ](?i:id)|[a-z](Id|ID))|(?i:id)[_. ].*"
)
#: A column with fewer values than this is not judged by its values alone.
_MANY_PEOPLE = 20


def warn_of_doubts(
    formula: Formula,
    levels: Levels,
    scope: Scope,
    rows: Indices,
    identifiers: Collection[str],
    cancelled: Collection[Term] | None = None,
) -> None:
    """Issue a ``ModelWarning`` for each part of a formula that is probably not what was meant.

    For choices among several alternatives, ``cancelled`` has the terms that are absent only because
    they would add the same to every alternative. A constant is always such a term.
    """
    if formula.implied_threshold:
        warn(
            f"the formula ends in a product, so its last term, {typed(formula.threshold)}, gets "
            "the coefficient +1 that fixes the scale. To give that to another term, such as a "
            "price, add that term last, as in y ~ a*price + price",
            ModelWarning,
        )
    for term in formula.terms:
        _warn_of_absent_margins(term, (*formula.terms, *(cancelled or ())), levels)
    if not formula.intercept and cancelled is None:
        _warn_of_absent_dummy(formula, levels)
    _warn_of_fixed_identifiers(formula, levels, scope, rows, identifiers)


def _warn_of_absent_dummy(formula: Formula, levels: Levels) -> None:
    """With no intercept, R gives the first categorical term a dummy for every level. We do not."""
    alone = [term[0].name for term in formula.terms if len(term) == 1 and term[0].name in levels]
    if alone:
        name = alone[0]
        warn(
            f"with '0 +', the term {brief(name)} has no dummy for its first level, "
            f"{brief(levels[name][0])}, though R would give it one. To give every level its own "
            "coefficient, delete the '0 +'",
            ModelWarning,
        )


def _warn_of_fixed_identifiers(
    formula: Formula, levels: Levels, scope: Scope, rows: Indices, identifiers: Collection[str]
) -> None:
    """In other programs, ``| id`` asks for an effect for each person. Here it is one slope."""
    for factor, *others in formula.fixed:
        if not others and factor.name == factor.node.value and factor.name not in levels:
            variable = scope.variable(factor.name)
            if variable.name in identifiers or _looks_like_identifier(variable, rows):
                warn(
                    f"{brief(factor.name)} looks like an identifier, but after '|' it is a number "
                    "with one fixed slope, and not an effect for each person. To allow for "
                    "repeated choices, remove it and give it to person= (--person) or "
                    "cluster= (--cluster); if the "
                    f"slope is meant, write I({quote_name(factor.name)})",
                    ModelWarning,
                )


def _warn_of_absent_margins(term: Term, terms: Collection[Term], levels: Levels) -> None:
    """Warn of a product t:g with no term t, which is called its margin.

    The dummies of t:g leave out g's first level, whose slope only the margin can supply.
    """
    categorical = [factor for factor in term if factor.name in levels]
    if len(term) < 2 or not categorical:
        return
    present = {_span(other, levels) for other in terms}
    absent = {}
    for factor in categorical:
        margin = tuple(other for other in term if other is not factor)
        if _span(margin, levels) not in present:
            absent[factor] = margin
    if absent:
        factor, margin = next(iter(absent.items()))
        wanted = sorted(absent.values(), key=lambda margin: [term.index(f) for f in margin])
        warn(
            f"the term {brief(term_name(term))} holds the effect of {typed(margin)} at 0 where "
            f"{factor.name} is {brief(levels[factor.name][0])}, its first level, which R does "
            f"not do. To give every level its own effect, write "
            f"{' + '.join(map(typed, [*wanted, term]))}",
            ModelWarning,
        )


def _span(term: Term, levels: Levels) -> frozenset[str]:
    """A key under which I(cost/100) counts as cost, since either supplies the other's effect."""
    split = split_term(term, term[0].name in levels)
    affine = split.rest is None and len(split.slopes) == 1
    return frozenset(split.slopes) if affine else term_key(term)


def _looks_like_identifier(variable: Variable, rows: Indices) -> bool:
    """Whether a column of whole numbers is named like an identifier, or counts up from 1."""
    column = variable.numbers(rows)
    values = column.values
    if len(values) < 3 or any(value.denominator != 1 for value in values):
        return False
    if _IDENTIFIER.fullmatch(variable.name):
        return True
    is_one_to_n = values[0] == 1 and values[-1] == len(values)
    never_falls = (np.diff(column.codes) >= 0).all()
    return bool(len(values) >= _MANY_PEOPLE and is_one_to_n and never_falls)
