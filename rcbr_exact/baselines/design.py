"""A sample rounded to doubles, and the checks that the baselines share."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import errors
from ..data import tools
from ..data.kind import kind_of
from ..data.people import person_labels
from ..data.sample import Covariates, Model, Sample
from ..errors import InputError
from ..exact.arrays import Doubles, Flags, Indices
from ..exact.rational import brief

#: The number of entries in one block of a rows-by-rows matrix; it fits a processor's cache.
BLOCK = 2**15
#: Squares and products of numbers up to this size stay within the range of doubles.
_LARGEST = 1e100
#: A standardised column is collinear with others if they reproduce it to within this.
_COLLINEAR = 1e-7


def term_names(model: Model) -> tuple[str, ...]:
    """The terms with an unknown coefficient, those before ``|`` first."""
    return model.slopes + model.fixed


def as_floats(model: Model, points: Covariates) -> tuple[Doubles, Doubles]:
    """The terms in ``term_names``, shape (n, k), and the threshold v, shape (n,), as doubles."""
    columns = [column.floats() for column in (*points.z, *points.w, points.v)]
    for name, column in zip((*term_names(model), model.threshold), columns, strict=True):
        if (np.abs(column) > _LARGEST).any():
            raise InputError(
                f"{name} has values beyond 1e100, too large for an estimator that works in "
                "floating point; rescale it"
            )
    matrix = np.column_stack(columns).astype(float)
    return matrix[:, :-1], matrix[:, -1]


def linear_index(x: Doubles, v: Doubles, theta: Doubles) -> Doubles:
    """x . theta - v, summed in one order so that equal rows always give equal doubles."""
    index = -v
    for column, coefficient in zip(x.T, theta, strict=True):
        index = index + coefficient * column
    return index


def blocks(rows: int, columns: int) -> list[slice]:
    """Ranges of rows that cut a ``rows`` by ``columns`` matrix into small pieces."""
    step = max(8, BLOCK // max(columns, 1))
    return [slice(start, min(start + step, rows)) for start in range(0, rows, step)]


def whole_number(value: Any, name: str, least: int) -> int:
    """An argument that must be an integer of at least ``least``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name}={value!r} cannot be used; pass an integer of at least {least}")
    return int(value)


def warn(notes: list[str]) -> tuple[str, ...]:
    """Issue each note as a warning at the caller of an estimator; the summary repeats them."""
    for note in notes:
        errors.warn(note, RuntimeWarning)
    return tuple(notes)


def _tightest(sample: Sample, people: Indices, rows: Indices) -> Indices:
    """The rows that are the ends of each person's interval, by person, with any lower end first."""
    y, v = sample.y, sample.x.v.codes

    # A row with y = 1 bounds the person's value from below, and one with y = 0 from above. Sort by
    # person and side with the tightest bound first, and keep the first row of each side.
    side = 2 * people + np.where(y, 0, 1)
    slackness = np.where(y, -v, v)
    rows = rows[np.lexsort((slackness[rows], side[rows]))]
    rows = rows[np.diff(side[rows], prepend=-1) > 0]

    # Answers contradict each other unless the upper end is above the lower one. An interval
    # response is not checked, since its ends are in order and equal ones give an exact value.
    empty = (np.diff(people[rows]) == 0) & (np.diff(v[rows]) <= 0)
    if empty.any() and not kind_of(sample).interval:
        person = person_labels(sample)[people[rows[1:][empty]][0]]
        raise InputError(
            f"the person {brief(person)} gives answers that contradict each other, so the answers "
            "are no interval. Give the column to cluster= in place of person=, which treats each "
            "row as a choice of its own, or use rcbr_exact.fit with error_rate="
        )
    return rows


@dataclass(frozen=True, eq=False)
class RoundedSample:
    """The n rows of positive weight, for the model y = 1{error + x . theta >= v}.

    ``x`` has shape (n, k), and the other arrays have shape (n,). Of a person with several answers,
    only those that bound the person's interval are kept. The comparisons of a case among several
    alternatives are all kept, side by side, and here each case counts as a person.
    """

    sample: Sample
    y: Doubles
    x: Doubles
    v: Doubles
    weights: Doubles
    #: The rows' positions in the sample.
    rows: Indices

    @classmethod
    def of(cls, sample: Sample, tool: tools.Tool) -> RoundedSample:
        """Round a sample for an estimator, unless its ``tool`` does not serve the model."""
        tools.require(tool, sample)
        kind = kind_of(sample)
        rows = kind.rows
        if sample.choices is not None:
            rows = rows[np.argsort(sample.choices.case[rows], kind="stable")]
        elif kind.has_people:
            rows = _tightest(sample, kind.person, rows)
        x, v = as_floats(sample.model, sample.x)
        y, weights = sample.y[rows].astype(float), sample.weights.floats()[rows]
        if weights.min() < 1 / _LARGEST or weights.max() > _LARGEST:
            raise InputError("the weights lie outside 1e-100 to 1e100; rescale them")
        if y.min() == y.max() and kind.has_intercept:
            same = f"{y[0]:.0f}"
            if kind.interval:
                same = "open above" if y[0] else "open below"
            raise InputError(
                f"{sample.model.response} is {same} in every row, so there is nothing to "
                "estimate; use rows with both responses"
            )
        return cls(sample, y, x[rows], v[rows], weights, rows)

    @cached_property
    def ends(self) -> Indices:
        """Each person's row with y = 1, and that with y = 0, or -1; shape (2, people)."""
        # The rows are in the order of their people, who are numbered afresh from 0.
        people = kind_of(self.sample).person[self.rows]
        person = np.cumsum(np.diff(people, prepend=-1) > 0) - 1
        ends = np.full((2, person[-1] + 1), -1)
        ends[np.where(self.y == 1, 0, 1), person] = np.arange(len(person))
        return ends

    @cached_property
    def case(self) -> Indices:
        """Each row's case, numbered afresh from 0, if the rows compare several alternatives."""
        assert self.sample.choices is not None
        return np.unique(self.sample.choices.case[self.rows], return_inverse=True)[1]

    @cached_property
    def case_starts(self) -> Indices:
        """The first row of each case."""
        return np.flatnonzero(np.diff(self.case, prepend=-1))

    @cached_property
    def person_rows(self) -> Indices:
        """One row of each person."""
        return self.case_starts if kind_of(self.sample).has_cases else self.ends.max(axis=0)

    @cached_property
    def person_weights(self) -> Doubles:
        """Each person's weight, which is that of any of their rows."""
        return self.weights[self.person_rows]

    @property
    def has_two_ends(self) -> bool:
        """Whether some person's answers are an interval with two finite ends."""
        return not kind_of(self.sample).has_cases and bool((self.ends >= 0).all(axis=0).any())

    @cached_property
    def is_exact(self) -> Flags:
        """Whether each person's interval is a single value."""
        if not self.has_two_ends:
            return np.zeros(len(self.person_rows), dtype=bool)
        low, high = self.sample.x.v.codes[self.rows][self.ends]
        return (self.ends >= 0).all(axis=0) & (low == high)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the columns of ``x``."""
        return term_names(self.sample.model)

    @property
    def total(self) -> float:
        """The number of observations that the rows stand for."""
        return float(self.weights.sum())

    def mean(self, values: Doubles) -> Doubles:
        """The weighted mean over rows."""
        return self.weights @ values / self.total

    def deviation(self, values: Doubles) -> Doubles:
        """The weighted standard deviation over rows."""
        return np.sqrt(self.mean((values - self.mean(values)) ** 2))

    def log_likelihood(self, probability: Doubles) -> float:
        """The log-likelihood when each row has this probability of y = 1."""
        with np.errstate(divide="ignore"):
            return float(self.weights @ np.log(np.where(self.y, probability, 1 - probability)))

    def standardised(self, threshold: bool = True) -> tuple[Doubles, Doubles, Doubles]:
        """The columns of x, then -v if asked, at mean 0 and variance 1; their means and spreads.

        A column that is constant, or a combination of others, is refused. With no intercept the
        columns are only scaled, and one of them may be a constant other than 0.
        """
        matrix = np.column_stack([self.x, -self.v]) if threshold else self.x
        names = (*self.names, self.sample.model.threshold)
        intercept = kind_of(self.sample).has_intercept
        if intercept:
            centre, spread = self.mean(matrix), self.deviation(matrix)
        else:
            centre, spread = np.zeros(matrix.shape[1]), np.sqrt(self.mean(matrix**2))

        # Refuse a column that cannot be scaled.
        for j, column in enumerate(matrix.T):
            if not intercept and spread[j] == 0:
                raise InputError(
                    f"{names[j]} is 0 in these rows (in floating point); remove or replace the term"
                )
            if intercept and (column.min() == column.max() or spread[j] == 0):
                raise InputError(
                    f"{names[j]} is constant in these rows (in floating point), so it is collinear "
                    "with the intercept; remove or replace the term"
                )
        matrix = (matrix - centre) / spread

        # Refuse a column that the earlier ones reproduce.
        for j in range(1, matrix.shape[1]):
            combination = np.linalg.lstsq(matrix[:, :j], matrix[:, j])[0]
            if np.abs(matrix[:, j] - matrix[:, :j] @ combination).max() < _COLLINEAR:
                involved = np.flatnonzero(np.abs(combination) > _COLLINEAR)
                others = ", ".join(names[i] for i in involved)
                raise InputError(f"{names[j]} is collinear with {others}; remove one of the terms")
        return matrix, centre, spread

    def refuse_separation(self, standardised: Doubles) -> None:
        """Refuse columns of which a combination never errs in sign about y.

        Along that combination the likelihood rises for ever (complete or quasi-complete
        separation). A linear program looks for it.
        """
        from scipy.optimize import linprog

        # Look for b in a box with (2 y - 1) x . b >= 0 in every row, and the greatest sum of those.
        intercept = kind_of(self.sample).has_intercept
        constant = np.full(len(self.y), 1.0 if intercept else 0.0)
        signed = np.column_stack([standardised, constant]) * (2 * self.y - 1)[:, None]
        found = linprog(
            -signed.sum(axis=0), A_ub=-signed, b_ub=np.zeros(len(signed)), bounds=(-1, 1)
        )
        if found.x is None:
            return
        margins = signed @ found.x
        if margins.max() > 1e-6 and margins.min() > -1e-10:
            names = (*self.names, self.sample.model.threshold)
            terms = ", ".join(names[j] for j in np.flatnonzero(np.abs(found.x[:-1]) > 1e-9))
            needs_people = not (intercept or kind_of(self.sample).has_cases)
            fit = "rcbr_exact.fit with person=" if needs_people else "rcbr_exact.fit"
            raise InputError(
                f"separation: {terms} can predict {self.sample.model.response} perfectly in some "
                "or all rows, so the data do not determine the coefficients; remove a term, add "
                f"rows, or use {fit}, which allows separation"
            )
