"""What becomes of one segment of a single fixed coefficient: it is dropped, settled or cut."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from gmpy2 import mpq

from .. import brackets
from ..brackets import Bracket, Duals
from ..decimals import End, within
from ..groups import Group, group_of, largest
from ..moving_sample import Theta
from ..obstructions import Obstruction, ray_of, rooms
from ..relaxed_cells import RelaxedCells, TooManyBranches
from .axis import Axis, rays
from .plateaus import ENOUGH, Plateau

#: Obstructions are looked for once relaxing gains less than this part of a typical row's weight,
#: or if halving has left more than the part ``STALLED`` of the gain. Towards an infinite end that
#: is usual, so there the gain must also be below ``LARGE_GAIN`` rows' weight.
SMALL_GAIN = mpq(1, 20)
STALLED = mpq(3, 4)
LARGE_GAIN = 20
#: A typical row is taken to have at least one part in this many of the total weight.
RESOLUTION = 10**6
#: With slopes and more rows than this, a fit is costly. Then a segment whose bound is too high by
#: more than a small gain is fitted only at one depth in so many, or if the excess has stalled.
MANY_ROWS = 100
FIT_EVERY = 4
#: A gain is about proportional to the width. So if halving has left more than a third of the
#: excess, the next halves would not be dropped either. From this part on they are halved unseen.
HOPELESS = mpq(2, 5)
#: The most times that a segment is bounded again with new obstructions, and the most that it keeps.
ROUNDS = 8
MAX_OBSTRUCTIONS = 1_000
#: Once those have failed so often on the way to a segment, each brings its group, as after a stall.
FAILURES = 3


@dataclass(eq=False)
class Segment:
    """An open interval of theta, and what is known of it or was learnt from its parent.

    The profile is nowhere above ``upper`` on the closed segment. Once it has been examined, its
    parts must be if it has ``cuts``. If not, ``upper`` follows from ``plateau`` if that is set, and
    the profile is then constant on the open segment; otherwise from ``duals``; and without those
    from pooling.

    Attributes:
        obstructions: They block at every theta in the segment.
        groups: Their cells are the same all over it.
        gain: How far a bound was above the profile, when that was last measured.
        attained: A value that the relaxed cells reach.
        depth: How many times the line was halved to reach it.
        failures: How often on the way there were too many obstructions or branches.
        point: A theta inside, and the bounds on the profile there, if it was fitted.
    """

    low: End
    high: End
    upper: mpq = field(default_factory=mpq)
    obstructions: tuple[Obstruction, ...] = ()
    groups: tuple[Group, ...] = ()
    duals: Duals | None = None
    gain: mpq | None = None
    attained: mpq | None = None
    depth: int = 1
    failures: int = 0
    cuts: Sequence[mpq] = ()
    plateau: Plateau | None = None
    point: tuple[Theta, Bracket] | None = None

    def parts(self) -> list[Segment]:
        fresh = replace(self, depth=self.depth + 1, cuts=(), plateau=None, point=None)
        ends = itertools.pairwise([self.low, *self.cuts, self.high])
        return [replace(fresh, low=low, high=high) for low, high in ends] if self.cuts else []


class _Examination:
    """The steps of ``examine``, which fill in a copy of the segment."""

    def __init__(self, axis: Axis, segment: Segment, target: mpq, settle: bool) -> None:
        self.axis, self.moving, self.may_settle = axis, axis.moving, settle
        self.source: RelaxedCells | None = None
        self.segment, self.ends = replace(segment), (segment.low, segment.high)
        self.floor, self.theta = target - brackets.margin(self.moving), axis.middle(*self.ends)
        self.earlier_gain, self.is_stalled = segment.gain, segment.failures >= FAILURES
        self.is_hopeless = False
        # A row's weight. If weights are very uneven, it may be less than doubles can resolve.
        median = int(np.sort(self.moving.machine_counts)[len(self.moving) // 2])
        self.typical = max(median, self.moving.counts.sum() // RESOLUTION)

    def halve(self) -> None:
        (low, high), cut = self.ends, self.axis.halve(*self.ends)
        self.segment.cuts = [cut]
        if self.is_hopeless:
            self.segment.cuts = [self.axis.halve(low, cut), cut, self.axis.halve(cut, high)]
            self.segment.depth += 1

    def fail(self) -> None:
        """Halve, since obstructions have not sufficed. If that is usual, form their groups."""
        self.segment.failures += 1
        if self.segment.failures >= FAILURES:
            self.is_stalled = True
            self.keep(self.segment.obstructions[-ENOUGH:])
        self.halve()

    def is_below(self, relaxed: Bracket) -> bool:
        """Record a bound, and say whether it drops the segment."""
        self.segment.upper = min(self.segment.upper, relaxed.upper)
        self.segment.duals = relaxed.duals
        return bool(relaxed.upper < self.floor)

    def needs_fit(self, relaxed: Bracket) -> bool:
        """Whether a costly fit is worth making, to judge by how the bound's excess has fallen."""
        segment, excess = self.segment, relaxed.lower - self.floor
        before, segment.attained = segment.attained, relaxed.lower
        if excess <= SMALL_GAIN * self.typical or before is None:
            return before is not None
        if excess > STALLED * (before - self.floor) and None not in self.ends:
            return True
        self.is_hopeless = excess > HOPELESS * (before - self.floor)
        if self.is_hopeless:  # The parts are compared with what the halves would have attained.
            segment.attained = max(3 * relaxed.lower - before, self.floor + relaxed.lower) / 2
        return self.is_hopeless and segment.depth % FIT_EVERY < 2

    def is_wide(self, relaxed: Bracket) -> bool:
        """Fit at the middle, and say whether halving seems the best way to lower the bound."""
        segment, moving = self.segment, self.moving
        is_constant, small = self.axis.breakpoint(*self.ends) is None, SMALL_GAIN * self.typical
        if segment.point is None:
            is_costly = moving.has_slopes and len(moving) > MANY_ROWS and not is_constant
            if is_costly and not self.needs_fit(relaxed):
                return True
            point = brackets.at_theta(moving, [self.theta], self.floor, segment.duals)
            segment.point = [self.theta], point
            if self.may_settle:
                self.floor = max(self.floor, point.lower - brackets.margin(moving))
        segment.gain = gain = relaxed.lower - segment.point[1].lower
        if self.earlier_gain is not None and STALLED * self.earlier_gain < gain:
            self.is_stalled |= None not in self.ends or gain < LARGE_GAIN * self.typical
        return not (is_constant or self.is_stalled or gain < small)

    def obstructions_in(self, relaxed: Bracket) -> list[Obstruction]:
        """Some obstructions that keep cells of a relaxed fit from existing at the middle."""
        assert relaxed.components is not None
        found = rooms(self.moving, relaxed.components, ray_of([self.theta]))
        return list(itertools.islice(filter(None, (room.obstruction for room in found)), ENOUGH))

    def keep(self, lasting: Sequence[Obstruction]) -> None:
        """Keep some obstructions that block throughout. After a stall, form their groups."""
        segment = self.segment
        for obstruction in dict.fromkeys(lasting):
            if any(group.members.issuperset(obstruction.rows) for group in segment.groups):
                continue
            if self.is_stalled and (group := group_of(self.moving, obstruction, self.theta)):
                segment.groups = largest([*segment.groups, group])
            elif obstruction not in segment.obstructions:
                segment.obstructions += (obstruction,)

    def learn_permanent(self, relaxed: Bracket) -> bool:
        """Keep the obstructions that block at every theta, and say whether most of those met do.

        Hyperplanes that meet in one flat and have the same w give them, and no halving ends them.
        """
        segment = self.segment
        if segment.point is None or segment.gain is None or not self.moving.has_slopes:
            return False
        if (
            segment.gain >= LARGE_GAIN * self.typical
            or len(segment.obstructions) >= MAX_OBSTRUCTIONS
        ):
            return False
        found = self.obstructions_in(relaxed)
        permanent = [obstruction for obstruction in found if obstruction.is_permanent]
        self.keep(permanent)
        return 2 * len(permanent) > len(found)

    def learn(self, found: list[Obstruction]) -> bool:
        """Keep the obstructions that block throughout, if most do, or else cut the segment."""
        lasting = [o for o in found if all(map(o.blocks, rays(*self.ends)))]
        known = self.segment.obstructions
        if 2 * len(lasting) >= len(found) and len(known) < MAX_OBSTRUCTIONS:
            self.keep(lasting)
            return True
        roots = {o.root for o in found if o not in lasting}
        if 0 < len(roots) <= 2:
            self.segment.cuts = sorted(roots)
        elif len(known) >= MAX_OBSTRUCTIONS:
            self.fail()
        else:
            self.halve()
        return False

    def settle(self, source: RelaxedCells, plateau: Plateau) -> bool:
        """Show that the profile is the plateau's throughout, or cut the segment.

        Returns False if a plateau that was fitted in another segment is of no use in this one.
        """
        segment, (low, high) = self.segment, self.ends
        segment.plateau = plateau
        ends = (plateau.low, plateau.high)
        segment.cuts = [end for end in ends if end is not None and within(low, end, high)]
        if segment.cuts:
            return True
        for _ in range(ROUNDS):
            source.block([obstruction.rows for obstruction in segment.obstructions], segment.groups)
            if not (found := plateau.intruders(self.moving, source)):
                segment.upper = plateau.upper
                return True
            if not all(obstruction.blocks(ray_of([self.theta])) for obstruction in found):
                return False
            if not self.learn(found):
                return True
        self.fail()
        return True

    def run(self, known: Sequence[Plateau]) -> None:
        segment, moving = self.segment, self.moving
        thresholds = self.axis.relaxed(*self.ends)
        if not moving.has_slopes:
            relaxed = brackets.of_factors(brackets.pooled_factors(moving, thresholds))
            if self.is_below(relaxed):
                return None
            if self.is_wide(relaxed) and not len(moving.twins):
                return self.halve()
        self.source = source = RelaxedCells(moving, thresholds)
        for _ in range(ROUNDS):
            source.block([obstruction.rows for obstruction in segment.obstructions], segment.groups)
            floor = self.floor
            relaxed = brackets.generate(moving, source.improving, floor, segment.duals)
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
                assert segment.point is not None
                for plateau in known:
                    covers = within(plateau.low, self.theta, plateau.high)
                    if covers and segment.point[1].lower <= plateau.upper:
                        if self.settle(source, plateau):
                            return None
                        break
                self.settle(source, Plateau(moving, self.theta))
                return None
        return self.halve()


def examine(
    axis: Axis, segment: Segment, target: mpq, known: Sequence[Plateau] = (), settle: bool = True
) -> Segment:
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
        examination.fail()
        examination.segment.obstructions = ()
    segment, source = examination.segment, examination.source
    if not segment.cuts:
        # The proof needs only the obstructions that the last bound used.
        segment.obstructions = (
            tuple(segment.obstructions[k] for k in source.used()) if source else ()
        )
    return segment
