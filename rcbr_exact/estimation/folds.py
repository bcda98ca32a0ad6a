"""Folds for cross-validation, which keep each cluster, or each person, together."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from gmpy2 import mpq

from ..data import Sample, kind_of
from ..errors import InputError
from ..exact.column import Column

FOLDS = 5
#: A greater count is not divided among the folds, as it would not fit a machine integer.
_MOST = 2**62


def folds(sample: Sample, seed: int) -> list[tuple[Sample, Sample]]:
    """The sample to fit and the one that is held out, for each fold. Only their weights differ.

    A weight that counts independent repeats is divided among the folds, as the repeats would be.
    """
    kind = kind_of(sample)
    weights, rows = sample.weights.exact(), kind.rows
    rng = np.random.default_rng(seed)

    # A unit is what stays together: a cluster if there are any, and otherwise a person.
    labels = kind.person if sample.clusters is None else sample.clusters
    _, first, unit = np.unique(labels[rows], return_index=True, return_inverse=True)

    # Find how many independent repeats each unit stands for.
    counts = np.ones(len(first), dtype=np.int64)
    are_whole = all(w.denominator == 1 and w < _MOST for w in sample.weights.values)
    if are_whole and not kind.is_dependent:
        counts = weights[rows[first]].astype(np.int64)

    # Deal single units evenly, and repeats at random. dealt[u, f] counts unit u's in fold f.
    dealt = np.identity(FOLDS, dtype=np.int64)[rng.permutation(len(first)) % FOLDS]
    dealt[counts > 1] = rng.multinomial(counts[counts > 1], [1 / FOLDS] * FOLDS)
    if dealt.any(axis=0).sum() < 2:
        units = "clusters" if kind.has_clusters else "people or rows"
        raise InputError(f"there are too few {units} to cross-validate; give the value yourself")

    # Each fold that is not empty holds out its share of every unit's weight.
    found = []
    for part in dealt.T[dealt.any(axis=0)]:
        shares = np.array(list(map(mpq, part.tolist(), counts.tolist())), dtype=object)
        held = weights.copy()
        held[rows] *= shares[unit]
        fitted = replace(sample, weights=Column.of(weights - held))
        held_out = replace(sample, weights=Column.of(held))
        found.append((fitted, held_out))
    return found
