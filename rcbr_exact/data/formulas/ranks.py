"""Compare the values of several exact columns by whole numbers."""

from __future__ import annotations

import numpy as np

from ...exact.arrays import Indices
from ...exact.column import Column


def common_ranks(*columns: Column) -> tuple[Column, list[Indices]]:
    """The distinct values of several columns together, and each column's codes into them."""
    pooled = Column.of(np.concatenate([column.values for column in columns]))
    ranks = []
    start = 0
    for column in columns:
        ranks.append(pooled.codes[column.codes + start])
        start += len(column.values)
    return pooled, ranks
