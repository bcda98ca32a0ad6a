"""Each bound, shortcut and pruning rule of the search, against brute force."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
import scipy
from gmpy2 import mpq

import rcbr_exact as rx
from rcbr_exact.estimation.options import Options
from rcbr_exact.estimation.solving import solve
from rcbr_exact.geometry import cddlib
from rcbr_exact.geometry.flats import integer_row
from rcbr_exact.mixture.arithmetic import log_sum
from rcbr_exact.theta import brackets, relaxed_cells
from rcbr_exact.theta.cones import orders
from rcbr_exact.theta.cones.breakpoints import Breakpoints
from rcbr_exact.theta.cones.cone import Cone
from rcbr_exact.theta.cones.relaxation import Relaxation
from rcbr_exact.theta.decimals import simplest
from rcbr_exact.theta.incumbent import Best
from rcbr_exact.theta.line.axis import Axis, rays
from rcbr_exact.theta.line.plateaus import Plateau
from rcbr_exact.theta.moving_sample import spans
from rcbr_exact.theta.obstructions import ray_of, room
from rcbr_exact.theta.ties import all_equal
from tests import brute
from tests.soak.oracle import sign_vectors
from tests.theta.samples import breaks_and_between, family_of, forms, holds, sample

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
CASES = [(0, 1), (0, 2), (1, 3), (1, 4), (2, 5)]


def twinned(seed, slopes, fixed=1, rows=7):
    """A family with two pairs of twins and uneven weights, and its rows in its own order."""
    y, z, v, w = sample(seed, slopes, fixed, rows=(rows, rows))
    y, z, v, w = [*y, 1 - y[0], 1 - y[1]], z and z + z[:2], v + v[:2], w + w[:2]
    family = family_of(y, z, v, w, np.random.default_rng(seed).integers(1, 5, len(y)))
    z, w = (
        [[int(c.exact()[i]) for c in part] for i in range(len(family))]
        for part in (family.z, family.w)
    )
    return family, z, [int(x) for x in family.v.exact()], w


def cells(family, z, thresholds):
    """The rows that each cell satisfies."""
    rows = [integer_row([1, *row, t]) for row, t in zip(z, thresholds, strict=True)]
    return (sign_vectors(rows) > 0) == family.y


def cells_at(family, z, v, w, theta):
    return cells(family, z, [a - b * F(theta) for a, (b,) in zip(v, w, strict=True)])


def contains(outer, inner):
    return all((outer >= cell).all(axis=1).any() for cell in inner)


def profile(family, theta):
    return solve(family.at([mpq(x) for x in theta]), Options(solver="working-set")).certificate


def test_spans_hold_the_exact_values_where_doubles_round():
    rng = np.random.default_rng(0)
    exact = np.array([[F(int(x), 997) for x in row] for row in rng.integers(-997, 997, (200, 3))])
    for size, count in itertools.product((1e-30, 1e30), (1, 3)):
        corners = size * rng.random((count, 3)) * [1, 1, 1e-9]
        low, high = spans(exact.astype(float), corners)
        values = exact @ np.vectorize(F)(corners).T
        assert all(
            F(a) < min(x) <= max(x) < F(b) for a, x, b in zip(low, values, high, strict=True)
        )
        assert (high - low - np.ptp(values, axis=1)).max() < 1e-13 * size


def optimum(y, z, v, weights=None):
    return rx.npmle(y, z, v, weights=weights, solver="working-set")._record.optimum


def test_rational_likelihoods_tie_just_if_they_are_equal():
    y = [1, 1, 1, 0, 0, 0, 0, 0, 0]
    # (1/3)^3 (2/3)^6 is 2^6 / 3^9 in one block or in three. Then (1/4)^3 in two ways.
    one, three = optimum(y, None, [0] * 9), optimum(y, None, [0, 1, 2, 0, 0, 1, 1, 2, 2])
    pairs = optimum(y, None, [0, 1, 2, 0, 1, 2, 3, 3, 3])
    # (1/4) (3/4)^3 (2/3)^2 (1/3) = 1/64, with no power in common with the pairs.
    mixed = optimum(y, None, [0, 0, 1, 0, 1, 1, 1, 3, 3])
    assert all_equal([one, three])
    assert all_equal([pairs, mixed, pairs])
    for unequal in ([one, pairs], [one, three, mixed], [pairs, one, mixed]):
        assert not all_equal(unequal)


def test_a_likelihood_does_not_tie_with_its_square_root():
    weights = ["1/2", "1/2", 1, 1]
    root, whole = (optimum([1, 0, 1, 0], None, v, weights) for v in ([0, 0, -1, 1], [-1, 1, 0, 0]))
    assert not all_equal([root, whole])


def test_irrational_likelihoods_tie_only_if_they_pose_one_settled_problem():
    y, z, v = [0, 1, 0, 1, 0], [-1, 2, 2, -1, -2], [2, 0, -2, -2, -2]
    same = optimum(y, z, v)
    assert same.certificate.gap
    assert all_equal([same, optimum(y, z, [2 * x for x in v])])
    assert all_equal([same, optimum(y[::-1], z[::-1], v[::-1])])
    other = optimum(y, z, [0, 1, 0, 1, 0])
    assert other.log_likelihood != same.log_likelihood
    assert not all_equal([same, other])
    unsettled = replace(same, certificate=replace(same.certificate, settled=False))
    assert not all_equal([same, unsettled])


def test_the_simplest_fraction_is_least_in_both_parts():
    grid = sorted({mpq(p, q) for p in range(-7, 8) for q in (1, 2, 3, 5)})
    every = [mpq(p, q) for p in range(-16, 17) for q in range(1, 11)]
    for low, high in itertools.combinations([None, *grid, None], 2):
        inside = [x for x in every if holds((low, high), x)]
        found = simplest(low, high)
        assert holds((low, high), found)
        assert all(found.denominator <= x.denominator for x in inside)
        assert all(abs(found.numerator) <= abs(x.numerator) for x in inside)


@pytest.mark.parametrize(("slopes", "seed"), CASES)
def test_room_agrees_with_elimination_and_shows_why(slopes, seed):
    family, z, v, w = twinned(seed, slopes)
    rng = np.random.default_rng(seed)
    signed = np.array([[-a, b, 1, *c] for a, (b,), c in zip(v, w, z, strict=True)], dtype=object)
    signed[~family.y] *= -1
    for ray in [(1, 0), (2, 1), (3, -7), (0, 1)] * 6:
        held = rng.random(len(family)) < 0.6
        found = room(family, held, ray)
        system = [[*row[2:], -(row[:2] @ ray)] for row in signed[held]]
        assert (found.margin > 0) == brute.feasible([(row, True) for row in system])
        assert (found.margin >= 0) == brute.feasible([(row, False) for row in system])
        levels = signed[held] @ [*ray, *found.eta]
        assert np.sign(min(levels, default=1)) == np.sign(found.margin)
        if found.margin <= 0:
            members, multipliers, form = found.obstruction
            combined = np.array(multipliers, dtype=object) @ signed[list(members)]
            assert min(multipliers) > 0
            assert held[list(members)].all()
            assert not combined[2:].any()
            assert combined[0] * form[1] == combined[1] * form[0]
            assert combined[:2] @ form >= 0
            assert found.obstruction.blocks(ray)
            if form[1]:
                assert combined[:2] @ [1, found.obstruction.root] == 0


@pytest.mark.parametrize(("slopes", "seed"), CASES)
def test_a_segment_with_a_breakpoint_is_never_called_constant(slopes, seed):
    family, z, v, w = twinned(seed, slopes)
    axis, tiny = Axis(family), mpq(1, 10**9)
    for point in map(mpq, breaks_and_between(z, v, w)[0]):
        assert axis.breakpoint(point - tiny, point + tiny) == point
        assert axis.breakpoint(point, point + tiny) is None


def test_the_bounds_on_a_breakpoint_are_nearly_attained():
    # Three lines meet at theta = 16/1 and, with v and w exchanged, at 1/16. The bound is 18.
    y, z, a, b = [1, 0, 1, 1], [0, 3, 1, 2], [0, 1, 3, 3], [0, 2, 1, 1]
    for v, w in ((a, b), (b, a)):
        family = family_of(y, np.multiply(z, 7), np.multiply(v, F(1, 3)), np.multiply(w, 5))
        for point in breaks_and_between([[x] for x in z], v, [[x] for x in w])[0]:
            point = mpq(point) / 15
            assert Axis(family).breakpoint(point - mpq(1, 10**9), point + mpq(1, 10**9)) == point


@pytest.mark.parametrize(("slopes", "seed"), CASES[:4])
def test_a_slab_holds_every_dear_cell_of_its_segment_and_no_obstruction(slopes, seed):
    family, z, v, w = twinned(seed, slopes)
    axis, rng = Axis(family), np.random.default_rng(seed)
    breaks, between = breaks_and_between(z, v, w)
    ends, found = [None, *map(mpq, breaks), None], [cells_at(family, z, v, w, t) for t in between]
    for first in (0, len(breaks) // 3, len(breaks) // 2, len(breaks) - 2):
        low, high, true = ends[first], ends[first + 3], np.concatenate(found[first : first + 3])
        relaxed = cells(family, z, axis.relaxed(low, high))
        assert contains(relaxed, true)
        blocked = (room(family, cell, ray_of([between[first]])).obstruction for cell in relaxed)
        lasting = [o.rows for o in blocked if o and all(map(o.blocks, rays(low, high)))]
        slab = relaxed_cells.RelaxedCells(family, axis.relaxed(low, high))
        for known in ([], lasting):
            slab.block(known)
            values = rng.integers(1, 9, len(family))
            for floor in np.unique(true @ values)[-3:].tolist():
                listed, some = slab.reaching(values, floor), slab.improving(values, floor)
                assert contains(listed, true[true @ values >= floor])
                assert len(some)
                for part in (listed, some):
                    assert (part @ values >= floor).all()
                    assert not any(part[:, list(rows)].all(axis=1).any() for rows in known)
                    assert not (part[:, family.twins] & part[:, family.twins + 1]).any()


@pytest.mark.parametrize("count", [2, 3, 8])
def test_a_segment_is_divided_at_ascending_points_inside_it(count):
    axis = Axis(twinned(1, 1)[0])
    for low, high in [(None, mpq(-1)), (mpq(-1), mpq(2)), (mpq(1, 7), mpq(1, 6)), (mpq(2), None)]:
        cuts = axis.divide(low, high, count)
        assert len(cuts) in (1, count - 1)
        assert cuts == sorted(set(cuts))
        assert all(holds((low, high), cut) for cut in cuts)


def test_a_listing_that_is_cut_short_is_never_taken_for_whole(monkeypatch):
    family, *_ = twinned(1, 0)
    slab = relaxed_cells.RelaxedCells(family, Axis(family).relaxed(mpq(-5), mpq(5)))
    monkeypatch.setattr(relaxed_cells, "MAX_BRANCHES", 3)
    with pytest.raises(relaxed_cells.TooManyBranches):
        slab.reaching(np.ones(len(family), dtype=np.int64), 0)


@pytest.mark.parametrize(("slopes", "seed"), CASES[:4])
def test_a_bracket_holds_the_optimum_and_its_values_give_its_bound(slopes, seed):
    family, z, v, w = twinned(seed, slopes)
    true, counts = profile(family, [F(1, 7)]), family.counts
    slab = relaxed_cells.RelaxedCells(family, family.thresholds([mpq(1, 7)]))
    for shift in (-3, mpq(-1, 100), mpq(1, 100), 3):
        found = brackets.generate(family, slab.improving, mpq(true.lower) + shift)
        assert found.lower <= true.upper
        assert true.lower <= found.upper
        assert (found.upper < true.lower + shift) == (shift > 0)
        values, price = found.duals
        assert (cells_at(family, z, v, w, F(1, 7)) @ values).max() <= price
        ratios = [
            (n, mpq(n * price, a * counts.sum()))
            for n, a in zip(counts, values.tolist(), strict=True)
        ]
        assert 0 <= found.upper - log_sum(ratios, 60, upward=True) < 1e-25
    sharp = brackets.at_theta(family, [mpq(1, 7)], mpq(-1000))
    assert (
        true.lower - 1e-7 < sharp.lower < true.lower < true.upper < sharp.upper < true.upper + 1e-7
    )


def test_a_search_that_may_miss_cells_gives_no_upper_bound():
    family = twinned(1, 1)[0]
    true = profile(family, [F(1, 7)])
    slab = relaxed_cells.RelaxedCells(family, family.thresholds([mpq(1, 7)]))

    def blind(values, floor):
        return np.empty((0, len(family)), dtype=bool)

    passed = brackets.generate(family, slab.improving, mpq(-1000), guessed=blind)
    assert passed.lower < true.lower
    assert passed.upper == 0
    missed = brackets.generate(family, slab.improving, mpq(true.upper) + 1, guessed=blind)
    assert true.lower <= missed.upper < true.upper + 1


def test_only_a_proven_gain_replaces_the_best_theta():
    best = Best(twinned(1, 0)[0], ["start"])
    for name, lower, upper in (("first", -5, -4), ("overlapping", -4.5, -3), ("worse", -9, -8)):
        best.offer([name], brackets.Bracket(mpq(lower), mpq(upper)))
    assert (best.theta, best.lower) == (["first"], -4.5)


@pytest.mark.parametrize(("slopes", "seed"), CASES[:4])
def test_a_plateau_lasts_just_as_long_as_its_cells(slopes, seed):
    family, z, v, w = twinned(seed, slopes)
    breaks, between = breaks_and_between(z, v, w)
    found = {theta: cells_at(family, z, v, w, theta) for theta in breaks + between}
    for theta in between[:: len(between) // 3]:
        plateau = Plateau(family, mpq(theta))
        for other, true in found.items():
            assert holds((plateau.low, plateau.high), other) == contains(true, plateau.components)
        for other in between[::2]:
            slab = relaxed_cells.RelaxedCells(family, family.thresholds([mpq(other)]))
            if other == theta or profile(family, [other]).lower > plateau.upper:
                assert bool(plateau.intruders(family, slab)) == (other != theta)


def some_cones(family, seed, count=6, depth=7):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        cone = rng.choice(list(Cone.orthants(family.metric, family.scale_free)))
        for _ in range(rng.integers(depth)):
            cone = rng.choice(list(cone.split(cone.bisector())))
        yield cone


def test_a_split_cone_has_the_rays_that_cddlib_finds():
    rng = np.random.default_rng(0)
    for cone in Cone.orthants(np.eye(4), False):
        facets = cone.facets.tolist()
        for normal in rng.integers(-2, 3, (12, 4)).tolist():
            if cone.cut_by(np.array([normal], dtype=object))[0]:
                side = int(rng.integers(2))
                cone = list(cone.split(tuple(normal)))[side]
                facets.append([(1 - 2 * side) * a for a in normal])
                for given in (facets, cone.facets):
                    found = cddlib.generators(4, [(0, *wall) for wall in given])[1]
                    primitive = (np.array(r) // math.gcd(*r) for r in map(integer_row, found))
                    assert sorted(map(tuple, primitive)) == sorted(map(tuple, cone.rays))


@pytest.mark.parametrize(("slopes", "seed"), CASES[:4])
def test_no_theta_in_a_cone_passes_its_bounds(slopes, seed, monkeypatch):
    family, *_ = twinned(seed, slopes, fixed=2, rows=7 if slopes else 16)
    rng, ordered = np.random.default_rng(seed), Relaxation(family)
    monkeypatch.setattr(orders, "MAX_PAIRS", 0)
    ceiling = brackets.of_factors(orders.everywhere(family)).upper
    for cone in some_cones(family, seed, count=3 if slopes else 8):
        inside = (rng.integers(1, 20, (4, len(cone.rays))) ** 3).astype(object) @ cone.rays
        attained = max(profile(family, family.theta(h)).lower for h in inside)
        assert attained <= ceiling
        for way, floor in itertools.product((ordered, Relaxation(family)), (attained, -1000)):
            assert attained <= way.bound(cone, mpq(floor), None, True)[0].upper


@pytest.mark.parametrize("seed", range(4))
def test_the_partial_order_gives_its_own_optimum(seed):
    family, _, v, w = twinned(seed, 0, fixed=2, rows=14)
    share, y = family.counts.astype(float), family.y
    for cone in some_cones(family, seed, count=3):
        corners = [family.ray(ray) for ray in cone.rays]
        t = np.column_stack([v, np.negative(w)]).astype(object) @ np.array(corners, dtype=object).T
        pairs = itertools.product(np.flatnonzero(~y), np.flatnonzero(y))
        joins = np.array(
            [np.eye(len(y))[[i, j]].sum(axis=0) for i, j in pairs if (t[i] <= t[j]).all()]
        )
        best = scipy.optimize.minimize(
            lambda q: (-share @ np.log(q), -share / q),
            np.full(len(y), 0.4),
            jac=True,
            bounds=[(1e-6, 1)] * len(y),
            constraints=scipy.optimize.LinearConstraint(joins, ub=1),
            tol=1e-12,
        )
        found = brackets.of_factors(orders.Order(family, corners).factors())
        assert float(found.upper) == pytest.approx(-best.fun, abs=1e-5)


@pytest.mark.parametrize(("slopes", "seed"), CASES)
def test_a_cone_is_given_every_hyperplane_at_which_its_cells_change(slopes, seed):
    family, z, v, w = twinned(seed, slopes, fixed=2, rows=5 + slopes)
    breakpoints, rng = Breakpoints(family), np.random.default_rng(seed)
    for cone in some_cones(family, seed, count=3, depth=4):
        cuts, _ = breakpoints.within(cone, 10**6)
        assert cone.cut_by(cuts).all()
        assert len(cuts) <= len(forms(z, v, w))
        seen = {}
        for h in (rng.integers(1, 200, (25, len(cone.rays))) ** 2).astype(object) @ cone.rays:
            true = cells(family, z, family.thresholds(family.theta(h)))
            maximal = brute.maximal({frozenset(np.flatnonzero(cell)) for cell in true})
            assert seen.setdefault(tuple(np.sign(cuts @ h)), maximal) == maximal
