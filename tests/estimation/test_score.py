"""The maximum score, against a list of all cells."""

import numpy as np
import pytest

from rcbr_exact.data import sample_from_arrays
from rcbr_exact.estimation.events import Events
from rcbr_exact.estimation.score import best_cells
from tests import brute
from tests.routes import forced
from tests.soak import oracle


@pytest.mark.parametrize("route", ["sweep", "boxes"])
@pytest.mark.parametrize("slopes", [0, 1, 2])
@pytest.mark.parametrize("unit", [1, 2**70])
def test_every_best_cell_is_found_however_long_the_weights(route, slopes, unit):
    """Long weights are cut to 60 bits, and these lose or gain a unit by what is cut off."""
    for seed in range(6):
        y, z, v = brute.tied_sample(seed, slopes, rows=(8, 8), size=2)
        rng = np.random.default_rng(seed)
        noise = rng.integers(-(unit >> 56), (unit >> 56) + 1, len(y)).tolist()
        weights = [unit + k for k in noise]
        sample = sample_from_arrays(y, z if slopes else None, v, None, weights, "decimal", None)
        events = Events.of(sample)
        cells = (events.space.lift(oracle.sign_vectors(events.space.rows)) > 0) == events.y
        scores = cells.astype(object) @ events.weights
        with forced(route):
            score, best = best_cells(events)
        assert score == scores.max()
        assert sorted(bytes(cell._component) for cell in best) == sorted(
            map(bytes, cells[scores == score])
        )
