"""Folds for cross-validation, which keep each cluster, or each person, together."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from gmpy2 import mpq

from ..data import Sample
from ..errors import InputError
from ..exact.column import Column

FOLDS = 5
#: A greater count is not divided among the folds, as it would not fit a machine integer.
_MOST = 2**62


def folds(sample: Sample, seed: int) -> list[tuple[Sample, Sample]]:
    """The sample to fit and the one that is held out, for each fold. Only their weights differ.

    A weight that counts independent repeats is divided among the folds, as the repeats would be.
    """
    weights, rng = sample.weights.exact(), np.random.default_rng(seed)
    rows = np.flatnonzero(weights != 0)
    labels = next((x for x in (sample.clusters, sample.people) if x is not None), None)
    _, first, unit = np.unique(
        rows if labels is None else labels[rows], return_index=True, return_inverse=True
    )
    counts = np.ones(len(first), dtype=np.int64)
    are_counts = all(w.denominator == 1 and w < _MOST for w in sample.weights.values)
    if are_counts and sample.clusters is None and sample.model.weight_kind == "frequency":
        counts = weights[rows[first]].astype(np.int64)
    dealt = np.identity(FOLDS, dtype=np.int64)[rng.permutation(len(first)) % FOLDS]
    dealt[counts > 1] = rng.multinomial(counts[counts > 1], [1 / FOLDS] * FOLDS)
    if dealt.any(axis=0).sum() < 2:
        kind = "people or rows" if sample.clusters is None else "clusters"
        raise InputError(f"there are too few {kind} to cross-validate; give the value yourself")
    found = []
    for part in dealt.T[dealt.any(axis=0)]:
        held = weights.copy()
        held[rows] *= np.array([*map(mpq, part.tolist(), counts.tolist())], dtype=object)[unit]
        fitted, out = (replace(sample, weights=Column.of(w)) for w in (weights - held, held))
        found.append((fitted, out))
    return found
