import itertools

import numpy as np
import pytest

from rcbr_exact.geometry.flats import Flat
from rcbr_exact.geometry.search.boxes.valleys import Families, Valleys


@pytest.mark.parametrize("seed", range(12))
def test_the_valleys_that_hold_a_run_of_slabs_give_its_best_value(seed):
    """The lines 2x = c and x + y = c, whose primitive rows differ in scale, and two single ones."""
    rng = np.random.default_rng(seed)
    rows = [(2, 0, c) for c in (-3, 0, 1, 4, 5)] + [(1, 1, 0), (1, 1, 7), (0, 1, 1), (1, -1, 20)]
    space = Flat.of(2, rows)
    gain = rng.integers(-2, 3, len(rows))
    valleys = Valleys(Families(space), gain)
    assert (valleys.depths >= 0).all()
    assert valleys.depths.sum() <= np.abs(gain).sum()
    table = np.array(space.rows)
    points = np.array([(x, y) for y in (-30.1, 0.1, 3.1, 30.1) for x in np.arange(-2.2, 3, 0.5)])
    positive = points @ table[:, :2].T > table[:, 2]
    held = valleys.holding(positive, ~positive)
    assert (valleys.top - held @ valleys.depths == positive @ gain).all()
    assert (valleys.positive(held) == positive).all()
    far = positive[:11]  # along y = -30.1 only the first family changes sides
    for low, high in itertools.combinations(range(12), 2):
        run = far[low:high]
        whole = valleys.holding(run.all(axis=0)[None], ~run.any(axis=0)[None])[0]
        assert valleys.top - whole @ valleys.depths == (run @ gain).max()
