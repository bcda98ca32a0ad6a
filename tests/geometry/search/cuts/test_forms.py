"""The signs of forms on the rays of regions, against Python's integers."""

import numpy as np
import pytest

from rcbr_exact.geometry.flats import Flat
from rcbr_exact.geometry.search.cube import Cube
from rcbr_exact.geometry.search.cuts.cones import Cones
from rcbr_exact.geometry.search.cuts.forms import Forms, HalfSpaceForms
from rcbr_exact.geometry.search.cuts.regions import Regions


@pytest.mark.parametrize("size", [10, 2**48, 2**53, 2**58])
def test_rays_on_a_hyperplane_or_next_to_it_have_exact_signs(size):
    """Short and long rays share a batch. Doubles would round the long ones onto x + y = 0."""
    space = Flat.of(2, [(1, 1, 0), (1, -1, 3), (0, 1, 1)])
    forms = Forms(space, Cube(space))
    rays = []
    for scale in (5, size):
        for offsets in ((0, 0, 0), (0, 0, 1), (0, -1, -1), (-1, 0, 1)):
            rays += [(scale * k + offset, -scale * k, k) for k, offset in enumerate(offsets, 1)]
    rays = np.array(rays)
    counts = np.full(8, 3)
    cones = Cones(counts, rays, forms.rounded(rays), np.zeros(24, dtype=int))
    open_ = np.tile(np.arange(3), 8)
    regions = Regions(cones, counts, counts, open_, open_, np.empty((8, 0)))

    found = HalfSpaceForms(forms, np.arange(3), np.ones(3, dtype=bool)).measure(regions)
    values = (rays.astype(object) @ forms.exact.T.astype(object)).reshape(8, 3, 3)
    positive, negative = (values > 0).any(axis=1).ravel(), (values < 0).any(axis=1).ravel()
    assert found.misses.tolist() == (~positive).tolist()
    assert found.crosses.tolist() == (positive & negative).tolist()
