"""Branch and bound over one fixed coefficient, to the exact intervals of its maximisers."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from functools import partial
from typing import Any

from gmpy2 import mpq

from ..decimals import End, within
from ..groups import common_pencils, largest
from ..incumbent import Best, spread
from ..obstructions import Obstruction
from .axis import Axis
from .plateaus import Plateau
from .segments import Segment, examine

#: Segments are examined this many at a time whatever the number of workers, each against the best
#: value at the start of its batch, so that the result does not depend on that number.
BATCH = 4


def _texts(values: Iterable[Any]) -> list[str]:
    return [str(mpq(value)) for value in values]


def _cells_of(plateau: Plateau) -> list[dict[str, Any]]:
    """The cells of a plateau, as the result file holds them."""
    cells = []
    for mass, points in zip(plateau.masses, plateau.points, strict=True):
        cells.append({"mass": str(mass), "points": [_texts(point) for point in points]})
    return cells


class LineSearch:
    """The segments that are still open, most promising first, and those that are finished."""

    def __init__(self, best: Best) -> None:
        self.best = best
        self.axis = Axis(best.moving)
        self.regions = 0
        self.finished: list[Segment] = []
        self._plateaus: list[Plateau] = []
        #: The obstructions that block at every theta, in the order in which they were met.
        self._permanent: dict[Obstruction, None] = {}
        self._groups = common_pencils(best.moving)
        self.open = [
            Segment(*ends) for ends in itertools.pairwise([None, *self.axis.first_cuts(), None])
        ]

    def step(self) -> None:
        """Examine a batch of the most promising segments. If it is cut short, they stay open."""
        best = self.best
        best.report("regions of theta", self.regions, max(s.upper for s in self.open))

        # Give each segment of the batch what has been learnt elsewhere, and examine it.
        known = [plateau for plateau in self._plateaus if plateau.upper >= best.lower]
        batch = self.open[:BATCH]
        for segment in batch:
            segment.obstructions = tuple(self._permanent | dict.fromkeys(segment.obstructions))
            segment.groups = largest(self._groups + segment.groups)
        examined = list(spread(partial(examine, self.axis, target=best.lower, known=known), batch))
        del self.open[:BATCH]

        # Keep what holds for every theta, and replace each segment by its parts, if it has any.
        for segment in examined:
            self.regions += 1
            self._permanent |= dict.fromkeys(o for o in segment.obstructions if o.is_permanent)
            self._groups = largest([*self._groups, *(g for g in segment.groups if g.is_permanent)])
            if segment.point is not None:
                best.offer(*segment.point)
            segment.point = None
            if segment.plateau is not None:
                segment.plateau = self._shared(segment.plateau)
            if segment.cuts:
                self.open += segment.parts()
            else:
                self.finished.append(segment)
        self.open.sort(key=lambda segment: -segment.promise)

    def _shared(self, plateau: Plateau) -> Plateau:
        """The one copy of a plateau, which theta determines. A worker sends back its own copy."""
        for known in self._plateaus:
            if known.theta == plateau.theta:
                return known
        self._plateaus.append(plateau)
        return plateau

    def left(self) -> tuple[mpq, list[tuple[End, End]]]:
        """A bound on the profile, and the range of theta outside which it is below the best."""
        live = [s for s in self.open + self.finished if s.upper >= self.best.lower]
        lows: list[Any] = [segment.low for segment in live]
        highs: list[Any] = [segment.high for segment in live]
        low = None if None in lows else min(lows)
        high = None if None in highs else max(highs)
        return max(segment.upper for segment in live), [(low, high)]

    def conclude(self) -> tuple[list[tuple[End, End]], list[Plateau], dict[str, Any]]:
        """Once none is open: the maximisers' intervals, the fits that tie there, and the proof."""
        floor = max(segment.plateau.lower for segment in self.finished if segment.plateau)
        intervals: list[tuple[End, End]] = []
        steps: list[Segment] = []
        tied: list[Plateau] = []

        # Go along the line from the left. A segment is among the best if its plateau may reach the
        # floor. ``steps`` lists the segments for the proof, with any single points between them.
        for segment in sorted(self.finished, key=lambda s: (s.low is not None, s.low or 0)):
            low, high, plateau = segment.low, segment.high, segment.plateau
            if plateau is not None and plateau.upper >= floor:
                if intervals and low is not None and intervals[-1][1] == low:
                    # The profile can dip at the one point between two best segments. If it does
                    # not, they join into one interval.
                    covering = (p for p in (tied[-1], plateau) if within(p.low, low, p.high))
                    between = next(covering, None) or Plateau(self.best.moving, low)
                    if between.upper >= floor:
                        tied.append(between)
                        low = intervals.pop()[0]
                    else:
                        steps.append(Segment(low, low, plateau=between))
                tied.append(plateau)
                intervals.append((low, high))
            steps.append(segment)
        tied = list(dict.fromkeys(tied))
        return intervals, tied, self._proof(steps, tied)

    def _proof(self, steps: list[Segment], tied: list[Plateau]) -> dict[str, Any]:
        """The proof as the result file holds it.

        ``docs/formats.md`` defines it, under "The proof of one fixed coefficient".
        """
        plateaus = list(dict.fromkeys([*tied, *(step.plateau for step in steps if step.plateau)]))
        segments = []
        for step in steps:
            end = step.high
            entry: dict[str, Any] = {"end": None if end is None else str(end)}
            if step.plateau is not None:
                entry["plateau"] = plateaus.index(step.plateau)
            elif step.duals is not None:
                entry["values"] = " ".join(map(str, step.duals.values.tolist()))
                entry["price"] = str(step.duals.price)
            # A bound by pooling alone states nothing, and uses no obstruction or group.
            states_a_bound = step.plateau is not None or step.duals is not None
            if states_a_bound and step.obstructions:
                entry["obstructions"] = [
                    {"rows": list(o.rows), "multipliers": _texts(o.multipliers)}
                    for o in step.obstructions
                ]
            if states_a_bound and step.groups:
                entry["groups"] = [group.rows.tolist() for group in step.groups]
            segments.append(entry)
        return {
            "centre": str(self.axis.centre),
            "radius": str(self.axis.radius),
            "shifts": [_texts(shift) for shift in self.axis.shifts],
            "plateaus": [_cells_of(plateau) for plateau in plateaus],
            "segments": segments,
        }
