"""The best theta that a search has met, and the running of its tasks within its time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

from gmpy2 import mpq

from .. import work
from ..exact.digits import number
from ..exact.rational import to_float
from ..mixture.working_set import one_thread
from . import brackets
from .brackets import Bracket
from .moving_sample import MovingSample, Theta

T = TypeVar("T")


def _ignore(*_: Any) -> None:
    """A listener for the steps inside a task, which are too many and too short to show."""


def quietly(function: Callable[..., T], *arguments: Any, seconds: float = math.inf) -> T:
    """Call a function on one core and without progress, for at most so many seconds."""
    with work.using(1, _ignore), work.within(seconds), one_thread():
        return function(*arguments)


def spread(function: Callable[[Any], T], tasks: Sequence[Any]) -> Iterator[T]:
    """The results of some tasks, in order, from as many workers as there are."""
    # A worker's clock may have any origin, so it is told a duration and never a deadline.
    timed = partial(quietly, function, seconds=work.seconds_left())
    with work.using(None, _ignore):
        yield from work.spread(timed, [(task,) for task in tasks], "regions of theta", "processes")


class Best:
    """The best theta so far.

    Attributes:
        theta: The fixed coefficients.
        bracket: The bounds on the profile there. Until it is first fitted, they are None.
        lower: A proven lower bound on the profile there.
    """

    def __init__(self, moving: MovingSample, theta: Theta) -> None:
        self.moving = moving
        self.theta = theta
        self.bracket: Bracket | None = None
        # Half of the mass far along eta_1 in each direction gives every row the probability 1/2.
        # And log(1/2) is above -7/10.
        self.lower: mpq = -mpq(7, 10) * moving.counts.sum()

    def offer(self, theta: Theta, bracket: Bracket) -> None:
        """Keep a theta if it is proven to be better than the best so far."""
        if self.bracket is None or bracket.lower > self.bracket.upper:
            self.theta = theta
            self.bracket = bracket
        # A value that is attained anywhere may serve to drop regions.
        self.lower = max(self.lower, bracket.lower)

    def consider(self, theta: Theta) -> Bracket:
        """Bound the profile at a theta, and keep it if it is the best."""
        start = None if self.bracket is None else self.bracket.duals
        bracket = quietly(brackets.at_theta, self.moving, theta, self.lower, start)
        self.offer(theta, bracket)
        return bracket

    def report(self, stage: str, done: int, upper: mpq | None = None) -> None:
        """Show the best value, and the gap up to ``upper``; stop if the time is up."""
        note = f"best {to_float(self.lower * self.moving.unit):.3f}"
        if upper is not None:
            note += f", gap {number(max(upper - self.lower, 0) * self.moving.unit, 2, 'up')}"
        work.report(stage, done, None, note)
