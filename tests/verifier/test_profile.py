"""The proof that one fixed coefficient is optimal: true ones pass, and forged ones do not."""

import copy
import itertools
import json
from fractions import Fraction as F
from functools import cache

import numpy as np
import pytest
from gmpy2 import mpq

import rcbr_exact as rx
from rcbr_exact.results.resultfile import document_of
from rcbr_exact.theta.line import plateaus
from rcbr_exact.verifier import claims
from rcbr_exact.verifier.arithmetic import Meter, limited
from rcbr_exact.verifier.claims import verify_document
from rcbr_exact.verifier.profile_line import Line, Rows, as_set, simplest
from rcbr_exact.verifier.profile_plateaus import StatedPlateau, all_tie
from rcbr_exact.verifier.profile_proof import is_above, is_below
from rcbr_exact.verifier.verdict import Refuted
from tests.results.documents import alter, written
from tests.soak.oracle import sign_vectors
from tests.theta.samples import breaks_and_between, family_of, holds, noisy, sample

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")

#: The fit at theta = -50 has the log-likelihood -3.64, and the maximum is -2.25.
FALSE = [0, 1, 0, 1, 1, 0, 0, 1], None, [3, 2, 1, 0, 4, 5, 6, 2], [1, 0, 2, 1, 0, 0, 1, 3]
SAMPLES = {
    "false": FALSE,
    "intercept": noisy(3, 30, 1),
    "slope": noisy(2, 14, 1, 1),
    "irrational": noisy(6, 20, 1, 1, size=2),
    # The masses are irrational, and a cell with no mass is tight.
    "tight": (
        [0, 1, 0, 1, 1, 1, 0, 1, 0, 1, 0, 0, 0, 0, 1, 0, 1],
        [0, 2, 2, -1, 1, -1, 1, 2, 2, -2, -1, -1, -1, -2, 1, 0, 2],
        [-22, -31, -79, -73, -6, -28, -98, 17, 28, -62, -40, 6, 116, -143, -34, 219, -56],
        [0, -1, -2, 2, -1, 1, -1, 2, -2, 2, -1, 1, 0, -1, 2, 1, 2],
    ),
    # One row with y = 1 or the other is parted from the rest, except at theta = 0.
    "dip": ([1, 0, 1, 0], None, [0, 0, 0, 0], [1, 0, -1, 0]),
}


@cache
def _true(name):
    return json.dumps(
        document_of(rx.npmle(*SAMPLES[name], solver="working-set")._record, counts=False)
    )


def true(name):
    return json.loads(_true(name))


def as_read(fit):
    """A fit's document as it comes back from a file, without counts."""
    return json.loads(json.dumps(document_of(fit._record, counts=False)))


def failing(document):
    failure = verify_document(document).failure
    return failure and failure[0]


def claimed_at(name, theta, intervals):
    """A true fit at some theta, with the true search's record but for its intervals."""
    document = as_read(rx.npmle(*SAMPLES[name], theta=theta, solver="working-set"))
    unbounded = [[intervals[0][0] is None, intervals[-1][1] is None]]
    document["profile"] = true(name)["profile"] | {"intervals": intervals, "unbounded": unbounded}
    document["profile"]["gap"] = document["certificate"]["gap"]
    return document


def plateau_at(name, theta):
    """A true plateau, as the file holds one."""
    found = plateaus.Plateau(family_of(*SAMPLES[name]), mpq(theta))
    return found, [
        {"mass": str(mass), "points": [list(map(str, point)) for point in points]}
        for mass, points in zip(found.masses, found.points, strict=True)
    ]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_true_proof_passes_through_a_file(name, tmp_path):
    report = rx.verify(written(true(name), tmp_path))
    assert report.complete
    assert {"theta", "profile.intervals", "profile.gap"} <= set(report.proven)


def test_the_false_claim_fails_with_no_proof_and_with_any_that_can_be_made_for_it():
    document = claimed_at("false", -50, [[None, None]])
    assert document["log_likelihood"] == pytest.approx(-3.6356, abs=1e-4)
    assert failing(document) == "profile.intervals"
    proof = document["profile"]["proof"]
    assert failing(alter(copy.deepcopy(document), "profile.proof", None)) == "profile.gap"

    plateau, cells = plateau_at("false", -50)
    edge = str(plateau.high)
    forgeries = [
        ([[None, None]], [{"end": None, "plateau": 0}]),
        ([[None, None]], [{"end": edge, "plateau": 0}, {"end": None, "plateau": 0}]),
        ([[None, edge]], [{"end": edge, "plateau": 0}, {"end": None, "plateau": 0}]),
        ([[None, edge]], [{"end": edge, "plateau": 0}, {"end": None}]),
        ([[None, edge]], [{"end": edge, "plateau": 0}]),
        (
            [[None, edge]],
            [{"end": edge, "plateau": 0}, {"end": None, "values": "9 " * 8, "price": "1"}],
        ),
    ]
    for intervals, segments in forgeries:
        forged = claimed_at("false", -50, intervals)
        forged["profile"]["proof"] = proof | {"plateaus": [cells], "segments": segments}
        assert failing(forged).startswith("profile.")


@pytest.mark.parametrize("name", ["intercept", "slope"])
def test_a_local_maximum_cannot_pass_for_the_global_one(name):
    """Every segment is given the fit at its own middle, which is all that a forger can compute."""
    document = true(name)
    (low, _), *_ = document["profile"]["intervals"]
    theta = F(low) - 1
    plateau, cells = plateau_at(name, theta)
    ends = [None if end is None else str(end) for end in (plateau.low, plateau.high)]
    forged = claimed_at(name, theta, [ends])
    assert forged["log_likelihood"] < document["log_likelihood"]
    proof = forged["profile"]["proof"]
    own = {"plateau": len(proof["plateaus"])}
    proof["plateaus"].append(cells)
    later = [s for s in proof["segments"] if s["end"] is None or F(s["end"]) > plateau.high]
    proof["segments"] = [own | {"end": end} for end in ends if end is not None] + later
    assert failing(forged).startswith("profile.")


def moved(by):
    return lambda text: str(F(text) + by)


TINY = F(1, 10**40)


@pytest.mark.parametrize("name", ["intercept", "slope"])
@pytest.mark.parametrize(("side", "by"), [(0, TINY), (0, -TINY), (1, TINY), (1, -TINY)])
def test_an_end_of_an_interval_cannot_move_at_all(name, side, by):
    document = true(name)
    end = document["profile"]["intervals"][0][side]
    alter(document, f"profile.intervals.0.{side}", moved(by))
    assert failing(document) == "profile.intervals"
    next(s for s in document["profile"]["proof"]["segments"] if s["end"] == end)["end"] = moved(by)(
        end
    )
    assert failing(document).startswith("profile.")


def test_a_dip_between_two_intervals_can_be_neither_hidden_nor_left_unproven():
    document = true("dip")
    assert document["profile"]["intervals"] == [[None, "0"], ["0", None]]
    segments = document["profile"]["proof"]["segments"]
    assert [segment["end"] for segment in segments] == ["0", "0", None]
    assert failing(alter(copy.deepcopy(document), "profile.intervals", [[None, None]]))
    del segments[1]
    assert failing(document) == "profile.intervals"
    assert failing(alter(document, "profile.intervals", [[None, None]])) == "profile.intervals"
    only_one = claimed_at("dip", 1, [["0", None]])
    assert failing(only_one) == "profile.is_optimal"


def test_a_dip_cannot_be_invented():
    document = true("intercept")
    (low, high), *rest = document["profile"]["intervals"]
    cut = str(F(document["theta"][0]) + TINY)
    segments = document["profile"]["proof"]["segments"]
    k = next(k for k, s in enumerate(segments) if s["end"] is None or F(s["end"]) > F(cut))
    segments.insert(k, segments[k] | {"end": cut})
    assert not failing(document)
    document["profile"]["intervals"] = [[low, cut], [cut, high], *rest]
    assert failing(document) == "profile.intervals"
    segments.insert(k, segments[k])
    assert failing(document) == "profile.is_optimal"


def first(document, member):
    segments = document["profile"]["proof"]["segments"]
    dropped = (k for k, s in enumerate(segments) if member in s and "plateau" not in s)
    return f"profile.proof.segments.{next(dropped)}"


@pytest.mark.parametrize(
    ("place", "change", "claim"),
    [
        ("profile.gap", "1/1000", "profile.gap"),
        ("profile.unbounded", [[True, False]], "profile.unbounded"),
        ("profile.intervals", None, "profile.proof"),
        ("profile.proof.radius", "0", "profile.proof"),
        ("profile.proof.shifts.0", ["0"], "profile.proof"),
        ("profile.proof.segments", lambda s: s[:-1], "profile.proof"),
        ("profile.proof.segments", lambda s: [s[-1], *s], "profile.proof"),
        ("profile.proof.segments", lambda s: [s[1], s[0], *s[2:]], "profile.proof"),
        ("profile.proof.plateaus", [], "profile.proof"),
        ("profile.proof.plateaus.0.0.mass", moved(TINY), "profile.proof"),
        ("profile.proof.plateaus.0", lambda cells: [cells[0] | {"mass": "1"}], "profile.proof"),
        ("profile.proof.plateaus.0.0.points.0", ["1"], "profile.proof"),
        ("profile.proof.plateaus.0.0.points.0.0", "-1", "profile.proof"),
        ("profile.proof.plateaus.0.0.points", lambda p: p[1:], "profile.intervals"),
        ("profile.proof.plateaus.0.0.points", lambda p: p[:2], "profile.intervals"),
        ("{values}", lambda s: {"end": s["end"]}, "profile.proof"),
        ("{values}.values", lambda v: v + " 1", "profile.proof"),
        ("{values}.values", lambda v: "0 " + v.partition(" ")[2], "profile.proof"),
        ("{values}.price", lambda p: str(int(p) // 2), "profile.is_optimal"),
        ("{values}.price", lambda p: str(int(p) * 2), "profile.is_optimal"),
        ("{obstructions}.obstructions", [], "profile.is_optimal"),
        ("{obstructions}.obstructions.0.rows.0", 14, "profile.proof"),
        ("{obstructions}.obstructions.0.multipliers.0", moved(TINY), "profile.proof"),
        ("{obstructions}.obstructions.0.multipliers", lambda m: ["0"] * len(m), "profile.proof"),
    ],
)
def test_each_part_of_a_proof_is_checked(place, change, claim):
    document = true("slope")
    place = place.format(**{key: first(document, key) for key in ("values", "obstructions")})
    assert failing(alter(document, place, change)) == claim


def test_a_proof_of_the_wrong_shape_is_a_damaged_file(tmp_path):
    document = true("slope")
    alter(document, first(document, "values") + ".values", "1 -2")
    with pytest.raises(rx.InputError, match="damaged"):
        rx.verify(written(document, tmp_path))


def test_a_proof_past_the_limit_on_work_is_left_unchecked(monkeypatch):
    # The gap may take more work than so small a proof, so only the proof gets the low limit.
    monkeypatch.setattr(claims, "check_profile", limited(1000)(claims.check_profile))
    report = verify_document(true("slope"))
    assert report.ok
    assert "profile" in report.unchecked
    assert "theta" not in report.proven


def line_of(y, z, v, w, rng):
    """The checker's rows, with a centre, radius and shifts chosen at random."""
    columns = [
        list(map(str, column)) for column in (*zip(*z or (), strict=True), v, [x for (x,) in w])
    ]
    weights = list(map(str, rng.integers(1, 4, len(y))))
    given = {"y": y, "z": columns[:-2], "v": columns[-2], "w": columns[-1:], "weights": weights}
    rows = Rows(given, Meter("a test"))
    shifts = rng.integers(-2, 3, (2, len(columns) - 1)).astype(str).tolist()
    return rows, Line(rows, {"centre": "1/3", "radius": "2", "shifts": shifts})


def cells_at(rows, theta):
    theta = mpq(theta)
    planes = [
        [int(x * theta.denominator) for x in (1, *z, v - w * theta)]
        for z, w, v in zip(rows.z, rows.w, rows.v, strict=True)
    ]
    return {as_set(signs) for signs in (sign_vectors(planes) > 0) == np.array(rows.y, dtype=bool)}


@pytest.mark.parametrize(("slopes", "seed"), [(0, 1), (0, 2), (1, 3), (1, 4)])
def test_the_sets_of_a_segment_hold_every_dear_cell_in_it(slopes, seed):
    y, z, v, w = sample(seed, slopes, 1, rows=(7, 7))
    y, z, v, w = [*y, 1 - y[0]], z and [*z, z[0]], [*v, v[0]], [*w, w[0]]
    rng = np.random.default_rng(seed)
    rows, line = line_of(y, z, v, w, rng)
    breaks, between = breaks_and_between(z, v, w)
    found = {theta: cells_at(rows, theta) for theta in between}
    tiny = mpq(1, 10**6)
    segments = [(None, mpq(breaks[1])), (mpq(breaks[-2]), None), (mpq(-3), mpq(5, 2))]
    segments += [(mpq(b) - tiny, mpq(b) + tiny) for b in breaks] + [
        (mpq(b), mpq(b) + tiny) for b in breaks
    ]
    for low, high in segments:
        inside = [t for t in between if holds((low, high), t)] or [low + tiny / 2, high - tiny / 2]
        true_cells = set().union(*(found.get(t) or cells_at(rows, t) for t in inside))
        values = rng.integers(1, 9, len(rows)).tolist()
        prices = {c: sum(x for i, x in enumerate(values) if c >> i & 1) for c in true_cells}
        for floor in (max(prices.values()), 0):
            listed = list(line.dear_sets(low, high, {}, values, floor))
            assert all(any(c & s == c for s in listed) for c in true_cells if prices[c] >= floor)
            assert not any(s >> i & 3 == 3 for s in listed for i in rows.twins)


def test_an_obstruction_must_block_at_both_ends():
    _, line = line_of([0, 1], None, [0, 0], [[0], [1]], np.random.default_rng(0))
    given = {"rows": [0, 1], "multipliers": ["1", "1"]}
    assert line.obstruction(given, None, mpq(0)) == [0, 1]
    for ends in ((mpq(-1), mpq(TINY)), (mpq(0), None), (mpq(1), mpq(2))):
        with pytest.raises(Refuted):
            line.obstruction(given, *ends)
    with pytest.raises(Refuted):
        line.thresholds(None, None)


def test_the_simplest_fraction_is_least_in_both_parts():
    grid = sorted({mpq(p, q) for p in range(-5, 6) for q in (1, 2, 3, 5)})
    every = [mpq(p, q) for p in range(-12, 13) for q in range(1, 11)]
    for ends in itertools.combinations([None, *grid, None], 2):
        found, inside = simplest(*ends, Meter("a test")), [x for x in every if holds(ends, x)]
        assert holds(ends, found)
        assert found.denominator == min(x.denominator for x in inside)
        assert abs(found.numerator) == min(abs(x.numerator) for x in inside)


def test_logarithms_are_compared_beyond_a_double():
    levels, log_three_halves = (
        [(mpq(3), mpq(1)), (mpq(1, 2), mpq(1))],
        "0.405465108108164381978013115464349136571990",
    )
    low = mpq(F(log_three_halves))
    assert is_above(levels, low)
    assert not is_below(levels, low)
    assert is_below(levels, low + TINY)
    assert not is_above(levels, low + TINY)
    assert not is_below([(mpq(1), mpq(1))], mpq(0))


@pytest.mark.parametrize("name", ["intercept", "slope", "irrational", "tight"])
def test_plateaus_tie_only_at_equal_values_and_bound_only_where_they_are_optimal(name):
    document = true(name)
    rows = Rows(document["sample"], Meter("a test"))
    line, best = Line(rows, document["profile"]["proof"]), F(document["theta"][0])
    fits = [plateau_at(name, best + shift) for shift in (0, TINY, F(-1, 2), -2, 100)]
    checked = [StatedPlateau(rows, cells) for _, cells in fits]
    for (a, first), (b, second) in itertools.combinations(zip(fits, checked, strict=True), 2):
        assert all_tie([first, second]) == (abs(a[0].lower - b[0].lower) < TINY)
    at = mpq(best), mpq(best)
    assert checked[0].bound(line, *at, {})[1]
    for (fit, _), plateau in zip(fits[2:], checked[2:], strict=True):
        assert (plateau.low, plateau.high) == (fit.low, fit.high)
        excess, exact = plateau.bound(line, *at, {})
        assert exact == (fit.upper >= fits[0][0].lower)
        assert fit.upper + excess >= fits[0][0].lower


def test_masses_that_are_not_optimal_prove_no_tie():
    document = true("slope")
    cells = document["profile"]["proof"]["plateaus"][0]
    cells[0]["mass"], cells[1]["mass"] = (
        moved(F(1, 10**6))(cells[0]["mass"]),
        moved(F(-1, 10**6))(cells[1]["mass"]),
    )
    assert failing(document) == "profile.intervals"


def test_tiny_weights_do_not_make_every_theta_as_good_as_the_best():
    rows = {"y": [1, 1, 0, 1, 0], "v": [5, 3, 1, 0, 2], "w": [1, 1, 0, 0, 0]}
    honest, forged = (
        json.loads(
            json.dumps(document_of(rx.npmle(**rows, weights=[F(1, 10**32)] * 5, **held)._record))
        )
        for held in ({}, {"theta": 0})
    )
    assert verify_document(honest).complete
    everywhere = {"intervals": [[None, None]], "unbounded": [[True, True]], "ties_proven": False}
    forged["profile"] = honest["profile"] | everywhere | {"gap": str(F(1, 10**30))}
    cells = [[["1", "0", eta], ["0", "1", eta], ["0", "-1", eta]] for eta in ("100", "-100")]
    forged["profile"]["proof"] |= {
        "plateaus": [[{"mass": "1/2", "points": points} for points in cells]],
        "segments": [{"end": "0", "plateau": 0}, {"end": None, "plateau": 0}],
    }
    assert failing(forged) == "profile.gap"
    forged["profile"]["gap"] = "0"
    assert failing(forged) == "profile.intervals"
