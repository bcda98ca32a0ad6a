"""A proven *ceiling* on a score: a number that its value passes on no open cell.

The regions are those of the package's docstring. A region's bound is the sum of the table at its
groups' places, and so no cell that meets it has a greater value (see ``scores.py``). A region is
dropped only if its bound is at most the ceiling, and the ceiling never falls. So it is proven once
no region is left. Floats only suggest how far to raise it.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .... import work
from ....exact.arrays import Doubles, Flags, Indices, Int64s
from ...flats import Flat
from ..cube import ROUNDING, Cube, unit_floats
from ..scores import Layout, Score
from .branching import ConeHarvest, Cutter, descend
from .choosing import even_cuts
from .cones import Cones, narrowed, starts_of
from .forms import Forms
from .regions import Regions, Runs

#: Progress is reported after this many tests.
TESTS_A_REPORT = 2 * 10**7
#: A slack that widens grows by this factor, up to a size that no sum can overflow with.
WIDER = 1.5
MOST_SLACK = 2**61
#: The ``Cutter.block``. The ceiling rises and cells are noted once a step, so the steps are small.
SMALL_BLOCK = 2**18
#: The most cells that are noted in one step of a search, and the most that a line offers.
NOTED_A_STEP = 6
NOTED_ON_LINE = 40
#: Of the cells that a search has noted, it returns at most this many.
MOST_RETURNED = 600


class Ceiling(NamedTuple):
    """The result of a search.

    Attributes:
        proven: A number that no cell's value passes, or None if the search was given up.
        seen: Roughly the greatest value that was met, or the search's start if that is greater.
        cells: The positive inputs of some cells whose values seem to pass the start.
        points: Roughly a point (x t, t) of each. On a line they are all 0.
        tests: The work that was done, in the unit of ``effort``.
    """

    proven: int | None
    seen: int
    cells: Flags
    points: Doubles
    tests: int


def _moved(runs: Runs, steps: Indices, contest_bits: Indices) -> Indices:
    """The places of runs after some steps, which are set in a contest and added elsewhere."""
    if not contest_bits.any():
        return runs.places_after(steps)
    bits = steps & contest_bits
    added = steps - bits
    if not added.any():
        return runs.places_with(bits)
    return runs.places_with(bits) + runs.places_after(added) - runs.places_after(0 * added)


class _CeilingCutter(Cutter):
    """Cuts regions until none can pass ``ceiling``, which it keeps ``slack`` above ``seen``."""

    def __init__(self, forms: Forms, layout: Layout, start: int, slack: int) -> None:
        super().__init__(forms, layout.row, np.ones(len(layout.row), dtype=bool))
        self._layout = layout
        self.block = SMALL_BLOCK
        self._start, self.slack = start, slack
        self.seen = start
        self.ceiling = start + slack
        #: Regions whose centres passed the start.
        self.noted: list[Cones] = []

    def roots(self) -> Regions:
        layout = self._layout
        bound = layout.base + layout.table[layout.starts].sum()
        return self._orthants(1 + layout.stakes, bound, layout.starts[layout.owner])

    def cut(self, regions: Regions, harvest: ConeHarvest) -> Regions | None:
        layout = self._layout
        harvest.tests += self._tests(regions)

        # 1. Measure each open hyperplane on the rays of its region. Unless it crosses the region,
        # its sign there is now known, and its group's place takes the step for that sign.
        misses, crosses, holds_centre = self._half_spaces.measure(regions)
        up, down = layout.if_positive.take(regions.open), layout.if_negative.take(regions.open)
        steps = np.where(crosses, 0, np.where(misses, down, up))
        runs = Runs(regions, layout.table)
        bits = layout.contest_bits.take(regions.open)
        run_places = _moved(runs, steps, bits)
        bound = runs.values_at(run_places)

        # A hyperplane may be forgotten at any time, which only keeps the bound from falling. That
        # costs nothing once one of its entrants is beaten, for the winner will beat the other too.
        places = np.repeat(run_places, runs.sizes)
        crosses &= (places & bits) == 0

        # 2. Raise the ceiling above the best centre. A region that nothing crosses has its bound
        # as its value, so the ceiling reaches that too, and the region is dropped.
        to_centre = np.where(crosses, np.where(holds_centre, up, down), steps)
        centre = runs.values_at(_moved(runs, to_centre, bits))
        self._note(regions.cones, centre)

        # 3. Cut each region that could pass the ceiling, along a hyperplane that crosses it.
        regions = regions.narrowed(crosses, bound, places)
        return self._halves(regions, np.flatnonzero(bound > self.ceiling))

    def _chosen(self, regions: Regions) -> Indices:
        stakes = self._layout.stakes.take(regions.open)
        return even_cuts(regions, stakes, self._half_spaces.floats, self._row)

    def _note(self, cones: Cones, centre: Int64s) -> None:
        """Take account of the values at the centres of some regions."""
        best = int(centre.max())
        if best > self._start:
            chosen = np.argsort(centre)[-NOTED_A_STEP:]
            self.noted.append(cones.take(chosen[centre[chosen] > self._start]))
        self.seen = max(self.seen, best)
        self.ceiling = self.seen + self.slack


class CeilingSearch:
    """Bounds scores over the open cells of an essential arrangement, of any dimension."""

    def __init__(self, space: Flat) -> None:
        self._space = space

    @cached_property
    def _frame(self) -> Cube:
        return Cube(self._space)

    @cached_property
    def _forms(self) -> Forms:
        return Forms(self._space, self._frame)

    def layout(self, score: Score) -> Layout:
        return Layout(self._space, score)

    def ceiling(
        self,
        layout: Layout,
        start: int,
        slack: int,
        tests: float = math.inf,
        fixed: bool = False,
        patience: float = math.inf,
    ) -> Ceiling:
        """Prove a ceiling that is about ``slack`` above the greatest value, or above ``start``.

        The search is given up after about ``tests`` tests. If ``fixed``, it is also given up once
        a cell seems to pass ``start``. The slack widens after every ``patience`` tests. If the
        layout is summed along a line, the ceiling is the greatest value itself.
        """
        if layout.is_summed:
            return self._on_line(layout, start)
        if not len(layout.row):
            value = layout.base + int(layout.table[layout.starts].sum())
            return Ceiling(value, max(value, start), *self._cells([]), 0)

        cutter = _CeilingCutter(self._forms, layout, start, slack)
        waiting = [cutter.roots()]
        harvest = ConeHarvest()
        while waiting and harvest.tests < tests and not (fixed and cutter.seen > start):
            work.report("millions of tests on regions", harvest.tests // 10**6)
            until = int(min(harvest.tests + min(TESTS_A_REPORT, patience), tests + 1))
            waiting = descend(cutter, waiting, harvest, until)
            cutter.slack = int(min(slack * WIDER ** (harvest.tests / patience), MOST_SLACK))
        proven = None if waiting else cutter.ceiling
        return Ceiling(proven, cutter.seen, *self._cells(cutter.noted), harvest.tests)

    def _on_line(self, layout: Layout, start: int) -> Ceiling:
        """Price every cell, and offer the best of each stretch of the line."""
        n_rows = len(self._space.rows)
        values = layout.along_line(n_rows)
        stretches = np.array_split(np.arange(n_rows + 1), min(NOTED_ON_LINE, n_rows + 1))
        best: Indices = np.array([cells[values[cells].argmax()] for cells in stretches])
        positive = np.arange(n_rows) < best[values[best] > start, None]
        greatest = int(values.max())
        points = np.zeros((len(positive), self._space.dim + 1))
        return Ceiling(greatest, max(greatest, start), self._on_inputs(positive), points, 0)

    def _cells(self, noted: list[Cones]) -> tuple[Flags, Doubles]:
        """The cells at the centres of some regions, and those centres, roughly."""
        if not noted:
            no_cells = np.zeros((0, len(self._space.index)), dtype=bool)
            return no_cells, np.zeros((0, self._space.dim + 1))
        cones = Cones.joined(noted)
        cones = cones.take(np.arange(0, len(cones.sizes), 1 + len(cones.sizes) // MOST_RETURNED))
        first = starts_of(cones.sizes)
        centres = cones.centres()
        values = centres @ self._forms.floats.T
        from_frame = unit_floats(self._frame.map.reshape(1, -1)).reshape(self._frame.map.shape)

        # Floats cannot see into a very thin region, but the sum of its exact rays lies inside it.
        cone, row = np.nonzero(np.abs(values) <= ROUNDING)
        inside = narrowed(np.add.reduceat(cones.rays.astype(object), first))
        values[cone, row] = self._forms.exact_signs(inside[cone], row)
        return self._on_inputs(values > 0), centres @ self._forms.to_frame @ from_frame.T

    def _on_inputs(self, positive: Flags) -> Flags:
        """Signs on the distinct hyperplanes as signs on the inputs."""
        # An input with no hyperplane has the index -1, which picks the added column.
        padded = np.column_stack([positive, np.ones(len(positive), dtype=bool)])
        return padded[:, self._space.index] == (self._space.sign > 0)
