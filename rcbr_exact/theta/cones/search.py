"""Branch and bound over cones of several fixed coefficients.

A cone is dropped if a bound shows that nothing in it is better than the best theta so far. Small
cones are cut at their breakpoints, so the search ends on regions where the profile is constant.
"""

from __future__ import annotations

import copy
import heapq
import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from ... import work
from ...exact.arrays import Flags, Integers
from ...geometry.flats import Row
from .. import brackets
from ..brackets import Bracket, Duals
from ..decimals import End, shortest
from ..incumbent import Best, quietly, spread
from ..moving_sample import MovingSample, Theta
from . import orders
from .breakpoints import Breakpoints
from .cone import Cone
from .relaxation import OVERHEAD, Relaxation, effort_of_a_fit

#: A region is cut at its breakpoints, not in half, once at most this many pairs might give one.
FEW = 200
#: The most pairs that are ever listed, and the most limits that ``Breakpoints`` may hold.
MAX_PAIRS = 10**5
MAX_LIMITS = 2 * 10**5
#: With more coefficients, there are too many orthants to begin with.
MAX_COEFFICIENTS = 10
#: A batch is this many tasks whatever the number of workers, each begun from the best value at the
#: start of the batch, so that the result does not depend on that number.
BATCH = 8
#: A task goes on splitting its region's most promising part until it has spent this effort.
TASK_EFFORT = 10**6
#: One region in so many is also fitted at its centre, in the hope of a better theta.
TRY_EVERY = 8
#: The search for unbounded maximisers gets this effort, and a quarter of that which found one.
TIES_EFFORT = 2 * 10**7


@dataclass(frozen=True, eq=False)
class Region:
    """A cone, and a bound on the profile over it.

    Attributes:
        cuts: The hyperplanes across which the profile may change in it, if they are known.
        normal: A hyperplane that is better to cut it along than its bisector.
        wait: How many more splits come before its breakpoints are counted.
        duals: The values that gave the bound, if column generation did.
        theta: If the profile is constant on it, a theta inside.
    """

    cone: Cone
    upper: mpq
    cuts: Integers | None = None
    normal: Row | None = None
    wait: int = 0
    duals: Duals | None = None
    theta: Theta | None = None


class Tools(NamedTuple):
    relaxation: Relaxation
    breakpoints: Breakpoints | None


class _Task:
    """The splitting of one region for a while. It has its own copy of the best theta."""

    def __init__(self, best: Best, floor: mpq | None) -> None:
        self.best, self.family = best, best.family
        self._floor = floor
        self.open: list[Region] = []
        #: Regions on which the profile is constant, and those that cannot be cut any further.
        self.closed: list[Region] = []
        #: Regions that hold no better theta, but may hold one that is as good.
        self.tied: list[Region] = []
        self.regions = self.effort = 0

    @property
    def floor(self) -> mpq:
        return self.best.lower if self._floor is None else self._floor

    def _try(self, cone: Cone, duals: Duals | None) -> tuple[Theta, Bracket]:
        """Fit at a theta inside a cone, and keep it if it is the best so far."""
        family = self.family
        theta = shortest(family.theta(cone.centre), lambda t: cone.holds(family.direction(t)))
        found = brackets.at_theta(family, theta, self.floor, duals)
        self.effort += 2 * effort_of_a_fit(self.family)
        self.best.offer(theta, found)
        return theta, found

    def _is_dropped(self, found: Bracket) -> bool:
        """Whether a bound is below the best value, or is the very same product of powers."""
        best = self.best.bracket if self._floor is None else None
        ties = best is not None and found.powers is not None and found.powers == best.powers
        return ties or bool(found.upper < self.floor)

    def _split(self, region: Region, tools: Tools) -> list[Region]:
        """The parts of a region that are still open. If it has none, it may join ``closed``."""
        cone, cuts, wait = region.cone, region.cuts, region.wait - 1
        normal = region.normal or cone.bisector()
        if cuts is None and tools.breakpoints is not None and (wait < 0 or not normal):
            cuts, pairs = tools.breakpoints.within(cone, FEW if normal else MAX_PAIRS)
            # A split at best halves the pairs, so there is no use in counting them again at once.
            wait = (pairs // (FEW + 1)).bit_length() - 1
            self.effort += effort_of_a_fit(self.family) + 100 * pairs * (cuts is not None)
        if cuts is not None and not len(cuts):
            theta, found = self._try(cone, region.duals)
            if not self._is_dropped(found):
                self.closed.append(Region(cone, found.upper, theta=theta))
            if found.upper >= self.floor:
                self.tied.append(replace(region, cuts=cuts))
            return []
        if cuts is not None:
            normal = cone.most_central(cuts)
        if normal is None:
            self.closed.append(region)
            return []
        if self.regions % TRY_EVERY == 0:
            self._try(cone, region.duals)
        parts = []
        for part in cone.split(normal):
            inner = None if cuts is None else cuts[part.cut_by(cuts)]
            if inner is not None and not len(inner):
                parts.append(replace(region, cone=part, cuts=inner, normal=None))
                continue
            found, offered = tools.relaxation.bound(
                part, self.floor, region.duals, cuts is not None
            )
            if not self._is_dropped(found):
                upper = min(region.upper, found.upper)
                if offered is not None and not len(offered):
                    # No two rows that differ in y change order, so the profile is constant.
                    inner = offered
                advice = (
                    part.most_central(offered) if offered is not None and len(offered) else None
                )
                parts.append(Region(part, upper, inner, advice, wait, found.duals))
            elif found.upper >= self.floor:
                self.tied.append(Region(part, found.upper, inner))
        return parts

    def run(self, region: Region, breakpoints: Breakpoints | None) -> _Task:
        tools = Tools(Relaxation(self.family), breakpoints)
        self.open = [region]
        with suppress(work.OutOfTime):
            while self.open and self.effort + tools.relaxation.effort < TASK_EFFORT:
                work.check_time()
                region = max(self.open, key=lambda part: part.upper)
                if region.upper >= self.floor:
                    self.open += self._split(region, tools)
                    self.regions += 1
                    self.effort += OVERHEAD
                self.open.remove(region)
        self.effort += tools.relaxation.effort
        return self


class ConeSearch:
    """The regions that are still open, most promising first, and those that are closed.

    Args:
        best: The best theta, which the search improves.
        floor: If it is given, only regions below it are dropped.
    """

    def __init__(self, best: Best, floor: mpq | None = None) -> None:
        self.best, self._floor = best, floor
        family = best.family
        self.closed: list[Region] = []
        self.regions = self.effort = 0
        self._tied: list[Region] = []
        self._order = itertools.count()
        self._breakpoints: Breakpoints | None = None
        self._ceiling = brackets.of_factors(orders.everywhere(family)).upper
        #: Whether there are few enough coefficients for any region to be searched.
        self.begun = len(family.w) <= MAX_COEFFICIENTS
        cones = Cone.orthants(family.metric, family.scale_free) if self.begun else ()
        #: Entries (-upper bound, serial number, region).
        self.open = [(-self._ceiling, next(self._order), Region(c, self._ceiling)) for c in cones]

    @property
    def floor(self) -> mpq:
        return self.best.lower if self._floor is None else self._floor

    @property
    def is_finished(self) -> bool:
        """Whether the profile is constant on every region that may hold a better theta."""
        live = (region for region in self.closed if region.upper >= self.floor)
        return self.begun and not self.open and all(region.theta is not None for region in live)

    def step(self) -> None:
        """Work on a batch of the most promising regions."""
        best, family = self.best, self.best.family
        best.report("regions of theta", self.regions, -self.open[0][0])
        limits = len(family) * (len(family) // 2 + 1) ** (family.normals.shape[1] - 1)
        # Listing breakpoints is costly, and of no use while the regions are wide.
        if self._breakpoints is None and limits <= min(MAX_LIMITS, 2_000 + 100 * self.regions):
            self._breakpoints = quietly(Breakpoints, family)
        batch = heapq.nsmallest(BATCH, self.open)
        tasks = [(_Task(copy.copy(best), self._floor), r, self._breakpoints) for *_, r in batch]
        for task, entry in zip(spread(_Task.run, tasks), batch, strict=True):
            self.open.remove(entry)
            heapq.heapify(self.open)
            self._take_best(task.best, entry[2].cone)
            self.closed += task.closed
            self._tied += task.tied
            self.regions += task.regions
            self.effort += task.effort
            for region in task.open:
                heapq.heappush(self.open, (-region.upper, next(self._order), region))
        if self.open and -self.open[0][0] < self.floor:
            self.open.clear()

    def _take_best(self, own: Best, cone: Cone) -> None:
        """Offer the best theta of a task that began from a cone.

        The task has dropped the regions that tie with its own best. If the brackets cannot tell
        that from the best of all, it is kept as a closed region, for exact fits to decide.
        """
        if own.bracket is None:
            return
        self.best.offer(own.theta, own.bracket)
        assert self.best.bracket is not None
        if self._floor is None and own.bracket.powers != self.best.bracket.powers:
            self.closed.append(Region(cone, own.bracket.upper, theta=own.theta))

    def unbounded(self, known: Flags, is_best: Callable[[Theta], bool]) -> tuple[Flags, bool]:
        """Which way each coefficient can run among all maximisers, once the search has finished.

        Every maximiser lies in a tied region. Those that reach infinity in a way that is not yet
        ``known`` are split until the profile is constant. Also returns whether that could be done.
        """
        task, is_decided = _Task(copy.copy(self.best), self.best.lower), True
        tools = Tools(Relaxation(self.best.family), self._breakpoints)
        waiting = [region for region in self._tied if region.upper >= task.floor]
        while waiting:
            region = waiting.pop()
            ways = np.equal(np.array(extent(task.family, [region.cone], [])), None)
            if (ways <= known).all():
                continue
            if task.effort + tools.relaxation.effort > TIES_EFFORT + self.effort // 4:
                return known, False
            waiting += task._split(region, tools)
            task.regions, task.effort = task.regions + 1, task.effort + OVERHEAD
            if not task.closed:
                continue
            if (theta := task.closed.pop().theta) is None:
                is_decided = False
            elif is_best(theta):
                known = known | ways
        return known, is_decided

    def left(self) -> tuple[mpq, list[tuple[End, End]]]:
        """A bound on the profile, and each coefficient's range where it may pass the best value."""
        family = self.best.family
        if not self.begun:
            return self._ceiling, [(None, None)] * len(family.w)
        regions = [*(entry[2] for entry in self.open), *self.closed]
        live = [region for region in regions if region.upper >= self.floor]
        upper = max((region.upper for region in live), default=self.floor)
        known = [self.best.theta] if self._floor is None else []
        return upper, extent(family, [region.cone for region in live], known)


def extent(
    family: MovingSample, cones: Sequence[Cone], known: list[Theta]
) -> list[tuple[End, End]]:
    """The range of each coefficient over some cones and thetas, if there are any."""
    rays = {tuple(ray) for cone in cones for ray in cone.rays}
    finite = known + [list(family.theta(ray)) for ray in rays if ray[0] > 0]
    ways = [family.theta(ray) for ray in rays if ray[0] == 0]
    return [
        (
            None if any(way[k] < 0 for way in ways) else min(point[k] for point in finite),
            None if any(way[k] > 0 for way in ways) else max(point[k] for point in finite),
        )
        for k in range(len(family.w) if finite else 0)
    ]
