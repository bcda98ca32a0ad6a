"""The branches of ``.ci/setup``, on a PATH that holds nothing but mock commands."""

import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the script is for a POSIX shell")
SETUP = Path(__file__).parent.parent / ".ci" / "setup"
LOG = 'echo "${0##*/} $*" >>"$HOME/log"'


@pytest.fixture
def setup(tmp_path):
    """Run the script on a machine with some commands. Give its result and what it ran."""

    def run(*commands, minor=12, user=0, lacks=(), fails=False):
        python = f"""case "$*" in
            *get_path*) echo "$HOME" ;; *.minor*) echo {minor} ;;
            *ensurepip*) exit {int("venv" in lacks)} ;; -m*) {LOG} ;; esac"""
        bodies = {
            "python": python,
            "pip": "",
            "id": f"echo {user}",
            "env": 'shift; exec "$@"',
            "cc": f'read -r line; [ "$line" != "#include <{"gmp.h" if "gmp" in lacks else ""}>" ]',
            "sudo": f'{LOG}; exec "$@"',
            "apt-get": f"{LOG}; exit {int(fails)}",
        }
        (tmp_path / "bin").mkdir()
        for name in ("python", "pip", "id", "env", *commands):
            (tmp_path / "bin" / name).write_text(f"#!/bin/sh\n{bodies.get(name, LOG)}\n")
            (tmp_path / "bin" / name).chmod(0o755)
        if "headers" not in lacks:
            (tmp_path / "Python.h").touch()
        (tmp_path / "log").touch()
        home = str(tmp_path)
        env = {"PATH": f"{home}/bin", "HOME": home, "VENV": home, "PYTHON": "python", "EXTRAS": "x"}
        command = ["/bin/sh", "-euc", '. "$0"', SETUP]
        done = subprocess.run(command, env=env, cwd=home, capture_output=True, text=True)
        return done, (tmp_path / "log").read_text()

    return run


def test_nothing_is_installed_if_nothing_is_missing(setup):
    done, log = setup("cc", "apt-get", user=1000, minor=14)
    assert done.returncode == 0
    assert log.startswith("python -m pip install")


@pytest.mark.parametrize(
    ("commands", "machine", "installed"),
    [
        (["cc", "apt-get"], {"lacks": ["headers", "venv"]}, "s python3.12-dev python3.12-venv\n"),
        (["cc", "apt-get"], {"lacks": ["gmp"]}, "recommends libgmp-dev\n"),
        (["apt-get"], {}, "recommends gcc libc6-dev libgmp-dev\n"),
        (["cc", "apt-get"], {"minor": 15}, "recommends g++\n"),
        (["cc", "dnf"], {"minor": 15, "lacks": ["headers"]}, "-y python3.15-devel gcc-c++\n"),
        (
            ["cc", "dnf", "sudo"],
            {"user": 1000, "lacks": ["gmp"]},
            "sudo dnf install -y gmp-devel\n",
        ),
    ],
)
def test_only_what_the_chosen_python_lacks_is_installed(setup, commands, machine, installed):
    done, log = setup(*commands, **machine)
    assert done.returncode == 0
    assert installed in log
    assert "pip install" in log


@pytest.mark.parametrize(
    ("commands", "machine", "advice"),
    [
        (["apt-get"], {"user": 1000}, "administrator to run 'apt-get install libgmp-dev'"),
        (["dnf"], {"user": 1000}, "administrator to run 'dnf install gmp-devel'"),
        (["apt-get"], {"fails": True}, "administrator to run 'apt-get install libgmp-dev'"),
        ([], {}, "Install what Debian calls libgmp-dev"),
    ],
)
def test_it_says_what_it_cannot_install(setup, commands, machine, advice):
    done, log = setup("cc", *commands, lacks=["gmp"], **machine)
    assert done.returncode == 2
    assert advice in done.stderr
    assert "not found" not in done.stderr
    assert "pip install" not in log
