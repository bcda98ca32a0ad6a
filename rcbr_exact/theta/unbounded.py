"""Coefficients that can run to infinity, and moderate values to report in their place."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress

from gmpy2 import mpq

from .. import work
from ..exact.arrays import Flags
from ..exact.elimination import echelon
from ..geometry import cddlib
from ..geometry.flats import Row, integer_row
from .decimals import rounded
from .moving_sample import MovingSample, Theta
from .obstructions import rooms

#: So many obstructions are gathered before the next direction is chosen.
GATHERED = 8
#: A theta that needs more significant digits than this is left as it is.
MOST_DIGITS = 9


def _dot(first: Sequence[int], second: Sequence[int]) -> int:
    return sum(a * b for a, b in zip(first, second, strict=True))


def runaway(moving: MovingSample, components: Flags) -> tuple[tuple[bool, bool], ...]:
    """For each coefficient, whether it can run down and up to infinity with no cell lost.

    Let a point eta satisfy a set of rows at theta, and let e satisfy them weakly at the ray (0, d).
    Then eta + t e satisfies them at theta + t d for all t > 0. If that holds for every cell with
    mass, the likelihood never falls along d. Such d form a cone, whose facets are the forms of
    obstructions. They are gathered as they are met, until the cone is known far enough.

    Args:
        moving: The rows.
        components: The rows that each cell with mass satisfies, with shape (cells, n).
    """
    size = len(moving.w)
    # The directions down and up along each coefficient, in that order.
    axes = []
    for k in range(size):
        for sign in (-1, 1):
            axes.append([sign if j == k else 0 for j in range(size)])
    # Directions are sought in a cube, so that each linear program has a maximum.
    cube = [(1, *axis) for axis in axes]
    facets: list[Row] = []
    # Taking the cells in turn spreads the obstructions over them.
    turn = itertools.cycle(components)

    def way_along(objective: Callable[[], Sequence[int]]) -> Row | None:
        """A direction in the cone on which a linear function is positive, if there is one."""
        while True:
            # Take the best direction that the known facets allow.
            goal = objective()
            way = integer_row(cddlib.maximise(goal, [*cube, *((0, *facet) for facet in facets)]))
            if _dot(goal, way) <= 0:
                return None

            # It is in the cone unless it loses a cell, whose obstruction is then a new facet.
            tried = rooms(moving, itertools.islice(turn, len(components)), (0, *way))
            blocked = (r.obstruction.form[1:] for r in tried if r.margin < 0 and r.obstruction)
            new = list(itertools.islice(blocked, GATHERED))
            if not new:
                return way
            facets.extend(new)

    def inward() -> Sequence[int]:
        """The sum of the facets' normals, which is positive on a direction that leaves any."""
        if not facets:
            return axes[0]
        return [sum(column) for column in zip(*facets, strict=True)]

    # If no direction leaves any facet, and the facets span, the cone is the origin. That is usual.
    first = way_along(inward)
    if first is None and len(echelon(facets)[0]) == size:
        return ((False, False),) * size

    # Otherwise try each axis along which no direction that has been found makes headway.
    found = [first] if first else []
    for axis in axes:
        if any(_dot(axis, way) > 0 for way in found):
            continue
        way = way_along(axis.copy)
        if way:
            found.append(way)
    runs = [any(_dot(axis, way) > 0 for way in found) for axis in axes]
    return tuple(zip(runs[::2], runs[1::2], strict=True))


def moderated(moving: MovingSample, theta: Theta, is_as_good: Callable[[Theta], bool]) -> Theta:
    """A theta with small and short numbers that is as good as a given one, as time allows.

    A coefficient is *large* if its term moves the thresholds by more than v does. Large ones are
    halved, together and then one by one, for as long as that loses nothing.
    """

    def halved(which: Sequence[int]) -> Theta:
        scale, *sizes = moving.direction(theta)
        large = [k for k in which if abs(sizes[k]) > scale]
        return [(x + moving.origin[k]) / 2 if k in large else x for k, x in enumerate(theta)]

    with suppress(work.OutOfTime):
        everything = list(range(len(theta)))
        for which in [everything, *([k] for k in everything)]:
            smaller = halved(which)
            while smaller != theta and is_as_good(smaller):
                theta = smaller
                smaller = halved(which)

        # Round to the fewest digits that lose nothing.
        for digits in range(1, MOST_DIGITS + 1):
            short = rounded(theta, digits)
            if short == theta or is_as_good(short):
                theta = short
                break
    return [mpq(x) for x in theta]
