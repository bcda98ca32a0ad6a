"""The distinct rows and people of a fit, and the walls of its limits, as a reader meets them.

They are taken from the sample itself. A fit leaves out any row that another of the same person
implies, and any wall that others imply, but a reader is not asked to trust that.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from ...data import Sample, kind_of
from ...estimation.half_spaces import HalfSpaces
from ...estimation.observations import Observations
from ...exact.arrays import Flags
from ...exact.column import distinct_rows
from ...exact.rational import fraction
from ..fitted import Fitted


class Condition(NamedTuple):
    """What a row or a wall asks of the function ``normal . eta - v``."""

    normal: tuple[Fraction, ...]
    v: Fraction
    #: Whether the function must be positive, and not negative.
    y: bool
    #: Whether it may also be 0.
    closed: bool

    def value(self, point: Sequence[Fraction]) -> Fraction:
        return sum((a * x for a, x in zip(self.normal, point, strict=True)), -self.v)

    def holds(self, point: Sequence[Fraction]) -> bool:
        value = self.value(point)
        return self.closed if value == 0 else (value > 0) == self.y

    @property
    def relation(self) -> str:
        """How the function must compare with 0, in TeX."""
        if self.y:
            return r"\ge" if self.closed else ">"
        return r"\le" if self.closed else "<"


class Person(NamedTuple):
    """A factor of the likelihood. Unless the model has people, it is a row."""

    #: The number of the first person who gave these answers, counted from 1.
    label: int
    #: The labels of the rows. An answer that was given twice is there twice.
    rows: tuple[int, ...]
    weight: Fraction


class Choice(NamedTuple):
    """A case among several alternatives. A proof has cases of its own, so it says "choice"."""

    #: The number of the first case with these comparisons, counted from 1.
    label: int
    #: The labels of its rows. Two equal alternatives give the same row twice.
    rows: tuple[int, ...]


def _closed(sample: Sample) -> Flags:
    """Whether each row's half-space holds its boundary."""
    kind = kind_of(sample)
    if not kind.has_intercept:
        return np.zeros_like(sample.y)
    if not kind.interval:
        return sample.y
    # An interval holds one of its ends, and an exact value holds both.
    ends = distinct_rows((kind.person, sample.x.v.codes), len(sample))[1]
    is_exact = np.bincount(ends)[ends] > 1
    return is_exact | (sample.y == (kind.interval == "lower"))


def answers_of(fit: Fitted) -> tuple[HalfSpaces, Observations]:
    """The distinct half-spaces of all rows of positive weight, and who asks for which."""
    events, sample = fit._record.optimum.events, fit.sample
    if events.is_single:
        return events, events.observations
    kind = kind_of(sample)
    halves = HalfSpaces(
        sample.y, events.z, events.v, kind.rows, _closed(sample), intercept=kind.has_intercept
    )
    asked, weights = halves.half_of_row, sample.weights
    if sample.choices is not None and kind.has_errors:
        cases = sample.choices.case
        return halves, Observations.of_cases(kind.person, cases, asked, weights, kind.error_rate)
    return halves, Observations.of_people(kind.person, asked, weights, mpq(0), additive=False)


def first_rows(halves: HalfSpaces) -> list[int]:
    """The position of each half-space's first row, which names it in proofs and in plots."""
    first = np.unique(halves.half_of_row[halves.rows], return_index=True)[1]
    return halves.rows[first].tolist()


def _normal(halves: HalfSpaces, row: int) -> tuple[Fraction, ...]:
    z = tuple(fraction(column.values[column.codes[row]]) for column in halves.z)
    return (Fraction(1), *z) if halves.intercept else z


def rows_of(halves: HalfSpaces) -> dict[int, Condition]:
    """Each distinct row under its label, which is its first position counted from 1."""
    rows = {}
    for row, y, closed in sorted(zip(first_rows(halves), halves.y, halves.closed, strict=True)):
        normal, v = _normal(halves, row), fraction(halves.v.values[halves.v.codes[row]])
        # A row with no normal has no hyperplane to avoid, and the model answers 1 to a tie.
        is_closed = closed if any(normal) else y
        rows[row + 1] = Condition(normal, v, bool(y), bool(is_closed))
    return rows


def people_of(sample: Sample, halves: HalfSpaces, found: Observations) -> list[Person]:
    """The distinct people, in the order of their labels."""
    labels = np.array(first_rows(halves)) + 1
    first = halves.rows[np.unique(found.of_row[halves.rows], return_index=True)[1]]
    numbers = kind_of(sample).person[first].tolist()
    lists = np.split(labels[found.asks], found.starts[1:])
    return sorted(
        Person(number + 1, tuple(sorted(rows.tolist())), fraction(weight * found.unit))
        for number, rows, weight in zip(numbers, lists, found.weights, strict=True)
    )


def choices_of(sample: Sample, halves: HalfSpaces) -> dict[int, list[Choice]]:
    """Each person's choices under that person's number, if wrong choices are counted."""
    kind = kind_of(sample)
    if sample.choices is None or not kind.has_errors:
        return {}
    labels = np.array(first_rows(halves)) + 1
    rows_by_case = halves.rows[np.argsort(sample.choices.case[halves.rows], kind="stable")]
    cases, starts = np.unique(sample.choices.case[rows_by_case], return_index=True)
    distinct: dict[tuple[int, ...], Choice] = {}
    found: dict[int, list[Choice]] = {}
    for case, own in zip(cases.tolist(), np.split(rows_by_case, starts[1:]), strict=True):
        rows = tuple(sorted(labels[halves.half_of_row[own]].tolist()))
        choice = distinct.setdefault(rows, Choice(case + 1, rows))
        found.setdefault(int(kind.person[own[0]]) + 1, []).append(choice)
    return {person: sorted(own) for person, own in found.items()}


def walls_of(fit: Fitted, halves: HalfSpaces) -> list[Condition]:
    """A wall for each end of each limit. A limit on the index has one for each distinct (z, w)."""
    sample = fit.sample
    walls = []
    for limit in sample.limits:
        # Write what is limited as normal . eta + shift.
        limited = []
        if limit.axis is not None:
            normal = tuple(Fraction(k == limit.axis) for k in range(halves.dim))
            limited.append((normal, Fraction(0)))
        else:
            for row in _rows_with_new_covariates(sample):
                w = (column.values[column.codes[row]] for column in sample.x.w)
                shift = sum((a * b for a, b in zip(w, fit._record.theta, strict=True)), mpq(0))
                limited.append((_normal(halves, row), fraction(shift)))

        # With no intercept no mass lies on a wall, unless it has no normal and so no hyperplane.
        for end, is_lower in ((limit.lower, True), (limit.upper, False)):
            if end is not None:
                for normal, shift in limited:
                    closed = halves.intercept or not any(normal)
                    walls.append(Condition(normal, fraction(end) - shift, is_lower, closed))
    return list(dict.fromkeys(walls))


def _rows_with_new_covariates(sample: Sample) -> list[int]:
    """One row of positive weight for each distinct (z, w)."""
    rows, columns = kind_of(sample).rows, (*sample.x.z, *sample.x.w)
    if not columns:
        return rows[:1].tolist()
    return rows[distinct_rows((column.codes[rows] for column in columns), len(rows))[0]].tolist()
