"""The drops of log-likelihood that have a theorem, whatever rule chose the questions.

The manual's page on the method has the proofs. Each region holds for all queries at once.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from ..data import Sample, kind_of
from ..estimation.record import Record
from ..exact.column import distinct_rows
from ..mixture.arithmetic import group_sums, log_sum
from .cutoffs import Cutoff, chi_squared
from .dependence import observations

#: Wilks's theorem is used if there are this many independent units for each degree of freedom.
UNITS_A_DEGREE = 10


class Universal(NamedTuple):
    """The cut-off of universal inference, and whether its region had to be widened from nothing."""

    cutoff: Cutoff
    was_empty: bool


def has_exact_values(sample: Sample) -> bool:
    """Whether some interval in use has equal ends."""
    kind = kind_of(sample)
    if not kind.interval:
        return False
    ends = (kind.person[kind.rows], sample.x.v.codes[kind.rows])
    return len(distinct_rows(ends, len(kind.rows))[0]) < len(kind.rows)


def heaviest_unit(sample: Sample) -> mpq:
    """The greatest weight of an independent unit, which is a cluster or one person."""
    kind = kind_of(sample)
    if not kind.is_dependent:
        return mpq(1)
    rows = kind.counted_rows
    weights = sample.weights.values[sample.weights.codes[rows]]
    if sample.clusters is None:
        return mpq(weights.max())
    return mpq(group_sums(np.unique(sample.clusters[rows], return_inverse=True)[1], weights).max())


def _in_observations(sample: Sample, drop: mpq) -> mpq:
    """A drop in the weights as they were given, in the units of a ``Cutoff``."""
    return drop * observations(sample) / kind_of(sample).total_weight


def _conditions(sample: Sample) -> str:
    """What both theorems assume, as the end of a sentence."""
    kind = kind_of(sample)
    units = "clusters" if kind.has_clusters else "people"
    text = f"if the model holds and the {units} are independent"
    if kind.is_dependent:
        text += ", and none could weigh more than the heaviest in the sample"
    return text


def wilks(record: Record, level: mpq) -> Cutoff | None:
    """Wilks's drop, or None unless the model has few parameters beside the size of the sample."""
    sample = record.sample
    kind = kind_of(sample)
    if kind.n_slopes or not kind.has_intercept or record.profile is not None:
        return None

    # The k thresholds make k + 1 cells. An exact value makes its threshold a cell too.
    degrees = record.optimum.events.n_lines
    if has_exact_values(sample):
        degrees *= 2
    heaviest = heaviest_unit(sample)
    if kind.total_weight / heaviest < UNITS_A_DEGREE * degrees:
        return None
    claim = (
        f"By Wilks's theorem with {degrees} degrees of freedom, the intervals cover in large "
        f"samples, for all queries at once, {_conditions(sample)}."
    )

    # With one threshold, Wilks's drop covers a rare share only 85% of the time, however many the
    # people. Chernoff's bound gives a drop that covers a binomial share at every sample size.
    least = log_sum([(1, 2 / (1 - level))], 20, upward=True)
    drop = max(chi_squared(level, degrees), least)
    if has_exact_values(sample):
        claim += " The exact values are taken to be heaped on a few points."
    return Cutoff(_in_observations(sample, heaviest * drop), claim)


def universal(record: Record, level: mpq, seed: int) -> Universal:
    """The drop from the fit's log-likelihood to the one that universal inference requires."""
    from .whole_people import forecast_of_people

    sample = record.sample
    heaviest = heaviest_unit(sample)
    allowance = heaviest * log_sum([(1, 1 / (1 - level))], 20, upward=True)
    floor = heaviest * forecast_of_people(record, heaviest, seed) - allowance
    drop = mpq(record.optimum.certificate.lower) - floor
    claim = (
        "By universal inference, the intervals cover at every sample size, for all queries at "
        f"once, {_conditions(sample)} (seed {seed})."
    )
    # A larger region covers too. This one is never so small that an interval looks like a point.
    cutoff = Cutoff(_in_observations(sample, max(drop, allowance)), claim)
    return Universal(cutoff, was_empty=drop <= 0 and record.is_optimal)
