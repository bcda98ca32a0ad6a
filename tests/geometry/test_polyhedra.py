"""The shortcuts to a cell's generators, against cddlib on all of its hyperplanes."""

import numpy as np
import pytest

from rcbr_exact.geometry.filters import Sides
from rcbr_exact.geometry.polyhedra import (
    Polyhedron,
    bounding_hyperplanes,
    closure,
    oriented,
    polygon,
)
from tests import brute
from tests.soak import oracle


@pytest.mark.parametrize("seed", range(40))
def test_a_polygon_is_the_one_that_cddlib_finds(seed):
    rows = [*brute.tied_hyperplanes(seed, 2, most=7), (1, 1, seed % 3), (1, -2, 0)]
    for signs in oracle.sign_vectors(rows):
        sides = oriented(rows, signs, range(len(rows)))
        assert polygon(sides) == Polyhedron.of(2, sides)


@pytest.mark.parametrize(("size", "scale"), [(1, 1), (50, 1), (50, 10**400)])
def test_facets_that_floats_suggest_are_only_a_start(size, scale, monkeypatch):
    rng = np.random.default_rng(size)
    rows = [(1, *map(int, row)) for row in rng.integers(-size, size + 1, (16, 5))]
    rows = [(*row[:-1], row[-1] * scale) for row in rows]
    sides = Sides(rows, 5)
    signs = sides.signs([(1, 20 * scale, 300 * scale, -70 * scale, 9 * scale, 1000)])[:, 0]
    whole = Polyhedron.of(5, oriented(rows, signs, range(len(rows))))
    assert closure(sides, signs) == whole
    if scale == 1:
        assert sorted(sides.likely_facets(signs)) == bounding_hyperplanes(sides, signs)
    monkeypatch.setattr(Sides, "likely_facets", lambda *_: [0, 3])
    assert closure(sides, signs) == whole
