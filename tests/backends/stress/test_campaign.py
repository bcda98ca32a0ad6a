"""The stress command: which samples it runs, and what it shrinks, saves and prints."""

import json
import threading
from collections import Counter
from fractions import Fraction
from functools import partial
from itertools import combinations, islice
from pathlib import Path

import pytest
import sympy

import rcbr_exact as rx
from rcbr_exact.backends.judging import verifying
from rcbr_exact.backends.judging.verdict import Finding
from rcbr_exact.backends.samples import structured
from rcbr_exact.backends.samples.families import GENERATORS, random_sample
from rcbr_exact.backends.samples.names import MODELS
from rcbr_exact.backends.samples.problem import Problem
from rcbr_exact.backends.stress import running
from rcbr_exact.backends.stress.campaign import FEWEST, MOST
from rcbr_exact.backends.stress.running import Run
from rcbr_exact.backends.stress.selection import Selection
from rcbr_exact.backends.stress.shrinking import shrink
from rcbr_exact.backends.stress.trial import Harness
from rcbr_exact.cli import check, main

CRASH = Run(b"", failure=Finding("crash", "planted"))


def counting(problem, error=0):
    return Run(json.dumps({"cells": problem.fit.f_vector[-1] + error}).encode())


@pytest.fixture
def stress(monkeypatch, tmp_path, capsys):
    """Runs the command with a function as the program, and returns its JSON and its words."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(check, "save_picture", lambda *_: None)

    def run(backend, flags):
        monkeypatch.setattr(running, "run_program", lambda _, problem, **__: backend(problem))
        code = main(["stress", "--json", *flags.split(), "--", "program"])
        out, err = capsys.readouterr()
        result = json.loads(out) if out else None
        assert code == (2 if result is None else not result["passed"])
        return result, err

    return run


def test_doubles_are_not_asked_for_a_cell_that_holds_none(stress):
    names = {t.name for t in Selection(["corpus"], [2], doubles=True).rounds(1)[0]}
    assert {"small-triangle-40", "near-parallel", "cancelling-determinant"} <= names
    assert not {"small-triangle-52", "below-resolution-integers"} & names
    Path("mine.csv").write_text(f"y,v\n1,{2**53}\n0,{2**53 + 2}\n")
    result, _ = stress(partial(counting, error=-1), "--doubles --sample mine.csv")
    assert result["passed"]
    assert result["families"]["own"]["excused"] == 1


def test_shrinking_never_reaches_a_cell_that_holds_no_double():
    def backend(problem):
        return CRASH if len({x for _, (x,), _ in problem.rows if abs(x) >= 2**53}) > 1 else Run(b"")

    # Dropping the minus sign would be simpler, but no double lies between the two numbers then.
    harness = Harness(backend)
    failure = harness.attempt(Problem.of([(1, 2**53), (0, -(2**53) - 2)]))
    assert harness.shrink(failure, "crash", 600).outcome.problem.fair_to_doubles
    assert not Problem.of([(1, 2**53), (0, 2**53 + 2)]).fair_to_doubles


@pytest.mark.parametrize(
    ("flags", "fails", "hinted"),
    [
        ("", lambda dim: dim != 2, True),
        ("--dimension 1", lambda dim: dim != 2, False),
        ("--dimension 2 --dimension 3", lambda dim: dim != 2, False),
        ("--keep-going", lambda dim: True, False),
    ],
)
def test_the_plane_is_advised_only_to_one_who_chose_no_dimension(stress, flags, fails, hinted):
    def backend(problem):
        if not fails(problem.dim):
            return counting(problem)
        return counting(problem, 1) if problem.dim == 2 else CRASH

    result, words = stress(backend, f"--family separated --count 2 --shrink-time 0 {flags}")
    assert not result["passed"]
    assert ("--dimension 2" in words) is hinted


def test_keep_going_shrinks_and_saves_one_failure_of_each_kind(stress):
    def backend(problem):
        return CRASH if problem.is_weighted else counting(problem, len(problem.rows) > 1)

    flags = "--case weights-whole --case 1d-* --skip 1d-ties"
    result, _ = stress(backend, f"{flags} --keep-going")
    assert len(result["failed"]) == 4
    assert [(s["kind"], s["rows"]) for s in result["shrunk"]] == [("crash", 1), ("cell-count", 2)]
    for saved in result["shrunk"]:
        assert Path(saved["folder"], "sample.csv").read_text() == saved["sample"]
    result, _ = stress(backend, flags)
    assert len(result["failed"]) == len(result["shrunk"]) == 1
    assert result["families"]["corpus"]["not_run"] == 3


def test_a_random_sample_is_run_again_by_its_name(stress):
    (trial,) = Selection(["structured"], [3], seed=-4).rounds(5)[0][-1:]
    seen = []
    stress(lambda problem: seen.append(problem) or counting(problem), f"--case {trial.name}")
    assert seen == [trial.problem]


@pytest.mark.parametrize("family", GENERATORS)
def test_every_family_takes_a_size(family):
    for dim, rows in ((1, 2), (2, 40), (5, 12)):
        problem = random_sample(family, dim, 0, 3, rows)
        assert (problem.dim, len(problem.rows)) == (dim, rows)


def test_larger_separated_samples_are_in_general_position():
    lifted = [(1, *map(int, row.x)) for row in random_sample("separated", 2, 0, 0, 25).rows]
    assert len({row[1] for row in lifted}) == 25
    for (_, a, b), (_, c, d), (_, e, f) in combinations(lifted, 3):
        assert (c - a) * (f - b) != (e - a) * (d - b)
    lifted = [(1, *map(int, row.x)) for row in random_sample("separated", 3, 0, 0, 6).rows]
    assert all(sympy.Matrix(rows).det() for rows in combinations(lifted, 4))


@pytest.mark.slow
def test_a_fault_that_needs_many_rows_is_found_and_shrunk(stress):
    def backend(problem):
        return CRASH if len(problem.rows) > 11 else Run(b"")

    result, _ = stress(backend, "--rows 30 --family dummies --dimension 2")
    assert [(s["original_rows"], s["rows"]) for s in result["shrunk"]] == [(30, 12)]


@pytest.mark.parametrize("bits", [32, 64, 128])
def test_a_program_that_keeps_only_a_word_of_signs_fails(stress, bits):
    def backend(problem):
        lines = dict.fromkeys(row.x for row in problem.rows)  # It even merges repeated rows.
        return counting(Problem.of((1, *x) for x in islice(lines, bits)))

    result, words = stress(backend, "--dimension 2 --family large --shrink-time 0")
    assert result["shrunk"][0]["original_rows"] == result["most_rows"] == bits + 8
    assert f"The largest sample tried had {bits + 8} rows." in words


@pytest.mark.slow
def test_a_program_that_drops_cells_beyond_1024_fails_the_default_run(stress):
    def backend(problem):
        return Run(json.dumps({"cells": min(problem.fit.f_vector[-1], 1024)}).encode())

    result, words = stress(backend, "--dimension 2 --count 1 --shrink-time 0")
    assert result["failed"] == [{"name": "crowded-2d-0-0", "kinds": ["cell-count"]}]
    assert result["most_cells"] == 1 + 100 * 101 // 2
    assert "that was answered had 5,051 cells." in words


def test_every_crowded_sample_has_over_5000_cells():
    trials = Selection(["crowded"]).rounds(1)[0]
    assert [trial.problem.fit.f_vector[-1] for trial in trials] == [5051, 5489, 5036]


def test_a_program_that_is_only_slow_on_a_crowded_sample_is_not_failed(stress):
    hang = Run(b"", failure=Finding("hang", "planted"))
    result, words = stress(lambda _: hang, "--family crowded --dimension 2")
    assert result["passed"]
    assert (result["families"]["crowded"]["too_slow"], result["most_cells"]) == (1, 0)
    assert "1 NOT judged" in words


def test_other_models_are_given_only_to_a_program_that_asks(stress):
    first, rest = Selection().rounds(2, 1)
    assert all(isinstance(trial.problem, Problem) for trial in (*first, *rest))
    assert all(isinstance(trial.problem, Problem) for trial in Selection().named(["*"]))
    assert "add --model intervals" in stress(counting, "--case intervals-exact")[1]
    assert "add --model intervals" in stress(counting, "--closed upper")[1]
    trials = Selection(models=["intervals"], closed="both").rounds(3)[0]
    assert {t.problem.to_csv().split()[0] for t in trials} == {"lower,upper,weight,closed"}


def test_a_program_that_closes_other_ends_than_it_says_is_caught_on_two_rows(stress):
    def backend(problem):
        closed = problem.with_rules(closed="both")
        return Run(json.dumps({"log_likelihood": closed.fit.log_likelihood}).encode())

    flags = "--model intervals --dimension 1 --family tied --count 3"
    assert stress(backend, f"{flags} --closed both")[0]["passed"]
    result, words = stress(backend, flags)
    (shrunk,) = result["shrunk"]
    assert shrunk["rows"] == 2
    assert "say so with --closed" in words
    folder = Path(shrunk["folder"])
    assert rx.check(folder / "sample.csv", folder / "expected.json")
    assert not rx.check(folder / "sample.csv", folder / "output.txt")


@pytest.mark.parametrize("model", MODELS[1:])
def test_shrinking_keeps_the_model_and_ends_at_one_answer(stress, model):
    seen = []
    flags = f"--model {model} --family tied --dimension 2 --count 1 --jobs 1"
    result, _ = stress(lambda problem: seen.append(problem) or CRASH, flags)
    assert result["shrunk"][0]["rows"] == (2 if "alternatives" in model else 1)
    assert {problem.rules.name for problem in seen} == {model}
    assert len({problem.to_csv().split()[0] for problem in seen}) == 1


def test_large_samples_run_unasked(stress):
    result, _ = stress(lambda p: counting(p, len(p.rows) > 128), "--dimension 1 --shrink-time 0")
    assert result["failed"] == [{"name": "large-1d-0-2", "kinds": ["cell-count"]}]


def test_a_sample_that_was_not_verified_is_named(stress, monkeypatch):
    monkeypatch.setattr(verifying, "_unchecked", lambda fit, _: None if len(fit.sample) > 1 else [])
    Path("small.csv").write_text("y,v\n1,0\n")
    Path("big.csv").write_text("y,v\n1,0\n0,1\n")
    result, words = stress(counting, "--sample small.csv --sample big.csv")
    assert "NOT verified" in result["caveats"][0]
    assert "This concerns big." in words
    assert "This concerns big.csv." in str(rx.check("big.csv", {"cells": 3}))


def test_a_program_in_doubles_is_told_so_and_can_be_held_to_doubles(stress):
    def backend(problem):
        return counting(Problem.of((y, *map(Fraction, map(float, x))) for y, x, _ in problem.rows))

    Path("tenths.csv").write_text("y,z1,v\n1,0,0.1\n0,1,0.2\n1,2,0.3\n")
    result, words = stress(backend, "--sample tenths.csv --shrink-time 0")
    assert result["shrunk"][0]["right_for_doubles"]
    assert words.index("right for the doubles nearest") < words.index("cell-count: the answer")
    result, _ = stress(backend, "--sample tenths.csv --doubles")
    assert result["families"]["own"]["passed"] == 1


def test_the_users_own_samples_are_run_alone_and_shrunk(stress):
    Path("mine").mkdir()
    Path("mine/a.csv").write_text("y,z1,v\n1,0,0\n")
    Path("mine/b.csv").write_text(random_sample("groups", 5, 0, 0, 8).to_csv())
    result, words = stress(lambda p: CRASH if p.dim == 5 else counting(p), "--sample mine")
    assert result["families"] == {"own": {"passed": 1, "failed": 1, "excused": 0, "not_run": 0}}
    assert (result["shrunk"][0]["name"], result["shrunk"][0]["rows"]) == ("b", 1)
    assert "--dimension" not in words
    Path("thirds.csv").write_text("y,v\n1,1/3\n")
    for flags, message in (
        ("--sample mine --dimension 2", "b is ruled out"),
        ("--sample thirds.csv", "no decimal"),
        ("--sample mine --rows 5", "add a random --family"),
        ("--case triangel", "did you mean triangle?"),
        ("--skip nothing-*", "no case is named"),
    ):
        assert message in stress(counting, flags)[1]


def test_the_default_run_goes_on_until_a_rare_fault_can_hardly_escape(stress):
    assert 0.98**MOST < 0.01
    first, rest = Selection(["structured"]).rounds(FEWEST, MOST - FEWEST)
    trials = [*first, *rest]
    assert len({trial.name for trial in trials}) == MOST
    designs = Counter((t.name.rsplit("-", 3)[0], t.problem.dim) for t in trials)
    assert len(designs) == 4 * len(structured.FAMILIES)

    (rare,) = islice(Selection(["degenerate"], [1]).rounds(FEWEST, 9)[1], 8, 9)
    flags = "--family degenerate --dimension 1 --shrink-time 0"
    result, _ = stress(lambda p: counting(p, p == rare.problem), flags)
    assert result["failed"] == [{"name": rare.name, "kinds": ["cell-count"]}]
    result, words = stress(lambda p: counting(p, p == rare.problem), f"{flags} --search-time 0")
    assert result["passed"]
    assert result["verified"]
    assert "a chance of 67% to escape" in words


def test_shrinking_runs_at_once_and_gives_what_one_at_a_time_gives():
    start, pair, met = random_sample("degenerate", 2, 0, 0, 9), threading.Barrier(2), []

    def fails(problem):
        return len({row.x[0] for row in problem.rows}) > 2

    def fails_in_company(problem):
        if not met:
            met.append(pair.wait(60))
        return fails(problem)

    assert shrink(start, fails_in_company, 600, jobs=2) == shrink(start, fails, 600)
    assert met


def test_a_failure_that_only_overlapping_runs_cause_is_not_reported():
    def backend(problem):
        overlaps = threading.current_thread() is not threading.main_thread()
        return CRASH if overlaps or len(problem.rows) > 2 else counting(problem)

    harness = Harness(backend)
    shrunk = harness.shrink(harness.attempt(Problem.parse("1 0; 0 1; 1 2; 0 3")), "crash", 600, 2)
    assert shrunk.ran_alone
    assert len(shrunk.outcome.problem.rows) == 3
