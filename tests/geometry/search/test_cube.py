import itertools

import numpy as np
import pytest
import scipy.optimize

from rcbr_exact.geometry.flats import Flat
from rcbr_exact.geometry.search.cube import Cube
from tests.soak import oracle

TINY = 10**30
ARRANGEMENTS = {
    "ties": [(1, 0, 0), (1, 0, 1), (0, 1, 0), (1, 1, 0), (1, -1, 1)],
    "space": [(1, 0, 0, 0), (1, 1, 0, 0), (1, 2, 0, 0), (0, 0, 1, 1), (1, 1, 1, 3)],
    "cells too thin for floats": [
        (1, 0, 0),
        (TINY, 0, 1),
        (0, 1, 0),
        (TINY, TINY, 3),
        (1, 2, 5),
        (1, -3, -7),
    ],
}


def failing(*_):
    raise RuntimeError


@pytest.mark.parametrize("name", ARRANGEMENTS)
@pytest.mark.parametrize("floats", ["work", "fail", "lie"])
def test_just_the_sign_vectors_of_cells_have_a_point(name, floats, monkeypatch):
    lying = lambda matrix, _: (np.full(matrix.shape[1], 1e-20), 0)  # noqa: E731
    if floats != "work":
        monkeypatch.setattr(scipy.optimize, "nnls", failing if floats == "fail" else lying)
    space = Flat.of(len(ARRANGEMENTS[name][0]) - 1, ARRANGEMENTS[name])
    frame, cells = Cube(space), set(map(tuple, oracle.sign_vectors(space.rows) > 0))
    for signs in itertools.product((False, True), repeat=len(space.rows)):
        point = frame.point_of(np.array(signs))
        assert (point is not None) == (signs in cells)
        if point is not None:
            assert (frame.floats @ point * np.where(signs, 1, -1) > -1e-12).all()


def test_no_cell_is_read_from_a_point_on_a_hyperplane_or_beyond_infinity():
    frame = Cube(Flat.of(2, [(3, 7, 1), (5, -2, 9), (1, 11, -4)]))
    points = np.random.default_rng(0).random((50, 3))
    assert len(frame.cells_at(points)[0]) == 50
    assert not len(frame.cells_at(points * [1, 1, -1])[0])
    assert not len(frame.cells_at(points * [1, 1, 0])[0])
    for toward in (points, [0, 0, 1] + points * 1e-9):  # The second are nearly at infinity.
        on_the_first = np.cross(frame.floats[0], toward)
        assert not len(frame.cells_at(on_the_first * np.sign(on_the_first[:, -1:]) * 1e9)[0])


def test_data_that_floats_cannot_hold_are_spread_out():
    rng = np.random.default_rng(0)
    pairs = rng.integers(1000, size=(60, 2)).tolist()
    frame = Cube(Flat.of(2, [(1, 10**40 + z, v * 10**400) for z, v in pairs]))
    assert np.linalg.cond(frame.floats) < 3


def test_float_noise_in_a_dummy_does_not_set_its_scale():
    v = np.random.default_rng(0).integers(1000, size=60).tolist()
    dummy = [10**17] * 15 + [0] * 23 + [1] * 22
    space = Flat.of(2, [(1, z, x) for z, x in zip(dummy, v, strict=True)])
    # The rows that differ by noise still look like one parallel family.
    assert np.linalg.matrix_rank(Cube(space).floats[space.index[15:]], 1e-6) == 2
