"""Turn the terms of a formula into exact numbers, with dummies for categorical factors."""

from __future__ import annotations

import itertools
import math
import unicodedata
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...exact.arrays import Indices
from ...exact.column import Column
from ...exact.rational import brief
from ..files.options import listed
from .evaluation import Scope, apply, indicator
from .formula import Factor, Formula, Term, term_name

#: The most columns that one term may expand to.
MAX_DUMMIES = 200

#: The levels of each categorical factor by its name, the reference level first.
Levels = dict[str, tuple[str, ...]]
#: Columns of values, each with its name.
Named = list[tuple[str, Column]]

_LAST = (
    ". The last term before any '|' has coefficient +1 and must be a number; "
    "put categorical terms before it or after '|'"
)


def find_levels(formula: Formula, scope: Scope, rows: Indices) -> Levels:
    """The levels that each categorical factor takes in some rows, the reference level first."""
    for factor in formula.threshold:
        if factor.categorical:
            raise InputError(f"{brief(factor.name)} is categorical{_LAST}")
    levels: Levels = {}
    for factor in itertools.chain(*formula.slopes, *formula.fixed):
        if not factor.categorical and factor.name != factor.node.value:
            continue  # I(...) or a function is always a number
        variable = scope.variable(factor.node.value)
        if factor.categorical or variable.is_categorical(rows):
            labels, _ = variable.labels(rows)
            variable.check_legible(labels)
            if not factor.categorical:
                _check_spelling(factor.name, labels)
            if len(labels) == 1:
                raise InputError(
                    f"the categorical term {brief(factor.name)} has the single level "
                    f"{brief(labels[0])} in these rows; remove it from the formula"
                )
            levels[factor.name] = tuple(labels)
    return levels


def _check_spelling(name: str, labels: list[str]) -> None:
    """Refuse levels that are probably one level typed in two ways."""
    seen: dict[str, str] = {}
    for label in labels:
        plain = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
        other = seen.setdefault(plain, label)
        if other != label:
            raise InputError(
                f"column {brief(name)} holds both {brief(other)} and {brief(label)}; spell them "
                "alike, or put the column's name inside C() if they are different levels"
            )


@dataclass(frozen=True)
class Design:
    """The terms of a model, on some rows of a table."""

    scope: Scope
    rows: Indices
    levels: Levels

    def terms(self, terms: tuple[Term, ...]) -> Named:
        """The values of several terms, with their names."""
        return [pair for term in terms for pair in self.term(term)]

    def term(self, term: Term, last: bool = False) -> Named:
        """The values of a term with their names: one set, or one for each dummy."""
        what = f"the term {brief(term_name(term))}"
        sizes = (len(self.levels[f.name]) - 1 for f in term if f.name in self.levels)
        count = math.prod(sizes)
        if count > MAX_DUMMIES:
            raise InputError(
                f"{what} would give {count:,} dummy columns, over the limit of {MAX_DUMMIES}; "
                "merge some levels, or write I(x) if x is a number"
            )

        # Multiply out the factors, each of which is one column or a set of dummies.
        columns = self._factor(term[0], what, last)
        for factor in term[1:]:
            others = self._factor(factor, what, last)
            columns = [
                (f"{name}:{other}", apply("*", left, right, what))
                for name, left in columns
                for other, right in others
            ]
        return columns

    def _factor(self, factor: Factor, what: str, last: bool) -> Named:
        if factor.name in self.levels and not last:
            return self._dummies(factor)
        if factor.node.kind != "name":
            return [(factor.name, self.scope.numbers(factor.node, self.rows, what))]
        variable = self.scope.variable(factor.node.value)
        if last:
            hint = _LAST if variable.is_categorical(self.rows) else ""
        else:
            hint = ". If the column holds categories, put its name inside C() in the formula"
        return [(factor.name, variable.numbers(self.rows, hint))]

    def _dummies(self, factor: Factor) -> Named:
        """A column of 0 and 1 for each of the model's levels but the first."""
        variable = self.scope.variable(factor.node.value)
        levels = self.levels[factor.name]

        # Find each row's position among the levels, with -1 where its label is not one of them.
        labels, codes = variable.labels(self.rows)
        position = {level: at for at, level in enumerate(levels)}
        level = np.array([position.get(label, -1) for label in labels], dtype=np.intp)[codes]
        for at, label in enumerate(levels):  # new rows may spell a number in another way
            if (level < 0).any():
                level[(level < 0) & variable.equals(label, self.rows)] = at
        if (level < 0).any():
            at = int(np.argmax(level < 0))
            raise InputError(
                f"{variable.title}, {variable.place(int(self.rows[at]))}: the model has no level "
                f"{brief(labels[codes[at]])}; use one of {listed(list(levels))}"
            )
        return [
            (f"{factor.name}[{levels[at]}]", indicator(level == at)) for at in range(1, len(levels))
        ]
