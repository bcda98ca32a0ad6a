"""The Turnbull mean, as a sum of shares.

It is the mean of the greatest amount, among the questions, that a person's value reaches, or of the
lower limit if it reaches none. So it is that limit, plus each rise from one amount to the next
times the share who reach the next.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from gmpy2 import mpq

from ..data import Sample, kind_of
from ..data.questions import fixed_questions
from ..data.units import units_of
from ..errors import InputError, ModelWarning, warn
from ..exact.rational import brief
from .quantities import Quantity, quantity, variable_names


class Steps(NamedTuple):
    """A step function of a quantity: ``base``, plus a rise for each place that it reaches."""

    of: Quantity
    base: mpq
    places: list[mpq]
    rises: list[mpq]
    #: Whether an index that equals a place reaches it.
    is_closed: bool


def lower_limit(sample: Sample, of: Quantity) -> Any:
    """The least value of the last term's variable that its units and the limits allow."""
    kind, rises = kind_of(sample), units_of(sample.model).rises
    is_intercept_alone = kind.has_intercept and not (kind.n_slopes or sample.model.fixed)
    least = of.value(-math.inf, "down")
    for limit in sample.limits:
        end = limit.lower if rises else limit.upper
        if end is not None and (limit.axis is None or is_intercept_alone):
            least = max(least, of.value(end if rises else -end, "down"))
    return least


def turnbull_steps(sample: Sample, of: Quantity) -> Steps:
    """The function whose mean is the Turnbull mean of the last term's variable."""
    # The amounts are all that could have been asked if that is known, and else those in the data.
    questions = fixed_questions(sample)
    asked = sample if questions is None else questions.sample
    v = asked.x.v.values[np.unique(asked.x.v.codes[kind_of(asked).rows])]
    rises = units_of(sample.model).rises
    places = list(v) if rises else list(-v[::-1])
    amounts = [mpq(of.value(place, "down")) for place in places]

    base = lower_limit(sample, of)
    if base == -math.inf:
        problem = "the Turnbull mean needs a lower limit for those who reach no amount"
        remedy = "fit with one in restrict= (--restrict)"
        if amounts[0] < 0:
            raise InputError(f"{problem}; {remedy}")
        warn(f"{problem}, and 0 was taken; to choose it, {remedy}", ModelWarning)
        base = 0

    # An answer of 1 holds its boundary, unless intervals hold their upper ends. It says that the
    # variable reaches the amount if that rises with v, and otherwise an answer of 0 says so.
    is_closed = rises != (sample.model.interval == "upper")
    kept = [k for k, amount in enumerate(amounts) if amount > base]
    levels = [mpq(base), *(amounts[k] for k in kept)]
    gains = [high - low for low, high in pairwise(levels)]
    return Steps(of, mpq(base), [places[k] for k in kept], gains, is_closed)


def turnbull_steps_named(sample: Sample, name: Any, at: Any) -> Steps:
    """The same for a user's name, which must be that of the last term's variable."""
    of = quantity(sample, name, at)
    own = variable_names(sample.model)
    if isinstance(name, (int, np.integer)) or name in sample.model._coefficients:
        raise InputError(
            "the Turnbull mean is of the amounts that were asked about, and not of a coefficient; "
            f"ask about {brief(own[0])}"
        )
    return turnbull_steps(sample, of)
