"""The float tests on boxes, against exact arithmetic where they are closest to failing."""

from fractions import Fraction

import numpy as np
import pytest

from rcbr_exact.geometry.flats import Flat
from rcbr_exact.geometry.search.boxes import branching
from rcbr_exact.geometry.search.boxes.branching import Cutter, Harvest
from rcbr_exact.geometry.search.boxes.cover import Boxes, points_of, roots
from rcbr_exact.geometry.search.boxes.leaves import measured, unpacked
from rcbr_exact.geometry.search.boxes.tables import Tables
from rcbr_exact.geometry.search.boxes.valleys import Families, Valleys
from rcbr_exact.geometry.search.goals import Goal

exact = np.frompyfunc(Fraction, 1, 1)


def valleys_of(gain):
    """With no parallels, valley k is the worse side of hyperplane k."""
    return Valleys(Families(Flat.of(2, [(1, k, 0) for k in range(len(gain))])), gain)


def one_box(half, face, centre, slack, n):
    numbers = [np.array([k]) for k in (slack, 0, 0, n)]
    return Boxes(half, np.array([face]), centre[None], *numbers, face * n + np.arange(n))


def grazing(rng, n, half, face, centre, step):
    """Forms that pass through corners of a box's parts, but for the rounding of their entries."""
    shifts = rng.integers(-round(half / step), round(half / step) + 1, (n, len(centre))) * step
    corners = points_of(np.full(n, face), centre + shifts)
    forms = rng.standard_normal(corners.shape)
    forms[:, face // 2] = 0
    forms[:, face // 2] = -(forms * corners).sum(axis=1) / corners[:, face // 2]
    return forms / np.abs(forms).max(axis=1, keepdims=True)


def ranges(forms, half, face, centres):
    """The least and the greatest of each form on each box, exactly."""
    values = exact(points_of(np.full(len(centres), face), centres)) @ exact(forms).T
    reach = Fraction(half) * np.delete(abs(exact(forms)), face // 2, axis=1).sum(axis=1)
    return values - reach, values + reach


@pytest.mark.parametrize("half", [2.0**-3, 2.0**-41])
@pytest.mark.parametrize(("dim", "face"), [(2, 4), (2, 1), (4, 2)])
def test_a_valley_is_closed_only_if_it_holds_all_of_a_part_or_none(dim, face, half, monkeypatch):
    monkeypatch.setattr(branching, "NARROWEST", 0)
    rng, n = np.random.default_rng(dim + face), 40
    centre = (2 * np.floor(rng.random(dim) / (2 * half)) + 1) * half
    step = 2 * half / 2 ** branching.halvings(dim)
    forms = grazing(rng, n, half, face, centre, step)
    depths = 2 ** np.arange(n)  # so that a part's slack names the valleys that hold it
    cutter, slack = Cutter(Tables(forms, valleys_of(-depths)), Goal()), 2**n - 1
    (parts,) = cutter.cut(one_box(half, face, centre, slack, n), Harvest(set()))
    assert parts.half == step / 2
    assert len(np.unique(parts.centre, axis=0)) == (2 * half / step) ** dim
    assert np.abs(parts.centre - centre).max() == half - parts.half
    least, greatest = ranges(forms, parts.half, face, parts.centre)
    held = (slack - parts.slack)[:, None] & depths > 0
    still_open = np.zeros_like(held)
    still_open[np.repeat(np.arange(len(held)), parts.counts), parts.valleys - face * n] = True
    assert held.any()
    assert (least[held] > 0).all()
    assert not (held & still_open).any()
    assert (greatest[~held & ~still_open] < 0).all()
    assert not (held | still_open).all()


@pytest.mark.parametrize("depth", [2**24 + 3, 2**55 - 1, 1])
def test_a_part_whose_slack_is_exactly_zero_is_kept(depth):
    """Single precision rounds these depths up. All the valleys hold the whole face t = 1."""
    forms = np.tile([0.0, 0.0, 1.0], (30, 1))
    cutter = Cutter(Tables(forms, valleys_of(np.full(30, -depth))), Goal())
    for slack, kept in [(30 * depth, 16), (30 * depth - 1, 0)]:
        parts = cutter.cut(one_box(0.5, 4, np.array([0.5, 0.5]), slack, 30), Harvest(set()))
        assert sum(len(boxes.face) for boxes in parts) == kept


@pytest.mark.parametrize("face", range(7))
def test_a_leaf_takes_a_side_only_if_the_whole_box_is_on_it(face):
    rng, half = np.random.default_rng(face), 2.0**-10
    centre = (2 * rng.integers(500, size=3) + 1) * half
    forms = grazing(rng, 80, 2 * half, face, centre, half)
    (leaf,) = measured(forms, [(half, np.array([face]), centre[None])])
    positive, crossing = unpacked(list(leaf), 80)
    (least,), (greatest,) = ranges(forms, half, face, centre[None])
    assert (least[positive] > 0).all()
    assert (greatest[~positive & ~crossing] < 0).all()
    assert (crossing == ((least < 1e-12) & (greatest > -1e-12))).all()


@pytest.mark.parametrize("dim", [2, 3, 5])
def test_every_point_is_in_just_one_first_box(dim):
    first = roots(dim, 3, 0)
    points = np.random.default_rng(0).standard_normal((300, dim + 1))
    points[:, -1] = np.abs(points[:, -1])
    points /= np.abs(points).max(axis=1, keepdims=True)
    away = np.abs(points[:, None] - points_of(first.face, first.centre))
    on_the_face = away[:, np.arange(len(first.face)), first.face // 2] == 0
    assert ((on_the_face & (away.max(axis=2) <= first.half)).sum(axis=1) == 1).all()
