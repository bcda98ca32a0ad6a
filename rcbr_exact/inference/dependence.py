"""How clusters and sampling weights widen a bound."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpq

from ..data import Sample
from ..exact.arrays import Doubles, Indices
from ..exact.rational import integers

#: A design effect is rounded up to a multiple of 1 / STEPS.
STEPS = 100


def total_weight(sample: Sample) -> mpq:
    """The sum of the rows' weights, as they were given."""
    weights = sample.weights
    counts = np.bincount(weights.codes, minlength=len(weights.values))
    return mpq(weights.values @ counts.astype(object))


def used_rows(sample: Sample) -> Indices:
    """The rows of positive weight."""
    return np.flatnonzero((sample.weights.values != 0)[sample.weights.codes])


def observations(sample: Sample) -> mpq:
    """The total weight in which a drop is measured: sampling weights are scaled to a mean of 1."""
    if sample.model.weight_kind == "sampling":
        return mpq(len(used_rows(sample)))
    return total_weight(sample)


def has_fractional_counts(sample: Sample) -> bool:
    """Whether frequency weights count something other than whole rows."""
    return sample.model.weight_kind == "frequency" and integers(sample.weights.values)[1] != 1


@dataclass(frozen=True, eq=False)
class Dependence:
    """The rows of positive weight, their weights in observations, and their independent groups."""

    rows: Indices
    weights: Doubles
    groups: Indices

    @classmethod
    def of(cls, sample: Sample) -> Dependence | None:
        """None if the rows are independent and their weights are counts."""
        if sample.clusters is None and sample.model.weight_kind == "frequency":
            return None
        rows, scale = used_rows(sample), observations(sample) / total_weight(sample)
        weights = (sample.weights.values * scale).astype(float)[sample.weights.codes[rows]]
        labels = rows if sample.clusters is None else sample.clusters[rows]
        return cls(rows, weights, np.unique(labels, return_inverse=True)[1])

    @property
    def n_groups(self) -> int:
        """The number of clusters, or of rows if there are no clusters."""
        return int(self.groups.max()) + 1

    def design_effect(self, losses: Doubles) -> mpq:
        """The factor for the drop, from each of ``rows``' loss of log-probability at a bound.

        It is the variance of the total loss, estimated from the groups' sums, over what
        independent observations would give. It is never less than 1.
        """
        centred = losses - np.average(losses, weights=self.weights)
        independent = self.weights @ centred**2
        if independent <= 0:
            return mpq(1)
        sums, count = np.bincount(self.groups, self.weights * centred), self.n_groups
        ratio = count / (count - 1) * (sums @ sums) / independent
        return max(mpq(math.ceil(ratio * STEPS), STEPS), mpq(1))
