"""The parts of a proof about theta, on three rows whose prices can be worked out by hand.

The rows ask for eta_1 + eta_2 > 0, eta_1 - eta_2 > 0 and eta_1 + w theta < 0. The cell A satisfies
the first two, B the first and the last, and a third cell the last two. With weights (n, 1, 1) and
half of the mass on each of A and B, those two are priced at N and the third at 4.
"""

import pytest
from gmpy2 import mpq

from rcbr_exact.verifier.arithmetic import Meter
from rcbr_exact.verifier.profile_line import Line, Rows
from rcbr_exact.verifier.profile_plateaus import StatedPlateau
from rcbr_exact.verifier.profile_proof import ProfileProof, is_below
from rcbr_exact.verifier.verdict import Refuted

#: Points (s, s theta, s eta) of cells that last for every theta.
A = [[1, 0, 1, 0], [0, 1, 1, 0], [0, -1, 1, 0]]
B = [[1, 0, -1, 2], [0, 1, -2, 3], [0, -1, -2, 3]]
HALF, ZERO = mpq(1, 2), mpq(0)
FRAME = {"centre": "0", "radius": "1", "shifts": [["0", "0"]] * 2}


def texts(numbers):
    return list(map(str, numbers))


def sample(weights=(1, 1, 1), w=0, v=(0, 0, 0)):
    columns = {"z": [texts((1, -1, 0))], "w": [texts((0, 0, w))], "v": texts(v)}
    return {"y": [1, 1, 0], "weights": texts(weights)} | columns


def rows_of(*arguments, **options):
    return Rows(sample(*arguments, **options), Meter("a test"))


def cells(*pairs):
    return [{"mass": str(mass), "points": list(map(texts, points))} for points, mass in pairs]


def plateau(weights, on_a=HALF):
    return StatedPlateau(rows_of(weights), cells((A, on_a), (B, 1 - on_a)))


def bound(weights, on_a=HALF):
    return plateau(weights, on_a).bound(Line(rows_of(weights), FRAME), ZERO, ZERO, {})


@pytest.mark.parametrize("mass", [ZERO, mpq(-1, 8)])
def test_every_mass_of_a_plateau_is_positive(mass):
    with pytest.raises(Refuted):
        StatedPlateau(rows_of(), cells((A, HALF), (B, HALF - mass), (B, mass)))


def test_a_ray_along_eta_does_not_prolong_a_plateau():
    found = StatedPlateau(rows_of(), cells((A, HALF), ([B[0], [0, 0, -2, 3]], HALF)))
    assert (found.low, found.high) == (0, 0)


def test_an_excess_below_the_rounding_of_prices_is_found():
    tiny = mpq(1, 10**200)
    assert plateau((5, 1, 1)).gap == 0
    assert plateau((5, 1, 1 + tiny)).gap == tiny


def test_a_cell_that_is_barely_too_dear_spoils_the_bound():
    tiny = mpq(1, 10**12)
    excess, exact = bound((2 - tiny, 1, 1))
    assert tiny <= excess < 2 * tiny
    assert not exact
    assert bound((2 + tiny, 1, 1)) == (0, True)


@pytest.mark.parametrize(("bits", "exact"), [(63, False), (65, True)])
def test_cells_are_ruled_out_only_if_the_gap_is_small_beside_the_lightest_row(bits, exact):
    """The gap is four times the error in the masses, and must be at most 2^-62."""
    assert bound((100, 1, 1), HALF - mpq(1, 2**bits))[1] == exact


@pytest.mark.parametrize(("digits", "tight"), [(5, False), (6, True)])
def test_tightness_needs_the_least_mass_to_stay_positive(digits, tight):
    """The gap is 100 times the error in the masses, and must be below 1/1600."""
    found = plateau((100, 1, 9), mpq(1, 10) - mpq(1, 10**digits))
    assert found._are_tight(found._sets[:1]) == tight


def test_dependent_cells_prove_no_tightness():
    found = StatedPlateau(rows_of(), cells((A, HALF / 2), (A, HALF / 2), (B, HALF)))
    assert not found._are_tight(found._sets[:1])


def test_only_optimal_masses_give_a_plateau_its_value():
    optimal = {signature[0] for signature in plateau((5, 1, 1), HALF).signatures()}
    other = {signature[0] for signature in plateau((5, 1, 1), HALF / 2).signatures()}
    assert optimal - other == {"powers", "product"}


def obstruction(last_y, multipliers):
    """The multipliers are in the order of z, so the middle one is the last row's."""
    line = Line(Rows(sample() | {"y": [1, 1, last_y]}, Meter("a test")), FRAME)
    return line.obstruction({"rows": [0, 1, 2], "multipliers": texts(multipliers)}, ZERO, None)


def test_an_obstruction_must_cancel_every_coefficient_with_positive_multipliers():
    assert obstruction(0, (1, 2, 1)) == [0, 1, 2]
    with pytest.raises(Refuted):
        obstruction(0, (1, 1, 1))
    with pytest.raises(Refuted):
        obstruction(1, (-1, 2, -1))


def test_a_segment_is_not_constant_because_some_thresholds_are_0():
    """All three rows can be satisfied just if theta is below 5."""
    line = Line(rows_of(w=1, v=(0, 0, 5)), FRAME)
    assert 0b111 in line.dear_sets(mpq(9, 2), None, {}, [1, 1, 1], 3)
    assert 0b111 not in line.dear_sets(mpq(500), None, {}, [1, 1, 1], 3)


def proof(lower):
    """The masses have the log-likelihood -1.386. A price passes N by 2 if theta < 0, else by 1."""
    segments = [{"end": end, "plateau": 0} for end in ("0", None)]
    given = FRAME | {"plateaus": [cells((A, HALF), (B, HALF))], "segments": segments}
    document = {"sample": sample(w=1), "certificate": {"lower": lower}, "profile": {"proof": given}}
    return ProfileProof(document, [(None, None)])


@pytest.mark.parametrize(
    ("lower", "gap", "within"), [("-7/5", "21/10", True), ("-7/5", "3/2", False), ("0", "1", False)]
)
def test_the_profile_is_within_a_gap_only_if_it_is_on_both_sides_of_every_segment(
    lower, gap, within
):
    checked = proof(lower)
    checked.check_segments()
    assert checked.is_within(mpq(gap)) == within


@pytest.mark.parametrize(("lower", "below"), [("-3/10", True), ("-2/5", False)])
def test_a_lesser_plateau_bounds_a_segment_with_its_excess(lower, below):
    assert proof(lower)._is_lower({"plateau": 0}, ZERO, None) == below


def test_a_comparison_that_is_never_decided_proves_nothing():
    assert not is_below([(mpq(2), mpq(1)), (HALF, mpq(1))], ZERO)
