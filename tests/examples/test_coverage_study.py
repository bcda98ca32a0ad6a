"""The quick form of the coverage study, and the simulation that it rests on."""

import importlib
import json

import numpy as np
import pandas as pd
import pytest

from tests.examples.running import EXAMPLES, run


@pytest.fixture
def study(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    return importlib.import_module("coverage_study")


def test_a_refusal_or_a_rejection_of_the_model_is_a_miss(study):
    methods = ["patterns", "patterns", "patterns", "none: refused", "none: the data reject"]
    ends = {"lower": [0.5, 0.6, 0, 0, 0], "upper": [0.7, 0.7, 0.4, 1, 1]}
    covered = study.covers(pd.DataFrame({"method": methods, **ends}), 0.5)
    assert covered.tolist() == [True, False, False, False, False]


def test_the_truths_are_those_worked_out_by_hand(study):
    assert study.truth("heaps", "P at 50") == 0.5
    assert study.truth("heaps", "median") == 20
    assert study.truth("two-points", "P at 0.69") == 0.5
    assert study.truth("park-heavy-no-rule", "P at 24") == pytest.approx(0.08 * 600 / 1170)
    assert study.truth("park-flat", "Turnbull mean") == 60
    assert study.truth("park", "Turnbull mean") == pytest.approx(19.410952, abs=0.005)


def test_the_truths_of_markets_are_those_worked_out_by_hand(study):
    assert study.truth("market-flat-moved", "new share of b") == pytest.approx(0.3)
    assert study.truth("market-rare", "share of c") == pytest.approx(0.02)
    assert study.truth("market-noisy", "share <= 0.25") == pytest.approx(0.7)
    assert study.truth("market-panel", "mean") == pytest.approx(0.2)


def test_weighted_answers_average_to_the_truth(study):
    design, random = study.DESIGNS["park-heavy"], np.random.default_rng(0)
    people = pd.concat([design.draw(random) for _ in range(100)])
    asked = people[people.v == 24]
    paying = asked.groupby("weight").y.mean()
    assert paying[1] == 0
    assert paying[20] == pytest.approx(0.08, abs=0.03)
    assert (people.lower < people.upper).all()


@pytest.mark.slow
def test_the_study_takes_every_default_method_and_resumes(tmp_path):
    def study(*arguments):
        done = run("coverage_study", "--out", "study", *arguments, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout

    methods = {
        "flat": "bias-aware",
        "park-flat": "patterns",
        "park-no-rule": "wilks",
        "park-small-no-rule": "universal",
        "exact-values": "containment",
        "market-rare": "patterns",
    }
    study("--designs", "flat", "--replications", "1")
    begun = (tmp_path / "study" / "flat-seed-1.jsonl").read_text()
    text = study("--designs", *methods, "--replications", "3")
    assert (tmp_path / "study" / "flat-seed-1.jsonl").read_text().startswith(begun)
    for file in (tmp_path / "study").iterdir():
        records = map(json.loads, file.read_text().splitlines())
        assert [record["replication"] for record in records] == [0, 1, 2]

    rows = [line.strip("| ").split(" | ") for line in text.splitlines()[2:] if line[:1] == "|"]
    assert {row[0]: row[3] for row in rows} == methods
    assert sum(int(row[4].removesuffix(" of 3")) for row in rows) >= 0.85 * 3 * len(rows)
