"""Judging bounds on probabilities and on effects, and the maximum score."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from gmpy2 import mpq

from ...api.result import Fit
from ...bounds.over_cells import Bounds
from ...errors import InternalError
from ...estimation.cells import Cell, cell_of
from ...estimation.optimum import Certificate, Optimum
from ...estimation.record import Record
from ...exact.arrays import Flags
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
    return f"({', '.join(names)}) = {quoted((*query.z, query.v, *query.w))}"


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

    def bounds_of(source: Fit) -> Bounds:
        if is_effect:
            return source.effect_bounds(asked[0], asked[1])
        return source.probability_bounds(*asked[0])

    sharp = bounds_of(fit)
    if matches(sharp):
        return
    message = (
        f"{where} is {_interval(bound.lower, bound.upper)} at "
        f"{' less that at '.join(map(_named, bound.queries))}, and the sharp bounds are "
        f"{_interval(*sharp)}"
    )
    if submitted:
        own = bounds_of(submitted)
        if matches(own):
            return
        message += f" over all maximisers and {_interval(*own)} for the submitted masses"
    elif not fit.is_unique:
        message += " over all maximisers; to be judged on one maximiser, add its support"
    if is_effect and matches(fit.effect_bounds(asked[0], asked[1], "paper")):
        message += (
            ". The answer subtracts separate bounds, which is valid but not sharp, since one "
            "point of each cell must serve both queries"
        )

    # The picture needs each query as a hyperplane at this theta, which is (*z, v - w . theta).
    queries = []
    for z, v, w in bound.queries:
        shift = sum(a * b for a, b in zip(w, fit._record.theta, strict=True))
        queries.append((*z, v - shift))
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
