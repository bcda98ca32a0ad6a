"""What becomes of one segment of a single fixed coefficient: it is dropped, settled or cut.

The fit of the segment's relaxed sample bounds the profile there. If that bound is below the floor,
the segment is *dropped*. If one plateau is shown to be the profile throughout, it is *settled*.
Otherwise it is *cut*, and its parts are examined later. Two numbers guide the work, and no proof
rests on them. The *excess* is how far the relaxed fit is above the floor. The *gain* is how far it
is above the profile at the segment's middle. Halving lowers the gain, unless hyperplanes meet; then
the gain has *stalled*, and obstructions and groups must remove the cells that cause it.
"""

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
#: A gain is about proportional to the width. So if one halving has left more than a third of the
#: excess, the next will not end it either. If it has left more than this part, the segment is
#: *hopeless*, and is cut in four without a bound on its halves.
HOPELESS = mpq(2, 5)
#: The most times that a segment is bounded again with new obstructions, and the most that it keeps.
ROUNDS = 8
MAX_OBSTRUCTIONS = 1_000
#: Once obstructions have failed so often on the way to a segment, it counts as stalled.
FAILURES = 3


@dataclass(eq=False)
class Segment:
    """An open interval of theta, and what is known of it or was learnt from its parent.

    The profile is nowhere above ``upper`` on the closed segment. Once it has been examined, it is
    in one of four states.

    - It has ``cuts``, and its parts have yet to be examined.
    - It has a ``plateau``, which gives ``upper``. The profile is constant on the open segment.
    - It has ``duals``, from which ``upper`` follows by Jensen's inequality.
    - It has none of these, and ``upper`` comes from pooling.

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
        """The segments between its cuts, which inherit what it has learnt."""
        if not self.cuts:
            return []
        fresh = replace(self, depth=self.depth + 1, cuts=(), plateau=None, point=None)
        ends = itertools.pairwise([self.low, *self.cuts, self.high])
        return [replace(fresh, low=low, high=high) for low, high in ends]


class _Examination:
    """The steps of ``examine``, which fill in a copy of the segment."""

    def __init__(self, axis: Axis, segment: Segment, target: mpq, settle: bool) -> None:
        self.axis = axis
        self.moving = axis.moving
        self.may_settle = settle
        self.source: RelaxedCells | None = None
        self.segment = replace(segment)
        self.ends = (segment.low, segment.high)
        self.floor = target - brackets.margin(self.moving)
        self.theta = axis.middle(*self.ends)
        self.earlier_gain = segment.gain
        self.is_stalled = segment.failures >= FAILURES
        self.is_hopeless = False
        # A typical row's weight is the median, unless that is less than doubles can resolve.
        median = int(np.sort(self.moving.machine_counts)[len(self.moving) // 2])
        self.typical = max(median, self.moving.counts.sum() // RESOLUTION)

    def halve(self) -> None:
        """Cut the segment in two, or in four if it is hopeless."""
        low, high = self.ends
        cut = self.axis.halve(low, high)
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
        segment = self.segment
        before = segment.attained
        segment.attained = relaxed.lower
        if before is None:  # There is nothing to compare with yet.
            return False

        # A fit is needed if the excess is small already, or if halving has hardly lowered it.
        excess = relaxed.lower - self.floor
        earlier_excess = before - self.floor
        if excess <= SMALL_GAIN * self.typical:
            return True
        if excess > STALLED * earlier_excess and None not in self.ends:
            return True

        self.is_hopeless = excess > HOPELESS * earlier_excess
        if not self.is_hopeless:
            return False
        # The quarters will be compared with an estimate of what the halves would have attained.
        segment.attained = max(3 * relaxed.lower - before, self.floor + relaxed.lower) / 2
        # The depth now grows by two at a time, so two depths in each cycle count as its start.
        return segment.depth % FIT_EVERY < 2

    def is_wide(self, relaxed: Bracket) -> bool:
        """Fit at the middle, and say whether halving seems the best way to lower the bound."""
        segment, moving = self.segment, self.moving
        is_constant = self.axis.breakpoint(*self.ends) is None
        small = SMALL_GAIN * self.typical
        if segment.point is None:
            is_costly = moving.has_slopes and len(moving) > MANY_ROWS and not is_constant
            if is_costly and not self.needs_fit(relaxed):
                return True
            point = brackets.at_theta(moving, [self.theta], self.floor, segment.duals)
            segment.point = [self.theta], point
            if self.may_settle:
                self.floor = max(self.floor, point.lower - brackets.margin(moving))

        # Compare the gain with the parent's, to see whether halving still lowers it.
        segment.gain = gain = relaxed.lower - segment.point[1].lower
        if self.earlier_gain is not None and STALLED * self.earlier_gain < gain:
            self.is_stalled |= None not in self.ends or gain < LARGE_GAIN * self.typical
        return not (is_constant or self.is_stalled or gain < small)

    def obstructions_in(self, relaxed: Bracket) -> list[Obstruction]:
        """Some obstructions that keep cells of a relaxed fit from existing at the middle."""
        assert relaxed.components is not None
        tried = rooms(self.moving, relaxed.components, ray_of([self.theta]))
        found = (room.obstruction for room in tried if room.obstruction is not None)
        return list(itertools.islice(found, ENOUGH))

    def keep(self, lasting: Sequence[Obstruction]) -> None:
        """Keep some obstructions that block throughout. After a stall, form their groups."""
        segment = self.segment
        for obstruction in dict.fromkeys(lasting):
            if any(group.members.issuperset(obstruction.rows) for group in segment.groups):
                continue
            group = group_of(self.moving, obstruction, self.theta) if self.is_stalled else None
            if group is not None:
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

        # The others start or stop blocking inside. If that is at only one or two roots, cut there.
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

        # If the plateau ends inside the segment, cut there.
        ends = (plateau.low, plateau.high)
        segment.cuts = [end for end in ends if end is not None and within(low, end, high)]
        if segment.cuts:
            return True

        # It covers the segment. Remove the relaxed cells that might beat it, until none is left.
        for _ in range(ROUNDS):
            source.block([obstruction.rows for obstruction in segment.obstructions], segment.groups)
            found = plateau.intruders(self.moving, source)
            if not found:
                segment.upper = plateau.upper
                return True
            if not all(obstruction.blocks(ray_of([self.theta])) for obstruction in found):
                return False
            if not self.learn(found):
                return True
        self.fail()
        return True

    def settle_on_a_plateau(self, source: RelaxedCells, known: Sequence[Plateau]) -> None:
        """Settle on the first known plateau that may serve, or else on a new one at the middle."""
        assert self.segment.point is not None
        _, at_middle = self.segment.point
        for plateau in known:
            if within(plateau.low, self.theta, plateau.high) and at_middle.lower <= plateau.upper:
                if self.settle(source, plateau):
                    return
                break
        self.settle(source, Plateau(self.moving, self.theta))

    def run(self, known: Sequence[Plateau]) -> None:
        """Drop, settle or cut the segment."""
        segment, moving = self.segment, self.moving
        thresholds = self.axis.relaxed(*self.ends)

        # With a random intercept alone, pooling gives a quick bound, which often decides.
        if not moving.has_slopes:
            relaxed = brackets.of_factors(brackets.pooled_factors(moving, thresholds))
            if self.is_below(relaxed):
                return
            if self.is_wide(relaxed) and not len(moving.twins):
                self.halve()
                return

        # Bound by column generation, and again each time that new obstructions have been learnt.
        self.source = source = RelaxedCells(moving, thresholds)
        for _ in range(ROUNDS):
            source.block([obstruction.rows for obstruction in segment.obstructions], segment.groups)
            floor = self.floor
            relaxed = brackets.generate(moving, source.improving, floor, segment.duals)
            if self.is_below(relaxed):
                return

            # A wide segment is halved, unless its gain comes from obstructions that never end.
            if self.is_wide(relaxed):
                if self.learn_permanent(relaxed):
                    continue
                break

            # In a narrow one, look for cells of the relaxed fit that do not exist at the middle.
            found = self.obstructions_in(relaxed)
            if found:
                if self.learn(found):
                    continue
                return

            # They all exist, so the relaxed optimum is attained at the middle. It is as good as the
            # best, unless the fit there has just raised the floor; then the bound is made again.
            if not self.may_settle:
                break
            if floor == self.floor:
                self.settle_on_a_plateau(source, known)
                return
        self.halve()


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
        used = [] if source is None else source.used()
        segment.obstructions = tuple(segment.obstructions[k] for k in used)
    return segment
