"""A standard output or error that is full or closed costs no work."""

import errno
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import rcbr_exact as rx
from rcbr_exact.cli import main

#: This fit gives a warning before it is saved.
WARNS = [
    *("fit", str(Path(__file__).with_name("tied_row.csv")), "y ~ 0 + z1 + I(-p)"),
    *("--person", "id", "--error-rate", ".1", "--out", "f.json"),
]
pytestmark = pytest.mark.filterwarnings("always")


class Failing(io.StringIO):
    def __init__(self, number):
        super().__init__()
        self.number = number

    def write(self, text):
        raise OSError(self.number, os.strerror(self.number))


def broken(kind):
    if kind == "absent":
        return None
    if kind == "closed":
        (stream := io.StringIO()).close()
        return stream
    return Failing(errno.ENOSPC if kind == "full" else errno.EPIPE)


KINDS = ["full", "pipe", "closed", "absent"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_lost_warning_changes_nothing_else(cli, tmp_path, monkeypatch, kind):
    usual = cli(*WARNS, "--json")
    assert "warning" in usual.err
    saved = (tmp_path / "f.json").read_bytes()
    (tmp_path / "f.json").unlink()
    monkeypatch.setattr(sys, "stderr", broken(kind))
    assert cli(*WARNS, "--json") == (0, usual.out, "")
    assert (tmp_path / "f.json").read_bytes() == saved


@pytest.mark.parametrize("kind", KINDS)
def test_a_lost_error_keeps_its_exit_code(cli, monkeypatch, kind):
    monkeypatch.setattr(sys, "stderr", broken(kind))
    assert cli("verify", "absent.json") == (2, "", "")


@pytest.mark.parametrize("kind", KINDS)
def test_lost_results_are_an_error_and_the_fit_is_saved(cli, tmp_path, monkeypatch, kind):
    monkeypatch.setattr(sys, "stdout", broken(kind))
    code, _, err = cli(*WARNS)
    assert code == (141 if kind == "pipe" else 2)
    assert ("cannot write to standard output" in err) == (kind != "pipe")
    assert rx.load(tmp_path / "f.json").is_optimal


def test_a_command_that_prints_before_it_saves_still_saves(cli, tmp_path, monkeypatch):
    (tmp_path / "s.csv").write_text("y,z1,v,weight\n1,1,0,1\n0,0,0,1\n1,-1,0,1\n")
    (tmp_path / "a.json").write_text('{"log_likelihood": -1}')
    wrong = [sys.executable, "-c", "print('{\"log_likelihood\": 1}')"]
    monkeypatch.setattr(sys, "stdout", broken("full"))
    monkeypatch.setattr(sys, "stderr", None)
    assert main(["check", "s.csv", "a.json", "--plot", "p.svg"]) == 2
    assert (tmp_path / "p.svg").exists()
    assert main(["stress", "--sample", "s.csv", "--shrink-time", "0", "--", *wrong]) == 2
    assert list(tmp_path.glob("stress-failures/*/*.csv"))


def test_a_listing_stops_when_nobody_reads_it(cli, tmp_path, monkeypatch):
    (tmp_path / "h.csv").write_text("a1,a2,c\n1,0,0\n0,1,0\n1,1,1\n")
    # The listing of the cells would fail if it looked up a sign.
    monkeypatch.setattr("rcbr_exact.cli.arrangement._SIGNS", {})
    monkeypatch.setattr(sys, "stdout", broken("pipe"))
    assert cli("arrangement", "h.csv", "--cells", "--plot", "h.svg") == (141, "", "")
    assert (tmp_path / "h.svg").exists()


def test_python_needs_no_open_stream_for_progress(monkeypatch):
    monkeypatch.setattr(sys, "stderr", broken("closed"))
    assert rx.npmle([1, 0], None, [1, 0], progress=True).is_optimal


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize(
    ("redirection", "code"),
    [("2>/dev/full", 0), ("2>&-", 0), (">/dev/full 2>&1", 2), ("<&- >&- 2>&-", 2)],
)
def test_real_descriptors_with_workers(tmp_path, trips, redirection, code):
    """Each group gives a warning, and Python flushes both streams once more as it exits."""
    command = [sys.executable, "-m", "rcbr_exact", "fit", trips, "car ~ I(-cost)", "--json"]
    flags = ["--by", "g", "--jobs", "2", "--out", tmp_path / "f.json"]
    shell = ["sh", "-c", f'exec "$@" {redirection}', "sh"]
    done = subprocess.run([*shell, *command, *flags], stdout=subprocess.PIPE, timeout=120)
    assert done.returncode == code
    assert [rx.load(path).is_optimal for path in tmp_path.iterdir()] == [True] * 3
    if code == 0:
        assert len(json.loads(done.stdout)) == 3
