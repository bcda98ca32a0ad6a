"""Whether the optima of one sample at several thetas are proven to have equal likelihoods."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np
from gmpy2 import mpq

from ..estimation.cosslett import likelihood_factors, pool
from ..estimation.optimum import Optimum
from ..mixture.arithmetic import group_sums
from ..mixture.components import merge_rows

#: The most bits of an exact likelihood that are worth multiplying out.
MAX_BITS = 10**7


def _marks(optimum: Optimum) -> set[Hashable]:
    """Things, any one of which two optima can share only if their likelihoods are equal.

    If an optimum is settled, it is the greatest likelihood of any masses on its support. That
    depends only on which rows each cell satisfies, and not on the order of the rows. With no gap
    it is also a rational number, or a root of one.
    """
    events, marks = optimum.events, set[Hashable]()
    if not optimum.certificate.settled:
        return marks
    if events.all_parallel:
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
        root = math.lcm(*(int(power.denominator) for power in powers.values()))
        if root * sum(w * q.denominator.bit_length() for q, w in powers.items()) < MAX_BITS:
            marks.add(("product", root, math.prod(q ** int(w * root) for q, w in powers.items())))
    return marks


def all_equal(optima: Sequence[Optimum]) -> bool:
    """Whether a chain of shared marks proves all the likelihoods equal.

    The optima must have the same rows and weights, and may differ only in their thresholds.
    """
    known, *waiting = map(_marks, optima)
    while linked := [marks for marks in waiting if marks & known]:
        waiting = [marks for marks in waiting if not marks & known]
        known = known.union(*linked)
    return not waiting
