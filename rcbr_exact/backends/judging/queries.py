"""Judging bounds on probabilities and on effects, and the maximum score."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from operator import sub
from typing import Any, cast

import numpy as np
from gmpy2 import mpq

from ...api.result import Fit
from ...bounds.over_cells import Bounds, differences
from ...data import Covariates, kind_of
from ...data.menus import Menus
from ...data.new_cases import ChoiceSum, NewCases
from ...errors import InternalError
from ...estimation.cells import Cell, cell_of
from ...estimation.optimum import Certificate, Optimum
from ...estimation.record import Record
from ...exact.arrays import Flags
from ...exact.column import Column
from ...exact.rational import objects
from ..samples.ends import stretch_of
from . import several
from .answers import Bound, Place, Query, Score
from .cells import Rounding
from .context import Context, quoted
from .likelihood import Distribution, locate
from .verdict import Cause, Kind, shown

#: A sum of weights in doubles may be out by this part of the total weight.
SCORE_ROUNDING = mpq(1, 10**14)


def cells_of(submitted: Distribution) -> list[Cell]:
    """The cells of a distribution for single choices, each with its mass."""
    total = submitted.masses.sum()
    return [
        cell_of(submitted.events, component, mpq(mass, total))
        for component, mass in zip(submitted.components, submitted.masses, strict=True)
    ]


def as_fit(context: Context, cells: Sequence[Cell]) -> Fit:
    """One distribution, posing as a unique maximiser so that it answers queries for bounds."""
    zero = Fraction(0)
    exact = Certificate(gap=zero, lower=zero, upper=zero, radius=zero, settled=True)
    theta = context.fit._record.theta
    optimum = Optimum(context.events, tuple(cells), exact, dimension=0)
    return Fit(Record(context.fit.sample, theta, optimum))


def _interval(lower: mpq | Fraction, upper: mpq | Fraction) -> str:
    return f"[{shown(lower)}, {shown(upper)}]"


def _named(query: Query) -> str:
    names = ["z", "v"] if query.z else ["v"]
    if query.w:
        names.append("w")
    own, *others = (quoted((*row.z, row.v, *row.w)) for row in (query, *query.others))
    text = f"({', '.join(names)}) = {own}"
    return f"{text} against {', '.join(others)}" if others else text


def _chance(query: Query, error_rate: mpq) -> ChoiceSum:
    """The chance that a query's alternative is chosen, in a case that lists it first."""
    rows = (query, *query.others)
    z = tuple(map(Column.of, zip(*(row.z for row in rows), strict=True)))
    w = tuple(map(Column.of, zip(*(row.w for row in rows), strict=True)))
    x = Covariates(z, Column.of([row.v for row in rows]), w)
    menus = Menus(x, np.zeros(len(rows), dtype=np.intp), np.arange(len(rows)))
    labels = tuple(map(str, range(len(rows))))
    # Only a market's weights are read from the table, so one case needs none.
    case = NewCases(menus, labels, cast(Any, None))
    return case.share_sum(labels[0], objects([mpq(1)]), error_rate)


def bounds_at(fit: Fit, queries: Sequence[Query]) -> Bounds:
    """Our bounds on the probability at one query, or on that at one less that at another."""
    kind = kind_of(fit.sample)
    if kind.has_cases:
        chances = [_chance(query, kind.error_rate) for query in queries]
        return fit._bounder.choice_sums([reduce(ChoiceSum.less, chances)])[0]
    points = [(query.z, query.v, query.w) for query in queries]
    if len(points) == 2:
        return fit.effect_bounds(points[0], points[1])
    return fit.probability_bounds(*points[0])


def judge_bound(context: Context, where: str, bound: Bound, submitted: Fit | None) -> None:
    """Require the sharp bounds over all maximisers, or over the submitted distribution alone.

    A bound with one query is on a probability, and one with two is on their difference.
    """
    fit = context.fit
    is_effect = len(bound.queries) == 2
    asked = [query._replace(v=stretch_of(fit).forward(query.v)) for query in bound.queries]

    def matches(found: Bounds) -> bool:
        errors = abs(bound.lower - mpq(found.lower)), abs(bound.upper - mpq(found.upper))
        return max(errors) <= context.probability_tolerance

    sharp = bounds_at(fit, asked)
    if matches(sharp):
        return
    message = (
        f"{where} is {_interval(bound.lower, bound.upper)} at "
        f"{' less that at '.join(map(_named, bound.queries))}, and the sharp bounds are "
        f"{_interval(*sharp)}"
    )
    if submitted:
        own = bounds_at(submitted, asked)
        if matches(own):
            return
        message += f" over all maximisers and {_interval(*own)} for the submitted masses"
    elif not fit.is_unique:
        message += " over all maximisers; to be judged on one maximiser, add its support"
    if is_effect and matches(differences(*([bounds_at(fit, [query])] for query in asked))[0]):
        message += (
            ". The answer subtracts separate bounds, which is valid but not sharp, since one "
            "point of each cell must serve both queries"
        )

    # The picture needs each query as a hyperplane at this theta, which is (*z, v - w . theta).
    # Among several alternatives it has one for each of the others, where the two tie.
    def plane(row: Query) -> tuple[mpq, ...]:
        return (*row.z, row.v - sum(a * b for a, b in zip(row.w, fit._record.theta, strict=True)))

    queries = []
    for query in bound.queries:
        ties = [tuple(map(sub, plane(query), plane(other))) for other in query.others]
        queries += ties or [plane(query)]
    kind: Kind = "effect-bounds" if is_effect else "bounds"
    context.find(kind, message, Cause(queries=tuple(queries)))


def _satisfied_at(context: Context, place: Place) -> Flags | None:
    """The events that a place satisfies, or None after a finding if no mass could lie there."""
    events = context.events
    if not events.is_single:
        held = several.locate(context, "maximum_score.point", place.point or ())
        return None if held is None else events.component_in(held)
    rounding = Rounding([place.point] if place.point else [])
    (cell,) = locate(context, {"maximum_score": place}, rounding)
    return None if cell is None else events.component(cell > 0)


def judge_score(context: Context, claimed: Score) -> None:
    """Require the greatest weight of rows that a point satisfies, and a place that attains it."""
    events = context.events
    best = context.fit.maximum_score
    score = mpq(best.score)
    faults = []

    # The number must be right, but for the rounding of a sum in doubles.
    if abs(claimed.score - score) > SCORE_ROUNDING * events.weights.sum() * events.unit:
        faults.append(f"the answer's maximum score is {shown(claimed.score, 17)}")

    # A cell, if one is given, must attain the maximum exactly.
    point, signs = claimed.place
    if point is not None or signs is not None:
        satisfied = _satisfied_at(context, claimed.place)
        if satisfied is not None:
            reached = events.weights[satisfied].sum() * events.unit
            if reached > score:
                raise InternalError(
                    f"the answer's cell has the score {shown(reached)}, which beats our own "
                    f"maximum score {shown(score)}"
                )
            if reached < score:
                faults.append(f"the answer's cell has the score {shown(reached, 17)}")

    if faults:
        if events.is_single:
            name, cause = context.named_cell(context.signs_of(best.cells[0]._component), point)
        else:
            name, cause = several.named_cell(context.fit, best.cells[0])
            cause = replace(cause, point=point)
        message = f"{' and '.join(faults)}, but the maximum is {shown(score, 17)}, in {name}"
        context.find("maximum-score", message, cause)
