"""Branch and bound over cones of several fixed coefficients.

A cone is dropped if a bound shows that nothing in it is better than the best theta so far. Small
cones are cut at their breakpoints, so the search ends on regions where the profile is constant.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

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
#: The most pairs that are ever listed, and the most bounds that ``Breakpoints`` may hold.
MAX_PAIRS = 10**5
MAX_BOUNDS = 2 * 10**5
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


class _Task:
    """The splitting of some regions for a while. It has its own copy of the best theta."""

    def __init__(
        self, best: Best, floor: mpq | None, breakpoints: Breakpoints | None, regions: list[Region]
    ) -> None:
        self.best = copy.copy(best)
        self.moving = best.moving
        self._floor = floor
        self._breakpoints = breakpoints
        self.open = regions
        #: Regions on which the profile is constant, and those that cannot be cut any further.
        self.closed: list[Region] = []
        #: Regions that hold no better theta, but may hold one that is as good.
        self.tied: list[Region] = []
        self.regions = self.effort = 0

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self.moving)

    @property
    def spent(self) -> int:
        return self.effort + self._relaxation.effort

    @property
    def floor(self) -> mpq:
        return self.best.lower if self._floor is None else self._floor

    def _try(self, cone: Cone, duals: Duals | None) -> tuple[Theta, Bracket]:
        """Fit at a theta inside a cone, and keep it if it is the best so far."""
        moving = self.moving
        theta = shortest(moving.theta(cone.centre), lambda t: cone.holds(moving.direction(t)))
        found = brackets.at_theta(moving, theta, self.floor, duals)
        self.effort += 2 * effort_of_a_fit(self.moving)
        self.best.offer(theta, found)
        return theta, found

    def _is_dropped(self, found: Bracket) -> bool:
        """Whether a bound is below the best value, or is the very same product of powers."""
        best = self.best.bracket if self._floor is None else None
        ties = best is not None and found.powers is not None and found.powers == best.powers
        return ties or bool(found.upper < self.floor)

    def _breakpoints_in(self, region: Region, can_halve: bool) -> tuple[Integers | None, int]:
        """A region's breakpoints if they are known or few, and the ``wait`` of its parts."""
        wait = region.wait - 1
        if region.cuts is not None or self._breakpoints is None or (wait >= 0 and can_halve):
            return region.cuts, wait
        cuts, pairs = self._breakpoints.within(region.cone, FEW if can_halve else MAX_PAIRS)
        self.effort += effort_of_a_fit(self.moving)
        if cuts is not None:
            self.effort += 100 * pairs
        # A split at best halves the pairs, so it takes about log2(pairs / FEW) to leave few.
        return cuts, (pairs // (FEW + 1)).bit_length() - 1

    def _close(self, region: Region) -> None:
        """Finish a region on which the profile is constant, by one fit inside it."""
        theta, found = self._try(region.cone, region.duals)
        if not self._is_dropped(found):
            self.closed.append(Region(region.cone, found.upper, theta=theta))
        if found.upper >= self.floor:
            self.tied.append(region)

    def _bounded(
        self, parent: Region, part: Cone, cuts: Integers | None, wait: int
    ) -> Region | None:
        """A part of a region with its bound, or None if it is dropped. ``cuts`` are the part's."""
        if cuts is not None and not len(cuts):
            # The profile is constant here, so one fit will tell more than any bound.
            return replace(parent, cone=part, cuts=cuts, normal=None)

        found, offered = self._relaxation.bound(part, self.floor, parent.duals, cuts is not None)
        if self._is_dropped(found):
            if found.upper >= self.floor:
                self.tied.append(Region(part, found.upper, cuts))
            return None

        normal = None
        if offered is not None:
            if len(offered):
                normal = part.most_central(offered)
            else:  # No two rows that differ in y change order, so the profile is constant.
                cuts = offered
        return Region(part, min(parent.upper, found.upper), cuts, normal, wait, found.duals)

    def split(self, region: Region) -> list[Region]:
        """The parts of a region that are still open. If it has none, it may join ``closed``."""
        self.regions += 1
        self.effort += OVERHEAD
        cone = region.cone

        # Choose the hyperplane to cut along, which is a breakpoint if those are known.
        normal = region.normal or cone.bisector()
        cuts, wait = self._breakpoints_in(region, can_halve=normal is not None)
        if cuts is not None:
            if not len(cuts):
                self._close(replace(region, cuts=cuts))
                return []
            normal = cone.most_central(cuts)
        if normal is None:  # It is too thin to halve, and its breakpoints are not known.
            self.closed.append(region)
            return []

        # Now and then, look for a better theta at the centre.
        if self.regions % TRY_EVERY == 1:
            self._try(cone, region.duals)

        # Cut, and bound each part.
        parts = []
        for part in cone.split(normal):
            inner = None if cuts is None else cuts[part.cut_by(cuts)]
            bounded = self._bounded(region, part, inner, wait)
            if bounded is not None:
                parts.append(bounded)
        return parts

    def run(self) -> _Task:
        """Split the most promising region, again and again, until the effort or time is spent."""
        with suppress(work.OutOfTime):
            while self.open and self.spent < TASK_EFFORT:
                work.check_time()
                region = max(self.open, key=lambda part: part.upper)
                if region.upper >= self.floor:
                    self.open += self.split(region)
                self.open.remove(region)
        return self


class ConeSearch:
    """The regions that are still open, most promising first, and those that are closed.

    Args:
        best: The best theta, which the search improves.
        floor: If it is given, only regions below it are dropped.
    """

    def __init__(self, best: Best, floor: mpq | None = None) -> None:
        self.best = best
        self._floor = floor
        moving = best.moving
        self.closed: list[Region] = []
        self.regions = self.effort = 0
        self._tied: list[Region] = []
        self._breakpoints: Breakpoints | None = None
        self._ceiling = brackets.of_factors(orders.everywhere(moving)).upper
        #: Whether there are few enough coefficients for any region to be searched.
        self.begun = len(moving.w) <= MAX_COEFFICIENTS
        cones = Cone.orthants(moving.metric, moving.scale_free) if self.begun else ()
        self.open = [Region(cone, self._ceiling) for cone in cones]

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
        best, moving = self.best, self.best.moving
        best.report("regions of theta", self.regions, self.open[0].upper)

        # Listing breakpoints is costly, and of no use while the regions are wide. So it waits until
        # the regions are many, compared with the bounds that ``Breakpoints`` would hold.
        bounds = len(moving) * (len(moving) // 2 + 1) ** (moving.normals.shape[1] - 1)
        if self._breakpoints is None and bounds <= min(MAX_BOUNDS, 2_000 + 100 * self.regions):
            self._breakpoints = quietly(Breakpoints, moving)

        # Give each region of the batch to a task, and gather what the tasks leave.
        batch = self.open[:BATCH]
        tasks = [_Task(best, self._floor, self._breakpoints, [region]) for region in batch]
        for task, region in zip(spread(_Task.run, tasks), batch, strict=True):
            self._take_best(task.best, region.cone)
            others = [other for other in self.open if other is not region]
            self.open = sorted(others + task.open, key=lambda other: -other.upper)
            self.closed += task.closed
            self._tied += task.tied
            self.regions += task.regions
            self.effort += task.spent
        if self.open and self.open[0].upper < self.floor:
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
        task = _Task(self.best, self.floor, self._breakpoints, [])
        is_decided = True
        waiting = [region for region in self._tied if region.upper >= task.floor]
        while waiting:
            region = waiting.pop()
            ranges = extent(task.moving, [region.cone], [])
            ways = np.array([(low is None, high is None) for low, high in ranges])
            if not (ways & ~known).any():  # It reaches infinity in no new way.
                continue
            if task.spent > TIES_EFFORT + self.effort // 4:
                return known, False
            waiting += task.split(region)
            if not task.closed:
                continue
            theta = task.closed.pop().theta
            if theta is None:
                is_decided = False
            elif is_best(theta):
                known = known | ways
        return known, is_decided

    def left(self) -> tuple[mpq, list[tuple[End, End]]]:
        """A bound on the profile, and each coefficient's range where it may pass the best value."""
        moving = self.best.moving
        if not self.begun:
            return self._ceiling, [(None, None)] * len(moving.w)
        live = [region for region in self.open + self.closed if region.upper >= self.floor]
        upper = max((region.upper for region in live), default=self.floor)
        known = [self.best.theta] if self._floor is None else []
        return upper, extent(moving, [region.cone for region in live], known)


def extent(
    moving: MovingSample, cones: Sequence[Cone], known: list[Theta]
) -> list[tuple[End, End]]:
    """The range of each coefficient over some cones and thetas, if there are any."""
    rays = {tuple(ray) for cone in cones for ray in cone.rays}
    finite = known + [list(moving.theta(ray)) for ray in rays if ray[0] > 0]
    ways = [moving.theta(ray) for ray in rays if ray[0] == 0]
    if not finite:
        return []

    ranges: list[tuple[End, End]] = []
    for k in range(len(moving.w)):
        low = None if any(way[k] < 0 for way in ways) else min(point[k] for point in finite)
        high = None if any(way[k] > 0 for way in ways) else max(point[k] for point in finite)
        ranges.append((low, high))
    return ranges
