"""The commands, the R recipe and the figures on the pages about back ends are true."""

import doctest
import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from rcbr_exact.cli import main
from tests import brute

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs" / "back-ends.md").read_text("utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


@pytest.fixture
def shell(tmp_path, monkeypatch):
    """An empty folder, in which ``rcbr-exact`` is the command of this interpreter."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


@pytest.fixture(scope="module")
def rscript():
    found = shutil.which("Rscript")
    if not found or subprocess.run([found, "-e", "library(jsonlite)"]).returncode:
        pytest.skip("needs R with jsonlite")
    return found


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell and awk")
@pytest.mark.parametrize(
    "session", blocks(GUIDE, "console"), ids=["stress", "intervals", "alternatives", "check"]
)
def test_the_commands_print_what_the_guide_shows(session, shell, capsys):
    for step in session.replace("\n>", " ").split("$ ")[1:]:
        command, _, expected = step.partition("\n")
        if command.startswith("rcbr-exact"):
            main(command.split()[1:])
        else:
            subprocess.run(command, shell=True, check=True)
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        printed = capsys.readouterr().out
        assert doctest.OutputChecker().check_output(expected, printed, flags), printed


def test_the_r_recipe_is_exact(rscript, shell):
    (recipe,) = blocks(GUIDE, "r")
    Path("recipe.R").write_text(recipe)
    done = subprocess.run([rscript, "recipe.R"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.startswith("Passed. Checked: cells, support.")


def test_the_back_end_in_r_passes(rscript, shell):
    Path("one.csv").write_text("y,v\n0,1\n")
    choice = ["--case", "1d-ties", "--case", "1d-weights", "--sample", "one.csv"]
    program = [rscript, str(ROOT / "examples" / "isotonic_backend.R")]
    assert main(["stress", *choice, "--time-limit", "600", "--", *program]) == 0


@pytest.mark.slow
def test_survival_passes_shared_ends_and_infinite_ones(rscript, shell):
    if subprocess.run([rscript, "-e", "library(survival)"]).returncode:
        pytest.skip("needs R's package survival")
    program = [rscript, str(ROOT / "examples" / "survival_backend.R")]
    choice = ["--model", "intervals", "--closed", "upper", "--case", "intervals-exact-and-censored"]
    assert main(["stress", *choice, "--time-limit", "600", "--", *program]) == 0


@pytest.mark.slow
def test_lifelines_passes_shared_ends_and_infinite_ones(shell):
    if not importlib.util.find_spec("lifelines"):
        pytest.skip("needs lifelines")
    program = [sys.executable, str(ROOT / "examples" / "lifelines_backend.py")]
    choice = ["--model", "intervals", "--closed", "both", "--case", "intervals-exact-and-censored"]
    assert main(["stress", *choice, "--time-limit", "600", "--", *program]) == 0


def test_the_sample_that_cgal_miscounts_has_seven_cells():
    rows = re.findall(r"^  0,(.*),(.*),1$", blocks(GUIDE, "text")[0], re.MULTILINE)
    assert len(brute.sign_vectors([(1, int(z), int(v)) for z, v in rows], (-1, 1))) == 7
