"""The global maximum over one fixed coefficient in any model, by a fit in every piece of the line.

The *pieces* are the breakpoints of ``breakpoints.py`` and the open intervals between them, in
order. The profile is constant on each, so one fit stands for a piece. Breakpoints are fitted too,
because one can beat both its neighbours. Closed half-spaces may share a point at one theta alone,
as an answer and a closed limit can. So may rows of zeros hold together, in a model with ``0 +``.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
from gmpy2 import mpq

from .. import work
from ..data import Sample
from ..estimation.events import Events
from ..estimation.feasibility import Impossible
from ..estimation.members import members_of
from ..estimation.optimum import Optimum
from ..estimation.options import Options
from ..estimation.solving import solve
from ..estimation.sources import source_of
from ..estimation.stopping import stopped
from ..exact.rational import to_text
from ..mixture import working_set
from .breakpoints import breakpoints
from .decimals import End, inside
from .effort import effort_of
from .incumbent import quietly

#: Every piece is tried if there are at most so many breakpoints, and if a rough fit in each piece
#: takes at most this effort in all.
MOST_BREAKPOINTS = 200
EFFORT = 10**8
#: A first fit may leave about this gap, for each unit of weight.
ROUGH = 1e-5


def thetas_of_pieces(sample: Sample) -> list[mpq]:
    """A theta in each piece, if there is one control with few breakpoints; otherwise none."""
    ends = breakpoints(sample, MOST_BREAKPOINTS) if len(sample.x.w) == 1 else None
    if ends is None:
        return []
    thetas = []
    for low, high in itertools.pairwise([None, *ends, None]):
        thetas.append(inside(low, high))
        if high is not None:
            thetas.append(high)
    return thetas


def are_affordable(thetas: Sequence[mpq], events: Events) -> bool:
    """Whether there are pieces, and a fit in each is cheap enough. ``events`` tell its cost."""
    return 0 < len(thetas) * effort_of(events) <= EFFORT


def _rough_fit(sample: Sample, theta: mpq) -> Optimum | None:
    """A fit with a small proven gap, or None if somebody is impossible."""
    try:
        events = Events.of(sample, [theta], explain=False)
    except Impossible:
        return None
    source = source_of(events)
    priced = source.priced()
    components, masses = working_set.search(events.weights, priced, entry=ROUGH)
    # The greatest price is the best ceiling, and among so few hyperplanes it is the quickest too.
    highest: Any = SimpleNamespace(ceiling=lambda values, *_: priced.highest(values))
    return stopped(events, highest, source.cells_for(components), masses, math.inf)


class Pieces:
    """The fit in each piece. ``fit_all`` must come first.

    Args:
        sample: The sample, which has one control.
        thetas: A theta in each piece. Those at odd places are the breakpoints.
    """

    def __init__(self, sample: Sample, thetas: Sequence[mpq]) -> None:
        self._sample, self._thetas = sample, thetas
        #: The fit of each piece in which everybody is possible, by its place.
        self._fits: dict[int, Optimum] = {}

    def fit_all(self, options: Options, offer: Callable[[list[mpq], float], object]) -> None:
        """Fit every piece, and tell ``offer`` each log-likelihood, in case time runs out."""
        # Bound the profile in each piece. A shuffled order covers the line soonest.
        count = len(self._thetas)
        for done, k in enumerate(np.random.default_rng(0).permutation(count).tolist()):
            work.report("pieces of theta's line", done, count)
            fit = quietly(_rough_fit, self._sample, self._thetas[k])
            if fit is not None:
                self._fits[k] = fit
                offer([self._thetas[k]], fit.log_likelihood)

        # Fit exactly each piece that may be the best. An exact fit's lower bound can be a hair
        # below the rough one's, and so let another piece in.
        exact = Options(solver="working-set", gap=options.gap, time_limit=math.inf)
        while waiting := [k for k in self._best() if self._fits[k].stopped]:
            for done, k in enumerate(waiting):
                work.report("exact fits of the best pieces", done, len(waiting))
                self._fits[k] = quietly(solve, self._fits[k].events, exact)

    def _best(self) -> list[int]:
        """The places of the pieces that are not proven to be worse than another."""
        floor = max(fit.certificate.lower for fit in self._fits.values())
        return sorted(k for k, fit in self._fits.items() if fit.certificate.upper >= floor)

    @property
    def tied(self) -> list[Optimum]:
        """The exact fits of the best pieces."""
        return [self._fits[k] for k in self._best()]

    def intervals(self) -> list[tuple[End, End]]:
        """The best pieces as the fewest open intervals, and each breakpoint left over as (b, b)."""
        found: list[tuple[End, End]] = []
        best = self._best()
        # Piece k lies between ``ends[k]`` and ``ends[k + 2]``, if it is an interval.
        ends: list[End] = [None, *self._thetas, None]
        for _, group in itertools.groupby(enumerate(best), lambda pair: pair[1] - pair[0]):
            run = [k for _, k in group]
            between = [k for k in run if k % 2 == 0]
            if run[0] % 2:
                found.append((self._thetas[run[0]], self._thetas[run[0]]))
            if between:
                found.append((ends[between[0]], ends[between[-1] + 2]))
            if between and run[-1] % 2:
                found.append((self._thetas[run[-1]], self._thetas[run[-1]]))
        return found

    def proof(self) -> list[dict[str, Any]]:
        """The pieces as a result file holds them."""
        entries = []
        for k, theta in enumerate(self._thetas):
            work.report("points for the proof", k, len(self._thetas))
            fit = members_of(self._fits[k]) if k in self._fits else None
            entries.append({"theta": to_text(theta), "fit": fit})
        return entries
