"""A random intercept alone: the NPMLE by pooling adjacent violators, in integers."""

from __future__ import annotations

import numpy as np
from gmpy2 import mpq

from ..exact.arrays import Integers
from ..mixture.arithmetic import enclose
from ..mixture.maximise import digits_for
from .cells import Strip
from .events import Events
from .optimum import Optimum

#: Below this total weight, a product of two sums of weights fits in a machine integer.
MACHINE_TOTAL = 2**31
#: Whole-array passes go on while there are more blocks than this, and each removes a tenth.
FEW_BLOCKS = 64


def pool_weights(zeros: Integers, totals: Integers) -> tuple[Integers, Integers, Integers]:
    """Pool neighbouring thresholds until the proportion of y = 0 strictly rises.

    Args:
        zeros: The weight with y = 0 at each threshold, in ascending order of the thresholds.
        totals: The whole weight at each threshold, which is positive.

    Returns:
        Each block's first threshold, its weight with y = 0, and its whole weight. Their ratio
        estimates P(eta_1 < v) on the block. It is the isotonic regression, which maximises the
        likelihood.

    Example:
        >>> [part.tolist() for part in pool_weights(np.array([1, 0, 1]), np.array([1, 1, 1]))]
        [[0, 2], [1, 1], [2, 1]]
    """
    dtype = np.int64 if totals.sum() < MACHINE_TOTAL else object
    zeros, totals = zeros.astype(dtype, copy=False), totals.astype(dtype, copy=False)
    starts = np.arange(len(totals))

    # Neighbours are in order if zeros[k] / totals[k] rises, and are otherwise violators.
    # Violators may be pooled in any order, so they are pooled all at once for as long as that pays.
    while len(totals) > FEW_BLOCKS:
        keep = np.flatnonzero(np.append(True, zeros[:-1] * totals[1:] < zeros[1:] * totals[:-1]))
        if len(keep) > 0.9 * len(totals):
            break
        starts = starts[keep]
        zeros = np.add.reduceat(zeros, keep)
        totals = np.add.reduceat(totals, keep)

    # One pass with a stack finishes. Each new block absorbs those before it that it violates.
    blocks: list[tuple[int, int, int]] = []
    for start, zero, total in zip(starts.tolist(), zeros.tolist(), totals.tolist(), strict=True):
        while blocks and blocks[-1][1] * total >= zero * blocks[-1][2]:
            start, earlier_zero, earlier_total = blocks.pop()
            zero, total = zero + earlier_zero, total + earlier_total
        blocks.append((start, zero, total))
    found = np.array(blocks, dtype=object)
    return found[:, 0], found[:, 1], found[:, 2]


def pool(events: Events) -> tuple[Integers, Integers, Integers]:
    """``pool_weights`` on the distinct hyperplanes of events that are all parallel."""
    weights = events.weights
    if weights.sum() < MACHINE_TOTAL:
        weights = weights.astype(np.int64)
    first = events.first_of_line
    return pool_weights(
        np.add.reduceat(weights * ~events.y, first), np.add.reduceat(weights, first)
    )


def likelihood_factors(zeros: Integers, totals: Integers) -> list[tuple[int, mpq]]:
    """The pairs (w, q) such that the likelihood of pooled blocks is the product of q to the w."""
    factors = []
    for zero, total in zip(zeros, totals, strict=True):
        for part in (zero, total - zero):
            if part:
                factors.append((part, mpq(part, total)))
    return factors


def jumps(
    starts: Integers, zeros: Integers, totals: Integers, n_lines: int
) -> list[tuple[int, mpq]]:
    """The intervals with mass, each named by the number of thresholds below it."""
    # The distribution function runs from 0, through the proportion of each block, to 1.
    heights = [mpq(0), *map(mpq, zeros, totals), mpq(1)]
    # It jumps just below the first threshold of each block, and above the last threshold of all.
    steps = zip([*starts, n_lines], heights[:-1], heights[1:], strict=True)
    return [(place, after - before) for place, before, after in steps if after > before]


def pooled_optimum(events: Events, gap: mpq) -> Optimum:
    """The optimum of single events that are all parallel. ``gap`` sets the enclosure's digits.

    No cell is priced here. The likelihood depends only on the distribution function at the
    thresholds, and isotonic regression gives the best one in rationals, so the gap is exactly 0.
    The log-likelihood is strictly concave in those values, and the masses are their differences,
    so the maximiser is unique. Only its logarithms need enclosing.
    """
    starts, zeros, totals = pool(events)
    digits = digits_for(int(events.weights.sum()), gap)
    enclosure = enclose(likelihood_factors(zeros, totals), mpq(0), digits)
    masses = jumps(starts, zeros, totals, events.n_lines)
    cells = [Strip(events, below, mass) for below, mass in masses]
    return Optimum.of(events, cells, mpq(0), enclosure, settled=True, dimension=0)
