"""Refuse a sample in which some person has no chance under any distribution, and say why."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from gmpy2 import mpq

from .. import work
from ..data import Limit, Sample, kind_of
from ..data.people import person_labels
from ..data.sample import Choices
from ..data.units import Units, units_of
from ..errors import InputError
from ..exact.arrays import Flags, Indices
from ..exact.digits import number
from ..geometry.cddlib import Vector
from ..geometry.flats import Row
from ..geometry.polyhedra import Polyhedron, oriented
from .walls import ends_of, walls_at

if TYPE_CHECKING:
    from .events import Events

#: The most rows or people that a message names, and the most whose nearest limit is sought.
NAMED = 5
EXAMINED = 300
#: Finding one person's own point takes about as long as testing a point on this many answers.
ANSWERS_A_POINT = 5_000


class Impossible(InputError):
    """Some observation has the probability 0, whatever the distribution."""


class Contradictory(Impossible):
    """Somebody's own answers contradict each other."""

    #: The message without its advice of an error rate, for a caller that allows none.
    without_error_rate = ""


def check_possible(sample: Sample, theta: Sequence[mpq], events: Events, explain: bool) -> None:
    """Raise ``Impossible`` unless each observation holds at some point inside the walls."""
    if events.is_single:
        return
    walls = events.walls
    if walls and _common_point(events.dim, walls, [False] * len(walls)) is None:
        labels = " and ".join(limit.label for limit in sample.limits)
        raise Impossible(f"the limits {labels} leave no room for the coefficients; widen them")
    if events.is_graded:  # Under an error rate, any answers are possible at any point.
        return

    # First see whether anybody's own answers contradict each other, whatever the limits.
    failed = ~_possible(events, [])
    if failed.any():
        if not explain:
            raise Impossible
        if sample.choices is not None:
            _check_each_case(sample, sample.choices, events)
        raise _contradiction(sample, events, failed)

    # Then see whether the limits shut anybody out.
    if not walls:
        return
    failed = ~_possible(events, walls)
    if failed.any():
        if not explain:
            raise Impossible
        count, names = _named(sample, events, failed)
        remedy = _nearest_limit(sample, theta, events, np.flatnonzero(failed))
        raise Impossible(f"the limits make {count} impossible: {names}. {remedy}")


def _common_point(dim: int, rows: Sequence[Row], closed: Sequence[bool]) -> Vector | None:
    """A point on the positive sides of some rows, or None if there is none.

    The point that is tried is in the relative interior of the closed half-spaces' intersection. If
    it is on the boundary of an open one, so is that whole intersection.
    """
    closure = Polyhedron.of(dim, rows)
    if not closure.vertices:
        return None
    point = closure.point
    for row, is_closed in zip(rows, closed, strict=True):
        if not is_closed and sum(a * x for a, x in zip(row, point, strict=False)) <= row[-1]:
            return None
    return point


def _own_rows(events: Events, observation: int) -> tuple[list[Row], list[bool]]:
    """An observation's half-spaces, by their positive sides, and which of them are closed."""
    found = events.observations
    start = found.starts[observation]
    which = found.asks[start : start + found.sizes[observation]]
    rows = oriented(events.planes(which), events.asked[which], range(len(which)))
    return rows, events.closed[which].tolist()


def own_point(events: Events, observation: int, walls: list[Row]) -> Vector | None:
    """A point inside some walls that satisfies an observation, if there is one."""
    rows, closed = _own_rows(events, observation)
    return _common_point(events.dim, rows + walls, closed + [events.intercept] * len(walls))


def _each_possible(events: Events, walls: list[Row]) -> Flags:
    """Seek a point for each observation that no earlier point has satisfied.

    Points are tried on the other observations for as long as that saves more than it costs.
    """
    possible = np.zeros(len(events), dtype=bool)
    # Costs are counted in searches for a point. The first ten trials are allowed on credit.
    cost = len(events.y) / ANSWERS_A_POINT
    saved = 10 * cost
    for k in range(len(events)):
        if possible[k]:
            continue
        work.check_time()
        if (point := own_point(events, k, walls)) is None:
            continue
        possible[k] = True
        if saved > 0:
            others = events.component_in(events.held_at(point)) & ~possible
            possible |= others
            saved += np.count_nonzero(others) - cost
    return possible


def _possible(events: Events, walls: list[Row]) -> Flags:
    """Whether each observation holds somewhere inside some walls."""
    found = events.observations
    if not (found.is_additive and events.intercept):
        return _each_possible(events, walls)
    if not walls:
        # The half-spaces are in the order of their thresholds, so a lower end must come first.
        first, last = found.asks[found.starts], found.asks[found.starts + found.sizes - 1]
        exact = events.closed[first] & events.closed[last]
        ordered = np.where(events.line[first] == events.line[last], exact, events.y[first])
        return (first == last) | ordered
    # The index ranges over an interval inside the walls. That meets a strip if it meets each of
    # its two half-spaces, which the generators decide.
    support = Polyhedron.of(events.dim, walls)
    signs = events.sides.signs(support.generators) * events.asked[:, None]
    touched = (signs[:, : len(support.vertices)] == 0).any(axis=1) & events.closed
    return found.satisfied((signs > 0).any(axis=1) | touched)


def _named(sample: Sample, events: Events, failed: Flags) -> tuple[str, str]:
    """How many people or rows some observations are, and the first few of them."""
    model, kind = sample.model, kind_of(sample)
    rows = np.flatnonzero(events.on_rows(failed))
    if kind.has_people:  # Keep the first row of each.
        rows = np.sort(rows[np.unique(kind.person[rows], return_index=True)[1]])
    is_plural = len(rows) > 1

    if kind.has_people and (model.person or model.case):
        singular, plural = ("person", "people") if model.person else ("case", "cases")
        noun = plural if is_plural else singular
        labels = person_labels(sample)
        first_few = ", ".join(labels[k] for k in kind.person[rows[:NAMED]])
        names = f"{model.person or model.case} = {first_few}"
    else:
        noun = "rows" if is_plural else "row"
        # Positions in arrays count from 0, and the rows of a table from 1.
        places = sample.source_rows[rows[:NAMED]]
        if model.formula is None:
            word = "positions" if is_plural else "position"
        else:
            word = noun
            places = places + 1
        names = f"{word} {', '.join(map(str, places))}"

    if len(rows) > NAMED:
        names += f" and {len(rows) - NAMED:,} more"
    return f"{len(rows):,} {noun}", names


def _check_each_case(sample: Sample, choices: Choices, events: Events) -> None:
    """Refuse a choice that no coefficients could make, whatever else its person chose."""
    alone = type(events)(
        sample.y, events.z, events.v, sample.weights, people=choices.case, intercept=False
    )
    failed = ~_possible(alone, [])
    if failed.any():
        by_case = replace(sample, model=replace(sample.model, person=None), people=choices.case)
        count, names = _named(by_case, alone, failed)
        raise _with_advice(
            f"no coefficients could make the choice in {count}: {names}. Whatever they are, some "
            "other alternative is at least as good. Correct or remove those cases"
        )


def _contradiction(sample: Sample, events: Events, failed: Flags) -> Contradictory:
    count, names = _named(sample, events, failed)
    return _with_advice(
        f"no coefficients give all the answers of {count}, which contradict each other: {names}. "
        "Correct or remove those rows"
    )


def _with_advice(plain: str) -> Contradictory:
    """The refusal of answers that an error rate would allow."""
    message = (
        f"{plain}, or allow for mistakes with error_rate=0.1 (--error-rate 0.1), or with "
        "'estimate' in place of that rate"
    )
    error = Contradictory(message)
    error.without_error_rate = plain
    return error


class _End(NamedTuple):
    """One end of a limit. The side is 1 if values must lie above it, and -1 if below."""

    limit: Limit
    side: int
    at: mpq


def _nearest_limit(sample: Sample, theta: Sequence[mpq], events: Events, failed: Indices) -> str:
    """A sentence on how far each limit alone would have to move to admit the observations."""
    ends = [_End(limit, side, at) for limit in sample.limits for side, at in ends_of(limit)]
    walls = [list(walls_at(sample, theta, *end)) for end in ends]
    owns = [_own_rows(events, observation)[0] for observation in failed[:EXAMINED]]
    remedies = []
    for limit in sample.limits:
        if limit.axis is None and not events.intercept:
            continue
        moved = _moved_ends(events, owns, limit, ends, walls)
        if moved is not None:
            remedies.append(_beyond(sample, limit, moved))
    if not remedies:
        return "No one limit is to blame for all of them; widen several, or remove those rows"
    whom = "them" if len(failed) <= EXAMINED else "some of them"
    return f"The nearest limits that admit {whom} let {', or let '.join(remedies)}"


def _moved_ends(
    events: Events, owns: list[list[Row]], limit: Limit, ends: list[_End], walls: list[list[Row]]
) -> list[tuple[int, mpq]] | None:
    """The side and the new place of each end of a limit that must move to admit some people.

    ``owns`` has each person's half-spaces, and ``walls`` has those of each of ``ends``. The result
    is None if moving this limit alone cannot admit them all.
    """
    own_ends = [k for k, end in enumerate(ends) if end.limit is limit]
    moves: dict[int, mpq] = {}
    for own in owns:
        # Each person is admitted by the end that needs to move the least.
        slacks = {}
        for k in own_ends:
            slack = _slack(events, own, limit, walls, k)
            if slack is not None:
                slacks[k] = slack
        if not slacks:
            return None
        nearest = min(slacks, key=slacks.__getitem__)
        moves[nearest] = max(moves.get(nearest, mpq(0)), slacks[nearest])
    return [(ends[k].side, ends[k].at - ends[k].side * moves[k]) for k in sorted(moves)]


def _beyond(sample: Sample, limit: Limit, moved: list[tuple[int, mpq]]) -> str:
    """Where the ends of a limit must lie, in the user's own units."""
    if limit.axis is None:
        units = units_of(sample.model)
    else:
        units = Units((sample.model._coefficients[limit.axis],))
    ways = []
    for side, end in moved:
        way: Literal["down", "up"] = "down" if (side > 0) == units.rises else "up"
        place = units.from_v(end, way)
        shown = place if isinstance(place, float) else number(place, 6, way)
        ways.append(f"{'below' if way == 'down' else 'above'} {shown}")
    return f"{units.names[0]} go just {' and '.join(ways)}"


def _slack(
    events: Events, own: list[Row], limit: Limit, walls: list[list[Row]], k: int
) -> mpq | None:
    """How far the walls of end ``k`` must move to meet some half-spaces; None if no move would."""
    # The distance is one more coordinate. Each wall is scaled as its leading entry is.
    moving = [(*row[:-1], abs(row[limit.axis or 0]), row[-1]) for row in walls[k]]
    still = list(own)
    for j, others in enumerate(walls):
        if j != k:
            still.extend(others)
    not_negative = (0,) * events.dim + (1, 0)
    rows = moving + [(*row[:-1], 0, row[-1]) for row in still] + [not_negative]
    return min((x[-1] for x in Polyhedron.of(events.dim + 1, rows).vertices), default=None)
