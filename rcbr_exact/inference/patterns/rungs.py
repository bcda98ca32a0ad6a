"""The ascending thresholds, or *rungs*, at which a quantile is tested. They affect only widths."""

from __future__ import annotations

import math
from bisect import bisect_left

import numpy as np
from gmpy2 import mpq

from ...geometry.flats import Row
from ..questions import Affine
from .guesses import Guess

#: From one rung to the next the guess gains a mass of about 1 / sqrt(people), within these limits.
STEPS_ON_LINE = (0.02, 0.1)
#: With several coefficients a rung costs seconds, so they lie further apart.
STEPS = (0.08, 0.1)
#: The first rung lies this many interquartile ranges below the next, in case the guess is far off.
FAR = 4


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

    # Take even steps of mass, after a shorter one in the lower tail, where bounds rise slowly.
    step = float(np.clip(n_people**-0.5, *(STEPS_ON_LINE if cuts else STEPS)))
    levels = np.append(step / 3, np.arange(step, 1, step))
    order = np.argsort(values)
    places = np.interp([*levels, 0.25, 0.75], np.cumsum(guess.masses[order]), values[order])
    spread = places[-1] - places[-2]
    if not (np.isfinite(places).all() and 1e-300 < spread < 1e300):
        return []
    places = np.append(places[0] - FAR * spread, places[:-2])

    # Long numbers would slow the search, so round them to a few digits.
    if not cuts:
        unit = mpq(10) ** math.floor(math.log10(spread / 20))
        return sorted({mpq(x) // unit * unit * largest + function.shift for x in places})
    chosen = {bisect_left(cuts, mpq(x) * largest + function.shift) for x in places}
    return sorted({cuts[min(k, len(cuts) - 1)] for k in chosen})
