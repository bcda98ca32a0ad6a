"""Every member of a result file is proven, is listed as unchecked, or is derived from the others.

The members come from the schema, so a new one fails here until it is put in one of the classes.
"""

import json
import warnings
from fractions import Fraction as F
from functools import cache

import pytest

import rcbr_exact as rx
from rcbr_exact.api.fitting import estimate
from rcbr_exact.estimation.options import Options
from rcbr_exact.report.summary.verification import verified
from rcbr_exact.results.resultfile import to_bytes
from tests.long_data import LONG, tied_cases
from tests.results.documents import alter, written
from tests.results.members import edits, members, occurrences

pytestmark = pytest.mark.filterwarnings(
    "ignore::rcbr_exact.ModelWarning", "ignore::rcbr_exact.NotOptimalWarning"
)


def never(old, new):
    return False


def greater(old, new):
    return F(new) > F(old)


def withdrawn(old, new):
    return new is None or new is False or new == []


#: The claims. An edit of one may pass only if this says that it claims less than before.
PROVEN = {
    "format": never,
    # Version 3 promises less than 4 does, and of most models it promises the same.
    "version": lambda old, new: {old, new} == {3, 4},
    "counts.observations": never,
    "counts.distinct_hyperplanes": never,
    "counts.f_vector": withdrawn,
    "counts.cells": withdrawn,
    "counts.maximal_cells": withdrawn,
    "log_likelihood": never,
    "certificate.gap": greater,
    "certificate.lower": never,
    "certificate.upper": never,
    "certificate.radius": greater,
    "certificate.settled": withdrawn,
    "certificate.stopped": never,
    "uniqueness.is_unique": never,
    "uniqueness.dimension": never,
    "support": never,
    "support.*.mass": never,
    "other_cells": never,
    "profile": withdrawn,
    "profile.is_optimal": withdrawn,
    "profile.gap": greater,
    "profile.intervals": withdrawn,
    "profile.ties_proven": withdrawn,
    "profile.unresolved": withdrawn,
    "profile.unbounded": withdrawn,
}
#: What the claims are about. An edit poses another problem, and may pass only if they hold of that.
PREMISES = {
    *("theta", "support.*.point", "other_cells.*.point"),
    *(f"model.{key}" for key in ("interval", "intercept", "error_rate")),
    *(f"sample.{key}" for key in ("y", "z", "v", "w", "weights", "people", "limits")),
    *(f"sample.limits.*.{key}" for key in ("axis", "lower", "upper")),
    *(f"sample.choices.{key}" for key in ("case", "chosen", "other")),
}
#: The steps of the proof of theta, which no report prints. An edit may pass if it is a proof too.
STEPS = {
    *(member for member in members() if member.startswith("profile.pieces")),
    "profile.proof",
    *(f"profile.proof.{key}" for key in ("centre", "radius", "shifts", "plateaus", "segments")),
    *(f"profile.proof.plateaus.*.*.{key}" for key in ("mass", "points")),
    *(
        f"profile.proof.segments.*.{key}"
        for key in ("end", "plateau", "values", "price", "obstructions", "groups")
    ),
    *(f"profile.proof.segments.*.obstructions.*.{key}" for key in ("rows", "multipliers")),
}
#: What a report works out from the other members, whatever the file says.
DERIVED = {"sample.limits.*.label"}
#: What is taken on trust, and the words by which the verifier lists it as unchecked.
UNCHECKED = {
    "model.formula": "formula",
    **{
        f"model.{key}": "names"
        for key in ("response", "slopes", "threshold", "fixed", "weights", "cluster", "person")
    },
    **{f"model.{key}": "names" for key in ("case", "alternative")},
    **{f"model.{key}": "labels" for key in ("levels", "positive", "alternatives")},
    **{
        f"model.{key}": "options"
        for key in ("floats", "subset", "decimals", "dropped", "weight_kind", "digits", "grouped")
    },
    "model.error_rate_estimated": "options",
    "sample.clusters": "clusters",
    **{f"sample.questions.{key}": "questions" for key in ("chosen", "people", "v")},
    "sample.source_rows": "source rows",
    "sample.choices.chosen_rows": "source rows",
    "sample.columns": "source columns",
    **{f"sample.columns.*.{key}": "source columns" for key in ("values", "labels", "numeric")},
    "profile.regions": "profile.regions",
    "profile.near": "profile.near",
}

PANEL = {"id": [1, 1, 2, 2, 3, 3], "y": [1, 0, 0, 1, 1, 1], "z": [1, -1, 2, -2, 1, 2]}
PANEL |= {"x": [0, -1, 1, 0, -2, -3], "w": [1, 0, 0, 1, 0, 0]}
ENDS = {"lo": [0, 1, 0, 2], "hi": [1, 3, 2, 4], "z": [0, 0, 1, 1], "w": [0, 0, 1, 0]}
BIDS = {"y": [1, 0, 1, 0, 0, 1], "bid": [2, 4, 8, 16, 8, 4], "id": [1, 1, 2, 2, 3, 3]}
SEARCH = [0, 1, 0, 1, 1, 0, 0, 1], None, [3, 2, 1, 0, 4, 5, 6, 2]
CONTROL = [1, 0, 2, 1, 0, 0, 1, 3]
STOPPED = {"y": [0, 1, 0, 0, 1, 1], "a": [-1, -1, -1, -1, 1, 1], "x": [3, 0, 2, 0, 1, 2]}
STOPPED["id"] = [0, 4, 2, 2, 1, 4]
KINDS = {
    "single": lambda: rx.npmle([0, 1, 0, 1, 0], [-1, 2, 2, -1, -2], [2, 0, -2, -2, -2]),
    "intervals": lambda: rx.fit("interval(lo, hi) ~ z", ENDS),
    "listed questions": lambda: rx.fit("interval(lo, hi) ~ 1", ENDS, questions=[0, 1, 2, 3, 4]),
    "people": lambda: rx.fit("y ~ z + x", PANEL, person="id"),
    "limits": lambda: rx.fit(
        "y ~ I(-log(bid))", BIDS, cluster="id", restrict={"bid": (1, 30), "intercept": (-1, None)}
    ),
    "error rate": lambda: rx.fit("y ~ z + x", PANEL, person="id", error_rate="1/10"),
    "no intercept": lambda: rx.fit("y ~ 0 + a + x", STOPPED, person="id"),
    "alternatives": lambda: rx.fit(
        "chosen ~ I(-price)", tied_cases(1), person="id", error_rate="1/10", **LONG
    ),
    "given theta": lambda: rx.npmle(*SEARCH, CONTROL, theta=[1]),
    "theta with a proof": lambda: rx.npmle(*SEARCH, CONTROL),
    "theta with slopes": lambda: rx.npmle(
        [0, 1, 0, 1, 1, 0, 0], [0, 0, 1, 1, 0, 1, 0], [3, 2, 1, 0, 4, -1, 1], [1, 0, 2, 1, 0, 2, 1]
    ),
    "two thetas": lambda: rx.npmle(*SEARCH, [[w, k % 2] for k, w in enumerate(CONTROL)]),
    "theta by pieces": lambda: rx.fit("interval(lo, hi) ~ 1 | w", ENDS),
    "theta best found": lambda: rx.fit("interval(lo, hi) ~ 1 | w + z", ENDS),
    "perfect theta": lambda: rx.npmle(
        [1, 1, 0, 1, 0], v=[5, 3, 1, 0, 2], w=[1, 1, 0, 0, 0], person=range(5)
    ),
    "stopped": lambda: rx.fit("y ~ 0 + a + x", STOPPED, person="id", time_limit=1e-9),
}


@cache
def content(kind):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return to_bytes(KINDS[kind]()._record)


def edited(kind, names, folder):
    """Each edit of some members, as the member, its old and new values, and the edited file."""
    for member, node in members().items():
        if member in names:
            for place, old in occurrences(json.loads(content(kind)), member):
                for new in edits(old, node):
                    document = alter(json.loads(content(kind)), place, new)
                    yield member, old, new, written(document, folder)


def original(kind, folder):
    """The verifier's report on a file that is not edited, and its summary."""
    path = written(json.loads(content(kind)), folder)
    return rx.verify(path), rx.load(path).summary(detail=True)


def passes(path, before):
    """Whether the verifier accepts a file, and leaves no more unchecked than it did."""
    try:
        report = rx.verify(path)
    except rx.InputError:
        return False
    return report.ok and report.unchecked.keys() <= before.unchecked.keys()


def vouched_for(path):
    """The fit in a file, if it opens and its summary would call it verified."""
    try:
        fit = rx.load(path)
    except rx.InputError:
        return None
    return fit if verified(fit, "", True).startswith("Yes") else None


def is_listed(member, report):
    return not report.unchecked.keys().isdisjoint({member, member.partition(".")[0]} - {"model"})


def test_every_member_of_the_schema_is_in_just_one_class():
    assert sorted([*PROVEN, *PREMISES, *STEPS, *DERIVED, *UNCHECKED]) == sorted(members())


def test_the_files_have_every_member_that_a_report_can_print():
    documents = [json.loads(content(kind)) for kind in KINDS]
    for member in members().keys() - STEPS:
        assert any(occurrences(document, member) for document in documents), member


@pytest.mark.parametrize("kind", KINDS)
def test_the_files_verify_before_they_are_edited(kind, tmp_path):
    report, summary = original(kind, tmp_path)
    assert report.ok
    assert report.complete == (kind != "two thetas")
    assert "taking the formula and data on trust" in " ".join(summary.split())


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_no_edit_makes_a_verified_file_claim_more(kind, tmp_path):
    before, summary = original(kind, tmp_path)
    for member, old, new, path in edited(kind, PROVEN, tmp_path):
        if is_listed(member, before) or PROVEN[member](old, new):
            continue
        assert not passes(path, before), (member, new)
        # Loading works some members out again, and the summary is then the true one.
        if fit := vouched_for(path):
            assert fit.summary(detail=True) == summary, (member, new)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_an_edited_problem_passes_only_if_a_new_fit_of_it_agrees(kind, tmp_path):
    before, _ = original(kind, tmp_path)
    for member, _, new, path in edited(kind, PREMISES, tmp_path):
        if not passes(path, before):
            continue
        fit = rx.load(path)
        searched = fit.profile and before.complete
        theta = None if searched or not fit.theta else list(fit.theta.values())
        again = estimate(fit.sample, Options(theta=theta))
        assert again.certificate.lower <= fit.certificate.upper + fit._record.gap, (member, new)
        if not searched or again.is_optimal:
            assert fit.certificate.lower <= again.certificate.upper, (member, new)
        if not (searched or fit._record.optimum.stopped):
            assert fit.solutions.dimension == again.solutions.dimension, (member, new)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["limits", "theta with a proof", "theta with slopes"])
def test_no_label_and_no_step_of_a_proof_changes_a_verified_summary(kind, tmp_path):
    before, summary = original(kind, tmp_path)
    changes = 0
    for member, _, new, path in edited(kind, DERIVED | STEPS, tmp_path):
        changes += 1
        if member in STEPS and not passes(path, before):
            continue
        assert rx.load(path).summary(detail=True) == summary, (member, new)
    assert changes


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_what_is_taken_on_trust_is_listed_and_no_proof_uses_it(kind, tmp_path):
    before, _ = original(kind, tmp_path)
    for member, _, new, path in edited(kind, UNCHECKED, tmp_path):
        assert UNCHECKED[member] in before.unchecked["model"]
        try:
            report = rx.verify(path)
        except rx.InputError:
            continue
        assert report == before, (member, new)
