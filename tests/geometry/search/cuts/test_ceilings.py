"""Ceilings on scores, against the value of every cell."""

import itertools

import numpy as np
import pytest
import scipy

from rcbr_exact.geometry.flats import Flat
from rcbr_exact.geometry.search.cuts.ceilings import CeilingSearch
from rcbr_exact.geometry.search.scores import Lookups, Quorum, Score


def all_cells(rows):
    """The sign vectors whose small integer inequalities a linear program can meet strictly."""
    forms = np.vstack([rows * np.append(np.ones(rows.shape[1] - 1), -1), np.eye(rows.shape[1])[-1]])
    for signs in itertools.product((False, True), repeat=len(rows)):
        turned = forms * np.where([*signs, True], 1, -1)[:, None]
        # By Gordan's theorem the cell is empty just if 0 is a convex combination of its forms.
        target = np.append(np.zeros(rows.shape[1]), 1)
        if scipy.optimize.nnls(np.vstack([turned.T, np.ones(len(turned))]), target)[1] > 1e-7:
            yield np.array(signs)


def value(score, positive):
    total = score.gains @ positive
    for inputs, values in score.lookups:
        outcomes = positive[inputs] @ 2 ** np.arange(inputs.shape[1])
        total += values[np.arange(len(inputs)), outcomes].sum()
    for inputs, needed, met, unmet in score.quorums:
        total += met if positive[inputs].sum() >= needed else unmet
    return total


@pytest.mark.parametrize("dim", [1, 2, 3, 4])
def test_with_no_slack_the_ceiling_is_the_greatest_value(dim):
    for seed in range(8):
        random = np.random.default_rng([dim, seed])
        rows = random.integers(-1, 2, (7, dim + 1))
        rows[~rows.any(axis=1), -1] = 1
        lookups = Lookups(random.integers(7, size=(4, 3)), random.integers(-50, 50, (4, 8)))
        quorum = Quorum(random.integers(7, size=3), 1 + seed % 3, 20, -10)
        score = Score(random.integers(-20, 20, 7), [lookups], [quorum], [])
        cells = list(all_cells(rows))
        greatest = max(value(score, cell) for cell in cells)

        search = CeilingSearch(Flat.of(dim, rows.tolist()).essential)
        found = search.ceiling(search.layout(score), start=-1000, slack=0)
        assert found.proven == greatest
        assert {cell.tobytes() for cell in found.cells} <= {cell.tobytes() for cell in cells}
        assert greatest <= search.ceiling(search.layout(score), -1000, 30).proven <= greatest + 30
