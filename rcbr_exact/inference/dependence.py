"""How clusters and sampling weights widen a bound."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from gmpy2 import mpq

from ..data import Covariates, Sample, kind_of
from ..exact.arrays import Doubles, Flags, Indices

#: A design effect is rounded up to a multiple of 1 / STEPS.
STEPS = 100


def _in_order_of_appearance(labels: Indices) -> Indices:
    """The labels, numbered again from 0 in the order in which they first appear."""
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def without_unused_rows(sample: Sample) -> Sample:
    """The sample as it would be if its rows of weight 0 had never been in the data."""
    rows, x = kind_of(sample).rows, sample.x
    if len(rows) == len(sample):
        return sample
    clusters, people = (
        None if labels is None else _in_order_of_appearance(labels[rows])
        for labels in (sample.clusters, sample.people)
    )
    z, w = (tuple(column.take(rows) for column in columns) for columns in (x.z, x.w))
    return replace(
        sample,
        y=sample.y[rows],
        x=Covariates(z, x.v.take(rows), w),
        weights=sample.weights.take(rows),
        source_rows=sample.source_rows[rows],
        clusters=clusters,
        people=people,
        columns={
            name: replace(column, values=replace(column.values, codes=column.values.codes[rows]))
            for name, column in sample.columns.items()
        },
    )


def observations(sample: Sample) -> mpq:
    """The total weight in which a drop is measured: sampling weights are scaled to a mean of 1."""
    if sample.model.weight_kind == "sampling":
        return mpq(len(kind_of(sample).counted_rows))
    return kind_of(sample).total_weight


@dataclass(frozen=True, eq=False)
class Dependence:
    """The counted rows, their weights in ``unit`` observations, and their independent groups."""

    rows: Indices
    weights: Doubles
    groups: Indices
    unit: mpq
    #: Whether a rare outcome is given the ``shared_effect``, if that is the greater.
    guards_rare: bool = False

    @classmethod
    def of(cls, sample: Sample) -> Dependence | None:
        """None if the rows are independent and their weights are counts."""
        if sample.clusters is None and sample.model.weight_kind == "frequency":
            return None
        rows, greatest = kind_of(sample).counted_rows, max(sample.weights.values)
        weights = (sample.weights.values / greatest).astype(float)[sample.weights.codes[rows]]
        unit = greatest * observations(sample) / kind_of(sample).total_weight
        labels = rows if sample.clusters is None else sample.clusters[rows]
        return cls(rows, weights, np.unique(labels, return_inverse=True)[1], unit)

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
        return self._factor(count / (count - 1) * (sums @ sums) / independent)

    def shared_effect(
        self, factor: Indices, fitted: Doubles, components: Flags, masses: Doubles
    ) -> mpq:
        """The factor if each group drew one eta from the distribution that attains a bound.

        An outcome that hardly occurs cannot show how it clusters, so this assumes the worst.

        Args:
            factor: The factor of the likelihood that each of ``rows`` is in.
            fitted: The fit's probability of each factor.
            components: The factors that each of the distribution's cells satisfies.
            masses: The masses of those cells.
        """
        q = masses @ components
        variance = np.maximum(q * (1 - q), 1e-12)
        scores = ((q - fitted) / variance)[factor]
        if (independent := self.weights @ (scores**2 * variance[factor])) <= 0:
            return mpq(1)
        sums = (
            np.bincount(self.groups, self.weights * scores * (c - q)[factor]) for c in components
        )
        return self._factor(masses @ [each @ each for each in sums] / independent)

    def _factor(self, ratio: float) -> mpq:
        return max(mpq(-(-self.unit * mpq(ratio) * STEPS // 1), STEPS), mpq(1))
