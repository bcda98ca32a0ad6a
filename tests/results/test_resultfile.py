import contextlib
import json
import math
import random
from fractions import Fraction

import jsonschema
import pytest

import rcbr_exact as rx
from rcbr_exact.api import fitting
from rcbr_exact.estimation import solving
from rcbr_exact.results import document as reader
from rcbr_exact.results import resultfile
from rcbr_exact.results.migration import least_version
from tests.brute import tied_sample
from tests.results.documents import NAMES, VERSION_1, alter, places, stored, written

READERS = pytest.mark.parametrize("read", [rx.load, rx.verify], ids=["load", "verify"])
SAMPLES = {
    "intercept": ([0, 1, 0, 1, 1], None, [1, 2, 3, 4, 0]),
    "irrational": ([0, 1, 0, 1, 0], [-1, 2, 2, -1, -2], [2, 0, -2, -2, -2]),
    "segment": ([0, 0, 1, 1], [-1, 2, 2, -1], [-1, -1, -1, 1]),
    "irrational polytope": tied_sample(85, 2, rows=(7, 16)),
}


def content(fit, tmp_path, **options):
    fit.save(tmp_path / "fit.json", overwrite=True, **options)
    return (tmp_path / "fit.json").read_bytes()


@pytest.mark.parametrize("name", SAMPLES)
def test_every_solver_and_algorithm_gives_the_same_bytes(name, tmp_path):
    routes = [{"solver": s} for s in ("auto", "auto", "cvxpy", "cvxpy-dual", "working-set")]
    routes += [{"algorithm": "ie"}, {"algorithm": "aie"}]
    assert len({content(rx.npmle(*SAMPLES[name], **route), tmp_path) for route in routes}) == 1


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("counts", [True, False])
def test_a_saved_file_satisfies_the_schema_and_survives_loading(name, counts, tmp_path):
    first = content(rx.npmle(*SAMPLES[name]), tmp_path, counts=counts)
    jsonschema.validate(json.loads(first), reader.schema())
    assert ("counts.cells" in rx.verify(tmp_path / "fit.json").proven) == counts
    assert content(rx.load(tmp_path / "fit.json"), tmp_path) == first


def test_numbers_longer_than_python_prints_survive(tmp_path):
    fit = rx.npmle([1, 0, 1], [0, 1, 2], ["1e-6000", "1e6000", 3])
    first = content(fit, tmp_path)
    assert rx.verify(tmp_path / "fit.json").ok
    assert content(rx.load(tmp_path / "fit.json"), tmp_path) == first


def test_a_loaded_fit_answers_without_solving(tmp_path, monkeypatch):
    y, z, v = SAMPLES["irrational polytope"]
    data = {"y": y, "a": [row[0] for row in z], "b": [row[1] for row in z], "c": v}
    fit = rx.fit("y ~ a + b + I(-c)", data)
    content(fit, tmp_path)

    def answers(fit):
        return (
            fit.predict(data).to_dict(),
            fit.probability_bounds([1, 0], 0),
            fit.effect_bounds(([1, 0], 0), ([0, 1], 1)),
            fit.solutions.mass_bounds,
            fit.certificate,
            fit.f_vector,
        )

    expected = answers(fit)
    for module, name in ((fitting, "solve"), (solving, "solve"), (solving, "maximise")):
        monkeypatch.setattr(module, name, lambda *args: pytest.fail("it solved again"))
    assert answers(rx.load(tmp_path / "fit.json")) == expected


@pytest.mark.parametrize("name", NAMES)
def test_version_1_files_always_open_and_verify(name, tmp_path):
    path = VERSION_1 / f"{name}.json"
    assert rx.verify(path).ok
    assert json.loads(content(rx.load(path), tmp_path)) == least_version(reader.read_document(path))


def test_version_1_files_keep_their_meaning():
    irrational, segment, towns, profile = (rx.load(VERSION_1 / f"{n}.json") for n in NAMES)
    assert float(irrational.exact_masses()[0]) == pytest.approx((1 + math.sqrt(17)) / 8)
    assert segment.is_unique is False
    assert set(segment.solutions.mass_bounds) == {(0, Fraction(1, 2))}
    found = towns.predict({"town": ["south"], "saving": [-1]})
    assert found.point.tolist() == [6 / 7]
    assert dict(profile.theta) == {"w": 3}
    assert profile.profile.intervals == ((Fraction(3, 2), None),)


def test_saving_replaces_a_file_only_when_asked(tmp_path):
    fit, path = rx.load(VERSION_1 / "profile.json"), tmp_path / "fit.json"
    path.write_text("mine")
    with pytest.raises(rx.InputError, match="overwrite=True"):
        fit.save(path)
    assert path.read_text() == "mine"
    fit.save(path, overwrite=True)
    assert rx.verify(path).ok


@READERS
def test_a_file_cut_anywhere_is_refused(read, tmp_path):
    whole = (VERSION_1 / "profile.json").read_bytes().rstrip()
    for size in range(0, len(whole), 7):
        (tmp_path / "cut.json").write_bytes(whole[:size])
        with pytest.raises(rx.InputError, match="cut short"):
            read(tmp_path / "cut.json")


@READERS
@pytest.mark.parametrize(
    "foreign",
    [b"y,z,v\n1,2,3", b"[]", b"null", b'{"format": 1}', b"\x80\x04K\x01.", b"[" * 10**5],
    ids=["csv", "list", "null", "object", "pickle", "nesting"],
)
def test_a_foreign_file_is_refused(read, foreign, tmp_path):
    (tmp_path / "other").write_bytes(foreign)
    with pytest.raises(rx.InputError, match="a saved fit"):
        read(tmp_path / "other")


@READERS
def test_a_path_that_names_no_file_is_refused(read, tmp_path):
    for path in (tmp_path, tmp_path / "absent.json", "a\0b"):
        with pytest.raises(rx.InputError, match="check the path"):
            read(path)


def test_a_file_past_the_size_limit_is_refused():
    with pytest.raises(rx.InputError, match="limit of 100 bytes"):
        reader.read_json(VERSION_1 / "profile.json", cap=100)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_on_windows_opens(encoding, tmp_path):
    path = tmp_path / "fit.json"
    path.write_text((VERSION_1 / "profile.json").read_text(), encoding, newline="\r\n")
    assert rx.verify(path).ok
    assert rx.load(path).theta == {"w": 3}


@READERS
@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ("version", 5, "upgrade rcbr-exact"),
        ("version", 0, r"\$\.version"),
        ("counts.cells", 8.0, r"\$\.counts\.cells"),
        ("sample.y.7", True, "sample.y"),
        ("sample.v", ["1"], "sample.v should have 8"),
        ("sample.v.7", 2, "entry 7 of sample.v"),
        ("sample.v.7", "1e999999999", "entry 7 of sample.v"),
        ("sample.v.7", "1/0", "entry 7 of sample.v"),
        ("sample.w.0.7", ["1"], r"entry 7 of sample.w\[0\]"),
        ("sample.weights.7", "-1", "negative"),
        ("sample.weights", ["0"] * 8, "all zero"),
        ("profile.gap", "0\n", "profile"),
        ("support.0.point", [], r"support\[0\].point"),
        ("sample.v.7", lambda _: "9" * (10**7 + 1), "10,000,000 characters"),
        ("certificate.gap", lambda _: "9" * 500_001, "500,000 characters"),
    ],
)
def test_damage_is_named(read, place, value, message, tmp_path):
    with pytest.raises(rx.InputError, match=message):
        read(written(alter(stored("profile"), place, value), tmp_path))


@READERS
@pytest.mark.parametrize("text", ['8, "cells": 9', "NaN", "9" * 5000], ids=["key", "nan", "long"])
def test_a_repeated_key_or_an_unreadable_number_is_refused(read, text, tmp_path):
    path = written(stored("profile"), tmp_path)
    path.write_text(path.read_text().replace('"cells": 8', f'"cells": {text}'))
    with pytest.raises(rx.InputError, match="JSON"):
        read(path)


@READERS
@pytest.mark.parametrize(
    ("place", "change", "message"),
    [
        ("sample.weights", lambda ones: [f"1/{10**20 + k}" for k in range(len(ones))], "weights"),
        ("sample.weights.0", lambda _: "1/" + "7" * 400_000, "weights"),
        ("theta.0", lambda _: "7" * 400_000, "theta"),
    ],
)
def test_a_number_that_would_lengthen_every_row_is_refused(read, place, change, message, tmp_path):
    document, n = stored("profile"), 20_000
    document["sample"] |= {"y": [1] * n, "v": ["0"] * n, "w": [["0"] * n], "source_rows": [0] * n}
    document["sample"]["weights"] = ["1"] * n
    with pytest.raises(rx.InputError, match=f"{message} is too long"):
        read(written(alter(document, place, change), tmp_path))


@pytest.mark.parametrize(
    ("v", "weights", "message"),
    [
        ([0, 1], [10**500_000] * 2, "entry 0 of sample.weights"),
        ([10**20_000] * 54_000, None, "larger than the limit"),
    ],
    ids=["one number", "the file"],
)
def test_a_file_that_would_not_open_is_not_written(v, weights, message, tmp_path):
    fit = rx.npmle([1] * len(v), None, v, weights=weights)
    with pytest.raises(rx.InputError, match=f"cannot be saved.*{message}"):
        fit.save(tmp_path / "fit.json")
    assert not list(tmp_path.iterdir())


def test_the_writer_counts_every_byte_against_the_limit(tmp_path, monkeypatch):
    fit = rx.npmle(*SAMPLES["segment"])
    first = content(fit, tmp_path)
    monkeypatch.setattr(resultfile, "MAX_BYTES", len(first))
    assert content(fit, tmp_path) == first
    monkeypatch.setattr(resultfile, "MAX_BYTES", len(first) - 1)
    with pytest.raises(rx.InputError, match="larger than the limit"):
        content(fit, tmp_path)
    assert (tmp_path / "fit.json").read_bytes() == first


def test_very_long_numbers_are_refused_before_the_work(tmp_path):
    document = alter(stored("categorical"), "sample.z.0.0", "1/" + "7" * 10**6)
    with pytest.raises(rx.TooLargeError, match="NOT verified"):
        rx.verify(written(document, tmp_path), work_limit=10**11)


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("support.0.mass", "1/3"),
        ("support.0.point", ["-1", "0"]),
        ("other_cells.0.point", ["-3", "-1/2"]),
        ("certificate.radius", "-1"),
        ("certificate.lower", "0"),
    ],
)
def test_load_refuses_what_cannot_be_a_fit(place, value, tmp_path):
    with pytest.raises(rx.InputError, match="again"):
        rx.load(written(alter(stored("non_unique"), place, value), tmp_path))


ODD = [None, True, False, 0, -1, 3, 10**30, 1.5, 1e308, "", "x", "\ud800", [], [[]], {}, [None]]
ODD += ["0", "-0", "1", "-1", "1/3", "9" * 400, "-1/" + "9" * 400]


@pytest.mark.parametrize("name", NAMES)
def test_a_fuzzed_file_opens_or_raises_input_error(name, tmp_path):
    rng, everywhere = random.Random(name), list(places(stored(name)))
    for _ in range(80):
        path = written(alter(stored(name), rng.choice(everywhere), rng.choice(ODD)), tmp_path)
        if rng.random() < 0.2:
            damaged = bytearray((VERSION_1 / f"{name}.json").read_bytes())
            damaged[rng.randrange(len(damaged))] = rng.choice(b'0123456789/-",[]\xff')
            path.write_bytes(damaged)
        verified = loaded = False
        with contextlib.suppress(rx.InputError):
            verified = rx.verify(path).ok
        with contextlib.suppress(rx.InputError):
            loaded = rx.load(path).solutions.mass_bounds
        assert loaded or not verified
