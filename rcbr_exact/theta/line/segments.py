"""What becomes of one segment of a single fixed coefficient: it is dropped, settled or cut.

The fit of the segment's relaxed sample bounds the profile there. If that bound is below the floor,
the segment is *dropped*. If one plateau is shown to be the profile throughout, it is *settled*.
Otherwise it is *cut*, and its parts are examined later. Two numbers guide the work, and no proof
rests on them. The *shortfall* is how far the profile at the segment's middle is below the floor.
The *gain* is how far the relaxed fit is above that profile. Cutting lowers the gain, unless
hyperplanes meet; then the gain has *stalled*, and obstructions and groups must remove its cause.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from gmpy2 import mpq

from ...exact.arrays import Indices
from ...exact.rational import to_float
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
#: With slopes and more rows than this, a bound is costly. Then a wide segment is cut at once into
#: parts that are likely to be dropped, which are those whose gain is no more than the shortfall.
MANY_ROWS = 100
#: The most parts of one cut, and the parts of a segment whose gain lasts towards an infinite end.
MAX_PARTS = 8
TAIL_PARTS = 6
#: A fit stops once it is known to fall short, so only this part of its shortfall is counted on.
TRUSTED = mpq(4, 5)
#: With more rows than this, the likely cells are a small part of all. Then a segment whose bound is
#: within ``NEAR`` rows' weight of the floor is fitted on those alone, unless it may be dropped.
GUESSING_ROWS = 1_500
NEAR = 12
#: The profile in such a segment is expected to pass that at its middle by this part of the gain.
HOPE = mpq(1, 20)
#: Cutting goes well if it leaves less than this part of the gain.
EFFECTIVE = mpq(2, 3)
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
        likely: Where its last bound found the best cells, and where the next looks first.
        hope: If ``upper`` has not been made close, a guess at the greatest profile in it.
        gain: How far a bound was above the profile, when that was last measured.
        failures: How often on the way there were too many obstructions or branches.
        point: A theta inside, and the bounds on the profile there, if it was fitted.
    """

    low: End
    high: End
    upper: mpq = field(default_factory=mpq)
    obstructions: tuple[Obstruction, ...] = ()
    groups: tuple[Group, ...] = ()
    duals: Duals | None = None
    likely: Indices | None = None
    hope: mpq | None = None
    gain: mpq | None = None
    failures: int = 0
    cuts: Sequence[mpq] = ()
    plateau: Plateau | None = None
    point: tuple[Theta, Bracket] | None = None

    @property
    def promise(self) -> mpq:
        """The segments are examined in falling order of this."""
        return self.upper if self.hope is None else self.hope

    def parts(self) -> list[Segment]:
        """The segments between its cuts, which inherit what it has learnt."""
        if not self.cuts:
            return []
        fresh = replace(self, cuts=(), plateau=None, point=None)
        ends = itertools.pairwise([self.low, *self.cuts, self.high])
        return [replace(fresh, low=low, high=high) for low, high in ends]


def _number_of_parts(gain: mpq, shortfall: mpq) -> int:
    """Into how many parts to cut a segment. A gain is about proportional to the width."""
    # If the middle is about as good as the best, the estimate is of no use.
    if gain >= MAX_PARTS**2 * shortfall or shortfall <= 0:
        return 4
    needed = to_float(gain / shortfall)
    if needed > MAX_PARTS:  # Each part will be cut again, into as many.
        needed = math.sqrt(needed)
    return max(math.ceil(needed), 2)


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
        self.is_constant = axis.breakpoint(*self.ends) is None
        self.is_costly = self.moving.has_slopes and len(self.moving) > MANY_ROWS
        self.is_fitted = False
        # A typical row's weight is the median, unless that is less than doubles can resolve.
        median = int(np.sort(self.moving.machine_counts)[len(self.moving) // 2])
        self.typical = max(median, self.moving.counts.sum() // RESOLUTION)

    def halve(self) -> None:
        """Cut the segment in two."""
        self.segment.cuts = [self.axis.halve(*self.ends)]

    def divide(self) -> None:
        """Cut a wide segment. If bounds are costly, aim at parts that need no further cut."""
        segment = self.segment
        if not self.is_costly:
            self.halve()
            return
        assert segment.point is not None
        assert segment.gain is not None
        shortfall = TRUSTED * (self.floor - segment.point[1].lower)
        count = _number_of_parts(segment.gain, shortfall)
        # A gain that has not fallen towards an infinite end may last for many doublings.
        is_lasting = self.earlier_gain is not None and segment.gain > STALLED * self.earlier_gain
        if None in self.ends and is_lasting:
            count = TAIL_PARTS
        segment.cuts = self.axis.divide(*self.ends, count)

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

    def may_guess(self) -> bool:
        """Whether a fit on the likely cells will do, for as long as the segment is to be cut."""
        is_near = self.segment.upper < self.floor + NEAR * self.typical
        is_large = self.is_costly and len(self.moving) > GUESSING_ROWS
        return is_large and is_near and not self.is_constant

    def guess_at_middle(self) -> None:
        """Fit at the middle on the likely cells alone. That proves only the lower bound."""
        segment, moving = self.segment, self.moving
        source = RelaxedCells(moving, moving.thresholds([self.theta]), segment.likely)
        found = brackets.generate(moving, source.guessed, self.floor, segment.duals)
        segment.point = [self.theta], Bracket(found.lower, segment.upper, found.components)

    def fit_at_middle(self) -> None:
        """Fit at the middle, and raise the floor if that fit is the best so far."""
        point = brackets.at_theta(self.moving, [self.theta], self.floor, self.segment.duals)
        self.segment.point = [self.theta], point
        self.is_fitted = True
        if self.may_settle:
            self.floor = max(self.floor, point.lower - brackets.margin(self.moving))

    def has_stalled(self, gain: mpq) -> bool:
        """Whether cutting has failed to lower the gain, to judge by the parent's."""
        if self.earlier_gain is None or gain <= STALLED * self.earlier_gain:
            return self.is_stalled
        return self.is_stalled or None not in self.ends or gain < LARGE_GAIN * self.typical

    def seems_wide(self, gain: mpq) -> bool:
        """Whether cutting seems the best way to remove a gain."""
        return not (self.is_constant or self.has_stalled(gain) or gain < SMALL_GAIN * self.typical)

    def is_wide(self, relaxed: Bracket) -> bool:
        """Measure the gain, and say whether cutting seems the best way to lower the bound."""
        segment = self.segment
        if segment.point is None and self.may_guess():
            self.guess_at_middle()

        # A guess is enough if the middle falls short of the floor, and the segment is to be cut.
        if not self.is_fitted:
            guess = None if segment.point is None else segment.point[1].lower
            if guess is None or guess >= self.floor or not self.seems_wide(relaxed.lower - guess):
                self.fit_at_middle()

        assert segment.point is not None
        segment.gain = relaxed.lower - segment.point[1].lower
        if self.may_guess():
            segment.hope = segment.point[1].lower + HOPE * segment.gain
        self.is_stalled = self.has_stalled(segment.gain)
        return self.seems_wide(segment.gain)

    def obstructions_in(self, relaxed: Bracket) -> list[Obstruction]:
        """Some obstructions that keep cells of a relaxed fit from existing at the middle."""
        assert relaxed.components is not None
        tried = rooms(self.moving, relaxed.components, ray_of([self.theta]))
        found = (room.obstruction for room in tried if room.obstruction is not None)
        return list(itertools.islice(found, ENOUGH))

    def keep(self, lasting: Sequence[Obstruction]) -> None:
        """Keep some obstructions that block throughout. After a stall, form their groups."""
        segment = self.segment
        is_explained = False
        for obstruction in sorted(dict.fromkeys(lasting), key=lambda o: not o.is_permanent):
            if any(group.members.issuperset(obstruction.rows) for group in segment.groups):
                continue
            group = None
            if self.is_stalled and (obstruction.is_permanent or not is_explained):
                group = group_of(self.moving, obstruction, self.theta)
            if group is not None:
                segment.groups = largest([*segment.groups, group])
                is_explained |= group.is_permanent
            elif obstruction not in segment.obstructions:
                segment.obstructions += (obstruction,)

        # A new permanent group may be the whole cause of the stall. The other groups are often far
        # larger, so they wait until the next bound has shown that the gain is still too high.
        if is_explained:
            self.is_stalled = segment.failures >= FAILURES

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
        # The search for them is costly too, and is not made while cutting goes well.
        if self.is_costly and segment.gain < EFFECTIVE * (self.earlier_gain or 0):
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

        # A group none of whose rows is relaxed can remove no cell.
        if segment.groups:
            moved = self.axis.moved(*self.ends)
            segment.groups = tuple(group for group in segment.groups if moved[group.rows].any())

        # Bound by column generation, and again each time that new obstructions have been learnt.
        self.source = source = RelaxedCells(moving, thresholds, segment.likely)
        for _ in range(ROUNDS):
            source.block([obstruction.rows for obstruction in segment.obstructions], segment.groups)
            floor = self.floor
            guessed = source.guessed if segment.point is None and self.may_guess() else None
            relaxed = brackets.generate(
                moving, source.improving, floor, segment.duals, guessed=guessed
            )
            if self.is_below(relaxed):
                return
            segment.likely = source.likely()

            # A wide segment is cut, unless its gain comes from obstructions that never end.
            if self.is_wide(relaxed):
                if self.learn_permanent(relaxed):
                    continue
                self.divide()
                return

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
