"""What the verifier says of a search over theta that has no proof, or only part of one."""

from fractions import Fraction as F

import pytest

import rcbr_exact as rx
from rcbr_exact.verifier.claims import verify_document
from rcbr_exact.verifier.profile import check_profile
from rcbr_exact.verifier.profile_proof import ProfileProof
from tests.results.documents import alter
from tests.theta.samples import noisy
from tests.verifier.test_profile import SAMPLES, as_read, failing, true

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")


def stopped_at(arrays, theta, gap):
    """A fit at some theta, with the record of a search that was stopped there."""
    fit = rx.npmle(*arrays, theta=theta, solver="working-set")
    profile = {"is_optimal": False, "gap": str(gap), "intervals": None, "proof": None}
    profile |= {"unbounded": [], "unresolved": [[None, None]] * len(theta)}
    return as_read(fit) | {"profile": true("false")["profile"] | profile}


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("sign", [1, -1])
def test_a_small_files_gap_is_refuted_just_if_some_theta_passes_it(seed, sign):
    y, z, v, w = noisy(seed, 6 + seed, 1)
    arrays = y, z, v, [[sign * x for x in row] for row in w]
    theta = [-3 * sign]
    shortfall = rx.npmle(*arrays).log_likelihood - rx.npmle(*arrays, theta=theta).log_likelihood
    report = verify_document(stopped_at(arrays, theta, F(shortfall) + F(1, 1000)))
    assert report.ok
    assert "the search was stopped" in report.unchecked["profile"]
    if shortfall > 0.001:
        assert failing(stopped_at(arrays, theta, F(shortfall) - F(1, 1000))) == "profile.gap"


def test_the_report_says_why_a_finished_search_has_no_proof():
    y, _, v, w = SAMPLES["false"]
    with_slope, two = (y, [0] * 7 + [1], v, w), (y, None, v, [[x, 0] for x in w])
    for arrays, theta in ((with_slope, [-50]), (two, [-50, 0])):
        document = alter(stopped_at(arrays, theta, 0), "profile.unresolved", None)
        report = verify_document(alter(document, "profile.is_optimal", True))
        assert report.ok
        assert ("several" in report.unchecked["profile"]) == (len(theta) > 1)


def test_an_interval_may_not_be_empty():
    document = true("intercept")
    intervals = document["profile"]["intervals"]
    intervals.append([intervals[-1][1]] * 2)
    assert failing(document) == "profile.intervals"


def test_a_segment_may_end_inside_one_of_several_intervals():
    document = true("dip")
    segments = document["profile"]["proof"]["segments"]
    segments.insert(0, segments[0] | {"end": "-1"})
    assert verify_document(document).complete


def test_no_proof_of_theta_rests_on_an_unchecked_likelihood():
    proven, unchecked = {}, {}
    check_profile(true("false"), proven, unchecked, None)
    assert not proven
    assert "certificate.lower" in unchecked["profile"]


def test_a_gap_of_0_is_not_proven_of_rounded_masses():
    report = verify_document(alter(true("irrational"), "profile.gap", "0"))
    assert report.ok
    assert "profile.gap" in report.unchecked


def test_ties_that_are_only_enclosed_are_not_called_exact(monkeypatch):
    monkeypatch.setattr(ProfileProof, "is_exact", lambda self: False)
    report = verify_document(alter(true("intercept"), "profile.ties_proven", True))
    assert report.proven["theta"].startswith("within 30 decimals")
    assert "profile.ties_proven" in report.unchecked


def test_an_infinite_end_is_unchecked_if_ties_are_only_enclosed(monkeypatch):
    monkeypatch.setattr(ProfileProof, "is_exact", lambda self: False)
    assert "profile.unbounded" in verify_document(true("dip")).unchecked


PERFECT = {"y": [1, 1, 0, 1, 0], "v": [5, 3, 1, 0, 2], "w": [1, 1, 0, 0, 0]}
ONLY_OPTIMAL = {"is_optimal": True, "gap": "0", "intervals": None, "ties_proven": False}
ONLY_OPTIMAL |= {"unresolved": None, "regions": 0, "unbounded": [], "proof": None}


def called_optimal(theta, **options):
    """A fit at some theta, whose profile says that it is optimal and says nothing more."""
    fit = rx.npmle(**PERFECT | options, theta=theta)
    return as_read(fit) | {"profile": dict(ONLY_OPTIMAL)}


@pytest.mark.parametrize(
    ("more", "options"),
    [
        ([], {}),
        ([], {"person": range(5)}),
        ([], {"restrict": {"v": (-9, 99)}}),
        ([0], {"w": [[w, k] for k, w in enumerate(PERFECT["w"])]}),
    ],
)
def test_theta_is_optimal_with_no_proof_just_if_the_log_likelihood_is_0(more, options):
    report = verify_document(called_optimal([5, *more], **options))
    assert list(report.unchecked) == ["model"]
    assert report.proven["theta"].startswith("a global maximiser")
    for gap in ("0", "100"):
        worse = alter(called_optimal([0, *more], **options), "profile.gap", gap)
        report = verify_document(worse)
        assert not report.complete
        assert "theta" not in report.proven


@pytest.mark.parametrize("options", [{}, {"person": range(5)}])
@pytest.mark.parametrize(
    ("member", "value"),
    [("unbounded", [[False, False]]), ("ties_proven", True), ("intervals", [["4", "6"]])],
)
def test_a_log_likelihood_of_0_proves_nothing_of_other_theta(member, value, options):
    report = verify_document(alter(called_optimal([5], **options), f"profile.{member}", value))
    assert list(report.unchecked) == [f"profile.{member}", "model"]


@pytest.mark.parametrize(
    ("member", "value"), [("unbounded", [[False, False]]), ("ties_proven", True)]
)
def test_a_best_found_theta_has_no_verified_bounds_or_ties(member, value):
    document = called_optimal([5], person=range(5))
    document["profile"] |= {"is_optimal": False, "unresolved": [[None, None]]}
    assert verify_document(document).complete
    assert "profile" in verify_document(alter(document, f"profile.{member}", value)).unchecked
