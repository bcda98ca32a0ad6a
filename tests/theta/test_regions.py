"""What the searches say of regions of theta: their bounds, their cuts and their extent."""

import itertools
import math
from unittest.mock import Mock

import numpy as np
import pytest
from gmpy2 import mpq

from rcbr_exact.exact.rational import objects
from rcbr_exact.theta import brackets
from rcbr_exact.theta.cones import orders, relaxation, search
from rcbr_exact.theta.cones.breakpoints import Breakpoints
from rcbr_exact.theta.cones.cone import Cone
from rcbr_exact.theta.incumbent import Best
from rcbr_exact.theta.line.search import LineSearch
from rcbr_exact.theta.line.segments import Segment
from tests.theta.samples import family_of
from tests.theta.test_parts import some_cones, twinned

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")


def test_the_bound_for_all_theta_fits_each_group_alone():
    family = family_of([0, 1, 1, 0], None, [0, 1, 0, 1], [0, 0, 1, 1], [1, 3, 5, 7])
    found = brackets.of_factors(orders.everywhere(family)).upper
    assert float(found) == pytest.approx(math.log(1 / 4) + 3 * math.log(3 / 4))


def test_a_flow_that_would_pass_32_bits_is_not_attempted():
    families = (family_of([0, 1], None, [0, 1], [1, 0], [n, 3]) for n in (2**29, 2**30))
    assert list(map(orders.is_affordable, families)) == [True, False]


@pytest.mark.parametrize("seed", range(3))
def test_the_undecided_pairs_are_those_that_change_order(seed):
    family, *_ = twinned(seed, 0, fixed=2, rows=7)
    pairs = itertools.product(family.residuals[~family.y], family.residuals[family.y])
    differences = np.array([a - b for a, b in pairs])
    for cone in some_cones(family, seed):
        found = orders.Order(family, [family.ray(ray) for ray in cone.rays]).undecided()
        assert cone.cut_by(found).all()
        assert len(found) == cone.cut_by(differences).sum()


def test_hyperplanes_that_are_only_offered_are_not_taken_for_all(monkeypatch):
    monkeypatch.setattr(relaxation, "GROUPED", 0)
    family, *_ = twinned(0, 0, fixed=2, rows=16)
    task = search._Task(Best(family, list(family.origin)), mpq(-1000), None, [])
    cones = Cone.orthants(family.metric, family.scale_free)
    parts = [part for cone in cones for part in task.split(search.Region(cone, mpq(0)))]
    assert any(part.normal for part in parts)
    assert all(part.cuts is None for part in parts if part.normal)


def test_an_obstruction_that_leaves_out_a_coordinate_is_found():
    """The last row alone has the first slope. The first three conflict if theta_1 >= 1."""
    z = [[0, 0], [0, 1], [0, 2], [0, 5], [0, 7], [1, 0]]
    w = [[0, 0], [1, 0], [0, 0], [0, 1], [0, 0], [0, 0]]
    family = family_of([1, 0, 1, 1, 1, 1], z, [0, 1, 0, 3, 40, 0], w)
    breakpoints, cones = Breakpoints(family), Cone.orthants(family.metric, family.scale_free)
    cuts = np.vstack([breakpoints.within(cone, 10**6)[0] for cone in cones])
    on_it = np.array([family.direction([mpq(1), mpq(x)]) for x in (0, 9)])
    assert (cuts @ on_it.T == 0).all(axis=1).any()


def test_a_cone_holds_only_directions_strictly_inside_all_its_walls():
    *_, cone = Cone.orthants(np.eye(3), False)
    found = [cone.holds(objects([1, 1, last])) for last in (1, 0, -1)]
    assert found == [True, False, False]


def test_with_no_scale_only_the_rays_at_infinity_move_the_thresholds():
    *_, cone = Cone.orthants(np.eye(3), True)
    assert cone.unit_rays.tolist() == [[0, 1, 0], [0, 0, 1]]


def test_a_bound_with_slopes_allows_for_the_slopes():
    """A slope separates these responses, and no threshold does."""
    z = [-2, -1, 1, 2, -2, -1, 1, 2]
    family = family_of([x > 0 for x in z], z, [0] * 4 + [1] * 4, [[k % 3, k % 2] for k in range(8)])
    for cone in some_cones(family, 0, count=3, depth=12):
        assert relaxation.Relaxation(family).bound(cone, mpq(-1, 100), None, False)[0].upper >= 0


@pytest.mark.parametrize("seed", range(3))
def test_thresholds_are_rounded_in_each_rows_favour(seed, monkeypatch):
    family, *_ = twinned(seed, 0, fixed=2, rows=10)
    monkeypatch.setattr(orders, "MAX_PAIRS", 0)
    monkeypatch.setattr(relaxation, "GRID", 8)
    given = []
    monkeypatch.setattr(relaxation, "RelaxedCells", lambda _, steps: given.append(steps) or Mock())
    monkeypatch.setattr(brackets, "generate", lambda *_: None)
    for cone in some_cones(family, seed):
        ways = relaxation.Relaxation(family)
        ways._twins = 10**6
        ways.bound(cone, mpq(-1000), None, False)
        steps, thresholds = given.pop(), family.floats @ cone.unit_rays.T
        scale = 8 / 2 ** math.frexp(np.abs(thresholds).max() * (1 + 1e-12))[1]
        favoured = np.where(family.y, -1, 1)[:, None] * (steps[:, None] - thresholds * scale)
        assert np.abs(steps).max() <= 8
        assert (favoured >= 0).all()


def test_a_stopped_line_reports_its_highest_bound_and_all_live_segments():
    family, *_ = twinned(0, 0)
    stopped = LineSearch(Best(family, [mpq(0)]))
    stopped.best.lower = mpq(-5)
    bounds = {(0, 1): -9, (1, 2): -5, (2, 3): -1, (3, 4): -2, (4, 5): -6}
    stopped.open = [Segment(*map(mpq, ends), mpq(upper)) for ends, upper in bounds.items()]
    assert stopped.left() == (-1, [(1, 4)])


def test_stopped_cones_report_their_highest_bound_and_their_extent():
    family, *_ = twinned(0, 0, fixed=2)
    stopped = search.ConeSearch(Best(family, list(family.origin)), floor=mpq(-5))
    cones = [region.cone for region in stopped.open]
    stopped.open = []
    stopped.closed = [search.Region(cone, mpq(x)) for cone, x in zip(cones, (-5, -1), strict=False)]
    upper, ranges = stopped.left()
    assert upper == -1
    for cone in cones[:2]:
        for far in itertools.product((1, 10**6), repeat=3):
            theta = family.theta(objects(far) @ cone.rays)
            for (low, high), x in zip(ranges, theta, strict=True):
                assert low is None or low <= x
                assert high is None or x <= high


def test_the_extent_of_a_cone_is_infinite_just_along_its_rays_at_infinity():
    family = family_of([0, 1, 0, 1], None, [0, 0, 0, 1], [[0, 0], [1, 0], [0, 1], [0, 0]])
    first, second = family.origin
    for cone in Cone.orthants(family.metric, family.scale_free):
        ways = [family.theta(ray) for ray in cone.rays[1:]]
        for k, (low, high) in enumerate(search.extent(family, [cone], [])):
            signs = {int(np.sign(way[k])) for way in ways}
            assert low == (None if -1 in signs else (first, second)[k])
            assert high == (None if 1 in signs else (first, second)[k])


def test_the_extent_of_some_thetas_is_their_range():
    family, *_ = twinned(0, 0, fixed=2)
    assert search.extent(family, [], [[1, 7], [3, 5]]) == [(1, 3), (5, 7)]
