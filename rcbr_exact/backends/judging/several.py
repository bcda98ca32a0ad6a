"""Judging a distribution and a maximum score in any model but single choices.

In those models mass can lie on a hyperplane, and a cell can cross one. So a sign vector does not
name a place, and an answer gives points. Each point is tested against every half-space exactly.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from gmpy2 import mpq

from ...api.result import Fit
from ...data import kind_of
from ...estimation.cells import Cell, cell_of, cell_with
from ...estimation.inside import off_hyperplanes
from ...estimation.walls import ends_of, walls_at
from ...exact.arrays import Flags
from ...exact.rational import objects, to_decimal
from ..samples.ends import stretch_of
from ..samples.rules import end_text, limited_name
from . import likelihood
from .answers import Atom
from .context import MOST_ROWS, Context, quoted
from .likelihood import PRICE_BITS, Distribution, Shortfall
from .sign_vectors import Point, value_at
from .verdict import Cause, shown


def stated_point(fit: Fit, cell: Cell) -> Point:
    """A point of one of our cells, as a back end would give it."""
    return tuple(stretch_of(fit).back(mpq(x)) for x in cell.point)


def _fitted_point(fit: Fit, point: Point) -> Point:
    """A back end's point, in the coordinates of our fit."""
    return tuple(map(stretch_of(fit).forward, point))


def _held(fit: Fit, point: Point) -> Flags:
    """The half-spaces that hold a back end's point."""
    return fit._record.optimum.events.held_at(_fitted_point(fit, point))


def on_line(fit: Fit, cell: Cell) -> tuple[mpq | None, mpq | None]:
    """The ends of a cell of one dimension, as a back end would give them. None is infinite."""
    shape = cell._polyhedron
    if shape.lineality:
        return None, None
    ends = [stretch_of(fit).back(x) for (x,) in shape.vertices]
    ways = [way for (way,) in shape.rays]
    return None if -1 in ways else min(ends), None if 1 in ways else max(ends)


def named_cell(fit: Fit, cell: Cell) -> tuple[str, Cause]:
    """One of our cells as a message names it: by its ends on a line, and otherwise by a point."""
    point = stated_point(fit, cell)
    cause = Cause(inside=tuple(map(to_decimal, point)))
    if len(point) > 1:
        return f"the cell that holds {quoted(point)}", cause
    lower, upper = on_line(fit, cell)
    if lower is not None and lower == upper:
        return f"the point {to_decimal(lower)}", cause

    def holds(end: mpq | None) -> bool:
        return end is not None and bool(_held(fit, (end,))[cell._held].all())

    start, stop = "[" if holds(lower) else "(", "]" if holds(upper) else ")"
    return f"the interval {start}{end_text(lower, -1)}, {end_text(upper, 1)}{stop}", cause


def _file_rows(context: Context, observations: Flags) -> tuple[int, ...]:
    """The positions in the file of the rows of some observations.

    An interval is one row, and a case goes by the row that was chosen.
    """
    kind, choices = kind_of(context.fit.sample), context.fit.sample.choices
    rows = np.flatnonzero(context.events.on_rows(observations))
    if choices is not None:
        return tuple(np.unique(choices.chosen_rows[rows]).tolist())
    return tuple(np.unique(kind.person[rows] if kind.interval else rows).tolist())


def _named_rows(rows: tuple[int, ...]) -> str:
    numbers = ", ".join(str(row + 1) for row in rows[:MOST_ROWS])
    more = f" and {len(rows) - MOST_ROWS:,} more" if len(rows) > MOST_ROWS else ""
    return f"{'rows' if len(rows) > 1 else 'row'} {numbers}{more}"


def locate(context: Context, where: str, point: Point) -> Flags | None:
    """The half-spaces that hold a point, or None after a finding if the limits shut it out."""
    fit = context.fit
    held = _held(fit, point)
    if context.events.inside_walls(held):
        return held
    if not context.has_room("wrong-side"):
        return None

    # Name the limit whose wall the point is furthest beyond.
    margins = []
    for limit in fit.sample.limits:
        for side, end in ends_of(limit):
            name = f"{limited_name(limit.axis)} {'>=' if side > 0 else '<='} {to_decimal(end)}"
            for wall in walls_at(fit.sample, fit._record.theta, limit, side, end):
                margins.append((value_at(wall, point), name))
    margin, name = min(margins)
    if margin < 0:
        message = f"breaks the limit {name}"
    else:
        message = f"lies on the limit {name}, and with no intercept no mass may; move it inside"
    context.find("wrong-side", f"{where} = {quoted(point)} {message}", Cause(point=point))
    return None


def judge_support(
    context: Context, atoms: list[Atom]
) -> tuple[list[Cell], Shortfall] | tuple[None, None]:
    """Judge the masses and their likelihood.

    If they make a distribution, return its shortfall, and its cells if it passes.
    """
    events = context.events
    numerators = likelihood.judge_masses(context, atoms)

    # Find what each positive mass explains.
    kept = [k for k, numerator in enumerate(numerators) if numerator > 0]
    points = [atoms[k].place.point or () for k in kept]
    held = [locate(context, f"support[{k}].point", p) for k, p in zip(kept, points, strict=True)]
    if not kept or any(flags is None for flags in held):
        return None, None
    masses = objects(numerators[k] for k in kept)
    submitted = Distribution(events, events.component_in(np.array(held)), masses, kept)

    # Compare its likelihood with the maximum, and explain any shortfall.
    shortfall = likelihood.shortfall_of(context, submitted)
    shares = masses * mpq(1, masses.sum())
    cells = []
    if shortfall is None or shortfall[0] > context.tolerance:
        message, cause = _needy_cell(context, submitted)
        support = tuple(zip(shares, points, strict=True))
        context.find("shortfall", message, replace(cause, support=support))
    else:
        cells = [_cell_at(context, p, share) for p, share in zip(points, shares, strict=True)]
    return cells, likelihood.as_reported(shortfall)


def _cell_at(context: Context, point: Point, mass: mpq) -> Cell:
    """The cell that holds a back end's point, which may lie on a hyperplane."""
    events = context.events
    held = events.held_at(off_hyperplanes(events, _fitted_point(context.fit, point)))
    if events.is_graded or (events.on_line and events.observations.is_additive):
        return cell_with(events, events.held(held), mass)
    return cell_of(events, events.component_in(held), mass)


def _needy_cell(context: Context, submitted: Distribution) -> tuple[str, Cause]:
    """Describe a shortfall by the cell of our support that has the highest price."""
    fit, events = context.fit, context.events
    ours = context.optimum.components[: len(fit.support)]

    # If some people have probability 0, name the cell that satisfies the most weight of those.
    if submitted.log_likelihood is None:
        impossible = submitted.fitted == 0
        best = int(np.argmax(likelihood.row_sums(ours & impossible, events.weights)))
        name, cause = named_cell(fit, fit.support[best])
        rows = _file_rows(context, impossible)
        return (
            f"the distribution gives probability 0 to {_named_rows(rows)}, so it falls infinitely "
            f"short. Mass should move to {name}, whose price is infinite",
            replace(cause, rows=rows, price="inf"),
        )

    # A cell's price is the sum over people of weight times entry / probability. The ratios are
    # scaled by 2^PRICE_BITS and rounded down, so that their denominators do not pile up.
    ratios = objects(map(int, (events.weights << PRICE_BITS) / submitted.probabilities))
    if events.is_graded:
        prices = events.entries.exact(ours) @ ratios
    else:
        prices = likelihood.row_sums(ours, ratios)
    best = int(np.argmax(prices))
    name, cause = named_cell(fit, fit.support[best])
    price = prices[best] * events.unit / 2**PRICE_BITS
    message = likelihood.advice_to_move(context, submitted, ours[best], name, price)
    return message, replace(cause, price=shown(price, 17))
