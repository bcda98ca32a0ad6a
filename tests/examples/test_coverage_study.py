"""The quick form of the coverage study."""

import json

import pytest

from tests.examples.running import run


@pytest.mark.slow
def test_the_study_covers_and_resumes(tmp_path):
    def study(*arguments):
        done = run("coverage_study", "--widths", "1", "--out", "study", *arguments, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout

    study("--designs", "bids", "--replications", "1")
    begun = (tmp_path / "study" / "bids-seed-1.jsonl").read_text()
    text = study("--designs", "bids", "skewed", "dummy-clusters", "--replications", "3")
    assert (tmp_path / "study" / "bids-seed-1.jsonl").read_text().startswith(begun)
    assert "| skewed | share <= 0 | 0 | bias-aware | 1 x 20 |" in text
    assert "least favourable" in text
    assert "| dummy-clusters | set of theta |" in text

    files = sorted((tmp_path / "study").iterdir())
    records = [json.loads(line) for file in files for line in file.read_text().splitlines()]
    assert [record["replication"] for record in records] == [0, 1, 2] * 3
    covered = [found["covered"] for record in records for found in record["queries"].values()]
    assert len(covered) > 25
    assert sum(covered) >= 0.9 * len(covered)
