"""The ascending thresholds, or *rungs*, at which a quantile is tested. They affect only widths."""

from __future__ import annotations

import math
from bisect import bisect_left

import numpy as np
from gmpy2 import mpq

from ...geometry.flats import Row
from ..questions import Affine
from .guesses import Guess

#: On a line, up to this many thresholds are all tested.
FEW_CUTS = 24
#: From one rung to the next the guess gains a mass of about 1 / sqrt(people), within these limits.
STEPS = (0.025, 0.1)
#: The first rungs lie this many spreads below the guess's lowest, in case the guess is far off.
FAR = (8, 1.5)


def cuts_on_line(planes: list[Row], function: Affine) -> list[mpq]:
    """With one coefficient, the values of a function at which some answer changes."""
    return sorted({function.along([mpq(c, a)]) + function.shift for a, c in planes if a})


def guessed_rungs(guess: Guess, function: Affine, n_people: int, cuts: list[mpq]) -> list[mpq]:
    """Rungs at quantiles of the guess. If there are ``cuts``, each is raised to the next one."""
    largest = max(map(abs, function.normal))
    with np.errstate(all="ignore"):
        values = guess.natural() @ np.array([a / largest for a in function.normal], dtype=float)
    if not len(values):
        return []

    # Take even steps of mass, and shorter ones in the lower tail, where bounds rise slowly.
    step = float(np.clip(n_people**-0.5, *STEPS))
    levels = np.append([step / 6, step / 2], np.arange(step, 1, step))
    order = np.argsort(values)
    places = np.interp([*levels, 0.25, 0.75], np.cumsum(guess.masses[order]), values[order])
    spread = places[-1] - places[-2]
    if not (np.isfinite(places).all() and 1e-300 < spread < 1e300):
        return []
    places = np.append(places[0] - spread * np.array(FAR), places[:-2])

    # Long numbers would slow the search, so round them to a few digits.
    if not cuts:
        unit = mpq(10) ** math.floor(math.log10(spread / 20))
        return sorted({mpq(x) // unit * unit * largest + function.shift for x in places})
    chosen = {bisect_left(cuts, mpq(x) * largest + function.shift) for x in places}
    return sorted({cuts[min(k, len(cuts) - 1)] for k in chosen})
