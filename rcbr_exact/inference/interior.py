"""Which queries lie well inside the data, where ``method="likelihood"`` gives no warning.

The chi-squared cut-off is known to fail elsewhere. It can fail inside too, beside a point mass, so
no method is chosen by this test.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from ..data import Sample, kind_of
from ..estimation.half_spaces import thresholds
from ..exact.arrays import Doubles
from ..exact.rational import to_float
from ..geometry.flats import Row
from .questions import Question

#: A point is well inside if the first share of the rows lies on each side of its threshold,
#: and the second in every other direction.
DEPTH = 0.1
OBLIQUE_DEPTH = 0.02
#: The directions that are tried besides the axes, if there are slopes.
DIRECTIONS = 24


class Interior:
    """The depth of a point (z, v) among the rows' covariates. A tied row counts a half."""

    def __init__(self, sample: Sample, theta: Sequence[mpq]) -> None:
        self._sample, self.theta = sample, theta

    @cached_property
    def _rows(self) -> tuple[list[tuple[np.ndarray, np.ndarray]], Doubles]:
        """The values of each covariate with the rows' codes, and the rows' shares."""
        sample = self._sample
        rows = kind_of(sample).rows
        columns = (*sample.x.z, thresholds(sample.x, self.theta))
        weights = np.ones(len(rows))
        if not kind_of(sample).has_sampling_weights:
            values = sample.weights.values
            weights = (values / max(values)).astype(float)[sample.weights.codes[rows]]
        return [(c.values, c.codes[rows]) for c in columns], weights / weights.sum()

    @cached_property
    def _oblique(self) -> tuple[Doubles, Doubles]:
        """Directions that are evenly spread once the rows are whitened, and the rows' floats."""
        columns, shares = self._rows
        x = np.column_stack([np.array(list(map(to_float, v)))[codes] for v, codes in columns])
        x = x.clip(-1e300, 1e300)

        # Find the principal axes of the rows, on a scale at which nothing overflows.
        size = np.abs(x).max(axis=0) + 1e-300
        centred = (x / size - shares @ (x / size)) * np.sqrt(shares)[:, None]
        _, lengths, axes = np.linalg.svd(centred, full_matrices=False)

        # On those axes, the direction at angle t is (cos t, -sin t, -cos 2t, sin 2t, ...).
        turns = np.arange(1, len(lengths) + 1) * np.pi / 2
        angles = (np.arange(DIRECTIONS)[:, None] + 0.5) * np.pi / DIRECTIONS
        ways = np.sin(angles * (1 + np.arange(len(lengths)) // 2) + turns)
        return (ways / np.maximum(lengths, 1e-6)) @ axes / size, x

    def _holds(self, row: Row) -> bool:
        """Whether a hyperplane is that of a point (z, v) which is well inside."""
        if row[0] == 0:
            return False
        point = [mpq(a, row[0]) for a in row[1:]]
        columns, shares = self._rows

        def below(axis: int, low: int, high: int) -> Doubles:
            """The share below each of two values of a covariate, which are given by position."""
            codes = columns[axis][1]
            return np.array([shares @ np.heaviside(k - codes, 0.5) for k in (low, high)])

        def deep(sides: Doubles, depth: float) -> bool:
            """Whether all these shares lie from ``depth`` to 1 - ``depth``."""
            return bool((np.abs(sides - 0.5) <= 0.5 - depth + 1e-9).all())

        # A bound between two values of a covariate rests on those, so both must be inside.
        for axis, ((values, _), t) in enumerate(zip(columns, point, strict=True)):
            nearest = below(axis, bisect_right(values, t) - 1, bisect_left(values, t))
            if not deep(nearest, DEPTH if axis == len(point) - 1 else OBLIQUE_DEPTH):
                return False
        if len(point) == 1:
            return True

        # With slopes, the point must also have rows on both sides in the oblique directions.
        ways, x = self._oblique
        sides = np.heaviside((x - list(map(to_float, point))) @ ways.T, 0.5)
        return deep(shares @ sides, OBLIQUE_DEPTH)

    def holds(self, question: Question) -> bool:
        """Whether a question concerns only one or two points, and they are well inside."""
        if len(question.rows) > 2:
            return False
        # With slopes, the mass of two half-spaces together is no sum of probabilities at points.
        is_joint = question.rule != "sum" and len(question.rows) > 1
        if is_joint and kind_of(self._sample).n_slopes > 0:
            return False
        return all(self._holds(row) for row in question.rows)
