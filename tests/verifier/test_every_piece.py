"""Tampered proofs that fit every piece of one coefficient's line."""

import json
from copy import deepcopy
from fractions import Fraction
from functools import cache

import pytest

import rcbr_exact as rx
from rcbr_exact.results.resultfile import document_of
from rcbr_exact.verifier import every_piece
from rcbr_exact.verifier.claims import verify_document

pytestmark = pytest.mark.filterwarnings("ignore::rcbr_exact.ModelWarning")
FORMULA = "interval(lo, hi) ~ 1 | w"
DATA = {"lo": [0, 2, 4, 1, 3, 3, 0], "hi": [1, 3, 6, 2, 4, 6, 3], "w": [0, 0, 0, 1, 1, 1, 1]}


@cache
def _document(limited):
    options = {"restrict": {"lo": (0, 6)}} if limited else {}
    return document_of(rx.fit(FORMULA, DATA, **options)._record)


def true(limited=False):
    return deepcopy(_document(limited))


def best(document):
    """The places of the pieces that were fitted exactly."""
    fits = [piece["fit"] for piece in document["profile"]["pieces"]]
    return [k for k, fit in enumerate(fits) if fit and not fit["certificate"]["stopped"]]


def refuted(document, claim, words):
    failure = verify_document(document).failure
    assert failure[0] == claim
    assert words in failure[1]


@pytest.mark.parametrize("limited", [False, True])
def test_the_true_files_are_proven(limited):
    assert verify_document(true(limited)).complete


def test_no_breakpoint_can_be_left_out():
    for k in range(1, len(true()["profile"]["pieces"]), 2):
        document = true()
        del document["profile"]["pieces"][k : k + 2]
        refuted(document, "profile.pieces", "leave out the breakpoint")


def test_the_pieces_must_be_in_order_and_reach_both_ends():
    document = true()
    document["profile"]["pieces"].pop()
    refuted(document, "profile.pieces", "odd number")
    document = true()
    document["profile"]["pieces"][0]["theta"] = "100"
    refuted(document, "profile.pieces", "ascending")


def test_a_piece_cannot_be_called_impossible():
    for limited in (False, True):
        for k, piece in enumerate(true(limited)["profile"]["pieces"]):
            if piece["fit"] is not None and k < 9:
                document = true(limited)
                document["profile"]["pieces"][k]["fit"] = None
                refuted(document, "profile.pieces", "everybody is possible")


def test_the_best_piece_cannot_be_given_a_worse_one_s_fit():
    document = true()
    pieces = document["profile"]["pieces"]
    pieces[best(document)[0]]["fit"] = pieces[0]["fit"]
    refuted(document, "profile.pieces", "fails")


def test_a_piece_s_gap_cannot_be_hidden_or_left_wide():
    document = true()
    certificate = document["profile"]["pieces"][0]["fit"]["certificate"]
    certificate["upper"] = "-100"
    refuted(document, "profile.pieces", "certificate.upper")
    document = true()
    certificate = document["profile"]["pieces"][0]["fit"]["certificate"]
    for key in ("gap", "upper"):
        certificate[key] = str(Fraction(certificate[key]) + 100)
    refuted(document, "profile.pieces", "stopped")


@pytest.mark.parametrize("intervals", [[[None, None]], [["0", "0"]], [["1/3", "1/2"]]])
def test_other_intervals_are_refuted(intervals):
    document = true()
    document["profile"]["intervals"] = intervals
    refuted(document, "profile.intervals", "give others")


def test_a_true_fit_at_a_worse_theta_is_refuted():
    document = document_of(rx.fit(FORMULA, DATA, theta=50)._record)
    refuted(document | {"profile": true()["profile"]}, "theta", "better")


def test_ties_without_a_shared_mark_are_not_called_exact(monkeypatch):
    assert len(best(true())) > 1
    monkeypatch.setattr(every_piece, "_marks", lambda proof: set())
    report = verify_document(true())
    assert "profile.ties_proven" in report.unchecked
    assert "exactly" not in report.proven["profile.intervals"]


def test_pieces_that_pass_the_limit_on_work_are_unchecked():
    report = verify_document(true(), work_limit=10**7)
    assert "limit" in report.unchecked["profile"]
    assert "theta" not in report.proven


def test_a_damaged_piece_is_no_result_file(tmp_path):
    document = true()
    document["profile"]["pieces"][0]["fit"]["support"][0]["point"].append("0")
    (tmp_path / "fit.json").write_text(json.dumps(document))
    with pytest.raises(rx.InputError, match=r"each point in profile\.pieces"):
        rx.verify(tmp_path / "fit.json")
