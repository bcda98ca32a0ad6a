"""Long data on choices among several alternatives, checked and made into a sample of comparisons.

``menus.py`` defines a comparison. A case of J alternatives becomes J - 1 rows of the sample, which
set the chosen alternative against each of the others. Those rows are one person's.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError, ModelWarning, warn
from ..exact.arrays import Flags, Indices
from ..exact.column import Column, distinct_rows
from ..exact.rational import brief
from .files.options import listed, option
from .formulas.design import Design
from .formulas.formula import Factor, Formula, Term, term_name
from .formulas.syntax import Node, quote_name
from .formulas.wording import typed
from .menus import Menus
from .people import check_agreement, first_rows
from .sample import Choices, Sample, column_of_words
from .tables.variable import Variable


def check_long_options(formula: Formula, case: Any, alternative: Any) -> None:
    """Refuse options that cannot describe long data, once one of these two has been given."""
    if case is None or alternative is None:
        missing = "case" if case is None else "alternative"
        raise InputError(
            f"choices among several alternatives need both {option('case')}, which labels the rows "
            f"of one choice, and {option('alternative')}, which says what each row offers; give "
            f"{option(missing)} too"
        )
    if not isinstance(alternative, str):
        raise InputError(
            f"{option('alternative')} must be the name of a column, since new cases need it too; "
            "put the labels in the data, and give that column's name"
        )
    if formula.ends or formula.response.node.kind == "cbind":
        raise InputError(
            f"with {option('case')}, the response says whether each row was chosen, and "
            f"{brief(formula.response.name)} does not; use a column of 0 and 1, or leave out "
            f"{option('case')} and {option('alternative')}"
        )


def with_intercepts(formula: Formula, alternative: str) -> Formula:
    """The formula of the utilities, whose intercepts are slopes on the alternatives' dummies."""
    if not formula.intercept:
        return formula
    dummies = (Factor(alternative, Node("name", value=alternative), categorical=True),)
    return replace(formula, slopes=(dummies, *formula.slopes), intercept=False)


@dataclass(frozen=True)
class LongData:
    """The two columns that say which case and which alternative each row of a table is."""

    case: Variable
    alternative: Variable

    def _named(self, rows: Indices) -> str:
        """The case of the first of some rows, and how many other cases they are in."""
        label = self.case.identifiers(rows[:1])[0]
        text = f"the case {self.case.name} = {label} at {self.case.place(int(rows[0]))}"
        count = self.case.groups(rows).max() + 1
        return text if count == 1 else f"{text} (the first of {count:,} such cases)"

    def whole_cases(self, rows: Indices, lost: Indices) -> Indices:
        """Those rows whose case has lost no row to a missing value.

        To drop one row alone would say that its alternative was not offered.
        """
        lost = lost[~self.case.missing(lost)]
        cases = self.case.groups(np.append(rows, lost))
        kept = rows[~np.isin(cases[: len(rows)], cases[len(rows) :])]
        if not len(kept):
            raise InputError(
                "every case has a missing value in some row, so none is left; fill some in, or "
                "remove the rows of alternatives that were not offered"
            )
        return kept

    def check_once_each(self, rows: Indices) -> None:
        """Refuse a case that has an alternative twice."""
        labels, alternative = self.alternative.labels(rows)
        pair = distinct_rows((self.case.groups(rows), alternative), len(rows))[1]
        repeated = np.flatnonzero(np.bincount(pair)[pair] > 1)
        if len(repeated):
            first, second = np.flatnonzero(pair == pair[repeated[0]])[:2]
            raise InputError(
                f"{self._named(rows[repeated])} has the alternative "
                f"{brief(labels[alternative[first]])} twice, for it is also at "
                f"{self.case.place(int(rows[second]))}; remove one of those rows, or if the labels "
                "of cases start again for each person, give every case a label of its own"
            )

    def rows_with_a_choice(self, rows: Indices, is_chosen: Flags) -> Flags:
        """Refuse any case without just one choice, and flag the rows of those with alternatives."""
        self.check_once_each(rows)
        case = self.case.groups(rows)
        n_chosen = np.bincount(case, is_chosen)[case]
        if (n_chosen == 0).any():
            raise InputError(
                f"{self._named(rows[n_chosen == 0])} has no chosen alternative; mark one, add a "
                "row for choosing nothing, or leave the whole case out"
            )
        if (n_chosen > 1).any():
            twice = rows[(n_chosen > 1) & is_chosen]
            raise InputError(
                f"{self._named(twice)} has more than one chosen alternative; mark just one, or "
                "give each choice a case of its own"
            )

        has_others = np.bincount(case)[case] > 1
        if not has_others.any():
            raise InputError(
                f"{option('case')}: no value of {self.case.title} has more than one row, so there "
                "is nothing to choose between; give a row for each alternative of each case"
            )
        if not has_others.all():
            warn(
                f"{self._named(rows[~has_others])} offers only one alternative. Such a choice is "
                "certain and adds nothing to the likelihood, so those cases are left out",
                ModelWarning,
            )
        return has_others

    def check_terms(self, formula: Formula, design: Design) -> None:
        """Refuse a term of the user's formula that no choice can say anything about."""
        name = self.alternative.name
        for term in formula.terms:
            if formula.intercept and len(term) == 1 and term[0].node.value == name:
                raise InputError(
                    f"the term {brief(term_name(term))} repeats the intercepts, since every "
                    "alternative but the first has a random one already; remove it, or for fixed "
                    "intercepts, begin with '0 +' and put it after '|'"
                )
            if self.varies(term, design):
                continue
            problem = (
                f"the term {brief(term_name(term))} never varies within a case, so it cannot "
                "affect a choice"
            )
            if term is formula.threshold:
                raise InputError(
                    f"{problem}, and cannot fix the scale; end with a term that differs between "
                    "the alternatives, such as minus the price"
                )
            factor = quote_name(name)
            if name not in design.levels and not self.alternative.is_categorical(design.rows):
                factor = f"C({factor})"
            raise InputError(
                f"{problem}; to give it an effect on each alternative but the first, write "
                f"{typed(term)}:{factor}"
            )

    def varies(self, term: Term, design: Design) -> bool:
        """Whether a term differs between two alternatives of some case."""
        case = self.case.groups(design.rows)
        first = first_rows(case)[case]
        return any((column.codes != column.codes[first]).any() for _, column in design.term(term))

    def constant_margins(self, formula: Formula, design: Design) -> list[Term]:
        """Each term t that is the same within every case, and enters as t:alternative."""
        margins = []
        for term in formula.terms:
            margin = tuple(f for f in term if f.node.value != self.alternative.name)
            if 0 < len(margin) < len(term) and not self.varies(margin, design):
                margins.append(margin)
        return margins

    def compared(self, long: Sample) -> Sample:
        """The sample of comparisons, from one with a row for each alternative of each case."""
        rows = long.source_rows
        case = self.case.groups(rows)
        labels, alternative = self.alternative.labels(rows)
        self.alternative.check_legible(labels)
        shared = {"person": long.people, "weight": long.weights.codes, "cluster": long.clusters}
        for what, codes in shared.items():
            if codes is not None:
                check_agreement(self.case, rows, case, codes, what, "case")

        # Set the chosen row of each case against the others. Cases stay in order of appearance.
        chosen = np.flatnonzero(long.y)
        chosen = chosen[np.argsort(case[chosen])]
        x, y, own, other = Menus(long.x, case, alternative).comparisons(chosen)
        choices = Choices(case[own], alternative[own], alternative[other], rows[own])
        model = replace(
            long.model,
            case=self.case.name,
            alternative=self.alternative.name,
            alternatives=tuple(labels),
        )

        # Whatever belongs to a whole case is taken from its chosen row.
        columns = {
            name: replace(column, values=column.values.take(own))
            for name, column in long.columns.items()
        }
        case_labels = self.case.identifiers(rows[first_rows(case)])
        columns[self.case.name] = column_of_words(case_labels, choices.case)
        sample = replace(
            long,
            y=y,
            x=x,
            weights=long.weights.take(own),
            model=model,
            source_rows=rows[other],
            clusters=None if long.clusters is None else long.clusters[own],
            columns=columns,
            people=choices.case if long.people is None else long.people[own],
            choices=choices,
        )
        self._check_no_twins(sample, choices)
        return sample

    def _check_no_twins(self, sample: Sample, choices: Choices) -> None:
        """Refuse a chosen alternative that equals another in every term."""
        x = sample.x
        are_equal = np.all([_is_zero(column) for column in (*x.z, x.v, *x.w)], axis=0)
        twins = np.flatnonzero(are_equal & ~_is_zero(sample.weights))
        if len(twins):
            labels = sample.model.alternatives
            pair = [labels[choices.chosen[twins[0]]], labels[choices.other[twins[0]]]]
            raise InputError(
                f"no coefficients could make the choice in {self._named(sample.source_rows[twins])}"
                f", because the alternatives {listed(pair)} are equal in every term, and nobody is "
                "exactly indifferent. Remove the row of the one that was not chosen, which with no "
                "error rate gives the same fit as a coin toss between them, or add a term that "
                "tells them apart"
            )


def _is_zero(column: Column) -> Flags:
    return (column.values == 0)[column.codes]
