"""Whether the optima of one sample at several thetas are proven to have equal likelihoods."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from gmpy2 import mpq

from ..estimation.cosslett import likelihood_factors, pool
from ..estimation.optimum import Optimum
from ..exact.arrays import Rationals
from ..mixture.arithmetic import group_sums
from ..mixture.components import merge_rows

#: The most bits of an exact likelihood that are worth multiplying out.
MAX_BITS = 10**7


def _weight_on_each(keys: Iterable[Any], weights: Rationals) -> list[tuple[Any, mpq]]:
    """The distinct keys in ascending order, each with the sum of its weights."""
    totals: Counter[Any] = Counter()
    for key, weight in zip(keys, weights, strict=True):
        totals[key] += weight
    return sorted(totals.items())


def _in_any_order(entries: Rationals, weights: Rationals) -> Hashable:
    """A matrix of shape (cells, events), with its cells sorted and its equal events merged."""
    cells = sorted(entries.tolist(), key=lambda cell: _weight_on_each(cell, weights))
    return tuple(_weight_on_each(zip(*cells, strict=True), weights))


def _marks(optimum: Optimum) -> set[Hashable]:
    """The *marks* of an optimum: two optima that share a mark have equal likelihoods.

    If an optimum is settled, it is the greatest likelihood of any masses on its support. So equal
    sets of cells are a mark, and so are equal problems once the rows are merged and their order is
    forgotten. With no gap the likelihood is a product of powers of rationals. Those powers are a
    mark, and so is their product if it is short enough to work out.
    """
    events = optimum.events
    marks: set[Hashable] = set()
    if not optimum.certificate.settled:
        return marks
    if not events.is_single:
        entries = events.entries.exact(optimum.components[: len(optimum.support_masses)])
        marks.add(("problem", _in_any_order(entries, events.weights * events.unit)))
        pairs = list(zip(events.weights, optimum.support_masses @ entries, strict=True))
    elif events.all_parallel:
        pairs = likelihood_factors(*pool(events)[1:])
    else:
        marks.add(("cells", frozenset(map(np.ndarray.tobytes, events.on_rows(optimum.components)))))
        masses = optimum.support_masses
        merged, group = merge_rows(optimum.components[: len(masses)])
        weights = group_sums(group, events.weights)
        patterns = map(np.ndarray.tobytes, merged.T)
        marks.add(("problem", frozenset(zip(patterns, weights * events.unit, strict=True))))
        pairs = list(zip(weights, masses @ merged, strict=True))
    if not optimum.certificate.gap:
        powers: Counter[mpq] = Counter()
        for weight, q in pairs:
            powers[q] += weight * events.unit
        marks.add(("powers", frozenset(powers.items())))

        # Raised to the power ``root``, the likelihood is a rational number.
        root = math.lcm(*(int(power.denominator) for power in powers.values()))
        if root * sum(w * q.denominator.bit_length() for q, w in powers.items()) < MAX_BITS:
            marks.add(("product", root, math.prod(q ** int(w * root) for q, w in powers.items())))
    return marks


def all_equal(optima: Sequence[Optimum]) -> bool:
    """Whether a chain of shared marks proves all the likelihoods equal.

    The optima must have the same rows and weights, and may differ only in their thresholds.
    """
    known, *waiting = map(_marks, optima)
    while waiting:
        linked = [marks for marks in waiting if marks & known]
        if not linked:
            return False
        waiting = [marks for marks in waiting if not marks & known]
        known = known.union(*linked)
    return True
