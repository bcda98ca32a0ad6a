"""Manski's maximum score: the cells that satisfy the greatest weight of rows."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..geometry.arrangement import check_size
from ..geometry.sweep import Sweep
from ..mixture.arithmetic import sums
from .cells import Cell
from .terms import Terms


@dataclass(frozen=True)
class MaximumScore:
    """The greatest total weight of rows that one point satisfies, and every cell that has it."""

    score: int | Fraction
    cells: tuple[Cell, ...]


def best_cells(terms: Terms) -> tuple[int, list[Cell]]:
    """The maximum score in the terms' integer weights, and its cells in canonical order."""
    base = int(terms.weights[~terms.y].sum())
    gain = np.where(terms.y, terms.weights, -terms.weights)
    if terms.all_parallel:
        scores = np.append(0, np.cumsum(np.add.reduceat(gain, terms.first_of_line)))
        places = np.flatnonzero(scores == scores.max()).tolist()
        return base + int(scores.max()), [Cell(terms, place) for place in places]
    check_size(terms.space)
    sweep = Sweep(terms.space, terms.marked)
    # Gains too long for 64 bits are cut, by less than one unit each; exact sums then decide.
    shift = max(0, int(terms.weights.sum()).bit_length() - 61)
    gain = (gain >> shift).astype(np.int64)
    best = sweep.best(gain, np.arange(sweep.n_tracks))
    floor = int(np.append(best, sweep.corners @ gain).max()) - (len(terms) if shift else 0)
    positive, _ = sweep.cells(gain, np.flatnonzero(best >= floor), floor)
    scores = sums(positive == terms.y, terms.weights)
    return int(scores.max()), [Cell(terms, row) for row in positive[scores == scores.max()]]
