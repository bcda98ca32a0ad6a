"""Cells as the components of a mixture, where a price is a sum over people and not over answers.

That is so with an error rate, and if one cell can fail several answers of one person.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ...exact.arrays import Doubles, Flags, Int64s
from ...geometry.search.climbing import Terrain
from ...geometry.search.cuts.search import CutSearch
from ...geometry.search.signs import unpacked
from ...geometry.search.tally import Groups, Tally
from ...mixture.arithmetic import as_names
from ...mixture.components import canonical_key, search_cover
from ...mixture.entries import Grades
from ..events import Events
from .branching import BranchingPricer
from .on_line import LinePricer
from .pricer import Pricer

#: What a cell outside the walls loses. It is more than any price.
OUTSIDE = 2**62
#: A complete search goes below its floor by 2^-MARGIN_BITS of it. That covers the step from
#: doubles to exact masses, and a wide margin would list millions of cells.
MARGIN_BITS = 22


class Tallies:
    """Turns the values of ``Components`` into a ``Tally``, whose last group is the walls."""

    def __init__(self, events: Events) -> None:
        observations, space = events.observations, events.space
        walls = np.arange(len(events.y))[events.of_walls]
        asks = np.append(observations.asks, walls)
        owner = np.append(observations.owner, np.full(len(walls), len(observations)))
        sizes = np.append(observations.sizes, len(walls)) + 1
        self._starts, self._graded = np.cumsum(sizes) - sizes, events.is_graded
        self._blank = np.zeros(sizes.sum(), dtype=np.int64)
        self._blank[self._starts[-1] + 1 :] = -OUTSIDE
        # With no error rate, a second wrong answer leaves the component as it is.
        matters = (np.arange(sizes.sum()) < self._starts[-1]) & self._graded
        matters[self._starts] = True
        # A row of zeros has no hyperplane, and is right everywhere or wrong everywhere.
        positive, cuts = (space.sign[asks] > 0) == events.y[asks], space.index[asks] >= 0
        starts = self._starts + np.bincount(owner[~cuts & ~positive], minlength=len(sizes))
        self.groups = Groups(
            space.index[asks[cuts]], positive[cuts], owner[cuts], starts, matters, len(space.rows)
        )

    def of(self, values: Int64s) -> Tally:
        table = self._blank.copy()
        table[slice(len(values)) if self._graded else self._starts[:-1]] = values
        return Tally(self.groups, table)


class TallyLinePricer(LinePricer):
    """Strips. A group's place changes at its own hyperplanes, in an order that is known once."""

    def __init__(self, events: Events) -> None:
        super().__init__(events.space.index, events.y, events.space.sign > 0)
        self._tallies = Tallies(events)
        groups = self._tallies.groups
        order = np.lexsort((groups.row, groups.owner))
        step, owner = np.where(groups.positive[order], -1, 1), groups.owner[order]
        self._first = groups.places(np.zeros((1, groups.n), dtype=bool))[0]
        count = np.cumsum(step)
        after = count - (count - step)[np.searchsorted(owner, owner)] + self._first[owner]
        self._rows, self._before, self._after = groups.row[order], after - step, after

    def prices(self, values: Int64s) -> Int64s:
        table = self._tallies.of(values).table
        steps = np.zeros(self._tallies.groups.n + 1, dtype=np.int64)
        np.add.at(steps, self._rows + 1, table[self._after] - table[self._before])
        return np.cumsum(steps) + table[self._first].sum()


class TallyPricer(BranchingPricer[Tally]):
    """Cells in two or more dimensions, by climbs and by cuts."""

    def __init__(self, events: Events) -> None:
        super().__init__(events, CutSearch(events.space))
        self._tallies, self._entries = Tallies(events), events.entries

    def _objective(self, values: Int64s) -> tuple[Tally, int]:
        return self._tallies.of(values), 0

    def _values(self, positive: Flags, objective: Tally) -> Int64s:
        return objective.values(positive)

    def _most(self, values: Int64s) -> int:
        return int(self._entries.tops(values).sum())

    def _margins(self, values: Int64s, floor: int) -> tuple[int, int]:
        return max(floor, 0) >> MARGIN_BITS, 0

    def _rise(self, old: Int64s, new: Int64s, below: int) -> int:
        """Each value rises by a fixed part of itself at most, or by a remainder besides.

        A price holds one value of each person, so only their greatest remainder counts.
        """
        remainders = np.maximum(new - old - (old >> MARGIN_BITS + 1), 0)
        part = max(below, 0) >> MARGIN_BITS + 1
        return part + int(self._entries.tops(remainders).sum())

    def _terrain(self, objective: Tally) -> tuple[Doubles, Terrain]:
        forms = self.search.frame.floats
        return forms[objective.groups.row], partial(objective.terrain, forms)


class CellsMet:
    """The cells that have been met, under their components. Several may have one."""

    def __init__(self, events: Events) -> None:
        self._events = events
        self._signs: dict[bytes, set[bytes]] = {}

    def add(self, positive: Flags) -> Grades:
        """Remember the cells inside the walls, and give their distinct components in order."""
        positive = positive[self._events.inside_walls(positive)]
        components = self._events.component(positive)
        names = as_names(components)
        for name, signs in zip(names.tolist(), as_names(positive).tolist(), strict=True):
            self._signs.setdefault(name, set()).add(signs)
        return components[np.sort(np.unique(names, return_index=True)[1])]

    def having(self, component: Grades) -> Flags:
        """The signs of the cells with a component, in canonical order."""
        (name,) = as_names(component[np.newaxis]).tolist()
        return unpacked(sorted(self._signs[name]), len(self._events.y))


class TalliedComponents:
    """The ``Components`` of people with an error rate, or with several z."""

    def __init__(self, events: Events, cells: CellsMet | None = None) -> None:
        self._events, self.entries, self.cells = events, events.entries, cells or CellsMet(events)
        self.pricer: Pricer = (TallyPricer if events.space.dim > 1 else TallyLinePricer)(events)

    def cover(self) -> Grades:
        if not self._events.is_graded:
            return search_cover(self, len(self._events))
        # Any cell would do. These have many right answers.
        sizes = self._events.observations.sizes
        return self.improving(np.concatenate([np.arange(size, -1, -1) for size in sizes]), 0)

    def improving(self, values: Int64s, floor: int) -> Grades:
        return self.cells.add(self.pricer.improving(values, max(floor, 0)))

    def reaching(self, values: Int64s, floor: int) -> Grades:
        return self.cells.add(self.pricer.reaching(values, max(floor, 0)))

    def highest(self, values: Int64s) -> int:
        return self.pricer.highest(values)

    def ceiling(self, values: Int64s, low: int, seconds: float) -> int:
        return self.pricer.ceiling(values, low, seconds)

    def key(self, component: Grades) -> bytes:
        return canonical_key(component)
