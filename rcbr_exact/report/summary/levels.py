"""The people whose switching point a table shows, when some terms are dummies.

A *dummy* is a term with two values in the sample. Nobody has its mean, so a table has a row for
each of its levels. The dummies of one categorical term are one *factor*, and any other dummy is a
factor by itself. A *profile* is a level of each factor that some row of the sample has.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from ...data import Sample
from ...data.formulas.functions import significant
from ...data.kind import kind_of
from ...data.units import units_of
from ...exact.arrays import Indices, Rationals
from ...exact.column import Column, distinct_rows
from ...mixture.arithmetic import group_sums
from ..switching import Switch
from ..text import short

#: Up to this many profiles are all shown. Of more, one is the base, and one factor moves at a time.
_ALL_PROFILES = 4


class _Factor(NamedTuple):
    name: str
    labels: tuple[str, ...]
    #: The level of each row in use, as a position in ``labels``.
    levels: Indices

    def label(self, row: int) -> str:
        return f"{self.name} = {self.labels[self.levels[row]]}"


@dataclass(frozen=True)
class Levels:
    """The switching point at some profiles. The ``where`` of each is its label in a table."""

    switches: list[Switch]
    #: The base profile in words, if the labels say only how they differ from it.
    base: str
    #: Where the terms that are no dummies are held, in words, if there are any.
    others: str

    @property
    def has_only_dummies(self) -> bool:
        return not self.others


def levels_of(sample: Sample) -> Levels | None:
    """The switching point at the levels of a model's dummies, or None if it has none."""
    model, kind = sample.model, kind_of(sample)
    names = (*model.slopes, *model.fixed)
    columns = [column.take(kind.rows) for column in (*sample.x.z, *sample.x.w)]
    terms = dict(zip(names, columns, strict=True))
    factors = _factors(sample, terms)
    if not factors:
        return None

    # Choose the profiles, each by one of its rows.
    weights = _row_weights(sample)
    firsts, profile = distinct_rows((factor.levels for factor in factors), len(weights))
    if len(factors) == 1 or len(firsts) <= _ALL_PROFILES:
        shown = firsts.tolist()
        labels = [_label(factors, row) for row in shown]
        base = ""
    else:
        commonest_first = firsts[np.argsort(-np.bincount(profile), kind="stable")].tolist()
        shown = _one_at_a_time(factors, commonest_first)
        labels = ["base", *(_label(factors, row, unlike=shown[0]) for row in shown[1:])]
        base = _label(factors, shown[0])

    # A term that is no dummy is held at the sample's mean. But an interaction, which is constant at
    # some level, would then describe nobody. If there is one, each profile has its own means.
    free = [name for name, column in terms.items() if _varies_within(column, profile)]
    has_interaction = any(_is_nested(terms[name], factors) for name in free)
    means = {name: _mean(terms[name], weights) for name in free}
    if has_interaction:
        others = "at their means for each level"
    elif free:
        values = ", ".join(f"{name} = {short(mean)}" for name, mean in means.items())
        others = f"at their means ({values})"
    else:
        others = ""

    switches, units = [], units_of(model)
    for row, label in zip(shown, labels, strict=True):
        if has_interaction:
            own = np.flatnonzero(profile == profile[row])
            means = {name: _mean(terms[name].take(own), weights[own]) for name in free}
        point = [means.get(name, x.values[x.codes[row]]) for name, x in terms.items()]
        z, w = point[: kind.n_slopes], point[kind.n_slopes :]
        switches.append(Switch(model, units, z, w, label))
    return Levels(switches, base, others)


def _factors(sample: Sample, terms: dict[str, Column]) -> list[_Factor]:
    """The factors among some terms. One that the earlier ones determine is left out."""
    found = []
    others = dict(terms)
    n_rows = len(kind_of(sample).rows)

    # A categorical term has a dummy for each level but its first.
    for name, labels in sample.model.levels.items():
        dummies = [f"{name}[{label}]" for label in labels[1:]]
        if dummies and all(dummy in others for dummy in dummies):
            levels = np.zeros(n_rows, dtype=np.intp)
            for level, dummy in enumerate(dummies, 1):
                column = others.pop(dummy)
                levels[(column.values != 0)[column.codes]] = level
            found.append(_Factor(name, tuple(labels), levels))
    for name, column in others.items():
        used, levels = np.unique(column.codes, return_inverse=True)
        if len(used) == 2:
            found.append(_Factor(name, tuple(map(short, column.values[used])), levels))

    kept: list[_Factor] = []
    n_profiles = 1
    for factor in found:
        count = len(distinct_rows((x.levels for x in (*kept, factor)), n_rows)[0])
        if count > n_profiles:
            kept.append(factor)
            n_profiles = count
    return kept


def _label(factors: list[_Factor], row: int, unlike: int | None = None) -> str:
    """A row's levels in words, or only those in which it differs from the row ``unlike``."""
    if unlike is not None:
        factors = [factor for factor in factors if factor.levels[row] != factor.levels[unlike]]
    return ", ".join(factor.label(row) for factor in factors)


def _one_at_a_time(factors: list[_Factor], rows: list[int]) -> list[int]:
    """The first of some rows, and for each other level the row with it that is most like that."""
    base = rows[0]

    def differences(row: int) -> int:
        return sum(factor.levels[row] != factor.levels[base] for factor in factors)

    nearest_first = sorted(rows, key=differences)
    shown = [base]
    for factor in factors:
        for level in np.unique(factor.levels):
            shown.append(next(row for row in nearest_first if factor.levels[row] == level))
    return list(dict.fromkeys(shown))


def _varies_within(column: Column, groups: Indices) -> bool:
    """Whether a term has several values in one of the groups, which are numbered from 0."""
    return len(distinct_rows((groups, column.codes), len(groups))[0]) > int(groups.max()) + 1


def _is_nested(column: Column, factors: list[_Factor]) -> bool:
    """Whether a term is 0 in all the rows of some level, as a product with a dummy is."""
    is_used = (column.values != 0)[column.codes]
    return any(len(np.unique(x.levels[is_used])) < len(np.unique(x.levels)) for x in factors)


def _row_weights(sample: Sample) -> Rationals:
    """The weights of the rows in use. The ends of an interval share its weight."""
    kind, weights = kind_of(sample), sample.weights.exact()
    if kind.interval:
        weights = weights / np.bincount(kind.person)[kind.person].astype(object)
    return weights[kind.rows]


def _mean(column: Column, weights: Rationals) -> mpq:
    """A term's weighted mean, to three significant digits."""
    total = group_sums(column.codes, weights) @ column.values[: column.codes.max() + 1]
    return significant(total / weights.sum(), 3)
