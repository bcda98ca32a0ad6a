"""Choosing the error rate by cross-validation over people.

The likelihood of the sample itself favours too small a rate, because a distribution with many
points can explain some errors away. People who are held out cannot be fitted so.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from gmpy2 import mpq

from .. import work
from ..data import Sample
from ..errors import TooLargeError
from .events import Events
from .folds import folds
from .options import Options
from .rough import RoughFit, rough_fit

#: The rates that may be chosen. Short fractions keep the exact stage quick.
RATES = [mpq(k, 200) for k in (1, 2, 4, 6, 8, 10, 12, 16, 20, 25, 30, 35, 40, 50, 60, 70, 80, 90)]
FIRST = RATES.index(mpq(1, 10))


def chosen_rate(sample: Sample, theta: Sequence[mpq], options: Options) -> mpq:
    """A rate whose held-out likelihood is at least that of its neighbours in ``RATES``."""
    pairs = folds(sample, options.seed)
    # Each fold starts from its own last fit, which has seen none of the people that it holds out.
    fits: list[RoughFit | None] = [None] * len(pairs)

    @cache
    def score(place: int) -> float:
        """The held-out log-likelihood at one of the rates, summed over the folds."""
        model = replace(sample.model, error_rate=str(RATES[place]))
        total = 0.0
        for k, pair in enumerate(pairs):
            work.report("folds", k, len(pairs), f"error rate {float(RATES[place]):g}")
            fitted, held_out = (Events.of(replace(part, model=model), theta) for part in pair)
            fits[k] = fit = rough_fit(fitted, fits[k])
            total += fit.log_likelihood(held_out)
        return total

    # Move to the best rate nearby until there is none. Long steps come first, since the scores of
    # neighbours differ by little but noise.
    place = FIRST
    with work.at_most(options.time_limit or math.inf) as allowance:
        for step in (3, 1):
            while True:
                near = [k for k in (place, place - step, place + step) if 0 <= k < len(RATES)]
                best = max(near, key=score)
                if best == place:
                    break
                place = best
    if allowance.ran_out:
        raise TooLargeError(
            "time ran out while the error rate was being chosen; raise time_limit (--time-limit), "
            "or give a rate with error_rate= (--error-rate), such as 0.1"
        )
    return RATES[place]
