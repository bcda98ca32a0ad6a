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


def is_plain(document: dict[str, Any]) -> bool:
    """Whether a file's rows are single choices, with a random intercept and nothing else."""
    model, sample = document["model"], document["sample"]
    extras = sample["people"] is not None or sample["limits"] or model["error_rate"]
    return bool(model["intercept"] and not extras)


def _ranked(values: Iterable[Any]) -> tuple[list[Any], Indices]:
    """The distinct values, ascending, and the place of each value among them."""
    values = list(values)
    places = {value: k for k, value in enumerate(sorted(set(values)))}
    return list(places), np.array([places[value] for value in values])


def _changes(*columns: Indices | Flags) -> Flags:
    """Whether each row differs from the one before it. The first does."""
    return np.append(True, np.any([column[1:] != column[:-1] for column in columns], axis=0))


class Answers:
    """What each person asks of eta. People who ask the same make one *observation*.

    Attributes:
        normals: The distinct normals (1, z), or z with no intercept, ascending.
        levels: The distinct thresholds v - w . theta, ascending.
        family: For each distinct half-space, the place of its normal. They ascend in (z, v).
        level: Likewise, the place of its threshold.
        y: Whether it is the side on which the index is the greater.
        closed: Whether it holds its boundary.
        asks: The half-spaces of all the observations, in turn.
        starts: Where each observation's begin.
        weights: The observations' weights.
        rate: The chance that an answer is reversed.
        planes: The place of the normal and of the threshold of every row of positive weight,
            including those that another row implies; shape (rows, 2).
        walls: The limits, as rows (a, -c) that ask for a . eta >= c.
    """

    def __init__(self, document: dict[str, Any], theta: Sequence[mpq]) -> None:
        model, sample = document["model"], document["sample"]
        self.intercept: bool = model["intercept"]
        self.rate = rational(model["error_rate"] or "0", "model.error_rate")
        z, v, shifts, weights = columns_of(sample, theta)
        rows = [k for k, weight in enumerate(weights) if weight]
        slopes, family = _ranked(tuple(column[k] for column in z) for k in rows)
        self.normals = [(mpq(1),) * self.intercept + row for row in slopes]
        self.levels, level = _ranked(v[k] for k in rows)
        self.walls = self._walls(sample["limits"], family, [shifts[k] for k in rows])
        self.planes = np.column_stack([family, level])
        y = np.array(sample["y"], dtype=bool)[rows]
        person = np.array(rows) if sample["people"] is None else np.array(sample["people"])[rows]

        # Of a person's rows with one z and y, the one that asks for most comes first. It implies
        # the others, which therefore matter only if answers can be wrong.
        kept = np.lexsort((np.where(y, -level, level), y, family, person))
        if not self.rate:
            kept = kept[_changes(person[kept], family[kept], y[kept])]
        person, family, level, y = (column[kept] for column in (person, family, level, y))
        closed = (y != (model["interval"] == "upper")) & self.intercept
        if model["interval"]:
            exact = ~_changes(person, family, level)
            if exact.any() and (z or not self.intercept):
                raise InputError("the file has an exact value and a slope, which no fit can have")
            closed |= exact | np.roll(exact, -1)
        #: Whether no person has two normals.
        self.are_intervals = bool((_changes(person) == _changes(person, family)).all())

        keys = ((family * len(self.levels) + level) * 2 + y) * 2 + closed
        _, first, half = np.unique(keys, return_index=True, return_inverse=True)
        self.family, self.level, self.y, self.closed = (
            x[first] for x in (family, level, y, closed)
        )
        #: Whether each half-space is the first on its (z, v).
        self.is_new = _changes(self.family, self.level)
        asked, merged = half.tolist(), dict[tuple[int, ...], mpq]()
        ends = [*np.flatnonzero(_changes(person)).tolist(), len(asked)]
        for (start, end), k in zip(pairwise(ends), kept[ends[:-1]].tolist(), strict=True):
            observation = tuple(asked[start:end])
            merged[observation] = merged.get(observation, 0) + weights[rows[k]]
        self.weights = list(merged.values())
        self.asks = np.array([half for observation in merged for half in observation])
        self.sizes = np.array([len(observation) for observation in merged])
        self.starts = np.cumsum(self.sizes) - self.sizes

    def _walls(
        self, limits: list[dict[str, Any]], family: Indices, shifts: list[mpq]
    ) -> list[tuple[mpq, ...]]:
        """Limits on the index hold at every row, and for each normal one w . theta is the worst."""
        found, dim = [], len(self.normals[0])
        for limit in limits:
            if limit["axis"] is None:
                pairs = {
                    (self.normals[k], x) for k, x in {*zip(family.tolist(), shifts, strict=True)}
                }
            else:
                pairs = {(tuple(mpq(j == limit["axis"]) for j in range(dim)), mpq(0))}
            for sign, key in ((1, "lower"), (-1, "upper")):
                if limit[key] is not None:
                    end = rational(limit[key], "sample.limits")
                    worst = dict(sorted(pairs, reverse=sign > 0))
                    found += [tuple(sign * x for x in (*a, b - end)) for a, b in worst.items()]
        return found
