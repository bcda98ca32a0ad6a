"""Judging bounds on probabilities and on effects, and the maximum score."""

from __future__ import annotations

from fractions import Fraction

from gmpy2 import mpq

from ...api.result import Fit
from ...bounds.over_cells import Bounds
from ...errors import InternalError
from ...estimation.cells import cell_of
from ...estimation.optimum import Certificate, Optimum
from ...estimation.record import Record
from .answers import Bound, Query, Score
from .cells import Rounding
from .context import Context, quoted
from .likelihood import Distribution, locate
from .verdict import Cause, Kind, shown

#: A sum of weights in doubles may be out by this part of the total weight.
SCORE_ROUNDING = mpq(1, 10**14)


def as_fit(context: Context, submitted: Distribution) -> Fit:
    """One distribution, posing as a unique maximiser so that it answers queries for bounds."""
    events, total = context.events, submitted.masses.sum()
    cells = tuple(
        cell_of(events, component, mpq(mass, total))
        for component, mass in zip(submitted.components, submitted.masses, strict=True)
    )
    zero = Fraction(0)
    exact = Certificate(gap=zero, lower=zero, upper=zero, radius=zero, settled=True)
    theta = context.fit._record.theta
    return Fit(Record(context.fit.sample, theta, Optimum(events, cells, exact, dimension=0)))


def _interval(lower: mpq | Fraction, upper: mpq | Fraction) -> str:
    return f"[{shown(lower)}, {shown(upper)}]"


def _named(query: Query) -> str:
    names = ", ".join(["z"] * bool(query.z) + ["v"] + ["w"] * bool(query.w))
    return f"({names}) = {quoted((*query.z, query.v, *query.w))}"


def judge_bound(context: Context, where: str, bound: Bound, submitted: Fit | None) -> None:
    """Require the sharp bounds over all maximisers, or over the submitted distribution alone.

    A bound with one query is on a probability, and one with two is on their difference.
    """
    fit, is_effect = context.fit, len(bound.queries) == 2

    def matches(found: Bounds) -> bool:
        errors = abs(bound.lower - mpq(found.lower)), abs(bound.upper - mpq(found.upper))
        return max(errors) <= context.probability_tolerance

    def ask(source: Fit) -> Bounds:
        first, last = bound.queries[0], bound.queries[-1]
        return source.effect_bounds(first, last) if is_effect else source.probability_bounds(*first)

    if matches(sharp := ask(fit)):
        return
    message = (
        f"{where} is {_interval(bound.lower, bound.upper)} at "
        f"{' less that at '.join(map(_named, bound.queries))}, and the sharp bounds are "
        f"{_interval(*sharp)}"
    )
    if submitted:
        if matches(own := ask(submitted)):
            return
        message += f" over all maximisers and {_interval(*own)} for the submitted masses"
    elif not fit.is_unique:
        message += " over all maximisers; to be judged on one maximiser, add its support"
    if is_effect and matches(fit.effect_bounds(bound.queries[0], bound.queries[1], "paper")):
        message += (
            ". The answer subtracts separate bounds, which is valid but not sharp, since one "
            "point of each cell must serve both queries"
        )
    theta = fit._record.theta
    queries = tuple(
        (*z, v - sum(a * b for a, b in zip(w, theta, strict=True))) for z, v, w in bound.queries
    )
    kind: Kind = "effect-bounds" if is_effect else "bounds"
    context.find(kind, message, Cause(queries=queries))


def judge_score(context: Context, claimed: Score) -> None:
    """Require the greatest weight of rows that a point satisfies, and a place that attains it."""
    events, best = context.events, context.fit.maximum_score
    score, faults = mpq(best.score), []
    if abs(claimed.score - score) > SCORE_ROUNDING * events.weights.sum() * events.unit:
        faults.append(f"the answer's maximum score is {shown(claimed.score, 17)}")
    point, signs = claimed.place
    if point is not None or signs is not None:
        rounding = Rounding([point] if point else [])
        (cell,) = locate(context, {"maximum_score": claimed.place}, rounding)
        if cell is not None:
            reached = events.weights[events.component(cell > 0)].sum() * events.unit
            if reached > score:
                raise InternalError(
                    f"the answer's cell has the score {shown(reached)}, which beats our own "
                    f"maximum score {shown(score)}"
                )
            if reached < score:
                faults.append(f"the answer's cell has the score {shown(reached, 17)}")
    if faults:
        ours = context.signs_of(best.cells[0]._component)
        name, cause = context.named_cell(ours, point)
        message = f"{' and '.join(faults)}, but the maximum is {shown(score, 17)}, in {name}"
        context.find("maximum-score", message, cause)
