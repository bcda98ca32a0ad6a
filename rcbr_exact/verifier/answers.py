"""The verifier's own reading of a sample with people, limits, an error rate or no intercept."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..errors import InputError
from ..exact.arrays import Flags, Indices
from ..results.document import rational
from .events import columns_of
from .kind import kind_of

#: The half-spaces of one case.
_Case = tuple[int, ...]


def _ranked(values: Iterable[Any]) -> tuple[list[Any], Indices]:
    """The distinct values, ascending, and the place of each value among them."""
    values = list(values)
    places = {value: k for k, value in enumerate(sorted(set(values)))}
    return list(places), np.array([places[value] for value in values])


def _changes(*columns: Indices | Flags) -> Flags:
    """Whether each row differs from the one before it. The first does."""
    return np.append(True, np.any([column[1:] != column[:-1] for column in columns], axis=0))


class Answers:
    """The half-spaces in which each person's answers put eta.

    A *case* is a set of one person's half-spaces, and is *wrong* if any of them fails. With an
    error rate, it is one choice among several alternatives, or else one row. With none, a person's
    answers stand or fall together, and are one case.

    People with the same cases make one *observation*, which is one event of the likelihood.
    A *family* is a set of parallel half-spaces, which share a normal.

    Attributes:
        normals: The distinct normals (1, z), or z with no intercept, ascending.
        thresholds: The distinct thresholds v - w . theta, ascending.
        family: For each distinct half-space, the place of its normal. They ascend in (z, v).
        threshold: Likewise, the place of its threshold.
        y: Whether it is the side on which the index is the greater.
        closed: Whether it holds its boundary.
        required: The half-spaces of all the observations, in turn.
        starts: Where each observation's half-spaces begin in ``required``.
        sizes: How many each observation has.
        case_sizes: How many of them, in turn, each case has.
        case_owner: The observation of each case.
        case_names: A number for each case, which is the same for cases of equal half-spaces. With
            no error rate, it is that of its observation.
        weights: The observations' weights.
        kind: The kind of model.
        planes: The place of the normal and of the threshold of every row of positive weight,
            including those that another row implies; shape (rows, 2).
        walls: The hyperplanes of the limits, as rows (a, -c) that stand for a . eta >= c.
    """

    def __init__(self, document: dict[str, Any], theta: Sequence[mpq]) -> None:
        sample = document["sample"]
        self.kind = kind = kind_of(document)

        # Number the distinct normals and thresholds of the rows of positive weight.
        z, v, shifts, weights = columns_of(sample, theta)
        rows = [k for k, weight in enumerate(weights) if weight]
        slopes, family = _ranked(tuple(column[k] for column in z) for k in rows)
        self.normals = [(mpq(1), *row) for row in slopes] if kind.has_intercept else slopes
        self.thresholds, threshold = _ranked(v[k] for k in rows)
        self.walls = self._walls(sample["limits"], family, [shifts[k] for k in rows])
        self.planes = np.column_stack([family, threshold])
        y = np.array(sample["y"], dtype=bool)[rows]
        person = np.array(sample["people"])[rows] if kind.has_people else np.array(rows)
        if not kind.has_errors:
            case = person
        elif kind.has_cases:
            case = np.array(sample["choices"]["case"])[rows]
        else:
            case = np.array(rows)

        # Of a case's rows with one z and y, the one with the smallest half-space is sorted first.
        # It implies the others, which therefore matter only if answers can be wrong.
        kept = np.lexsort((np.where(y, -threshold, threshold), y, family, case, person))
        if not kind.has_errors:
            kept = kept[_changes(person[kept], family[kept], y[kept])]
        person, family, threshold, y = person[kept], family[kept], threshold[kept], y[kept]
        closed = self._closed(person, family, threshold, y)
        #: Whether no person has two normals.
        self.are_intervals = bool((_changes(person) == _changes(person, family)).all())

        # Number the distinct half-spaces. A key sorts as (family, threshold, y, closed) does.
        keys = ((family * len(self.thresholds) + threshold) * 2 + y) * 2 + closed
        _, first, half_of_row = np.unique(keys, return_index=True, return_inverse=True)
        self.family, self.threshold = family[first], threshold[first]
        self.y, self.closed = y[first], closed[first]
        #: Whether each half-space is the first on its (z, v).
        self.is_new = _changes(self.family, self.threshold)

        # Gather each person's cases. A person's weight is that of any of their rows.
        halves = half_of_row.tolist()
        firsts = np.flatnonzero(_changes(person, case[kept]))
        cases_of: dict[int, list[_Case]] = {}
        ends = pairwise([*firsts.tolist(), len(halves)])
        for (start, end), owner in zip(ends, person[firsts].tolist(), strict=True):
            cases_of.setdefault(owner, []).append(tuple(halves[start:end]))
        own_weights = [weights[rows[k]] for k in kept[_changes(person)].tolist()]
        self._merge(cases_of.values(), own_weights)

    def _merge(self, people: Iterable[list[_Case]], weights: list[mpq]) -> None:
        """Make one observation of all the people who have the same cases, in any order."""
        merged: dict[tuple[_Case, ...], mpq] = {}
        for own, weight in zip(people, weights, strict=True):
            observation = tuple(sorted(own))
            merged[observation] = merged.get(observation, 0) + weight
        self.weights = list(merged.values())

        cases = [case for observation in merged for case in observation]
        names = {case: k for k, case in enumerate(dict.fromkeys(cases))}
        self.case_names = np.array([names[case] for case in cases])
        self.case_sizes = np.array([len(case) for case in cases])
        self.case_owner = np.repeat(np.arange(len(merged)), [len(own) for own in merged])

        self.required = np.array([half for case in cases for half in case])
        self.sizes = np.bincount(np.repeat(self.case_owner, self.case_sizes))
        self.starts = np.cumsum(self.sizes) - self.sizes

    def _closed(self, person: Indices, family: Indices, threshold: Indices, y: Flags) -> Flags:
        """Whether each row holds on its own hyperplane. A person's rows are consecutive."""
        kind = self.kind
        if not kind.has_intercept:
            closed = np.zeros(len(y), dtype=bool)
        elif kind.interval == "upper":
            closed = ~y
        else:
            closed = y.copy()

        # The two ends of an interval on one hyperplane are an exact value, and both are closed.
        if kind.interval:
            is_second_end = ~_changes(person, family, threshold)
            if is_second_end.any() and (kind.has_slopes or not kind.has_intercept):
                raise InputError("the file has an exact value and a slope, which no fit can have")
            is_first_end = np.roll(is_second_end, -1)
            closed |= is_first_end | is_second_end
        return closed

    def _walls(
        self, limits: list[dict[str, Any]], family: Indices, shifts: list[mpq]
    ) -> list[tuple[mpq, ...]]:
        """The rows (a, -c) of the limits, each of which stands for a . eta >= c."""
        found = []
        dim = len(self.normals[0])
        for limit in limits:
            # A limit bounds a . eta + shift, for one or many pairs (a, shift).
            if limit["axis"] is None:
                distinct = set(zip(family.tolist(), shifts, strict=True))
                pairs = {(self.normals[k], shift) for k, shift in distinct}
            else:
                unit = [mpq(0)] * dim
                unit[limit["axis"]] = mpq(1)
                pairs = {(tuple(unit), mpq(0))}

            # For each a, the least shift binds at the lower end and the greatest at the upper. A
            # dictionary keeps the last value that it is given for a key.
            if limit["lower"] is not None:
                lower = rational(limit["lower"], "sample.limits")
                for a, shift in dict(sorted(pairs, reverse=True)).items():
                    found.append((*a, shift - lower))
            if limit["upper"] is not None:
                upper = rational(limit["upper"], "sample.limits")
                for a, shift in dict(sorted(pairs)).items():
                    found.append((*(-x for x in a), upper - shift))
        return found
