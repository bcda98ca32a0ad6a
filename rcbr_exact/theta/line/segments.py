"""What becomes of one segment of a single fixed coefficient: it is dropped, settled or cut."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from gmpy2 import mpq

from .. import brackets
from ..brackets import Bracket, Duals
from ..decimals import End, within
from ..groups import Group, group_of, largest
from ..obstructions import Obstruction, ray_of, rooms
from ..slabs import Slab, TooManyBranches
from .axis import Axis, rays
from .plateaus import ENOUGH, Plateau

#: Obstructions are looked for once relaxing gains less than this part of a typical row's weight,
#: or if halving has left more than the part ``STALLED`` of the gain. Permanent ones are also
#: looked for while the gain is below ``LARGE_GAIN`` rows' weight.
SMALL_GAIN = mpq(1, 20)
STALLED = mpq(3, 4)
LARGE_GAIN = 20
#: A typical row is taken to have at least one part in this many of the total weight.
RESOLUTION = 10**6
#: With slopes and more rows than this, a fit is costly. Then a segment whose bound is too high by
#: more than a small gain is fitted only at one depth in so many.
MANY_ROWS = 100
FIT_EVERY = 3
#: The most times that a segment is bounded again with new obstructions, and the most that it keeps.
ROUNDS = 8
MAX_OBSTRUCTIONS = 1_000
#: With so many obstructions, or once halving has stalled, each new one brings its group.
MANY_OBSTRUCTIONS = 200


@dataclass(frozen=True, eq=False)
class Segment:
    """An open interval of theta, with what was learnt from the segment that it was cut from.

    Attributes:
        obstructions: They block at every theta in the segment.
        groups: Their cells are the same all over it.
        duals: The values that bounded its parent.
        gain: How far a bound was above the profile, when that was last measured on a parent.
        depth: How many times the line was cut to reach it.
    """

    low: End
    high: End
    obstructions: tuple[Obstruction, ...] = ()
    groups: tuple[Group, ...] = ()
    duals: Duals | None = None
    gain: mpq | None = None
    depth: int = 1


@dataclass(eq=False)
class Finding:
    """The result of examining a segment.

    If there are ``cuts``, its parts must be examined. If not, the profile is nowhere above
    ``upper`` on the closed segment. That follows from ``plateau`` if it is set, and the profile is
    then constant on the open segment; otherwise from ``duals``; and without those from pooling.

    Attributes:
        point: The bounds on the profile at ``theta``, if they were found.
    """

    segment: Segment
    theta: mpq
    obstructions: list[Obstruction]
    groups: tuple[Group, ...] = ()
    upper: mpq = field(default_factory=mpq)
    cuts: Sequence[mpq] = ()
    plateau: Plateau | None = None
    duals: Duals | None = None
    point: Bracket | None = None
    gain: mpq | None = None

    def parts(self) -> list[Segment]:
        ends = itertools.pairwise([self.segment.low, *self.cuts, self.segment.high])
        learnt = tuple(self.obstructions), self.groups, self.duals, self.gain
        return [Segment(low, high, *learnt, self.segment.depth + 1) for low, high in ends]


class _Examination:
    """The steps of ``examine``, which fill in ``finding``."""

    def __init__(self, axis: Axis, segment: Segment, target: mpq, settle: bool) -> None:
        self.axis, self.family, self.may_settle = axis, axis.family, settle
        self.slab: Slab | None = None
        self.ends = segment.low, segment.high
        self.floor = target - brackets.margin(self.family)
        self.finding = Finding(segment, axis.middle(*self.ends), list(segment.obstructions))
        self.finding.duals, self.finding.gain = segment.duals, segment.gain
        self.finding.groups, self.is_stalled = segment.groups, False
        # A row's weight. If weights are very uneven, it may be less than doubles can resolve.
        median = int(np.sort(self.family.machine_counts)[len(self.family) // 2])
        self.typical = max(median, self.family.counts.sum() // RESOLUTION)

    def halve(self) -> None:
        self.finding.cuts = [self.axis.halve(*self.ends)]

    def is_below(self, relaxed: Bracket) -> bool:
        """Record a bound, and say whether it drops the segment."""
        self.finding.upper, self.finding.duals = relaxed.upper, relaxed.duals
        return bool(relaxed.upper < self.floor)

    def is_wide(self, relaxed: Bracket) -> bool:
        """Fit at the middle, and say whether halving seems the best way to lower the bound."""
        finding, family = self.finding, self.family
        is_constant, small = self.axis.breakpoint(*self.ends) is None, SMALL_GAIN * self.typical
        if finding.point is None:
            is_costly = family.has_slopes and len(family) > MANY_ROWS and not is_constant
            if (
                is_costly
                and relaxed.lower > self.floor + small
                and finding.segment.depth % FIT_EVERY
            ):
                return True
            finding.point = brackets.at_theta(family, [finding.theta], self.floor, finding.duals)
            if self.may_settle:
                self.floor = max(self.floor, finding.point.lower - brackets.margin(family))
        finding.gain = gain = relaxed.lower - finding.point.lower
        before = finding.segment.gain
        self.is_stalled |= before is not None and STALLED * before < gain
        return not (is_constant or self.is_stalled or gain < small)

    def obstructions_in(self, relaxed: Bracket) -> list[Obstruction]:
        """Some obstructions that keep cells of a relaxed fit from existing at the middle."""
        assert relaxed.components is not None
        found = rooms(self.family, relaxed.components, ray_of([self.finding.theta]))
        return list(itertools.islice(filter(None, (room.obstruction for room in found)), ENOUGH))

    def keep(self, lasting: list[Obstruction]) -> None:
        """Keep some obstructions that block throughout. If those do not suffice, form groups."""
        finding = self.finding
        for obstruction in dict.fromkeys(lasting):
            if any(group.members.issuperset(obstruction.rows) for group in finding.groups):
                continue
            is_stuck = self.is_stalled or len(finding.obstructions) >= MANY_OBSTRUCTIONS
            if is_stuck and (group := group_of(self.family, obstruction, finding.theta)):
                finding.groups = largest([*finding.groups, group])
            else:
                finding.obstructions.append(obstruction)

    def learn_permanent(self, relaxed: Bracket) -> bool:
        """Keep the obstructions that block at every theta, and say whether most of those met do.

        Hyperplanes that meet in one flat and have the same w give them, and no halving ends them.
        """
        finding = self.finding
        if finding.point is None or finding.gain is None or not self.family.has_slopes:
            return False
        if (
            finding.gain >= LARGE_GAIN * self.typical
            or len(finding.obstructions) >= MAX_OBSTRUCTIONS
        ):
            return False
        found = self.obstructions_in(relaxed)
        permanent = [obstruction for obstruction in found if obstruction.is_permanent]
        self.keep(permanent)
        return 2 * len(permanent) > len(found)

    def learn(self, found: list[Obstruction]) -> bool:
        """Keep the obstructions that block throughout, if most do, or else cut the segment."""
        lasting = [o for o in found if all(map(o.blocks, rays(*self.ends)))]
        known = self.finding.obstructions
        if 2 * len(lasting) >= len(found) and len(known) < MAX_OBSTRUCTIONS:
            self.keep(lasting)
            return True
        roots = {o.root for o in found if o not in lasting}
        if 0 < len(roots) <= 2:
            self.finding.cuts = sorted(roots)
        else:
            self.halve()
        return False

    def settle(self, slab: Slab, plateau: Plateau) -> bool:
        """Show that the profile is the plateau's throughout, or cut the segment.

        Returns False if a plateau that was fitted in another segment is of no use in this one.
        """
        finding, (low, high) = self.finding, self.ends
        finding.plateau = plateau
        ends = (plateau.low, plateau.high)
        finding.cuts = [end for end in ends if end is not None and within(low, end, high)]
        if finding.cuts:
            return True
        for _ in range(ROUNDS):
            slab.block([obstruction.rows for obstruction in finding.obstructions], finding.groups)
            if not (found := plateau.intruders(self.family, slab)):
                finding.upper = plateau.upper
                return True
            if not all(obstruction.blocks(ray_of([finding.theta])) for obstruction in found):
                return False
            if not self.learn(found):
                return True
        self.halve()
        return True

    def run(self, known: Sequence[Plateau]) -> None:
        finding, family = self.finding, self.family
        thresholds = self.axis.relaxed(*self.ends)
        if not family.has_slopes:
            relaxed = brackets.of_factors(brackets.pooled_factors(family, thresholds))
            if self.is_below(relaxed):
                return None
            if self.is_wide(relaxed) and not len(family.twins):
                return self.halve()
        self.slab = slab = Slab(family, thresholds)
        for _ in range(ROUNDS):
            slab.block([obstruction.rows for obstruction in finding.obstructions], finding.groups)
            floor = self.floor
            relaxed = brackets.generate(family, slab, floor, finding.duals)
            if self.is_below(relaxed):
                return None
            if self.is_wide(relaxed):
                if not self.learn_permanent(relaxed):
                    break
            elif found := self.obstructions_in(relaxed):
                if not self.learn(found):
                    return None
            elif not self.may_settle:
                break
            elif floor == self.floor:
                # The relaxed optimum is attained at the middle, and it is as good as the best.
                assert finding.point is not None
                for plateau in known:
                    covers = within(plateau.low, finding.theta, plateau.high)
                    if covers and finding.point.lower <= plateau.upper:
                        if self.settle(slab, plateau):
                            return None
                        break
                self.settle(slab, Plateau(family, finding.theta))
                return None
        return self.halve()


def examine(
    axis: Axis, segment: Segment, target: mpq, known: Sequence[Plateau] = (), settle: bool = True
) -> Finding:
    """Bound the profile on a segment, and decide what to do with it.

    Args:
        axis: The line of theta.
        segment: A part of it.
        target: The segment is dropped if the profile is proven to be strictly less throughout.
        known: Plateaus that were found before, and need not be fitted again.
        settle: Whether the maximum is sought. If not, the segment is only dropped or cut.
    """
    examination = _Examination(axis, segment, target, settle)
    try:
        examination.run(known)
    except TooManyBranches:
        examination.finding.obstructions.clear()
        examination.halve()
    finding, slab = examination.finding, examination.slab
    if not finding.cuts:
        # The proof needs only the obstructions that the last bound used.
        finding.obstructions = [finding.obstructions[k] for k in slab.used()] if slab else []
    return finding
