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
    assert report.ok and "the search was stopped" in report.unchecked["profile"]
    if shortfall > 0.001:
        assert failing(stopped_at(arrays, theta, F(shortfall) - F(1, 1000))) == "profile.gap"


def test_the_report_says_why_a_finished_search_has_no_proof():
    y, _, v, w = SAMPLES["false"]
    with_slope, two = (y, [0] * 7 + [1], v, w), (y, None, v, [[x, 0] for x in w])
    for arrays, theta in ((with_slope, [-50]), (two, [-50, 0])):
        document = alter(stopped_at(arrays, theta, 0), "profile.unresolved", None)
        report = verify_document(alter(document, "profile.is_optimal", True))
        assert report.ok and ("several" in report.unchecked["profile"]) == (len(theta) > 1)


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
    check_profile(true("false"), proven, unchecked)
    assert not proven and "certificate.lower" in unchecked["profile"]


def test_a_gap_of_0_is_not_proven_of_rounded_masses():
    report = verify_document(alter(true("irrational"), "profile.gap", "0"))
    assert report.ok and "profile.gap" in report.unchecked


def test_ties_that_are_only_enclosed_are_not_called_exact(monkeypatch):
    monkeypatch.setattr(ProfileProof, "is_exact", lambda self: False)
    report = verify_document(alter(true("intercept"), "profile.ties_proven", True))
    assert report.proven["theta"].startswith("within 30 decimals")
    assert "profile.ties_proven" in report.unchecked
