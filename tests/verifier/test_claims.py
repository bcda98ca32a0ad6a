import argparse
import dataclasses
import decimal
import json
import pickle
import random
import subprocess
import sys
from fractions import Fraction

import pytest

import rcbr_exact as rx
from rcbr_exact.cli import main
from rcbr_exact.cli import verify as command
from rcbr_exact.mixture import proof
from rcbr_exact.verifier import fields, search
from tests.brute import tied_sample
from tests.results.documents import NAMES, VERSION_1, alter, stored, written

ULP = Fraction(1, 10**60)


def plus(amount):
    return lambda text: str(Fraction(text) + amount)


def times(factor):
    return lambda text: str(Fraction(text) * factor)


def saved(tmp_path, *arrays, **options):
    path = tmp_path / "fit.json"
    rx.npmle(*arrays, solver="working-set", **options).save(path, overwrite=True)
    return path


def document_of(tmp_path, *arrays, **options):
    return json.loads(saved(tmp_path, *arrays, **options).read_text())


def failing(document, tmp_path):
    report = rx.verify(written(document, tmp_path))
    assert not report.ok
    assert not report
    assert "Verified" not in str(report)
    return report.failure[0]


@pytest.mark.parametrize("slopes", range(4))
def test_tied_weighted_samples_verify(slopes, tmp_path):
    for seed in range(21):
        y, z, v = tied_sample(seed, slopes, rows=(1, 10), size=1 + seed % 2)
        rng = random.Random(seed)
        options = {"weights": [1] + [rng.choice([0, 1, 2, "1/3"]) for _ in y[1:]]}
        if seed % 3 == 0:
            options = {"w": [rng.randint(-2, 2) for _ in y], "theta": ["1/2"]}
        report = rx.verify(saved(tmp_path, y, z if slopes else None, v, **options))
        assert report.ok, (seed, report.failure)
        assert set(report.unchecked) == {"model"}


@pytest.mark.parametrize(
    "options",
    [
        {"gap": "1e-400"},
        {"weights": ["1e-40"] * 5},
        {"weights": ["1e400"] * 5},
        {"weights": [1, "1e25", 1, 1, "1e-5"]},
        {"v": ["2e300", 0, "-2e300", "-2e300", "-2e300"]},
        {"z": [[x, 2 * x, 7] for x in (-1, 2, 2, -1, -2)]},
        {"z": [[3, 4]] * 5},
        {"y": [1] * 5},
    ],
)
def test_extreme_scales_and_normals_that_do_not_span_verify(options, tmp_path):
    arrays = {"y": [0, 1, 0, 1, 0], "z": [-1, 2, 2, -1, -2], "v": [2, 0, -2, -2, -2]}
    report = rx.verify(saved(tmp_path, **arrays | options))
    assert report.ok
    assert list(report.unchecked) == ["model"]


def test_many_parallel_hyperplanes_verify(tmp_path):
    rng = random.Random(0)
    v = list(range(20_000))
    report = rx.verify(saved(tmp_path, [rng.uniform(0, 20_000) >= x for x in v], None, v))
    assert report.ok
    assert report.proven["counts.cells"] == "20001"


def test_the_one_car_fit_verifies(horowitz_csv, tmp_path):
    fit = rx.fit("DEPEND ~ DOVTT + I(DCOST/100)", horowitz_csv, subset="CARS == 1")
    fit.save(tmp_path / "fit.json")
    report = rx.verify(tmp_path / "fit.json")
    assert report.ok
    assert list(report.unchecked) == ["model"]
    assert report.proven["counts.f_vector"] == "[53210, 109230, 56021]"
    assert report.proven["counts.maximal_cells"] == "1335"


@pytest.mark.parametrize(
    ("name", "place", "change", "claim"),
    [
        ("irrational", "counts.observations", 6, "counts.observations"),
        ("non_unique", "counts.distinct_hyperplanes", 4, "counts.distinct_hyperplanes"),
        *(("categorical", f"counts.f_vector.{k}", 1, "counts.f_vector") for k in range(4)),
        ("irrational", "counts.f_vector", [], "counts.f_vector"),
        ("irrational", "counts.cells", 14, "counts.cells"),
        ("irrational", "counts.maximal_cells", 0, "counts.maximal_cells"),
        ("irrational", "log_likelihood", lambda x: x * (1 + 2**-52), "log_likelihood"),
        ("irrational", "log_likelihood", None, "log_likelihood"),
        ("irrational", "certificate.gap", "0", "certificate.gap"),
        ("irrational", "certificate.gap", times(Fraction(4, 5)), "certificate.gap"),
        ("irrational", "certificate.gap", "1/1000", "certificate.upper"),
        ("non_unique", "certificate.gap", "-1", "certificate.gap"),
        ("irrational", "certificate.lower", plus(ULP), "certificate.lower"),
        ("irrational", "certificate.upper", plus(-ULP), "certificate.upper"),
        ("irrational", "certificate.lower", "-1000", "log_likelihood"),
        ("irrational", "certificate.radius", "0", "certificate.radius"),
        ("irrational", "certificate.radius", str(ULP), "certificate.radius"),
        ("irrational", "certificate.radius", "1/2", "certificate.radius"),
        ("non_unique", "certificate.radius", "-1/10", "certificate.radius"),
        ("irrational", "uniqueness.is_unique", False, "uniqueness"),
        ("irrational", "uniqueness.dimension", 1, "uniqueness"),
        ("irrational", "uniqueness", {"is_unique": None, "dimension": None}, "uniqueness"),
        ("categorical", "uniqueness.dimension", 3, "uniqueness"),
        ("irrational", "support.0.mass", plus(ULP), "support.mass"),
        ("irrational", "support", lambda cells: cells[::-1], "support.mass"),
        ("irrational", "support", lambda cells: [cells[0] | {"mass": "1"}], "support.mass"),
        ("non_unique", "support.1.point", ["-1", "0"], "support[1].point"),
        ("non_unique", "support.1.point", ["-4", "-1/2"], "support[1].point"),
        ("profile", "support.1.point", ["1"], "support[1].point"),
        ("non_unique", "other_cells.0.point", ["-3", "-1/2"], "other_cells[0].point"),
        ("non_unique", "other_cells.0.point", ["0", "0"], "other_cells"),
        ("non_unique", "other_cells", lambda cells: cells[1:], "other_cells"),
        ("non_unique", "other_cells", lambda c: [*c, {"point": ["0", "0"]}], "other_cells"),
        ("irrational", "sample.y.0", 1, "support.mass"),
        ("irrational", "sample.z.0.0", "1/7", "counts.f_vector"),
        ("non_unique", "sample.v.1", "-9/8", "counts.distinct_hyperplanes"),
        ("irrational", "sample.weights.1", plus(Fraction(1, 10**40)), "certificate.gap"),
        ("non_unique", "sample.weights.0", plus(ULP), "certificate.gap"),
        ("non_unique", "sample.weights", ["2"] * 4, "certificate.lower"),
        ("profile", "sample.w.0.0", "1/7", "counts.distinct_hyperplanes"),
        ("profile", "theta.0", "0", "counts.distinct_hyperplanes"),
        ("profile", "profile.intervals", [["3", None]], "theta"),
        ("profile", "profile.intervals", [], "theta"),
        ("profile", "profile.intervals", [["2", "5"], ["4", None]], "profile.intervals"),
        ("profile", "profile.is_optimal", False, "profile.intervals"),
        ("profile", "profile.gap", "-1", "profile.gap"),
        ("profile", "profile.unresolved", [[None, None]], "profile.unresolved"),
        ("irrational", "profile", stored("profile")["profile"], "profile"),
    ],
)
def test_an_altered_field_is_refuted_by_name(name, place, change, claim, tmp_path):
    assert failing(alter(stored(name), place, change), tmp_path) == claim


def test_masses_optimal_on_their_own_support_do_not_pass_for_the_optimum(tmp_path):
    document = alter(stopped(tmp_path, 0), "certificate.stopped", False)
    assert failing(document, tmp_path) == "certificate.gap"


NOT_UNIQUE = [
    ([0, 0, 1, 1], [-1, 2, 2, -1], [-1, -1, -1, 1]),
    ([1, 0, 1, 0, 1, 0, 1], [2, 1, -2, 1, 1, -2, 2], [2, 2, 2, 0, 0, 0, -1]),
]


@pytest.mark.parametrize("arrays", NOT_UNIQUE, ids=["rational", "irrational"])
@pytest.mark.parametrize("settled", [True, False])
def test_a_forged_verdict_of_uniqueness_is_refuted(arrays, settled, tmp_path):
    document = document_of(tmp_path, *arrays)
    assert rx.verify(written(document, tmp_path)).proven["uniqueness"] == "dimension 1"
    document["certificate"]["settled"] = settled
    document["uniqueness"] = {"is_unique": True, "dimension": 0}
    assert failing(document, tmp_path) == "uniqueness"
    assert failing(document | {"other_cells": []}, tmp_path) == "other_cells"


@pytest.mark.parametrize("name", ["irrational", "profile"])
@pytest.mark.parametrize("settled", [True, False])
def test_a_forged_verdict_of_non_uniqueness_is_refuted(name, settled, tmp_path):
    document = alter(stored(name), "certificate.settled", settled)
    document["uniqueness"] = {"is_unique": False, "dimension": 1}
    assert failing(document, tmp_path) == "uniqueness"


def test_a_tight_cell_that_carries_no_mass_may_not_be_listed(tmp_path):
    document = document_of(tmp_path, [0, 1, 0, 1], None, [1, 2, 3, 4])
    assert failing(document | {"other_cells": [{"point": ["5/2"]}]}, tmp_path) == "other_cells"


def test_a_maximiser_that_is_no_vertex_is_refused(tmp_path):
    document = stored("non_unique")
    cells = [cell | {"mass": "1/4"} for cell in document["support"] + document["other_cells"]]
    assert failing(document | {"support": cells, "other_cells": []}, tmp_path) == "support"


#: Samples with a cell that only a number field proves tight: an independent and a dependent one.
NEED_A_FIELD = [
    (tied_sample(431, 2, rows=(7, 16)), set()),
    (tied_sample(155, 2, rows=(7, 16)), {"certificate.radius", "uniqueness"}),
]


@pytest.mark.parametrize(("arrays", "also"), NEED_A_FIELD)
def test_what_needs_a_field_is_unchecked_only_if_none_is_found(arrays, also, tmp_path, monkeypatch):
    document = document_of(tmp_path, *arrays)
    assert rx.verify(written(document, tmp_path)).complete
    monkeypatch.setattr(fields, "ATTEMPTS", ())
    report = rx.verify(written(document, tmp_path))
    assert report.ok
    assert "certificate.gap" in report.proven
    assert set(report.unchecked) == {"model", "other_cells", "certificate.settled"} | also
    assert not report.proven.keys() & report.unchecked.keys()
    document["uniqueness"] = {"is_unique": False, "dimension": 1}
    assert failing(document, tmp_path) == "uniqueness"


@pytest.mark.parametrize(("arrays", "also"), NEED_A_FIELD)
def test_an_unsettled_fit_must_list_every_near_cell(arrays, also, tmp_path, monkeypatch):
    monkeypatch.setattr(proof, "find_field", lambda *args: None)
    monkeypatch.setattr(fields, "ATTEMPTS", ())
    document = document_of(tmp_path, *arrays)
    assert not document["certificate"]["settled"]
    report = rx.verify(written(document, tmp_path))
    assert report.ok
    assert set(report.unchecked) == {"model"} | also - {"uniqueness"}
    assert failing(document | {"other_cells": []}, tmp_path) == "other_cells"
    if also:
        document["uniqueness"] = {"is_unique": True, "dimension": 0}
        assert failing(document, tmp_path) == "uniqueness"


def test_the_optimality_of_theta_is_unchecked():
    report = rx.verify(VERSION_1 / "profile.json")
    assert report.ok
    assert not report.complete
    assert "theta" not in report.proven
    assert "UNCHECKED  profile: the file has no proof that theta is optimal" in str(report)


def test_a_gap_past_the_limit_is_refused_and_not_passed(capsys):
    path = VERSION_1 / "categorical.json"
    with pytest.raises(rx.TooLargeError, match=r"NOT verified: .* limit of 20,000 units"):
        rx.verify(path, work_limit=20_000)
    assert main(["verify", str(path), "--work-limit", "2e4"]) == 2
    printed = capsys.readouterr()
    assert not printed.out
    assert "--work-limit none" in printed.err
    assert main(["verify", str(path), "--work-limit", "none", "--strict"]) == 0


@pytest.mark.parametrize("limit", [0, -1, "many", True, float("nan")])
def test_a_limit_that_is_no_positive_number_is_refused(limit, capsys):
    with pytest.raises(rx.InputError, match="work_limit"):
        rx.verify(VERSION_1 / "irrational.json", work_limit=limit)
    with pytest.raises(SystemExit):
        _parser().parse_args(["verify", "fit.json", f"--work-limit={limit}"])
    assert "positive number" in capsys.readouterr().err


def _parser():
    parser = argparse.ArgumentParser()
    command.add_parser(parser.add_subparsers())
    return parser


def planar(rows):
    rng = random.Random(rows)
    z, v = ([rng.randint(-999, 999) for _ in range(rows)] for _ in "zv")
    return [rng.gauss(0, 500) + a * rng.gauss(0, 1) >= b for a, b in zip(z, v, strict=True)], z, v


def test_counts_past_the_limit_are_unchecked_and_strict_then_fails(tmp_path, capsys):
    fit, path = rx.npmle(*planar(400)), tmp_path / "fit.json"
    fit.save(path)
    report = rx.verify(path, work_limit=3 * 10**8)
    assert report.ok
    assert not report.complete
    assert "Verified" not in str(report)
    assert set(report.unchecked) == {
        "model",
        "counts.f_vector",
        "counts.cells",
        "counts.maximal_cells",
    }
    arguments = ["verify", str(path), "--work-limit", "3e8"]
    assert (main(arguments), main([*arguments, "--strict"])) == (0, 1)
    assert capsys.readouterr().out.splitlines()[-1].startswith("Incomplete")
    fit.save(path, counts=False, overwrite=True)
    assert main([*arguments, "--strict"]) == 0


@pytest.mark.parametrize("route", ["orthants", "boxes"])
def test_the_wrong_maximum_of_release_0_1_0_is_refuted(route, tmp_path, monkeypatch):
    """That release missed a cell of this sample, and gave -1.9095 with gap 0 for log(1/4)."""
    monkeypatch.setattr(search, "FEW_CELLS", 0 if route == "boxes" else 10**9)
    document = stored("wrong_maximum")
    assert failing(document, tmp_path) == "counts.maximal_cells"
    assert failing(alter(document, "counts.maximal_cells", None), tmp_path) == "certificate.gap"


def stopped(tmp_path, gap):
    """Two of three cells, with likelihood 1/4 and both priced at N. The third costs N + 1."""
    document = document_of(tmp_path, [1, 1, 0], [1, -1, 0], [0, 0, 0])
    value = -Fraction(decimal.Context(prec=80).ln(4))
    bounds = {"gap": gap, "lower": value - ULP, "upper": value + ULP + gap, "radius": 0}
    return document | {
        "support": [cell | {"mass": "1/2"} for cell in document["support"][:2]],
        "certificate": {k: str(x) for k, x in bounds.items()} | {"settled": False, "stopped": True},
        "uniqueness": {"is_unique": None, "dimension": None},
        "log_likelihood": float(value),
    }


def test_a_stopped_fit_is_verified_for_what_it_claims(tmp_path):
    report = rx.verify(written(stopped(tmp_path, 1), tmp_path))
    assert report.complete
    assert "uniqueness" not in report.proven
    assert str(report).endswith("does not claim to be the maximum.")
    assert failing(stopped(tmp_path, 1 - ULP), tmp_path) == "certificate.gap"


@pytest.mark.parametrize(
    ("place", "change", "claim"),
    [
        ("certificate.stopped", False, "log_likelihood"),
        ("log_likelihood", lambda x: x + 0.5, "log_likelihood"),
        ("certificate.upper", plus(-2 * ULP), "certificate.upper"),
        ("certificate.radius", "1/10", "certificate.radius"),
        ("certificate.settled", True, "certificate.settled"),
        ("uniqueness.is_unique", True, "uniqueness"),
        ("uniqueness.dimension", 0, "uniqueness"),
        ("other_cells", [{"point": ["5", "0"]}], "other_cells"),
    ],
)
def test_a_stopped_fit_may_claim_no_more(place, change, claim, tmp_path):
    assert failing(alter(stopped(tmp_path, 1), place, change), tmp_path) == claim


@pytest.mark.parametrize(("few_cells", "step"), [(0, "_halves"), (10**9, "_extremes")])
def test_no_float_enters_a_proof(few_cells, step, tmp_path, monkeypatch):
    """Every variable of the verifier is looked at as each of its functions returns."""
    monkeypatch.setattr("rcbr_exact.verifier.search.FEW_CELLS", few_cells)
    path, seen = saved(tmp_path, *planar(70)), set()

    def watch(frame, event, _):
        module = frame.f_globals.get("__name__", "")
        if event == "return" and module.startswith("rcbr_exact.verifier"):
            for name, value in frame.f_locals.items():
                kind = str(getattr(value, "dtype", type(value).__name__))
                seen.add((frame.f_code.co_name, name, kind))

    sys.setprofile(watch)
    try:
        assert rx.verify(path, work_limit=None).complete
    finally:
        sys.setprofile(None)
    assert (step, "heights", "int64") in seen
    floats = {(place, name) for place, name, kind in seen if "float" in kind or kind == "mpfr"}
    assert floats == {("likelihood", "number"), ("likelihood", "stated")}


def test_an_enclosure_past_the_limit_is_unchecked(tmp_path):
    path = saved(tmp_path, [0, 1, 0], None, [1, 2, 3], gap="1e-3000")
    report = rx.verify(path, work_limit=10**6)
    assert report.ok
    assert "certificate.gap" in report.proven
    assert {"certificate.lower", "certificate.upper", "log_likelihood"} < set(report.unchecked)


def test_the_report_is_read_only():
    report = rx.verify(VERSION_1 / "irrational.json")
    with pytest.raises(dataclasses.FrozenInstanceError):
        report.failure = ("a", "b")
    with pytest.raises(TypeError):
        report.proven["a"] = "b"
    assert pickle.loads(pickle.dumps(report)) == report


def test_the_command_exits_1_naming_the_claim(tmp_path, capsys):
    assert main(["verify", str(VERSION_1 / "irrational.json")]) == 0
    assert capsys.readouterr().out.endswith("Verified: 15 claims proven, 1 unchecked.\n")
    path = written(alter(stored("irrational"), "counts.cells", 12), tmp_path)
    assert main(["verify", str(path)]) == 1
    assert capsys.readouterr().out.endswith("FAILED     counts.cells: the sample gives 13\n")
    path.write_text("{")
    assert main(["verify", str(path)]) == 2


def test_verifying_loads_none_of_the_estimator():
    code = (
        "import sys, rcbr_exact as rx; assert all(map(rx.verify, sys.argv[1:])); "
        "print(*(name.split('.')[1] for name in sys.modules if name.startswith('rcbr_exact.')))"
    )
    paths = [VERSION_1 / f"{name}.json" for name in NAMES]
    run = subprocess.run([sys.executable, "-c", code, *paths], capture_output=True, check=True)
    loaded = set(run.stdout.decode().split())
    assert loaded == {"exact", "errors", "output", "pickles", "results", "verifier"}
