"""Seeded samples with the structure of real designs, which generic random samples never have.

Dummies, factors and products make many hyperplanes parallel or concurrent, in flats of every
dimension. That is where an enumeration of cells is most likely to be wrong.
"""

from __future__ import annotations

from collections.abc import Callable
from random import Random
from typing import NamedTuple

#: Makes the covariates with random slopes, given a generator and the numbers of rows and slopes.
Design = Callable[[Random, int, int], list[list[int]]]


class Structured(NamedTuple):
    """The responses, the rows of z and the thresholds of a sample, in small integers."""

    y: list[int]
    z: list[list[int]]
    v: list[int]


def _grid(rng: Random, rows: int, slopes: int, size: int = 2) -> list[list[int]]:
    """Rows of independent integers from ``-size`` to ``size``."""
    return [[rng.randint(-size, size) for _ in range(slopes)] for _ in range(rows)]


def _dummies(rng: Random, rows: int, slopes: int) -> list[list[int]]:
    """Indicators, and at times one covariate with more values."""
    z = [[int(rng.random() < 0.4) for _ in range(slopes)] for _ in range(rows)]
    if slopes and rng.random() < 0.5:
        for row in z:
            row[0] = rng.randint(-3, 3)
    return z


def _factors(rng: Random, rows: int, slopes: int) -> list[list[int]]:
    """Factors of three levels, each as two indicators. A slope that is left over is numeric."""
    indicators = ([0, 0], [1, 0], [0, 1])
    z = _grid(rng, rows, slopes % 2, 3)
    for row in z:
        for _ in range(slopes // 2):
            row += rng.choice(indicators)
    return z


def _products(rng: Random, rows: int, slopes: int) -> list[list[int]]:
    """A number and an indicator, followed by products of earlier covariates."""
    z = [[rng.randint(-2, 2), rng.randint(0, 1), rng.randint(0, 1)] for _ in range(rows)]
    for k in range(2, slopes):
        first, second = rng.randrange(k), rng.randrange(k + 1)
        for row in z:
            row.insert(k, row[first] * row[second])
    return [row[:slopes] for row in z]


def _groups(rng: Random, rows: int, slopes: int) -> list[list[int]]:
    """A group that agrees in all covariates but one or two, with other rows around it."""
    (centre,) = _grid(rng, 1, slopes, 1)
    varying = rng.sample(range(slopes), min(slopes, rng.choice((1, 1, 2))))
    size = max(3, rows - slopes - rng.randint(-1, 1))
    group = [list(centre) for _ in range(min(rows, size))]
    for row in group:
        for k in varying:
            row[k] = rng.randint(-3, 3)
    return group + _grid(rng, rows - len(group), slopes, 3)


def _parallel_flats(rng: Random, rows: int, slopes: int) -> list[list[int]]:
    """Rows of z on one or two lines, so that each pair on a line cuts out a parallel flat."""
    lines = [_grid(rng, 2, slopes, 1) for _ in range(rng.randint(1, 2))]
    z = _grid(rng, rng.randint(0, min(slopes, rows // 2)), slopes)
    while len(z) < rows:
        start, way = rng.choice(lines)
        step = rng.randint(-2, 2)
        z.append([a + step * b for a, b in zip(start, way, strict=True)])
    return z


def _low_rank(rng: Random, rows: int, slopes: int) -> list[list[int]]:
    """Covariates that are affine functions of fewer others."""
    rank = rng.randrange(max(slopes, 1))
    loadings = _grid(rng, slopes, rank + 1, 1)
    z = []
    for factors in _grid(rng, rows, rank):
        z.append([_affine(loading, factors) for loading in loadings])
    return z


def _affine(coefficients: list[int], x: list[int]) -> int:
    """The first coefficient, plus the inner product of the others with x."""
    return sum(a * b for a, b in zip(coefficients, (1, *x), strict=True))


def _any_design(rng: Random, rows: int, slopes: int) -> list[list[int]]:
    design = rng.choice((_grid, _dummies, _factors, _groups, _parallel_flats))
    return design(rng, rows, slopes)


def _surrounded(rng: Random, rows: int, slopes: int) -> Structured:
    """A group that varies in one covariate, and rows of one response a step to each side of it.

    The group cuts out parallel flats, and the other rows close in a small cell beside each. They
    are often beyond the group in its own covariate, which tilts those cells the same way.
    """
    steps = [(k, step) for k in range(1, slopes) for step in (-1, 1)]
    around = rng.sample(steps, min(len(steps), rows // 2))
    offset = rng.choice((-6, 0, 6))
    response = rng.randint(0, 1)

    # Every row starts in the group. The first few are then moved a step along another covariate.
    z = [[rng.randint(-3, 3), *[0] * slopes] for _ in range(rows)]
    y = [rng.randint(0, 1) for _ in z]
    for i, (k, step) in enumerate(around):
        z[i][0] = offset + rng.randint(-2, 2)
        z[i][k] = step
        y[i] = response
    return Structured(y, [row[:slopes] for row in z], [rng.randint(-19, 19) for _ in z])


_DESIGNS: dict[str, Design] = {
    "dummies": _dummies,
    "factors": _factors,
    "products": _products,
    "groups": _groups,
    "parallel-flats": _parallel_flats,
    "low-rank": _low_rank,
    "separable": _any_design,
}
FAMILIES = (*_DESIGNS, "surrounded")


def structured_sample(family: str, rng: Random, rows: int, slopes: int) -> Structured:
    """A sample of one of ``FAMILIES``, with ``slopes`` + 1 random coefficients.

    In the separable family one value of eta explains every response but at most one. So a single
    cell, which may be small, decides the fit.

    >>> sample = structured_sample("factors", Random(1), rows=20, slopes=2)
    >>> sorted({tuple(row) for row in sample.z})
    [(0, 0), (0, 1), (1, 0)]
    """
    if family == "surrounded":
        return _surrounded(rng, rows, slopes)
    z = _DESIGNS[family](rng, rows, slopes)
    rng.shuffle(z)
    spread = rng.choice((1, 2, 9))
    v = [rng.randint(-spread, spread) for _ in z]
    if family != "separable":
        return Structured([rng.randint(0, 1) for _ in z], z, v)
    eta = [rng.randint(-2 * spread, 2 * spread) for _ in range(slopes + 1)]
    index = [_affine(eta, row) for row in z]
    # The point is eta / 2, which can lie between the integer thresholds as well as on them.
    y = [int(value >= 2 * threshold) for value, threshold in zip(index, v, strict=True)]
    if rng.random() < 0.3:
        y[0] = 1 - y[0]
    return Structured(y, z, v)
