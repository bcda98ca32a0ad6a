"""Cells as the components of a mixture, where a price is a sum over people and not over answers.

That is so with an error rate, and if one cell can fail several answers of one person.

The search then works on a *tally*. Each person's half-spaces are a *group*, and a table gives the
group's value for each number of them that a cell fails. A cell's price is the sum of one entry of
the table for each group. The searches in ``geometry/`` know only the tally, so this is the one
pricer that reads the observations.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from ...exact.arrays import Doubles, Flags, Indices, Int64s
from ...geometry.search.climbing import Terrain
from ...geometry.search.cuts.search import CutSearch
from ...geometry.search.signs import unpacked
from ...geometry.search.tally import Groups, Tally
from ...mixture.arithmetic import as_names
from ...mixture.components import canonical_key, search_cover
from ...mixture.entries import Graded, Grades
from ..events import Events
from .branching import BranchingPricer
from .on_line import LinePricer
from .pricer import Pricer

#: What a cell outside the walls loses. It is more than any price.
OUTSIDE = 2**62
#: A complete search also lists the cells that miss its floor by 2^-MARGIN_BITS of it. Its list then
#: still serves once the masses are made exact. A wider margin would list millions of cells.
MARGIN_BITS = 22
#: Cells are remembered in blocks of about this many signs, which stay in the processor's cache.
CACHED_SIGNS = 2**19


class Tallies:
    """Turns the values of ``Components`` into a ``Tally``, whose last group is the walls."""

    def __init__(self, events: Events) -> None:
        observations, space = events.observations, events.space
        self._graded = events.is_graded
        cases = observations.cases

        # Each observation is a group, and the walls are one more.
        walls = np.arange(len(events.y))[events.of_walls]
        asks = np.append(observations.asks, walls)
        owner = np.append(observations.owner, np.full(len(walls), len(observations)))

        # A group of T half-spaces has T + 1 entries in the table, for 0 to T failures. Before any
        # values are filled in, the table only makes a cell lose by failing a wall. If wrong cases
        # are counted, there is an entry for each code, as ``estimation/cases.py`` defines them.
        sizes = np.append(cases.n_codes if cases else observations.sizes + 1, len(walls) + 1)
        self._starts = np.cumsum(sizes) - sizes
        start_of_walls = self._starts[-1]
        self._blank = np.zeros(sizes.sum(), dtype=np.int64)
        self._blank[start_of_walls + 1 :] = -OUTSIDE

        # Flag the entries from which one more failure changes the component. With no error rate,
        # and for the walls, only the first failure does.
        matters = np.zeros(sizes.sum(), dtype=bool)
        matters[self._starts] = True
        if self._graded:
            matters[:start_of_walls] = True

        # Each case is an answer, with its step. So is each wall, or with no cases, each half-space.
        answer = np.arange(len(asks))
        steps = np.ones(len(asks), dtype=np.intp)
        #: For each entry of the table but the walls', its place in the values.
        self._value_of_entry: Indices | slice = slice(None)
        if cases:
            answer = np.append(cases.of_ask, len(cases.steps) + np.arange(len(walls)))
            steps = np.append(cases.steps, np.ones(len(walls), dtype=np.intp))
            self._value_of_entry = np.repeat(cases.entries.starts, cases.n_codes) + cases.grades

        # A row of zeros has no hyperplane, and is right everywhere or wrong everywhere. An answer
        # that is wrong everywhere moves its group's start on, and its half-spaces are left out.
        positive = (space.sign[asks] > 0) == events.y[asks]
        is_constant = space.index[asks] < 0
        wrong = np.unique(answer[is_constant & ~positive])
        starts = self._starts.copy()
        np.add.at(starts, owner[np.searchsorted(answer, wrong)], steps[wrong])
        kept = ~is_constant & ~np.isin(answer, wrong)
        self.groups = Groups(
            space.index[asks[kept]], positive[kept], owner[kept], starts, matters, len(space.rows)
        )
        if cases:
            left, answer = np.unique(answer[kept], return_inverse=True)
            self.groups = replace(self.groups, answer=answer, steps=steps[left])

    def of(self, values: Int64s) -> Tally:
        table = self._blank.copy()
        if self._graded:  # There is a value for each number of wrong answers.
            table[: self._starts[-1]] = values[self._value_of_entry]
        else:  # An observation has its value only if nothing fails.
            table[self._starts[:-1]] = values
        return Tally(self.groups, table)


def _running(label: Indices, row: Indices, begins: Indices, step: Indices) -> Indices:
    """For each half-space, its label's beginning plus its steps from the bottom up to there."""
    order = np.lexsort((row, label))
    label, step = label[order], step[order]
    all_steps = np.cumsum(step)
    of_earlier_labels = (all_steps - step)[np.searchsorted(label, label)]
    found = np.empty_like(all_steps)
    found[order] = all_steps - of_earlier_labels + begins[label]
    return found


class TallyLinePricer(LinePricer):
    """Prices strips by a running sum along the line.

    Crossing a hyperplane moves each of its groups to the next or the previous entry of the table.
    Those moves do not depend on the values, so they are worked out once.
    """

    def __init__(self, events: Events) -> None:
        super().__init__(events.space.index, events.y, events.space.sign > 0)
        self._tallies = Tallies(events)
        groups = self._tallies.groups

        # Crossing a hyperplane ends a failure if its positive side is asked for, and otherwise
        # begins one. Only the first failure of an answer moves the group's entry.
        lowest = np.zeros((1, groups.n), dtype=bool)
        step = np.where(groups.positive, -1, 1)
        if groups.answer is not None:
            misses = _running(groups.answer, groups.row, groups.misses(lowest)[0], step)
            step = groups.steps[groups.answer] * (np.sign(misses) - np.sign(misses - step))

        self._first = groups.places(lowest)[0]
        self._after = _running(groups.owner, groups.row, self._first, step)
        self._before = self._after - step
        self._rows = groups.row

    def prices(self, values: Int64s) -> Int64s:
        table = self._tallies.of(values).table
        steps = np.zeros(self._tallies.groups.n + 1, dtype=np.int64)
        np.add.at(steps, self._rows + 1, table[self._after] - table[self._before])
        return np.cumsum(steps) + table[self._first].sum()


class TallyPricer(BranchingPricer[Tally]):
    """Cells in two or more dimensions, by climbs and by cuts."""

    def __init__(self, events: Events) -> None:
        self._tallies, self._entries = Tallies(events), events.entries
        super().__init__(events, CutSearch(events.space, recurring=self._tallies.groups))
        #: The cells of a complete search, and their places in the table, which no values change.
        self._placed: tuple[Flags, Indices] | None = None

    def _resumes(self) -> bool:
        return bool(self.search.can_store)

    def _objective(self, values: Int64s) -> tuple[Tally, int]:
        return self._tallies.of(values), 0

    def _values(self, positive: Flags, objective: Tally) -> Int64s:
        last = self._last_complete
        if last is None or positive is not last.positive:
            return objective.values(positive)
        if self._placed is None or self._placed[0] is not positive:
            self._placed = positive, objective.groups.places(positive)
        return objective.table[self._placed[1]].sum(axis=1)

    def _most(self, values: Int64s) -> int:
        return int(self._entries.tops(values).sum())

    def _margins(self, values: Int64s, floor: int) -> tuple[int, int]:
        return max(floor, 0) >> MARGIN_BITS, 0

    def _rise(self, old: Int64s, new: Int64s, below: int) -> int:
        """Split each value's rise into a fixed small fraction of the value, and a remainder.

        The fractions add at most that fraction of ``below`` to a price that was below it. A price
        holds one value of each person, so only that person's greatest remainder counts.
        """
        bits = MARGIN_BITS + 1
        remainders = np.maximum(new - old - (old >> bits), 0)
        part = max(below, 0) >> bits
        return part + int(self._entries.tops(remainders).sum())

    def _terrain(self, objective: Tally) -> tuple[Doubles, Terrain]:
        forms = self.search.frame.floats
        return forms[objective.groups.row], partial(objective.terrain, forms)


class CellsMet:
    """The cells that have been met, under their components. Several may have one.

    Cells that get the same cases right are parts of one ``Cell``, and the first stands for all.
    """

    def __init__(self, events: Events) -> None:
        self._events = events
        self._signs: dict[bytes, dict[bytes, bytes]] = {}

    def add(self, positive: Flags) -> Grades:
        """Remember the cells inside the walls, and give their distinct components in order."""
        blocks = np.array_split(positive, 1 + positive.size // CACHED_SIGNS)
        components = np.concatenate([self._add_block(block) for block in blocks])
        return components[np.sort(np.unique(as_names(components), return_index=True)[1])]

    def _add_block(self, positive: Flags) -> Grades:
        events = self._events
        positive = positive[events.inside_walls(positive)]
        components = events.component(positive)
        names = as_names(components)
        cells = as_names(events.held(events.deciding(events.held(positive)))).tolist()
        for name, cell, signs in zip(
            names.tolist(), cells, as_names(positive).tolist(), strict=True
        ):
            self._signs.setdefault(name, {}).setdefault(cell, signs)
        return components

    def having(self, component: Grades) -> Flags:
        """The signs of the cells with a component, in canonical order."""
        (name,) = as_names(component[np.newaxis]).tolist()
        cells = self._signs[name]
        return unpacked([cells[cell] for cell in sorted(cells)], len(self._events.y))


class TalliedComponents:
    """The ``Components`` of people with an error rate, or with several z.

    A cell outside the walls has a negative value, so every floor is raised to at least 0.
    """

    def __init__(self, events: Events, cells: CellsMet | None = None) -> None:
        self._events = events
        self.entries = events.entries
        self.cells = CellsMet(events) if cells is None else cells
        self.pricer: Pricer
        if events.space.dim > 1:
            self.pricer = TallyPricer(events)
        else:
            self.pricer = TallyLinePricer(events)

    def cover(self) -> Grades:
        if not self._events.is_graded:
            return search_cover(self, len(self._events))
        # Under an error rate any cell makes everybody possible. These values count right answers,
        # so that the first cells are good ones.
        sizes = cast(Graded, self.entries).sizes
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
