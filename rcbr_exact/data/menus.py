"""Cases in long form, with a row for each alternative on offer, and the comparisons within them.

Alternative j of a case has the utility z_j . eta + w_j . theta - v_j, where z_j begins with the
dummies whose coefficients are the alternatives' intercepts. The *menu* of a case is its rows.

A *comparison* sets two alternatives of one case against each other. Its covariates are those of the
later alternative, in the model's order, less those of the earlier. So it is a binary choice with no
intercept, in which y = 1 if the later one is preferred. To choose an alternative is to prefer it in
its comparison with each of the others.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from operator import sub
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from ..errors import InternalError
from ..exact.arrays import Flags, Indices
from ..exact.column import Column, combine
from .sample import Covariates, Sample


class Comparisons(NamedTuple):
    """Some alternatives, each set against all the others of its case.

    Attributes:
        x: The covariates of each comparison.
        y: The response that prefers the alternative in question.
        own: The row of the menus that holds that alternative. Equal ones are consecutive.
        other: The row that it is compared with.
    """

    x: Covariates
    y: Flags
    own: Indices
    other: Indices


@dataclass(frozen=True, eq=False)
class Menus:
    """The rows of some cases, in any order. No case has an alternative twice.

    Attributes:
        x: The covariates of each row. Only their differences within a case matter.
        case: Each row's case, numbered from 0.
        alternative: Each row's position in the model's ``alternatives``.
    """

    x: Covariates
    case: Indices
    alternative: Indices

    @cached_property
    def sizes(self) -> Indices:
        """How many alternatives each case offers."""
        return np.bincount(self.case)

    def comparisons(self, rows: Indices) -> Comparisons:
        """The comparisons that the alternatives of some rows must win, in order to be chosen."""
        # Pair each of the rows with every row of its case, and then leave out the row itself.
        by_case = np.lexsort((self.alternative, self.case))
        case_starts = np.cumsum(self.sizes) - self.sizes
        counts = self.sizes[self.case[rows]]
        own = np.repeat(rows, counts)
        rank = np.arange(len(own)) - np.repeat(np.cumsum(counts) - counts, counts)
        other = by_case[case_starts[self.case[own]] + rank]
        own, other = own[own != other], other[own != other]

        is_later = self.alternative[own] > self.alternative[other]
        later, earlier = np.where(is_later, own, other), np.where(is_later, other, own)
        x = each_column(self.x, lambda column: difference(column, later, earlier))
        return Comparisons(x, is_later, own, other)


def each_column(x: Covariates, change: Callable[[Column], Column]) -> Covariates:
    """The covariates with a function applied to every column."""
    return Covariates(tuple(map(change, x.z)), change(x.v), tuple(map(change, x.w)))


def difference(column: Column, rows: Indices, less: Indices) -> Column:
    """A column's values in some rows, less those in others."""
    return combine(sub, column.take(rows), column.take(less))


class SampleMenus(NamedTuple):
    """The cases of a sample, in order of case and then of alternative.

    Attributes:
        menus: Their rows. The covariates are measured from those of each case's first alternative,
            so nothing in them depends on the choice that was made.
        is_chosen: Whether each row was chosen.
        source_rows: Each row's position in the user's table.
        sample_rows: For each case, its first row in the sample, which has its weight and person.
    """

    menus: Menus
    is_chosen: Flags
    source_rows: Indices
    sample_rows: Indices


def menus_of(sample: Sample) -> SampleMenus:
    """The long form of a sample of choices among several alternatives."""
    choices = sample.choices
    if choices is None:
        raise InternalError("it asked for the cases of a sample that has none")

    # Each comparison gives the row of the alternative that lost, and each case one more row.
    sample_rows = np.unique(choices.case, return_index=True)[1]
    case = np.append(choices.case, choices.case[sample_rows])
    alternative = np.append(choices.other, choices.chosen[sample_rows])
    order = np.lexsort((alternative, case))
    case, alternative = case[order], alternative[order]
    first_of_case = np.searchsorted(case, case)

    def in_long_form(column: Column) -> Column:
        # A comparison is the later alternative less the earlier, and y = 1 if that was chosen.
        values = column.exact()
        less_the_chosen = np.append(
            np.where(sample.y, -values, values), [mpq(0)] * len(sample_rows)
        )
        return difference(Column.of(less_the_chosen), order, order[first_of_case])

    menus = Menus(each_column(sample.x, in_long_form), case, alternative)
    source_rows = np.append(sample.source_rows, choices.chosen_rows[sample_rows])[order]
    return SampleMenus(menus, order >= len(sample), source_rows, sample_rows)
