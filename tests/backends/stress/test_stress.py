"""Planted faults are caught and shrunk, and a program that misbehaves is contained."""

import csv
import io
import json
import os
import runpy
import sys
import time
from contextlib import suppress
from fractions import Fraction
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest

import rcbr_exact as rx
from rcbr_exact.backends.samples.problem import Problem
from rcbr_exact.backends.stress import trial as stress
from rcbr_exact.backends.stress.running import Run, run_program
from rcbr_exact.backends.stress.selection import FAMILIES, Selection
from rcbr_exact.backends.stress.shrinking import shrink
from rcbr_exact.cli import main
from tests import brute
from tests.backends.faces import sign_vectors

EXAMPLE = Path(__file__).parents[3] / "examples" / "float_backend.py"
example = runpy.run_path(str(EXAMPLE))
SAMPLE = Problem.parse("1 1 0; 1 -1 0; 0 0 0")
SMALL = FAMILIES[: FAMILIES.index("large")]


def trials(families=SMALL, dimensions=(1, 2, 3, 4), count=20, **choices):
    return Selection(families, dimensions, **choices).rounds(count)[0]


def plain_backend(problem, fault=None):
    """A correct back end that shares no code with the package, and faults to plant in it."""
    read = (lambda text: Fraction(float(text))) if fault == "binary reading" else Fraction
    _, *text = csv.reader(problem.to_csv().splitlines())
    table = [[read(x) for x in row] for row in text if Fraction(row[-1])]
    if fault == "merged near lines":
        table = [[round(x, 9) for x in row] for row in table]
    rows = [(1, *row[1:-2], -row[-2] if fault == "negated v" else row[-2]) for row in table]
    y = np.array([row[0] == 1 for row in table])
    weights = np.array([1.0 if fault == "ignored weights" else float(row[-1]) for row in table])
    if fault == "dropped duplicates":
        weights *= [row not in table[:i] for i, row in enumerate(table)]
    cells = sign_vectors(tuple(rows), (-1, 0, 1) if fault == "closed half-planes" else (-1, 1))
    signs = np.array(cells)
    satisfied = np.where(y, signs >= 0, signs <= 0)
    within = (satisfied[:, None] <= satisfied[None]).all(axis=2)
    keep = ~(within & ~within.T).any(axis=1)
    if fault == "pruning by counts":
        lines = [rows.index(row) for row in set(rows)]
        neighbours = (signs[:, None, lines] != signs[None, :, lines]).sum(axis=2) == 1
        score = satisfied @ weights
        keep = ~(neighbours & (score[None] > score[:, None])).any(axis=1)
    matrix = satisfied[keep].T.astype(float)
    possible = matrix.any(axis=1)
    masses = example["em"](matrix[possible], weights[possible])
    if fault == "stopping early":
        masses = 0.95 * masses + 0.05 / len(masses)
    if fault == "dropped small masses":
        masses = masses * (masses > 1e-5)
        masses /= masses.sum()
    answer = {"log_likelihood": weights[possible] @ np.log((matrix @ masses)[possible] + 1e-300)}
    if fault != "closed half-planes":
        placed = zip(masses.tolist(), signs[keep].tolist(), strict=True)
        answer["support"] = [{"mass": mass, "signs": place} for mass, place in placed]
        answer["sign_vectors"] = cells
    return Run(json.dumps(answer).encode())


def float_backend(problem):
    table = np.loadtxt(io.StringIO(problem.to_csv()), delimiter=",", skiprows=1, ndmin=2)
    return Run(json.dumps(example["solve"](table)).encode())


def first_failure(harness, chosen):
    outcomes = (harness.attempt(trial.problem) for trial in chosen)
    return next((outcome for outcome in outcomes if outcome.findings), None)


@pytest.mark.slow
def test_a_correct_back_end_passes_every_family_in_every_dimension():
    assert first_failure(stress.Harness(plain_backend), trials(count=5)) is None


@pytest.mark.parametrize(
    ("fault", "kind", "most_rows"),
    [
        ("closed half-planes", "log-likelihood", 3),
        ("dropped duplicates", "shortfall", 3),
        ("pruning by counts", "shortfall", 3),
        ("stopping early", "shortfall", 5),
        ("ignored weights", "shortfall", 3),
        ("negated v", "phantom-cell", 3),
        ("binary reading", "missing-cell", 3),
        ("merged near lines", "missing-cell", 3),
        ("dropped small masses", "shortfall", 2),
    ],
)
@pytest.mark.slow
def test_a_planted_fault_is_caught_and_shrunk(fault, kind, most_rows):
    harness = stress.Harness(partial(plain_backend, fault=fault))
    failure = first_failure(harness, trials(["corpus"], [2]))
    assert kind in dict(failure.findings)
    _, small, finished, _ = harness.shrink(failure, failure.kinds[0], seconds=600)
    assert finished
    assert len(small.problem.rows) <= most_rows
    assert failure.findings[0].kind in dict(harness.attempt(small.problem).findings)
    assert small.problem.exact_in_doubles or not failure.problem.exact_in_doubles


@pytest.mark.parametrize("fault", ["closed half-planes", "dropped duplicates", "pruning by counts"])
def test_random_degenerate_samples_catch_what_separated_ones_cannot(fault):
    harness = stress.Harness(partial(plain_backend, fault=fault))
    assert first_failure(harness, trials(["separated"], [2], count=2)) is None
    assert first_failure(harness, trials(["degenerate"], [2]))


def test_the_example_passes_separated_samples():
    assert first_failure(stress.Harness(float_backend), trials(["separated"], count=5)) is None


def test_the_example_really_fails_on_degenerate_samples_and_shrinks_to_six_rows():
    harness = stress.Harness(float_backend)
    failure = first_failure(harness, trials(["degenerate"]))
    small = harness.shrink(failure, failure.kinds[0], seconds=600).outcome
    assert len(small.problem.rows) <= 6
    rows = [(1, *map(int, row.x)) for row in small.problem.rows]
    answer = json.loads(small.run.output)
    assert set(map(tuple, answer["sign_vectors"])) != brute.sign_vectors(rows, (-1, 1))


def test_samples_follow_the_seed_and_the_filters():
    assert trials(count=4, seed=1) == trials(count=4, seed=1)
    one, other = ({t.problem for t in trials(["degenerate"], seed=seed)} for seed in (1, 2))
    assert len(one) == 20
    assert not one & other
    chosen = [t.problem for t in trials(dimensions=[3, 5], count=4, doubles=True, unweighted=True)]
    assert {problem.dim for problem in chosen} == {3, 5}
    assert all(problem.exact_in_doubles and not problem.is_weighted for problem in chosen)


def test_separated_samples_are_in_general_position_and_degenerate_ones_are_not():
    for trial in trials(["separated", "degenerate"], [2]):
        n = len(trial.problem.rows)
        general = trial.problem.fit.f_vector[-1] == 1 + n * (n + 1) // 2
        assert general == (trial.family == "separated")


def test_shrinking_keeps_a_concurrence_while_the_numbers_fall():
    start = Problem.parse("1 3 5; 1 100 7001; 0 -40 2; 0 130 7031; 1 190 7091", "2 3 4 5 6")

    def concurs(problem):
        return any(len(rows) for rows in problem.fit.degeneracies.concurrent)

    small, finished = shrink(start, concurs, seconds=600)
    assert finished
    assert len(small.rows) == 3
    assert max(abs(x) for row in small.rows for x in (*row.x, row.weight)) <= 2
    assert shrink(start, concurs, seconds=0) == (start, False)


def python(code):
    return [sys.executable, "-S", "-c", code]


@pytest.mark.parametrize(
    ("code", "kind", "message"),
    [
        ("print('{\"cells\": 6}'); raise SystemExit(3)", "crash", "code 3"),
        ("pass", "malformed", "empty"),
        ("print({})", "malformed", "empty"),
        ("print('\"answer.json\"')", "malformed", "write an object"),
        ("while True: print('x' * 10000)", "malformed", "wrote more than"),
        ("import sys\nwhile True: sys.stderr.write('x' * 10000)", "malformed", "wrote more than"),
    ],
)
def test_a_crash_or_malformed_output_is_a_finding(code, kind, message):
    outcome = stress.Harness(partial(run_program, python(code), seconds=600)).attempt(SAMPLE)
    assert message in dict(outcome.findings)[kind]


@pytest.mark.parametrize("ending", ["time.sleep(600)", "pass"])
def test_nothing_that_the_program_started_outlives_it(ending):
    code = "import subprocess, time; "
    code += f"print(subprocess.Popen({python('import time; time.sleep(600)')}).pid, flush=True); "
    for seconds in (0.5, 5, 50):  # a busy machine may need longer to start the child
        run = run_program(python(code + ending), SAMPLE, 600 if ending == "pass" else seconds)
        if run.output:
            break
    assert (run.failure and run.failure.kind) == (None if ending == "pass" else "hang")
    with suppress(psutil.NoSuchProcess):
        child = psutil.Process(int(run.output))
        for _ in range(600):
            if child.status() == psutil.STATUS_ZOMBIE or not psutil.wait_procs([child], 0.1)[1]:
                break
        assert child.status() == psutil.STATUS_ZOMBIE


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_signal_ends_the_runs_on_every_thread(tmp_path):
    note = f"open({str(tmp_path)!r} + '/' + str(os.getpid()), 'w')"
    program = python(f"import os, time; {note}; time.sleep(600)")
    flags = ["--family", "separated", "--count", "2", "--jobs", "2", "--time-limit", "600"]
    command = [sys.executable, "-m", "rcbr_exact", "stress", *flags, "--", *program]
    with psutil.Popen(command) as process:
        while process.poll() is None and len(list(tmp_path.iterdir())) < 2:
            time.sleep(0.05)
        process.terminate()
        assert process.wait(60) == 130
    assert not any(psutil.pid_exists(int(path.name)) for path in tmp_path.iterdir())


def test_arguments_reach_the_program_as_typed():
    echo = python("import sys; print(open(sys.argv[1]).read(), sys.argv[2:])")
    run = run_program([*echo, "{}", "$HOME; *"], SAMPLE, 600)
    assert run.output.decode().split() == [*SAMPLE.to_csv().split(), "['$HOME;", "*']"]
    assert run_program(echo, SAMPLE, 600).output.startswith(b"y,z1,v,weight")


def test_the_command_passes_the_example(tmp_path, capsys):
    options = ["--family", "separated", "--count", "1", "--time-limit", "600"]
    assert (
        main(["stress", *options, "--out", str(tmp_path), "--", sys.executable, str(EXAMPLE)]) == 0
    )
    assert "separated: 1 passed" in capsys.readouterr().out
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("dimension", ["1", "2", "3"])
def test_the_command_saves_each_failure_in_a_new_folder(dimension, tmp_path):
    options = ["--dimension", dimension, "--count", "1", "--out", str(tmp_path)]
    command = ["stress", *options, "--", *python("print('{\"cells\": 99}')")]
    assert main(command) == 1
    [folder] = tmp_path.iterdir()
    assert len((folder / "sample.csv").read_text().splitlines()) == 2
    assert rx.check(folder / "sample.csv", folder / "expected.json")
    assert not rx.check(folder / "sample.csv", folder / "output.txt")
    assert (folder / "picture.png").read_bytes().startswith(b"\x89PNG")
    if dimension == "2":
        assert main(command) == 1
        assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize(
    "arguments",
    [
        ["--", "./no-such-program"],
        ["--count", "0", "--", "true"],
        ["--time-limit", "nan", "--", "true"],
        ["--tolerance", "-1", "--", "true"],
        ["--family", "corpus", "--dimension", "7", "--", "true"],
        ["--out", __file__, "--", "true"],
    ],
)
def test_the_users_own_mistake_is_not_a_finding(arguments):
    assert main(["stress", *arguments]) == 2
