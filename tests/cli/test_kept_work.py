"""No mishap of ``fit`` costs work that was finished."""

import errno
import json
import os
import signal

import pytest

import rcbr_exact as rx
from rcbr_exact.api import functions
from rcbr_exact.estimation import solving
from rcbr_exact.estimation.pricing import routes

FORMULA = "car ~ cost"


@pytest.fixture
def no_fit(monkeypatch):
    monkeypatch.setattr(functions, "fit_sample", lambda *_: pytest.fail("the work began"))


def raising(error):
    def call(*_, **__):
        raise error

    return call


def test_a_folder_that_cannot_be_written_is_refused_first(cli, trips, no_fit, monkeypatch):
    code, _, err = cli("fit", trips, FORMULA, "--out", "x" * 300)
    assert code == 2
    assert "cannot write" in err
    monkeypatch.setattr("pathlib.Path.write_bytes", raising(OSError(errno.EROFS, "Read-only")))
    code, _, err = cli("fit", trips, FORMULA, "--out", "f.json")
    assert code == 2
    assert "cannot write f.json: Read-only" in err


def test_counts_that_are_too_many_are_refused_first(cli, trips, no_fit, monkeypatch):
    monkeypatch.setattr("rcbr_exact.geometry.sizes.MAX_PLANAR_CELLS", 10)
    code, _, err = cli("fit", trips, "car ~ time + cost", "--by", "g", "--counts")
    assert code == 2
    assert "in the group 'g = 0': --counts" in err


def test_a_group_that_is_too_large_is_refused_first(cli, tmp_path, no_fit, monkeypatch):
    monkeypatch.setattr("rcbr_exact.geometry.sizes.MAX_PLANAR_CELLS", 20)
    monkeypatch.setitem(routes.MOST_HYPERPLANES, 2, 5)
    rows = "".join(f"{k % 2},{k},{k * k},{'ab'[k > 2]}\n" for k in range(20))
    (tmp_path / "a.csv").write_text("y,z,x,g\n" + rows)
    code, _, err = cli("fit", "a.csv", "y ~ z + x", "--by", "g")
    assert code == 2
    assert "in the group 'g = b': 17 distinct hyperplanes" in err


def test_the_summary_is_printed_if_saving_fails(cli, trips, monkeypatch):
    monkeypatch.setattr(os, "fsync", raising(OSError(errno.ENOSPC, "No space")))
    code, out, err = cli("fit", trips, FORMULA, "--out", "f.json")
    assert code == 2
    assert "No space" in err
    assert "Log-likelihood" in out


@pytest.mark.parametrize(
    ("error", "code", "kept", "message"),
    [
        (rx.TooLargeError("too large"), 2, "02", "in the group 'g = 1': too large"),
        (KeyboardInterrupt(), 130, "0", "interrupted; saved f-g-0.json"),
        (MemoryError(), 2, "0", "memory"),
    ],
)
def test_one_group_does_not_cost_the_others(
    cli, trips, tmp_path, monkeypatch, error, code, kept, message
):
    def fit_sample(sample, options, real=functions.fit_sample):
        if sample.model.subset == "g == 1":
            assert (tmp_path / "f-g-0.json").exists()
            raise error
        return real(sample, options)

    monkeypatch.setattr(functions, "fit_sample", fit_sample)
    found = cli("fit", trips, FORMULA, "--by", "g", "--out", "f.json", "--json")
    assert found.code == code
    assert message in found.err
    assert list(json.loads(found.out)) == [f"g = {k}" for k in kept]
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"f-g-{k}.json" for k in kept]


def test_an_interrupt_in_the_intervals_leaves_the_fit(cli, trips, tmp_path, monkeypatch):
    monkeypatch.setattr(rx.Fit, "confidence", raising(KeyboardInterrupt()))
    code, out, _ = cli("fit", trips, FORMULA, "--out", "f.json", "--level", "0.95")
    assert code == 130
    assert "Log-likelihood" in out
    assert rx.load(tmp_path / "f.json").is_optimal


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_sigterm_saves_the_best_fit_so_far(cli, trips, tmp_path, monkeypatch):
    monkeypatch.setattr(solving, "maximise", lambda *_: signal.raise_signal(signal.SIGTERM))
    code, out, err = cli("fit", trips, "car ~ time + cost", "--subset", "g == 0", "--out", "f.json")
    assert code == 130
    assert "saved f.json" in err
    assert "NOT proven optimal" in out
    assert not rx.load(tmp_path / "f.json").is_optimal
    assert rx.verify(tmp_path / "f.json").ok


@pytest.mark.filterwarnings("always")
def test_a_workers_warning_names_its_group(cli, trips):
    code, _, err = cli("fit", trips, "car ~ I(-cost)", "--by", "g", "--jobs", "2")
    assert code == 0
    assert "warning: in the group 'g = 0': the sign" in err
