import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import rcbr_exact as rx
from rcbr_exact.cli import _COMMANDS

COMMAND = [sys.executable, "-m", "rcbr_exact"]


@pytest.mark.parametrize("command", _COMMANDS)
def test_every_help_has_an_example(cli, command):
    code, out, _ = cli(command, "--help")
    assert code == 0
    assert f"rcbr-exact {command}" in out.lower().partition("example")[2]


def test_version_and_usage(cli):
    assert cli("--version")[:2] == (0, f"rcbr-exact {rx.__version__}\n")
    assert cli().code == cli("fit").code == 2


def test_help_imports_nothing_heavy():
    script = "import sys, rcbr_exact.cli as c; c.main(['--help']); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not loaded & {"numpy", "gmpy2", "pandas", "rich", "matplotlib", "joblib", "jsonschema"}


def test_an_error_is_one_line(cli, trips):
    for arguments in (["absent\n\x1b.csv", "y ~ x"], [trips, "car ~ nothing"]):
        code, out, err = cli("fit", *arguments)
        assert (code, out) == (2, "")
        assert err.startswith("rcbr-exact: error: ")
        assert err[:-1].isprintable()


@pytest.mark.filterwarnings("always")
def test_a_warning_has_no_source_line(cli, tmp_path):
    rows = "".join(f"{k % 2},{k * 0.1!r}\n" for k in range(30))
    (tmp_path / "noisy.csv").write_text("y,x\n" + rows)
    code, _, err = cli("fit", "noisy.csv", "y ~ x")
    assert code == 0
    assert err.startswith("rcbr-exact: warning: ")
    assert err.count("\n") == 1


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_a_closed_pipe_is_quiet(trips):
    reader, writer = os.pipe()
    os.close(reader)
    arguments = [*COMMAND, "fit", trips, "car ~ cost"]
    done = subprocess.run(arguments, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_an_interrupt_leaves_no_file_and_no_worker(tmp_path, write_trips):
    data = write_trips(tmp_path / "big.csv", 24_000, decimals=6)
    flags = ["--by", "g", "--jobs", "2", "--out", tmp_path / "fit.json"]
    with psutil.Popen(
        [*COMMAND, "fit", data, "car ~ time + cost", *flags],
        stderr=subprocess.PIPE,
        # A background job inherits a deaf ear to interrupts.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not any(
            child.cpu_times().user > 0.5 for child in process.children()
        ):
            time.sleep(0.05)
        workers = process.children()
        process.send_signal(signal.SIGINT)
        # The pipe closes only when every worker that shares it has gone.
        _, err = process.communicate(timeout=60)
    assert workers
    assert (process.returncode, err) == (130, b"rcbr-exact: interrupted\n")
    assert list(tmp_path.iterdir()) == [data]
